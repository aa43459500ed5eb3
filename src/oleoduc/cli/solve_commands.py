"""The commands that solve a case as it is written."""

from pathlib import Path
from typing import Annotated

import typer

from oleoduc.cli.options import (
    CaseFile,
    CheckGrid,
    Out,
    Quick,
    Regime,
    Settings,
    ShownUnits,
    Strict,
    UnitSystem,
    Verbose,
    finish,
    load,
)
from oleoduc.errors import CaseError

_BRIEF_ROWS = 10


def steady(
    case: CaseFile,
    out: Out,
    regime: Regime = None,
    settings: Settings = None,
    units: ShownUnits = UnitSystem.METRIC,
    strict: Strict = False,
    quick: Quick = False,
    verbose: Verbose = False,
) -> None:
    """Solve the steady state, check it, and draw its gradient."""
    from oleoduc.case.load import STEADY, Selection
    from oleoduc.checks.summary import summarise
    from oleoduc.checks.verdict import check
    from oleoduc.cli.printing import Answer, details
    from oleoduc.output.display import named
    from oleoduc.output.files import left_over, staged, write_result, write_summary
    from oleoduc.output.gradient_figure import draw_gradients
    from oleoduc.output.result_tables import steady_tables
    from oleoduc.studies.subject import Subject
    from oleoduc.studies.verification import Rigour, verified

    loaded, shown = load(case, settings), named(units)
    result = verified(Subject(Selection(loaded, regime)), Rigour(quick=quick))
    findings = check(result)
    summaries = {STEADY: summarise(result, findings)}
    with staged(out) as scratch:
        write_result(result, scratch / "steady.nc")
        draw_gradients(result, scratch, STEADY, shown)
        write_summary(summaries, scratch)
    lines, _, pumps, *_, slack = steady_tables(result, shown)
    brief = [] if verbose else [table for table in (lines, pumps, slack) if len(table.rows) <= _BRIEF_ROWS]
    answer = Answer(loaded.title, summaries, shown, "steady state", quick, tables=brief)
    answer.details = details(result, findings, shown)
    closing = f"Results and figures are in {out}." + " --verbose prints every table and finding." * (not verbose)
    answer.show(verbose, closing, *left_over(out, ["steady.nc"]))
    finish(strict, not summaries[STEADY]["passed"])


def run(
    case: CaseFile,
    out: Out,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Run this one, not all. Repeatable.")
    ] = None,
    settings: Settings = None,
    threads: Annotated[
        int, typer.Option(min=1, max=256, metavar="N", help="Threads for a grid of 100,000 reaches or more.")
    ] = 1,
    check_grid: CheckGrid = False,
    units: ShownUnits = UnitSystem.METRIC,
    strict: Strict = False,
    quick: Quick = False,
    verbose: Verbose = False,
) -> None:
    """Simulate the case's scenarios, check and confirm them, and write their figures and a report."""
    from oleoduc.case.load import Selection
    from oleoduc.checks.summary import summarise
    from oleoduc.checks.verdict import check
    from oleoduc.cli.printing import Answer, details
    from oleoduc.cli.terminal import progress_bar
    from oleoduc.output.display import named
    from oleoduc.output.files import left_over, staged, write_result, write_summary
    from oleoduc.output.report import REPORT, Report
    from oleoduc.studies.runs import chosen_scenarios
    from oleoduc.studies.subject import Subject
    from oleoduc.studies.verification import Rigour, verified

    loaded, shown = load(case, settings), named(units)
    names = chosen_scenarios(loaded, scenario, loaded.scenarios)
    if not names:
        raise CaseError(f"{case}: has no scenarios to run; add a [scenarios.NAME] table, or use `oleoduc screen`")

    rigour, report = Rigour(quick=quick, every_grid=check_grid or not quick), Report(shown)
    answer = Answer(loaded.title, report.summaries, shown, "scenario", quick)
    with staged(out) as scratch:
        for number, name in enumerate(names, start=1):
            with progress_bar(f"{name} ({number} of {len(names)})") as progress:
                result = verified(Subject(Selection(loaded, scenario=name), threads=threads, progress=progress), rigour)
            findings = check(result)
            write_result(result, scratch / f"{name}.nc")
            report.add(name, summarise(result, findings), result)
            report.detail(name, result, scratch)
            answer.details = [*answer.details, *details(result, findings, shown)]
        report.write(scratch)
        write_summary(report.summaries, scratch)
    written = [REPORT, *(f"{name}.nc" for name in names)]
    answer.show(verbose, f"The report is {out / REPORT}, beside the results and figures.", *left_over(out, written))
    finish(strict, not all(summary["passed"] for summary in report.summaries.values()))


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.", show_default=False)],
    units: ShownUnits = UnitSystem.METRIC,
) -> None:
    """Make DIR/report.html again from the netCDF files in DIR."""
    from oleoduc.cli.terminal import show
    from oleoduc.output.report_files import write_report

    show(f"The report is {write_report(folder, units=units)}")


COMMANDS = {"steady": steady, "run": run, "report": report}
