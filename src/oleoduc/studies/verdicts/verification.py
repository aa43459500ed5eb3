"""A run with those that confirm it: longer, finer, and at the ends of its estimates."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.checks.evidence import Confirmation, evidence_of, with_evidence
from oleoduc.checks.finding import Finding
from oleoduc.checks.verdict import check
from oleoduc.messages import say
from oleoduc.network.model import Network
from oleoduc.network.variation import NOMINAL, Variation
from oleoduc.results.reading import duration_of
from oleoduc.steady.dataset import steady_result
from oleoduc.steady.start import starting_state
from oleoduc.studies.verdicts.duration import Duration
from oleoduc.studies.verdicts.end_state import end_state_findings
from oleoduc.studies.verdicts.estimates import Estimates, Outcome
from oleoduc.studies.verdicts.margins import acts, is_slight, may_be_a_spike
from oleoduc.studies.verdicts.record import against_records
from oleoduc.studies.verdicts.refinement import refined
from oleoduc.studies.verdicts.subject import FEW_SAMPLES, Solved, Subject
from oleoduc.transient.simulation import Simulation
from oleoduc.transient.tolerances import COARSENESS, Budgets

_NEEDLESS = Confirmation(None, say("not tried, as the run does not pass anyway"))


@dataclass(frozen=True)
class Rigour:
    """Which runs are made."""

    quick: bool = False  # make no confirming run, but for the finer one that `every_grid` asks for
    every_grid: bool = True  # converge from the usual step; or else refine a coarse one until the margins are clear
    until_refuted: bool = False  # ignore the scenario's duration, and stop confirming once a check has failed
    coarse: bool = False  # it only guides a search: nothing is refined, and no estimate is tried but the suspects
    effort: float = 1  # multiplies every budget of work


def verify(
    case: Case, scenario: str, *, effort: float = 1, threads: int = 1, progress: Callable[[float], object] | None = None
) -> xr.Dataset:
    """Run a scenario with the confirming runs that `oleoduc run` makes: longer, finer, and with each estimate varied.

    Args:
        case: A case from `load_case`.
        scenario: The name of one of its scenarios.
        effort: A factor on every budget of work. Raise it if a run is inconclusive for want of time.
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
    result = verified(subject, Rigour(effort=effort))
    if progress is not None:
        progress(1.0)
    return result


def verified(subject: Subject, rigour: Rigour) -> xr.Dataset:
    if subject.selection.scenario is not None:
        return _transient(replace(subject, budgets=Budgets.of(rigour.effort)), rigour)
    network, state = starting_state(subject.selection, charges=subject.charges)
    result = steady_result(subject.selection, network, state)
    whole = Outcome(result, network.estimated)
    return result if rigour.quick else _with_estimates(subject, rigour, result, network, whole)


def _with_estimates(
    subject: Subject,
    rigour: Rigour,
    result: xr.Dataset,
    network: Network,
    whole: Outcome,
    varied: "_Varied | None" = None,
) -> xr.Dataset:
    """And with the records. Both are judged on the `whole` run, which may go on after the result has ended."""
    findings = check(result)
    if subject.failures(findings) or any(each.check == "peak_passed" and not each.passed for each in findings):
        return with_evidence(result, estimates=_NEEDLESS)
    findings = findings if whole.result is result else check(whole.result)
    ends, solve = Estimates(subject.for_estimates(), network, whole, findings), varied.solve if varied else None
    look = varied.look if varied and rigour.until_refuted else None
    estimates = ends.at_suspects(solve) if rigour.coarse else ends.judged(solve, look)
    return with_evidence(result, estimates=estimates, record=against_records(subject, whole.result, findings))


def _end_state(subject: Subject, simulation: Simulation, result: xr.Dataset) -> dict[str, Any]:
    """The fields of the evidence, from a run and its latest result."""
    found = end_state_findings(subject, simulation, result)
    outcome = next(
        (Confirmation(each.passed, each.message) for each in found if each.check == "end_state"),
        Confirmation(True, say("the state in which the line ends up was checked")),
    )
    return {"end_state": outcome, "end_findings": tuple(each for each in found if each.check != "end_state")}


def _transient(subject: Subject, rigour: Rigour) -> xr.Dataset:
    duration = Duration(subject, rigour.until_refuted, is_brief=not rigour.every_grid)
    is_coarse = rigour.coarse or not (rigour.every_grid or rigour.quick)
    first = run = duration.finish(subject.simulation(coarseness=COARSENESS if is_coarse else 1))
    if not rigour.quick and run.simulation.prospect.hopeless and subject.failures(run.findings):
        return with_evidence(run.result, grid=_NEEDLESS, estimates=_NEEDLESS, end_state=_NEEDLESS)
    if not rigour.coarse and (rigour.every_grid or not rigour.quick):
        run = refined(subject, run, duration, converge=rigour.every_grid)
    if not rigour.quick and rigour.until_refuted and subject.failures(run.findings):
        return with_evidence(run.result, estimates=_NEEDLESS, end_state=_NEEDLESS)
    result, whole = _ended(subject, run, duration.settled or run)
    acted = acts(whole.result)
    if not rigour.quick:
        is_alike = is_coarse and (rigour.until_refuted or first.simulation.settings.duration is None)
        varied = _Varied(subject.for_estimates(), whole.result, acted, first if is_alike else None, not rigour.coarse)
        result = _with_estimates(subject, rigour, result, run.simulation.network, whole, varied)
    has_ended = evidence_of(result).peak_passed.held
    return with_evidence(result, acted=tuple(sorted({name for _, name in acted})) if has_ended else None)


@dataclass
class _Varied:
    """Makes coarse runs at the ends of the estimates. One is refined only if its effect could use up a margin."""

    subject: Subject
    confirmed: xr.Dataset
    acted: set[tuple[str, str]]  # what acts in them is added
    nominal: Solved | None  # such a run at the nominal values, if there has been one
    refines: bool
    _looked_at: dict[Variation, tuple[Subject, Duration, Solved]] = field(default_factory=dict)

    def look(self, variation: Variation) -> list[Finding]:
        self._looked_at[variation] = *_, run = self._coarse(variation)
        return run.findings

    def solve(self, variation: Variation) -> Outcome:
        known = self._looked_at.pop(variation, None)
        varied, duration, run = known or self._coarse(variation)
        is_near = self._is_near(run)
        if is_near and self.refines and not run.simulation.prospect.hopeless:
            run = refined(varied, run, duration, converge=False)
        self.acted.update(acts(run.result))
        if not is_near and not run.simulation.network.fill.follows_flow:
            # It ends in the nominal run's line-up, whose own estimates have been tried.
            return Outcome(run.result, run.simulation.estimated)
        evidence = _end_state(varied, run.simulation, run.result)
        return Outcome(with_evidence(run.result, **evidence), run.simulation.estimated)

    def _coarse(self, variation: Variation) -> tuple[Subject, Duration, Solved]:
        varied = replace(self.subject, variation=variation, most_samples=FEW_SAMPLES)
        duration = Duration(varied, until_refuted=True)
        return varied, duration, duration.finish(varied.simulation(coarseness=COARSENESS))

    def _is_near(self, run: Solved) -> bool:
        if self.subject.failures(run.findings):
            return True
        self.nominal = nominal = self.nominal or self._coarse(NOMINAL)[-1]
        return (_is_spiky(run) and not _is_spiky(nominal)) or not is_slight(self.subject, self.confirmed, nominal, run)


def _is_spiky(run: Solved) -> bool:
    return may_be_a_spike(run.result, run.simulation.unresolved.front(run.result))


def _ended(subject: Subject, run: Solved, last: Solved) -> tuple[xr.Dataset, Outcome]:
    """The result with the state that the line ends up in, and the run that got there. `last` may be a longer one."""
    if any(finding.check == "peak_passed" and not finding.passed for finding in run.findings):
        return with_evidence(run.result, end_state=_NEEDLESS), Outcome(run.result, ())
    latest = last.result if last.simulation.time <= duration_of(last.result) else last.simulation.result()
    evidence = _end_state(subject, last.simulation, latest)
    result = with_evidence(run.result, **evidence)
    is_cut_short = run.simulation.settings.duration is not None and duration_of(latest) > duration_of(result)
    whole = with_evidence(latest, **evidence) if is_cut_short else result
    return result, Outcome(whole, [*run.simulation.estimated, *last.simulation.estimated])
