"""How near a run comes to failing, against the size of its own surge. Only a near one needs confirming runs."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from oleoduc.case.schema.accepted import EVIDENCE_CHECKS
from oleoduc.checks.acceptance import unaccepted
from oleoduc.checks.finding import Finding
from oleoduc.checks.pipe import surge_limit
from oleoduc.physics.constants import Floats
from oleoduc.results.liquid import vapour_pressure_at_points, weight_at_points

_LEAST_SWING = 0.1  # of the highest pressure: even with no surge, an error in the steady pressure can fail a check


def closeness(
    result: xr.Dataset, findings: list[Finding], counts: Callable[[Finding], bool], shift: float = 0
) -> float:
    """The least share by which the surge must grow to fail a check or fire another switch.

    `shift` is the uncertainty of the steady pressures, in Pa. It is taken off each margin first.
    """
    steady, highest, lowest = (result[f"{name}_pressure"].values for name in ("steady", "max", "min"))
    least = _LEAST_SWING * abs(highest).max()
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
        for name in set(result["switch"].values.tolist()) - set(fired):
            switch = result.sel(switch=name)
            quantity = "flow" if np.isnan(switch["switch_set_pressure"]) else "pressure"
            sense = 1 if switch["switch_above"] else -1
            trace = sense * result[quantity].sel(probe=str(switch["switch_probe"].values)).values
            margin = sense * float(switch[f"switch_set_{quantity}"]) - trace.max()
            if quantity == "pressure":
                yield share(margin, max(trace.max() - trace[0], least))
            else:
                yield margin / max(trace.max() - trace[0], _LEAST_SWING * abs(trace).max(), 1e-9)

    return min(shares(), default=np.inf)
