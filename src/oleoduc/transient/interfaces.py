"""A run holds the interfaces between batches still. This finds how far they would have gone, and if that matters."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.messages import say
from oleoduc.messages.notes import Notes
from oleoduc.network.cells import Interface
from oleoduc.network.devices import post_of_line
from oleoduc.network.model import Network, Pipe
from oleoduc.network.variation import Slug
from oleoduc.physics.constants import BAR, GRAVITY
from oleoduc.results.variables import Variables, along, names
from oleoduc.steady.blending import line_flows
from oleoduc.steady.solver import SteadyState
from oleoduc.transient.gauges import Gauges

_NOTABLE_PRESSURE = 0.1 * BAR  # in the weight and friction of the liquid that the interfaces displace
_NOTABLE_SHARE = 0.05  # of a pipe's length, by which the reflections would move
_STILL = 1.0  # m


def interface_variables(network: Network, state: SteadyState, gauges: Gauges, notes: Notes) -> Variables:
    """If they went far enough to matter, it warns, and leaves the fill that they would give in the network."""
    if not (interfaces := network.fill.interfaces):
        return {}
    travels, pressure, leaves = [], 0.0, False
    for interface in interfaces:
        x = interface.chainage
        index, pipe = next(
            (index, pipe)
            for index, pipe in enumerate(network.pipes)
            if pipe.line == interface.line and x <= pipe.bounds[-1] + SAME_PLACE
        )
        volumes = np.r_[0, np.cumsum(np.diff(pipe.bounds) * pipe.friction.area)]
        volume = np.interp(x, pipe.bounds, volumes) + gauges.most_passed(index, x)
        beyond = (volume - np.clip(volume, 0, volumes[-1])) / pipe.friction.area[-1 if volume > 0 else 0]
        travels.append(travel := float(np.interp(volume, volumes, pipe.bounds) + beyond - x))
        pressure += _displaced_pressure(network, pipe, interface, travel, state.gradients[index].flow)
        leaves |= abs(travel) > (_STILL if beyond else _NOTABLE_SHARE * float(np.ptp(pipe.bounds)))

    if leaves or pressure > _NOTABLE_PRESSURE:
        network.moved_fill = _moved(network, state, travels)
        furthest = int(np.argmax(np.abs(travels)))
        notes.warnings.append(
            say(
                "The run holds the interfaces between batches still, but its flow would move the one at {place} by "
                "{travel:.0f m}, which is far enough to matter. Run it also with the batches further on.",
                place=post_of_line(*interfaces[furthest][:2]),
                travel=abs(travels[furthest]),
            )
        )
    return along(
        "interface",
        interface_line=names([interface.line for interface in interfaces]),
        interface_chainage=[interface.chainage for interface in interfaces],
        interface_travel=travels,
    )


def _displaced_pressure(network: Network, pipe: Pipe, interface: Interface, travel: float, flow: float) -> float:
    """The most that the weight and the friction of the stretch that it sweeps would change."""
    x = interface.chainage
    temperature = np.array([network.fill.liquid_at(pipe.place(x)).temperature])
    friction = pipe.friction[pipe.piece_at(np.array([x]))]
    sides = []
    for product in (network.fill.products[number] for number in (interface.before, interface.after)):
        at = np.array([product.given.temperature]) if product.counted_at is None else temperature
        sides.append(replace(friction, density=product.density(at), viscosity=product.viscosity(at)))
    rise = np.ptp(pipe.elevation_at(pipe.chainage.clip(min(x, x + travel), max(x, x + travel))))
    weight = GRAVITY * abs(sides[0].density - sides[1].density) * rise
    return float((weight + abs((sides[0].resistance(flow) - sides[1].resistance(flow)) * flow * travel))[0])


def _moved(network: Network, state: SteadyState, travels: list[float]) -> tuple[Slug, ...]:
    """The liquid behind each interface takes the stretch that it sweeps. The leading ones go first."""
    pairs, flows = zip(network.fill.interfaces, travels, strict=True), line_flows(network, state)
    swept = [
        each
        for (line, x, before, after), travel in sorted(pairs, key=lambda pair: -np.sign(pair[1]) * pair[0].chainage)
        for each in _swept(network, flows, line, x, travel, network.fill.products[before if travel > 0 else after].name)
    ]
    return tuple(slug for _, slug in sorted(swept, key=lambda each: each[0]))


def _swept(
    network: Network, flows: dict[str, float], line: str, x: float, travel: float, liquid: str | None, passed: int = 0
) -> Iterator[tuple[int, Slug]]:
    """With the number of nodes that it has `passed`. At each, it goes on as the steady flow divides."""
    yield passed, Slug(line, min(x, x + travel), max(x, x + travel), liquid)
    outlet = -1 if travel > 0 else 0
    chainage, area = _end_of(network, line, outlet)
    beyond, node = (x + travel - chainage) * np.sign(travel) * area, network.line_ends[line][outlet]
    if beyond <= 0 or flows.get(line, 0) * travel <= 0 or passed == len(flows):
        return
    for other, flow in flows.items():
        if network.line_ends[other][inlet := 0 if flow > 0 else -1] == node:
            chainage, area = _end_of(network, other, inlet)
            yield from _swept(
                network, flows, other, chainage, beyond * flow / abs(flows[line]) / area, liquid, passed + 1
            )


def _end_of(network: Network, line: str, end: int) -> tuple[float, float]:
    """Its chainage and area."""
    pipe = [pipe for pipe in network.pipes if pipe.line == line][end]
    return float(pipe.bounds[end]), float(pipe.friction.area[end])
