"""What drains from one pipe, with air let in and no siphon.

Pipe drains to a break where it is at least as high as all the pipe between the two. The highest of that is its sill.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from oleoduc.physics.constants import Floats


class Outfall:
    """A pipe as it drains through one of its ends. Its arrays run from that end."""

    def __init__(self, elevation: Floats, volume: Floats) -> None:
        self.sill = np.maximum.accumulate(elevation)
        rise, level = np.diff(elevation), elevation[1:] == self.sill[1:]
        share = np.divide(np.diff(self.sill), rise, out=level.astype(float), where=rise > 0)
        self.drained = np.r_[0, np.cumsum(share * volume)]  # from the pipe as far as each point

    def held(self, sill: Floats | float) -> Floats:
        """How much of that a sill beyond the end holds back."""
        after = np.searchsorted(self.sill, sill)
        before, after = np.maximum(after - 1, 0), np.minimum(after, len(self.sill) - 1)
        span = self.sill[after] - self.sill[before]
        share = np.where(span > 0, sill - self.sill[before], 0) / np.where(span > 0, span, 1)
        return self.drained[before] + share * (self.drained[after] - self.drained[before])

    def over(self, sill: Floats | float) -> Floats:
        return self.drained[-1] - self.held(sill)

    def over_as_far_as_each(self, sill: Floats | float) -> Floats:
        return np.maximum(self.drained - self.held(sill), 0)

    @cached_property
    def plateau(self) -> Floats:
        """The level pipe at the very top of what lies before each point. It alone can drain either way."""
        return self.over_as_far_as_each(self.sill)


@dataclass(frozen=True)
class Stretch:
    """A pipe between two nodes."""

    start: int
    end: int
    elevation: Floats  # by point
    volume: Floats  # between each point and the next
    from_before: Floats  # what drains along it to a break at each point
    from_after: Floats

    @classmethod
    def of(cls, start: int, end: int, elevation: Floats, volume: Floats) -> Self:
        from_after = _from_before(elevation[::-1], volume[::-1])[::-1]
        return cls(start, end, elevation, volume, _from_before(elevation, volume), from_after)

    @cached_property
    def at_start(self) -> Outfall:
        return Outfall(self.elevation, self.volume)

    @cached_property
    def at_end(self) -> Outfall:
        return Outfall(self.elevation[::-1], self.volume[::-1])

    @cached_property
    def top(self) -> float:
        return float(self.elevation.max())

    def over(self, start_sill: Floats | float, end_sill: Floats | float) -> Floats:
        """What leaves by either end, with these sills between them and a break."""
        twice = self.at_start.plateau[-1] * (np.maximum(start_sill, end_sill) <= self.top)
        return self.at_start.over(start_sill) + self.at_end.over(end_sill) - twice

    def to_each_point(self, start_to_end: float, end_to_start: float) -> Floats:
        """What it gives to a break of its own, directly or round a loop with these sills."""

        def round_the_loop(leaving: Outfall, entering: Outfall, sill: float) -> Floats:
            sills = np.maximum(entering.sill[::-1], sill)
            return leaving.over_as_far_as_each(sills) - leaving.plateau * (sills <= leaving.sill)

        volume = self.from_before + self.from_after + round_the_loop(self.at_start, self.at_end, start_to_end)
        return volume + round_the_loop(self.at_end, self.at_start, end_to_start)[::-1]

    def cut(self, point: int, first_end: int, second_start: int) -> tuple["Stretch", "Stretch"]:
        """Its two parts, each of which has that point."""
        heights = self.elevation[: point + 1], self.elevation[point:]
        volumes = self.volume[:point], self.volume[point:]
        first, second = Outfall(heights[0][::-1], volumes[0][::-1]), Outfall(heights[1], volumes[1])
        from_after = self.from_after[: point + 1] - second.over(first.sill[::-1])
        from_before = self.from_before[point:] - first.over(second.sill)
        return (
            Stretch(self.start, first_end, heights[0], volumes[0], self.from_before[: point + 1], from_after),
            Stretch(second_start, self.end, heights[1], volumes[1], from_before, self.from_after[point:]),
        )


def _from_before(elevation: Floats, volume: Floats) -> Floats:
    """In one pass. As the break moves down, the pipe behind it joins a stack; as it climbs, it takes from the stack.

    >>> _from_before(np.array([180.0, 120, 100, 160]), np.ones(3)).round(2).tolist()
    [0.0, 1.0, 2.0, 0.33]
    """
    heights, drained = elevation.tolist(), [0.0]
    stack: list[tuple[float, float, float, float]] = []  # a slope's foot, top and volume, and the volume above it
    for before, height, between in zip(heights, heights[1:], volume.tolist(), strict=False):
        if height <= before:
            stack.append((height, before, between, drained[-1]))
            drained.append(drained[-1] + between)
            continue
        while stack and stack[-1][1] < height:
            stack.pop()
        foot, top, whole, above = stack[-1] if stack else (height, height, 0.0, 0.0)
        drained.append(above + (whole if foot >= height else whole * (top - height) / (top - foot)))
    return np.array(drained)
