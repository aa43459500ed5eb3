# Between the two nodes of a delay line: the envelopes there, and whether the line is too long for its waves.
#
# Where both waves are straight in time, so is the pressure along the reach, and its two nodes tell all. Where they
# are not, the sum of their extremes bounds the pressure; and if that may be a new extreme, every meeting is added up.

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memmove

from oleoduc._engine.stop cimport Line, Profile, Stop, room_in
from oleoduc._engine.sweep cimport (
    BLOCK, HEADROOM, NEAR_VAPOUR, STEPS_IN_GROUP, WIDEST, Interior, Kernel, Nodes, instant_shear, resistance_at
)


cdef struct Strain:
    # The worst since it was last cleared. All but the last two are in Pa.
    double lumping  # the error from taking friction and free gas at the nodes
    double averaging  # the error from giving a reach one impedance
    double bend  # of any wave, from peak to peak
    double jump  # of the pressure at an end in one step, or what was lost of a wave as the step grew
    double share  # half a reach's resistance, over its impedance
    bint boils  # a reach that is too long to boil may have


cdef struct Inspection:
    const Kernel* kernel
    const Nodes* nodes
    const double* steady
    double* scratch  # of scratch_for the longest line
    double tolerance  # Pa: the height of a peak that need not be looked for
    bint boiled  # so reaches that are short enough to boil are good enough
    Strain* strain


cdef struct Wave:
    double above, below  # its chord
    double high, low  # bounds


cdef inline Py_ssize_t scratch_for(Py_ssize_t steps) noexcept nogil:
    return 5 * (steps + WIDEST) + room_in(steps) + BLOCK


cdef inline Wave bounded(const Inspection* job, Wave wave, const double* samples, Py_ssize_t count) noexcept nogil:
    """Given how far it goes above and below its chord."""
    cdef double first = samples[0], last = samples[count - 1]
    wave.high, wave.low = max(first, last) + wave.above, min(first, last) - wave.below
    if wave.above + wave.below > job.tolerance:  # those bounds are loose
        job.kernel.bend(samples, count, 0, &wave.high, &wave.low)
        wave.high, wave.low = first + wave.high, first - wave.low
    return wave


cdef inline void inspect(const Inspection* job, Stop* stop) noexcept nogil:
    """The line before `stop`, for the steps since it was last inspected. The samples that have arrived then go."""
    cdef Line* line = &stop.line
    cdef Py_ssize_t count = line.steps + line.arrived
    cdef double admittance = 1 / line.reach.impedance, per_step = 1.0 / (count - 1)
    cdef double onward = (line.forward[count - 1] - line.forward[0]) * per_step
    cdef double back = (line.backward[count - 1] - line.backward[0]) * per_step
    cdef Wave forward, backward
    # Both before any branch on either, so that the processor overlaps them.
    job.kernel.bend(line.forward, count, onward, &forward.above, &forward.below)
    job.kernel.bend(line.backward, count, back, &backward.above, &backward.below)
    forward, backward = bounded(job, forward, line.forward, count), bounded(job, backward, line.backward, count)
    cdef double most = max(forward.high - backward.low, backward.high - forward.low)
    cdef double share = resistance_at(&line.reach, most * admittance) * admittance / 2
    cdef double high = forward.high + backward.high + share * most, low = forward.low + backward.low - share * most
    cdef Profile now = Profile((stop - 1).pressure, stop.pressure, job.nodes.time)
    if line.vapour_limit > -INFINITY or not job.boiled:
        judge(job, stop, &forward, &backward, share, most, low)
    if max(forward.above + backward.above, forward.below + backward.below) <= job.tolerance:
        keep(job, stop, &line.highest, now, 1)
        keep(job, stop, &line.lowest, now, -1)
    elif high > line.least_high + job.tolerance / 2 or low < line.most_low - job.tolerance / 2:
        look_closely(job, stop, share)
    memmove(line.forward, line.forward + line.arrived, line.steps * sizeof(double))
    memmove(line.backward, line.backward + line.arrived, line.steps * sizeof(double))
    line.arrived = 0


cdef inline void judge(
    const Inspection* job, const Stop* stop, const Wave* forward, const Wave* backward, double share, double most,
    double low
) noexcept nogil:
    """A node reflects in one lump what its reach would have reflected bit by bit. Only a wave's bend can tell."""
    cdef const Line* line = &stop.line
    cdef const Nodes* nodes = job.nodes
    cdef Strain* strain = job.strain
    cdef double bend = max(forward.above + forward.below, backward.above + backward.below), margin
    cdef double reflected = share * (2 - min(bend / (most + 1), 1))  # of a loss in the square of the flow
    if nodes.shear:
        reflected += instant_shear(&line.reach) / (2 * line.reach.impedance)
    if nodes.gas > 0:
        margin = max(low - max(line.vapour_limit, max((stop - 1).vapour_limit, stop.vapour_limit)), NEAR_VAPOUR)
        reflected += line.reach.impedance * nodes.gas * line.reach.volume / (2 * nodes.time_step * margin * margin)
    # Where the flow differs from end to end, friction also bows the pressure between them.
    cdef double bow = share * (forward.high - forward.low + backward.high - backward.low) / 4
    strain.lumping = max(strain.lumping, reflected * bend, bow * line.steps / (line.steps + line.arrived) * 2)
    strain.bend, strain.share = max(strain.bend, bend), max(strain.share, share)
    strain.boils |= low < line.vapour_limit + NEAR_VAPOUR
    # A front lies in several reaches at once, and their errors add up. The factor is from lines with random walls.
    cdef double together = 2 * sqrt(max(16.0 / line.steps, 1)) if line.contrast else 0
    if together * line.contrast * bend > strain.averaging:
        margin = max(kink(line.forward, line.steps + line.arrived), kink(line.backward, line.steps + line.arrived))
        strain.averaging = max(strain.averaging, together * min(line.contrast * bend, 4 * line.wander * margin))


cdef inline double kink(const double* samples, Py_ssize_t count) noexcept nogil:
    """The range of a wave's change in one step."""
    cdef double most = -INFINITY, least = INFINITY
    cdef Py_ssize_t i
    for i in range(1, count):
        most, least = max(most, samples[i] - samples[i - 1]), min(least, samples[i] - samples[i - 1])
    return most - least


cdef inline void beside_node(
    Interior* found, Py_ssize_t place, const double* forward, const double* backward, Py_ssize_t count, double tilt
) noexcept nogil:
    """As the kernel's `meet`, at one end of the line."""
    cdef Py_ssize_t step
    cdef double pressure
    found.high[place], found.low[place] = -INFINITY, INFINITY
    for step in range(count):
        pressure = forward[step] + backward[step] + tilt * (forward[step] - backward[step])
        if pressure > found.high[place]:
            found.high[place], found.high_step[place] = pressure, step
        if pressure < found.low[place]:
            found.low[place], found.low_step[place] = pressure, step


cdef inline double time_of(
    const Nodes* nodes, const Line* line, Py_ssize_t place, double first, double share, double sense
) noexcept nogil:
    """Of the extreme at that place in the line, within the group of steps from `first`."""
    cdef Py_ssize_t step, best = <Py_ssize_t>first
    cdef double tilt = share * (1 - 2.0 * place / line.steps), value, extreme = -INFINITY
    for step in range(best, min(best + STEPS_IN_GROUP, line.arrived)):
        value = (1 + tilt) * line.forward[step + line.steps - place] + (1 - tilt) * line.backward[step + place]
        if sense * value > extreme:
            extreme, best = sense * value + HEADROOM, step
    return nodes.time - (line.arrived - 1 - best) * nodes.time_step


cdef inline void look_closely(const Inspection* job, Stop* stop, double share) noexcept nogil:
    cdef const Nodes* nodes = job.nodes
    cdef Line* line = &stop.line
    cdef Py_ssize_t i, j, steps = line.steps, count = steps + line.arrived, pitch = steps + WIDEST
    cdef Py_ssize_t start = (stop - 1).node
    cdef double* scratch = job.scratch
    cdef double* reversed = scratch + 4 * pitch
    cdef Interior found = Interior(scratch, scratch + pitch, scratch + 2 * pitch, scratch + 3 * pitch)
    cdef double high, low, at
    cdef double steps_in_position = <double>steps / (stop.node - start)
    for i in range(count):
        reversed[i] = line.forward[count - 1 - i]
    job.kernel.meet(reversed, line.backward, steps, line.arrived, share, &found)
    if steps != stop.node - start:  # a lengthened step leaves positions between these places, and next to the nodes
        beside_node(&found, 0, line.forward + steps, line.backward, line.arrived, share)
        beside_node(&found, steps, line.forward, line.backward + steps, line.arrived, -share)

    line.least_high, line.most_low = INFINITY, -INFINITY
    for i in range(start + 1, stop.node):
        at = (i - start) * steps_in_position
        j = <Py_ssize_t>at
        high, low = found.high[j], found.low[j]
        if at > j:
            high, low = high + (at - j) * (found.high[j + 1] - high), low + (at - j) * (found.low[j + 1] - low)
        if high > nodes.high[i]:
            nodes.high[i], nodes.high_time[i] = high + HEADROOM, time_of(nodes, line, j, found.high_step[j], share, 1)
        if low < nodes.low[i] and nodes.low[i] > nodes.vapour_limit[i]:
            nodes.low[i] = max(low - HEADROOM, nodes.vapour_limit[i])
            nodes.low_time[i] = time_of(nodes, line, j, found.low_step[j], share, -1)
        line.least_high = min(line.least_high, nodes.high[i])
        if nodes.low[i] > nodes.vapour_limit[i]:
            line.most_low = max(line.most_low, nodes.low[i])
    line.least_high = max(line.least_high, min(line.highest.start, line.highest.end))
    line.most_low = min(line.most_low, max(line.lowest.start, line.lowest.end))


cdef inline void keep(const Inspection* job, Stop* stop, Profile* kept, Profile now, int sense) noexcept nogil:
    """`sense` is 1 for the high envelope and -1 for the low. A profile is given out only once another crosses it."""
    cdef double at_start = sense * (now.start - kept.start), at_end = sense * (now.end - kept.end)
    cdef double gain = max(at_start, at_end), loss = -min(at_start, at_end)
    if gain <= HEADROOM:
        return
    if min(gain, loss) > job.tolerance / 20:
        give(job, stop, kept, sense)
        kept[0] = now
        return
    kept[0] = Profile(now.start if at_start > 0 else kept.start, now.end if at_end > 0 else kept.end, now.time)


cdef inline void give(const Inspection* job, const Stop* stop, const Profile* profile, int sense) noexcept nogil:
    """Where the steady gradient bends, as over slack flow, it straightens as the pressure leaves it."""
    cdef const Nodes* nodes = job.nodes
    cdef const double* steady = job.steady
    cdef Py_ssize_t i, start = (stop - 1).node, end = stop.node
    cdef double along, straight, rise, pressure, per_position = 1.0 / (end - start)
    cdef bint boils = profile.start <= (stop - 1).vapour_limit + 1 and profile.end <= stop.vapour_limit + 1
    if fabs(profile.start) == INFINITY:
        return
    for i in range(start + 1, end):
        along = (i - start) * per_position
        straight = steady[start] + along * (steady[end] - steady[start])
        rise = profile.start + along * (profile.end - profile.start) - straight
        pressure = steady[i] + rise + min(max(straight - steady[i], -fabs(rise)), fabs(rise))
        pressure = nodes.vapour_limit[i] if boils else max(pressure, nodes.vapour_limit[i])
        if sense > 0 and pressure > nodes.high[i]:
            nodes.high[i], nodes.high_time[i] = pressure + HEADROOM, profile.time
        if sense < 0 and pressure < nodes.low[i]:
            nodes.low[i], nodes.low_time[i] = max(pressure - HEADROOM, nodes.vapour_limit[i]), profile.time
