cimport cython
from cpython.object cimport PyObject

from oleoduc._engine.control cimport Sensor
from oleoduc._engine.device cimport Setting
from oleoduc._engine.signals cimport Occurrences


cdef struct Lag:
    # One step of a first-order lag, exact for an input that changes at a steady rate.
    double held  # the share of the way that it goes to the input at the start of the step
    double ramp  # the share of the input's change in the step that it follows


cdef struct Reading:
    double value, smoothed


cdef struct State:
    double command, reset, position
    int leading


@cython.final
cdef class SetPoint:
    cdef Sensor sensor  # of the site's trial solution
    cdef readonly Setting target
    cdef double gain
    cdef Reading last, trial

    cdef inline double action(self, double time, Lag smoothing) noexcept nogil


@cython.final
cdef class Controller:
    # Its site solves it with the devices that it reads and moves. In each step it calls `prepare`, then `correct`
    # after each trial solution until that is content, and last `accept`.
    cdef Setting actuator
    cdef tuple motors, set_points
    cdef PyObject** motor_items
    cdef PyObject** set_point_items
    cdef Py_ssize_t motor_count, set_point_count
    cdef double lowest, highest, fastest, integral_time, derivative_time, lag
    cdef double time_step  # that the lags are for
    cdef Lag smoothing, resetting, moving
    cdef State last, trial
    cdef double pace  # of its command, in the last step
    cdef bint acts
    # The search for the position at which its readings ask for that same position.
    cdef double low, high, tried, miss
    cdef double stiffness  # the fall in that miss, per unit of position
    cdef double leading_since
    cdef int logged
    cdef readonly Occurrences handovers

    # Puts its actuator at a first guess.
    cdef void prepare(self, double time, double time_step) noexcept nogil
    # Works out where the trial readings would take it.
    cdef void respond(self, double time) noexcept nogil
    # The same. Returns whether it has moved its actuator, so that the site must be solved again.
    cdef bint correct(self, double time) noexcept nogil
    # Another has moved, so what its own trials showed no longer holds.
    cdef void forget(self) noexcept nogil
    cdef void accept(self, double time) noexcept nogil

    cdef inline double _limited(self, double command) noexcept nogil
