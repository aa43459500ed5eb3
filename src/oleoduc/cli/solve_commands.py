"""The commands that solve a case as it is written."""

from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
from oleoduc.studies.execution.pool import cores, with_workers

if TYPE_CHECKING:
    import xarray as xr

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
    from oleoduc.cli.printing import Answer, details
    from oleoduc.output.display import named
    from oleoduc.output.figures.gradient import gradient_drawings
    from oleoduc.output.files import left_over, staged, write_summary
    from oleoduc.output.tables.result import steady_tables
    from oleoduc.results.netcdf import write_result
    from oleoduc.studies.verdicts.subject import Subject
    from oleoduc.studies.verdicts.verification import Rigour, verified

    loaded, shown = load(case, settings), named(units)
    result = verified(Subject(Selection(loaded, regime)), Rigour(quick=quick))
    summaries = {STEADY: summarise(result)}
    with staged(out) as scratch:
        write_result(result, scratch / "steady.nc")
        for draw in gradient_drawings(result, scratch, STEADY, shown):
            draw()
        write_summary(summaries, scratch)
    lines, _, pumps, *_, slack = steady_tables(result, shown)
    brief = [] if verbose else [table for table in (lines, pumps, slack) if len(table.rows) <= _BRIEF_ROWS]
    answer = Answer(loaded.title, summaries, shown, "steady state", quick, tables=brief)
    answer.details = details(result, summaries[STEADY], shown)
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
    width = max(cores() // threads, 1)
    with with_workers("oleoduc.output.scenario_runs", width):
        from oleoduc.cli.printing import Answer, details
        from oleoduc.cli.terminal import Part, progress_bar
        from oleoduc.output.display import named
        from oleoduc.output.files import left_over
        from oleoduc.output.report.page import REPORT
        from oleoduc.output.scenario_runs import run_scenarios
        from oleoduc.studies.execution.runs import chosen_scenarios
        from oleoduc.studies.verdicts.verification import Rigour

        loaded, shown = load(case, settings), named(units)
        names = chosen_scenarios(loaded, scenario, loaded.scenarios)
        if not names:
            raise CaseError(f"{case}: has no scenarios to run; add a [scenarios.NAME] table, or use `oleoduc screen`")
        parts: dict[str, list[Part]] = {name: [] for name in names}

        def note(name: str, result: "xr.Dataset", summary: dict[str, Any]) -> None:
            if verbose:
                parts[name] = details(result, summary, shown)

        with progress_bar(names[0] if len(names) == 1 else f"{len(names)} scenarios") as progress:
            summaries = run_scenarios(
                loaded,
                names,
                Rigour(quick=quick, every_grid=check_grid or not quick),
                out,
                units=shown,
                width=width,
                threads=threads,
                progress=progress,
                on_result=note,
            )
    answer = Answer(loaded.title, summaries, shown, "scenario", quick, details=[*chain(*parts.values())])
    written = [REPORT, *(f"{name}.nc" for name in names)]
    answer.show(verbose, f"The report is {out / REPORT}, beside the results and figures.", *left_over(out, written))
    finish(strict, not all(summary["passed"] for summary in summaries.values()))


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.", show_default=False)],
    units: ShownUnits = UnitSystem.METRIC,
) -> None:
    """Make DIR/report.html again from the netCDF files in DIR."""
    with with_workers("oleoduc.output.report.page"):
        from oleoduc.cli.terminal import show
        from oleoduc.output.report.folder import write_report

        show(f"The report is {write_report(folder, units=units)}")


COMMANDS = {"steady": steady, "run": run, "report": report}
