"""Checks of gas vessels and surge tanks: do they run empty, or overflow?"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from oleoduc.case.lines import m3
from oleoduc.checks.finding import Finding
from oleoduc.checks.reading import rows_of, values


def store_findings(result: xr.Dataset) -> Iterator[Finding]:
    if "vessel_most_gas" not in result:
        return
    for vessel in rows_of(result, "vessel"):
        name = str(vessel["vessel"])
        gas, volume = float(vessel["vessel_most_gas"]), float(vessel["vessel_volume"])
        message = (
            f"keeps {m3(volume - gas)} of liquid" if gas < volume else "runs empty, and its gas would enter the line"
        )
        place = device_place(result, "vessel", name)
        yield Finding(
            "vessel_empty",
            gas < volume,
            gas,
            volume,
            "m3",
            message,
            *place,
            float(vessel["vessel_most_gas_time"]),
            name,
        )

    for tank in rows_of(result, "surge_tank"):
        name = str(tank["surge_tank"])
        place = device_place(result, "surge tank", name)
        lowest, bottom, highest, top, lost = (
            float(tank[f"surge_tank_{key}"]) for key in ("lowest", "bottom", "highest", "top", "overflow")
        )
        message = (
            f"keeps a depth of {lowest - bottom:.2f} m"
            if lowest > bottom
            else "runs empty, and air would enter the line"
        )
        when = float(tank["surge_tank_lowest_time"])
        yield Finding("surge_tank_empty", lowest > bottom, lowest, bottom, "m", message, *place, when, name)
        when = float(tank["surge_tank_highest_time"])
        if np.isnan(top):
            yield Finding(
                "surge_tank_overflow", None, highest, None, "m", "its rim is not known; give top", *place, when, name
            )
        else:
            message = f"overflows by {m3(lost)}" if lost else f"stays {top - highest:.2f} m under its rim"
            yield Finding("surge_tank_overflow", not lost, highest, top, "m", message, *place, when, name)


def device_place(result: xr.Dataset, kind: str, name: str) -> tuple[str, float]:
    row = np.flatnonzero((values(result, "device_kind") == kind) & (values(result, "device_name") == name))[0]
    return str(values(result, "device_line")[row]), float(values(result, "device_chainage")[row])
