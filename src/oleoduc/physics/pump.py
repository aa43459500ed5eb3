"""A centrifugal pump at any speed and flow, in Suter's form.

With speed alpha, flow v, head h and torque beta over their rated values, h = (alpha² + v²) WH(x) and
beta = (alpha² + v²) WB(x), where x = pi + atan2(v, alpha). The affinity laws are built into this form.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from oleoduc.physics.constants import RPM, Floats
from oleoduc.physics.curve import Curve

# Landmarks of the classical radial pump: x, WH, WB.
_REVERSE_FLOW = np.array(
    [
        (0, 0.63, -0.68),  # reverse rotation, no flow
        (0.52, 0.57, 0),  # turbine runaway
        (np.pi / 4, 0.51, 0.23),
        (np.pi / 2, 0.69, 0.87),  # locked rotor
        (3 * np.pi / 4, 1.00, 0.52),
    ]
)
_FORWARD_FLOW = np.array(
    [
        (np.pi, 1.29, 0.45),  # shut-off
        (5 * np.pi / 4, 0.50, 0.50),  # rated point
        (4.22, 0, 0.21),  # zero head
        (4.38, -0.20, 0),  # free-wheeling
    ]
)
_REVERSE_ROTATION = np.array([(3 * np.pi / 2, -0.56, -0.37), (7 * np.pi / 4, -0.47, -1.69)])
_HEAD, _TORQUE = 1, 2
_FADE = 0.3  # radians over which a Suter table is bent to meet the end of the curve
SHUT_OFF_TORQUE = float(_FORWARD_FLOW[0, _TORQUE])


@dataclass(frozen=True)
class Pump:
    rated_speed: float  # rad/s
    rated_flow: float
    rated_head: float
    rated_torque: float
    head: Curve  # WH
    torque: Curve  # WB
    npshr: Curve | None  # metres at rated speed, against v/alpha
    known_flows: tuple[float, float]  # the range of v/alpha that the user's data cover
    # A curve that is corrected for viscosity holds at one speed only. This gives the pump for another.
    corrected_at: Callable[[float], "Pump"] | None = None

    def at(self, speed: float) -> "Pump":
        return self if self.corrected_at is None else self.corrected_at(speed)

    def head_at(self, speed: ArrayLike, flow: ArrayLike) -> Floats:
        return self._evaluate(lambda pump: (pump.rated_head, pump.head), speed, flow)

    def torque_at(self, speed: ArrayLike, flow: ArrayLike) -> Floats:
        return self._evaluate(lambda pump: (pump.rated_torque, pump.torque), speed, flow)

    def npshr_at(self, speed: float, flow: float) -> float:
        pump = self.at(speed) if speed > 0 else self
        if pump.npshr is None or speed <= 0:
            return np.nan
        alpha = speed / pump.rated_speed
        return alpha**2 * float(pump.npshr(flow / pump.rated_flow / alpha))

    def _evaluate(self, law: Callable[["Pump"], tuple[float, Curve]], speed: ArrayLike, flow: ArrayLike) -> Floats:
        if self.corrected_at is not None and np.ndim(speed):
            return np.vectorize(lambda *point: self._evaluate(law, *point), otypes=[float])(speed, flow)
        pump = self if self.corrected_at is None else self.at(np.asarray(speed).item())
        rated, curve = law(pump)
        alpha, v = np.asarray(speed) / pump.rated_speed, np.asarray(flow) / pump.rated_flow
        return rated * ((alpha**2 + v**2) * curve(np.pi + np.arctan2(v, alpha)))


@lru_cache(maxsize=16)
def typical_curves(rise: float = 1.0) -> tuple[Curve, Curve]:
    """h and beta against v at rated speed, for a pump known only by its rated point.

    `rise` scales the rise of its head from that point to shut-off.
    """
    v = np.tan(_FORWARD_FLOW[:, 0] - np.pi)
    head, torque = (_FORWARD_FLOW[:, column] * (1 + v**2) for column in (_HEAD, _TORQUE))
    head[0] = 1 + rise * (head[0] - 1)
    return Curve.smooth(v, head), Curve.smooth(v, torque)


@lru_cache(maxsize=64)
def four_quadrants(
    head: Curve, torque: Curve, efficiency: float, table: tuple[Curve, Curve] | None, reverse_resistance: float = 1.0
) -> tuple[Curve, Curve]:
    """WH and WB from h(v) and beta(v) at rated speed, and outside them from the user's table or the landmarks.

    `reverse_resistance` scales the landmarks' head in reverse flow.
    """
    given = np.pi + np.arctan(np.union1d(head.knots, torque.knots))
    given = given[np.r_[True, np.diff(given) > 1e-9]]
    regular = np.linspace(0, 2 * np.pi, 721)
    x = np.union1d(given, regular[abs(regular[:, None] - given).min(axis=1) > 1e-3])
    if table is not None:
        return Curve.smooth(x, _joined(head, table[0], x)), Curve.smooth(x, _joined(torque, table[1], x))
    wh, wb = _extended(head, _HEAD, x, reverse_resistance), _extended(torque, _TORQUE, x, 1)
    # Between and past its rows, a pump must still take more power than it gives.
    pumping = (x > np.pi) & (x < 3 * np.pi / 2) & (wh > 0)
    wb[pumping] = np.maximum(wb[pumping], efficiency * wh[pumping] * np.tan(x[pumping] - np.pi))
    return Curve.smooth(x, wh), Curve.smooth(x, wb)


def _joined(curve: Curve, table: Curve, x: Floats) -> Floats:
    nearest = np.clip(x, *(np.pi + np.arctan(curve.knots[[0, -1]])))
    v = np.tan(nearest - np.pi)
    t = np.clip(1 - abs(x - nearest) / _FADE, 0, 1)
    return table(x) + (curve(v) / (1 + v**2) - table(nearest)) * t * t * (3 - 2 * t)


def _extended(curve: Curve, column: int, x: Floats, in_reverse: float) -> Floats:
    """`curve` starts at v = 0. Past its end, the one parabola that leaves it smoothly and meets the locked rotor."""
    end = curve.knots[-1]
    slope = min(float(curve.slope(end)), 0.0) if column == _HEAD else float(curve.slope(end))
    alpha, v = np.cos(x - np.pi), np.sin(x - np.pi)
    beyond = v - end * alpha
    parabola = curve(end) * alpha**2 + slope * alpha * beyond + _REVERSE_ROTATION[0, column] * beyond**2
    pumping = np.where(beyond > 0, parabola, alpha**2 * curve(np.tan(x - np.pi)))

    shut_off = float(curve(0.0))
    reverse = _REVERSE_FLOW[:, column].copy()
    reverse[:-1] *= in_reverse
    reverse[-1] += (shut_off - _FORWARD_FLOW[0, column]) / 2  # its neighbour follows, or the head would dip
    angles = np.r_[_REVERSE_FLOW[:, 0], np.pi, _REVERSE_ROTATION[:, 0]]
    values = np.r_[reverse, shut_off, _REVERSE_ROTATION[:, column]]
    around = Curve.smooth(np.r_[angles - 2 * np.pi, angles, angles + 2 * np.pi], np.tile(values, 3))
    return np.where((x >= np.pi) & (x <= 3 * np.pi / 2), pumping, around(x))


def thorley_inertia(power: float, speed: float) -> float:
    """Pump plus motor in kg m2, by Thorley's fits 0.03768 (P/N³)^0.9556 and 0.0043 (P/N)^1.48 (kW, 1,000 rpm).

    Real machines scatter around them by a factor of about two. `power` is in W and `speed` in rad/s.

    >>> round(thorley_inertia(1e6, 1000 * RPM), 1)
    146.2
    """
    kilowatts, thousands = power / 1e3, speed / RPM / 1e3
    return 0.03768 * (kilowatts / thousands**3) ** 0.9556 + 0.0043 * (kilowatts / thousands) ** 1.48
