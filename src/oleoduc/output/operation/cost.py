"""The cost estimate."""

from pathlib import Path

import numpy as np
import xarray as xr

from oleoduc.messages import Message, amount, joined, say
from oleoduc.output.display import Display, Numbers, Unit
from oleoduc.output.figures.style import BLUE, figure
from oleoduc.output.operation.shared import Section, money, title
from oleoduc.output.tables.table import Table, columns

_KWH, _HOURS = Unit("kWh", 3.6e6, 1), Unit("h", 3600, 2)
_ITEMS = {"yearly_energy_cost": say("Energy"), "annuity": say("Annuity"), "other_yearly_cost": say("Other")}


def _rate(result: xr.Dataset, per: Message) -> Message:
    """Such as "DZD a year". The currency need not be given."""
    return joined(filter(None, (result.attrs["currency"], per)), " ")


def sections(result: xr.Dataset, display: Display) -> list[Section]:
    cash, volume = money(result), display.volume(result["yearly_volume"].item())
    day = columns(
        result,
        (say("Period"), "period"),
        (say("Lasts"), "period_duration", _HOURS),
        (say("Price"), "period_price", Unit(_rate(result, say("a {unit}", unit=_KWH.label)), 1 / _KWH.size, 4)),
        (say("Energy"), "period_energy", _KWH),
        (say("Cost"), "period_cost", cash),
    )
    total = [
        say("A day"),
        _HOURS.number(24 * _HOURS.size),
        "",
        _KWH.number(result["daily_energy"].item()),
        cash.number(result["daily_energy_cost"].item()),
    ]
    costs = {name: result[key].item() for key, name in (_ITEMS | {"yearly_cost": say("Total")}).items()}
    rates = say("a year"), say("a {unit}", unit=display.volume.label)
    year = Table(
        ("", *(Numbers(_rate(result, per)) for per in rates)),
        [(name, amount(cost, ",.0f"), amount(cost / volume, ".2f")) for name, cost in costs.items()],
    )
    return [
        (
            title(result, say("a day at {power}", power=display.power.text(result["power"].item()))),
            [Table(day.headings, [*day.rows, total])],
        ),
        (say("A year of {volume:,.0f m3}", volume=result["yearly_volume"].item()), [year]),
    ]


def write(result: xr.Dataset, folder: Path, display: Display) -> None:
    volume = display.volume(result["yearly_volume"].item())
    per_volume = Unit(_rate(result, say("a {unit}", unit=display.volume.typeset.label)), 1, 2)
    subject = per_volume.text(result["yearly_cost"].item() / volume)
    with figure(folder, "cost", title(result, subject), 4.2, display) as canvas:
        day, year = canvas.subplots(1, 2, width_ratios=(2, 1))
        canvas.subplots_adjust(left=0.075, right=0.98, top=0.84, bottom=0.13, wspace=0.22)
        hours = _HOURS(result["period_duration"].values)
        day.stairs(result["period_cost"].values / hours, np.r_[0, hours.cumsum()], fill=True, color=BLUE)
        day.set(
            xlabel=display(_HOURS.axis(say("Time of day"))),
            ylabel=display(Unit(_rate(result, say("an hour")), 1, 2).axis(say("Cost of energy"))),
            xticks=range(0, 25, 3),
        )
        costs = [result[key].item() / volume for key in _ITEMS]
        bars = year.bar(list(map(display, _ITEMS.values())), costs, 0.6, color=BLUE)
        year.bar_label(bars, [display(per_volume.number(cost)) for cost in costs], padding=2)
        year.set(ylabel=display(per_volume.axis(say("Cost"))), ymargin=0.1, xmargin=0.08)
