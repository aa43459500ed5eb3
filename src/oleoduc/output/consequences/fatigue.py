"""Fatigue along the line."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oleoduc.messages import Message, amount, say, verbatim
from oleoduc.messages.units import shown_unit
from oleoduc.output.display import COUNT, PERCENT, Display, Numbers, Unit
from oleoduc.output.figures.style import figure, shortened
from oleoduc.output.operation.shared import Section, colour, legend, title
from oleoduc.output.tables.table import Table
from oleoduc.physics.constants import Floats
from oleoduc.studies.fatigue.logged_cycles import duration
from oleoduc.studies.fatigue.study import years

_SCOPE = say(
    "This is a screening of sound pipe. It is not an assessment of cracks, dents, corrosion or flaws in a seam, which "
    "can fail far sooner."
)
_METHOD = say(
    "Between two gauges, their cycles are paired by size and interpolated along the friction loss. The cautious life "
    "adds what the logs and the runs may have missed, and puts each surge on top of a large logged cycle."
)
_WORST_SHOWN = 5
_LONGEST = 1e6  # years
_DECADES = 5


def _years(life: float) -> Message:
    if np.isnan(life):
        return say("not known")
    if life > _LONGEST:
        return say("over {life:,.0f}", life=_LONGEST)
    return years(life)


def sections(result: xr.Dataset, display: Display) -> list[Section]:
    parts: list[Table | str] = [_SCOPE, _worst_pipe(result, display), _probes(result, display)]
    damage = result["damage_per_year"]
    if result.sizes["scenario"] and damage.max() > 0:
        parts.append(_sources(result.isel(point=int(np.nanargmax(damage.values)))))
    if result["log_readings"].notnull().any():
        parts += ["", _METHOD]
    return [(title(result, say("fatigue")), parts)]


def _worst_pipe(result: xr.Dataset, display: Display) -> Table:
    """The worst point of each of the worst lengths of one wall, which a device also ends."""
    line, x, wall, damage = (result[name].values for name in ("line", "chainage", "wall", "damage_per_year"))
    breaks = np.flatnonzero((line[1:] != line[:-1]) | (np.diff(wall) != 0) | (np.diff(x) == 0)) + 1
    lengths = np.searchsorted(breaks, np.arange(len(x)), side="right")
    order = np.argsort(-damage.astype(np.float32), kind="stable")[: np.isfinite(damage).sum()]  # ties go to the first
    worst = order[np.sort(np.unique(lengths[order], return_index=True)[1])[:_WORST_SHOWN]]
    thickness = Unit(*shown_unit("mm", display.system), 3 if display.system == "us" else 2)
    headings: list[str | Numbers] = [
        say("Worst pipe"),
        display.chainage.column(say("Chainage")),
        thickness.column(say("Wall")),
        *_wear_headings(),
        Numbers(say("Life in years")),
        Numbers(say("Cautious life")),
    ]
    rows = [
        [
            line[point],
            display.chainage.number(x[point]),
            thickness.number(wall[point]),
            *_wear(damage[point], result["equivalent_cycles_per_year"].values[point]),
            *(_years(result[name].values[point]) for name in ("life_in_years", "cautious_life_in_years")),
        ]
        for point in worst
    ]
    return Table(headings, rows)


def _wear_headings() -> list[Numbers]:
    return [Numbers(say("Damage a year")), Numbers(say("13 ksi cycles a year"))]


def _wear(damage: float, equivalent: float) -> list[Message]:
    return [say("not known"), verbatim("")] if np.isnan(damage) else [amount(damage, ".2e"), COUNT.number(equivalent)]


def _probes(result: xr.Dataset, display: Display) -> Table:
    """Those that have a log."""
    headings: list[str | Numbers] = [say("Gauge"), display.chainage.column(say("Chainage")), Numbers(say("Log covers"))]
    probes = (result.isel(probe=number) for number in np.flatnonzero(result["log_readings"].notnull()))
    rows = [
        [
            probe["probe"].item(),
            display.chainage.number(probe["probe_chainage"].item()),
            duration(probe["log_duration"].item()),
            duration(probe["log_interval"].item()),
            *_wear(probe["probe_damage_per_year"].item(), probe["probe_equivalent_cycles_per_year"].item()),
        ]
        for probe in probes
    ]
    return Table([*headings, Numbers(say("Interval")), *_wear_headings()], rows)


def _sources(worst: xr.Dataset) -> Table:
    total = worst["damage_per_year"].item()
    rows = [[say("Logs"), "", PERCENT.number(worst["logged_damage_per_year"].item() / total)]]
    columns = (worst[name].values.tolist() for name in ("scenario", "per_year", "scenario_damage_per_year"))
    rows += [[name, amount(rate, "g"), PERCENT.number(part / total)] for name, rate, part in zip(*columns, strict=True)]
    return Table([say("At the worst point"), Numbers(say("Times a year")), PERCENT.column(say("Damage"))], rows)


def write(result: xr.Dataset, folder: Path, display: Display) -> None:
    line, chainage = result["line"].values, result["chainage"].values
    firsts = np.flatnonzero(np.r_[True, line[1:] != line[:-1]])
    steps = np.diff(chainage, prepend=0)
    steps[firsts] = 0
    x = display.chainage(steps.cumsum() if len(firsts) > 1 else chainage)

    def along(values: Floats) -> tuple[Floats, Floats]:
        """Broken where one line ends and the next starts."""
        return np.insert(x, firsts[1:], np.nan), np.insert(np.where(values > 0, values, np.nan), firsts[1:], np.nan)

    with figure(folder, "fatigue", title(result, say("fatigue")), 8, display) as canvas:
        damage, cycles = canvas.subplots(2, sharex=True, height_ratios=(2, 1))
        canvas.subplots_adjust(left=0.085, right=0.92, top=0.88, bottom=0.13, hspace=0.08)
        canvas.text(0.075, 0.935, display(say("A screening of sound pipe, and not an assessment of cracks.")))
        damage.plot(*along(result["damage_per_year"].values), color="black", lw=2, label=display(say("Total")))
        parts = dict(zip(result["scenario"].values, result["scenario_damage_per_year"].values, strict=True))
        if parts and result["log_readings"].notnull().any():
            parts = {display(say("Logs")): result["logged_damage_per_year"].values} | parts
        for number, (name, values) in enumerate(parts.items()):
            damage.plot(*along(values), color=colour(number), lw=1, label=shortened(name, 30))
        limit = 1 / result.attrs.get("required_life_in_years", np.nan)
        if np.isfinite(limit):
            damage.axhline(limit, color="black", ls="--", lw=1, label=display(say("Required life")))
        known = np.r_[result["damage_per_year"].values, result["scenario_damage_per_year"].values.ravel()]
        _scale(damage, float(np.nanmax([*known, 1 / _LONGEST**2])), limit, display)

        cycles.plot(*along(result["equivalent_cycles_per_year"].values), color="black")
        cycles.set_ylim(0, None)
        distance = say("Distance") if len(firsts) > 1 else say("Chainage")
        cycles.set(xlabel=display(display.chainage.axis(distance)), ylabel=display(say("13 ksi cycles a year")))
        cycles.set_xlim(x[0] - 0.01 * np.ptp(x), x[-1] + 0.01 * np.ptp(x))
        if (unknown := result["damage_per_year"].isnull().values).any():
            for axes in (damage, cycles):
                style = {"color": "#dddddd", "lw": 0, "transform": axes.get_xaxis_transform()}
                axes.fill_between(x, 0, 1, where=unknown, label=display(say("No gauge covers it")), **style)
        for number, first in enumerate(firsts if len(firsts) > 1 else ()):
            damage.axvline(x[first], color="#999999", lw=0.6)
            height = 1.01 + 0.035 * (number % 2)
            damage.text(x[first], height, shortened(line[first], 16), transform=damage.get_xaxis_transform(), size=8.5)
        gauges = result.isel(probe=result["log_readings"].notnull().values)
        if gauges.sizes["probe"]:
            shift = {line[first]: x[first] - display.chainage(chainage[first]) for first in firsts}
            at = display.chainage(gauges["probe_chainage"].values) + [shift[n] for n in gauges["probe_line"].values]
            values = gauges["probe_equivalent_cycles_per_year"].values
            cycles.plot(at, values, "o", color="black", mfc="white", clip_on=False, label=display(say("Gauge")))
        legend(canvas)


def _scale(axes: Axes, highest: float, limit: float, display: Display) -> None:
    """Damage on the left, and the life that it gives on the right."""
    low, high = np.fmin(highest / 10**_DECADES, limit / 2), 2 * np.fmax(highest, limit)
    axes.set_ylim(low, high)
    axes.set(yscale="log", ylabel=display(say("Damage a year")))
    life = axes.twinx()
    life.set(ylim=(1 / low, 1 / high), yscale="log", ylabel=display(say("Life in years")))
    life.grid(False)
    life.spines.right.set_visible(True)
    for each in (axes, life):  # matplotlib's own labels are typeset as formulas, which these figures switch off
        each.yaxis.set_major_formatter(lambda value, _: f"{value:g}" if 1 <= value < 1e5 else _power_of_ten(value))
        each.yaxis.set_minor_formatter("")


def _power_of_ten(value: float) -> str:
    return "10" + f"{np.log10(value):.0f}".translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
