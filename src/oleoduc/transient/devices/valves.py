"""Valves and check valves."""

from collections.abc import Iterator

from oleoduc._engine.check_valve import CheckValve
from oleoduc._engine.valve import Valve
from oleoduc.physics.constants import Floats
from oleoduc.steady.variables import Variables, over_time
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log


class Valves(Family):
    def add(self) -> None:
        assembly, flow = self.assembly, self.state.device_flow
        valves = {valve: Valve(valve, flow[valve]) for valve in self.network.valves}
        self._check_valves = {valve: CheckValve(valve, flow[valve]) for valve in self.network.check_valves}
        for device, link in (*valves.items(), *self._check_valves.items()):
            assembly.add_link(link, device.start, device.end, f'valve "{device.name}"')
            assembly.carrying[device] = [link]
        for valve, link in valves.items():
            assembly.actuators[valve] = link.opening
            assembly.offer("valve", valve.name, link.opening)
        self._columns = [assembly.recorder.watch(link.opening_signal()) for link in valves.values()]

    def stand(self, standing: Standing) -> None:
        """A valve takes the pressure that is seen across it."""

    def doubts(self, future: Future) -> Iterator[str]:
        for valve, link in self._check_valves.items():
            least_flow = future.flow_range(self.assembly.gauge_of[link], valve.start)[0]
            if self.is_shut([link], future):
                if future.may_open(valve.start, valve.end):
                    yield f"check valve {valve.name} may yet open"
            elif valve.closure and not link.closings.count and least_flow < 0:
                yield f"check valve {valve.name} may yet slam"

    def report(self, columns: Floats, log: Log, future: Future | None) -> Variables:
        for valve, link in self._check_valves.items():
            log.add_all(link.closings, "check valve", valve.name, _closing)
            log.add_all(link.openings, "check valve", valve.name, lambda _: ("opens", "forward pressure"))
            if link.off_curve_deceleration:
                log.notes.warnings.append(
                    f"Check valve {valve.name} meets a deceleration of {link.off_curve_deceleration:.3g} m/s2, past "
                    "the end of its curve. The last reverse velocity is used, which may understate the slam."
                )
        return over_time("valve", valve_opening=columns[self._columns])


def _closing(reverse_velocity: float) -> tuple[str, str]:
    return (
        ("slams", f"a reverse flow of {reverse_velocity:.3g} m/s")
        if reverse_velocity > 0
        else ("shuts", "the flow stops")
    )
