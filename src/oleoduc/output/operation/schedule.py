"""The terminal's plan: its summary, its days as CSV, and the stock chart."""

import calendar
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from oleoduc.messages import at, say, say_as
from oleoduc.output.csv_export import write_columns
from oleoduc.output.display import COUNT, Display, Unit
from oleoduc.output.figures.style import figure
from oleoduc.output.operation.shared import Section, colour, legend, money, title
from oleoduc.output.tables.table import columns

_PLANS = {
    "best": say_as("plan", "Best"),
    "within_maop": say_as("plan", "Best within the MAOP"),
    "reference": say_as("plan", "Reference"),
}
_AIMS = {"energy": say("least energy"), "cost": say("least cost")}
_MONTHS = say("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec")


def _amount(result: xr.Dataset, display: Display) -> Unit:
    return Unit("t", 1000, 0) if result["stock"].attrs["units"] == "kg" else replace(display.volume, digits=0)


def _energy(result: xr.Dataset) -> Unit:
    return Unit("GWh", 3.6e12, 3) if result["energy"].max() >= 3.6e12 else Unit("MWh", 3.6e9, 1)


def sections(result: xr.Dataset, display: Display) -> list[Section]:
    amount, plans = _amount(result, display), result["plan"].values.tolist()
    regimes = columns(
        result["days"].to_dataset("plan").merge(result[["regime_flow", "regime_power"]]),
        (say("Regime"), "regime"),
        (say("Flow"), "regime_flow", display.flow),
        (say("Power"), "regime_power", display.power),
        *[(say("{plan}, days", plan=_PLANS[plan]), plan, COUNT) for plan in plans],
        ("", [say("over the MAOP") if over else "" for over in result["over_maop"].values]),
    )
    stock = result["stock"].values
    extremes = {"lowest": stock.min(axis=1), "highest": stock.max(axis=1), "last": stock[:, -1]}
    totals = columns(
        result.assign({key: ("plan", values) for key, values in extremes.items()}),
        (say("Plan"), [_PLANS[plan] for plan in plans]),
        (say("Energy"), "energy", _energy(result)),
        *[(say("Cost"), "cost", money(result, 0))] * bool(result["cost"].notnull().any()),
        (say_as("from the optimum", "Gap"), "gap", Unit("%", 0.01, 4)),
        (say("Lowest stock"), "lowest", amount),
        (say_as("stock", "Highest"), "highest", amount),
        (say_as("stock", "Last"), "last", amount),
    )
    dates = result["date"].values
    subject = say("{aim} from {first} to {last}", aim=_AIMS[result.attrs["minimise"]], first=dates[0], last=dates[-1])
    gap = say("The gap is the most that a plan can be above the optimum.")
    return [(title(result, subject), [regimes, totals, "", gap])]


def write(result: xr.Dataset, folder: Path, display: Display) -> None:
    summary = {"format": result.attrs["format"], "minimise": result.attrs["minimise"]}
    summary |= {"stock_units": result["stock"].attrs["units"], **_summary(result.sel(plan="best"))}
    for name in result["plan"].values.tolist():
        if name != "best":
            summary[name] = _summary(result.sel(plan=name))
        if name != "reference":
            _write_days(result.sel(plan=name), folder / ("schedule.csv" if name == "best" else f"schedule_{name}.csv"))
    summary |= {key: result.attrs[key].splitlines() for key in ("failures", "warnings", "estimates")}
    (folder / "schedule.json").write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")
    _draw(result, folder, display)


def _summary(plan: xr.Dataset) -> dict[str, Any]:
    totals = {key: None if plan[key].isnull() else plan[key].item() for key in ("energy", "cost", "gap")}
    days = dict(zip(plan["regime"].values.tolist(), plan["days"].values.tolist(), strict=True))
    return totals | {"final_stock": plan["stock"].values[-1].item(), "days": days}


def _write_days(plan: xr.Dataset, path: Path) -> None:
    numbers = {"flow": "flow", "demand": "demand", "stock": "stock", "energy": "daily_energy"}
    numbers |= {"cost": "daily_cost"} if plan["daily_cost"].notnull().all() else {}
    table = {f"{name} [{plan[key].attrs['units']}]": plan[key].values for name, key in numbers.items()}
    write_columns(path, {"date": plan["date"].values, "regime": plan["daily_regime"].values, **table}, ".")


def _draw(result: xr.Dataset, folder: Path, display: Display) -> None:
    amount, energy = _amount(result, display), _energy(result)
    days = result["date"].values.astype("datetime64[D]")
    edges = np.r_[days, days[-1] + 1]
    subject = say("stock and flow for the {aim}", aim=_AIMS[result.attrs["minimise"]])
    with figure(folder, "schedule", title(result, subject), 7.5, display) as canvas:
        stock, *flows = canvas.subplots(
            1 + result.sizes["plan"], sharex=True, height_ratios=[4] + [1] * result.sizes["plan"]
        )
        canvas.subplots_adjust(left=0.085, right=0.98, top=0.92, bottom=0.12, hspace=0.12)
        for number, (name, axes) in enumerate(zip(result["plan"].values.tolist(), flows, strict=True)):
            plan, shade = result.sel(plan=name), colour((0, 2, 7)[list(_PLANS).index(name)])
            levels = amount(np.r_[result["initial_stock"].item(), plan["stock"].values])
            label = display(at(_PLANS[name], energy.text(plan["energy"].item())))
            stock.plot(edges, levels, color=shade, label=label, zorder=5 - number)
            daily = display.flow(plan["flow"].values)
            axes.fill_between(edges, np.r_[daily, daily[-1]], step="post", color=shade, alpha=0.6, linewidth=0)
            axes.set(
                ylabel=display(display.flow.axis(say("Flow"))).replace(" ", "\n"),
                ylim=(0, 1.05 * display.flow(result["regime_flow"].max().item()) or 1),
            )
        label = display(say("Limits of the stock"))
        for key in ("min_stock", "max_stock"):
            stock.axhline(amount(result[key].item()), color="black", ls="--", lw=1, label=label)
        stock.set(ylabel=display(amount.axis(say("Stock"))), ylim=(0, None))
        locator = AutoDateLocator(minticks=min(5, len(days)))
        stock.xaxis.set(major_locator=locator, major_formatter=_Dates(locator, display(_MONTHS).split()))
        legend(canvas)


class _Dates(ConciseDateFormatter):
    """With a language's months. matplotlib's own way needs that locale to be installed."""

    def __init__(self, locator: AutoDateLocator, months: list[str]) -> None:
        super().__init__(locator)
        self._months = dict(zip(calendar.month_abbr[1:], months, strict=True))

    def format_ticks(self, values: list[float]) -> list[str]:
        return [self._named(text) for text in super().format_ticks(values)]

    def get_offset(self) -> str:
        return self._named(super().get_offset())

    def _named(self, date: str) -> str:
        return "-".join(self._months.get(part, part) for part in date.split("-"))
