"""The reach of each pipe and the length of the step, which follow the waves.

A run goes in legs, and the engine measures the strain that the waves put on its reaches. Where that is too great, the
run goes back to the start of the leg and takes it again with closer nodes or a shorter step, so no result rests on a
leg that was overstrained. Where it is small, a longer reach or step is tried.
"""

import math
from dataclasses import replace

from oleoduc._engine.loop import Loop
from oleoduc._engine.snapshot import Snapshot, engine_objects
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.gauges import Gauges
from oleoduc.transient.layout import NO_CAVITY, Layout, Layouts, Spacing
from oleoduc.transient.resolution import MOST_SHARE, Resolution
from oleoduc.transient.spacing import NO_STRAIN, SpacedPipe, Trials, power_of_two
from oleoduc.transient.time_step import UPDATES_IN_SITE

_ADDED_INERTIA, _DISPLACEMENT = 0.002, 0.01  # of the network's inertia and length: what a long step may distort
_STRIDE_FACTOR = 8  # the most by which the step changes at once
# Work is in updates of a plain node. A small grid, or a coarse one, has nothing to gain unless its run turns out long.
_SMALL_GRID, _QUICK_RUN = 2000, 1e8
_BETWEEN_TRIALS, _TRIAL_BY_POSITION = 5e6, 300

Changes = dict[SpacedPipe, Layout]


class Adaptation:
    def __init__(self, assembly: Assembly, gauges: Gauges, resolution: Resolution) -> None:
        """It lays the steady state on each pipe's first nodes."""
        self._assembly, self._resolution = assembly, resolution
        self._in_order = bool(assembly.gas) or assembly.plan.scenario.friction == "unsteady"
        self.positions = sum(pipe.reaches for pipe in assembly.pipes.values())
        self.stride = 1  # of the run's own steps, in one that is really taken
        self.longest_step = math.inf  # s: what it may grow to
        # In the legs that held. The last is in metres, and 0 with a node at every position.
        self.most_reaches, self.longest_stride, self.longest_reach = 0, 1, 0.0
        self._strides = Trials(_BETWEEN_TRIALS + _TRIAL_BY_POSITION * self.positions, _QUICK_RUN)
        self._objects: list[object] = []
        self._start_of_leg: tuple[Snapshot, list[tuple[Spacing, Layout]]] | None = None
        self._pipes: list[SpacedPipe] = []
        for index, engine in assembly.pipes.items():
            grid = assembly.grids[index]
            layouts = Layouts(grid, gauges.nodes[index], resolution.longest_reach(grid), resolution.boiling_reach)
            trials = Trials(_BETWEEN_TRIALS + _TRIAL_BY_POSITION * grid.reaches)
            self._pipes.append(pipe := SpacedPipe(engine, grid, layouts, resolution, trials))
            if self.positions < _SMALL_GRID or (spacing := pipe.first()).reach == 1:
                trials.due = _QUICK_RUN
            elif self._gains(pipe, layout := layouts.spaced(spacing, 1, grid.pressure, NO_CAVITY)):
                pipe.wanted, pipe.layout = spacing, layout
        self._lay({pipe: pipe.layout for pipe in self._pipes}, 0)

    @property
    def reaches(self) -> int:
        return sum(pipe.layout.reaches for pipe in self._pipes)

    @property
    def _most_stride(self) -> int:
        resolution = self._resolution
        if resolution.has_air or not resolution.may_grow:
            return 1
        return power_of_two(self.longest_step / resolution.time_step)

    @property
    def _most_jump(self) -> float:
        voided = any(pipe.engine.has_cavity for pipe in self._pipes)
        return self._resolution.jump_in_voids if voided else self._resolution.error

    @property
    def _jump(self) -> float:
        return max((pipe.strain["jump"] for pipe in self._pipes), default=0)

    def begin(self, loop: Loop, updates: float, steps_left: int, was_quiet: bool | None) -> None:
        """Before each leg. Given whether the one before `was_quiet`, it may try something longer."""
        self.stride, changes = min(self.stride, self._most_stride) if steps_left >= self.stride else 1, {}
        if was_quiet is not None and steps_left >= _STRIDE_FACTOR * self.stride:
            changes = (was_quiet and self._try_stride(loop.step, updates)) or self._try_reaches(loop.step, updates)
        self._start_of_leg = None
        if changes or any(pipe.layout.has_lines for pipe in self._pipes):
            self._objects = self._objects or engine_objects(loop)
            self._start_of_leg = Snapshot(self._objects), [(pipe.laid, pipe.layout) for pipe in self._pipes]
        self._apply(loop, changes)

    @property
    def can_go_closer(self) -> bool:
        return self.stride > 1 or any(pipe.wanted.reach > 1 for pipe in self._pipes)

    def holds(self, loop: Loop, updates: float, is_quiet: bool, is_solved: bool) -> bool:
        """After a leg, or the part that the engine took. If not, the run is back at its start and ready to try again.

        A step may be long only while the devices are quiet. If they had no solution, the spacing may be to blame.
        """
        for pipe in self._pipes:
            pipe.strain = pipe.engine.take_strain()
        if self.stride > 1 and (self._jump > loop.most_strain["jump"] or not is_quiet):
            self.stride = max(self.stride // _STRIDE_FACTOR, 1)
        elif overstrained := [pipe for pipe in self._pipes if pipe.is_overstrained or not is_solved]:
            for pipe in overstrained:
                pipe.wanted = pipe.closer()
                if not is_solved or self._is_dearer_than_every_position(pipe):
                    pipe.wanted = replace(pipe.wanted, reach=1)
                pipe.trials.failed(loop.step, updates)
                self.stride = min(self.stride, power_of_two(pipe.wanted.reach))
        else:
            for trials in (self._strides, *(pipe.trials for pipe in self._pipes)):
                trials.passed()
            self.most_reaches = max(self.most_reaches, self.reaches)
            self.longest_stride = max(self.longest_stride, self.stride)
            self.longest_reach = max([self.longest_reach, *(pipe.longest_line for pipe in self._pipes)])
            return True

        if self.stride < loop.stride:
            self._strides.failed(loop.step, updates)
        assert self._start_of_leg is not None, "only delay lines can be strained"
        snapshot, laid = self._start_of_leg
        snapshot.restore()
        for pipe, pair in zip(self._pipes, laid, strict=True):
            pipe.laid, pipe.layout = pair
        self._apply(loop, {}, restored=True)
        return False

    def _try_stride(self, step: int, updates: float) -> Changes:
        if not self._pipes or not self._strides.are_due(step, updates):
            return {}
        growth = min(self._most_jump / max(2 * self._jump, 1e-9), 2 if self._strides.patience > 1 else _STRIDE_FACTOR)
        reaches = [
            pipe.layouts.boiling_reach if pipe.engine.has_cavity else pipe.layouts.longest for pipe in self._pipes
        ]
        stride = power_of_two(min(self.stride * growth, step & -step, self._most_stride, *reaches))
        if stride <= self.stride:
            return {}
        self._strides.begin(updates)
        spacings = {pipe: replace(pipe.wanted, reach=max(pipe.wanted.reach, 4 * stride)) for pipe in self._pipes}
        changes = {pipe: pipe.layout_for(spacing, stride) for pipe, spacing in spacings.items()}
        if not self._fits(changes, stride):
            self._strides.failed(step, updates)
            return {}
        self.stride = stride
        for pipe, spacing in spacings.items():
            pipe.wanted = spacing
        return changes

    def _try_reaches(self, step: int, updates: float) -> Changes:
        changes = {}
        for pipe in self._pipes:
            matters = pipe.layout.updates(self._in_order) > 0.03 * self.updates_in_step
            if matters and pipe.trials.are_due(step, updates) and (spacing := pipe.further(self.stride)).reach > 1:
                if (
                    spacing.reach == pipe.wanted.reach
                    and not pipe.layout.may_boil
                    and pipe.wanted.reflection == math.inf
                ):
                    continue
                pipe.trials.begin(updates)
                if self._gains(pipe, layout := pipe.layout_for(spacing, self.stride)):
                    pipe.wanted, changes[pipe] = spacing, layout
                else:
                    pipe.trials.failed(step, updates)
        return changes

    def _gains(self, pipe: SpacedPipe, layout: Layout) -> bool:
        return layout.updates(self._in_order) < 0.8 * pipe.layout.updates(self._in_order)

    def _is_dearer_than_every_position(self, pipe: SpacedPipe) -> bool:
        """Nodes at the joints of a pipe tally stand too close to take many steps at a time."""
        if self.stride > 1 or pipe.grid.mixture is None or pipe.engine.has_cavity:
            return False
        return pipe.layout_for(pipe.wanted, 1).updates(False) > pipe.layouts.at_every_position().updates(False)

    def _fits(self, changes: Changes, stride: int) -> bool:
        """Whether nodes that are whole long steps apart still make the same network."""
        inertia = sum(pipe.grid.segments["impedance"].min() * pipe.grid.reaches for pipe in self._pipes)
        added = sum(abs(changes.get(pipe, pipe.layout).added_inertia) for pipe in self._pipes)
        return added <= _ADDED_INERTIA * inertia and not any(
            layout.displacement > _DISPLACEMENT * self.positions or (layout.may_boil and stride > layout.boiling_reach)
            for layout in changes.values()
        )

    def _apply(self, loop: Loop, changes: Changes, restored: bool = False) -> None:
        """Lay each pipe that is not as it is wanted. `changes` holds the layouts that have been made already."""
        while True:
            stale = [pipe for pipe in self._pipes if (pipe.laid, pipe.layout.stride) != (pipe.wanted, self.stride)]
            changes = {pipe: changes.get(pipe) or pipe.layout_for(pipe.wanted, self.stride) for pipe in stale}
            if self.stride == 1 or not changes or self._fits(changes, self.stride):
                break
            self.stride, changes = self.stride // 2, {}
        if changes or restored:
            self._lay(changes, loop.step)
        error, jump = self._resolution.error, self._most_jump if self.stride > 1 else math.inf
        loop.stride = self.stride
        loop.most_strain = NO_STRAIN | {"lumping": error, "averaging": error, "jump": jump, "share": MOST_SHARE}

    def _lay(self, changes: Changes, step: int) -> None:
        for pipe, layout in changes.items():
            pipe.engine.lay(layout, step // layout.stride, self._resolution.overlooked)
            pipe.laid, pipe.layout = pipe.wanted, layout
        self._assembly.resize_junctions()
        work = sum(pipe.layout.updates(self._in_order) for pipe in self._pipes)
        self.updates_in_step = work + UPDATES_IN_SITE * len(self._assembly.sites)
