"""Whether the grid is fine enough. One loop halves the step, until each margin is clear of its error."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.checks.evidence import Confirmation, FinerRun, evidence_of, with_evidence
from oleoduc.checks.grid import grid_finding, peak_moves, peak_points, tolerance
from oleoduc.checks.legs import leg_findings
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.verdict import check
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import message_of, say
from oleoduc.results.reading import duration_of, values
from oleoduc.results.variables import along, with_variables
from oleoduc.studies.remarking import on_one_line
from oleoduc.studies.surge.envelope import on_points_of
from oleoduc.studies.verdicts.duration import Duration
from oleoduc.studies.verdicts.margins import Margins, may_be_a_spike
from oleoduc.studies.verdicts.subject import Solved, Subject
from oleoduc.transient.simulation import Simulation
from oleoduc.transient.tolerances import (
    AGREEMENTS_IN_SPIKES,
    BUDGETS,
    CLEARANCE,
    ERROR_BY_CHANGE,
    LEAST_CLEARANCE,
    MOST_HALVINGS,
    SPIKE,
)

_COST_OF_HALVING = 4  # at most: twice the steps, and twice the nodes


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
    return _Pair(subject, Solved.of(coarse), Solved.of(fine)).result()


def refined(subject: Subject, run: Solved, duration: Duration, converge: bool) -> Solved:
    """`run` with its grid judged, or a finer run in its place. A step that the user fixed is kept.

    It stops once the margins are clear of their errors. With `converge`, or where they never are, it stops once the
    peaks have converged at the usual step or a shorter one.
    """
    is_fixed, usual = run.simulation.settings.time_step is not None, run.simulation.usual_step
    first, step, agreements = run.simulation.time_step, run.simulation.half_step, 0
    has_risen = False
    try:
        while True:
            finer = subject.simulation(step)
            _repeat(run, finer)
            pair = _Pair(subject, run, Solved.of(finer))
            spiky = may_be_a_spike(pair.compared, pair.front)
            is_coarse = _is_coarse(run.simulation)
            if duration.until_refuted and pair.margins.have_clearly_failed():
                return pair.solved(is_clear=True)
            if not converge and not spiky and pair.is_clear(LEAST_CLEARANCE * run.simulation.time_step / first):
                return pair.solved(is_clear=is_coarse or not pair.agrees())
            agrees = pair.passes() if is_fixed else pair.agrees(spiky)
            agreements = (agreements + 1) * (agrees and not is_coarse)
            # A peak that has risen and then fallen is a spike. It may be back on any grid, so agreement shows nothing.
            is_erratic, has_risen = spiky and has_risen and pair.margins.trend < 0, has_risen or pair.margins.trend > 0
            may_miss_spikes = is_erratic or (spiky and agreements < AGREEMENTS_IN_SPIKES)
            next_cost = _COST_OF_HALVING * finer.updates
            is_last = step < 1.5 * usual / 2**MOST_HALVINGS or next_cost > subject.budgets.for_halving
            if (agreements and not may_miss_spikes) or is_erratic or is_last or (is_fixed and not agreements):
                break
            if is_coarse and finer.time_step > usual and _cost_at(usual, run.simulation) < BUDGETS.slight:
                finer = subject.simulation()  # the steps between would save nothing
            run, step = run if is_fixed else duration.finish(finer), finer.half_step
    except (CaseError, SolverError) as error:
        message = say("a run at half the step gives no result ({error})", error=on_one_line(message_of(error)))
        return run.with_evidence(grid=Confirmation(False, message))
    return pair.solved(is_last=not is_fixed and (spiky or not agreements), may_miss_spikes=may_miss_spikes)


def _is_coarse(simulation: Simulation) -> bool:
    return simulation.time_step > 1.5 * simulation.usual_step


def _cost_at(step: float, simulation: Simulation) -> float:
    return simulation.updates * (simulation.time_step / step) ** 2


def _repeat(run: Solved, finer: Simulation) -> None:
    """Until a little after the last peak of any pipe, the last collapse or other event, and the worst of each check."""
    result = run.result
    peaks = values(result, "max_pressure_time")[peak_points(result, values(result, "max_pressure"))]
    found = [finding.time for finding in run.findings if finding.passed is not None and finding.time is not None]
    last = max([peaks.max(), *values(result, "event_time"), *(time for time in found if time <= duration_of(result))])
    until = min(1.1 * last + 2 * run.simulation.crossing, duration_of(result))
    finer.run_until(until)
    if finer.time < until - run.simulation.time_step:  # a sizing goes on past the scenario's duration
        finer.carry_on(until_final=True, enough=lambda _: finer.time >= until)


class _Pair:
    """A run, and one at a shorter step."""

    def __init__(self, subject: Subject, coarse: Solved, fine: Solved) -> None:
        self._subject, self._coarse, self.fine = subject, coarse, fine
        result, self.front = coarse.result, fine.simulation.unresolved.front(fine.result)
        high, low, hidden = (on_points_of(result, fine.result, f"{n}_pressure") for n in ("max", "min", "unresolved"))
        # A peak at a node of the finer grid must not be lost between two points of the coarser.
        finer = values(fine.result, "max_pressure")
        high[peak_points(result, high)] = finer[peak_points(fine.result, finer)]
        columns = {"fine_max_pressure": high, "fine_min_pressure": low, "unresolved_pressure": hidden}
        self.compared = with_variables(result, along("point", **columns))
        self.compared.attrs["fine_time_step"] = fine.simulation.time_step
        self.margins = Margins(subject, coarse, fine, self.compared)

    def result(self, **outcome: bool) -> xr.Dataset:
        failures = self._subject.new_failures(self._coarse.findings, self.fine.findings)
        changed, step = tuple(dict.fromkeys(finding.check for finding in failures)), self.fine.simulation.time_step
        ripple = self.front if _is_coarse(self._coarse.simulation) else 0.0
        hides = not outcome.get("is_clear") and not self.margins.cover_the_step()
        finer = FinerRun(
            step, changed, pulse=self.margins.pulse, error=self.margins.error(ripple), hides=hides, **outcome
        )
        return with_evidence(self.compared, finer_run=finer)

    def solved(self, **outcome: bool) -> Solved:
        result = self.result(**outcome)
        return Solved(self._coarse.simulation, result, check(result))

    def is_clear(self, least: float) -> bool:
        if not all(each.passed for each in leg_findings(self.compared) if each.check == "grid"):
            return False
        return self.margins.are_clear(least)

    def passes(self, **outcome: bool) -> bool:
        result = self.result(**outcome)
        findings = grid_finding(result, evidence_of(result)), *leg_findings(result)
        return all(finding.passed for finding in findings if finding.check == "grid")

    def agrees(self, spiky: bool = False) -> bool:
        """Spikes never quite converge, so they need not where the pipe has ample room for them."""
        (move, points), allowed = peak_moves(self.compared), tolerance(self.compared)
        hidden = values(self.compared, "unresolved_pressure") + self.margins.pulse
        if spiky:
            highest, lowest = (values(self.compared, f"{name}_pressure") for name in ("max", "min"))
            room = surge_limit(self.compared) - highest
            allowed = np.where(room > SPIKE * (highest - lowest), np.fmax(allowed, room / CLEARANCE), allowed)
        is_converged = (hidden <= allowed).all() and (ERROR_BY_CHANGE * abs(move) <= allowed[points]).all()
        return bool(is_converged and self.passes(is_last=spiky))
