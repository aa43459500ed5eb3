"""The steady state with one fill, and the fills between two steps that could come nearer to a limit than either."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr

from oleoduc.network.variation import Slug
from oleoduc.physics.constants import Floats
from oleoduc.results.reading import values
from oleoduc.studies.batches.courses import Course
from oleoduc.studies.batches.margins import Margin

_SHORTEST = 1.0  # m: a step in which no interface moves so far is not divided
_MOST_DIPS = 3  # of each margin, that are looked into at one time
_ALIKE = 1e-4  # of the range of a margin

Fill = tuple[Slug, ...]
Courses = dict[str, Course]


@dataclass(frozen=True)
class State:
    time: float
    fill: Fill
    flow: float
    power: float
    pressure: np.ndarray  # by probe
    margins: list[Margin]
    distances: dict[int, float]  # by interface, along the main route
    rooms: dict[Hashable, float]  # to the limit of each check and of each margin; negative past it
    estimated: frozenset[str]  # the quantities that are in play


def _moves(before: Fill, after: Fill) -> list[tuple[str, float, float]]:
    """Each interface's line and its two chainages. Empty if one has entered or left, which takes no time."""
    if [(slug.line, slug.liquid) for slug in before] != [(slug.line, slug.liquid) for slug in after]:
        return []
    moves = [(one.line, one.end, other.end) for one, other in zip(before, after, strict=True) if one.end != other.end]
    return moves if any(abs(end - start) > _SHORTEST for _, start, end in moves) else []


def fill_between(before: Fill, after: Fill, share: float, courses: Courses) -> Fill:
    """When that share of the step's volume has been pumped."""

    def moved(line: str, start: float, end: float) -> float:
        if start == end:
            return start
        first, last = courses[line].volume_to(np.array([start, end]))
        return courses[line].chainage_at(first + share * (last - first))

    return tuple(
        one._replace(start=moved(one.line, one.start, other.start), end=moved(one.line, one.end, other.end))
        for one, other in zip(before, after, strict=True)
    )


def tight_places(before: Fill, after: Fill, steady: xr.Dataset, courses: Courses) -> Iterator[tuple[float, float]]:
    """For the weakest pipe that each interface has crossed: the share of the step at which it did, and its margin now.

    The pressure at a place turns as an interface passes it. A short weak stretch would show in neither step.
    """
    lines, chainage, maop = (values(steady, name) for name in ("line", "chainage", "maop"))
    for line, start, end in _moves(before, after):
        crossed = np.flatnonzero((lines == line) & ((chainage - start) * (chainage - end) <= 0) & np.isfinite(maop))
        if len(crossed) and np.ptp(maop[crossed]) > 0 and line in courses:
            room = maop[crossed] - values(steady, "steady_pressure")[crossed]
            first, there, last = courses[line].volume_to(np.array([start, chainage[crossed[room.argmin()]], end]))
            if 0 < (share := float((there - first) / (last - first))) < 1:
                yield share, float(room.min())


def steps_to_halve(states: Sequence[State]) -> list[int]:
    """By their first state: those beside a dip in some margin, if it could go lower than the least so far."""
    divisible = [bool(_moves(one.fill, other.fill)) for one, other in pairwise(states)]
    steps: set[int] = set()
    for key in {key for state in states for key in state.rooms}:
        room: Floats = np.array([state.rooms.get(key, np.nan) for state in states])
        # Across a jump, the next state says nothing of the slope.
        rise = np.nan_to_num(np.where(divisible, np.diff(room), 0))
        to_last, to_next = np.r_[0, -rise], np.r_[rise, 0]
        lowest = room - np.maximum(to_last, to_next)
        bar = np.nanmin(room) - _ALIKE * (np.nanmax(room) - np.nanmin(room))
        dips = np.flatnonzero((to_last >= 0) & (to_next >= 0) & (lowest < bar))
        for dip in dips[np.argsort(lowest[dips])][:_MOST_DIPS].tolist():
            steps |= {step for step in (dip - 1, dip) if 0 <= step < len(divisible) and divisible[step]}
    return sorted(steps)
