"""What an event does, once its target is known."""

from collections.abc import Callable
from dataclasses import dataclass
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


def resolve(event: Event, case: Installation) -> Action:
    """Raises KeyProblem if the event does not fit the case."""
    kind = event.kind
    target = getattr(event, kind)
    if kind == "trip" and target not in case.stations and target in (*case.heaters, *case.drag_reducers):
        return Action(kind, target, [Move(event.time, 0, 0)], say("stops"))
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
        if not event.over:
            _require_motors(case, station, target)
            return Action(kind, target, [Move(event.time, 1, 0)], say("starts on its motor's torque"))
        return Action(kind, target, [Move(event.time, 1, event.over)], say("starts, in {time:g} s", time=event.over))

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
        text = say("goes to {to} at once", to=shown)
        if event.over:
            text = say("goes to {to} in {time:g} s", to=shown, time=event.over)
        return Action(kind, target, [Move(event.time, value(to, "to"), event.over)], text)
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
