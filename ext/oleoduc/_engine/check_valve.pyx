"""A check valve: ideal, or closing late at a reverse velocity that depends on how fast the flow was slowing."""

from libc.math cimport INFINITY, fabs

from oleoduc._engine.curve cimport Curve
from oleoduc._engine.device cimport Link
from oleoduc._engine.signals cimport Occurrences


cdef class CheckValve(Link):
    cdef Curve closure
    cdef double resistance, area, last_flow, reversed_at
    cdef bint seated
    cdef readonly Occurrences closings, openings  # a closing's value is the reverse velocity that it stopped
    cdef readonly double off_curve_deceleration  # the highest past the end of the curve, or 0

    def __init__(self, valve, double flow):
        self.flow = self.last_flow = flow
        self.resistance, self.area = 1 / valve.capacity**2, valve.area
        self.closure = None if valve.closure is None else Curve(valve.closure)
        self.seated = flow <= 0
        self.least_flow = 0 if self.seated or self.closure is None else -INFINITY
        self.closings, self.openings = Occurrences(), Occurrences()

    cdef double drop(self, double flow, double* slope) noexcept nogil:
        slope[0] = 2 * self.resistance * fabs(flow)
        return self.resistance * flow * fabs(flow)

    cdef void accept(self, double time, double time_step, double start_pressure) noexcept nogil:
        cdef double slope, deceleration
        if self.flow > 0:
            if self.seated:
                self.openings.add(time, 0)
            self.seated = False
            self.least_flow = 0 if self.closure is None else -INFINITY
        elif not self.seated:
            if self.closure is not None and self.flow > self.least_flow:
                if self.last_flow > 0:
                    self.reversed_at = time - time_step * self.flow / (self.flow - self.last_flow)
                deceleration = -self.flow / self.area / max(time - self.reversed_at, 1e-9 * time_step)
                # The next step may reach this reverse flow, and no more.
                self.least_flow = -self.area * self.closure.at(deceleration, &slope)
                if deceleration > self.closure.knots[self.closure.last]:
                    self.off_curve_deceleration = max(self.off_curve_deceleration, deceleration)
            if self.flow <= self.least_flow:
                self.closings.add(time, -self.flow / self.area)
                self.seated, self.least_flow = True, 0
        self.last_flow = self.flow
