"""The highest and lowest pressure at every point of the real pipe, from those at the grid's nodes."""

from dataclasses import dataclass

import numpy as np

from oleoduc._engine.junction import Junction
from oleoduc.network.model import Fitting
from oleoduc.physics.constants import Floats
from oleoduc.results.variables import Variables, along
from oleoduc.steady.points import Points
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.probes import straightened

_UNMOVED = 0.02  # Pa: twice the headroom that the engine keeps around its extremes


@dataclass(frozen=True)
class _Extremes:
    high: Floats
    high_time: Floats
    low: Floats
    low_time: Floats


def envelope_variables(assembly: Assembly, points: Points) -> Variables:
    network = assembly.network
    steady = points["steady_pressure"]
    rise, rise_time, fall, fall_time = (np.empty(len(steady)) for _ in range(4))
    for item, span in zip(network.layout, points.spans, strict=True):
        if isinstance(item, Fitting):
            at = _of_junctions([assembly.junctions[item.node]])
            start = assembly.state.pressure[item.node]
            rise[span], fall[span] = at.high - start, at.low - start
            rise_time[span], fall_time[span] = at.high_time, at.low_time
            continue
        pipe, grid, x = network.pipes[item], assembly.grids[item], points["chainage"][span]
        at = (
            _of_junctions([assembly.junctions[n] for n in (pipe.start, pipe.end)])
            if grid.lumped
            else _of_pipe(assembly, item)
        )
        # Interpolating the change, not the pressure, keeps all that the steady gradient knows of the real pipe.
        rise[span] = _between_nodes(x, grid.chainage, at.high - grid.pressure)
        fall[span] = _between_nodes(x, grid.chainage, grid.pressure - at.low)
        fall[span] *= -1
        if grid.slack_loss.any():
            bend = assembly.state.gradients[item].slack_loss_at(x) - np.interp(x, grid.chainage, grid.slack_loss)
            rise[span] = straightened(rise[span], bend)
        nearest = np.searchsorted((grid.chainage[:-1] + grid.chainage[1:]) / 2, x)
        np.take(at.high_time, nearest, out=rise_time[span], mode="clip")
        np.take(at.low_time, nearest, out=fall_time[span], mode="clip")
        for node, chainage in grid.summits.items():
            for point in range(*(span.start + np.searchsorted(x, [chainage - 1e-6, chainage + 1e-6]))):
                rise[point] = max(rise[point], at.high[node] - grid.pressure[node])
                fall[point] = min(fall[point], at.low[node] - grid.pressure[node])
                fall_time[point] = at.low_time[node]

    rise[rise < _UNMOVED] = fall[fall > -_UNMOVED] = 0
    highest, lowest = np.add(rise, steady, out=rise), np.add(fall, steady, out=fall)
    if assembly.plan.scenario.cavitation != "none":
        # A point between two nodes boils like any other. The vapour check reports it.
        np.maximum(lowest, network.fill.liquid_at(points.places).vapour_pressure, out=lowest)
    return along(
        "point", max_pressure=highest, max_pressure_time=rise_time, min_pressure=lowest, min_pressure_time=fall_time
    )


def _between_nodes(x: Floats, nodes: Floats, swing: Floats) -> Floats:
    """A sharp front keeps its height right up to a tank, so an end reach follows the trend of the next one."""
    values = np.interp(x, nodes, swing)
    for end, near, far in ((0, 1, 2), (-1, -2, -3)) if len(nodes) > 2 else ():
        lower, upper = sorted(nodes[[end, near]])
        inside = slice(np.searchsorted(x, lower, side="right"), np.searchsorted(x, upper))
        trend = swing[near] + (swing[near] - swing[far]) * (x[inside] - nodes[near]) / (nodes[near] - nodes[far])
        values[inside] = np.maximum(values[inside], np.minimum(trend, swing[near]))
    return values


def _of_pipe(assembly: Assembly, index: int) -> _Extremes:
    pipe = assembly.pipes[index]
    high, high_time, low, low_time, cells = pipe.envelopes()
    if pipe.cavitated:
        earlier = (cells["peak_volume"] > 0) & (cells["high_before"] >= high)
        high = np.where(earlier, cells["high_before"], high)
        high_time = np.where(earlier, cells["high_before_time"], high_time)
    return _Extremes(high, high_time, low, low_time)


def highest_at(junction: Junction) -> tuple[float, float]:
    """Its highest pressure and the time of that, before or after any cavity."""
    log = junction.log
    if log["peak_volume"] > 0 and log["high_before"] >= junction.high:
        return log["high_before"], log["high_before_time"]
    return junction.high, junction.high_time


def _of_junctions(junctions: list[Junction]) -> _Extremes:
    return _Extremes(*np.array([(*highest_at(junction), junction.low, junction.low_time) for junction in junctions]).T)
