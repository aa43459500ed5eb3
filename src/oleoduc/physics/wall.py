"""What the pipe wall sets: its strength and the wave speed."""

from typing import TypeVar

import numpy as np

from oleoduc.physics.constants import ZERO_CELSIUS, Floats

Value = TypeVar("Value", float, Floats)

STEEL_MODULUS = 207e9  # Pa
STEEL_POISSON = 0.3
# A line at rest on a relief valve that is set at the MAOP nears it from above for ever. This share of it is let pass.
LASTING_TOLERANCE = 1e-3

_KSI = 6.894757293168e6  # Pa
# The specified minimum yield strength of each grade of API 5L: in ksi as its older editions have it, and in MPa as
# ISO 3183 and the newer ones do. ISO 3183 names a grade by the latter, as in L360.
_YIELDS = {
    "A25": (25, 175),
    "A": (30, 210),
    "B": (35, 245),
    "X42": (42, 290),
    "X46": (46, 320),
    "X52": (52, 360),
    "X56": (56, 390),
    "X60": (60, 415),
    "X65": (65, 450),
    "X70": (70, 485),
    "X80": (80, 555),
    "X90": (90, 625),
    "X100": (100, 690),
}
# In Pa. A name of API 5L does not tell the edition, so it has the lower of the two.
API_GRADES = {name: min(ksi * _KSI, mpa * 1e6) for name, (ksi, mpa) in _YIELDS.items()}
GRADES = API_GRADES | {f"L{mpa}": mpa * 1e6 for _, mpa in _YIELDS.values()}


def design_pressure(smys: Value, wall: Value, outside_diameter: Value, factor: Value) -> Value:
    """Barlow's formula as in 49 CFR 195.106, 2·SMYS·wall/D·factor, in Pa.

    `factor` is the design factor times the seam factor.

    >>> round(design_pressure(360e6, 0.00952, 0.6096, 0.72) / 1e5, 2)
    80.96
    """
    return 2 * smys * wall / outside_diameter * factor


def temperature_derating(temperature: Floats) -> Floats:
    """The share of its design pressure that steel pipe keeps, by 49 CFR 192.115. NaN above 232 °C, where that ends.

    >>> temperature_derating(ZERO_CELSIUS + np.array([20, 121, 149, 250])).round(3).tolist()
    [1.0, 1.0, 0.967, nan]
    """
    fahrenheit = (temperature - ZERO_CELSIUS) * 1.8 + 32
    return np.interp(fahrenheit, [250, 300, 350, 400, 450], [1, 0.967, 0.933, 0.9, 0.867], right=np.nan)


def korteweg_speed(
    density: float, bulk_modulus: float, bore: Value, wall: Value, young_modulus: Value, poisson_ratio: Value
) -> Value:
    """Wave speed in a thin-walled pipe held along its length, as a buried one is: K/rho / (1 + (1 - nu²) K D / E e).

    >>> round(korteweg_speed(1000, 2.2e9, 0.5, 0.01, 207e9, 0.3))
    1218
    """
    stretch = (1 - poisson_ratio**2) * bulk_modulus * bore / (young_modulus * wall)
    return np.sqrt(bulk_modulus / density / (1 + stretch))
