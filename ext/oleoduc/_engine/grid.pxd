from oleoduc._engine.between cimport Inspection, Strain
from oleoduc._engine.cavity cimport Side
from oleoduc._engine.curve cimport Curve
from oleoduc._engine.gauge cimport Gauge
from oleoduc._engine.layout cimport Lattice
from oleoduc._engine.stop cimport Block, Stop
from oleoduc._engine.sweep cimport Mixture, Nodes

# A stop takes 1, 4, 8, 16 or 32 steps at a time.
cdef enum:
    SPANS = 5


cdef struct End:
    double wave  # as it reaches the junction
    double undelayed
    Side side


cdef inline void* address(array):
    return <void*><size_t>array.ctypes.data


cdef class Grid:
    # A pipe's state, and where its nodes stand. Positions 0 and `reaches` are its ends, numbered 0 and 1.
    cdef readonly Py_ssize_t reaches  # of one step: the most that it can have
    cdef readonly bint cavitated, has_cavity  # at any time, and now
    cdef readonly Strain strain
    cdef dict arrays  # owns all that the pointers below point into
    cdef Lattice lattice
    cdef Mixture mixture  # all NULL if it has none
    cdef Nodes nodes
    cdef Block block
    cdef Inspection inspection
    cdef End ends[2]
    cdef double delay  # the fraction of a step by which its travel time exceeds its reaches
    cdef double lean  # its pressure at its last end, less the junction's: see Pipe.lean in network/model.py
    cdef double origins[2]  # of `contents`
    cdef double* forward_store
    cdef double* backward_store
    cdef Py_ssize_t slide_room, slid_at
    cdef Curve wetted
    cdef Stop* stops  # from one end to the other
    cdef Py_ssize_t stop_count, line_count
    cdef Stop** by_span  # the stops but the first, by their span and then in order
    cdef Py_ssize_t span_starts[SPANS + 1]
    cdef Stop** tapped
    cdef Py_ssize_t tap_count
    cdef Gauge* gauges
    cdef const Py_ssize_t* gauged  # pairs of a swept node and its gauge; the last pair is past the end

    cdef void point(self, Nodes* nodes, Py_ssize_t step) noexcept nogil
    cdef Stop* end_stop(self, int end) noexcept nogil
    cdef void inspect_lines(self, Py_ssize_t steps) noexcept nogil
    cdef void give_profiles(self) noexcept
    cdef double sum_waves(self, Stop* stop, Py_ssize_t first, Py_ssize_t last, double sense) noexcept

    cdef double _packed(self, Stop* stop) noexcept


cdef inline double swept_pressure(const Mixture* mixture, const Nodes* nodes, Py_ssize_t i) noexcept nogil:
    """From the waves that have just left a node of the sweep."""
    cdef double forward = nodes.forward[i], backward = nodes.backward[i]
    return forward + backward + (mixture.tilt[i] * (forward - backward) if mixture.tilt else 0)
