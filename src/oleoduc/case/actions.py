"""What an event does, once its target is known."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from oleoduc.case.quantities import context, units
from oleoduc.case.schema.events import Event
from oleoduc.case.schema.fields import KeyProblem, require_known
from oleoduc.case.schema.installation import Installation
from oleoduc.case.schema.placed import Controlled
from oleoduc.case.schema.stations import Station
from oleoduc.messages import Message, amount, message_of, say


class Move(NamedTuple):
    time: float
    to: float
    over: float


@dataclass(frozen=True)
class Action:
    kind: str
    target: str
    moves: list[Move]  # in SI, with pressures in Pa gauge
    text: Message  # what it does, for the log
    # If not 0, the time for each unit of travel. The move's `over` is then that from the value in the case.
    pace: float = 0.0
    missing_time: str = ""  # the key that would give it a pace, if it has no time and its device needs some

    @property
    def goal(self) -> float:
        """Where it ends, or NaN if it goes both ways."""
        steps = [after.to - before.to for before, after in pairwise(self.moves)]
        return math.nan if min(steps, default=0) < 0 < max(steps, default=0) else self.moves[-1].to

    @property
    def lasts(self) -> float:
        """Until it gets there."""
        last = next((move for move in self.moves if move.to == self.goal), self.moves[-1])
        return last.time + last.over - self.moves[0].time


class _Drive(NamedTuple):
    """What moves a target, as the case states it."""

    key: str
    time: float | None  # for its whole travel
    travel: float = 0.0  # 0 if any move takes that time
    start: float = 0.0


def resolve(event: Event, case: Installation, assumed_time: float = 0) -> Action:
    """Raises KeyProblem if the event does not fit the case. `assumed_time` stands in for any `missing_time`."""
    kind = event.kind
    target = getattr(event, kind)
    if kind in ("trip", "start") and target not in case.stations and target in (*case.heaters, *case.drag_reducers):
        is_on = kind == "start"
        return Action(kind, target, [Move(event.time, is_on, 0)], say("starts again") if is_on else say("stops"))
    if kind in ("trip", "start"):
        require_known(target, [*case.stations, *case.unit_names()], "station_or_unit", kind)
        if kind == "trip":
            return Action(kind, target, [Move(event.time, 0, 0)], say("loses power"))
        station = case.stations.get(target) or case.stations[target.rpartition("/")[0]]
        if station.arrangement is None and station.units_installed > 1:
            raise KeyProblem(say('its station has several units; give it an arrangement, "series" or "parallel"'), kind)
        if target in case.stations and not case.stations[target].units_running:
            raise KeyProblem(
                say('no unit of it runs at first, so name those to start, as in "{target}/1"', target=target), kind
            )
        if not (over := station.start_time if event.over is None else event.over):
            _require_motors(case, station, target)
            return Action(kind, target, [Move(event.time, 1, 0)], say("starts on its motor's torque"))
        return Action(kind, target, [Move(event.time, 1, over)], say("starts, in {time:g} s", time=over))

    read = _reader(kind, target, case)

    def value(text: Any, *path: str | int) -> float:
        try:
            # As a case is loaded there is a context already, and its fluid may be faulty.
            around = context.current() or context.Context(context.Liquid(case.fluid.density, case.fluid.temperature))
            with context.reading(around):
                return read(text)
        except ValueError as error:
            raise KeyProblem(message_of(error), *path) from None

    if event.table is None:
        to = 1 if event.to is None else event.to
        decimals = str(to).partition(".")[2]  # as it was typed, but with the language's decimal mark
        shown = amount(to, f".{len(decimals)}f") if isinstance(to, float) and decimals.isdigit() else str(to)
        return _ramp(event, case, value(to, "to"), shown, assumed_time)
    starts = [0.0, *(row.time for row in event.table)]
    moves = [
        Move(event.time + start, value(row.value, "table", number), row.time - start)
        for number, (start, row) in enumerate(zip(starts, event.table, strict=False))
    ]
    return Action(
        kind,
        target,
        moves,
        say("follows a table to {to} in {time:g} s", to=str(event.table[-1].value), time=starts[-1]),
    )


def _ramp(event: Event, case: Installation, to: float, shown: str, assumed_time: float) -> Action:
    target, over, pace, missing = getattr(event, event.kind), event.over or 0.0, 0.0, ""
    if event.over is None and (drive := _drive(event.kind, target, to, case)):
        over, missing = (assumed_time, drive.key) if drive.time is None else (drive.time, "")
        pace = over / drive.travel if drive.travel else 0.0
    if pace and drive:
        text = say("goes to {to} at its own pace of {time:g} s for a full stroke", to=shown, time=over)
        over = pace * (abs(to - drive.start) or drive.travel)
    elif over:
        text = say("goes to {to} in {time:g} s", to=shown, time=over)
    else:
        text = say("goes to {to} at once", to=shown)
    return Action(event.kind, target, [Move(event.time, to, over)], text, pace, missing)


def _drive(kind: str, target: str, to: float, case: Installation) -> _Drive | None:
    """None for what may well change at once, such as a set-point."""
    if kind == "valve" and target in case.valves:
        valve = case.valves[target]
        return _Drive(f"valves.{target}.stroke_time", valve.stroke_time, 1, valve.opening)
    if kind == "valve":
        name = target.rpartition(".")[0]
        return _Drive(f"stations.{name}.stroke_time", case.stations[name].stroke_time, 1, 1)
    if kind == "station":
        station = case.stations[target]
        rated = case.pumps[station.unit_types[0]].speed if station.unit_types[0] in case.pumps else 0.0
        # With a throttle, the stroke time is that valve's.
        key, time = (f"stations.{target}.stroke_time", station.stroke_time)
        return _Drive(*(("over", None) if station.throttle_kv else (key, time)), rated, station.speed or rated)
    if kind == "node":
        node = case.nodes[target]
        if (flow := node.outflow if node.inflow is None else node.inflow) is None:
            return _Drive("over", None)
        return _Drive(f"nodes.{target}.stop_time", node.stop_time, abs(flow), flow)
    if kind == "relief":
        relief = case.reliefs[target]
        return _Drive("", relief.opening_time if to else relief.closing_time, 1)
    return None


def _require_motors(case: Installation, station: Station, target: str) -> None:
    numbers = station.running_numbers if target in case.stations else [int(target.rpartition("/")[2]) - 1]
    for name in (name for number, name in enumerate(station.unit_types) if number in numbers):
        if name in case.pumps and case.pumps[name].motor is None:
            raise ValueError(
                say(
                    "a start takes `over`, its time to reach the station's speed; add it, or give {key}",
                    key=f"pumps.{name}.motor",
                )
            )


def _reader(kind: str, target: str, case: Installation) -> Callable[[Any], float]:
    """How to read the values that this target takes."""
    if kind == "set_point":
        devices: dict[str, Controlled] = {**case.stations, **case.valves}
        known = [f"{name}.{key}" for name, device in devices.items() for key in device.set_points]
        require_known(target, known, "set_point", kind)
        return _not_negative(units.FLOW) if target.endswith(".flow") else units.to_gauge
    if kind == "valve" and target in case.reliefs and target not in case.valves:
        raise KeyProblem(
            say('"{name}" is a relief valve; write relief = "{name}" to force its lift', name=target), kind
        )
    require_known(target, case.valve_names() if kind == "valve" else getattr(case, f"{kind}s"), kind, kind)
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
            say('has no pressure, head, inflow or outflow to change; give the node one, as in outflow = "0 m3/h"'), kind
        )
    return lambda text: units.to_si(text, units.FLOW)


def _share(text: Any) -> float:
    if not 0 <= (value := units.to_ratio(text)) <= 1:
        raise ValueError(say("must be an opening from 0 to 1, not {given}", given=str(text)))
    return value


def _not_negative(kind: units.Kind) -> Callable[[Any], float]:
    def read(text: Any) -> float:
        if (value := units.to_si(text, kind)) < 0:
            raise ValueError(say("must be at least {bound}, not {given}", bound="0", given=str(text)))
        return value

    return read
