"""Screening, sizing, sweeps and timings."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import xarray as xr

from oleoduc.api.study import Folder, Progress, studying
from oleoduc.case.load import Case
from oleoduc.case.quantities.units import to_gauge
from oleoduc.errors import CaseError
from oleoduc.messages import at, message_of
from oleoduc.output.display import Display
from oleoduc.studies.execution.refusals import require_runnable, require_some_value_runs, require_within_limits
from oleoduc.studies.execution.runner import Done
from oleoduc.studies.surge.screening import screen_upsets
from oleoduc.studies.surge.sizing import Sizing
from oleoduc.studies.surge.sweeping import Sweep
from oleoduc.studies.surge.timing.pair import Pair
from oleoduc.studies.surge.timing.pairing import Pairing
from oleoduc.studies.surge.timing.study import delays_between, time_scenario
from oleoduc.studies.surge.timing.worst import USUAL_RUNS
from oleoduc.studies.verdicts.verification import Rigour

_USUAL_RUNS = 30  # of a sizing, which cannot know how many it will need


def screen(
    case: Case,
    *,
    scenarios: Sequence[str] | None = None,
    regimes: Sequence[str] | None = None,
    outages: bool = False,
    pairs: bool = False,
    check_grid: bool = False,
    quick: bool = False,
    effort: float = 1,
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
        scenarios: The names of the upsets, restarts or scenarios to run. By default, all.
        regimes: The regimes to screen. By default, the case as written and every regime.
        outages: Also run each upset with each protection device or controller out of service.
        pairs: Also find the worst delay of each pair of upsets that could govern, and add it as an upset.
        check_grid: Repeat every run at half the step, and not only those whose margin calls for it.
        quick: Skip the runs that confirm the grid and the estimates.
        effort: Multiplies every budget of work of the confirming runs. More may settle an inconclusive result.
        out: A folder for the study's files. Finished runs are kept there, so that an interrupted study can resume.
            By default nothing is written.
        units: `"metric"` or `"us"`, for the figures and the report. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.
        threads: How many cores to use. By default, all. The results do not depend on it.
        scheduler: The address of a Dask scheduler, to make the runs on its cluster.
        progress: Called now and then with the share of the study that is done, from 0 to 1.

    Returns:
        A dataset with the upsets by `scenario`, worst first, and their combined envelope by `point`. Each single
        failure or operator's action that was not run is a row of `untried`.

    Raises:
        CaseError: The case has nothing to upset, there is no such upset, or an argument is wrong.
    """
    shown, shares = Display(units, language, figures), [0.0, 0.0]
    regimes = [regimes] if isinstance(regimes, str) else regimes
    scenarios = [scenarios] if isinstance(scenarios, str) else scenarios

    def advance(stage: int, share: float) -> None:
        """The stages are the upsets, and the search of their pairs."""
        shares[stage] = max(shares[stage], share)
        if progress is not None:
            progress(0.1 * shares[0] + 0.9 * shares[1] if pairs and shares[0] < 1 else shares[0])

    def on_done(name: str, done: Done, share: float) -> None:
        study.add_run(name, done)
        advance(0, share)

    rigour, is_partial = Rigour(quick=quick, every_grid=check_grid), bool(scenarios or regimes)
    with studying(
        case,
        "screen",
        out,
        shown,
        expected=["scenarios.toml"],
        is_partial=is_partial,
        effort=effort,
        threads=threads,
        scheduler=scheduler,
    ) as study:
        pairing = Pairing(case, partial(advance, 1)) if pairs else None
        screening, _ = screen_upsets(case, study.runner, regimes, outages, rigour, on_done, pairing, scenarios)
        return study.write(screening)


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
    effort: float = 1,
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
        effort: Multiplies every budget of work of the confirming runs. More may settle an inconclusive result.
        out: A folder for the study's files. Finished runs are kept there, so that an interrupted study can resume.
            By default nothing is written.
        units: `"metric"` or `"us"`, for the figures and the report. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.
        threads: How many cores to use. By default, all. The results do not depend on it.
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
    stem, usual = f"size_{quantity}", _USUAL_RUNS + 4 * len(sizing.scenarios)
    files, on_run = (
        [f"{stem}.json", shown.figure_name(stem)],
        _counter(progress, lambda runs: 1 - 0.2 ** (runs / usual)),
    )
    with studying(
        case, "size", out, shown, stem=stem, expected=files, effort=effort, threads=threads, scheduler=scheduler
    ) as study:
        return study.write(sizing.answer(study.runner, between, on_run))


def sweep(
    case: Case,
    vary: Mapping[str, Sequence[Any]],
    *,
    scenarios: Sequence[str] | None = None,
    samples: int | None = None,
    seed: int = 0,
    limit: str | None = None,
    confirm: bool = False,
    effort: float = 1,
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
        effort: Multiplies every budget of work of the confirming runs. More may settle an inconclusive result.
        out: A folder for the study's files. Finished runs are kept there, so that an interrupted study can resume.
            By default nothing is written.
        units: `"metric"` or `"us"`, for the figures and the report. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.
        threads: How many cores to use. By default, all. The results do not depend on it.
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
    files, on_run = [shown.figure_name("sweep")], _counter(progress, lambda runs: runs / plan.count)
    with studying(
        case, "sweep", out, shown, expected=files, effort=effort, threads=threads, scheduler=scheduler
    ) as study:
        study.runner.expect(plan.count)
        return study.write(plan.answer(study.runner, pressure, on_run, confirm))


def worst_timing(
    case: Case,
    scenario: str,
    *,
    between: Sequence[Any] | None = None,
    quick: bool = False,
    effort: float = 1,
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
        effort: Multiplies every budget of work of the confirming runs. More may settle an inconclusive result.
        out: A folder for the study's files. Finished runs are kept there, so that an interrupted study can resume.
            By default nothing is written.
        units: `"metric"` or `"us"`, for the figures and the report. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.
        threads: How many cores to use. By default, all. The results do not depend on it.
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
    files = [f"{stem}.toml", shown.figure_name(stem)]
    with studying(
        case, "timing", out, shown, stem=stem, expected=files, effort=effort, threads=threads, scheduler=scheduler
    ) as study:
        study.runner.expect(USUAL_RUNS)
        on_run = _counter(progress, lambda runs: 1 - 0.2 ** (runs / USUAL_RUNS))
        timing, verified = time_scenario(pair, study.runner, delays, quick, on_run)
        for name, done in verified.items():
            study.add_run(name, done, in_full=True)
        study.write(timing)
    if progress is not None:
        progress(1.0)
    return timing


def _counter(progress: Progress, share: Callable[[int], float]) -> Callable[[], object]:
    runs = itertools.count(1)
    return lambda: progress and progress(share(next(runs)))
