# Making the reaches of one step between two nodes into a delay line, and back again, in the middle of a run.

from libc.math cimport INFINITY, fabs

from oleoduc._engine.node cimport Cell, note
from oleoduc._engine.stop cimport Line, Profile, Stop
from oleoduc._engine.sweep cimport (
    LAST_FLOW, LOSS, SHEAR_TERMS, Joint, Nodes, Segment, hold_joint, instant_shear, resistance_at, shear_at
)


cdef struct Lattice:
    # A pipe's reaches of one step, each numbered as the position that it starts from.
    const Segment* segments
    const int* segment_of
    Py_ssize_t reaches
    double flow  # the reference, at which a delay line's friction is exact


cdef inline const Segment* segment_at(const Lattice* lattice, Py_ssize_t reach) noexcept nogil:
    return lattice.segments + lattice.segment_of[min(max(reach, 0), lattice.reaches - 1)]


cdef inline void merge_reaches(const Lattice* lattice, const Nodes* nodes, Stop* stop, double stretch) noexcept nogil:
    """Describe the line before `stop`. Its impedance is `stretch` times the one that holds the same storage.

    Its contrast is the reflection between the two most unlike of them. Its wander is the greatest sum, along it, of
    the reflections between each and itself, which stays small where a wall changes to and fro.
    """
    cdef Line* line = &stop.line
    cdef Py_ssize_t i, start = (stop - 1).node
    cdef const Segment* main = segment_at(lattice, (start + stop.node) // 2)
    cdef const Segment* segment
    cdef double admittance = 0, resistance = 0, volume = 0, shear = 0, most = 0, least = INFINITY, total = 0
    line.vapour_limit = nodes.vapour_limit[start]
    for i in range(start, stop.node):
        segment = segment_at(lattice, i)
        admittance += 1 / segment.impedance
        resistance += segment.resistance
        volume += segment.volume
        shear += instant_shear(segment)
        most, least = max(most, segment.impedance), min(least, segment.impedance)
        line.vapour_limit = max(line.vapour_limit, nodes.vapour_limit[i + 1])
    admittance /= stop.node - start
    line.contrast = (most - least) / (most + least)
    for i in range(start, stop.node if line.contrast else start):
        total += (segment_at(lattice, i).impedance * admittance - 1) / 2
        line.wander = max(line.wander, fabs(total) / nodes.stride)
    line.reach = Segment(
        laws=main.laws,
        share_factor=0,
        resistance_factor=main.resistance_factor * resistance / main.resistance if resistance else 0,
        shear_factor=shear / main.laws.instant_shear if shear else 0,
        impedance=stretch / admittance,
        resistance=resistance,
        volume=volume,
        crossing=line.steps * nodes.time_step,
    )
    line.highest, line.lowest = Profile(-INFINITY, -INFINITY, 0), Profile(INFINITY, INFINITY, 0)
    line.least_high, line.most_low = -INFINITY, INFINITY


cdef inline void join_reaches(const Lattice* lattice, Stop* stop) noexcept nogil:
    """Give the kernel one law for both sides of a node, exact at the reference flow, if they are alike and short."""
    cdef const Segment* before = stop.before
    cdef const Segment* after = stop.after
    cdef const Segment* main = before if before.resistance > after.resistance else after
    cdef double both = before.resistance + after.resistance, impedances = before.impedance + after.impedance
    cdef double slow = lattice.flow / 30, at_slow = resistance_at(before, slow) + resistance_at(after, slow)
    cdef double resistance = both / (2 * impedances)
    cdef double unlike = fabs(at_slow * main.resistance - resistance_at(main, slow) * both)
    if resistance > 0.1 or unlike > 0.01 * at_slow * main.resistance:
        return
    cdef Joint* joint = &stop.joint
    joint.law = &main.laws.resistance
    joint.factor = resistance * main.resistance_factor / main.resistance if both else 0
    joint.before = 2 * before.impedance / impedances
    joint.lean = (after.resistance - before.resistance) / both if both else 0
    joint.admittance, joint.admittance_after = 2 / impedances, 1 / after.impedance
    joint.reference, joint.kept_at_reference = lattice.flow * (1 + resistance) * impedances / 2, 1 / (1 + resistance)
    hold_joint(joint, joint.reference)


cdef inline void convert_waves(
    const Lattice* lattice, const Nodes* nodes, const Stop* stop, bint to_line
) noexcept nogil:
    """In the pipe's arrays. Flows are kept. In a delay line, friction does not tilt the pressure."""
    cdef const Segment* reach = &stop.line.reach
    cdef const Segment* segment
    cdef Py_ssize_t i
    cdef double pressure, flow, tilt, lost = 0, per_resistance = 1 / reach.resistance if reach.resistance else 0
    for i in range((stop - 1).node, stop.node):
        segment = segment_at(lattice, i)
        flow = (nodes.forward[i] - nodes.backward[i + 1]) / (segment if to_line else reach).impedance
        tilt = flow * resistance_at(reach, flow) * (0.5 - (lost + segment.resistance / 2) * per_resistance)
        lost += segment.resistance
        pressure = nodes.forward[i] + nodes.backward[i + 1] + (-tilt if to_line else tilt)
        flow *= (reach if to_line else segment).impedance
        nodes.forward[i], nodes.backward[i + 1] = (pressure + flow) / 2, (pressure - flow) / 2


cdef inline double sample_of(const double* wave, Py_ssize_t count, Py_ssize_t i, Py_ssize_t parts) noexcept nogil:
    """At the middle of one of so many equal parts of its length, linearly between the middles of its own."""
    if count == parts or count == 1:
        return wave[min(i, count - 1)]
    cdef double at = (i + 0.5) * count / parts - 0.5
    cdef Py_ssize_t j = min(<Py_ssize_t>at, count - 2)
    return wave[j] + (at - j) * (wave[j + 1] - wave[j])


cdef inline double resample(
    const double* given, Py_ssize_t count, double* wanted, Py_ssize_t parts, bint backwards
) noexcept nogil:
    """Returns the most that fewer samples lose of the wave."""
    cdef Py_ssize_t i
    cdef double lost = 0
    for i in range(parts):
        wanted[parts - 1 - i if backwards else i] = sample_of(given, count, i, parts)
    for i in range(count if parts < count else 0):
        lost = max(lost, fabs(given[count - 1 - i if backwards else i] - sample_of(wanted, parts, i, count)))
    return lost


cdef inline double fill_line(const Lattice* lattice, const Nodes* nodes, Cell* cells, Stop* stop) noexcept nogil:
    """From the pipe's arrays. A cavity inside it goes to its two nodes, which have their own.

    Returns the pressure that a long step has lost of its waves, as it would show at a closed end.
    """
    cdef Py_ssize_t i, start = (stop - 1).node
    cdef double moved
    convert_waves(lattice, nodes, stop, True)
    cdef double lost = 2 * max(
        resample(nodes.forward + start, stop.node - start, stop.line.forward, stop.line.steps, True),
        resample(nodes.backward + start + 1, stop.node - start, stop.line.backward, stop.line.steps, False),
    )
    for i in range(start + 1, stop.node):
        if nodes.low[i] == INFINITY:
            moved = nodes.cavity[i] * (i - start) / (stop.node - start)
            nodes.cavity[start] += nodes.cavity[i] - moved
            nodes.cavity[stop.node] += moved
            note(nodes, cells + i, i, cells[i].pressure, False)
        if nodes.cavity[i] != 0:
            nodes.cavity[i] = 0
    return lost


cdef inline void empty_line(const Lattice* lattice, const Nodes* nodes, const Stop* stop) noexcept nogil:
    """Into the pipe's arrays, as if there had been a node at every position."""
    cdef Py_ssize_t i, term, start = (stop - 1).node, end = stop.node
    cdef const Segment* segment
    cdef double margin, first, last
    resample(stop.line.forward, stop.line.steps, nodes.forward + start, end - start, True)
    resample(stop.line.backward, stop.line.steps, nodes.backward + start + 1, end - start, False)
    convert_waves(lattice, nodes, stop, False)
    for i in range(start + 1, end if nodes.gas > 0 or nodes.shear else start):
        segment = segment_at(lattice, i)
        if nodes.gas > 0:
            margin = nodes.forward[i] + nodes.backward[i] - nodes.vapour_limit[i]
            nodes.cavity[i] = nodes.gas * segment.volume / max(margin, 20 * nodes.gas)
        if nodes.shear:
            for term in range(SHEAR_TERMS):
                first, last = shear_at(nodes, start, term)[0], shear_at(nodes, end, term)[0]
                shear_at(nodes, i, term)[0] = first + (last - first) * (i - start) / (end - start)
            shear_at(nodes, i, LAST_FLOW)[0] = flow_at(lattice, nodes, i)
            resize_node(nodes, i, 1, segment_at(lattice, i - 1), segment)


cdef inline double flow_at(const Lattice* lattice, const Nodes* nodes, Py_ssize_t i) noexcept nogil:
    """At a position that was no node: the mean of the reaches beside it."""
    cdef double before = (nodes.forward[i - 1] - nodes.backward[i]) / segment_at(lattice, i - 1).impedance
    return (before + (nodes.forward[i] - nodes.backward[i + 1]) / segment_at(lattice, i).impedance) / 2


cdef inline void resize_node(
    const Nodes* nodes, Py_ssize_t i, double growth, const Segment* before, const Segment* after
) noexcept nogil:
    """Its free gas and its unsteady friction follow the pipe that it now stands for, which grew by that factor."""
    cdef double total = 0
    cdef Py_ssize_t term
    if nodes.gas > 0 and nodes.low[i] != INFINITY:
        nodes.cavity[i] *= growth
    if nodes.shear:
        for term in range(SHEAR_TERMS):
            total += shear_at(nodes, i, term)[0]
        total *= before.shear_factor + after.shear_factor
        total -= (instant_shear(before) + instant_shear(after)) * shear_at(nodes, i, LAST_FLOW)[0]
        shear_at(nodes, i, LOSS)[0] = total / 2
