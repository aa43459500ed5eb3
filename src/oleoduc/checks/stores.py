"""Checks of gas vessels and surge tanks: do they run empty, or overflow?"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from oleoduc.case.schema.kind import Kind
from oleoduc.case.schema.stores import SurgeTank, Vessel
from oleoduc.checks.finding import Checked, Finding
from oleoduc.messages import say
from oleoduc.results.reading import rows_of, values


def store_findings(result: xr.Dataset) -> Iterator[Finding]:
    if "vessel_most_gas" not in result:
        return
    for vessel in rows_of(result, "vessel"):
        name = str(vessel["vessel"])
        gas, volume = float(vessel["vessel_most_gas"]), float(vessel["vessel_volume"])
        message = (
            say("keeps {by:.4g m3} of liquid", by=volume - gas)
            if gas < volume
            else say("runs empty, and its gas would enter the line")
        )
        checked = Checked(
            "vessel_empty",
            "m3",
            *device_place(result, Vessel.kind, name),
            time=float(vessel["vessel_most_gas_time"]),
            device=name,
        )
        yield checked.found(gas < volume, message, value=gas, limit=volume)

    for tank in rows_of(result, "surge_tank"):
        name = str(tank["surge_tank"])
        place = device_place(result, SurgeTank.kind, name)
        lowest, bottom, highest, top, lost = (
            float(tank[f"surge_tank_{key}"]) for key in ("lowest", "bottom", "highest", "top", "overflow")
        )
        message = (
            say("keeps a depth of {by:.2f m}", by=lowest - bottom)
            if lowest > bottom
            else say("runs empty, and air would enter the line")
        )
        checked = Checked("surge_tank_empty", "m", *place, time=float(tank["surge_tank_lowest_time"]), device=name)
        yield checked.found(lowest > bottom, message, value=lowest, limit=bottom)
        checked = checked._replace(check="surge_tank_overflow", time=float(tank["surge_tank_highest_time"]))
        if np.isnan(top):
            yield checked.found(None, say("its rim is not known; give top"), value=highest)
        else:
            message = (
                say("overflows by {lost:.4g m3}", lost=lost)
                if lost
                else say("stays {by:.2f m} under its rim", by=top - highest)
            )
            yield checked.found(not lost, message, value=highest, limit=top)


def device_place(result: xr.Dataset, kind: Kind, name: str) -> tuple[str, float]:
    row = np.flatnonzero((values(result, "device_kind") == kind.name) & (values(result, "device_name") == name))[0]
    return str(values(result, "device_line")[row]), float(values(result, "device_chainage")[row])
