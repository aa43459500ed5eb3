"""A check valve: its loss, and the disc that shuts it. docs/theory.md gives the law of the slam."""

from libc.math cimport INFINITY, M_PI, fabs, sqrt

from oleoduc._engine.control cimport Control
from oleoduc._engine.curve cimport Curve
from oleoduc._engine.device cimport Link
from oleoduc._engine.signals cimport Occurrences

# In bores: the length of the column that must pass to lift a disc clear of its seat, and to open it fully.
cdef double CLEAR = 0.25, WIDE_OPEN = 1


cdef class CheckValve(Link):
    cdef double resistance

    def __init__(self, double capacity, double flow):
        self.flow, self.least_flow, self.resistance = flow, 0, 1 / capacity**2

    cdef double drop(self, double flow, double* slope) noexcept nogil:
        slope[0] = 2 * self.resistance * fabs(flow)
        return self.resistance * flow * fabs(flow)


cdef class Disc(Control):
    """It sets the reverse flow that a link may reach in the next step, which is none if it has no curve."""

    cdef Link link
    cdef Curve curve  # of reverse velocity against deceleration
    cdef double area, bore
    cdef double passed  # the length of column since it left its seat
    cdef double last_velocity, reversed_at, deceleration
    cdef bint seated
    cdef readonly Occurrences closings, openings  # a closing's value is the reverse velocity that it stopped
    cdef readonly double most_deceleration  # at which it has shut from an open position

    def __init__(self, Link link, curve, double area, Py_ssize_t count):
        """`count` valves of that `area` share the link's flow."""
        self.link, self.area, self.bore = link, area * count, sqrt(4 * area / M_PI)
        self.curve = None if curve is None else Curve(curve)
        self.last_velocity, self.seated = link.flow / self.area, link.flow <= 0
        self.passed = 0 if self.seated else INFINITY
        link.least_flow = 0 if self.seated or curve is None else -INFINITY
        self.closings, self.openings = Occurrences(), Occurrences()

    cdef inline double lift(self) noexcept nogil:
        """A disc moves no faster than the liquid, so a wave that only rattles it leaves it nothing to slam with."""
        return min(max((self.passed / self.bore - CLEAR) / (WIDE_OPEN - CLEAR), 0), 1)

    cdef void after(self, double time, double time_step) noexcept nogil:
        cdef double slope, velocity = self.link.flow / self.area
        if velocity > 0:
            if self.seated:
                self.openings.add(time, 0)
            self.seated, self.passed = False, self.passed + velocity * time_step
            self.deceleration = (self.last_velocity - velocity) / time_step
            self.link.least_flow = -INFINITY if self.curve is not None and self.lift() > 0 else 0
        elif not self.seated:
            if self.link.flow > self.link.least_flow:
                if self.last_velocity > 0:
                    self.reversed_at = time - time_step * velocity / (velocity - self.last_velocity)
                self.deceleration = -velocity / max(time - self.reversed_at, 1e-9 * time_step)
                self.link.least_flow = -self.area * self.lift() * self.curve.at(self.deceleration, &slope)
            elif self.last_velocity > 0:  # its seat cut this step's fall short
                self.deceleration = max(self.deceleration, self.last_velocity / time_step)
            if self.link.flow <= self.link.least_flow:
                self.closings.add(time, -velocity)
                self.most_deceleration = max(self.most_deceleration, self.deceleration * self.lift())
                self.seated, self.link.least_flow, self.passed = True, 0, 0
        self.last_velocity = velocity
