# One node of a pipe, advanced outside the sweep: where segments meet, where a probe reads, or where there is a cavity.

from libc.math cimport INFINITY

from oleoduc._engine.cavity cimport CavityLog, Side, Void, cushion, cushioned, partial_pressure, pipe_side
from oleoduc._engine.curve cimport Curve
from oleoduc._engine.sweep cimport HEADROOM, NEAR_VAPOUR, Nodes, Segment, instant_shear, law_at, resistance_at


cdef struct Cell:
    # What such a node keeps. The cells of the others are never touched, and so take no memory.
    double flow_before  # along the pipe, on the side of lower chainage
    double flow_after
    double time, cavity_before  # when it was last advanced, and its open volume before that
    double high, low  # the envelopes, while those in Nodes are infinite
    double pressure
    CavityLog log
    double boiled_reach  # the positions that its longer reach spanned when it last boiled
    double has_air  # not 0 while air holds it above vapour pressure, so that its void is no boiling
    Py_ssize_t skip_before, skip_after  # the positions between it and the next node on each side


cdef inline double open_cavity(const Nodes* nodes, Py_ssize_t i) noexcept nogil:
    return nodes.cavity[i] if nodes.low[i] == INFINITY else 0


cdef inline double cavity_before(const Nodes* nodes, const Cell* cells, Py_ssize_t i) noexcept nogil:
    """As of the step before this one, whether or not the node has been advanced since."""
    return cells[i].cavity_before if cells[i].time == nodes.time else open_cavity(nodes, i)


cdef inline bint advance_node(
    const Nodes* nodes, Cell* cells, Py_ssize_t i, const Segment* before, const Segment* after, Curve wetted,
    double beside
) noexcept nogil:
    """Returns whether it has a cavity. `beside` is the larger cavity next to it, or negative to look that up."""
    cdef Cell* cell = cells + i
    cdef double forward = nodes.forward[i], backward = nodes.backward[i]
    cdef double vapour_limit = nodes.vapour_limit[i], volume = nodes.cavity[i]
    cdef double size = (before.volume + after.volume) / 2
    cdef double pressure, through, conductance, storage, push, filled, partial = INFINITY, drop = 0
    cdef Side left, right
    cdef Void cavity
    cell.time, cell.cavity_before = nodes.time, open_cavity(nodes, i)

    # First as if the node stored nothing.
    if before == after and cell.cavity_before == 0:
        pressure = forward + backward
        left.conductance = right.conductance = 1 / before.impedance
        push = forward - backward
        through = push * (1 - before.share_factor * law_at(&before.laws.share, push)) * left.conductance
    else:
        cavity = Void(vapour_limit, 1 - volume / size, cell.flow_before - cell.flow_after)
        if cell.cavity_before == 0:
            # The last step's friction would spare the first sample of a front at node after node.
            push = resistance_at(before, cell.flow_before) + resistance_at(after, cell.flow_after)
            push += instant_shear(before) + instant_shear(after)
            push = 2 * (forward - backward) / (before.impedance + after.impedance + push / 2)
            cell.flow_before = cell.flow_after = push
        left = pipe_side(before, wetted, forward, -cell.flow_before, instant_shear(before), &cavity)
        right = pipe_side(after, wetted, backward, cell.flow_after, instant_shear(after), &cavity)
        push = (left.source - right.source) * right.conductance / (left.conductance + right.conductance)
        pressure, through = left.source - push, push * left.conductance

    if volume > 0 or pressure < vapour_limit:
        conductance = left.conductance + right.conductance
        storage = conductance * nodes.time_step
        push = pressure - vapour_limit - nodes.gas * size / volume if cell.cavity_before > 0 else 0
        if push > 0:
            if beside < 0:
                beside = cavity_before(nodes, cells, i - 1 - cell.skip_before)
                beside = max(beside, cavity_before(nodes, cells, i + 1 + cell.skip_after))
            storage *= cushioned(
                cushion(conductance, volume, beside, (before.crossing + after.crossing) / 2), conductance, push
            )
        partial = partial_pressure(
            pressure - vapour_limit - volume / storage, nodes.gas * size / storage if nodes.gas else 0
        )
        filled = storage * (pressure - vapour_limit - partial)
        nodes.cavity[i] = 0 if partial > 0 and nodes.gas == 0 else volume - filled
        drop = filled / (conductance * nodes.time_step)

    cell.flow_before = through + left.conductance * drop
    cell.flow_after = through - right.conductance * drop
    nodes.backward[i] = forward - before.impedance * cell.flow_before
    nodes.forward[i] = backward + after.impedance * cell.flow_after
    return note(
        nodes, cell, i, max(pressure - drop, vapour_limit), partial < NEAR_VAPOUR if nodes.gas > 0 else partial == 0
    )


cdef inline bint note(const Nodes* nodes, Cell* cell, Py_ssize_t i, double pressure, bint is_open) noexcept nogil:
    """Keep the envelopes and the cavity log. Returns whether the node has a cavity."""
    cdef double volume = nodes.cavity[i] if is_open else 0
    if nodes.low[i] != INFINITY:
        cell.high, cell.low = nodes.high[i], nodes.low[i]
    cell.pressure, nodes.has_cell[i] = pressure, True
    if pressure < cell.low:
        cell.low, nodes.low_time[i] = max(pressure - HEADROOM, nodes.vapour_limit[i]), nodes.time
    if volume > 0 and not cell.has_air:
        if cell.log.peak_volume == 0:
            cell.log.opened, cell.log.high_before, cell.log.high_before_time = nodes.time, cell.high, nodes.high_time[i]
            cell.high = -INFINITY
        cell.log.peak_volume = max(cell.log.peak_volume, volume)
        cell.log.closed, cell.boiled_reach = INFINITY, 1 + max(cell.skip_before, cell.skip_after)
    elif volume <= 0 and cell.log.closed == INFINITY:
        cell.log.closed = nodes.time
    if pressure > cell.high:
        cell.high, nodes.high_time[i] = pressure + HEADROOM, nodes.time
    nodes.high[i] = INFINITY if volume > 0 else cell.high
    nodes.low[i] = INFINITY if volume > 0 else cell.low
    return volume > 0


cdef inline double steady_fill(const Segment* segment, Curve wetted, double flow, double excess) noexcept nogil:
    """The fill at which a reach loses `excess` more than when full. Both arguments are positive."""
    cdef double low = 0, high = 1
    cdef Void cavity = Void(INFINITY, 1, 0)
    cdef Side side = pipe_side(segment, wetted, 0, flow, 0, &cavity)
    cdef double wanted = flow / side.conductance + excess
    for _ in range(55):
        cavity.fill = (low + high) / 2
        side = pipe_side(segment, wetted, 0, flow, 0, &cavity)
        if flow / side.conductance + side.source > wanted:
            low = cavity.fill
        else:
            high = cavity.fill
    return high
