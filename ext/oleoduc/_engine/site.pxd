cimport cython
from cpython.object cimport PyObject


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
    cdef bint _solve_again(self, double time) noexcept nogil
    cdef bint _quickly(self) noexcept nogil
    cdef inline bint _step_by_flows(self, Py_ssize_t count) noexcept nogil
    cdef bint _carefully(self) noexcept nogil
    cdef double _evaluate(self, double damping) noexcept nogil
    cdef bint _find_change(self) noexcept nogil
    cdef bint _newton(self, double damping) noexcept nogil
    cdef bint _relax(self) noexcept nogil
