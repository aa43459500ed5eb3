"""A network, its steady state and its grids, packed into the engine's objects. Device families add themselves to it."""

import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from oleoduc._engine.air import Air
from oleoduc._engine.control import Control, Sensor
from oleoduc._engine.controller import Controller
from oleoduc._engine.device import Link, Outlet, Setting
from oleoduc._engine.junction import Junction
from oleoduc._engine.pipe import Pipe, instruction_sets
from oleoduc._engine.recorder import Recorder
from oleoduc._engine.short_pipe import ShortPipe
from oleoduc._engine.signals import Signal
from oleoduc._engine.site import Site
from oleoduc._engine.vent import Vent
from oleoduc.errors import CaseError
from oleoduc.messages import Message, joined, say
from oleoduc.network.devices import Actuated, InLine, Place
from oleoduc.network.model import Network, connected_groups
from oleoduc.physics.constants import ATMOSPHERE
from oleoduc.physics.part_full import WETTED
from oleoduc.steady.solver import SteadyState
from oleoduc.transient.grid import PipeGrid
from oleoduc.transient.plan import Plan

# The storage of a node with no pipe, as a share of a reach's: it holds the pressure between two shut devices.
_FITTING_STORAGE = 1e-6


def chosen_instruction_set() -> str:
    available = instruction_sets()
    wanted = os.environ.get("OLEODUC_INSTRUCTION_SET", available[-1])
    if wanted not in available:
        raise CaseError(
            say(
                'OLEODUC_INSTRUCTION_SET: "{wanted}" is not available here; use one of {available}',
                wanted=wanted,
                available=joined(available),
            )
        )
    return wanted


@dataclass
class NodeParts:
    """What meets at a junction."""

    label: Message
    place: Place
    volume: float = 0.0
    storage: float = 0.0
    pipe_ends: list[tuple[int, int]] = field(default_factory=list)  # pipe, and 0 for its start or 1 for its end
    outlets: list[Outlet] = field(default_factory=list)


class Assembly:
    def __init__(self, network: Network, state: SteadyState, plan: Plan, grids: list[PipeGrid]) -> None:
        """The grids' taps are final."""
        self.network, self.state, self.plan, self.grids = network, state, plan, grids
        self.time_step = grids[0].time_step
        self.gas = network.fill.base.gas_fraction if plan.scenario.cavitation == "gas" else 0.0
        self.recorder = Recorder()
        self.nodes = [NodeParts(node.label, node.place) for node in network.nodes]
        self.junctions = [
            Junction(pressure, node.pressure is not None, node.inflow)
            for node, pressure in zip(network.nodes, state.pressure, strict=True)
        ]
        self.pipes: dict[int, Pipe] = {}
        self.short_pipes: dict[int, ShortPipe] = {}
        self.carrying: dict[InLine, list[Link]] = {}  # the links whose flows add up to a device's
        self.actuators: dict[Actuated, Setting] = {}
        self.motors: dict[Actuated, list[Setting]] = {}  # the power of each station's units
        self.offered: dict[tuple[str, str], list[tuple[Setting, float, float]]] = {}
        self.watchable: dict[tuple[str, str], list[Signal]] = defaultdict(list)  # by a condition's source and name
        self.controls: list[Control] = []
        self.controllers: dict[Actuated, Controller] = {}
        self.air: Air | None = None
        self.vents: list[tuple[str, Vent]] = []  # with the device of each
        self.sites: list[Site] = []
        self.unknowns: list[list[Message]] = []  # by site, to name the culprit of a failure
        self.links: list[tuple[Link, int, int, Message]] = []
        self.gauged: list[Signal] = []
        self.gauge_of: dict[Link | Outlet, int] = {}  # that of its flow
        instruction_set = chosen_instruction_set()
        for index in range(len(grids)):
            self._add_pipe(index, instruction_set)

    def add_node(self, place: Place, pressure: float) -> int:
        self.nodes.append(NodeParts(place.described, place))
        self.junctions.append(Junction(pressure))
        return len(self.nodes) - 1

    def add_link(self, link: Link, start: int, end: int, label: Message) -> None:
        self.links.append((link, start, end, label))
        self.gauge_of[link] = self.gauge(link.flow_signal())

    def add_outlet(self, outlet: Outlet, node: int) -> None:
        self.nodes[node].outlets.append(outlet)
        self.gauge_of[outlet] = self.gauge(outlet.flow_signal())

    def gauge(self, signal: Signal) -> int:
        """The number of a new gauge on it."""
        self.gauged.append(signal)
        return len(self.gauged) - 1

    def offer(self, kind: str, target: str, setting: Setting, scale: float = 1, offset: float = 0) -> None:
        """Let events of that kind and target move `setting`, to `scale` times their value plus `offset`."""
        self.offered.setdefault((kind, target), []).append((setting, scale, offset))

    def sensor(self, signals: list[Signal], factor: float, offset: float) -> Sensor:
        self.controls.append(Sensor(signals, factor, offset))
        return self.controls[-1]

    def pressure_sensor(self, place: Place, node: int) -> Sensor:
        """Of gauge pressure."""
        return self.sensor([self.junctions[node].pressure_signal()], 1, -self.network.fill.datum(place))

    def flow_sensor(self, links: list[Link], sign: int) -> Sensor:
        return self.sensor([link.flow_signal() for link in links], sign, 0)

    def reach_near(self, nodes: Iterable[int]) -> dict[str, float]:
        """The least impedance and volume of the reaches that end at these nodes, or else at any: their scale."""
        reaches = [self.grids[pipe].segments[-end] for node in nodes for pipe, end in self.nodes[node].pipe_ends]
        reaches = reaches or [grid.segments[end] for grid in self.grids for end in (0, -1)]
        return {name: min(reach[name] for reach in reaches) for name in ("impedance", "volume")}

    def contents(self) -> np.ndarray:
        """The line pack, from an arbitrary origin, and the void."""
        return np.sum([part.contents() for part in (*self.pipes.values(), *self.junctions)], axis=0)

    def join(self) -> None:
        """Once every device is in: complete the junctions, and gather those that links join into sites."""
        site_of = connected_groups(len(self.nodes), [link[1:3] for link in self.links])
        members, links = defaultdict(list), defaultdict(list)
        for node, site in enumerate(site_of):
            members[site].append(node)
        for link in self.links:
            links[site_of[link[1]]].append(link)
        for site, nodes in members.items():
            reach = self.reach_near(nodes)
            for node in nodes:
                self._connect(self.junctions[node], self.nodes[node], reach)
            ends = [(nodes.index(link[1]), nodes.index(link[2])) for link in links[site]]
            parts = [self.junctions[node] for node in nodes], [link[0] for link in links[site]]
            controllers = [each for device, each in self.controllers.items() if site_of[device.start] == site]
            self.sites.append(Site(*parts, ends, controllers, reach["impedance"]))
            self.unknowns.append([self.nodes[node].label for node in nodes] + [link[3] for link in links[site]])

    def resize_junctions(self) -> None:
        """Each stands for half of every reach that ends at it, and these have changed."""
        for parts, junction in zip(self.nodes, self.junctions, strict=True):
            added = [
                self.pipes[i].end_volume(end) - self.grids[i].segments["volume"][-end] for i, end in parts.pipe_ends
            ]
            if added:
                junction.volume = parts.volume + sum(added) / 2

    def _add_pipe(self, index: int, instruction_set: str) -> None:
        pipe, grid = self.network.pipes[index], self.grids[index]
        ends = self.nodes[pipe.start], self.nodes[pipe.end]
        for end, node in enumerate(ends):
            node.volume += grid.segments["volume"][-end] / 2
        if grid.lumped:
            length, friction = np.diff(pipe.bounds), pipe.friction
            link = ShortPipe(grid, (friction.density * length / friction.area).sum())
            self.add_link(link, pipe.start, pipe.end, pipe.label)
            self.short_pipes[index] = link
            for node in ends:
                node.storage += (friction.area * length / (friction.density * pipe.wave_speed**2)).sum() / 2
        else:
            gas, unsteady = self.gas * ATMOSPHERE, self.plan.scenario.friction == "unsteady"
            self.pipes[index] = Pipe(grid, WETTED, gas, unsteady, self.recorder, instruction_set)
            for end, node in enumerate(ends):
                node.pipe_ends.append((index, end))

    def _connect(self, junction: Junction, parts: NodeParts, reach: dict[str, float]) -> None:
        boiling = min(self.network.fill.boiling(parts.place), junction.pressure)
        is_vented = any(self.nodes[vent.node] is parts for _, vent in self.vents)
        bare = not parts.pipe_ends and not parts.storage
        junction.connect(
            vapour_limit=-np.inf if self.plan.scenario.cavitation == "none" else boiling,
            volume=parts.volume if parts.pipe_ends else max(parts.volume, reach["volume"] / 2),
            gas=0 if is_vented else self.gas * ATMOSPHERE,  # which would swell without end as the vent opened
            storage=_FITTING_STORAGE * self.time_step / reach["impedance"] if bare else parts.storage,
            pipe_ends=[(self.pipes[pipe], end) for pipe, end in parts.pipe_ends],
            outlets=parts.outlets,
        )
