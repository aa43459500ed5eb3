"""Sensors and scheduled events."""

from libc.math cimport INFINITY, fabs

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
        """Each of `moves` holds a setting, and then the fields of a Move."""
        moves = sorted(moves, key=lambda move: move[1])
        self.settings = tuple([move[0] for move in moves])
        self.setting_items, self.sets = items(self.settings), bool(moves)
        self.moves = np.array([move[1:] for move in moves], float).reshape(-1, sizeof(Move) // sizeof(double))
        self.next_time, self.repeats = moves[0][1] if moves else INFINITY, Occurrences()

    cdef void before(self, double time, double time_step) noexcept nogil:
        """A move first shows in the step after its time, whatever the rounding."""
        cdef Py_ssize_t i
        while self.origin + self.next_time < time - 1e-6 * time_step:
            i = self.next_move
            self.begin(<Setting>self.setting_items[i], <const Move*>&self.moves[i, 0], self.origin + self.next_time)
            self.next_move = i + 1
            self.next_time = self.moves[i + 1, 0] if i + 1 < self.moves.shape[0] else INFINITY

    cdef void begin(self, Setting setting, const Move* move, double time) noexcept nogil:
        """A later event takes over from an earlier one, unless it would only get to the same place later."""
        cdef double over = move.pace * fabs(move.to - setting.at(time)) if move.pace else move.over
        cdef double arrival = time + (over if move.pace else move.lasts)
        if move.is_first:
            if move.goal == setting.goal and time < setting.arrival < arrival:
                self.repeats.add(time, move.event)
                return
            setting.mover, setting.goal, setting.arrival = <Py_ssize_t>move.event, move.goal, arrival
        if setting.mover == move.event:
            setting.move(time, move.to, over)
