"""The network that both solvers work on: nodes, joined by pipes and in-line devices.

The solvers' state is the piezometric pressure: p + rho g z in Pa gauge, or with unlike liquids as datum.py has it.
Flow is positive from `start` to `end`.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from oleoduc.case.schema.treatments import Treatment
from oleoduc.messages import Message, say
from oleoduc.messages.notes import Notes
from oleoduc.network.attached import Relief
from oleoduc.network.chainages import HAIR, with_points
from oleoduc.network.devices import Attached, CheckValve, InLine, Place, Places, Station, Valve
from oleoduc.network.liquid import LineFill
from oleoduc.network.variation import NOMINAL, Estimated, Slug, Variation
from oleoduc.physics.constants import Floats, Indices
from oleoduc.physics.friction import Friction

Device = TypeVar("Device", bound=Attached)


@dataclass
class Node:
    label: Message
    place: Place  # the highest line end that meets here
    pressure: float | None = None  # imposed, piezometric
    inflow: float = 0.0  # imposed
    temperature: float | None = None  # of what enters


@dataclass(frozen=True)
class Pipe:
    """A line between two nodes, with no device on it. It is made of pieces with uniform properties."""

    line: str
    start: int
    end: int
    chainage: Floats  # of its surveyed points, piece boundaries, probes and both ends
    elevation: Floats
    bounds: Floats  # of the pieces; the arrays below have one value a piece
    friction: Friction
    wave_speed: Floats  # NaN where the case does not give enough to know it
    maop: Floats  # NaN where unknown, and infinite where the pipe is out of scope
    heat_loss: Floats  # W a metre and a kelvin
    ground: Floats  # its temperature; NaN where no heat is lost
    lean: float  # per metre: the fall of piezometric pressure that it has at rest. See datum.py.
    min_pressure: Floats | None = None  # at each of `chainage`, if the case states one

    @property
    def label(self) -> Message:
        return say('line "{name}"', name=self.line)

    def elevation_at(self, chainage: Floats) -> Floats:
        return np.interp(chainage, self.chainage, self.elevation)

    def place(self, chainage: float) -> Place:
        return Place(self.line, float(chainage), float(np.interp(chainage, self.chainage, self.elevation)))

    def places(self, chainage: Floats) -> Places:
        return Places(self.line, chainage, self.elevation_at(chainage))

    @property
    def surveyed(self) -> Places:
        return Places(self.line, self.chainage, self.elevation)

    def piece_at(self, chainage: Floats) -> Indices:
        """The piece that holds each chainage; at a boundary, the one that starts there."""
        return np.searchsorted(self.bounds[1:-1], chainage, side="right")

    def loss_to(self, chainage: Floats, flow: float) -> Floats:
        """Friction loss of the full pipe from its start to each chainage. It has the sign of the flow."""
        losses = np.diff(self.bounds) * self.friction.resistance(flow) * flow
        return np.interp(chainage, self.bounds, np.concatenate(([0], losses.cumsum())))

    def lean_to(self, chainage: Floats) -> Floats:
        return self.lean * (chainage - self.bounds[0])

    def fall_to(self, chainage: Floats, flow: float) -> Floats:
        """That of the full pipe's piezometric pressure, from its start to each chainage."""
        loss = self.loss_to(chainage, flow)
        return loss + self.lean_to(chainage) if self.lean else loss

    def points(self, extra: Floats) -> tuple[Floats, Indices]:
        """Chainage and piece of the points to report: its own and `extra`, with both sides of each boundary."""
        single = with_points(self.chainage, extra)
        inner = self.bounds[1:-1]
        if not len(inner):
            return single, np.zeros(len(single), np.intp)
        before = np.searchsorted(single, inner)
        return np.insert(single, before, inner), np.insert(self.piece_at(single), before, np.arange(len(inner)))


@dataclass(frozen=True)
class Fitting:
    """A node on a line with no pipe on it: beside an in-line device at the line's end, or between two devices."""

    node: int
    place: Place
    maop: float


@dataclass(frozen=True)
class PipeProbe:
    name: str
    place: Place
    pipe: int
    node: int | None = None  # if it stands at an end of the pipe, as all that are sensed do


@dataclass(frozen=True)
class DeviceProbe:
    """The pressure at one side of an in-line device, and the flow through it."""

    name: str
    place: Place
    node: int
    device: InLine


@dataclass(eq=False)
class Treating:
    """A heater or a drag reducer. It acts on the pipe that the flow enters there."""

    name: str
    place: Place
    given: Treatment
    power: float = 0.0  # a heater's, in the steady state


class FlangeDoubt(NamedTuple):
    """From here, a flange class does not settle the limit."""

    line: str
    chainage: float
    cause: str  # "pipe", which has no limit of its own; or a "temperature" that is outside the table


@dataclass
class Network:
    origin: Message  # the case's file and regime
    fill: LineFill
    variation: Variation = NOMINAL
    nodes: list[Node] = field(default_factory=list)
    pipes: list[Pipe] = field(default_factory=list)
    stations: list[Station] = field(default_factory=list)
    valves: list[Valve] = field(default_factory=list)
    check_valves: list[CheckValve] = field(default_factory=list)
    attached: list[Attached] = field(default_factory=list)
    treatments: list[Treating] = field(default_factory=list)
    probes: list[PipeProbe | DeviceProbe] = field(default_factory=list)
    line_ends: dict[str, tuple[int, int]] = field(default_factory=dict)  # the nodes of each line
    layout: list[int | Fitting] = field(default_factory=list)  # pipes and fittings, in order along each line
    notes: Notes = field(default_factory=Notes)
    transient_notes: Notes = field(default_factory=Notes)  # those that no steady result depends on
    estimated: list[Estimated] = field(default_factory=list)
    flange_doubts: list[FlangeDoubt] = field(default_factory=list)
    transient_faults: list[Message] = field(default_factory=list)  # what the case lacks for a transient
    left_out: dict[str, Station] = field(default_factory=dict)  # as they ran before a study bypassed them
    moved_fill: tuple[Slug, ...] = ()  # as a run has left it, if that is far enough from this one to matter

    @property
    def in_line(self) -> list[InLine]:
        return [*self.valves, *self.check_valves, *self.stations]

    @property
    def reliefs(self) -> list[Relief]:
        return self.all(Relief)

    def all(self, kind: type[Device]) -> list[Device]:
        return [device for device in self.attached if isinstance(device, kind)]

    def probe(self, name: str) -> PipeProbe | DeviceProbe:
        return next(probe for probe in self.probes if probe.name == name)

    def sensed_at(self, relief: Relief) -> tuple[Place, int]:
        """Where the pressure that lifts it is taken."""
        source = relief if relief.sense is None else self.probe(relief.sense)
        assert source.node is not None
        return source.place, source.node

    def outlet_of(self, relief: Relief) -> int | None:
        """The node that it discharges to, unless that is a tank."""
        return None if relief.discharge_to is None else self.probe(relief.discharge_to).node

    def vapour_pressure_in(self, pipe: Pipe, chainage: Floats) -> Floats | float:
        """Where two liquids meet, the higher."""
        if self.fill.is_uniform:
            return self.fill.liquid_at(pipe.places(chainage)).vapour_pressure
        sides = np.add.outer([-HAIR, HAIR], chainage).clip(pipe.bounds[0] + HAIR, pipe.bounds[-1] - HAIR)
        return np.max(self.fill.liquid_at(pipe.places(sides)).vapour_pressure, axis=0)

    def boiling_in(self, pipe: Pipe, places: Places | None = None) -> Floats:
        """The piezometric pressure at which it boils; by default, at its own points."""
        places = pipe.surveyed if places is None else places
        return self.vapour_pressure_in(pipe, places.chainage) + self.fill.datum(places)

    def node_places(self) -> Places:
        return Places.of([node.place for node in self.nodes])


def connected_groups(nodes: int, pairs: ArrayLike) -> Indices:
    """A number for each node, shared by those that `pairs` connect. Groups are numbered in order of their first node.

    >>> connected_groups(5, [(3, 0), (4, 2)]).tolist()
    [0, 1, 2, 0, 2]
    """
    # Union-find. On networks of this size, SciPy spends longer checking its matrix.
    earlier = list(range(nodes))

    def first_of(node: int) -> int:
        while earlier[node] != node:
            earlier[node] = earlier[earlier[node]]
            node = earlier[node]
        return node

    for start, end in np.array(pairs, np.intp).reshape(-1, 2).tolist():
        first, other = first_of(start), first_of(end)
        earlier[max(first, other)] = min(first, other)
    numbers: dict[int, int] = {}
    return np.array([numbers.setdefault(first_of(node), len(numbers)) for node in range(nodes)], np.intp)
