"""The part of a run that is taken in implicit steps, once its waves have died out. docs/theory.md gives the rules."""

import math
from collections.abc import Callable

import numpy as np

from oleoduc._engine.chain import Chain
from oleoduc._engine.implicit import STEP_IN_RUN, ImplicitLoop
from oleoduc._engine.loop import Loop
from oleoduc._engine.signals import Occurrences
from oleoduc._engine.snapshot import Snapshot, engine_objects
from oleoduc.physics.constants import BAR, Indices
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.resolution import Resolution

MOST_RIPPLE = 1.2 * BAR  # that the end of a void is taken to make, however coarse the grid
_UPDATES_IN_NODE, _UPDATES_IN_UNKNOWN = 40, 100  # of a plain node, in one iteration
_ITERATIONS = 3  # in a typical step
_FEWEST_STEPS = 8  # of the waves' own, in an implicit one


def _cost(assembly: Assembly, reaches: int) -> float:
    """Of one iteration."""
    unknowns = len(assembly.junctions) + len(assembly.links)
    return _UPDATES_IN_NODE * reaches + _UPDATES_IN_UNKNOWN * unknowns + unknowns**3 / 20


def shortest_step(assembly: Assembly, reaches: int, updates_in_step: float, stride: int, age: int) -> int | None:
    """That costs less than the waves would, in the run's own steps. None if the last event is too recent for it."""
    steps = stride * max(math.ceil(_ITERATIONS * _cost(assembly, reaches) / updates_in_step), _FEWEST_STEPS)
    return steps if steps <= STEP_IN_RUN * age else None


class QuietPhase:
    def __init__(
        self, assembly: Assembly, resolution: Resolution, loop: Loop, shortest: int, origin: int, until: float
    ) -> None:
        """From the state that `loop` has reached. `origin` is the step of the last event, and `until` of the next."""
        self._assembly, self._loop, self._until = assembly, loop, until
        air, pipes = assembly.air, assembly.network.pipes
        self._chains = [
            Chain(pipe, air.first_spot(number) if air else 0) for number, pipe in enumerate(assembly.pipes.values())
        ]
        objects = engine_objects(loop)
        smooth = [controller.handovers for controller in assembly.controllers.values()]
        self._implicit = implicit = ImplicitLoop(
            self._chains,
            [(pipes[index].start, pipes[index].end) for index in assembly.pipes],
            assembly.junctions,
            [link for link, *_ in assembly.links],
            [link[1:3] for link in assembly.links],
            list(assembly.controllers.values()),
            assembly.controls,
            air,
            [each for each in objects if isinstance(each, Occurrences) and each not in smooth],
            assembly.recorder,
            assembly.reach_near([])["impedance"],
            assembly.time_step,
        )
        self._objects = [*objects, implicit, *self._chains]
        allowed = implicit.start(loop.step, loop.stride, shortest, origin, resolution.error, resolution.jump_in_voids)
        self.allowed_ripple: float = min(allowed, MOST_RIPPLE)
        self._cost = _cost(assembly, sum(chain.reaches for chain in self._chains))
        self.is_over = False

    @property
    def longest(self) -> int:
        return self._implicit.longest

    def run_to(self, last: int, frames: Indices, take: Callable[[int], object], is_quiet: Callable[[], bool]) -> float:
        """Or to the last step before the waves are needed again, when it `is_over`. Returns the work done."""
        implicit, loop = self._implicit, self._loop
        snapshot, start, iterations = Snapshot(self._objects), loop.step, 0
        goal = int(min(last, self._until)) // loop.stride * loop.stride
        while implicit.step < goal:
            due = frames[min(np.searchsorted(frames, implicit.step, "right"), len(frames) - 1)]
            before, iterations = implicit.step, iterations - implicit.iterations
            implicit.run_to(min(due if due > before else goal, before + (goal - start) // 4 + 1, goal), goal)
            iterations += implicit.iterations
            if implicit.is_stopped:
                goal = implicit.step
                snapshot.restore()
                continue
            if before < due <= implicit.step:
                take(implicit.step)
            if not is_quiet():
                goal = implicit.step
        loop.step, self.is_over = implicit.step, implicit.step < last
        if loop.step > start:
            for chain, pipe in zip(self._chains, self._assembly.pipes.values(), strict=True):
                chain.settle()
                pipe.take_strain()
        return iterations * self._cost
