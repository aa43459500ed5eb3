"""The oil trade's measures: volumes at a standard temperature, and Saybolt seconds."""

import math

from oleoduc.physics.constants import ZERO_CELSIUS

AT_15_C, AT_60_F = ZERO_CELSIUS + 15, ZERO_CELSIUS + (60 - 32) / 1.8
EXPANSION_DENSITIES = (610.0, 1164.0)  # kg/m3: the range of API MPMS 11.1
EXPANSION_TEMPERATURES = (ZERO_CELSIUS - 50, ZERO_CELSIUS + 150)
LEAST_SAYBOLT = 32.0  # s: where the tables of ASTM D2161 start


def swelling(density: float, temperature: float, base: float) -> float:
    """Crude oil's volume at `temperature`, where it has `density`, over that at `base` (API MPMS 11.1, table 54A).

    >>> round(swelling(850 * 0.97863, 313.15, 288.15) * 0.97863, 4)
    1.0
    """

    def factor(density_at_15: float, kelvin: float) -> float:
        strain = 613.9723 / density_at_15**2 * (kelvin - AT_15_C)
        return math.exp(-strain * (1 + 0.8 * strain))

    density_at_15 = density
    for _ in range(20):
        density_at_15 = density / factor(density_at_15, temperature)
    return factor(density_at_15, base) / factor(density_at_15, temperature)


def from_saybolt(seconds: float) -> float:
    """The kinematic viscosity in m2/s of so many Saybolt Universal seconds, by ASTM D2161 at 100 °F."""
    from scipy.optimize import brentq

    def excess(cst: float) -> float:
        return (
            4.6324 * cst + (1 + 0.03264 * cst) * 1e5 / (3930.2 + cst * (262.7 + cst * (23.97 + 1.646 * cst))) - seconds
        )

    return float(brentq(excess, 1, seconds / 4)) * 1e-6
