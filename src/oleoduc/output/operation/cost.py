"""The cost estimate."""

from pathlib import Path

import numpy as np
import xarray as xr

from oleoduc.output.display import Unit, Units
from oleoduc.output.figures.style import BLUE, figure
from oleoduc.output.operation.shared import Section, money, title
from oleoduc.output.tables.table import Table, columns

_KWH, _HOURS = Unit("kWh", 3.6e6, 1), Unit("h", 3600, 2)
_ITEMS = {"Energy": "yearly_energy_cost", "Annuity": "annuity", "Other": "other_yearly_cost"}


def _price(result: xr.Dataset) -> Unit:
    return Unit(f"{result.attrs['currency']} a kWh".strip(), 1 / _KWH.size, 4)


def sections(result: xr.Dataset, units: Units) -> list[Section]:
    cash, volume = money(result), units.volume(result["yearly_volume"].item())
    day = columns(
        result,
        ("Period", "period"),
        ("Lasts", "period_duration", _HOURS),
        ("Price", "period_price", _price(result)),
        ("Energy", "period_energy", _KWH),
        ("Cost", "period_cost", cash),
    )
    total = [
        "A day",
        "24.00",
        "",
        _KWH.number(result["daily_energy"].item()),
        cash.number(result["daily_energy_cost"].item()),
    ]
    costs = {name: result[key].item() for name, key in (_ITEMS | {"Total": "yearly_cost"}).items()}
    headings = "", f"{cash.label} a year>".strip(), f"{cash.label} a {units.volume.label}>".strip()
    year = Table(headings, [(name, f"{cost:,.0f}", f"{cost / volume:.2f}") for name, cost in costs.items()])
    return [
        (
            title(result, f"a day at {units.power.text(result['power'].item())}"),
            [Table(day.headings, [*day.rows, total])],
        ),
        (f"A year of {volume:,.0f} {units.volume.label}", [year]),
    ]


def write(result: xr.Dataset, folder: Path, units: Units) -> None:
    volume, currency = units.volume(result["yearly_volume"].item()), result.attrs["currency"]
    per_volume = f"{currency} a {units.volume.label.replace('m3', 'm³')}".strip()
    subject = f"{result['yearly_cost'].item() / volume:.2f} {per_volume}"
    with figure(folder / "cost.png", title(result, subject), 4.2) as canvas:
        day, year = canvas.subplots(1, 2, width_ratios=(2, 1))
        canvas.subplots_adjust(left=0.075, right=0.98, top=0.84, bottom=0.13, wspace=0.22)
        hours = _HOURS(result["period_duration"].values)
        day.stairs(result["period_cost"].values / hours, np.r_[0, hours.cumsum()], fill=True, color=BLUE)
        day.set(
            xlabel="Time of day [h]", ylabel=f"Cost of energy [{f'{currency} an hour'.strip()}]", xticks=range(0, 25, 3)
        )
        bars = year.bar(list(_ITEMS), [result[key].item() / volume for key in _ITEMS.values()], 0.6, color=BLUE)
        year.bar_label(bars, fmt="%.2f", padding=2)
        year.set(ylabel=f"Cost [{per_volume}]", ymargin=0.1, xmargin=0.08)
