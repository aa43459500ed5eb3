"""The way from a line's supply to its terminal, cut into spans at its facilities: its stations and control valves.

At a given flow the steady solver is run once, with the pumps bypassed, the valves open and the pipe packed. That gives
the shape of the gradient in every span, loops and offtakes included. Pumping and throttling only add one pressure to
the whole of a span's shape, which is called its `level`. So each limit sets a minimum or a maximum on a level.
"""

from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oleoduc.case.load import Selection
from oleoduc.errors import CaseError
from oleoduc.messages import at, say
from oleoduc.network.attached import ShutIn
from oleoduc.network.build import build_network
from oleoduc.network.cells import Carried
from oleoduc.network.devices import Actuated, InLine, Places, Station
from oleoduc.network.model import DeviceProbe, Fitting, Network, Pipe, connected_groups
from oleoduc.physics.constants import Floats
from oleoduc.steady.points import steady_points
from oleoduc.steady.settling import note_carried, settled
from oleoduc.steady.solver import SteadyState, solve_network

Link = Pipe | InLine
_PACKED = 1e8  # Pa at the terminal, which no summit or offtake can use up


@dataclass(frozen=True)
class Facility:
    """A station or a control valve on the route. Facility i stands between spans i and i + 1."""

    device: Actuated
    discharge: int  # the node after a station's own throttle
    outlet: int  # the node where the pipe starts again
    distance: float  # along the route


@dataclass(frozen=True)
class Shape:
    """Gauge pressures at level 0."""

    flow: float
    points: Floats
    nodes: Floats
    point_flow: Floats
    facility_flow: list[float]


class Route:
    def __init__(self, selection: Selection, carried: Carried | None = None) -> None:
        self.selection, self.case = selection, selection.installation
        self.network = network = build_network(selection, carried=carried)
        shut = [valve for valve in network.valves if valve.setting == 0]
        links: list[Link] = [*network.pipes, *(device for device in network.in_line if device not in shut)]
        self.supply, self.terminal = self._ends(links)
        self._path = self._find_path(links)
        self._cut_into_spans(links)

        # What the case says of the two ends is kept aside, as the solver is given a flow and a packed line.
        self.supply_pressure, self.terminal_pressure = map(self._imposed, (self.supply, self.terminal))
        self.stated_flow = self._stated_flow()
        self.stations = [facility for facility in self.facilities if isinstance(facility.device, Station)]
        self.reliefs = [(relief, network.sensed_at(relief)[1]) for relief in network.reliefs]  # with the node sensed
        self._open_up()
        self._lay_points()

    def carrying(self, flow: float) -> "Route":
        """With the temperatures and the drag reducer of that flow."""
        if not self.network.fill.is_guessed:
            return self

        def trial(carried: Carried) -> tuple[Network, SteadyState]:
            return Route(self.selection, carried)._solved(flow)

        route = Route(self.selection, settled(trial, self.network.fill.carried))
        note_carried(*route._solved(flow))
        return route

    def _solved(self, flow: float) -> tuple[Network, SteadyState]:
        network = self.network
        network.nodes[self.supply].inflow = flow
        state = solve_network(network)
        if state.gradients[self._last_pipe].flow <= 0:
            raise CaseError(at(network.origin, say("the offtakes take all of the flow asked for; ask for more")))
        return network, state

    def shape(self, flow: float) -> Shape:
        """`flow` is what enters at the supply, and what the route is `carrying`."""
        assert not self.network.fill.is_guessed
        network, state = self._solved(flow)
        points = steady_points(network, state, {})
        nodes = network.fill.gauge(network.node_places(), state.pressure) - _PACKED
        facility_flow = [state.device_flow[facility.device] for facility in self.facilities]
        return Shape(
            flow=flow,
            points=points["steady_pressure"] - _PACKED,
            nodes=nodes,
            point_flow=points["steady_flow"],
            facility_flow=facility_flow,
        )

    def _ends(self, links: list[Link]) -> tuple[int, int]:
        """The supply and the terminal.

        The supply is a node at which no line ends, and the terminal one at which none starts. Among several, each is
        the one with an imposed pressure, or else the one with the most flow.
        """
        network, names = self.network, list(self.case.nodes)
        group = connected_groups(len(network.nodes), [(link.start, link.end) for link in links])
        main = np.bincount([group[p.start] for p in network.pipes], [np.ptp(p.bounds) for p in network.pipes]).argmax()
        self.has_loops = len(links) > len(network.nodes) - len(set(group))
        self._connected = [node for node in range(len(names)) if group[node] == main]
        held = {node for node in self._connected if network.nodes[node].pressure is not None}
        ends = []
        for barred, sign in (("end_node", 1), ("start_node", -1)):
            taken = {getattr(line, barred) for line in self.case.lines.values()}
            free = [node for node in self._connected if names[node] not in taken]
            ends.append(max(free, key=lambda node: (node in held, sign * network.nodes[node].inflow), default=-1))
        if -1 in ends:
            cause = say("its lines have no start or no end; make each run the way it flows")
            raise CaseError(at(network.origin, cause))
        if others := sorted(held - set(ends)):
            cause = say(
                'this study follows one flow from "{supply}" to "{terminal}", so no third node may have a pressure; '
                "give one of them an outflow or an inflow",
                supply=names[ends[0]],
                terminal=names[ends[1]],
            )
            raise CaseError(at(network.origin, f"nodes.{names[others[0]]}", cause))
        return ends[0], ends[1]

    def _find_path(self, links: list[Link]) -> list[Link]:
        leaving: dict[int, list[tuple[int, Link]]] = {}
        for link in links:
            start, end = (link.end, link.start) if getattr(link, "backward", False) else (link.start, link.end)
            leaving.setdefault(start, []).append((end, link))
        came: dict[int, tuple[int, Link]] = {}
        waiting = deque([self.supply])
        while waiting:
            node = waiting.popleft()
            for end, link in leaving.get(node, []):
                if end not in came:
                    came[end] = node, link
                    waiting.append(end)
        path, node = [], self.terminal
        while node in came:
            node, link = came[node]
            path.append(link)
        if not path or any(getattr(link, "backward", False) for link in path):
            supply, terminal = (self.network.nodes[node].label for node in (self.supply, self.terminal))
            cause = say(
                "no open way leads from {supply} to {terminal} towards higher chainage; make each line and device "
                "face the way it flows, and open the valves between them",
                supply=supply,
                terminal=terminal,
            )
            raise CaseError(at(self.network.origin, cause))
        return path[::-1]

    def _cut_into_spans(self, links: list[Link]) -> None:
        network, case = self.network, self.case
        controls = {name for name, valve in case.valves.items() if valve.set_points or valve.opening < 1}
        acting: set[int] = {id(station) for station in network.stations}
        acting |= {id(valve) for valve in network.valves if valve.name in controls}
        group = connected_groups(len(network.nodes), [(k.start, k.end) for k in links if id(k) not in acting])
        self.facilities: list[Facility] = []
        distance = 0.0
        for position, link in enumerate(self._path):
            if isinstance(link, Pipe):
                distance += np.ptp(link.bounds)
            elif isinstance(link, Actuated) and id(link) in acting and group[link.start] != group[link.end]:
                outlet = next((pipe.start for pipe in self._path[position:] if isinstance(pipe, Pipe)), self.terminal)
                probes = [p.node for p in network.probes if isinstance(p, DeviceProbe) and p.device is link]
                self.facilities.append(Facility(link, discharge=probes[-1], outlet=outlet, distance=distance))
        order = [group[self.supply], *(group[facility.device.end] for facility in self.facilities)]
        number = np.full(group.max() + 1, -1)
        number[order] = np.arange(len(order))
        self.node_span = number[group]  # -1 beyond a branch's own station or control valve
        facilities = {id(facility.device) for facility in self.facilities}
        for device in (link for link in links if isinstance(link, Actuated) and id(link) in acting - facilities):
            spans = self.node_span[[device.start, device.end]]
            if spans.min() >= 0 and (isinstance(device, Station) or spans[0] != spans[1]):
                cause = say(
                    "part of the flow can go round {device}, and this study needs all of it to pass each station "
                    "and control valve; end the loop at it, or use `oleoduc pumps`",
                    device=device.name,
                )
                raise CaseError(at(network.origin, cause))

    def _imposed(self, index: int) -> float | None:
        node = self.network.nodes[index]
        return None if node.pressure is None else self.network.fill.gauge(node.place, node.pressure)

    def _stated_flow(self) -> float | None:
        """The flow at the supply, if a boundary or the first device's set-point gives it."""
        nodes = self.network.nodes
        if nodes[self.supply].inflow > 0:
            return nodes[self.supply].inflow
        if nodes[self.terminal].inflow < 0:
            return -sum(nodes[node].inflow for node in self._connected)
        if any(nodes[node].inflow for node in self._connected):
            return None
        names = [facility.device.name for facility in self.facilities]
        devices = [self.case.stations.get(name) or self.case.valves[name] for name in names]
        return min((device.set_points["flow"] for device in devices if "flow" in device.set_points), default=None)

    def _open_up(self) -> None:
        network = self.network
        network.left_out = {station.name: replace(station) for station in network.stations}
        for station in network.stations:
            station.running, station.bypass, station.control = 0, True, None
        for valve in network.valves:
            valve.setting, valve.control = float(valve.setting > 0), None
        network.attached = [device for device in network.attached if isinstance(device, ShutIn)]
        supply, terminal = network.nodes[self.supply], network.nodes[self.terminal]
        supply.pressure, terminal.pressure, terminal.inflow = None, _PACKED, 0.0

    def _lay_points(self) -> None:
        """A packed line's points are the same at any flow."""
        network = self.network
        parts: list[tuple[Any, ...]] = []
        first = {}
        for item in network.layout:
            if isinstance(item, Fitting):
                place = item.place
                parts.append((place.line, [place.chainage], [place.elevation], [item.maop], item.node, False))
            else:
                pipe = network.pipes[item]
                x, piece = pipe.points(pipe.chainage)
                first[id(pipe)] = len(parts), item
                parts.append((pipe.line, x, pipe.elevation_at(x), pipe.maop[piece], pipe.start, True))
        line, chainage, elevation, maop, node, in_pipe = zip(*parts, strict=True)
        counts = [len(part) for part in chainage]
        self.chainage, self.elevation, self.maop = map(np.concatenate, (chainage, elevation, maop))
        self.line, self.in_pipe = np.repeat(line, counts), np.repeat(in_pipe, counts)
        self.places = Places(self.line, self.chainage, self.elevation)
        self.span = np.repeat(self.node_span[list(node)], counts)

        starts, covered = np.r_[0, np.cumsum(counts)], 0.0
        along, distance = [], []
        for pipe in (link for link in self._path if isinstance(link, Pipe)):
            part, self._last_pipe = first[id(pipe)]
            along.append(np.arange(starts[part], starts[part + 1]))
            distance.append(covered + chainage[part] - pipe.bounds[0])
            covered += np.ptp(pipe.bounds)
        self.along = np.concatenate(along)  # the points of the route's own pipes, in order
        self.distance = np.concatenate(distance)
