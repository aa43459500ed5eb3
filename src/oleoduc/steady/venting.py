"""How far the air from an air valve reaches in steady flow: down the pipe, until the liquid seals it."""

import numpy as np

from oleoduc.errors import SolverError
from oleoduc.messages import at, say
from oleoduc.network.attached import AirValve
from oleoduc.network.devices import Station
from oleoduc.network.model import Pipe
from oleoduc.physics.constants import Floats
from oleoduc.steady.gradient import Aired
from oleoduc.steady.newton import NO_FLOW, Equations

_VACUUM = 0.01  # Pa: less than this below the atmosphere is rounding


def let_air_in(equations: Equations, pressure: Floats, flow: Floats) -> bool:
    """Lengthens one stretch that has air, if any has not reached its seal. None is ever shortened."""
    network = equations.network
    sources = _nodes_with_air(equations, flow)
    for index, pipe in enumerate(network.pipes if sources else ()):
        direction = 1 if flow[index] > 0 else -1
        inlet = (pipe.start, pipe.end)[direction < 0]
        if inlet not in sources or abs(flow[index]) <= NO_FLOW:
            continue
        known = equations.aired.get(index) if index in equations.slack else None
        if known is None and _gauge(equations, pressure, inlet) > -_VACUUM:
            continue
        ends = sorted((pipe.chainage[-(direction < 0)], _seal(equations, pipe, pressure, flow[index])))
        if known is None or ends[1] - ends[0] > known.end - known.start:
            equations.aired[index], equations.slack[index] = Aired(sources[inlet], *ends), direction
            return True
    for node, valve in sources.items():
        if (gauge := _gauge(equations, pressure, node)) < -_VACUUM:
            cause = say(
                "the steady pressure at {place} is {gauge:.3f bar}, so it would let in air without end; raise the "
                "pressure, or remove the valve",
                place=network.nodes[node].place.described,
                gauge=gauge,
            )
            raise SolverError(at(network.origin, f"air_valves.{valve}", cause))
    return False


def _gauge(equations: Equations, pressure: Floats, node: int) -> float:
    return equations.network.fill.gauge(equations.network.nodes[node].place, pressure[node])


def _nodes_with_air(equations: Equations, flow: Floats) -> dict[int, str]:
    """With the valve that it comes from. The flow carries it through a valve, but not through a pump."""
    links, pipes = equations.links, equations.network.pipes
    sources = {valve.node: valve.name for valve in equations.network.all(AirValve)}
    passing = [link for link, device in links.devices.items() if not (isinstance(device, Station) and device.running)]
    passing += [
        index
        for index, aired in equations.aired.items()
        if index in equations.slack and aired.covers(pipes[index].chainage).all()
    ]
    onward = [
        (links.start[link], links.end[link])[:: 1 if flow[link] > 0 else -1]
        for link in passing
        if abs(flow[link]) > NO_FLOW
    ]
    while reached := {int(end): sources[start] for start, end in onward if start in sources and end not in sources}:
        sources |= reached
    return sources


def _seal(equations: Equations, pipe: Pipe, pressure: Floats, flow: float) -> float:
    """The first point that what lies downstream holds full at atmospheric pressure, or else the pipe's outlet."""
    network, along = equations.network, slice(None, None, 1 if flow > 0 else -1)
    loss = pipe.fall_to(pipe.chainage, flow)
    arrival = pressure[pipe.end] + loss[-1] if flow > 0 else pressure[pipe.start]
    boiling = (network.boiling_in(pipe) + loss)[along]
    level = np.maximum(np.maximum.accumulate(boiling[::-1])[::-1], arrival)
    sealed = level >= (network.fill.datum(pipe.surveyed) + loss)[along]
    sealed[0], sealed[-1] = False, True
    return float(pipe.chainage[along][sealed.argmax()])
