"""A pipe's grid: the order in which its nodes are swept, and its two ends."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memmove

import numpy as np

from oleoduc._engine.cavity cimport pipe_side
from oleoduc._engine.gauge cimport observe
from oleoduc._engine.node cimport advance_node, cavity_before, note, open_cavity, steady_fill
from oleoduc._engine.signals cimport signal
from oleoduc._engine.sweep cimport HEADROOM, LAST_FLOW, LOSS, SHEAR_ROWS, find_kernel, law_at, remember, shear_at

# Nodes advanced through a whole block at a time, so few that their arrays stay in the cache.
cdef Py_ssize_t TILE = 1024
# Each step, a tile reaches this many nodes less far. One would do; a whole vector keeps its edges aligned.
cdef Py_ssize_t LEAN = 8
# The nodes in a part. It does not depend on the threads, so neither does any result.
cdef Py_ssize_t PART = 32768

_STATE = ("flow_before", "flow_after", "time", "cavity_before", "high", "low", "pressure")
_LOG = ("peak_volume", "opened", "closed", "high_before", "high_before_time", "peak_extent")
_CELL = np.dtype([(name, float) for name in (*_STATE, *_LOG)])


def instruction_sets():
    """Those that this processor can run, slowest first."""
    return [name for name in ("plain", "baseline", "avx2", "avx512") if find_kernel(name.encode())]


cdef void* address(array):
    return <void*><size_t>array.ctypes.data


cdef inline void read_cell(Gauge* gauge, const Cell* cell) noexcept nogil:
    gauge.total_before += cell.flow_before
    gauge.total_after += cell.flow_after
    observe(gauge, cell.pressure)


def aligned_rows(rows, count):
    """Zeros, with each row on a cache line and out of step with the others in the cache's sets."""
    pitch = count + -count % 512 + 72
    store = np.zeros(rows * pitch + 8)
    return store[-store.ctypes.data // 8 % 8 :][: rows * pitch].reshape(rows, pitch)[:, :count]


@cython.final
cdef class Pipe:
    def __init__(self, grid, wetted, double gas, bint unsteady, Recorder recorder, str instruction_set):
        """`grid` is a transient.grid.PipeGrid, and `gas` is Nodes.gas."""
        count = len(grid.pressure)
        if grid.segments.itemsize != sizeof(Segment) or _CELL.itemsize != sizeof(Cell):
            raise ImportError("the engine was built from other sources than this package; install it again")
        self.kernel = find_kernel(instruction_set.encode())
        if not self.kernel:
            raise ValueError(f"this processor lacks {instruction_set}")
        self.reaches, self.delay = count - 1, grid.delay
        self.parts = max(self.reaches // PART, 1)
        self.slide_room = 8 * BLOCK + count // 8
        self.wetted, self.recorder = Curve(wetted), recorder

        stop_nodes = np.union1d(grid.segment_ends, [node for node in grid.taps if node > 0]).astype(np.intp)
        columns = {node: recorder.reserve(4) for node in grid.taps}
        self.first_column = columns.get(0, -1)
        stops = np.column_stack(
            [stop_nodes, np.searchsorted(grid.segment_ends, stop_nodes), [columns.get(node, -1) for node in stop_nodes]]
        )
        self.arrays = a = {
            "columns": columns,
            "segments": np.ascontiguousarray(grid.segments),
            "stops": np.ascontiguousarray(stops, np.intp),
            "cells": np.zeros(count, _CELL),
            "forward": np.empty(count + self.slide_room),
            "backward": np.empty(count + self.slide_room),
            "shear": aligned_rows(1, (count + 8) * SHEAR_ROWS if unsteady else 0),
        }
        a.update(zip(("high", "high_time", "low", "low_time", "floor", "cavity"), aligned_rows(6, count)))
        np.add(grid.pressure, HEADROOM, out=a["high"])
        np.maximum(grid.pressure - HEADROOM, np.minimum(grid.floor, grid.pressure), out=a["low"])
        a["floor"][:] = grid.floor
        self.segments, self.cells = <Segment*>address(a["segments"]), <Cell*>address(a["cells"])
        self.stops, self.stop_count = <Stop*>address(a["stops"]), len(stops)
        self.forward_store, self.backward_store = <double*>address(a["forward"]), <double*>address(a["backward"])
        self.nodes.high, self.nodes.high_time = <double*>address(a["high"]), <double*>address(a["high_time"])
        self.nodes.low, self.nodes.low_time = <double*>address(a["low"]), <double*>address(a["low_time"])
        self.nodes.floor, self.nodes.cavity = <double*>address(a["floor"]), <double*>address(a["cavity"])
        self.nodes.gas, self.nodes.time_step = gas, grid.time_step
        if unsteady:
            self.nodes.shear = <double*>address(a["shear"])
        self._start(grid.pressure, grid.excess, grid.flow)

    def _start(self, const double[::1] pressure, const double[::1] excess, double flow):
        """Lay the steady state on the grid. `excess` is each node's share of the pressure that slack flow spends."""
        cdef Py_ssize_t i, stop = 0
        cdef const Segment* before = self.segments
        cdef const Segment* after = before
        cdef double* floor = <double*>self.nodes.floor
        cdef double volume, fill, gas, lost_before, lost_after
        self._point(&self.nodes, 0)
        for i in range(self.reaches + 1):
            before = after
            if i == self.stops[stop].node and i < self.reaches:
                stop += 1
                after = self.segments + self.stops[stop].segment
            lost_before = flow * law_at(&before.resistance, flow) / 2 + (excess[i] if flow < 0 else 0)
            lost_after = flow * law_at(&after.resistance, flow) / 2 + (excess[i] if flow > 0 else 0)
            self.nodes.forward[i] = (pressure[i] - lost_after + after.impedance * flow) / 2
            self.nodes.backward[i] = (pressure[i] + lost_before - before.impedance * flow) / 2
            if self.nodes.shear:
                shear_at(&self.nodes, i, LAST_FLOW)[0] = flow
                shear_at(&self.nodes, i, LOSS)[0] = -flow * (before.instant_shear + after.instant_shear) / 2
            volume = (before.volume + after.volume) / 2
            if excess[i] != 0:
                fill = steady_fill(after if flow > 0 else before, self.wetted, abs(flow), abs(excess[i]))
                self.nodes.cavity[i] = volume * (1 - fill)
            if self.nodes.gas > 0 and 0 < i < self.reaches:
                gas = self.nodes.gas * volume
                if excess[i] == 0:
                    self.nodes.cavity[i] = gas / max(pressure[i] - floor[i], 20 * self.nodes.gas)
                floor[i] = pressure[i] - gas / self.nodes.cavity[i]
            if excess[i] != 0 or i == 0 or i == self.stops[max(stop - 1, 0)].node or i == self.reaches:
                self.cells[i].flow_before = self.cells[i].flow_after = flow
                self.has_cavity |= note(&self.nodes, self.cells + i, i, pressure[i], excess[i] != 0)
        self.ends[0].undelayed = self.nodes.backward[1]
        self.ends[1].undelayed = self.nodes.forward[self.reaches - 1]

    def attach(self, gauges, nodes):
        """Before the run: an array of GAUGE, and their nodes in order. Both ends must be among them."""
        self.arrays["gauges"], self.arrays["gauged"] = gauges, np.ascontiguousarray(nodes, np.intp)
        self.gauges, self.gauged = <Gauge*>address(gauges), <Py_ssize_t*>address(self.arrays["gauged"])
        self.gauge_count = len(nodes)

    def weigh(self):
        """Between two blocks: give each gauge its momentum."""
        cdef Py_ssize_t number, i
        cdef double total
        for number in range(1, self.gauge_count):
            total = 0
            for i in range(self.gauged[number - 1], self.gauged[number]):
                total += self.nodes.forward[i] - self.nodes.backward[i + 1]
            self.gauges[number].momentum = total * self.nodes.time_step

    def record_start(self):
        for node, column in self.arrays["columns"].items():
            self._record(0, node, column)
        self.finish(0)
        self.end_block()

    def flow_signal(self, int end):
        return signal(self, &self.cells[end * self.reaches].flow_before)

    def columns(self, node):
        """Of a tapped node's pressure, flow before, flow after and cavity volume."""
        return range(self.arrays["columns"][node], self.arrays["columns"][node] + 4)

    def envelopes(self):
        """By node: the highest pressure and its time, the lowest and its time, and the cells with their cavity logs.

        Where a cavity opened, the highest pressure is that since then.
        """
        a = self.arrays
        high, low = a["high"], a["low"]
        if self.cavitated:
            high, low = [np.where(np.isinf(a[name]), a["cells"][name], a[name]) for name in ("high", "low")]
        return high, a["high_time"], low, a["low_time"], a["cells"]

    def sample(self, const Py_ssize_t[::1] wanted, double[::1] pressures):
        """Between two blocks: fill in the pressure at the `wanted` nodes."""
        cdef Py_ssize_t i, node
        for i in range(wanted.shape[0]):
            node = wanted[i]
            if node == 0 or node == self.reaches or self.cells[node].time == self.nodes.time:
                pressures[i] = self.cells[node].pressure
            else:
                pressures[i] = max(self.nodes.forward[node] + self.nodes.backward[node], self.nodes.floor[node])

    def contents(self):
        """The liquid packed in by pressure, from an arbitrary origin, and the volume of the cavities inside."""
        cdef Py_ssize_t i, stop = 0
        cdef double impedance, packed = 0, cavities = 0
        for i in range(self.reaches):
            stop += i == self.stops[stop].node
            impedance = self.segments[self.stops[stop].segment].impedance
            packed += (self.nodes.forward[i] + self.nodes.backward[i + 1]) / impedance
            cavities += self.nodes.cavity[i] if i else 0
        for i in range(2):
            packed += self.delay * self.ends[i].undelayed / self._end_segment(i).impedance
        return packed * self.nodes.time_step, cavities

    cdef inline void _point(self, Nodes* nodes, Py_ssize_t step) noexcept nogil:
        nodes.forward = self.forward_store + self.slide_room - (step - self.slid_at)
        nodes.backward = self.backward_store + (step - self.slid_at)
        nodes.time = step * nodes.time_step

    cdef inline Py_ssize_t _seam(self, Py_ssize_t number) noexcept nogil:
        """The node between two parts, or at an end."""
        return number * PART if number < self.parts else self.reaches

    cdef inline const Segment* _end_segment(self, int end) noexcept nogil:
        return self.segments + (self.stops[self.stop_count - 1].segment if end else 0)

    cdef void begin_block(self, Py_ssize_t done, Py_ssize_t steps) noexcept nogil:
        cdef Py_ssize_t i, size = (self.reaches + 1) * sizeof(double)
        if done + steps - self.slid_at > self.slide_room:
            self._point(&self.nodes, done)
            memmove(self.forward_store + self.slide_room, self.nodes.forward, size)
            memmove(self.backward_store, self.nodes.backward, size)
            self.slid_at = done
        self.block_start, self.block_steps = done, steps

        # A probe reports the whole void that it stands in, which needs all of its nodes at the same step.
        self.tiled = self.reaches > 2 * TILE
        if self.tiled and self.has_cavity:
            self.tiled = self.first_column < 0 or self.nodes.low[0] != INFINITY
            for i in range(self.stop_count):
                if self.stops[i].column >= 0 and self.nodes.low[self.stops[i].node] == INFINITY:
                    self.tiled = False

    cdef void run_ahead(self, Py_ssize_t part) noexcept nogil:
        """News moves one node a step, so nodes `ahead` from both seams can run `ahead` steps without any from there.

        Tiles lean backwards, so that each needs only what the one before it has done.
        """
        cdef Py_ssize_t ahead, first, start = self._seam(part), end = self._seam(part + 1), tile = start
        cdef Nodes nodes = self.nodes
        while self.tiled and tile < end + LEAN * self.block_steps:
            for ahead in range(1, self.block_steps + 1):
                first = tile - LEAN * ahead
                self._point(&nodes, self.block_start + ahead)
                self._advance_range(
                    &nodes, self.block_start + ahead, max(start + ahead, first), min(end + 1 - ahead, first + TILE)
                )
            tile += TILE

    cdef void advance(self, Py_ssize_t step) noexcept nogil:
        """All that has not run ahead."""
        cdef Py_ssize_t number, seam, ahead = step - self.block_start
        self._point(&self.nodes, step)
        if not self.tiled:
            self._advance_range(&self.nodes, step, 1, self.reaches)
            return
        for number in range(self.parts + 1):
            seam = self._seam(number)
            self._advance_range(&self.nodes, step, max(seam + 1 - ahead, 1), min(seam + ahead, self.reaches))

    cdef void _advance_range(self, const Nodes* nodes, Py_ssize_t step, Py_ssize_t node, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t low = 0, high = self.stop_count - 1, middle, first, last, start = node
        cdef const Segment* segment
        cdef const Segment* after
        cdef bint boils = False
        while low < high:
            middle = (low + high) // 2
            if self.stops[middle].node < node:
                low = middle + 1
            else:
                high = middle
        cdef const Stop* stop = self.stops + low
        if nodes.shear:
            self.kernel.before_shear(nodes, node, end)
        while node < end:
            segment = self.segments + stop.segment
            first, last = node, min(end, stop.node)
            while node < last:
                node = self.kernel.sweep(segment, nodes, node, last)
                while node < last:
                    boils |= advance_node(nodes, self.cells, node, segment, segment, self.wetted)
                    node += 1
                    if nodes.low[node] != INFINITY:
                        break
            if nodes.shear:
                self.kernel.after_shear(segment, segment, nodes, first, last)
            if node < end:
                after = self.segments + stop[1].segment
                boils |= advance_node(nodes, self.cells, node, segment, after, self.wetted)
                if nodes.shear:
                    self.kernel.after_shear(segment, after, nodes, node, node + 1)
                self._record(step, node, stop.column)
                node += 1
                stop += 1
        if boils:  # threads can only agree on this
            self.has_cavity = True
        self._read_gauges(nodes, start, end)

    cdef void _read_gauges(self, const Nodes* nodes, Py_ssize_t node, Py_ssize_t end) noexcept nogil:
        """Those of the nodes that have just been advanced."""
        cdef Py_ssize_t low = 0, high = self.gauge_count - 1, middle, i
        cdef Gauge* gauge
        cdef double flow
        while self.gauged[low] < node and low < high:
            middle = (low + high) // 2
            if self.gauged[middle] < node:
                low = middle + 1
            else:
                high = middle
        while self.gauged[low] < end and low < self.gauge_count - 1:
            gauge, i = self.gauges + low, self.gauged[low]
            low += 1
            if self.cells[i].time == nodes.time:
                read_cell(gauge, self.cells + i)
                continue
            flow = (nodes.forward[i] - nodes.backward[i]) * gauge.admittance
            gauge.total_before += flow
            gauge.total_after += flow
            observe(gauge, nodes.forward[i] + nodes.backward[i])

    cdef inline void _record(self, Py_ssize_t step, Py_ssize_t i, Py_ssize_t column) noexcept nogil:
        cdef double* row = self.recorder.row(step) if column >= 0 else NULL
        cdef Py_ssize_t pitch = self.recorder.pitch
        if row:
            row += column * pitch
            row[0], row[3 * pitch] = self.cells[i].pressure, open_cavity(&self.nodes, i)
            row[pitch], row[2 * pitch] = self.cells[i].flow_before, self.cells[i].flow_after

    cdef Side offer(self, int end, const Void* cavity) noexcept nogil:
        cdef Py_ssize_t i = end * self.reaches
        cdef End* state = self.ends + end
        cdef double arriving = self.nodes.forward[i] if end else self.nodes.backward[i]
        state.wave = arriving + self.delay * (state.undelayed - arriving)
        state.undelayed = arriving
        cdef const Segment* segment = self._end_segment(end)
        cdef double wave = state.wave
        if self.nodes.shear:
            wave += (0.25 - 0.5 * end) * shear_at(&self.nodes, i, LOSS)[0]
        cdef double outflow = (1 - 2 * end) * self.cells[i].flow_before
        state.side = pipe_side(segment, self.wetted, wave, outflow, segment.instant_shear, cavity, self.nodes.time_step)
        return state.side

    cdef void accept(self, int end, Py_ssize_t step, double pressure, double cavity, bint is_open) noexcept nogil:
        cdef Py_ssize_t i = end * self.reaches
        cdef const Segment* segment = self._end_segment(end)
        cdef End* state = self.ends + end
        cdef double flow, delivered = state.side.conductance * (state.side.source - pressure)
        (self.nodes.backward if end else self.nodes.forward)[i] = state.wave - segment.impedance * delivered
        self.cells[i].flow_before = self.cells[i].flow_after = delivered if end else -delivered
        self.nodes.cavity[i] = cavity
        if self.nodes.shear:
            flow = self.cells[i].flow_before
            remember(segment.shear_gain, segment.shear_decay, &self.nodes, i, flow, segment.instant_shear)
        self.has_cavity |= note(&self.nodes, self.cells + i, i, pressure, is_open)
        read_cell(self.gauges + end * (self.gauge_count - 1), self.cells + i)
        self._record(step, i, self.stops[self.stop_count - 1].column if end else self.first_column)

    cdef double cavity_beside(self, int end) noexcept nogil:
        return cavity_before(&self.nodes, self.cells, self.reaches - 1 if end else 1) if self.reaches > 1 else 0

    cdef void finish(self, Py_ssize_t step) noexcept nogil:
        cdef double* row = self.recorder.row(step) if self.has_cavity and not self.tiled else NULL
        cdef Py_ssize_t stop, column, first, last
        for stop in range(-1, self.stop_count if row else -1):
            column = self.stops[stop].column if stop >= 0 else self.first_column
            first = last = self.stops[stop].node if stop >= 0 else 0
            if column >= 0 and row[(column + 3) * self.recorder.pitch] > 0:
                row[(column + 3) * self.recorder.pitch] = self._extent(&first, &last)

    cdef void end_block(self) noexcept nogil:
        cdef Py_ssize_t i, first, last = -1
        cdef double volume
        if not self.has_cavity:
            return
        self.cavitated, self.has_cavity, self.open_nodes = True, False, 0
        while last < self.reaches:
            first = last = last + 1
            if self.nodes.low[first] == INFINITY:
                self.has_cavity = True
                volume = self._extent(&first, &last)
                self.open_nodes += last + 1 - first
                for i in range(first, last + 1):
                    self.cells[i].log.peak_extent = max(self.cells[i].log.peak_extent, volume)

    cdef double _extent(self, Py_ssize_t* first, Py_ssize_t* last) noexcept nogil:
        """Widen `first` and `last`, one open node, to the run of adjoining cavities, and return its volume."""
        cdef double volume = self.nodes.cavity[first[0]]
        while first[0] > 0 and self.nodes.low[first[0] - 1] == INFINITY:
            first[0] -= 1
            volume += self.nodes.cavity[first[0]]
        while last[0] < self.reaches and self.nodes.low[last[0] + 1] == INFINITY:
            last[0] += 1
            volume += self.nodes.cavity[last[0]]
        return volume
