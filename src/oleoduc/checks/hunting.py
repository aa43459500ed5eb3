"""Whether each controller is stable, in the states that a run starts from and ends in."""

import math
from collections.abc import Iterator

import xarray as xr

from oleoduc.checks.finding import Checked, Finding
from oleoduc.messages import say
from oleoduc.results.reading import rows_of


def hunting_findings(result: xr.Dataset) -> Iterator[Finding]:
    for loop in rows_of(result, "loop"):
        name, rate = str(loop["loop"]), float(loop["loop_growth_rate"])
        checked = Checked("hunting", "1/s", str(loop["loop_line"]), float(loop["loop_chainage"]), device=name)
        if loop["loop_hunts"] == 0:
            yield checked.found(True, say("its loop is stable"))
        elif loop["loop_hunts"] == 1:
            message = say("hunts: its swing does not die away")
            if rate > 0:
                message = say(
                    "hunts with a period of {period:.3g} s, and a small swing doubles every {time:.4g} s",
                    period=float(loop["loop_period"]),
                    time=math.log(2) / rate,
                )
            if not loop["loop_is_tuned"]:
                message = say(
                    "with the tuning that is assumed it {hunts}; give its band, integral_time and lag", hunts=message
                )
            yield checked.found(False if loop["loop_is_tuned"] else None, message, value=rate if rate > 0 else None)
