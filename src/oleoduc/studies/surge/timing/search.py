"""The highest point of a curve with narrow peaks, in few runs. It knows nothing of pipes."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from oleoduc.physics.constants import Floats

_OPENING = 21  # delays, before any is refined
_BATCH = 4  # runs at a time. It is fixed, so that the answer does not depend on the number of cores.
_HOPES = (0.02, 0.02, 0.5, 2.0)  # for each of a batch: the slope that a gap may hide, over the curve's usual slope
_HINTS_APART = 1 / 150  # of the range


class DelaySearch:
    def __init__(self, low: float, high: float, crossing: float, run: Callable[[list[float]], list[float]]) -> None:
        """`crossing` is a wave's time through the network. `run` gives a height for each delay, or NaN."""
        self.heights: dict[float, float] = {}
        self._low, self._high, self._scale, self._run = low, high, 4 * crossing, run
        self._decimals = max(int(np.ceil(-np.log10(min(crossing, high - low) / 1000))), 0)

    def spread(self, count: int) -> Floats:
        """Delays over the whole range: closer together where they are short, as waves fade."""
        low, high = self._position([self._low, self._high])
        return self._delay(np.linspace(low, high, count))

    def open(self, certain: Iterable[float], hints: Iterable[float]) -> None:
        """Run both ends, those of `certain` and `hints` that are in the range, and more in the widest gaps."""
        chosen = {self._low, self._high, *(delay for delay in certain if self._low < delay < self._high)}
        apart = _HINTS_APART * np.ptp(self._position([self._low, self._high]))
        for hint in map(self._rounded, hints):
            if self._low < hint < self._high and abs(self._position([*chosen]) - self._position([hint])).min() > apart:
                chosen.add(hint)
        for _ in range(_OPENING - len(chosen)):
            delays = sorted(chosen)
            chosen.add(self._middles(delays)[np.diff(self._position(delays)).argmax()])
        self._try(sorted(chosen))

    def refine(self, runs: int) -> None:
        """Halve the gaps that could hold the highest point: some beside the best, and some that are just wide."""
        for _ in range(runs // _BATCH):
            delays = sorted(self.heights)
            heights = np.array([self.heights[delay] for delay in delays])
            if np.isnan(heights).all():
                return
            heights = np.nan_to_num(heights, nan=np.nanmin(heights))
            widths, middles = np.diff(self._position(delays)), self._middles(delays)
            slope = max(abs(np.diff(heights)).sum(), 1.0) / widths.sum()
            free = np.array([middle not in self.heights for middle in middles])
            batch = []
            for hope in _HOPES:
                if free.any():
                    best = np.where(
                        free, np.maximum(heights[:-1], heights[1:]) + hope * slope * widths, -np.inf
                    ).argmax()
                    free[best] = False
                    batch.append(middles[best])
            self._try(batch)

    def _try(self, delays: list[float]) -> None:
        self.heights |= zip(delays, self._run(delays), strict=True)

    def _middles(self, delays: Sequence[float]) -> list[float]:
        positions = self._position(delays)
        middles = self._delay((positions[:-1] + positions[1:]) / 2)
        return [min(max(self._rounded(middle), self._low), self._high) for middle in middles]

    def _rounded(self, delay: float) -> float:
        return round(float(delay), self._decimals) + 0.0

    def _position(self, delays: Sequence[float]) -> Floats:
        return np.arcsinh(np.array(delays) / self._scale)

    def _delay(self, positions: Floats) -> Floats:
        return self._scale * np.sinh(positions)
