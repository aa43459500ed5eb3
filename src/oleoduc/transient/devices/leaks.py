"""Leaks. A rupture is one on each side of a joint that shuts as they open."""

import numpy as np

from oleoduc._engine.leak import Leak as Hole
from oleoduc._engine.vent import Vent
from oleoduc.messages import say
from oleoduc.network.attached import Leak
from oleoduc.network.in_line import JOINT
from oleoduc.physics.constants import GRAVITY
from oleoduc.results.variables import Variables, along, names, over_time
from oleoduc.transient.air import BUBBLE_RISE
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log
from oleoduc.transient.resolution import leaks_to_air

_LEVEL = 1e-4  # a slope


class Leaks(Family):
    kinds = (Leak.device_kind,)

    def add(self) -> None:
        self._holes = {}
        self._covering: dict[Leak, float] = {}  # the pressure under which air enters
        for leak in self.network.all(Leak):
            hole = Hole(leak.capacity, self._outside(leak))
            self.assembly.add_outlet(hole, leak.node)
            self.assembly.offer("leak", leak.name, hole.opening)
            self._holes[leak] = hole
        for leak in leaks_to_air(self.network, self.assembly.plan):
            self._open_to_air(leak)
        for valve in self.network.valves:
            if valve.name.removesuffix(JOINT) in self.assembly.plan.case.leaks and valve.name.endswith(JOINT):
                self.assembly.offer("leak", valve.name.removesuffix(JOINT), self.assembly.actuators[valve], -1, 1)
        self._columns = [self.assembly.recorder.watch(hole.flow_signal()) for hole in self._holes.values()]

    def _open_to_air(self, leak: Leak) -> None:
        liquid = self.network.fill.liquid_at(leak.place)
        area = leak.capacity * liquid.swell * np.sqrt(liquid.density / 2)  # times its discharge coefficient
        diameter, vent = np.sqrt(4 * area / np.pi), Vent(leak.node, area, area, liquid.temperature, liquid.atmosphere)
        self._covering[leak] = covering = liquid.weight * diameter
        vent.share_hole(self._holes[leak], BUBBLE_RISE * area * np.sqrt(GRAVITY * diameter), covering)
        self.assembly.vents.append((leak.name, vent))

    def stand(self, standing: Standing) -> None:
        for leak, hole in self._holes.items():
            standing.sinks.append((leak.node, hole, self._outside(leak)))

    def doubts(self, future: Future) -> tuple[()]:
        return ()

    def _outside(self, leak: Leak) -> float:
        return leak.back_pressure + self.network.fill.datum(leak.place)

    def _meets_level_pipe(self, leak: Leak) -> bool:
        """Whether its line has any that is high enough to drain to it."""
        for pipe in (pipe for pipe in self.network.pipes if pipe.line == leak.place.line):
            is_level = abs(np.diff(pipe.elevation)) < _LEVEL * np.diff(pipe.chainage)
            if (pipe.elevation[1:][is_level] > leak.place.elevation - pipe.friction.bore.max()).any():
                return True
        return False

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        leaks = list(dict.fromkeys(leak.name for leak in self._holes))
        flows, volumes = np.zeros((len(leaks), len(columns.steps))), np.zeros(len(leaks))
        sucking, slumping = set(), set()
        for (leak, hole), column in zip(self._holes.items(), self._columns, strict=True):
            flows[leaks.index(leak.name)] += columns[column]
            volumes[leaks.index(leak.name)] += hole.volume
            lowest = self.assembly.junctions[leak.node].low - self.network.fill.datum(leak.place)
            if hole.volume > 0 and lowest < leak.back_pressure != 0:
                sucking.add(leak.name)
            is_uncovered = lowest < self._covering.get(leak, -np.inf)
            if hole.volume > 0 and is_uncovered and self._meets_level_pipe(leak):
                slumping.add(leak.name)
        for name, flow in zip(leaks, flows, strict=True):
            if flow[-1] > 1e-3 * flow.max():
                log.notes.warnings.append(
                    say(
                        "Leak {name} still spills {flow:.1f m3/h} when the run ends, so its volume is not final.",
                        name=name,
                        flow=flow[-1],
                    )
                )
            if name in sucking:
                log.notes.warnings.append(
                    say(
                        "Leak {name} falls below its back_pressure. Nothing enters by it, so more may drain.",
                        name=name,
                    )
                )
            if name in sucking | slumping:
                log.notes.doubts.append(
                    say(
                        "More may drain from leak {name} than the model shows, so the state that the line ends in is "
                        "not known. `oleoduc spill` gives the volume.",
                        name=name,
                    )
                )
            if name in slumping:
                log.notes.warnings.append(
                    say(
                        "Level pipe does not empty under its own weight in this model, so more may drain from leak "
                        "{name}. `oleoduc spill` counts that pipe.",
                        name=name,
                    )
                )
        return along("leak", leak=names(leaks), spilled_volume=volumes) | over_time("leak", leak_flow=flows)
