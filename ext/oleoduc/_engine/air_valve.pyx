"""An air valve, and the isothermal pocket of air that it lets in."""

from libc.math cimport fabs, pow, sqrt

from oleoduc._engine.device cimport Outlet
from oleoduc._engine.signals cimport Occurrences, signal

cdef double ATMOSPHERE = 101325, GAS_CONSTANT = 287.05, CRITICAL_RATIO = 0.528282


cdef double nozzle(double upstream, double downstream) noexcept nogil:
    """Isentropic flow of air per unit area, times sqrt(RT). It chokes, and its last 10 Pa are linear."""
    cdef double difference = upstream - downstream
    cdef double ratio = pow(max(1 - max(difference, 10) / upstream, CRITICAL_RATIO), 1.0 / 7)
    return upstream * ratio * (ratio * ratio) ** 2 * sqrt(7 * (1 - ratio * ratio)) * min(difference / 10, 1)


cdef class AirValve(Outlet):
    cdef double vacuum, inflow_area, outflow_area, time_step
    cdef double air, pocket  # air is held as its absolute pressure times its volume
    cdef readonly double peak_pocket
    cdef readonly Occurrences openings, closings  # a closing's value is the liquid flow that it stopped

    def __init__(self, valve, double datum):
        self.vacuum = datum - ATMOSPHERE
        self.inflow_area = valve.inflow_area * sqrt(GAS_CONSTANT * valve.temperature)
        self.outflow_area = valve.outflow_area * sqrt(GAS_CONSTANT * valve.temperature)
        self.openings, self.closings = Occurrences(), Occurrences()

    def pocket_signal(self):
        return signal(self, &self.pocket)

    cdef void prepare(self, double time, double time_step) noexcept nogil:
        self.time_step = time_step

    cdef double air_at(self, double absolute) noexcept nogil:
        if absolute < ATMOSPHERE:
            return self.air + self.time_step * self.inflow_area * nozzle(ATMOSPHERE, absolute)
        if self.air == 0:
            return 0
        return max(self.air - self.time_step * self.outflow_area * nozzle(absolute, ATMOSPHERE), 0)

    cdef double draw(self, double pressure, double* slope) noexcept nogil:
        cdef double absolute = max(pressure - self.vacuum, 100), nudge = 1e-3 + 1e-7 * fabs(absolute - ATMOSPHERE)
        cdef double pocket = self.air_at(absolute) / absolute
        slope[0] = (pocket - self.air_at(absolute + nudge) / (absolute + nudge)) / (nudge * self.time_step)
        return (self.pocket - pocket) / self.time_step

    cdef void accept(self, double time, double time_step, double pressure) noexcept nogil:
        cdef double absolute = max(pressure - self.vacuum, 100), air = self.air_at(absolute)
        if air > 0 and self.air == 0:
            self.openings.add(time, 0)
        elif air == 0 and self.air > 0:
            self.closings.add(time, self.flow)
        self.air, self.pocket = air, air / absolute
        self.peak_pocket = max(self.peak_pocket, self.pocket)
