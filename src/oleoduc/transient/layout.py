"""Which of a pipe's positions are nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oleoduc.physics.constants import Floats, Indices
from oleoduc.transient.grid import PipeGrid
from oleoduc.transient.time_step import MARKED_CHANGE, UPDATES_IN_LINE

NO_CAVITY = np.zeros((3, 0), np.intp)  # as Pipe.open_reaches gives them
_SHORTEST_LINE = 5  # steps. A shorter one would cost more than a node at each of its positions.
_END_REACH = 4  # steps. A junction takes its reach's friction a step late, which a sudden front would show.
_MARKED_FRICTION = 0.1  # a change in friction that always gets a node
_SUMMIT = 5e3  # Pa: where the liquid may boil, a position that would do so this much before both nodes gets one
_UPDATES_ALONE = 20  # a node that is taken alone costs about as much as this many plain ones
_SPANS, _UPDATES_BY_SPAN = [4, 8, 16], np.array([_UPDATES_ALONE, 12, 3, 0])  # and one that takes few steps at a time


@dataclass(frozen=True)
class Spacing:
    """What is asked of a pipe's nodes."""

    reach: int = 1  # in positions
    reflection: float = np.inf  # a change of impedance that reflects more gets a node,
    grain: int = 1  # at the nearest multiple of this, as nodes that are closer take few steps at a time
    clearance: float = 0.0  # Pa: within this of boiling, reaches are short enough to boil


@dataclass(frozen=True)
class Layout:
    """The engine's stops are the nodes, less the plain ones that stand one position from both their neighbours."""

    stops: Indices
    steps: Indices  # of the delay line before each stop, or 0 for a node at every position
    stride: int  # positions that a wave crosses in one step
    boiling_reach: int  # the longest that may boil, in positions
    delay: float  # as in PipeGrid
    may_boil: bool = False  # some reaches were shortened for that
    stretch: float = 1.0  # a factor on its impedances
    added_inertia: float = 0.0  # in impedance times positions

    @property
    def displacement(self) -> float:
        """How far a node is from its true place, at most, in positions."""
        return abs(np.cumsum(self.steps) * self.stride - self.stops).max() if self.stride > 1 else 0.0

    @cached_property
    def has_lines(self) -> bool:
        return bool(self.steps.any())

    @cached_property
    def reaches(self) -> int:
        return int(np.where(self.steps[1:] > 0, 1, np.diff(self.stops)).sum())

    @cached_property
    def longest_reach(self) -> int:
        return int(np.diff(self.stops)[self.steps[1:] > 0].max(initial=1))

    @cached_property
    def _costs(self) -> tuple[int, int]:
        """The number of delay lines, and what the stops beside the short ones add to a step's cost."""
        spans = np.digitize(np.minimum(self.steps[:-1], self.steps[1:]), _SPANS)
        return int(np.count_nonzero(self.steps)), int(_UPDATES_BY_SPAN[spans].sum())

    def updates(self, in_order: bool) -> float:
        """The cost of one step. Free gas and unsteady friction take every node between delay lines `in_order`."""
        lines, added = self._costs
        return self.reaches + (UPDATES_IN_LINE - 1) * lines + (_UPDATES_ALONE * len(self.stops) if in_order else added)


class Layouts:
    """Those of one pipe."""

    def __init__(self, grid: PipeGrid, gauged: Indices, longest: int, boiling_reach: int) -> None:
        """No reach is more than `longest` positions."""
        self._grid, self.longest, self.boiling_reach = grid, longest, min(boiling_reach, longest)
        self._joints = grid.segment_ends[:-1]
        self._unswept = self._joints if grid.mixture is None else self._joints[~grid.mixture.swept]
        impedance, resistance = grid.segments["impedance"], grid.segments["resistance"]
        self._reflections = abs(np.diff(impedance)) / (impedance[:-1] + impedance[1:])
        marked = abs(np.diff(resistance)) > _MARKED_FRICTION * np.minimum(resistance[:-1], resistance[1:])
        marked |= self._reflections > MARKED_CHANGE / 2
        self._recorded = np.array([0, *grid.taps, grid.reaches], np.intp)
        self._fixed = np.unique(np.r_[self._recorded, gauged, self._joints[marked], _edges(grid.excess != 0)])

    def reflecting(self, least: float) -> int:
        """The changes of impedance that reflect more than that."""
        return int(np.count_nonzero(self._reflections > least))

    def at_every_position(self) -> Layout:
        stops = np.union1d(self._recorded, self._unswept)
        return Layout(stops, np.zeros_like(stops), 1, self.boiling_reach, self._grid.delay)

    def spaced(self, spacing: Spacing, stride: int, pressure: Floats, open_reaches: Indices) -> Layout:
        """`pressure` is the present one, by position. No reach beside a cavity is cut, as its volume would not fit."""
        if open_reaches.size and (stride > 1 or self.boiling_reach >= _SHORTEST_LINE):
            open_reaches = self._thinned(open_reaches)
        reach, boiling_reach = min(spacing.reach, self.longest), self.boiling_reach
        near = pressure < self._grid.vapour_limit + spacing.clearance
        if may_boil := bool(near.any()):
            near = _widened(near, max(reach, boiling_reach))
        joints = (self._joints[self._reflections > spacing.reflection] / spacing.grain).round().astype(np.intp)
        needed = [self._fixed, (joints * spacing.grain).clip(max=self._grid.reaches), open_reaches.ravel()]
        if stride == 1 and min(reach, self._grid.reaches) > 2 * _END_REACH:
            needed.append((ends := np.array([_END_REACH, self._grid.reaches - _END_REACH]))[~near[ends]])
        anchors = _outside(np.unique(np.concatenate([*needed, _edges(near)])), open_reaches)

        gaps, boils = np.diff(anchors), near[anchors[:-1]] & near[anchors[1:]]
        is_open = np.zeros(len(anchors), bool)
        is_open[np.searchsorted(anchors, open_reaches[1])] = True
        kept = is_open[:-1] | is_open[1:]
        longest = np.where(boils, boiling_reach, self.longest)
        counts = np.maximum(gaps // reach, -(-gaps // longest))
        counts[kept] = 1
        plain = (stride == 1) & np.where(kept, gaps == 1, np.minimum(longest, reach) < _SHORTEST_LINE)
        nodes = _divided(anchors, np.where(plain, 1, counts))
        is_plain = np.repeat(plain, np.where(plain, 1, counts))
        if may_boil and boiling_reach > 1:
            summits = _outside(self._summits(nodes, near), open_reaches)
            places = np.searchsorted(nodes, summits)
            nodes, is_plain = np.insert(nodes, places, summits), np.insert(is_plain, places, is_plain[places - 1])
        if stride > 1:
            return self._for_long_step(nodes, stride, may_boil)

        in_lines = np.r_[nodes[:-1][~is_plain], nodes[1:][~is_plain]]
        joints = self._unswept[is_plain[np.searchsorted(nodes, self._unswept) - 1]]
        stops = np.unique(np.r_[self._recorded, in_lines, joints])
        steps = np.diff(stops, prepend=0) * ~is_plain[np.searchsorted(nodes, stops) - 1]
        return Layout(stops, steps, 1, boiling_reach, self._grid.delay, may_boil)

    def _for_long_step(self, nodes: Indices, stride: int, may_boil: bool) -> Layout:
        """Each reach lasts whole long steps, and at least one. The pipe's storage is kept, and its inertia gives."""
        grid = self._grid
        travel = (grid.reaches + grid.delay) / stride
        total = max(int(travel), len(nodes) - 1)
        steps, delay = np.diff(_rounded_apart(nodes * (total / nodes[-1])), prepend=0), max(travel - total, 0)
        bounds = np.r_[0, grid.segment_ends]
        stored = np.r_[0, np.cumsum(np.diff(bounds) / grid.segments["impedance"])]
        admittance = np.diff(np.interp(nodes, bounds, stored)) / np.diff(nodes)
        real, taken = np.diff(nodes).astype(float), steps[1:] * float(stride)
        for end in (0, -1):
            real[end] += grid.delay / 2
            taken[end] += delay * stride / 2
        stretch = float(taken @ admittance / (real @ admittance))
        added_inertia = float(((stretch * taken - real) / admittance).sum())
        return Layout(nodes, steps, stride, self.boiling_reach, delay, may_boil, stretch, added_inertia)

    def _thinned(self, open_reaches: Indices) -> Indices:
        """Inside a void, nodes need be no closer than wherever else the liquid boils. Its summits stay."""
        before, nodes, after = open_reaches
        vapour_limit, reach = self._grid.vapour_limit, max(min(self.boiling_reach, self.longest // 2), 1)
        spare = np.isin(before, nodes) & np.isin(after, nodes) & ~np.isin(nodes, self._fixed)
        spare &= (before // reach == nodes // reach) & (
            vapour_limit[nodes] < np.maximum(vapour_limit[before], vapour_limit[after])
        )
        spare &= after - before <= reach  # a reach twice as long as its neighbours would send out a pulse as it filled
        spare &= (before > 0) & (after < self._grid.reaches)  # a junction keeps its own cavity
        left = np.setdiff1d(open_reaches, nodes[spare])
        return left[np.add.outer([-1, 0, 1], np.searchsorted(left, nodes[~spare])).clip(0, len(left) - 1)]

    def _summits(self, nodes: Indices, near: np.ndarray) -> Indices:
        vapour_limit = self._grid.vapour_limit
        tops = np.maximum.reduceat(vapour_limit, nodes[:-1])
        found = np.flatnonzero(
            near[nodes[:-1]] & (tops > np.maximum(vapour_limit[nodes[:-1]], vapour_limit[nodes[1:]]) + _SUMMIT)
        )
        return np.array([nodes[gap] + vapour_limit[nodes[gap] : nodes[gap + 1]].argmax() for gap in found], np.intp)


def _edges(inside: np.ndarray) -> Indices:
    """The first and last position of each run."""
    changes = np.flatnonzero(inside[:-1] != inside[1:])
    return changes + inside[changes + 1]


def _widened(inside: np.ndarray, by: int) -> np.ndarray:
    wide = inside.copy()
    for edge in _edges(inside).tolist():
        wide[max(edge - by, 0) : edge + by + 1] = True
    return wide


def _outside(positions: Indices, open_reaches: Indices) -> Indices:
    """Those that would not cut a reach beside a cavity."""
    before, nodes, after = open_reaches
    if not len(nodes):
        return positions
    nearest = np.searchsorted(after, positions, "right").clip(max=len(nodes) - 1)
    return positions[(positions <= before[nearest]) | (positions >= after[nearest]) | (positions == nodes[nearest])]


def _divided(anchors: Indices, counts: Indices) -> Indices:
    """Each gap in so many parts, as equal as they can be."""
    parts = np.r_[0, np.cumsum(counts)]
    return np.interp(np.arange(parts[-1] + 1), parts, anchors).round().astype(np.intp)


def _rounded_apart(places: Floats) -> Indices:
    """Whole numbers near these, each greater than the one before. The first and last are kept."""
    order = np.arange(len(places))
    slack = places.round().astype(np.intp) - order
    return np.maximum.accumulate(slack).clip(max=slack[-1]) + order
