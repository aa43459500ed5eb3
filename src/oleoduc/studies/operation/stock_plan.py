"""One regime for each day, at the least total, with the stock between its limits: a mixed-integer programme.

The unknowns count the days spent in each regime so far. The stock depends on those counts alone, so branching on them
does not wander through the countless orders of the same days, as it does with one flag for each day and regime.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from oleoduc.errors import SolverError
from oleoduc.messages import say
from oleoduc.physics.constants import Floats, Indices

_OPTIMAL, _TIME_LIMIT, _INFEASIBLE = 0, 1, 2
_ROUNDING = 1e-6  # of the largest day's delivery, as in the solver


@dataclass(frozen=True)
class Problem:
    delivery: Floats  # a day's, by regime
    weights: Floats  # what is minimised, by day and regime
    least: Floats  # of all that is delivered up to the end of each day
    most: Floats
    time_limit: float
    gap: float


@dataclass(frozen=True)
class Solution:
    choice: Indices  # of regime, by day
    gap: float  # its total is at most this share over the least possible
    timed_out: bool


def solve(problem: Problem) -> Solution | None:
    """None if no plan exists."""
    found = _programme(problem)
    if found is None:
        return None
    counts = found.x.round().reshape(problem.weights.shape)
    choice = np.diff(counts, axis=0, prepend=0).argmax(axis=1)
    return Solution(
        _gathered(problem, choice), gap=max(float(found.mip_gap or 0), 0), timed_out=found.status == _TIME_LIMIT
    )


def first_failure(problem: Problem) -> tuple[int, bool] | None:
    """The first day that no plan gets through, and whether that is for want of room. None if every day can be met."""

    def possible(days: int, most: Floats) -> bool:
        weights = np.zeros_like(problem.weights[:days])
        return _programme(replace(problem, weights=weights, least=problem.least[:days], most=most[:days])) is not None

    good, bad = 0, len(problem.least)
    if possible(bad, problem.most):
        return None
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if possible(middle, problem.most) else (good, middle)
    return good, possible(bad, np.r_[problem.most[:good], np.inf])


def _programme(problem: Problem) -> Any:
    days, regimes = problem.weights.shape
    scale = problem.delivery.max() or 1.0
    each_day, elapsed = sparse.eye_array(days), np.arange(1, days + 1)
    growth = sparse.kron(each_day - sparse.eye_array(days, k=-1), sparse.eye_array(regimes), format="csr")
    constraints = [
        LinearConstraint(growth, 0, 1),
        LinearConstraint(sparse.kron(each_day, np.ones((1, regimes))), elapsed, elapsed),
        LinearConstraint(
            sparse.kron(each_day, problem.delivery[None] / scale), problem.least / scale, problem.most / scale
        ),
    ]
    objective = growth.T @ problem.weights.ravel() / (abs(problem.weights).max() or 1.0)
    options = {"time_limit": problem.time_limit, "mip_rel_gap": problem.gap}
    found = milp(objective, constraints=constraints, integrality=1, bounds=Bounds(0, days), options=options)
    if found.status == _INFEASIBLE:
        return None
    if found.x is None:
        raise SolverError(
            say("no plan was found or ruled out in {time:g} s; raise time_limit", time=problem.time_limit)
        )
    return found


def _gathered(problem: Problem, choice: Indices) -> Indices:
    """Many orders of the same days are as good as each other. Join the runs of a regime, to change it less often."""
    days, slack = np.arange(len(choice)), _ROUNDING * problem.delivery.max()
    total = problem.weights[days, choice].sum()

    def acceptable(trial: Indices) -> bool:
        delivered = np.cumsum(problem.delivery[trial])
        within = (delivered >= problem.least - slack).all() and (delivered <= problem.most + slack).all()
        return bool(within and problem.weights[days, trial].sum() <= total + 1e-12 * abs(total))

    position = 0
    while position < len(runs := np.split(choice, np.flatnonzero(np.diff(choice)) + 1)):
        run, rest = runs[position], runs[:position] + runs[position + 1 :]
        alike = sorted((at for at, other in enumerate(rest) if other[0] == run[0]), key=lambda at: abs(at - position))
        trials = (np.concatenate([*rest[:at], run, *rest[at:]]) for at in alike[:4])
        if (better := next(filter(acceptable, trials), None)) is None:
            position += 1
        else:
            choice, position = better, max(position - 2, 0)
    return choice
