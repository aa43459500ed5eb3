"""What keeps the duties or the plan of a regime from being confirmed as within the limits."""

from collections.abc import Iterator

import numpy as np

from oleoduc.messages import Message, say
from oleoduc.network.devices import Station
from oleoduc.studies.operation.bounds import TOLERANCE, Bounds
from oleoduc.studies.operation.least_power import Plan
from oleoduc.studies.operation.route import Route

_NOTICEABLE = 1e3  # Pa of throttling


def route_doubts(route: Route) -> Iterator[Message]:
    if np.isnan(route.maop[route.span >= 0]).any():
        yield say("The MAOP is not known everywhere, so it is not checked there; give grade, smys or maop.")
    if any(doubt.cause == "pipe" for doubt in route.network.flange_doubts):
        yield say("A flange class is the only limit of some pipe; give grade, smys or maop.")
    if (route.in_pipe & (route.span < 0) & ~np.isinf(route.maop)).any():
        yield say(
            "Pipe beyond a shut valve, or a branch's own station or control valve, is not checked; check each regime "
            "with `oleoduc steady`."
        )


def plan_doubts(bounds: Bounds, plan: Plan, regime: str) -> Iterator[Message]:
    for index, facility in enumerate(bounds.route.facilities):
        if isinstance(facility.device, Station):
            for cause in _of_station(bounds, plan, index, facility.device):
                yield say('"{regime}": {cause}.', regime=regime, cause=cause)


def _of_station(bounds: Bounds, plan: Plan, index: int, station: Station) -> Iterator[Message]:
    route, way, name = bounds.route, plan.choices[index], station.name
    throttled = float(way.gain) - np.diff(plan.levels)[index]
    no_valve = not station.throttled and route.node_span[route.facilities[index].outlet] == index + 1
    if no_valve and throttled > _NOTICEABLE:
        yield say(
            "the plan throttles {drop:.2f bar} at {station}, which has no valve for it; give it a throttle_kv",
            drop=throttled,
            station=name,
        )
    if not way.units:
        return
    suction, liquid = (
        bounds.shape.nodes[station.start] + plan.levels[index],
        route.network.fill.liquid_at(station.place),
    )
    beside = (route.line == station.place.line) & (abs(route.chainage - station.place.chainage) < 0.01)
    casing = suction + float(way.gain)
    if station.throttled and np.isnan(station.casing_maop) and casing > route.maop[beside].max() + TOLERANCE:
        yield say(
            "the casing of {station} runs at {pressure:.2f bar}, over the line's own limit; give its casing_maop",
            station=name,
            pressure=casing,
        )
    pump, speed = station.pump, float(way.speed)
    flow = bounds.shape.facility_flow[index] / (1 if station.in_series else float(way.units))
    available = (suction - liquid.vapour_pressure + TOLERANCE) / liquid.weight
    if available < (most := pump.most_npshr_at(speed, flow)) + route.case.limits.npsh_margin:
        yield say(
            "{station} has {available:.2f m} of NPSH, and is estimated to require up to {required:.2f m}; give the "
            "pump's npshr at that flow",
            station=name,
            available=available,
            required=most,
        )
    power = float(way.power / way.units) * (1 + pump.power_error_at(speed, flow))
    if power > (route.case.pumps[station.units[0].type_name].max_power or np.inf):
        yield say(
            "each unit of {station} is estimated to take up to {power:.0f kW}, over its max_power; give the pump's "
            "curve with its power",
            station=name,
            power=power,
        )
