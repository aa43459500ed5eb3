from oleoduc._engine.grid cimport Grid
from oleoduc._engine.sweep cimport Segment


cdef class Laid(Grid):
    cdef void _start_node(self, Py_ssize_t i, const Segment* before, const Segment* after, double flow, double excess)
    cdef double _next_arrival(self, int end) noexcept
