"""A case's scenarios side by side, with their files, figures and report."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.checks.summary import Summary, summarise
from oleoduc.output.display import Display
from oleoduc.output.folders.system import require_file_name
from oleoduc.output.forces import write_forces
from oleoduc.output.results_folder import adding_to
from oleoduc.results.netcdf import write_result
from oleoduc.results.thinning import thinned
from oleoduc.studies.execution.pool import Pool, some_finished, value_of
from oleoduc.studies.execution.refusals import require_runnable
from oleoduc.studies.execution.worker import pause
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.studies.verdicts.verification import Rigour, verified


def run_scenarios(
    case: Case,
    names: list[str],
    rigour: Rigour,
    out: Path,
    *,
    display: Display,
    width: int,
    threads: int,
    progress: Callable[[float], object],
    on_result: Callable[[str, xr.Dataset, Summary], object],
) -> dict[str, Summary]:
    """`width` scenarios run at a time, each on `threads`. They reach `on_result` in the order in which they end."""
    for name in names:
        require_file_name(name)
    if len(names) > 1:  # one alone is refused as it starts
        require_runnable(case, names)
    shares = dict.fromkeys(names, 0.0)

    def advance(name: str, share: float) -> None:
        shares[name] = share
        progress(sum(shares.values()) / len(names))

    endings = ".nc", *map(display.figure_name, ("_gradient", "_probes"))
    expected = [name + ending for name in names for ending in endings]
    with Pool(width) as pool, adding_to(out, case, "run", display, pool, expected) as (scratch, report):
        report.order, solve = names, partial(_solve, case, rigour, threads, scratch)
        pending = {pool.submit_watched(partial(solve, name), partial(advance, name)): name for name in names}
        while pending:
            future = some_finished(pending).pop()
            if future.exception() is not None:
                for earlier in pending:  # the error to give is the first in the case's order, not in time
                    value_of(earlier)
            name, (summary, result) = pending.pop(future), future.result()
            report.add(name, summary, result)
            report.detail(name, result, scratch)
            write_forces(result, scratch, name, display)
            on_result(name, result, summary)
            advance(name, 1)
    return {name: report.summaries[name] for name in names}


def _solve(case: Case, rigour: Rigour, threads: int, folder: Path, name: str) -> tuple[Summary, xr.Dataset]:
    """The result that comes back is that of its file, so that `oleoduc report` makes the same page again."""
    result = verified(Subject(Selection(case, scenario=name), threads=threads, progress=pause), rigour)
    summary, result = summarise(result), thinned(result)
    write_result(result, folder / f"{name}.nc")
    return summary, result
