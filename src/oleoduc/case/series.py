"""One measured quantity against time, with what its sampling says of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from oleoduc.physics.constants import Floats, Indices

LONG_GAP = 4  # usual intervals


@dataclass(frozen=True, eq=False)
class Series:
    place: str  # a probe or a node
    is_flow: bool
    time: Floats  # s: it never decreases, and may repeat
    values: Floats  # in SI, with pressures in Pa gauge
    rows: Indices  # of the record

    @cached_property
    def interval(self) -> float:
        """The usual one. It is among the longest, as a historian stores more points while a value moves."""
        return float(np.quantile(np.diff(np.unique(self.time)), 0.9, method="lower"))

    @cached_property
    def weights(self) -> Floats:
        """The time that each reading stands for, so that a crowd of them on a front counts no more than it lasts."""
        spans = np.pad(np.clip(np.diff(self.time), 1e-3 * self.interval, self.interval), 1, "edge")
        return (spans[:-1] + spans[1:]) / 2

    def gaps(self, first: float, last: float, intervals: float | None = None) -> list[tuple[float, float]]:
        """Between those times. By default one missing reading is a gap, if the others are evenly spaced."""
        if intervals is None:
            intervals = 1.6 if self.interval < 1.2 * np.median(np.diff(self.time)) else LONG_GAP
        ends = np.r_[first, self.time[(self.time > first) & (self.time < last)], last]
        wide = np.flatnonzero(np.diff(ends) > intervals * self.interval)
        return list(zip(ends[wide].tolist(), ends[wide + 1].tolist(), strict=True))

    def until(self, end: float) -> Self | None:
        """None if that leaves too little to compare."""
        kept = self.time <= end
        if len(np.unique(self.time[kept & (self.time >= 0)])) < 2:
            return None
        return replace(self, time=self.time[kept], values=self.values[kept], rows=self.rows[kept])
