"""Air valves."""

from collections.abc import Iterator

import numpy as np

from oleoduc._engine.vent import Vent
from oleoduc.messages import Message, say
from oleoduc.network.attached import AirValve
from oleoduc.network.variation import Estimated
from oleoduc.physics.constants import GRAVITY
from oleoduc.results.variables import Variables, along, names, over_time
from oleoduc.transient.air import BUBBLE_RISE
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log

_STILL_POCKET = 0.01  # of its largest volume


class AirValves(Family):
    kinds = (AirValve.device_kind,)

    def add(self) -> None:
        assembly, self._valves = self.assembly, {}
        for valve in self.network.all(AirValve):
            self._valves[valve] = vent = Vent(
                valve.node, valve.inflow_area, valve.outflow_area, valve.temperature, valve.atmosphere
            )
            assembly.vents.append((valve.name, vent))
        self._columns = [assembly.recorder.watch(vent.volume_signal()) for vent in self._valves.values()]
        self._gauges = {valve: assembly.gauge(vent.volume_signal()) for valve, vent in self._valves.items()}

    def stand(self, standing: Standing) -> None:
        standing.pockets += [valve.node for valve, vent in self._valves.items() if vent.is_open]

    def doubts(self, future: Future) -> Iterator[Message]:
        for valve, vent in self._valves.items():
            growth = future.latest.mean[self._gauges[valve]] - future.earlier.mean[self._gauges[valve]]
            atmosphere = self.network.fill.datum(valve.place)
            pressed = vent.is_open and valve.outflow_area > 0 and future.mean(valve.node) > atmosphere + future.still
            if growth > _STILL_POCKET * vent.peak_volume > 0:
                yield say("air is still entering at {valve}", valve=valve.name)
            elif pressed or (vent.is_open and -growth > _STILL_POCKET * vent.peak_volume):
                yield say("air is still leaving at {valve}, which may slam when it shuts", valve=valve.name)
            elif not vent.peak_volume and future.may_first_fall_to(valve.node, atmosphere):
                yield say("air may yet enter at {valve}", valve=valve.name)

    def estimated(self) -> Iterator[Estimated]:
        for valve, vent in self._valves.items():
            given = self.assembly.plan.case.air_valves[valve.name]
            if vent.peak_volume and "discharge_coefficient" not in given.model_fields_set:
                yield Estimated("air_flow", f"air_valves.{valve.name}.discharge_coefficient", valve.name)

    def _sweeps_air(self, valve: AirValve, future: Future) -> bool:
        for index, end in self.assembly.nodes[valve.node].pipe_ends:
            friction, gauge = self.network.pipes[index].friction, future.gauges.along(index)[0][-end]
            flow = (future.latest.flow_before if end else future.latest.flow_after)[gauge]
            if abs(flow) / friction.area[-end] > BUBBLE_RISE * np.sqrt(GRAVITY * friction.bore[-end]):
                return True
        return False

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        for valve, vent in self._valves.items():
            log.add_all(
                vent.openings,
                "air",
                valve.name,
                lambda _: (say("lets in air"), say("the pressure falls below {gauge:g bar}", gauge=0)),
            )
            log.add_all(
                vent.closings,
                "air",
                valve.name,
                lambda q: (say("shuts"), say("the last air leaves at {q:.4g m3/h}", q=q)),
            )
            if vent.volume > _STILL_POCKET * vent.peak_volume and not vent.is_open:
                log.notes.warnings.append(
                    say(
                        "Of the air that entered at {valve}, {volume:.4g m3} is trapped elsewhere when the run ends.",
                        valve=valve.name,
                        volume=vent.volume,
                    )
                )
            is_held = vent.volume > _STILL_POCKET * vent.peak_volume and not (vent.is_open and valve.outflow_area)
            if is_held and future is not None and self._sweeps_air(valve, future):
                log.notes.doubts.append(
                    say(
                        "The flow goes on fast enough to sweep along the air that entered at {valve}. The model keeps "
                        "it in place, and so misses the slam where it leaves. Let it out at each summit, with an air "
                        "valve that has an outflow_diameter.",
                        valve=valve.name,
                    )
                )
        peaks = [vent.peak_volume for vent in self._valves.values()]
        whole = sum(np.diff(pipe.bounds) @ pipe.friction.area for pipe in self.network.pipes if peaks)
        by_valve = along(
            "air_valve",
            air_valve=names([valve.name for valve in self._valves]),
            air_peak_volume=peaks,
            air_pipe_volume=[whole] * len(peaks),
        )
        return by_valve | over_time("air_valve", air_volume=columns[self._columns])
