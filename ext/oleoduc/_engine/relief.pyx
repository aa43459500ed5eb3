"""Relief valves of each kind, rupture discs, and the tanks that they fill."""

from libc.math cimport INFINITY, NAN, fabs, isnan, pow, sqrt

from oleoduc._engine.control cimport Sensor
from oleoduc._engine.device cimport Link, Outlet, Setting
from oleoduc._engine.junction cimport settle
from oleoduc._engine.signals cimport Occurrences, signal

# A lift is counted once it passes this, so that a ripple at the set pressure is not taken for chatter.
cdef double COUNTED_LIFT = 0.01
# It chatters once its lift has risen and fallen by this much, so many times in a row, each within this many seconds.
cdef double CHATTER_LIFT = 0.2, CHATTER_CYCLES = 10, CHATTER_PERIOD = 0.5


cdef class Tank:
    cdef double volume
    cdef readonly double contents, overflow_time

    def __init__(self, double volume):
        self.volume, self.overflow_time = volume, NAN

    def contents_signal(self):
        return signal(self, &self.contents)


cdef class Relief(Outlet):
    """A spring valve. Its pressures are gauge."""

    cdef Tank tank
    cdef double datum, capacity, set_pressure, blowdown, band, back_pressure, opening_time, closing_time
    cdef double recovery, vena_contracta  # as in a Link
    cdef double lift, trial_lift, least_lift, most_lift, left_seat, left_seat_pressure
    cdef bint counted
    cdef bint pops, popped  # it opens fully from its set pressure, and stays open down to its reseating pressure
    cdef double committed_until  # its disc's momentum keeps a pop, or a closing, going for its opening time
    cdef bint is_committed, is_closing
    cdef double furthest_lift, cycle_time, longest_cycle, cycles  # since the lift last turned; and of its last cycles
    cdef readonly Setting forced  # its lift, once an event has moved it
    # `trailing` follows the pressure, but rises no faster than allowed. The valve lifts from there, which is `lead` under
    # its setting.
    cdef double rate_of_rise, trailing, trial_trailing, lead
    cdef double shift  # of its setting, by a back-pressure that it is not balanced against
    cdef double by_back_pressure, by_shift  # of the flow, at the last trial
    # Kept at every step, so that thinned time series lose none of them.
    cdef readonly double peak_lift, peak_pressure, peak_time, lift_time, chatter_time
    cdef readonly bint has_lifted_itself  # and not only as an event forced it
    cdef readonly Occurrences lifts, reseats  # their values are pressures

    def __init__(self, relief, Tank tank, double datum, double pressure):
        """`datum` is rho g z at the valve."""
        cdef double slope
        self.tank, self.datum = tank, datum
        self.capacity = relief.capacity
        self.set_pressure = relief.set_pressure
        self.blowdown = relief.set_pressure - relief.reseat_pressure
        self.band = relief.full_lift_pressure - relief.set_pressure
        self.back_pressure = relief.back_pressure
        if relief.choke is not None:
            self.recovery, self.vena_contracta = relief.choke
        self.opening_time = relief.opening_time
        self.closing_time = relief.closing_time
        self.pops, self.longest_cycle = relief.pops, CHATTER_PERIOD if relief.sense is None else INFINITY
        self.peak_pressure, self.lift_time, self.chatter_time = -INFINITY, NAN, NAN
        self.committed_until = -INFINITY
        self.lifts, self.reseats = Occurrences(), Occurrences()
        self.most_lift = relief.flows_in_steady_state
        self.forced, self.rate_of_rise, self.trial_trailing = Setting(0), relief.rate_of_rise, INFINITY
        self.flow = self.draw(pressure, &slope)
        self.accept(0, 0, pressure)

    cdef double sensed(self, double pressure, double* slope) noexcept nogil:
        slope[0] = 1
        return pressure - self.datum

    # The lift that a rising pressure gives, before it is limited to its travel.
    cdef double rising(self, double gauge, double* slope) noexcept nogil:
        slope[0] = 1 / self.band
        return (gauge - self.set_pressure) / self.band

    cdef void prepare(self, double time, double time_step) noexcept nogil:
        self.most_lift = min(self.lift + time_step / self.opening_time, 1) if self.opening_time > 0 else 1
        self.least_lift = max(self.lift - time_step / self.closing_time, 0) if self.closing_time > 0 else 0
        if self.forced.mover:
            self.least_lift = self.most_lift = self.forced.at(time)
        self.is_committed = time - (1 - 1e-6) * time_step < self.committed_until
        self.trial_trailing = self.trailing + self.rate_of_rise * time_step
        self.lead = max(self.set_pressure - self.trial_trailing, 0)

    cdef double draw(self, double pressure, double* slope) noexcept nogil:
        cdef double rate, by_pressure, sensed = self.sensed(pressure, &by_pressure) + self.lead - self.shift
        self.by_back_pressure = self.by_shift = 0
        if self.lift <= 0 and sensed < self.set_pressure and self.least_lift <= 0 and not self.popped:
            self.trial_lift = slope[0] = 0
            return 0
        # The disc stays where it is between the rising line and the falling one, which lies lower by the blowdown.
        cdef double wanted = self.rising(sensed, &rate)
        if self.popped or self.is_committed:
            wanted, rate = self.popped, 0
        elif wanted < self.lift and not self.pops:
            wanted = self.rising(sensed + self.blowdown, &rate)
            if wanted > self.lift:
                wanted, rate = self.lift, 0
        self.trial_lift = min(max(wanted, self.least_lift), self.most_lift)
        cdef double over = pressure - self.datum - self.back_pressure, by_inlet = 1
        cdef bint choked = self.recovery and self.recovery * (pressure - self.vena_contracta) < over
        if choked:
            over, by_inlet = self.recovery * (pressure - self.vena_contracta), self.recovery
        if self.trial_lift == 0 or over <= 0:
            slope[0] = 0
            return 0
        # The last pascal is linear, as the root's slope is infinite at nothing.
        cdef double root = over / sqrt(max(over, 1))
        cdef double by_over = self.trial_lift * (0.5 / root if over > 1 else 1)
        rate *= self.trial_lift == wanted and not self.forced.mover
        self.by_back_pressure, self.by_shift = -self.capacity * by_over * (not choked), -self.capacity * rate * root
        slope[0] = self.capacity * (rate * by_pressure * root + by_inlet * by_over)
        return self.capacity * self.trial_lift * root

    cdef void accept(self, double time, double time_step, double pressure) noexcept nogil:
        cdef double slope, sensed = self.sensed(pressure, &slope)
        if self.lift == 0:
            self.left_seat, self.left_seat_pressure = time, sensed
        self.lift, self.trailing = self.trial_lift, min(self.trial_trailing, sensed)
        if not self.forced.mover:
            self.forced.after = self.lift
            self.has_lifted_itself |= self.lift > 0
            self.count_cycles(time)
        if self.pops and time + 1e-6 * time_step >= self.committed_until:
            if self.popped != (sensed - self.shift >= self.set_pressure - self.blowdown * self.popped):
                self.popped, self.committed_until = not self.popped, time + self.opening_time
        if self.lift > 0 and isnan(self.lift_time):
            self.lift_time = time
        if not self.counted and self.lift > (COUNTED_LIFT if self.lifts.count else 0):
            self.counted = True
            self.lifts.add(self.left_seat, self.left_seat_pressure)
        elif self.counted and self.lift == 0:
            self.counted = False
            self.reseats.add(time, sensed)
        self.peak_lift = max(self.peak_lift, self.lift)
        if sensed - self.shift > self.peak_pressure:
            self.peak_pressure, self.peak_time = sensed - self.shift, time
        self.tank.contents += self.flow * time_step
        if self.tank.contents > self.tank.volume and isnan(self.tank.overflow_time):
            self.tank.overflow_time = time - (self.tank.contents - self.tank.volume) / self.flow

    cdef inline void count_cycles(self, double time) noexcept nogil:
        """It need not touch its seat to chatter."""
        if (self.lift < self.furthest_lift) == self.is_closing:
            self.furthest_lift = self.lift
        elif fabs(self.lift - self.furthest_lift) > CHATTER_LIFT:
            self.is_closing, self.furthest_lift = not self.is_closing, self.lift
            if self.is_closing:
                self.cycles = 1 + self.cycles * (time - self.cycle_time < self.longest_cycle)
                self.cycle_time = time
            if self.cycles >= CHATTER_CYCLES and isnan(self.chatter_time):
                self.chatter_time = time


cdef class PipedRelief(Link):
    """Carries what a relief valve of any kind passes to another junction, whose pressure is then its back-pressure."""

    cdef Relief valve
    cdef bint balanced
    cdef double steady_back_pressure  # for which its setting was adjusted

    def __init__(self, Relief valve, bint balanced, double outlet_pressure):
        self.valve, self.balanced, self.steady_back_pressure = valve, balanced, outlet_pressure - valve.datum
        self.by_pressures = True

    cdef void prepare(self, double time, double time_step) noexcept nogil:
        self.valve.prepare(time, time_step)

    cdef double passed(self, double start, double end, double* by_start, double* by_end) noexcept nogil:
        self.valve.back_pressure = end - self.valve.datum
        if not self.balanced:
            self.valve.shift = self.valve.back_pressure - self.steady_back_pressure
        self.valve.trial_flow = self.valve.draw(start, by_start)
        by_end[0] = self.valve.by_back_pressure + (0 if self.balanced else self.valve.by_shift)
        return self.valve.trial_flow

    cdef void accept(self, double time, double time_step, double start_pressure) noexcept nogil:
        self.valve.trial_flow = self.flow if self.valve.trial_flow > 0 else 0
        settle(self.valve, time, time_step, start_pressure)


cdef class PilotRelief(Relief):
    """Its lift follows the pressure somewhere else, a step late."""

    cdef Sensor sensor

    def __init__(self, relief, Tank tank, double datum, double pressure, Sensor sensor):
        self.sensor = sensor
        super().__init__(relief, tank, datum, pressure)

    cdef double sensed(self, double pressure, double* slope) noexcept nogil:
        slope[0] = 0
        return self.sensor.value


cdef class NitrogenRelief(Relief):
    """Its piston compresses the gas that holds it shut. physics/valve.py has the law."""

    cdef double plenum, exponent, atmosphere

    def __init__(self, relief, Tank tank, double datum, double pressure):
        self.plenum, self.exponent, self.atmosphere = relief.plenum, 1 / relief.polytropic, relief.atmosphere
        super().__init__(relief, tank, datum, pressure)

    cdef double rising(self, double gauge, double* slope) noexcept nogil:
        cdef double absolute = max(gauge + self.atmosphere, 1)
        cdef double left = self.plenum * pow((self.set_pressure + self.atmosphere) / absolute, self.exponent)
        slope[0] = self.exponent * left / absolute
        return self.plenum - left


cdef class RuptureDisc(Relief):
    """It holds the set pressure in the step in which it bursts, and then opens fully for good."""

    cdef double rising(self, double gauge, double* slope) noexcept nogil:
        slope[0] = 0 if self.lift > 0 else 1e4 / self.set_pressure
        return 1 if self.lift > 0 else (gauge - self.set_pressure) * slope[0]
