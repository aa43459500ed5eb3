"""A run's step, how long it may grow, and how far apart its nodes may stand. docs/theory.md gives the reasoning."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from oleoduc.messages.notes import Notes
from oleoduc.network.attached import AirValve, Leak
from oleoduc.network.model import Network
from oleoduc.physics.constants import BAR, Floats
from oleoduc.steady.solver import SteadyState
from oleoduc.transient.grid import PipeGrid
from oleoduc.transient.plan import Plan
from oleoduc.transient.time_step import Stepping, choose_time_step, step_for_boiling

# Together they keep a line that does not boil within 0.05 bar of a node at every step.
_ERROR, _OVERLOOKED = 0.025 * BAR, 0.03 * BAR
_JUMP_IN_VOIDS = 0.2 * BAR
_UNBOUNDED = 2**30
MOST_SHARE = 0.03  # of a reach's impedance, in half its resistance


@dataclass(frozen=True)
class Resolution:
    time_step: float
    usual_step: float  # the one that a study would take for a run that governs
    reach_length: float  # m: the scenario's bound, or infinite
    boiling_reach: int  # in steps: the longest where the liquid boils
    may_grow: bool  # the step, while the line is quiet
    fineness: float  # a factor on what is allowed, for a run that confirms another
    has_air: bool  # it may get in. It moves from node to node, so there is one at every position.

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
        if self.has_air:
            return 1
        if self.reach_length == math.inf:
            return _UNBOUNDED
        return max(int(self.reach_length * self.fineness / np.diff(grid.chainage).max() * (1 + 1e-9)), 1)


def leaks_to_air(network: Network, plan: Plan) -> list[Leak]:
    """Those that may open, but for any that is under a pressure, as under water."""
    opened = {action.target for action in plan.actions if action.kind == "leak"}
    return [leak for leak in network.all(Leak) if leak.name in opened and leak.back_pressure == 0]


def resolve(
    network: Network, state: SteadyState, plan: Plan, travel: Floats, duration: float, notes: Notes, asked: Stepping
) -> Resolution:
    """If a study's step is shorter than the usual one, the reaches shrink too."""
    scenario = plan.scenario
    choose = partial(choose_time_step, network, state, plan, travel, duration)
    step = choose(notes, asked)
    own = choose(Notes(), Stepping(None, 1, asked.budgets)) if asked.is_of_study else step
    # The terms of unsteady friction are fitted to one step, and a long step would add to a leg's inertia.
    is_fixed = scenario.time_step is not None or scenario.friction == "unsteady" or bool(plan.case.legs)
    has_air = bool(network.all(AirValve) or leaks_to_air(network, plan))
    return Resolution(
        time_step=step,
        usual_step=own,
        reach_length=scenario.reach_length or math.inf,
        boiling_reach=max(int(1.01 * step_for_boiling(network, state, travel) / max(own, step)), 1),
        may_grow=not is_fixed,
        fineness=float(np.clip(step / own, 0.5, 1)),
        has_air=has_air,
    )
