"""How many stations a line needs for a flow, and where, confirmed by solving the line with them."""

import json
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection, load_case
from oleoduc.checks.finding import bar
from oleoduc.errors import CaseError, SolverError
from oleoduc.network.devices import Place
from oleoduc.physics.constants import BAR, HOUR
from oleoduc.steady.dataset import solve_steady
from oleoduc.studies.operation.bounds import least_pressure, least_suction
from oleoduc.studies.operation.corridor import Blocked, Corridor, Step
from oleoduc.studies.operation.regimes import own_flow
from oleoduc.studies.operation.results import Remarks, hourly, labels, over, positive_quantity, study_dataset
from oleoduc.studies.operation.route import Route

_KEPT = ("format", "title", "fluid", "limits", "nodes", "lines", "shut_in")
_CLEARANCE = 100.0  # Pa under the MAOP, so that rounding never puts the confirming solve over it
_AGREEMENT = 1e3  # Pa
_JOINT = 1.0  # m: thinner pipe is taken to start this much sooner and end this much later
_UNLIMITED = 1e9  # Pa
_EFFICIENCY = 0.8


def site_stations(case: Case, flow: str | None = None, regime: str | None = None) -> xr.Dataset:
    """The fewest stations that carry `flow`, such as "1800 m3/h", with their heads as even as the ground allows.

    The case's own stations and valves are left out. With no flow, it takes the case's own.
    """
    selection = Selection(case, regime)
    wanted = own_flow(Route(selection)) if flow is None else positive_quantity(flow)
    tables = _bare_tables(selection)
    route = Route(Selection(load_case(tables)))
    route.network.origin = selection.origin
    remarks = Remarks()
    corridor = _corridor(route, wanted, remarks)
    try:
        latest, sites = _sites(corridor)
        stations, let_downs = corridor.steps(sites)
    except Blocked as blocked:
        place = _place(route, blocked.distance)
        raise SolverError(
            f"{selection.origin}: no number of stations carries {hourly(wanted)} past {place}, as the limits leave "
            "them no head to give; lower the flow or the least pressures, or raise the MAOP"
        ) from None

    arrival = corridor.supply + sum(step.after - step.before for step in (*stations, *let_downs))
    tank = corridor.delivery
    if route.terminal_pressure is not None:
        tank = route.terminal_pressure - route.shape(wanted).nodes[route.terminal]
    if arrival > tank + 1:
        let_downs.append(Step(route.distance[-1], arrival, tank))
    sited = _sited_tables(tables, route, wanted, corridor, stations, let_downs)
    solved = solve_steady(load_case(sited))
    variables = _variables(route, solved, stations, let_downs, latest) | over(flow=(wanted, "m3/s", "flow asked for"))
    _confirm(route, variables, solved, remarks)
    limits = {"density": route.network.fill.base.density, "min_pressure": least_pressure(route)}
    result = study_dataset("site", selection, variables, remarks, sited_case=json.dumps(sited), **limits)
    return result.set_coords(["line", "chainage", "distance"])


def _bare_tables(selection: Selection) -> dict[str, Any]:
    tables, valves = json.loads(selection.to_json()), selection.installation.valves
    shut = {name: tables["valves"][name] for name, valve in valves.items() if valve.opening == 0}
    return {key: tables[key] for key in _KEPT if key in tables} | {"valves": shut}


def _corridor(route: Route, flow: float, remarks: Remarks) -> Corridor:
    origin, limits = route.network.origin, route.case.limits
    if route.has_loops:
        raise CaseError(f"{origin}: has a loop, and stations are sited along a single line; take one line out of it")
    maop = route.maop[route.along]
    if np.isnan(maop).any():
        if limits.max_discharge is None:
            raise CaseError(
                f"{origin}: the MAOP is not known all along; give grade, smys or maop, or limits.max_discharge"
            )
        remarks.warnings.append("The MAOP is not known everywhere, so only limits.max_discharge holds there.")
    shape, maop = route.shape(flow), np.nan_to_num(maop, nan=_UNLIMITED)
    changes = route.distance[1:][np.diff(maop) != 0]
    more = np.r_[changes - _JOINT, changes + _JOINT, np.linspace(0, route.distance[-1], 500)]
    x = np.union1d(route.distance, np.clip(more, 0, route.distance[-1]))
    base = np.interp(x, route.distance, shape.points[route.along])
    thinnest = np.minimum(*(np.interp(x + side * _JOINT / 2, route.distance, maop) for side in (-1, 1)))

    least, suction = least_pressure(route), max(least_suction(route), least_pressure(route)) - base
    supply = suction[0] if route.supply_pressure is None else route.supply_pressure - shape.nodes[route.supply]
    terminal = -np.inf if route.terminal_pressure is None else route.terminal_pressure - shape.nodes[route.terminal]
    delivery = max(terminal, least - base[-1])
    discharge = (limits.max_discharge or _UNLIMITED) - base
    return Corridor(x, least - base, thinnest - _CLEARANCE - base, suction, discharge, supply, delivery)


def _sites(corridor: Corridor) -> tuple[list[float], list[float]]:
    """Where each station stands if all give the most they may, and if the greatest head is as small as it can be."""

    def laid(gain: float, at_start: bool) -> list[float] | None:
        with suppress(Blocked):
            return corridor.stations(gain, at_start)
        return None

    latest, from_start = laid(np.inf, False), laid(np.inf, True)
    at_start = latest is None or (from_start is not None and len(from_start) <= len(latest))
    latest = best = corridor.stations(np.inf, at_start)
    low, high = 0.0, max(corridor.floor.max(), corridor.suction.max(), corridor.delivery) - corridor.floor.min()
    high = max(high, high + corridor.floor.min() - corridor.supply)
    while latest and high - low > 1:
        middle = (low + high) / 2
        sites = laid(middle, at_start)
        if sites is not None and len(sites) <= len(latest):
            high, best = middle, sites
        else:
            low = middle
    return latest, best


def _point(route: Route, distance: float) -> int:
    """The first of the two points of the route that it lies between."""
    return min(int(np.searchsorted(route.distance, distance, side="right")), len(route.distance) - 1) - 1


def _place(route: Route, distance: float) -> Place:
    before = _point(route, distance)
    point, elevation = route.along[before], np.interp(distance, route.distance, route.elevation[route.along])
    return Place(str(route.line[point]), route.chainage[point] + distance - route.distance[before], float(elevation))


def _sited_tables(
    tables: dict[str, Any], route: Route, flow: float, corridor: Corridor, stations: list[Step], let_downs: list[Step]
) -> dict[str, Any]:
    """The case with a pump of just the right head at each site, between two pressures."""
    network, shape = route.network, route.shape(flow)

    def placed(step: Step) -> tuple[dict[str, str], float]:
        place = _place(route, step.distance)
        through = shape.point_flow[route.along[_point(route, step.distance)]]
        return {"line": place.line, "at": f"{place.chainage / 1000:.10g} km"}, through * HOUR

    sited = tables | {"nodes": dict(tables["nodes"]), "pumps": {}, "stations": {}, "valves": dict(tables["valves"])}
    for number, step in enumerate(stations, start=1):
        place, through = placed(step)
        duty = {
            "flow": f"{through:.9g} m3/h",
            "head": f"{max(step.after - step.before, 1) / network.fill.base.weight:.9g} m",
        }
        sited["pumps"][f"SP{number}"] = {"speed": "2950 rpm", **duty, "efficiency": _EFFICIENCY}
        sited["stations"][f"SP{number}"] = place | {"pump": f"SP{number}"}
    for number, step in enumerate(let_downs, start=1):
        place, through = placed(step)
        kv = through / np.sqrt((step.before - step.after) / BAR / (network.fill.base.density / 1000))
        sited["valves"][f"LD{number}"] = place | {"kv": float(f"{kv:.9g}")}

    names = list(route.case.nodes)
    for node, level in ((route.supply, corridor.supply), (route.terminal, corridor.delivery)):
        if (route.supply_pressure if node == route.supply else route.terminal_pressure) is None:
            kept = {key: value for key, value in tables["nodes"][names[node]].items() if key == "elevation"}
            sited["nodes"][names[node]] = kept | {"pressure": f"{(level + shape.nodes[node]) / BAR:.9g} bar"}
    return {key: value for key, value in sited.items() if value != {}}


def _variables(
    route: Route, solved: xr.Dataset, stations: list[Step], let_downs: list[Step], latest: list[float]
) -> dict[str, xr.Variable]:
    """The pressures are those that the solver finds."""
    lines = list(dict.fromkeys(route.line[route.along].tolist()))
    points = solved.isel(point=np.concatenate([np.flatnonzero(solved["line"].values == line) for line in lines]))
    offsets = dict(zip(route.line[route.along], route.distance - route.chainage[route.along], strict=True))
    distance = points["chainage"].values + np.array([offsets[line] for line in points["line"].values])
    variables = {name: points[name].variable for name in ("line", "chainage", "elevation", "maop", "steady_pressure")}
    variables |= over("point", distance=(distance, "m", "distance from the supply"))
    variables |= over(confirmed_flow=(points["steady_flow"].values[0], "m3/s", "flow that the steady solver finds"))

    kinds = ("station", "SP", stations, "suction", "discharge"), ("valve", "LD", let_downs, "upstream", "downstream")
    for kind, prefix, steps, *sides in kinds:
        names = [f"{prefix}{number + 1}" for number in range(len(steps))]
        places = [_place(route, step.distance) for step in steps]
        described = {
            kind: labels(names, "station" if kind == "station" else "let-down valve"),
            f"{kind}_line": labels([place.line for place in places], f"line of the {kind}"),
            f"{kind}_chainage": ([place.chainage for place in places], "m", f"chainage of the {kind}"),
            f"{kind}_distance": ([step.distance for step in steps], "m", f"distance of the {kind} from the supply"),
            f"{kind}_elevation": ([place.elevation for place in places], "m", f"elevation of the {kind}"),
        }
        for side in sides:
            pressures = [solved["pressure"].sel(probe=f"{name}.{side}").item() for name in names]
            described[f"{side}_pressure"] = pressures, "Pa", f"{side} pressure, gauge"
        variables |= over(kind, **described)
    head, flow = solved["pump_head"].values, solved["pump_flow"].values
    return variables | over(
        "station",
        station_head=(head, "m", "head that the station gives"),
        hydraulic_power=(route.network.fill.base.weight * head * flow, "W", "power that the liquid receives"),
        latest_chainage=([_place(route, x).chainage for x in latest], "m", "its chainage if each gave all it may"),
    )


def _confirm(route: Route, variables: dict[str, xr.Variable], solved: xr.Dataset, remarks: Remarks) -> None:
    """Judge what the solver found, on the branches too."""
    wanted, found = float(variables["flow"]), float(variables["confirmed_flow"])
    if abs(found / wanted - 1) > 1e-3:
        remarks.failures.append(f"With these stations the solver finds {hourly(found)}, not {hourly(wanted)}.")
    pressure, chainage, line = (solved[name].values for name in ("steady_pressure", "chainage", "line"))
    at_a_tank = np.zeros(len(pressure), bool)
    for node in (route.supply, route.terminal):
        place = route.network.nodes[node].place
        at_a_tank |= (line == place.line) & (abs(chainage - place.chainage) < 0.01)
    excesses = {
        "over the MAOP": np.nan_to_num(pressure - solved["maop"].values, nan=-np.inf),
        "under the least allowed": np.where(at_a_tank, -np.inf, least_pressure(route) - pressure),
    }
    for what, excess in excesses.items():
        if excess.max() > _AGREEMENT:
            worst = Place(line[excess.argmax()], chainage[excess.argmax()], 0)
            remarks.failures.append(f"The pressure at {worst} is {bar(excess.max())} {what}.")
    for name, suction in zip(variables["station"].values, variables["suction_pressure"].values, strict=True):
        if (short := least_suction(route) - suction) > _AGREEMENT:
            remarks.failures.append(f"The supply is {bar(short)} too low for the suction of {name}; add boosters.")
    if len(variables["station"]) and route.case.limits.min_suction is None:
        remarks.warnings.append(
            f"Suctions are planned down to {bar(least_suction(route))}, which may be too low; give limits.min_suction."
        )
    if len(variables["station"]):
        remarks.estimates.append(f"The sited case has typical pumps of {_EFFICIENCY:.0%} efficiency; put in real ones.")
