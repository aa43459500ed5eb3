"""Checks of each station: its worst unit, and its casing."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Finding, bar
from oleoduc.checks.reading import Row, rows_of, values
from oleoduc.physics.wall import LASTING_TOLERANCE


def pump_findings(result: xr.Dataset) -> Iterator[Finding]:
    stations = defaultdict(list)
    for row in np.flatnonzero(np.isfinite(values(result, "npsh_available"))).tolist():
        stations[str(values(result, "pump")[row]).rpartition("/")[0]].append(row)
    for rows in stations.values():
        margin = values(result, "npsh_margin")[rows]
        by = values(result, "npsh_available")[rows] if np.isnan(margin).any() else margin
        yield _npsh(result, rows[int(by.argmin())])
        if "reverse_speed" in result and not values(result, "pump_has_check_valve")[rows[0]]:
            yield _reverse_speed(result, rows[int(values(result, "reverse_speed")[rows].argmax())])


def casing_findings(result: xr.Dataset) -> Iterator[Finding]:
    for casing in rows_of(result, "casing"):
        line, chainage, name = str(casing["casing_line"]), float(casing["casing_chainage"]), str(casing["casing"])
        rating = float(casing["casing_maop"])
        beside = values(result, "maop")[
            (values(result, "line") == line) & (abs(values(result, "chainage") - chainage) < 0.01)
        ]
        value, limit, time, how = _against_rating(result, casing, beside.max() if np.isnan(rating) else rating)
        if np.isfinite(rating):
            message = f"{how} {bar(abs(limit - value))} {'under' if value <= limit else 'over'} its limit"
            yield Finding("casing_pressure", value <= limit, value, limit, "Pa", message, line, chainage, time, name)
            continue
        message = "the casing's rating is not known; give the station's casing_maop"
        yield Finding("casing_pressure", None, value, None, "Pa", message, line, chainage, time, name)
        if value > limit:
            message = (
                f"the casing {how} {bar(value - limit)} over the line's own limit; give stations.{name}.casing_maop"
            )
            yield Finding("estimates", False, value, limit, "Pa", message, line, chainage, time, name)


def _against_rating(result: xr.Dataset, casing: Row, rating: float) -> tuple[float, float, float | None, str]:
    """The pressure that is nearest its limit, that limit, its time, and a verb for it. A casing is held as pipe is."""
    states: list[tuple[float, float, float | None, str]]
    states = [(float(casing["casing_steady_pressure"]), rating, None, "runs")]
    if "casing_max_pressure" in casing:
        limit, time = rating * (1 + result.attrs["surge_allowance"]), float(casing["casing_max_pressure_time"])
        states = [(float(casing["casing_max_pressure"]), limit, time, "peaks"), *states]
        states.append((float(casing["casing_settled_pressure"]), rating * (1 + LASTING_TOLERANCE), None, "settles"))
    return max(states, key=lambda state: np.nan_to_num(state[0] - state[1], nan=-np.inf))


def _place(result: xr.Dataset, row: int, time: str) -> tuple[str, float, float | None, str]:
    when = float(values(result, time)[row]) if time in result else None
    return (
        str(values(result, "pump_line")[row]),
        float(values(result, "pump_chainage")[row]),
        when,
        str(values(result, "pump")[row]),
    )


def _npsh(result: xr.Dataset, row: int) -> Finding:
    available, required = float(values(result, "npsh_available")[row]), float(values(result, "npsh_required")[row])
    place = _place(result, row, "npsh_time")
    margin = float(result.attrs["npsh_margin_limit"])
    if np.isnan(required) and available < margin:
        return Finding("npsh", False, available, margin, "m", "its suction all but boils, whatever it requires", *place)
    if np.isnan(required):
        return Finding(
            "npsh", None, available, None, "m", "the NPSH required is not known; give the pump's npshr", *place
        )
    spare = available - required - margin
    message = (
        f"{abs(spare):.2f} m {'over' if spare >= 0 else 'short of'} the {required:.2f} m required plus {margin:g} m"
    )
    return Finding("npsh", spare >= 0, available, required + margin, "m", message, *place)


def _reverse_speed(result: xr.Dataset, row: int) -> Finding:
    speed, limit = float(values(result, "reverse_speed")[row]), float(values(result, "reverse_speed_limit")[row])
    message = f"turns backwards at {speed / limit:.0%} of its limit" if speed > 0 else "never turns backwards"
    return Finding(
        "reverse_speed", speed <= limit, speed, limit, "rpm", message, *_place(result, row, "reverse_speed_time")
    )
