"""What drains from one pipe, once air is let in.

The highest pipe between a place and a break is its sill. The liquid there drains if its level is at least that high.
The level is the elevation plus some headroom, since a sill has to stand that much higher to hold the liquid back.
"""

from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush
from typing import NamedTuple, Self

import numpy as np

from oleoduc.physics.constants import Floats

_FLAT = 1e-5  # m: a segment that rises less has all its liquid at one level


class Liquid(NamedTuple):
    """By segment: a volume, which is spread evenly between two levels."""

    volume: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, volume: Floats, first: Floats, second: Floats) -> Self:
        """From the levels at the two ends of each segment."""
        low, high = np.minimum(first, second), np.maximum(first, second)
        return cls(volume, np.where(high - low < _FLAT, high, low), high)

    def part(self, segments: slice) -> "Liquid":
        return Liquid(*(values[segments] for values in self))

    def above(self, sill: Floats | float) -> Floats:
        span, whole = self.high - self.low, (self.high >= sill).astype(float)
        return self.volume * np.divide(self.high - sill, span, out=whole, where=span > 0).clip(0, 1)


_REVERSED = slice(None, None, -1)


class Outfall:
    """A pipe as it drains through one of its ends. Its arrays run from that end."""

    def __init__(self, elevation: Floats, liquid: Liquid) -> None:
        self.sill, self._liquid = np.maximum.accumulate(elevation), liquid

    def over(self, sill: Floats | float) -> Floats:
        """What leaves over a further sill beyond the end."""
        levels, at_or_above, density = self._by_level
        after = np.searchsorted(levels[:-1], sill)
        return at_or_above[after] + density[after] * (levels[after] - np.clip(sill, levels[0], levels[-1]))

    def over_as_far_as_each(self, sill: float) -> Floats:
        """The part of that which comes from the pipe before each point."""
        return np.r_[0, self._liquid.above(np.maximum(self.sill[:-1], sill)).cumsum()]

    @cached_property
    def _by_level(self) -> tuple[Floats, Floats, Floats]:
        """Rising levels, the volume that leaves from each or above, and the volume a metre just below each."""
        volume, low, high = self._liquid
        if not len(volume):
            return np.zeros(2), np.zeros(2), np.zeros(2)
        flat, leaves = low == high, high >= self.sill[:-1]
        density = np.divide(volume, high - low, out=np.zeros(len(volume)), where=leaves & ~flat)
        levels, index = np.unique(np.r_[high, np.clip(self.sill[:-1], low, high)], return_inverse=True)
        below = np.bincount(index, np.r_[density, -density])[::-1].cumsum()[::-1]
        added = np.bincount(index[: len(high)], volume * (flat & leaves), len(levels))
        added[:-1] += below[1:] * np.diff(levels)
        return np.r_[levels, levels[-1]], np.r_[added[::-1].cumsum()[::-1], 0], np.r_[below, 0]


@dataclass(frozen=True)
class Stretch:
    """A pipe between two nodes."""

    start: int
    end: int
    elevation: Floats  # by point
    liquid: Liquid  # between each point and the next
    from_before: Floats  # what drains along it to a break at each point
    from_after: Floats

    @classmethod
    def of(cls, start: int, end: int, elevation: Floats, liquid: Liquid) -> Self:
        from_after = _from_before(elevation[::-1], liquid.part(_REVERSED))[::-1]
        return cls(start, end, elevation, liquid, _from_before(elevation, liquid), from_after)

    @cached_property
    def at_start(self) -> Outfall:
        return Outfall(self.elevation, self.liquid)

    @cached_property
    def at_end(self) -> Outfall:
        return Outfall(self.elevation[::-1], self.liquid.part(_REVERSED))

    @cached_property
    def top(self) -> float:
        return float(self.elevation.max())

    def over(self, start_sill: Floats | float, end_sill: Floats | float) -> Floats:
        """What leaves by either end, with these sills between them and a break."""
        twice = self.at_start.over(np.maximum(np.maximum(start_sill, end_sill), self.top))
        return self.at_start.over(start_sill) + self.at_end.over(end_sill) - twice

    def to_each_point(self, start_to_end: float, end_to_start: float) -> Floats:
        """What it gives to a break of its own, directly or round a loop with these sills."""

        def only_round_the_loop(leaving: Outfall, entering: Outfall, sill: float) -> Floats:
            sills = np.maximum(entering.sill[::-1], sill)
            return leaving.over(sills) - leaving.over(np.maximum(sills, leaving.sill))

        volume = self.from_before + self.from_after + only_round_the_loop(self.at_start, self.at_end, start_to_end)
        return volume + only_round_the_loop(self.at_end, self.at_start, end_to_start)[::-1]

    def cut(self, point: int, first_end: int, second_start: int) -> tuple["Stretch", "Stretch"]:
        """Its two parts, each of which has that point."""
        heights = self.elevation[: point + 1], self.elevation[point:]
        liquids = self.liquid.part(slice(point)), self.liquid.part(slice(point, None))
        first, second = Outfall(heights[0][::-1], liquids[0].part(_REVERSED)), Outfall(heights[1], liquids[1])
        from_after = self.from_after[: point + 1] - second.over(first.sill[::-1])
        from_before = self.from_before[point:] - first.over(second.sill)
        return (
            Stretch(self.start, first_end, heights[0], liquids[0], self.from_before[: point + 1], from_after),
            Stretch(second_start, self.end, heights[1], liquids[1], from_before, self.from_after[point:]),
        )


def _from_before(elevation: Floats, liquid: Liquid) -> Floats:
    """In one pass. As the break moves on, the liquid behind it joins a heap, and what is below the break leaves it.

    >>> heights = np.array([180.0, 120, 100, 160])
    >>> _from_before(heights, Liquid.of(np.ones(3), heights[:-1], heights[1:])).round(2).tolist()
    [0.0, 1.0, 2.0, 0.33]
    """
    heap: list[tuple[float, float, float]] = []  # a level, the change of the volume a metre there, and a volume at it
    drained, total = [0.0], 0.0
    for height, volume, low, high in zip(elevation[1:].tolist(), *(each.tolist() for each in liquid), strict=True):
        total += volume
        if high == low:
            heappush(heap, (high, 0.0, volume))
        else:
            heappush(heap, (low, volume / (high - low), 0.0))
            heappush(heap, (high, -volume / (high - low), 0.0))
        level, density = height, 0.0
        while heap and heap[0][0] < height:
            higher, change, flat = heappop(heap)
            total -= density * (higher - level) + flat
            level, density = higher, density + change
        if not heap:
            total = 0.0
        elif density:
            total -= density * (height - level)
            heappush(heap, (height, density, 0.0))
        drained.append(total)
    return np.array(drained)
