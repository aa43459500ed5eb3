"""Where the model of the liquid may let an unsafe line pass. Each doubt says what would settle it."""

from collections.abc import Iterator

import numpy as np

from oleoduc.case.load import Selection
from oleoduc.messages import Message, say
from oleoduc.network.attached import Relief, ShutIn, Vessel
from oleoduc.network.liquid_notes import lines_without_surroundings
from oleoduc.network.model import Network
from oleoduc.physics.constants import ZERO_CELSIUS
from oleoduc.steady.blending import line_flows
from oleoduc.steady.links import open_zones
from oleoduc.steady.solver import SteadyState

_BURIED, _COLD_GROUND = 3.0, ZERO_CELSIUS + 5  # W/m2/K and K: a bare pipe in wet soil, in winter
_NOTABLE_COOLING = 1.0  # K
_SAME_DENSITY = 0.005
_STIFFEST = 3e9  # Pa: the modulus of a liquid in its pipe, where the case does not give the wave speed


def doubts_of_lagging(network: Network, state: SteadyState) -> Iterator[Message]:
    """A line with no surroundings loses no heat, which is near enough only if it is short."""
    flows = line_flows(network, state)
    for line in (line for line in lines_without_surroundings(network) if line in flows):
        pipes = [pipe for pipe in network.pipes if pipe.line == line]
        surface = sum(np.pi * pipe.friction.bore @ np.diff(pipe.bounds) for pipe in pipes)
        liquid = network.fill.liquid_at(pipes[0].place(pipes[0].bounds.mean()))
        lost = -np.expm1(-_BURIED * surface / (abs(flows[line]) * liquid.density * liquid.specific_heat))
        if (cooling := float(lost * (liquid.temperature - _COLD_GROUND))) > _NOTABLE_COOLING:
            yield say(
                'line "{line}" is taken to lose no heat, but buried it could cool by {cooling:.1f} K; give its '
                "ground_temperature and heat_transfer, which may be 0",
                line=line,
                cooling=cooling,
            )
            return


def doubts_of_shut_in(network: Network, state: SteadyState) -> Iterator[Message]:
    """Liquid at rest is taken to be as warm as the ground already. If it was shut in colder, it has yet to swell."""
    if not (shut_ins := network.all(ShutIn)):
        return
    fill, zones = network.fill, open_zones(network)
    assert fill.cells is not None
    coldest = min((node.temperature for node in network.nodes if node.temperature), default=fill.base.temperature)
    guarded = {zones[device.node] for device in network.attached if isinstance(device, Relief | Vessel)}
    expansion = fill.of_cells("expansion")
    for shut_in in (each for each in shut_ins if zones[each.node] not in guarded):
        swelling, storage, room = 0.0, 0.0, np.inf
        for pipe, gradient in zip(network.pipes, state.gradients, strict=True):
            if zones[pipe.start] == zones[shut_in.node]:
                volume, warming = np.diff(pipe.bounds) * pipe.friction.area, np.nan_to_num(pipe.ground - coldest)
                swelling += (volume * warming * expansion[fill.cells.holding(pipe.line, pipe.bounds)]).sum()
                storage += (volume / np.fmin(pipe.friction.density * pipe.wave_speed**2, _STIFFEST)).sum()
                pressure = fill.gauge(pipe.surveyed, gradient.pressure_at(pipe.chainage))
                room = np.fmin.reduce(pipe.maop[pipe.piece_at(pipe.chainage)] - pressure, initial=room)
        if storage and swelling / storage > max(room, 0):
            yield say(
                "if section {name} was shut in at the supply's {celsius:.1f} °C, the ground will warm it past its "
                "MAOP; give it a thermal relief valve, or give the supply the ground's temperature",
                name=shut_in.name,
                celsius=coldest - ZERO_CELSIUS,
            )


def doubts_of_conversions(selection: Selection, network: Network) -> Iterator[Message]:
    """A mass flow or a standard flow became a volume with the density of `[fluid]` at its own temperature."""
    fill = network.fill
    if fill.is_uniform or not selection.conversions:
        return
    in_use = [product for product, shares in zip(fill.products, fill.shares.T, strict=True) if shares.any()]
    densities = np.array([product.density(fill.counted_at or product.given.temperature) for product in in_use])
    if (error := abs(fill.base.density / densities - 1).max()) > _SAME_DENSITY:
        yield say(
            "a mass flow or a standard flow was turned into a volume with the density of [fluid], which may be out "
            "by {error:.1%} here; write the volume that flows",
            error=error,
        )
