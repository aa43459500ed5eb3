from cpython.object cimport PyObject

from oleoduc._engine.device cimport Setting


cdef class Control:
    # Acts on settings between steps. It sees a step's solution only once every site has it.
    cdef readonly bint measures  # so few do that the others are not asked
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


cdef class Schedule(Control):
    # Moves of settings, at times counted from `origin`.
    cdef readonly double origin
    cdef tuple settings
    cdef PyObject** setting_items
    cdef const double[:, ::1] moves
    cdef Py_ssize_t next_move
    cdef double next_time  # of that move, from `origin`
