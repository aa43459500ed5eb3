"""The search for the safe values of one quantity. It assumes nothing of the response: every value given was run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

LOWER, UPPER = -1, 1  # the edges of a range of safe values
_SCAN = 10  # values across the range
_DIGITS = 4  # so that the value that is printed is the one that was run

Outcomes = dict[str, set[str]]  # the checks that each scenario run at a value fails
Evaluate = Callable[[list[tuple[float, str]]], list[set[str]]]


@dataclass(frozen=True)
class Band:
    """A run of safe values, and the unsafe ones next to it. There is none where it meets an end of the range."""

    below: float | None
    values: list[float]
    above: float | None


def rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def scan_of(low: float, high: float, edges: tuple[int, ...]) -> list[float]:
    """The values that are run first."""
    return [rounded(value) for value in (np.geomspace if edges == (LOWER,) else np.linspace)(low, high, _SCAN)]


class Search:
    """One scenario usually governs, so the others are run only to confirm an answer, and join in if they refute it."""

    def __init__(self, scenarios: list[str], evaluate: Evaluate, tolerance: float, edges: tuple[int, ...]) -> None:
        self.tried: dict[float, Outcomes] = {}
        self._scenarios, self._evaluate, self._tolerance, self._edges = scenarios, evaluate, tolerance, edges
        self._governing: list[str] = []
        self._scan: list[float] = []

    def safe(self, value: float) -> bool:
        return not any(self.tried[value].values())

    def bands(self) -> list[Band]:
        values = sorted(self.tried)
        padded: list[float | None] = [None, *values, None]
        runs = [list(run) for safe, run in groupby(range(len(values)), lambda n: self.safe(values[n])) if safe]
        return [Band(padded[run[0]], values[run[0] : run[-1] + 1], padded[run[-1] + 2]) for run in runs]

    def find(self, low: float, high: float, hints: Iterable[float], first: str) -> Band | None:
        """`first` is the scenario that is expected to govern."""
        self._governing, self._scan = [first], scan_of(low, high, self._edges)
        self.run([*self._scan, *(hint for hint in hints if low < hint < high)], self._governing)
        while True:
            band = self._chosen()
            gaps = self._possible_windows() if band is None else [ends[1:] for ends in self._ends(band)]
            if between := self._narrowing(gaps):
                self.run(between, self._governing)
            elif band is None or self._confirmed(band):
                return band

    def run(self, values: Iterable[float], scenarios: list[str]) -> None:
        wanted = [
            (value, scenario)
            for value in dict.fromkeys(map(rounded, values))
            for scenario in scenarios
            if scenario not in self.tried.get(value, ())
        ]
        for (value, scenario), faults in zip(wanted, self._evaluate(wanted), strict=True):
            self.tried.setdefault(value, {})[scenario] = faults

    def _chosen(self) -> Band | None:
        """The widest band if both edges are sought, and otherwise the highest.

        A design must not rely on a window of safe values that has unsafe ones above it.
        """
        bands = self.bands()
        if len(self._edges) > 1:
            bands.sort(key=lambda band: band.values[-1] - band.values[0])
        return bands[-1] if bands else None

    def _ends(self, band: Band) -> list[tuple[int, float, float | None]]:
        ends = {LOWER: (band.values[0], band.below), UPPER: (band.values[-1], band.above)}
        return [(edge, *ends[edge]) for edge in self._edges]

    def _possible_windows(self) -> list[tuple[float, float | None]]:
        """Between two neighbours that fail for different reasons, a value may be safe."""
        faults = {
            value: {(scenario, check) for scenario, checks in outcomes.items() for check in checks}
            for value, outcomes in self.tried.items()
        }
        return [(low, high) for low, high in pairwise(sorted(faults)) if faults[low].isdisjoint(faults[high])]

    def _narrowing(self, gaps: list[tuple[float, float | None]]) -> list[float]:
        """Two values in each gap that is still wide, to keep two cores at work."""
        return [
            value
            for one, other in gaps
            if other is not None and abs(other / one - 1) > self._tolerance
            for value in np.geomspace(one, other, 4)[1:3]
        ]

    def _confirmed(self, band: Band) -> bool:
        """Whether every scenario passes at each answer, just inside it, and at the far end of the band.

        The value just inside guards against an answer that passes by chance.
        """
        values = [band.values[0], band.values[-1]]
        values += [self._just_inside(band, edge, answer) for edge, answer, _ in self._ends(band)]
        if len(self._edges) > 1:  # the answer is then all that lies between
            values += [value for value in band.values if value in self._scan]
        self.run(values, self._scenarios)
        for value in map(rounded, values):
            failing = [scenario for scenario in self._scenarios if self.tried[value][scenario]]
            if failing and not set(failing) & set(self._governing):
                self._governing.append(failing[0])
        self.run([value for value in self.tried if self.safe(value)], self._governing)
        return all(self.safe(rounded(value)) for value in values) and self._chosen_is(band)

    def _just_inside(self, band: Band, edge: int, answer: float) -> float:
        """Two tolerances from the answer. A value about there that has been run already serves as well."""
        wanted = float(np.clip(answer * (1 - 2 * edge * self._tolerance), band.values[0], band.values[-1]))
        nearest = min(band.values, key=lambda value: abs(value - wanted))
        return nearest if abs(nearest - wanted) < self._tolerance / 2 * answer and nearest != answer else wanted

    def _chosen_is(self, band: Band) -> bool:
        chosen = self._chosen()
        return chosen is not None and (chosen.below, chosen.above) == (band.below, band.above)
