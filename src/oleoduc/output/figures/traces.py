"""Time traces of probes, pumps, relief valves and the other devices."""

from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oleoduc.case.schema.installation import KINDS
from oleoduc.case.schema.kind import Trace
from oleoduc.messages import Message, say
from oleoduc.output.display import PERCENT, SECONDS, Display
from oleoduc.output.figures.style import COLOURS, Drawing, heading, sheet, shortened_apart
from oleoduc.physics.constants import Floats
from oleoduc.results.reading import values

MOST_TRACES = 16
_PANEL_HEIGHT = 2.9  # inches
_LONGEST_NAME = 36
_BUCKETS = 2000  # of time: more than a panel has pixels

_OF_PROBES = (
    Trace("probes", "pressure", say("Gauge pressure")),
    Trace("probes", "flow", say("Flow")),
    Trace("probes", "cavity_volume", say("Void")),
)

Series = tuple[Floats, Floats]  # times and values
Panel = tuple[Message, dict[str, Series]]  # the axis label, and its traces by name


def trace_drawings(result: xr.Dataset, folder: Path, stem: str, display: Display) -> list[Drawing]:
    return [
        Drawing(
            partial(traces_figure, heading(result), panels, display), folder / display.figure_name(f"{stem}_{name}")
        )
        for name, panels in trace_panels(result, display).items()
    ]


def keeping_peaks(time: Floats, values: Floats) -> Series:
    """What draws a long series as it would look in full: the first, lowest, highest and last of each bucket."""
    if len(time) <= 4 * _BUCKETS:
        return time, values
    starts = np.unique(np.searchsorted(time, np.linspace(time[0], time[-1], _BUCKETS, endpoint=False)))
    sizes, rows = np.diff(starts, append=len(time)), np.arange(len(time))
    shown = np.zeros(len(time), bool)
    shown[starts] = shown[starts + sizes - 1] = True
    for extreme in (np.minimum, np.maximum):
        is_extreme = values == np.repeat(extreme.reduceat(values, starts), sizes)
        shown[np.maximum.reduceat(rows * is_extreme, starts)] = True
    return time[shown], values[shown]


def trace_panels(result: xr.Dataset, display: Display) -> dict[str, list[Panel]]:
    """By figure. None is empty, and devices that stand still throughout are left out."""
    shown = {
        "probe": _most_moved(values(result, "pressure")),
        "pump": np.flatnonzero(values(result, "pump_speed").any(axis=1)),
        "valve": np.flatnonzero(np.ptp(values(result, "valve_opening"), axis=1) > 1e-4),
    }
    has_void = values(result, "cavity_volume").max(axis=1, initial=0)[shown["probe"]].any()
    of_probes = _OF_PROBES if has_void else _OF_PROBES[:-1]
    figures = defaultdict(list)
    for trace in (*of_probes, *(trace for kind in KINDS.values() for trace in kind.traces)):
        series = result.variables.get(trace.variable)  # an older result may lack a newer kind
        if series is not None and len(rows := shown.get(str(series.dims[0]), np.arange(len(series)))):
            figures[trace.figure].append(_panel(result, trace, rows.tolist(), display))
    return figures


def _most_moved(pressure: Floats) -> np.ndarray:
    return np.sort(np.argsort(-np.ptp(pressure, axis=1), kind="stable")[:MOST_TRACES])


def _panel(result: xr.Dataset, trace: Trace, rows: list[int], display: Display) -> Panel:
    """Pump units that did just the same share one line."""
    series, time, speeds = (values(result, name) for name in (trace.variable, "time", "pump_speed"))
    dimension, units = str(result.variables[trace.variable].dims[0]), result.variables[trace.variable].attrs["units"]
    names, merge = values(result, dimension).tolist(), dimension == "pump"
    unit = PERCENT if units == "1" else display.of(units)
    groups = defaultdict(list)
    for row in rows:
        groups[(names[row].rpartition("/")[0], speeds[row].tobytes()) if merge else row].append(row)
    traces = {}
    for first, *others in list(groups.values())[:MOST_TRACES]:
        name = ", ".join([names[first], *(names[row].rpartition("/")[2] for row in others)])
        traces[name] = keeping_peaks(time, unit(series[first]))
    return unit.axis(trace.label), traces


def traces_figure(title: Message, panels: list[Panel], display: Display) -> Figure:
    height = 1.2 + _PANEL_HEIGHT * len(panels)
    with sheet(title, height, display) as canvas:
        rows = canvas.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        canvas.subplots_adjust(left=0.075, right=0.8, top=1 - 0.65 / height, bottom=0.55 / height, hspace=0.08)
        listed: list[str] = []
        for axes, (label, traces) in zip(rows, panels, strict=True):
            _draw_panel(axes, display(label), traces)
            if list(traces) != listed:
                listed = list(traces)
                names = shortened_apart(listed, _LONGEST_NAME)
                corner = 0.805, axes.get_position().y1 + 0.05 / height
                canvas.legend(axes.get_lines(), names, loc="upper left", bbox_to_anchor=corner)
        _make_room_for_legends(canvas)
        rows[-1].set_xlabel(display(SECONDS.axis(say("Time"))))
    return canvas


def _make_room_for_legends(canvas: Figure) -> None:
    """The panels narrow until no name runs off the sheet."""
    right = max((key.get_window_extent().x1 for key in canvas.legends), default=0) / canvas.bbox.width
    if (excess := right - 0.995) > 0:
        canvas.subplots_adjust(right=canvas.subplotpars.right - excess)
        for key in canvas.legends:
            x, y = canvas.transFigure.inverted().transform(key.get_bbox_to_anchor().p0)
            key.set_bbox_to_anchor((x - excess, y))


def _draw_panel(axes: Axes, label: str, traces: dict[str, Series]) -> None:
    for number, trace in enumerate(traces.values()):
        axes.plot(*trace, "-" if number < len(COLOURS) else "--", color=COLOURS[number % len(COLOURS)], lw=1.1)
    axes.set_ylabel(label)
    # A steady trace would be stretched until its rounding errors looked like a surge.
    low, high = axes.get_ylim()
    if high - low < (least := 0.002 * max(abs(low), abs(high))):
        axes.set_ylim(low - least, high + least)
