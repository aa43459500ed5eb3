"""How a liquid follows its temperature, and how heat leaves a pipe. Temperatures are in K."""

import numpy as np
from numpy.typing import ArrayLike

from oleoduc.physics.constants import ATMOSPHERE, Floats

LEAST_VISCOSITY = 0.3e-6  # m2/s: ASTM D341's double logarithm has no value up to this


def viscosity_at(temperature: ArrayLike, temperatures: Floats, viscosities: Floats) -> Floats:
    """ASTM D341: log log(nu + 0.7), with nu in cSt, is linear in log T. That holds between rows, and beyond the ends.

    >>> round(float(viscosity_at(308.15, np.array([293.15, 323.15]), np.array([100e-6, 20e-6]))) * 1e6, 1)
    40.5
    """
    walther = _through(np.log(temperature), np.log(temperatures), np.log(np.log(viscosities * 1e6 + 0.7)))
    return (np.exp(np.exp(np.minimum(walther, 4))) - 0.7) * 1e-6  # the bound is a solid, and keeps it finite


def vapour_pressure_at(temperature: ArrayLike, temperatures: Floats, pressures: Floats) -> Floats:
    """Clausius and Clapeyron: the logarithm of the absolute pressure is linear in 1/T. Pressures are gauge."""
    return (
        np.exp(_through(-1 / np.asarray(temperature), -1 / temperatures, np.log(pressures + ATMOSPHERE))) - ATMOSPHERE
    )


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
