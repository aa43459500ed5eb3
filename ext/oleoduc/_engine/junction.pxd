cimport cython
from cpython.object cimport PyObject
from libc.math cimport INFINITY, sqrt

from oleoduc._engine.cavity cimport CavityLog, Side, Void
from oleoduc._engine.device cimport Outlet, Setting
from oleoduc._engine.pipe cimport Pipe
from oleoduc._engine.sweep cimport HEADROOM


cdef inline double complement(
    double x, double y, double product, bint sharp, double* by_x, double* by_y
) noexcept nogil:
    """Zero just where x >= 0, y >= 0 and x y = product, so that Newton's method needs no status.

    The `sharp` form is linear on each side, and settles a step in which nothing opens or shuts in one iteration. The
    other, Fischer and Burmeister's, is smooth enough for a line search.
    """
    if sharp and x > max(y, 0):
        by_x[0], by_y[0] = product / (x * x) if product else 0, 1
        return y - product / x if product else y
    if sharp and y > 0:
        by_x[0], by_y[0] = 1, product / (y * y) if product else 0
        return x - product / y if product else x
    cdef double root = sqrt(x * x + y * y + 2 * product)
    if root == 0:
        by_x[0] = by_y[0] = 0.3
        return 0
    by_x[0], by_y[0] = 1 - x / root, 1 - y / root
    return 2 * (x * y - product) / (x + y + root) if x + y > 0 else x + y - root


cdef struct Spring:
    # The air at a junction. What devices will draw from it cannot be foreseen, so its pressure has to give.
    double excess  # the most by which it can fall under `vapour_limit`
    double void  # the volume that was foreseen here
    double pocket  # the further growth that takes half of that excess


@cython.final
cdef class Junction:
    # A node of the network: one pressure, shared by pipe ends, outlets and links, and a cavity if it boils.
    cdef readonly double pressure, cavity
    cdef double trial  # of that pressure, for a controller to read
    cdef readonly double supplied  # the volume that has entered the network here
    cdef readonly double high, high_time, low, low_time
    cdef readonly CavityLog log
    cdef readonly double outgrown_time  # when its cavity first held more than the pipe that it stands for
    cdef readonly Setting boundary  # its pressure if that is imposed, else its inflow
    cdef bint imposed, is_open
    cdef bint has_air  # as in a pipe's Cell
    cdef Spring spring
    cdef bint is_full  # it began this step with no cavity and no gas
    cdef public double volume  # of the pipe that it stands for
    cdef double boundary_value, vapour_limit, gas, storage
    cdef double starvation  # in impedances: the resistance to a link that draws on it once it has drained
    cdef double filling, conductance, source, cushion, time_step, trial_outflow
    cdef tuple pipes, outlets
    cdef PyObject** pipe_items
    cdef PyObject** outlet_items
    cdef bytes ends
    cdef const char* end_items
    cdef Py_ssize_t pipe_count, outlet_count

    # The rare cases of the functions below, which are inlined where a site is solved.
    cdef void prepare_cavity(self, Void* cavity) noexcept nogil
    cdef void prepare_cushion(self) noexcept nogil
    cdef double sag(self, double* by_outflow) noexcept nogil
    cdef double cavity_error(
        self, double pressure, double slope, double impedance, bint sharp, double* by_pressure, double* by_outflow
    ) noexcept nogil
    cdef void accept_cavity(self, double time, double pressure, double impedance) noexcept nogil


cdef inline double prepare(Junction junction, double time, double time_step, bint is_long) noexcept nogil:
    """Returns a first guess at its pressure. A step that `is_long` takes the pipes' flows from elsewhere."""
    cdef Void cavity = Void(junction.vapour_limit, 1, junction.filling)
    cdef Side side
    cdef Py_ssize_t i
    junction.time_step, junction.boundary_value = time_step, junction.boundary.at(time)
    junction.is_full, junction.starvation, junction.cushion = junction.cavity <= 0 and junction.gas <= 0, 0, 0
    if not junction.is_full:
        junction.prepare_cavity(&cavity)
    # What the pipes and its own storage deliver: source - conductance * (pressure - the last pressure).
    cdef double conductance = junction.storage / time_step, source = 0 if junction.imposed else junction.boundary_value
    for i in range(0 if is_long else junction.pipe_count):
        side = (<Pipe>junction.pipe_items[i]).offer(junction.end_items[i], &cavity)
        conductance += side.conductance
        source += side.conductance * (side.source - junction.pressure)
    junction.conductance, junction.source = conductance, source
    if junction.is_open and not is_long:
        junction.prepare_cushion()
    for i in range(junction.outlet_count):
        (<Outlet>junction.outlet_items[i]).is_long = is_long
        (<Outlet>junction.outlet_items[i]).prepare(time, time_step)
    return junction.boundary_value if junction.imposed else junction.pressure


cdef inline double imbalance(
    Junction junction, double pressure, double link_outflow, double impedance, bint sharp,
    double* by_pressure, double* by_outflow
) noexcept nogil:
    """How far it is from balance, in Pa, when links carry `link_outflow` away. `impedance` turns flows into Pa."""
    cdef double slope = junction.conductance, drawn, outlet_slope
    cdef double outflow = link_outflow + slope * (pressure - junction.pressure) - junction.source
    cdef Py_ssize_t i
    for i in range(junction.outlet_count):
        drawn = (<Outlet>junction.outlet_items[i]).draw(pressure, &outlet_slope)
        (<Outlet>junction.outlet_items[i]).trial_flow = drawn
        outflow += drawn
        slope += outlet_slope
    junction.trial_outflow = outflow
    if junction.imposed:
        by_pressure[0], by_outflow[0] = 1, 0
        return pressure - junction.boundary_value
    cdef double error = impedance * outflow, partial = pressure - junction.vapour_limit
    if (sharp and junction.is_full and partial > error and partial > 0) or partial == INFINITY:
        by_pressure[0], by_outflow[0] = impedance * slope, impedance
        return error
    return junction.cavity_error(pressure, slope, impedance, sharp, by_pressure, by_outflow)


cdef inline void accept(
    Junction junction, Py_ssize_t step, double time, double pressure, double impedance
) noexcept nogil:
    """The last trial is the solution."""
    cdef double outflow = junction.trial_outflow, partial = pressure - junction.vapour_limit
    cdef Py_ssize_t i
    junction.pressure = junction.trial = pressure
    if junction.imposed:
        junction.supplied += outflow * junction.time_step
    else:
        junction.supplied += junction.boundary_value * junction.time_step
        junction.filling = -outflow
        if not (junction.is_full and partial > impedance * outflow and partial > 0):
            junction.accept_cavity(time, pressure, impedance)
    if junction.pressure > junction.high:
        junction.high, junction.high_time = junction.pressure + HEADROOM, time
    if junction.pressure < junction.low:
        junction.low, junction.low_time = junction.pressure, time
    for i in range(junction.pipe_count):
        (<Pipe>junction.pipe_items[i]).accept(
            junction.end_items[i], step, junction.pressure, junction.cavity, junction.is_open
        )
    for i in range(junction.outlet_count):
        settle(<Outlet>junction.outlet_items[i], time, junction.time_step, pressure)


cdef inline void settle(Outlet outlet, double time, double time_step, double pressure) noexcept nogil:
    outlet.flow = outlet.trial_flow
    outlet.peak_flow = max(outlet.peak_flow, outlet.flow)
    outlet.volume += outlet.flow * time_step
    outlet.accept(time, time_step, pressure)
