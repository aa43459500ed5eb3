"""Where the mean pressures are heading, with the devices as they stand.

Devices, and summits that boil, cut the network into basins. What enters a basin less what leaves it is known exactly,
so a void that fills is seen at once, though no pressure moves for hours. Each flow between basins would stop once the
pressure that drives it was used up, which gives it a conductance. That linear network is followed for a month.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from oleoduc._engine.device import Link, Outlet, Setting
from oleoduc.case.memo import Memo
from oleoduc.network.devices import Actuated, Control, SetPoint
from oleoduc.network.model import connected_groups
from oleoduc.physics.constants import Floats, Indices
from oleoduc.steady.newton import NO_FLOW
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.gauges import Gauges, Window

HORIZON = 30 * 86_400.0  # s
_REGULATED = 0.01  # of its conductance: a controller may hold a flow, whatever the pressures
_GENTLEST_SLOPE = 1e-3  # of the pipe under a void's surface


class Regulator(NamedTuple):
    """One set-point of a device in automatic."""

    device: Actuated
    control: Control
    point: SetPoint
    target: Setting  # a gauge pressure or a flow
    reading: int  # the gauge of the same
    setting: int  # the gauge of its actuator
    band: float

    def error(self, mean: Floats) -> float:
        """Positive where it asks for a wider opening or a higher speed."""
        return float(self.point.sense * (self.target.after - mean[self.reading]))


@dataclass
class Standing:
    """What the devices do to slow changes. Each family adds its own. Pressures are piezometric."""

    lifts: dict[Link, float] = field(default_factory=dict)  # the most that a driven pump can add
    regulated: set[Link] = field(default_factory=set)
    regulators: list[Regulator] = field(default_factory=list)
    sinks: list[tuple[int, Outlet, float]] = field(default_factory=list)  # node, and the pressure at which it stops
    stores: list[tuple[int, float]] = field(default_factory=list)  # node, and m3/Pa
    swinging: float = 0.0  # m3/Pa: the stores that liquid can swing into and out of
    pockets: list[int] = field(default_factory=list)  # nodes that hold air


class _Flow(NamedTuple):
    start: int  # a basin
    end: int  # a basin, or -1 for outside the network
    earlier: float
    latest: float  # from start to end
    drive: float  # the pressure that it takes, besides the friction in its basins
    share: float = 1.0  # of the conductance that this gives
    overflows: bool = False  # it cannot reverse, and does not feel the pressure that it falls into


@dataclass(frozen=True)
class Drift:
    """By gauge of pressure."""

    rise: Floats  # the most that the mean will rise
    fall: Floats
    flow_change: Floats  # the most that a flow there will change
    headroom: Floats  # how far the liquid can rise before a void closes; infinite where there is none
    swinging: np.ndarray  # a column beside a void is moving by its momentum, and may yet turn back
    lasting: dict[Outlet, tuple[float, float]]  # the least and the most share of a sink's flow that will go on


class Basins:
    """The reaches between successive gauges, with their friction and storage."""

    def __init__(self, assembly: Assembly, gauges: Gauges) -> None:
        self._assembly, self._gauges = assembly, gauges
        count = len(gauges.all)
        # A pipe's gauge is joined to the one before it, or to a junction; and its last gauge to the other junction.
        self._before, self._after = np.arange(count), np.arange(count)
        self._friction, self._compliance, self._surface = np.zeros((2, count)), np.zeros(count), np.zeros(count)
        self._summit = np.zeros(count, bool)
        self.inertance, self._divisions = 0.0, Memo()
        self._impedance = max(grid.segments["impedance"].min() for grid in assembly.grids)
        for index, span in gauges.spans.items():
            pipe, numbers, x = assembly.network.pipes[index], *gauges.along(index)
            self._before[span] = np.r_[gauges.junctions[pipe.start], numbers[:-1]]
            self._after[span] = np.r_[numbers[1:], gauges.junctions[pipe.end]]
            area, length, reaches = pipe.friction.area, np.diff(pipe.bounds), slice(span.start + 1, span.stop)
            for power, flow in enumerate((1e-3 * area.min(), area.min())):  # laminar, and at 1 m/s
                self._friction[power, reaches] = np.diff(pipe.loss_to(x, flow)) / flow ** (power + 1)
            stored = np.r_[0, np.cumsum(area * length / (pipe.friction.density * pipe.wave_speed**2))]
            self._compliance[reaches] = np.diff(np.interp(x, pipe.bounds, stored))
            self._surface[span] = (
                area.min() / assembly.network.fill.liquid_at(pipe.places(x)).weight
            )  # m3/Pa, if upright
            self.inertance += float((pipe.friction.density * length / area).sum())
            top = np.r_[-np.inf, gauges.boiling[span], -np.inf]
            self._summit[span] = (top[1:-1] > top[:-2]) & (top[1:-1] >= top[2:])

    def drift(self, earlier: Window, latest: Window, standing: Standing, still: float) -> Drift:
        """`still` is a pressure too small to matter."""
        gauges, assembly = self._gauges, self._assembly
        boiling = latest.mean < gauges.boiling + still
        summits = np.flatnonzero(self._summit & boiling)
        spills = np.array([_through(window, summits) for window in (earlier, latest)])
        below = np.where(spills[1] < 0, self._before[summits], self._after[summits])
        basin = self._divisions.get((summits.tobytes(), below.tobytes()), lambda: self._divide(summits, below))
        count = int(basin.max()) + 1
        at_node = basin[gauges.junctions]

        voided = np.zeros(count, bool)
        for index, pipe in assembly.pipes.items():
            voided[basin[gauges.spans[index]]] |= pipe.has_cavity
        voided[at_node[standing.pockets]] = True
        friction, highest = self._friction_in(basin, count, latest, boiling)
        brim = np.full(count, np.inf)
        np.minimum.at(brim, basin[below], gauges.boiling[summits])
        np.minimum.at(brim, basin[summits], gauges.boiling[summits])
        with np.errstate(invalid="ignore"):
            headroom = np.where(voided, np.nan_to_num(brim - highest, posinf=0).clip(0), np.inf)
        headroom[at_node[standing.pockets]] = 0

        flows = [
            _Flow(basin[summit], basin[low], np.sign(now) * then, abs(now), 0, overflows=True)
            for summit, low, then, now in zip(summits, below, *spills, strict=True)
        ]
        flows += self._device_flows(at_node, earlier, latest, standing)
        sinks = {outlet: len(flows) + number for number, (_, outlet, _) in enumerate(standing.sinks)}
        for node, outlet, stop in standing.sinks:
            means = (window.mean[assembly.gauge_of[outlet]] for window in (earlier, latest))
            drive = max(latest.mean[gauges.junctions[node]] - stop, 0)
            flows.append(_Flow(at_node[node], -1, next(means), next(means), drive, overflows=True))
        imposed = np.zeros(count)
        for node, given in enumerate(assembly.network.nodes):
            if given.pressure is None:
                imposed[at_node[node]] += assembly.junctions[node].boundary.after
            else:
                flows.append(_Flow(at_node[node], -1, -earlier.supplied[node], -latest.supplied[node], 0))

        storage = np.bincount(basin[gauges.pressures], self._compliance[gauges.pressures], count)
        storage = np.maximum(storage, 0.01 * max(storage.sum(), sum(parts.storage for parts in assembly.nodes)))
        for node, compliance in standing.stores:
            storage[at_node[node]] += compliance
        surface = np.zeros(count)
        np.maximum.at(surface, basin[gauges.pressures], self._surface[gauges.pressures])
        model = _LinearNetwork(flows, imposed, friction, still)
        # How wide a void's surface is, and whether what flows in feels its level, are not known. Both ends are taken.
        outcomes = [
            model.follow(storage + voided * surface / _GENTLEST_SLOPE, np.zeros(count, bool), latest.length),
            *([model.follow(storage + voided * surface, voided, latest.length)] if voided.any() else []),
        ]
        moves, changes = (np.concatenate(part, axis=1) for part in zip(*outcomes, strict=True))
        flow_change = np.append(abs(model.gain).max(axis=1), 0)
        for ends in (model.start, model.end):
            np.maximum.at(flow_change, ends, abs(changes).max(axis=1))
        final = model.flow[:, None] + changes.reshape(len(flows), len(outcomes), -1, 2)[:, :, -1].reshape(
            len(flows), -1
        )
        shares = final / np.maximum(model.flow, NO_FLOW)[:, None]

        inertial = np.bincount(basin[gauges.pressures], latest.inertial[gauges.pressures], count)
        swinging = voided & (inertial > (friction + model.least_drive) / 4 + still)
        # A void too small for a gauge may close on the way, and stop the flow that was filling it.
        closing = voided * model.gain[:, 0].clip(0) * self._impedance / 2
        return Drift(
            rise=(moves.max(axis=1, initial=0) + closing)[basin],
            fall=-moves.min(axis=1, initial=0)[basin],
            flow_change=flow_change[basin],
            headroom=headroom[basin],
            swinging=swinging[basin],
            lasting={outlet: (shares[row].min(), shares[row].max()) for outlet, row in sinks.items()},
        )

    def _divide(self, summits: Indices, below: Indices) -> Indices:
        """The basin of each gauge. Those of devices, which have none, get the first."""
        pressures, count = self._gauges.pressures, len(self._before)
        numbers = np.arange(pressures.start, count)
        pairs = np.sort(np.r_[np.c_[numbers, self._before[numbers]], np.c_[numbers, self._after[numbers]]], axis=1)
        cut = np.sort(np.c_[summits, below], axis=1)
        kept = pairs[~np.isin(pairs @ [count, 1], cut @ [count, 1])]
        return np.r_[np.zeros(pressures.start, np.intp), connected_groups(len(numbers), kept - pressures.start)]

    def _friction_in(self, basin: Indices, count: int, window: Window, boiling: np.ndarray) -> tuple[Floats, Floats]:
        """Each basin's friction and highest head. A sum counts parallel pipes twice, so the range of heads caps it."""
        pressures = self._gauges.pressures
        flow = np.maximum(abs(window.flow_before), abs(window.flow_after[self._before]))
        loss = (self._friction[0] * flow + self._friction[1] * flow**2)[pressures]
        full = pressures.start + np.flatnonzero((~boiling | self._summit)[pressures])
        highest, lowest = np.full(count, -np.inf), np.full(count, np.inf)
        np.maximum.at(highest, basin[full], window.mean[full])
        np.minimum.at(lowest, basin[full], window.mean[full])
        return np.minimum(np.bincount(basin[pressures], loss, count), np.maximum(highest - lowest, 0)), highest

    def _device_flows(self, at_node: Indices, earlier: Window, latest: Window, standing: Standing) -> list[_Flow]:
        flows, at_junction = [], latest.mean[self._gauges.junctions]
        for link, start, end, _ in self._assembly.links:
            number = self._assembly.gauge_of[link]
            fall = float(at_junction[start] - at_junction[end])
            forward = latest.mean[number] >= 0
            drive = max(fall + standing.lifts.get(link, 0), 0) if forward else abs(fall)
            sign, ends = (1, at_node[[start, end]]) if forward else (-1, at_node[[end, start]])
            share = _REGULATED if link in standing.regulated else 1
            flows.append(_Flow(ends[0], ends[1], sign * earlier.mean[number], sign * latest.mean[number], drive, share))
        return flows


def _through(window: Window, gauges: Indices) -> Floats:
    """What passes over a node, as against what fills or leaves its void."""
    before, after = window.flow_before[gauges], window.flow_after[gauges]
    return np.where(before * after > 0, np.sign(before) * np.minimum(abs(before), abs(after)), 0)


class _LinearNetwork:
    def __init__(self, flows: list[_Flow], imposed: Floats, friction: Floats, still: float) -> None:
        columns = [np.array(column) for column in zip(*flows, strict=True)] or [np.zeros(0, int)] * len(_Flow._fields)
        self.start, self.end, earlier, self.flow, drive, share, overflows = columns
        count, self._overflows = len(imposed), overflows.astype(bool)
        to_reservoir = (self.end < 0) & ~self._overflows
        flowing = abs(self.flow) > NO_FLOW
        # Rows are basins, and the last is the outside.
        self._leaves, self._enters = np.zeros((2, count + 1, len(flows)))
        self._leaves[self.start, np.arange(len(flows))] = self._enters[self.end, np.arange(len(flows))] = 1
        # As it is, and as it will be a window later if its trend goes on.
        now = np.column_stack([self.flow, 2 * self.flow - earlier]) * flowing[:, None]
        self.gain = imposed[:, None] + ((self._enters - self._leaves) @ now)[:-1]

        outside = np.append(friction, 0)
        taken = drive + outside[self.start] + np.where(self._overflows, 0, outside[self.end])
        passing = np.where(to_reservoir, np.maximum(abs(self.flow), 1e-6), abs(self.flow) * flowing)
        self._conductance = share * passing / (2 * np.maximum(taken, still / 100))
        # A loss in the square of the flow steepens as it takes up what its basin gains.
        leaving = self._leaves @ self.flow.clip(0)
        self._conductance /= 1 + (self.flow > NO_FLOW) * ~to_reservoir * self.gain[self.start, 0].clip(0) / (
            2 * leaving[self.start] + NO_FLOW
        )
        # An overflow that is about to stop cannot hold up a basin that is draining by another way.
        self._conductance[self._overflows & (self.flow < -self.gain[self.start, 0] / 2)] = 0
        least = np.full(count + 1, np.inf)
        for ends in (self.start, self.end):
            np.minimum.at(least, ends[flowing], drive[flowing])
        self.least_drive = np.nan_to_num(least[:-1], posinf=0)

    def follow(self, storage: Floats, unfelt: np.ndarray, window: float) -> tuple[Floats, Floats]:
        """The change of each basin's pressure and of each flow, at ever later times, for each of the two gains.

        What flows into an `unfelt` basin does not feel its pressure.
        """
        felt = ~(self._overflows | np.append(unfelt, False)[self.end])
        flow_by_pressure = ((self._leaves - self._enters * felt) * self._conductance)[:-1].T
        outflow = (self._leaves - self._enters)[:-1] @ flow_by_pressure
        moves = [np.zeros_like(self.gain)]
        for step in window * max(HORIZON / window, 1) ** (np.arange(6) / 5):  # by backward Euler
            held = storage / step
            moves.append(np.linalg.solve(outflow + np.diag(held), self.gain + held[:, None] * moves[-1]))
        pressures = np.concatenate(moves[1:], axis=1)
        return pressures, flow_by_pressure @ pressures
