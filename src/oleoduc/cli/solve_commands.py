"""The commands that solve a case as it is written."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import oleoduc
from oleoduc.cli.command import FIGURES, UNITS, command
from oleoduc.cli.options import (
    CaseFile,
    CheckGrid,
    Effort,
    Out,
    Quick,
    Regime,
    Scenarios,
    Scheduler,
    Settings,
    Strict,
    Threads,
    Verbose,
    files,
    finish,
    load,
)
from oleoduc.messages import Message, joined, say
from oleoduc.output.display import Display

if TYPE_CHECKING:
    import xarray as xr

_BRIEF_ROWS = 10


@command(say("Solve the steady state, check it, and draw its gradient."), UNITS, FIGURES)
def steady(
    case: CaseFile,
    out: Out,
    regime: Regime = None,
    settings: Settings = None,
    effort: Effort = 1,
    strict: Strict = False,
    quick: Quick = False,
    verbose: Verbose = False,
    *,
    display: Display,
) -> None:
    from oleoduc.case.load import STEADY
    from oleoduc.cli.printing import Answer, details
    from oleoduc.output.files import read_summary
    from oleoduc.output.tables.result import steady_tables

    loaded = load(case, settings)
    result = oleoduc.solve_steady(loaded, regime, quick=quick, effort=effort, **files(out, display))
    summaries = read_summary(out)
    lines, _, pumps, *_, slack = steady_tables(result, display)
    brief = [] if verbose else [table for table in (lines, pumps, slack) if len(table.rows) <= _BRIEF_ROWS]
    answer = Answer(loaded.title, summaries, display, "steady", quick=quick, tables=brief)
    answer.details = details(result, summaries[STEADY], display)
    closing = [say("Results and figures are in {folder}.", folder=out)]
    closing += [] if verbose else [say("--verbose prints every table and finding.")]
    answer.show(verbose, joined(closing, " "))
    finish(strict, not summaries[STEADY]["passed"])


@command(
    say("Simulate the case's scenarios, check and confirm them, and write their figures and a report."), UNITS, FIGURES
)
def run(
    case: CaseFile,
    out: Out,
    scenarios: Scenarios = None,
    settings: Settings = None,
    effort: Effort = 1,
    threads: Threads = None,
    scheduler: Scheduler = None,
    check_grid: CheckGrid = False,
    strict: Strict = False,
    quick: Quick = False,
    verbose: Verbose = False,
    *,
    display: Display,
) -> None:
    from oleoduc.api.solving import run_scenarios
    from oleoduc.cli.printing import Answer, details
    from oleoduc.cli.progress import progress_bar
    from oleoduc.cli.terminal import Part
    from oleoduc.output.folders.record import REPORT
    from oleoduc.studies.records.comparison import record_warnings

    loaded = load(case, settings)
    found: dict[str, dict[str, Any]] = {}
    parts: dict[str, list[Part]] = {}
    doubts: dict[str, list[Message]] = {}

    def note(name: str, result: "xr.Dataset", summary: dict[str, Any]) -> None:
        found[name], doubts[name] = summary, record_warnings(result)
        parts[name] = details(result, summary, display) if verbose else []

    with progress_bar(display, say("Running")) as progress:
        names = run_scenarios(
            loaded,
            scenarios,
            out,
            display,
            check_grid=check_grid,
            quick=quick,
            progress=progress,
            on_result=note,
            effort=effort,
            threads=threads,
            scheduler=scheduler,
        )
    summaries = {name: found[name] for name in names}
    answer = Answer(loaded.title, summaries, display, "scenario", quick=quick)
    answer.details = [part for name in names for part in parts[name]]
    answer.assumptions = [doubt for name in names for doubt in doubts[name]]
    closing = say("The report is {report}, beside the results and figures.", report=out / REPORT)
    answer.show(verbose, closing)
    finish(strict, not all(summary["passed"] for summary in summaries.values()))


@command(say("Make DIR/report.html again from the netCDF files in DIR."), UNITS)
def report(
    folder: Annotated[Path, typer.Argument(metavar=say("DIR"), help=say("A folder of results."), show_default=False)],
    strict: Strict = False,
    *,
    display: Display,
) -> None:
    from oleoduc.checks.verdict import PASS
    from oleoduc.cli.terminal import Verdict, show
    from oleoduc.output.folders.record import REPORT
    from oleoduc.output.report.folder import remake_report
    from oleoduc.output.tables.table import Outcome

    verdict = remake_report(folder, display)
    closing = say("The report is {report}", report=folder / REPORT)
    show(display, closing, Verdict(Outcome.of_verdict(verdict), say("That is of every current result in the folder.")))
    finish(strict, verdict != PASS)


COMMANDS = {"steady": steady, "run": run, "report": report}
