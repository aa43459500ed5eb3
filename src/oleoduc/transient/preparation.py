"""What is settled before a run's grid is made: its steady state, its step, and that it is not too large to make."""

import math
from copy import copy
from dataclasses import replace

import numpy as np

from oleoduc.case.load import Selection
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, either, say
from oleoduc.messages.notes import Notes
from oleoduc.network.variation import NOMINAL, Variation
from oleoduc.results.variables import Variables
from oleoduc.steady.device_variables import steady_variables
from oleoduc.steady.start import start_of_scenario
from oleoduc.steady.vessels import Charges
from oleoduc.transient.grid import PipeGrid, crossing_time, lay_grid, travel_times
from oleoduc.transient.plan import Plan
from oleoduc.transient.resolution import Resolution, resolve
from oleoduc.transient.time_step import AS_WRITTEN, UPDATES_IN_SITE, Stepping

_MOST_REACHES, MOST_STEPS, _MOST_UPDATES = 2e7, 2e8, 1e13
_BYTES_IN_NODE = 200
_MOST_KEPT_POSITIONS = 5000  # a finer grid takes far longer to run on than to lay


class Preparation:
    """It costs at most one steady solve, and raises whatever would refuse the scenario before its first step."""

    def __init__(
        self,
        selection: Selection,
        variation: Variation = NOMINAL,
        charges: Charges | None = None,
        stepping: Stepping = AS_WRITTEN,
    ) -> None:
        selection, network, state = start_of_scenario(selection, variation, charges)
        self.selection, self.network, self.state = selection, network, state
        assert selection.scenario is not None
        self.place = at(selection.origin, f"scenarios.{selection.scenario}")
        self.plan = plan = Plan(selection.installation, selection.scenario, variation)
        if network.transient_faults:
            raise CaseError(at(selection.origin, network.transient_faults[0]))

        self.notes, self.crossing = Notes(), state.memo.get(crossing_time, lambda: crossing_time(network))
        self.travel = travel = np.array([travel_times(pipe)[-1] for pipe in network.pipes])
        self.duration = plan.scenario.duration or plan.least_duration(self.crossing)
        self.resolution = resolve(network, state, plan, travel, self.duration, self.notes, stepping)
        step = self.resolution.time_step
        if stepping.time_step is not None or step > self.resolution.usual_step:
            selection.set_time_step(stepping.time_step or step)
        self.steps = math.ceil(self.duration / step * (1 - 1e-12))
        _require_feasible(self.place, self.resolution, travel.sum() / step, len(network.nodes), self.steps)

    def grids(self) -> list[PipeGrid]:
        """By pipe. Their arrays may be shared with other runs, so none may be written to."""
        network, scenario, step = self.network, self.plan.scenario, self.resolution.time_step

        def laid() -> list[PipeGrid]:
            pairs = zip(network.pipes, self.state.gradients, strict=True)
            return [lay_grid(network, *pair, scenario, step, self.resolution.has_air) for pair in pairs]

        if self.travel.sum() / step > _MOST_KEPT_POSITIONS:
            return laid()
        key = lay_grid, step, scenario.friction, scenario.cavitation, self.resolution.has_air
        return [replace(grid, taps=set()) for grid in self.state.memo.get(key, laid)]

    def steady_variables(self) -> Variables:
        """Copies, as a result's arrays are the user's to change."""
        kept = self.state.memo.get(steady_variables, lambda: steady_variables(self.selection, self.network, self.state))
        return {name: (dimensions, copy(values)) for name, (dimensions, values) in kept.items()}


def _require_feasible(place: Message, resolution: Resolution, positions: float, junctions: int, steps: int) -> None:
    """Before anything of that size is allocated."""
    keys = either(["time_step", "reach_length"][: 1 + (resolution.reach_length < math.inf)])
    nodes = (
        positions if resolution.reach_length < math.inf or resolution.has_air else positions / resolution.boiling_reach
    )
    updates, memory = (nodes + UPDATES_IN_SITE * junctions) * steps, positions * _BYTES_IN_NODE / 1e9
    finer, shorter = say("raise {keys}", keys=keys), say("raise {keys}, or shorten duration", keys=keys)
    for needed, limit, what, remedy in (
        (positions, _MOST_REACHES, say("{count:.3g} reaches ({memory:.3g} GB)", count=positions, memory=memory), finer),
        (steps, MOST_STEPS, say("{count:.3g} steps", count=steps), shorter),
        (updates, _MOST_UPDATES, say("{count:.3g} node updates", count=updates), shorter),
    ):
        if needed > limit:
            raise CaseError(
                at(
                    place,
                    say("needs {what}, and the limit is {limit:.3g}; {remedy}", what=what, limit=limit, remedy=remedy),
                )
            )
