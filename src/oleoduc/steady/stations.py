"""A station's steady law, what each of its units does, and the warnings on that."""

from collections.abc import Iterator
from typing import NamedTuple

from oleoduc.messages import Message, say
from oleoduc.network.devices import Station, Unit
from oleoduc.physics.parallel_pumps import branch, share

_TRICKLE = 1e-9  # m3/s


class UnitDuty(NamedTuple):
    delivered: float
    flow: float  # through the pump, with what it recycles
    head: float
    power: float


def rated_flow(station: Station, setting: float | None = None) -> float:
    setting = station.setting if setting is None else setting
    counts = station.running_units or {station.units[0]: 1}
    pumps = [(1 if station.in_series else count, unit.pump(setting)) for unit, count in counts.items()]
    flows = [count * pump.rated_flow * (setting * pump.rated_speed) / pump.rated_speed for count, pump in pumps]
    return min(flows) if station.in_series else sum(flows)


def _head(station: Station, unit: Unit, setting: float, delivered: float) -> float:
    return float(unit.design.head_at(unit.speed(setting), max(delivered, station.least_flow(unit, setting))))


def _shared(station: Station, setting: float, flow: float) -> tuple[float, dict[Unit, float]]:
    """The head of the pumps as they deliver `flow` together, and what one unit of each kind delivers."""
    counts = station.running_units
    if station.in_series or not counts:
        head = sum(count * _head(station, unit, setting, flow) for unit, count in counts.items())
        return head, dict.fromkeys(counts, flow)
    if len(counts) == 1:
        ((unit, count),) = counts.items()
        return _head(station, unit, setting, flow / count), {unit: flow / count}
    laws = {
        unit: branch(unit.pump(setting), unit.speed(setting), count, station.least_flow(unit, setting))
        for unit, count in counts.items()
    }
    units = sorted(laws, key=lambda unit: -laws[unit](0))
    head, flows = share([laws[unit] for unit in units], float(flow), station.check_valve, rated_flow(station, setting))
    return head, {unit: each / counts[unit] for unit, each in zip(units, flows, strict=True)}


def station_head(station: Station, setting: float, flow: float) -> float:
    if station.running == 0:
        return 0.0
    head = _shared(station, setting, max(flow, 0))[0]
    if flow < 0:  # never a solution that is returned, so any steep rise will do to find out that it would happen
        return head * (1 - 10 * flow / rated_flow(station))
    return max(head, 0) if station.bypass else head


def unit_duties(station: Station, flow: float) -> dict[Unit, UnitDuty]:
    """Of each kind of unit that runs. What exceeds their flow at zero head takes the bypass."""
    setting, low, high = station.setting, 0.0, max(flow, 0)
    if station.bypass and _shared(station, setting, high)[0] < 0:
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if _shared(station, setting, middle)[0] > 0 else (low, middle)
    duties = {}
    for unit, delivered in _shared(station, setting, high)[1].items():
        speed, own = unit.speed(setting), max(delivered, station.least_flow(unit, setting))
        power = speed * float(unit.design.torque_at(speed, own))
        duties[unit] = UnitDuty(delivered, own, _head(station, unit, setting, delivered), power)
    return duties


def shaft_power(station: Station, flow: float) -> float:
    return sum(station.running_units[unit] * duty.power for unit, duty in unit_duties(station, flow).items())


def station_warnings(station: Station, flow: float) -> Iterator[Message]:
    duties = unit_duties(station, flow)
    if station.running and flow <= _TRICKLE:
        yield say("Station {station} runs against a closed line, with no flow.", station=station.name)
    if not station.has_like_units or station.recycle_time is not None:
        yield from _unit_warnings(station, flow, duties)
        return
    for unit, duty in duties.items():
        if outside := _outside_curve(station, unit, duty):
            yield say(
                "Station {station}: each unit passes {flow:.0f m3/h}, outside its curve ({least:.0f (m3/h)} to "
                "{most:.0f m3/h} at this speed), so its head and power are extrapolated.",
                station=station.name,
                **outside,
            )


def _outside_curve(station: Station, unit: Unit, duty: UnitDuty) -> dict[str, float]:
    pump = unit.pump(station.setting)
    least, most = (known * pump.rated_flow * station.setting for known in pump.known_flows)
    is_outside = duty.flow > _TRICKLE and least < most and not least <= duty.flow <= most
    return {"flow": duty.flow, "least": least, "most": most} if is_outside else {}


def _unit_warnings(station: Station, flow: float, duties: dict[Unit, UnitDuty]) -> Iterator[Message]:
    across = station_head(station, station.setting, max(flow, 0))
    for number in station.running_numbers:
        name, unit = station.unit_names[number], station.units[number]
        duty = duties[unit]
        if duty.delivered == 0 and flow > _TRICKLE:
            yield say(
                "Unit {name} is too weak to open its check valve: it gives {head:.1f m} against {across:.1f m}, and "
                "delivers nothing. Stop it, or lower the head of the others.",
                name=name,
                head=duty.head,
                across=across,
            )
        if duty.flow > duty.delivered:
            yield say(
                "Unit {name} is under its least flow, and recycles {flow:.4g m3/h}.",
                name=name,
                flow=duty.flow - duty.delivered,
            )
        if duty.flow < -_TRICKLE:
            yield say(
                "Unit {name} is too weak and has no check valve, so {flow:.4g m3/h} flows back through it.",
                name=name,
                flow=-duty.flow,
            )
        elif station.in_series and duty.head < 0:
            yield say("Unit {name} is too small for the flow, and loses {head:.1f m}.", name=name, head=-duty.head)
        elif outside := _outside_curve(station, unit, duty):
            yield say(
                "Unit {name} passes {flow:.0f m3/h}, outside its curve ({least:.0f (m3/h)} to {most:.0f m3/h} at this "
                "speed), so its head and power are extrapolated.",
                name=name,
                **outside,
            )
