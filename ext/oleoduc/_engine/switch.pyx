"""Switches, and the conditions that they vote on."""

cimport cython
from cpython.object cimport PyObject
from libc.math cimport INFINITY, NAN, expm1, isnan

from oleoduc._engine.control cimport Schedule, Sensor
from oleoduc._engine.device cimport items
from oleoduc._engine.signals cimport Occurrences


cdef class Rate(Sensor):
    """The rate of change of another sensor, through a first-order lag. That is exact for any step on a ramp."""

    cdef Sensor sensor
    cdef double lag, last

    def __init__(self, Sensor sensor, double lag):
        self.sensor, self.lag, self.last = sensor, lag, sensor.value

    cdef void after(self, double time, double time_step) noexcept nogil:
        self.value -= ((self.sensor.value - self.last) / time_step - self.value) * expm1(-time_step / self.lag)
        self.last = self.sensor.value


@cython.final
cdef class Condition:
    cdef Sensor sensor
    cdef double threshold, sense, last_excess
    cdef double crossed  # when the sensor last went past the threshold, or NaN if it is back
    cdef readonly double most_excess

    def __init__(self, Sensor sensor, double threshold, double sense):
        self.sensor, self.threshold, self.sense = sensor, threshold, sense
        self.crossed, self.most_excess = NAN, -INFINITY

    cdef inline bint holds(self, double time, double time_step) noexcept nogil:
        cdef double excess = self.sense * (self.sensor.value - self.threshold)
        if excess <= 0:
            self.crossed = NAN
        elif isnan(self.crossed):
            self.crossed = time - time_step * excess / (excess - self.last_excess)
        self.last_excess, self.most_excess = excess, max(self.most_excess, excess)
        return excess > 0


@cython.final
cdef class Switch(Schedule):
    """A schedule that starts once enough of its conditions have held for a time."""

    cdef tuple conditions
    cdef PyObject** condition_items
    cdef Py_ssize_t condition_count, votes
    cdef double delay, signal_delay, rearm_after, clear_since
    cdef readonly bint armed
    cdef readonly double crossed  # since when the vote has been carried, while it is armed; else NaN
    cdef readonly Occurrences firings  # each value has a bit for each condition that held

    def __init__(self, moves, conditions, Py_ssize_t votes, double delay, double signal_delay, double rearm_after):
        """With an infinite `rearm_after`, it fires once."""
        super().__init__(moves)
        self.conditions, self.votes = tuple(conditions), votes
        self.condition_items, self.condition_count = items(self.conditions), len(conditions)
        self.delay, self.signal_delay, self.rearm_after = delay, signal_delay, rearm_after
        self.origin, self.crossed, self.armed, self.firings = INFINITY, NAN, True, Occurrences()
        self.after(0, 0)

    @property
    def is_rearming(self):
        return not self.armed and self.rearm_after < INFINITY and self.clear_since < INFINITY

    cdef void after(self, double time, double time_step) noexcept nogil:
        cdef Py_ssize_t i, count = 0
        cdef long long held = 0
        for i in range(self.condition_count):
            if (<Condition>self.condition_items[i]).holds(time, time_step):
                count, held = count + 1, held | (<long long>1 << i)
        if count < self.votes:
            self.crossed, self.clear_since = NAN, min(self.clear_since, time)
            # Not before every move of its last firing has begun, or those would be lost.
            if time >= self.clear_since + self.rearm_after and self.next_time == INFINITY:
                self.armed = True
            return
        self.clear_since = INFINITY
        if not self.armed:
            return
        if isnan(self.crossed):
            self.crossed = self.carried_since()
        if time >= self.crossed + self.delay:
            self.firings.add(self.crossed + self.delay, <double>held)
            self.origin, self.next_move = self.crossed + self.delay + self.signal_delay, 0
            self.next_time = self.moves[0, 0] if self.moves.shape[0] else INFINITY
            self.armed, self.crossed = False, NAN

    cdef double carried_since(self) noexcept nogil:
        """The earliest crossing by which enough conditions had crossed."""
        cdef double crossed, earliest = INFINITY
        cdef Py_ssize_t i, j, count
        for i in range(self.condition_count):
            crossed, count = (<Condition>self.condition_items[i]).crossed, 0
            for j in range(self.condition_count):
                count += (<Condition>self.condition_items[j]).crossed <= crossed
            if count >= self.votes:
                earliest = min(earliest, crossed)
        return earliest
