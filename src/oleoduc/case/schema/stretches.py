"""Stretches of a line whose ends were surveyed, and so do not quite meet."""

from collections.abc import Hashable, Iterable, Sequence

# Chainages closer than this are one place, whatever rounding their units brought.
SAME_PLACE = 1e-3  # m
JOINT_ROUNDING = 0.25  # m, between one stretch and the next
END_ROUNDING = 0.5  # m, at an end of the line

Stretch = tuple[float, float]


def near_misses(
    stretches: Sequence[Stretch], kinds: Sequence[Hashable], rounding: float = JOINT_ROUNDING
) -> dict[int, int]:
    """For each stretch that all but meets the next of its kind, that next one. A short stretch is never swallowed."""
    latest: dict[Hashable, int] = {}
    misses = {}
    for row in sorted(range(len(stretches)), key=stretches.__getitem__):
        if (before := latest.get(kinds[row])) is not None:
            (first, end), (start, last) = stretches[before], stretches[row]
            if SAME_PLACE < abs(end - start) <= min(rounding, (end - first) / 4, (last - start) / 4):
                misses[before] = row
        latest[kinds[row]] = row
    return misses


def first_gap(stretches: Iterable[Stretch], whole: Stretch) -> Stretch | None:
    """
    >>> first_gap([(5, 9), (0, 4)], (0, 9))
    (4, 5)
    """
    reached = whole[0]
    for start, end in [*sorted(stretches), (whole[1], whole[1])]:
        if start - reached > SAME_PLACE:
            return reached, start
        reached = max(reached, end)
    return None
