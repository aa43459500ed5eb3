"""Figures for Python users. Each is a matplotlib `Figure`, to be changed at will and saved by its `savefig`."""

from collections.abc import Sequence

import xarray as xr
from matplotlib.figure import Figure

from oleoduc.case.schema.fields import suggestion
from oleoduc.errors import CaseError
from oleoduc.messages import say
from oleoduc.output.display import Display
from oleoduc.output.figures.gradient import gradient_figure, lines_by_load, on_line
from oleoduc.output.figures.style import heading
from oleoduc.output.figures.traces import trace_panels, traces_figure
from oleoduc.output.figures.waves import frame_places, waves_figure


def plot_gradient(
    result: xr.Dataset, *, line: str | None = None, units: str = "metric", language: str | None = None
) -> Figure:
    """Draw a line's ground, hydraulic gradient, envelopes and limits, as head and as pressure.

    Args:
        result: The dataset of `solve_steady`, `simulate`, `verify` or `screen`, fresh or opened from its file.
        line: The line to draw. By default it is the one that comes closest to its MAOP.
        units: `"metric"` or `"us"`.
        language: `"en"` or `"fr"`. By default it is that of `OLEODUC_LANGUAGE`, or else English.

    Returns:
        A matplotlib `Figure`.

    Raises:
        CaseError: The result is of another kind, or has no such line.
    """
    if not _holds(result, "steady_pressure", "device_line"):
        raise CaseError(say("a gradient needs the result of solve_steady, simulate, verify or screen"))
    return gradient_figure(*on_line(result, _chosen_line(result, line)), Display(units, language))


def plot_traces(
    result: xr.Dataset, *, probes: Sequence[str] | None = None, units: str = "metric", language: str | None = None
) -> Figure:
    """Draw pressures and flows against time, and below them what each pump, valve and protection device does.

    Args:
        result: The dataset of `simulate` or `verify`, fresh or opened from its file.
        probes: The probes to draw. Of more than 16, those whose pressure moves most are drawn. By default, all.
        units: `"metric"` or `"us"`.
        language: `"en"` or `"fr"`. By default it is that of `OLEODUC_LANGUAGE`, or else English.

    Returns:
        A matplotlib `Figure`, with one panel for each quantity.

    Raises:
        CaseError: The result is not a transient, or has no such probe, or nothing to draw.
    """
    _require_transient(result)
    if probes is not None:
        known = result["probe"].values.tolist()
        for name in (probes := [probes] if isinstance(probes, str) else list(probes)):
            if name not in known:
                raise CaseError(say('there is no probe "{name}"; {hint}', name=name, hint=suggestion(name, known)))
        result = result.isel(probe=[known.index(name) for name in dict.fromkeys(probes)])
    display = Display(units, language)
    if not (panels := [panel for group in trace_panels(result, display).values() for panel in group]):
        raise CaseError(say("this result has no probe or device to trace; add a [probes] table to the case"))
    return traces_figure(heading(result), panels, display)


def plot_waves(
    result: xr.Dataset, *, line: str | None = None, units: str = "metric", language: str | None = None
) -> Figure:
    """Draw a line's pressure over distance and time, and beside it the change from the steady state.

    It is made from about 200 snapshots, so it shows how waves travel. Read peaks from `plot_gradient`.

    Args:
        result: The dataset of `simulate` or `verify`, fresh or opened from its file.
        line: The line to draw. By default it is the one that comes closest to its MAOP.
        units: `"metric"` or `"us"`.
        language: `"en"` or `"fr"`. By default it is that of `OLEODUC_LANGUAGE`, or else English.

    Returns:
        A matplotlib `Figure`.

    Raises:
        CaseError: The result is not a transient, or has no such line, or a wave crosses that line within one step.
    """
    _require_transient(result)
    line = _chosen_line(result, line)
    if not len(frame_places(result, line)):
        raise CaseError(
            say('a wave crosses line "{line}" within one step; choose another line, or a shorter time_step', line=line)
        )
    return waves_figure(result, line, on_line(result, line)[1], Display(units, language))


def _holds(result: object, *variables: str) -> bool:
    return isinstance(result, xr.Dataset) and all(name in result.variables for name in variables)


def _require_transient(result: object) -> None:
    if not _holds(result, "frame_pressure", "time"):
        raise CaseError(say("this figure needs a transient: the result of simulate or verify"))


def _chosen_line(result: xr.Dataset, line: str | None) -> str:
    lines = lines_by_load(result)
    if line is not None and line not in lines:
        raise CaseError(say('there is no line "{name}"; {hint}', name=line, hint=suggestion(line, lines)))
    return lines[0] if line is None else line
