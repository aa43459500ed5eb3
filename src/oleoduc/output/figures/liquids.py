"""The liquid on a gradient figure: batches as bands, and the temperature in a panel."""

from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oleoduc.messages import say
from oleoduc.output.display import Display, Unit
from oleoduc.output.figures.style import shortened

BATCH_COLOURS = "#DDCC77", "#44AA99", "#332288", "#CC6677", "#117733", "#88CCEE", "#AA4499", "#999933"
OWN_COLOUR = "#bbbbbb"  # the liquid of the `[fluid]` table
_MOST_NAMED = 8
_BAND = 0.035  # of a panel's height


def draw_batches(panels: list[Axes], points: xr.Dataset, along: Unit, display: Display) -> None:
    """A band along the foot of the first panel, as shading over the whole height marks what fails."""
    x, batch = along(points["chainage"].values), points["batch"].values
    firsts = np.flatnonzero(np.r_[True, batch[1:] != batch[:-1]])
    edges, held = np.r_[x[firsts], x[-1]], batch[firsts]
    for number, (name, colour) in enumerate(zip(dict.fromkeys(held.tolist()), cycle(BATCH_COLOURS), strict=False)):
        label = say("Batch of {name}", name=shortened(name, 20)) if name else say("Liquid of [fluid]")
        panels[0].broken_barh(
            list(zip(edges[:-1][held == name], np.diff(edges)[held == name], strict=True)),
            (0, _BAND),
            transform=panels[0].get_xaxis_transform(),
            color=colour if name else OWN_COLOUR,
            lw=0,
            zorder=1.2,
            label=display(label) if number < _MOST_NAMED else None,
        )
    for axes in panels:
        for edge in edges[1:-1]:
            axes.axvline(edge, color="#999999", lw=0.5, ls=":", zorder=1)


def draw_temperature(axes: Axes, points: xr.Dataset, along: Unit, display: Display) -> None:
    unit = display.temperature
    axes.plot(along(points["chainage"].values), unit(points["temperature"].values), color="#882255")
    if (least := points.attrs.get("min_temperature")) is not None:
        axes.axhline(unit(least), color="#882255", ls="--", lw=1, label=display(say("Least temperature")))
    axes.set_ylabel(display(unit.axis(say("Temperature"))))
