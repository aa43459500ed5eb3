"""Operating regimes: at each flow, what the stations must deliver and how to run them; and the greatest flow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import at, message_of, say
from oleoduc.network.devices import Places, Station
from oleoduc.physics.constants import RPM, Floats
from oleoduc.results.variables import names
from oleoduc.steady.settling import is_about_several_flows, settled_state
from oleoduc.studies.operation.bounds import Bounds, gradient_attributes, least_pressures
from oleoduc.studies.operation.capacity import greatest_flows, pump_through
from oleoduc.studies.operation.duties import Duties, required_duties
from oleoduc.studies.operation.least_power import Plan, least_power
from oleoduc.studies.operation.line_ups import speed_range
from oleoduc.studies.operation.liquids import note_liquid
from oleoduc.studies.operation.plan_doubts import plan_doubts, route_doubts
from oleoduc.studies.operation.results import (
    Described,
    Remarks,
    asked_flow,
    flow_amount,
    over,
    study_dataset,
)
from oleoduc.studies.operation.route import Route
from oleoduc.studies.remarking import on_one_line

AS_WRITTEN = say("as written")


@dataclass(frozen=True)
class _Regime:
    name: str
    bounds: Bounds
    duties: Duties
    plan: Plan | None


def plan_regimes(case: Case, flows: Sequence[str] | str | None = None, regime: str | None = None) -> xr.Dataset:
    """See `oleoduc.plan_regimes`."""
    selection = Selection(case, regime)
    route, remarks = Route(selection), Remarks()
    if flows:
        asked = dict.fromkeys([flows] if isinstance(flows, str) else flows)
        wanted = [(text, route, asked_flow(text, selection, remarks)) for text in asked]
    else:
        wanted = _own_regimes(case, route, remarks)

    regimes = []
    for name, each, flow in wanted:
        bounds = Bounds(each, flow)
        regimes.append(_Regime(name, bounds, duties=required_duties(bounds), plan=least_power(bounds)))
        _remark(regimes[-1], remarks)
    variables = _places(route) | _capacities(route, [flow for *_, flow in wanted], remarks) | _stacked(regimes, remarks)
    result = study_dataset("regimes", selection, variables, remarks, **gradient_attributes(route))
    return result.set_coords(["line", "chainage", "distance"])


def own_flow(route: Route, remarks: Remarks) -> float:
    """That which a boundary or a set-point states, or else that of the steady state."""
    if route.stated_flow is not None:
        return route.stated_flow
    network, state = settled_state(route.selection)
    remarks.warnings += filter(is_about_several_flows, network.notes.warnings)
    flow = state.supplied(network)[route.supply]
    if flow <= 1e-9:
        raise CaseError(at(network.origin, say("nothing flows from its supply; ask for a flow with --flow")))
    return flow * (1 - 1e-5 * route.network.fill.is_guessed)  # which is known no closer, and must be within reach


def _own_regimes(case: Case, route: Route, remarks: Remarks) -> list[tuple[str, Route, float]]:
    """The case as written comes first, unless one of its regimes is the same."""
    wanted = []
    for name in case.regimes if route.selection.regime is None else ():
        try:
            other = Route(Selection(case, name))
            _require_alike(route, other)
            wanted.append((name, other, own_flow(other, remarks)))
        except (CaseError, SolverError) as error:
            cause = on_one_line(message_of(error))
            remarks.warnings.append(say('"{regime}" is left out: {error}.', regime=name, error=cause))
    if any(other.case == route.case for _, other, _ in wanted):
        return wanted
    return [(route.selection.regime or AS_WRITTEN, route, own_flow(route, remarks)), *wanted]


def _require_alike(route: Route, other: Route) -> None:
    def outline(one: Route) -> list[object]:
        ground = [values[one.along].tobytes() for values in (one.elevation, one.chainage, one.maop)]
        return [*ground, *(facility.device.name for facility in one.stations)]

    if outline(route) != outline(other):
        cause = say(
            "changes the line or its stations, so it cannot share a table with the others; plan it alone with --regime"
        )
        raise CaseError(at(other.network.origin, cause))


def note_route(route: Route, remarks: Remarks) -> None:
    """With what it leaves out, as the pumps are chosen after its gradient is known."""
    remarks.add(route.network.notes)
    if route.case.has_heat_balance and route.facilities:
        remarks.estimates.append(say("The pumps heat the liquid as the case's own line-up would, and valves do not."))
    if route.case.drag_reducers and route.stations:
        remarks.estimates.append(say("Drag reducer is taken to be destroyed at every station, even one that is off."))
    note_liquid(route.case, route.network, remarks)
    remarks.doubts += route_doubts(route)


def _remark(regime: _Regime, remarks: Remarks) -> None:
    bounds, route = regime.bounds, regime.bounds.route
    note_route(route, remarks)
    remarks.failures += [
        say('"{regime}", with the case\'s stations running: {failure}.', regime=regime.name, failure=failure)
        for failure in regime.duties.failures
    ]
    if regime.plan is None:
        remarks.failures.append(
            say(
                '"{regime}": no line-up carries {flow}: {failure}.',
                regime=regime.name,
                flow=flow_amount(bounds.shape.flow),
                failure=pump_through(bounds).failure,
            )
        )
    else:
        remarks.doubts += plan_doubts(bounds, regime.plan, regime.name)
    for name in (facility.device.name for facility in route.stations):
        station = route.case.stations[name]
        slowest, fastest = speed_range(route.case, name)
        if slowest < fastest and station.min_speed is None:
            remarks.estimates.append(
                say(
                    "{station} is taken to run at any speed from half of its own up to {speed:.0f} rpm. Give its "
                    "min_speed, or a throttle_kv if its speed is fixed.",
                    station=name,
                    speed=fastest / RPM,
                )
            )


def _places(route: Route) -> dict[str, xr.Variable]:
    points, stations = route.along, route.stations
    return over(
        "point",
        line=(names(route.line[points]), "1", "line"),
        chainage=(route.chainage[points], "m", "chainage"),
        distance=(route.distance, "m", "distance from the supply"),
        elevation=(route.elevation[points], "m", "pipe elevation"),
        maop=(route.maop[points], "Pa", "maximum allowable operating pressure, gauge"),
    ) | over(
        "station",
        station=(names([facility.device.name for facility in stations]), "1", "station"),
        station_distance=([facility.distance for facility in stations], "m", "distance of the station from the supply"),
    )


def _capacities(route: Route, flows: list[float], remarks: Remarks) -> dict[str, xr.Variable]:
    pumped, allowed = greatest_flows(route, flows)
    by_pumps, by_limits = remarks.labels([pumped.bottleneck]), remarks.labels([allowed.bottleneck])
    return over(
        greatest_flow=(pumped.flow, "m3/s", "greatest flow with the installed pumps"),
        bottleneck=(by_pumps[0], "1", "what stops a greater flow with the installed pumps"),
        pressure_limited_flow=(allowed.flow, "m3/s", "greatest flow with any pumps at the same stations"),
        pressure_bottleneck=(by_limits[0], "1", "what stops a greater flow with any pumps"),
    )


def _stacked(regimes: list[_Regime], remarks: Remarks) -> dict[str, xr.Variable]:
    route = regimes[0].bounds.route
    valves = list(dict.fromkeys(name for regime in regimes for name in _line_valves(regime.bounds.route)))
    variables = over("regime", regime=(remarks.labels([regime.name for regime in regimes]), "1", "regime"))
    variables |= over("valve", valve=(names(valves), "1", "control valve along the line"))
    each = [_one(regime, valves) for regime in regimes]
    for dimensions, described in each[0].items():
        for name, (_, units, long_name) in described.items():
            values = np.array([parts[dimensions][name][0] for parts in each])
            shape = {"station": len(route.stations), "valve": len(valves)}
            values = values.reshape(len(regimes), shape[dimensions]) if dimensions in shape else values
            variables |= over("regime", *dimensions.split(), **{name: (values, units, long_name)})
    return variables


def _line_valves(route: Route) -> dict[str, int]:
    """The number of each control valve among the facilities, but for those at a station or at the terminal."""
    taken = {route.distance[-1], *(facility.distance for facility in route.stations)}
    return {
        facility.device.name: index for index, facility in enumerate(route.facilities) if facility.distance not in taken
    }


def _one(regime: _Regime, valves: list[str]) -> dict[str, dict[str, Described]]:
    """A regime's variables, by their other dimension."""
    bounds, duties, plan = regime.bounds, regime.duties, regime.plan
    route, fill = bounds.route, bounds.route.network.fill
    stations = [
        (i, facility.device) for i, facility in enumerate(route.facilities) if isinstance(facility.device, Station)
    ]
    facilities = np.array([index for index, _ in stations], np.intp)
    flow = np.array(bounds.shape.facility_flow)[facilities]
    gain = np.maximum(np.diff(duties.levels)[facilities], 0)
    pumped = fill.liquid_at(Places.of([station.place for _, station in stations]))
    weight, pumps = pumped.weight, [station.pump for _, station in stations]
    best = (
        weight
        * pumped.swell
        * np.array([p.rated_flow * p.rated_head / (p.rated_torque * p.rated_speed) for p in pumps])
    )
    hydraulic = gain * flow * pumped.swell
    rows = [(way.units, way.speed, way.gain, way.power) for way in plan.choices] if plan else []
    units, speed, given, power = (
        np.array(rows).reshape(-1, 4)[facilities].T if plan else np.full((4, len(facilities)), np.nan)
    )

    parts: dict[str, dict[str, Described]] = {"": {}, "station": {}, "valve": {}, "point": {}}
    planned = plan.levels if plan else np.full(len(duties.levels), np.nan)
    for kind, levels in (("required", duties.levels), ("planned", planned)):
        for dimension, described in _pressures(bounds, levels, valves).items():
            parts[dimension] |= {f"{kind}_{key}": (v, "Pa", f"{kind} {text}") for key, (v, text) in described.items()}
    suction, discharge = (parts["station"][f"planned_{side}"][0] for side in ("suction", "discharge"))
    parts[""] |= {
        "flow": (bounds.shape.flow, "m3/s", "flow at the supply"),
        "density": (fill.base.density, "kg/m3", "density of the liquid"),
        "over_maop": (duties.over_maop, "1", "whether the required pressures exceed the MAOP"),
        "within_limits": (not duties.failures, "1", "whether the required pressures meet every limit"),
        "feasible": (plan is not None, "1", "whether the installed pumps can carry the flow within every limit"),
        "total_power": (plan.power if plan else np.nan, "W", "shaft power of the plan"),
    }
    density = np.broadcast_to(fill.liquid_at(route.places).density, len(route.chainage))[route.along]
    parts["point"]["point_density"] = density, "kg/m3", "density of the liquid along the route"
    parts["station"] |= {
        "station_flow": (flow, "m3/s", "flow through the station"),
        "in_service": (np.array(duties.running, bool)[facilities], "1", "whether the case has the station running"),
        "required_head": (gain / weight, "m", "head that the station must give"),
        "hydraulic_power": (hydraulic, "W", "power that the liquid must receive"),
        "required_power": (hydraulic / best, "W", "shaft power for it, at the pumps' best efficiency"),
        "planned_units": (units, "1", "units to run"),
        "planned_speed": (speed / RPM, "rpm", "speed to run them at"),
        "planned_head": (given / weight, "m", "head that they give"),
        "planned_throttling": (suction + given - discharge, "Pa", "pressure lost in the station's valves"),
        "planned_power": (power, "W", "their shaft power"),
    }
    return parts


def _pressures(bounds: Bounds, levels: Floats, valves: list[str]) -> dict[str, dict[str, tuple[object, str]]]:
    route = bounds.route
    points, nodes = bounds.pressures(levels)
    arrival, facilities = points[route.along[-1]], _line_valves(route)
    least = least_pressures(route, route.places)[route.along[-1]]
    accepted = [value for value in (route.terminal_pressure, route.case.limits.max_arrival) if value is not None]
    let_down = np.maximum(arrival - max(accepted, default=least), 0)
    devices = [route.facilities[facilities[name]].device if name in facilities else None for name in valves]
    drops = [nodes[valve.start] - nodes[valve.end] if valve else np.nan for valve in devices]
    return {  # not a message
        "": {
            "arrival": (arrival, "gauge pressure at the end of the pipe"),
            "let_down": (let_down, "fall from there to what the terminal accepts"),
        },
        "station": {
            "suction": (nodes[[facility.device.start for facility in route.stations]], "suction pressure, gauge"),
            "discharge": (nodes[[facility.outlet for facility in route.stations]], "gauge pressure into the pipe"),
        },
        "valve": {"valve_drop": (drops, "fall in pressure across the valve")},
        "point": {"pressure": (points[route.along], "gauge pressure")},
    }
