"""Operating regimes: at each flow, what the stations must deliver and how to run them; and the greatest flow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.checks.finding import bar
from oleoduc.errors import CaseError, SolverError
from oleoduc.network.build import build_network
from oleoduc.network.devices import Station
from oleoduc.physics.constants import RPM, Floats
from oleoduc.steady.solver import solve_network
from oleoduc.studies.operation.bounds import Bounds, least_pressure
from oleoduc.studies.operation.capacity import greatest_flows, push
from oleoduc.studies.operation.duties import Duties, required_duties
from oleoduc.studies.operation.least_power import Plan, least_power
from oleoduc.studies.operation.line_ups import speed_range
from oleoduc.studies.operation.results import Described, Remarks, hourly, labels, over, positive_quantity, study_dataset
from oleoduc.studies.operation.route import Route

AS_WRITTEN = "as written"
_NOTICEABLE = 1e3  # Pa of throttling


@dataclass(frozen=True)
class _Regime:
    name: str
    bounds: Bounds
    duties: Duties
    plan: Plan | None


def plan_regimes(case: Case, flows: Sequence[str] | str | None = None, regime: str | None = None) -> xr.Dataset:
    """The stations' duties and the least-power plan at each of `flows`, such as "1800 m3/h", and the greatest flow.

    With no flows it takes `regime`, or else every regime of the case, each at its own flow.
    """
    selection = Selection(case, regime)
    route, remarks = Route(selection), Remarks()
    if flows:
        asked = dict.fromkeys([flows] if isinstance(flows, str) else flows)
        wanted = [(text, route, positive_quantity(text)) for text in asked]
    else:
        wanted = _own_regimes(case, route, remarks)

    regimes = []
    for name, each, flow in wanted:
        bounds = Bounds(each, each.shape(flow))
        regimes.append(_Regime(name, bounds, required_duties(bounds), least_power(bounds)))
        _remark(regimes[-1], remarks)
    variables = _places(route) | _capacities(route, [flow for *_, flow in wanted]) | _stacked(regimes)
    limits = {"density": route.network.fill.base.density, "min_pressure": least_pressure(route)}
    return study_dataset("regimes", selection, variables, remarks, **limits).set_coords(
        ["line", "chainage", "distance"]
    )


def own_flow(route: Route) -> float:
    """That which a boundary or a set-point states, or else that of the steady state."""
    if route.stated_flow is not None:
        return route.stated_flow
    network = build_network(route.selection)
    flow = solve_network(network).supplied(network)[route.supply]
    if flow <= 1e-9:
        raise CaseError(f"{network.origin}: nothing flows from its supply; ask for a flow with --flow")
    return flow


def _own_regimes(case: Case, route: Route, remarks: Remarks) -> list[tuple[str, Route, float]]:
    """The case as written comes first, unless one of its regimes is the same."""
    wanted = []
    for name in case.regimes if route.selection.regime is None else ():
        try:
            other = Route(Selection(case, name))
            _require_alike(route, other)
            wanted.append((name, other, own_flow(other)))
        except (CaseError, SolverError) as error:
            remarks.warnings.append(f'"{name}" is left out: {error}.')
    if any(other.case == route.case for _, other, _ in wanted):
        return wanted
    return [(route.selection.regime or AS_WRITTEN, route, own_flow(route)), *wanted]


def _require_alike(route: Route, other: Route) -> None:
    def outline(one: Route) -> list[object]:
        ground = [values[one.along].tobytes() for values in (one.elevation, one.chainage, one.maop)]
        return [*ground, *(gate.device.name for gate in one.stations)]

    if outline(route) != outline(other):
        raise CaseError(
            f"{other.network.origin}: changes the line or its stations, so it cannot share a table with the others; "
            "plan it alone with --regime"
        )


def _remark(regime: _Regime, remarks: Remarks) -> None:
    bounds, route = regime.bounds, regime.bounds.route
    where = f'"{regime.name}"'
    remarks.add(route.network.notes)
    remarks.failures += [f"{where}, with the case's stations running: {text}." for text in regime.duties.failures]
    if regime.plan is None:
        remarks.failures.append(f"{where}: no line-up carries {hourly(bounds.shape.flow)}: {push(bounds).failure}.")
    if np.isnan(route.maop[route.span >= 0]).any():
        remarks.warnings.append(
            "The MAOP is not known everywhere, so it is not checked there; give grade, smys or maop."
        )
    if (route.span < 0).any():
        remarks.warnings.append("Pipe beyond a shut valve, or a branch's own station or control valve, is not checked.")
    for index, gate in enumerate(route.gates):
        if not isinstance(gate.device, Station):
            continue
        name, station = gate.device.name, route.case.stations[gate.device.name]
        slowest, fastest = speed_range(route.case, name)
        if slowest < fastest and station.min_speed is None:
            remarks.estimates.append(
                f"{name} is taken to run at any speed from half of its own up to {fastest / RPM:.0f} rpm. Give its "
                "min_speed, or a throttle_kv if its speed is fixed."
            )
        if regime.plan and not station.throttle_kv:
            spent = float(regime.plan.choices[index].gain) - np.diff(regime.plan.levels)[index]
            if spent > _NOTICEABLE and route.node_span[gate.outlet] == index + 1:
                remarks.warnings.append(
                    f"{where}: the plan throttles {bar(spent)} at {name}, which has no valve for it."
                )


def _places(route: Route) -> dict[str, xr.Variable]:
    points, stations = route.along, route.stations
    return over(
        "point",
        line=labels(route.line[points], "line"),
        chainage=(route.chainage[points], "m", "chainage"),
        distance=(route.distance, "m", "distance from the supply"),
        elevation=(route.elevation[points], "m", "pipe elevation"),
        maop=(route.maop[points], "Pa", "maximum allowable operating pressure, gauge"),
    ) | over(
        "station",
        station=labels([gate.device.name for gate in stations], "station"),
        station_distance=([gate.distance for gate in stations], "m", "distance of the station from the supply"),
    )


def _capacities(route: Route, flows: list[float]) -> dict[str, xr.Variable]:
    (pumped, by_pumps), (allowed, by_limits) = greatest_flows(route, flows)
    return over(
        greatest_flow=(pumped, "m3/s", "greatest flow with the installed pumps"),
        bottleneck=labels(by_pumps, "what stops a greater flow with the installed pumps"),
        pressure_limited_flow=(allowed, "m3/s", "greatest flow with any pumps at the same stations"),
        pressure_bottleneck=labels(by_limits, "what stops a greater flow with any pumps"),
    )


def _stacked(regimes: list[_Regime]) -> dict[str, xr.Variable]:
    route = regimes[0].bounds.route
    valves = list(dict.fromkeys(name for regime in regimes for name in _line_valves(regime.bounds.route)))
    variables = over("regime", regime=labels([regime.name for regime in regimes], "regime"))
    variables |= over("valve", valve=labels(valves, "control valve along the line"))
    each = [_one(regime, valves) for regime in regimes]
    for dimensions, described in each[0].items():
        for name, (_, units, long_name) in described.items():
            values = np.array([parts[dimensions][name][0] for parts in each])
            shape = {"station": len(route.stations), "valve": len(valves)}
            values = values.reshape(len(regimes), shape[dimensions]) if dimensions in shape else values
            variables |= over("regime", *dimensions.split(), **{name: (values, units, long_name)})
    return variables


def _line_valves(route: Route) -> dict[str, int]:
    """Gates by name, but for those that are part of a station or of the terminal."""
    taken = {route.distance[-1], *(gate.distance for gate in route.stations)}
    return {gate.device.name: index for index, gate in enumerate(route.gates) if gate.distance not in taken}


def _one(regime: _Regime, valves: list[str]) -> dict[str, dict[str, Described]]:
    """A regime's variables, by their other dimension."""
    bounds, duties, plan = regime.bounds, regime.duties, regime.plan
    route, weight = bounds.route, bounds.route.network.fill.base.weight
    stations = [(i, gate.device) for i, gate in enumerate(route.gates) if isinstance(gate.device, Station)]
    gates = np.array([index for index, _ in stations], np.intp)
    flow = np.array(bounds.shape.gate_flow)[gates]
    gain = np.maximum(np.diff(duties.levels)[gates], 0)
    pumps = [station.pump for _, station in stations]
    best = np.array([weight * p.rated_flow * p.rated_head / (p.rated_torque * p.rated_speed) for p in pumps])
    rows = [(way.units, way.speed, way.gain, way.power) for way in plan.choices] if plan else []
    units, speed, given, power = np.array(rows).reshape(-1, 4)[gates].T if plan else np.full((4, len(gates)), np.nan)

    parts: dict[str, dict[str, Described]] = {"": {}, "station": {}, "valve": {}, "point": {}}
    planned = plan.levels if plan else np.full(len(duties.levels), np.nan)
    for kind, levels in (("required", duties.levels), ("planned", planned)):
        for dimension, described in _pressures(bounds, levels, valves).items():
            parts[dimension] |= {f"{kind}_{key}": (v, "Pa", f"{kind} {text}") for key, (v, text) in described.items()}
    suction, discharge = (parts["station"][f"planned_{side}"][0] for side in ("suction", "discharge"))
    parts[""] |= {
        "flow": (bounds.shape.flow, "m3/s", "flow at the supply"),
        "density": (route.network.fill.base.density, "kg/m3", "density of the liquid"),
        "over_maop": (duties.over_maop, "1", "whether the required pressures exceed the MAOP"),
        "within_limits": (not duties.failures, "1", "whether the required pressures meet every limit"),
        "feasible": (plan is not None, "1", "whether the installed pumps can carry the flow within every limit"),
        "total_power": (plan.power if plan else np.nan, "W", "shaft power of the plan"),
    }
    parts["station"] |= {
        "station_flow": (flow, "m3/s", "flow through the station"),
        "in_service": (np.array(duties.running, bool)[gates], "1", "whether the case has the station running"),
        "required_head": (gain / weight, "m", "head that the station must give"),
        "hydraulic_power": (gain * flow, "W", "power that the liquid must receive"),
        "required_power": (gain * flow / best, "W", "shaft power for it, at the pumps' best efficiency"),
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
    arrival, gates = points[route.along[-1]], _line_valves(route)
    accepted = [value for value in (route.terminal_pressure, route.case.limits.max_arrival) if value is not None]
    let_down = np.maximum(arrival - max(accepted, default=least_pressure(route)), 0)
    devices = [route.gates[gates[name]].device if name in gates else None for name in valves]
    drops = [nodes[valve.start] - nodes[valve.end] if valve else np.nan for valve in devices]
    return {
        "": {
            "arrival": (arrival, "gauge pressure at the end of the pipe"),
            "let_down": (let_down, "fall from there to what the terminal accepts"),
        },
        "station": {
            "suction": (nodes[[gate.device.start for gate in route.stations]], "suction pressure, gauge"),
            "discharge": (nodes[[gate.outlet for gate in route.stations]], "gauge pressure into the pipe"),
        },
        "valve": {"valve_drop": (drops, "fall in pressure across the valve")},
        "point": {"pressure": (points[route.along], "gauge pressure")},
    }
