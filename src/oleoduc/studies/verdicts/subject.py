"""What is verified: one scenario or steady state, with what its confirming runs share."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from oleoduc.case.load import Selection
from oleoduc.checks.finding import Finding
from oleoduc.checks.verdict import failed
from oleoduc.messages import Message, joined
from oleoduc.network.variation import NOMINAL, Estimated, Variation
from oleoduc.steady.vessels import Charges
from oleoduc.studies.verdicts.discrepancy import Discrepancy
from oleoduc.transient.simulation import Simulation

FEW_SAMPLES = 2000  # in the time series of a study's run, or of one that only confirms

Key = tuple[str, str | None]  # a check, and its device


@dataclass
class Subject:
    selection: Selection
    charges: Charges | None = None
    assumed: Estimated | None = None  # what the study that wrote the scenario had to assume
    discrepancies: tuple[Discrepancy, ...] | None = None  # of the case as written; by default, of the selection's
    counts: Callable[[Finding], bool] = lambda _: True  # the findings that the verdict is about
    most_samples: float = math.inf
    threads: int = 1
    progress: Callable[[float], object] | None = None
    _runs: Iterable[int] = field(default_factory=itertools.count)
    _shown: float = 0.0

    def simulation(self, time_step: float | None = None, variation: Variation = NOMINAL) -> Simulation:
        number = next(iter(self._runs))

        def progress(share: float) -> None:
            """The number of runs is not known in advance, so each fills a third of what is left of the bar."""
            if self.progress is not None:
                self._shown = max(self._shown, 1 - (2 / 3) ** (number + share))
                self.progress(self._shown)

        return Simulation(
            self.selection,
            variation=variation,
            charges=self.charges,
            time_step=time_step,
            most_samples=self.most_samples if variation is NOMINAL else FEW_SAMPLES,
            threads=self.threads,
            progress=progress,
        )

    def failures(self, findings: Iterable[Finding]) -> dict[Key, Finding]:
        """The failed checks of the line that count.

        A pump unit's is filed under its station, as the worst unit may change from one run to the next.
        """
        return {key_of(finding): finding for finding in failed(findings) if self.counts(finding)}

    def new_failures(self, before: Iterable[Finding], after: Iterable[Finding]) -> list[Finding]:
        known = self.failures(before)
        return [finding for key, finding in self.failures(after).items() if key not in known]


def key_of(finding: Finding) -> Key:
    return finding.check, finding.device and finding.device.partition("/")[0]


def named(findings: Iterable[Finding]) -> Message:
    """Each check's name, with its device."""
    return joined(dict.fromkeys(f"{finding.check} {finding.device or ''}".strip() for finding in findings))
