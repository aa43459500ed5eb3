"""The answer in the terminal: first, and in one screen. Nothing is printed until the files are safe."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import xarray as xr

from oleoduc.checks.summary import Summary, findings_of
from oleoduc.checks.verdict import overall
from oleoduc.cli.terminal import Heading, Note, Part, Verdict, height, show
from oleoduc.output.answer import Runs, acceptances, distinct_warnings, least_margin, next_steps, sentence, tally
from oleoduc.output.display import Units
from oleoduc.output.figures.style import heading
from oleoduc.output.tables.result import (
    cavity_table,
    event_table,
    findings_table,
    leak_table,
    relief_table,
    steady_tables,
)
from oleoduc.output.tables.surge import verdict_table
from oleoduc.output.tables.table import Outcome

SCREEN = 40  # lines
_LEAST_ROWS, _LEAST_NOTES = 8, 2
_WARNINGS = "Warnings"


@dataclass
class Answer:
    title: str
    runs: Runs
    units: Units
    noun: str  # what a run is called
    quick: bool = False
    ranked: bool = False  # the worst runs come first, and the last may be left to the report
    tables: Sequence[Part] = ()
    assumptions: Sequence[str] = ()
    details: Sequence[Part] = ()  # for --verbose

    def show(self, verbose: bool, *closing: str) -> None:
        reword = self.units.reword
        notes = {
            "What to do next": [reword(step) for step in next_steps(self.runs)],
            _WARNINGS: [reword(text) for text in (*self.assumptions, *distinct_warnings(self.runs))],
        }
        rows, shown = len(self.runs), {title: len(texts) for title, texts in notes.items()}
        while not verbose and height(*self._parts(rows, notes, shown), *closing) > SCREEN:
            if self.ranked and rows > _LEAST_ROWS:
                rows = min(rows - 1, SCREEN)
            elif longest := [title for title in reversed(notes) if shown[title] > _LEAST_NOTES]:
                shown[longest[0]] -= 1
            else:
                break
        show(*self._parts(rows, notes, shown), *(self._details() if verbose else ()), *closing)

    def _parts(self, rows: int, notes: dict[str, list[str]], shown: dict[str, int]) -> list[Part]:
        outcome = Outcome.of_verdict(overall(summary["verdict"] for summary in self.runs.values()))
        table, counted = verdict_table(self.runs, self.units), tally(self.runs, self.noun)
        parts: list[Part] = [
            Verdict(outcome, f"{self.title}: {counted}" if self.title else sentence(counted)),
            *map(self.units.reword, least_margin(self.runs)),
            *["The grid and the estimates were not confirmed, as --quick skips those runs."] * self.quick,
            replace(table, rows=table.rows[:rows]),
        ]
        if rows < len(self.runs):
            parts.append(Note(f"With more margin: {tally(dict(list(self.runs.items())[rows:]), self.noun)}"))
        parts += [*map(Note, acceptances(self.runs)), *self.tables]
        for title, texts in notes.items():
            if texts:
                more = len(texts) - shown[title]
                parts += ["" if title == _WARNINGS else Heading(title)]
                parts += [Note(text, warning=title == _WARNINGS) for text in texts[: shown[title]]]
                parts += [Note(f"And {more} more, which --verbose prints.")] * (more > 0)
        return [*parts, ""]

    def _details(self) -> list[Part]:
        estimates = dict.fromkeys(text for summary in self.runs.values() for text in summary.get("estimates", ()))
        listed = [Note(self.units.reword(text)) for text in estimates]
        return [*self.details, *[Heading("Estimates")] * bool(listed), *listed, ""]


def details(result: xr.Dataset, summary: Summary, units: Units) -> list[Part]:
    findings = findings_of(summary)
    parts: list[Part] = [Heading(heading(result))]
    if "max_pressure" in result:
        grid = "{reaches:,} reaches, {steps:,} steps of {time_step:.3g} s. {grid}".format_map(result.attrs)
        parts += [units.reword(grid), findings_table(findings, units)]
        parts += [table(result, units) for table in (cavity_table, relief_table, leak_table, event_table)]
    else:
        parts += [*steady_tables(result, units), findings_table(findings, units)]
    return parts + [Note(units.reword(text), warning=True) for text in result.attrs["warnings"].splitlines()]
