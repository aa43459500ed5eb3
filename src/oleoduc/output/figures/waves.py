"""Pressure over distance and time, in which each wave is a slanting band."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from oleoduc.messages import Message, say
from oleoduc.output.display import SECONDS, Display
from oleoduc.output.figures.gradient import chainage_unit
from oleoduc.output.figures.style import sheet
from oleoduc.physics.constants import Floats

_HEIGHT = 6.6  # inches


def frame_places(result: xr.Dataset, line: str) -> np.ndarray:
    """Those of its frames' places that are on the line. A pipe too short for a grid has none."""
    return np.flatnonzero(result["line"].values[result["frame_point"].values] == line)


def waves_figure(result: xr.Dataset, line: str, title: Message, display: Display) -> Figure:
    """On a hilly line the ground hides the waves, so the change from the steady state stands beside the pressure."""
    places = frame_places(result, line)
    points = result["frame_point"].values[places]
    chainage, time = result["chainage"].values[points], result["frame_time"].values
    along = chainage_unit(chainage, display)
    pressure = display.pressure(result["frame_pressure"].values[:, places].astype(float))
    change = pressure - display.pressure(result["steady_pressure"].values[points])
    swing = max(abs(change).max(), display.pressure(1000.0))  # or rounding would look like a wave
    panels: tuple[tuple[Floats, Message, dict[str, Any]], ...] = (
        (pressure, say("Gauge pressure"), {"cmap": "viridis"}),
        (change, say("Change from the steady state"), {"cmap": "RdBu_r", "vmin": -swing, "vmax": swing}),
    )
    with sheet(title, _HEIGHT, display) as canvas:
        both = canvas.subplots(1, 2, sharey=True)
        canvas.subplots_adjust(left=0.075, right=0.98, top=0.9, bottom=0.07, wspace=0.08)
        for axes, (values, name, colours) in zip(both, panels, strict=True):
            mesh = axes.pcolormesh(_edges(along(chainage)), _edges(time), values, rasterized=True, **colours)
            canvas.colorbar(mesh, location="bottom", pad=0.11, aspect=30, label=display(display.pressure.axis(name)))
            axes.set_xlabel(display(along.axis(say("Chainage"))))
            axes.grid(False)
        both[0].set_ylabel(display(SECONDS.axis(say("Time"))))
        limit = say(
            "From {count} snapshots, between which a peak may fall. The envelopes hold every peak.", count=len(time)
        )
        canvas.text(0.075, 0.02, display(limit), color="#555555", size=8.5)
    return canvas


def _edges(centres: np.ndarray) -> np.ndarray:
    return np.r_[centres[0], (centres[:-1] + centres[1:]) / 2, centres[-1]]
