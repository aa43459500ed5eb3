"""Gas vessels and surge tanks: a store whose pressure follows what it holds, behind unequal losses."""

from libc.math cimport INFINITY, NAN, fabs, isnan, pow

from oleoduc._engine.device cimport Outlet
from oleoduc._engine.signals cimport signal

cdef double GRAVITY = 9.80665


cdef class Store(Outlet):
    cdef double inflow_resistance, outflow_resistance, most_flow, implicitness, time_step
    cdef readonly double held  # liquid
    cdef readonly double least_held, least_time, most_held, most_time, empty_time

    def __init__(self, device, double held, bint stiff):
        """A `stiff` store settles within a few steps, where the trapezoidal rule would ring."""
        self.inflow_resistance, self.outflow_resistance = device.inflow_resistance, device.outflow_resistance
        self.held = self.least_held = self.most_held = held
        self.most_flow, self.empty_time, self.implicitness = INFINITY, NAN, 1 if stiff else 0.5

    def held_signal(self):
        return signal(self, &self.held)

    # The piezometric pressure inside when it holds this much: infinite if it cannot.
    cdef double inside(self, double held, double* slope) noexcept nogil:
        pass

    cdef void prepare(self, double time, double time_step) noexcept nogil:
        self.time_step = time_step

    cdef double draw(self, double pressure, double* slope) noexcept nogil:
        cdef double low = -self.held / self.time_step, high = self.most_flow
        cdef double flow = min(max(self.flow, low), high), change
        slope[0] = 0
        if self.excess(low, pressure, &change) >= 0:
            return low
        if high < INFINITY and self.excess(high, pressure, &change) <= 0:
            return high
        for _ in range(200):  # Newton's method, kept within a bracket
            change = self.excess(flow, pressure, slope)
            if change > 0:
                high = flow
            else:
                low = flow
            if fabs(change) < 1e-8 + 1e-15 * fabs(pressure):
                break
            flow -= change / slope[0]
            if not low < flow < high:
                flow = (low + high) / 2 if high < INFINITY else low
        slope[0] = 1 / slope[0]
        return flow - change * slope[0]

    cdef double excess(self, double flow, double pressure, double* slope) noexcept nogil:
        """By how much the pressure that would drive `flow` in exceeds `pressure`."""
        cdef double resistance = fabs(flow) * (self.inflow_resistance if flow > 0 else self.outflow_resistance)
        cdef double lead = self.time_step * (1 if self.is_long else self.implicitness)
        cdef double inside = self.inside(self.held + lead * flow, slope)
        slope[0] = slope[0] * lead + 2 * resistance
        return inside + resistance * flow - pressure

    cdef void accept(self, double time, double time_step, double pressure) noexcept nogil:
        self.held += self.flow * time_step
        if self.held <= 1e-12 * self.most_held:
            self.held = 0
            if isnan(self.empty_time):
                self.empty_time = time
        if self.held < self.least_held:
            self.least_held, self.least_time = self.held, time
        if self.held > self.most_held:
            self.most_held, self.most_time = self.held, time


cdef class Vessel(Store):
    cdef double volume, steady_gas, steady_absolute, polytropic, vacuum

    def __init__(self, vessel, double datum, double gas, double absolute, bint stiff):
        """Its `gas` starts with that volume, at the pressure `absolute`."""
        super().__init__(vessel, vessel.volume - gas, stiff)
        self.volume, self.steady_gas, self.polytropic = vessel.volume, gas, vessel.polytropic
        self.vacuum, self.steady_absolute = datum - vessel.atmosphere, absolute

    cdef double inside(self, double held, double* slope) noexcept nogil:
        cdef double gas = self.volume - held
        cdef double absolute = INFINITY
        if gas > 0:
            absolute = self.steady_absolute * pow(self.steady_gas / gas, self.polytropic)
        slope[0] = self.polytropic * absolute / gas
        return self.vacuum + absolute


cdef class SurgeTank(Store):
    cdef double bottom, stiffness, capacity
    cdef readonly double spilled, overflow_time
    # The extremes of the pressure at its foot, if that also had to accelerate the liquid in it.
    cdef readonly double inertial_high, inertial_low
    cdef double inertance, last_flow  # the first is for each m3 that it holds

    def __init__(self, tank, double weight, double bottom, double level, bint stiff):
        """`bottom` is the pressure at which it is empty."""
        super().__init__(tank, tank.area * (level - tank.bottom), stiff)
        self.bottom, self.stiffness = bottom, weight / tank.area
        self.capacity = INFINITY if isnan(tank.top) else tank.area * (tank.top - tank.bottom)
        self.most_flow = 0 if tank.one_way else INFINITY
        self.overflow_time, self.inertial_high, self.inertial_low = NAN, -INFINITY, INFINITY
        self.inertance = weight / (GRAVITY * tank.area**2)

    cdef double inside(self, double held, double* slope) noexcept nogil:
        # What passes the rim spreads a thousand times wider, and is lost at the end of the step.
        slope[0] = self.stiffness * (1e-3 if held > self.capacity else 1)
        return self.bottom + self.stiffness * (min(held, self.capacity) + 1e-3 * max(held - self.capacity, 0))

    cdef void accept(self, double time, double time_step, double pressure) noexcept nogil:
        cdef double over = self.held + self.flow * time_step - self.capacity
        cdef double at_foot = pressure + self.inertance * self.held * (self.flow - self.last_flow) / time_step
        self.inertial_high, self.inertial_low = max(self.inertial_high, at_foot), min(self.inertial_low, at_foot)
        self.last_flow = self.flow
        if over > 0:
            self.held -= over
            self.spilled += over
            if isnan(self.overflow_time):
                self.overflow_time = time - min(over / max(self.flow, 1e-30), time_step)
        Store.accept(self, time, time_step, pressure)
