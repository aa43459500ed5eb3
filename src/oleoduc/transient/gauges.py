"""Gauges: statistics of every step, at each junction and device and at the telling nodes of each pipe.

They are read and cleared at checkpoints, so that any later stretch of the run can be summed up as a `Window`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from oleoduc._engine.gauge import GAUGE, SignalGauges
from oleoduc.case.schema.accepted import Accepted
from oleoduc.network.devices import Places
from oleoduc.network.liquid import LineFill
from oleoduc.network.model import Fitting, Pipe
from oleoduc.physics.constants import Floats, Indices
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.grid import PipeGrid

_STRETCHES = 48  # over all the pipes. Each has up to four gauges.


class _Checkpoint(NamedTuple):
    step: int
    readings: np.ndarray
    supplied: Floats  # by junction, since the start


@dataclass(frozen=True)
class Window:
    """By gauge, between two checkpoints."""

    start: float
    length: float
    mean: Floats
    high: Floats
    low: Floats
    flow_before: Floats  # the means on the two sides of a pipe's node
    flow_after: Floats
    inertial: Floats  # the mean pressure that changed the momentum of the liquid since the gauge before
    supplied: Floats  # by junction: the mean flow into the network


class Gauges:
    """Pressures are piezometric. Make it once the assembly is joined, and take a checkpoint once its nodes are laid."""

    def __init__(self, assembly: Assembly, accepted: dict[str, Accepted]) -> None:
        self._assembly, network = assembly, assembly.network
        signals = [*assembly.gauged, *(junction.pressure_signal() for junction in assembly.junctions)]
        self.junctions: Indices = np.arange(len(assembly.gauged), len(signals))
        reaches = sum(pipe.reaches for pipe in assembly.pipes.values())
        self.nodes: dict[int, Indices] = {}
        self.spans: dict[int, slice] = {}
        edges = np.array([x for entry in accepted.values() for x in (entry.start, entry.end) if x is not None])
        ratings, count = {}, len(signals)
        for index, pipe in assembly.pipes.items():
            stretches = math.ceil(_STRETCHES * pipe.reaches / reaches)
            self.nodes[index], ratings[index] = _telling_nodes(assembly, index, stretches, edges)
            self.spans[index] = slice(count, count := count + len(self.nodes[index]))
        self.all = np.zeros(count, GAUGE)
        self.all["rating"] = np.inf
        assembly.controls.append(SignalGauges(signals, self.all, assembly.time_step))

        # Of the gauges of pressure, which come after those of the devices.
        self.pressures = slice(len(assembly.gauged), count)
        self.line, self.chainage = np.full(count, "", object), np.zeros(count)
        self.datum, self.boiling = np.zeros(count), np.full(count, -np.inf)
        for number, parts in zip(self.junctions, assembly.nodes, strict=True):
            self.line[number], self.chainage[number] = parts.place.line, parts.place.chainage
            self.datum[number] = network.fill.datum(parts.place)
        self.boiling[self.junctions] = network.fill.boiling(Places.of([parts.place for parts in assembly.nodes]))
        self._rate_junctions()
        self.in_scope, self.least = np.ones(count, bool), np.full(count, -np.inf)  # `least` is the case's min_pressure
        for index, span in self.spans.items():
            pipe, grid, nodes = network.pipes[index], assembly.grids[index], self.nodes[index]
            self.line[span], self.chainage[span] = pipe.line, grid.chainage[nodes]
            self.datum[span] = _datum(pipe, network.fill, grid.chainage[nodes])
            self.boiling[span], self.all["rating"][span] = grid.boiling[nodes], ratings[index]
            beside = np.searchsorted(grid.segment_ends, [nodes, np.minimum(nodes + 1, grid.reaches)])
            self.all["admittance"][span] = 1 / grid.segments["impedance"][beside].mean(axis=0)
            self.all["last"][span] = grid.pressure[nodes]
            assembly.pipes[index].attach(self.all[span], nodes)
        self._add_limits_of_pipes()
        self.highest, self.lowest = self.all["last"].copy(), self.all["last"].copy()  # as of the last checkpoint
        self._checkpoints: list[_Checkpoint] = []
        self.all["high"] = self.all["low"] = self.all["last"]

    def _rate_junctions(self) -> None:
        """For what has no gauge of its own: fittings, and pipes too short for a reach."""
        network, rating = self._assembly.network, self.all["rating"]
        for item in network.layout:
            if isinstance(item, Fitting):
                numbers, limit = self.junctions[[item.node]], item.maop + network.fill.datum(item.place)
            elif item not in self.spans:
                pipe = network.pipes[item]
                numbers, limit = self.junctions[[pipe.start, pipe.end]], _ratings(pipe, network.fill)[1].min()
            else:
                continue
            rating[numbers] = np.fmin(rating[numbers], limit)

    def _add_limits_of_pipes(self) -> None:
        """A junction is in scope if any pipe or fitting at it is."""
        network = self._assembly.network
        self.in_scope[self.junctions[: len(network.nodes)]] = False
        for item in network.layout:
            if isinstance(item, Fitting):
                self.in_scope[self.junctions[item.node]] |= not np.isinf(item.maop)
                continue
            pipe, (numbers, at) = network.pipes[item], self.along(item)
            judged = ~np.isinf(pipe.maop)
            self.in_scope[self.junctions[[pipe.start, pipe.end]]] |= (
                judged[[0, -1]] if item in self.spans else judged.any()
            )
            if item in self.spans:
                self.in_scope[numbers] = judged[pipe.piece_at(at)] | np.isfinite(self.all["rating"][numbers])
            if pipe.min_pressure is not None:
                # A summit between two nodes lends its height to the nearer, as it does for boiling.
                over_boiling = pipe.min_pressure - network.vapour_pressure_in(pipe, pipe.chainage)
                self.least[numbers] = self.boiling[numbers] + np.interp(at, pipe.chainage, over_boiling)

    def checkpoint(self, step: int) -> None:
        if self._checkpoints and self._checkpoints[-1].step == step:
            return
        for pipe in self._assembly.pipes.values():
            pipe.weigh()
        supplied = np.array([junction.supplied for junction in self._assembly.junctions])
        self._checkpoints.append(_Checkpoint(step, self.all.copy(), supplied))
        np.maximum(self.highest, self.all["high"], out=self.highest)
        np.minimum(self.lowest, self.all["low"], out=self.lowest)
        for name, value in (("total", 0), ("total_before", 0), ("total_after", 0), ("high", -np.inf), ("low", np.inf)):
            self.all[name] = value

    def last_two_windows(self, least: float) -> tuple[Window, Window] | None:
        """The later lasts at least `least` seconds, and the earlier at least half that."""
        times = np.array([point.step for point in self._checkpoints]) * self._assembly.time_step
        middle = int(np.searchsorted(times, times[-1] - least * (1 - 1e-9), side="right")) - 1
        if middle < 1 or times[middle] < least / 2 * (1 - 1e-9):
            return None
        first = max(int(np.searchsorted(times, times[middle] - least * (1 - 1e-9), side="right")) - 1, 0)
        return self._window(first, middle), self._window(middle, len(times) - 1)

    def ripple(self, since: int) -> float:
        """The most that a pressure has ranged beyond its net change, from the checkpoint at that step to the last."""
        first, *later = (point.readings[self.pressures] for point in self._checkpoints if point.step >= since)
        high, low = np.max([each["high"] for each in later], 0), np.min([each["low"] for each in later], 0)
        return float((high - low - abs(later[-1]["last"] - first["last"])).max())

    def last_interval(self) -> Window:
        return self._window(len(self._checkpoints) - 2, len(self._checkpoints) - 1)

    def _window(self, first: int, last: int) -> Window:
        start, end = self._checkpoints[first], self._checkpoints[last]
        readings = np.array([point.readings for point in self._checkpoints[first + 1 : last + 1]])
        steps, time_step = end.step - start.step, self._assembly.time_step
        return Window(
            start=start.step * time_step,
            length=steps * time_step,
            mean=readings["total"].sum(axis=0) / steps,
            high=readings["high"].max(axis=0),
            low=readings["low"].min(axis=0),
            flow_before=readings["total_before"].sum(axis=0) / steps,
            flow_after=readings["total_after"].sum(axis=0) / steps,
            inertial=abs(end.readings["momentum"] - start.readings["momentum"]) / (steps * time_step),
            supplied=(end.supplied - start.supplied) / (steps * time_step),
        )

    def most_passed(self, index: int, chainage: float) -> float:
        """The volume that had passed that place of a pipe, with its sign, at the checkpoint when it was greatest."""
        numbers, at = self.along(index)
        name, number = "total_before", numbers[abs(at - chainage).argmin()]
        if index not in self.spans:
            name, number = "total", self._assembly.gauge_of[self._assembly.short_pipes[index]]
        passed = np.cumsum([point.readings[name][number] for point in self._checkpoints]) * self._assembly.time_step
        return float(passed[abs(passed).argmax()])

    def along(self, index: int) -> tuple[Indices, Floats]:
        """A pipe's gauges in order, and their chainages."""
        pipe = self._assembly.network.pipes[index]
        if index not in self.spans:
            return self.junctions[[pipe.start, pipe.end]], pipe.bounds[[0, -1]]
        span = self.spans[index]
        return np.arange(span.start, span.stop), self.chainage[span]


def _datum(pipe: Pipe, fill: LineFill, chainage: Floats) -> Floats:
    """That of the pressures in its grid."""
    return fill.datum(pipe.places(chainage)) + pipe.lean_to(chainage)


def _ratings(pipe: Pipe, fill: LineFill) -> tuple[Floats, Floats]:
    """The pipe's own points, and the piezometric pressure that takes each to its MAOP: infinite where not known."""
    x, piece = pipe.points(np.empty(0))
    return x, np.nan_to_num(pipe.maop[piece] + _datum(pipe, fill, x), nan=np.inf, posinf=np.inf)


def _telling_nodes(assembly: Assembly, index: int, stretches: int, edges: Floats) -> tuple[Indices, Floats]:
    """The ends of each stretch, its highest node, and its weakest at rest and in steady flow; with their ratings.

    The nodes around `edges` are taken too. A node has the lowest rating of the points that it is nearest to.
    """
    pipe, grid, fill = assembly.network.pipes[index], assembly.grids[index], assembly.network.fill
    ends = np.linspace(0, grid.reaches, min(stretches, grid.reaches) + 1).round().astype(np.intp)
    x, rating = _ratings(pipe, fill)
    nearest = _nearest_nodes(grid, x)
    stretch, chosen = np.searchsorted(ends, nearest), [ends, np.array(list(grid.summits), np.intp)[:stretches]]
    for key in (rating, rating - grid.pressure[nearest], -pipe.elevation_at(x)):
        order = np.lexsort((key, stretch))
        chosen.append(nearest[order[np.unique(stretch[order], return_index=True)[1]]])
    past = np.searchsorted(grid.chainage, edges)
    nodes = np.unique(np.concatenate([*chosen, past - 1, past, past + 1]).clip(0, grid.reaches))
    at = grid.chainage[nodes]
    own = np.nan_to_num(pipe.maop[pipe.piece_at(at)] + _datum(pipe, fill, at), nan=np.inf, posinf=np.inf)
    gauged = np.isin(nearest, nodes)
    np.minimum.at(own, np.searchsorted(nodes, nearest[gauged]), rating[gauged])
    return nodes, own


def _nearest_nodes(grid: PipeGrid, chainage: Floats) -> Indices:
    after = np.searchsorted(grid.chainage, chainage).clip(1, grid.reaches)
    return after - (chainage - grid.chainage[after - 1] < grid.chainage[after] - chainage)
