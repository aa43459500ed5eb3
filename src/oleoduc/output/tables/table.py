"""Tables of text, which the terminal and the report both show."""

from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from oleoduc.case.schema.checks import EVIDENCE_CHECKS
from oleoduc.checks.finding import Finding
from oleoduc.checks.verdict import INCONCLUSIVE, PASS
from oleoduc.messages import Message, say
from oleoduc.output.display import Numbers, Unit
from oleoduc.results.texts import recalled


@dataclass(frozen=True)
class Outcome:
    """A cell that is shown in colour: green if it passed, red if not, and else amber."""

    passed: bool | None
    word: Message | None = None  # in place of the usual one

    @classmethod
    def of_verdict(cls, verdict: str) -> "Outcome":
        return cls(None, say("inconclusive")) if verdict == INCONCLUSIVE else cls(verdict == PASS)

    @classmethod
    def of_finding(cls, finding: Finding) -> "Outcome":
        if finding.passed is False and finding.check in EVIDENCE_CHECKS:
            return cls.of_verdict(INCONCLUSIVE)
        return cls(None, say("accepted")) if finding.accepted else cls(finding.passed)

    @property
    def text(self) -> Message:
        return self.word or {True: say("pass"), False: say("FAIL"), None: say("not checked")}[self.passed]


Cell = str | Outcome  # a plain string is a name, and is shown as it is


@dataclass(frozen=True)
class Table:
    """One with no rows is not shown."""

    headings: Sequence[str | Numbers]
    rows: Sequence[Sequence[Cell]]
    whole: bool = False  # the terminal shows every row, however many


def columns(result: xr.Dataset, *wanted: tuple[str, str | Sequence[Cell]] | tuple[str, str, Unit]) -> Table:
    """Each is a heading with the name of a variable, and for numbers their unit; or a heading with its cells."""
    headings: list[str | Numbers] = []
    cells: list[Sequence[Cell]] = []
    for heading, source, *unit in wanted:
        headings.append(unit[0].column(heading) if unit else heading)
        if isinstance(source, str):
            values = result[source].values.tolist()
            source = [unit[0].number(value) if unit else recalled(result, str(value)) for value in values]
        cells.append(source)
    return Table(headings, list(zip(*cells, strict=True)))
