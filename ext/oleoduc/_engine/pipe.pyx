"""The order in which a pipe's nodes are advanced, and its two ends."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memmove

from oleoduc._engine.cavity cimport pipe_side
from oleoduc._engine.gauge cimport Gauge, observe
from oleoduc._engine.grid cimport SPANS, End, swept_pressure
from oleoduc._engine.layout cimport segment_at
from oleoduc._engine.node cimport Cell, advance_node, cavity_before, note, open_cavity
from oleoduc._engine.recorder cimport Recorder
from oleoduc._engine.stop cimport Line, Stop, fetch_ahead, read_cell, report, span_stop, step_stop
from oleoduc._engine.sweep cimport BLOCK, LOSS, Mixture, Segment, find_kernel, instant_shear, remember, shear_at

# Nodes advanced through a whole block at a time, so few that their arrays stay in the cache.
cdef Py_ssize_t TILE = 1024
# Each step, a tile reaches this many nodes less far. One would do; a whole vector keeps its edges aligned.
cdef Py_ssize_t LEAN = 8
# The nodes in a part, and the stops between delay lines. Neither depends on the threads, so no result does.
cdef Py_ssize_t PART = 32768
cdef Py_ssize_t STOPS_IN_PART = 4096


def instruction_sets():
    """Those that this processor can run, slowest first."""
    return [name for name in ("plain", "baseline", "avx2", "avx512") if find_kernel(name.encode())]


@cython.final
cdef class Pipe(Laid):
    def record_start(self, Recorder recorder):
        Laid.record_start(self, recorder)
        self.finish()
        self.end_block()

    cdef inline Py_ssize_t _seam(self, Py_ssize_t number) noexcept nogil:
        """The node between two parts, or at an end."""
        return number * PART if number < self.parts else self.reaches

    cdef void begin_block(self, Py_ssize_t done, Py_ssize_t steps) noexcept nogil:
        cdef Py_ssize_t i, size = (self.reaches + 1) * sizeof(double)
        if done + steps - self.slid_at > self.slide_room:
            self.point(&self.nodes, done)
            memmove(self.forward_store + self.slide_room, self.nodes.forward, size)
            memmove(self.backward_store, self.nodes.backward, size)
            self.slid_at = done
            self.point(&self.nodes, done)
        self.block.start, self.block_steps, self.offset = done, steps, 0

        # A probe reports the whole void that it stands in, which needs all of its nodes at the same step.
        self.tiled = self.reaches > 2 * TILE and not self.line_count and not self.meets_air
        for i in range(self.tap_count):
            self.tiled &= self.tapped[i].cavity == 0
        if self.tiled:
            self.parts = max(self.reaches // PART, 1)
        else:
            self.parts = (self.span_starts[SPANS] - self.span_starts[SPANS - 1] + STOPS_IN_PART - 1) // STOPS_IN_PART
            self._note_neighbours(SPANS - 1)

    cdef void run_ahead(self, Py_ssize_t part) noexcept nogil:
        """News moves one position a step, so nodes `ahead` from both seams can run `ahead` steps without any.

        Tiles lean backwards, so that each needs only what the one before it has done.
        """
        cdef Py_ssize_t ahead, first = self.span_starts[SPANS - 1] + part * STOPS_IN_PART
        if not self.tiled:
            self._advance_stops(first, min(first + STOPS_IN_PART, self.span_starts[SPANS]), BLOCK)
            return
        cdef Py_ssize_t start = self._seam(part), end = self._seam(part + 1), tile = start
        cdef Nodes nodes = self.nodes
        while tile < end + LEAN * self.block_steps:
            for ahead in range(1, self.block_steps + 1):
                first = tile - LEAN * ahead
                self.point(&nodes, self.block.start + ahead)
                self._advance_range(&nodes, ahead - 1, max(start + ahead, first), min(end + 1 - ahead, first + TILE))
            tile += TILE

    cdef void advance(self, Py_ssize_t step) noexcept nogil:
        """All that has not run ahead."""
        cdef Py_ssize_t number, seam, ahead = step - self.block.start
        cdef int span
        self.point(&self.nodes, step)
        self.offset = ahead - 1
        if self.tiled:
            for number in range(self.parts + 1):
                seam = self._seam(number)
                self._advance_range(&self.nodes, self.offset, max(seam + 1 - ahead, 1), min(seam + ahead, self.reaches))
            return
        for span in range(1, SPANS - 1):
            if self.offset & ((2 << span) - 1):
                break
            self._note_neighbours(span)
            self._advance_stops(self.span_starts[span], self.span_starts[span + 1], 2 << span)
        self._advance_range(&self.nodes, self.offset, 1, self.reaches)

    cdef void _note_neighbours(self, int span) noexcept nogil:
        """Before any of them moves, so that the order in which they do has no say."""
        cdef Py_ssize_t i
        for i in range(self.span_starts[span], self.span_starts[span + 1] if self.cavitated else 0):
            self.by_span[i].beside = max((self.by_span[i] - 1).cavity, self.by_span[i][1].cavity)

    cdef void _advance_stops(self, Py_ssize_t first, Py_ssize_t last, Py_ssize_t steps) noexcept nogil:
        cdef Py_ssize_t i
        cdef bint boils = False
        steps = min(steps, self.block_steps - self.offset)
        for i in range(first, last):
            if i + 2 < last:
                fetch_ahead(self.by_span[i + 2], self.offset, steps)
            boils |= span_stop(&self.block, &self.nodes, self.by_span[i], self.offset, steps, self.wetted)
        if boils:  # threads can only agree on this
            self.has_cavity = True

    cdef void _advance_range(
        self, const Nodes* nodes, Py_ssize_t offset, Py_ssize_t node, Py_ssize_t end
    ) noexcept nogil:
        """One step of those nodes in it that take single steps."""
        cdef Py_ssize_t low = 0, high = self.span_starts[1] - 1, middle, start = node
        cdef Stop* stop
        cdef bint boils = False
        while low < high and node > 1:
            middle = (low + high) // 2
            if self.by_span[middle].node < node:
                low = middle + 1
            else:
                high = middle
        while node < end:
            stop, low = self.by_span[low], low + 1
            if not stop.line.steps and node < stop.node:
                boils |= self._sweep(nodes, stop, node, min(end, stop.node))
            if stop.node < end:
                boils |= step_stop(&self.block, nodes, stop, offset, self.wetted)
            node = stop.node + 1
        if boils:
            self.has_cavity = True
        self._read_gauges(nodes, start, end)

    cdef bint _sweep(self, const Nodes* nodes, const Stop* stop, Py_ssize_t node, Py_ssize_t end) noexcept nogil:
        """Nodes that lie between that stop and the one before. Returns whether any of them has a cavity."""
        cdef const Segment* segment = stop.mixed if stop.mixed else stop.before
        cdef const Segment* before = segment
        cdef const Segment* after = segment
        cdef const Mixture* mixture = &self.mixture if stop.mixed else NULL
        cdef Cell* cells = self.block.cells
        cdef Py_ssize_t first = node
        cdef bint boils = False
        if nodes.shear:
            self.block.kernel.before_shear(nodes, first, end)
        while node < end:
            node = self.block.kernel.sweep(segment, mixture, nodes, node, end)
            while node < end:
                if mixture:
                    before, after = segment_at(&self.lattice, node - 1), segment_at(&self.lattice, node)
                    if open_cavity(nodes, node) == 0:  # so its cell's flows are old
                        cells[node].flow_before = cells[node].flow_after = (
                            2 * (nodes.forward[node] - nodes.backward[node]) / (before.impedance + after.impedance)
                        )
                boils |= advance_node(nodes, cells, node, before, after, self.wetted, -1)
                node += 1
                if nodes.low[node] != INFINITY:
                    break
        if nodes.shear:
            self.block.kernel.after_shear(segment, segment, nodes, first, end)
        return boils

    cdef void _read_gauges(self, const Nodes* nodes, Py_ssize_t node, Py_ssize_t end) noexcept nogil:
        """Those of the nodes that have just been swept."""
        cdef const Py_ssize_t* pair = self.gauged
        cdef Gauge* gauge
        cdef Py_ssize_t i
        cdef double flow
        while pair[0] < node and node < end:
            pair += 2
        while pair[0] < end and node < end:
            i, gauge = pair[0], self.gauges + pair[1]
            pair += 2
            if nodes.has_cell[i] and self.block.cells[i].time == nodes.time:
                read_cell(gauge, self.block.cells + i, 1)
                continue
            flow = (nodes.forward[i] - nodes.backward[i]) * gauge.admittance
            gauge.total_before += flow
            gauge.total_after += flow
            observe(gauge, swept_pressure(&self.mixture, nodes, i), 1)

    cdef Side offer(self, int end, const Void* cavity) noexcept nogil:
        cdef const Stop* stop = self.stops + end * (self.stop_count - 1)
        cdef const Line* line = &stop[1 - end].line
        cdef End* state = self.ends + end
        cdef double wave
        if line.steps:
            wave = (line.forward if end else line.backward)[line.arrived + self.offset]
        else:
            wave = (self.nodes.forward if end else self.nodes.backward)[stop.node]
        state.wave, state.undelayed = wave + self.delay * (state.undelayed - wave), wave
        wave = state.wave - end * self.lean / 2
        if self.nodes.shear:
            wave += (0.25 - 0.5 * end) * shear_at(&self.nodes, stop.node, LOSS)[0]
        state.side = pipe_side(
            stop.before, self.wetted, wave, (1 - 2 * end) * stop.flow, instant_shear(stop.before), cavity
        )
        return state.side

    cdef void accept(self, int end, Py_ssize_t step, double pressure, double cavity, bint is_open) noexcept nogil:
        cdef Stop* stop = self.stops + end * (self.stop_count - 1)
        cdef Line* line = &stop[1 - end].line
        cdef const Segment* segment = stop.before
        cdef Cell* cell = self.block.cells + stop.node
        cdef End* state = self.ends + end
        cdef double delivered = state.side.conductance * (state.side.source - pressure)
        cdef double flow = delivered if end else -delivered, sent = state.wave - segment.impedance * delivered
        pressure += end * self.lean
        if line.steps:
            (line.backward if end else line.forward)[line.arrived + self.offset + line.steps] = sent
        else:
            (self.nodes.backward if end else self.nodes.forward)[stop.node] = sent
        self.strain.jump = max(
            self.strain.jump, fabs(pressure - stop.pressure), segment.impedance * fabs(flow - stop.flow)
        )
        cell.flow_before = cell.flow_after = flow
        self.nodes.cavity[stop.node] = cavity
        if self.nodes.shear:
            remember(
                segment.laws.shear_gain, segment.laws.shear_decay, &self.nodes, stop.node, flow, instant_shear(segment),
                segment.shear_factor
            )
        self.has_cavity |= note(&self.nodes, cell, stop.node, pressure, is_open)
        report(&self.block, &self.nodes, stop, self.offset)

    cdef double cavity_beside(self, int end) noexcept nogil:
        cdef const Cell* cell = self.block.cells + end * self.reaches
        cdef Py_ssize_t i = self.reaches - 1 - cell.skip_before if end else 1 + cell.skip_after
        return cavity_before(&self.nodes, self.block.cells, i) if 0 < i < self.reaches else 0

    cdef double crossing(self, int end) noexcept nogil:
        return self.end_stop(end).before.crossing

    cdef double coming_inflow(self, int end) noexcept nogil:
        cdef const End* state = self.ends + end
        cdef double wave = self.nodes.forward[self.reaches - 1] if end else self.nodes.backward[1]
        return 2 * state.side.conductance * (wave + self.delay * (state.undelayed - wave) - state.wave)

    cdef void finish(self) noexcept nogil:
        cdef Py_ssize_t i, first, last, count
        cdef double* recorded
        for i in range(self.tap_count if self.has_cavity and not self.tiled else 0):
            first = last = self.tapped[i].node
            recorded = self.block.records + (self.tapped[i].column + 3) * BLOCK + self.offset
            if recorded[0] > 0 and self.nodes.low[first] == INFINITY:
                recorded[0] += self._extent(&first, &last, &count) - self.nodes.cavity[self.tapped[i].node]

    cdef void end_block(self) noexcept nogil:
        cdef Py_ssize_t first, count, i, last = -1
        cdef const Stop* stop = self.stops
        cdef Cell* cells = self.block.cells
        cdef double volume
        if self.has_cavity:
            self.cavitated, self.has_cavity, self.open_nodes = True, False, 0
            while last < self.reaches:
                while stop.node <= last:
                    stop += 1
                first = stop.node if stop.line.steps else last + 1
                while first < stop.node and self.nodes.low[first] != INFINITY:
                    first += 1
                last = first
                if (stop.low if first == stop.node else INFINITY) == INFINITY:
                    volume, self.has_cavity = self._extent(&first, &last, &count), True
                    self.open_nodes += count
                    i = first
                    for _ in range(count):  # air is no part of a cavity
                        volume -= self.nodes.cavity[i] if cells[i].has_air else 0
                        i += 1 + cells[i].skip_after
                    for _ in range(count):
                        if not cells[first].has_air:
                            cells[first].log.peak_extent = max(cells[first].log.peak_extent, volume)
                        first += 1 + cells[first].skip_after
        self.inspect_lines(self.block_steps)
        self.block.start += self.block_steps

    cdef double _extent(self, Py_ssize_t* first, Py_ssize_t* last, Py_ssize_t* count) noexcept nogil:
        """Widen `first` and `last`, one open node, to the run of `count` adjoining cavities, and return its volume."""
        cdef const Cell* cells = self.block.cells
        cdef const double* low = self.nodes.low
        cdef double volume = self.nodes.cavity[first[0]]
        cdef Py_ssize_t i = first[0], nodes = 1
        while i > 0 and low[i - 1 - cells[i].skip_before] == INFINITY:
            i -= 1 + cells[i].skip_before
            volume, nodes = volume + self.nodes.cavity[i], nodes + 1
        first[0], i = i, last[0]
        while i < self.reaches and low[i + 1 + cells[i].skip_after] == INFINITY:
            i += 1 + cells[i].skip_after
            volume, nodes = volume + self.nodes.cavity[i], nodes + 1
        last[0], count[0] = i, nodes
        return volume
