"""A pipe's state: its arrays, and what can be read from it between two blocks."""

from libc.math cimport INFINITY

import numpy as np

from oleoduc._engine.between cimport give, inspect
from oleoduc._engine.layout cimport segment_at
from oleoduc._engine.node cimport Cell
from oleoduc._engine.recorder cimport Recorder
from oleoduc._engine.signals cimport signal
from oleoduc._engine.stop cimport Line, report, room_in
from oleoduc._engine.sweep cimport BLOCK, HEADROOM, SHEAR_ROWS, Laws, Segment, find_kernel, resistance_at

_STATE = ("flow_before", "flow_after", "time", "cavity_before", "high", "low", "pressure")
_LOG = ("peak_volume", "opened", "closed", "high_before", "high_before_time", "peak_extent", "boiled_reach")
_SKIPS = [("skip_before", np.intp), ("skip_after", np.intp)]
_CELL = np.dtype([(name, float) for name in (*_STATE, *_LOG, "has_air")] + _SKIPS)
# What a run changes, besides the cells.
_LASTING = (
    "forward", "backward", "high", "high_time", "low", "low_time", "vapour_limit", "cavity", "shear", "stops", "waves"
)


def aligned_rows(rows, count):
    """Zeros, with each row on a cache line and out of step with the others in the cache's sets."""
    pitch = count + (512 - count % 512) % 512 + 72
    store = np.zeros(rows * pitch + 8)
    return store[-store.ctypes.data // 8 % 8 :][: rows * pitch].reshape(rows, pitch)[:, :count]


cdef class Grid:
    def __init__(self, grid, wetted, double gas, bint unsteady, Recorder recorder, str instruction_set):
        """`grid` is a transient.grid.PipeGrid, and `gas` is Nodes.gas. Next come `attach` and Laid.lay."""
        count = len(grid.pressure)
        sizes = grid.segments.itemsize, grid.laws.itemsize, _CELL.itemsize
        if sizes != (sizeof(Segment), sizeof(Laws), sizeof(Cell)):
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
            lengths = np.diff(grid.segment_ends, prepend=0)
            a["segment_of"][: self.reaches] = np.repeat(np.arange(len(grid.segments)), lengths)
        a.update(zip(("high", "high_time", "low", "low_time", "vapour_limit", "cavity"), aligned_rows(6, count)))
        np.add(grid.pressure, HEADROOM, out=a["high"])
        np.maximum(grid.pressure - HEADROOM, np.minimum(grid.vapour_limit, grid.pressure), out=a["low"])
        a["vapour_limit"][:] = grid.vapour_limit
        self.lattice = Lattice(
            <Segment*>address(grid.segments), <int*>address(a["segment_of"]), self.reaches, grid.reference_flow
        )
        if grid.mixture is not None:
            a["mixture"] = rows = aligned_rows(len(grid.mixture.rows), count)
            rows[:] = grid.mixture.rows
            self.mixture.reflection, self.mixture.lean = <double*>address(rows[0]), <double*>address(rows[1])
            self.mixture.scale, self.mixture.factor = <double*>address(rows[2]), <double*>address(rows[3])
            self.mixture.tilt = <double*>address(rows[4])
        self.block.cells, self.nodes.has_cell = <Cell*>address(a["cells"]), <unsigned char*>address(a["has_cell"])
        # Sensors read these as they are made, which is before the nodes are laid.
        self.block.cells[0].flow_before = self.block.cells[self.reaches].flow_before = grid.flow
        self.forward_store, self.backward_store = <double*>address(a["forward"]), <double*>address(a["backward"])
        self.nodes.high, self.nodes.high_time = <double*>address(a["high"]), <double*>address(a["high_time"])
        self.nodes.low, self.nodes.low_time = <double*>address(a["low"]), <double*>address(a["low_time"])
        self.nodes.vapour_limit, self.nodes.cavity = <double*>address(a["vapour_limit"]), <double*>address(a["cavity"])
        self.nodes.gas, self.lean = gas, grid.lean
        if unsteady:
            self.nodes.shear = <double*>address(a["shear"])
        self.inspection.kernel, self.inspection.steady = self.block.kernel, <double*>address(grid.pressure)
        self.inspection.nodes, self.inspection.strain = &self.nodes, &self.strain

    def attach(self, gauges, nodes):
        """An array of GAUGE, and their positions in order. Both ends must be among them."""
        self.arrays["gauges"], self.arrays["gauge_nodes"] = gauges, np.ascontiguousarray(nodes, np.intp)
        self.gauges = <Gauge*>address(gauges)

    def record_start(self, Recorder recorder):
        """From now on its taps write to the recorder's block."""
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

    cdef void give_profiles(self) noexcept:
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
        """By position: the highest pressure and its time, the lowest and its time, and the cells with their logs.

        Where a cavity opened, the highest pressure is that since then.
        """
        self.give_profiles()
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
                pressures[i] = swept_pressure(&self.mixture, &self.nodes, node)
            pressures[i] = max(pressures[i], self.nodes.vapour_limit[node])

    def pressures(self):
        """At every position."""
        pressures = np.empty(self.reaches + 1)
        self.sample(np.arange(self.reaches + 1), pressures)
        return pressures

    cdef double sum_waves(self, Stop* stop, Py_ssize_t first, Py_ssize_t last, double sense) noexcept:
        """Of the forward wave plus `sense` times the backward, between two nodes that no stop separates."""
        cdef const Line* line = &stop.line
        cdef const double* forward = line.forward + line.arrived if line.steps else self.nodes.forward + first
        cdef const double* backward = line.backward + line.arrived if line.steps else self.nodes.backward + first + 1
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(line.steps or last - first):
            total += forward[i] + sense * backward[i]
        return total * self.nodes.time_step

    cdef double _packed(self, Stop* stop) noexcept:
        """Since the stop before."""
        cdef Py_ssize_t i
        cdef double total = 0
        if not stop.mixed:
            return self.sum_waves(stop, (stop - 1).node, stop.node, 1) / stop.before.impedance
        for i in range((stop - 1).node, stop.node):
            total += self.sum_waves(stop, i, i + 1, 1) / segment_at(&self.lattice, i).impedance
        return total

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
                self.gauges[number].momentum += self.sum_waves(stop, first, last, -1)

    def contents(self):
        """The liquid packed in by pressure, and the volume of the cavities inside, each from an arbitrary origin.

        Two layouts sum one state a little differently, which is no flow, so the origins move with the layout.
        """
        cdef Py_ssize_t number
        cdef Stop* stop
        cdef double packed = 0
        for number in range(1, self.stop_count):
            packed += self._packed(self.stops + number)
        for number in range(2):
            stop = self.end_stop(number)
            packed += self.delay * self.nodes.time_step * self.ends[number].undelayed / stop.before.impedance
        return packed - self.origins[0], self.arrays["cavity"][1 : self.reaches].sum() - self.origins[1]
