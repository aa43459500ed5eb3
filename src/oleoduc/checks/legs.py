"""The check of the force on each leg that has a limit."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Checked, Finding
from oleoduc.messages import say
from oleoduc.results.reading import rows_of

_LEAST_STEPS = 2  # in a wave's passage: with fewer, the force of a front is understated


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
