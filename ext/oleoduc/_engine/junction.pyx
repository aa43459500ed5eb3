"""A node of the network."""

cimport cython
from libc.math cimport INFINITY, NAN, isnan

from oleoduc._engine.cavity cimport cushion
from oleoduc._engine.device cimport items
from oleoduc._engine.signals cimport signal
from oleoduc._engine.sweep cimport NEAR_VAPOUR


@cython.final
cdef class Junction:
    def __init__(self, double pressure, bint imposed=False, double inflow=0):
        self.pressure, self.high, self.low = pressure, pressure + HEADROOM, pressure
        self.trial = pressure
        self.imposed, self.boundary = imposed, Setting(pressure if imposed else inflow)

    def connect(self, *, vapour_limit, volume, gas, storage, pipe_ends, outlets):
        """`volume` is that of the pipe it stands for, `gas` is as in Nodes, and `storage` is in m3/Pa."""
        self.vapour_limit, self.volume, self.storage = vapour_limit, volume, storage
        if gas > 0 and pipe_ends and not self.imposed:
            self.gas = gas * volume
            self.vapour_limit = min(vapour_limit, self.pressure - 20 * gas)
            self.cavity = self.gas / (self.pressure - self.vapour_limit)
        self.outgrown_time = NAN
        self.pipes, self.ends = tuple([pipe for pipe, _ in pipe_ends]), bytes([end for _, end in pipe_ends])
        self.outlets = tuple(outlets)
        self.pipe_items, self.end_items, self.pipe_count = items(self.pipes), self.ends, len(self.pipes)
        self.outlet_items, self.outlet_count = items(self.outlets), len(self.outlets)

    def pressure_signal(self):
        return signal(self, &self.pressure)

    def trial_signal(self):
        return signal(self, &self.trial)

    def cavity_signal(self):
        return signal(self, &self.cavity)

    def contents(self):
        """The liquid packed in by pressure, from an arbitrary origin, and the cavity's volume."""
        return self.storage * self.pressure, self.cavity

    cdef void prepare_cavity(self, Void* cavity) noexcept nogil:
        cavity.fill = 1 - self.cavity / self.volume
        if cavity.fill < 0.9:
            self.starvation = (0.9 / max(cavity.fill, 1e-6) - 1) ** 2

    cdef void prepare_cushion(self) noexcept nogil:
        cdef double beside = 0, crossing = 0
        cdef Py_ssize_t i
        for i in range(self.pipe_count):
            beside = max(beside, (<Pipe>self.pipe_items[i]).cavity_beside(self.end_items[i]))
            crossing = max(crossing, (<Pipe>self.pipe_items[i]).crossing(self.end_items[i]))
        if beside > 0:
            self.cushion = cushion(self.conductance, self.cavity, beside, crossing)

    cdef double sag(self, double* by_outflow) noexcept nogil:
        """How far the pressure of its air falls under `vapour_limit`, at the trial outflow."""
        by_outflow[0] = 0
        if self.spring.excess <= 0:
            return 0
        cdef double more = self.cavity + self.trial_outflow * self.time_step - self.spring.void
        # A trial may leave the air no room at all, so a squeezed pocket follows the law's tangent.
        cdef double pocket = self.spring.pocket + max(more, 0)
        by_outflow[0] = self.spring.excess * self.spring.pocket * self.time_step / (pocket * pocket)
        return self.spring.excess * more / pocket

    cdef double cavity_error(
        self, double pressure, double slope, double impedance, bint sharp, double* by_pressure, double* by_outflow
    ) noexcept nogil:
        """`slope` is the derivative of the trial outflow by the pressure."""
        cdef double by_partial, by_volume, outflow = self.trial_outflow, resistance = self.cushion * max(-outflow, 0)
        cdef double stiffness
        cdef double error = complement(
            pressure - self.vapour_limit + self.sag(&stiffness) + resistance * outflow,
            impedance * (self.cavity / self.time_step + outflow),
            impedance * self.gas / self.time_step,
            sharp,
            &by_partial,
            &by_volume,
        )
        by_outflow[0] = by_partial * (2 * resistance + stiffness) + by_volume * impedance
        by_pressure[0] = by_partial + by_outflow[0] * slope
        return error

    cdef void accept_cavity(self, double time, double pressure, double impedance) noexcept nogil:
        cdef double cavity = self.cavity + self.trial_outflow * self.time_step
        cdef double stiffness, floor = self.vapour_limit - self.sag(&stiffness)
        cdef double partial = pressure - floor - self.cushion * min(self.trial_outflow, 0) ** 2
        # Newton's method leaves a trace of whichever of the two should be zero.
        self.is_open = partial < (NEAR_VAPOUR if self.gas > 0 else impedance * cavity / self.time_step)
        self.is_open &= cavity > 0
        self.cavity = max(cavity, 0) if self.is_open or self.gas > 0 else 0
        self.pressure = max(pressure, floor)
        if self.cavity > 1.05 * self.volume and self.is_open and isnan(self.outgrown_time):
            self.outgrown_time = time
        if self.is_open and not self.has_air:
            if self.log.peak_volume == 0:
                self.log.opened, self.log.high_before, self.log.high_before_time = time, self.high, self.high_time
                self.high = -INFINITY
            self.log.peak_volume = self.log.peak_extent = max(self.log.peak_volume, self.cavity)
            self.log.closed = INFINITY
        elif not self.is_open and self.log.closed == INFINITY:
            self.log.closed = time
