"""An in-line valve."""

from libc.math cimport fabs

from oleoduc._engine.curve cimport Curve
from oleoduc._engine.device cimport Link, Setting
from oleoduc._engine.signals cimport signal


cdef class Valve(Link):
    cdef readonly Setting opening
    cdef Curve characteristic
    cdef double capacity, resistance, position

    def __init__(self, valve, double flow):
        self.flow = flow
        self.capacity = valve.capacity
        if valve.choke is not None:
            self.recovery, self.vena_contracta = valve.choke
        self.characteristic = Curve(valve.characteristic)
        self.opening, self.position = Setting(valve.setting), valve.setting
        self.take_position()

    def opening_signal(self):
        return signal(self, &self.position)

    cdef void prepare(self, double time, double time_step) noexcept nogil:
        self.follow(time)

    cdef void follow(self, double time) noexcept nogil:
        cdef double position = self.opening.at(time)
        if position != self.position:
            self.position = position
            self.take_position()

    cdef inline void take_position(self) noexcept nogil:
        cdef double slope, share = self.characteristic.at(self.position, &slope)
        self.shut = share < 1e-10
        if not self.shut:
            self.resistance = 1 / (self.capacity * share) ** 2

    cdef double drop(self, double flow, double* slope) noexcept nogil:
        slope[0] = 2 * self.resistance * fabs(flow)
        return self.resistance * flow * fabs(flow)
