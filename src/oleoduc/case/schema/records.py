"""Schema of a scenario's record: what was measured during the event that it describes."""

import datetime
from collections import defaultdict
from contextlib import suppress
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from oleoduc.case.quantities import units
from oleoduc.case.schema import fields as f
from oleoduc.case.schema.events import Event, TableRow
from oleoduc.case.schema.fields import KeyProblem, Table
from oleoduc.case.series import LONG_GAP, Series
from oleoduc.messages import message_of, say
from oleoduc.physics.constants import ATMOSPHERE

FLOW_ENDING = ".flow"  # of a column's name, for a place whose pressure is recorded too
_Moment = float | datetime.datetime


class Sample(Table):
    """One row. Its other keys are named after places of the case, so `Recorded` reads the values."""

    model_config = ConfigDict(extra="allow")

    time: Any = None
    date: Any = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        return data


class RecordRow(Table):
    """A row of a record's file. Each case has its own kind, with a key for each of its places."""


def reading(text: Any) -> tuple[float, bool]:
    """In SI, and whether it is a flow. A transducer's error may take a pressure below a perfect vacuum.

    >>> reading("3600 m3/h")[1], reading("2 bar"), reading("-0.1 bara")
    (True, (200000.0, False), (-111325.0, False))
    """
    if units.is_of_kind(text, units.FLOW):
        return units.to_si(text, units.FLOW), True
    if isinstance(text, str) and text.startswith("-"):
        with suppress(ValueError):
            zero = units.to_gauge(f"0 {text.partition(' ')[2]}")
            if (pressure := 2 * zero - units.to_gauge(text[1:])) > -2 * ATMOSPHERE:
                return pressure, False
    return units.to_gauge(text), False


class Recorded(Table):
    """The part of a scenario that ties it to a record."""

    events: list[Event] = Field(default_factory=list)
    record: Annotated[list[Sample], Field(min_length=2)] | None = None
    record_start: str | None = None
    clock_error: f.Time | None = None

    @cached_property
    def series(self) -> dict[str, Series]:
        """The record's columns, on the scenario's clock."""
        times, columns = self._times(), defaultdict(list)
        for row, sample in enumerate(self.record or ()):
            for name, text in (sample.model_extra or {}).items():
                try:
                    columns[name].append((row, *reading(text)))
                except ValueError as error:
                    raise KeyProblem(message_of(error), "record", row, name) from None
        if self.record and not columns:
            raise KeyProblem(say("has no readings; add a column named after a probe"), "record")
        return {name: _series(name, cells, times) for name, cells in columns.items()}

    @property
    def followed(self) -> set[str]:
        """The columns that drive a boundary."""
        return {event.follow for event in self.events if event.follow is not None}

    @model_validator(mode="after")
    def _follows_its_record(self) -> Self:
        following = [row for row, event in enumerate(self.events) if getattr(event, "follow", None) is not None]
        for row in following:  # a check of events passes over one that lacks its table, should the record be faulty
            self.events[row] = self.events[row].model_copy()
            vars(self.events[row]).pop("table", None)
        for key in ("record_start", "clock_error"):
            if self.record is None and getattr(self, key) is not None:
                raise KeyProblem(say("needs a record; add one, or remove this"), key)
        series = self.series
        for row in following:
            event = self.events[row]
            if event.follow not in series:
                hint = f.suggestion(str(event.follow), series)
                cause = say(
                    'the scenario has no record with a column "{name}"; {hint}', name=str(event.follow), hint=hint
                )
                raise KeyProblem(cause, "events", row, "follow")
            self.events[row] = event.model_copy(update={"table": self._table(str(event.follow), event.time, row)})
        return self

    def _table(self, name: str, start: float, event: int) -> list[TableRow]:
        series, samples = self.series[name], self.record or []
        times, firsts = np.unique(series.time, return_index=True)
        if times[-1] <= start:
            cause = say("the record ends at {end:g} s, before this event; check record_start", end=times[-1])
            raise KeyProblem(cause, "events", event, "follow")
        for first, last in series.gaps(start, times[-1], LONG_GAP):
            cause = say(
                "the record has a gap from {first:g} to {last:g} s, and a straight line across it could hide a surge; "
                "fill the gap, or check record_start",
                first=first,
                last=last,
            )
            raise KeyProblem(cause, "events", event, "follow")
        return [
            TableRow.model_construct(time=time - start, value=(samples[row].model_extra or {})[name])
            for time, row in zip(times.tolist(), series.rows[firsts].tolist(), strict=True)
            if time > start
        ]

    def _times(self) -> np.ndarray:
        moments = []
        for row, sample in enumerate(self.record or ()):
            try:
                moments.append(_moment_of(sample))
            except ValueError as error:
                raise KeyProblem(message_of(error), "record", row) from None
        if not moments:
            return np.empty(0)
        first = moments[0]
        try:
            start = _moment(self.record_start) if self.record_start else 0.0 if isinstance(first, float) else first
            origin = _since(start, first)
        except ValueError as error:
            raise KeyProblem(message_of(error), "record_start") from None
        times = np.empty(len(moments))
        for row, moment in enumerate(moments):
            try:
                times[row] = _since(moment, first)
            except ValueError as error:
                raise KeyProblem(message_of(error), "record", row) from None
            if row and times[row] < times[row - 1]:
                raise KeyProblem(say("time goes back here; sort the rows, earliest first"), "record", row)
        return (times - origin).round(9)


def _series(name: str, cells: list[tuple[int, float, bool]], times: np.ndarray) -> Series:
    rows, values, are_flows = map(np.array, zip(*cells, strict=True))
    is_flow = bool(are_flows[0])
    for row in rows[are_flows != is_flow].tolist():
        raise KeyProblem(say("mixes pressures and flows; give each its own column"), "record", row, name)
    if np.ptp(times[rows]) == 0:
        raise KeyProblem(say("is read at one time only; give more readings, or none"), "record", int(rows[0]), name)
    return Series(name.removesuffix(FLOW_ENDING) if is_flow else name, is_flow, times[rows], values, rows)


def _moment_of(sample: Sample) -> _Moment:
    given = [_moment(text) for text in (sample.date, sample.time) if text is not None]
    if not given:
        raise ValueError(say('has no time; give each row one, in a column headed "time" or "date"'))
    if isinstance(given[0], datetime.datetime) and isinstance(given[-1], float) and given[0].time() == datetime.time():
        return given[0] + datetime.timedelta(seconds=given[-1])  # a day, and a time of day
    return given[-1]


def _moment(text: Any) -> _Moment:
    """Seconds, a time of day as seconds, or a date with its time."""
    if isinstance(text, str) and ":" in text and "-" not in text:
        with suppress(ValueError):
            clock = datetime.time.fromisoformat(text)
            return 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6
    elif isinstance(text, str) and text[4:5] == "-":
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(text)
    return units.to_si(text, units.TIME)


def _since(moment: _Moment, first: _Moment) -> float:
    """A date without a time zone is taken to have that of the other."""
    if isinstance(moment, float) and isinstance(first, float):
        return moment - first
    if isinstance(moment, datetime.datetime) and isinstance(first, datetime.datetime):
        zone = first.tzinfo or moment.tzinfo
        return (moment.replace(tzinfo=moment.tzinfo or zone) - first.replace(tzinfo=zone)).total_seconds()
    raise ValueError(say("must be written as the record's first time is: with a date, or without"))
