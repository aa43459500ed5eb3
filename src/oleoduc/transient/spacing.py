"""How one pipe's nodes follow the strain that the engine measures on them."""

import math
from dataclasses import dataclass, replace
from typing import TypedDict

from oleoduc._engine.pipe import Pipe
from oleoduc.physics.constants import BAR
from oleoduc.transient.grid import PipeGrid
from oleoduc.transient.layout import Layout, Layouts, Spacing
from oleoduc.transient.resolution import MOST_SHARE, Resolution

_SHORTEST_REACH = 8  # steps. Shorter delay lines would cost more than a node at each of their positions.
_LEAST_CLEARANCE, _CLEARANCE_IN_BOILING, _MOST_CLEARANCE = 0.3 * BAR, 2 * BAR, 32 * BAR
_COARSEST_GRAIN = 16
_MOST_PATIENCE = 16


class Strain(TypedDict):
    """As in between.pxd."""

    lumping: float
    averaging: float
    bend: float
    jump: float
    share: float
    boils: bool


NO_STRAIN = Strain(lumping=0, averaging=0, bend=0, jump=0, share=0, boils=False)


@dataclass
class Trials:
    """When a longer reach or step may next be tried. Each failure doubles the wait."""

    wait: float  # in updates of a plain node, as is `due`
    due: float = 0.0
    held_until: int = 0  # the last step that was overstrained
    patience: int = 1
    under_way: bool = False

    def are_due(self, step: int, updates: float) -> bool:
        return updates >= self.due and step >= self.held_until

    def begin(self, updates: float) -> None:
        self.due, self.under_way = updates + self.wait * self.patience, True

    def passed(self) -> None:
        self.patience, self.under_way = 1 if self.under_way else self.patience, False

    def failed(self, step: int, updates: float) -> None:
        """A trial has, or what was in use is overstrained."""
        self.patience = min(2 * self.patience, _MOST_PATIENCE) if self.under_way else self.patience
        self.due, self.held_until, self.under_way = updates + self.wait * self.patience, step, False


class SpacedPipe:
    def __init__(self, engine: Pipe, grid: PipeGrid, layouts: Layouts, resolution: Resolution, trials: Trials) -> None:
        self.engine, self.grid, self.layouts, self.trials, self._error = engine, grid, layouts, trials, resolution.error
        self.wanted = self.laid = Spacing(clearance=_LEAST_CLEARANCE)
        self.layout = layouts.at_every_position()
        self.strain = NO_STRAIN  # of the last leg

    @property
    def is_overstrained(self) -> bool:
        strain = self.strain
        return strain["boils"] or self._excess > 1 or strain["averaging"] > self._error

    @property
    def longest_line(self) -> float:
        """About the length of its longest delay line, if it has any."""
        length = self.grid.chainage[-1] - self.grid.chainage[0]
        return float(self.layout.has_lines * self.layout.longest_reach * length / self.grid.reaches)

    @property
    def _excess(self) -> float:
        """The factor by which its reaches are too long for their friction."""
        return max(self.strain["lumping"] / self._error, self.strain["share"] / MOST_SHARE)

    def layout_for(self, spacing: Spacing, stride: int) -> Layout:
        if stride == spacing.reach == 1 and not (self.layout.has_lines and self.engine.has_cavity):
            return self.layouts.at_every_position()
        return self.layouts.spaced(spacing, stride, self.engine.pressures(), self.engine.open_reaches())

    def first(self) -> Spacing:
        """With room for the flow to double; or a node at every position, if a sudden stop would need that."""
        resistance, impedance = self.grid.segments["resistance"], self.grid.segments["impedance"]
        if _SHORTEST_REACH * abs(self.grid.flow) * resistance.mean() / 2 > self._error:
            return self.wanted
        return replace(self.wanted, reach=self._rounded(MOST_SHARE / max((resistance / impedance).max(), 1e-12), 1))

    def closer(self) -> Spacing:
        """What an overstrained pipe calls for. Each call shortens something, down to a node at every position."""
        strain, spacing, excess, layouts = self.strain, self.wanted, self._excess, self.layouts
        if strain["boils"]:
            spacing = replace(spacing, clearance=max(4 * spacing.clearance, _CLEARANCE_IN_BOILING))
        if strain["averaging"] > self._error:
            if layouts.reflecting(self._least_reflection) > layouts.reflecting(spacing.reflection):
                spacing = replace(spacing, reflection=self._least_reflection, grain=_COARSEST_GRAIN)
            elif spacing.grain > 1:
                spacing = replace(spacing, grain=spacing.grain // 2)
            else:
                excess = max(excess, 2)
        if excess <= 1:
            return spacing
        allowed = min(self.layout.longest_reach / (1.15 * excess), 0.75 * spacing.reach)
        reach = self._rounded(allowed, self.layout.stride)
        if self.engine.cavitated and reach < layouts.boiling_reach < spacing.reach:
            return replace(spacing, reach=layouts.boiling_reach, clearance=math.inf)
        return replace(spacing, reach=reach)

    def further(self, stride: int) -> Spacing:
        """What its strain seems to allow. A front strains a reach in proportion, and a smooth wave with its cube."""
        strain, spacing = self.strain, self.wanted
        room = self._error / max(1.3 * strain["lumping"], 1e-9)
        growth = min(max(min(room, 2), room ** (1 / 3)), 4, MOST_SHARE / max(1.2 * strain["share"], 1e-12))
        reach = spacing.reach * growth if spacing.reach > 1 else _SHORTEST_REACH
        return Spacing(
            max(self._rounded(reach, stride), spacing.reach),
            max(least, spacing.reflection) if self.layouts.reflecting(least := self._least_reflection) else math.inf,
            min(2 * spacing.grain, _COARSEST_GRAIN),
            max(min(spacing.clearance, _MOST_CLEARANCE) / 4, _LEAST_CLEARANCE),
        )

    @property
    def _least_reflection(self) -> float:
        """Of the changes of impedance that need nodes of their own, with room for the waves to grow."""
        return self._error / max(4 * self.strain["bend"], 1e-9)

    def _rounded(self, reach: float, stride: int) -> int:
        """Down, to what the engine takes best. Past the root, the search for peaks would cost more than the nodes."""
        longest = self.layouts.longest
        reach = min(reach, math.sqrt(6 * self.grid.reaches * stride))
        if reach >= longest:
            return longest
        if reach < _SHORTEST_REACH:
            return power_of_two(reach) if stride > 1 else 1
        return int(reach) // (grain := min(power_of_two(reach), 16 * stride)) * grain


def power_of_two(most: float) -> int:
    """The greatest that is no more than `most`, or else 1."""
    return 1 << max(int(min(most, 2**40)).bit_length() - 1, 0)
