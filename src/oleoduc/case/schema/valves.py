"""Valves and check valves."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import KeyProblem, Table, suggestion
from oleoduc.case.schema.kind import Kind, Symbol, Trace
from oleoduc.case.schema.placed import Controlled, Direction, Placed
from oleoduc.messages import message_of, say
from oleoduc.physics.valve import CHARACTERISTICS


class CharacteristicPoint(Table):
    opening: f.Share
    fraction: f.Share


def _name_or_table(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if not isinstance(value, str):
        return handler(value)
    name = value.strip().lower().replace("-", "_").replace(" ", "_")
    if name not in CHARACTERISTICS:
        raise ValueError(
            say('unknown characteristic "{value}"; {hint}', value=value, hint=suggestion(value, CHARACTERISTICS))
        )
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
                raise KeyProblem(say("must run from opening 0, fraction 0 to opening 1, fraction 1"), "characteristic")
            if any(after[0] == before[0] or after[1] < before[1] for before, after in pairwise(rows)):
                raise KeyProblem(say("needs one row per opening, and a fraction that never falls"), "characteristic")
        if self.set_points and self.opening and self.min_opening >= self.opening:
            raise KeyProblem(
                say("is not below opening, which is as far as its set-points may open it; lower it"), "min_opening"
            )
        return self.require_one("kv", "cv", "loss_coefficient")

    kind = Kind(
        "valve",
        say("valve"),
        probes=(".upstream", ".downstream"),
        protects=False,
        symbol=Symbol("X", "white"),
        traces=(Trace("devices", "valve_opening", say("Opening")),),
        variables={
            "valve": ("1", "valve"),
            "valve_opening": ("1", "opening"),
        },
    )


class ClosurePoint(Table):
    deceleration: f.Deceleration
    reverse_velocity: f.Speed


def _in_order(rows: list[ClosurePoint]) -> list[ClosurePoint]:
    try:
        f.require_increasing([point.deceleration for point in rows], "closure", "deceleration")
    except KeyProblem as problem:  # its place is under this key already
        raise KeyProblem(message_of(problem), *problem.path[1:]) from None
    if rows[-1].deceleration == 0:
        raise ValueError(say("needs a row with some deceleration; add one"))
    return rows


Closure = Annotated[list[ClosurePoint], Field(min_length=1), AfterValidator(_in_order)]


class CheckValve(Placed):
    exclusive = (("kv", "cv", "loss_coefficient"),)

    kv: f.Positive | None = None
    cv: f.Positive | None = None
    loss_coefficient: f.Positive | None = None
    closure: Closure | None = None
    direction: Direction = "forward"

    kind = Kind(
        "check valve",
        say("check valve"),
        probes=(".upstream", ".downstream"),
        protects=False,
        symbol=Symbol(">", "white"),
    )
