"""Envelopes of results whose grids differ, on common points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from oleoduc.checks.pipe import surge_limit
from oleoduc.physics.constants import Floats, Indices
from oleoduc.results.liquid import vapour_pressure_at_points, weight_at_points
from oleoduc.results.reading import values
from oleoduc.results.variables import names
from oleoduc.studies.surge.datasets import described

_FEW = 8  # runs, which are not worth sifting
_APART = 1e-4  # m: well within what counts as one place
_NOTABLE = 100.0  # Pa: a scenario governs only where it raises the pressure by more


def along_lines(result: xr.Dataset) -> Iterator[tuple[str, Indices, Floats]]:
    """Each line's name, points and their positions. Points that share a chainage are moved apart, to interpolate on."""
    lines, chainage = values(result, "line"), values(result, "chainage")
    for points in np.split(np.arange(len(lines)), np.flatnonzero(lines[1:] != lines[:-1]) + 1):
        _, first, group, count = np.unique(chainage[points], return_index=True, return_inverse=True, return_counts=True)
        rank = np.arange(len(points)) - first[group] - (count[group] - 1) / 2
        yield str(lines[points[0]]), points, chainage[points] + _APART * rank / np.maximum(count[group] - 1, 1)


def on_points_of(result: xr.Dataset, other: xr.Dataset, name: str) -> Floats:
    """A variable of another run of the same lines."""
    found = np.empty(result.sizes["point"])
    for (_, points, position), (_, others, at) in zip(along_lines(result), along_lines(other), strict=True):
        found[points] = np.interp(position, at, values(other, name)[others])
    return found


class CombinedEnvelope:
    """The worst of many transients at each point. It keeps none of them, and their order does not matter."""

    def __init__(self) -> None:
        self.scenarios: list[str] = []
        self._lines: dict[str, list[tuple[str, Floats, Floats]]] = {}  # scenario, positions, and rows of values
        self._shown: dict[str, int] = {}  # by line: the runs that were worst anywhere, when they were last sifted
        self._first = xr.Dataset()
        self._weights: set[float] = set()  # of every liquid in any run
        self._varied = False  # in some run, the liquid differs from place to place
        self._vapour_pressure = -np.inf  # the highest

    def add(self, result: xr.Dataset) -> None:
        name = result.attrs["scenario"]
        if not self.scenarios or name < min(self.scenarios):
            self._first = result[[name for name in result.data_vars if str(name).startswith("device_")]]
        self.scenarios.append(name)
        limit, vapour_pressure = surge_limit(result), vapour_pressure_at_points(result)
        columns = [values(result, key) for key in ("elevation", "steady_pressure", "max_pressure", "min_pressure")]
        rows = np.array([*columns, values(result, "maop"), limit, columns[3] - vapour_pressure])
        self._weights.update(np.unique(weight_at_points(result)).tolist())
        self._varied |= "column_weight" in result
        self._vapour_pressure = max(self._vapour_pressure, float(vapour_pressure.max()))
        for line, points, position in along_lines(result):
            self._lines.setdefault(line, []).append((name, position, rows[:, points]))
            if len(self._lines[line]) > 2 * self._shown.get(line, _FEW):
                self._drop_hidden(line)

    def dataset(self) -> xr.Dataset:
        for line in self._lines:
            self._drop_hidden(line)
        parts = [self._merged(line)[:3] for line in sorted(self._lines)]
        position, values, governing = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
        elevation, steady, highest, lowest, maop, limit, over_vapour = values
        points = {
            "line": np.repeat(names(sorted(self._lines)), [len(part[0]) for part in parts]),
            "chainage": position.round(3) + 0,
            "elevation": elevation,
            "steady_pressure": steady,
            "max_pressure": highest,
            "min_pressure": lowest,
            "maop": maop,
            "surge_limit": limit,
            "vapour_margin": over_vapour,
            "governing_scenario": np.where(highest > steady + _NOTABLE, governing, ""),
        }
        combined = described({name: ("point", data) for name, data in points.items()})
        shared = {key: self._first.attrs[key] for key in ("title", "density", "cavitation")}
        shared |= {"vapour_pressure": self._vapour_pressure, "densities": len(self._weights)}
        if self._varied:
            shared |= {"varied_liquid": 1, "densities": max(len(self._weights), 2)}
        return combined.assign(self._first.data_vars).assign_attrs(shared)

    def _merged(self, line: str) -> tuple[Floats, Floats, np.ndarray, Indices]:
        """Positions, values, the scenario that governs each, and the numbers of the runs that are worst anywhere."""
        entries = self._lines[line] = sorted(self._lines[line], key=lambda entry: entry[0])
        position = np.unique(np.concatenate([entry[1] for entry in entries]))
        stack = np.array([[np.interp(position, at, row) for row in rows] for _, at, rows in entries])
        _, steady, highest, lowest, _, limit, over_vapour = stack.swapaxes(0, 1)
        excess = highest - np.nan_to_num(limit, posinf=0)
        worst, named = excess.argmax(axis=0), (excess / _NOTABLE).round().argmax(axis=0)  # equals go to the first name
        values = np.take_along_axis(stack, worst[None, None], axis=0)[0]
        values[1], values[3], values[6] = steady.max(axis=0), lowest.min(axis=0), over_vapour.min(axis=0)
        shown = np.unique([worst, named, steady.argmax(axis=0), lowest.argmin(axis=0), over_vapour.argmin(axis=0)])
        return position, values, names([entry[0] for entry in entries])[named], shown

    def _drop_hidden(self, line: str) -> None:
        shown = self._merged(line)[3]
        self._lines[line] = [self._lines[line][number] for number in shown]
        self._shown[line] = max(len(shown), _FEW)


class Stretch(NamedTuple):
    line: str
    start: float
    end: float
    scenario: str
    margin: float  # its least


def governed_stretches(envelope: xr.Dataset) -> list[Stretch]:
    """Each run of kilometres that one scenario governs.

    A kilometre goes to the scenario at its worst point. A line under 20 km is cut in twenty instead.
    """
    stretches = []
    margin = (envelope["surge_limit"] - envelope["max_pressure"]).values
    excess = envelope["max_pressure"].values - np.nan_to_num(envelope["surge_limit"].values)
    governing, chainage = envelope["governing_scenario"].values, envelope["chainage"].values
    for line, points, _ in along_lines(envelope):
        start, end = chainage[points[[0, -1]]]
        size = min(1000, (end - start) / 20)
        cell = np.floor(np.minimum(chainage[points], end - 1e-6 * size) / size)
        cells = np.split(points, np.flatnonzero(np.diff(cell)) + 1)
        worst = np.array([inside[excess[inside].argmax()] for inside in cells])
        changes = np.flatnonzero(governing[worst][1:] != governing[worst][:-1]) + 1
        edges = [start, *(np.unique(cell)[changes] * size), end]
        for lower, upper, run in zip(edges, edges[1:], np.split(worst, changes), strict=False):
            stretches.append(
                Stretch(
                    line,
                    start=float(lower),
                    end=float(upper),
                    scenario=str(governing[run[0]]),
                    margin=float(margin[run].min()),
                )
            )
    return stretches
