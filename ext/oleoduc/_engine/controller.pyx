"""PID loops that share one actuator, with the most restrictive in command.

Each loop asks for its proportional and derivative action on top of a shared reset term, which follows the command that
was really given. That is integral action while a loop is in command, and leaves nothing to wind up while it is not, or
while the actuator is at a limit of travel or of speed.
"""

cimport cython
from cpython.object cimport PyObject
from libc.math cimport INFINITY, expm1

from oleoduc._engine.control cimport Control, Sensor
from oleoduc._engine.device cimport Setting, items
from oleoduc._engine.signals cimport Occurrences

# What is in command, besides the loops, which are numbered from 0.
cpdef enum:
    AT_HIGHEST = -1
    AT_LOWEST = -2
    IN_MANUAL = -3

# A change of command is logged once it has lasted this long, in seconds.
cdef double SETTLING = 2


cdef struct Shares:
    # Of the way to its input that each lag goes in one step of this length.
    double time_step
    double smoothing, reset, actuator
    double derivative  # the derivative action, over the reading's lead on its smoothed value


@cython.final
cdef class SetPoint:
    cdef Sensor sensor
    cdef readonly Setting target
    cdef double gain, smoothed

    def __init__(self, Sensor sensor, double target, double gain):
        """`gain` is the actuator's move per unit of (target - reading)."""
        self.sensor, self.target, self.gain, self.smoothed = sensor, Setting(target), gain, sensor.value

    cdef inline double action(self, double time, const Shares* shares) noexcept nogil:
        cdef double reading = self.sensor.value, ahead = reading - self.smoothed
        self.smoothed += ahead * shares.smoothing
        return self.gain * (self.target.at(time) - reading - ahead * shares.derivative)


cdef class Controller(Control):
    cdef Setting actuator
    cdef tuple motors
    cdef PyObject** motor_items
    cdef Py_ssize_t motor_count
    cdef SetPoint first, second, third
    cdef double lowest, highest, fastest, integral_time, derivative_time, lag, command, reset, leading_since
    cdef Shares shares
    cdef int logged, leading
    cdef readonly Occurrences handovers

    def __init__(self, Setting actuator, set_points, control, int in_command, motors):
        """`control` is a network.devices.Control. It rests while it has `motors` and none has power."""
        self.actuator, self.motors = actuator, tuple(motors)
        self.motor_items, self.motor_count = items(self.motors), len(motors)
        self.first, self.second, self.third = [*set_points, None, None][:3]
        self.lowest, self.highest, self.fastest = control.lowest, control.highest, control.fastest
        self.integral_time, self.derivative_time, self.lag = control.integral_time, control.derivative_time, control.lag
        self.command = self.reset = actuator.after
        self.logged = self.leading = in_command
        self.handovers = Occurrences()

    cdef void take_step(self, double time_step) noexcept nogil:
        # The derivative is of the reading alone, smoothed over an eighth of its time.
        cdef double smoothing_time = self.derivative_time / 8 + time_step
        self.shares.time_step, self.shares.smoothing = time_step, time_step / smoothing_time
        self.shares.derivative = self.derivative_time / smoothing_time
        self.shares.reset, self.shares.actuator = min(time_step / self.integral_time, 1), -expm1(-time_step / self.lag)

    cdef void after(self, double time, double time_step) noexcept nogil:
        if self.actuator.mover:
            if self.logged != IN_MANUAL:
                self.logged = IN_MANUAL
                self.handovers.add(self.actuator.since, IN_MANUAL)
            return
        if time_step != self.shares.time_step:
            self.take_step(time_step)
        cdef double action = self.first.action(time, &self.shares), other
        cdef int leading = 0
        other = INFINITY if self.second is None else self.second.action(time, &self.shares)
        if other < action:
            action, leading = other, 1
        other = INFINITY if self.third is None else self.third.action(time, &self.shares)
        if other < action:
            action, leading = other, 2

        cdef bint resting = self.motor_count > 0
        cdef Py_ssize_t i
        for i in range(self.motor_count):
            resting &= (<Setting>self.motor_items[i]).after == 0
        if resting:
            return

        cdef double wanted = self.reset + action, reach = self.fastest * time_step
        self.command = min(max(wanted, self.lowest, self.command - reach), self.highest, self.command + reach)
        if self.command == self.lowest and action < -1e-9:
            leading = AT_LOWEST
        elif self.command == self.highest and action > 1e-9:
            leading = AT_HIGHEST
        self.reset += (self.command - self.reset) * self.shares.reset
        self.actuator.after += (self.command - self.actuator.after) * self.shares.actuator

        if leading != self.leading:
            self.leading, self.leading_since = leading, time
        if leading != self.logged and time - self.leading_since >= SETTLING:
            self.logged = leading
            self.handovers.add(self.leading_since, leading)
