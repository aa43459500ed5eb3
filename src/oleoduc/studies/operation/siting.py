"""How many stations a line needs for a flow, and where, confirmed by solving the line with them."""

import json
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection, load_case
from oleoduc.checks.verdict import check, failed
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import at, say
from oleoduc.network.devices import Place, Places, post_of_line
from oleoduc.network.liquid import Liquid
from oleoduc.physics.constants import BAR, HOUR
from oleoduc.results.reading import place_of
from oleoduc.results.variables import names
from oleoduc.steady.dataset import nominal_steady
from oleoduc.studies.operation.bounds import gradient_attributes, least_pressures, least_suction
from oleoduc.studies.operation.corridor import Blocked, Corridor, Step
from oleoduc.studies.operation.liquids import note_liquid
from oleoduc.studies.operation.regimes import own_flow
from oleoduc.studies.operation.results import Remarks, asked_flow, flow_amount, over, study_dataset
from oleoduc.studies.operation.route import Route

_JUDGED = ("temperature", "discharge_pressure", "arrival_pressure")  # besides the limits of the corridor
_KEPT = ("format", "title", "atmosphere", "fluid", "fluids", "heaters", "limits", "nodes", "lines", "shut_in")
_CLEARANCE = 100.0  # Pa under the MAOP, so that rounding never puts the confirming solve over it
_AGREEMENT = 1e3  # Pa
_JOINT = 1.0  # m: thinner pipe is taken to start this much sooner and end this much later
_UNLIMITED = 1e9  # Pa
_EFFICIENCY = 0.8
_HEAT_ROUNDS = 4  # each cuts the error about thirty times


def site_stations(case: Case, flow: str | None = None, regime: str | None = None) -> xr.Dataset:
    """See `oleoduc.site_stations`."""
    selection = Selection(case, regime)
    remarks = Remarks()
    wanted = own_flow(Route(selection), remarks) if flow is None else asked_flow(flow, selection, remarks)
    if selection.installation.drag_reducers:
        cause = say(
            "pumps destroy the reducer, so the gradient is not known until they are sited; take it out, and then add "
            "it to the sited case"
        )
        raise CaseError(at(selection.origin, "drag_reducers", cause))
    tables = heated = _bare_tables(selection)
    for _ in range(_HEAT_ROUNDS if selection.installation.has_heat_balance else 1):
        route = Route(Selection(Case(heated, selection.origin, []))).carrying(wanted)
        corridor = _corridor(route, wanted, remarks)
        latest, stations, let_downs = _laid_out(route, wanted, corridor)
        heated = tables | {"heaters": tables.get("heaters", {}) | _losses(route, wanted, [*stations, *let_downs])}
    if selection.installation.has_heat_balance:
        remarks.add(route.network.notes)
    note_liquid(selection.installation, route.network, remarks)
    sited = _sited_tables(tables, route, wanted, corridor, stations=stations, let_downs=let_downs)
    solved = nominal_steady(load_case(sited))
    variables = _variables(route, solved, stations=stations, let_downs=let_downs, latest=latest)
    variables |= over(flow=(wanted, "m3/s", "flow asked for"))
    _confirm(route, variables, solved, stations, remarks)
    facts = gradient_attributes(route)
    result = study_dataset("site", selection, variables, remarks, sited_case=json.dumps(sited), **facts)
    return result.set_coords(["line", "chainage", "distance"])


def _laid_out(route: Route, flow: float, corridor: Corridor) -> tuple[list[float], list[Step], list[Step]]:
    """The latest place of each station, the stations, and the let-downs."""
    try:
        latest, sites = _sites(corridor)
        stations, let_downs = corridor.steps(sites)
    except Blocked as blocked:
        cause = say(
            "no number of stations carries {flow} past {place}, as the limits leave them no head to give; lower the "
            "flow or the least pressures, or raise the MAOP",
            flow=flow_amount(flow),
            place=_place(route, blocked.distance).described,
        )
        raise SolverError(at(route.network.origin, cause)) from None
    arrival = corridor.supply + sum(step.after - step.before for step in (*stations, *let_downs))
    tank = corridor.delivery
    if route.terminal_pressure is not None:
        tank = route.terminal_pressure - route.shape(flow).nodes[route.terminal]
    if arrival > tank + 1:
        let_downs.append(Step(route.distance[-1], before=arrival, after=tank))
    return latest, stations, let_downs


def _losses(route: Route, flow: float, steps: list[Step]) -> dict[str, Any]:
    """Heaters that stand for the losses of these pumps and valves, while the line is still without them."""
    heaters = {}
    for number, step in enumerate(steps if route.case.has_heat_balance else ()):
        place, rise = _place(route, step.distance), step.after - step.before
        through = route.shape(flow).point_flow[route.along[_point(route, step.distance)]]
        power = through * route.network.fill.liquid_at(place).swell * max(rise * (1 / _EFFICIENCY - 1), -rise)
        heaters[f"losses_{number}"] = {"line": place.line, "at": f"{place.chainage:.10g} m", "power": f"{power:.9g} W"}
    return heaters


def _bare_tables(selection: Selection) -> dict[str, Any]:
    tables, valves = json.loads(selection.to_json()), selection.installation.valves
    shut = {name: tables["valves"][name] for name, valve in valves.items() if valve.opening == 0}
    return {key: tables[key] for key in _KEPT if key in tables} | {"valves": shut}


def _corridor(route: Route, flow: float, remarks: Remarks) -> Corridor:
    origin, limits = route.network.origin, route.case.limits
    if route.has_loops:
        cause = say("has a loop, and stations are sited along a single line; take one line out of it")
        raise CaseError(at(origin, cause))
    maop = route.maop[route.along]
    if np.isnan(maop).any():
        if limits.max_discharge is None:
            cause = say("the MAOP is not known all along; give grade, smys or maop, or limits.max_discharge")
            raise CaseError(at(origin, cause))
        remarks.doubts.append(say("The MAOP is not known everywhere, so only limits.max_discharge holds there."))
    shape, maop = route.shape(flow), np.nan_to_num(maop, nan=_UNLIMITED, posinf=_UNLIMITED)
    changes = route.distance[1:][np.diff(maop) != 0]
    more = np.r_[changes - _JOINT, changes + _JOINT, np.linspace(0, route.distance[-1], 500)]
    x = np.union1d(route.distance, np.clip(more, 0, route.distance[-1]))
    base = np.interp(x, route.distance, shape.points[route.along])
    thinnest = np.minimum(*(np.interp(x + side * _JOINT / 2, route.distance, maop) for side in (-1, 1)))

    least = np.interp(x, route.distance, least_pressures(route, route.places)[route.along])
    suction = (least if limits.min_suction is None else np.maximum(limits.min_suction, least)) - base
    supply = suction[0] if route.supply_pressure is None else route.supply_pressure - shape.nodes[route.supply]
    terminal = -np.inf if route.terminal_pressure is None else route.terminal_pressure - shape.nodes[route.terminal]
    delivery = max(terminal, least[-1] - base[-1])
    discharge = (limits.max_discharge or _UNLIMITED) - base
    return Corridor(
        distance=x,
        minimum=least - base,
        maximum=thinnest - _CLEARANCE - base,
        suction=suction,
        discharge=discharge,
        supply=supply,
        delivery=delivery,
    )


def _sites(corridor: Corridor) -> tuple[list[float], list[float]]:
    """Two layouts: that in which each station gives all it may, and that in which the greatest head is smallest."""

    def laid(gain: float, at_start: bool) -> list[float] | None:
        with suppress(Blocked):
            return corridor.stations(gain, at_start)
        return None

    latest, from_start = laid(np.inf, False), laid(np.inf, True)
    at_start = latest is None or (from_start is not None and len(from_start) <= len(latest))
    latest = best = corridor.stations(np.inf, at_start)
    low, high = 0.0, max(corridor.minimum.max(), corridor.suction.max(), corridor.delivery) - corridor.minimum.min()
    high = max(high, high + corridor.minimum.min() - corridor.supply)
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
    shape = route.shape(flow)

    def placed(step: Step) -> tuple[dict[str, str], float, Liquid]:
        """Its keys in the case, the flow through it in m3/h, and the liquid there."""
        place = _place(route, step.distance)
        through = shape.point_flow[route.along[_point(route, step.distance)]]
        keys = {"line": place.line, "at": f"{place.chainage / 1000:.10g} km"}
        liquid = route.network.fill.liquid_at(place)
        return keys, through * liquid.swell * HOUR, liquid

    sited = tables | {"nodes": dict(tables["nodes"]), "pumps": {}, "stations": {}, "valves": dict(tables["valves"])}
    for number, step in enumerate(stations, start=1):
        place, through, liquid = placed(step)
        duty = {
            "flow": f"{through:.9g} m3/h",
            "head": f"{max(step.after - step.before, 1) / liquid.weight:.9g} m",
        }
        sited["pumps"][f"SP{number}"] = {"speed": "2950 rpm", **duty, "efficiency": _EFFICIENCY}
        sited["stations"][f"SP{number}"] = place | {"pump": f"SP{number}"}
    for number, step in enumerate(let_downs, start=1):
        place, through, liquid = placed(step)
        kv = through / np.sqrt((step.before - step.after) / BAR / (liquid.density / 1000))
        sited["valves"][f"LD{number}"] = place | {"kv": float(f"{kv:.9g}")}

    node_names = list(route.case.nodes)
    for node, level in ((route.supply, corridor.supply), (route.terminal, corridor.delivery)):
        if (route.supply_pressure if node == route.supply else route.terminal_pressure) is None:
            kept = {
                key: value
                for key, value in tables["nodes"][node_names[node]].items()
                if key in ("elevation", "temperature")
            }
            sited["nodes"][node_names[node]] = kept | {"pressure": f"{(level + shape.nodes[node]) / BAR:.9g} bar"}
    return {key: value for key, value in sited.items() if value != {}}


def _variables(
    route: Route, solved: xr.Dataset, stations: list[Step], let_downs: list[Step], latest: list[float]
) -> dict[str, xr.Variable]:
    """The pressures are those that the solver finds."""
    lines = list(dict.fromkeys(route.line[route.along].tolist()))
    points = solved.isel(point=np.concatenate([np.flatnonzero(solved["line"].values == line) for line in lines]))
    offsets = dict(zip(route.line[route.along], route.distance - route.chainage[route.along], strict=True))
    distance = points["chainage"].values + np.array([offsets[line] for line in points["line"].values])
    kept = "line", "chainage", "elevation", "maop", "steady_pressure", "density"
    variables = {name: points[name].variable for name in kept}
    variables |= over("point", distance=(distance, "m", "distance from the supply"))
    variables |= over(confirmed_flow=(points["steady_flow"].values[0], "m3/s", "flow that the steady solver finds"))

    kinds = ("station", "SP", stations, "suction", "discharge"), ("valve", "LD", let_downs, "upstream", "downstream")
    for kind, prefix, steps, *sides in kinds:
        tags = [f"{prefix}{number + 1}" for number in range(len(steps))]
        places = [_place(route, step.distance) for step in steps]
        described = {  # not a message
            kind: (names(tags), "1", "station" if kind == "station" else "let-down valve"),
            f"{kind}_line": (names([place.line for place in places]), "1", f"line of the {kind}"),
            f"{kind}_chainage": ([place.chainage for place in places], "m", f"chainage of the {kind}"),
            f"{kind}_distance": ([step.distance for step in steps], "m", f"distance of the {kind} from the supply"),
            f"{kind}_elevation": ([place.elevation for place in places], "m", f"elevation of the {kind}"),
        }
        for side in sides:
            pressures = [solved["pressure"].sel(probe=f"{name}.{side}").item() for name in tags]
            described[f"{side}_pressure"] = pressures, "Pa", f"{side} pressure, gauge"
        variables |= over(kind, **described)
    head, flow = solved["pump_head"].values, solved["pump_flow"].values
    pumped = route.network.fill.liquid_at(Places.of([_place(route, step.distance) for step in stations]))
    return variables | over(
        "station",
        station_head=(head, "m", "head that the station gives"),
        hydraulic_power=(pumped.weight * pumped.swell * head * flow, "W", "power that the liquid receives"),
        latest_chainage=([_place(route, x).chainage for x in latest], "m", "its chainage if each gave all it may"),
    )


def _confirm(
    route: Route, variables: dict[str, xr.Variable], solved: xr.Dataset, stations: list[Step], remarks: Remarks
) -> None:
    """Judge what the solver found, on the branches too."""
    wanted, found = float(variables["flow"]), float(variables["confirmed_flow"])
    if abs(found / wanted - 1) > 1e-3:
        remarks.failures.append(
            say(
                "With these stations the solver finds {found}, not {wanted}.",
                found=flow_amount(found),
                wanted=flow_amount(wanted),
            )
        )
    pressure, chainage, line = (solved[name].values for name in ("steady_pressure", "chainage", "line"))
    at_a_tank = np.zeros(len(pressure), bool)
    for node in (route.supply, route.terminal):
        place = route.network.nodes[node].place
        at_a_tank |= (line == place.line) & (abs(chainage - place.chainage) < 0.01)
    least = least_pressures(route, Places(line, chainage, solved["elevation"].values))
    excess = np.nan_to_num(pressure - solved["maop"].values, nan=-np.inf)
    if excess.max() > _AGREEMENT:
        worst = post_of_line(*place_of(solved, int(excess.argmax())))
        remarks.failures.append(
            say("The pressure at {place} is {excess:.2f bar} over the MAOP.", place=worst, excess=excess.max())
        )
    shortfall = np.where(at_a_tank, -np.inf, least - pressure)
    if shortfall.max() > _AGREEMENT:
        worst = post_of_line(*place_of(solved, int(shortfall.argmax())))
        remarks.failures.append(
            say(
                "The pressure at {place} is {short:.2f bar} under the least allowed.",
                place=worst,
                short=shortfall.max(),
            )
        )
    remarks.judge(finding for finding in failed(check(solved)) if finding.check in _JUDGED)
    needed = [least_suction(route, _place(route, step.distance)) for step in stations]
    for name, short in zip(variables["station"].values, needed - variables["suction_pressure"].values, strict=True):
        if short > _AGREEMENT:
            remarks.failures.append(
                say(
                    "The supply is {short:.2f bar} too low for the suction of {station}; add boosters.",
                    short=short,
                    station=name,
                )
            )
    if stations and route.case.limits.min_suction is None:
        remarks.warnings.append(
            say(
                "Suctions are planned down to {pressure:.2f bar}, which may be too low; give limits.min_suction.",
                pressure=min(needed),
            )
        )
    if stations:
        remarks.estimates.append(
            say(
                "The sited case has typical pumps of {efficiency:.0%} efficiency; put in real ones.",
                efficiency=_EFFICIENCY,
            )
        )
