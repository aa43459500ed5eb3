# A node that the sweep does not pass: an end, a lone joint, a probe's node, or either end of a delay line.

from libc.math cimport INFINITY

from oleoduc._engine.curve cimport Curve
from oleoduc._engine.gauge cimport Gauge, observe, rate
from oleoduc._engine.node cimport Cell, advance_node, open_cavity
from oleoduc._engine.sweep cimport (
    BLOCK, HEADROOM, LOSS, PREFETCH, Joint, Kernel, Nodes, Passage, Segment, Tally, after_shear, before_shear,
    instant_shear, pass_sample, shear_at
)


cdef struct Profile:
    # A straight line of pressure from one node to the next, at one time.
    double start, end, time


cdef struct Line:
    # The delay line before a stop. Each wave's samples lie in the order in which they will arrive, `steps` after they
    # were sent. Those that have arrived stay until the line is next inspected.
    Py_ssize_t steps  # 0 if there is no line, but a node at every position
    Py_ssize_t arrived
    double* forward
    double* backward
    Segment reach
    double vapour_limit  # the highest along it, or minus infinity if it is short enough to boil
    double contrast, wander  # of the impedances that it averages: see layout.pxd
    Profile highest, lowest  # that the envelopes between its nodes have yet to be given
    double least_high, most_low  # bounds on those envelopes


cdef struct Stop:
    Py_ssize_t node
    Py_ssize_t span  # the steps that it takes at a time
    Py_ssize_t column  # of its record, or -1
    Gauge* gauge  # or NULL
    Joint joint  # with no law if the kernel cannot take it
    # Copies, which spare most steps a visit to the pipe's arrays.
    double high, low, vapour_limit, cavity, pressure, flow
    double beside  # the larger cavity next to it as its span began, or -1 if it takes single steps
    Line line
    const Segment* before
    const Segment* after
    const Segment* mixed  # the one whose law the nodes before it borrow, or NULL if their reaches are all alike


cdef struct Block:
    # What the stops of a pipe share in a block of steps.
    const Kernel* kernel
    Cell* cells
    Py_ssize_t start  # the step before it
    double* records  # by column, BLOCK steps of each


cdef inline Py_ssize_t room_in(Py_ssize_t steps) noexcept nogil:
    """The steps between two inspections of a delay line. No fewer than its own, so the cost of a step is bounded."""
    return steps + (BLOCK - steps % BLOCK) % BLOCK


cdef inline void read_cell(Gauge* gauge, const Cell* cell, double stride) noexcept nogil:
    gauge.total_before += stride * cell.flow_before
    gauge.total_after += stride * cell.flow_after
    observe(gauge, cell.pressure, stride)


cdef inline void report(const Block* block, const Nodes* nodes, Stop* stop, Py_ssize_t offset) noexcept nogil:
    """From its cell, which has just been advanced to that step of the block, to its copies, gauge and record."""
    cdef Py_ssize_t i = stop.node
    cdef const Cell* cell = block.cells + i
    cdef double* row = block.records + stop.column * BLOCK + offset
    stop.high, stop.low, stop.cavity = nodes.high[i], nodes.low[i], open_cavity(nodes, i)
    stop.pressure, stop.flow = cell.pressure, cell.flow_before
    if stop.gauge:
        read_cell(stop.gauge, cell, nodes.stride)
    if stop.column >= 0:
        row[0], row[BLOCK], row[2 * BLOCK], row[3 * BLOCK] = cell.pressure, stop.flow, cell.flow_after, stop.cavity


cdef inline bint step_stop(
    const Block* block, const Nodes* nodes, Stop* stop, Py_ssize_t offset, Curve wetted
) noexcept nogil:
    """One step of a stop inside the pipe. Returns whether it has a cavity."""
    cdef Py_ssize_t i = stop.node
    cdef Line* left = &stop.line
    cdef Line* right = &stop[1].line
    cdef double forward = left.forward[left.arrived + offset] if left.steps else nodes.forward[i]
    cdef double backward = right.backward[right.arrived + offset] if right.steps else nodes.backward[i]
    cdef double* onward = right.forward + right.arrived + offset + right.steps if right.steps else nodes.forward + i
    cdef double* back = left.backward + left.arrived + offset + left.steps if left.steps else nodes.backward + i
    cdef Passage passage
    if stop.joint.law and stop.low != INFINITY:
        pass_sample(&stop.joint, &forward, &backward, onward, back, 1, &passage)
        if passage.low >= stop.vapour_limit:
            keep_passage(block, nodes, stop, offset, 1, &passage, onward, &backward)
            return False
        block.cells[i].flow_before = block.cells[i].flow_after = stop.flow

    # The kernel gives each side half of the unsteady loss. A longer reach takes more, or voids would grow unevenly.
    cdef double skew = 0, before = instant_shear(stop.before), after = instant_shear(stop.after)
    if before != after:
        skew = shear_at(nodes, i, LOSS)[0] * (before - after) / (before + after) / 4
    nodes.forward[i], nodes.backward[i] = forward - skew, backward - skew
    if nodes.shear:
        before_shear(nodes, i, i + 1)
    cdef bint boils = advance_node(nodes, block.cells, i, stop.before, stop.after, wetted, stop.beside)
    if nodes.shear:
        after_shear(stop.before, stop.after, nodes, i, i + 1)
    onward[0], back[0] = nodes.forward[i] + skew, nodes.backward[i] + skew
    report(block, nodes, stop, offset)
    return boils


cdef inline void fetch_ahead(const Stop* stop, Py_ssize_t offset, Py_ssize_t count) noexcept nogil:
    """The samples that it will take next. They lie in runs too short for the processor to foresee."""
    cdef const Line* left = &stop.line
    cdef const Line* right = &stop[1].line
    cdef Py_ssize_t i
    for i in range(offset, offset + count, 8):
        PREFETCH(left.forward + left.arrived + i + 7)
        PREFETCH(right.backward + right.arrived + i + 7)
        PREFETCH(left.backward + left.arrived + left.steps + i)
        PREFETCH(right.forward + right.arrived + right.steps + i)


cdef inline bint span_stop(
    const Block* block, const Nodes* nodes, Stop* stop, Py_ssize_t offset, Py_ssize_t count, Curve wetted
) noexcept nogil:
    """`count` steps of a stop between two delay lines that last as long. Returns whether it had a cavity."""
    cdef Line* left = &stop.line
    cdef Line* right = &stop[1].line
    cdef Py_ssize_t at_left = left.arrived + offset, at_right = right.arrived + offset
    cdef double* onward = right.forward + at_right + right.steps
    cdef Passage passage
    if stop.joint.law and stop.low != INFINITY:
        block.kernel.pass_node(
            &stop.joint, left.forward + at_left, right.backward + at_right, onward,
            left.backward + at_left + left.steps, count, &passage
        )
        if passage.low >= stop.vapour_limit:
            keep_passage(block, nodes, stop, offset, count, &passage, onward, right.backward + at_right)
            return False

    # A cavity's volume, like the memory of unsteady friction, ties each step to the one before.
    cdef Nodes ahead = nodes[0]
    cdef bint boils = False
    cdef Py_ssize_t step
    for step in range(offset, offset + count):
        ahead.time = (block.start + step + 1) * nodes.time_step
        boils |= step_stop(block, &ahead, stop, step, wetted)
    return boils


cdef inline Py_ssize_t first_at(const double* values, Py_ssize_t count, double extreme) noexcept nogil:
    """Where the last plateau at that extreme begins."""
    cdef Py_ssize_t i = count - 1
    while i and values[i] != extreme:
        i -= 1
    while i and -HEADROOM < values[i - 1] - extreme < HEADROOM:
        i -= 1
    return i


cdef inline void keep_passage(
    const Block* block, const Nodes* nodes, Stop* stop, Py_ssize_t offset, Py_ssize_t count, Passage* passage,
    const double* sent, const double* met
) noexcept nogil:
    """`sent` and `met` are the two waves after the node, whose difference gives its flow."""
    cdef Py_ssize_t j, i = stop.node, first = block.start + offset + 1
    cdef const double* pressure = passage.pressure + 1
    cdef double admittance = stop.joint.admittance_after
    cdef double* row
    cdef Gauge* gauge = stop.gauge
    cdef Tally tally
    stop.pressure, stop.flow = pressure[count - 1], (sent[count - 1] - met[count - 1]) * admittance
    if passage.high > stop.high:
        stop.high = nodes.high[i] = passage.high + HEADROOM
        nodes.high_time[i] = (first + first_at(pressure, count, passage.high)) * nodes.time_step
    if passage.low < stop.low:
        stop.low = nodes.low[i] = max(passage.low - HEADROOM, stop.vapour_limit)
        nodes.low_time[i] = (first + first_at(pressure, count, passage.low)) * nodes.time_step
    if gauge:
        passage.pressure[0], tally = gauge.last, Tally(0, 0, 0)
        block.kernel.tally(pressure, sent, met, count, &tally)
        gauge.total += nodes.stride * tally.pressure
        gauge.total_before += nodes.stride * tally.difference * admittance
        gauge.total_after += nodes.stride * tally.difference * admittance
        gauge.high, gauge.low = max(gauge.high, passage.high), min(gauge.low, passage.low)
        if tally.jump > nodes.stride * gauge.jump:
            gauge.jump = tally.jump / nodes.stride
        gauge.last = stop.pressure
        for j in range(count if gauge.is_above or passage.high > gauge.rating else 0):
            rate(gauge, pressure[j], nodes.stride)
    if stop.column >= 0:
        row = block.records + stop.column * BLOCK + offset
        for j in range(count):
            row[j], row[3 * BLOCK + j] = pressure[j], 0
            row[BLOCK + j] = row[2 * BLOCK + j] = (sent[j] - met[j]) * admittance
