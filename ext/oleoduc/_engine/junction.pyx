"""A node of the network."""

cimport cython
from libc.math cimport INFINITY, NAN, isnan

from oleoduc._engine.cavity cimport Side, Void, cushion
from oleoduc._engine.device cimport Outlet, items
from oleoduc._engine.pipe cimport Pipe
from oleoduc._engine.signals cimport signal
from oleoduc._engine.sweep cimport HEADROOM, NEAR_VAPOUR


cdef inline void settle(Outlet outlet, double time, double time_step, double pressure) noexcept nogil:
    outlet.flow = outlet.trial_flow
    outlet.peak_flow = max(outlet.peak_flow, outlet.flow)
    outlet.volume += outlet.flow * time_step
    outlet.accept(time, time_step, pressure)


@cython.final
cdef class Junction:
    def __init__(self, double pressure, bint imposed=False, double inflow=0):
        self.pressure, self.high, self.low = pressure, pressure + HEADROOM, pressure
        self.imposed, self.boundary = imposed, Setting(pressure if imposed else inflow)

    def connect(self, *, floor, volume, gas, storage, pipe_ends, outlets):
        """`volume` is that of the pipe it stands for, `gas` is as in Nodes, and `storage` is in m3/Pa."""
        self.floor, self.volume, self.storage = floor, volume, storage
        if gas > 0 and pipe_ends and not self.imposed:
            self.gas = gas * volume
            self.floor = min(floor, self.pressure - 20 * gas)
            self.cavity = self.gas / (self.pressure - self.floor)
        self.outgrown_time = NAN
        self.pipes, self.ends = tuple([pipe for pipe, _ in pipe_ends]), bytes([end for _, end in pipe_ends])
        self.outlets = tuple(outlets)
        self.pipe_items, self.end_items, self.pipe_count = items(self.pipes), self.ends, len(self.pipes)
        self.outlet_items, self.outlet_count = items(self.outlets), len(self.outlets)

    def pressure_signal(self):
        return signal(self, &self.pressure)

    def cavity_signal(self):
        return signal(self, &self.cavity)

    def contents(self):
        """The liquid packed in by pressure, from an arbitrary origin, and the cavity's volume."""
        return self.storage * self.pressure, self.cavity

    cdef void prepare(self, Py_ssize_t step, double time_step) noexcept nogil:
        cdef Void cavity = Void(self.floor, 1 - self.cavity / self.volume, self.filling)
        cdef Side side
        cdef double beside = 0, crossing = 0
        cdef Py_ssize_t i
        self.time_step, self.boundary_value = time_step, self.boundary.at(step * time_step)
        self.starvation = max(0.9 / max(cavity.fill, 1e-6) - 1, 0) ** 2
        # What the pipes and its own storage deliver: source - conductance * (pressure - the last pressure).
        self.conductance, self.source = self.storage / time_step, 0 if self.imposed else self.boundary_value
        for i in range(self.pipe_count):
            side = (<Pipe>self.pipe_items[i]).offer(self.end_items[i], &cavity)
            self.conductance += side.conductance
            self.source += side.conductance * (side.source - self.pressure)
            if self.is_open:
                beside = max(beside, (<Pipe>self.pipe_items[i]).cavity_beside(self.end_items[i]))
                crossing = max(crossing, (<Pipe>self.pipe_items[i]).crossing(self.end_items[i]))
        self.cushion = cushion(self.conductance, self.cavity, beside, crossing) if beside > 0 else 0
        for i in range(self.outlet_count):
            (<Outlet>self.outlet_items[i]).prepare(step * time_step, time_step)

    cdef double imbalance(
        self, double pressure, double link_outflow, double impedance, bint sharp,
        double* by_pressure, double* by_outflow
    ) noexcept nogil:
        cdef double slope = self.conductance, drawn, outlet_slope, by_partial, by_volume
        cdef double outflow = link_outflow + self.conductance * (pressure - self.pressure) - self.source
        cdef Py_ssize_t i
        for i in range(self.outlet_count):
            drawn = (<Outlet>self.outlet_items[i]).draw(pressure, &outlet_slope)
            (<Outlet>self.outlet_items[i]).trial_flow = drawn
            outflow += drawn
            slope += outlet_slope
        self.trial_outflow = outflow
        if self.imposed:
            by_pressure[0], by_outflow[0] = 1, 0
            return pressure - self.boundary_value
        if self.floor == -INFINITY:
            by_pressure[0], by_outflow[0] = impedance * slope, impedance
            return impedance * outflow
        cdef double resistance = self.cushion * max(-outflow, 0)
        cdef double error = complement(
            pressure - self.floor + resistance * outflow,
            impedance * (self.cavity / self.time_step + outflow),
            impedance * self.gas / self.time_step,
            sharp,
            &by_partial,
            &by_volume,
        )
        by_outflow[0] = 2 * by_partial * resistance + by_volume * impedance
        by_pressure[0] = by_partial + by_outflow[0] * slope
        return error

    cdef void accept(self, Py_ssize_t step, double pressure, double impedance) noexcept nogil:
        cdef double time = step * self.time_step, cavity = self.cavity + self.trial_outflow * self.time_step
        cdef double partial = pressure - self.floor - self.cushion * min(self.trial_outflow, 0) ** 2
        cdef Py_ssize_t i
        self.supplied += (self.trial_outflow if self.imposed else self.boundary_value) * self.time_step
        if self.imposed:
            self.pressure = pressure
        else:
            # Newton's method leaves a trace of whichever of the two should be zero.
            self.is_open = partial < (NEAR_VAPOUR if self.gas > 0 else impedance * cavity / self.time_step)
            self.is_open &= cavity > 0
            self.cavity = max(cavity, 0) if self.is_open or self.gas > 0 else 0
            self.filling = -self.trial_outflow
            self.pressure = max(pressure, self.floor)

        if self.is_open:
            if self.log.peak_volume == 0:
                self.log.opened, self.log.high_before, self.log.high_before_time = time, self.high, self.high_time
                self.high = -INFINITY
            self.log.peak_volume = self.log.peak_extent = max(self.log.peak_volume, self.cavity)
            self.log.closed = INFINITY
            if self.cavity > 1.05 * self.volume and isnan(self.outgrown_time):
                self.outgrown_time = time
        elif self.log.closed == INFINITY:
            self.log.closed = time
        if self.pressure > self.high:
            self.high, self.high_time = self.pressure + HEADROOM, time
        if self.pressure < self.low:
            self.low, self.low_time = self.pressure, time
        for i in range(self.pipe_count):
            (<Pipe>self.pipe_items[i]).accept(self.end_items[i], step, self.pressure, self.cavity, self.is_open)
        for i in range(self.outlet_count):
            settle(<Outlet>self.outlet_items[i], time, self.time_step, pressure)
