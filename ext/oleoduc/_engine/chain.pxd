# A pipe in an implicit step: its nodes store liquid or hold a void, and its reaches have inertia and friction.
# The laws are those of cavity.pxd, on the same nodes, so a state passes between the two schemes unchanged.

cimport cython
from libc.math cimport fabs

from oleoduc._engine.air cimport Air
from oleoduc._engine.gauge cimport Gauge
from oleoduc._engine.pipe cimport Pipe
from oleoduc._engine.stop cimport Stop
from oleoduc._engine.sweep cimport Segment

# Each change in a pipe is a sum over columns: a constant, and so much of the change at each end and in each pocket.
cdef enum:
    CONSTANT = 0
    FIRST_END = 1
    FIRST_POCKET = 3
    MOST_POCKETS = 29


cdef struct Level:
    # A node or a junction. Its unknown is its pressure while it is full, and its liquid while it has a void.
    double pressure, void
    double last_pressure, last_void
    double floor, size
    Py_ssize_t pocket  # the column of the air that gives it that floor, or 0
    bint is_open


cdef struct Point:
    Level level
    Py_ssize_t position
    double storage  # m3/Pa
    double boiling  # its floor with no air
    double trend  # of its pressure, in the last step
    Stop* stop  # or NULL
    Gauge* gauge  # or NULL
    # Of the reach after it:
    const Segment* reach
    double inertance, capacity, flow, last_flow
    double miss, conductance, by_start, by_end  # the change in its flow: a constant, by pressure, and by each unknown
    double carried  # the share of the next node's change that this one takes


cdef struct Change:
    # The most in one step. All but the first two are in Pa.
    double filled  # of a node's size
    double flow  # in a full reach, over what is allowed
    double bend  # of a pressure, from its trend
    double inertial  # that the liquid took to change its speed
    double closure  # the surge of a void that has closed
    double stair  # what the end of a void makes as it moves from one node to the next
    bint crosses  # a gauge's rating
    bint boils  # a reach that is too long to


cdef inline void begin(Level* level, double floor, Py_ssize_t pocket) noexcept nogil:
    """`pocket` is numbered as Air has it."""
    level.void, level.is_open, level.floor = level.last_void, level.last_void > 0, floor
    level.pocket = FIRST_POCKET + pocket - 1 if pocket else 0
    level.pressure = floor if level.is_open else level.last_pressure


cdef inline double move(Level* level, double change, const double* changes) noexcept nogil:
    """Take a step of Newton's method. Returns its size, in Pa, which is large if the node has opened or closed."""
    cdef double left = level.size - level.void, size
    if level.pocket:
        level.floor += changes[level.pocket]
    if not level.is_open:
        level.pressure += change
        if level.pressure > level.floor - 0.01:
            return fabs(change)
        size, level.is_open, level.pressure = 100 * (level.floor - level.pressure), True, level.floor
        return max(size, fabs(change))
    # The friction of a stream grows without bound as its node empties.
    level.pressure, level.void = level.floor, min(level.void - change, level.size - left / 3)
    size = 1e4 * fabs(change) / left
    if level.void < 0:
        size, level.is_open, level.void = max(size, -1e9 * level.void / level.size), False, 0
    return size


@cython.final
cdef class Chain:
    cdef Pipe pipe
    cdef object arrays  # own what the pointers point to
    cdef Point* points
    cdef double* columns  # by point
    cdef readonly Py_ssize_t reaches
    cdef Py_ssize_t width  # the columns in use
    cdef Py_ssize_t first_spot
    cdef double stride  # of the pipe's own step
    cdef double packed  # what the pipe's contents should read

    # In each step: `begin`; then for each iteration `set_end` at both, `condense` and `move`; `judge`; and `accept`.
    cdef void begin(self, Air air, Py_ssize_t width) noexcept nogil
    cdef void set_end(self, int end, const Level* junction) noexcept nogil
    # Linearise, and solve for its inner nodes in terms of its ends and pockets.
    cdef void condense(self, double time_step) noexcept nogil
    # By column: the flow out of the junction at that end.
    cdef void drawn(self, int end, double time_step, double* row) noexcept nogil
    # By column: add the void that each pocket has in it to that pocket's row.
    cdef void add_voids(self, double* rows) noexcept nogil
    cdef double move(self, const double* changes) noexcept nogil
    cdef void judge(self, double time_step, double allowed, Change* change) noexcept nogil
    # After `advance_to`, the junctions accept the step, and then `accept` does the rest.
    cdef void advance_to(self, Py_ssize_t step, Py_ssize_t steps) noexcept nogil
    cdef double delivered(self, int end, double time_step) noexcept nogil  # to the junction
    cdef void accept(self, double time_step) noexcept nogil
    # Give the pipe the waves of this state.
    cdef void send_waves(self) noexcept nogil

    cdef inline double _lead(self, const Point* point) noexcept nogil
    cdef inline void _linearise(self, Point* point, double per_step) noexcept nogil
    cdef inline double _flow_change(self, Py_ssize_t k, Py_ssize_t column) noexcept nogil
