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
from oleoduc.results.reading import place_of, values

_ROUNDING = 1.0  # Pa: a line may be held exactly at its limit


def min_pressure_findings(result: xr.Dataset) -> Iterator[Finding]:
    if "min_pressure_limit" in result:
        yield from by_stretch(result, "min_pressure", partial(_min_pressure, result))


def _room_above_minimum(result: xr.Dataset, region: Region) -> Floats:
    """By point: how far its lowest pressure stays above `limits.min_pressure`. NaN where that is not judged."""
    judged = region(values(result, "line"), values(result, "chainage")) & in_scope(result)
    lowest = values(result, "min_pressure" if "min_pressure" in result else "steady_pressure")
    return np.where(judged, lowest - values(result, "min_pressure_limit"), np.nan)


def _min_pressure(result: xr.Dataset, region: Region) -> Finding | None:
    room = _room_above_minimum(result, region)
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
    """The steady pressure at the nodes that take liquid out, and so past any valve that lets it down."""
    limit, steady = float(result.attrs["max_arrival"]), values(result, "steady_pressure")
    judged = region(values(result, "line"), values(result, "chainage")) & values(result, "delivers")
    if not judged.any():
        return None
    worst = int(np.where(judged, steady, -np.inf).argmax())
    if passed := bool(steady[worst] <= limit + _ROUNDING):
        message = say("arrives {by:.2f bar} under what the terminal accepts", by=max(limit - steady[worst], 0))
    else:
        message = say("arrives {by:.2f bar} over what the terminal accepts", by=steady[worst] - limit)
    checked = Checked("arrival_pressure", "Pa", *place_of(result, worst))
    return checked.found(passed, message, value=float(steady[worst]), limit=limit)
