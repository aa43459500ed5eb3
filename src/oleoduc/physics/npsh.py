"""The NPSH that a pump requires, in metres at its rated speed, against its flow over the rated flow."""

import numpy as np

from oleoduc.physics.constants import RPM, Floats
from oleoduc.physics.curve import Curve

_LEAST_USUAL, _LEAST_OF_SMALL_PUMPS = 8000.0, 6000.0  # suction specific speeds in rpm, US gal/min and ft
_SMALL = 10.0  # m of NPSH required, past which a maker designs the eye for a better suction specific speed
_US = 51.64  # a specific speed in those units, over one in rpm, m3/s and m
_BEYOND = np.geomspace(1.05, 8, 24)  # flows past the last row, over that row's
_MOST_STEEPENING = 1.5


def npshr_from_suction_specific_speed(speed: float, flow: float, suction_specific_speed: float) -> float:
    """(N sqrt(Q) / Nss)^(4/3), with Nss in US units. `speed` is in rad/s, and `flow` is that of one eye in m3/s.

    >>> round(npshr_from_suction_specific_speed(3560 * RPM, 400 * 6.30902e-5, 8148) / 0.3048, 1)
    18.0
    """
    return float((_US * speed / RPM * flow**0.5 / suction_specific_speed) ** (4 / 3))


def most_npshr_at_rated_point(speed: float, flow: float) -> float:
    """For a pump of which nothing more is known. All its flow is taken to enter by one eye."""
    usual, small = (
        npshr_from_suction_specific_speed(speed, flow, each) for each in (_LEAST_USUAL, _LEAST_OF_SMALL_PUMPS)
    )
    return max(usual, min(small, _SMALL))


def likely_npshr(flow: Floats, npshr: Floats) -> Curve:
    """Through the rows. It is held below the first, and grows with the square of the flow past the last."""
    return Curve.smooth(np.r_[flow, flow[-1] * _BEYOND], np.r_[npshr, npshr[-1] * _BEYOND**2])


def highest_npshr(flow: Floats, npshr: Floats) -> Curve:
    """The unfavourable end of what the rows leave open.

    If they rise towards low flow, that rise goes on to zero flow. Past the last row it grows with the cube of the flow,
    or as steeply as the last two rows do, until it is half as much again as `likely_npshr`.
    """
    likely, exponent = likely_npshr(flow, npshr), 3.0
    if len(flow) > 1 and flow[-2] > 0 and min(npshr[-2:]) > 0:
        exponent = max(exponent, np.log(npshr[-1] / npshr[-2]) / np.log(flow[-1] / flow[-2]))
    beyond = np.r_[np.linspace(1, _BEYOND[0], 10, endpoint=False), _BEYOND]
    steepening = np.exp(np.minimum((exponent - 2) * np.log(beyond), np.log(_MOST_STEEPENING)))
    past = Curve.linear(flow[-1] * beyond, likely(flow[-1] * beyond) * steepening)
    knots = np.r_[flow[:-1], past.knots]
    coefficients = np.vstack([likely.coefficients[: len(flow) - 1], past.coefficients])
    if len(flow) > 1 and flow[0] > 0 and (slope := (npshr[1] - npshr[0]) / (flow[1] - flow[0])) < 0:
        knots, coefficients = np.r_[0, knots], np.vstack([(npshr[0] - slope * flow[0], slope, 0, 0), coefficients])
    return Curve(knots, coefficients)
