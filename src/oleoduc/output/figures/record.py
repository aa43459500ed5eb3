"""A record laid over the simulation."""

from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from oleoduc.messages import Message, say
from oleoduc.output.display import SECONDS, Display
from oleoduc.output.figures.style import BLUE, Drawing, sheet, shortened
from oleoduc.output.figures.traces import keeping_peaks

_PANEL_HEIGHT = 2.6  # inches
_MOST_PANELS = 6  # on one figure


def record_drawings(compared: xr.Dataset, title: Message, folder: Path, stem: str, display: Display) -> list[Drawing]:
    return [
        Drawing(
            partial(record_figure, compared.isel(column=slice(first, first + _MOST_PANELS)), title, display),
            folder / display.figure_name(f"{stem}_{number}" if first else stem),
        )
        for number, first in enumerate(range(0, compared.sizes.get("column", 0), _MOST_PANELS), start=1)
    ]


def record_figure(compared: xr.Dataset, title: Message, display: Display) -> Figure:
    """Readings are dots, so that a gap stays empty and the sampling shows."""
    count, time = compared.sizes["column"], compared["simulated_time"].values
    height, last = 1.5 + _PANEL_HEIGHT * count, np.nanmax(compared["recorded_time"].values)
    recorded = say("Recorded, moved by {shift:+.3g} s", shift=0.0 - compared["clock_offset"].item())
    with sheet(title, height, display) as canvas:
        rows = canvas.subplots(count, sharex=True, squeeze=False)[:, 0]
        canvas.subplots_adjust(left=0.075, right=0.98, top=1 - 0.8 / height, bottom=0.85 / height, hspace=0.2)
        for row, axes in enumerate(rows):
            column = compared.isel(column=row)
            si, read = column["column_units"].item(), np.isfinite(column["recorded_time"].values)
            unit, readings = display.of(si), (column[name].values[read] for name in ("recorded_time", "recorded"))
            at, values = keeping_peaks(*readings)
            axes.plot(at, unit(values), "o", color="black", ms=2 if len(at) > 150 else 3.5, label=display(recorded))
            shown = time <= 1.02 * last
            trace = keeping_peaks(time[shown], unit(column["simulated"].values[shown]))
            axes.plot(*trace, color=BLUE, label=display(say("Simulated")))
            axes.set_title(shortened(column["column"].item(), 60), loc="left", fontsize=10)
            axes.set_ylabel(display(unit.axis(say("Gauge pressure") if si == "Pa" else say("Flow"))))
        rows[-1].set_xlabel(display(SECONDS.axis(say("Time"))))
        canvas.legend(handles=list(rows[0].get_lines()), loc="lower center", ncols=2)
    return canvas
