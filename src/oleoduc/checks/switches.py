"""The check of each switch's setting."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Checked, Finding
from oleoduc.messages import amount, say
from oleoduc.results.reading import rows_of


def switch_findings(result: xr.Dataset) -> Iterator[Finding]:
    """One that the steady state already trips acts before the upset, and gets credit that the real one never would."""
    probes = {probe["probe"]: probe for probe in rows_of(result, "probe")}
    for switch in rows_of(result, "switch"):
        quantity = "flow" if np.isnan(switch["switch_set_pressure"]) else "pressure"
        reading, setting = (float(switch[f"switch_{what}_{quantity}"]) for what in ("steady", "set"))
        form, units = (".2f bar", "Pa") if quantity == "pressure" else (".1f m3/h", "m3/s")
        above, probe = bool(switch["switch_above"]), probes[switch["switch_probe"]]
        room = setting - reading if above else reading - setting
        message = say("clear of the steady state by {room}", room=amount(room, form))
        if room < 0:
            limit = amount(setting, form)
            message = say(
                "is already tripped in the steady state: {probe} reads {reading}, and it fires {when}",
                probe=probe["probe"],
                reading=amount(reading, form),
                when=say("above {limit}", limit=limit) if above else say("below {limit}", limit=limit),
            )
            if quantity == "flow":
                message = say("{finding} (a probe's flow is that along the line)", finding=message)
        place = str(probe["probe_line"]), float(probe["probe_chainage"])
        checked = Checked("switch_setting", units, *place, device=str(switch["switch"]))
        yield checked.found(room >= 0, message, value=reading, limit=setting)
