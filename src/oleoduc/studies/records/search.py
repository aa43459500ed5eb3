"""The values that fit a record best: a search of the whole ranges, and then least squares from its best points."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from oleoduc.case.series import Series
from oleoduc.errors import SolverError
from oleoduc.messages import at, say
from oleoduc.physics.constants import Floats
from oleoduc.studies.records.alignment import Traces, rms
from oleoduc.studies.records.trials import Trials

_POINTS_BY_KEY, _POINTS_BY_SWING, _MOST_POINTS = 16, 2, 1024
_BATCH = 16  # runs whose traces are held at once
_STARTS, _APART = 3, 0.1  # of the ranges
_ROUGH_STEP = 0.004  # of a range, for a first slope
_ACCURACY = 0.003  # of a record's movement: no column is trusted further, as the solver has errors of its own
_NO_RESULT = 1e3  # the residual of a run that fails, in scales


@dataclass(frozen=True)
class Optimum:
    """A point's last share is that of the clock's offset, unless the clock is taken as right."""

    point: Floats
    residuals: list[Floats]  # of each column, weighted
    slopes: list[Floats]  # theirs, by reading and share
    rivals: list[tuple[Floats, float]]  # the ends of other descents, each with its sum of squares


class Search:
    def __init__(self, trials: Trials) -> None:
        self._trials, self._alignment, self._keys = trials, trials.alignment, len(trials.ranges)
        self._scales = list(self._alignment.scales)
        self._last: dict[bytes, Traces | None] = {}
        # A wrong wave speed fits once for each cycle that it gains, so a record of many swings needs more points.
        swings = max(map(_swings, self._alignment.series))
        wanted = min(max(_POINTS_BY_KEY * self._keys, _POINTS_BY_SWING * swings), _MOST_POINTS)
        self._points = qmc.Sobol(self._keys, seed=0).random_base2(math.ceil(math.log2(wanted)))
        self.usual_runs = len(self._points) + 25 * (self._keys + 1)

    def offset(self, point: Floats) -> float:
        return float(self._alignment.clock_error * (2 * point[-1] - 1))

    def residuals(self, traces: Traces | None, point: Floats) -> Floats:
        series = self._alignment.series
        if traces is None:
            return np.full(sum(len(each.time) for each in series), _NO_RESULT)
        columns = zip(series, self._alignment.sampled(traces, self.offset(point)), self._scales, strict=True)
        return np.concatenate([(v - s.values) * np.sqrt(s.weights / s.weights.mean()) / by for s, v, by in columns])

    def optimum(self) -> Optimum:
        starts = self._best_of_all()
        steps = np.full(len(starts[0]), _ROUGH_STEP)
        ends = sorted((self._descend(start, steps, rough=True) for start in starts), key=lambda end: end[1])
        best = ends[0][0]

        # Each column now counts by how well it can be matched, as the likelihood of independent gauges has it.
        left = self._by_column(self._residuals_at([best])[0])
        self._scales = [by * max(rms(r, np.ones(len(r))), _ACCURACY) for by, r in zip(self._scales, left, strict=True)]
        # Steps that all move the trace alike, by a part of its error: a front is too sharp for a slope at one point.
        for _ in range(2):
            effects = np.sqrt(np.mean(self._slopes(best, steps, central=False) ** 2, axis=0))
            steps = np.clip(0.3 / np.maximum(effects, 1e-9), 1e-4, 0.05)
        best, _ = self._descend(best, steps, rough=False)
        residuals, *others = self._residuals_at([best, *(end for end, _ in ends[1:])])
        rivals = [(end, float(r @ r)) for (end, _), r in zip(ends[1:], others, strict=True)]
        slopes = self._slopes(best, steps, central=True)
        return Optimum(best, self._by_column(residuals), self._by_column(slopes), rivals)

    def _by_column(self, values: Floats) -> list[Floats]:
        return np.split(values, np.cumsum([len(each.time) for each in self._alignment.series])[:-1])

    def _best_of_all(self) -> list[Floats]:
        """The best few points that lie apart, each with its own best offset."""
        tried, error = [], self._alignment.clock_error
        for batch in np.split(self._points, len(self._points) // _BATCH):
            for point, traces in zip(batch, self._trials.each(list(batch)), strict=True):
                if traces is not None:
                    point = np.r_[point, (1 + self._alignment.best_offset(traces) / error) / 2] if error else point
                    tried.append((float(np.sum(self.residuals(traces, point) ** 2)), point))
        if not tried:
            cause = say(
                "no value in the ranges gives a result; the first ends with: {cause}", cause=self._trials.failures[0]
            )
            raise SolverError(at(self._trials.place, cause))
        starts: list[Floats] = []
        apart = min(_APART, 1.5 * len(self._points) ** (-1 / self._keys))
        for _, point in sorted(tried, key=lambda each: each[0]):
            if len(starts) < _STARTS and all(abs(point - other)[: self._keys].max() > apart for other in starts):
                starts.append(point)
        return starts

    def _descend(self, start: Floats, steps: Floats, rough: bool) -> tuple[Floats, float]:
        # Shares are counted from 1, as the solver's first stride and its tolerance go by the size of the point.
        found = least_squares(
            lambda x: self._residuals_at([x - 1])[0],
            1 + start,
            lambda x: self._slopes(x - 1, steps, central=not rough),
            bounds=(1, 2),
            method="dogbox",
            ftol=1e-2 if rough else 1e-4,
            xtol=1e-3 if rough else 1e-5,
            max_nfev=12 if rough else 20,
        )
        return found.x - 1, found.cost

    def _slopes(self, point: Floats, steps: Floats, central: bool) -> Floats:
        moves = np.diag(np.where(point > 0.5, -steps, steps))
        ahead, behind = point + moves, np.clip(point - central * moves, 0, 1)
        here, *others = self._residuals_at([point, *ahead, *behind])
        # Beside a value that gives no result, the slope is taken on the other side.
        failed = np.array([np.all(each == _NO_RESULT) for each in others])
        ends = np.where(failed[:, None], here, others).reshape(2, len(point), -1)
        places = np.where(failed, np.tile(point, 2), np.r_[ahead.diagonal(), behind.diagonal()]).reshape(2, -1)
        spans = places[0] - places[1]
        return (ends[0] - ends[1]).T / np.where(spans == 0, 1, spans)

    def _residuals_at(self, points: list[Floats]) -> list[Floats]:
        """Points that differ only in their offset share a run."""
        keys = [point[: self._keys].round(14).tobytes() for point in points]
        new = {key: point[: self._keys] for key, point in zip(keys, points, strict=True) if key not in self._last}
        runs = self._last | dict(zip(new, self._trials.each(list(new.values())), strict=True))
        self._last = dict(list(runs.items())[-_BATCH:])
        return [self.residuals(runs[key], point) for key, point in zip(keys, points, strict=True)]


def _swings(series: Series) -> int:
    """How often it goes from well above its mean to well below, or back."""
    moved = series.values - series.values.mean()
    sides = np.sign(moved[abs(moved) > max(moved.std() / 2, abs(moved).max() / 10)])
    crossings = int(np.count_nonzero(np.diff(sides)))
    return crossings if crossings < len(sides) / 2.5 else 0  # or else it is noise
