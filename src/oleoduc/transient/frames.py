"""Frames: the pressure along the lines at some two hundred times, to play the wave."""

import math

import numpy as np

from oleoduc._engine.loop import STEPS_IN_BLOCK
from oleoduc.network.model import Fitting
from oleoduc.physics.constants import Indices
from oleoduc.results.variables import Variables, along
from oleoduc.steady.points import Points
from oleoduc.transient.assembly import Assembly

_FRAMES = 100  # over the whole run, and as many again over the wave's first two round trips
_PLACES = 400


class Frames:
    def __init__(self, assembly: Assembly, travel: float) -> None:
        """`travel` is the time that a wave takes through all the pipes."""
        self._assembly, self._travel = assembly, travel
        reaches = sum(pipe.reaches for pipe in assembly.pipes.values())
        self._nodes: dict[int, tuple[Indices, slice]] = {}
        count = 0
        for index, pipe in assembly.pipes.items():
            gaps = min(math.ceil(_PLACES * pipe.reaches / reaches), pipe.reaches)
            nodes = np.linspace(0, pipe.reaches, gaps + 1).round().astype(np.intp)
            self._nodes[index] = nodes, slice(count, count := count + len(nodes))
        self._count = count
        self._taken = {0: np.empty(count)}  # by step

    def wanted(self, steps: int) -> Indices:
        """The steps of the frames of a run that long."""
        time_step, scheduled = self._assembly.time_step, self._assembly.plan.scheduled
        first = min((action.moves[0].time for action in scheduled), default=0) / time_step
        early = _spread(first, min(first + 4 * self._travel / time_step, steps))
        return np.unique(np.r_[0, early, _spread(0, steps), steps].clip(max=steps))

    def take(self, step: int) -> None:
        """It replaces any later ones, which come from steps that were then taken again."""
        while next(reversed(self._taken)) > step:
            self._taken.popitem()
        row = self._taken[step] = np.empty(self._count)
        for index, (nodes, span) in self._nodes.items():
            self._assembly.pipes[index].sample(nodes, row[span])

    def variables(self, points: Points, envelopes: Variables, steps: int) -> Variables:
        """A run that was carried on has more frames than it wants, and shows the nearest."""
        assembly, taken = self._assembly, np.array(list(self._taken))
        kept = np.unique(taken[abs(taken - self.wanted(steps)[:, None]).argmin(axis=1)])
        shown, start = np.empty(self._count, np.int32), self._taken[0]
        for item, along_pipe in zip(assembly.network.layout, points.spans, strict=True):
            if not isinstance(item, Fitting) and item in self._nodes:
                (nodes, span), grid = self._nodes[item], assembly.grids[item]
                x = points["chainage"][along_pipe]
                shown[span] = along_pipe.start + np.searchsorted((x[:-1] + x[1:]) / 2, grid.chainage[nodes])
                start[span] = grid.pressure[nodes]
        pressure = np.array([self._taken[step] for step in kept.tolist()]) + (points["steady_pressure"][shown] - start)
        pressure.clip(envelopes["min_pressure"][1][shown], envelopes["max_pressure"][1][shown], out=pressure)
        return {
            **along("frame", frame_time=kept * assembly.time_step),
            **along("frame_place", frame_point=shown),
            "frame_pressure": (("frame", "frame_place"), pressure.astype(np.float32)),
        }


def _spread(first: float, last: float) -> Indices:
    """Where they are far apart, they fall at the ends of the engine's blocks, so that none is cut short."""
    grain = STEPS_IN_BLOCK if last - first >= STEPS_IN_BLOCK * _FRAMES else 1
    return (np.linspace(first, last, _FRAMES + 1) / grain).round().astype(np.intp) * grain
