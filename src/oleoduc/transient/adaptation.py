"""The reach of each pipe and the length of the step, which follow the waves.

The engine measures the strain that the waves put on them. Where that is too great, the run goes back to its last snapshot
and takes that part again with closer nodes or a shorter step, so no result rests on a step that was overstrained. Where it
is small, a longer reach or step is tried.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from oleoduc._engine.loop import Loop
from oleoduc._engine.snapshot import Snapshot, engine_objects
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.gauges import Gauges
from oleoduc.transient.layout import SHORTEST_LINE, Layout, Layouts, Spacing
from oleoduc.transient.resolution import Resolution
from oleoduc.transient.time_step import UPDATES_IN_SITE

Strain = dict[str, Any]  # see between.pxd

_MOST_SHARE = 0.02  # of a reach's impedance, in half its friction
_LEAST_CLEARANCE = 0.3e5  # Pa
_ADDED_INERTIA, _DISPLACEMENT = 0.002, 0.01  # of the network's inertia and length: what a lengthened step may distort
_STRIDE_FACTOR = 8  # by which the step changes at once
# Work, in updates of a plain node. A grid with fewer positions than the first keeps a node at each until it has done the
# second, as a quick run has nothing to gain.
_FEW_POSITIONS, _QUICK_RUN = 2000, 5e7
_BETWEEN_TRIALS, _MOST_PATIENCE = 5e6, 16
_TRIAL_BY_POSITION = 300


@dataclass
class _Trials:
    """When something longer may next be tried. Each failure doubles the wait."""

    wait: float  # in updates
    due: float = 0.0
    held_until: int = 0  # the step that was overstrained
    patience: int = 1
    under_way: bool = False

    def are_due(self, step: int, updates: float) -> bool:
        return updates >= self.due and step >= self.held_until

    def begin(self, updates: float) -> None:
        self.due, self.under_way = updates + self.wait * self.patience, True

    def passed(self) -> None:
        self.patience = 1 if self.under_way else self.patience
        self.under_way = False

    def overstrained(self, step: int, updates: float) -> None:
        self.patience = min(2 * self.patience, _MOST_PATIENCE) if self.under_way else self.patience
        self.due, self.held_until, self.under_way = updates + self.wait * self.patience, step, False


class _Pipe:
    def __init__(self, assembly: Assembly, gauges: Gauges, resolution: Resolution, index: int) -> None:
        self.index, self.engine, self.grid = index, assembly.pipes[index], assembly.grids[index]
        self.boiling_reach = min(resolution.boiling_reach, resolution.longest_reach(self.grid))
        self.longest = resolution.longest_reach(self.grid)
        self.layouts = Layouts(self.grid, gauges.nodes[index], self.longest, self.boiling_reach)
        self.trials = _Trials(_BETWEEN_TRIALS + _TRIAL_BY_POSITION * self.grid.reaches)
        self.wanted = self.laid = Spacing(clearance=_LEAST_CLEARANCE)
        self.layout = self.layouts.at_every_position()
        self.strain: Strain = {}
        self.inertia = float(self.grid.segments["impedance"].mean() * self.grid.reaches)

    def longest_useful(self, stride: int) -> int:
        """Past this, looking for peaks inside the reaches that hold a front would cost more than the nodes."""
        return min(_power_of_two(math.sqrt(6 * self.grid.reaches * stride)), self.longest)

    def layout_for(self, spacing: Spacing, stride: int, started: bool = True) -> Layout:
        if stride == 1 and spacing.reach == 1 and not (started and self.layout.has_lines and self.engine.has_cavity):
            return self.layouts.at_every_position()
        pressure = self.engine.pressures() if started else self.grid.pressure
        return self.layouts.spaced(spacing, stride, pressure, self.engine.open_reaches())

    def first_spacing(self) -> Spacing:
        """The steady state strains nothing but the share of friction."""
        share = float((self.grid.segments["resistance"] / self.grid.segments["impedance"]).max()) / 2
        reach = min(self.longest_useful(1), _power_of_two(_MOST_SHARE / 2 / max(share, 1e-12)))
        return replace(self.wanted, reach=reach if reach >= min(SHORTEST_LINE, self.longest) else 1)

    def closer(self, most: Strain) -> Spacing:
        """What its strain calls for. Each call shortens something, so they end at a node at every position."""
        strain, spacing = self.strain, self.wanted
        if strain["boils"]:
            spacing = replace(spacing, clearance=max(4 * spacing.clearance, 2e5))
        excess = max(strain[name] / most[name] for name in ("lumping", "share"))
        if strain["averaging"] > most["averaging"]:
            reflection = most["averaging"] / strain["bend"] / 4
            if self.layouts.reflecting(reflection) > self.layouts.reflecting(spacing.reflection):
                spacing = replace(spacing, reflection=reflection)
            else:
                excess = max(excess, 2)
        if excess <= 1:
            return spacing
        reach = max(_power_of_two(min(spacing.reach, self.layout.longest_reach)) // (2 * _power_of_two(excess)), 1)
        if self.engine.cavitated and reach < self.boiling_reach and spacing.clearance < math.inf:
            return replace(spacing, reach=self.boiling_reach, clearance=math.inf)
        return replace(
            spacing, reach=reach if reach >= min(SHORTEST_LINE, self.layout.stride) > 1 or reach >= SHORTEST_LINE else 1
        )

    def further(self, most: Strain, stride: int) -> Spacing:
        """What its strain seems to allow. A front strains a reach in proportion, and a smooth wave with its cube."""
        strain, spacing = self.strain, self.wanted
        room = most["lumping"] / max(strain["lumping"], 1e-9)
        growth = min(4 if room > 40 else 2 if room > 3 else 1, most["share"] / max(strain["share"], 1e-12) / 1.2)
        reach = _power_of_two(spacing.reach * max(growth, 1)) if spacing.reach > 1 else 1
        reach = min(max(reach, SHORTEST_LINE), self.longest_useful(stride))
        reflection = most["averaging"] / max(strain["bend"], 1e-9) / 4 if spacing.reach > 1 else math.inf
        return Spacing(
            reach if reach >= min(SHORTEST_LINE, self.longest) else 1,
            max(reflection, spacing.reflection) if self.layouts.reflecting(reflection) else math.inf,
            max(min(spacing.clearance, 32e5) / 4, _LEAST_CLEARANCE),
        )


class Adaptation:
    def __init__(self, assembly: Assembly, gauges: Gauges, resolution: Resolution) -> None:
        """It lays the steady state on each pipe's first nodes."""
        self._assembly, self._resolution = assembly, resolution
        self._pipes = [_Pipe(assembly, gauges, resolution, index) for index in assembly.pipes]
        self._in_order = bool(assembly.plan.gas) or assembly.plan.scenario.friction == "unsteady"
        self.positions = sum(pipe.grid.reaches for pipe in self._pipes)
        self.stride, self.longest_stride, self.most_reaches, self.longest_reach = 1, 1, 0, 0.0
        self._strides = _Trials(_BETWEEN_TRIALS + _TRIAL_BY_POSITION * self.positions, due=_QUICK_RUN)
        self._objects: list[object] = []
        self._snapshot: Snapshot | None = None
        self._laid: list[tuple[Spacing, Layout]] = []
        for pipe in self._pipes:
            if self.positions < _FEW_POSITIONS:
                pipe.trials.due = _QUICK_RUN
            elif (spacing := pipe.first_spacing()).reach > 1:
                if self._gains(pipe, layout := pipe.layout_for(spacing, 1, started=False)):
                    pipe.wanted, pipe.layout = spacing, layout
            self._lay(pipe, pipe.layout, 0)
        self._settle()

    @property
    def reaches(self) -> int:
        return sum(pipe.layout.reaches for pipe in self._pipes)

    @property
    def grain(self) -> int:
        """A run that stops only at multiples of this need not shorten its step to do so."""
        return self.stride * _STRIDE_FACTOR if self.stride > 1 else 1

    @property
    def is_coarse(self) -> bool:
        return any(pipe.layout.has_lines for pipe in self._pipes)

    @property
    def most_strain(self) -> Strain:
        error = self._resolution.error
        voided = any(pipe.engine.has_cavity for pipe in self._pipes)
        jump = math.inf if self.stride == 1 else self._resolution.jump_in_voids if voided else error
        return {"lumping": error, "averaging": error, "bend": 0, "jump": jump, "share": _MOST_SHARE, "boils": False}

    def begin(self, loop: Loop, updates: float, steps_left: int, was_quiet: bool | None) -> None:
        """Before each leg of the run. With `was_quiet`, of the leg before, it may try something longer."""
        self._snapshot = None
        self.stride = self.stride if steps_left >= self.stride else 1
        may_try = was_quiet is not None and steps_left >= _STRIDE_FACTOR * self.stride
        layouts = self._trial(loop.step, updates, bool(was_quiet)) if may_try else {}
        if self.is_coarse or layouts:
            self._objects = self._objects or engine_objects(loop)
            self._snapshot, self._laid = Snapshot(self._objects), [(pipe.laid, pipe.layout) for pipe in self._pipes]
        self._apply(loop, layouts)

    def holds(self, loop: Loop, updates: float, is_quiet: bool) -> bool:
        """After each leg, or part of one. If not, the run is back at its start, with what it needs to try again.

        A step may be long only while it `is_quiet`.
        """
        most, step, holds = loop.most_strain, loop.step, True
        for pipe in self._pipes:
            pipe.strain = pipe.engine.take_strain()
        jump = max((pipe.strain["jump"] for pipe in self._pipes), default=0) / most["jump"]
        if self.stride > 1 and (jump > 1 or not is_quiet):
            self.stride, holds = max(self.stride // _STRIDE_FACTOR, 1), False
        for pipe in self._pipes if holds else ():
            if (spacing := pipe.closer(most)) != pipe.wanted or _exceeds(pipe.strain, most):
                pipe.wanted, holds = spacing, False
                pipe.trials.overstrained(step, updates)
                self.stride = min(self.stride, _power_of_two(spacing.reach))
        if holds:
            for trials in (self._strides, *(pipe.trials for pipe in self._pipes)):
                trials.passed()
            self._count()
            return True

        assert self._snapshot is not None
        if self.stride < loop.stride:
            self._strides.overstrained(step, updates)
        self._snapshot.restore()
        for pipe, laid in zip(self._pipes, self._laid, strict=True):
            pipe.laid, pipe.layout = laid
        self._apply(loop, {})
        return False

    def _trial(self, step: int, updates: float, is_quiet: bool) -> dict[_Pipe, Layout]:
        """Chooses the spacings and the stride to try next, and returns the layouts that it made to judge them."""
        most, pipes, layouts = self.most_strain, self._pipes, {}
        if is_quiet and self._strides.are_due(step, updates) and (stride := self._longer_stride(step)) > self.stride:
            self._strides.begin(updates)
            spacings = {pipe: replace(pipe.wanted, reach=max(pipe.wanted.reach, 4 * stride)) for pipe in pipes}
            layouts = {pipe: pipe.layout_for(spacing, stride) for pipe, spacing in spacings.items()}
            if self._fit(layouts, stride):
                self.stride = stride
                for pipe, spacing in spacings.items():
                    pipe.wanted = spacing
                return layouts
            self._strides.overstrained(step, updates)
            layouts = {}
        for pipe in pipes:
            if pipe.trials.are_due(step, updates) and pipe.layout.updates(self._in_order) > 0.03 * self.updates_in_step:
                spacing = pipe.further(most, self.stride)
                if spacing.reach >= pipe.wanted.reach > 0 and spacing.reach > 1:
                    pipe.trials.begin(updates)
                    if self._gains(pipe, layout := pipe.layout_for(spacing, self.stride)):
                        pipe.wanted, layouts[pipe] = spacing, layout
                    else:
                        pipe.trials.overstrained(step, updates)
        return layouts

    def _longer_stride(self, step: int) -> int:
        resolution, pipes = self._resolution, self._pipes
        voided = any(pipe.engine.has_cavity for pipe in pipes)
        jump = max((pipe.strain["jump"] for pipe in pipes), default=math.inf)
        room = (resolution.jump_in_voids if voided else resolution.error) / max(2 * jump, 1e-9)
        longest = [pipe.boiling_reach if pipe.engine.has_cavity else pipe.longest for pipe in pipes]
        most = min(self.stride * min(room, 2 if self._strides.patience > 1 else _STRIDE_FACTOR), step & -step)
        return _power_of_two(min(most, resolution.longest_stride, *longest))

    def _fit(self, layouts: dict[_Pipe, Layout], stride: int) -> bool:
        """Whether nodes that are whole long steps apart are still the same network."""
        added = sum(pipe.inertia * (layout.stretch**2 - 1) for pipe, layout in layouts.items())
        return added <= _ADDED_INERTIA * sum(pipe.inertia for pipe in self._pipes) and all(
            layout.displacement <= _DISPLACEMENT * self.positions
            and not (layout.may_boil and stride > pipe.boiling_reach)
            for pipe, layout in layouts.items()
        )

    def _gains(self, pipe: _Pipe, layout: Layout) -> bool:
        return layout.updates(self._in_order) < 0.8 * pipe.layout.updates(self._in_order)

    def _apply(self, loop: Loop, layouts: dict[_Pipe, Layout]) -> None:
        """Lay each pipe that is not as it is wanted. `layouts` are those that have been made already."""
        while True:
            changed = [pipe for pipe in self._pipes if (pipe.laid, pipe.layout.stride) != (pipe.wanted, self.stride)]
            layouts = {pipe: layouts.get(pipe) or pipe.layout_for(pipe.wanted, self.stride) for pipe in changed}
            if self.stride == 1 or self._fit(layouts, self.stride):
                break
            self.stride, layouts = self.stride // 2, {}
        for pipe, layout in layouts.items():
            self._lay(pipe, layout, loop.step)
        if layouts or loop.overstrained:
            self._settle()
        loop.stride, loop.most_strain = self.stride, self.most_strain

    def _lay(self, pipe: _Pipe, layout: Layout, step: int) -> None:
        pipe.engine.lay(layout, step // layout.stride, self._resolution.overlooked)
        pipe.laid, pipe.layout = pipe.wanted, layout

    def _settle(self) -> None:
        for pipe in self._pipes:
            self._assembly.resize_junctions(pipe.index)
        work = sum(pipe.layout.updates(self._in_order) for pipe in self._pipes)
        self.updates_in_step = work + UPDATES_IN_SITE * len(self._assembly.sites)

    def _count(self) -> None:
        self.most_reaches = max(self.most_reaches, self.reaches)
        self.longest_stride = max(self.longest_stride, self.stride)


def _exceeds(strain: Strain, most: Strain) -> bool:
    return strain["boils"] or any(strain[name] > most[name] for name in ("lumping", "averaging", "share"))


def _power_of_two(most: float) -> int:
    """The greatest that is no more than `most`, or else 1."""
    return 1 << max(int(min(most, 2**40)).bit_length() - 1, 0)
