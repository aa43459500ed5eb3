"""The steady state and the scenarios of a case as it is written."""

from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr

from oleoduc.api.study import Folder, Progress, checked_effort, studying, with_files
from oleoduc.case.load import Case, Selection
from oleoduc.checks.summary import Summary
from oleoduc.errors import CaseError
from oleoduc.messages import at, say
from oleoduc.output.display import Display
from oleoduc.output.folders.system import require_file_name
from oleoduc.studies.execution.refusals import require_runnable
from oleoduc.studies.execution.runner import announce_if_failed
from oleoduc.studies.execution.runs import Run, Trial, chosen_scenarios, tables_of
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.studies.verdicts.verification import Rigour, verified


def solve_steady(
    case: Case,
    regime: str | None = None,
    *,
    quick: bool = False,
    effort: float = 1,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
) -> xr.Dataset:
    """Solve the steady state of a case, as `oleoduc steady` does: its flows, its pressures and each device's duty.

    Args:
        case: A case from `load_case`.
        regime: The name of one of its regimes. By default, the case as written.
        quick: Skip the solves at the ends of each estimate. The values are the same, but the result cannot pass.
        effort: Multiplies every budget of work of the confirming runs. More may settle an inconclusive result.
        out: A folder for the files of `oleoduc steady`. By default nothing is written.
        units: `"metric"` or `"us"`, for what is drawn in `out`. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.

    Returns:
        A dataset with the hydraulic gradient along each line, by `point`, and the duty of each device.

    Raises:
        CaseError: There is no such regime, or the line cannot be assembled as it is written.
        SolverError: The line has no steady state.
    """
    subject, rigour = Subject(Selection(case, regime)), Rigour(quick=quick, effort=checked_effort(effort))
    return with_files(lambda: verified(subject, rigour), case, "steady", out, units, language, figures)


def run(
    case: Case,
    scenarios: Sequence[str] | None = None,
    out: Folder = None,
    *,
    check_grid: bool = False,
    quick: bool = False,
    effort: float = 1,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
) -> dict[str, xr.Dataset]:
    """Simulate a case's scenarios side by side, and confirm each verdict, as `oleoduc run` does.

    Args:
        case: A case from `load_case`.
        scenarios: The names of the scenarios to run. By default, all.
        out: A folder for the study's files. Finished runs are kept there, so that an interrupted study can resume.
            By default nothing is written.
        check_grid: Repeat every run at half the step, even with `quick`.
        quick: Skip the runs that confirm the grid and the estimates.
        effort: Multiplies every budget of work of the confirming runs. More may settle an inconclusive result.
        units: `"metric"` or `"us"`, for the figures and the report. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.
        threads: How many cores to use. By default, all. The results do not depend on it.
        scheduler: The address of a Dask scheduler, to make the runs on its cluster.
        progress: Called now and then with the share of the study that is done, from 0 to 1.

    Returns:
        Each scenario's result by its name, as its file holds it. `check` gives its findings.

    Raises:
        CaseError: The case has no such scenario, lacks something that a transient needs, or asks for too large a run.
        SolverError: A scenario has no steady state to start from, or its transient has no solution.
    """
    results: dict[str, xr.Dataset] = {}
    names = run_scenarios(
        case,
        scenarios,
        out,
        Display(units, language, figures),
        check_grid=check_grid,
        quick=quick,
        progress=progress,
        on_result=lambda name, result, _: results.update({name: result}),
        effort=effort,
        threads=threads,
        scheduler=scheduler,
    )
    return {name: results[name] for name in names}


def run_scenarios(
    case: Case,
    scenarios: Sequence[str] | None,
    out: Folder,
    display: Display,
    *,
    check_grid: bool,
    quick: bool,
    progress: Progress,
    on_result: Callable[[str, xr.Dataset, Summary], object],
    **options: Any,
) -> list[str]:
    """It keeps no result, and returns their names. The `options` are those of `studying`."""
    origin = Selection(case).origin
    if not (names := chosen_scenarios(case, scenarios, case.scenarios)):
        raise CaseError(
            at(origin, say("has no scenarios to run; add a [scenarios.NAME] table, or use `oleoduc screen`"))
        )
    for name in names if out is not None else ():
        require_file_name(name)
    if len(names) > 1:  # one alone is refused as it starts
        require_runnable(case, names)
    rigour, ended, shown = Rigour(quick=quick, every_grid=check_grid or not quick), set[int](), 0.0
    errors: dict[int, BaseException] = {}

    def advance(under_way: float) -> None:
        nonlocal shown
        if progress is not None:
            progress(shown := max(shown, (len(ended) + under_way) / len(names)))

    endings = ".nc", *map(display.figure_name, ("_gradient", "_probes"))
    options |= {"expected": [name + ending for name in names for ending in endings], "is_partial": bool(scenarios)}
    with studying(case, "run", out, display, **options) as study:
        if study.files is not None:
            study.files.report.order = names
        study.runner.expect(len(names))
        study.runner.threads = max((options["threads"] or 1) // len(names), 1)
        runs = (Run.of(Trial.of(case, tables_of(case), name), rigour, keep=True, every_step=True) for name in names)
        for done in study.runner.each(runs, advance):
            ended.add(done.number)
            errors |= {} if done.error is None else {done.number: done.error}
            if errors and ended >= set(range(min(errors))):  # the one to give is the first in order, not in time
                raise errors[min(errors)]
            if done.result is not None:
                if len(names) > 1:
                    announce_if_failed(names[done.number], done.summary)
                study.add_run(names[done.number], done, in_full=True)
                on_result(names[done.number], done.result, done.summary)
            advance(0)
    return names
