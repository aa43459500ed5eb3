"""What the pipe wall sets: its strength and the wave speed."""

from typing import TypeVar

import numpy as np

from oleoduc.physics.constants import Floats

Value = TypeVar("Value", float, Floats)

STEEL_MODULUS = 207e9  # Pa
STEEL_POISSON = 0.3
# A line at rest on a relief valve that is set at the MAOP nears it from above for ever. This share of it is let pass.
LASTING_TOLERANCE = 1e-3

# Specified minimum yield strength of API 5L grades, in Pa. ISO 3183 names each by that in MPa, as in L360.
GRADES = {
    "A25": 175e6,
    "A": 210e6,
    "B": 245e6,
    "X42": 290e6,
    "X46": 320e6,
    "X52": 360e6,
    "X56": 390e6,
    "X60": 415e6,
    "X65": 450e6,
    "X70": 485e6,
    "X80": 555e6,
    "X90": 625e6,
    "X100": 690e6,
}


def design_pressure(smys: Value, wall: Value, outside_diameter: Value, factor: Value) -> Value:
    """Barlow's formula as in 49 CFR 195.106, 2·SMYS·wall/D·factor, in Pa.

    `factor` is the design factor times the seam factor.

    >>> round(design_pressure(360e6, 0.00952, 0.6096, 0.72) / 1e5, 2)
    80.96
    """
    return 2 * smys * wall / outside_diameter * factor


def korteweg_speed(
    density: float, bulk_modulus: float, bore: Value, wall: Value, young_modulus: Value, poisson_ratio: Value
) -> Value:
    """Wave speed in a thin-walled pipe held along its length, as a buried one is: K/rho / (1 + (1 - nu²) K D / E e).

    >>> round(korteweg_speed(1000, 2.2e9, 0.5, 0.01, 207e9, 0.3))
    1218
    """
    stretch = (1 - poisson_ratio**2) * bulk_modulus * bore / (young_modulus * wall)
    return np.sqrt(bulk_modulus / density / (1 + stretch))
