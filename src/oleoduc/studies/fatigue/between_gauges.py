"""Which gauges each place lies between. Logged cycles are carried along plain pipe, and never through a station."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from oleoduc.network.devices import Valve
from oleoduc.network.model import DeviceProbe, Network
from oleoduc.physics.constants import BAR, Floats, Indices
from oleoduc.steady.newton import NO_FLOW
from oleoduc.steady.solver import SteadyState
from oleoduc.studies.fatigue.other_liquids import spread_of_friction, spread_of_weight
from oleoduc.studies.fatigue.steel import Steel

_MOST_LOSS = 1 * BAR  # across a valve that counts as pipe
_LEAST_RESISTANCE = 1e-6  # Pa/m, so that pipe without friction is shared out by length


@dataclass(frozen=True)
class Span:
    """Places whose cycles come from two gauges, or from one that is named twice."""

    first: str
    second: str
    rows: Indices
    weight: Floats  # of the second gauge, for every row of the steel
    carried: bool = False  # downstream of the last gauge
    slack: bool = False
    shut: tuple[Floats, ...] = ()  # the weights if the first of its valves is shut, and if the last is
    batches: Floats | None = None  # the range of pressure that they can add, for every row


class _Link(NamedTuple):
    start: int
    end: int
    pipe: int | None  # or else an open valve


def spans(network: Network, state: SteadyState, steel: Steel, gauges: list[str]) -> Iterator[Span]:
    for chain in _chains(network, state):
        position, at_nodes, flow, slack = _along(chain, network, state, steel)
        places: dict[str, float] = {}
        for name in gauges:
            probe, own = network.probe(name), position[steel.probe_rows[name]]
            if probe.node in at_nodes:
                places[name] = at_nodes[probe.node]
            elif not np.isnan(own):
                places[name] = own
        order = sorted(places, key=places.__getitem__)
        shutting = {valve.start for valve in network.valves}
        valves = [at_nodes[link.start] for link, _ in chain if link.pipe is None and link.start in shutting]
        margin, zeros = 1e-12 * max(at_nodes.values()), np.zeros(len(steel))
        for name in order:
            yield Span(name, name, np.flatnonzero(abs(position - places[name]) <= margin), zeros)
        for first, second in pairwise(order):
            if (length := places[second] - places[first]) > margin:
                inside = (position > places[first] + margin) & (position < places[second] - margin)
                weight = (position - places[first]) / length
                ends = places[first], places[second]
                between = [place for place in valves if ends[0] < place < ends[1]]
                sides = (position >= between[0], position > between[-1]) if between else ()
                shut = tuple(side.astype(float) for side in sides)
                batches = _by_batches(network, steel, inside, weight, length, flow) if inside.any() else None
                yield Span(
                    first, second, np.flatnonzero(inside), weight, False, bool(slack[inside].any()), shut, batches
                )
        if order:
            last = order[-1 if flow > 0 else 0]
            beyond = np.flatnonzero(np.sign(flow) * (position - places[last]) > margin)
            yield Span(last, last, beyond, zeros, carried=True)
    for name in gauges:
        if isinstance(network.probe(name), DeviceProbe):  # it may have no pipe beside it
            yield Span(name, name, np.array([steel.probe_rows[name]]), np.zeros(len(steel)))


def _by_batches(
    network: Network, steel: Steel, inside: np.ndarray, weight: Floats, loss: float, flow: float
) -> Floats | None:
    """How far an interface between two gauges can move the pressure from the line that joins them, either way."""
    if not network.fill.is_batched:
        return None
    pipes = [network.pipes[number] for number in np.unique(steel.pipe[inside]).tolist()]
    height = np.ptp(steel.elevation[inside])
    spread = max(spread_of_friction(network, pipe, abs(flow)) for pipe in pipes)
    share = weight.clip(0, 1)
    ahead, behind = (share * ratio / (share * ratio + 1 - share) for ratio in (spread, 1 / spread))
    return spread_of_weight(network) * height + loss * (ahead - behind)


def _chains(network: Network, state: SteadyState) -> Iterator[list[tuple[_Link, bool]]]:
    """Runs of pipe that one flow goes through, as links in order, each with whether it points that way."""
    links = [_Link(pipe.start, pipe.end, number) for number, pipe in enumerate(network.pipes)]
    ends = [link[:2] for link in links] + [(device.start, device.end) for device in network.in_line]
    touching = np.bincount(np.ravel(ends))
    for valve in (*network.valves, *network.check_valves):
        throttles = isinstance(valve, Valve) and (valve.control is not None or valve.setting < 1)
        if not throttles and abs(state.pressure[valve.start] - state.pressure[valve.end]) < _MOST_LOSS:
            links.append(_Link(valve.start, valve.end, None))
    at_node: dict[int, list[int]] = defaultdict(list)
    for number, link in enumerate(links):
        for node in (link.start, link.end):
            if touching[node] == 2 and network.nodes[node].pressure is None and not network.nodes[node].inflow:
                at_node[node].append(number)

    free = set(range(len(links)))

    def onward(node: int) -> Iterator[tuple[_Link, bool]]:
        while (number := next((each for each in at_node[node] if each in free), None)) is not None:
            free.remove(number)
            forward = links[number].start == node
            yield links[number], forward
            node = links[number].end if forward else links[number].start

    for number, link in enumerate(links[: len(network.pipes)]):
        if number in free:
            free.remove(number)
            before = [(each, not forward) for each, forward in onward(link.start)]
            yield [*before[::-1], (link, True), *onward(link.end)]


def _along(
    chain: list[tuple[_Link, bool]], network: Network, state: SteadyState, steel: Steel
) -> tuple[Floats, dict[int, float], float, np.ndarray]:
    """The friction from the chain's start to each row on it and to each node, its flow, and the rows that run slack."""
    position, slack = np.full(len(steel), np.nan), np.zeros(len(steel), bool)
    pipes = [(link.pipe, forward) for link, forward in chain if link.pipe is not None]
    flow = state.gradients[pipes[0][0]].flow * (1 if pipes[0][1] else -1)
    flow = flow if abs(flow) > NO_FLOW else float(network.pipes[pipes[0][0]].friction.area[0])
    at_nodes, total = {}, 0.0
    for link, forward in chain:
        at_nodes[link.start if forward else link.end] = total
        if link.pipe is not None:
            pipe, rows = network.pipes[link.pipe], steel.pipe == link.pipe
            x = np.r_[steel.chainage[rows], pipe.bounds[-1]]
            loss = pipe.loss_to(x, abs(flow)) + _LEAST_RESISTANCE * (x - pipe.bounds[0])
            position[rows] = total + (loss if forward else loss[-1] - loss)[:-1]
            slack[rows] = state.gradients[link.pipe].slack_at(x[:-1])
            total += loss[-1]
        at_nodes[link.end if forward else link.start] = total
    return position, at_nodes, flow, slack
