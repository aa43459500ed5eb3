"""How near a run comes to failing, against the size of its own surge. Only a near one needs confirming runs."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.schema.checks import CHECKS
from oleoduc.checks.acceptance import unaccepted
from oleoduc.checks.finding import Finding
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.scope import in_scope
from oleoduc.checks.switches import conditions_of
from oleoduc.physics.constants import Floats
from oleoduc.results.liquid import vapour_pressure_at_points, weight_at_points
from oleoduc.results.reading import Row, rows_of, values

Shift = Floats | float  # Pa: at each point, or at all of them
_BESIDE = 0.01  # m
_LEAST_SWING = 0.1  # of the highest pressure: even with no surge, an error in the steady pressure can fail a check


def closeness(
    result: xr.Dataset, findings: list[Finding], counts: Callable[[Finding], bool], rise: Shift = 0, fall: Shift = 0
) -> float:
    """The least share by which the surge must grow to fail a check.

    The steady pressures may be higher by `rise` or lower by `fall`, in Pa, which is taken off the margins first. If
    that uses one up, the share is negative.
    """
    judged = [
        finding
        for finding in filter(counts, findings)
        if finding.passed and not finding.accepted and finding.value is not None and finding.limit is not None
    ]
    if "max_pressure" not in result:
        return -1 if _is_used_up(result, judged, rise, fall) else np.inf
    surge = _Surge(result, rise, fall)
    by_surge = [finding for finding in judged if CHECKS[finding.check].by_surge]
    if _is_used_up(result, [finding for finding in judged if finding not in by_surge], rise, fall):
        return -1
    return min(map(surge.to_fail, by_surge), default=np.inf)


def least_share(
    result: xr.Dataset, findings: list[Finding], counts: Callable[[Finding], bool], rise: float = 0, fall: float = 0
) -> float:
    """As `closeness`, to fail a check or to fire another switch."""
    room = closeness(result, findings, counts, rise, fall)
    if "max_pressure" not in result:
        return room
    acted = fired(result)
    return min([room, *(share for name, share in firing_shares(result, rise, fall).items() if name not in acted)])


def fired(result: xr.Dataset) -> list[str]:
    return values(result, "event_device")[values(result, "event_kind") == "switch"].tolist()


def firing_shares(result: xr.Dataset, rise: Shift = 0, fall: Shift = 0) -> dict[str, float]:
    """By switch, the share by which the surge must grow to reach its setting. It is negative where that was passed."""
    surge = _Surge(result, rise, fall)
    return {str(switch["switch"]): surge.to_fire(switch, conditions) for switch, conditions in conditions_of(result)}


def points_at(result: xr.Dataset, line: str | None, chainage: float | None) -> np.ndarray:
    """The points of that place, or the nearest. Every point, if no line is given."""
    distance = np.where(values(result, "line") == line, abs(values(result, "chainage") - (chainage or 0)), np.inf)
    return distance <= distance.min() + _BESIDE


def _is_used_up(result: xr.Dataset, findings: list[Finding], rise: Shift, fall: Shift) -> bool:
    def used_up(finding: Finding) -> bool:
        assert finding.limit is not None and finding.value is not None
        margin = finding.limit - finding.value
        if finding.check == "npsh":
            margin *= weight_at_points(result).min()
        elif finding.units != "Pa" or CHECKS[finding.check].is_evidence or finding.check.endswith("_setting"):
            return False
        return bool(0 <= margin < np.max(rise) or 0 < -margin < np.max(fall))

    return bool(np.any(rise) or np.any(fall)) and any(map(used_up, findings))


class _Surge:
    """A run's rise and dip at each point, against which its margins are measured."""

    def __init__(self, result: xr.Dataset, rise: Shift, fall: Shift) -> None:
        self._result, points = result, result.sizes["point"]
        self._shifts = {1: np.broadcast_to(rise, points), -1: np.broadcast_to(fall, points)}
        self._steady, self._highest, self._lowest = (
            values(result, f"{name}_pressure") for name in ("steady", "max", "min")
        )
        self._least = float(_LEAST_SWING * abs(self._highest).max())
        self._swings = {
            1: np.maximum(self._highest - self._steady, self._least),
            -1: np.maximum(self._steady - self._lowest, self._least),
        }

    def _share(self, margin: Floats | float, swing: Floats | float, sense: int = 1, where: Any = ...) -> float:
        return float(np.fmin.reduce((margin - self._shifts[sense][where]) / swing, initial=np.inf))

    def to_fail(self, finding: Finding) -> float:
        assert finding.limit is not None and finding.value is not None
        result, line, chainage = self._result, values(self._result, "line"), values(self._result, "chainage")
        margin = abs(finding.limit - finding.value)
        if finding.check == "surge_pressure":
            room = surge_limit(result) - self._highest - values(result, "unresolved_pressure")
            return self._share(room, self._swings[1])
        if finding.check == "sustained_pressure":
            level = self._highest if "max_time_above_maop" in result.attrs else values(result, "settled_pressure")
            return self._share(values(result, "maop") - level, np.maximum(level - self._steady, self._least))
        if finding.check in ("vapour", "min_pressure"):
            floor = (
                vapour_pressure_at_points(result) if finding.check == "vapour" else values(result, "min_pressure_limit")
            )
            judged = unaccepted(result, finding.check)(line, chainage) & in_scope(result)
            return self._share((self._lowest - floor)[judged], self._swings[-1][judged], -1, judged)
        if finding.units in ("Pa", "m"):
            there = points_at(result, finding.line, finding.chainage)
            sense = 1 if finding.value <= finding.limit else -1
            margin *= weight_at_points(result)[there.argmax()] if finding.units == "m" else 1
            return self._share(margin, self._swings[sense][there].max(), sense, there)
        # A volume or a speed grows faster than the surge.
        return margin / abs(finding.value) / 2 if finding.value else np.inf

    def to_fire(self, switch: Row, conditions: list[Row]) -> float:
        """Negative for one that did."""
        return sorted(map(self._to_hold, conditions))[switch["switch_votes"] - 1]

    def _to_hold(self, condition: Row) -> float:
        extreme, sense = condition["condition_extreme"], int(condition["condition_sense"])
        margin = sense * (condition["condition_setting"] - extreme)
        swing = sense * (extreme - condition["condition_steady"])
        if condition["condition_units"] == "Pa":
            probe = values(self._result, "probe") == condition["condition_device"]
            place = (values(self._result, f"probe_{key}")[probe.argmax()] for key in ("line", "chainage"))
            return self._share(margin, max(swing, self._least), sense, points_at(self._result, *place))
        if condition["condition_source"] in ("stopped", "running"):
            return np.inf if margin > 0 else -np.inf  # only another switch can change it
        if margin > 0 and swing == 0 and condition["condition_source"] in ("relief", "tank"):
            shut = [valve for valve in rows_of(self._result, "relief") if not valve["relief_peak_lift"]]
            room = min((row["relief_set_pressure"] - row["relief_peak_pressure"] for row in shut), default=0)
            return self._share(room, self._swings[1].max())
        return margin / max(swing, _LEAST_SWING * max(abs(extreme), abs(condition["condition_steady"])), 1e-9)
