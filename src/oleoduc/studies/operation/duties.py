"""What each running station must deliver at a flow, whatever its pumps can give."""

from dataclasses import dataclass

import numpy as np

from oleoduc.messages import Message, say
from oleoduc.network.devices import Station
from oleoduc.physics.constants import Floats
from oleoduc.studies.operation.bounds import NO_MINIMUM, TOLERANCE, Bounds


@dataclass(frozen=True)
class Duties:
    levels: Floats  # by span
    running: list[bool]  # by facility
    over_maop: bool
    failures: list[Message]


def required_duties(bounds: Bounds) -> Duties:
    """Each gives the least that reaches the next. A maximum that must be exceeded to do so is reported."""
    stations = bounds.route.case.stations
    devices = [facility.device for facility in bounds.route.facilities]
    running = [isinstance(device, Station) and stations[device.name].units_running > 0 for device in devices]
    suctions = [suction if runs else NO_MINIMUM for suction, runs in zip(bounds.suction, running, strict=True)]
    needs = bounds.needs([np.inf if runs else 0 for runs in running], suctions)
    maxima = [bounds.maximum[0], *(bounds.maximum_after(facility, runs) for facility, runs in enumerate(running))]

    failures = [
        say("{station} is stopped, and has no bypass", station=device.name)
        for device, runs in zip(devices, running, strict=True)
        if isinstance(device, Station) and not runs and not stations[device.name].bypass
    ]
    levels = [max(bounds.supply.level, needs[0].level)]
    if (short := needs[0].level - bounds.supply.level) > TOLERANCE:
        failures.append(
            say(
                "{supply} is {short:.2f bar} too low for {need}",
                supply=bounds.supply.what,
                short=short,
                need=needs[0].what,
            )
        )
    for need, maximum in zip(needs[1:], maxima[1:], strict=True):
        levels.append(max(need.level, min(levels[-1], maximum.level)))
    for level, need, maximum in zip(levels, needs, maxima, strict=True):
        if (excess := level - maximum.level) > TOLERANCE:
            exceeded = say("{limit} is exceeded by {excess:.2f bar}", limit=maximum.what, excess=excess)
            if level == need.level:
                failures.append(say("{exceeded}, to hold {need}", exceeded=exceeded, need=need.what))
            else:
                failures.append(say("{exceeded}, under {supply}", exceeded=exceeded, supply=bounds.supply.what))
    failures += filter(None, [bounds.impossible])
    over_maop = (bounds.pressures(np.array(levels))[0] - bounds.route.maop > TOLERANCE).any()
    return Duties(levels=np.array(levels), running=running, over_maop=bool(over_maop), failures=failures)
