"""The check of the force on each leg that has a limit."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.checks.finding import Checked, Finding
from oleoduc.messages import Message, say
from oleoduc.results.liquid import vapour_pressure_at_points
from oleoduc.results.reading import Row, rows_of, values

_LEAST_STEPS = 2  # in a wave's passage: with fewer, the force of a front is understated
_MOST_BEND = 10  # degrees


def leg_findings(result: xr.Dataset) -> Iterator[Finding]:
    for leg in rows_of(result, "leg"):
        peak, limit, crossing = (float(leg[f"leg_{key}"]) for key in ("peak_force", "max_force", "crossing_time"))
        if np.isnan(limit):
            continue
        place = str(leg["leg_line"]), float(leg["leg_start"]), float(leg["leg_peak_time"])
        checked = Checked("leg_force", "N", *place, device=str(leg["leg"]))
        message = say("{by:.4g kN} under its limit", by=limit - peak)
        if peak > limit:
            message = say("{by:.4g kN} over its limit", by=peak - limit)
        yield checked.found(peak <= limit, message, value=peak, limit=limit)
        if peak <= limit:
            doubt = checked._replace(check="model_limit", units="1", time=None)
            yield from (doubt.found(False, cause) for cause in _beyond_the_model(result, leg, limit - peak))
        grid, step = checked._replace(check="grid", units="1", time=None), result.attrs["time_step"]
        if crossing < _LEAST_STEPS * step:
            cause = say("the step is too long for this leg; set time_step to {step:.2g} s", step=crossing / 3)
            yield grid.found(False, cause)
        elif peak <= limit < (bound := float(leg["leg_force_bound"])):
            cause = say(
                "between two steps the force may reach {force:.4g kN}; set time_step to {step:.2g} s or less",
                force=bound,
                step=step / 4,
            )
            yield grid.found(False, cause)


def _beyond_the_model(result: xr.Dataset, leg: Row, margin: float) -> Iterator[Message]:
    """The force is that on a straight, full leg with no jet."""
    line, start, end = leg["leg_line"], leg["leg_start"], leg["leg_end"]
    chainage = values(result, "chainage")
    inside = (values(result, "line") == line) & (chainage >= start - SAME_PLACE) & (chainage <= end + SAME_PLACE)
    along, rise = np.diff(chainage[inside]), np.diff(values(result, "elevation")[inside])
    slopes = np.arcsin((rise[along > SAME_PLACE] / along[along > SAME_PLACE]).clip(-1, 1))
    if len(slopes) and (bend := np.degrees(np.ptp(slopes))) > _MOST_BEND:
        yield say(
            "its profile bends by {bend:.0f}°, and the force is that on a straight leg; split it there", bend=bend
        )
    if (values(result, "min_pressure") <= vapour_pressure_at_points(result) + 1)[inside].any():
        yield say("the liquid boils in it, and the force is that on a full leg; keep it above vapour pressure")

    def within(kind: str) -> list[Row]:
        rows = (row for row in rows_of(result, kind) if row[f"{kind}_line"] == line)
        return [row for row in rows if start - SAME_PLACE <= row[f"{kind}_chainage"] <= end + SAME_PLACE]

    opened = values(result, "event_device")[values(result, "event_kind") == "leak"]
    if any(row["device_name"] in opened for row in within("device")):
        yield say("a leak opens on it, and the force of its jet is left out; allow for that in its restraint")

    # A jet's thrust is its mass flow times the speed that the whole pressure gives it.
    thrust_of_flow = np.sqrt(
        2 * values(result, "density")[inside].max() * max(values(result, "max_pressure")[inside].max(), 0)
    )
    if (thrust := thrust_of_flow * sum(row["relief_peak_flow"] for row in within("relief"))) > margin:
        yield say(
            "the jet of a relief valve on it may add {force:.4g kN}; allow for that in its restraint", force=thrust
        )
