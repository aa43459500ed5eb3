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
from oleoduc.studies.spill.drainage import Basin, Breaks, sills_to

_GAIN = 1e-9  # a smaller share of the volume is rounding


class Siting(NamedTuple):
    point: int | None  # None if no place helps
    spill: Floats  # at each point, with the valve


def best_place(basin: Basin, breaks: Breaks, passes: Sequence[int]) -> Siting:
    """`passes` gives, for each stretch, the direction in which the valve would let liquid by, or 0 for neither."""
    drained = basin.drained()
    spill = breaks.spill(drained)
    best, worst_break = Siting(None, spill), int(spill.argmax())
    least, slack = np.zeros(len(spill)), _GAIN * spill.max()  # least: a bound on the worst spill, by the valve's place
    while True:
        target = best.spill.max() - slack
        by_place = _by_place_of_valve(basin, worst_break, drained[:, worst_break], passes, least < target)
        least = np.maximum(least, _worse_side(breaks.at(np.array([worst_break])).spill(by_place), worst_break))
        left = np.flatnonzero(least < target)
        left = max(np.split(left, np.searchsorted(left, basin.first_points[1:-1])), key=len)
        if not len(left):
            return best
        point = int(left[len(left) // 2])
        sides = basin.with_valve(point, filter(None, [passes[basin.locate(point)[0]]])).drained()
        spill = _worse_side(breaks.at(np.insert(np.arange(len(spill)), point, point)).spill(sides), point)
        least[point], worst_break = np.inf, int(spill.argmax())
        if spill.max() < target:
            best = Siting(point, spill)


def _worse_side(spill: Floats, point: int) -> Floats:
    """A break at the valve itself may be on either side of it, so that point is given twice."""
    return np.delete(spill, point + int(spill[point] >= spill[point + 1]))


def _by_place_of_valve(
    basin: Basin, broken_at: int, without: Floats, passes: Sequence[int], wanted: NDArray[np.bool_]
) -> Floats:
    """What drains to one break from each side, with the valve at each point in turn, given what does `without` it.

    Stretches with no wanted point are left at 0.
    """
    broken, (index, within) = basin.with_valve(broken_at, (1, -1)), basin.locate(broken_at)
    elevation, passes = basin.stretches[index].elevation[within], [*passes[: index + 1], *passes[index:]]
    wanted = np.insert(wanted, broken_at, wanted[broken_at])

    @cache
    def given(number: int, start_sill: float, end_sill: float) -> float:
        return float(broken.stretches[number].over(start_sill, end_sill))

    drained = np.zeros((2, len(wanted)))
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
        if direction:  # all of it may still go ahead, and what can go either way must not count twice
            own += ahead.over(ahead_sill) - behind.over_as_far_as_each(max(behind_sill, ahead_sill, stretch.top))
        else:
            own += ahead.over_as_far_as_each(ahead_sill)[::-1]
        is_before = number == index or (number != index + 1 and basin.is_before[index, stretch.start])
        changed, total = int(not is_before), rest + own[along]
        drained[1 - changed, points] = without[1 - changed]
        drained[changed, points] = total - without[1 - changed]
    return drained
