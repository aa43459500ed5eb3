"""Checks of boiling, and of voids that outgrow their model."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from oleoduc.case.lines import m3
from oleoduc.checks.acceptance import Region, by_stretch
from oleoduc.checks.finding import Finding, bar, extent
from oleoduc.checks.pipe import where
from oleoduc.checks.reading import row_of, rows_of, values
from oleoduc.checks.stores import device_place

_AT_VAPOUR = 1.0  # Pa


def vapour_findings(result: xr.Dataset) -> Iterator[Finding]:
    return by_stretch(result, "vapour", partial(_vapour, result))


def _vapour(result: xr.Dataset, region: Region) -> Finding | None:
    inside = region(values(result, "line"), values(result, "chainage"))
    if not inside.any():
        return None
    vapour, transient = float(result.attrs["vapour_pressure"]), "min_pressure" in result
    pressure = np.where(inside, values(result, "min_pressure" if transient else "steady_pressure"), np.inf)
    boiling = pressure <= vapour + _AT_VAPOUR
    worst = int(pressure.argmin())
    if transient and boiling.any() and pressure[worst] >= vapour - _AT_VAPOUR:
        worst = int(np.where(boiling, values(result, "min_pressure_time"), np.inf).argmin())
    line, chainage = str(values(result, "line")[worst]), float(values(result, "chainage")[worst])
    time = float(values(result, "min_pressure_time")[worst]) if transient else None

    def reaching(kind: str) -> np.ndarray:
        """The rows of the cavities or slack stretches that reach into the region."""
        if f"{kind}_line" not in result:
            return np.empty(0, int)
        lines, start, end = (values(result, f"{kind}_{key}") for key in ("line", "start", "end"))
        return np.flatnonzero(region(lines, start) | region(lines, end))

    passed = False
    if len(cavities := reaching("cavity")):
        cavity = row_of(result, "cavity", cavities[0])  # the largest
        line, time = str(cavity["cavity_line"]), float(cavity["cavity_opened"])
        chainage = float(cavity["cavity_chainage"])
        how = "the line starts slack" if time == 0 else "the column separates"
        span = extent(float(cavity["cavity_start"]), float(cavity["cavity_end"]))
        message = f"{how} {span}, with up to {m3(float(cavity['cavity_peak_volume']))} of void"
        if len(cavities) > 1:
            message += f", the largest of {len(cavities)} cavities"
    elif len(stretches := reaching("slack")):
        rise, slack = float(values(result, "slack_packing_rise")[stretches].max()), values(result, "slack") & inside
        first = row_of(result, "stretch", stretches[0])
        chainage, line = float(first["slack_start"]), str(first["slack_line"])
        message = f"runs slack {where(result, slack)}; {bar(rise)} more back-pressure would pack it"
    elif boiling.any():
        message = f"reaches vapour pressure {where(result, boiling)}"
    else:
        passed, message = True, f"{bar(pressure[worst] - vapour)} above vapour pressure"
    return Finding("vapour", passed, float(pressure.min()), vapour, "Pa", message, line, chainage, time)


def cavity_findings(result: xr.Dataset) -> Iterator[Finding]:
    """A void that outgrew the model makes the rest of the run worthless, so it fails the scenario."""
    if result.attrs.get("cavitation") == "none":
        lowest = row_of(result, "point", int(values(result, "min_pressure").argmin()))
        vapour = result.attrs["vapour_pressure"]
        if (value := float(lowest["min_pressure"])) < vapour - _AT_VAPOUR:
            message = (
                'the liquid would boil, and cavitation = "none" leaves out the surge when it stops; remove that key'
            )
            where_and_when = str(lowest["line"]), float(lowest["chainage"]), float(lowest["min_pressure_time"])
            yield Finding("cavity_model", False, value, float(vapour), "Pa", message, *where_and_when)
    times = values(result, "cavity_outgrown_time") if "cavity_outgrown_time" in result else np.empty(0)
    if np.isfinite(times).any():
        cavity = row_of(result, "cavity", int(np.nanargmin(times)))
        message = "liquid is drawn from where none is left, so the results after this time are not valid"
        place = str(cavity["cavity_line"]), float(cavity["cavity_chainage"]), float(np.nanmin(times))
        yield Finding("cavity_model", False, float(cavity["cavity_peak_volume"]), None, "m3", message, *place)
    for row, valve in enumerate(rows_of(result, "air_valve") if "air_pipe_volume" in result else ()):
        name = str(valve["air_valve"])
        air, pipe = float(valve["air_peak_volume"]), float(valve["air_pipe_volume"])
        if air > pipe:
            at = device_place(result, "air valve", name)
            time = float(values(result, "time")[int((values(result, "air_volume")[row] > pipe).argmax() or -1)])
            message = (
                "more air enters than the pipe can hold, as the model keeps it at the valve; the results are not valid"
            )
            yield Finding("cavity_model", False, air, pipe, "m3", message, *at, time, name)
