cimport cython

from oleoduc._engine.cavity cimport Side, Void
from oleoduc._engine.laying cimport Laid
from oleoduc._engine.stop cimport Stop
from oleoduc._engine.sweep cimport Nodes


@cython.final
cdef class Pipe(Laid):
    # The order in which a grid's nodes are advanced, and its two ends, where junctions set the pressure.
    cdef readonly Py_ssize_t open_nodes  # those with a cavity, at the end of the last block
    cdef readonly Py_ssize_t parts  # of its interior, which can run ahead on different threads
    cdef Py_ssize_t block_steps, offset
    cdef bint tiled
    cdef bint meets_air  # which ties its nodes together, so that none may run ahead

    # In each block: `begin_block`; `run_ahead` on each part, in any order or at once; then for each step `advance`,
    # `offer` and `accept` at both ends, and `finish`; and last `end_block`.
    cdef void begin_block(self, Py_ssize_t done, Py_ssize_t steps) noexcept nogil
    cdef void run_ahead(self, Py_ssize_t part) noexcept nogil
    cdef void advance(self, Py_ssize_t step) noexcept nogil
    cdef Side offer(self, int end, const Void* cavity) noexcept nogil
    cdef void accept(self, int end, Py_ssize_t step, double pressure, double cavity, bint is_open) noexcept nogil
    cdef void finish(self) noexcept nogil
    cdef void end_block(self) noexcept nogil
    # The open cavity next to an end, as of the step before; and the time that a wave takes to it.
    cdef double cavity_beside(self, int end) noexcept nogil
    cdef double crossing(self, int end) noexcept nogil
    # Between two steps, with a node at every position: what the next wave will add to the flow out of an end.
    cdef double coming_inflow(self, int end) noexcept nogil

    cdef inline Py_ssize_t _seam(self, Py_ssize_t number) noexcept nogil
    cdef void _note_neighbours(self, int span) noexcept nogil
    cdef void _advance_stops(self, Py_ssize_t first, Py_ssize_t last, Py_ssize_t steps) noexcept nogil
    cdef void _advance_range(
        self, const Nodes* nodes, Py_ssize_t offset, Py_ssize_t node, Py_ssize_t end
    ) noexcept nogil
    cdef bint _sweep(self, const Nodes* nodes, const Stop* stop, Py_ssize_t node, Py_ssize_t end) noexcept nogil
    cdef void _read_gauges(self, const Nodes* nodes, Py_ssize_t node, Py_ssize_t end) noexcept nogil
    cdef double _extent(self, Py_ssize_t* first, Py_ssize_t* last, Py_ssize_t* count) noexcept nogil
