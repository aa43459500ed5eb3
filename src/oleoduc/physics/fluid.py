"""Estimated properties of crude oil."""

import math

import numpy as np

from oleoduc.physics.constants import ZERO_CELSIUS

CRUDE_DENSITIES = (638.0, 1074.0)  # kg/m3: the range of API MPMS 11.2.1M
CRUDE_TEMPERATURES = (ZERO_CELSIUS - 30, ZERO_CELSIUS + 90)
_EXPANSION = 613.9723  # over the density at 15 °C squared, gives crude's thermal expansion in 1/K (ASTM D1250)

# The least viscosity in cSt that a crude or a product has, by its density, both at 15 °C. The curve is our own, drawn
# under the paraffins, gasolines, kerosenes, gas oils and crudes.
_THINNEST = {630: 0.36, 680: 0.44, 750: 0.5, 780: 0.7, 800: 1.0, 850: 1.9, 900: 4.5, 1000: 25.0}
_LIGHT, _MOST_VOLATILE = 720.0, 2e5  # kg/m3, and Pa absolute: beyond both it is a liquefied gas


def could_be_petroleum(density: float, viscosity: float, vapour_pressure: float, temperature: float) -> bool:
    """Whether a crude or a product can have these values. `viscosity` is at 15 °C, and the rest at `temperature`.

    Water, ammonia, methanol and benzene are all too thin for their density. The vapour pressure is absolute.

    >>> could_be_petroleum(740, 0.6e-6, 0.6e5, 288.15), could_be_petroleum(999, 1.1e-6, 1700, 288.15)
    (True, False)
    """
    density_at_15 = _density_at_15(density, temperature)
    thinnest = np.exp(np.interp(density_at_15, list(_THINNEST), np.log(list(_THINNEST.values())))) * 1e-6
    return bool(viscosity >= thinnest) and not (density_at_15 < _LIGHT and vapour_pressure > _MOST_VOLATILE)


def isothermal_modulus(density_at_15: float, celsius: float) -> float:
    """Bulk modulus in Pa from API MPMS 11.2.1M.

    >>> round(isothermal_modulus(850, 15) / 1e9, 3)
    1.384
    """
    exponent = -1.62080 + 0.00021592 * celsius + (870_960 + 4209.2 * celsius) / density_at_15**2
    return 1e9 / math.exp(exponent)


def crude_expansion(density: float, temperature: float) -> float:
    """In 1/K, by ASTM D1250: 613.97 over the square of the density at 15 °C. `density` is at `temperature` (K).

    >>> round(crude_expansion(870, 288.15) * 1e4, 2)
    8.11
    """
    return _EXPANSION / _density_at_15(density, temperature) ** 2


def crude_specific_heat(density: float, temperature: float, at: float) -> float:
    """In J/(kg K) at the temperature `at`, by Cragoe (1929): (1684 + 3.39 t)/sqrt(specific gravity), with t in °C.

    >>> round(crude_specific_heat(870, 288.15, 323.15))
    1986
    """
    return (1684 + 3.39 * (at - ZERO_CELSIUS)) / math.sqrt(_density_at_15(density, temperature) / 999.0)


def swelling(density: float, temperature: float, base: float) -> float:
    """Crude oil's volume at `temperature`, where it has `density`, over that at `base` (API MPMS 11.1, table 54A).

    >>> round(swelling(850 * 0.97863, 313.15, 288.15) * 0.97863, 4)
    1.0
    """
    density_at_15 = _density_at_15(density, temperature)
    return _swell(density_at_15, temperature) / _swell(density_at_15, base)


def _swell(density_at_15: float, temperature: float) -> float:
    strain = _EXPANSION / density_at_15**2 * (temperature - ZERO_CELSIUS - 15)
    return math.exp(strain * (1 + 0.8 * strain))


def _density_at_15(density: float, temperature: float) -> float:
    density_at_15 = density
    for _ in range(8):
        density_at_15 = density * _swell(density_at_15, temperature)
    return density_at_15


def crude_bulk_modulus(density: float, temperature: float) -> float:
    """The isentropic modulus, which waves see: 1/Ks = 1/Kt - T alpha²/(rho cp). `density` is at `temperature` (K).

    >>> round(crude_bulk_modulus(850, 288.15) / 1e9, 2)
    1.69
    """
    expansion, heat = crude_expansion(density, temperature), crude_specific_heat(density, temperature, temperature)
    isothermal = isothermal_modulus(_density_at_15(density, temperature), temperature - ZERO_CELSIUS)
    return 1 / (1 / isothermal - temperature * expansion**2 / (density * heat))
