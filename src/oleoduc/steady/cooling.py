"""How the liquid's temperature moves with time, towards that of the ground or of a new steady flow.

The heat that the steel and the soil have stored is left out, so a real line changes more slowly.
"""

from collections.abc import Mapping

import numpy as np

from oleoduc.network.cells import Carried
from oleoduc.network.model import Network, Pipe
from oleoduc.physics.constants import Floats


def cooling_rate(network: Network, pipe: Pipe) -> Floats:
    """By piece, in 1/s. At rest, the difference from the ground's temperature decays at this rate."""
    friction, middles = pipe.friction, pipe.places((pipe.bounds[:-1] + pipe.bounds[1:]) / 2)
    mass = friction.density * friction.area * friction.swell  # a metre
    return pipe.heat_loss / (mass * network.fill.liquid_at(middles).specific_heat)


class Cooling:
    """By cell, for the liquid that a network holds."""

    def __init__(self, network: Network) -> None:
        assert network.fill.cells is not None
        self._carried, self._cells = network.fill.carried, network.fill.cells
        capacity, loss, weighed = np.zeros((3, len(self._carried.reduction)))
        self._volumes = dict.fromkeys(network.line_ends, 0.0)
        for pipe in network.pipes:
            cell, volume = self._cells.holding(pipe.line, pipe.bounds), np.diff(pipe.bounds) * pipe.friction.area
            losing = volume * cooling_rate(network, pipe)
            for total, part in ((capacity, volume), (loss, losing), (weighed, losing * np.nan_to_num(pipe.ground))):
                np.add.at(total, cell, part)
            self._volumes[pipe.line] += volume.sum()
        self.rate = np.divide(loss, capacity, out=np.zeros_like(loss), where=loss > 0)
        self.ground = np.divide(weighed, loss, out=self._carried.temperature[1].copy(), where=loss > 0)

    def at_rest(self, time: float) -> Carried:
        return self._towards(self.ground, self.rate * time)

    def after(self, time: float, settled: Carried, flows: Mapping[str, float]) -> Carried:
        """With these `flows` by line, which would leave it `settled` in the end. A line that flows is also flushed."""
        rate, target = self.rate.copy(), np.tile(self.ground, (3, 1))
        for line, flow in flows.items():
            span = self._cells.spans[line]
            rate[span] += abs(flow) / self._volumes[line]
            target[:, span] = settled.temperature[:, span]
        return self._towards(target, rate * time)

    def _towards(self, target: Floats, exponent: Floats) -> Carried:
        now = self._carried.temperature
        return self._carried._replace(temperature=now - (target - now) * np.expm1(-exponent))
