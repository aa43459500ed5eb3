"""The fewest stations and let-downs that keep a gradient between its limits. Values are levels, as in route.py."""

from dataclasses import dataclass

import numpy as np

from oleoduc.physics.constants import Floats

_ROUNDING = 1e-3  # Pa
MOST_STATIONS = 200


class Blocked(Exception):
    """No station carries the flow past this distance."""

    def __init__(self, distance: float) -> None:
        self.distance = distance


@dataclass(frozen=True)
class Step:
    distance: float
    before: float
    after: float


@dataclass(frozen=True)
class Corridor:
    """Each array is linear between the distances, which increase."""

    distance: Floats
    minimum: Floats
    maximum: Floats
    suction: Floats  # the least level at which a station may stand here
    discharge: Floats  # the most that it may give
    supply: float
    delivery: float  # the least level at the end

    def stations(self, most_gain: float, first_at_start: bool) -> list[float]:
        """The distance of each. It gives all it may, and stands as far on as the one before it can carry the flow.

        Where the maximum falls below the level, a valve is taken to let the pressure down to it.
        """
        sites: list[float] = []
        start, level = 0.0, self.supply
        if first_at_start:
            sites, level = [0.0], min(level + most_gain, self.discharge[0])
        while len(sites) <= MOST_STATIONS:
            x, held = self._reach(start, level)
            if x[-1] == self.distance[-1] and held[-1] >= self.delivery - _ROUNDING:
                return sites
            margin = held - self._at(self.suction, x)
            crossings = [_crossing(x, margin, i) for i in np.flatnonzero(margin[:-1] * margin[1:] < 0).tolist()]
            places = np.sort(np.r_[x[margin >= -_ROUNDING], crossings])
            given = np.minimum(np.interp(places, x, held) + most_gain, self._at(self.discharge, places))
            lowest_ahead = np.minimum.accumulate(self._at(self.maximum, x)[::-1])[::-1]
            merit = np.minimum(given, lowest_ahead[np.searchsorted(x, places)])
            if not len(places) or merit.max() <= held[-1] + 1:
                raise Blocked(x[-1])
            best = np.flatnonzero(merit >= merit.max() - _ROUNDING)[-1]
            start, level = float(places[best]), float(given[best])
            sites.append(start)
        raise Blocked(start)

    def steps(self, sites: list[float]) -> tuple[list[Step], list[Step]]:
        """The stations, each giving the least that reaches the next, and the let-downs that the maximum calls for."""
        ends, end = [*sites, self.distance[-1]], self.distance[-1]
        targets = [*self._at(self.suction, np.array(sites)), self.delivery]
        stations, let_downs, level, start = [], [], self.supply, 0.0
        for number, (stop, target) in enumerate(zip(ends, targets, strict=True)):
            if number:
                stations.append(Step(start, level, max(level, self._need(start, stop, target))))
                level = stations[-1].after
            while (over := self._first_over(start, stop, level)) is not None:
                ahead = self._at(self.maximum, self._between(over, stop)).min() if stop < end else -np.inf
                lowered = max(self._need(over, stop, target), ahead)
                if lowered > level - 1:
                    raise Blocked(over)
                let_downs.append(Step(over, level, lowered))
                start, level = over, lowered
            start = stop
        return stations, let_downs

    def _reach(self, start: float, level: float) -> tuple[Floats, Floats]:
        """The distances from `start` to where the level meets the minimum, and the level at each."""
        x = self._between(start, self.distance[-1])
        over = self._first_over(start, x[-1], level)
        x = x if over is None else np.union1d(x, over)
        held = np.minimum(level, np.minimum.accumulate(self._at(self.maximum, x)))
        margin = held - self._at(self.minimum, x)
        if not (short := np.flatnonzero(margin < -_ROUNDING)).size:
            return x, held
        if short[0] == 0:
            return x[:1], held[:1]
        last = _crossing(x, margin, short[0] - 1)
        return np.r_[x[: short[0]], last], np.r_[held[: short[0]], np.interp(last, x, held)]

    def _first_over(self, start: float, stop: float, level: float) -> float | None:
        x = self._between(start, stop)
        margin = self._at(self.maximum, x) - level
        if stop == start or not (over := np.flatnonzero(margin < -_ROUNDING)).size:
            return None
        return start if over[0] == 0 else _crossing(x, margin, over[0] - 1)

    def _need(self, start: float, stop: float, target: float) -> float:
        return max(target, self._at(self.minimum, self._between(start, stop)).max())

    def _between(self, start: float, stop: float) -> Floats:
        return np.unique(np.r_[start, self.distance[(self.distance > start) & (self.distance < stop)], stop])

    def _at(self, values: Floats, x: Floats) -> Floats:
        return np.interp(x, self.distance, values)


def _crossing(x: Floats, values: Floats, index: int) -> float:
    share = np.clip(values[index] / (values[index] - values[index + 1]), 0, 1)
    return float(x[index] + share * (x[index + 1] - x[index]))
