"""The line-ups that carry a flow for the least shaft power, by dynamic programming from station to station."""

from dataclasses import dataclass

import numpy as np

from oleoduc.physics.constants import Floats, Indices
from oleoduc.studies.operation.bounds import TOLERANCE, Bound, Bounds
from oleoduc.studies.operation.line_ups import LineUps, line_ups

_LEVELS = 300  # kept after each facility
_WINDOWS = (0.04, 0.004, 4e-4, 4e-5)  # shares of the speed range, in which the answer is sought again


@dataclass(frozen=True)
class Plan:
    choices: list[LineUps]  # one for each facility
    levels: Floats  # by span

    @property
    def power(self) -> float:
        return float(sum(choice.power for choice in self.choices))


def least_power(bounds: Bounds) -> Plan | None:
    if bounds.impossible:
        return None
    facilities = range(len(bounds.route.facilities))
    best = _search(bounds, [line_ups(bounds, facility) for facility in facilities])
    for window in _WINDOWS:
        if best is None:
            break
        finer = _search(bounds, [line_ups(bounds, facility, best.choices[facility], window) for facility in facilities])
        best = finer if finer is not None and finer.power < best.power else best
    return best


def _search(bounds: Bounds, options: list[LineUps]) -> Plan | None:
    if not bounds.minimum[0].level - TOLERANCE <= bounds.supply.level <= bounds.maximum[0].level + TOLERANCE:
        return None
    level, power = np.array([bounds.supply.level]), np.zeros(1)
    history = []
    for facility, ways in enumerate(options):
        maximum = np.where(ways.units > 0, *(bounds.maximum_after(facility, runs).level for runs in (True, False)))
        reached = np.minimum(level[:, None] + ways.gain, maximum)
        allowed = (level[:, None] >= ways.suction - TOLERANCE) & (
            reached >= bounds.minimum[facility + 1].level - TOLERANCE
        )
        before, way = np.nonzero(allowed)
        if not len(way):
            return None
        level, power = reached[allowed], power[before] + ways.power[way]
        kept = _worth_keeping(level, power)
        level, power = level[kept], power[kept]
        history.append((before[kept], way[kept]))

    state, choices = int(power.argmin()), []
    for ways, (before, way) in zip(options[::-1], history[::-1], strict=True):
        choices.append(ways[way[state]])
        state = before[state]
    return Plan(choices[::-1], _levels(bounds, choices[::-1]))


def _worth_keeping(level: Floats, power: Floats) -> Indices:
    """The states for which no higher level takes less power.

    If there are many, only the cheapest in each narrow band of levels is considered, along with the highest.
    """
    kept = np.arange(len(level))
    if len(level) > 10 * _LEVELS:
        band = ((level - level.min()) / (np.ptp(level) + TOLERANCE) * _LEVELS).astype(np.intp)
        band[level == level.max()] = _LEVELS
        cheapest = np.full(_LEVELS + 1, np.inf)
        np.minimum.at(cheapest, band, power)
        kept = np.flatnonzero(power == cheapest[band])
    kept = kept[np.lexsort((power[kept], -level[kept]))]
    return kept[power[kept] < np.r_[np.inf, np.minimum.accumulate(power[kept])[:-1]]]


def _levels(bounds: Bounds, choices: list[LineUps]) -> Floats:
    """A running station with a throttle drops all the pressure that is to spare. Others drop only to a maximum."""
    route = bounds.route
    for_casings = [casing.level - float(way.gain) for casing, way in zip(bounds.casing, choices, strict=True)]
    needs = bounds.needs([float(way.gain) for way in choices], [Bound(float(way.suction)) for way in choices])
    levels = [bounds.supply.level]
    for facility, way in enumerate(choices):
        level = min(levels[-1] + float(way.gain), bounds.maximum_after(facility, bool(way.units)).level)
        level = min([level, *for_casings[facility + 1 : facility + 2]])
        throttles = way.units and route.case.stations[route.facilities[facility].device.name].throttle_kv
        levels.append(min(level, needs[facility + 1].level) if throttles else level)
    return np.array(levels)
