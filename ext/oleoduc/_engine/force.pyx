"""The unbalanced force on a straight leg: minus the rate of change of its liquid's momentum.

By the equation of motion, that rate is the bore's area times what is left of the fall in pressure after friction.
"""

cimport cython
from cpython.object cimport PyObject
from libc.math cimport fabs, fmax, fmin

from oleoduc._engine.control cimport Control
from oleoduc._engine.curve cimport Curve
from oleoduc._engine.device cimport items
from oleoduc._engine.signals cimport Signal, signal


@cython.final
cdef class Span:
    """One pipe of a leg."""

    cdef Signal start, end, inflow, outflow
    cdef Curve loss
    cdef double area, at_first

    def __init__(self, Signal start, Signal end, Signal inflow, Signal outflow, Curve loss, double area):
        """Make it in the steady state, whose weight and slack flow it then leaves out."""
        self.start, self.end, self.inflow, self.outflow, self.loss, self.area = start, end, inflow, outflow, loss, area
        self.at_first = self.force()

    cdef inline double force(self) noexcept nogil:
        cdef double slope
        cdef double loss = (self.loss.at(self.inflow.value[0], &slope) + self.loss.at(self.outflow.value[0], &slope)) / 2
        return self.area * (self.end.value[0] - self.start.value[0] + loss) - self.at_first


@cython.final
cdef class LegForce(Control):
    cdef tuple spans
    cdef PyObject** span_items
    cdef Py_ssize_t span_count
    cdef double force
    cdef double earlier[3]  # the forces of the last steps, oldest first
    cdef readonly double peak, peak_time, bound

    def __init__(self, spans):
        self.spans, self.measures = tuple(spans), True
        self.span_items, self.span_count = items(self.spans), len(spans)

    def force_signal(self):
        return signal(self, &self.force)

    cdef void measure(self, double time) noexcept nogil:
        cdef Py_ssize_t i
        self.force = 0
        for i in range(self.span_count):
            self.force += (<Span>self.span_items[i]).force()
        if fabs(self.force) > self.peak * (1 + 1e-9):
            self.peak, self.peak_time = fabs(self.force), time
        # A closing valve gives a cusp, which falls between two steps. The slopes on its two sides bound it.
        cdef double rising = 2 * self.earlier[1] - self.earlier[0], falling = 2 * self.earlier[2] - self.force
        self.bound = fmax(fmax(self.bound, self.peak), fmax(fmin(rising, falling), -fmax(rising, falling)))
        self.earlier[0], self.earlier[1], self.earlier[2] = self.earlier[1], self.earlier[2], self.force
