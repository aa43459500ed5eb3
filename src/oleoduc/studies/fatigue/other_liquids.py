"""How much the case's batches can add to a cycle, wherever they are."""

from dataclasses import replace

import numpy as np

from oleoduc.network.model import Network, Pipe
from oleoduc.physics.constants import GRAVITY, Floats


def _batches(network: Network, name: str) -> Floats:
    """A property of each liquid, at its own temperature."""
    fill = network.fill
    products = fill.products if fill.is_batched else fill.products[:1]
    return np.concatenate([getattr(each, name)(np.array([each.given.temperature])) for each in products])


def spread_of_weight(network: Network) -> float:
    """Pa per metre of height, between the heaviest and the lightest."""
    return float(GRAVITY * np.ptp(_batches(network, "density")))


def spread_of_friction(network: Network, pipe: Pipe, flow: float) -> float:
    """The ratio of the greatest loss to the least."""
    first = pipe.friction[:1]
    liquids = zip(_batches(network, "density")[:, None], _batches(network, "viscosity")[:, None], strict=True)
    losses = np.array([replace(first, density=rho, viscosity=nu).resistance(flow) for rho, nu in liquids])
    return float(losses.max() / losses.min()) if losses.min() > 0 else 1.0


def spread_of_surge(network: Network) -> float:
    """The ratio of the greatest Joukowsky rise to the least."""
    density, modulus = _batches(network, "density"), _batches(network, "bulk_modulus")
    impedance = density if np.isnan(modulus).any() else np.sqrt(density * modulus)
    return float(max(impedance.max() / impedance.min(), density.max() / density.min()))
