"""Driving the engine's loop: pauses for progress and Ctrl-C, threads, and failures in the user's words."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from oleoduc._engine.loop import STEPS_IN_BLOCK, Loop
from oleoduc._engine.site import Outcome
from oleoduc.errors import SolverError
from oleoduc.physics.constants import Indices
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.frames import Frames
from oleoduc.transient.time_step import UPDATES_IN_SITE

_UPDATES_BETWEEN_PAUSES = 2e7
_UPDATES_IN_CAVITY = 50  # a node that boils costs about as much as this many
_FEWEST_SHARED_REACHES = 100_000  # below this, threads would spend their time waiting for each other


class Engine:
    def __init__(self, assembly: Assembly, frames: Frames, reaches: int, threads: int, place: str) -> None:
        self._assembly, self._frames, self._place = assembly, frames, place
        self._threads = threads if reaches >= _FEWEST_SHARED_REACHES else 1
        self._loop = Loop(
            list(assembly.pipes.values()), assembly.sites, assembly.controls, assembly.recorder, assembly.time_step
        )
        self.updates_in_step = reaches + UPDATES_IN_SITE * len(assembly.sites)
        self.updates = 0.0  # the work done so far, in plain nodes

    @property
    def step(self) -> int:
        return self._loop.step

    def run_to(self, last: int, frames: Indices, pause: Callable[[], object]) -> None:
        """It takes those of `frames` that fall on the way."""
        loop, first = self._loop, self._loop.step
        chunk = STEPS_IN_BLOCK * math.ceil(_UPDATES_BETWEEN_PAUSES / (STEPS_IN_BLOCK * self.updates_in_step))
        due = frames[(frames > loop.step) & (frames <= last)].tolist()
        with ThreadPoolExecutor(self._threads) as pool:
            for number, step in enumerate([*due, last]):
                while loop.step < step:
                    if self._threads > 1:
                        outcome = loop.run_block_on(pool, self._threads, step)
                    else:
                        outcome = loop.run_to(min(loop.step + chunk, step))
                    if outcome != Outcome.SOLVED:
                        raise _failure(self._assembly, loop, outcome, self._place)
                    pause()
                if number < len(due):
                    self._frames.take(step)
        boiling = sum(pipe.open_nodes for pipe in self._assembly.pipes.values())
        self.updates += (last - first) * (self.updates_in_step + _UPDATES_IN_CAVITY * boiling)


def _failure(assembly: Assembly, loop: Loop, outcome: Outcome, place: str) -> SolverError:
    culprit = assembly.unknowns[loop.failed_site][assembly.sites[loop.failed_site].culprit]
    when = f"{place}: at {loop.step * assembly.time_step:.6g} s"
    if outcome == Outcome.RUNAWAY:
        return SolverError(
            f"{when} the pressure at {culprit} passes 10,000 bar, as a flow is imposed where it cannot pass; "
            "impose a pressure there instead, or add a relief valve"
        )
    return SolverError(f"{when} {culprit} has no solution; check its data, or try a smaller time_step")
