"""Screening, sizing, sweeps and timings as the user calls them: the study, and with a folder its files."""

import itertools
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from oleoduc.case.load import Case
from oleoduc.case.quantities.units import to_gauge
from oleoduc.errors import CaseError
from oleoduc.messages import at, message_of
from oleoduc.output.display import Display
from oleoduc.output.figures.surge import draw_sizing, draw_sweep
from oleoduc.output.figures.timing import draw_timing
from oleoduc.output.folders.lock import reserved
from oleoduc.output.report.folder import SCREENING
from oleoduc.output.report.page import Report
from oleoduc.output.results_folder import adding_to
from oleoduc.results.netcdf import write_result
from oleoduc.results.upgrade import RESULT_FORMAT
from oleoduc.studies.execution.pool import Pool
from oleoduc.studies.execution.refusals import require_runnable, require_some_value_runs, require_within_limits
from oleoduc.studies.execution.runner import Done, Runner, running
from oleoduc.studies.execution.store import Store
from oleoduc.studies.surge.screening import screen_upsets
from oleoduc.studies.surge.sizing import Sizing
from oleoduc.studies.surge.sweeping import Sweep
from oleoduc.studies.surge.timing.pair import Pair
from oleoduc.studies.surge.timing.pairing import Pairing
from oleoduc.studies.surge.timing.study import delays_between, time_scenario
from oleoduc.studies.surge.timing.worst import USUAL_RUNS
from oleoduc.studies.verdicts.verification import Rigour

Folder = str | os.PathLike[str] | None
Progress = Callable[[float], object] | None
_USUAL_RUNS = 30  # of a sizing, which cannot know how many it will need


def screen(
    case: Case,
    *,
    regimes: Sequence[str] | None = None,
    outages: bool = False,
    pairs: bool = False,
    check_grid: bool = False,
    quick: bool = False,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
) -> xr.Dataset:
    """Run the case's scenarios and every credible trip, closure, failure and restart, and rank them by their margin.

    Args:
        case: A case from `load_case`.
        regimes: The regimes to screen. By default, the case as written and every regime.
        outages: Also run each upset with each protection device or controller out of service.
        pairs: Also find the worst delay of each pair of upsets that could govern, and add it as an upset.
        check_grid: Repeat every run at half the step, and not only those whose margin calls for it.
        quick: Skip the runs that confirm the grid and the estimates.
        out: A folder for the study's files. Finished runs are kept there, so that an interrupted study can resume.
            By default nothing is written.
        units: `"metric"` or `"us"`, for the figures and the report. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.
        threads: How many runs are made at once. By default, one for each core.
        scheduler: The address of a Dask scheduler, to make the runs on its cluster.
        progress: Called now and then with the share of the study that is done, from 0 to 1.

    Returns:
        A dataset with the upsets by `scenario`, worst first, and their combined envelope by `point`. Each single
        failure or operator's action that was not run is a row of `untried`.

    Raises:
        CaseError: The case has nothing to upset, or an argument is wrong.
    """
    shown = Display(units, language, figures)
    files = f"{SCREENING}.nc", "scenarios.toml"
    with _study(case, "screen", "screen", files, out, shown, threads, scheduler) as (runner, report, scratch):
        shares = [0.0, 0.0]

        def advance(stage: int, share: float) -> None:
            """The stages are the upsets, and the search of their pairs."""
            shares[stage] = max(shares[stage], share)
            if progress is not None:
                progress(0.1 * shares[0] + 0.9 * shares[1] if pairs and shares[0] < 1 else shares[0])

        def on_done(name: str, done: Done, share: float) -> None:
            if scratch is not None:
                report.add(name, done.summary, done.result)
                _deliver(done, runner, scratch / f"{name}.nc")
            advance(0, share)

        regimes = [regimes] if isinstance(regimes, str) else regimes
        pairing = Pairing(case, partial(advance, 1)) if pairs else None
        screening, _ = screen_upsets(
            case, runner, regimes, outages, Rigour(quick=quick, every_grid=check_grid), on_done, pairing
        )
        if scratch is not None:
            write_result(screening, scratch / f"{SCREENING}.nc")
            (scratch / "scenarios.toml").write_text("\n".join(screening["scenario_toml"].values), encoding="utf-8")
    return screening


def size(
    case: Case,
    quantity: str,
    device: str | None = None,
    *,
    scenarios: Sequence[str] | None = None,
    screen: bool = False,
    checks: Sequence[str] | None = None,
    between: Sequence[Any] | None = None,
    flow: str | None = None,
    quick: bool = False,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
) -> xr.Dataset:
    """Find the values of one quantity, such as a relief valve's Kv, that are safe in every scenario.

    Args:
        case: A case from `load_case`.
        quantity: `"relief"` (its Kv), `"set_pressure"`, `"closing_time"`, `"vessel"` (its volume), `"flow"`, or
            `"dose"` (of a drag reducer).
        device: The name of the device. It may be left out if the case has only one that fits.
        scenarios: The names of the scenarios that must be safe. By default, all.
        screen: Use the upsets that `screen` generates, as well as the case's own scenarios.
        checks: The names of the checks that must pass besides the pressure limits. By default, all that it can mend.
        between: The two ends of the range to search, such as `["20 s", "300 s"]`.
        flow: For a dose, the flow that the line must carry past the injection point, such as `"2000 m3/h"`.
        quick: Skip the runs that confirm the grid and the estimates.
        out: A folder for the study's files. Finished runs are kept there, so that an interrupted study can resume.
            By default nothing is written.
        units: `"metric"` or `"us"`, for the figures and the report. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.
        threads: How many runs are made at once. By default, one for each core.
        scheduler: The address of a Dask scheduler, to make the runs on its cluster.
        progress: Called now and then with the share of the study that is done, from 0 to 1.

    Returns:
        A dataset with each `value` that was tried and its `margin`. The answer is in `lowest_safe` and `highest_safe`,
        which are NaN if no value is safe. `passed` says whether the case passes every check with that answer.

    Raises:
        CaseError: There is no such quantity, device, scenario or check.
    """
    shown = Display(units, language, figures)
    sizing = Sizing(case, quantity, device, scenarios, screen, checks, quick, flow)
    require_within_limits(case, [name for name in sizing.scenarios if not screen and name in case.scenarios])
    files = f"size_{quantity}.nc", f"size_{quantity}.json", shown.figure_name(f"size_{quantity}")
    with _study(case, "size", f"size-{quantity}", files, out, shown, threads, scheduler) as (runner, _, scratch):
        usual = _USUAL_RUNS + 4 * len(sizing.scenarios)
        result = sizing.answer(runner, between, _counter(progress, lambda runs: 1 - 0.2 ** (runs / usual)))
        if scratch is not None:
            write_result(result, scratch / f"size_{quantity}.nc")
            draw_sizing(result, scratch, shown)
            _write_answer(result, scratch / f"size_{quantity}.json")
    return result


def sweep(
    case: Case,
    vary: Mapping[str, Sequence[Any]],
    *,
    scenarios: Sequence[str] | None = None,
    samples: int | None = None,
    seed: int = 0,
    limit: str | None = None,
    confirm: bool = False,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
) -> xr.Dataset:
    """Run the scenarios at every combination of some inputs' values, or at a random sample of their ranges.

    Args:
        case: A case from `load_case`.
        vary: The values to try for each dotted key of the case, such as `{"reliefs.PSV.kv": [100, 200]}`. With
            `samples`, give each key the two ends of its range.
        scenarios: The names of the scenarios to run. By default, all. `"steady"` names the steady state.
        samples: How many sets of values to draw from the ranges. By default, every combination is run instead.
        seed: The seed of the random draw. The same seed gives the same sets of values.
        limit: A pressure, such as `"80 bar"`. The result gives the share of the runs that stay within it.
        confirm: Also make the runs that confirm the grid and the estimates. Without them, no run can pass.
        out: A folder for the study's files. Finished runs are kept there, so that an interrupted study can resume.
            By default nothing is written.
        units: `"metric"` or `"us"`, for the figures and the report. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.
        threads: How many runs are made at once. By default, one for each core.
        scheduler: The address of a Dask scheduler, to make the runs on its cluster.
        progress: Called now and then with the share of the study that is done, from 0 to 1.

    Returns:
        A dataset with the margin, the peak pressure and the verdict of each run.

    Raises:
        CaseError: A key or one of its values is wrong.
    """
    shown, plan = Display(units, language, figures), Sweep(case, vary, scenarios, samples, seed)
    try:
        pressure = None if limit is None else to_gauge(limit)
    except ValueError as error:
        raise CaseError(at("--limit", message_of(error))) from None
    named = [scenarios] if isinstance(scenarios, str) else scenarios
    require_some_value_runs(case, named or case.scenarios, vary)
    files = "sweep.nc", shown.figure_name("sweep")
    with _study(case, "sweep", "sweep", files, out, shown, threads, scheduler) as (runner, _, scratch):
        result = plan.answer(runner, pressure, _counter(progress, lambda runs: runs / plan.count), confirm)
        if scratch is not None:
            write_result(result, scratch / "sweep.nc")
            draw_sweep(result, scratch, shown)
    return result


def worst_timing(
    case: Case,
    scenario: str,
    *,
    between: Sequence[Any] | None = None,
    quick: bool = False,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
) -> xr.Dataset:
    """Find the delay between a scenario's two events that leaves the least margin to the surge limit.

    Args:
        case: A case from `load_case`.
        scenario: The name of a scenario with two events, or with two groups of events that each share a time.
        between: The two ends of the range of delays, such as `["-60 s", "5 min"]`. At a negative delay the second event
            comes first. By default the range starts at zero, and lasts as long as the first event's transient.
        quick: Skip the runs that confirm the grid and the estimates.
        out: A folder for the study's files. Finished runs are kept there, so that an interrupted study can resume.
            By default nothing is written.
        units: `"metric"` or `"us"`, for the figures and the report. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.
        threads: How many runs are made at once. By default, one for each core.
        scheduler: The address of a Dask scheduler, to make the runs on its cluster.
        progress: Called now and then with the share of the study that is done, from 0 to 1.

    Returns:
        A dataset with the `margin` and the `highest_pressure` at each `delay` that was run. The answer is in
        `worst_delay`, `worst_margin`, `worst_pressure` and `verdict`, and `scenario_toml` has it as a scenario.

    Raises:
        CaseError: There is no such scenario, it does not have two events or two groups, or the range is wrong.
        SolverError: There is no steady state to start from, or the worst delay gives no result.
    """
    shown, pair, delays = Display(units, language, figures), Pair.written_in(case, scenario), delays_between(between)
    require_runnable(case, [scenario])
    stem = f"timing_{scenario}"
    files = f"{stem}.nc", f"{stem}.toml", shown.figure_name(stem)
    with _study(case, "timing", stem, files, out, shown, threads, scheduler) as (runner, report, scratch):
        on_run = _counter(progress, lambda runs: 1 - 0.2 ** (runs / USUAL_RUNS))
        timing, verified = time_scenario(pair, runner, delays, quick, on_run)
        if scratch is not None:
            for name, done in verified.items():
                report.add(name, done.summary, done.result)
                _deliver(done, runner, scratch / f"{name}.nc")
                if done.result is not None:
                    report.detail(name, done.result, scratch)
            write_result(timing, scratch / f"{stem}.nc")
            draw_timing(timing, scratch, stem, shown)
            (scratch / f"{stem}.toml").write_text(timing["scenario_toml"].item(), encoding="utf-8")
    if progress is not None:
        progress(1.0)
    return timing


@contextmanager
def _study(
    case: Case,
    command: str,
    name: str,
    files: Sequence[str],
    out: Folder,
    display: Display,
    threads: int | None,
    scheduler: str | None,
) -> Iterator[tuple[Runner, Report, Path | None]]:
    """With a folder: a runner that keeps each finished run there under `name`, and a scratch folder for the `files`."""
    if out is None:
        with Pool(threads) as pool, running(pool, scheduler) as runner:
            yield runner, Report(display, pool), None
        return
    store = Store(Path(out) / ".runs" / name)
    with reserved(Path(out)):
        with (
            Pool(threads) as pool,
            adding_to(Path(out), case, command, display, pool, files) as (scratch, report),
            running(pool, scheduler, store) as runner,
        ):
            yield runner, report, scratch
        store.prune()


def _counter(progress: Progress, share: Callable[[int], float]) -> Callable[[], object]:
    runs = itertools.count(1)
    return lambda: progress and progress(share(next(runs)))


def _deliver(done: Done, runner: Runner, target: Path) -> None:
    """A run with no key was changed after it was stored."""
    if done.result is None or runner.store is None:
        return
    if not done.key:
        write_result(done.result, target)
        return
    source = runner.store.result_file(done.key)
    try:
        target.hardlink_to(source)
    except OSError:  # some file systems have no links
        shutil.copyfile(source, target)


def _write_answer(sizing: xr.Dataset, path: Path) -> None:
    scalars = {str(name): values.item() for name, values in sizing.data_vars.items() if not values.dims}
    answer = {"format": RESULT_FORMAT, "quantity": sizing.attrs["quantity"], "device": sizing.attrs["device"]}
    answer |= {name: None if value != value else value for name, value in scalars.items()}  # JSON has no NaN
    answer |= {"units": sizing["value"].attrs["units"], "conclusion": sizing.attrs["conclusion"].splitlines()}
    path.write_text(json.dumps(answer, indent=2) + "\n", encoding="utf-8")
