"""Where the line ends up: the steady state of a run's last line-up, and of each that is held on the way there.

A transient holds the temperature, the drag reducer and the blends as they were, as they take hours to change.
"""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr

from oleoduc.case.outages import in_service
from oleoduc.case.schema.accepted import accepted_stretches, covered
from oleoduc.case.schema.checks import CHECKS
from oleoduc.checks.acceptance import with_acceptance
from oleoduc.checks.finding import Checked, Finding
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.verdict import check, failed
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, joined, lines_of, message_of, say, verbatim
from oleoduc.network.build import build_network
from oleoduc.network.cells import Carried
from oleoduc.network.model import Network
from oleoduc.network.variation import NOMINAL, Variation
from oleoduc.physics.constants import HOUR
from oleoduc.physics.wall import LASTING_TOLERANCE
from oleoduc.results.reading import values
from oleoduc.results.variables import with_values
from oleoduc.steady.blending import line_flows
from oleoduc.steady.cooling import Cooling
from oleoduc.steady.dataset import steady_result
from oleoduc.steady.newton import NO_FLOW
from oleoduc.steady.points import node_blocks
from oleoduc.steady.settling import Later
from oleoduc.steady.solver import SteadyState
from oleoduc.steady.start import starting_state
from oleoduc.studies.verdicts.blocked_in import BlockedIn
from oleoduc.studies.verdicts.cold_restart import restart_findings
from oleoduc.studies.verdicts.flushing import differs, flushed
from oleoduc.studies.verdicts.line_ups import LineUp, fired_switches, line_ups
from oleoduc.studies.verdicts.ranges import RANGES
from oleoduc.studies.verdicts.standing_time import span_of_time, standing_findings
from oleoduc.studies.verdicts.subject import Key, Subject, key_of, named
from oleoduc.transient.plan import Plan
from oleoduc.transient.simulation import Simulation

_NOTABLE = 0.25  # K that a wait must change the liquid by, for what follows it to be solved again
_SHOWN = ("sustained_pressure", "temperature")  # even if they pass, where the liquid has changed
_DOUBT = Checked("end_state", "1")


def end_state_findings(subject: Subject, simulation: Simulation, result: xr.Dataset) -> list[Finding]:
    """What the run's own result does not show, one finding for each check and device.

    For a run at the nominal estimates, it also tries the ends of those that can move a steady state.
    """
    run = _Run(subject, simulation, result)
    if not run.line_ups:
        return []
    course = _Course(run, simulation.network.variation)
    findings = course.findings
    if simulation.network.variation == NOMINAL and not subject.failures(findings):
        if all(finding.passed for finding in findings):
            findings += list(_deciding_estimates(run, course))[:1]
        findings += course.standing_time()
    worst: dict[object, Finding] = {}
    for finding in sorted(findings, key=lambda each: (bool(each.passed), _room(each))):
        worst.setdefault((finding.check, finding.device, finding.accepted), finding)
    return list(worst.values())


def _room(finding: Finding) -> float:
    if finding.value is None or finding.limit is None:
        return 0.0
    return abs(finding.limit - finding.value) * (1 if finding.passed else -1)


class _Run:
    def __init__(self, subject: Subject, simulation: Simulation, result: xr.Dataset) -> None:
        self.subject, self.result, self.network = subject, result, simulation.network
        self.selection = selection = copy(subject.selection)
        assert selection.scenario is not None
        selection.installation = in_service(selection.installation, selection.scenario)
        self.plan = Plan(selection.installation, selection.scenario, self.network.variation)
        self.line_ups = line_ups(self.plan, self.network, result, simulation.crossing)

    @cached_property
    def failing(self) -> set[Key]:
        """What its own result reports already."""
        return {key_of(finding) for finding in check(self.result) if finding.passed is False}


class _Course:
    """The states that follow one another, with the estimates as one variation has them."""

    def __init__(self, run: _Run, variation: Variation) -> None:
        self._run, self._variation = run, variation
        self.findings: list[Finding] = []
        self.estimated: dict[str, dict[str, None]] = {}  # the keys of each quantity
        self._first, self._flows = run.network, _steady_flows(run.result)
        if variation != run.network.variation and run.network.fill.follows_flow:
            self._first, state = starting_state(run.selection, variation, run.subject.charges)
            self._flows = line_flows(self._first, state)
        self._is_heated = self._first.fill.counted_at is not None
        self._flowed, carried = dict(self._flows), self._first.fill.carried
        self._relieved: dict[str, float] = {}  # by relief valve: what blocked-in liquid has sent through it so far
        for line_up in run.line_ups[:-1]:
            carried = self._wait(line_up, carried)
        self._begin(run.line_ups[-1], carried)
        self._end(run.line_ups[-1], carried)

    def standing_time(self) -> list[Finding]:
        return list(standing_findings(self._run.selection, self._first, self._flows)) if self._is_heated else []

    def _solved(self, line_up: LineUp, carried: Carried, settles: bool) -> tuple[Network, SteadyState]:
        later = Later(line_up.make_solvable, carried, self._flowed, settles)
        return starting_state(self._run.selection, self._variation, {}, later)

    def _has_cooled(self, carried: Carried) -> bool:
        """Or warmed."""
        return bool(abs(carried.temperature - self._first.fill.carried.temperature).max() > _NOTABLE)

    def _has_changed(self, carried: Carried) -> bool:
        fill = self._first.fill
        return self._has_cooled(carried) or bool(differs(fill, carried, fill.carried).any())

    def _begin(self, line_up: LineUp, carried: Carried) -> Network | None:
        """Judges a line-up in the liquid that it finds, and what it blocks in. Returns its network, if it is heated."""
        if self._has_changed(carried):
            when = say("in the liquid that the wait leaves at {time}", time=span_of_time(line_up.start))
            self._judge(line_up, carried, when, settles=False)
        elif line_up.is_lasting and np.isfinite(line_up.end):  # the run itself shows how the last one settles
            when = say("in the state that is held until {time}", time=span_of_time(line_up.end))
            self._judge(line_up, carried, when, settles=False)
        if not self._is_heated:
            return None
        network = build_network(self._run.selection, self._variation, carried)
        line_up.set_devices(network)
        blocked_in = BlockedIn(network, self._run.result, line_up)
        found = blocked_in.findings(line_up.end - line_up.start, self._relieved)
        self.findings += with_acceptance(self._run.result, list(found))
        return network

    def _wait(self, line_up: LineUp, carried: Carried) -> Carried:
        """Returns what the lines hold when the next event comes."""
        heated, duration = self._begin(line_up, carried), line_up.end - line_up.start
        if heated is None and not (self._first.fill.follows_flow and line_up.held):
            return carried
        try:
            settled, state = self._solved(line_up, carried, settles=True)
        except (CaseError, SolverError):
            return carried if heated is None else Cooling(heated).at_rest(duration)
        flows = line_flows(settled, state)
        self._flowed |= flows
        if heated is not None:
            carried = Cooling(heated).after(duration, settled.fill.carried, flows)
        if differs(settled.fill, carried, settled.fill.carried).any():
            carried = flushed(settled, carried, self._fastest(line_up, carried, flows), duration)
        if flows and self._has_changed(carried):
            self._judge(line_up, carried, say("by {time}", time=span_of_time(line_up.end)), settles=False)
        return carried

    def _fastest(self, line_up: LineUp, carried: Carried, settled: dict[str, float]) -> dict[str, float]:
        """By line: the flow that settles, or the one that the line-up begins with if that is faster."""
        first: dict[str, float] = {}
        with suppress(CaseError, SolverError):
            first = line_flows(*self._solved(line_up, carried, settles=False))
        return {line: flow * max(first.get(line, 0) / flow, 1) for line, flow in settled.items()}

    def _end(self, line_up: LineUp, carried: Carried) -> None:
        self._flows = self._judge(line_up, carried, say("in the state in which the line ends up"), settles=True)

    def _judge(self, line_up: LineUp, carried: Carried, when: Message, settles: bool) -> dict[str, float]:
        """Returns the flows of that state, by line."""
        try:
            network, state = self._solved(line_up, carried, settles)
        except (CaseError, SolverError) as error:
            if self._could_matter(line_up, carried):
                first = lines_of(message_of(error))[0]
                message = say(
                    "{when}, there is no steady flow to check ({cause}); write that line-up as a regime, and study it",
                    when=when,
                    cause=verbatim(first.values.get("cause", first)),
                )
                self.findings.append(_DOUBT.found(False, message))
            return {}
        flows = line_flows(network, state)
        for estimated in network.estimated if flows or any(each.running for each in network.stations) else ():
            if RANGES[estimated.quantity].steady:
                self.estimated.setdefault(estimated.quantity, {})[estimated.key] = None
        steady, is_changed = steady_result(self._run.selection, network, state), flows and network.fill.follows_flow
        is_as_run = not settles and not self._has_changed(carried)
        later = _to_judge(steady, line_up, self._run)
        findings = list(self._that_matter(later, line_up, bool(is_changed) and not is_as_run))
        if is_as_run:
            findings = [each for each in findings if self._is_for_lasting_state(each, line_up)]
        elif flows and not settles:
            with suppress(CaseError, SolverError):  # only the cold liquid gives it a steady flow
                hot = steady_result(self._run.selection, *self._solved(line_up, self._first.fill.carried, False))
                findings += restart_findings(self._run.result, steady, hot, line_up.unjudged, self._has_cooled(carried))
        if fire := [finding for finding in failed(findings) if finding.check == "switch_setting"]:
            findings = [_switch_fires(fire[0])]  # the line never gets there, and no run shows what it does instead
        self.findings += [
            replace(each, message=say("{when}: {finding}", when=when, finding=each.message)) for each in findings
        ]
        return flows

    def _is_for_lasting_state(self, finding: Finding, line_up: LineUp) -> bool:
        """The run has checked the other limits at every instant. It also shows whether the pipe got above its MAOP."""
        if finding.check == "sustained_pressure":
            is_timed = "max_time_above_maop" in self._run.result.attrs
            return not is_timed and min(line_up.held, values(self._run.result, "time_above_maop").max()) > HOUR
        if finding.check == "casing_pressure":
            return line_up.held > self._run.result.attrs.get("max_time_above_maop", 0)
        # It also shows what each relief valve did, and one that lifts in an upset is not set wrongly for that.
        return not CHECKS[finding.check].by_surge and finding.check != "relief_setting"

    def _could_matter(self, line_up: LineUp, carried: Carried) -> bool:
        """Whether a state that was not found has a flow, which may change the liquid. The run judges any other.

        It does so for the pumps only where it ends, so one that is driven through an earlier state matters too.
        """
        follows_flow = self._first.fill.follows_flow
        if not follows_flow and np.isinf(line_up.end):
            return False
        network, result = build_network(self._run.selection, self._variation, carried), self._run.result
        line_up.set_devices(network)
        sample = max(int(np.searchsorted(values(result, "time"), line_up.end)) - 1, 0)
        flows = dict(zip(values(result, "pump").tolist(), values(result, "pump_flow")[:, sample], strict=True))
        driven = [each.unit_names[number] for each in network.stations for number in each.running_numbers]
        if not follows_flow:
            return bool(driven)
        if any(node.inflow for node in network.nodes) or any(flows[name] > NO_FLOW for name in driven):
            return True
        try:  # with no pump, it has a flow if it does so in the liquid that the run had
            return bool(line_flows(*self._solved(line_up, self._first.fill.carried, settles=False)))
        except (CaseError, SolverError):
            return False

    def _that_matter(self, later: xr.Dataset, line_up: LineUp, is_changed: bool) -> Iterator[Finding]:
        """`is_changed` says that the liquid may differ from the run's. If not, the run has tried the switches."""
        # A valve that the run leaves open, or a switch that has done its work, is not set wrongly for that.
        spent = {("relief_setting", name) for name in line_up.discharges}
        spent |= {
            ("switch_setting", name)
            for name in (self._spent_switches(line_up) if is_changed else self._run.plan.switched)
        }
        unjudged = np.isin(node_blocks(self._first), line_up.unjudged)
        spent |= {("relief_setting", each.name) for each in self._first.reliefs if unjudged[each.node]}
        if not (abs(values(later, "steady_flow")) > NO_FLOW).any() and not values(later, "pump_speed").any():
            # With nothing to keep the pressure up, a valve that lifted would bring it down and reseat.
            spent |= {("relief_setting", each.name) for each in self._first.reliefs}
        spent |= {
            (name, each.name)
            for each in self._first.stations
            if unjudged[each.end]
            for name in ("casing_pressure", "rating")
        }
        for finding in (each for each in check(later) if key_of(each) not in spent):
            if finding.check == "steady_pressure":
                finding = replace(finding, check="sustained_pressure")
            is_new_failure = finding.passed is False and key_of(finding) not in self._run.failing
            if is_new_failure or (is_changed and _is_shown(finding)):
                yield finding

    def _spent_switches(self, line_up: LineUp) -> set[str]:
        """Those that have fired, or whose events have all been done by others."""
        done = {
            name
            for name, actions in self._run.plan.switched.items()
            if all(line_up.last(action.kind, action.target) == action.moves[-1].to for action in actions)
        }
        return done | {name for name, time in fired_switches(self._run.result) if time < line_up.end}


def _is_shown(finding: Finding) -> bool:
    return bool(finding.passed and finding.check in _SHOWN and np.isfinite(_room(finding)))


def _switch_fires(finding: Finding) -> Finding:
    message = say(
        "switch {name} would fire as the liquid changes; write the state before it does as a regime, and run its "
        "events from there",
        name=finding.device or "",
    )
    return _DOUBT._replace(device=finding.device).found(False, message)


def _steady_flows(result: xr.Dataset) -> dict[str, float]:
    lines, flows = values(result, "line"), values(result, "steady_flow")
    changes = np.flatnonzero(np.r_[True, lines[1:] != lines[:-1]])
    return {str(lines[point]): float(flows[point]) for point in changes if abs(flows[point]) > NO_FLOW}


def _line_ends(result: xr.Dataset) -> np.ndarray:
    """The first point of each line, and then the last of each."""
    lines = values(result, "line")
    firsts = np.flatnonzero(np.r_[True, lines[1:] != lines[:-1]])
    return np.r_[firsts, firsts[1:] - 1, len(lines) - 1]


def _to_judge(later: xr.Dataset, line_up: LineUp, run: _Run) -> xr.Dataset:
    """Out of scope where the run has the last word. A lasting pressure that is accepted still has the surge limit.

    Liquid at rest takes time to cool, and `standing_time` tells how long. A terminal that has stopped taking liquid
    still has its limit.
    """
    accepted = accepted_stretches(run.selection.accepted, "sustained_pressure")
    tolerance = LASTING_TOLERANCE if line_up.pinned or line_up.discharges else 0
    is_accepted = covered(accepted, values(later, "line"), values(later, "chainage"))
    limit = np.where(is_accepted, surge_limit(later), values(later, "maop") * (1 + tolerance))
    unjudged, delivered = np.isin(values(later, "block"), line_up.unjudged), np.zeros(len(limit), bool)
    delivered[_line_ends(later)] = values(run.result, "delivers")[_line_ends(run.result)]
    changed = {
        "maop": np.where(unjudged, np.inf, limit),
        "delivers": values(later, "delivers") | (delivered & ~unjudged),
        "temperature": np.where(abs(values(later, "steady_flow")) > NO_FLOW, values(later, "temperature"), np.inf),
    }
    return with_values(later, **changed)


def _deciding_estimates(run: _Run, nominal: _Course) -> Iterator[Finding]:
    for quantity, keys in nominal.estimated.items():
        for value, words in RANGES[quantity].ends.items():
            try:
                varied = _Course(run, replace(NOMINAL, **{quantity: value})).findings
            except (CaseError, SolverError):
                continue  # the state that the run starts from has no result then, which `estimates` reports
            if failures := [each for each in varied if not each.passed and run.subject.counts(each)]:
                outcome = failures[0].message
                if of_line := failed(failures):
                    outcome = say("{checks} would fail ({finding})", checks=named(of_line), finding=of_line[0].message)
                message = say(
                    "with {variations}, {outcome}; give {keys}", variations=words, outcome=outcome, keys=joined(keys)
                )
                yield _DOUBT.found(False, message)
                return
