"""The terminal's plan: its summary, its days as CSV, and the stock chart."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from oleoduc.output.csv_export import write_columns
from oleoduc.output.display import COUNT, Unit, Units
from oleoduc.output.figures.style import figure
from oleoduc.output.operation.shared import Section, colour, legend, money, title
from oleoduc.output.tables.table import Table, columns

_PLANS = {"best": "Best", "within_maop": "Best within the MAOP", "reference": "Reference"}


def _amount(result: xr.Dataset, units: Units) -> Unit:
    return (
        Unit("t", 1000, 0) if result["stock"].attrs["units"] == "kg" else Unit(units.volume.label, units.volume.size, 0)
    )


def _energy(result: xr.Dataset) -> Unit:
    return Unit("GWh", 3.6e12, 3) if result["energy"].max() >= 3.6e12 else Unit("MWh", 3.6e9, 1)


def sections(result: xr.Dataset, units: Units) -> list[Section]:
    amount, plans = _amount(result, units), result["plan"].values.tolist()
    regimes = columns(
        result["days"]
        .to_dataset("plan")
        .merge(result[["regime_flow", "regime_power"]])
        .assign(remark=("regime", np.where(result["over_maop"], "over the MAOP", ""))),
        ("Regime", "regime"),
        ("Flow", "regime_flow", units.flow),
        ("Power", "regime_power", units.power),
        *[(f"{_PLANS[plan]}, days", plan, COUNT) for plan in plans],
        ("", "remark"),
    )
    stock = result["stock"].values
    extremes = {"lowest": stock.min(axis=1), "highest": stock.max(axis=1), "last": stock[:, -1]}
    totals = columns(
        result.assign(
            {key: ("plan", values) for key, values in (extremes | {"name": [_PLANS[p] for p in plans]}).items()}
        ),
        ("Plan", "name"),
        ("Energy", "energy", _energy(result)),
        *[("Cost", "cost", money(result, 0))] * bool(result["cost"].notnull().any()),
        ("Gap", "gap", Unit("%", 0.01, 4)),
        ("Lowest stock", "lowest", amount),
        ("Highest", "highest", amount),
        ("Last", "last", amount),
    )
    dates = result["date"].values
    parts: list[Table | str] = [regimes, totals, "\nThe gap is the most that a plan can be above the optimum."]
    return [(title(result, f"least {result.attrs['minimise']} from {dates[0]} to {dates[-1]}"), parts)]


def write(result: xr.Dataset, folder: Path, units: Units) -> None:
    summary = {"format": result.attrs["format"], "minimise": result.attrs["minimise"]}
    summary |= {"stock_units": result["stock"].attrs["units"], **_summary(result.sel(plan="best"))}
    for name in result["plan"].values.tolist():
        if name != "best":
            summary[name] = _summary(result.sel(plan=name))
        if name != "reference":
            _write_days(result.sel(plan=name), folder / ("schedule.csv" if name == "best" else f"schedule_{name}.csv"))
    summary |= {key: result.attrs[key].splitlines() for key in ("failures", "warnings", "estimates")}
    (folder / "schedule.json").write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")
    _draw(result, folder / "schedule.png", units)


def _summary(plan: xr.Dataset) -> dict[str, Any]:
    totals = {key: None if plan[key].isnull() else plan[key].item() for key in ("energy", "cost", "gap")}
    days = dict(zip(plan["regime"].values.tolist(), plan["days"].values.tolist(), strict=True))
    return totals | {"final_stock": plan["stock"].values[-1].item(), "days": days}


def _write_days(plan: xr.Dataset, path: Path) -> None:
    numbers = {"flow": "flow", "demand": "demand", "stock": "stock", "energy": "daily_energy"}
    numbers |= {"cost": "daily_cost"} if plan["daily_cost"].notnull().all() else {}
    table = {f"{name} [{plan[key].attrs['units']}]": plan[key].values for name, key in numbers.items()}
    write_columns(path, {"date": plan["date"].values, "regime": plan["daily_regime"].values, **table}, ".")


def _draw(result: xr.Dataset, path: Path, units: Units) -> None:
    amount, energy = _amount(result, units), _energy(result)
    days = result["date"].values.astype("datetime64[D]")
    edges = np.r_[days, days[-1] + 1]
    with figure(path, title(result, f"stock and flow for the least {result.attrs['minimise']}"), 7.5) as canvas:
        stock, *flows = canvas.subplots(
            1 + result.sizes["plan"], sharex=True, height_ratios=[4] + [1] * result.sizes["plan"]
        )
        canvas.subplots_adjust(left=0.085, right=0.98, top=0.92, bottom=0.12, hspace=0.12)
        for number, (name, axes) in enumerate(zip(result["plan"].values.tolist(), flows, strict=True)):
            plan, shade = result.sel(plan=name), colour((0, 2, 7)[list(_PLANS).index(name)])
            levels = amount(np.r_[result["initial_stock"].item(), plan["stock"].values])
            label = f"{_PLANS[name]}: {energy.text(plan['energy'].item())}"
            stock.plot(edges, levels, color=shade, label=label, zorder=5 - number)
            daily = units.flow(plan["flow"].values)
            axes.fill_between(edges, np.r_[daily, daily[-1]], step="post", color=shade, alpha=0.6, linewidth=0)
            axes.set(
                ylabel=units.flow.axis("Flow").replace(" ", "\n"),
                ylim=(0, 1.05 * units.flow(result["regime_flow"].max().item()) or 1),
            )
        for key in ("min_stock", "max_stock"):
            stock.axhline(amount(result[key].item()), color="black", ls="--", lw=1, label="Limits of the stock")
        stock.set(ylabel=amount.axis("Stock"), ylim=(0, None))
        locator = AutoDateLocator(minticks=min(5, len(days)))
        stock.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
        legend(canvas)
