"""The figures of a sizing and of a sweep."""

import math
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.ticker import FuncFormatter

from oleoduc.checks.verdict import INCONCLUSIVE
from oleoduc.output.display import Units
from oleoduc.output.figures.style import COLOURS, GREEN, VERMILION, figure, shortened, titled
from oleoduc.output.tables.surge import flattened, shown_unit
from oleoduc.studies.surge.search import rounded

_MOST_PANELS = 9


def draw_sizing(sizing: xr.Dataset, path: Path, units: Units) -> None:
    unit, noun = shown_unit(sizing["value"], units), sizing["value"].attrs["long_name"]
    x, margin, safe = unit(sizing["value"].values), units.pressure(sizing["margin"].values), sizing["safe"].values
    unsure = sizing["verdict"].values == INCONCLUSIVE
    whole = sizing["scenarios_run"].values == len(sizing.attrs["scenarios"].splitlines())
    with figure(path, titled(sizing, f"{noun} of {sizing.attrs['device']}"), 5.6) as canvas:
        axes = canvas.subplots()
        canvas.subplots_adjust(left=0.075, right=0.98, top=0.86, bottom=0.2)
        axes.set_title(f"Safe means that these pass: {sizing.attrs['checks']}", loc="left", fontsize=9.5)
        if np.isfinite(lowest := unit(float(sizing["lowest_safe"]))):
            highest = unit(float(sizing["highest_safe"]))
            label = f"Safe from {rounded(lowest):g} to {rounded(highest):g} {unit.label}"
            axes.axvspan(lowest, highest, color=GREEN, alpha=0.12, label=label)
        for chosen, marker, colour, fill, label in (
            (safe & ~whole, "o", GREEN, "white", "Safe in those that govern"),
            (safe & whole, "o", GREEN, GREEN, "Safe in every scenario"),
            (unsure, "s", "#b07a00", "white", "Inconclusive"),
            (~safe & ~unsure, "x", VERMILION, VERMILION, "Not safe"),
        ):
            if (chosen & np.isfinite(margin)).any():
                axes.plot(x[chosen], margin[chosen], marker, color=colour, mfc=fill, label=label)
        if (unknown := np.isnan(margin)).any():
            foot, label = axes.get_xaxis_transform(), "Not safe; margin not known"
            axes.plot(x[unknown], [0] * unknown.sum(), "v", color=VERMILION, label=label, transform=foot, clip_on=False)
        axes.axhline(0, color="black", ls="-.", lw=1, label="Surge limit")
        if x[-1] > 30 * x[0]:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.margins(x=0.02, y=0.12)
        axes.set_xlabel((unit.axis(noun) if unit.label else noun).replace(noun[0], noun[0].upper(), 1))
        axes.set_ylabel(units.pressure.axis("Least margin of the scenarios run"))
        canvas.legend(loc="lower center", ncols=6)


def draw_sweep(sweep: xr.Dataset, path: Path, units: Units) -> None:
    """Each run against each parameter: its margin, or its peak where a limit is given or no MAOP is known."""
    runs, parameters = flattened(sweep), sweep.attrs["parameters"].splitlines()[:_MOST_PANELS]
    peaks = "limit" in sweep or np.isnan(runs["margin"]).all()
    y = units.pressure(runs["highest_pressure" if peaks else "margin"])
    across = min(len(parameters), 3)
    down, scenarios = math.ceil(len(parameters) / across), sweep["scenario"].values.tolist()
    height = 1.9 + 3.2 * down
    with figure(path, titled(sweep, f"sweep of {len(y)} runs"), height) as canvas:
        panels = canvas.subplots(down, across, sharey=True, squeeze=False)
        canvas.subplots_adjust(
            left=0.075, right=0.98, top=1 - 0.6 / height, bottom=1.2 / height, wspace=0.08, hspace=0.25
        )
        for axes in panels.flat[len(parameters) :]:
            axes.set_visible(False)
        for axes, name in zip(panels.flat, parameters, strict=False):
            unit = shown_unit(sweep[name], units) if runs[name].dtype.kind in "if" else None
            x = unit(runs[name]) if unit else runs[name]
            for number, scenario in enumerate(scenarios):
                own = runs["scenario"] == scenario
                axes.plot(x[own], y[own], "o", ms=4, alpha=0.8, color=COLOURS[number % len(COLOURS)])
            if "limit" in sweep or not peaks:
                axes.axhline(units.pressure(float(sweep["limit"])) if peaks else 0, color="black", ls="-.", lw=1)
            axes.margins(x=0.04)
            axes.set_xlabel(unit.axis(shortened(name, 36)) if unit and unit.label else shortened(name, 44))
        for axes in panels[:, 0]:
            axes.set_ylabel(units.pressure.axis("Highest pressure" if peaks else "Least margin"))
        lines = panels[0, 0].get_lines()
        labels = [*(shortened(name, 30) for name in scenarios), "Limit"]
        if len(scenarios) <= len(COLOURS):
            canvas.legend(lines, labels[: len(lines)], loc="lower center", ncols=5)
