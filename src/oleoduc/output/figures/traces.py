"""Time traces of probes, pumps, relief valves and the other devices."""

from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oleoduc.output.display import PERCENT, RPM, Unit, Units
from oleoduc.output.figures.style import COLOURS, Drawing, figure, heading, shortened
from oleoduc.physics.constants import Floats

MOST_TRACES = 16
_PANEL_HEIGHT = 2.9  # inches
_BUCKETS = 2000  # of time: more than a panel has pixels

Trace = tuple[Floats, Floats]  # times and values
Panel = tuple[str, dict[str, Trace]]  # the axis label, and its traces by name


def trace_drawings(result: xr.Dataset, folder: Path, stem: str, units: Units) -> list[Drawing]:
    figures = _panels(result, units).items()
    return [partial(_draw, heading(result), panels, folder / f"{stem}_{name}.png") for name, panels in figures]


def keeping_peaks(time: Floats, values: Floats) -> Trace:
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


def _panels(result: xr.Dataset, units: Units) -> dict[str, list[Panel]]:
    """By figure. None is empty."""
    probes = result.isel(probe=_most_moved(result["pressure"].values))
    pumps = result.isel(pump=result["pump_speed"].values.any(axis=1))
    moving = result.isel(valve=np.ptp(result["valve_opening"].values, axis=1) > 1e-4)
    voided = probes["cavity_volume"].values.max(initial=0) > 0
    figures = {
        "probes": [
            _panel(probes, "pressure", "Gauge pressure", units.pressure),
            _panel(probes, "flow", "Flow", units.flow),
            *([_panel(probes, "cavity_volume", "Void", units.volume)] if voided else []),
        ],
        "pumps": [
            _panel(pumps, "pump_speed", "Speed", RPM, merge=True),
            _panel(pumps, "pump_flow", "Flow in each unit", units.flow, merge=True),
        ],
        "reliefs": [_panel(result, "relief_flow", "Relieved flow", units.flow)],
        "devices": [
            _panel(moving, "valve_opening", "Opening", PERCENT),
            _panel(result, "vessel_gas_volume", "Gas in the vessel", units.volume),
            _panel(result, "surge_tank_level", "Tank level", units.head),
            _panel(result, "air_volume", "Air pocket", units.volume),
            _panel(result, "leak_flow", "Spill", units.flow),
        ],
    }
    return {name: drawn for name, panels in figures.items() if (drawn := [panel for panel in panels if panel[1]])}


def _most_moved(pressure: Floats) -> np.ndarray:
    return np.sort(np.argsort(-np.ptp(pressure, axis=1), kind="stable")[:MOST_TRACES])


def _panel(result: xr.Dataset, variable: str, label: str, unit: Unit, merge: bool = False) -> Panel:
    """With `merge`, units that did just the same share one trace."""
    values, time, speeds = (result[name].values for name in (variable, "time", "pump_speed"))
    names = result[result[variable].dims[0]].values.tolist()
    groups = defaultdict(list)
    for row, name in enumerate(names):
        groups[(name.rpartition("/")[0], speeds[row].tobytes()) if merge else row].append(row)
    traces = {}
    for first, *others in list(groups.values())[:MOST_TRACES]:
        name = ", ".join([names[first], *(names[row].rpartition("/")[2] for row in others)])
        traces[name] = keeping_peaks(time, unit(values[first]))
    return unit.axis(label), traces


def _draw(title: str, panels: list[Panel], path: Path) -> Path:
    height = 1.2 + _PANEL_HEIGHT * len(panels)
    with figure(path, title, height) as canvas:
        rows = canvas.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        canvas.subplots_adjust(left=0.075, right=0.8, top=1 - 0.65 / height, bottom=0.55 / height, hspace=0.08)
        listed: list[str] = []
        for axes, (label, traces) in zip(rows, panels, strict=True):
            _draw_panel(axes, label, traces)
            if list(traces) != listed:
                listed = list(traces)
                names = [shortened(name, 26) for name in listed]
                corner = 0.805, axes.get_position().y1 + 0.05 / height
                canvas.legend(axes.get_lines(), names, loc="upper left", bbox_to_anchor=corner)
        rows[-1].set_xlabel("Time [s]")
    return path


def _draw_panel(axes: Axes, label: str, traces: dict[str, Trace]) -> None:
    for number, trace in enumerate(traces.values()):
        axes.plot(*trace, "-" if number < len(COLOURS) else "--", color=COLOURS[number % len(COLOURS)], lw=1.1)
    axes.set_ylabel(label)
    # A steady trace would be stretched until its rounding errors looked like a surge.
    low, high = axes.get_ylim()
    if high - low < (least := 0.002 * max(abs(low), abs(high))):
        axes.set_ylim(low - least, high + least)
