"""Checks of each station: its worst unit, and its casing."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Checked, Finding
from oleoduc.messages import Message, say, say_as
from oleoduc.physics.wall import LASTING_TOLERANCE
from oleoduc.results.reading import Row, row_of, rows_of, values


def pump_findings(result: xr.Dataset) -> Iterator[Finding]:
    stations = defaultdict(list)
    for row in np.flatnonzero(np.isfinite(values(result, "npsh_available"))).tolist():
        stations[str(values(result, "pump")[row]).rpartition("/")[0]].append(row)
    for rows in stations.values():
        margin = values(result, "npsh_margin")[rows]
        # A unit whose need is not known must not hide one of another type that is short.
        for known, by in ((True, margin), (False, values(result, "npsh_available")[rows])):
            if (among := np.isfinite(margin) == known).any():
                yield _npsh(result, rows[int(np.where(among, by, np.inf).argmin())])
        if "reverse_speed" in result and not values(result, "pump_has_check_valve")[rows[0]]:
            share = values(result, "reverse_speed")[rows] / values(result, "reverse_speed_limit")[rows]
            yield _reverse_speed(result, rows[int(share.argmax())])


class _CasingState(NamedTuple):
    pressure: float
    limit: float
    verb: Message
    time: float | None = None


def casing_findings(result: xr.Dataset) -> Iterator[Finding]:
    for casing in rows_of(result, "casing"):
        line, chainage, name = str(casing["casing_line"]), float(casing["casing_chainage"]), str(casing["casing"])
        rating = float(casing["casing_maop"])
        beside = values(result, "maop")[
            (values(result, "line") == line) & (abs(values(result, "chainage") - chainage) < 0.01)
        ]
        value, limit, verb, time = _against_rating(result, casing, beside.max() if np.isnan(rating) else rating)
        checked = Checked("casing_pressure", "Pa", line, chainage, time=time, device=name)
        if np.isfinite(rating):
            message = (
                say("{verb} {by:.2f bar} under its limit", verb=verb, by=limit - value)
                if value <= limit
                else say("{verb} {by:.2f bar} over its limit", verb=verb, by=value - limit)
            )
            yield checked.found(value <= limit, message, value=value, limit=limit)
            continue
        yield checked.found(None, say("the casing's rating is not known; give the station's casing_maop"), value=value)
        if value > limit:
            message = say(
                "the casing {verb} {by:.2f bar} over the line's own limit; give stations.{name}.casing_maop",
                verb=verb,
                by=value - limit,
                name=name,
            )
            yield checked._replace(check="estimates").found(False, message, value=value, limit=limit)


def _against_rating(result: xr.Dataset, casing: Row, rating: float) -> _CasingState:
    """The state that is nearest its limit. A casing is held as pipe is."""
    states = [_CasingState(float(casing["casing_steady_pressure"]), rating, say_as("a casing's pressure", "runs"))]
    if "casing_max_pressure" in casing:
        limit, time = rating * (1 + result.attrs["surge_allowance"]), float(casing["casing_max_pressure_time"])
        peak = _CasingState(float(casing["casing_max_pressure"]), limit, say_as("a casing's pressure", "peaks"), time)
        settled = float(casing["casing_settled_pressure"]), rating * (1 + LASTING_TOLERANCE)
        states = [peak, *states, _CasingState(*settled, say_as("a casing's pressure", "settles"))]
    return max(states, key=lambda state: np.nan_to_num(state.pressure - state.limit, nan=-np.inf))


def _of_unit(result: xr.Dataset, row: int, check: str, units: str) -> Checked:
    unit = row_of(result, "pump", row)
    time = float(unit[f"{check}_time"]) if f"{check}_time" in unit else None
    return Checked(
        check, units, str(unit["pump_line"]), float(unit["pump_chainage"]), time=time, device=str(unit["pump"])
    )


def _npsh(result: xr.Dataset, row: int) -> Finding:
    available, required = float(values(result, "npsh_available")[row]), float(values(result, "npsh_required")[row])
    checked, margin = _of_unit(result, row, "npsh", "m"), float(result.attrs["npsh_margin_limit"])
    if np.isnan(required) and available < margin:
        return checked.found(
            False, say("its suction all but boils, whatever it requires"), value=available, limit=margin
        )
    if np.isnan(required):
        return checked.found(None, say("the NPSH required is not known; give the pump's npshr"), value=available)
    spare = available - required - margin
    message = (
        say(
            "{spare:.2f m} over the {required:.2f m} required plus {margin:g m}",
            spare=spare,
            required=required,
            margin=margin,
        )
        if spare >= 0
        else say(
            "{spare:.2f m} short of the {required:.2f m} required plus {margin:g m}",
            spare=-spare,
            required=required,
            margin=margin,
        )
    )
    return checked.found(spare >= 0, message, value=available, limit=required + margin)


def _reverse_speed(result: xr.Dataset, row: int) -> Finding:
    speed, limit = float(values(result, "reverse_speed")[row]), float(values(result, "reverse_speed_limit")[row])
    message = (
        say("turns backwards at {speed:.0%} of its limit", speed=speed / limit)
        if speed > 0
        else say("never turns backwards")
    )
    return _of_unit(result, row, "reverse_speed", "rpm").found(speed <= limit, message, value=speed, limit=limit)
