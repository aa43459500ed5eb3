"""The scenario's events, and the switches that fire others."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from oleoduc._engine.control import Schedule
from oleoduc._engine.device import Setting
from oleoduc._engine.switch import Switch
from oleoduc.case.actions import Action, Move
from oleoduc.errors import CaseError
from oleoduc.messages import Message, all_of, at, say, say_as
from oleoduc.network.variation import Estimated
from oleoduc.results.variables import Variables, along
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log
from oleoduc.transient.watches import Watch


class _Move(NamedTuple):
    """As control.pxd has it."""

    setting: Setting
    time: float
    to: float
    over: float
    pace: float
    event: int
    is_first: bool
    goal: float
    lasts: float


class Events(Family):
    def add(self) -> None:
        assembly = self.assembly
        self._numbers = {id(action): number for number, action in enumerate(assembly.plan.actions, start=1)}
        self._offer_boundaries()
        self._schedule = Schedule(self._moves(assembly.plan.scheduled))
        assembly.controls.append(self._schedule)
        self._switches: dict[str, Switch] = {}
        self._watches: dict[str, list[Watch]] = {}
        for name, actions in assembly.plan.switched.items():
            given = assembly.plan.case.switches[name]
            self._watches[name] = watches = [Watch(assembly, condition) for condition in given.conditions]
            self._switches[name] = Switch(
                self._moves(actions),
                [watch.condition for watch in watches],
                votes=given.needed,
                delay=given.delay,
                signal_delay=assembly.plan.signal_delays[name],
                rearm_after=math.inf if given.rearm_after is None else given.rearm_after,
            )
        assembly.controls += self._switches.values()

    def _offer_boundaries(self) -> None:
        fill = self.network.fill
        for (name, given), node, junction in zip(
            self.assembly.plan.case.nodes.items(), self.network.nodes, self.assembly.junctions, strict=False
        ):
            scale, datum = -1.0 if given.outflow is not None else 1.0, 0.0
            if given.head is not None:
                scale, datum = fill.liquid_at(node.place).weight, fill.at_head(node.place, 0)
            elif given.pressure is not None:
                datum = (node.pressure or 0) - given.pressure
            self.assembly.offer("node", name, junction.boundary, scale, datum)
            values = [
                move.to
                for action in self.assembly.plan.actions
                if (action.kind, action.target) == ("node", name)
                for move in action.moves
            ]
            boiling = self.network.fill.boiling(node.place)
            if node.pressure is not None and any(scale * value + datum < boiling for value in values):
                raise CaseError(
                    at(
                        self.network.origin,
                        f"nodes.{name}",
                        say("an event takes it below vapour pressure; raise that value"),
                    )
                )

    def _moves(self, actions: list[Action]) -> list[_Move]:
        return [
            _Move(
                setting,
                move.time,
                scale * move.to + offset,
                move.over,
                action.pace / abs(scale),
                self._numbers[id(action)],
                row == 0,
                scale * goal + offset,
                lasts,
            )
            for action in actions
            for goal, lasts in [(action.goal, action.lasts)]
            for setting, scale, offset in self.assembly.offered.get((action.kind, action.target), [])
            for row, move in enumerate(action.moves)
        ]

    def stand(self, standing: Standing) -> None:
        """Events have left their mark on the devices."""

    def busy_until(self, begun_by: float = math.inf) -> float:
        arrivals = (setting.arrival for offers in self.assembly.offered.values() for setting, *_ in offers)
        ends = (move.time + move.over for move in self._scheduled_moves if move.time < begun_by)
        return max([0.0, *ends, *map(self._done, self._switches), *arrivals])

    def next_move(self, time: float) -> float:
        return min((move.time for move in self._scheduled_moves if move.time >= time), default=math.inf)

    @property
    def _scheduled_moves(self) -> Iterator[Move]:
        return (move for action in self.assembly.plan.scheduled for move in action.moves)

    def estimated(self) -> Iterator[Estimated]:
        plan, fired = self.assembly.plan, [name for name, switch in self._switches.items() if switch.firings.count]
        for name in fired:
            if plan.case.switches[name].is_instant:
                yield Estimated("switch_delay", f"switches.{name}.signal_delay", name)
        for action in (*plan.scheduled, *(action for name in fired for action in plan.switched[name])):
            if action.missing_time:
                yield Estimated("action_time", action.missing_time, action.target)

    def _done(self, name: str) -> float:
        """When a switch that has fired, or is timing its delay, will have finished acting."""
        given, switch = self.assembly.plan.case.switches[name], self._switches[name]
        if math.isnan(switch.crossed) and not switch.firings.count:
            return 0.0
        delay = given.delay + self.assembly.plan.signal_delays[name]
        signal = switch.origin if math.isnan(switch.crossed) else switch.crossed + delay
        return signal + _end(self.assembly.plan.switched[name])

    def doubts(self, future: Future) -> Iterator[Message]:
        for name, switch in self._switches.items():
            given, watches = self.assembly.plan.case.switches[name], self._watches[name]
            if all(move.setting.after == move.to for move in self._moves(self.assembly.plan.switched[name])):
                continue
            may_clear = sum(not watch.may_clear(future) for watch in watches) < given.needed
            may_arm = switch.armed or switch.is_rearming or (given.rearm_after is not None and may_clear)
            if may_arm and sum(watch.may_hold(future) for watch in watches) >= given.needed:
                yield say("switch {name} may yet fire", name=name)

    def _firings(self, name: str, log: Log) -> Iterator[tuple[float, Action, Message]]:
        """Logs them, and yields what they set off."""
        given, switch = self.assembly.plan.case.switches[name], self._switches[name]
        for time, held in switch.firings.kept():
            condition = all_of([each.text for bit, each in enumerate(given.conditions) if int(held) >> bit & 1])
            cause = say("{condition} since {crossed:.5g} s", condition=condition, crossed=time - given.delay)
            log.add(time, "switch", name, say("fires"), cause)
            for action in self.assembly.plan.switched[name]:
                yield (
                    time + self.assembly.plan.signal_delays[name] + action.moves[0].time,
                    action,
                    say("switch {name}", name=name),
                )
            if time == given.delay:
                log.notes.warnings.append(
                    say(
                        "Switch {name} is tripped from the start: the steady state has {condition}.",
                        name=name,
                        condition=condition,
                    )
                )
        log.note_left_out(switch.firings, "switch", name)

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        assembly = self.assembly
        fired = [(action.moves[0].time, action, say("the scenario")) for action in assembly.plan.scheduled]
        for name in self._switches:
            fired += self._firings(name, log)
            if (done := self._done(name)) > log.end_time:
                log.notes.warnings.append(
                    say_as(
                        "cut short",
                        "Switch {name} has not finished acting when the run ends, and may until {time:.5g} s. "
                        "Extend the duration.",
                        name=name,
                        time=done,
                    )
                )
        self._log(log, fired)
        for action in assembly.plan.scheduled:
            if (action.kind, action.target) not in assembly.offered:
                log.notes.warnings.append(
                    say("{target} is out of service, so its event does nothing.", target=action.target)
                )
        return along("condition", condition_extreme=[each.extreme for own in self._watches.values() for each in own])

    def _log(self, log: Log, fired: list[tuple[float, Action, Message]]) -> None:
        tripped: set[str] = set()
        repeats = [each for schedule in (self._schedule, *self._switches.values()) for each in schedule.repeats.kept()]
        for time, action, cause in sorted(fired, key=lambda entry: entry[0]):
            again = action.kind == "trip" and action.target in tripped
            if time < log.end_time and (action.kind, action.target) in self.assembly.offered and not again:
                # A start reaches several units, of which only some may be on their way.
                repeated = action.kind != "start" and any(
                    number == self._numbers[id(action)] and math.isclose(when, time) for when, number in repeats
                )
                text = say("is on its way already, and keeps its pace") if repeated else action.text
                log.add(time, action.kind.replace("_", "-"), action.target, text, cause)
                tripped = (
                    set() if action.kind == "start" else tripped | ({action.target} if action.kind == "trip" else set())
                )


def _end(actions: list[Action]) -> float:
    return max((move.time + move.over for action in actions for move in action.moves), default=0.0)
