"""Why the liquid cannot reach a summit, even with no flow. That depends on what feeds it."""

import numpy as np
from numpy.typing import NDArray

from oleoduc.errors import SolverError
from oleoduc.messages import Message, at, joined, say
from oleoduc.network.attached import ShutIn
from oleoduc.network.devices import Place, Station
from oleoduc.network.model import Pipe
from oleoduc.steady.newton import Equations


def summit_out_of_reach(equations: Equations, index: int) -> SolverError:
    pipe = equations.network.pipes[index]
    if aired := equations.aired.get(index):
        cause = say(
            "the air that it lets in breaks the siphon, and the liquid then cannot pass {summit}; raise the pressure "
            "upstream, or remove the valve",
            summit=pipe.place(
                pipe.chainage[np.where(aired.covers(pipe.chainage), pipe.elevation, -np.inf).argmax()]
            ).described,
        )
        return SolverError(at(equations.network.origin, f"air_valves.{aired.valve}", cause))
    return SolverError(at(equations.network.origin, _cause(equations, pipe)))


def _cause(equations: Equations, pipe: Pipe) -> Message:
    network, links = equations.network, equations.links
    boiling = network.boiling_in(pipe)
    summit, needed = pipe.place(pipe.chainage[boiling.argmax()]), float(boiling.max())
    where = say("{summit} ({elevation:g m})", summit=summit.described, elevation=summit.elevation)

    def reached(*cut: int) -> NDArray[np.bool_]:
        joins = np.array([link not in links.devices or not links.shuts(link) for link in range(len(links.start))])
        joins[list(cut)] = False
        group = equations.groups(joins)
        return group == group[pipe.start]

    running = {link: one for link, one in links.devices.items() if isinstance(one, Station) and one.running}
    if feeding := [station.name for link, station in running.items() if reached(link)[station.end]]:
        return say(
            "the pumps of {running} cannot hold the liquid above vapour pressure at the summit, {where}, even with "
            "no flow; run more or faster pumps, or raise the supply pressure",
            running=joined(feeding),
            where=where,
        )
    zone = reached(*running)
    for shut_in in network.all(ShutIn):
        if zone[shut_in.node] and shut_in.pressure < needed:
            cause = say(
                "it leaves the summit, {where}, below vapour pressure; raise it above {least:.2f bar}",
                where=where,
                least=network.fill.gauge(shut_in.place, needed),
            )
            return at(f"shut_in.{shut_in.name}.pressure", cause)
    supplies = equations.imposed[zone & ~equations.free]
    drawing = [station for station in running.values() if zone[station.start]]
    if drawing and len(supplies) and supplies.max() < needed:
        return _suction_lift(equations, drawing[0], summit, supplies.max(), needed)
    if len(supplies) and supplies.max() >= needed and (equations.inflow[zone] < 0).any():
        return say(
            "{where} would be below vapour pressure, as the nodes draw more than the network can deliver; lower "
            "their flows, or raise the supply",
            where=where,
        )
    return say(
        "no running pump feeds the summit, {where}, and the boundaries leave it below vapour pressure; start pumps "
        "or raise the supply pressure. A line at rest must start full, between shut valves or check valves, with a "
        "[shut_in] table at that summit: {keys}. To study how it fills, drain it first in the scenario, by an air "
        "valve there and a leak that an event opens and shuts",
        where=where,
        keys=f'line = "{summit.line}", at = "{summit.chainage:.10g} m", pressure = "0.1 bar"',
    )


def _suction_lift(equations: Equations, station: Station, summit: Place, supply: float, needed: float) -> Message:
    lift, most = (summit.elevation - equations.network.fill.head(summit, pressure) for pressure in (supply, needed))
    return say(
        'the suction of station "{station}" would be below vapour pressure, even with no flow: the lift to {summit} '
        "is {lift:.2f m}, and {most:.2f m} is the most; lower the pipe there, or raise the supply",
        station=station.name,
        summit=summit.described,
        lift=lift,
        most=most,
    )
