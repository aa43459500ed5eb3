"""The properties of each cell, which may hold a blend of the case's liquids."""

import numpy as np

from oleoduc.network.products import Product
from oleoduc.physics.constants import ATMOSPHERE, Floats
from oleoduc.physics.mixing import blend_vapour_pressure, blend_viscosity

# The error that is allowed for in Refutas's rule, in spreads of the logarithms of the viscosities. For equal parts of
# 2 and 800 cSt it is a factor of 1.5.
_VISCOSITY_ERROR = 0.135


def blended(name: str, products: list[Product], shares: Floats, temperature: Floats, error: int) -> Floats:
    """A property of `Product`, by cell. `shares` are of the volume, and `error` is `Variation.blend`."""
    values = _of_each(name, products, shares, temperature)
    by_volume, mixed = (shares * values).sum(axis=1), (shares > 0).sum(axis=1) > 1
    if not mixed.any():
        return by_volume
    shares, values = shares[mixed], values[mixed]
    if name == "viscosity":
        masses = shares * _of_each("density", products, shares, temperature[mixed])
        masses /= masses.sum(axis=1, keepdims=True)
        logs = np.log(values)
        spread = np.sqrt((masses * (logs - (masses * logs).sum(axis=1, keepdims=True)) ** 2).sum(axis=1))
        by_volume[mixed] = blend_viscosity(masses, values) * np.exp(error * _VISCOSITY_ERROR * spread)
    elif name == "vapour_pressure":
        highest = np.where(shares > 0, values, -np.inf).max(axis=1)
        by_volume[mixed] = highest if error > 0 else blend_vapour_pressure(shares, values + ATMOSPHERE) - ATMOSPHERE
    elif name == "bulk_modulus":
        by_volume[mixed] = 1 / (shares / values).sum(axis=1)
    return by_volume


def _of_each(name: str, products: list[Product], shares: Floats, temperature: Floats) -> Floats:
    """By cell and product, with 1 for one that is not there. With no heat balance, each has its own temperature."""
    values = np.ones(shares.shape)
    for number, product in enumerate(products):
        if (there := shares[:, number] > 0).any():
            own = np.full(there.sum(), product.given.temperature) if product.counted_at is None else temperature[there]
            values[there, number] = getattr(product, name)(own)
    return values
