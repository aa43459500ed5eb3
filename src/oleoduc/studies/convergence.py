"""Fine enough: a run repeated at half its step, for as long as it takes to see its peaks again."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.checks.evidence import evidence_findings, peak_moves, peak_points, tolerance
from oleoduc.checks.finding import Finding
from oleoduc.checks.verdict import check
from oleoduc.errors import CaseError, SolverError
from oleoduc.studies.datasets import described
from oleoduc.studies.envelope import on_points_of
from oleoduc.studies.subject import Subject
from oleoduc.transient.simulation import Simulation

_AFFORDABLE_UPDATES = 2e10  # for a further halving
_MOST_HALVINGS = 7
_LONG_RUN, _SLOW = 1e9, 3  # node updates, and times the duration that was expected


@dataclass
class Solved:
    """A run, and its result at the scenario's end. The run itself may have been carried on since."""

    simulation: Simulation
    result: xr.Dataset
    findings: list[Finding]
    coarser: "Solved | None" = None  # see coarser_twin

    @classmethod
    def of(cls, simulation: Simulation) -> "Solved":
        result = simulation.result()
        return cls(simulation, result, check(result))


def check_grid(
    case: Case, scenario: str, *, threads: int = 1, progress: Callable[[float], object] | None = None
) -> xr.Dataset:
    """The result of `simulate`, with the envelopes of a second run at half the step. `check` then judges the grid."""
    subject = Subject(Selection(case, scenario=scenario), threads=threads, progress=progress)
    coarse = subject.simulation()
    coarse.run()
    fine = subject.simulation(coarse.time_step / 2)
    fine.run_until(coarse.time)
    return _compared(subject, Solved.of(coarse), Solved.of(fine))


def converged(subject: Subject, run: Solved, finish: Callable[[Simulation], Solved]) -> Solved:
    """`run` with its grid judged; or, where the step was left open and halving it matters, a finer run.

    `finish` takes a run to the scenario's end.
    """
    left_open = run.simulation.settings.time_step is None
    for halving in range(1, _MOST_HALVINGS + 1):
        horizon = _last_telling_time(run)
        try:
            if run.coarser is not None:  # which vouches for what comes slowly
                horizon = min(horizon, run.simulation.expected_time)
            finer = subject.simulation(run.simulation.time_step / 2)
            finer.run_until(horizon)
            result = _compared(subject, run, Solved.of(finer))
            if not left_open or _agrees(result):
                break
            if halving == _MOST_HALVINGS or 4 * finer.updates > _AFFORDABLE_UPDATES:
                result.attrs["fine_is_last"] = 1
                break
            run = finish(finer)
        except (CaseError, SolverError) as error:
            message = f"a run at half the step gives no result ({error})"
            result = run.result.assign_attrs(grid_not_repeated=message, grid_unknown=1)
            break
    return replace(run, result=result, findings=check(result))


def coarser_twin(subject: Subject, run: Solved) -> Solved | None:
    """For a run that lasts far longer than its waves: one at a much longer step, if that has the same peaks.

    It shows that the slow part has converged, and the runs that try the estimates can then take its step.
    """
    simulation = run.simulation
    if simulation.updates < _LONG_RUN or simulation.time < _SLOW * simulation.expected_time:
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
            if (2 * abs(move) <= tolerance(result)[points]).all() and not result.attrs["fine_changed_checks"]:
                return solved
    return None


def _agrees(result: xr.Dataset) -> bool:
    """At first order, the error is twice the move."""
    move, points = peak_moves(result)
    allowed = tolerance(result)
    resolved = (result["unresolved_pressure"].values <= allowed).all()
    passed = all(finding.passed for finding in evidence_findings(result) if finding.check == "grid")
    return bool(passed and resolved and (2 * abs(move) <= allowed[points]).all())


def _last_telling_time(run: Solved) -> float:
    """A little after the last peak of any pipe, the last collapse or other event, and the worst of each check."""
    result, simulation = run.result, run.simulation
    peaks = result["max_pressure_time"].values[peak_points(result, result["max_pressure"].values)]
    found = [finding.time for finding in run.findings if finding.passed and finding.time is not None]
    last = max([peaks.max(), *result["event_time"].values, *found])
    return min(1.1 * last + 2 * simulation.crossing, float(result.attrs["steps"] * result.attrs["time_step"]))


def _compared(subject: Subject, coarse: Solved, fine: Solved) -> xr.Dataset:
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
    turned = subject.new_failures(coarse.findings, fine.findings)
    return result.assign(added.data_vars).assign_attrs(
        fine_time_step=fine.result.attrs["time_step"],
        fine_highest_pressure=float(fine.result["max_pressure"].values.max()),
        fine_changed_checks=", ".join(dict.fromkeys(finding.check for finding in turned)),
    )
