"""Which way the liquid goes in one steady state: what feeds a place, and which valves stand side by side."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from oleoduc.network.devices import InLine, Station, Valve
from oleoduc.network.model import Network
from oleoduc.steady.newton import NO_FLOW
from oleoduc.steady.solver import SteadyState
from oleoduc.transient.grid import travel_times


class Link(NamedTuple):
    """A pipe or a device that flows, as seen from the node at one of its ends."""

    line: str
    other_end: int
    length: float = 0.0
    travel_time: float = 0.0  # of a wave
    device: InLine | None = None


Links = dict[int, list[Link]]  # by node


class FlowPaths:
    def __init__(self, network: Network, state: SteadyState | None) -> None:
        """With no state, nothing flows."""
        self.arriving: Links = defaultdict(list)
        self.leaving: Links = defaultdict(list)
        if state is None:
            return
        for pipe, gradient in zip(network.pipes, state.gradients, strict=True):
            length, time = float(pipe.bounds[-1] - pipe.bounds[0]), float(travel_times(pipe)[-1])
            self._join(pipe.start, Link(pipe.line, pipe.end, length, time), gradient.flow)
        for device in network.in_line:
            self._join(device.start, Link(device.place.line, device.end, device=device), state.device_flow[device])

    def _join(self, start: int, link: Link, flow: float) -> None:
        if abs(flow) > NO_FLOW:
            source, target = (start, link.other_end) if flow > 0 else (link.other_end, start)
            self.leaving[source].append(link._replace(other_end=target))
            self.arriving[target].append(link._replace(other_end=source))

    def feeders(self, *nodes: int) -> dict[Station, float]:
        """The nearest running stations upstream, with the time that a wave takes from each."""
        found, seen, waiting = dict[Station, float](), set(nodes), [(node, 0.0) for node in nodes]
        while waiting:
            node, time = waiting.pop()
            for link in self.arriving[node]:
                if isinstance(link.device, Station) and link.device.running:
                    found[link.device] = time
                elif link.other_end not in seen:
                    seen.add(link.other_end)
                    waiting.append((link.other_end, time + link.travel_time))
        return found

    def upstream_of(self, *nodes: int) -> set[int]:
        """These nodes, and every one from which liquid reaches them."""
        seen, waiting = set(nodes), list(nodes)
        while waiting:
            new = {link.other_end for link in self.arriving[waiting.pop()]} - seen
            seen |= new
            waiting += new
        return seen

    def branch(self, first: Link, links: Links) -> list[Link]:
        """From a link onward in the direction of `links`, up to the next node at which flows part or meet."""
        branch = [first]
        while len(self.arriving[node := branch[-1].other_end]) == len(self.leaving[node]) == 1:
            if links[node][0] in branch:  # a closed ring
                break
            branch.append(links[node][0])
        return branch

    def parallel_valves(self, strokes: dict[str, float]) -> Iterator[list[Valve]]:
        """At each node where flows part or meet, a valve of every branch. Only those that `strokes` names count.

        A branch may have several valves, so the first, the last and the quickest each make a set.
        """
        choices: list[Callable[[list[Valve]], Valve]] = [
            lambda valves: valves[0],
            lambda valves: valves[-1],
            lambda valves: min(valves, key=lambda valve: strokes[valve.name]),
        ]

        def beyond(node: int, links: Links, choose: Callable[[list[Valve]], Valve], seen: set[int]) -> Iterator[Valve]:
            for branch in (self.branch(link, links) for link in links[node]):
                devices, end = [link.device for link in branch], branch[-1].other_end
                if valves := [each for each in devices if isinstance(each, Valve) and each.name in strokes]:
                    yield choose(valves)
                elif len(links[end]) > 1 and end not in seen:  # a header, which divides again
                    seen.add(end)
                    yield from beyond(end, links, choose, seen)

        found: dict[frozenset[Valve], None] = {}
        for links in (self.leaving, self.arriving):
            for node in [node for node in links if len(links[node]) > 1]:
                found |= {frozenset(beyond(node, links, choose, {node})): None for choose in choices}
        return (sorted(valves, key=lambda valve: valve.name) for valves in found if len(valves) > 1)
