"""A run with those that confirm it: longer, finer, and at the ends of its estimates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.checks.evidence import Confirmation, evidence_of, with_evidence
from oleoduc.checks.grid import tolerance
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.verdict import check
from oleoduc.errors import SolverError
from oleoduc.messages import all_of, message_of, say
from oleoduc.network.model import Network
from oleoduc.network.variation import Variation
from oleoduc.results.reading import duration_of, place_of
from oleoduc.results.texts import notes_of, set_attributes
from oleoduc.steady.dataset import steady_result
from oleoduc.steady.start import starting_state
from oleoduc.studies.remarking import on_one_line
from oleoduc.studies.surge.envelope import on_points_of
from oleoduc.studies.verdicts.closeness import closeness, narrowest_firing
from oleoduc.studies.verdicts.convergence import SLOW, Solved, coarser_twin, converged, may_be_a_spike
from oleoduc.studies.verdicts.end_state import end_state_findings
from oleoduc.studies.verdicts.estimates import Estimates, Outcome, Solve
from oleoduc.studies.verdicts.record import against_records
from oleoduc.studies.verdicts.subject import Subject, named
from oleoduc.transient.remarks import is_about_length, is_about_step
from oleoduc.transient.simulation import Simulation

_LONG_TAIL = 5e9  # node updates
_MOST_GRID_ERROR = 0.25  # of a surge: the most that a step which resolves the events is taken to miss
_NEEDLESS = Confirmation(None, say("not tried, as the run does not pass anyway"))


@dataclass(frozen=True)
class Rigour:
    """Which runs are made."""

    quick: bool = False  # make no confirming run, but for the finer one that `every_grid` asks for
    every_grid: bool = True  # repeat every run at half the step; if False, only those with a narrow margin
    until_refuted: bool = False  # ignore the scenario's duration, and stop confirming once a check has failed
    effort: float = 1  # multiplies every budget of work


def verify(
    case: Case, scenario: str, *, threads: int = 1, progress: Callable[[float], object] | None = None
) -> xr.Dataset:
    """Run a scenario with the confirming runs that `oleoduc run` makes: longer, finer, and with each estimate varied.

    Args:
        case: A case from `load_case`.
        scenario: The name of one of its scenarios.
        threads: How many threads share each run. The results do not depend on it.
        progress: Called now and then with the share of the work that is done, from 0 to 1. It may raise an exception
            to stop the work.

    Returns:
        A result like that of `simulate`, with what the confirming runs showed. `check` then gives the findings
        `peak_passed`, `grid` and `estimates` from it. If the scenario gives no `time_step` and halving the step moves
        the peaks, it is the result of the finer run.

    Raises:
        CaseError: The case has no such scenario, lacks something that a transient needs, or asks for too large a run.
        SolverError: There is no steady state to start from, or the transient has no solution.
    """
    subject = Subject(Selection(case, scenario=scenario), threads=threads, progress=progress)
    result = verified(subject, Rigour())
    if progress is not None:
        progress(1.0)
    return result


def verified(subject: Subject, rigour: Rigour) -> xr.Dataset:
    if subject.selection.scenario is not None:
        return _Verification(subject, rigour).result()
    network, state = starting_state(subject.selection, charges=subject.charges)
    result = steady_result(subject.selection, network, state)
    return result if rigour.quick else _with_estimates(subject, result, network, Outcome(result, network.estimated))


def _with_estimates(
    subject: Subject, result: xr.Dataset, network: Network, whole: Outcome, simulate: Solve | None = None
) -> xr.Dataset:
    """And with the records. Both are judged on the `whole` run, which may go on after the result has ended."""
    findings = check(result)
    if subject.failures(findings) or any(each.check == "peak_passed" and not each.passed for each in findings):
        return with_evidence(result, estimates=_NEEDLESS)
    findings = findings if whole.result is result else check(whole.result)
    estimates = Estimates(subject, network, whole, findings).judged(simulate)
    return with_evidence(result, estimates=estimates, record=against_records(subject, whole.result, findings))


def _end_state(subject: Subject, simulation: Simulation, result: xr.Dataset) -> dict[str, Any]:
    """The fields of the evidence, from a run and its latest result."""
    found = end_state_findings(subject, simulation, result)
    outcome = next(
        (Confirmation(each.passed, each.message) for each in found if each.check == "end_state"),
        Confirmation(True, say("the state in which the line ends up was checked")),
    )
    return {"end_state": outcome, "end_findings": tuple(each for each in found if each.check != "end_state")}


class _Verification:
    def __init__(self, subject: Subject, rigour: Rigour) -> None:
        self._subject, self._rigour = subject, rigour
        self._settled: Solved | None = None  # the finest run that showed where the line is heading

    def result(self) -> xr.Dataset:
        subject, rigour = self._subject, self._rigour
        first = run = self._finish(subject.simulation())
        if rigour.quick:
            return self._ended(converged(subject, run, self._finish) if rigour.every_grid else run)[0]
        if (rigour.until_refuted or run.simulation.prospect.hopeless) and subject.failures(run.findings):
            return with_evidence(run.result, grid=_NEEDLESS, estimates=_NEEDLESS, end_state=_NEEDLESS)
        run.coarser = coarser_twin(subject, run)
        if rigour.every_grid or self._is_near(run):
            run = converged(subject, run, self._finish)
        else:
            reason = say("not repeated at half the step, as that could change no outcome")
            run.result = with_evidence(run.result, grid=Confirmation(True, reason))

        def simulate(variation: Variation) -> Outcome:
            chosen = (run.coarser or run).simulation
            varied = self._varied(variation, None if chosen is first.simulation else chosen.time_step)
            if not subject.failures(varied.findings) and _grid_could_decide(varied):
                varied = self._varied(variation, min(varied.simulation.half_step, run.simulation.time_step))
            evidence = _end_state(subject, varied.simulation, varied.result)
            return Outcome(with_evidence(varied.result, **evidence), varied.simulation.estimated)

        result, whole = self._ended(run)
        return _with_estimates(subject, result, run.simulation.network, whole, simulate)

    def _varied(self, variation: Variation, time_step: float | None) -> Solved:
        simulation = self._subject.simulation(time_step, variation)
        simulation.carry_on(enough=self._fails)
        return Solved.of(simulation)

    def _ended(self, run: Solved) -> tuple[xr.Dataset, Outcome]:
        """The result with the state that the line ends up in, and the run that got there, which may be a longer one."""
        if any(finding.check == "peak_passed" and not finding.passed for finding in run.findings):
            return with_evidence(run.result, end_state=_NEEDLESS), Outcome(run.result, ())
        last = self._settled or run
        latest = last.result if last.simulation.time <= duration_of(last.result) else last.simulation.result()
        evidence = _end_state(self._subject, last.simulation, latest)
        result = with_evidence(run.result, **evidence)
        is_cut_short = run.simulation.settings.duration is not None and duration_of(latest) > duration_of(result)
        whole = with_evidence(latest, **evidence) if is_cut_short else result
        return result, Outcome(whole, [*run.simulation.estimated, *last.simulation.estimated])

    def _fails(self, simulation: Simulation) -> bool:
        return bool(self._subject.failures(check(simulation.result())))

    def _fails_and_drags_on(self, simulation: Simulation) -> bool:
        """Only an unusually long run is stopped when it fails. Any other is finished, so that its margin is known."""
        return simulation.time > SLOW * simulation.expected_time and self._fails(simulation)

    def _is_near(self, run: Solved) -> bool:
        """Whether a finer step could change the outcome.

        If the run has failed a check already, only a change in the outcome of the surge limit still matters.
        """
        counts = self._subject.counts
        if may_be_a_spike(run.result, run.simulation.unresolved.front(run.result)):
            return True
        if self._subject.failures(run.findings):
            margin = (
                surge_limit(run.result) - run.result["max_pressure"].values - run.result["unresolved_pressure"].values
            )
            rise = (run.result["max_pressure"] - run.result["steady_pressure"]).values
            return not (margin < 0).any() and bool((margin < _MOST_GRID_ERROR * rise).any())
        coarse = run.simulation.settings.time_step is not None or any(
            map(is_about_step, notes_of(run.result, "warnings"))
        )
        room = min(closeness(run.result, run.findings, counts), narrowest_firing(run.result))
        return coarse or room < _MOST_GRID_ERROR

    def _finish(self, simulation: Simulation) -> Solved:
        """Run to the scenario's end. If something worse may come after it, a longer run is made to find out."""
        if not self._may_stop_early(simulation):
            if self._rigour.until_refuted:
                simulation.carry_on(enough=self._fails_and_drags_on)
            else:
                simulation.run()
        run = Solved.of(simulation)
        if not simulation.prospect.doubt:
            self._settled = run
            return run
        if simulation.prospect.hopeless or (self._rigour.until_refuted and self._subject.failures(run.findings)):
            return run
        try:
            longer = self._longer(run)
        except SolverError as error:
            outlook = say(
                "{outlook}, and a longer run gives no result ({error})",
                outlook=evidence_of(run.result).peak_passed.message,
                error=on_one_line(message_of(error)),
            )
            result = with_evidence(run.result, peak_passed=Confirmation(False, outlook))
        else:
            result = _judge_length(self._subject, run, longer)
        return Solved(simulation, result, check(result))

    def _may_stop_early(self, simulation: Simulation) -> bool:
        """Whether a fine run may stop after its peaks: the rest would take long, and a coarser run has covered it."""
        if self._settled is None or simulation.settings.duration is not None:
            return False
        to_go = simulation.updates * (self._settled.simulation.time / simulation.time - 1)
        found = check(simulation.result())
        return to_go > _LONG_TAIL and not self._subject.new_failures(found, self._settled.findings)

    def _longer(self, run: Solved) -> Solved:
        """A run that lasts until nothing worse can come. A coarser one is reused, unless it fails a further check."""
        if self._settled is not None and not self._subject.new_failures(run.findings, self._settled.findings):
            return self._settled
        simulation = run.simulation
        simulation.carry_on()
        if simulation.prospect.doubt and not simulation.prospect.hopeless:
            coarser = self._subject.simulation(simulation.step_for_line)
            if coarser.time_step > 1.5 * simulation.time_step:
                coarser.carry_on()
                simulation = coarser
        longer = Solved.of(simulation)
        if not simulation.prospect.doubt:
            self._settled = longer
        return longer


def _grid_could_decide(run: Solved) -> bool:
    """Of a run at the end of an estimate, whose step was confirmed only at the nominal value."""
    margin = surge_limit(run.result) - run.result["max_pressure"].values - run.result["unresolved_pressure"].values
    return bool((margin < tolerance(run.result)).any()) or may_be_a_spike(
        run.result, run.simulation.unresolved.front(run.result)
    )


def _judge_length(subject: Subject, run: Solved, longer: Solved) -> xr.Dataset:
    """It was long enough if a run that goes on until nothing worse can come shows nothing worse after its end."""
    result, later = run.result, longer.result
    end, until = duration_of(result), duration_of(later)
    settles, outlook = evidence_of(later).peak_passed
    if settles:
        _adopt_final_state(result, later)
    newly_failed = subject.new_failures(check(result), longer.findings)
    limit = np.nan_to_num(surge_limit(result)), np.nan_to_num(surge_limit(later))
    excess = np.where(later["max_pressure_time"].values > end, later["max_pressure"].values - limit[1], -np.inf)
    worst = int(excess.argmax())
    higher = excess[worst] > (result["max_pressure"].values - limit[0]).max() + tolerance(later)[worst]
    worse = [say("{checks} would fail", checks=named(newly_failed))] if newly_failed else []
    if higher:
        peak = say(
            "the pressure at {chainage:post} reaches {pressure:.2f bar} at {time:.0f} s",
            chainage=place_of(later, worst)[1],
            pressure=later["max_pressure"].values[worst],
            time=later["max_pressure_time"].values[worst],
        )
        worse.insert(0, peak)
    if settles and not worse:
        set_attributes(result, warnings=[text for text in notes_of(result, "warnings") if not is_about_length(text)])
        _adopt(result, "settled_pressure", on_points_of(result, later, "settled_pressure"))
        outlook = say("carried on to {time:.0f} s, it shows nothing worse", time=until)
        return with_evidence(result, peak_passed=Confirmation(True, outlook), suggested_duration=None)
    if worse:
        outlook = say("carried on, {outcome}", outcome=all_of(worse))
    else:
        outlook = say("{outlook}, even at {time:.0f} s", outlook=outlook, time=until)
    suggested = until if settles else 4 * until
    return with_evidence(result, peak_passed=Confirmation(False, outlook), suggested_duration=suggested)


def _adopt_final_state(result: xr.Dataset, later: xr.Dataset) -> None:
    """An excursion above the MAOP or a relief flow that began within the run is judged by how it ends in `later`."""
    if result["time_above_maop"].values.any():
        _adopt(result, "settled_pressure", on_points_of(result, later, "settled_pressure"))
    for name in map(str, later.variables):
        if name.startswith(("loop_", "pump_settled_", "casing_settled_")):
            _adopt(result, name, later[name].values)
    _adopt(result, "relief_lasting_flow", later["relief_lasting_flow"].values * (result["relief_lifts"].values > 0))
    for name in ("relief_tank_contents", "relief_overflow_time"):
        _adopt(result, name, np.where(result["relief_tank_contents"] > 0, later[name], result[name]))
    set_attributes(result, doubts=notes_of(result, "doubts") or notes_of(later, "doubts"))


def _adopt(result: xr.Dataset, name: str, values: np.ndarray) -> None:
    result[name] = result[name].copy(data=values)
