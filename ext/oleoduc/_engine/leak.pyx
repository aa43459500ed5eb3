"""A hole in the pipe."""

from libc.math cimport sqrt

from oleoduc._engine.device cimport Outlet, Setting


cdef class Leak(Outlet):
    cdef readonly Setting opening
    cdef readonly Setting wetted  # the share of the hole that is under the liquid, which the air sets
    cdef double capacity, outside, open_capacity

    def __init__(self, double capacity, double outside):
        """`outside` is the piezometric pressure beyond the hole."""
        self.capacity, self.outside, self.opening, self.wetted = capacity, outside, Setting(0), Setting(1)

    cdef void prepare(self, double time, double time_step) noexcept nogil:
        self.open_capacity = self.capacity * self.opening.at(time) * self.wetted.after

    cdef double draw(self, double pressure, double* slope) noexcept nogil:
        # The last pascal is linear, as the root's slope is infinite at nothing.
        cdef double over = max(pressure - self.outside, 0), root = sqrt(max(over, 1))
        slope[0] = self.open_capacity / (2 * root) if over > 1 else self.open_capacity * (over > 0)
        return self.open_capacity * over / root
