"""Valves and check valves."""

from collections.abc import Iterator

from oleoduc._engine.check_valve import CheckValve
from oleoduc._engine.valve import Valve
from oleoduc.case.schema.installation import KINDS
from oleoduc.messages import Message, say
from oleoduc.results.variables import Variables, over_time
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log


class Valves(Family):
    kinds = (KINDS["valves"], KINDS["check_valves"])

    def add(self) -> None:
        assembly, flow = self.assembly, self.state.device_flow
        valves = {valve: Valve(valve, flow[valve]) for valve in self.network.valves}
        self._check_valves = {valve: CheckValve(valve, flow[valve]) for valve in self.network.check_valves}
        for device, link in (*valves.items(), *self._check_valves.items()):
            assembly.add_link(link, device.start, device.end, device.label)
            assembly.carrying[device] = [link]
        for valve, link in valves.items():
            assembly.actuators[valve] = link.opening
            assembly.offer("valve", valve.name, link.opening)
            assembly.watchable["valve", valve.name].append(link.opening_signal())
        self._columns = [assembly.recorder.watch(link.opening_signal()) for link in valves.values()]

    def stand(self, standing: Standing) -> None:
        """A valve takes the pressure that is seen across it."""

    def doubts(self, future: Future) -> Iterator[Message]:
        for valve, link in self._check_valves.items():
            least_flow = future.flow_range(self.assembly.gauge_of[link], valve.start)[0]
            if self.is_shut([link], future):
                if future.may_open(valve.start, valve.end):
                    yield say("check valve {valve} may yet open", valve=valve.name)
            elif valve.closure and not link.closings.count and least_flow < 0:
                yield say("check valve {valve} may yet slam", valve=valve.name)

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        for valve, link in self._check_valves.items():
            log.add_all(link.closings, valve.device_kind.name, valve.name, _closing)
            log.add_all(
                link.openings, valve.device_kind.name, valve.name, lambda _: (say("opens"), say("forward pressure"))
            )
            if link.off_curve_deceleration:
                log.notes.warnings.append(
                    say(
                        "Check valve {valve} meets a deceleration of {off_curve_deceleration:.3g m/s2}, past the end "
                        "of its curve. The last reverse velocity is used, which may understate the slam.",
                        valve=valve.name,
                        off_curve_deceleration=link.off_curve_deceleration,
                    )
                )
        return over_time("valve", valve_opening=columns[self._columns])


def _closing(reverse_velocity: float) -> tuple[Message, Message]:
    return (
        (say("slams"), say("a reverse flow of {reverse_velocity:.3g m/s}", reverse_velocity=reverse_velocity))
        if reverse_velocity > 0
        else (say("shuts"), say("the flow stops"))
    )
