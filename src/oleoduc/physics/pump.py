"""A centrifugal pump at any speed and flow, in Suter's form.

With speed alpha, flow v, head h and torque beta over their rated values, h = (alpha² + v²) WH(x) and
beta = (alpha² + v²) WB(x), where x = pi + atan2(v, alpha). The affinity laws are built into this form.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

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
_LOCKED = [3, 5]  # the rows of a locked rotor, in the reverse flow and the reverse rotation together
_FADE = 0.3  # radians over which a Suter table is bent to meet the end of the curve
MOST_RADIAL = 60.0  # the specific speed up to which a pump is taken to be radial


def specific_speed(speed: float, flow: float, stage_head: float) -> float:
    """N sqrt(Q) / H^0.75 in rpm, m3/s and metres a stage. Some texts give 3.65 times this, and US practice 51.6 times.

    >>> round(3.65 * specific_speed(2930 * RPM, 239 / 3600, 735 / 7))
    84
    """
    return speed / RPM * flow**0.5 / stage_head**0.75 if stage_head > 0 and flow >= 0 else np.nan


class Impeller(NamedTuple):
    """How a mixed-flow or axial pump differs from the classical radial one."""

    shut_off_head: float  # over the rated head
    shut_off_torque: float
    resistance: float  # the head and torque of its locked rotor, over a radial pump's
    propeller: float  # from 0 to 1: how far it acts as a screw does, which pumps backwards when it turns backwards

    @classmethod
    def typical(cls, specific_speed: float) -> "Impeller":
        """Between round figures for a radial, a mixed-flow and an axial pump. docs/theory.md gives their accuracy."""
        figures = np.array([RADIAL, (2.0, 1.3, 2.5, 1), (3.0, 2.2, 1.5, 1)]).T
        return cls(*(float(np.interp(specific_speed, [MOST_RADIAL, 150, 260], column)) for column in figures))

    def in_reverse(self, column: int) -> tuple[Floats, Floats]:
        """WH or WB at the angles of `_REVERSE_FLOW` and of `_REVERSE_ROTATION`."""
        head, torque = self.shut_off_head, self.shut_off_torque
        # A screw runs away at about equal shares of speed and flow, and half as fast again as its rated speed.
        screw = (1 - head, 0, 0.2, 0, 1.2 * head) if column == _HEAD else (-torque, -torque / 3, 0, 0, 1.4 * torque)
        radial = np.r_[_REVERSE_FLOW[:, column], _REVERSE_ROTATION[:, column]]
        values = radial + self.propeller * (np.r_[screw, 0, -head] - radial)
        values[_LOCKED] = self.resistance * radial[_LOCKED]
        return values[: len(screw)], values[len(screw) :]


RADIAL = Impeller(float(_FORWARD_FLOW[0, _HEAD]), float(_FORWARD_FLOW[0, _TORQUE]), 1.0, 0.0)


class Extension(NamedTuple):
    """What a pump with no Suter table is taken to do outside its curve."""

    impeller: Impeller = RADIAL
    reverse_resistance: float = 1.0  # scales its head in reverse flow
    run_out: float = 1.0  # scales the fall of its head past `last_flow`
    last_flow: float = 1.0  # of the user's data, over the rated flow


@dataclass(frozen=True)
class Pump:
    rated_speed: float  # rad/s
    rated_flow: float
    rated_head: float
    rated_torque: float
    head: Curve  # WH
    torque: Curve  # WB
    npshr: Curve | None  # metres at rated speed, against v/alpha
    most_npshr: Curve  # the most that it may be, where the user's data leave it open
    power_error: Curve  # the share by which its power may be wrong, against v/alpha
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
        return self._read(lambda pump: pump.npshr, speed, flow) * (speed / self.rated_speed) ** 2

    def most_npshr_at(self, speed: float, flow: float) -> float:
        return self._read(lambda pump: pump.most_npshr, speed, flow) * (speed / self.rated_speed) ** 2

    def power_error_at(self, speed: float, flow: float) -> float:
        return self._read(lambda pump: pump.power_error, speed, flow)

    def share_of_rated_flow(self, speed: float, flow: float) -> float:
        """v/alpha."""
        return flow / self.at(speed).rated_flow * self.rated_speed / speed

    def _read(self, curve_of: Callable[["Pump"], Curve | None], speed: float, flow: float) -> float:
        curve = curve_of(self.at(speed)) if speed > 0 else None
        return np.nan if curve is None else float(curve(self.share_of_rated_flow(speed, flow)))

    def _evaluate(self, law: Callable[["Pump"], tuple[float, Curve]], speed: ArrayLike, flow: ArrayLike) -> Floats:
        if self.corrected_at is not None and np.ndim(speed):
            return np.vectorize(lambda *point: self._evaluate(law, *point), otypes=[float])(speed, flow)
        pump = self if self.corrected_at is None else self.at(np.asarray(speed).item())
        rated, curve = law(pump)
        alpha, v = np.asarray(speed) / pump.rated_speed, np.asarray(flow) / pump.rated_flow
        return rated * ((alpha**2 + v**2) * curve(np.pi + np.arctan2(v, alpha)))


@lru_cache(maxsize=16)
def typical_curves(rise: float = 1.0, impeller: Impeller = RADIAL) -> tuple[Curve, Curve]:
    """h and beta against v at rated speed, for a pump known only by its rated point.

    `rise` scales the rise of its head from that point to shut-off.
    """
    v = np.tan(_FORWARD_FLOW[:, 0] - np.pi)
    head, torque = (_FORWARD_FLOW[:, column] * (1 + v**2) for column in (_HEAD, _TORQUE))
    for column, shape in ((_HEAD, head), (_TORQUE, torque)):
        locked = (impeller.resistance - 1) * _REVERSE_ROTATION[0, column]
        shape += (impeller[column - 1] - RADIAL[column - 1]) * (1 - v) + locked * np.maximum(v - 1, 0) ** 2
    head[0] = 1 + rise * (head[0] - 1)
    return Curve.smooth(v, head), Curve.smooth(v, torque)


@lru_cache(maxsize=64)
def four_quadrants(
    head: Curve, torque: Curve, efficiency: float, outside: tuple[Curve, Curve] | Extension
) -> tuple[Curve, Curve]:
    """WH and WB from h(v) and beta(v) at rated speed, and outside them from the user's table or the landmarks."""
    given = np.pi + np.arctan(np.union1d(head.knots, torque.knots))
    given = given[np.r_[True, np.diff(given) > 1e-9]]
    regular = np.linspace(0, 2 * np.pi, 721)
    x = np.union1d(given, regular[abs(regular[:, None] - given).min(axis=1) > 1e-3])
    if not isinstance(outside, Extension):
        return Curve.smooth(x, _joined(head, outside[0], x)), Curve.smooth(x, _joined(torque, outside[1], x))
    wh = _extended(head, _HEAD, x, outside.impeller, outside.reverse_resistance)
    wb = _extended(torque, _TORQUE, x, outside.impeller, 1)
    # Past the locked rotor, the change fades out over an eighth of a turn.
    past = np.interp(x, [1.5 * np.pi, 1.75 * np.pi], [1, 0]) * (x > np.pi + np.arctan(outside.last_flow))
    wh += (outside.run_out - 1) * past * (wh - head(outside.last_flow) * np.minimum(np.cos(x), 0) ** 2)
    # Between and past its rows, a pump must still take more power than it gives, and free-wheel on less.
    pumping = (x > np.pi) & (x < 3 * np.pi / 2 - 1e-9)
    wb[pumping] = np.maximum(wb[pumping], efficiency * wh[pumping] * np.tan(x[pumping] - np.pi))
    return Curve.smooth(x, wh), Curve.smooth(x, wb)


def _joined(curve: Curve, table: Curve, x: Floats) -> Floats:
    nearest = np.clip(x, *(np.pi + np.arctan(curve.knots[[0, -1]])))
    v = np.tan(nearest - np.pi)
    t = np.clip(1 - abs(x - nearest) / _FADE, 0, 1)
    return table(x) + (curve(v) / (1 + v**2) - table(nearest)) * t * t * (3 - 2 * t)


def _extended(curve: Curve, column: int, x: Floats, impeller: Impeller, in_reverse: float) -> Floats:
    """`curve` starts at v = 0. Past its end, the one parabola that leaves it smoothly and meets the locked rotor."""
    end, (reverse, backwards) = curve.knots[-1], impeller.in_reverse(column)
    slope = min(float(curve.slope(end)), 0.0) if column == _HEAD else float(curve.slope(end))
    alpha, v = np.cos(x - np.pi), np.sin(x - np.pi)
    beyond = v - end * alpha
    parabola = curve(end) * alpha**2 + slope * alpha * beyond + backwards[0] * beyond**2
    pumping = np.where(beyond > 0, parabola, alpha**2 * curve(np.tan(x - np.pi)))

    shut_off = float(curve(0.0))
    reverse[:-1] *= in_reverse
    reverse[-1] += (shut_off - impeller[column - 1]) / 2  # its neighbour follows, or the head would dip
    angles = np.r_[_REVERSE_FLOW[:, 0], np.pi, _REVERSE_ROTATION[:, 0]]
    values = np.r_[reverse, shut_off, backwards]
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
