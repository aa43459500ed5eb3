"""What a step may hide, which a run at half of it would hide as well."""

import math

import numpy as np
import xarray as xr

from oleoduc._engine.relief import Relief
from oleoduc.results.reading import values
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.gauges import Gauges

_STEPS_IN_OPENING = 4  # of a relief valve: with as many, halving the step shows its error
_STEPS_IN_INLET = 4  # a valve on a shorter pipe may chatter unseen


class Unresolved:
    """Of the run so far."""

    def __init__(self, assembly: Assembly, gauges: Gauges, usual_step: float) -> None:
        self._assembly, self._gauges, self._usual_step = assembly, gauges, usual_step

    def front(self, result: xr.Dataset) -> float:
        """The steepest that a collapse or chatter sent, in one step. It may double at a shut end."""
        gauges, chatters = self._gauges, values(result, "relief_chatters")
        jumps, beside = gauges.all["jump"], np.zeros(len(gauges.all), bool)
        sources = [
            *zip(
                values(result, "cavity_line"), values(result, "cavity_start"), values(result, "cavity_end"), strict=True
            ),
            *zip(*(values(result, f"relief_{key}")[chatters] for key in ("line", "chainage", "chainage")), strict=True),
        ]
        for line, start, end in sources:
            on_line, x = gauges.line == line, gauges.chainage
            before, after = x[on_line & (x < start)].max(initial=-np.inf), x[on_line & (x > end)].min(initial=np.inf)
            beside |= on_line & (x >= before) & (x <= after)
        return float(min(jumps[gauges.pressures].max(), 2 * jumps[beside].max(initial=0)))

    def pulse(self) -> float:
        """The most that may pass a relief valve before it has opened. Infinite where it may chatter unseen.

        The greatest change of its flow in one step may really come at once, with Joukowsky's surge.
        """
        assembly, step, most = self._assembly, self._assembly.time_step, 0.0
        valves = [device for device in assembly.gauge_of if isinstance(device, Relief)]
        upset = assembly.plan.scheduled[0].target if len(assembly.plan.scheduled) == 1 else None
        for relief, valve in zip(assembly.network.reliefs, valves, strict=True):
            if valve.peak_lift == 0 or (relief.name == upset and not valve.has_lifted_itself):
                continue
            grids = [
                grid
                for pipe, grid in zip(assembly.network.pipes, assembly.grids, strict=True)
                if relief.node in (pipe.start, pipe.end)
            ] or assembly.grids
            on_stub = all(grid.reaches < _STEPS_IN_INLET for grid in grids)
            is_fine = step <= min(self._usual_step, relief.opening_time / _STEPS_IN_OPENING or math.inf) * 1.001
            if (relief.pops or relief.sense is not None or on_stub) and not is_fine:
                return math.inf
            if step > relief.opening_time / _STEPS_IN_OPENING > 0:
                impedance = max(grid.segments["impedance"].max() for grid in grids)
                most = max(most, impedance * self._gauges.all["jump"][assembly.gauge_of[valve]])
        return most
