"""Where a log does not show the pressure, although it may have a reading."""

import numpy as np
from numpy.typing import NDArray

from oleoduc.case.tables.pressure_logs import PressureLog
from oleoduc.physics.constants import BAR, Floats
from oleoduc.physics.fatigue import DAY

Mask = NDArray[np.bool_]

EMPTY = 0.5 * BAR  # a gauge may well stay at this for long
LONG_FROZEN = 2 * DAY
_GAP, _GAP_IN_EVEN_LOG = 3, 1.5  # usual intervals
_BY_CHANCE = 0.01  # the odds that a live gauge repeats itself so long anywhere in its log
_PILED = 5  # times as many repeats at the end of a gauge's range as at any value within it


def gaps_of(log: PressureLog, usual: float, longest_interval: float | None) -> Mask:
    """Of the steps between readings. In a log at even intervals, one missing row is a gap."""
    steps = np.diff(log.time)
    is_even = np.mean(abs(steps - usual) < 0.1 * usual) > 0.8
    return steps > (longest_interval or usual * (_GAP_IN_EVEN_LOG if is_even else _GAP))


def with_rows_left_out(log: PressureLog) -> Mask:
    """Of the steps between readings."""
    return np.isin(np.arange(1, len(log.time)), np.searchsorted(log.time, log.left_out))


def holds_of(log: PressureLog) -> tuple[Floats, Floats, Mask]:
    """For each value that is held, the time at which it starts, how long it lasts, and whether the gauge was frozen.

    A historian repeats the last value of a dead gauge. That shows as a hold which is too long for chance, begins with
    no change of pressure, and ends with a jump.
    """
    firsts = np.flatnonzero(np.diff(log.pressure, prepend=np.nan) != 0)
    counts, values = np.diff(firsts, append=len(log.time)), log.pressure[firsts]
    lasting, changes = log.time[firsts + counts - 1] - log.time[firsts], abs(np.diff(values))
    frozen = lasting >= LONG_FROZEN
    if len(changes):
        unlikely = len(firsts) * (1 - 1 / counts.mean()) ** (counts - 1) < _BY_CHANCE
        begins_calmly = np.r_[np.inf, changes] < 0.05 * np.ptp(values)
        frozen |= unlikely & begins_calmly & (np.r_[changes, 0] > 2.5 * np.median(changes))
    return log.time[firsts], lasting, frozen & (values > EMPTY)


def at_end_of_range(pressure: Floats, steady: float) -> tuple[Mask, Mask]:
    """The readings at which the gauge may stand at the bottom of its range, and at the top.

    Repeats pile up there. They also do in a made-up log that only goes between two levels, so such a log is doubted
    only if it goes from zero to less than the case's own pressure.
    """
    values, repeats = np.unique(pressure[1:][np.diff(pressure) == 0], return_counts=True)
    low, high = pressure.min(), pressure.max()
    usual = max(repeats[(values > low) & (values < high)].max(initial=0), 1)
    at_low, at_high = (repeats[values == end].sum() >= _PILED * usual for end in (low, high))
    moving = pressure[np.diff(pressure, prepend=np.nan) != 0]
    turns = moving[1:-1][np.diff(np.sign(np.diff(moving))) != 0]
    if at_low and at_high and not ((turns > low) & (turns < high)).any():
        at_low, at_high = False, low <= EMPTY and steady > 1.05 * high
    return (pressure == low) & (at_low and low > EMPTY), (pressure == high) & at_high
