"""Driving the engine's loop: its legs, pauses for progress and Ctrl-C, threads, and failures in the user's words."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from oleoduc._engine.loop import STEPS_IN_BLOCK, Loop
from oleoduc._engine.relief import PilotRelief, Relief
from oleoduc._engine.site import Outcome
from oleoduc.errors import SolverError
from oleoduc.messages import Message, at, say
from oleoduc.physics.constants import Indices
from oleoduc.transient.adaptation import Adaptation
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.devices.family import Family
from oleoduc.transient.frames import Frames
from oleoduc.transient.quiet import MOST_RIPPLE, QuietPhase, shortest_step
from oleoduc.transient.resolution import Resolution

_RUNAWAY = 1e9  # Pa, at which site.pyx gives up
_UPDATES_BETWEEN_PAUSES = 2e7
# A leg is the run between two snapshots, and is long enough to make one cheap.
_UPDATES_IN_LEG, _LEG_BY_POSITION = 6e6, 200
_UPDATES_IN_CAVITY = 50  # a node that boils costs about as much as this many
_RELIEF_DRIFT = 0.2  # of its flow
_FEWEST_SHARED_REACHES = 100_000  # below this, threads would spend their time waiting for each other


class Engine:
    def __init__(
        self,
        assembly: Assembly,
        resolution: Resolution,
        adaptation: Adaptation,
        frames: Frames,
        families: Sequence[Family],
        threads: int,
        place: Message,
    ) -> None:
        self._assembly, self._adaptation, self._frames, self._families = assembly, adaptation, frames, families
        self._resolution, self._threads, self._place = resolution, threads, place
        self._loop = Loop(
            list(assembly.pipes.values()), assembly.sites, assembly.controls, assembly.recorder, assembly.time_step
        )
        self.updates = 0.0  # the work done so far, in plain nodes
        self._reliefs = [device for device in assembly.gauge_of if isinstance(device, Relief)]
        self._reliefs_as_seen, self._was_quiet = self._relief_states(), False
        self._quiet: QuietPhase | None = None

    @property
    def step(self) -> int:
        return self._loop.step

    @property
    def is_implicit(self) -> bool:
        return self._quiet is not None

    def try_implicit(self, since: int, ripple: Callable[[int], float]) -> None:
        """Take implicit steps from now on, if the line has been quiet since that step and they would save work."""
        assembly, adaptation, loop = self._assembly, self._adaptation, self._loop
        if self._quiet or not self._resolution.may_grow or assembly.gas or not assembly.pipes:
            return
        origin = math.ceil(self._busy_until / assembly.time_step)
        work = adaptation.updates_in_step + self._updates_in_cavities
        shortest = shortest_step(assembly, adaptation.reaches, work, loop.stride, self.step - origin)
        if shortest and origin <= since and self._reliefs_are_steady() and (seen := ripple(since)) <= MOST_RIPPLE:
            until = min(family.next_move(self.step * assembly.time_step) for family in self._families)
            phase = QuietPhase(assembly, self._resolution, loop, shortest, origin, until / assembly.time_step)
            self._quiet = phase if seen <= phase.allowed_ripple else None

    def run_to(self, last: int, frames: Indices, pause: Callable[[], object]) -> None:
        """It takes those of `frames` that fall on the way, or the first steps after them.

        It returns early if implicit steps have to give way to the waves.
        """
        loop, adaptation, first = self._loop, self._adaptation, self.step
        if (phase := self._quiet) and adaptation.longest_step == math.inf:
            self.updates += phase.run_to(last, frames, self._frames.take, self._reliefs_are_steady)
            adaptation.longest_stride = max(adaptation.longest_stride, phase.longest)
            pause()
            self._quiet = None if phase.is_over else phase
            if loop.step > first:
                return
        self._quiet = None
        with ThreadPoolExecutor(self._threads) as pool:
            while loop.step < last:
                start, end = loop.step, min(last, loop.step + self._leg() - loop.step % self._leg())
                if loop.stride == 1:
                    self._reliefs_as_seen = self._relief_states()
                ends_leg = start > 0 and start % (STEPS_IN_BLOCK * loop.stride) == 0
                adaptation.begin(loop, self.updates, last - start, self._was_quiet if ends_leg else None)
                while True:
                    outcome = self._run_leg(end - end % loop.stride, frames, pool, pause)
                    if outcome != Outcome.SOLVED and not adaptation.can_go_closer:
                        raise _failure(self._assembly, loop, outcome, self._place)
                    self._was_quiet = outcome == Outcome.SOLVED and self._is_quiet(start)
                    if adaptation.holds(loop, self.updates, self._was_quiet, outcome == Outcome.SOLVED):
                        break
                    end = min(end, start + self._leg())

    def _relief_states(self) -> list[tuple[int, float]]:
        return [(relief.lifts.count, relief.flow) for relief in self._reliefs]

    def _is_quiet(self, since: int) -> bool:
        """No event or switch has acted since that step, and each relief valve is much as the short step last saw it.

        A long step could hide a relief valve's chatter, so the short one has to try each new opening.
        """
        return self._reliefs_are_as_seen() and self._busy_until <= since * self._assembly.time_step

    @property
    def _busy_until(self) -> float:
        return max(family.busy_until(self.step * self._assembly.time_step) for family in self._families)

    def _reliefs_are_as_seen(self) -> bool:
        states = zip(self._relief_states(), self._reliefs_as_seen, strict=True)
        return all(now[0] == seen[0] and abs(now[1] - seen[1]) <= _RELIEF_DRIFT * seen[1] for now, seen in states)

    def _reliefs_are_steady(self) -> bool:
        """Enough for an implicit step, which a pilot would follow a whole step late."""
        return self._reliefs_are_as_seen() and not any(isinstance(it, PilotRelief) and it.flow for it in self._reliefs)

    @property
    def _updates_in_cavities(self) -> int:
        return _UPDATES_IN_CAVITY * sum(pipe.open_nodes for pipe in self._assembly.pipes.values())

    def _leg(self) -> int:
        adaptation = self._adaptation
        steps = (_UPDATES_IN_LEG + _LEG_BY_POSITION * adaptation.positions) / adaptation.updates_in_step
        return max(1 << int(steps).bit_length(), 8 * STEPS_IN_BLOCK) * self._loop.stride

    def _run_leg(self, last: int, frames: Indices, pool: Executor, pause: Callable[[], object]) -> Outcome:
        loop, first, cost = self._loop, self._loop.step, self._adaptation.updates_in_step
        threads = self._threads if self._adaptation.reaches >= _FEWEST_SHARED_REACHES else 1
        chunk = STEPS_IN_BLOCK * loop.stride * math.ceil(_UPDATES_BETWEEN_PAUSES / (STEPS_IN_BLOCK * cost))
        due = frames[np.searchsorted(frames, first, "right") : np.searchsorted(frames, last, "right")].tolist()
        outcome = Outcome.SOLVED
        for number, step in enumerate([*due, last]):
            step += -step % loop.stride
            while loop.step < step and outcome == Outcome.SOLVED and not loop.overstrained:
                if threads > 1:
                    outcome = loop.run_block_on(pool, threads, step)
                else:
                    outcome = loop.run_to(min(loop.step + chunk, step))
                pause()
            if outcome != Outcome.SOLVED or loop.overstrained:
                break
            if number < len(due):
                self._frames.take(step)
        self.updates += (loop.step - first) / loop.stride * (cost + self._updates_in_cavities)
        return outcome


def _failure(assembly: Assembly, loop: Loop, outcome: Outcome, place: Message) -> SolverError:
    culprit = assembly.unknowns[loop.failed_site][assembly.sites[loop.failed_site].culprit]
    time = loop.step * assembly.time_step
    if outcome == Outcome.RUNAWAY:
        return SolverError(
            at(
                place,
                say(
                    "at {time:.6g} s the pressure at {culprit} passes {limit:,.0f bar}, as a flow is imposed where it "
                    "cannot pass; impose a pressure there instead, or add a relief valve",
                    limit=_RUNAWAY,
                    time=time,
                    culprit=culprit,
                ),
            )
        )
    return SolverError(
        at(
            place,
            say(
                "at {time:.6g} s {culprit} has no solution; check its data, or try a smaller time_step",
                time=time,
                culprit=culprit,
            ),
        )
    )
