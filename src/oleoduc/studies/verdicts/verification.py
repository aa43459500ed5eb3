"""A run with those that confirm it: longer, finer, and at the ends of its estimates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.case.schema.lines import km
from oleoduc.checks.evidence import tolerance
from oleoduc.checks.finding import Finding, bar
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.verdict import check
from oleoduc.errors import SolverError
from oleoduc.network.variation import Variation
from oleoduc.results.texts import notes_of, set_attributes
from oleoduc.steady.dataset import steady_result
from oleoduc.steady.start import starting_state
from oleoduc.studies.surge.envelope import on_points_of
from oleoduc.studies.verdicts.closeness import closeness
from oleoduc.studies.verdicts.convergence import SLOW, Solved, coarser_twin, converged, may_be_a_spike
from oleoduc.studies.verdicts.estimates import Estimates
from oleoduc.studies.verdicts.subject import Subject, named
from oleoduc.transient.remarks import is_about_length, is_about_step
from oleoduc.transient.simulation import Simulation

_LONG_TAIL = 5e9  # node updates
_GRID_REACH = 0.25  # of a surge: the most that a step which resolves the events is taken to miss


@dataclass(frozen=True)
class Rigour:
    """Which runs are made."""

    quick: bool = False  # none that confirm, unless `every_grid` asks
    every_grid: bool = True  # or only where the margin calls for it
    until_refuted: bool = False  # past any duration, but no more than it takes to show that it does not pass


def verify(
    case: Case, scenario: str, *, threads: int = 1, progress: Callable[[float], object] | None = None
) -> xr.Dataset:
    """As `simulate`, with the confirming runs that `oleoduc run` makes. `check` then judges the evidence too.

    Where the scenario leaves the step open and halving it matters, the result is that of the finer run.
    """
    result = verified(Subject(Selection(case, scenario=scenario), threads=threads, progress=progress), Rigour())
    if progress is not None:
        progress(1.0)
    return result


def verified(subject: Subject, rigour: Rigour) -> xr.Dataset:
    if subject.selection.scenario is None:
        network, state = starting_state(subject.selection, charges=subject.charges)
        result = steady_result(subject.selection, network, state)
        if rigour.quick:
            return result.assign_attrs(quick=1)
        if subject.failures(findings := check(result)):
            return result
        return result.assign_attrs(Estimates(subject, network, result, findings).judged(None))
    return _Verification(subject, rigour).result()


class _Verification:
    def __init__(self, subject: Subject, rigour: Rigour) -> None:
        self._subject, self._rigour = subject, rigour
        self._settled: Solved | None = None  # the finest run that showed where the line is heading

    def result(self) -> xr.Dataset:
        subject, rigour = self._subject, self._rigour
        first = run = self._finish(subject.simulation())
        if rigour.quick:
            return (converged(subject, run, self._finish) if rigour.every_grid else run).result.assign_attrs(quick=1)
        if rigour.until_refuted and subject.failures(run.findings):
            return run.result
        run.coarser = coarser_twin(subject, run)
        if rigour.every_grid or self._is_near(run):
            run = converged(subject, run, self._finish)
        else:
            run.result.attrs["grid_not_repeated"] = "not repeated at half the step, as that could change no outcome"
        if subject.failures(run.findings) or any(f.check == "peak_passed" and not f.passed for f in run.findings):
            return run.result  # there is no pass for an estimate to turn

        def simulate(variation: Variation) -> list[Finding]:
            chosen = (run.coarser or run).simulation
            simulation = subject.simulation(None if chosen is first.simulation else chosen.time_step, variation)
            simulation.carry_on(enough=self._fails)
            return check(simulation.result())

        estimates = Estimates(subject, run.simulation.network, run.result, run.findings)
        return run.result.assign_attrs(estimates.judged(simulate))

    def _fails(self, simulation: Simulation) -> bool:
        return bool(self._subject.failures(check(simulation.result())))

    def _fails_and_drags_on(self, simulation: Simulation) -> bool:
        """One of a usual length is finished, so that its margin is known."""
        return simulation.time > SLOW * simulation.expected_time and self._fails(simulation)

    def _is_near(self, run: Solved) -> bool:
        """Of one that has failed another check already, only the pipe's own limit can still matter."""
        counts = self._subject.counts
        if may_be_a_spike(run.result, run.simulation.steepest):
            return True
        if self._subject.failures(run.findings):
            room = (
                surge_limit(run.result) - run.result["max_pressure"].values - run.result["unresolved_pressure"].values
            )
            rise = (run.result["max_pressure"] - run.result["steady_pressure"]).values
            return not (room < 0).any() and bool((room < _GRID_REACH * rise).any())
        coarse = run.simulation.settings.time_step is not None or any(
            map(is_about_step, notes_of(run.result, "warnings"))
        )
        return coarse or closeness(run.result, run.findings, counts) < _GRID_REACH

    def _finish(self, simulation: Simulation) -> Solved:
        """To the scenario's end, with its length judged by carrying it on, or else by a coarser run."""
        if not self._is_vouched_for(simulation):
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
            run.result.attrs["outlook"] += f", and a longer run gives no result ({error})"
        else:
            _judge_length(self._subject, run, longer)
        return Solved(simulation, run.result, check(run.result))

    def _is_vouched_for(self, simulation: Simulation) -> bool:
        """Whether a fine run that has seen its peaks may leave the rest to a coarser one, as it would take long."""
        if self._settled is None or simulation.settings.duration is not None:
            return False
        to_go = simulation.updates * (self._settled.simulation.time / simulation.time - 1)
        found = check(simulation.result())
        return to_go > _LONG_TAIL and not self._subject.new_failures(found, self._settled.findings)

    def _longer(self, run: Solved) -> Solved:
        """A coarser run that has already settled will do, unless it fails where this one has not yet."""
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


def _judge_length(subject: Subject, run: Solved, longer: Solved) -> None:
    """It was long enough if a run that goes on until nothing worse can come shows nothing worse after its end."""
    result, later = run.result, longer.result
    end, until = (float(each.attrs["steps"] * each.attrs["time_step"]) for each in (result, later))
    if later.attrs["peak_passed"]:
        _adopt_destination(result, later)
    turned = subject.new_failures(check(result), longer.findings)
    limit = np.nan_to_num(surge_limit(result)), np.nan_to_num(surge_limit(later))
    excess = np.where(later["max_pressure_time"].values > end, later["max_pressure"].values - limit[1], -np.inf)
    worst = int(excess.argmax())
    higher = excess[worst] > (result["max_pressure"].values - limit[0]).max() + tolerance(later)[worst]
    worse = [f"{named(turned)} would fail"] if turned else []
    if higher:
        place, peak = km(float(later["chainage"][worst])), bar(float(later["max_pressure"][worst]))
        worse.insert(0, f"the pressure at {place} reaches {peak} at {float(later['max_pressure_time'][worst]):.0f} s")
    if worse:
        result.attrs["outlook"] = f"carried on, {' and '.join(worse)}"
    elif later.attrs["peak_passed"]:
        result.attrs |= {"peak_passed": 1, "outlook": f"carried on to {until:.0f} s, it shows nothing worse"}
        set_attributes(result, warnings=[text for text in notes_of(result, "warnings") if not is_about_length(text)])
        _adopt(result, "settled_pressure", on_points_of(result, later, "settled_pressure"))
    else:
        result.attrs["outlook"] = f"{later.attrs['outlook']}, even at {until:.0f} s"
    if result.attrs["peak_passed"]:
        result.attrs.pop("suggested_duration", None)
    else:
        result.attrs["suggested_duration"] = until if later.attrs["peak_passed"] else 4 * until


def _adopt_destination(result: xr.Dataset, later: xr.Dataset) -> None:
    """What has begun within the run is judged by how it ends: a stay above the MAOP, and a relief valve's flow."""
    if result["time_above_maop"].values.any():
        _adopt(result, "settled_pressure", on_points_of(result, later, "settled_pressure"))
    _adopt(result, "relief_lasting_flow", later["relief_lasting_flow"].values * (result["relief_lifts"].values > 0))


def _adopt(result: xr.Dataset, name: str, values: np.ndarray) -> None:
    result[name] = result[name].copy(data=values)
