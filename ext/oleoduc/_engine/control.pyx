"""Sensors and scheduled events."""

from libc.math cimport INFINITY

import numpy as np

from oleoduc._engine.device cimport items
from oleoduc._engine.signals cimport Signal, signal

cdef double NOTHING = 0


cdef class Control:
    cdef void before(self, double time, double time_step) noexcept nogil:
        pass

    cdef void measure(self, double time) noexcept nogil:
        pass

    cdef void after(self, double time, double time_step) noexcept nogil:
        pass


cdef class Sensor(Control):
    def __init__(self, signals, double factor, double offset):
        """It reads `factor` times the sum of `signals`, plus `offset`."""
        self.signals, self.factor, self.offset = tuple(signals), factor, offset
        self.signal_items, self.signal_count = items(self.signals), len(signals)
        self.first = (<Signal>self.signals[0]).value if self.signals else &NOTHING
        self.after(0, 0)

    def value_signal(self):
        return signal(self, &self.value)

    cdef void after(self, double time, double time_step) noexcept nogil:
        cdef double total = self.first[0]
        cdef Py_ssize_t i
        for i in range(1, self.signal_count):
            total += (<Signal>self.signal_items[i]).value[0]
        self.value = self.factor * total + self.offset


cdef class Schedule(Control):
    def __init__(self, moves):
        """`moves` holds (setting, time, to, over, the event's number from 1, whether it is that event's first)."""
        moves = sorted(moves, key=lambda move: move[1])
        self.settings = tuple([move[0] for move in moves])
        self.setting_items = items(self.settings)
        self.moves = np.array([move[1:] for move in moves], float).reshape(-1, 5)
        self.next_time = moves[0][1] if moves else INFINITY

    cdef void before(self, double time, double time_step) noexcept nogil:
        """A move first shows in the step after its time, whatever the rounding. A later event ends a table."""
        cdef Py_ssize_t i
        while self.origin + self.next_time < time - 1e-6 * time_step:
            i = self.next_move
            if self.moves[i, 4] or (<Setting>self.setting_items[i]).mover == self.moves[i, 3]:
                (<Setting>self.setting_items[i]).mover = <Py_ssize_t>self.moves[i, 3]
                (<Setting>self.setting_items[i]).move(self.origin + self.next_time, self.moves[i, 1], self.moves[i, 2])
            self.next_move = i + 1
            self.next_time = self.moves[i + 1, 0] if i + 1 < self.moves.shape[0] else INFINITY
