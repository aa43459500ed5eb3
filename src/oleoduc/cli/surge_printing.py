"""Screenings, sizings, sweeps and timings in the terminal."""

from dataclasses import replace
from pathlib import Path

import xarray as xr

from oleoduc.cli.printing import Answer
from oleoduc.cli.terminal import Heading, Part, section, show
from oleoduc.messages import Message, counted, joined, lines_of, say
from oleoduc.output.display import SECONDS, Display
from oleoduc.output.figures.style import titled
from oleoduc.output.files import read_summary
from oleoduc.output.report.page import REPORT
from oleoduc.output.tables.surge import governing_table, shares_table, sweep_table, trials_table
from oleoduc.output.tables.table import columns
from oleoduc.results.texts import notes_of, texts_of

_MOST_WARNINGS = 6
_WORST_RUNS = 15
_UNCONFIRMED = say("No run is a pass, as the grid and the estimates were not confirmed; --confirm does that.")


def show_screening(screening: xr.Dataset, out: Path, display: Display, *, quick: bool, verbose: bool) -> None:
    answer = Answer(screening.attrs["title"], read_summary(out), display, "upset", quick=quick, ranked=True)
    answer.assumptions, answer.details = notes_of(screening, "assumptions"), [governing_table(screening, display)]
    answer.show(
        verbose,
        say(
            "The report is {report}. To run an upset alone, copy it into the case from {scenarios}.",
            report=out / REPORT,
            scenarios=out / "scenarios.toml",
        ),
        say("Not tried: {upsets}.", upsets=joined(notes_of(screening, "not_tried"), "; ")),
    )


def show_sizing(sizing: xr.Dataset, out: Path, display: Display, *, verbose: bool) -> None:
    meaning = counted(
        "Safe means that these pass in {count} scenario: {checks}.",
        "Safe means that these pass in {count} scenarios: {checks}.",
        len(sizing.attrs["scenarios"].splitlines()),
        checks=sizing.attrs["checks"],
    )
    details = [trials_table(sizing, display), *section(say("Estimates"), notes_of(sizing, "estimates"))]
    closing = [say("Results and figures are in {folder}.", folder=out)]
    closing += [] if verbose else [say("--verbose prints every value that was tried.")]
    show(
        display,
        *notes_of(sizing, "conclusion"),
        meaning,
        *(details if verbose else []),
        *_warnings(notes_of(sizing, "warnings")),
        "",
        joined(closing, " "),
    )


def show_sweep(sweep: xr.Dataset, out: Path, display: Display) -> None:
    runs = sweep_table(sweep, display)
    worst = runs.rows[:_WORST_RUNS]
    subject = counted(
        "the worst {count} of {total} runs", "the worst {count} of {total} runs", len(worst), total=len(runs.rows)
    )
    show(
        display,
        Heading(titled(sweep, subject)),
        replace(runs, rows=worst),
        *_warnings(list(dict.fromkeys(line for text in texts_of(sweep, "warnings") for line in lines_of(text)))),
        shares_table(sweep, display),
        "",
        *([] if sweep["confirmed"] else [_UNCONFIRMED]),
        say("Results and figures are in {folder}", folder=out),
    )


def show_timing(timing: xr.Dataset, out: Path, display: Display, *, quick: bool, verbose: bool) -> None:
    answer = Answer(timing.attrs["title"], read_summary(out), display, "run", quick=quick)
    answer.tables = ["", joined(notes_of(timing, "conclusion"), " ")]
    answer.details = [
        columns(
            timing,
            (say("Delay"), "delay", SECONDS),
            (say("Highest pressure"), "highest_pressure", display.pressure),
            (say("Least margin"), "margin", display.pressure),
            (say("Failed checks"), "failed_checks"),
        )
    ]
    answer.show(
        verbose,
        say(
            "The report is {report}. To run the worst timing alone, copy it into the case from {scenarios}.",
            report=out / REPORT,
            scenarios=out / f"timing_{timing.attrs['scenarios']}.toml",
        ),
    )


def _warnings(texts: list[Message]) -> list[Part]:
    more = len(texts) - _MOST_WARNINGS
    rest = counted("And {count} more in the result file.", "And {count} more in the result file.", more)
    return section(say("Warnings"), texts[:_MOST_WARNINGS] + [rest] * (more > 0))
