"""What a step may hide, which a run at half of it would hide as well."""

import math

import numpy as np
import xarray as xr

from oleoduc._engine.relief import Relief
from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.network import attached
from oleoduc.network.model import Pipe
from oleoduc.physics.constants import Floats
from oleoduc.results.reading import values
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.gauges import Gauges
from oleoduc.transient.grid import PipeGrid, travel_times
from oleoduc.transient.time_step import MARKED_CHANGE

_STEPS_IN_OPENING = 4  # of a relief valve: with as many, halving the step shows its error
_ANY = 1e8  # Pa
_STEPS_IN_RESOLVED_PIPE = 10
_TRANSITS_IN_SLOW_MOVE = 1000
_SLIGHT_DROP = 0.2e5  # Pa
_STEPS_IN_INLET = 4  # a valve on a shorter pipe may chatter unseen


class Unresolved:
    """Of the run so far."""

    def __init__(self, assembly: Assembly, gauges: Gauges, usual_step: float) -> None:
        self._assembly, self._gauges, self._usual_step = assembly, gauges, usual_step

    def front(self, result: xr.Dataset) -> float:
        """The steepest that a collapse or chatter sent, in one step. It may double at a shut end."""
        gauges, chatters = self._gauges, values(result, "relief_chatters")
        jumps, beside = gauges.all["jump"], np.zeros(len(gauges.all), bool)
        places = "line", "chainage", "chainage"
        sources = [*zip(*(values(result, f"cavity_{key}") for key in ("line", "start", "end")), strict=True)]
        sources += zip(*(values(result, f"relief_{key}")[chatters] for key in places), strict=True)
        for line, start, end in sources:
            on_line, x = gauges.line == line, gauges.chainage
            before, after = x[on_line & (x < start)].max(initial=-np.inf), x[on_line & (x > end)].min(initial=np.inf)
            beside |= on_line & (x >= before) & (x <= after)
        return float(min(jumps[gauges.pressures].max(), 2 * jumps[beside].max(initial=0)))

    def pulse(self) -> float:
        """The most that may pass a relief valve before it has opened. Any height, where it may chatter unseen.

        The greatest change of its flow in one step may really come at once, with Joukowsky's surge.
        """
        assembly, step, most = self._assembly, self._assembly.time_step, 0.0
        valves = [device for device in assembly.gauge_of if isinstance(device, Relief)]
        upset = assembly.plan.scheduled[0].target if len(assembly.plan.scheduled) == 1 else None
        for relief, valve in zip(assembly.network.reliefs, valves, strict=True):
            if valve.peak_lift == 0 or (relief.name == upset and not valve.has_lifted_itself):
                continue
            impedance, on_stub = self._inlet_of(relief)
            is_fine = step <= min(self._usual_step, relief.opening_time / _STEPS_IN_OPENING or math.inf) * 1.001
            if (relief.pops or relief.sense is not None or on_stub) and not is_fine:
                return _ANY
            if step > relief.opening_time / _STEPS_IN_OPENING > 0:
                most = max(most, impedance * self._gauges.all["jump"][assembly.gauge_of[valve]])
        return most

    def lasting_pulse(self, coarser: "Unresolved") -> float:
        pulse = self.pulse()
        return pulse * _suddenness(pulse, coarser.pulse())

    def ringing(self, result: xr.Dataset, coarser: "Unresolved") -> Floats:
        """By point of `result`: how far a short pipe may ring, up or down, between the few nodes that it has.

        It answers to the change of pressure at its ends within one round trip, which is the whole of a sudden one.
        """
        line, chainage = values(result, "line"), values(result, "chainage")
        swing, step = np.zeros(len(chainage)), self._assembly.time_step
        for pipe, grid in zip(self._assembly.network.pipes, self._assembly.grids, strict=True):
            steps = travel_times(pipe)[-1] / step
            if steps < _STEPS_IN_RESOLVED_PIPE and not self._extends_a_trunk(pipe, grid):
                jump, before = (each._jump_at(pipe) for each in (self, coarser))
                share = max(min(2 * steps, 1), _suddenness(jump, before)) * min(2 / grid.reaches, 1)
                ends = pipe.bounds[[0, -1]]
                # A device at either end has a point on each side, at one chainage.
                start, end = (np.flatnonzero((line == pipe.line) & (abs(chainage - x) <= SAME_PLACE)) for x in ends)
                on_it = slice(start[-1], end[0] + 1) if end[0] > start[-1] else start
                swing[on_it] = np.maximum(swing[on_it], share * jump)
        return swing

    def _extends_a_trunk(self, pipe: Pipe, grid: PipeGrid) -> bool:
        """Through a valve that is wide open, and moves slowly if at all. Its waves then leave it, so it cannot ring."""
        assembly, ends = self._assembly, {pipe.start, pipe.end}
        slow = max(_STEPS_IN_RESOLVED_PIPE * assembly.time_step, _TRANSITS_IN_SLOW_MOVE * travel_times(pipe)[-1])
        quick = {each.target for each in assembly.plan.actions if each.kind == "valve" and each.lasts < slow}
        beyond: set[int] = set()
        for valve in assembly.network.valves:
            drop = abs(assembly.state.pressure[valve.start] - assembly.state.pressure[valve.end])
            is_open = valve.setting == 1 and valve.control is None and drop < _SLIGHT_DROP
            if is_open and valve.name not in quick and ends & {valve.start, valve.end}:
                beyond |= {valve.start, valve.end} - ends
        impedance = grid.segments["impedance"].max()
        return any(
            beyond & {other.start, other.end}
            and its.reaches >= _STEPS_IN_RESOLVED_PIPE
            and abs(its.segments["impedance"][0 if other.start in beyond else -1] / impedance - 1) <= MARKED_CHANGE
            for other, its in zip(assembly.network.pipes, assembly.grids, strict=True)
        )

    def _jump_at(self, pipe: Pipe) -> float:
        return float(self._gauges.all["jump"][self._gauges.junctions[[pipe.start, pipe.end]]].max())

    def _inlet_of(self, relief: attached.Relief) -> tuple[float, bool]:
        """The impedance that it draws on, and whether that is of a short branch or spool, which reflects its waves."""
        pipes = list(zip(self._assembly.network.pipes, self._assembly.grids, strict=True))
        beside = [grid for pipe, grid in pipes if relief.node in (pipe.start, pipe.end)] or self._assembly.grids
        impedance = max(grid.segments["impedance"].max() for grid in beside)
        trunk = [grid for pipe, grid in pipes if pipe.line == relief.place.line and grid.reaches >= _STEPS_IN_INLET]
        is_like_trunk = any(impedance <= (1 + MARKED_CHANGE) * grid.segments["impedance"].max() for grid in trunk)
        return impedance, not is_like_trunk


def _suddenness(jump: float, at_twice_the_step: float) -> float:
    """From 0 to 1. A change that is spread over several steps halves with the step, and a sudden one does not."""
    return float(np.clip(4 * jump / max(at_twice_the_step, 1) - 2, 0, 1))
