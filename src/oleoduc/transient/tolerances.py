"""How closely a verdict's runs must agree, and how much work may go into them."""

import math
from dataclasses import astuple, dataclass

# Tolerances. docs/verdicts.md gives them to the user.
COARSENESS = 5  # the first run's step over the usual one. A stroke still takes ten steps, and a run-down two.
ERROR_BY_CHANGE = 2  # the scheme is of first order at devices, so halving the step shows half of the error
LEAST_ERROR = 5e3  # Pa: what spaced nodes and long steps may cause, which halving the step does not show
CLEARANCE = 3  # errors in a clear margin, as an error that is estimated from two runs can itself be wrong
LEAST_CLEARANCE = 0.02  # of the surge, at the first step and halving with it: two runs may agree by chance
CONVERGED = 0.01  # of the MAOP: the error that the peak of a run that governs may have
SPIKE = 0.25  # of the swing in pressure at its place: the most that a spike after a collapse is taken to add
RIPPLE = 0.1  # of the rise in pressure: about twice the most that the void of a coarse run has added on OB1
AGREEMENTS_IN_SPIKES = 3  # halvings in a row, as spikes come and go from one grid to the next
MOST_HALVINGS = 7  # from the usual step, by when a run costs over a hundred times as much
SLOW = 3  # times the duration that was expected: a run that lasts longer is packing or draining


@dataclass(frozen=True)
class Budgets:
    """In updates of a plain node, of which a core makes about a billion a second. So no answer depends on a clock."""

    for_events: float = 1e10  # the fast waves of a run, at a step that is cut to resolve an event
    for_short_pipe: float = 5e10  # the same, to resolve the piping beside an abrupt valve
    to_run_on: float = 3e10  # beyond three times what a run was expected to take
    after_failure: float = 1e10  # to learn whether a run that has failed passes the surge limit too
    after_excess: float = 2e9  # to learn by how much
    for_halving: float = 2e10  # one more
    for_tail: float = 5e9  # the slow end of a finer run, which a coarser one has already followed
    slight: float = 2e8  # so little that it costs more to make a run and check it

    @classmethod
    def of(cls, effort: float) -> "Budgets":
        if not 0 < effort < math.inf:
            raise ValueError(f"effort must be a number above 0, not {effort!r}")  # not a message
        return cls(*(effort * each for each in astuple(BUDGETS)))


BUDGETS = Budgets()
