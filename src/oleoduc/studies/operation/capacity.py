"""The greatest flow that a route can carry, and what stops it carrying more."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, say
from oleoduc.network.devices import Station
from oleoduc.physics.constants import Floats
from oleoduc.studies.operation.bounds import TOLERANCE, UNNAMED, Bound, Bounds
from oleoduc.studies.operation.line_ups import line_ups
from oleoduc.studies.operation.route import Route

_SPEEDS = np.geomspace(10, 0.02, 45)  # m/s in the widest pipe
_PRECISION = 5e-5
_JUMP = 5e4  # Pa: if a level falls by more than this just past the greatest flow, a station has lost a line-up


@dataclass(frozen=True)
class Attempt:
    """Every station giving the most that it may. The lists go by facility, as far as the attempt got."""

    levels: list[float]
    lost: list[Message]  # why each would give no more
    failure: Message = UNNAMED  # empty if the flow gets through


class Capacity(NamedTuple):
    flow: float  # NaN if there is none
    bottleneck: Message


def greatest_flows(route: Route, also_try: list[float]) -> tuple[Capacity, Capacity]:
    """With the installed pumps, and with any pumps at the same stations."""
    flows = np.union1d(_SPEEDS * max(pipe.friction.area.max() for pipe in route.network.pipes), also_try)[::-1]

    @cache
    def bounds(flow: float) -> Bounds | None:
        try:
            return Bounds(route, flow)
        except (CaseError, SolverError):
            return None

    def attempt(flow: float, with_pumps: bool) -> Attempt:
        found = bounds(flow)
        return pump_through(found, with_pumps) if found else Attempt([], [], say("the line has no steady state"))

    return _greatest(flows, partial(attempt, with_pumps=True)), _greatest(flows, partial(attempt, with_pumps=False))


def _greatest(flows: Floats, attempt: Callable[[float], Attempt]) -> Capacity:
    # Too little flow can fail as well, below a pump's least flow or down a steep descent: so come down from above.
    first = next((index for index, flow in enumerate(flows) if not attempt(flow).failure), None)
    if first is None:
        return Capacity(
            np.nan, say("no flow meets the limits: {failure}", failure=attempt(flows[len(flows) // 2]).failure)
        )
    if first == 0:
        return Capacity(np.nan, say("nothing limits it below {velocity:g m/s}", velocity=_SPEEDS[0]))
    low, high = _narrowed(flows[first], flows[first - 1], lambda flow: not attempt(flow).failure)
    under, over = attempt(low), attempt(high)
    for kept, dropped, why in zip(under.levels, over.levels, over.lost, strict=False):
        if kept - dropped > _JUMP:
            return Capacity(low, why)
    return Capacity(low, over.failure)


def _narrowed(low: float, high: float, passes: Callable[[float], bool]) -> tuple[float, float]:
    while high - low > _PRECISION * low:
        middle = (low + high) / 2
        low, high = (middle, high) if passes(middle) else (low, middle)
    return low, high


def pump_through(bounds: Bounds, with_pumps: bool = True) -> Attempt:
    levels: list[float] = []
    lost: list[Message] = []
    reached = bounds.supply
    if bounds.impossible:
        return Attempt([], [], bounds.impossible)
    if reached.level > bounds.maximum[0].level + TOLERANCE:
        return Attempt([], [], say("{pressure} passes {limit}", pressure=reached.what, limit=bounds.maximum[0].what))
    for facility, minimum in enumerate(bounds.minimum):
        if reached.level < minimum.level - TOLERANCE:
            return Attempt(levels, lost, _too_low(reached, minimum))
        if facility < len(bounds.route.facilities):
            reached, why = _most(bounds, facility, reached, with_pumps)
            levels.append(reached.level)
            lost.append(why)
    return Attempt(levels, lost)


def _too_low(reached: Bound, needed: Bound) -> Message:
    return say("{pressure} is too low for {need}", pressure=reached.what, need=needed.what)


def _most(bounds: Bounds, facility: int, reached: Bound, with_pumps: bool) -> tuple[Bound, Message]:
    """The highest level after a facility, and what would stop its pumps giving that."""
    device, suction = bounds.route.facilities[facility].device, bounds.suction[facility]
    passing = min(reached, bounds.maximum[facility + 1])
    if not isinstance(device, Station):
        return passing, UNNAMED
    why, gain = _too_low(reached, suction), -np.inf
    if reached.level >= suction.level - TOLERANCE:
        gain = np.inf
        if with_pumps:
            ways = line_ups(bounds, facility)
            ways = ways[ways.units > 0]
            fed = ways.suction <= reached.level + TOLERANCE
            gain = ways.gain[fed].max(initial=-np.inf)
            why = say("the pumps of {station} leave their curve or ratings", station=device.name)
            if gain < ways.gain.max(initial=-np.inf):
                why = say(
                    "{pressure} is too low for the NPSH that {station} needs",
                    pressure=reached.what,
                    station=device.name,
                )
    if not bounds.route.case.stations[device.name].bypass:
        passing = Bound(-np.inf)
    if gain == -np.inf:
        return Bound(passing.level, say("{cause}; what is left", cause=why)), why
    boosted = Bound(reached.level + gain, say("the most that {station} can give", station=device.name))
    pumped = min(boosted, bounds.maximum_after(facility, running=True))
    return max(pumped, passing), why
