"""The limits on how a pump may run for good: in steady flow, and in the state that a transient settles in."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Checked, Finding
from oleoduc.messages import say
from oleoduc.physics.wall import LASTING_TOLERANCE
from oleoduc.results.reading import Row, values

_ROUNDING = 1e-6  # a controller or a recycle may hold a value at its very limit


class _Duty(NamedTuple):
    speed: float
    flow: float
    power: float
    power_error: float
    suction: float
    discharge: float


def duty_findings(result: xr.Dataset, row: int, unit: Row) -> Iterator[Finding]:
    """Of one unit, for each state in which it is driven."""
    speed, flow = (float(np.ravel(values(result, name)[row])[0]) for name in ("pump_speed", "pump_flow"))
    if speed > 0:
        steady = _Duty(speed, flow, *(float(unit[f"pump_{name}"]) for name in _Duty._fields[2:]))
        yield from _judged(unit, steady, _ROUNDING)
    if unit.get("pump_settled_speed", 0) > 0:
        settled = _Duty(*(float(unit[f"pump_settled_{name}"]) for name in _Duty._fields))
        for finding in _judged(unit, settled, LASTING_TOLERANCE):
            yield replace(finding, message=say("once the run has settled, {message}", message=finding.message))
    if np.isfinite(limit := float(unit["pump_max_speed"])) and (peak := float(unit.get("pump_peak_speed", speed))) > 0:
        message = say("turns at {speed:.0f} rpm, and its max_speed is {limit:.0f} rpm", speed=peak, limit=limit)
        checked = of_unit(unit, "pump_speed", "rpm", "pump_peak_speed_time")
        yield checked.found(peak <= limit * (1 + _ROUNDING), message, value=peak, limit=limit)


def of_unit(unit: Row, check: str, units: str, time: str = "") -> Checked:
    """`time` names the variable that dates the finding in a transient."""
    when = float(unit[time]) if time in unit else None
    return Checked(check, units, str(unit["pump_line"]), float(unit["pump_chainage"]), when, str(unit["pump"]))


def _judged(unit: Row, duty: _Duty, tolerance: float) -> Iterator[Finding]:
    if np.isfinite(limit := float(unit["pump_max_power"])):
        yield _power(unit, duty, limit)
    if np.isfinite(least := float(unit["pump_min_flow"] * duty.speed / unit["pump_rated_speed"])):
        message = say(
            "passes {flow:.1f m3/h}, and its min_flow at that speed is {least:.1f m3/h}", flow=duty.flow, least=least
        )
        passed = duty.flow >= least * (1 - tolerance)
        yield of_unit(unit, "pump_flow", "m3/s").found(passed, message, value=duty.flow, limit=least)
    station, slack = str(unit["pump"]).rpartition("/")[0], tolerance * abs(duty.discharge)
    if np.isfinite(most := float(unit["pump_max_discharge"])):
        message = say(
            "discharges at {pressure:.2f bar}, and max_discharge is {limit:.2f bar}",
            pressure=duty.discharge,
            limit=most,
        )
        checked = of_unit(unit, "discharge_pressure", "Pa")._replace(device=station)
        yield checked.found(duty.discharge <= most + slack, message, value=duty.discharge, limit=most)
    if np.isfinite(least := float(unit["pump_min_suction"])):
        message = say(
            "its suction is at {pressure:.2f bar}, and min_suction is {limit:.2f bar}",
            pressure=duty.suction,
            limit=least,
        )
        checked = of_unit(unit, "suction_pressure", "Pa")._replace(device=station)
        yield checked.found(duty.suction >= least - slack, message, value=duty.suction, limit=least)


def _power(unit: Row, duty: _Duty, limit: float) -> Finding:
    checked = of_unit(unit, "pump_power", "W")
    least, most = (duty.power * (1 + sign * duty.power_error) for sign in (-1, 1))
    if least <= limit * (1 + _ROUNDING) < most:
        message = say(
            "its power is estimated at {least:.0f (kW)} to {most:.0f kW}, and its max_power is {limit:.0f kW}; give "
            "the pump's curve with its power at {flow:.0f m3/h}",
            least=least,
            most=most,
            limit=limit,
            flow=duty.flow * float(unit["pump_rated_speed"]) / duty.speed,
        )
        return checked.found(None, message, value=duty.power, limit=limit)
    message = say("takes {power:.0f kW}, and its max_power is {limit:.0f kW}", power=duty.power, limit=limit)
    return checked.found(most <= limit * (1 + _ROUNDING), message, value=duty.power, limit=limit)
