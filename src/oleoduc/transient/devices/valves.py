"""Valves and check valves."""

from collections.abc import Iterator

from oleoduc._engine.check_valve import CheckValve
from oleoduc._engine.valve import Valve
from oleoduc.case.schema.installation import KINDS
from oleoduc.messages import Message, say
from oleoduc.network.variation import Estimated
from oleoduc.results.variables import Variables, over_time
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.discs import Disc
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log


class Valves(Family):
    kinds = (KINDS["valves"], KINDS["check_valves"])

    def add(self) -> None:
        assembly, flow = self.assembly, self.state.device_flow
        valves = {valve: Valve(valve, flow[valve]) for valve in self.network.valves}
        self._check_valves = {valve: CheckValve(valve.capacity, flow[valve]) for valve in self.network.check_valves}
        for device, link in (*valves.items(), *self._check_valves.items()):
            assembly.add_link(link, device.start, device.end, device.label)
            assembly.carrying[device] = [link]
        self._discs = {
            valve: Disc(assembly, link, valve.closure, valve.name) for valve, link in self._check_valves.items()
        }
        for valve, link in valves.items():
            assembly.actuators[valve] = link.opening
            assembly.offer("valve", valve.name, link.opening)
            assembly.watchable["valve", valve.name].append(link.opening_signal())
        self._columns = [assembly.recorder.watch(link.opening_signal()) for link in valves.values()]

    def stand(self, standing: Standing) -> None:
        """A valve takes the pressure that is seen across it."""

    def doubts(self, future: Future) -> Iterator[Message]:
        for valve, link in self._check_valves.items():
            if not self.is_shut([link], future):
                yield from self._discs[valve].doubts(future, valve.start)
            elif future.may_open(valve.start, valve.end):
                yield say("check valve {valve} may yet open", valve=valve.name)

    def estimated(self) -> Iterator[Estimated]:
        for disc in self._discs.values():
            yield from disc.estimated()

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        for disc in self._discs.values():
            disc.report(log)
        return over_time("valve", valve_opening=columns[self._columns])
