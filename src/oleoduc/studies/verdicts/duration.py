"""Whether a run was long enough. It goes on until its outcome is known, and a longer one judges a fixed duration."""

import numpy as np
import xarray as xr

from oleoduc.checks.evidence import Confirmation, evidence_of, with_evidence
from oleoduc.checks.grid import tolerance
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.verdict import check
from oleoduc.errors import SolverError
from oleoduc.messages import all_of, message_of, say, say_as
from oleoduc.results.reading import duration_of, place_of
from oleoduc.results.texts import notes_of, set_attributes
from oleoduc.results.variables import replace_values
from oleoduc.studies.remarking import on_one_line
from oleoduc.studies.surge.envelope import on_points_of
from oleoduc.studies.verdicts.subject import Solved, Subject, named
from oleoduc.transient.remarks import is_about_length
from oleoduc.transient.simulation import Simulation
from oleoduc.transient.tolerances import SLOW


class Duration:
    """Takes the runs of one scenario to their end, at whatever step."""

    def __init__(self, subject: Subject, until_refuted: bool, is_brief: bool = False) -> None:
        """With `until_refuted`, a fixed duration is ignored, and any failure is all that there is to know.

        If it `is_brief`, a run that has failed goes on only while its pressure may be rising.
        """
        self._subject, self.until_refuted, self._is_brief = subject, until_refuted, is_brief
        self._looked = 0.0  # the work of the run under way, when it was last checked
        self.settled: Solved | None = None  # the finest run that showed where the line is heading

    def finish(self, simulation: Simulation) -> Solved:
        is_open, self._looked = simulation.settings.duration is None, 0.0
        if not self.until_refuted and not is_open:
            simulation.run()
        elif not self._may_leave_the_tail(simulation):
            simulation.carry_on(until_final=not self.until_refuted, enough=self._is_known)
        run = Solved.of(simulation)
        if not simulation.prospect.doubt:
            self.settled = run
            return run
        has_failed = (is_open or self.until_refuted) and self._subject.failures(run.findings)
        if simulation.prospect.hopeless or (has_failed and self.settled is None):
            return run if simulation.prospect.hopeless else _stopped(run)
        try:
            longer = self._longer(run)
        except SolverError as error:
            outlook = say(
                "{outlook}, and a longer run gives no result ({error})",
                outlook=evidence_of(run.result).peak_passed.message,
                error=on_one_line(message_of(error)),
            )
            return run.with_evidence(peak_passed=Confirmation(False, outlook))
        result = _judge_length(self._subject, run, longer)
        return Solved(simulation, result, check(result))

    def _is_known(self, simulation: Simulation) -> bool:
        """Only an unusually long run is stopped when it fails. Any other is finished, so that its margin is known."""
        budgets, updates, is_rising = self._subject.budgets, simulation.updates, simulation.prospect.rising
        if simulation.time <= SLOW * simulation.expected_time:
            return False
        is_spent = self.until_refuted or updates >= budgets.after_failure or (self._is_brief and not is_rising)
        # A look costs as much as a short run, so there is one only each time that the work has doubled.
        if not (is_spent or updates >= budgets.after_excess) or updates < 2 * self._looked:
            return False
        self._looked = updates
        failures = self._subject.failures(check(simulation.result()))
        return ("surge_pressure", None) in failures or (bool(failures) and is_spent)

    def _may_leave_the_tail(self, simulation: Simulation) -> bool:
        """Whether a fine run may stop after its peaks: the rest would take long, and a coarser run has covered it."""
        if self.settled is None or simulation.time == 0:
            return False
        to_go = simulation.updates * (self.settled.simulation.time / simulation.time - 1)
        if to_go <= self._subject.budgets.for_tail:
            return False
        return not self._subject.new_failures(check(simulation.result()), self.settled.findings)

    def _longer(self, run: Solved) -> Solved:
        """A run that lasts until nothing worse can come. A coarser one is reused, unless it fails a further check."""
        if self.settled is not None and not self._subject.new_failures(run.findings, self.settled.findings):
            return self.settled
        simulation = run.simulation
        simulation.carry_on()
        if simulation.prospect.doubt and not simulation.prospect.hopeless:
            coarser = self._subject.simulation(simulation.step_for_line)
            if coarser.time_step > 1.5 * simulation.time_step:
                coarser.carry_on()
                simulation = coarser
        longer = Solved.of(simulation)
        if not simulation.prospect.doubt:
            self.settled = longer
        return longer


def _stopped(run: Solved) -> Solved:
    outlook = say_as(
        "stopped",
        "it was stopped at {time:.0f} s, as it had failed, and its pressure may yet go higher: {outlook}",
        time=run.simulation.time,
        outlook=evidence_of(run.result).peak_passed.message,
    )
    return run.with_evidence(peak_passed=Confirmation(False, outlook), suggested_duration=None)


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
        replace_values(result, "settled_pressure", on_points_of(result, later, "settled_pressure"))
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
        replace_values(result, "settled_pressure", on_points_of(result, later, "settled_pressure"))
    for name in map(str, later.variables):
        if name.startswith(("loop_", "pump_settled_", "casing_settled_")):
            replace_values(result, name, later[name].values)
    replace_values(
        result, "relief_lasting_flow", later["relief_lasting_flow"].values * (result["relief_lifts"].values > 0)
    )
    for name in ("relief_tank_contents", "relief_overflow_time"):
        replace_values(
            result, name, np.where(result["relief_tank_contents"].values > 0, later[name].values, result[name].values)
        )
    set_attributes(result, doubts=notes_of(result, "doubts") or notes_of(later, "doubts"))
