cimport cython
from cpython.object cimport PyObject
from libc.math cimport fabs

from oleoduc._engine.device cimport Link


cpdef enum Outcome:
    SOLVED
    NO_SOLUTION
    RUNAWAY  # a pressure past all reason, as when a flow is imposed against a shut valve


cdef struct Unknown:
    # A junction's pressure or a link's flow, with its equation. Nothing in it lasts from one step to the next.
    PyObject* owner
    double value, anchor, origin
    double change  # Newton's step takes this off the value
    double error, by_value  # every error is in Pa
    # Of a junction:
    double outflow, by_outflow  # through its links
    double give  # the fall in its pressure, per unit of that flow
    double starvation  # as in the junction, in Pa s/m3
    # Of a link:
    Unknown* start
    Unknown* end
    double by_start, by_end


cdef inline double useful_fall(Link link, Unknown* unknown) noexcept nogil:
    """The part of the fall in pressure that drives a flow. physics/valve.py has the law."""
    cdef double start = unknown.start.value, end = unknown.end.value
    unknown.by_start, unknown.by_end = -1, 1
    if link.recovery <= 0:
        return start - end
    cdef double most = link.recovery * max(max(start, end) - link.vena_contracta, 0)
    if fabs(start - end) <= most:
        return start - end
    # The outlet has no say, but a trace of one keeps the equations from being singular.
    if start > end:
        unknown.by_start, unknown.by_end = -link.recovery, 1e-9
        return most
    unknown.by_start, unknown.by_end = -1e-9, link.recovery
    return -most


cdef inline double shortfall(Link link, Unknown* unknown, double impedance) noexcept nogil:
    """The pressure that a link lacks to pass its trial flow. Sets the derivatives of that."""
    cdef double flow = unknown.value, lacking
    if link.by_pressures:
        lacking = flow - link.passed(unknown.start.value, unknown.end.value, &unknown.by_start, &unknown.by_end)
        lacking, unknown.by_value = lacking * impedance, impedance
        unknown.by_start *= -impedance
        unknown.by_end *= -impedance
    else:
        lacking = link.drop(flow, &unknown.by_value) - useful_fall(link, unknown)
    # A device can take from a drained junction only what reaches it: a starved pump loses its head.
    cdef double starvation = unknown.start.starvation if flow > 0 else unknown.end.starvation
    # A trace of inertia in every link settles how flow divides between links with no loss. It is nil in steady flow.
    cdef double inertia = 1e-6 * impedance
    unknown.by_value += starvation + inertia
    return lacking + (starvation * flow + inertia * (flow - link.flow))


@cython.final
cdef class Site:
    # Junctions that links join with no pipe between, solved together.
    cdef tuple owners  # of all that the pointers below point to
    cdef Unknown* junctions  # the links follow them in the same array
    cdef Unknown* links
    cdef Py_ssize_t junction_count, link_count, size
    cdef tuple controllers
    cdef PyObject** controller_items
    cdef Py_ssize_t controller_count
    cdef double impedance  # turns errors of flow into errors of pressure
    cdef double admittance
    cdef Unknown** free_links
    cdef double* matrix
    cdef double* vector
    cdef readonly Py_ssize_t culprit  # after a failure, the unknown that was furthest out

    cdef Outcome advance(self, Py_ssize_t step, double time_step) noexcept nogil

    cdef inline bint _regulate(self, double time) noexcept nogil
    cdef inline void _show_trial(self) noexcept nogil
    cdef bint _solve_again(self, double time) noexcept nogil
    cdef bint _quickly(self) noexcept nogil
    cdef inline bint _step_by_flows(self, Py_ssize_t count) noexcept nogil
    cdef bint _carefully(self) noexcept nogil
    cdef double _evaluate(self, double damping) noexcept nogil
    cdef bint _find_change(self) noexcept nogil
    cdef bint _newton(self, double damping) noexcept nogil
    cdef bint _relax(self) noexcept nogil
