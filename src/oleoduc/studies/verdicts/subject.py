"""What is verified: one scenario or steady state, with what its confirming runs share."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import xarray as xr

from oleoduc.case.load import Selection
from oleoduc.checks.evidence import with_evidence
from oleoduc.checks.finding import Finding
from oleoduc.checks.verdict import check, failed
from oleoduc.messages import Message, joined
from oleoduc.network.variation import NOMINAL, Estimated, Variation
from oleoduc.steady.vessels import Charges
from oleoduc.studies.verdicts.discrepancy import Discrepancy
from oleoduc.transient.simulation import Simulation
from oleoduc.transient.tolerances import BUDGETS, Budgets

FEW_SAMPLES = 2000  # in the time series of a study's run, or of one that only confirms

Key = tuple[str, str | None]  # a check, and its device
End = tuple[str, Any]  # of an estimate's range: its quantity, and the value there
Ends = tuple[End, ...]  # that are taken together


@dataclass
class Subject:
    selection: Selection
    charges: Charges | None = None
    assumed: Estimated | None = None  # what the study that wrote the scenario had to assume
    discrepancies: tuple[Discrepancy, ...] | None = None  # of the case as written; by default, of the selection's
    counts: Callable[[Finding], bool] = lambda _: True  # the findings that the verdict is about
    of_estimates: tuple[str, ...] | None = None  # the checks for which the estimates are tried, if not all of those
    suspects: tuple[Ends, ...] = ()  # they have refuted a run like this one, and are tried first
    refuted_by: list[Ends] = field(default_factory=list)  # what the estimates then found, which its copies share
    most_samples: float = math.inf
    threads: int = 1
    progress: Callable[[float], object] | None = None
    variation: Variation = NOMINAL
    budgets: Budgets = BUDGETS
    _runs: Iterable[int] = field(default_factory=itertools.count)
    _shown: list[float] = field(default_factory=lambda: [0.0])  # which its copies share

    def simulation(self, time_step: float | None = None, coarseness: float = 1) -> Simulation:
        """At that step, or at that many times the usual one."""
        number = next(iter(self._runs))

        def progress(share: float) -> None:
            """The number of runs is not known in advance, so each fills a third of what is left of the bar."""
            if self.progress is not None:
                self._shown[0] = max(self._shown[0], 1 - (2 / 3) ** (number + share))
                self.progress(self._shown[0])

        return Simulation(
            self.selection,
            variation=self.variation,
            charges=self.charges,
            time_step=time_step,
            coarseness=coarseness,
            budgets=self.budgets,
            most_samples=self.most_samples,
            threads=self.threads,
            progress=progress,
        )

    def for_estimates(self) -> "Subject":
        if (checks := self.of_estimates) is None:
            return self
        return replace(self, counts=lambda finding: self.counts(finding) and finding.check in checks)

    def failures(self, findings: Iterable[Finding]) -> dict[Key, Finding]:
        """The failed checks of the line that count.

        A pump unit's is filed under its station, as the worst unit may change from one run to the next.
        """
        return {key_of(finding): finding for finding in failed(findings) if self.counts(finding)}

    def new_failures(self, before: Iterable[Finding], after: Iterable[Finding]) -> list[Finding]:
        known = self.failures(before)
        return [finding for key, finding in self.failures(after).items() if key not in known]


class Solved(NamedTuple):
    """A run, and its result at the scenario's end. The run itself may have been carried on since."""

    simulation: Simulation
    result: xr.Dataset
    findings: list[Finding]

    @classmethod
    def of(cls, simulation: Simulation) -> "Solved":
        result = simulation.result()
        return cls(simulation, result, check(result))

    def with_evidence(self, **changes: Any) -> "Solved":
        result = with_evidence(self.result, **changes)
        return Solved(self.simulation, result, check(result))


def key_of(finding: Finding) -> Key:
    return finding.check, finding.device and finding.device.partition("/")[0]


def named(findings: Iterable[Finding]) -> Message:
    """Each check's name, with its device."""
    return joined(dict.fromkeys(f"{finding.check} {finding.device or ''}".strip() for finding in findings))
