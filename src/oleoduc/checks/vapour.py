"""Checks of boiling, and of voids that outgrow their model."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from oleoduc.case.schema.air_valves import AirValve
from oleoduc.checks.acceptance import Region, by_stretch
from oleoduc.checks.finding import Checked, Finding, extent
from oleoduc.checks.pipe import where
from oleoduc.checks.scope import in_scope, wholly_out_of_scope
from oleoduc.checks.stores import device_place
from oleoduc.messages import say
from oleoduc.results.liquid import vapour_pressure_at_points
from oleoduc.results.reading import place_of, row_of, rows_of, values

_AT_VAPOUR = 1.0  # Pa


def vapour_findings(result: xr.Dataset) -> Iterator[Finding]:
    return by_stretch(result, "vapour", partial(_vapour, result))


def _vapour(result: xr.Dataset, region: Region) -> Finding | None:
    inside = region(values(result, "line"), values(result, "chainage")) & in_scope(result)
    if not inside.any():
        return None
    vapour, transient = vapour_pressure_at_points(result), "min_pressure" in result
    pressure = np.where(inside, values(result, "min_pressure" if transient else "steady_pressure"), np.inf)
    boiling = pressure <= vapour + _AT_VAPOUR
    worst = int((pressure - vapour).argmin())
    if transient and boiling.any() and pressure[worst] >= vapour[worst] - _AT_VAPOUR:
        worst = int(np.where(boiling, values(result, "min_pressure_time"), np.inf).argmin())
    line, chainage = place_of(result, worst)
    time = float(values(result, "min_pressure_time")[worst]) if transient else None

    def reaching(kind: str) -> np.ndarray:
        """The rows of the cavities or slack stretches that reach into the region."""
        if f"{kind}_line" not in result:
            return np.empty(0, int)
        lines, start, end = (values(result, f"{kind}_{key}") for key in ("line", "start", "end"))
        return np.flatnonzero(
            (region(lines, start) | region(lines, end)) & ~wholly_out_of_scope(result, lines, start, end)
        )

    passed = False
    if len(cavities := reaching("cavity")):
        cavity = row_of(result, "cavity", cavities[0])  # the largest
        line, time = str(cavity["cavity_line"]), float(cavity["cavity_opened"])
        chainage = float(cavity["cavity_chainage"])
        how = say("the line starts slack") if time == 0 else say("the column separates")
        span = extent(float(cavity["cavity_start"]), float(cavity["cavity_end"]))
        message = say(
            "{how} {span}, with up to {cavity_peak_volume:.4g m3} of void",
            how=how,
            span=span,
            cavity_peak_volume=float(cavity["cavity_peak_volume"]),
        )
        if len(cavities) > 1:
            message = say("{message}, the largest of {count} cavities", message=message, count=len(cavities))
    elif len(stretches := reaching("slack")):
        rise, slack = float(values(result, "slack_packing_rise")[stretches].max()), values(result, "slack") & inside
        first = row_of(result, "stretch", stretches[0])
        chainage, line = float(first["slack_start"]), str(first["slack_line"])
        message = say(
            "runs slack {where}; {rise:.2f bar} more back-pressure would pack it", where=where(result, slack), rise=rise
        )
    elif boiling.any():
        message = say("reaches vapour pressure {where}", where=where(result, boiling))
    else:
        passed, message = True, say("{by:.2f bar} above vapour pressure", by=pressure[worst] - vapour[worst])
    checked = Checked("vapour", "Pa", line, chainage, time=time)
    return checked.found(
        passed, message, value=float(pressure[(pressure - vapour).argmin()]), limit=float(vapour[worst])
    )


def cavity_findings(result: xr.Dataset) -> Iterator[Finding]:
    """A void that outgrew the model makes the rest of the run worthless, so it fails the scenario."""
    if result.attrs.get("cavitation") == "none":
        worst = int((values(result, "min_pressure") - vapour_pressure_at_points(result)).argmin())
        lowest, vapour = row_of(result, "point", worst), vapour_pressure_at_points(result)[worst]
        if (value := float(lowest["min_pressure"])) < vapour - _AT_VAPOUR:
            message = say(
                'the liquid would boil, and cavitation = "none" leaves out the surge when it stops; remove that key'
            )
            checked = Checked("cavity_model", "Pa", *place_of(result, worst), time=float(lowest["min_pressure_time"]))
            yield checked.found(False, message, value=value, limit=float(vapour))
    times = values(result, "cavity_outgrown_time") if "cavity_outgrown_time" in result else np.empty(0)
    if np.isfinite(times).any():
        cavity = row_of(result, "cavity", int(np.nanargmin(times)))
        message = say("liquid is drawn from where none is left, so the results after this time are not valid")
        place = str(cavity["cavity_line"]), float(cavity["cavity_chainage"]), float(np.nanmin(times))
        yield Checked("cavity_model", "m3", *place).found(False, message, value=float(cavity["cavity_peak_volume"]))
    for row, valve in enumerate(rows_of(result, "air_valve") if "air_pipe_volume" in result else ()):
        name = str(valve["air_valve"])
        air, pipe = float(valve["air_peak_volume"]), float(valve["air_pipe_volume"])
        if air > pipe:
            air_valve = device_place(result, AirValve.kind, name)
            time = float(values(result, "time")[int((values(result, "air_volume")[row] > pipe).argmax() or -1)])
            message = say(
                "more air enters than the pipe can hold, as the model keeps it at the valve; the results are not valid"
            )
            checked = Checked("cavity_model", "m3", *air_valve, time=time, device=name)
            yield checked.found(False, message, value=air, limit=pipe)
