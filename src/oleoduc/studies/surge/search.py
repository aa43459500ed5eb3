"""The search for the safe values of one quantity. It assumes nothing of the response: every value given was run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby, pairwise, product

import numpy as np

LOWER, UPPER = -1, 1  # the edges of a range of safe values
_SCAN = 10  # values across the range
_DIGITS = 4  # so that the value that is printed is the one that was run

Outcomes = dict[str, set[str]]  # the checks that each scenario run at a value fails
Wanted = list[tuple[float, str]]  # values and scenarios
Evaluate = Callable[[Wanted, bool], list[set[str]]]  # the best that is known of each, or with True what is confirmed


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
    """Coarse runs of one scenario guide it. The others only confirm an answer, and join in if they refute it."""

    def __init__(
        self,
        scenarios: list[str],
        evaluate: Evaluate,
        tolerance: float,
        edges: tuple[int, ...],
        lessons: Callable[[], int] = lambda: 0,
    ) -> None:
        """`lessons` counts what confirmed runs have taught the coarse ones to look for."""
        self._lessons = lessons
        self.tried: dict[float, Outcomes] = {}
        self._scenarios, self._evaluate, self._tolerance, self._edges = scenarios, evaluate, tolerance, edges
        self._governing: list[str] = []
        self._scan: list[float] = []
        self._misjudged: set[float] = set()  # next to these, coarse runs are no guide

    def safe(self, value: float) -> bool:
        return not any(self.tried[value].values())

    def bands(self) -> list[Band]:
        values = sorted(self.tried)
        padded: list[float | None] = [None, *values, None]
        runs = [list(run) for safe, run in groupby(range(len(values)), lambda n: self.safe(values[n])) if safe]
        return [Band(padded[run[0]], values[run[0] : run[-1] + 1], padded[run[-1] + 2]) for run in runs]

    def find(self, low: float, high: float, hints: Iterable[float], first: str) -> Band | None:
        """`first` is the scenario that is expected to govern."""
        self._governing, self._scan = self._governing or [first], scan_of(low, high, self._edges)
        self._misjudged.clear()
        self._run([(value, name) for value, found in self.tried.items() for name in found])  # what counts may be new
        self.run([*self._scan, *(hint for hint in hints if low < hint < high)], self._governing)
        while True:
            band = self._chosen()
            gaps = self._possible_windows() if band is None else [ends[1:] for ends in self._ends(band)]
            if wide := [(a, b) for a, b in gaps if b is not None and abs(b / a - 1) > self._tolerance]:
                self._narrow(*wide[0])
            elif self._stands(self._failing(self.tried)) if band is None else self._confirmed(band):
                return band

    def run(self, values: Iterable[float], scenarios: list[str]) -> None:
        self._run(list(product(dict.fromkeys(map(rounded, values)), scenarios)))

    def _run(self, wanted: Wanted, confirm: bool = False) -> None:
        lessons, outcomes = self._lessons(), self._evaluate(wanted, confirm)
        for (value, scenario), faults in zip(wanted, outcomes, strict=True):
            found = self.tried.setdefault(value, {})
            if confirm and lessons == self._lessons() and bool(found.get(scenario, faults)) != bool(faults):
                self._misjudged.add(value)
            found[scenario] = faults

    def _stands(self, wanted: Wanted, confirm: bool = True) -> bool:
        """Make these runs, and say whether every value is still as safe or unsafe as it was taken to be."""
        before = {value: self.safe(value) for value in self.tried}
        self._run(wanted := list(dict.fromkeys(wanted)), confirm)
        for value in (value for value, _ in wanted if before.get(value, True)):
            failing = [scenario for scenario in self._scenarios if self.tried[value].get(scenario)]
            if failing and not set(failing) & set(self._governing):
                self._governing.append(failing[0])
        self.run(list(filter(self.safe, self.tried)), self._governing)  # a refutation may bear on other values
        return all(self.safe(value) == before.get(value, True) for value in self.tried)

    def _failing(self, values: Iterable[float | None]) -> Wanted:
        """One run that makes each of these unsafe."""
        found = ((value, self.tried[value]) for value in values if value is not None)
        return [(value, next(filter(runs.get, runs))) for value, runs in found if any(runs.values())]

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

    def _narrow(self, one: float, other: float) -> None:
        """Two coarse runs keep two cores at work. Where they have misled, the gap is halved by confirmed ones."""
        if self._misjudged.isdisjoint([one, other]):
            self.run(np.geomspace(one, other, 4)[1:3], self._governing)
        elif self._stands([*self._failing([one, other]), *product(filter(self.safe, [one, other]), self._governing)]):
            self._misjudged.add(middle := rounded((one * other) ** 0.5))
            self._stands(list(product([middle], self._governing)))

    def _confirmed(self, band: Band) -> bool:
        """Whether every scenario passes at each answer, just inside it, and at the far end, and one fails beyond.

        The value just inside guards against an answer that passes by chance. What is likeliest to refute comes first.
        """
        answers = [answer for _, answer, _ in self._ends(band)]
        values = [band.values[0], band.values[-1]]
        values += [rounded(self._just_inside(band, edge, answer)) for edge, answer, _ in self._ends(band)]
        if len(self._edges) > 1:  # the answer is then all that lies between
            values += [value for value in band.values if value in self._scan]
        others = [other.values[0] for other in self.bands() if other != band]
        return (
            self._stands(list(product(answers, self._scenarios)), confirm=False)
            and self._stands([*product(answers, self._governing), *self._failing([band.below, band.above])])
            and self._stands([*product(values, self._scenarios), *product(others, self._governing)])
        )

    def _just_inside(self, band: Band, edge: int, answer: float) -> float:
        """Two tolerances from the answer. A value about there that has been run already serves as well."""
        wanted = float(np.clip(answer * (1 - 2 * edge * self._tolerance), band.values[0], band.values[-1]))
        nearest = min(band.values, key=lambda value: abs(value - wanted))
        return nearest if abs(nearest - wanted) < self._tolerance / 2 * answer and nearest != answer else wanted
