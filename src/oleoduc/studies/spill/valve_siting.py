"""The place where one more valve cuts a basin's worst spill most.

What one break spills is quickly found for every place of the valve, and no place can do better than that. So each
trial's worst break rules places out, and the next trial is in the middle of the stretch with most places left. On a
plain line this is bisection, and on branches and loops it is still exact.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oleoduc.physics.constants import Floats
from oleoduc.studies.spill.drainage import Basin, sills_to

_GAIN = 1e-9  # a smaller share of the volume is rounding


class Siting(NamedTuple):
    point: int | None  # None if no place helps
    spill: Floats  # at each point, with the valve


def best_place(basin: Basin, pumped: Floats, passes: Sequence[int]) -> Siting:
    """`passes` gives, for each stretch, the direction in which the valve would let liquid by, or 0 for neither."""
    spill = basin.drained() + pumped
    best, worst_break = Siting(None, spill), int(spill.argmax())
    least, slack = np.zeros(len(spill)), _GAIN * spill.max()  # least: a bound on the worst spill, by the valve's place
    while True:
        target = best.spill.max() - slack
        drained = _by_place_of_valve(basin, worst_break, passes, least < target)
        least = np.maximum(least, drained + pumped[worst_break])
        left = np.flatnonzero(least < target)
        left = max(np.split(left, np.searchsorted(left, basin.first_points[1:-1])), key=len)
        if not len(left):
            return best
        point = int(left[len(left) // 2])
        sides = basin.with_valve(point, filter(None, [passes[basin.locate(point)[0]]])).drained()
        spill = np.delete(sides, point + int(sides[point] >= sides[point + 1])) + pumped
        least[point], worst_break = np.inf, int(spill.argmax())
        if spill.max() < target:
            best = Siting(point, spill)


def _by_place_of_valve(basin: Basin, broken_at: int, passes: Sequence[int], wanted: NDArray[np.bool_]) -> Floats:
    """What drains to one break, with the valve at each point in turn. Stretches with no wanted point are left at 0."""
    broken, (index, within) = basin.with_valve(broken_at, (1, -1)), basin.locate(broken_at)
    elevation, passes = basin.stretches[index].elevation[within], [*passes[: index + 1], *passes[index:]]
    wanted = np.insert(wanted, broken_at, wanted[broken_at])

    @cache
    def given(number: int, start_sill: float, end_sill: float) -> float:
        return float(broken.stretches[number].over(start_sill, end_sill))

    drained = np.zeros(len(wanted))
    for number, (stretch, direction) in enumerate(zip(broken.stretches, passes, strict=True)):
        points = slice(*broken.first_points[number : number + 2])
        if not wanted[points].any():
            continue
        stopped = {2 * number + side for side, way in enumerate((1, -1)) if way != direction}
        sills = sills_to(basin.nodes, broken.nodes, (way for n, way in enumerate(broken.ways) if n not in stopped))
        rest = sum(
            given(n, sills[each.start], sills[each.end]) for n, each in enumerate(broken.stretches) if n != number
        )
        rest += sum(store.volume for store in broken.stores if store.reaches(sills[store.node], elevation))
        along = slice(None, None, direction or 1)
        behind, ahead = [stretch.at_start, stretch.at_end][along]
        behind_sill, ahead_sill = [sills[stretch.start], sills[stretch.end]][along]
        own = behind.over_as_far_as_each(behind_sill)
        if direction:  # all of it may still go ahead, and its plateau must not count twice
            twice = max(behind_sill, ahead_sill) <= stretch.top
            own += ahead.over(ahead_sill) - behind.plateau * (twice & (behind.sill == stretch.top))
        else:
            own += ahead.over_as_far_as_each(ahead_sill)[::-1]
        drained[points] = rest + own[along]
    # A valve at the break itself may be on either side of it.
    return np.delete(drained, broken_at + int(drained[broken_at] <= drained[broken_at + 1]))
