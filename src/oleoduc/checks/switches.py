"""The check of each switch's setting."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Finding, bar
from oleoduc.checks.reading import rows_of
from oleoduc.physics.constants import HOUR


def switch_findings(result: xr.Dataset) -> Iterator[Finding]:
    """One that the steady state already trips acts before the upset, and gets credit that the real one never would."""
    probes = {probe["probe"]: probe for probe in rows_of(result, "probe")}
    for switch in rows_of(result, "switch"):
        quantity = "flow" if np.isnan(switch["switch_set_pressure"]) else "pressure"
        reading, setting = (float(switch[f"switch_{what}_{quantity}"]) for what in ("steady", "set"))
        text = bar if quantity == "pressure" else lambda flow: f"{flow * HOUR:.1f} m3/h"
        above, probe = bool(switch["switch_above"]), probes[switch["switch_probe"]]
        room = setting - reading if above else reading - setting
        message = f"clear of the steady state by {text(room)}"
        if room < 0:
            message = (
                f"is already tripped in the steady state: {probe['probe']} reads {text(reading)}, and it fires "
                f"{'above' if above else 'below'} {text(setting)}"
            )
            message += " (a probe's flow is that along the line)" * (quantity == "flow")
        unit = "Pa" if quantity == "pressure" else "m3/s"
        place = str(probe["probe_line"]), float(probe["probe_chainage"])
        yield Finding("switch_setting", room >= 0, reading, setting, unit, message, *place, None, str(switch["switch"]))
