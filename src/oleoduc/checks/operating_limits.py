"""Checks of the least pressure that the pipe must keep, and of the highest that a terminal accepts."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from oleoduc.checks.acceptance import Region, by_stretch
from oleoduc.checks.finding import Checked, Finding
from oleoduc.checks.pipe import where
from oleoduc.checks.scope import in_scope
from oleoduc.messages import say
from oleoduc.physics.constants import Floats
from oleoduc.physics.wall import LASTING_TOLERANCE
from oleoduc.results.reading import place_of, values

_ROUNDING = 1.0  # Pa: a line may be held exactly at its limit


def min_pressure_findings(result: xr.Dataset) -> Iterator[Finding]:
    if "min_pressure_limit" in result:
        yield from by_stretch(result, "min_pressure", partial(_min_pressure, result))


def room_above_minimum(result: xr.Dataset, region: Region) -> Floats:
    """By point: how far its lowest pressure stays above `limits.min_pressure`. NaN where that is not judged."""
    judged = region(values(result, "line"), values(result, "chainage")) & in_scope(result)
    lowest = values(result, "min_pressure" if "min_pressure" in result else "steady_pressure")
    return np.where(judged, lowest - values(result, "min_pressure_limit"), np.nan)


def _min_pressure(result: xr.Dataset, region: Region) -> Finding | None:
    room = room_above_minimum(result, region)
    if np.isnan(room).all():
        return None
    worst = int(np.nanargmin(room))
    time = float(values(result, "min_pressure_time")[worst]) if "min_pressure" in result else None
    if passed := bool(room[worst] >= -_ROUNDING):
        message = say("{by:.2f bar} above the least pressure", by=max(room[worst], 0))
    else:
        message = say(
            "{by:.2f bar} under the least pressure, which is not kept {where}",
            by=-room[worst],
            where=where(result, -room - _ROUNDING),
        )
    limit = float(values(result, "min_pressure_limit")[worst])
    checked = Checked("min_pressure", "Pa", *place_of(result, worst), time=time)
    return checked.found(passed, message, value=limit + float(room[worst]), limit=limit)


def arrival_findings(result: xr.Dataset) -> Iterator[Finding]:
    if "max_arrival" in result.attrs:
        yield from by_stretch(result, "arrival_pressure", partial(_arrival, result))


def _arrival(result: xr.Dataset, region: Region) -> Finding | None:
    """At the nodes that take liquid out: in steady flow, and where a run settles."""
    limit, steady = float(result.attrs["max_arrival"]), values(result, "steady_pressure")
    settled = values(result, "settled_pressure") if "settled_pressure" in result else steady
    judged = region(values(result, "line"), values(result, "chainage")) & values(result, "delivers")
    if not judged.any():
        return None
    worst = int(np.where(judged, np.fmax(steady, settled), -np.inf).argmax())
    if settled[worst] > max(steady[worst], limit) + abs(limit) * LASTING_TOLERANCE + _ROUNDING:
        value = float(settled[worst])
        message = say("settles {by:.2f bar} over what the terminal accepts", by=value - limit)
    elif steady[worst] > limit + _ROUNDING:
        value = float(steady[worst])
        message = say("arrives {by:.2f bar} over what the terminal accepts", by=value - limit)
    else:
        value = min(float(np.fmax(steady[worst], settled[worst])), limit)
        message = say("arrives {by:.2f bar} under what the terminal accepts", by=limit - value)
    checked = Checked("arrival_pressure", "Pa", *place_of(result, worst))
    return checked.found(value <= limit, message, value=value, limit=limit)
