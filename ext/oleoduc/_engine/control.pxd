from cpython.object cimport PyObject

from oleoduc._engine.device cimport Setting
from oleoduc._engine.signals cimport Occurrences


cdef class Control:
    # Acts on settings between steps. It sees a step's solution only once every site has it.
    cdef readonly bint sets, measures  # in `before` and in `measure`. The others are not asked.
    cdef void before(self, double time, double time_step) noexcept nogil
    cdef void measure(self, double time) noexcept nogil  # of the solution, before it is recorded
    cdef void after(self, double time, double time_step) noexcept nogil


cdef class Sensor(Control):
    # A reading as of the last step. It must come before its readers among the controls.
    cdef readonly double value
    cdef double factor, offset
    cdef tuple signals
    cdef const double* first  # most read only one
    cdef PyObject** signal_items
    cdef Py_ssize_t signal_count


cdef struct Move:
    # One ramp of a setting. An event with a table has several. All are doubles, to lie in one array.
    double time, to, over
    double pace  # if not 0, it takes this long for each unit that it has to travel, in place of `over`
    double event, is_first  # the event's number from 1, and whether this is its first move
    double goal, lasts  # of the whole event: as in Setting, and the time that it takes to get there


cdef class Schedule(Control):
    # Moves of settings, at times counted from `origin`.
    cdef readonly double origin
    cdef readonly Occurrences repeats  # the events, by number, that were ignored as their setting was on its way
    cdef tuple settings
    cdef PyObject** setting_items
    cdef const double[:, ::1] moves
    cdef Py_ssize_t next_move
    cdef double next_time  # of that move, from `origin`

    cdef void begin(self, Setting setting, const Move* move, double time) noexcept nogil
