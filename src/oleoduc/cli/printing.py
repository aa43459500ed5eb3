"""The answer in the terminal: first, and in one screen. Nothing is printed until the files are safe."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import xarray as xr

from oleoduc.checks.summary import Summary, findings_of
from oleoduc.checks.verdict import overall
from oleoduc.cli.notices import HELD
from oleoduc.cli.terminal import Heading, Note, Part, Verdict, height, section, show
from oleoduc.messages import Message, at, counted, say, sentence
from oleoduc.output.answer import Runs, acceptances, distinct_warnings, least_margin, next_steps, standing_time, tally
from oleoduc.output.display import Display
from oleoduc.output.figures.style import heading
from oleoduc.output.forces import forces_table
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
from oleoduc.results.texts import notes_of, text_of

SCREEN = 40  # lines
_LEAST_ROWS, _LEAST_NOTES = 8, 2


class _Shown(NamedTuple):
    """How many of each."""

    rows: int
    steps: int
    warnings: int


@dataclass
class Answer:
    title: str
    runs: Runs
    display: Display
    noun: str  # what a run is, for `tally`
    quick: bool = False
    ranked: bool = False  # the worst runs come first, and the last may be left to the report
    tables: Sequence[Part] = ()
    assumptions: Sequence[Message] = ()
    details: Sequence[Part] = ()  # for --verbose

    def show(self, verbose: bool, *closing: Message) -> None:
        steps = [Note(step) for step in next_steps(self.runs)]
        warnings = [Note(text, warning=True) for text in (*self.assumptions, *distinct_warnings(self.runs))]
        table, verdict = verdict_table(self.runs, self.display), self._verdict()
        below: list[Part] = [*map(Note, acceptances(self.runs)), forces_table(self.runs, self.display), *self.tables]

        def parts(shown: _Shown) -> list[Part]:
            return [
                *verdict,
                replace(table, rows=table.rows[: shown.rows]),
                *self._rest(shown.rows),
                *below,
                *_first(Heading(say("What to do next")), steps, shown.steps),
                *_first("", warnings, shown.warnings),
                "",
            ]

        def is_too_long(shown: _Shown) -> bool:
            return not verbose and (
                shown.rows > SCREEN or height(self.display, *parts(shown), *closing, *HELD) > SCREEN
            )

        shown = _Shown(rows=len(self.runs), steps=len(steps), warnings=len(warnings))
        if self.ranked and shown.rows > _LEAST_ROWS and is_too_long(shown):
            more = [shown._replace(rows=rows) for rows in range(_LEAST_ROWS + 1, min(shown.rows, SCREEN))]
            shown = shown._replace(rows=_LEAST_ROWS + bisect(more, False, key=is_too_long))
        while is_too_long(shown):
            if shown.warnings > _LEAST_NOTES:
                shown = shown._replace(warnings=shown.warnings - 1)
            elif shown.steps > _LEAST_NOTES:
                shown = shown._replace(steps=shown.steps - 1)
            else:
                break
        show(self.display, *parts(shown), *(self._details() if verbose else ()), *closing)

    def _verdict(self) -> list[Part]:
        outcome = Outcome.of_verdict(overall(summary["verdict"] for summary in self.runs.values()))
        counts = tally(self.runs, self.noun)
        return [
            Verdict(outcome, at(self.title, counts) if self.title else sentence(counts)),
            *least_margin(self.runs),
            *standing_time(self.runs),
            *[say("The grid and the estimates were not confirmed, as --quick skips those runs.")] * self.quick,
        ]

    def _rest(self, rows: int) -> list[Part]:
        rest = dict(list(self.runs.items())[rows:])
        return [Note(say("With more margin: {tally}", tally=tally(rest, self.noun)))] if rest else []

    def _details(self) -> list[Part]:
        estimates = dict.fromkeys(text for summary in self.runs.values() for text in summary.get("estimates", ()))
        return [*self.details, *section(say("Estimates"), estimates), ""]


def _first(opening: Part, notes: list[Note], most: int) -> list[Part]:
    more = len(notes) - most
    rest = counted("And {count} more, which --verbose prints.", "And {count} more, which --verbose prints.", more)
    return [opening, *notes[:most], *[Note(rest)] * (more > 0)] if notes else []


def details(result: xr.Dataset, summary: Summary, display: Display) -> list[Part]:
    findings = findings_of(summary)
    parts: list[Part] = [Heading(heading(result))]
    if "max_pressure" in result:
        grid = say(
            "{reaches:,} reaches, {steps:,} steps of {time_step:.3g} s. {grid}",
            **{key: result.attrs[key] for key in ("reaches", "steps", "time_step")},
            grid=text_of(result, "grid"),
        )
        parts += [grid, findings_table(findings, display)]
        parts += [table(result, display) for table in (cavity_table, relief_table, leak_table, event_table)]
    else:
        parts += [*steady_tables(result, display), findings_table(findings, display)]
    return parts + [Note(text, warning=True) for text in notes_of(result, "warnings")]
