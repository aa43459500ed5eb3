"""Pump types and stations."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from oleoduc.case.quantities import units as quantities
from oleoduc.case.schema import fields as f
from oleoduc.case.schema.contents import Flanged
from oleoduc.case.schema.fields import KeyProblem, Table
from oleoduc.case.schema.kind import Kind, Symbol, Trace
from oleoduc.case.schema.placed import Controlled
from oleoduc.case.schema.readings import Reading
from oleoduc.case.schema.valves import Closure
from oleoduc.messages import all_of, counted, say

_TORQUE = quantities.Kind(say("a torque"), "N*m", "5000 N*m")
_HowMany = Annotated[int, Field(strict=True, ge=0, le=1000)]


class CurvePoint(Table):
    flow: f.Flow
    head: Annotated[f.Head, Field(ge=0)]
    power: f.Power | None = None
    efficiency: f.Share | None = None
    npshr: Annotated[f.Head, Field(ge=0)] | None = None


class SuterPoint(Table):
    x: f.Number
    wh: f.Number
    wb: f.Number


class TorquePoint(Table):
    speed: Annotated[float, BeforeValidator(lambda text: quantities.to_si(text, quantities.ROTATION)), Field(ge=0)]
    torque: Annotated[float, BeforeValidator(lambda text: quantities.to_si(text, _TORQUE)), Field(ge=0)]


def _require_our_convention(rows: list[SuterPoint]) -> None:
    """Tables are published with other angles, roots and signs. Every pump has these landmarks in ours."""
    x, wh, wb = np.array([(row.x, row.wh, row.wb) for row in rows]).T
    rated_head, rated_torque = (float(np.interp(5 * math.pi / 4, x, column)) for column in (wh, wb))
    shut_off, locked = np.interp([math.pi, 3 * math.pi / 2], x, wh)
    if max(abs(rated_head - 0.5), abs(rated_torque - 0.5)) > 0.12:
        fault = say(
            "WH and WB are {rated_head:.2f} and {rated_torque:.2f} at the rated point (x = 5 pi/4), not near 0.5",
            rated_head=rated_head,
            rated_torque=rated_torque,
        )
    elif locked >= 0:
        fault = say(
            "WH is {locked:.2f} for a locked rotor in forward flow (x = 3 pi/2), so it would still make head",
            locked=locked,
        )
    elif shut_off <= 0:
        fault = say("WH is {shut_off:.2f} at shut-off (x = pi), so the pump would make no head", shut_off=shut_off)
    else:
        return
    raise KeyProblem(
        say(
            "{fault}; it seems to be in another convention, so convert it to x = pi + atan2(flow, speed), with head "
            "and torque over (speed^2 + flow^2), all as shares of rated",
            fault=fault,
        ),
        "suter",
    )


class CurveLiquid(Table):
    """The liquid that a pump's curve is for, if it is not that of `[fluid]`."""

    density: f.Density
    viscosity: f.Viscosity

    @property
    def kinematic_viscosity(self) -> float:
        return self.viscosity.value / (self.density if self.viscosity.dynamic else 1)


class PumpType(Table):
    exclusive = (("curve", "flow"), ("curve", "head"), ("measured_on", "curve_liquid"))

    speed: f.Rotation
    curve: Annotated[list[CurvePoint], Field(min_length=2)] | None = None
    flow: Annotated[f.Flow, Field(gt=0)] | None = None
    head: Annotated[f.Head, Field(gt=0)] | None = None
    efficiency: f.PositiveShare | None = None
    npshr: Annotated[f.Head, Field(gt=0)] | None = None
    inertia: f.Inertia | None = None
    stages: f.Count = 1
    suter: Annotated[list[SuterPoint], Field(min_length=8)] | None = None
    measured_on: Literal["fluid", "water"] = "fluid"
    curve_liquid: CurveLiquid | None = None
    max_reverse_speed: f.Rotation | None = None
    max_speed: f.Rotation | None = None
    max_power: Annotated[f.Power, Field(gt=0)] | None = None
    min_flow: f.Flow = 0.0
    motor: Annotated[list[TorquePoint], Field(min_length=2)] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.curve is None and None in (self.flow, self.head, self.efficiency):
            if self.flow is None and self.head is None:
                raise ValueError(
                    say("needs a curve, or a rated point with flow, head and efficiency; add what is missing")
                )
            missing = [key for key in ("flow", "head", "efficiency") if getattr(self, key) is None]
            raise ValueError(
                say(
                    "its rated point lacks {keys}; add what is missing, or give a curve in place of flow and head",
                    keys=all_of(missing),
                )
            )
        if self.curve is not None:
            f.require_increasing([point.flow for point in self.curve], "curve", "flow")
            if not any(point.flow > 0 and point.head > 0 for point in self.curve):
                raise KeyProblem(say("no row has both flow and head; add the duty point"), "curve")
            if self.efficiency and any(point.power or point.efficiency for point in self.curve):
                raise KeyProblem(say("the curve already gives power or efficiency; keep one of the two"), "efficiency")
            if self.npshr and any(point.npshr for point in self.curve):
                raise KeyProblem(say("the curve already gives npshr; keep one of the two"), "npshr")
        if self.suter is not None:
            f.require_increasing([point.x for point in self.suter], "suter", "x")
            if abs(self.suter[0].x) > 0.01 or abs(self.suter[-1].x - 2 * math.pi) > 0.01:
                raise KeyProblem(say("x must run from 0 to 2 pi, in radians; complete the table"), "suter")
            _require_our_convention(self.suter)
        if self.motor is not None:
            f.require_increasing([point.speed for point in self.motor], "motor", "speed")
            if self.motor[0].speed > 0 or self.motor[-1].speed < self.speed * (1 - 1e-9):
                raise KeyProblem(say("must run from 0 rpm to the pump's speed or beyond; complete the table"), "motor")
            if self.motor[0].torque == 0:
                raise KeyProblem(say("has no torque at rest, so it could not start; correct the first row"), "motor")
        return self


@cache
def _reader(is_list: bool) -> TypeAdapter[Any]:
    return TypeAdapter(list[f.Count] if is_list else _HowMany)


def _count_or_numbers(value: Any) -> Any:
    """A union alone would report a fault once for each of its forms."""
    return _reader(isinstance(value, list)).validate_python(value)


class Station(Controlled, Flanged):
    exclusive = (("pump", "units"), ("installed", "units"))
    set_point_keys = ("suction_pressure", "discharge_pressure", "flow")

    pump: str | None = None
    units: Annotated[list[str], Field(min_length=1, max_length=1000)] | None = None
    arrangement: Literal["series", "parallel"] | None = None
    installed: f.Count | None = None
    running: Annotated[_HowMany | list[f.Count], BeforeValidator(_count_or_numbers)] | None = None
    speed: f.Rotation | None = None
    check_valve: f.Flag = True
    bypass: f.Flag = True
    closure: Closure | None = None
    suction_pressure: f.Pressure | None = None
    discharge_pressure: f.Pressure | None = None
    min_speed: f.Rotation | None = None
    throttle_kv: f.Positive | None = None
    casing_maop: f.PositivePressure | None = None
    start_time: f.PositiveTime | None = None
    recycle: f.Flag = False
    recycle_time: f.Time | None = None
    log: list[Reading] | None = None

    @property
    def units_installed(self) -> int:
        return len(self.units or ()) or self.installed or max(self._listed or (), default=1)

    @property
    def _listed(self) -> Sequence[int] | None:
        return range(1, self.running + 1) if isinstance(self.running, int) else self.running

    @property
    def running_numbers(self) -> list[int]:
        """From 0."""
        return list(range(self.units_installed)) if self._listed is None else sorted(n - 1 for n in self._listed)

    @property
    def units_running(self) -> int:
        return len(self.running_numbers)

    @property
    def unit_types(self) -> list[str]:
        """The station's speed is that of the first."""
        return self.units or ([] if self.pump is None else [self.pump] * self.units_installed)

    @model_validator(mode="after")
    def _has_pumps(self) -> Self:
        if self.pump is None and self.units is None:
            raise KeyProblem(say("missing; add it"), "pump")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.recycle and not self.check_valve:
            raise KeyProblem(say("needs a check valve after it; set check_valve = true, or remove it"), "recycle")
        if self.closure and not (self.check_valve or self.bypass):
            raise KeyProblem(say("the station has no check valve and no bypass; remove it"), "closure")
        if isinstance(self.running, list):
            if len(set(self.running)) < len(self.running):
                raise KeyProblem(say("names a unit twice; give the number of each unit that runs once"), "running")
            if (last := max(self.running, default=0)) > self.units_installed:
                cause = say(
                    "there is no unit {number}; use numbers from 1 to {installed}",
                    number=last,
                    installed=self.units_installed,
                )
                raise KeyProblem(cause, "running")
        if self.units_running > self.units_installed:
            cause = counted(
                "{running} units run but {count} is installed; correct one",
                "{running} units run but {count} are installed; correct one",
                self.units_installed,
                running=self.units_running,
            )
            raise KeyProblem(cause, "running")
        if self.units_running > 1 and self.arrangement is None:
            raise KeyProblem(say('missing, and several units run; add "series" or "parallel"'), "arrangement")
        if self.throttle_kv is not None and self.min_speed is not None:
            raise KeyProblem(say("is for control by speed, and throttle_kv is for throttling; keep one"), "min_speed")
        if (self.suction_pressure or -math.inf) >= (self.discharge_pressure or math.inf):
            raise KeyProblem(
                say("is not above suction_pressure, so the pumps could add nothing; correct one"), "discharge_pressure"
            )
        return self

    kind = Kind(
        "station",
        say("station"),
        probes=(".suction", ".discharge"),
        protects=False,
        symbol=Symbol("o", "white"),
        traces=(Trace("pumps", "pump_speed", say("Speed")), Trace("pumps", "pump_flow", say("Flow in each unit"))),
        variables={
            "pump": ("1", "pump unit"),
            "pump_line": ("1", "line of the pump"),
            "pump_chainage": ("m", "chainage of the pump"),
            "pump_running": ("1", "whether the unit runs in the steady state"),
            "pump_speed": ("rpm", "pump speed"),
            "pump_flow": ("m3/s", "flow through the unit"),
            "pump_recycle_flow": ("m3/s", "part of the unit's flow that its recycle returns to its suction"),
            "pump_head": ("m", "head across the unit"),
            "pump_power": ("W", "steady shaft power"),
            "pump_efficiency": ("1", "steady efficiency"),
            "pump_power_error": ("1", "share by which the steady power may be wrong, where it is estimated"),
            "pump_suction": ("Pa", "steady gauge pressure at the suction of the unit's station"),
            "pump_discharge": ("Pa", "steady gauge pressure at the discharge of the unit's station"),
            "pump_run_out": ("1", "whether the result rests on the unit's head past the end of its curve"),
            "pump_peak_speed": ("rpm", "highest forward speed"),
            "pump_peak_speed_time": ("s", "time of the highest forward speed"),
            "pump_settled_speed": ("rpm", "speed at which the unit is left running"),
            "pump_settled_flow": ("m3/s", "flow through the unit as it is left running"),
            "pump_settled_power": ("W", "shaft power of the unit as it is left running"),
            "pump_settled_power_error": ("1", "share by which that power may be wrong, where it is estimated"),
            "pump_settled_suction": ("Pa", "gauge pressure at the station's suction as the unit is left running"),
            "pump_settled_discharge": ("Pa", "gauge pressure at the station's discharge as the unit is left running"),
            "pump_rated_speed": ("rpm", "speed of the pump's curve"),
            "pump_max_speed": ("rpm", "highest speed allowed"),
            "pump_max_power": ("W", "highest shaft power allowed"),
            "pump_min_flow": ("m3/s", "least flow allowed at the speed of the pump's curve"),
            "pump_min_suction": ("Pa", "least suction pressure allowed, gauge"),
            "pump_max_discharge": ("Pa", "highest discharge pressure allowed, gauge"),
            "npsh_available": ("m", "NPSH available when the margin is least"),
            "npsh_required": ("m", "NPSH required when the margin is least"),
            "npsh_margin": ("m", "least NPSH available less required, while the unit is driven"),
            "npsh_worst_required": ("m", "most NPSH that the unit may require, when npsh_worst_margin is least"),
            "npsh_worst_margin": ("m", "least NPSH available less the most that the unit may require"),
            "npsh_time": ("s", "time of the least NPSH margin"),
            "pump_has_check_valve": ("1", "whether a check valve stops reverse flow"),
            "reverse_speed": ("rpm", "highest speed of reverse rotation"),
            "reverse_speed_time": ("s", "time of the lowest or most reversed speed"),
            "reverse_speed_limit": ("rpm", "highest reverse speed allowed"),
            "casing": ("1", "station whose casing is rated apart from the line"),
            "casing_line": ("1", "line of the station"),
            "casing_chainage": ("m", "chainage of the station"),
            "casing_maop": ("Pa", "maximum allowable operating pressure of the casing, gauge"),
            "casing_steady_pressure": ("Pa", "highest steady gauge pressure in the casing"),
            "casing_max_pressure": ("Pa", "highest gauge pressure in the casing"),
            "casing_max_pressure_time": ("s", "time of the highest pressure in the casing"),
            "casing_settled_pressure": ("Pa", "gauge pressure that the casing settles at"),
            "casing_time_above_maop": ("s", "time that the casing spends above its rating"),
        },
    )
