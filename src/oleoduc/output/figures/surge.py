"""The figures of a sizing and of a sweep."""

import math
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.ticker import FuncFormatter

from oleoduc.case.load import STEADY
from oleoduc.checks.verdict import INCONCLUSIVE
from oleoduc.messages import amount, capitalised, counted, say, some
from oleoduc.output.display import Display
from oleoduc.output.figures.style import COLOURS, GREEN, VERMILION, figure, shortened, shortened_apart, titled
from oleoduc.output.tables.surge import flattened, shown_unit
from oleoduc.results.texts import recalled
from oleoduc.studies.surge.search import rounded

_MOST_PANELS = 9
_AMBER = "#b07a00"


def draw_sizing(sizing: xr.Dataset, folder: Path, display: Display) -> None:
    unit, noun = shown_unit(sizing["value"], display), recalled(sizing, sizing["value"].attrs["long_name"])
    x, margin, safe = unit(sizing["value"].values), display.pressure(sizing["margin"].values), sizing["safe"].values
    unsure, confirmed = sizing["verdict"].values == INCONCLUSIVE, bool(sizing["confirmed"])
    unconfirmed = ~safe & (sizing["reason"].values == "")
    whole = sizing["scenarios_run"].values == len(sizing.attrs["scenarios"].splitlines())
    title = titled(sizing, say("{quantity} of {device}", quantity=noun, device=sizing.attrs["device"]))
    with figure(folder, f"size_{sizing.attrs['quantity']}", title, 5.6, display) as canvas:
        axes = canvas.subplots()
        canvas.subplots_adjust(left=0.075, right=0.98, top=0.86, bottom=0.2)
        axes.set_title(
            display(say("Safe means that these pass: {checks}", checks=some(sizing.attrs["checks"].split(", "), 6))),
            loc="left",
            fontsize=9.5,
        )
        if np.isfinite(lowest := unit(float(sizing["lowest_safe"]))):
            highest = unit(float(sizing["highest_safe"]))
            label = say(
                "Safe from {lowest:g} to {highest:g} {unit}",
                lowest=rounded(lowest),
                highest=rounded(highest),
                unit=unit.label,
            )
            label = label if confirmed else say("{answer} (not confirmed)", answer=label)
            axes.axvspan(lowest, highest, color=GREEN if confirmed else _AMBER, alpha=0.12, label=display(label))
        for chosen, marker, colour, fill, label in (
            (unconfirmed, "o", _AMBER, "white", say("No failure, but not confirmed")),
            (unsure & ~unconfirmed, "s", _AMBER, "white", say("Inconclusive")),
            (~safe & ~unsure, "x", VERMILION, VERMILION, say("Not safe")),
            (safe & ~whole, "o", GREEN, "white", say("Safe in those that govern")),
            (safe & whole, "o", GREEN, GREEN, say("Safe in every scenario")),
        ):
            if (chosen & np.isfinite(margin)).any():
                axes.plot(x[chosen], margin[chosen], marker, color=colour, mfc=fill, label=display(label))
        if (unknown := np.isnan(margin)).any():
            foot, label = axes.get_xaxis_transform(), say("Not safe; margin not known")
            axes.plot(
                x[unknown],
                [0] * unknown.sum(),
                "v",
                color=VERMILION,
                label=display(label),
                transform=foot,
                clip_on=False,
            )
        limit = say("MAOP") if sizing.attrs["scenarios"] == STEADY else say("Surge limit")
        axes.axhline(0, color="black", ls="-.", lw=1, label=display(limit))
        if x[-1] > 30 * x[0]:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: display(amount(value, "g"))))
        axes.margins(x=0.02, y=0.12)
        axes.set_xlabel(display(capitalised(unit.axis(noun))))
        axes.set_ylabel(display(display.pressure.axis(say("Least margin of the scenarios run"))))
        canvas.legend(loc="lower center", ncols=4)


def draw_sweep(sweep: xr.Dataset, folder: Path, display: Display) -> None:
    """Each run against each parameter: its margin, or its peak where a limit is given or no MAOP is known."""
    runs, parameters = flattened(sweep), sweep.attrs["parameters"].splitlines()[:_MOST_PANELS]
    peaks = "limit" in sweep or np.isnan(runs["margin"]).all()
    y = display.pressure(runs["highest_pressure" if peaks else "margin"])
    across = min(len(parameters), 3)
    down, scenarios = math.ceil(len(parameters) / across), sweep["scenario"].values.tolist()
    height = 1.9 + 3.2 * down
    title = titled(sweep, counted("sweep of {count} run", "sweep of {count} runs", len(y)))
    with figure(folder, "sweep", title, height, display) as canvas:
        panels = canvas.subplots(down, across, sharey=True, squeeze=False)
        canvas.subplots_adjust(
            left=0.075, right=0.98, top=1 - 0.6 / height, bottom=1.2 / height, wspace=0.08, hspace=0.25
        )
        for axes in panels.flat[len(parameters) :]:
            axes.set_visible(False)
        for axes, name in zip(panels.flat, parameters, strict=False):
            unit = shown_unit(sweep[name], display) if runs[name].dtype.kind in "if" else None
            x = unit(runs[name]) if unit else runs[name]
            for number, scenario in enumerate(scenarios):
                own = runs["scenario"] == scenario
                axes.plot(x[own], y[own], "o", ms=4, alpha=0.8, color=COLOURS[number % len(COLOURS)])
            if "limit" in sweep or not peaks:
                axes.axhline(display.pressure(float(sweep["limit"])) if peaks else 0, color="black", ls="-.", lw=1)
            axes.margins(x=0.04)
            axes.set_xlabel(display(unit.axis(shortened(name, 36))) if unit and unit.label else shortened(name, 44))
        for axes in panels[:, 0]:
            axes.set_ylabel(display(display.pressure.axis(say("Highest pressure") if peaks else say("Least margin"))))
        lines = panels[0, 0].get_lines()
        labels = [*shortened_apart(scenarios, 30), display(say("Limit"))]
        if len(scenarios) <= len(COLOURS):
            canvas.legend(lines, labels[: len(lines)], loc="lower center", ncols=5)
