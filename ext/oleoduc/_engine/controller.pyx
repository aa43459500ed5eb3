"""PID loops that share one actuator, with the most restrictive in command.

Each loop asks for its proportional and derivative action on top of a shared reset term, which follows the command that
was really given. That is integral action while a loop is in command, and leaves nothing to wind up while it is not, or
while the actuator is at a limit of travel or of speed.

A loop acts on the readings at the end of the step that it is in, so no length of step delays it or makes it unstable.
"""

cimport cython
from libc.math cimport INFINITY, NAN, expm1, fabs, isnan

from oleoduc._engine.device cimport items
from oleoduc._engine.signals cimport Signal

# What is in command, besides the loops, which are numbered from 0.
cpdef enum:
    AT_HIGHEST = -1
    AT_LOWEST = -2
    IN_MANUAL = -3

# A change of command is logged once it has lasted this long, in seconds.
cdef double SETTLING = 2
# The derivative is of the reading alone, smoothed over its time divided by this.
cdef double SHARPNESS = 8
# The actuator may miss its position by this share of its move in the step, which is like so much of a step's delay;
# or by this much of its range, which the site's own tolerance would blur. A miss is not carried into the next step.
cdef double MISS_IN_MOVE = 0.01, LEAST_MISS = 1e-9


cdef inline Lag lag_of(double time_step, double time_constant) noexcept nogil:
    if time_constant <= 0:
        return Lag(1, 1)
    cdef double held = -expm1(-time_step / time_constant)
    return Lag(held, 1 - held * time_constant / time_step)


cdef inline double lagged(Lag lag, double output, double before, double after) noexcept nogil:
    """As its input goes from `before` to `after`."""
    return output + lag.held * (before - output) + lag.ramp * (after - before)


@cython.final
cdef class SetPoint:
    def __init__(self, Sensor sensor, double target, double gain):
        """`gain` is the actuator's move per unit of (target - reading)."""
        trials = [(<Signal>each).owner.trial_signal() for each in sensor.signals]
        self.sensor = Sensor(trials, sensor.factor, sensor.offset)
        self.target, self.gain = Setting(target), gain
        self.last = self.trial = Reading(sensor.value, sensor.value)

    cdef inline double action(self, double time, Lag smoothing) noexcept nogil:
        self.sensor.after(time, 0)
        cdef double value = self.sensor.value
        self.trial = Reading(value, lagged(smoothing, self.last.smoothed, self.last.value, value))
        return self.gain * (self.target.at(time) - value - SHARPNESS * (value - self.trial.smoothed))


@cython.final
cdef class Controller:
    def __init__(self, Setting actuator, set_points, control, int in_command, motors):
        """`control` is a network.devices.Control. It rests while it has `motors` and none has power."""
        self.actuator, self.motors, self.set_points = actuator, tuple(motors), tuple(set_points)
        self.motor_items, self.motor_count = items(self.motors), len(motors)
        self.set_point_items, self.set_point_count = items(self.set_points), len(set_points)
        self.lowest, self.highest, self.fastest = control.lowest, control.highest, control.fastest
        self.integral_time, self.derivative_time, self.lag = control.integral_time, control.derivative_time, control.lag
        self.last = self.trial = State(actuator.after, actuator.after, actuator.after, in_command)
        self.logged, self.stiffness, self.handovers = in_command, 1, Occurrences()

    cdef void prepare(self, double time, double time_step) noexcept nogil:
        cdef Py_ssize_t i
        if time_step != self.time_step:
            self.time_step, self.smoothing = time_step, lag_of(time_step, self.derivative_time / SHARPNESS)
            self.resetting, self.moving = lag_of(time_step, self.integral_time), lag_of(time_step, self.lag)
        self.acts = self.motor_count == 0
        for i in range(self.motor_count):
            self.acts |= (<Setting>self.motor_items[i]).after != 0
        self.acts &= not self.actuator.mover
        if self.acts:
            self.actuator.after = lagged(
                self.moving, self.last.position, self.last.command,
                self._limited(self.last.command + self.pace * time_step),
            )
            self.forget()

    cdef void forget(self) noexcept nogil:
        self.low, self.high, self.tried = -INFINITY, INFINITY, NAN

    cdef inline double _limited(self, double command) noexcept nogil:
        cdef double reach = self.fastest * self.time_step
        return min(max(command, self.lowest, self.last.command - reach), self.highest, self.last.command + reach)

    cdef void respond(self, double time) noexcept nogil:
        cdef double action = INFINITY, other
        cdef int i, leading = 0
        for i in range(self.set_point_count):
            other = (<SetPoint>self.set_point_items[i]).action(time, self.smoothing)
            if other < action:
                action, leading = other, i
        if not self.acts:
            return
        # The command is the action on top of the reset term, which itself follows the command within the step.
        cdef double before = self.last.command, reset = lagged(self.resetting, self.last.reset, before, before)
        cdef double command = self._limited(before + (reset + action - before) / (1 - self.resetting.ramp))
        if command == self.lowest and action < -1e-9:
            leading = AT_LOWEST
        elif command == self.highest and action > 1e-9:
            leading = AT_HIGHEST
        reset += self.resetting.ramp * (command - before)
        self.trial = State(command, reset, lagged(self.moving, self.last.position, before, command), leading)

    cdef bint correct(self, double time) noexcept nogil:
        """The secant method, kept within a bracket."""
        if self.actuator.mover:
            return False
        self.respond(time)
        cdef double position = self.actuator.after, miss = self.trial.position - position
        if not self.acts or fabs(miss) <= MISS_IN_MOVE * fabs(position - self.last.position) + LEAST_MISS:
            return False
        if miss > 0:
            self.low = position
        else:
            self.high = position
        cdef bint is_slow = False
        if not isnan(self.tried):
            self.stiffness = max((self.miss - miss) / (position - self.tried), 1)
            is_slow = fabs(miss) > fabs(self.miss) / 2
            if fabs(miss) < LEAST_MISS * self.stiffness:
                return False
        self.tried, self.miss = position, miss
        position += miss / self.stiffness
        if self.high - self.low < INFINITY and (is_slow or not self.low < position < self.high):
            position = (self.low + self.high) / 2
        if position == self.tried:
            return False
        self.actuator.after = position
        return True

    cdef void accept(self, double time) noexcept nogil:
        cdef Py_ssize_t i
        if self.actuator.mover:
            if self.logged != IN_MANUAL:
                self.logged = IN_MANUAL
                self.handovers.add(self.actuator.since, IN_MANUAL)
            return
        for i in range(self.set_point_count):
            (<SetPoint>self.set_point_items[i]).last = (<SetPoint>self.set_point_items[i]).trial
        if not self.acts:
            self.pace = 0
            return
        if self.trial.leading != self.last.leading:
            self.leading_since = time
        self.pace, self.last = (self.trial.command - self.last.command) / self.time_step, self.trial
        if self.last.leading != self.logged and time - self.leading_since >= SETTLING:
            self.logged = self.last.leading
            self.handovers.add(self.leading_since, self.logged)
