"""A network as it is after a shutdown: basins that shut valves part from each other."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from oleoduc.network.attached import AirValve, SurgeTank, Vessel
from oleoduc.network.devices import InLine, Place, Places, Station, Valve
from oleoduc.network.model import Network, Pipe, connected_groups
from oleoduc.physics.constants import Floats, Indices
from oleoduc.steady.solver import SteadyState
from oleoduc.studies.spill.drainage import Basin, Passage, Source, lowest_sills
from oleoduc.studies.spill.stretch import Liquid, Stretch

_LEAST_POINTS = 1000  # a coarse survey gains points, since neither the volume nor the best valve keeps to its own
_STEEP = 0.01
_SLOWEST_WAVE = 800.0  # m/s, for the line pack where the case does not give enough to know it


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
    def __init__(self, network: Network, state: SteadyState) -> None:
        self._network, self._state = network, state
        spacing = sum(np.ptp(pipe.chainage) for pipe in network.pipes) / _LEAST_POINTS
        self.by_pipe = [pipe.places(_refined(pipe.chainage, spacing)) for pipe in network.pipes]
        self._counts = [len(places.chainage) for places in self.by_pipe]
        self.places = Places(
            np.repeat([pipe.line for pipe in network.pipes], self._counts),
            np.concatenate([places.chainage for places in self.by_pipe]),
            np.concatenate([places.elevation for places in self.by_pipe]),
        )
        liquid = network.fill.liquid_at(self.places)
        # Its own vapour then drives the liquid over every sill, as if the ground were flat.
        self.boils = bool(np.any(liquid.vapour_pressure > 0))
        self._siphon = float(np.max(-liquid.vapour_pressure / liquid.weight))
        batches = network.fill.products if network.fill.is_batched else []
        densities = np.r_[np.ravel(liquid.density), [product.given.density for product in batches]]
        self._heavier = float(densities.max() / densities.min() - 1)
        self.shut_at_first = [valve.name for valve in network.valves if not valve.setting and valve.control is None]

    def basins(self, shut: Collection[str]) -> Iterator[Isolated]:
        """With these valves shut."""
        network, passages = self._network, self._passages(shut)
        groups, first = self._groups(passages), np.cumsum([0, *self._counts])
        stores = list(self._stores())
        for group in dict.fromkeys(groups[pipe.start] for pipe in network.pipes):
            local = {node: number for number, node in enumerate(np.flatnonzero(groups == group).tolist())}
            pipes = [index for index, pipe in enumerate(network.pipes) if pipe.start in local]
            lowest = min(self.by_pipe[index].elevation.min() for index in pipes)
            # A siphon needs the atmosphere behind it.
            is_vented = any(isinstance(each, AirValve | SurgeTank) and each.node in local for each in network.attached)
            basin = Basin(
                len(local),
                [self._stretch(index, local, lowest, is_vented) for index in pipes],
                [Passage(local[way.start], local[way.end]) for way in passages if way.start in local],
                [self._pushing(each, lowest)._replace(node=local[each.node]) for each in stores if each.node in local],
            )
            tanks = {
                node: self._pushing(self._source(local[node], network.nodes[node].place, pressure), lowest)
                for node in local
                if (pressure := network.nodes[node].pressure) is not None
            }
            yield Isolated(basin, pipes, np.concatenate([np.arange(*first[i : i + 2]) for i in pipes]), tanks)

    def feeding_flows(self) -> tuple[Floats, Floats]:
        """At each point, all the steady supply that can get there, and the part of it that is imposed.

        A break draws the supply from the other branches too.
        """
        network, ways = self._network, self._passages(self.shut_at_first)
        ways += [Passage(*(pipe.start, pipe.end)[::way]) for pipe in network.pipes for way in (1, -1)]
        imposed = np.array([max(node.inflow, 0) for node in network.nodes])
        tanks = np.maximum(self._state.supplied(network), 0) * [node.pressure is not None for node in network.nodes]
        reaches = (lowest_sills(len(network.nodes), ways) < np.inf)[:, [pipe.start for pipe in network.pipes]]
        steady = np.maximum((tanks + imposed) @ reaches, [abs(gradient.flow) for gradient in self._state.gradients])
        return steady.repeat(self._counts), (imposed @ reaches).repeat(self._counts)

    def line_pack(self) -> Floats:
        """At each point, what all the pipe that is open to it holds by being above atmospheric pressure."""
        network, packs = self._network, []
        for pipe, gradient, places in zip(network.pipes, self._state.gradients, self.by_pipe, strict=True):
            middles = pipe.places((places.chainage[:-1] + places.chainage[1:]) / 2)
            pressure = np.maximum(network.fill.gauge(middles, gradient.pressure_at(middles.chainage)), 0)
            speed = np.nan_to_num(pipe.wave_speed[pipe.piece_at(middles.chainage)], nan=_SLOWEST_WAVE)
            stiffness = network.fill.liquid_at(middles).density * speed**2
            packs.append(np.sum(volumes(pipe, places.chainage) * pressure / stiffness))
        groups = self._groups(self._passages(self.shut_at_first))[[pipe.start for pipe in network.pipes]]
        return np.bincount(groups, packs).astype(float)[groups].repeat(self._counts)

    def _groups(self, passages: list[Passage]) -> Indices:
        joined = [(each.start, each.end) for group in (self._network.pipes, passages) for each in group]
        return connected_groups(len(self._network.nodes), joined)

    def _passages(self, shut: Collection[str]) -> list[Passage]:
        devices = self._network.in_line
        return [Passage(*(each.start, each.end)[::way]) for each in devices for way in directions(each, shut)]

    def _stretch(self, index: int, local: dict[int, int], lowest: float, is_vented: bool) -> Stretch:
        pipe, places = self._network.pipes[index], self.by_pipe[index]
        elevation = np.zeros_like(places.elevation) if self.boils else places.elevation
        level = elevation if self.boils else self._pushed_to(elevation, lowest) + is_vented * self._siphon
        headroom = _headroom(places, pipe.friction.bore[pipe.piece_at(places.chainage[:-1])])
        liquid = Liquid.of(volumes(pipe, places.chainage), level[:-1] + headroom, level[1:] + headroom)
        return Stretch.of(local[pipe.start], local[pipe.end], elevation, liquid)

    def _pushed_to(self, level: Floats | float, lowest: float) -> Floats:
        """How high the heaviest liquid at this level can push the lightest, through the lowest point."""
        return level + self._heavier * np.maximum(level - lowest, 0)

    def _pushing(self, source: Source, lowest: float) -> Source:
        return source if self.boils else source._replace(head=float(self._pushed_to(source.head, lowest)))

    def _source(self, node: int, place: Place, pressure: float, volume: float = np.inf) -> Source:
        fill = self._network.fill
        head = fill.head(place, pressure)
        lift = fill.head_over_boiling(place, pressure) - (head - place.elevation)
        return Source(node, np.inf, 0, volume) if self.boils else Source(node, head, lift, volume)

    def _stores(self) -> Iterator[Source]:
        fill, pressure = self._network.fill, self._state.pressure
        for vessel in self._network.all(Vessel):
            gas, absolute = vessel.gas_at(fill.gauge(vessel.place, pressure[vessel.node]))
            # Its gas expands to the atmosphere's pressure, if need be into the pipe.
            expanded = max(gas * absolute / fill.liquid_at(vessel.place).atmosphere, vessel.volume)
            yield self._source(vessel.node, vessel.place, pressure[vessel.node], expanded - gas)
        for tank in self._network.all(SurgeTank):
            level = fill.head(tank.place, pressure[tank.node]) if tank.level is None else tank.level
            volume = tank.area * max(level - tank.bottom, 0)
            yield self._source(tank.node, tank.place, fill.at_head(tank.place, level), volume)


def _headroom(places: Places, bore: Floats) -> Floats:
    """By segment: how much higher a sill must be to hold its liquid back.

    Liquid runs out down to the bottom of the pipe at the sill, so only a rise of a whole bore keeps a pipe full. Where
    that surface cuts across a steep slope, it empties as much as would a level cut half a bore down.

    >>> _headroom(Places("main", np.array([0.0, 10, 20, 30]), np.array([0.2, 0, 5, 5])), np.full(3, 0.6)).tolist()
    [0.6, 0.3, 0.6]
    """
    rise = np.diff(places.elevation)
    way = np.sign(rise) * (abs(rise) > _STEEP * np.diff(places.chainage))
    slope = np.cumsum(np.diff(way, prepend=way[0]) != 0)
    return np.where(np.bincount(slope, rise * way)[slope] > 2 * bore, bore / 2, bore)


def volumes(pipe: Pipe, chainage: Floats) -> Floats:
    return np.diff(chainage) * pipe.friction.area[pipe.piece_at((chainage[:-1] + chainage[1:]) / 2)]


def _refined(chainage: Floats, spacing: float) -> Floats:
    """
    >>> _refined(np.array([0.0, 1, 7]), 2.5).tolist()
    [0.0, 1.0, 3.0, 5.0, 7.0]
    """
    parts = np.maximum(np.ceil(np.diff(chainage) / spacing - 1e-6), 1)
    return np.interp(np.arange(parts.sum() + 1), np.r_[0, parts.cumsum()], chainage)
