"""How near a run comes to failing, against the size of its own surge. Only a near one needs confirming runs."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from oleoduc.case.schema.checks import EVIDENCE_CHECKS
from oleoduc.checks.acceptance import unaccepted
from oleoduc.checks.finding import Finding
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.switches import conditions_of
from oleoduc.physics.constants import Floats
from oleoduc.results.liquid import vapour_pressure_at_points, weight_at_points
from oleoduc.results.reading import Row, rows_of

_LEAST_SWING = 0.1  # of the highest pressure: even with no surge, an error in the steady pressure can fail a check


def least_swing(result: xr.Dataset) -> float:
    return float(_LEAST_SWING * abs(result["max_pressure"].values).max())


def closeness(
    result: xr.Dataset, findings: list[Finding], counts: Callable[[Finding], bool], shift: float = 0
) -> float:
    """The least share by which the surge must grow to fail a check or fire another switch.

    `shift` is the uncertainty of the steady pressures, in Pa. It is taken off each margin first.
    """
    steady, highest, lowest = (result[f"{name}_pressure"].values for name in ("steady", "max", "min"))
    least = least_swing(result)
    rise, dip = np.maximum(highest - steady, least), np.maximum(steady - lowest, least)
    line, chainage, weight = result["line"].values, result["chainage"].values, weight_at_points(result)

    def share(margin: Floats | float, swing: Floats | float) -> float:
        return float(np.fmin.reduce(np.ravel((margin - shift) / swing), initial=np.inf))

    def shares() -> Iterator[float]:
        for finding in filter(counts, findings):
            if finding.passed is not True or finding.accepted or finding.value is None or finding.limit is None:
                continue
            margin = abs(finding.limit - finding.value)
            if finding.check == "surge_pressure":
                yield share(surge_limit(result) - highest - result["unresolved_pressure"].values, rise)
            elif finding.check == "sustained_pressure":
                timed = "max_time_above_maop" in result.attrs
                level = highest if timed else result["settled_pressure"].values
                yield share(result["maop"].values - level, np.maximum(level - steady, least))
            elif finding.check == "vapour":
                judged = unaccepted(result, "vapour")(line, chainage)
                yield share((lowest - vapour_pressure_at_points(result))[judged], dip[judged])
            elif finding.check in (
                "steady_pressure",
                "relief_setting",
                "switch_setting",
                "temperature",
                *EVIDENCE_CHECKS,
            ):
                continue  # no surge moves them
            elif finding.units in ("Pa", "m"):
                there = (line == finding.line) & (abs(chainage - (finding.chainage or 0)) < 0.01)
                swing = (rise if finding.value <= finding.limit else dip)[there].max(initial=least)
                yield share(margin * (weight[there.argmax()] if finding.units == "m" else 1), swing)
            elif finding.value:
                yield margin / abs(finding.value) / 2  # a volume or a speed grows faster than the surge
        fired = result["event_device"].values[result["event_kind"].values == "switch"].tolist()
        for switch, conditions in conditions_of(result):
            if switch["switch"] not in fired:
                yield sorted(map(share_of_condition, conditions))[switch["switch_votes"] - 1]

    def share_of_condition(condition: Row) -> float:
        extreme, sense = condition["condition_extreme"], condition["condition_sense"]
        margin = sense * (condition["condition_setting"] - extreme)
        swing = sense * (extreme - condition["condition_steady"])
        if condition["condition_units"] == "Pa":
            return share(margin, max(swing, least))
        if margin > 0 and condition["condition_source"] in ("stopped", "running"):
            return np.inf  # only another switch can change it
        if margin > 0 and swing == 0 and condition["condition_source"] in ("relief", "tank"):
            return share(room_under_reliefs, rise.max())
        return margin / max(swing, _LEAST_SWING * max(abs(extreme), abs(condition["condition_steady"])), 1e-9)

    shut = [valve for valve in rows_of(result, "relief") if not valve["relief_peak_lift"]]
    room_under_reliefs = min((row["relief_set_pressure"] - row["relief_peak_pressure"] for row in shut), default=0)
    return min(shares(), default=np.inf)
