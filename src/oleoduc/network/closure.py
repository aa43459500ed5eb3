"""How late a check valve shuts: its maker's curve, carried on past its last row, or an estimate."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oleoduc.case.schema.valves import ClosurePoint
from oleoduc.network.variation import Variation
from oleoduc.physics.curve import Curve
from oleoduc.physics.valve import swing_check_velocity

_FAR = 1e7  # m/s2: past any deceleration, even that of a front within one step
_STEEPER = 2  # the most by which a curve is taken to steepen past its last row


class Closure(NamedTuple):
    curve: Curve | None  # reverse velocity against deceleration; None if it shuts as the flow reverses
    known_to: float  # the deceleration up to which the case gives that
    area: float  # of the bore that the velocities refer to
    key: str  # the input that gives it

    @property
    def bore(self) -> float:
        return math.sqrt(4 * self.area / math.pi)


def closure_of(rows: Sequence[ClosurePoint] | None, area: float, variation: Variation, key: str) -> Closure:
    if rows is None:
        ideal = Closure(None, 0.0, area, key)
        if not variation.slam:
            return ideal
        deceleration = np.r_[0, np.geomspace(10, _FAR, 61)]
        return ideal._replace(curve=Curve.linear(deceleration, swing_check_velocity(deceleration, ideal.bore)))
    x, y = np.array(list(({0.0: 0.0} | {row.deceleration: row.reverse_velocity for row in rows}).items())).T
    slope = max((y[-1] - y[-2]) / (x[-1] - x[-2]), 0)
    if variation.slam:
        slope = _STEEPER * max(slope, y[-1] / x[-1])
    return Closure(Curve.linear([*x, x[-1] + _FAR], [*y, y[-1] + slope * _FAR]), float(x[-1]), area, key)
