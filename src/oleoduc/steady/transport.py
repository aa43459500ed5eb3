"""What a steady flow carries along: heat, and drag reducer. Both are followed downstream from node to node."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.case.schema.treatments import DragReducer, Heater
from oleoduc.network.attached import Relief
from oleoduc.network.cells import Carried
from oleoduc.network.devices import InLine, Place, Station
from oleoduc.network.model import Network, Pipe, Treating
from oleoduc.physics.constants import Floats
from oleoduc.physics.heat import decay_shares
from oleoduc.steady.newton import NO_FLOW
from oleoduc.steady.solver import SteadyState
from oleoduc.steady.stations import shaft_power, station_head

_MOST_ROUNDS = 200  # of a loop in which the liquid circulates


class _Stream(NamedTuple):
    flow: float
    warmth: float  # W/K
    values: Floats  # its temperature, then the share that is left of what each drag reducer injects


class Transport:
    def __init__(self, network: Network, state: SteadyState) -> None:
        assert network.fill.cells is not None
        self._network, self._state, self._fill, self._cells = network, state, network.fill, network.fill.cells
        self._reducers = {each: each.given for each in network.treatments if isinstance(each.given, DragReducer)}
        self._decay = np.array([1 / (given.decay_length or np.inf) for given in self._reducers.values()])
        self._at_nodes: dict[int, Floats] = {}
        self._along: dict[int, Floats] = {}  # by pipe: the values at the start, on average and at the end of each piece
        self.heat: dict[Treating, float] = {}  # W
        self.supplying: list[int] = []  # the nodes at which liquid enters
        self._follow()

    def _follow(self) -> None:
        network, state = self._network, self._state
        leaving: dict[int, list[tuple[int | InLine | Relief, int, float]]] = defaultdict(list)
        for link, start, end, flow in state.links(network):
            if abs(flow) > NO_FLOW:
                leaving[start if flow > 0 else end].append((link, end if flow > 0 else start, flow))

        arriving: dict[int, dict[object, _Stream]] = defaultdict(dict)
        supplied = state.supplied(network)
        for relief, flow in zip(network.reliefs, state.relief_flow, strict=True):
            supplied[relief.node] += flow * (relief.discharge_to is None)
        for number, node in enumerate(network.nodes):
            if supplied[number] > 10 * NO_FLOW and (node.pressure is not None or node.inflow > 0):
                self.supplying.append(number)
                arriving[number][None] = self._stream(node.place, supplied[number], self._fresh(number))

        order, circulates = _downstream([*self.supplying, *leaving], {n: [e[1] for e in leaving[n]] for n in leaving})
        for _ in range(_MOST_ROUNDS if circulates else 1):
            change = 0.0
            for number in order:
                mixed = _mixed(list(arriving[number].values())) if arriving[number] else self._fresh(number)
                change = max(change, abs(mixed - self._at_nodes.get(number, 0)).max())
                self._at_nodes[number] = mixed
                for link, to, flow in leaving.get(number, ()):
                    fall = state.pressure[number] - state.pressure[to]
                    arriving[to][link] = (
                        self._pipe(link, mixed) if isinstance(link, int) else self._device(link, flow, fall, mixed)
                    )
            if change < 1e-7:
                break

    def _fresh(self, number: int) -> Floats:
        node = self._network.nodes[number]
        temperature = node.temperature or self._fill.product_at(node.place).given.temperature
        return np.r_[temperature, np.zeros(len(self._reducers))]

    def _stream(self, place: Place, flow: float, values: Floats) -> _Stream:
        liquid = self._fill.liquid_at(place)
        return _Stream(abs(flow), abs(flow) * liquid.swell * liquid.density * liquid.specific_heat, values)

    def _device(self, device: InLine | Relief, flow: float, fall: float, entering: Floats) -> _Stream:
        """All the work that does not raise the pressure becomes heat."""
        stream = self._stream(device.place, flow, entering.copy())
        liquid = self._fill.liquid_at(device.place)
        heat = abs(flow) * liquid.swell * fall
        if isinstance(device, Station) and (device.running or device.name in self._network.left_out):
            pumps = self._network.left_out.get(device.name, device)
            heat += shaft_power(pumps, abs(flow))
            if pumps is not device:
                heat -= abs(flow) * liquid.swell * liquid.weight * station_head(pumps, pumps.setting, abs(flow))
            stream.values[1:] = 0  # its impellers tear the polymer
        stream.values[0] += max(heat, 0) / stream.warmth
        return stream

    def _pipe(self, index: int, entering: Floats) -> _Stream:
        pipe, gradient = self._network.pipes[index], self._state.gradients[index]
        flow, friction, length = abs(gradient.flow), pipe.friction, np.diff(pipe.bounds)
        specific_heat = self._fill.liquid_at(pipe.places(pipe.bounds[:-1] + length / 2)).specific_heat
        warmth = flow * friction.swell * friction.density * specific_heat
        lost = length * friction.resistance(flow) * flow + abs(np.diff(gradient.slack_loss_at(pipe.bounds)))
        # Each value decays towards a level, the ground's temperature or no reducer, and has a source.
        level, source = np.zeros((2, len(length), len(entering)))
        level[:, 0], source[:, 0] = np.nan_to_num(pipe.ground), flow * friction.swell * lost / warmth
        kept, mean, of_source = decay_shares(np.c_[pipe.heat_loss * length / warmth, length[:, None] * self._decay])
        gained = level * (1 - kept) + source * mean

        forward = gradient.flow > 0
        treated = self._treated(pipe, forward)
        first, last = np.empty((2, *level.shape))
        values = entering
        for piece in range(len(length))[:: 1 if forward else -1]:
            for treatment in treated.get(piece + (not forward), ()):
                values = self._treat(treatment, values, warmth[piece])
            first[piece] = values
            last[piece] = values = values * kept[piece] + gained[piece]
        for treatment in treated.get(piece + forward, ()):
            values = self._treat(treatment, values, warmth[piece])
        middle = level + (first - level) * mean + source * of_source
        self._along[index] = np.array([first, middle, last])[:: 1 if forward else -1]
        return _Stream(flow, warmth[piece], values)

    def _treated(self, pipe: Pipe, forward: bool) -> dict[int, list[Treating]]:
        """By bound. One at the pipe's outlet is left to the next pipe, unless the line ends there."""
        outlet = len(pipe.bounds) - 1 if forward else 0
        line_end = self._cells.end[self._cells.spans[pipe.line]][-1 if forward else 0]
        ends_line = abs(pipe.bounds[outlet] - line_end) <= SAME_PLACE
        treated = defaultdict(list)
        for each in self._network.treatments:
            if each.place.line == pipe.line:
                bound = int((distance := abs(pipe.bounds - each.place.chainage)).argmin())
                if distance[bound] <= 2 * SAME_PLACE and (bound != outlet or ends_line):
                    treated[bound].append(each)
        return treated

    def _treat(self, treatment: Treating, entering: Floats, warmth: float) -> Floats:
        values, given = entering.copy(), treatment.given
        if isinstance(given, Heater):
            wanted = max((given.temperature or np.inf) - values[0], 0) * warmth
            self.heat[treatment] = wanted if given.power is None else min(wanted, given.power)
            values[0] += self.heat[treatment] / warmth
        else:
            values[1 + list(self._reducers).index(treatment)] = 1
        return values

    def carried(self) -> Carried:
        """Liquid at rest has the ground's temperature, and no drag reducer. Blends are left to `Blending`."""
        network, cells, count = self._network, self._cells, len(self._cells.product)
        start, end, weighed, lengths, reduction = np.zeros((5, count))
        for index, pipe in enumerate(network.pipes):
            cell, length = cells.holding(pipe.line, pipe.bounds), np.diff(pipe.bounds)
            if (along := self._along.get(index)) is None:
                along = np.zeros((3, len(cell), 1 + len(self._reducers)))
                along[..., 0] = np.nan_to_num(pipe.ground, nan=self._fill.counted_at or 0)
            reductions = [given.reduction_at(along[1, :, row]) for row, given in enumerate(self._reducers.values(), 1)]
            firsts, lasts = np.r_[True, np.diff(cell) > 0] & (lengths[cell] == 0), np.r_[np.diff(cell) > 0, True]
            start[cell[firsts]], end[cell[lasts]] = along[0, firsts, 0], along[2, lasts, 0]
            np.add.at(lengths, cell, length)
            np.add.at(weighed, cell, length * along[1, :, 0])
            np.add.at(reduction, cell, length * np.max([0 * length, *reductions], axis=0))
        lengths[lengths == 0] = 1
        if self._fill.counted_at is None:
            return self._fill.carried._replace(reduction=reduction / lengths)
        temperature = np.array([start, weighed / lengths, end])
        # Cells that no pipe has filled: those of the nodes, and any that is too short to be a piece.
        for empty in np.flatnonzero(weighed == 0):
            temperature[:, empty] = end[empty - 1] or start[(empty + 1) % count] or self._fill.counted_at
        for line, span in cells.spans.items():
            ends = zip(
                network.line_ends[line], (span.start, span.stop - 1), (start[span][1], end[span][-2]), strict=True
            )
            for node, empty, beside in ends:
                at_rest = network.nodes[node].temperature or beside or temperature[1, empty]
                temperature[:, empty] = self._at_nodes[node][0] if node in self._at_nodes else at_rest
        return Carried(temperature, reduction / lengths, self._fill.carried.blend)


def _mixed(streams: list[_Stream]) -> Floats:
    flow, warmth, values = (np.array(column) for column in zip(*streams, strict=True))
    return np.r_[warmth @ values[:, 0] / warmth.sum(), flow @ values[:, 1:] / flow.sum()]


def _downstream(roots: list[int], onward: dict[int, list[int]]) -> tuple[list[int], bool]:
    """The nodes, each after those that feed it as far as loops allow; and whether there is such a loop."""
    finished: dict[int, bool] = {}
    order, circulates = [], False
    for root in roots:
        path = [] if root in finished else [(root, iter(onward.get(root, ())))]
        while path:
            node, rest = path[-1]
            finished[node] = False
            if (following := next(rest, None)) is None:
                finished[path.pop()[0]] = True
                order.append(node)
            elif following not in finished:
                path.append((following, iter(onward.get(following, ()))))
            else:
                circulates |= not finished[following]
    return order[::-1], circulates
