cimport cython

from oleoduc._engine.cavity cimport Side, Void
from oleoduc._engine.curve cimport Curve
from oleoduc._engine.gauge cimport Gauge
from oleoduc._engine.node cimport Cell
from oleoduc._engine.recorder cimport Recorder
from oleoduc._engine.sweep cimport Kernel, Nodes, Segment

# Steps are taken in blocks of at most this many, so that a pipe's interior can run ahead within the cache.
cdef enum:
    BLOCK = 32


cdef struct Stop:
    # A node that the sweep does not pass: segments meet there, or a probe reads it, or it is the last.
    Py_ssize_t node
    Py_ssize_t segment  # of the reaches before it
    Py_ssize_t column  # of its record, or -1


cdef struct End:
    double wave  # as it reaches the junction
    double undelayed
    Side side


@cython.final
cdef class Pipe:
    # A pipe's grid. Node 0 and node `reaches` are its ends, numbered 0 and 1, where junctions set the pressure.
    cdef readonly Py_ssize_t reaches
    cdef readonly bint cavitated, has_cavity  # at any time, and now
    cdef readonly Py_ssize_t open_nodes  # those with a cavity, at the end of the last block
    cdef readonly Py_ssize_t parts  # of its interior, which can run ahead on different threads
    cdef object arrays  # owns all that the pointers below point into
    cdef const Kernel* kernel
    cdef const Segment* segments
    cdef Stop* stops
    cdef Py_ssize_t stop_count, first_column
    cdef Cell* cells
    cdef Nodes nodes
    cdef End ends[2]
    cdef double delay  # the fraction of a step by which its travel time exceeds its reaches
    cdef double* forward_store
    cdef double* backward_store
    cdef Py_ssize_t slide_room, slid_at, block_start, block_steps
    cdef bint tiled
    cdef Curve wetted
    cdef Recorder recorder
    cdef Gauge* gauges
    cdef const Py_ssize_t* gauged  # their nodes, in order, from one end to the other
    cdef Py_ssize_t gauge_count

    # In each block: `begin_block`; `run_ahead` on each part, in any order or at once; then for each step `advance`,
    # `offer` and `accept` at both ends, and `finish`; and last `end_block`.
    cdef void begin_block(self, Py_ssize_t done, Py_ssize_t steps) noexcept nogil
    cdef void run_ahead(self, Py_ssize_t part) noexcept nogil
    cdef void advance(self, Py_ssize_t step) noexcept nogil
    cdef Side offer(self, int end, const Void* cavity) noexcept nogil
    cdef void accept(self, int end, Py_ssize_t step, double pressure, double cavity, bint is_open) noexcept nogil
    cdef void finish(self, Py_ssize_t step) noexcept nogil
    cdef void end_block(self) noexcept nogil
    # The open cavity next to an end, as of the step before.
    cdef double cavity_beside(self, int end) noexcept nogil

    cdef inline void _point(self, Nodes* nodes, Py_ssize_t step) noexcept nogil
    cdef inline Py_ssize_t _seam(self, Py_ssize_t number) noexcept nogil
    cdef inline const Segment* _end_segment(self, int end) noexcept nogil
    cdef void _advance_range(self, const Nodes* nodes, Py_ssize_t step, Py_ssize_t node, Py_ssize_t end) noexcept nogil
    cdef void _read_gauges(self, const Nodes* nodes, Py_ssize_t node, Py_ssize_t end) noexcept nogil
    cdef inline void _record(self, Py_ssize_t step, Py_ssize_t i, Py_ssize_t column) noexcept nogil
    cdef double _extent(self, Py_ssize_t* first, Py_ssize_t* last) noexcept nogil
