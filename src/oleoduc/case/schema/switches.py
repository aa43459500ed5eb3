"""Schema of switches: the conditions that they watch, their vote, and the events that they set off."""

from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, PlainValidator, model_validator

from oleoduc.case.quantities import units
from oleoduc.case.schema import fields as f
from oleoduc.case.schema.events import Event
from oleoduc.case.schema.fields import KeyProblem, Table
from oleoduc.case.schema.kind import Declared, Kind
from oleoduc.messages import Message, amount, say

PRESSURE_RATE = units.Kind(say("a rate of change of pressure"), "Pa/s", "2 bar/s")
_MOST_CONDITIONS = 50  # the engine keeps those that held as the bits of a float
_PUMP_STATES = ("stopped", "running")
# What each source can be compared with, by its SI unit.
_READS = {"probe": ("Pa", "m3/s", "Pa/s"), "valve": ("1",), "relief": ("m3/s",), "tank": ("m3",)}
_WANTED = {
    "probe": say('must be a pressure, a flow or a rate of rise with its unit, such as "55 bar" or "2 bar/s"'),
    "valve": say("must be an opening from 0 to 1, such as 0.8"),
    "relief": say('must be a flow with its unit, such as "30 m3/h"'),
    "tank": say('must be a volume with its unit, such as "50 m3"'),
}


class Threshold(NamedTuple):
    value: float
    units: str


def shown(value: float, unit: str, digits: str = "g") -> Message:
    """A reading or a setting, from its SI unit."""
    if unit == "Pa/s":
        return say("{pressure}/s", pressure=amount(value, f"{digits} bar"))
    return amount(value, digits + {"Pa": " bar", "m3/s": " m3/h", "m3": " m3", "1": ""}[unit])


def _threshold(text: Any) -> Threshold:
    for kind, unit in ((units.FLOW, "m3/s"), (PRESSURE_RATE, "Pa/s"), (units.VOLUME, "m3")):
        if units.is_of_kind(text, kind):
            return Threshold(units.to_si(text, kind), unit)
    try:
        return Threshold(units.to_ratio(text), "1")
    except ValueError:
        return Threshold(units.to_gauge(text), "Pa")


Setting = Annotated[Threshold | None, PlainValidator(_threshold)]


def _require_fit(source: str, above: Threshold | None, below: Threshold | None) -> None:
    if (threshold := above or below) is None:
        raise ValueError(say("needs {keys}; add one", keys=say("{others} or {last}", others="above", last="below")))
    key = "below" if above is None else "above"
    if threshold.units not in _READS[source] or (source == "valve" and not 0 <= threshold.value <= 1):
        raise KeyProblem(_WANTED[source], key)
    if source == "valve" and threshold.value == (1 if key == "above" else 0):
        cause = say("can never hold, as an opening stays between 0 and 1; give 0.01 for shut, or 0.99 for open")
        raise KeyProblem(cause, key)


class Condition(Table):
    exclusive = ((*_READS, *_PUMP_STATES), ("above", "below", *_PUMP_STATES))

    probe: str | None = None
    valve: str | None = None
    relief: str | None = None
    tank: str | None = None
    stopped: str | None = None
    running: str | None = None
    above: Setting = None
    below: Setting = None
    lag: f.PositiveTime = 1.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require_one(*_READS, *_PUMP_STATES)
        if self.source in _READS:
            _require_fit(self.source, self.above, self.below)
        if "lag" in self.model_fields_set and self.threshold.units != "Pa/s":
            raise KeyProblem(say("applies only to a rate of rise; remove it, or give the switch a delay"), "lag")
        return self

    @cached_property
    def source(self) -> str:
        return next((key for key in (*_READS, *_PUMP_STATES) if getattr(self, key) is not None), "probe")

    @property
    def watched(self) -> str:
        return getattr(self, self.source)

    @property
    def threshold(self) -> Threshold:
        """A pump's state is read as the number of its motors that have power."""
        return self.above or self.below or Threshold(0.5, "1")

    @property
    def sense(self) -> int:
        """1 if it holds above its threshold, and -1 if below."""
        return -1 if self.below or self.stopped is not None else 1

    @cached_property
    def text(self) -> Message:
        name, limit = self.watched, shown(*self.threshold)
        if self.source in _PUMP_STATES:
            return say("{name} running", name=name) if self.sense > 0 else say("{name} stopped", name=name)
        subject = {
            "valve": say("the opening of {name}", name=name),
            "relief": say("the flow of {name}", name=name),
            "tank": say("the contents of tank {name}", name=name),
        }.get(self.source, name)
        if self.sense > 0:
            return say("{probe} above {limit}", probe=subject, limit=limit)
        return say("{probe} below {limit}", probe=subject, limit=limit)


class Switch(Declared):
    exclusive = (("probe", "when"), ("above", "below", "when"))

    probe: str | None = None
    above: Setting = None
    below: Setting = None
    when: Annotated[list[Condition], Field(min_length=1, max_length=_MOST_CONDITIONS)] | None = None
    votes: f.Count | None = None
    delay: f.Time = 0.0
    signal_delay: f.Time = 0.0
    rearm_after: f.Time | None = None
    enabled: f.Flag = True
    events: list[Event]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for row, event in enumerate(getattr(self, "events", ())):
            if getattr(event, "follow", None) is not None:
                raise KeyProblem(say("a switch has no record to follow; move this event to a scenario"), "events", row)
        self.require_one("probe", "when")
        if self.when is None:
            _require_fit("probe", self.above, self.below)
        if self.needed > len(self.conditions):
            cause = say(
                "is more than its {count} conditions, so it could never fire; lower it", count=len(self.conditions)
            )
            raise KeyProblem(cause, "votes")
        return self

    @cached_property
    def conditions(self) -> list[Condition]:
        own = Condition.model_construct(probe=self.probe, above=self.above, below=self.below)
        return self.when or ([] if self.probe is None else [own])

    @property
    def is_instant(self) -> bool:
        """The case states no time between its condition and one of its events."""
        return not {"delay", "signal_delay"} & self.model_fields_set and any(not event.time for event in self.events)

    @property
    def needed(self) -> int:
        return self.votes or len(self.conditions)

    kind = Kind(
        "switch",
        say("switch"),
        probes=(),
        protects=True,
        symbol=None,
        variables={
            "switch": ("1", "switch"),
            "switch_votes": ("1", "how many of its conditions must hold"),
            "switch_delay": ("s", "how long they must hold"),
            "switch_rearm_after": ("s", "how long they must be clear before it can fire again"),
            "condition_switch": ("1", "switch that the condition belongs to"),
            "condition_text": ("1", "the condition in words"),
            "condition_source": ("1", "what it watches: probe, valve, relief, tank, stopped or running"),
            "condition_device": ("1", "name of what it watches"),
            "condition_units": ("1", "SI unit of its setting and readings; pressures are gauge"),
            "condition_sense": ("1", "1 if it holds above its setting, and -1 if below"),
            "condition_setting": ("1", "its setting, in condition_units"),
            "condition_steady": ("1", "its steady reading, in condition_units"),
            "condition_extreme": ("1", "its farthest reading in the direction of its sense, in condition_units"),
            "effect_switch": ("1", "switch that the event belongs to"),
            "effect_device": ("1", "what the event acts on"),
            "effect_text": ("1", "what the event does"),
            "effect_time": ("s", "time from the switch's firing to the event"),
        },
    )
