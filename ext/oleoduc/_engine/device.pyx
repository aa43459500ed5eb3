"""The base classes of devices. A bare Link is an ideal check valve with no loss."""

cimport cython
from libc.math cimport INFINITY

from oleoduc._engine.signals cimport signal


@cython.final
cdef class Setting:
    def __init__(self, double value):
        self.before = self.after = value

    def target_signal(self):
        return signal(self, &self.after)

    cdef void move(self, double time, double to, double over) noexcept nogil:
        self.before = self.at(time)
        self.after, self.since, self.over = to, time, over


cdef class Link:
    def __cinit__(self):
        self.least_flow = -INFINITY

    def __init__(self, double flow):
        self.flow, self.least_flow = flow, 0

    def resistance_at(self, double flow):
        """The slope of its law, which is infinite if it is shut. This is a trial, which it may remember."""
        cdef double slope
        self.drop(flow, &slope)
        return INFINITY if self.shut or flow <= self.least_flow else slope

    def flow_signal(self):
        return signal(self, &self.flow)

    def trial_signal(self):
        return signal(self, &self.trial)

    cdef void prepare(self, double time, double time_step) noexcept nogil:
        pass

    cdef void follow(self, double time) noexcept nogil:
        pass

    cdef double drop(self, double flow, double* slope) noexcept nogil:
        slope[0] = 0
        return 0

    cdef double passed(self, double start, double end, double* by_start, double* by_end) noexcept nogil:
        by_start[0] = by_end[0] = 0
        return 0

    cdef void accept(self, double time, double time_step, double start_pressure) noexcept nogil:
        pass


cdef class Outlet:
    def flow_signal(self):
        return signal(self, &self.flow)

    cdef void prepare(self, double time, double time_step) noexcept nogil:
        pass

    cdef double draw(self, double pressure, double* slope) noexcept nogil:
        slope[0] = 0
        return 0

    cdef void accept(self, double time, double time_step, double pressure) noexcept nogil:
        pass
