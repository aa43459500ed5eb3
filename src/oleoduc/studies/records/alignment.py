"""A record's columns beside a run's probes, and the offset between their clocks."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from oleoduc.case.schema.records import Recorded
from oleoduc.case.series import Series
from oleoduc.physics.constants import Floats

_CLOCK_ERROR = 0.2  # of the record's length, unless the scenario says
_MOST_OFFSETS, _MOST_SCANNED = 200, 600  # tried at first, and the readings of a column that they are tried on


@dataclass(frozen=True)
class Traces:
    """What a run gives for each column."""

    time: Floats
    values: list[Floats]


class Alignment:
    """The columns that test a run of that length. One that drives a boundary would agree whatever the model.

    An offset is what the record's clock shows when the scenario's shows zero.
    """

    def __init__(self, scenario: Recorded, probes: list[str], end: float) -> None:
        cut = {
            name: series.until(end)
            for name, series in scenario.series.items()
            if name not in scenario.followed and series.place in probes
        }
        self.columns = {name: series for name, series in cut.items() if series is not None}
        self.series = series = list(self.columns.values())
        self.end = max((each.time[-1] for each in series), default=0.0)
        self.interval = min((each.interval for each in series), default=0.0)
        length = self.end - max(min((each.time[0] for each in series), default=0.0), 0)
        usual = 0.0 if scenario.followed else _CLOCK_ERROR * length  # a followed column sets the clock itself
        self.clock_error = usual if scenario.clock_error is None else scenario.clock_error
        # Columns of one kind share a scale, so that the noise of a still one is not magnified.
        moves = [max(rms(s.values - np.average(s.values, weights=s.weights), s.weights), _least(s)) for s in series]
        self.scales = [max(m for m, s in zip(moves, series, strict=True) if s.is_flow == own.is_flow) for own in series]

    def is_at_limit(self, offset: float) -> bool:
        return abs(offset) > 0.99 * self.clock_error > 0

    def traces(self, result: xr.Dataset) -> Traces:
        probes = result["probe"].values.tolist()
        rows = [result["flow" if s.is_flow else "pressure"].values[probes.index(s.place)] for s in self.series]
        return Traces(result["time"].values, rows)

    def sampled(self, traces: Traces, offset: float) -> list[Floats]:
        """The run as the recorder would have seen it. Before its start, it is steady."""
        pairs = zip(self.series, traces.values, strict=True)
        return [np.interp(series.time - offset, traces.time, values) for series, values in pairs]

    def best_offset(self, traces: Traces) -> float:
        """Every offset is scanned first, as a trace that repeats itself fits at several."""
        if self.clock_error == 0:
            return 0.0
        count = int(np.clip(2 * self.clock_error / self.interval, 10, _MOST_OFFSETS))
        offsets, step = np.linspace(-self.clock_error, self.clock_error, 2 * count + 1, retstep=True)
        best = offsets[self._misfits(traces, offsets, _MOST_SCANNED).argmin()]
        near = max(best - step, -self.clock_error), min(best + step, self.clock_error)

        def misfit(offset: float) -> float:
            return self._misfits(traces, np.array([offset])).item()

        from scipy.optimize import minimize_scalar  # it is slow to import, and most runs have no record

        found = minimize_scalar(misfit, bounds=near, method="bounded", options={"xatol": step / 200}).x
        return float(min(best, found, key=misfit))

    def _misfits(self, traces: Traces, offsets: Floats, most: float = np.inf) -> Floats:
        total = 1e-9 * abs(offsets) / self.clock_error  # of offsets that fit alike, the least
        for series, values, scale in zip(self.series, traces.values, self.scales, strict=True):
            some = slice(None, None, int(len(series.time) / most) + 1)
            times = series.time[some] - offsets[:, None]
            weights = series.weights[some] * (times <= max(traces.time[-1], times[:, 0].max()))
            errors = (np.interp(times, traces.time, values) - series.values[some]) / scale
            total = total + len(series.time) * np.average(errors**2, axis=1, weights=weights)
        return total


def rms(errors: Floats, weights: Floats) -> float:
    return float(np.sqrt(np.average(errors**2, weights=weights)))


def _least(series: Series) -> float:
    """A movement that is no more than rounding."""
    return max(1e-4 * float(abs(series.values).max()), 1e-9 if series.is_flow else 1.0)
