"""The forces on straight legs."""

import numpy as np

from oleoduc._engine.curve import Curve
from oleoduc._engine.force import LegForce, Span
from oleoduc.case.schema.legs import Leg
from oleoduc.messages import say
from oleoduc.physics import curve
from oleoduc.results.variables import Variables, along, names, over_time
from oleoduc.steady.newton import NO_FLOW
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Standing
from oleoduc.transient.future import Future
from oleoduc.transient.legs import crossing_of, pipes_of
from oleoduc.transient.log import Log

_SPEEDS = np.geomspace(1e-3, 100, 300)  # m/s, at which the friction is tabulated


class Legs(Family):
    kinds = (Leg.kind,)

    def add(self) -> None:
        self._legs = self.assembly.plan.case.legs
        self._forces = [
            LegForce([self._span(index) for index in pipes_of(leg, self.network)]) for leg in self._legs.values()
        ]
        self.assembly.controls += self._forces
        self._columns = [self.assembly.recorder.watch(force.force_signal()) for force in self._forces]

    def _span(self, index: int) -> Span:
        assembly, pipe, steady = self.assembly, self.network.pipes[index], self.state.gradients[index].flow
        friction, lengths = pipe.friction, np.diff(pipe.bounds)
        if assembly.plan.scenario.friction == "steady":
            friction = friction.frozen(steady if abs(steady) > NO_FLOW else friction.area)
        area = float(lengths.sum() / (lengths / friction.area).sum())
        flows = np.r_[-area * _SPEEDS[::-1], 0, area * _SPEEDS]
        loss = curve.Curve.linear(flows, [flow * (lengths * friction.resistance(flow)).sum() for flow in flows])
        pressures = (assembly.junctions[node].pressure_signal() for node in (pipe.start, pipe.end))
        short = assembly.short_pipes.get(index)
        ends = (assembly.pipes[index].flow_signal(end) if short is None else short.flow_signal() for end in (0, 1))
        return Span(*pressures, *ends, Curve(loss), area * float(friction.swell.mean()))  # the bore's true area

    def stand(self, standing: Standing) -> None:
        """They move nothing."""

    def doubts(self, future: Future) -> tuple[()]:
        """A force comes from a front, and whatever may yet make one has its own doubt."""
        return ()

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        legs = self._legs.values()
        if not legs:
            return {}
        if self.assembly.recorder.stride > 1:
            log.notes.warnings.append(
                say("The series of forces skip steps, but keep their peaks. For a stress program, shorten duration.")
            )
        return over_time("leg", leg_force=columns[self._columns]) | along(
            "leg",
            leg=names(list(self._legs)),
            leg_line=names([leg.line for leg in legs]),
            leg_start=[leg.start for leg in legs],
            leg_end=[leg.end for leg in legs],
            leg_peak_force=[force.peak for force in self._forces],
            leg_force_bound=[force.bound for force in self._forces],
            leg_peak_time=[force.peak_time for force in self._forces],
            leg_max_force=[leg.max_force or np.nan for leg in legs],
            leg_crossing_time=[crossing_of(leg, self.network) for leg in legs],
        )
