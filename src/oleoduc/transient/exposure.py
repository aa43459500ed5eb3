"""What the gauges tell of each point: its time above the MAOP, where it settles, and what the step may hide."""

import numpy as np

from oleoduc.network.model import Fitting
from oleoduc.physics.constants import Floats
from oleoduc.results.variables import Variables, along
from oleoduc.steady.points import Points
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.future import Future
from oleoduc.transient.gauges import Gauges
from oleoduc.transient.time_step import MARKED_CHANGE


def exposure_variables(
    assembly: Assembly, gauges: Gauges, points: Points, highest: Floats, future: Future | None
) -> Variables:
    network, count = assembly.network, len(highest)
    # Zeros that are never written take no memory.
    time_above, excursions, unresolved = np.zeros(count), np.zeros(count, np.int32), np.zeros(count)
    settled = np.broadcast_to(np.nan, count) if future is None else np.empty(count)
    for item, span in zip(network.layout, points.spans, strict=True):
        x = points["chainage"][span]
        numbers, at = (gauges.junctions[[item.node]], x) if isinstance(item, Fitting) else gauges.along(item)
        # The gauges stand at the weakest points, so the greater count of its two neighbours errs on the safe side.
        above = np.flatnonzero(highest[span] > points["maop"][span])
        beside = numbers[
            np.clip([np.searchsorted(at, x[above], "right") - 1, np.searchsorted(at, x[above])], 0, len(at) - 1)
        ]
        time_above[span][above] = gauges.all["steps_above"][beside].max(axis=0, initial=1) * assembly.time_step
        excursions[span][above] = gauges.all["excursions"][beside].max(axis=0, initial=1)
        if future is not None:
            settled[span] = _between_gauges(assembly, item, x, at, future.latest.mean[numbers])
        if not isinstance(item, Fitting):
            for start, end, pressure in _hidden_surges(assembly, gauges, item):
                unresolved[span][(x >= start) & (x <= end)] = pressure
    if future is not None:
        settled -= network.fill.datum(points.places)
        np.clip(settled, network.fill.liquid_at(points.places).vapour_pressure, highest, out=settled)
    return along(
        "point",
        time_above_maop=time_above,
        excursions_above_maop=excursions,
        settled_pressure=settled,
        unresolved_pressure=unresolved,
    )


def _between_gauges(assembly: Assembly, item: int | Fitting, x: Floats, at: Floats, pressure: Floats) -> Floats:
    """In proportion to friction, which is exact for a full pipe in steady flow or at rest."""
    if isinstance(item, Fitting):
        return pressure
    pipe = assembly.network.pipes[item]
    flow = float(pipe.friction.area.min())
    both = np.concatenate([x, at])
    loss = pipe.loss_to(both, flow) + 1e-6 * both
    between = np.interp(loss[: len(x)], loss[len(x) :], pressure)
    return between - pipe.lean_to(x) if pipe.lean and item in assembly.pipes else between


def _hidden_surges(assembly: Assembly, gauges: Gauges, index: int) -> list[tuple[float, float, float]]:
    """The start and end of each stretch that a wave crosses within a step, and the surge that it may have unseen.

    The greatest change of flow in one step may really be instant. It would then raise Joukowsky's surge in that
    stretch, of which the grid has seen only the change of pressure in one step.
    """
    pipe, grid = assembly.network.pipes[index], assembly.grids[index]
    seen = gauges.all["jump"][gauges.junctions[[pipe.start, pipe.end]]].max()
    impedance = pipe.friction.density * pipe.wave_speed / pipe.friction.area
    if grid.lumped:
        surge = impedance.max() * gauges.all["jump"][assembly.gauge_of[assembly.short_pipes[index]]] - seen
        return [(pipe.bounds[0], pipe.bounds[-1], surge)] * bool(surge > 0)
    starts, ends = pipe.bounds[:-1], pipe.bounds[1:]
    reach = (np.searchsorted(grid.chainage, (starts + ends) / 2) - 1).clip(0, grid.reaches - 1)
    excess = impedance / grid.segments["impedance"][np.searchsorted(grid.segment_ends, reach, "right")] - 1
    lost = np.flatnonzero((excess > MARKED_CHANGE) & ((ends - starts) / pipe.wave_speed < grid.time_step))
    return [(starts[piece], ends[piece], seen * excess[piece]) for piece in lost]
