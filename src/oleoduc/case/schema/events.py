"""Schema of events."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import KeyProblem, Table
from oleoduc.messages import say

_KINDS = ("valve", "trip", "start", "station", "node", "set_point", "leak", "relief")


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
    relief: str | None = None
    to: Any = None
    over: f.Time | None = None  # with none, at the pace that the case states for its device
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
        if self.kind == "start" and has_value:
            raise ValueError(say("a start takes `over`, its time to reach the station's speed, and no `to`"))
        if self.kind not in ("trip", "start", "leak") and not has_value:
            raise KeyProblem(say("missing; give the value that it moves to (0 shuts a valve), or a table"), "to")
        for row, (before, after) in enumerate(pairwise(self.table or []), start=1):
            if after.time <= before.time:
                raise KeyProblem(say("time must increase down the table"), "table", row)
        return self
