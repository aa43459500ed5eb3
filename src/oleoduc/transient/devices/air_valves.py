"""Air valves."""

from collections.abc import Iterator

import numpy as np

from oleoduc._engine.air_valve import AirValve as AirPocket
from oleoduc.messages import Message, say
from oleoduc.network.attached import AirValve
from oleoduc.results.variables import Variables, along, names, over_time
from oleoduc.steady.points import node_blocks
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log

# The pocket is taken to stay at the valve. That fails once it reaches this far down, or along this share of a pipe.
_DEEPEST_POCKET, _LONGEST_POCKET = 2.0, 0.1
_STILL_POCKET = 0.01  # of its largest volume


class AirValves(Family):
    kinds = (AirValve.device_kind,)

    def add(self) -> None:
        self._valves = {v: AirPocket(v, self.network.fill.datum(v.place)) for v in self.network.all(AirValve)}
        for valve, outlet in self._valves.items():
            self.assembly.add_outlet(outlet, valve.node)
        self._columns = [self.assembly.recorder.watch(outlet.pocket_signal()) for outlet in self._valves.values()]
        blocks = node_blocks(self.network)
        volumes = np.zeros(blocks.max() + 1)
        for pipe in self.network.pipes if self._valves else ():
            volumes[blocks[pipe.start]] += np.diff(pipe.bounds) @ pipe.friction.area
        self._pipe_volumes = {valve: volumes[blocks[valve.node]] for valve in self._valves}

    def stand(self, standing: Standing) -> None:
        standing.pockets += [valve.node for valve, outlet in self._valves.items() if outlet.volume < 0]

    def doubts(self, future: Future) -> Iterator[Message]:
        for valve, outlet in self._valves.items():
            growth = -future.latest.mean[self.assembly.gauge_of[outlet]] * future.latest.length
            if growth > _STILL_POCKET * outlet.peak_pocket:
                yield say("air is still entering at {valve}", valve=valve.name)
            elif future.may_first_fall_to(valve.node, self.network.fill.datum(valve.place)):
                yield say("air may yet enter at {valve}", valve=valve.name)

    def outgrown(self) -> bool:
        return any(outlet.peak_pocket > self._pipe_volumes[valve] for valve, outlet in self._valves.items())

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        for valve, outlet in self._valves.items():
            log.add_all(
                outlet.openings,
                "air",
                valve.name,
                lambda _: (say("lets in air"), say("the pressure falls below {gauge:g bar}", gauge=0)),
            )
            log.add_all(
                outlet.closings,
                "air",
                valve.name,
                lambda q: (say("shuts"), say("the last air leaves at {q:.4g m3/h}", q=q)),
            )
            if self._is_rough(valve, outlet.peak_pocket):
                log.notes.warnings.append(
                    say(
                        "The air pocket at {valve} reaches {peak_pocket:.4g m3}. The model keeps it at the valve, "
                        "but one that large would move the liquid's surface well away, so the results are rough.",
                        valve=valve.name,
                        peak_pocket=outlet.peak_pocket,
                    )
                )
        peaks = [outlet.peak_pocket for outlet in self._valves.values()]
        by_valve = along(
            "air_valve",
            air_valve=names([valve.name for valve in self._valves]),
            air_peak_volume=peaks,
            air_pipe_volume=list(self._pipe_volumes.values()),
        )
        return by_valve | over_time("air_valve", air_volume=columns[self._columns])

    def _is_rough(self, valve: AirValve, pocket: float) -> bool:
        for pipe in self.network.pipes:
            for node, end, direction in ((pipe.start, 0, 1), (pipe.end, -1, -1)):
                length = pocket / pipe.friction.area[end]
                fall = pipe.elevation[end] - pipe.elevation_at(np.array(pipe.bounds[end] + direction * length))
                if node == valve.node and (fall > _DEEPEST_POCKET or length > _LONGEST_POCKET * np.ptp(pipe.bounds)):
                    return True
        return False
