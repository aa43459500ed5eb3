"""Whether the grid is fine enough: a run is repeated at half its step, until its peaks have been seen again."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.checks.evidence import Confirmation, FinerRun, evidence_of, with_evidence
from oleoduc.checks.finding import Finding
from oleoduc.checks.grid import grid_finding, peak_moves, peak_points, tolerance
from oleoduc.checks.legs import leg_findings
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.verdict import check
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import message_of, say
from oleoduc.results.reading import duration_of
from oleoduc.studies.remarking import on_one_line
from oleoduc.studies.surge.datasets import described
from oleoduc.studies.surge.envelope import on_points_of
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.transient.simulation import Simulation

_AFFORDABLE_UPDATES = 2e10  # for a further halving
_MOST_HALVINGS = 7
_SPIKE = 0.25  # of the swing in pressure at its place
_AGREEMENTS_IN_SPIKES = 3
_LONG_RUN = 1e9  # node updates
SLOW = 3  # times the duration that was expected


@dataclass
class Solved:
    """A run, and its result at the scenario's end. The run itself may have been carried on since."""

    simulation: Simulation
    result: xr.Dataset
    findings: list[Finding]
    coarser: "Solved | None" = None  # not a message; see coarser_twin

    @classmethod
    def of(cls, simulation: Simulation) -> "Solved":
        result = simulation.result()
        return cls(simulation, result, check(result))


class _Halved(NamedTuple):
    coarse: Solved
    fine: Solved
    agreed: bool
    may_miss_spikes: bool  # too few halvings in a row have agreed


def check_grid(
    case: Case, scenario: str, *, threads: int = 1, progress: Callable[[float], object] | None = None
) -> xr.Dataset:
    """Run a scenario twice, the second time at half the step, to show whether the grid is fine enough.

    Args:
        case: A case from `load_case`.
        scenario: The name of one of its scenarios.
        threads: How many threads share each run. The results do not depend on it.
        progress: Called now and then with the share of the work that is done, from 0 to 1. It may raise an exception
            to stop the work.

    Returns:
        The result of `simulate`, with the envelopes of the second run in `fine_max_pressure` and `fine_min_pressure`.
        `check` then gives a `grid` finding for it.

    Raises:
        CaseError: The case has no such scenario, lacks something that a transient needs, or asks for too large a run.
        SolverError: There is no steady state to start from, or the transient has no solution.
    """
    subject = Subject(Selection(case, scenario=scenario), threads=threads, progress=progress)
    coarse = subject.simulation()
    coarse.run()
    fine = subject.simulation(coarse.time_step / 2)
    fine.run_until(coarse.time)
    return _compared(subject, Solved.of(coarse), Solved.of(fine))


def converged(subject: Subject, run: Solved, finish: Callable[[Simulation], Solved]) -> Solved:
    """`run` with its grid judged. If the scenario gives no step and halving it moves the peaks, a finer run instead.

    `finish` takes a run to the scenario's end.
    """
    try:
        horizon = _time_worth_repeating(run)
        if run.coarser is not None:  # which has shown that the late, slow part of the run has converged
            horizon = min(horizon, run.simulation.expected_time)
        coarse, fine, agreed, may_miss_spikes = _halve_until_agreed(subject, run, horizon)
        if coarse is not run and _governs_later(run, horizon) and not subject.new_failures(run.findings, fine.findings):
            coarse, agreed = run, False  # a finer step for so long would cost much, and change no outcome
        elif coarse is not run:
            coarse = finish(coarse.simulation)
        is_last = not agreed and run.simulation.settings.time_step is None
        result = _compared(subject, coarse, fine, is_last=is_last, may_miss_spikes=may_miss_spikes)
    except (CaseError, SolverError) as error:
        message = say("a run at half the step gives no result ({error})", error=on_one_line(message_of(error)))
        coarse, result = run, with_evidence(run.result, grid=Confirmation(False, message))
    return replace(coarse, result=result, findings=check(result))


def _halve_until_agreed(subject: Subject, run: Solved, horizon: float) -> _Halved:
    """A step that the user fixed is kept: each finer run is compared with it, until one refutes it."""
    is_fixed = run.simulation.settings.time_step is not None
    coarse, step, agreements = run, run.simulation.half_step, 0
    for halving in itertools.count(1):
        finer = subject.simulation(step)
        finer.run_until(horizon)
        fine = Solved.of(finer)
        result = _compared(subject, coarse, fine)
        agreements = (agreements + 1) * (_passes(result) if is_fixed else _agrees(result))
        may_miss_spikes = agreements < _AGREEMENTS_IN_SPIKES and may_be_a_spike(
            result, finer.unresolved.front(fine.result)
        )
        is_last = halving == _MOST_HALVINGS or 4 * finer.updates > _AFFORDABLE_UPDATES
        if (agreements and not may_miss_spikes) or is_last or (is_fixed and not agreements):
            break
        coarse, step = run if is_fixed else fine, finer.half_step
    return _Halved(coarse, fine, agreements > 0, may_miss_spikes)


def _governs_later(run: Solved, time: float) -> bool:
    excess = run.result["max_pressure"].values - np.nan_to_num(surge_limit(run.result))
    return bool(run.result["max_pressure_time"].values[excess.argmax()] > time)


def may_be_a_spike(result: xr.Dataset, steepest: float) -> bool:
    """Whether a peak near its limit follows a collapse or chatter. Two grids can then agree by chance."""
    highest, times = result["max_pressure"].values, result["max_pressure_time"].values
    opened = result["cavity_opened"].values
    erratic = [*opened[opened > 0], *result["relief_lift_time"].values[result["relief_chatters"].values]]
    margin, swing = surge_limit(result) - highest, highest - result["min_pressure"].values
    swing = np.minimum(swing, steepest / _SPIKE)  # a spike comes within a step or two
    return not (margin < 0).any() and bool(((times > min(erratic, default=np.inf)) & (margin < _SPIKE * swing)).any())


def coarser_twin(subject: Subject, run: Solved) -> Solved | None:
    """The same run at a much longer step, if `run` lasts far longer than its waves and the two have the same peaks.

    Their agreement shows that the slow part has converged. The runs that try the estimates then take the longer step.
    """
    simulation = run.simulation
    if simulation.updates < _LONG_RUN or simulation.time < SLOW * simulation.expected_time:
        return None
    for factor in (6, 3):
        with suppress(CaseError, SolverError):
            twin = subject.simulation(factor * simulation.time_step)
            if twin.time_step < 2 * simulation.time_step:  # a controller needs the step
                return None
            twin.run_until(simulation.time)
            solved = Solved.of(twin)
            result = _compared(subject, run, solved)
            move, points = peak_moves(result)
            changed = subject.new_failures(run.findings, solved.findings)
            if (2 * abs(move) <= tolerance(result)[points]).all() and not changed:
                return solved
    return None


def _agrees(result: xr.Dataset) -> bool:
    """The scheme is of first order, so a peak's error is twice the amount by which it moves at half the step."""
    move, points = peak_moves(result)
    allowed = tolerance(result)
    resolved = (result["unresolved_pressure"].values <= allowed).all()
    return bool(_passes(result) and resolved and (2 * abs(move) <= allowed[points]).all())


def _passes(result: xr.Dataset) -> bool:
    findings = grid_finding(result, evidence_of(result)), *leg_findings(result)
    return all(finding.passed for finding in findings if finding.check == "grid")


def _time_worth_repeating(run: Solved) -> float:
    """A little after the last peak of any pipe, the last collapse or other event, and the worst of each check."""
    result, simulation = run.result, run.simulation
    peaks = result["max_pressure_time"].values[peak_points(result, result["max_pressure"].values)]
    found = [finding.time for finding in run.findings if finding.passed and finding.time is not None]
    last = max([peaks.max(), *result["event_time"].values, *found])
    return min(1.1 * last + 2 * simulation.crossing, duration_of(result))


def _compared(
    subject: Subject, coarse: Solved, fine: Solved, *, is_last: bool = False, may_miss_spikes: bool = False
) -> xr.Dataset:
    result = coarse.result
    high, low, hidden = (on_points_of(result, fine.result, f"{name}_pressure") for name in ("max", "min", "unresolved"))
    # A peak at a node of the finer grid must not be lost between two points of the coarser.
    finer = fine.result["max_pressure"].values
    before, after = peak_points(result, high), peak_points(fine.result, finer)
    high[before] = finer[after]
    if coarse.coarser is not None:
        late = result["max_pressure_time"].values > fine.simulation.time
        high[late] = np.maximum(high, on_points_of(result, coarse.coarser.result, "max_pressure"))[late]
    columns = {"fine_max_pressure": high, "fine_min_pressure": low, "unresolved_pressure": hidden}
    added = described({name: ("point", values) for name, values in columns.items()})
    changed = dict.fromkeys(finding.check for finding in subject.new_failures(coarse.findings, fine.findings))
    step = fine.simulation.time_step
    result = result.assign(added.data_vars).assign_attrs(fine_time_step=step)
    return with_evidence(result, finer_run=FinerRun(step, tuple(changed), is_last, may_miss_spikes))
