"""Putting a pipe's nodes in their places, with the steady state on them or the one that a run has reached."""

from libc.math cimport INFINITY

import numpy as np

from oleoduc._engine.between cimport scratch_for
from oleoduc._engine.grid cimport SPANS, address
from oleoduc._engine.layout cimport empty_line, fill_line, flow_at, join_reaches, merge_reaches, resize_node, segment_at
from oleoduc._engine.node cimport Cell, note, open_cavity, steady_fill
from oleoduc._engine.stop cimport Line, Stop, room_in
from oleoduc._engine.sweep cimport BLOCK, LAST_FLOW, resistance_at, shear_at

from oleoduc._engine.grid import aligned_rows


cdef class Laid(Grid):
    def lay(self, layout, Py_ssize_t step, double tolerance):
        """Put the nodes where a transient.layout.Layout says, with the present state on them; at first, the steady one.

        `step` is the last one done, in the layout's own. Between nodes, no peak under `tolerance` is looked for.
        """
        cdef bint first = not self.stops
        cdef int end
        if not first:
            contents = self.contents()
            for end in range(2):
                self.ends[end].undelayed -= self._next_arrival(end)
            self.give_profiles()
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
        cdef Py_ssize_t number, positions, shorter, main, size = 0, longest = 0, may_boil = boiling_reach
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
                stop.before, positions = &stop.line.reach, stop.node - (stop - 1).node
                self.block.cells[stop.node].skip_before = self.block.cells[(stop - 1).node].skip_after = positions - 1
                self.nodes.has_cell[stop.node] = self.nodes.has_cell[(stop - 1).node] = True
                if positions <= may_boil or INFINITY in (self.nodes.low[stop.node], self.nodes.low[(stop - 1).node]):
                    stop.line.vapour_limit = -INFINITY
            stop.after = stop.before
            if number:
                (stop - 1).after = stop.before if stop.line.steps else segment_at(&self.lattice, (stop - 1).node)
            if number and (stop - 1).after != stop.before:
                main = a["grid"].mixture.main[stop.before - self.lattice.segments]
                stop.mixed = self.lattice.segments + main
        self.stops.before = self.stops.after
        for number in range(1, self.stop_count - 1):
            stop, shorter = self.stops + number, min(steps[number], steps[number + 1])
            if shorter >= 4:
                stop.beside = 0
                stop.span = 32 if shorter >= 32 else 16 if shorter >= 16 else 8 if shorter >= 8 else 4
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
            stop.high, stop.low, stop.vapour_limit = self.nodes.high[i], self.nodes.low[i], self.nodes.vapour_limit[i]
            stop.pressure, stop.flow = cell.pressure, cell.flow_before
        for number in range(1, self.stop_count):
            if self.stops[number].line.steps:
                lost = fill_line(&self.lattice, &self.nodes, self.block.cells, self.stops + number)
                self.strain.jump = max(self.strain.jump, lost)
        self._resize_stops(True)
        for number in range(self.stop_count):
            self.stops[number].cavity = open_cavity(&self.nodes, self.stops[number].node)

    def _start(self, const double[::1] excess, double flow):
        """Lay the steady state on the nodes. `excess` is what slack flow spends at each position."""
        cdef Py_ssize_t number, i, first, last
        cdef Stop* stop
        cdef Cell* cell
        cdef double spent
        for number in range(self.stop_count):
            stop, cell, spent = self.stops + number, self.block.cells + self.stops[number].node, 0
            for i in range((stop - 1).node + 1 if number and not stop.line.steps else stop.node, stop.node):
                self._start_node(i, segment_at(&self.lattice, i - 1), segment_at(&self.lattice, i), flow, excess[i])
            first, last = stop.node - cell.skip_before * (flow < 0), stop.node + cell.skip_after * (flow > 0)
            for i in range(first, last + 1):
                spent += excess[i]
            self._start_node(stop.node, stop.before, stop.after, flow, spent)
            cell.flow_before = cell.flow_after = stop.flow = flow
            stop.pressure, stop.vapour_limit = self.inspection.steady[stop.node], self.nodes.vapour_limit[stop.node]
            note(&self.nodes, cell, stop.node, stop.pressure, spent != 0)
            stop.high, stop.low = self.nodes.high[stop.node], self.nodes.low[stop.node]
            stop.cavity = open_cavity(&self.nodes, stop.node)
            for i in range(stop.line.steps):
                stop.line.forward[i] = self.nodes.forward[(stop - 1).node]
                stop.line.backward[i] = self.nodes.backward[stop.node]

    cdef void _start_node(self, Py_ssize_t i, const Segment* before, const Segment* after, double flow, double excess):
        cdef double* vapour_limit = <double*>self.nodes.vapour_limit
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
                self.nodes.cavity[i] = gas / max(pressure - vapour_limit[i], 20 * self.nodes.gas)
            vapour_limit[i] = pressure - gas / self.nodes.cavity[i]
        if excess != 0:
            self.block.cells[i].flow_before = self.block.cells[i].flow_after = flow
            self.has_cavity |= note(&self.nodes, self.block.cells + i, i, pressure, True)

    cdef double _next_arrival(self, int end) noexcept:
        cdef const Line* line = &self.stops[self.stop_count - 1 if end else 1].line
        if line.steps:
            return (line.forward if end else line.backward)[line.arrived]
        return self.nodes.forward[self.reaches - 1] if end else self.nodes.backward[1]
