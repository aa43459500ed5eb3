"""Where the batches are, and how they move on."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from oleoduc.case.schema.installation import Installation
from oleoduc.network.devices import Place
from oleoduc.network.model import Network
from oleoduc.network.variation import Slug
from oleoduc.physics.constants import GRAVITY, Floats
from oleoduc.physics.friction import TURBULENT_REYNOLDS
from oleoduc.physics.mixing import mixing_length
from oleoduc.studies.batches.courses import Course

_STEPS = 40  # at least, for an interface to cross the lines
_BESIDE = 0.25  # m: a state is solved with an interface this far before a device or a node, and as far after it
_NOTICEABLE = 0.2e5  # Pa, of the weight that a hill adds as an interface crosses it

Liquid = str | None  # None for that of `[fluid]`


class Interface(NamedTuple):
    ahead: Liquid
    behind: Liquid


@dataclass
class Front:
    """An interface in one line. At a branch it becomes several."""

    number: int
    chainage: float
    mixed: float = 0.0  # the square of the time that its mixed zone takes to pass, which a branch does not change


class Arrival(NamedTuple):
    number: int
    node: str
    mixed_volume: float


class Train:
    def __init__(self, case: Installation, network: Network, courses: dict[str, Course]) -> None:
        """With the lines filled as the case has them, and the first batch of its programme about to enter."""
        assert case.programme is not None
        self._waiting, self._to_pump = list(case.programme.batches), 0.0
        self.interfaces: list[Interface] = []
        self.is_laminar = False  # somewhere that an interface has been
        self.fronts: dict[str, list[Front]] = {name: [] for name in case.lines}  # by chainage
        self._liquids: dict[str, list[Liquid]] = {}  # before, between and after them
        self._extents = {name: line.extent for name, line in case.lines.items()}
        for name in dict.fromkeys([*reversed(courses), *case.lines]):
            self._fill(name, case, courses.get(name))
        for course in courses.values():
            if (feeder := _feeder(course, courses)) and self._at_end(feeder, -1) != self._at_end(course, 0):
                self._enter(course, self._new(course, self._at_end(feeder, -1)), 0, 0)
        for name, course in courses.items():
            for front in self.fronts[name]:  # these have come from the supply too
                front.mixed = self._mixed_so_far(network, courses, course, front)
        self._devices = {
            name: [each.place.chainage for each in network.in_line if each.place.line == name] for name in case.lines
        }
        densities = [product.given.density for product in network.fill.products]
        self._turns = _turns(network, _NOTICEABLE / (GRAVITY * max(np.ptp(densities), 1)))
        self._pump(courses, 0)

    def _fill(self, name: str, case: Installation, course: Course | None) -> None:
        line = case.lines[name]
        bounds = np.unique(np.clip([*line.extent, *(x for b in line.batches for x in (b.start, b.end))], *line.extent))
        liquids = [
            next((batch.fluid for batch in line.batches if batch.start <= (start + end) / 2 < batch.end), None)
            for start, end in pairwise(bounds)
        ]
        self._liquids[name] = liquids
        backward = course is not None and not course.forward
        for row in range(1, len(liquids))[:: 1 if backward else -1]:  # the first to arrive is numbered first
            self.interfaces.append(Interface(*(liquids[row], liquids[row - 1])[:: -1 if backward else 1]))
            self.fronts[name].append(Front(len(self.interfaces) - 1, float(bounds[row])))
        self.fronts[name].sort(key=lambda front: front.chainage)

    @property
    def is_pumping(self) -> bool:
        return np.isfinite(self._to_pump)

    def slugs(self) -> tuple[Slug, ...]:
        return tuple(
            Slug(name, *ends, liquid)
            for name, (start, end) in self._extents.items()
            for ends, liquid in zip(
                pairwise([start, *(front.chainage for front in self.fronts[name]), end]),
                self._liquids[name],
                strict=True,
            )
        )

    def next_step(self, courses: dict[str, Course]) -> float:
        """In seconds at these flows. The flow jumps as an interface passes a device, so it stops on both sides."""
        supply = next(iter(courses.values()))
        beside = _BESIDE * np.pi / 4 * supply.bore[0] ** 2 / supply.flow
        # With no interface anywhere, nothing changes until the next batch enters. In a slow branch, little does.
        crossings = [course.volume[-1] / course.flow for name, course in courses.items() if self.fronts[name]]
        renewal = sum(course.volume[-1] for course in courses.values()) / _supplied(courses)
        longest = max(renewal, min(crossings, default=np.inf)) / _STEPS
        jump, turn = self._to_pump / _supplied(courses), np.inf
        for name, course in courses.items():
            jumps = np.r_[course.volume_to(np.array(self._devices[name])), course.volume[-1]]
            for front in self.fronts[name]:
                passed = course.volume_to(front.chainage)
                jump = min(jump, (jumps[jumps >= passed].min() - passed) / course.flow)
                ahead = (course.volume_to(self._turns[name]) - passed) / course.flow
                turn = min(turn, ahead[ahead > longest / 100].min(initial=np.inf))
        return float(min(longest, turn, jump - beside) if jump > 2 * beside else jump + beside)

    def advance(self, network: Network, courses: dict[str, Course], duration: float) -> list[Arrival]:
        arrivals, entering = [], []
        for name, course in courses.items():
            for front in self.fronts[name][:: -1 if course.forward else 1]:
                start = float(course.volume_to(front.chainage))
                end = start + course.flow * duration
                front.mixed += self._mixing(network, course, front, start, end)
                front.chainage = course.chainage_at(end)
                if end >= course.volume[-1]:
                    self.fronts[name].remove(front)
                    self._liquids[name].pop(-1 if course.forward else 0)
                    arrivals.append(Arrival(front.number, course.outlet, front.mixed**0.5 * course.flow))
                    since = (end - course.volume[-1]) / course.flow
                    entering += [(each, front, since) for each in courses.values() if each.inlet == course.outlet]
        for course, front, since in entering:
            self._enter(course, front.number, since, front.mixed)
        self._pump(courses, _supplied(courses) * duration)
        return arrivals

    def _pump(self, courses: dict[str, Course], volume: float) -> None:
        """The liquid of `[fluid]` follows the last batch."""
        first = [course for course in courses.values() if _feeder(course, courses) is None]
        self._to_pump -= volume
        while self._to_pump <= 0:
            parcel = self._waiting.pop(0) if self._waiting else None
            number = self._new(first[0], parcel.fluid if parcel else None)
            for course in first:
                self._enter(course, number, -self._to_pump / _supplied(courses), 0)
            self._to_pump += parcel.volume if parcel else np.inf

    def _new(self, course: Course, behind: Liquid) -> int:
        self.interfaces.append(Interface(self._at_end(course, 0), behind))
        return len(self.interfaces) - 1

    def _enter(self, course: Course, number: int, since: float, mixed: float) -> None:
        """Far enough in for a device at the inlet to have its liquid."""
        fronts, liquids = self.fronts[course.line], self._liquids[course.line]
        volume = max(course.flow * since, 0.04 * _BESIDE * course.bore[0] ** 2)
        volume = min([volume, *(float(course.volume_to(front.chainage)) for front in fronts)])
        fronts.insert(0 if course.forward else len(fronts), Front(number, course.chainage_at(volume), mixed))
        liquids.insert(0 if course.forward else len(liquids), self.interfaces[number].behind)

    def _at_end(self, course: Course, end: int) -> Liquid:
        """`end` is 0 for its inlet, and -1 for its outlet."""
        return self._liquids[course.line][end if course.forward else -1 - end]

    def _mixed_so_far(self, network: Network, courses: dict[str, Course], course: Course, front: Front) -> float:
        mixed = self._mixing(network, course, front, 0, float(course.volume_to(front.chainage)))
        if feeder := _feeder(course, courses):
            mixed += self._mixed_so_far(network, courses, feeder, replace(front, chainage=feeder.chainage[-1]))
        return mixed

    def _mixing(self, network: Network, course: Course, front: Front, start: float, end: float) -> float:
        """What it adds to `Front.mixed` between two volumes, at the geometric mean of the two viscosities."""
        pair = self.interfaces[front.number]
        if pair.ahead == pair.behind:
            return 0.0
        place = Place(course.line, course.chainage_at((start + end) / 2), 0.0)
        temperature = network.fill.liquid_at(place).temperature
        viscosities = [product.viscosity(temperature) for product in network.fill.products if product.name in pair]
        area = np.pi / 4 * course.bore**2
        travelled = np.diff(np.clip(course.volume, start, end)) / area
        reynolds = course.flow / area * course.bore / np.sqrt(np.prod(viscosities))
        self.is_laminar |= bool((reynolds[travelled > 0] < TURBULENT_REYNOLDS).any())
        return float(((mixing_length(course.bore, travelled, reynolds) * area / course.flow) ** 2).sum())


def _feeder(course: Course, courses: dict[str, Course]) -> Course | None:
    return next((other for other in courses.values() if other.outlet == course.inlet), None)


def _supplied(courses: dict[str, Course]) -> float:
    return sum(course.flow for course in courses.values() if _feeder(course, courses) is None)


def _turns(network: Network, height: float) -> dict[str, Floats]:
    """By line, the summits and valleys that stand out by that height: margins are least with an interface at one."""
    turns = {}
    for line in network.line_ends:
        own = [(pipe.chainage, pipe.elevation) for pipe in network.pipes if pipe.line == line]
        chainage, elevation = map(np.concatenate, zip(*own, strict=True))
        turns[line] = chainage[np.concatenate([find_peaks(side * elevation, prominence=height)[0] for side in (1, -1)])]
    return turns
