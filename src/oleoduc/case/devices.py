"""Schema of pump types, of the devices that stand in a line, and of probes."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from oleoduc.case import fields as f
from oleoduc.case.fields import KeyProblem, Table, suggestion
from oleoduc.case.readings import Reading
from oleoduc.physics.valve import CHARACTERISTICS

Direction = Literal["forward", "backward"]


def _require_increasing(values: Sequence[float], table: str, column: str) -> None:
    for row, (before, value) in enumerate(pairwise(values), start=1):
        if value <= before:
            raise KeyProblem(f"{column} must increase down the table; sort the rows and drop repeats", table, row)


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


def _require_our_convention(rows: list[SuterPoint]) -> None:
    """Tables are published with other angles, roots and signs. Every pump has these landmarks in ours."""
    x, wh, wb = np.array([(row.x, row.wh, row.wb) for row in rows]).T
    rated_head, rated_torque = (float(np.interp(5 * math.pi / 4, x, column)) for column in (wh, wb))
    shut_off, locked = np.interp([math.pi, 3 * math.pi / 2], x, wh)
    if max(abs(rated_head - 0.5), abs(rated_torque - 0.5)) > 0.12:
        fault = f"WH and WB are {rated_head:.2f} and {rated_torque:.2f} at the rated point (x = 5 pi/4), not near 0.5"
    elif locked >= 0:
        fault = f"WH is {locked:.2f} for a locked rotor in forward flow (x = 3 pi/2), so it would still make head"
    elif shut_off <= 0:
        fault = f"WH is {shut_off:.2f} at shut-off (x = pi), so the pump would make no head"
    else:
        return
    convention = "x = pi + atan2(flow, speed), with head and torque over (speed^2 + flow^2), all as shares of rated"
    raise KeyProblem(f"{fault}; it seems to be in another convention, so convert it to {convention}", "suter")


class PumpType(Table):
    exclusive = (("curve", "flow"), ("curve", "head"))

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
    max_reverse_speed: f.Rotation | None = None
    max_speed: f.Rotation | None = None
    max_power: Annotated[f.Power, Field(gt=0)] | None = None
    min_flow: f.Flow = 0.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.curve is None and None in (self.flow, self.head, self.efficiency):
            raise ValueError("needs a curve, or a rated point with flow, head and efficiency; add what is missing")
        if self.curve is not None:
            _require_increasing([point.flow for point in self.curve], "curve", "flow")
            if not any(point.flow > 0 and point.head > 0 for point in self.curve):
                raise KeyProblem("no row has both flow and head; add the duty point", "curve")
            if self.efficiency and any(point.power or point.efficiency for point in self.curve):
                raise KeyProblem("the curve already gives power or efficiency; keep one of the two", "efficiency")
            if self.npshr and any(point.npshr for point in self.curve):
                raise KeyProblem("the curve already gives npshr; keep one of the two", "npshr")
        if self.suter is not None:
            _require_increasing([point.x for point in self.suter], "suter", "x")
            if abs(self.suter[0].x) > 0.01 or abs(self.suter[-1].x - 2 * math.pi) > 0.01:
                raise KeyProblem("x must run from 0 to 2 pi, in radians; complete the table", "suter")
            _require_our_convention(self.suter)
        return self


class Placed(Table):
    line: str
    at: f.Length


class Attached(Placed):
    """Something that taps the line without standing in it."""

    side: Literal["upstream", "downstream"] | None = None


class Controlled(Placed):
    """An in-line device that may hold set-points."""

    # The keys of its set-points: for the pressure before it, the pressure after it, and its flow.
    set_point_keys: ClassVar[tuple[str, str, str]]

    direction: Direction = "forward"
    flow: Annotated[f.Flow, Field(gt=0)] | None = None
    automatic: f.Flag = True
    pressure_band: f.Stress | None = None
    flow_band: Annotated[f.Flow, Field(gt=0)] | None = None
    integral_time: f.PositiveTime = 5.0
    derivative_time: f.Time = 0.0
    lag: f.PositiveTime = 1.0
    stroke_time: f.PositiveTime | None = None

    @property
    def set_points(self) -> dict[str, float]:
        given = {key: getattr(self, key) for key in self.set_point_keys}
        return {key: value for key, value in given.items() if value is not None and self.automatic}


class Station(Controlled):
    set_point_keys = ("suction_pressure", "discharge_pressure", "flow")

    pump: str
    arrangement: Literal["series", "parallel"] | None = None
    installed: f.Count | None = None
    running: Annotated[int, Field(strict=True, ge=0, le=1000)] | None = None
    speed: f.Rotation | None = None
    check_valve: f.Flag = True
    bypass: f.Flag = True
    suction_pressure: f.Pressure | None = None
    discharge_pressure: f.Pressure | None = None
    min_speed: f.Rotation | None = None
    throttle_kv: f.Positive | None = None
    casing_maop: f.PositivePressure | None = None
    log: list[Reading] | None = None

    @property
    def units_installed(self) -> int:
        return self.installed or self.running or 1

    @property
    def units_running(self) -> int:
        return self.units_installed if self.running is None else self.running

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.units_running > self.units_installed:
            raise KeyProblem(f"{self.running} units run but {self.installed} are installed; correct one", "running")
        if self.units_running > 1 and self.arrangement is None:
            raise KeyProblem('missing, and several units run; add "series" or "parallel"', "arrangement")
        if self.throttle_kv is not None and self.min_speed is not None:
            raise KeyProblem("is for control by speed, and throttle_kv is for throttling; keep one", "min_speed")
        if (self.suction_pressure or -math.inf) >= (self.discharge_pressure or math.inf):
            raise KeyProblem(
                "is not above suction_pressure, so the pumps could add nothing; correct one", "discharge_pressure"
            )
        return self


class CharacteristicPoint(Table):
    opening: f.Share
    fraction: f.Share


def _name_or_table(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if not isinstance(value, str):
        return handler(value)
    name = value.strip().lower().replace("-", "_").replace(" ", "_")
    if name not in CHARACTERISTICS:
        raise ValueError(f'unknown characteristic "{value}"; {suggestion(value, CHARACTERISTICS)}')
    return name


if TYPE_CHECKING:
    Characteristic = str | list[CharacteristicPoint]
else:  # a union would report a faulty table twice, once as a faulty name
    Characteristic = Annotated[list[CharacteristicPoint], WrapValidator(_name_or_table)]


class Valve(Controlled):
    set_point_keys = ("upstream_pressure", "downstream_pressure", "flow")
    exclusive = (("kv", "cv", "loss_coefficient"),)

    kv: f.Positive | None = None
    cv: f.Positive | None = None
    loss_coefficient: f.Positive | None = None
    fl: f.PositiveShare | None = None
    opening: f.Share = 1.0
    characteristic: Characteristic = "linear"
    upstream_pressure: f.Pressure | None = None
    downstream_pressure: f.Pressure | None = None
    min_opening: f.Share = 0.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not isinstance(self.characteristic, str):
            rows = sorted((point.opening, point.fraction) for point in self.characteristic)
            if rows[:1] != [(0, 0)] or rows[-1] != (1, 1):
                raise KeyProblem("must run from opening 0, fraction 0 to opening 1, fraction 1", "characteristic")
            if any(after[0] == before[0] or after[1] < before[1] for before, after in pairwise(rows)):
                raise KeyProblem("needs one row per opening, and a fraction that never falls", "characteristic")
        if self.set_points and self.opening and self.min_opening >= self.opening:
            raise KeyProblem(
                "is not below opening, which is as far as its set-points may open it; lower it", "min_opening"
            )
        return self.require_one("kv", "cv", "loss_coefficient")


class ClosurePoint(Table):
    deceleration: f.Deceleration
    reverse_velocity: f.Speed


class CheckValve(Placed):
    exclusive = (("kv", "cv", "loss_coefficient"),)

    kv: f.Positive | None = None
    cv: f.Positive | None = None
    loss_coefficient: f.Positive | None = None
    closure: Annotated[list[ClosurePoint], Field(min_length=1)] | None = None
    direction: Direction = "forward"

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.closure is not None:
            _require_increasing([point.deceleration for point in self.closure], "closure", "deceleration")
            if self.closure[-1].deceleration == 0:
                raise KeyProblem("needs a row with some deceleration; add one", "closure")
        return self


class Probe(Attached):
    pass
