"""A result with only those times that its series need. Every value that is left is one that was computed."""

import sys

import numpy as np
import xarray as xr

from oleoduc.physics.constants import Floats, Indices

TOLERANCE = 1e-4  # of a series' range
_ROUNDING = 1e-9  # of a variable's largest value: a series that moves less is steady
_LEAST_ROWS = 1000  # evenly spread, so that a table of a slow change still reads as one
_NOTE = (  # not a message
    "The times are uneven. The extremes and peaks of every series are kept, and a straight line between two "
    f"samples is within {100 * TOLERANCE:g} % of the series' range."
)


def thinned(result: xr.Dataset) -> xr.Dataset:
    """`check` finds the same in it. One with no long series is returned as it is."""
    count = result.sizes.get("time", 0)
    if count < 2 * _LEAST_ROWS or "thinned" in result.attrs:
        return result
    series = _moving_series(result)
    needed, scaled = np.zeros(count, bool), np.empty((count, len(series)))
    needed[:: count // _LEAST_ROWS] = needed[-1] = needed[_first_overfilled(result)] = True
    for column, (values, tolerance) in enumerate(series):
        needed[values.argmin()] = needed[values.argmax()] = needed[_peaks(values, tolerance)] = True
        scaled[:, column] = values / tolerance
    rows = _enough(result["time"].values, scaled, needed)
    return result.isel(time=rows).assign_attrs(thinned=_NOTE) if len(rows) < count else result


def _moving_series(result: xr.Dataset) -> list[tuple[Floats, float]]:
    """Each with the error that it is allowed. Those that are alike, as a station's units often are, count once."""
    series: dict[tuple[bytes, float], tuple[Floats, float]] = {}
    for variable in result.data_vars.variables.values():
        if "time" in variable.dims and variable.size:
            rows = variable.transpose(..., "time").values.reshape(-1, result.sizes["time"])
            lowest, highest = rows.min(axis=1), rows.max(axis=1)
            least = max(_ROUNDING * max(highest.max(), -lowest.min()), sys.float_info.min)
            for values, spread in zip(rows, (highest - lowest).tolist(), strict=True):
                if spread != 0:
                    tolerance = max(TOLERANCE * spread, float(least))
                    series[values.tobytes(), tolerance] = values, tolerance
    return list(series.values())


def _first_overfilled(result: xr.Dataset) -> Indices:
    """The one check that reads a time from a series dates an air pocket that outgrows its pipe."""
    return (result["air_volume"].values > result["air_pipe_volume"].values[:, None]).argmax(axis=1)


def _peaks(values: Floats, tolerance: float) -> Indices:
    """Each highest or lowest point that the series then leaves by more than `tolerance`. A ripple is no peak."""
    rising = np.diff(values) > 0
    turns = np.r_[0, np.flatnonzero(rising[1:] != rising[:-1]) + 1, len(values) - 1]
    peaks, sense, farthest, extreme = [], 1, 0, float(values[0])
    for turn, value in zip(turns.tolist(), values[turns].tolist(), strict=True):
        gain = sense * (value - extreme)
        if gain < -tolerance:
            peaks.append(farthest)
            sense = -sense
        if not -tolerance <= gain <= 0:
            farthest, extreme = turn, value
    return np.array(peaks, np.intp)


def _enough(time: Floats, values: Floats, needed: np.ndarray) -> Indices:
    """Rows of `values` between which straight lines are within 1 of every column. They include `needed`.

    Each pass offers to drop every other row. The error of the line that replaces two is at most the greater of
    theirs, plus its distance from the row between them, so no pass need look at the rows already dropped.
    """
    rows, errors = np.arange(len(time)), np.zeros(values.shape, np.float32)  # of the line that ends at each row
    needed, idle, first = needed.copy(), 0, 0
    while idle < 2:
        first = 1 + first % 2
        offered = np.arange(first, len(rows) - 1, 2)
        offered = offered[~needed[rows[offered]]]
        before, middle, after = rows[offered - 1], rows[offered], rows[offered + 1]
        share = (time[middle] - time[before]) / (time[after] - time[before])
        start = values[before]
        distance = abs(start + share[:, None] * (values[after] - start) - values[middle])
        error = np.maximum(errors[middle], errors[after]) + distance
        dropped = error.max(axis=1, initial=0) < 1
        errors[after[dropped]] = error[dropped]
        needed[middle[~dropped]] = True
        rows = np.delete(rows, offered[dropped])
        idle = 0 if len(offered) else idle + 1
    return rows
