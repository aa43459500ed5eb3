"""Whether an estimate decides a verdict: runs at the ends of each one's plausible range."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from oleoduc.case.schema.checks import LINE_CHECKS
from oleoduc.checks.evidence import NOT_RUN, Confirmation
from oleoduc.checks.finding import Finding
from oleoduc.checks.verdict import check, doubtful
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, joined, lines_of, message_of, say, verbatim
from oleoduc.network.build import build_network
from oleoduc.network.model import Network
from oleoduc.network.variation import NOMINAL, Estimated, Variation
from oleoduc.results.reading import values
from oleoduc.results.texts import text_of
from oleoduc.steady.dataset import steady_result
from oleoduc.steady.newton import NO_FLOW
from oleoduc.steady.start import starting_state
from oleoduc.studies.surge.envelope import on_points_of
from oleoduc.studies.verdicts.closeness import fired, least_share
from oleoduc.studies.verdicts.ranges import RANGES
from oleoduc.studies.verdicts.subject import End, Ends, Key, Subject, key_of, named

_MOST_COMBINED, _MOST_KEYS = 3, 8
_FOR_WANT_OF_DATA = ("estimates", "lasting_relief", "rating")  # doubts that leave every stated limit checked
_NOTHING = verbatim("")


class Outcome(NamedTuple):
    """A result that has run its course, with the estimates that it was made with."""

    result: xr.Dataset
    estimated: Sequence[Estimated]


Solve = Callable[[Variation], Outcome]
Look = Callable[[Variation], list[Finding]]


class Estimates:
    """The estimates behind one result that has failed no check."""

    def __init__(self, subject: Subject, network: Network, nominal: Outcome, findings: list[Finding]) -> None:
        self._subject, self._result, self._findings = subject, nominal.result, findings
        self._keys: dict[str, dict[str, None]] = {}
        self._moved_fill = network.moved_fill
        self._with_motors = {each.name for each in network.stations if any(unit.motor for unit in each.units)}
        self._with_check_valves = {each.name for each in network.stations if each.check_valve}
        moved = Estimated("fill", say("those batches in a regime, to study them")) if network.moved_fill else None
        others = filter(None, [subject.assumed, moved])
        self._nominal = Outcome(nominal.result, [*nominal.estimated, *others])
        self._margins: dict[End, dict[Key, float]] = {}

    @cached_property
    def _quantities(self) -> list[str]:
        return self._in_play(self._nominal)

    def _in_play(self, outcome: Outcome) -> list[str]:
        """The quantities that played a part in it. Their keys are noted."""
        playing = [each for each in outcome.estimated if self._played_a_part(each, outcome.result)]
        for estimated in playing:
            self._keys.setdefault(estimated.quantity, {})[estimated.key] = None
        return [quantity for quantity in RANGES if any(each.quantity == quantity for each in playing)]

    def judged(self, simulate: Solve | None, look: Look | None = None) -> Confirmation:
        """A steady state has no `simulate`. Ends that fail on a coarse `look` go first, to spare the others' runs."""
        solve = simulate or self._steady
        left = [(name, value) for name in self._quantities for value in RANGES[name].ends]
        is_slight = cache(lambda end: simulate is not None and self._is_too_slight(end))

        def in_order() -> Iterator[Ends]:
            yield from self._suspects()
            if look is not None:
                yield from self._failing_on(look, (end for end in left[:] if not is_slight(end)))
            for end in left[:]:
                yield from [(end,)] * (end in left and not is_slight(end))
                left[:] = [each for each in left if each != end]
            yield from self._worst_together(self._margins)

        for ends in in_order():
            if deciding := self._refutation(ends, solve):
                if rest := list(dict.fromkeys(name for name, _ in left if name not in dict(ends))):
                    deciding = say("{finding}. Still to be tried: {keys}", finding=deciding, keys=self._listed(rest))
                return Confirmation(False, deciding)  # no run could now make it a pass
            left[:] = [end for end in left if (end,) != ends]
        slight = [name for name in self._quantities if any(is_slight((name, value)) for value in RANGES[name].ends)]
        tried = [RANGES[quantity].ends[value] for quantity, value in self._margins]
        parts = [say("the verdict holds with {variations}", variations=joined(tried))] if tried else []
        if slight:
            keys = self._listed(slight)
            parts.append(say("the margins are too wide for {keys} to matter", keys=keys))
        return Confirmation(True, joined(parts, "; ") or say("no estimate bears on this run"))

    def at_suspects(self, simulate: Solve | None) -> Confirmation:
        """This can refute a run, but never confirm it."""
        found = (self._refutation(ends, simulate or self._steady) for ends in self._suspects())
        return next((Confirmation(False, deciding) for deciding in found if deciding), NOT_RUN)

    def _failing_on(self, look: Look, singles: Iterable[End]) -> Iterator[Ends]:
        margins = dict(self._margins)

        def fails(ends: Ends) -> bool:
            try:
                findings = look(self._variation(list(ends)))
            except (CaseError, SolverError):
                return True
            margins.setdefault(ends[0], _margins(findings))
            return bool(self._subject.failures(findings))

        yield from filter(fails, ((end,) for end in singles))
        yield from filter(fails, self._worst_together(margins))

    def _suspects(self) -> list[Ends]:
        return [ends for ends in self._subject.suspects if all(name in self._quantities for name, _ in ends)]

    def _refutation(self, ends: Ends, solve: Solve) -> Message:
        if deciding := self._failure_at(list(ends), solve):
            self._subject.refuted_by.append(ends)
        return deciding

    def ends(self) -> Iterator[tuple[Variation, Message, Message]]:
        """Each that bears on the run, with how it reads after "with" and the keys that would settle it."""
        for quantity in self._quantities:
            for value, wording in RANGES[quantity].ends.items():
                yield self._variation([(quantity, value)]), wording, self._listed([quantity])

    def _is_noted(self, estimated: Estimated) -> bool:
        return estimated.quantity in self._quantities and estimated.key in self._keys[estimated.quantity]

    def _played_a_part(self, estimated: Estimated, result: xr.Dataset) -> bool:
        quantity, device = estimated.quantity, estimated.device
        if "max_pressure" not in result and not RANGES[quantity].steady:
            return False
        if quantity in ("inertia", "torque"):
            kinds = ["trip", "start"] if device in self._with_motors else ["trip"]
            moved = values(result, "event_device")[np.isin(values(result, "event_kind"), kinds)].tolist()
            return any(name.partition("/")[0] == device for name in moved)
        if quantity == "reverse_resistance" and device in self._with_check_valves:
            return False  # what flows back until they shut is set by their closure
        if quantity in ("shut_off_rise", "reverse_resistance"):
            is_running = quantity == "shut_off_rise"
            there = values(result, "pump_speed") != 0 if is_running else values(result, "pump_flow") < -NO_FLOW
            units = values(result, "pump")[there.reshape(len(there), -1).any(axis=1)]
            return any(name.rpartition("/")[0] == device for name in units.tolist())
        if quantity == "run_out":
            units = values(result, "pump")[values(result, "pump_run_out")]
            return any(name.rpartition("/")[0] == device for name in units.tolist())
        if quantity == "choking" and estimated.key.startswith("reliefs."):
            flows = values(result, "relief_peak_flow" if "relief_peak_flow" in result else "relief_flow")
            return bool(flows[values(result, "relief").tolist().index(device)] > 0)
        return self._could_choke(device, result) if quantity == "choking" else True

    @cached_property
    def _choked(self) -> Network:
        return build_network(self._subject.selection, Variation(choking=True))

    def _could_choke(self, name: str, result: xr.Dataset) -> bool:
        """Whether the fall across a valve, while it was open, came near that which would choke it."""
        valve = next(valve for valve in self._choked.valves if valve.name == name)
        assert valve.choke is not None
        probes = values(result, "probe").tolist()
        sides = values(result, "pressure")[[probes.index(f"{name}.{side}") for side in ("upstream", "downstream")]]
        pressure = sides + self._choked.fill.datum(valve.place)
        opening = values(result, "valve_opening")[values(result, "valve").tolist().index(name)]
        most = valve.choke.recovery * (pressure.max(axis=0) - valve.choke.vena_contracta)
        # A thinned series may miss the last instants of a closure, so the sample after them counts too.
        was_open = np.maximum(opening, np.roll(opening, 1)) > 0 if opening.ndim else opening > 0
        return bool((was_open & (np.ptp(pressure, axis=0) > 0.9 * most)).any())

    def _is_too_slight(self, end: End) -> bool:
        """Whether this end cannot use up any margin, counting its effect on both the steady state and the surge."""
        if fired(self._result):  # at this end the switch may fire later, or not at all
            return False
        shift = 0.0
        if RANGES[end[0]].steady:
            try:
                varied = self._steady(self._variation([end])).result
            except (CaseError, SolverError):
                return False
            findings = check(varied)
            if self._subject.new_failures(self._findings, findings) or self._new_doubts(findings):
                return False
            shift = abs(varied["steady_pressure"].values - on_points_of(varied, self._result, "steady_pressure")).max()
        room = least_share(self._result, self._findings, self._subject.counts, rise=2 * shift, fall=2 * shift)
        return room > RANGES[end[0]].most_effect

    def _new_doubts(self, findings: list[Finding]) -> list[Finding]:
        known = {key_of(finding) for finding in self._findings if _is_doubt(finding)}
        doubts = [finding for finding in doubtful(findings) if _is_doubt(finding) and key_of(finding) not in known]
        return [each for each in doubts if self._subject.of_estimates is None or each.check not in _FOR_WANT_OF_DATA]

    def _variation(self, ends: list[End]) -> Variation:
        fields: dict[str, Any] = {name: self._moved_fill if name == "fill" else value for name, value in ends}
        return replace(NOMINAL, **fields)

    def _steady(self, variation: Variation) -> Outcome:
        selection = self._subject.selection
        network, state = starting_state(selection, variation, self._subject.charges)
        return Outcome(steady_result(selection, network, state), network.estimated)

    def _failure_at(self, ends: list[End], solve: Solve) -> Message:
        """Why the run does not pass at these ends, or nothing if it does. One with no result or no end does not."""
        try:
            result, estimated = solve(self._variation(ends))
        except (CaseError, SolverError) as error:
            outcome = say("there is no result ({cause})", cause=_cause(error))
        else:
            findings = check(result)
            if failures := self._subject.new_failures(self._findings, findings):
                outcome = say("{checks} would fail ({finding})", checks=named(failures), finding=failures[0].message)
            elif any(finding.check == "peak_passed" and not finding.passed for finding in findings):
                outcome = say("the run does not settle ({outlook})", outlook=text_of(result, "outlook"))
            elif doubts := self._new_doubts(findings):
                outcome = say("{checks} is in doubt ({finding})", checks=named(doubts), finding=doubts[0].message)
            else:
                if len(ends) > 1:
                    return _NOTHING
                self._margins[ends[0]] = _margins(findings)
                # A device may act only at this end, and bring estimates of its own.
                others = [each for each in estimated if not self._is_noted(each)]
                new = [name for name in self._in_play(Outcome(result, others)) if name not in self._quantities]
                pairs = ([*ends, (name, value)] for name in new for value in RANGES[name].ends)
                return next(filter(None, (self._failure_at(pair, solve) for pair in pairs)), _NOTHING)
        return say(
            "with {variations}, {outcome}; give {keys}",
            variations=joined([RANGES[quantity].ends[value] for quantity, value in ends], say(" and ")),
            outcome=outcome,
            keys=self._listed([quantity for quantity, _ in ends]),
        )

    def _worst_together(self, at_ends: dict[End, dict[Key, float]]) -> list[Ends]:
        """Combinations of ends that are worth a run of their own.

        A check gives one if several estimates each take some of its margin, and more than half of it between them. It
        holds the end of each range that takes most.
        """
        found: list[tuple[float, list[End]]] = []
        for key, margin in _margins(list(filter(self._subject.counts, self._findings))).items():
            worst: dict[str, tuple[float, End]] = {}
            for end, margins in at_ends.items():
                if (loss := margin - margins.get(key, margin)) > max(worst.get(end[0], (0,))[0], 0.01 * margin):
                    worst[end[0]] = loss, end
            if len(worst) > 1 and (total := sum(loss for loss, _ in worst.values())) > margin / 2:
                found.append((margin / total, [end for _, end in worst.values()]))
        distinct = dict.fromkeys(tuple(ends) for _, ends in sorted(found, key=lambda entry: entry[0]))
        return list(distinct)[:_MOST_COMBINED]

    def _listed(self, quantities: list[str]) -> Message:
        """The keys that would settle them. If they are many, they are given without their tables and devices."""
        keys = [key for quantity in quantities for key in self._keys[quantity]]
        return joined(keys if len(keys) <= _MOST_KEYS else dict.fromkeys(map(_shortened, keys)))


def _is_doubt(finding: Finding) -> bool:
    """A run at the end of an estimate has no confirming runs of its own, and needs none."""
    return finding.passed is False or (finding.passed is None and finding.check in LINE_CHECKS)


def _shortened(key: str) -> str:
    """The last part of a dotted key, which may stand in a message."""
    if isinstance(key, Message):
        return Message(key.template, {name: _shortened(value) for name, value in key.values.items()})
    return key.rpartition(".")[2]


def _cause(error: Exception) -> Message:
    """Without the name of the file, or the warnings that may follow it."""
    first = lines_of(message_of(error))[0]
    return verbatim(first.values.get("cause", first))


def _margins(findings: list[Finding]) -> dict[Key, float]:
    margins: dict[Key, float] = {}
    for finding in findings:
        if finding.passed and not finding.accepted and finding.limit is not None and finding.value is not None:
            key = key_of(finding)
            margins[key] = min(abs(finding.limit - finding.value), margins.get(key, np.inf))
    return margins
