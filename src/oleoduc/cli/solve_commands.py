"""The commands that solve a case as it is written."""

from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oleoduc.cli.command import FIGURES, UNITS, command
from oleoduc.cli.options import (
    CaseFile,
    CheckGrid,
    Out,
    Quick,
    Regime,
    Settings,
    Strict,
    Verbose,
    finish,
    load,
)
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, counted, joined, say
from oleoduc.output.display import Display
from oleoduc.studies.execution.pool import Pool, cores, with_workers

if TYPE_CHECKING:
    import xarray as xr

_BRIEF_ROWS = 10


@command(say("Solve the steady state, check it, and draw its gradient."), UNITS, FIGURES)
def steady(
    case: CaseFile,
    out: Out,
    regime: Regime = None,
    settings: Settings = None,
    strict: Strict = False,
    quick: Quick = False,
    verbose: Verbose = False,
    *,
    display: Display,
) -> None:
    from oleoduc.case.load import STEADY, Selection
    from oleoduc.checks.summary import summarise
    from oleoduc.cli.printing import Answer, details
    from oleoduc.output.figures.gradient import gradient_drawings
    from oleoduc.output.results_folder import adding_to
    from oleoduc.output.tables.result import steady_tables
    from oleoduc.results.netcdf import write_result
    from oleoduc.studies.verdicts.subject import Subject
    from oleoduc.studies.verdicts.verification import Rigour, verified

    loaded = load(case, settings)
    with Pool() as pool, adding_to(out, loaded, "steady", display, pool, ["steady.nc"]) as (scratch, page):
        result = verified(Subject(Selection(loaded, regime)), Rigour(quick=quick))
        summaries = {STEADY: summarise(result)}
        write_result(result, scratch / "steady.nc")
        for draw in gradient_drawings(result, scratch, STEADY, display):
            draw()
        page.add(STEADY, summaries[STEADY], result)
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
    scenario: Annotated[
        list[str] | None, typer.Option(metavar=say("NAME"), help=say("Run this one, not all. Repeatable."))
    ] = None,
    settings: Settings = None,
    threads: Annotated[
        int, typer.Option(min=1, max=256, metavar="N", help=say("Threads for a grid of 100,000 reaches or more."))
    ] = 1,
    check_grid: CheckGrid = False,
    strict: Strict = False,
    quick: Quick = False,
    verbose: Verbose = False,
    *,
    display: Display,
) -> None:
    width = max(cores() // threads, 1)
    with with_workers("oleoduc.output.scenario_runs", width):
        from oleoduc.cli.printing import Answer, details
        from oleoduc.cli.terminal import Part, progress_bar
        from oleoduc.output.folders.record import REPORT
        from oleoduc.output.scenario_runs import run_scenarios
        from oleoduc.studies.execution.runs import chosen_scenarios
        from oleoduc.studies.records.comparison import record_warnings
        from oleoduc.studies.verdicts.verification import Rigour

        loaded = load(case, settings)
        names = chosen_scenarios(loaded, scenario, loaded.scenarios)
        if not names:
            cause = say("has no scenarios to run; add a [scenarios.NAME] table, or use `oleoduc screen`")
            raise CaseError(at(case, cause))
        parts: dict[str, list[Part]] = {name: [] for name in names}
        doubts: dict[str, list[Message]] = {name: [] for name in names}

        def note(name: str, result: "xr.Dataset", summary: dict[str, Any]) -> None:
            doubts[name] = record_warnings(result)
            if verbose:
                parts[name] = details(result, summary, display)

        several = counted("{count} scenario", "{count} scenarios", len(names))
        with progress_bar(display, names[0] if len(names) == 1 else several) as progress:
            summaries = run_scenarios(
                loaded,
                names,
                Rigour(quick=quick, every_grid=check_grid or not quick),
                out,
                display=display,
                width=width,
                threads=threads,
                progress=progress,
                on_result=note,
            )
    answer = Answer(loaded.title, summaries, display, "scenario", quick=quick, details=[*chain(*parts.values())])
    answer.assumptions = [*chain(*doubts.values())]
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
    with with_workers("oleoduc.output.report.page"):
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
