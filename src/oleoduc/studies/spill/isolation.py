"""A network as it is after a shutdown: basins that shut valves part from each other."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from oleoduc.network.attached import SurgeTank, Vessel
from oleoduc.network.devices import InLine, Place, Places, Station, Valve
from oleoduc.network.model import Network, Pipe, connected_groups
from oleoduc.physics.constants import Floats, Indices
from oleoduc.steady.solver import SteadyState
from oleoduc.studies.spill.drainage import Basin, Passage, Source, lowest_sills
from oleoduc.studies.spill.stretch import Stretch

_LEAST_POINTS = 1000  # a coarse survey gains points, since neither the volume nor the best valve keeps to its own


@dataclass(frozen=True)
class Isolated:
    basin: Basin
    pipes: list[int]  # of its stretches, in the network
    points: Indices  # of its points, among all
    tanks: dict[int, Source]  # by their node in the network


def directions(device: InLine, shut: Collection[str]) -> tuple[int, ...]:
    """Those in which it lets liquid by: 1 is the way it faces. Stopped pumps hold nothing back."""
    if isinstance(device, Valve):
        return () if device.name in shut else (1, -1)
    if isinstance(device, Station) and not (device.running or device.bypass):
        return ()
    return (1, -1) if isinstance(device, Station) and device.running and not device.check_valve else (1,)


class Isolation:
    """`shut` names the valves that are shut in the end."""

    def __init__(self, network: Network, state: SteadyState, shut: Collection[str]) -> None:
        self._network, self._state, self._shut = network, state, shut
        spacing = sum(np.ptp(pipe.chainage) for pipe in network.pipes) / _LEAST_POINTS
        self._places = [pipe.places(_refined(pipe.chainage, spacing)) for pipe in network.pipes]
        self._counts = [len(places.chainage) for places in self._places]
        self.places = Places(
            np.repeat([pipe.line for pipe in network.pipes], self._counts),
            np.concatenate([places.chainage for places in self._places]),
            np.concatenate([places.elevation for places in self._places]),
        )
        # Its own vapour then drives the liquid over every sill, as if the ground were flat.
        self.boils = bool(np.any(network.fill.liquid_at(self.places).vapour_pressure > 0))

    def basins(self) -> Iterator[Isolated]:
        network, passages = self._network, self._passages(self._shut)
        joined = [(each.start, each.end) for group in (network.pipes, passages) for each in group]
        groups, first = connected_groups(len(network.nodes), joined), np.cumsum([0, *self._counts])
        stores = list(self._stores())
        for group in dict.fromkeys(groups[pipe.start] for pipe in network.pipes):
            local = {node: number for number, node in enumerate(np.flatnonzero(groups == group).tolist())}
            pipes = [index for index, pipe in enumerate(network.pipes) if pipe.start in local]
            basin = Basin(
                len(local),
                [self._stretch(index, local) for index in pipes],
                [Passage(local[way.start], local[way.end]) for way in passages if way.start in local],
                [store._replace(node=local[store.node]) for store in stores if store.node in local],
            )
            tanks = {
                node: self._source(local[node], network.nodes[node].place, pressure)
                for node in local
                if (pressure := network.nodes[node].pressure) is not None
            }
            yield Isolated(basin, pipes, np.concatenate([np.arange(*first[i : i + 2]) for i in pipes]), tanks)

    def feeding_flow(self) -> Floats:
        """At each point, all the steady supply that can get there, since a break draws it from the other branches."""
        network = self._network
        ways = self._passages({valve.name for valve in network.valves if not valve.setting})
        ways += [Passage(*(pipe.start, pipe.end)[::way]) for pipe in network.pipes for way in (1, -1)]
        supplies = np.maximum(self._state.supplied(network), 0)
        supplies *= [node.pressure is not None or node.inflow > 0 for node in network.nodes]
        reaching = supplies @ (lowest_sills(len(network.nodes), ways) < np.inf)
        flows = zip(network.pipes, self._state.gradients, strict=True)
        return np.repeat([max(reaching[pipe.start], abs(gradient.flow)) for pipe, gradient in flows], self._counts)

    def line_pack(self) -> float:
        """What all the pipe holds by being above atmospheric pressure. NaN if a wave speed is not known."""
        fill, pack = self._network.fill, 0.0
        for pipe, gradient, places in zip(self._network.pipes, self._state.gradients, self._places, strict=True):
            middles = pipe.places((places.chainage[:-1] + places.chainage[1:]) / 2)
            pressure = np.maximum(fill.gauge(middles, gradient.pressure_at(middles.chainage)), 0)
            stiffness = fill.liquid_at(middles).density * pipe.wave_speed[pipe.piece_at(middles.chainage)] ** 2
            pack += float(np.sum(_volumes(pipe, places.chainage) * pressure / stiffness))
        return pack

    def _passages(self, shut: Collection[str]) -> list[Passage]:
        devices = self._network.in_line
        return [Passage(*(each.start, each.end)[::way]) for each in devices for way in directions(each, shut)]

    def _stretch(self, index: int, local: dict[int, int]) -> Stretch:
        pipe, places = self._network.pipes[index], self._places[index]
        elevation = np.zeros_like(places.elevation) if self.boils else places.elevation
        return Stretch.of(local[pipe.start], local[pipe.end], elevation, _volumes(pipe, places.chainage))

    def _source(self, node: int, place: Place, pressure: float, volume: float = np.inf) -> Source:
        fill = self._network.fill
        head = fill.head(place, pressure)
        lift = fill.head_over_boiling(place, pressure) - (head - place.elevation)
        return Source(node, np.inf, 0, volume) if self.boils else Source(node, head, lift, volume)

    def _stores(self) -> Iterator[Source]:
        fill, pressure = self._network.fill, self._state.pressure
        for vessel in self._network.all(Vessel):
            gas, _ = vessel.gas_at(fill.gauge(vessel.place, pressure[vessel.node]))
            yield self._source(vessel.node, vessel.place, pressure[vessel.node], vessel.volume - gas)
        for tank in self._network.all(SurgeTank):
            level = fill.head(tank.place, pressure[tank.node]) if tank.level is None else tank.level
            volume = tank.area * max(level - tank.bottom, 0)
            yield self._source(tank.node, tank.place, fill.at_head(tank.place, level), volume)


def _volumes(pipe: Pipe, chainage: Floats) -> Floats:
    return np.diff(chainage) * pipe.friction.area[pipe.piece_at((chainage[:-1] + chainage[1:]) / 2)]


def _refined(chainage: Floats, spacing: float) -> Floats:
    """
    >>> _refined(np.array([0.0, 1, 7]), 2.5).tolist()
    [0.0, 1.0, 3.0, 5.0, 7.0]
    """
    parts = np.maximum(np.ceil(np.diff(chainage) / spacing - 1e-6), 1)
    return np.interp(np.arange(parts.sum() + 1), np.r_[0, parts.cumsum()], chainage)
