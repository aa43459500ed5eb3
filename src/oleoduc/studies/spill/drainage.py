"""What drains to a break at each point of a network that has been shut down."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from oleoduc.network.model import connected_groups
from oleoduc.physics.constants import Floats, Indices
from oleoduc.studies.spill.stretch import Stretch

_SAME_LEVEL = 1e-6  # m


class Passage(NamedTuple):
    """A way that liquid can go, in one direction."""

    start: int
    end: int
    sill: float = -np.inf


class Source(NamedTuple):
    """Liquid that stands outside the pipe: in a tank or a vessel."""

    node: int
    head: float
    lift: float  # how far above its head a siphon can draw it
    volume: float = np.inf

    def reaches(self, sill: Floats | float, elevation: Floats | float) -> NDArray[np.bool_]:
        return (np.maximum(np.subtract(sill, self.lift), elevation) <= self.head + _SAME_LEVEL) & (sill < np.inf)


@dataclass(frozen=True)
class Basin:
    """Pipes that shut valves part from the rest. Its points are those of its stretches, one after another."""

    nodes: int
    stretches: Sequence[Stretch]
    passages: Sequence[Passage]  # through its devices
    stores: Sequence[Source]

    @cached_property
    def first_points(self) -> Indices:
        """Of each stretch, and last the count of points."""
        return np.cumsum([0, *(len(stretch.elevation) for stretch in self.stretches)])

    def locate(self, point: int) -> tuple[int, int]:
        """Its stretch, and its number there."""
        index = int(np.searchsorted(self.first_points, point, side="right")) - 1
        return index, point - int(self.first_points[index])

    def drained(self) -> Floats:
        """To a break at each point, in two rows: from the side of its stretch's start, and from the other."""
        volume, counts = np.zeros((2, self.first_points[-1])), np.diff(self.first_points)

        def add(given: Floats, node: int) -> None:
            before = self.is_before[:, node].repeat(counts)
            volume[:] += given * before, given * ~before

        for index, stretch in enumerate(self.stretches):
            own = slice(*self.first_points[index : index + 2])
            given = stretch.over(self._sill_from(stretch.start), self._sill_from(stretch.end))
            loop = self._sills[stretch.start, stretch.end], self._sills[stretch.end, stretch.start]
            given[own] = stretch.to_each_point(*loop) - stretch.from_after
            volume[1, own] += stretch.from_after
            add(given, stretch.start)
        for store in self.stores:
            add(np.asarray(store.volume * self.fed_by(store), float), store.node)
        return np.maximum(volume, 0)

    @cached_property
    def is_before(self) -> NDArray[np.bool_]:
        """By stretch and node: whether the node is joined to its start, other than through it."""
        links = [(each.start, each.end) for group in (self.stretches, self.passages) for each in group]
        groups = (connected_groups(self.nodes, links[:n] + links[n + 1 :]) for n in range(len(self.stretches)))
        return np.array([group == group[each.start] for group, each in zip(groups, self.stretches, strict=True)])

    def in_loops(self) -> NDArray[np.bool_]:
        """By point."""
        looped = [self.is_before[index, each.end] for index, each in enumerate(self.stretches)]
        return np.repeat(looped, np.diff(self.first_points))

    def fed_by(self, source: Source) -> NDArray[np.bool_]:
        elevation = np.concatenate([stretch.elevation for stretch in self.stretches])
        return source.reaches(self._sill_from(source.node), elevation)

    def with_valve(self, point: int, passes: Iterable[int]) -> "Basin":
        """It `passes` flow along the stretch (1), against it (-1), both or neither. Its point is then there twice."""
        index, within = self.locate(point)
        sides = self.nodes, self.nodes + 1
        stretches = [*self.stretches[:index], *self.stretches[index].cut(within, *sides), *self.stretches[index + 1 :]]
        passages = [*self.passages, *(Passage(*sides[::direction]) for direction in passes)]
        return replace(self, nodes=self.nodes + 2, stretches=stretches, passages=passages)

    @cached_property
    def ways(self) -> list[Passage]:
        """Along each stretch and back, and then through the devices."""
        ends = ((each.start, each.end, each.top) for each in self.stretches)
        return [
            *(Passage(a, b, top) for start, end, top in ends for a, b in ((start, end), (end, start))),
            *self.passages,
        ]

    @cached_property
    def _sills(self) -> Floats:
        return lowest_sills(self.nodes, self.ways)

    @cached_property
    def _entries(self) -> list[tuple[list[int], Floats]]:
        """For each end: the node of every stretch, and the sill from it to each point."""
        parts = self.stretches
        return [
            ([each.start for each in parts], np.concatenate([each.at_start.sill for each in parts])),
            ([each.end for each in parts], np.concatenate([each.at_end.sill[::-1] for each in parts])),
        ]

    def _sill_from(self, node: int) -> Floats:
        """To each point."""
        counts = np.diff(self.first_points)
        by_start, by_end = (np.maximum(self._sills[node, ends].repeat(counts), own) for ends, own in self._entries)
        return np.minimum(by_start, by_end)


class Breaks(NamedTuple):
    """What flows out at each point until the shutdown, which no valve changes. Rows are the two sides."""

    early: Floats
    most: Floats  # in all: that which tanks and pumps drive, and what would drain if no valve shut
    in_loop: NDArray[np.bool_]  # the two sides draw on the same pipe
    imposed: Floats  # by inflows
    pumped: Floats  # the least that is counted
    pack: Floats

    def at(self, points: Indices | slice) -> "Breaks":
        fields: list[Any] = [values[..., points] for values in self]
        return Breaks(*fields)

    def spill(self, drained: Floats) -> Floats:
        """With what drains after the shutdown."""
        whole = drained + self.early
        sides = np.minimum(whole, self.most).sum(axis=0)
        sides = np.where(self.in_loop, np.minimum(whole.sum(axis=0), self.most.sum(axis=0)), sides)
        return np.maximum(sides + self.imposed, drained.sum(axis=0) + self.pumped) + self.pack


def lowest_sills(nodes: int, ways: Iterable[Passage]) -> Floats:
    """From each node to each, by the way whose highest point is lowest (Floyd and Warshall). Infinite if there is none.

    >>> lowest_sills(3, [Passage(0, 1, 5), Passage(1, 2, 7), Passage(0, 2, 9)])[:, 2].tolist()
    [7.0, 7.0, -inf]
    """
    sills = np.full((nodes, nodes), np.inf)
    np.fill_diagonal(sills, -np.inf)
    for start, end, sill in ways:
        sills[start, end] = min(sills[start, end], sill)
    for node in range(nodes):
        np.minimum(sills, np.maximum(sills[:, node, None], sills[node]), out=sills)
    return sills


def sills_to(node: int, nodes: int, ways: Iterable[Passage]) -> list[float]:
    """One column of `lowest_sills` (Dijkstra)."""
    arriving = defaultdict(list)
    for way in ways:
        arriving[way.end].append(way)
    sills, waiting = [np.inf] * nodes, [(-np.inf, node)]
    while waiting:
        sill, node = heapq.heappop(waiting)
        if sill < sills[node]:
            sills[node] = sill
            for way in arriving[node]:
                heapq.heappush(waiting, (max(sill, way.sill), way.start))
    return sills
