"""A pipe in an implicit step."""

cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np

from oleoduc._engine.between cimport keep
from oleoduc._engine.cavity cimport Side
from oleoduc._engine.curve cimport Curve, cubic
from oleoduc._engine.grid cimport address
from oleoduc._engine.layout cimport segment_at
from oleoduc._engine.node cimport Cell, note, open_cavity
from oleoduc._engine.stop cimport Line, Profile, read_cell, report
from oleoduc._engine.sweep cimport NEAR_VAPOUR, Law, Nodes, law_bin, resistance_at

cdef double FLOW_IN_STEP = 0.02  # the share by which a flow may change
cdef double PART_FULL = 0.05  # of a node: a smaller void adds no friction


cdef inline double full_loss(const Segment* reach, double flow, double* slope) noexcept nogil:
    """Of a flow that is not negative."""
    cdef const Law* law = &reach.laws.resistance
    cdef double resistance = cubic(law.cubic[law_bin(law, flow)], flow, slope)
    slope[0] = reach.resistance_factor * (resistance + flow * slope[0])
    return reach.resistance_factor * resistance * flow


cdef inline double loss_from(
    const Level* source, const Segment* reach, Curve wetted, double flow, double* by_flow, double* by_void
) noexcept nogil:
    """As pipe_side has it, for a flow that leaves `source`."""
    cdef double loss = full_loss(reach, flow, by_flow)
    by_void[0] = 0
    if source.void <= PART_FULL * source.size:
        return loss
    cdef double per_fill = source.size / (source.size - source.void), widening, slope
    cdef double perimeter = wetted.at(1 / per_fill, &widening), stream = flow / perimeter
    cdef double factor = (perimeter * per_fill) ** 3, part_full = factor * full_loss(reach, stream, &slope)
    if factor * slope > by_flow[0] * perimeter if flow == 0 else part_full > loss:
        loss, by_flow[0] = part_full, factor * slope / perimeter
        by_void[0] = max(3 * loss * per_fill - (3 * loss - factor * slope * stream) * widening / perimeter, 0)
    cdef double dry = max(0.02 * per_fill - 1, 0)
    by_flow[0] += reach.impedance * dry * dry
    by_void[0] = (by_void[0] + reach.impedance * flow * 0.04 * dry * per_fill * per_fill) / source.size
    return loss + reach.impedance * dry * dry * flow


cdef inline bint ends_stream(const Level* level, const Level* beside) noexcept nogil:
    """At either end of the step."""
    return max(level.void, level.last_void) > PART_FULL * level.size and min(beside.void, beside.last_void) <= (
        PART_FULL * beside.size
    )


cdef inline Py_ssize_t pocket_of(const Point* point) noexcept nogil:
    """The column that its pressure follows, or 0."""
    return point.level.pocket if point.level.is_open else 0


@cython.final
cdef class Chain:
    def __init__(self, Pipe pipe, Py_ssize_t first_spot):
        """From the pipe's waves, on its present nodes. `first_spot` is that of its start, if the run has air."""
        cdef Py_ssize_t number, i, k = 0, count = 1
        cdef Stop* stop
        cdef Point* point
        cdef double difference, packed = 0
        for number in range(1, pipe.stop_count):
            stop = pipe.stops + number
            count += 1 if stop.line.steps else stop.node - (stop - 1).node
        width = FIRST_POCKET + MOST_POCKETS * pipe.meets_air
        self.arrays = np.zeros(count * sizeof(Point), np.uint8), np.empty(count * width)
        self.points, self.columns = <Point*>address(self.arrays[0]), <double*>address(self.arrays[1])
        self.pipe, self.reaches, self.first_spot, self.packed = pipe, count - 1, first_spot, pipe.contents()[0]
        self.points.stop, self.stride = pipe.stops, pipe.nodes.stride
        for number in range(1, pipe.stop_count):
            stop = pipe.stops + number
            for i in range((stop - 1).node, (stop - 1).node + 1 if stop.line.steps else stop.node):
                point, k = self.points + k, k + 1
                point.position, point.reach = i, stop.before if stop.line.steps else segment_at(&pipe.lattice, i)
                difference = pipe.sum_waves(stop, i, i + 1, -1)
                point.last_flow = difference / (point.reach.impedance * point.reach.crossing)
                packed += pipe.sum_waves(stop, i, i + 1, 1) / point.reach.impedance
            self.points[k].stop, self.points[k].position = stop, stop.node

        cdef const double[::1] pressures = pipe.pressures()
        cdef const Py_ssize_t[::1] gauged = pipe.arrays["gauge_nodes"]
        cdef const double[:] boiling = pipe.arrays["grid"].boiling
        cdef double crossing
        number = 0
        for k in range(count):
            point = self.points + k
            point.level.last_pressure, point.boiling = pressures[point.position], boiling[point.position]
            point.level.last_void = open_cavity(&pipe.nodes, point.position)
            if gauged[number] == point.position:
                point.gauge, number = pipe.gauges + number, number + 1
            if k < self.reaches:
                crossing = point.reach.crossing + pipe.delay * pipe.nodes.time_step * ((k == 0) + (k == count - 2)) / 2
                point.inertance, point.capacity = point.reach.impedance * crossing, crossing / point.reach.impedance
                for i in range(2):
                    point[i].storage += point.capacity / 2
                    point[i].level.size += point.reach.volume / 2
        if not pipe.has_cavity:
            self._pack(packed)

    def _pack(self, double packed):
        """What is left of the waves makes the nodes' pressures a poor sample of what the pipe holds."""
        cdef Point* point
        cdef double storage = 0, inner = 0, pressure
        for point in self.points[:self.reaches]:
            storage += point.capacity
            inner += point.storage if point.position else 0
            pressure = (point.level.last_pressure + point[1].level.last_pressure) / 2
            packed -= pressure * point.reach.crossing / point.reach.impedance
        for point in self.points[1:self.reaches if inner > storage / 2 else 1]:
            point.level.last_pressure += packed / inner

    def save(self):
        return self.arrays[0].copy()

    def restore(self, saved):
        self.arrays[0][:] = saved

    def settle(self):
        """Two schemes sum one state a little differently, which is no flow."""
        self.pipe.origins[0] += self.pipe.contents()[0] - self.packed

    cdef void begin(self, Air air, Py_ssize_t width) noexcept nogil:
        cdef Point* point
        cdef Py_ssize_t pocket = 0
        self.width = FIRST_POCKET
        for point in self.points[:self.reaches + 1]:
            if width > FIRST_POCKET:
                pocket = air.pocket_at(self.first_spot + point.position)
            if pocket:
                self.width = width
            begin(&point.level, self.pipe.nodes.vapour_limit[point.position], pocket)
            point.flow = point.last_flow

    cdef void set_end(self, int end, const Level* junction) noexcept nogil:
        cdef Level* level = &self.points[end * self.reaches].level
        level[0] = junction[0]
        level.pressure += end * self.pipe.lean
        level.last_pressure += end * self.pipe.lean
        level.floor += end * self.pipe.lean
        self.width = max(self.width, level.pocket + 1)

    cdef inline void _linearise(self, Point* point, double per_step) noexcept nogil:
        cdef const Level* start = &point.level
        cdef const Level* end = &point[1].level
        cdef double inertia = point.inertance * per_step, by_flow = 0, by_void = 0, sense = 1, loss
        cdef double drive = start.pressure - end.pressure + inertia * point.last_flow
        cdef bint is_pinned = start.is_open and end.is_open
        if is_pinned and point.flow * drive < 0:
            point.flow = 0
        # Between two voids the pressures are known, so the flow can be brought near its own solution at once.
        for _ in range(40):
            sense = 1 if (point.flow if point.flow else drive) > 0 else -1
            loss = loss_from(
                start if sense > 0 else end, point.reach, self.pipe.wetted, fabs(point.flow), &by_flow, &by_void
            )
            point.conductance = 1 / (inertia + by_flow)
            point.miss = point.conductance * (drive - sense * loss - inertia * point.flow)
            if not is_pinned or fabs(point.miss) <= 0.1 * fabs(point.flow):
                break
            point.flow += point.miss
            point.miss = 0
        point.by_start = point.conductance * ((by_void if sense > 0 else 0) if start.is_open else 1)
        point.by_end = point.conductance * ((by_void if sense < 0 else 0) if end.is_open else 1)

    cdef void condense(self, double time_step) noexcept nogil:
        """Thomas's algorithm."""
        cdef Py_ssize_t k, column, width = self.width, last = self.reaches
        cdef double per_step = 1 / time_step, stored, per_pivot
        cdef Point* point
        cdef Point* before
        cdef double* row
        for column in range(width):
            self.columns[column], self.columns[last * width + column] = column == FIRST_END, column == FIRST_END + 1
        self._linearise(self.points, per_step)
        for k in range(1, last):
            point, before, row = self.points + k, self.points + k - 1, self.columns + k * width
            self._linearise(point, per_step)
            for column in range(width):
                row[column] = before.by_start * row[column - width]
            stored = point.storage * (point.level.pressure - point.level.last_pressure)
            stored -= point.level.void - point.level.last_void
            row[CONSTANT] += before.flow + before.miss - point.flow - point.miss - stored * per_step
            if pocket_of(before):
                row[before.level.pocket] += before.conductance
            if pocket_of(point):
                row[point.level.pocket] -= before.conductance + point.conductance + point.storage * per_step
            if pocket_of(point + 1):
                row[point[1].level.pocket] += point.conductance
            per_pivot = (1 if point.level.is_open else point.storage) * per_step + point.by_start
            per_pivot = 1 / (per_pivot + (before.by_end - before.by_start * before.carried))
            point.carried = point.by_end * per_pivot
            for column in range(width):
                row[column] *= per_pivot
        for k in range(last - 1, 0, -1):
            row = self.columns + k * width
            for column in range(width):
                row[column] += self.points[k].carried * row[column + width]

    cdef inline double _flow_change(self, Py_ssize_t k, Py_ssize_t column) noexcept nogil:
        cdef const Point* point = self.points + k
        cdef const double* row = self.columns + k * self.width
        cdef double change = point.by_start * row[column] - point.by_end * row[column + self.width]
        if column == CONSTANT:
            return change + point.miss
        return change + point.conductance * (<int>(pocket_of(point) == column) - <int>(pocket_of(point + 1) == column))

    cdef void drawn(self, int end, double time_step, double* row) noexcept nogil:
        cdef Py_ssize_t column, k = end * (self.reaches - 1)
        cdef const Point* point = self.points + end * self.reaches
        cdef double sense = 1 - 2 * end, storage = point.storage / time_step
        for column in range(self.width):
            row[column] = sense * self._flow_change(k, column)
        row[CONSTANT] += sense * self.points[k].flow + storage * (point.level.pressure - point.level.last_pressure)
        if not point.level.is_open:
            row[FIRST_END + end] += storage
        elif point.level.pocket:
            row[point.level.pocket] += storage

    cdef void add_voids(self, double* rows) noexcept nogil:
        cdef Py_ssize_t k, column
        cdef double* row
        for k in range(1, self.reaches):
            if pocket_of(self.points + k):
                row = rows + (self.points[k].level.pocket - FIRST_POCKET) * self.width
                row[CONSTANT] += self.points[k].level.void
                for column in range(self.width):
                    row[column] -= self.columns[k * self.width + column]

    cdef double move(self, const double* changes) noexcept nogil:
        """`changes` is by column."""
        cdef Py_ssize_t k, column
        cdef Point* point
        cdef double size = 0, own = changes[FIRST_END], following, change
        cdef const double* row
        for k in range(self.reaches):
            point, row, following = self.points + k, self.columns + (k + 1) * self.width, 0
            for column in range(self.width):
                following += row[column] * changes[column]
            change = point.miss + point.by_start * own - point.by_end * following
            if pocket_of(point):
                change += point.conductance * changes[point.level.pocket]
            if pocket_of(point + 1):
                change -= point.conductance * changes[point[1].level.pocket]
            size = max(size, fabs(change) / point.conductance if point.level.is_open or point[1].level.is_open else 0)
            size = max(size, fabs(change) * point.reach.impedance)
            # A flow that turns to leave a void meets a much steeper law.
            if point.flow * (point.flow + change) < 0 and point[change < 0].level.void > 0:
                point.flow, size = 0, max(size, 1e3 * point.reach.impedance * fabs(point.flow + change))
            else:
                point.flow += change
            if k:
                size = max(size, move(&point.level, own, changes))
            own = following
        return size

    cdef void judge(self, double time_step, double allowed, Change* change) noexcept nogil:
        """`allowed` is the change of any flow that is too small to matter, as a pressure."""
        cdef Py_ssize_t k
        cdef const Point* point
        cdef const Level* level
        cdef double column = 0, inertial = 0, filling = 0, inflow = 0, rating, lowest, stopped, speeding
        cdef bint survives = False
        for k in range(self.reaches + 1):
            point, level = self.points + k, &self.points[k].level
            change.filled = max(change.filled, fabs(level.void - level.last_void) / level.size)
            change.bend = max(change.bend, fabs(level.pressure - level.last_pressure - point.trend * time_step))
            if point.gauge:
                rating = point.gauge.rating
                change.crosses |= (level.pressure > rating) != (level.last_pressure > rating)
            if point.stop and point.stop.line.steps:
                lowest = min(level.pressure, (point - 1).level.pressure)
                change.boils |= lowest < point.stop.line.vapour_limit + NEAR_VAPOUR
            if level.last_void > 0:
                survives |= level.void > 0
                filling += level.last_void / time_step
                inflow += ((point - 1).last_flow if k else 0) - point.last_flow
                if k == self.reaches or point[1].level.last_void <= 0:
                    if not survives:
                        change.closure = max(change.closure, max(filling, inflow) * (point - (k > 0)).reach.impedance)
                    filling, inflow, survives = 0, 0, False
            if k == self.reaches:
                break
            if ends_stream(level, &point[1].level) or ends_stream(&point[1].level, level):
                # As a node fills, the stream into it is stopped within a step, and a shorter one would be no smoother.
                stopped = fabs(level.void - level.last_void) + fabs(point[1].level.void - point[1].level.last_void)
                stopped *= 2 * point.inertance / (time_step * time_step)
                change.stair = max(change.stair, fabs(point.boiling - point[1].boiling) + stopped)
            if level.void + level.last_void + point[1].level.void + point[1].level.last_void > 0:
                column = 0
                continue
            speeding = point.flow - point.last_flow
            column += point.inertance * speeding / time_step
            inertial = max(inertial, fabs(column))
            change.flow = max(
                change.flow, fabs(speeding) / (FLOW_IN_STEP * fabs(point.flow) + allowed / point.reach.impedance)
            )
        change.inertial += inertial

    cdef double delivered(self, int end, double time_step) noexcept nogil:
        cdef const Point* point = self.points + end * self.reaches
        cdef double stored = point.storage * (point.level.pressure - point.level.last_pressure)
        return (2 * end - 1) * (point - end).flow - stored / time_step

    cdef void advance_to(self, Py_ssize_t step, Py_ssize_t steps) noexcept nogil:
        """`step` is in the pipe's own, and `steps` is the number of the run's that it takes."""
        cdef int end
        cdef const Point* point
        cdef double impedance, pressure, time_step = steps * self.pipe.nodes.time_step / self.stride
        self.pipe.slid_at += step - self.pipe.block.start
        self.pipe.block.start, self.pipe.block_steps, self.pipe.offset, self.pipe.tiled = step, 0, 0, False
        self.pipe.point(&self.pipe.nodes, step)
        self.pipe.nodes.stride = steps
        for end in range(2):
            point = self.points + end * self.reaches
            impedance, pressure = (point - end).reach.impedance, point.level.pressure - end * self.pipe.lean
            self.pipe.ends[end].side = Side(1 / impedance, pressure + impedance * self.delivered(end, time_step))

    cdef void accept(self, double time_step) noexcept nogil:
        cdef Nodes* nodes = &self.pipe.nodes
        cdef Point* point
        cdef Level* level
        cdef Cell* cell
        cdef Profile now
        cdef double pressure
        for point in self.points[:self.reaches + 1]:
            level = &point.level
            point.trend = (level.pressure - level.last_pressure) / time_step
            self.packed += point.storage * (level.pressure - level.last_pressure)
            level.last_pressure, level.last_void, point.last_flow = level.pressure, level.void, point.flow
            if 0 < point.position < self.pipe.reaches:
                cell = self.pipe.block.cells + point.position
                cell.flow_before = (point - 1).flow - (point - 1).capacity * point.trend / 2
                cell.flow_after = point.flow + point.capacity * point.trend / 2
                cell.time, cell.cavity_before, nodes.cavity[point.position] = nodes.time, level.void, level.void
                pressure = max(level.pressure, level.floor)
                self.pipe.has_cavity |= note(nodes, cell, point.position, pressure, level.void > 0)
                if point.stop:
                    report(&self.pipe.block, nodes, point.stop, 0)
                elif point.gauge:
                    read_cell(point.gauge, cell, nodes.stride)
            if point.stop and point.stop.line.steps:
                now = Profile((point - 1).level.pressure, level.pressure, nodes.time)
                keep(&self.pipe.inspection, point.stop, &point.stop.line.highest, now, 1)
                keep(&self.pipe.inspection, point.stop, &point.stop.line.lowest, now, -1)
        nodes.stride = self.stride
        self.pipe.finish()
        self.pipe.end_block()

    cdef void send_waves(self) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef const Point* point
        cdef Line* line
        cdef double pressure, forward = 0, backward, rise, later
        for k in range(self.reaches):
            point = self.points + k
            pressure = (point.level.pressure + point[1].level.pressure) / 2
            if point[point.flow < 0].level.void > 0:  # all that a part-full reach adds is lost at that node
                pressure = point[point.flow >= 0].level.pressure
                pressure += fabs(point.flow) * resistance_at(point.reach, point.flow) / 2
            forward = (pressure + point.reach.impedance * point.flow) / 2
            backward = pressure - forward
            self.pipe.nodes.forward[point.position], self.pipe.nodes.backward[point[1].position] = forward, backward
            if point[1].stop:
                line = &point[1].stop.line
                rise = (point.trend + point[1].trend) / 4 * self.pipe.nodes.time_step
                for i in range(line.steps):
                    later = rise * (i - (line.steps - 1) / 2.0)
                    line.forward[i], line.backward[i] = forward + later, backward + later
            if k == 0:
                self.pipe.ends[0].wave = self.pipe.ends[0].undelayed = backward - self._lead(point)
        self.pipe.ends[1].wave = self.pipe.ends[1].undelayed = forward - self._lead(self.points + self.reaches - 1)

    cdef inline double _lead(self, const Point* point) noexcept nogil:
        """Of the mean wave in its reach, over the sample that arrived last."""
        return (point.trend + point[1].trend) / 8 * (point.reach.crossing + self.pipe.nodes.time_step)
