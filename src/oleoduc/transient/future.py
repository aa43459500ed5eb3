"""Bounds on what each gauge can still read: its latest extremes, moved by the drift of its mean."""

import numpy as np

from oleoduc.physics.constants import Floats
from oleoduc.transient.drift import Drift
from oleoduc.transient.gauges import Gauges, Window

_CREEP = 4  # an extreme that grew from one window to the next is taken to do so this many times more
_STILL_SETTING = 0.002  # of an actuator's range


class Future:
    """Arrays are by gauge, and pressures piezometric."""

    def __init__(self, gauges: Gauges, earlier: Window, latest: Window, drift: Drift, still: float, periods: float):
        """`periods` is the length of the latest window, in the network's slowest swings."""
        self.gauges, self.earlier, self.latest, self.drift, self.still = gauges, earlier, latest, drift, still
        self._growth = _CREEP * np.maximum(latest.high - earlier.high, 0)
        self._sinking = _CREEP * np.maximum(earlier.low - latest.low, 0)
        self.high = latest.high + np.maximum(drift.rise, self._growth)
        self.low = latest.low - np.maximum(drift.fall, self._sinking)
        # Waves of unlike periods may yet add up to more than they have, the less likely the longer they were watched.
        self.beat: Floats = (latest.high - latest.low) / (2 * periods)

    def mean(self, node: int) -> float:
        return float(self.latest.mean[self.gauges.junctions[node]])

    def may_rise_to(self, node: int, pressure: float) -> bool:
        number = self.gauges.junctions[node]
        return bool(self.high[number] + self.beat[number] > pressure + self.still / 10)

    def may_fall_to(self, node: int, pressure: float) -> bool:
        number = self.gauges.junctions[node]
        return bool(self.low[number] - self.beat[number] < pressure - self.still / 10)

    def may_first_rise_to(self, node: int, pressure: float) -> bool:
        return self.gauges.highest[self.gauges.junctions[node]] <= pressure and self.may_rise_to(node, pressure)

    def may_first_fall_to(self, node: int, pressure: float) -> bool:
        return self.gauges.lowest[self.gauges.junctions[node]] >= pressure and self.may_fall_to(node, pressure)

    def mean_range(self, node: int) -> tuple[float, float]:
        number = self.gauges.junctions[node]
        return self.mean(node) - self.drift.fall[number], self.mean(node) + self.drift.rise[number]

    def may_open(self, start: int, end: int, lift: float = 0) -> bool:
        """Of a check valve that is shut, behind which a pump may add `lift`."""
        gap = self.mean(end) - self.mean(start) - lift
        closing = self.mean_range(start)[1] - self.mean(start) + self.mean(end) - self.mean_range(end)[0]
        return closing > max(gap, 0) + self.still

    def flow_range(self, number: int, node: int) -> tuple[float, float]:
        """Of the gauge of a flow at that node."""
        change, latest = self.drift.flow_change[self.gauges.junctions[node]], self.latest
        return (
            latest.low[number] - max(change, self._sinking[number]) - self.beat[number],
            latest.high[number] + max(change, self._growth[number]) + self.beat[number],
        )

    def own_range(self, number: int) -> tuple[float, float]:
        """Of a gauge that no drift of the pressures moves."""
        return (
            self.latest.low[number] - self._sinking[number] - self.beat[number],
            self.latest.high[number] + self._growth[number] + self.beat[number],
        )

    def is_moving(self, number: int, power: int = 1) -> bool:
        """Of the gauge of an opening or a speed. One that hunts over a steady range is not."""
        ends = [(window.high[number] ** power, window.low[number] ** power) for window in (self.earlier, self.latest)]
        (high, low), (new_high, new_low) = ends
        return max(new_high - high, low - new_low) > _STILL_SETTING
