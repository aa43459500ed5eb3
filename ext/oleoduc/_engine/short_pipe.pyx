"""A pipe that a wave crosses in less than a step: a rigid column with friction. Its junctions hold its storage."""

from oleoduc._engine.device cimport Link
from oleoduc._engine.sweep cimport Segment, resistance_at


cdef class ShortPipe(Link):
    cdef object grid  # owns the segment and its laws
    cdef const Segment* segment
    cdef double inertance, inertia, lean

    def __init__(self, grid, double inertance):
        self.grid, self.segment = grid, <const Segment*><size_t>grid.segments.ctypes.data
        self.inertance, self.flow, self.lean = inertance, grid.flow, grid.lean

    cdef void prepare(self, double time, double time_step) noexcept nogil:
        self.inertia = self.inertance / time_step

    cdef double drop(self, double flow, double* slope) noexcept nogil:
        cdef double resistance = resistance_at(self.segment, flow)
        slope[0] = self.inertia + resistance + (resistance_at(self.segment, flow * 1.000001) - resistance) * 1e6
        return resistance * flow + self.inertia * (flow - self.flow) + self.lean
