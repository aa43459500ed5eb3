"""Cycles by rainflow (ASTM E1049), and the damage that they do on an S-N curve (Miner's sum)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from oleoduc.physics.constants import HOUR, Floats

DAY = 24 * HOUR
YEAR = 365.25 * DAY
REFERENCE_RANGE = 13_000 * 6894.757293168  # Pa: the 13 ksi of equivalent cycles
# DNV-RP-C203 (2016) in air: log N = log a - 3 log(range in MPa) up to the knee, and a slope of 5 beyond it.
LOG_A = {"C": 12.592, "C1": 12.449, "D": 12.164, "E": 12.010, "F": 11.855, "F1": 11.699, "F3": 11.546}
KNEE_CYCLES = 1e7
_REFERENCE_WALL, _THICKNESS_EXPONENT = 0.025, 0.25  # m, and the largest exponent of any of those curves

_KEPT_APART = 64  # of the largest ranges
_CLASS_WIDTH, _CLASSES = 1.02, 350


def damage_of_cycle(stress_range: Floats, knee: float, cycles: float, slope: float, lower_slope: float) -> Floats:
    """The curve gives `cycles` at a range of `knee`."""
    ratio = stress_range / knee
    return ratio ** np.where(ratio < 1, lower_slope, slope) / cycles


def thickness_factor(wall: Floats) -> Floats:
    """On the stress range, since a thick wall is weaker in fatigue: (t / 25 mm)^0.25.

    >>> thickness_factor(np.array([0.01, 0.04])).round(3).tolist()
    [1.0, 1.125]
    """
    return np.maximum(wall / _REFERENCE_WALL, 1) ** _THICKNESS_EXPONENT


@dataclass(frozen=True)
class Spectrum:
    """Ranges from the largest down, and how often each comes."""

    ranges: Floats
    counts: Floats

    @classmethod
    def of(cls, ranges: Floats, counts: Floats) -> Self:
        """All but the largest are put in classes 2 % wide, each of which keeps the sum of its cubes."""
        order = np.argsort(-ranges)[: np.count_nonzero(ranges)]
        ranges, counts = ranges[order], counts[order]
        if len(ranges) <= _KEPT_APART:
            return cls(ranges, counts)
        classes = np.minimum(np.log(ranges[0] / ranges) // np.log(_CLASS_WIDTH), _CLASSES)
        starts = np.flatnonzero((np.diff(classes, prepend=-1) > 0) | (np.arange(len(ranges)) <= _KEPT_APART))
        totals = np.add.reduceat(counts, starts)
        return cls(np.cbrt(np.add.reduceat(counts * ranges**3, starts) / totals), totals)

    def times(self, factor: float) -> "Spectrum":
        return Spectrum(self.ranges, self.counts * factor)

    def plus(self, size: float, count: float) -> "Spectrum":
        return Spectrum.of(np.r_[self.ranges, size], np.r_[self.counts, count]) if count and size > 0 else self

    @property
    def severity(self) -> float:
        """What damage is proportional to, at a slope of 3."""
        return float(self.counts @ self.ranges**3)


def paired(first: Spectrum, second: Spectrum) -> tuple[Floats, Floats, Floats]:
    """The ranges of each, largest with largest, and the count of every pair. The one that runs out gives zeros."""
    edges = np.unique(np.r_[0, first.counts.cumsum(), second.counts.cumsum()])
    middles = (edges[:-1] + edges[1:]) / 2
    one, other = (np.r_[each.ranges, 0][np.searchsorted(each.counts.cumsum(), middles)] for each in (first, second))
    return one, other, np.diff(edges)


def count_cycles(series: Floats) -> tuple[Spectrum, Spectrum]:
    """With the ranges that stay open as half cycles, and with them closed, as they are if the series repeats.

    >>> halved, closed = count_cycles(np.array([0.0, 2, 1, 3]))
    >>> halved.counts.tolist(), closed.severity
    ([0.5, 1.0], 28.0)
    """
    turns = _turns(series)
    cycles = _rainflow(turns)
    ranges, _, counts = cycles.T[:3]
    whole = counts == 1
    residue = turns[np.union1d(cycles[~whole, 3:], [0, len(turns) - 1]).astype(np.intp)]
    top = int(residue.argmax())
    closing = _rainflow(_turns(np.r_[residue[top:], residue[: top + 1]]))
    closed = Spectrum.of(np.r_[ranges[whole], closing[:, 0]], np.r_[counts[whole], closing[:, 2]])
    return Spectrum.of(ranges, counts), closed


def share_lost_by_thinning(series: Floats, counted: Spectrum) -> float:
    """Of its severity, if every other value is dropped. A series that follows its cycles loses little."""
    least = min(count_cycles(np.r_[series[0], series[first::2], series[-1]])[0].severity for first in (0, 1))
    return 1 - least / counted.severity if counted.severity else 0.0


def _turns(series: Floats) -> Floats:
    """Its ends, peaks and troughs. Finding them at once spares the count most of its work."""
    moving = series[np.diff(series, prepend=np.nan) != 0]
    rising = np.diff(moving) > 0
    return moving[np.r_[True, rising[1:] != rising[:-1], True]] if len(moving) > 1 else moving


def _rainflow(turns: Floats) -> Floats:
    """A row for each cycle: its range, mean, count, and the positions of its two ends."""
    import rainflow  # type: ignore[import-untyped]

    return np.array(list(rainflow.extract_cycles(turns.tolist())), float).reshape(-1, 5)
