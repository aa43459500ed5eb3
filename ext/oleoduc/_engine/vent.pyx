"""Where air enters and leaves a line."""

cimport cython
from libc.math cimport pow, sqrt

from oleoduc._engine.signals cimport signal

cdef double GAS_CONSTANT = 287.05, CRITICAL_RATIO = 0.528282


cdef double nozzle(double upstream, double downstream) noexcept nogil:
    """Isentropic flow of air per unit area, times sqrt(RT). It chokes, and its last 10 Pa are linear."""
    cdef double difference = upstream - downstream
    cdef double ratio = pow(max(1 - max(difference, 10) / upstream, CRITICAL_RATIO), 1.0 / 7)
    return upstream * ratio * (ratio * ratio) ** 2 * sqrt(7 * (1 - ratio * ratio)) * min(difference / 10, 1)


@cython.final
cdef class Vent:
    def __init__(self, Py_ssize_t node, double inflow_area, double outflow_area, double temperature, double atmosphere):
        self.node, self.opening, self.wetted = node, Setting(1), Setting(1)
        self.inflow_area = inflow_area * sqrt(GAS_CONSTANT * temperature)
        self.outflow_area = outflow_area * sqrt(GAS_CONSTANT * temperature)
        self.deficit = ATMOSPHERE - atmosphere
        self.openings, self.closings = Occurrences(), Occurrences()

    def share_hole(self, leak, double bubbling, double covering):
        """Make it the hole of a leak, which liquid passes too."""
        self.opening, self.wetted, self.bubbling, self.covering = leak.opening, leak.wetted, bubbling, covering

    def volume_signal(self):
        return signal(self, &self.volume)

    cdef double intake(self, double absolute) noexcept nogil:
        cdef double outside = ATMOSPHERE - self.deficit, inside = max(absolute - self.deficit, 0)
        if inside < outside:
            return 0 if self.is_far else self.share * self.inflow_area * nozzle(outside, inside)
        return -self.share * self.outflow_area * nozzle(inside, outside)

    cdef void note(self, double time, bint is_open, double filling, double fill) noexcept nogil:
        if is_open and not self.is_open:
            self.openings.add(time, 0)
        elif self.is_open and not is_open:
            self.closings.add(time, max(self.filling, filling))
        self.is_open, self.filling, self.peak_volume = is_open, filling, max(self.peak_volume, self.volume)
        self.wetted.after = min(max(2.5 * fill - 0.25, 0), 1)
