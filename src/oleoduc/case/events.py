"""Schema of events and switches, and what an event does once its target is known."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from pydantic import Field, PlainValidator, model_validator

from oleoduc.case import fields as f
from oleoduc.case import units
from oleoduc.case.devices import Controlled
from oleoduc.case.fields import KeyProblem, Table, require_known

if TYPE_CHECKING:
    from oleoduc.case.schema import Installation

_KINDS = ("valve", "trip", "start", "station", "node", "set_point", "leak")


class TableRow(Table):
    time: f.Time
    value: Any


class Event(Table):
    """In a switch, `time` is counted from its signal."""

    exclusive = (_KINDS, ("to", "table"), ("over", "table"))

    time: f.Time = 0.0
    valve: str | None = None
    trip: str | None = None
    start: str | None = None
    station: str | None = None
    node: str | None = None
    set_point: str | None = None
    leak: str | None = None
    to: Any = None
    over: f.Time = 0.0
    table: Annotated[list[TableRow], Field(min_length=1)] | None = None

    @property
    def kind(self) -> str:
        return next(kind for kind in _KINDS if getattr(self, kind) is not None)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require_one(*_KINDS)
        has_value = self.to is not None or self.table is not None
        if self.kind == "trip" and (has_value or self.over):
            raise ValueError("a trip takes neither `to` nor `over`, as inertia sets the run-down; remove them")
        if self.kind == "start" and (has_value or not self.over):
            raise ValueError("a start takes `over`, its time to reach the station's speed, and no `to`")
        if self.kind not in ("trip", "start", "leak") and not has_value:
            raise KeyProblem("missing; give the value that it moves to (0 shuts a valve), or a table", "to")
        for row, (before, after) in enumerate(pairwise(self.table or []), start=1):
            if after.time <= before.time:
                raise KeyProblem("time must increase down the table", "table", row)
        return self


class Threshold(NamedTuple):
    value: float
    is_flow: bool


def _threshold(text: Any) -> Threshold:
    try:
        return Threshold(units.to_si(text, units.FLOW), True)
    except ValueError:
        return Threshold(units.to_gauge(text), False)


class Switch(Table):
    exclusive = (("above", "below"),)

    probe: str
    above: Annotated[Threshold | None, PlainValidator(_threshold)] = None
    below: Annotated[Threshold | None, PlainValidator(_threshold)] = None
    delay: f.Time = 0.0
    signal_delay: f.Time = 0.0
    enabled: f.Flag = True
    events: list[Event]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        return self.require_one("above", "below")

    @property
    def threshold(self) -> Threshold:
        threshold = self.above or self.below
        assert threshold is not None
        return threshold


class Move(NamedTuple):
    time: float
    to: float
    over: float


@dataclass(frozen=True)
class Action:
    kind: str
    target: str
    moves: list[Move]  # in SI, with pressures in Pa gauge
    text: str  # what it does, for the log


def resolve(event: Event, case: "Installation") -> Action:
    """Raises KeyProblem if the event does not fit the case."""
    kind = event.kind
    target = getattr(event, kind)
    if kind in ("trip", "start"):
        require_known(target, [*case.stations, *case.unit_names()], "station or unit", kind)
        if kind == "trip":
            return Action(kind, target, [Move(event.time, 0, 0)], "loses power")
        station = case.stations.get(target) or case.stations[target.rpartition("/")[0]]
        if station.arrangement is None and station.units_installed > 1:
            raise KeyProblem('its station has several units; give it an arrangement, "series" or "parallel"', kind)
        if target in case.stations and not case.stations[target].units_running:
            raise KeyProblem(f'no unit of it runs at first, so name those to start, as in "{target}/1"', kind)
        return Action(kind, target, [Move(event.time, 1, event.over)], f"starts, in {event.over:g} s")

    read = _reader(kind, target, case)

    def value(text: Any, *path: str | int) -> float:
        try:
            return read(text)
        except ValueError as error:
            raise KeyProblem(str(error), *path) from None

    if event.table is None:
        to = 1 if event.to is None else event.to
        pace = f"in {event.over:g} s" if event.over else "at once"
        return Action(kind, target, [Move(event.time, value(to, "to"), event.over)], f"goes to {to} {pace}")
    starts = [0.0, *(row.time for row in event.table)]
    moves = [
        Move(event.time + start, value(row.value, "table", number), row.time - start)
        for number, (start, row) in enumerate(zip(starts, event.table, strict=False))
    ]
    return Action(kind, target, moves, f"follows a table to {event.table[-1].value} in {starts[-1]:g} s")


def _reader(kind: str, target: str, case: "Installation") -> Callable[[Any], float]:
    """How to read the values that this target takes."""
    if kind == "set_point":
        devices: dict[str, Controlled] = {**case.stations, **case.valves}
        known = [f"{name}.{key}" for name, device in devices.items() for key in device.set_points]
        require_known(target, known, "set-point in automatic", kind)
        return _not_negative(units.FLOW) if target.endswith(".flow") else units.to_gauge
    require_known(target, getattr(case, f"{kind}s"), kind, kind)
    if kind == "station":
        return _not_negative(units.ROTATION)
    if kind != "node":
        return _share
    node = case.nodes[target]
    if node.pressure is not None:
        return units.to_gauge
    if node.head is not None:
        return lambda text: units.to_si(text, units.HEAD)
    if node.inflow is None and node.outflow is None:
        raise KeyProblem(
            "has no pressure, head, inflow or outflow to change; give it one, which may be a flow of 0", kind
        )
    return lambda text: units.to_si(text, units.FLOW)


def _share(text: Any) -> float:
    if not 0 <= (value := units.to_ratio(text)) <= 1:
        raise ValueError(f"must be an opening from 0 to 1, not {text}")
    return value


def _not_negative(kind: units.Kind) -> Callable[[Any], float]:
    def read(text: Any) -> float:
        if (value := units.to_si(text, kind)) < 0:
            raise ValueError(f"must be at least 0, not {text}")
        return value

    return read
