"""A pipe's state: its arrays, the laying of its nodes, and what can be read from it between two blocks."""

from libc.math cimport INFINITY

import numpy as np

from oleoduc._engine.between cimport give, inspect, scratch_for
from oleoduc._engine.layout cimport empty_line, fill_line, flow_at, join_reaches, merge_reaches, resize_node, segment_at
from oleoduc._engine.node cimport Cell, note, open_cavity, steady_fill
from oleoduc._engine.recorder cimport Recorder
from oleoduc._engine.signals cimport signal
from oleoduc._engine.stop cimport Line, report, room_in
from oleoduc._engine.sweep cimport BLOCK, HEADROOM, LAST_FLOW, SHEAR_ROWS, Laws, find_kernel, resistance_at, shear_at

_STATE = ("flow_before", "flow_after", "time", "cavity_before", "high", "low", "pressure")
_LOG = ("peak_volume", "opened", "closed", "high_before", "high_before_time", "peak_extent", "boiled_reach")
_CELL = np.dtype([(name, float) for name in (*_STATE, *_LOG)] + [("skip_before", np.intp), ("skip_after", np.intp)])
# What a run changes, besides the cells.
_LASTING = ("forward", "backward", "high", "high_time", "low", "low_time", "cavity", "shear", "stops", "waves")


cdef void* address(array):
    return <void*><size_t>array.ctypes.data


def aligned_rows(rows, count):
    """Zeros, with each row on a cache line and out of step with the others in the cache's sets."""
    pitch = count + (512 - count % 512) % 512 + 72
    store = np.zeros(rows * pitch + 8)
    return store[-store.ctypes.data // 8 % 8 :][: rows * pitch].reshape(rows, pitch)[:, :count]


cdef class Grid:
    def __init__(self, grid, wetted, double gas, bint unsteady, Recorder recorder, str instruction_set):
        """`grid` is a transient.grid.PipeGrid, and `gas` is Nodes.gas. Next come `attach` and `lay`."""
        count = len(grid.pressure)
        if (grid.segments.itemsize, grid.laws.itemsize, _CELL.itemsize) != (sizeof(Segment), sizeof(Laws), sizeof(Cell)):
            raise ImportError("the engine was built from other sources than this package; install it again")
        self.block.kernel = find_kernel(instruction_set.encode())
        if not self.block.kernel:
            raise ValueError(f"this processor lacks {instruction_set}")
        self.reaches, self.slide_room, self.wetted = count - 1, 8 * BLOCK + count // 8, Curve(wetted)

        # Zeros that are never written take no memory.
        self.arrays = a = {
            "grid": grid,
            "columns": {node: recorder.reserve(4) for node in sorted(grid.taps)},
            "segment_of": np.zeros(count, np.intc),
            "cells": np.zeros(count, _CELL),
            "has_cell": np.zeros(count, bool),
            "forward": np.zeros(count + self.slide_room),
            "backward": np.zeros(count + self.slide_room),
            "shear": aligned_rows(1, (count + 8) * SHEAR_ROWS if unsteady else 0),
        }
        if len(grid.segments) > 1:
            a["segment_of"][: self.reaches] = np.repeat(np.arange(len(grid.segments)), np.diff(grid.segment_ends, prepend=0))
        a.update(zip(("high", "high_time", "low", "low_time", "floor", "cavity"), aligned_rows(6, count)))
        np.add(grid.pressure, HEADROOM, out=a["high"])
        np.maximum(grid.pressure - HEADROOM, np.minimum(grid.floor, grid.pressure), out=a["low"])
        a["floor"][:] = grid.floor
        self.lattice = Lattice(
            <Segment*>address(grid.segments), <int*>address(a["segment_of"]), self.reaches, grid.reference_flow
        )
        self.block.cells, self.nodes.has_cell = <Cell*>address(a["cells"]), <unsigned char*>address(a["has_cell"])
        self.forward_store, self.backward_store = <double*>address(a["forward"]), <double*>address(a["backward"])
        self.nodes.high, self.nodes.high_time = <double*>address(a["high"]), <double*>address(a["high_time"])
        self.nodes.low, self.nodes.low_time = <double*>address(a["low"]), <double*>address(a["low_time"])
        self.nodes.floor, self.nodes.cavity = <double*>address(a["floor"]), <double*>address(a["cavity"])
        self.nodes.gas = gas
        if unsteady:
            self.nodes.shear = <double*>address(a["shear"])
        self.inspection.kernel, self.inspection.steady = self.block.kernel, <double*>address(grid.pressure)
        self.inspection.nodes, self.inspection.strain = &self.nodes, &self.strain

    def attach(self, gauges, nodes):
        """An array of GAUGE, and their positions in order. Both ends must be among them."""
        self.arrays["gauges"], self.arrays["gauge_nodes"] = gauges, np.ascontiguousarray(nodes, np.intp)
        self.gauges = <Gauge*>address(gauges)

    def lay(self, layout, Py_ssize_t step, double tolerance):
        """Put the nodes where a transient.layout.Layout says, with the present state on them; at first, the steady one.

        `step` is the last one done, of the layout's length. A peak lower than `tolerance` is not looked for between nodes.
        """
        cdef bint first = not self.stops
        cdef int end
        if not first:
            contents = self.contents()
            for end in range(2):
                self.ends[end].undelayed -= self._next_arrival(end)
            self._give_profiles()
            self._empty_lines()
            self._resize_stops(False)
        grid = self.arrays["grid"]
        self.nodes.stride, self.nodes.time_step = layout.stride, grid.time_step * layout.stride
        self.delay, self.inspection.tolerance = layout.delay, tolerance
        self.slid_at += step - self.block.start
        self.block.start = step
        self.point(&self.nodes, step)
        self._place_stops(layout.stops, layout.steps, layout.stretch, layout.boiling_reach)
        self._index_stops(layout.stops)
        if first:
            self._start(grid.excess, grid.flow)
        else:
            self._carry_state()
        for end in range(2):
            self.ends[end].undelayed += self._next_arrival(end)
        if not first:
            self.origins = np.add(self.origins, self.contents()) - contents

    def _empty_lines(self):
        cdef Py_ssize_t number
        cdef Stop* stop
        cdef Cell* cell
        for number in range(1, self.stop_count):
            stop, cell = self.stops + number, self.block.cells + self.stops[number].node
            if stop.line.steps:
                empty_line(&self.lattice, &self.nodes, stop)
            if stop.joint.law and cell.time != self.nodes.time:
                cell.flow_before = cell.flow_after = stop.flow
                cell.pressure, cell.time, cell.cavity_before = stop.pressure, self.nodes.time, 0
                self.nodes.has_cell[stop.node] = True
            cell.skip_before = self.block.cells[(stop - 1).node].skip_after = 0

    def _resize_stops(self, bint to_lines):
        """From nodes of one step to those of the layout, or back."""
        cdef Py_ssize_t number
        cdef const Stop* stop
        cdef const Segment* before
        cdef const Segment* after
        cdef double growth
        for number in range(self.stop_count):
            stop = self.stops + number
            before, after = segment_at(&self.lattice, stop.node - 1), segment_at(&self.lattice, stop.node)
            growth = (stop.before.volume + stop.after.volume) / (before.volume + after.volume)
            if number == 0 or number == self.stop_count - 1:
                growth = 1  # the junction keeps the gas
            if to_lines:
                resize_node(&self.nodes, stop.node, growth, stop.before, stop.after)
            else:
                resize_node(&self.nodes, stop.node, 1 / growth, before, after)

    def _place_stops(self, const Py_ssize_t[::1] nodes, const Py_ssize_t[::1] steps, double stretch, boiling_reach):
        """`steps` are those of the line before each of the `nodes`."""
        cdef Py_ssize_t number, size = 0, longest = 0, may_boil = boiling_reach
        cdef Stop* stop
        self.stop_count, self.line_count = len(nodes), 0
        for number in range(self.stop_count):
            if steps[number]:
                size += 2 * (2 * room_in(steps[number]) + BLOCK)
                longest, self.line_count = max(longest, steps[number]), self.line_count + 1
        a = self.arrays
        a["stops"], a["waves"] = np.zeros(self.stop_count * sizeof(Stop) // 8), aligned_rows(1, size)
        a["scratch"] = np.zeros(scratch_for(longest))
        self.stops, self.inspection.scratch = <Stop*>address(a["stops"]), <double*>address(a["scratch"])
        cdef double* waves = <double*>address(a["waves"])
        for number in range(self.stop_count):
            stop = self.stops + number
            stop.node, stop.column, stop.span, stop.beside = nodes[number], -1, 1, -1
            stop.line.steps, stop.before = steps[number], segment_at(&self.lattice, nodes[number] - 1)
            if stop.line.steps:
                # The samples that are sent fall on whole vectors, as a store across two costs more than a load.
                size = 2 * room_in(stop.line.steps) + BLOCK
                stop.line.forward = waves + room_in(stop.line.steps) - stop.line.steps
                stop.line.backward, waves = stop.line.forward + size, waves + 2 * size
                merge_reaches(&self.lattice, &self.nodes, stop, stretch)
                stop.before, size = &stop.line.reach, stop.node - (stop - 1).node
                self.block.cells[stop.node].skip_before = self.block.cells[(stop - 1).node].skip_after = size - 1
                self.nodes.has_cell[stop.node] = self.nodes.has_cell[(stop - 1).node] = True
                if size <= may_boil or INFINITY in (self.nodes.low[stop.node], self.nodes.low[(stop - 1).node]):
                    stop.line.floor = -INFINITY
            stop.after = stop.before
            if number:
                (stop - 1).after = stop.before
        self.stops.before = self.stops.after
        for number in range(1, self.stop_count - 1):
            stop, size = self.stops + number, min(steps[number], steps[number + 1])
            if size >= 4:
                stop.beside = 0
                stop.span = 32 if size >= 32 else 16 if size >= 16 else 8 if size >= 8 else 4
            if stop.before != stop.after and not self.nodes.shear and self.nodes.gas == 0:
                join_reaches(&self.lattice, stop)

    def _index_stops(self, nodes):
        """Which take the same span, which are recorded, and which have gauges."""
        cdef Py_ssize_t number, count = 0, span
        a = self.arrays
        a["by_span"], a["tapped"] = np.zeros(self.stop_count, np.intp), np.zeros(len(a["columns"]), np.intp)
        self.by_span, self.tapped = <Stop**>address(a["by_span"]), <Stop**>address(a["tapped"])
        for span in range(SPANS):
            for number in range(1, self.stop_count):
                if self.stops[number].span == (2 << span if span else 1):
                    self.by_span[count], count = self.stops + number, count + 1
            self.span_starts[span + 1] = count
        self.tap_count = 0
        for number, column in zip(np.searchsorted(nodes, list(a["columns"])).tolist(), a["columns"].values()):
            self.stops[number].column, self.tapped[self.tap_count] = column, self.stops + number
            self.tap_count += 1
        swept = []
        for count, (node, number) in enumerate(zip(a["gauge_nodes"], np.searchsorted(nodes, a["gauge_nodes"]))):
            if self.stops[number].node == node:
                self.stops[number].gauge = self.gauges + count
            else:
                swept += node, count
        a["gauged"] = np.array([*swept, self.reaches + 1, 0], np.intp)
        self.gauged = <Py_ssize_t*>address(a["gauged"])

    def _carry_state(self):
        cdef Py_ssize_t number, i
        cdef Stop* stop
        cdef Cell* cell
        for number in range(self.stop_count):
            stop, i = self.stops + number, self.stops[number].node
            cell = self.block.cells + i
            if 0 < i < self.reaches and self.nodes.low[i] != INFINITY and not 0 < cell.time == self.nodes.time:
                cell.flow_before = cell.flow_after = flow_at(&self.lattice, &self.nodes, i)
                cell.pressure = self.nodes.forward[i - 1] + self.nodes.backward[i]
                cell.pressure = (cell.pressure + self.nodes.forward[i] + self.nodes.backward[i + 1]) / 2
            stop.high, stop.low, stop.floor = self.nodes.high[i], self.nodes.low[i], self.nodes.floor[i]
            stop.pressure, stop.flow = cell.pressure, cell.flow_before
        for number in range(1, self.stop_count):
            if self.stops[number].line.steps:
                fill_line(&self.lattice, &self.nodes, self.block.cells, self.stops + number)
        self._resize_stops(True)
        for number in range(self.stop_count):
            self.stops[number].cavity = open_cavity(&self.nodes, self.stops[number].node)

    def _start(self, const double[::1] excess, double flow):
        """Lay the steady state on the nodes. `excess` is each position's share of the pressure that slack flow spends."""
        cdef Py_ssize_t number, i, first, last
        cdef Stop* stop
        cdef Cell* cell
        cdef double spent
        for number in range(self.stop_count):
            stop, cell, spent = self.stops + number, self.block.cells + self.stops[number].node, 0
            for i in range((stop - 1).node + 1 if number and not stop.line.steps else stop.node, stop.node):
                self._start_node(i, stop.before, stop.before, flow, excess[i])
            first, last = stop.node - cell.skip_before * (flow < 0), stop.node + cell.skip_after * (flow > 0)
            for i in range(first, last + 1):
                spent += excess[i]
            self._start_node(stop.node, stop.before, stop.after, flow, spent)
            cell.flow_before = cell.flow_after = stop.flow = flow
            stop.pressure, stop.floor = self.inspection.steady[stop.node], self.nodes.floor[stop.node]
            note(&self.nodes, cell, stop.node, stop.pressure, spent != 0)
            stop.high, stop.low = self.nodes.high[stop.node], self.nodes.low[stop.node]
            stop.cavity = open_cavity(&self.nodes, stop.node)
            for i in range(stop.line.steps):
                stop.line.forward[i] = self.nodes.forward[(stop - 1).node]
                stop.line.backward[i] = self.nodes.backward[stop.node]

    cdef void _start_node(self, Py_ssize_t i, const Segment* before, const Segment* after, double flow, double excess):
        cdef double* floor = <double*>self.nodes.floor
        cdef double pressure = self.inspection.steady[i], volume = (before.volume + after.volume) / 2
        cdef double lost_before = flow * resistance_at(before, flow) / 2 + (excess if flow < 0 else 0)
        cdef double lost_after = flow * resistance_at(after, flow) / 2 + (excess if flow > 0 else 0)
        cdef double gas = self.nodes.gas * volume
        self.nodes.forward[i] = (pressure - lost_after + after.impedance * flow) / 2
        self.nodes.backward[i] = (pressure + lost_before - before.impedance * flow) / 2
        if self.nodes.shear:
            shear_at(&self.nodes, i, LAST_FLOW)[0] = flow
            resize_node(&self.nodes, i, 1, before, after)
        if excess != 0:
            self.nodes.cavity[i] = volume * (
                1 - steady_fill(after if flow > 0 else before, self.wetted, abs(flow), abs(excess))
            )
        if gas > 0 and 0 < i < self.reaches:
            if excess == 0:
                self.nodes.cavity[i] = gas / max(pressure - floor[i], 20 * self.nodes.gas)
            floor[i] = pressure - gas / self.nodes.cavity[i]
        if excess != 0:
            self.block.cells[i].flow_before = self.block.cells[i].flow_after = flow
            self.has_cavity |= note(&self.nodes, self.block.cells + i, i, pressure, True)

    def record_start(self, Recorder recorder):
        cdef Py_ssize_t number
        cdef Stop stop
        self.block.records = &recorder.block[0, 0]
        for number in range(self.tap_count):
            stop = self.tapped[number][0]
            stop.gauge = NULL  # which counts steps, and none is done
            report(&self.block, &self.nodes, &stop, 0)

    cdef void point(self, Nodes* nodes, Py_ssize_t step) noexcept nogil:
        nodes.forward = self.forward_store + self.slide_room - (step - self.slid_at)
        nodes.backward = self.backward_store + (step - self.slid_at)
        nodes.time = step * nodes.time_step

    cdef Stop* end_stop(self, int end) noexcept nogil:
        return self.stops + end * (self.stop_count - 1)

    cdef double _next_arrival(self, int end) noexcept:
        cdef const Line* line = &self.stops[self.stop_count - 1 if end else 1].line
        if line.steps:
            return (line.forward if end else line.backward)[line.arrived]
        return self.nodes.forward[self.reaches - 1] if end else self.nodes.backward[1]

    cdef void inspect_lines(self, Py_ssize_t steps) noexcept nogil:
        """Those that are due after so many more steps; or with none, all that have any to inspect."""
        cdef Py_ssize_t number
        cdef Line* line
        self.inspection.boiled = self.cavitated
        for number in range(1, self.stop_count if self.line_count else 0):
            line = &self.stops[number].line
            if line.steps:
                line.arrived += steps
                if line.arrived >= (room_in(line.steps) if steps else 1):
                    inspect(&self.inspection, self.stops + number)

    cdef void _give_profiles(self) noexcept:
        cdef Py_ssize_t number
        self.inspect_lines(0)
        for number in range(1, self.stop_count):
            if self.stops[number].line.steps:
                give(&self.inspection, self.stops + number, &self.stops[number].line.highest, 1)
                give(&self.inspection, self.stops + number, &self.stops[number].line.lowest, -1)

    def take_strain(self):
        """Inspect every line, and return the worst since this was last called."""
        self.inspect_lines(0)
        strain, self.strain = self.strain, Strain(0, 0, 0, 0, 0, False)
        return strain

    def save(self):
        cells = np.flatnonzero(self.arrays["has_cell"])
        return dict(self.arrays), [self.arrays[name].copy() for name in _LASTING], cells, self.arrays["cells"][cells]

    def restore(self, saved):
        arrays, copies, cells, values = saved
        self.arrays.update(arrays)
        for name, copy in zip(_LASTING, copies):
            arrays[name][:] = copy
        arrays["cells"][arrays["has_cell"]] = 0
        arrays["cells"][cells] = values

    def end_volume(self, int end):
        """Of the reach at that end."""
        return self.end_stop(end).before.volume

    def flow_signal(self, int end):
        return signal(self, &self.block.cells[end * self.reaches].flow_before)

    def columns(self, node):
        """Of a tapped node's pressure, flow before, flow after and cavity volume."""
        return range(self.arrays["columns"][node], self.arrays["columns"][node] + 4)

    def open_reaches(self):
        """The nodes that have a cavity, with the node before each and the node after."""
        nodes = np.flatnonzero(self.arrays["low"] == np.inf) if self.has_cavity else np.zeros(0, np.intp)
        cells = self.arrays["cells"][nodes]
        return np.clip([nodes - 1 - cells["skip_before"], nodes, nodes + 1 + cells["skip_after"]], 0, self.reaches)

    def envelopes(self):
        """By position: the highest pressure and its time, the lowest and its time, and the cells with their cavity logs.

        Where a cavity opened, the highest pressure is that since then.
        """
        self._give_profiles()
        a = self.arrays
        high, low = a["high"], a["low"]
        if self.cavitated:
            high, low = [np.where(np.isinf(a[name]), a["cells"][name], a[name]) for name in ("high", "low")]
        return high, a["high_time"], low, a["low_time"], a["cells"]

    def sample(self, const Py_ssize_t[::1] wanted, double[::1] pressures):
        """Fill in the pressure at the `wanted` positions, which are in order."""
        cdef Py_ssize_t i, node, within
        cdef const Stop* stop = self.stops
        cdef const Line* line
        cdef double along, forward, backward, flow
        for i in range(wanted.shape[0]):
            node = wanted[i]
            while stop.node < node:
                stop += 1
            line = &stop.line
            if node == stop.node:
                pressures[i] = stop.pressure
            elif line.steps:
                along = <double>(node - (stop - 1).node) / (stop.node - (stop - 1).node)
                within = <Py_ssize_t>(along * line.steps)
                forward = line.forward[line.arrived + line.steps - 1 - within]
                backward = line.backward[line.arrived + within]
                flow = (forward - backward) / line.reach.impedance
                pressures[i] = forward + backward + flow * resistance_at(&line.reach, flow) * (0.5 - along)
            elif self.nodes.low[node] == INFINITY:
                pressures[i] = self.block.cells[node].pressure
            else:
                pressures[i] = self.nodes.forward[node] + self.nodes.backward[node]
            pressures[i] = max(pressures[i], self.nodes.floor[node])

    def pressures(self):
        """At every position."""
        pressures = np.empty(self.reaches + 1)
        self.sample(np.arange(self.reaches + 1), pressures)
        return pressures

    cdef double _sum_waves(self, Stop* stop, Py_ssize_t first, Py_ssize_t last, double sense) noexcept:
        """Of the forward wave plus `sense` times the backward, between two nodes that no stop separates."""
        cdef const Line* line = &stop.line
        cdef const double* forward = line.forward + line.arrived if line.steps else self.nodes.forward + first
        cdef const double* backward = line.backward + line.arrived if line.steps else self.nodes.backward + first + 1
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(line.steps or last - first):
            total += forward[i] + sense * backward[i]
        return total * self.nodes.time_step

    def weigh(self):
        """Give each gauge its momentum."""
        cdef const Py_ssize_t[::1] nodes = self.arrays["gauge_nodes"]
        cdef Stop* stop = self.stops + 1
        cdef Py_ssize_t number, first, last = 0
        for number in range(1, len(nodes)):
            self.gauges[number].momentum = 0
            while last < nodes[number]:
                stop += last == stop.node
                first, last = last, min(stop.node, nodes[number])
                self.gauges[number].momentum += self._sum_waves(stop, first, last, -1)

    def contents(self):
        """The liquid packed in by pressure, and the volume of the cavities inside, each from an arbitrary origin.

        Two layouts sum one state a little differently, which is no flow, so the origins move with the layout.
        """
        cdef Py_ssize_t number
        cdef Stop* stop
        cdef double packed = 0
        for number in range(1, self.stop_count):
            stop = self.stops + number
            packed += self._sum_waves(stop, (stop - 1).node, stop.node, 1) / stop.before.impedance
        for number in range(2):
            stop = self.end_stop(number)
            packed += self.delay * self.nodes.time_step * self.ends[number].undelayed / stop.before.impedance
        return packed - self.origins[0], self.arrays["cavity"][1 : self.reaches].sum() - self.origins[1]
