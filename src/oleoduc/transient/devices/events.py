"""The scenario's events, and the switches that fire others."""

import math
from collections.abc import Iterator

from oleoduc._engine.control import Schedule, Sensor, Switch
from oleoduc._engine.device import Setting
from oleoduc.case.actions import Action
from oleoduc.errors import CaseError
from oleoduc.messages import Message, amount, at, say, say_as
from oleoduc.network.model import DeviceProbe
from oleoduc.results.variables import Variables
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log


class Events(Family):
    def add(self) -> None:
        assembly = self.assembly
        self._numbers = {id(action): number for number, action in enumerate(assembly.plan.actions, start=1)}
        self._offer_boundaries()
        assembly.controls.append(Schedule(self._moves(assembly.plan.scheduled)))
        self._switches, self._gauges = {}, {}
        for name, actions in assembly.plan.switched.items():
            given = assembly.plan.case.switches[name]
            threshold = given.threshold
            sensor = self._sensor(given.probe, threshold.is_flow)
            if threshold.is_flow:
                self._gauges[name] = assembly.gauge(sensor.value_signal())
            timing = given.delay, given.signal_delay
            self._switches[name] = Switch(
                self._moves(actions), sensor, threshold.value, given.above is not None, *timing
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

    def _moves(self, actions: list[Action]) -> list[tuple[Setting, float, float, float, int, bool]]:
        return [
            (setting, move.time, scale * move.to + offset, move.over, self._numbers[id(action)], row == 0)
            for action in actions
            for setting, scale, offset in self.assembly.offered.get((action.kind, action.target), [])
            for row, move in enumerate(action.moves)
        ]

    def _sensor(self, name: str, is_flow: bool) -> Sensor:
        assembly, probe = self.assembly, self.network.probe(name)
        assert probe.node is not None
        if not is_flow:
            return assembly.pressure_sensor(probe.place, probe.node)
        if isinstance(probe, DeviceProbe):
            return assembly.flow_sensor(assembly.carrying[probe.device], probe.device.sign)
        if probe.pipe in assembly.short_pipes:
            return assembly.flow_sensor([assembly.short_pipes[probe.pipe]], 1)
        end = probe.node == self.network.pipes[probe.pipe].end
        return assembly.sensor([assembly.pipes[probe.pipe].flow_signal(end)], 1, 0)

    def stand(self, standing: Standing) -> None:
        """Events have left their mark on the devices."""

    def busy_until(self) -> float:
        done = [self._done(name) for name, switch in self._switches.items() if not math.isnan(switch.crossed)]
        return max([_end(self.assembly.plan.scheduled), *done])

    def _done(self, name: str) -> float:
        """When a switch that has fired, or is timing its delay, will have finished acting."""
        given, actions = self.assembly.plan.case.switches[name], self.assembly.plan.switched[name]
        return self._switches[name].crossed + given.delay + given.signal_delay + _end(actions)

    def doubts(self, future: Future) -> Iterator[Message]:
        for name, switch in self._switches.items():
            moves = self._moves(self.assembly.plan.switched[name])
            if switch.origin < math.inf or all(setting.after == to for setting, _, to, *_ in moves):
                continue
            given = self.assembly.plan.case.switches[name]
            probe, (value, is_flow) = self.network.probe(given.probe), given.threshold
            assert probe.node is not None
            if is_flow:
                low, high = future.flow_range(self._gauges[name], probe.node)
                reached = high > value if given.above else low < value
            else:
                reaches = future.may_rise_to if given.above else future.may_fall_to
                reached = reaches(probe.node, value + self.network.fill.datum(probe.place))
            if reached:
                yield say("switch {name} may yet fire", name=name)

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        assembly = self.assembly
        fired = [(action.moves[0].time, action, say("the scenario")) for action in assembly.plan.scheduled]
        for name, switch in self._switches.items():
            given = assembly.plan.case.switches[name]
            threshold = given.threshold
            limit = amount(threshold.value, "g m3/h" if threshold.is_flow else "g bar")
            condition = say("{probe} below {limit}", probe=given.probe, limit=limit)
            if given.above is not None:
                condition = say("{probe} above {limit}", probe=given.probe, limit=limit)
            if switch.origin < float("inf"):
                log.add(
                    switch.crossed + given.delay,
                    "switch",
                    name,
                    say("fires"),
                    say("{condition} since {crossed:.5g} s", condition=condition, crossed=switch.crossed),
                )
                fired += [
                    (switch.origin + a.moves[0].time, a, say("switch {name}", name=name))
                    for a in assembly.plan.switched[name]
                ]
            if not math.isnan(switch.crossed) and (done := self._done(name)) > log.end_time:
                log.notes.warnings.append(
                    say_as(
                        "cut short",
                        "Switch {name} has not finished acting when the run ends, and may until {time:.5g} s. "
                        "Extend the duration.",
                        name=name,
                        time=done,
                    )
                )
            if switch.crossed == 0:
                log.notes.warnings.append(
                    say(
                        "Switch {name} is tripped from the start: the steady state has {condition}.",
                        name=name,
                        condition=condition,
                    )
                )
        self._log(log, fired)
        for action in assembly.plan.scheduled:
            if (action.kind, action.target) not in assembly.offered:
                log.notes.warnings.append(
                    say("{target} is out of service, so its event does nothing.", target=action.target)
                )
        return {}

    def _log(self, log: Log, fired: list[tuple[float, Action, Message]]) -> None:
        tripped: set[str] = set()
        for time, action, cause in sorted(fired, key=lambda entry: entry[0]):
            again = action.kind == "trip" and action.target in tripped
            if time < log.end_time and (action.kind, action.target) in self.assembly.offered and not again:
                log.add(time, action.kind.replace("_", "-"), action.target, action.text, cause)
                tripped = (
                    set() if action.kind == "start" else tripped | ({action.target} if action.kind == "trip" else set())
                )


def _end(actions: list[Action]) -> float:
    return max((move.time + move.over for action in actions for move in action.moves), default=0.0)
