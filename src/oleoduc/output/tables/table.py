"""Tables of text, which the terminal and the report both show."""

from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from oleoduc.case.schema.accepted import EVIDENCE_CHECKS
from oleoduc.checks.finding import Finding
from oleoduc.checks.verdict import INCONCLUSIVE, PASS
from oleoduc.output.display import Unit


@dataclass(frozen=True)
class Outcome:
    """A cell that is shown in colour: green if it passed, red if not, and else amber."""

    passed: bool | None
    word: str = ""  # in place of the usual one

    @classmethod
    def of_verdict(cls, verdict: str) -> "Outcome":
        return cls(None, verdict) if verdict == INCONCLUSIVE else cls(verdict == PASS)

    @classmethod
    def of_finding(cls, finding: Finding) -> "Outcome":
        if finding.passed is False and finding.check in EVIDENCE_CHECKS:
            return cls.of_verdict(INCONCLUSIVE)
        return cls(None, "accepted") if finding.accepted else cls(finding.passed)

    def __str__(self) -> str:
        return self.word or {True: "pass", False: "FAIL", None: "not checked"}[self.passed]


Cell = str | Outcome


@dataclass(frozen=True)
class Table:
    """One with no rows is not shown."""

    headings: Sequence[str]  # one that ends in ">" is that of a column of numbers
    rows: Sequence[Sequence[Cell]]
    whole: bool = False  # the terminal shows every row, however many


def columns(result: xr.Dataset, *wanted: tuple[str, str] | tuple[str, str, Unit]) -> Table:
    """Variables along one dimension, each given by its heading and name, and for numbers their unit."""
    headings, cells = [], []
    for heading, name, *unit in wanted:
        values = result[name].values.tolist()
        headings.append(", ".join(filter(None, (heading, unit[0].label))) + ">" if unit else heading)
        cells.append([unit[0].number(value) if unit else str(value) for value in values])
    return Table(headings, list(zip(*cells, strict=True)))
