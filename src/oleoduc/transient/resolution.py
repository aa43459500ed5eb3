"""How far apart a run's nodes may stand, and how long its step may grow. docs/theory.md gives the reasoning."""

import math
from dataclasses import dataclass

import numpy as np

from oleoduc.physics.constants import BAR
from oleoduc.transient.grid import PipeGrid

# Together they keep a line that does not boil within 0.05 bar of a node at every step.
_ERROR, _OVERLOOKED = 0.035 * BAR, 0.03 * BAR
_JUMP_IN_VOIDS = 0.2 * BAR


@dataclass(frozen=True)
class Resolution:
    reach_length: float  # m: the scenario's bound, or infinite
    boiling_reach: int  # in steps: the longest where the liquid boils
    longest_stride: float  # in steps: the longest that the step may grow to
    fineness: float = 1.0  # a factor on what is allowed, for a run that confirms another

    @property
    def error(self) -> float:
        """What a long reach or a long step may cause."""
        return _ERROR * self.fineness

    @property
    def overlooked(self) -> float:
        """The height of a peak between two nodes that is not looked for."""
        return _OVERLOOKED * self.fineness

    @property
    def jump_in_voids(self) -> float:
        """The most that a pressure may change in one long step while there is a void, whose nodes send out ripples."""
        return _JUMP_IN_VOIDS * self.fineness

    def longest_reach(self, grid: PipeGrid) -> int:
        """In steps."""
        if self.reach_length == math.inf:
            return grid.reaches
        return max(int(self.reach_length * self.fineness / np.diff(grid.chainage).max() * (1 + 1e-9)), 1)
