"""Schema of events and switches."""

from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, PlainValidator, model_validator

from oleoduc.case.quantities import units
from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import KeyProblem, Table
from oleoduc.case.schema.kind import Declared, Kind
from oleoduc.messages import say

_KINDS = ("valve", "trip", "start", "station", "node", "set_point", "leak")


class TableRow(Table):
    time: f.Time
    value: Any


class Event(Table):
    """In a switch, `time` is counted from its signal."""

    exclusive = (_KINDS, ("to", "table", "follow"), ("over", "table", "follow"))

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
    follow: str | None = None  # a column of the scenario's record, which the scenario turns into `table`

    @property
    def kind(self) -> str:
        return next(kind for kind in _KINDS if getattr(self, kind) is not None)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require_one(*_KINDS)
        if self.follow is not None and self.kind not in ("node", "set_point"):
            raise ValueError(say("only a node or a set-point can follow a record; give this event `to` or `table`"))
        has_value = self.to is not None or self.follow is not None or self.table is not None
        if self.kind == "trip" and (has_value or self.over):
            raise ValueError(say("a trip takes neither `to` nor `over`, as inertia sets the run-down; remove them"))
        if self.kind == "start" and (has_value or not self.over):
            raise ValueError(say("a start takes `over`, its time to reach the station's speed, and no `to`"))
        if self.kind not in ("trip", "start", "leak") and not has_value:
            raise KeyProblem(say("missing; give the value that it moves to (0 shuts a valve), or a table"), "to")
        for row, (before, after) in enumerate(pairwise(self.table or []), start=1):
            if after.time <= before.time:
                raise KeyProblem(say("time must increase down the table"), "table", row)
        return self


class Threshold(NamedTuple):
    value: float
    is_flow: bool


def _threshold(text: Any) -> Threshold:
    try:
        return Threshold(units.to_si(text, units.FLOW), True)
    except ValueError:
        return Threshold(units.to_gauge(text), False)


class Switch(Declared):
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
        for row, event in enumerate(getattr(self, "events", ())):
            if getattr(event, "follow", None) is not None:
                raise KeyProblem(say("a switch has no record to follow; move this event to a scenario"), "events", row)
        return self.require_one("above", "below")

    @property
    def threshold(self) -> Threshold:
        threshold = self.above or self.below
        assert threshold is not None
        return threshold

    kind = Kind(
        "switch",
        say("switch"),
        probes=(),
        protects=True,
        symbol=None,
        variables={
            "switch": ("1", "switch"),
            "switch_probe": ("1", "probe that the switch reads"),
            "switch_above": ("1", "whether it fires above its setting, and not below"),
            "switch_steady_pressure": ("Pa", "steady gauge pressure at a pressure switch"),
            "switch_set_pressure": ("Pa", "setting of a pressure switch, gauge"),
            "switch_steady_flow": ("m3/s", "steady flow at a flow switch"),
            "switch_set_flow": ("m3/s", "setting of a flow switch"),
        },
    )
