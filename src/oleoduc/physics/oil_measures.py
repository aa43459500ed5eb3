"""The oil trade's measures: volumes at a standard temperature, and Saybolt seconds."""

from oleoduc.physics.constants import ZERO_CELSIUS

AT_15_C, AT_60_F = ZERO_CELSIUS + 15, ZERO_CELSIUS + (60 - 32) / 1.8
EXPANSION_DENSITIES = (610.0, 1164.0)  # kg/m3: the range of API MPMS 11.1
EXPANSION_TEMPERATURES = (ZERO_CELSIUS - 50, ZERO_CELSIUS + 150)
LEAST_SAYBOLT = 32.0  # s: where the tables of ASTM D2161 start


def from_saybolt(seconds: float) -> float:
    """The kinematic viscosity in m2/s of so many Saybolt Universal seconds, by ASTM D2161 at 100 °F."""
    from scipy.optimize import brentq

    def excess(cst: float) -> float:
        return (
            4.6324 * cst + (1 + 0.03264 * cst) * 1e5 / (3930.2 + cst * (262.7 + cst * (23.97 + 1.646 * cst))) - seconds
        )

    return float(brentq(excess, 1, seconds / 4)) * 1e-6
