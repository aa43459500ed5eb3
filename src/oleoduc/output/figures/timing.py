"""The figure of a worst timing."""

from pathlib import Path

import numpy as np
import xarray as xr

from oleoduc.messages import say
from oleoduc.output.display import SECONDS, Display
from oleoduc.output.figures.style import BLUE, VERMILION, figure, titled
from oleoduc.results.texts import text_of


def draw_timing(timing: xr.Dataset, folder: Path, stem: str, display: Display) -> None:
    """The highest pressure against the delay and, where a limit is known, the least margin."""
    runs = timing.sel(delay=slice(float(timing["lowest_delay"]), float(timing["highest_delay"])))
    delay, worst, written = runs["delay"].values, float(timing["worst_delay"]), float(timing["written_delay"])
    panels = [("highest_pressure", "worst_pressure", say("Highest pressure"))]
    panels += [("margin", "worst_margin", say("Least margin"))] * bool(np.isfinite(timing["worst_margin"]))
    height = 2.2 + 2.4 * len(panels)
    title = titled(timing, say("worst timing of {scenario}", scenario=timing.attrs["scenarios"]))
    with figure(folder, stem, title, height, display) as canvas:
        column = canvas.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        canvas.subplots_adjust(left=0.075, right=0.98, top=1 - 0.6 / height, bottom=1.1 / height, hspace=0.1)
        for axes, (name, verified, noun) in zip(column, panels, strict=True):
            axes.plot(delay, display.pressure(runs[name].values), "o:", color=BLUE, ms=4, label=display(say("Runs")))
            label = display(say("Worst delay, {delay:g} s", delay=worst))
            axes.plot(worst, display.pressure(float(timing[verified])), "*", color=VERMILION, ms=14, label=label)
            if delay[0] <= written <= delay[-1]:
                axes.axvline(written, color="#777777", ls="--", lw=1, label=display(say("As written")))
            if (lost := delay[runs["error"].values != ""]).size:
                foot, label = axes.get_xaxis_transform(), display(say("No result"))
                axes.plot(lost, 0 * lost, "v", color=VERMILION, transform=foot, clip_on=False, label=label)
            if name == "margin":
                axes.axhline(0, color="black", ls="-.", lw=1, label=display(say("Surge limit")))
            axes.margins(x=0.02, y=0.12)
            axes.set_ylabel(display(display.pressure.axis(noun)))
        between = say("Delay from {first} to {second}", **{key: text_of(timing, key) for key in ("first", "second")})
        column[-1].set_xlabel(display(SECONDS.axis(between)))
        canvas.legend(*column[-1].get_legend_handles_labels(), loc="lower center", ncols=5)
