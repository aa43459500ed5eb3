"""The steady variables of pump units and of their casings, with the limits that the case sets on them."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from oleoduc.case.schema.installation import Installation
from oleoduc.network.devices import Places, Station, Unit
from oleoduc.network.model import Network
from oleoduc.physics.constants import RPM
from oleoduc.results.variables import Variables, along, names
from oleoduc.steady.solver import SteadyState
from oleoduc.steady.stations import unit_duties

_END_OF_CURVE = 1.01  # of its last flow: so little further, no estimate of the head can be far out


class _Running(NamedTuple):
    """The defaults are those of a unit that is stopped."""

    speed: float = 0.0
    delivered: float = 0.0
    flow: float = 0.0
    head: float = 0.0
    power: float = 0.0
    power_error: float = 0.0
    available: float = np.nan
    required: float = np.nan
    most_required: float = np.nan
    run_out: bool = False


def all_units(network: Network) -> list[tuple[Station, int]]:
    """In the order of the dimension `pump`."""
    return [(station, number) for station in network.stations for number in range(station.installed)]


def has_recycle(network: Network) -> bool:
    return any(station.recycle_time is not None for station in network.stations)


def discharge_node(network: Network, station: Station) -> int:
    """After its throttle, if it has one."""
    node = network.probe(f"{station.name}.discharge").node
    assert node is not None
    return node


def is_past_curve(unit: Unit, share_of_rated_flow: float) -> bool:
    return bool(share_of_rated_flow > unit.design.known_flows[1] * _END_OF_CURVE)


def _running(network: Network, state: SteadyState, station: Station) -> list[_Running]:
    rows, duties = [_Running()] * station.installed, unit_duties(station, state.device_flow[station])
    available = network.fill.head_over_boiling(station.place, state.pressure[station.start])
    for number in station.running_numbers:
        unit = station.units[number]
        speed, duty, pump = unit.speed(station.setting), duties[unit], unit.design
        rows[number] = _Running(
            speed / RPM,
            *duty,
            power_error=pump.power_error_at(speed, duty.flow),
            available=available,
            required=pump.npshr_at(speed, duty.flow),
            most_required=pump.most_npshr_at(speed, duty.flow),
            run_out=speed > 0 and is_past_curve(unit, pump.share_of_rated_flow(speed, duty.flow)),
        )
        available += duty.head * station.in_series
    return rows


def pump_variables(case: Installation, network: Network, state: SteadyState) -> Variables:
    units = all_units(network)
    rows = [row for station in network.stations for row in _running(network, state, station)]
    columns = dict(zip(_Running._fields, np.array(rows).reshape(-1, len(_Running._fields)).T, strict=True))
    speed, flow, head, power, available = (columns[key] for key in ("speed", "flow", "head", "power", "available"))
    places = Places.of([station.place for station, _ in units])
    liquid = network.fill.liquid_at(places)
    weight = liquid.weight * liquid.swell  # of a unit of the flow as it is counted
    discharges = [discharge_node(network, station) for station, _ in units]
    return _limits(case, units) | along(
        "pump",
        pump=names([station.unit_names[number] for station, number in units]),
        pump_line=names([station.place.line for station, _ in units]),
        pump_chainage=[station.place.chainage for station, _ in units],
        pump_running=speed > 0,
        pump_speed=speed,
        pump_flow=flow,
        **({"pump_recycle_flow": flow - columns["delivered"]} if has_recycle(network) else {}),
        pump_head=head,
        pump_power=power,
        pump_power_error=columns["power_error"],
        pump_efficiency=np.divide(weight * flow * head, power, out=np.zeros(len(units)), where=power > 0),
        pump_suction=network.fill.gauge(places, state.pressure[[station.start for station, _ in units]]),
        pump_discharge=network.fill.gauge(places, state.pressure[discharges]),
        pump_run_out=columns["run_out"] > 0,
        npsh_available=available,
        npsh_required=columns["required"],
        npsh_margin=available - columns["required"],
        npsh_worst_required=columns["most_required"],
        npsh_worst_margin=available - columns["most_required"],
    )


def _limits(case: Installation, units: list[tuple[Station, int]]) -> Variables:
    """NaN where the case states none."""
    own = [station.units[number] for station, number in units]
    types = [case.pumps[unit.type_name] for unit in own]
    return along(
        "pump",
        pump_rated_speed=np.array([kind.speed for kind in types], float) / RPM,
        pump_max_speed=np.array([kind.max_speed for kind in types], float) / RPM,
        pump_max_power=np.array([kind.max_power for kind in types], float),
        pump_min_flow=np.array([unit.min_flow or None for unit in own], float),
        pump_min_suction=np.array([case.limits.min_suction] * len(units), float),
        pump_max_discharge=np.array([case.limits.max_discharge] * len(units), float),
    )


def checked_casings(network: Network) -> list[Station]:
    """Any other has no rating of its own, and no pressure but those of the line on its two sides."""
    return [
        station
        for station in network.stations
        if station.throttled or np.isfinite(station.casing_maop) or (station.in_series and station.installed > 1)
    ]


def _in_casing(network: Network, state: SteadyState, station: Station) -> float:
    """The highest gauge pressure. In a series, a unit that loses head leaves it before that unit."""
    suction = state.pressure[station.start]
    heads = [row.head * station.in_series for row in _running(network, state, station)]
    between = suction + network.fill.liquid_at(station.place).weight * max(accumulate([0.0, *heads[:-1]]))
    return float(max(between, state.pressure[station.end]) - network.fill.datum(station.place))


def casing_variables(network: Network, state: SteadyState) -> Variables:
    stations = checked_casings(network)
    return along(
        "casing",
        casing=names([station.name for station in stations]),
        casing_line=names([station.place.line for station in stations]),
        casing_chainage=[station.place.chainage for station in stations],
        casing_maop=[station.casing_maop for station in stations],
        casing_steady_pressure=[_in_casing(network, state, station) for station in stations],
    )
