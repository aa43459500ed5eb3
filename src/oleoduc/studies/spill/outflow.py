"""The most that can flow out of a full-bore break before the shutdown, at every point.

Each side of the break is fed by tanks, by pumps that run out along their curves, and by pipe that empties downhill. The
flow is taken to be steady from the first instant, at the rate that the highest of these gives against friction.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oleoduc.network.attached import AirValve, Store, SurgeTank
from oleoduc.network.devices import Actuated, CheckValve, InLine, Station
from oleoduc.network.model import Network, Pipe
from oleoduc.physics.constants import GRAVITY, Floats
from oleoduc.steady.links import drop_at
from oleoduc.steady.solver import SteadyState
from oleoduc.studies.spill.isolation import Isolation, directions, volumes

_FLOWS = 128
_SLOWEST, _FASTEST = 0.1, 200.0  # m/s
_NO_PRESSURE = -1e12  # Pa, where nothing feeds
_SLUMP = 0.542  # times the root of g D: the speed at which air runs into a level pipe, by Benjamin
_POINTS_AT_ONCE = 10_000
_MOST_WAYS = 2000  # in a mesh, the ways to a break are too many to follow


class Supply(NamedTuple):
    """What reaches a place. The first row is what tanks and pumps drive, and the second adds the pipe that empties."""

    pressure: Floats  # piezometric, by row and by flow
    volume: Floats  # by row: the most in the time allowed


class _Way(NamedTuple):
    """A pipe or a device, in one direction."""

    link: int
    start: int
    end: int
    sign: int


class _Behind(NamedTuple):
    """A node, with the links that can still feed it."""

    node: int
    links: frozenset[int]


class Outflow:
    """Imposed inflows are left out, since they add the same volume whatever the pressure.

    `alternatives` are the stations as they would be at the ends of their estimates.
    """

    def __init__(
        self,
        network: Network,
        state: SteadyState,
        isolation: Isolation,
        alternatives: Sequence[Station],
        duration: float,
    ) -> None:
        self._network, self._state, self._places, self._duration = network, state, isolation.by_pipe, duration
        self._alternatives, shut = alternatives, isolation.shut_at_first
        areas = np.concatenate([pipe.friction.area for pipe in network.pipes])
        self._flows = np.r_[0, np.geomspace(_SLOWEST * areas.min(), _FASTEST * areas.max(), _FLOWS)]
        self._links: list[Pipe | InLine] = [*network.pipes, *network.in_line]
        self._into: dict[int, list[_Way]] = defaultdict(list)
        for number, link in enumerate(self._links):
            for sign in (1, -1) if isinstance(link, Pipe) else directions(link, shut):
                start, end = (link.start, link.end)[::sign]
                self._into[end].append(_Way(number, start, end, sign))
        self._supplies: dict[_Behind, Supply] = {}
        self._followed: dict[tuple[_Way, _Behind], tuple[Supply, Floats]] = {}

    def volumes(self) -> Floats:
        """By the rows of a `Supply`, by the side of the break, and by point."""
        pipes, everything = self._network.pipes, frozenset(range(len(self._links)))
        ways = [
            (way, self._behind(way.start, everything - {number}))
            for number, pipe in enumerate(pipes)
            for way in (_Way(number, pipe.start, pipe.end, 1), _Way(number, pipe.end, pipe.start, -1))
        ]
        self._find_supplies([behind for _, behind in ways])
        sides = [self._follow(*each)[1] for each in ways]
        return np.stack([np.hstack(sides[::2]), np.hstack([back[:, ::-1] for back in sides[1::2]])], axis=1)

    def _behind(self, node: int, links: frozenset[int]) -> _Behind:
        """A tank holds its pressure whatever lies behind it."""
        found, waiting = set[int](), [node]
        while waiting:
            if self._network.nodes[here := waiting.pop()].pressure is None:
                ways = [way for way in self._into[here] if way.link in links and way.link not in found]
                found.update(way.link for way in ways)
                waiting += [way.start for way in ways]
        return _Behind(node, frozenset(found))

    def _find_supplies(self, wanted: list[_Behind]) -> None:
        """Ways that join again further back each count what they share, which errs on the safe side."""
        feeding: dict[_Behind, list[tuple[_Way, _Behind]]] = {}
        waiting = deque(wanted)
        while waiting and len(feeding) < len(wanted) + _MOST_WAYS:
            if (behind := waiting.popleft()) not in feeding:
                ways = [way for way in self._into[behind.node] if way.link in behind.links]
                rest = behind.links - {way.link for way in ways}
                feeding[behind] = [(way, self._behind(way.start, rest)) for way in ways if way.start != way.end]
                waiting += [further for _, further in feeding[behind]]
        if waiting:
            self._supplies = dict.fromkeys(waiting, self._tank(self._highest_pressure()))
        for behind in sorted(feeding, key=lambda each: len(each.links)):
            self._supplies[behind] = self._at_node(behind.node, [self._follow(*each)[0] for each in feeding[behind]])

    def _highest_pressure(self) -> float:
        network = self._network
        summit = max(network.boiling_in(pipe).max() for pipe in network.pipes)
        return max(summit, self._state.pressure.max()) - sum(self._drops(each)[0] for each in network.stations)

    def _tank(self, pressure: float, rows: slice = slice(None)) -> Supply:
        supply = Supply(np.full((2, len(self._flows)), _NO_PRESSURE), np.zeros(2))
        supply.pressure[rows], supply.volume[rows] = pressure, np.inf
        return supply

    def _at_node(self, node: int, arriving: list[Supply]) -> Supply:
        network, fill = self._network, self._network.fill
        if (imposed := network.nodes[node].pressure) is not None:
            return self._tank(imposed)
        for store in (each for each in network.all(Store) if each.node == node):
            level = store.level if isinstance(store, SurgeTank) else None
            pressure = self._state.pressure[node] if level is None else fill.at_head(store.place, level)
            arriving.append(self._tank(pressure, slice(1, 2)))
        if not arriving:
            return self._tank(_NO_PRESSURE, slice(0))
        pressure = np.array([self._in_parallel([each.pressure[row] for each in arriving]) for row in (0, 1)])
        for valve in (each for each in network.all(AirValve) if each.node == node):
            pressure[1] = np.maximum(pressure[1], fill.datum(valve.place))
        return Supply(pressure, np.sum([each.volume for each in arriving], axis=0))

    def _in_parallel(self, curves: list[Floats]) -> Floats:
        """Their flows add at each pressure."""
        curves = [curve for curve in curves if curve[0] > _NO_PRESSURE / 2] or curves[:1]
        if len(curves) == 1:
            return curves[0]
        falling = np.unique(-np.concatenate(curves))
        total = np.sum([np.interp(falling, -curve, self._flows**2, left=0) ** 0.5 for curve in curves], axis=0)
        return -np.interp(self._flows**2, total**2, falling)

    def _follow(self, way: _Way, behind: _Behind) -> tuple[Supply, Floats]:
        """The supply at its end, and for a pipe what would leave a break at each of its points."""
        if (way, behind) not in self._followed:
            link, supply = self._links[way.link], self._supplies[behind]
            if isinstance(link, Pipe):
                chainage, parts = self._places[way.link].chainage[:: way.sign], list[Floats]()
                for first in range(0, len(chainage) - 1, _POINTS_AT_ONCE):
                    supply, out = self._along(link, chainage[first : first + _POINTS_AT_ONCE + 1], way.sign, supply)
                    parts.append(out[:, bool(first) :])
                self._followed[way, behind] = supply, np.hstack(parts)
            else:
                self._followed[way, behind] = self._through(link, way.sign, supply), np.empty(0)
        return self._followed[way, behind]

    def _drops(self, device: Actuated) -> Floats:
        """A controller may open its valve, or speed up its pumps, as far as it can."""
        setting = device.setting if device.control is None else max(device.setting, device.control.highest)
        others = [each for each in self._alternatives if isinstance(device, Station) and each.name == device.name]
        flows = self._flows.tolist()
        return np.min([[drop_at(self._network, each, setting, q) for q in flows] for each in (device, *others)], axis=0)

    def _through(self, device: InLine, sign: int, supply: Supply) -> Supply:
        if isinstance(device, CheckValve):
            return supply._replace(pressure=supply.pressure - (self._flows / device.capacity) ** 2)
        assert isinstance(device, Actuated)
        if not isinstance(device, Station):
            return supply._replace(pressure=supply.pressure - self._drops(device))
        if sign < 0 or not device.running:
            return supply
        # Pumps also drive on what drains to them, over any hill.
        rise = -self._drops(device)
        pressure = np.where(rise > 0, supply.pressure[1], supply.pressure) + rise
        return Supply(np.maximum.accumulate(pressure[:, ::-1], axis=1)[:, ::-1], supply.volume[[1, 1]])

    def _along(self, pipe: Pipe, chainage: Floats, sign: int, supply: Supply) -> tuple[Supply, Floats]:
        """No more can leave a break than passes any point behind it, plus the pipe between the two."""
        fill, places = self._network.fill, pipe.places(chainage)
        friction = pipe.friction[pipe.piece_at(chainage - sign * 1e-6)]
        fall = np.array([pipe.fall_to(chainage, sign * flow) for flow in self._flows.tolist()])
        fall -= fall[:, :1]
        boiling = self._network.boiling_in(pipe, places)
        # A pipe that empties has its liquid's surface at vapour pressure, and that may be at any point behind.
        surface = np.maximum.accumulate(boiling + fall, axis=1)
        surface = np.hstack([np.full((len(fall), 1), _NO_PRESSURE), surface[:, :-1]])
        pressures = supply.pressure[0, :, None] - fall, np.maximum(supply.pressure[1, :, None], surface) - fall
        outside = fill.datum(places) + friction.density / 2 * (self._flows[:, None] / friction.area) ** 2
        slumps: list[Floats | float] = [0.0, _SLUMP * friction.area * np.sqrt(GRAVITY * friction.bore)]
        contents = 0.0, np.r_[0, volumes(pipe, chainage[::sign])[::sign].cumsum()]

        out, most = np.empty((2, 2, len(chainage)))
        for row, (pressure, slump, held) in enumerate(zip(pressures, slumps, contents, strict=True)):
            passing, leaving = (np.maximum(self._flow_at(pressure - least), slump) for least in (boiling, outside))
            most[row] = held + np.minimum(np.minimum.accumulate(self._duration * passing - held), supply.volume[row])
            out[row] = np.minimum(most[row], self._duration * leaving)
        at_end = np.array([pressures[0][:, -1], np.maximum(pressures[1][:, -1], boiling[-1])])
        return Supply(at_end, most[:, -1]), out

    def _flow_at(self, excess: Floats) -> Floats:
        """At each point, the flow that uses up an excess of pressure, which is given by flow and by point."""
        enough = (excess > 0).sum(axis=0)
        low, points, squares = (enough - 1).clip(0, _FLOWS - 1), np.arange(len(enough)), self._flows**2
        before, after = excess[low, points], excess[low + 1, points]
        share = np.divide(before, before - after, out=(enough > 0).astype(float), where=before > after).clip(0, 1)
        return np.sqrt(squares[low] + share * np.diff(squares)[low])
