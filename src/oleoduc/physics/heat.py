"""How a liquid follows its temperature, and how heat leaves a pipe. Temperatures are in K."""

import numpy as np
from numpy.typing import ArrayLike

from oleoduc.physics.constants import ATMOSPHERE, Floats

LEAST_VISCOSITY = 0.21e-6  # m2/s: the lower end of ASTM D341


def viscosity_at(temperature: ArrayLike, temperatures: Floats, viscosities: Floats) -> Floats:
    """ASTM D341: log log Z is linear in log T. That holds between rows, and beyond the ends.

    Z = nu + 0.7 + exp(-1.47 - 1.84 nu - 0.51 nu²), with nu in cSt.

    >>> round(float(viscosity_at(308.15, np.array([293.15, 323.15]), np.array([100e-6, 20e-6]))) * 1e6, 1)
    40.5
    """
    return _from_walther(_through(np.log(temperature), np.log(temperatures), _walther(viscosities)))


def viscosity_by_slope(temperature: ArrayLike, known_at: float, viscosity: float, slope: float) -> Floats:
    """ASTM D341 through one point, with log log Z falling by `slope` times the rise in log T.

    A liquid that is too thin for the standard changes in the same proportion as one of 0.4 cSt.

    >>> round(float(viscosity_by_slope(278.15, 353.15, 25e-6, 3.781)) * 1e6, -1)
    3000.0
    """
    like = max(viscosity, 0.4e-6)
    return viscosity / like * _from_walther(_walther(like) - slope * np.log(np.divide(temperature, known_at)))


def _thin_term(centistokes: Floats) -> Floats:
    return np.exp(-1.47 - 1.84 * centistokes - 0.51 * centistokes**2)


def _walther(viscosity: ArrayLike) -> Floats:
    centistokes = np.multiply(viscosity, 1e6)
    return np.log(np.log(centistokes + 0.7 + _thin_term(centistokes)))


def _from_walther(walther: Floats) -> Floats:
    """By Newton's method, as the standard's own inverse does not give back the rows of a table exactly."""
    centistokes = target = np.exp(np.exp(np.minimum(walther, 4))) - 0.7  # the bound is a solid, and keeps it finite
    for _ in range(4):
        term = _thin_term(centistokes)
        centistokes = centistokes - (centistokes + term - target) / (1 - term * (1.84 + 1.02 * centistokes))
    return centistokes * 1e-6


def vapour_pressure_at(temperature: ArrayLike, temperatures: Floats, pressures: Floats) -> Floats:
    """Clausius and Clapeyron: the logarithm of the absolute pressure is linear in 1/T. Pressures are gauge."""
    return (
        np.exp(_through(-1 / np.asarray(temperature), -1 / temperatures, np.log(pressures + ATMOSPHERE))) - ATMOSPHERE
    )


def vapour_pressure_by_entropy(temperature: ArrayLike, known_at: float, pressure: float, entropy: float) -> Floats:
    """Clausius and Clapeyron through one point. Pressures are gauge.

    `entropy` is the heat of vaporisation over R T at the normal boiling point: 10.6 by Trouton's rule, and 13.1 for
    water.

    >>> round(float(vapour_pressure_by_entropy(363.15, 373.15, 0, 13.1) + ATMOSPHERE) / 1e5, 2)
    0.71
    """
    absolute = max(pressure + ATMOSPHERE, 1.0)
    slope = entropy - np.log(absolute / ATMOSPHERE)
    return pressure + absolute * np.expm1(slope * (1 - np.divide(known_at, temperature)))


def _through(x: Floats, knots: Floats, values: Floats) -> Floats:
    row = np.searchsorted(knots[1:-1], x)
    return values[row] + (x - knots[row]) * (np.diff(values) / np.diff(knots))[row]


def soil_resistance(depth: Floats, diameter: Floats, conductivity: Floats) -> Floats:
    """In K m/W, of a cylinder whose axis is `depth` under a surface at one temperature: acosh(2z/D) / 2 pi k.

    >>> round(1 / float(soil_resistance(1.5, 0.72, 1.5)) / (np.pi * 0.7), 4)
    2.0354
    """
    return np.arccosh(2 * depth / diameter) / (2 * np.pi * conductivity)


def layer_resistance(inner: Floats, outer: Floats, conductivity: Floats) -> Floats:
    """In K m/W, of a layer between two diameters: ln(outer/inner) / 2 pi k."""
    return np.log(outer / inner) / (2 * np.pi * conductivity)


def decay_shares(exponent: Floats) -> tuple[Floats, Floats, Floats]:
    """For y' = s - k y from 0 to 1: y(1) = a y(0) + b s, and the mean of y is b y(0) + c s. Returns a, b and c.

    With y the excess over the ground's temperature and s the heat of friction, this is Shukhov's solution.
    """
    small = exponent < 1e-5
    k = np.where(small, 1, exponent)
    mean = np.where(small, 1 - exponent / 2, -np.expm1(-k) / k)
    return np.exp(-exponent), mean, np.where(small, 0.5, (1 - mean) / k)
