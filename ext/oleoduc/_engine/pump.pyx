"""Identical pump units that share one fate, in series or in parallel. physics/pump.py explains the law.

A recycle valve round each returns its opening times the unit's least flow at that speed. It moves, as fast as its
stroke allows, to the opening that makes up that flow.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, NAN, atan2, fabs, isnan, sqrt, tan

from oleoduc._engine.curve cimport Curve
from oleoduc._engine.device cimport Link, Setting
from oleoduc._engine.signals cimport signal


cdef struct Bearing:
    # A speed and a flow, and their Suter angle.
    double alpha, v, angle


cdef struct Reading:
    # Head or torque over its rated value, with its derivatives.
    double value, by_alpha, by_v


cdef struct Npsh:
    # When the NPSH available, less that required, was least.
    double margin, required, head, time


cdef inline void keep_least(Npsh* least, double available, double required, double head, double time) noexcept nogil:
    if available - required < least.margin:
        least[0] = Npsh(available - required, required, head, time)


cdef inline double suter_angle(Bearing* known, double alpha, double v) noexcept nogil:
    """pi + atan2(v, alpha). Near the `known` one, a short series gives it to rounding error, and costs less."""
    if v == 0 < alpha:
        return M_PI
    cdef double along = alpha * known.alpha + v * known.v, across = v * known.alpha - alpha * known.v, t, angle
    if fabs(across) < 0.005 * along:
        t = across / along
        angle = known.angle + t + t * t * t * (0.2 * t * t - 1.0 / 3)
        if 0 < angle < 2 * M_PI:
            return angle
    known[0] = Bearing(alpha, v, M_PI + atan2(v, alpha))
    return known.angle


cdef inline Reading suter(Curve curve, Bearing* known, double alpha, double v) noexcept nogil:
    cdef double slope, value = curve.at(suter_angle(known, alpha, v), &slope)
    return Reading((alpha * alpha + v * v) * value, 2 * alpha * value - v * slope, 2 * v * value + alpha * slope)


@cython.final
cdef class Pump(Link):
    cdef readonly Setting power  # 0 after a trip; a start takes it to 1, and the speed follows
    cdef readonly bint running_up  # on its motor's torque, after a start that takes no time, until it is at `ceiling`
    cdef Setting speed  # the station's, over the rated speed
    cdef Setting path  # 0 while nothing lets flow through here
    cdef bint in_service  # it has run. Until then it is isolated, and a series passes it by.
    cdef bint joining  # it is starting into a series, and its own check valve passes what it cannot yet
    cdef Curve wh, wb, npshr, most_npshr, motor
    cdef double ceiling, per_rated_torque, rated_speed, zero_head_v
    cdef double least_v, recycle_rate  # at the rated speed, or 0 with no recycle; and its valve's strokes a second
    cdef double opening, least_opening, most_opening  # of that valve: at the last accepted step, and in this one
    cdef double recycled, pumped
    cdef double per_rated_flow, rated_rise, rated_head, run_down_rate, vapour_limit, per_weight, least_known, most_known
    cdef readonly double alpha, head  # of each unit, at the last accepted step; head in metres
    cdef double trial_flow, trial_alpha, trial_head, trial_slope  # kept for as long as nothing else changes
    cdef double shut_off_torque, shut_off_slope  # of WB
    cdef Bearing bearing
    cdef Reading torque  # less the motor's, while it coasts or runs up, at the last trial
    cdef double torque_v  # the flow of that trial
    cdef double unloaded_alpha  # the speed that it would coast to with no torque at the end of the step
    cdef double started, start_alpha, own_flow, trip_time
    cdef double coasting  # this step's time in which torque sets its speed, over the run-down time
    cdef double implicit  # the part of that in which the torque at the end of the step acts
    # Kept at every step, so that thinned time series lose none of them. NPSH is the first unit's, while driven.
    cdef readonly Npsh npsh, worst_npsh  # with what it requires, or 0 if that is not known; and with the most that it may
    cdef readonly double least_alpha, least_alpha_time, most_alpha, most_alpha_time, off_curve_time, least_head
    cdef readonly double most_driven_v  # its greatest flow over its speed, with its driver up to speed

    def __init__(
        self,
        station,
        unit,
        count,
        bint running,
        bint recycle_stuck,
        Setting speed,
        Setting path,
        double flow,
        bint one_way,
        weight,
        vapour_limit,
        suction,
    ):
        """`count` of the station's units, all like `unit`. `vapour_limit` is where the liquid at its suction boils."""
        cdef double slope
        pump = unit.pump(station.setting)
        self.speed, self.path, self.flow = speed, path, flow
        self.per_weight, self.vapour_limit = 1 / weight, vapour_limit
        self.least_flow = 0 if one_way else -INFINITY
        self.in_service = running
        self.joining = station.in_series and not self.in_service
        self.wh, self.wb = Curve(pump.head), Curve(pump.torque)
        self.shut_off_torque = self.wb.at(M_PI, &self.shut_off_slope)
        self.npshr = None if pump.npshr is None else Curve(pump.npshr)
        self.most_npshr = Curve(pump.most_npshr)
        self.per_rated_flow = 1 / (pump.rated_flow * (1 if station.in_series else count))
        self.rated_rise = pump.rated_head * weight * (count if station.in_series else 1)
        self.rated_head = pump.rated_head
        self.run_down_rate = pump.rated_torque / (unit.inertia * pump.rated_speed)
        self.least_known, self.most_known = pump.known_flows
        self.alpha = speed.after * self.in_service
        self.power = Setting(self.in_service)
        self.trip_time = self.least_alpha = INFINITY
        self.npsh = self.worst_npsh = Npsh(INFINITY, NAN, 0, 0)
        self.started = self.off_curve_time = self.trial_flow = NAN
        if unit.motor is not None:
            self.motor, self.zero_head_v = Curve(unit.motor), self.find_zero_head()
            self.per_rated_torque, self.rated_speed = 1 / pump.rated_torque, pump.rated_speed
        if station.recycle_time is not None:
            self.least_v, self.most_opening = unit.min_flow / pump.rated_flow, 1
            self.recycle_rate = 0 if recycle_stuck else 1 / station.recycle_time if station.recycle_time else INFINITY
            self.opening = flow <= 0 and not recycle_stuck
        self.drop(flow, &slope)
        self.accept(0, 0, suction)

    def signals(self):
        """Of the speed over the rated speed, the flow through all its units, the head of each, and any recycle."""
        signals = signal(self, &self.alpha), signal(self, &self.pumped), signal(self, &self.head)
        return (*signals, signal(self, &self.recycled)) if self.least_v > 0 else signals

    def recycle_signal(self):
        return signal(self, &self.opening)

    cdef double find_zero_head(self) noexcept:
        cdef double slope, low = M_PI, high = 1.5 * M_PI
        for _ in range(50):
            if self.wh.at((low + high) / 2, &slope) > 0:
                low = (low + high) / 2
            else:
                high = (low + high) / 2
        return tan(high - M_PI) * (1 + 1e-9)

    cdef inline Reading read(self, Curve curve, double alpha, double v) noexcept nogil:
        """Head or torque, as it delivers `v`."""
        if self.least_v == 0 and not self.running_up:
            return suter(curve, &self.bearing, alpha, v)
        cdef Reading own = self.through_impeller(alpha, v), law = suter(curve, &self.bearing, alpha, own.value)
        return Reading(law.value, law.by_alpha + law.by_v * own.by_alpha, law.by_v * own.by_v)

    cdef inline Reading through_impeller(self, double alpha, double v) noexcept nogil:
        cdef double forward = max(alpha, 0), least = self.least_v * forward, by_alpha = self.least_v * (alpha > 0)
        if self.joining and self.running_up and v > self.zero_head_v * forward:
            return Reading(self.zero_head_v * forward, self.zero_head_v * (alpha > 0), 0)
        if v + self.least_opening * least >= least:
            return Reading(v + self.least_opening * least, self.least_opening * by_alpha, 1)
        if v + self.most_opening * least < least:
            return Reading(v + self.most_opening * least, self.most_opening * by_alpha, 1)
        return Reading(least, by_alpha, 0)

    cdef inline Reading net_torque(self, double alpha, double v) noexcept nogil:
        cdef double slope
        cdef Reading torque = self.read(self.wb, alpha, v)
        if self.running_up:
            torque.value -= self.motor.at(alpha * self.rated_speed, &slope) * self.per_rated_torque
            torque.by_alpha -= slope * self.rated_speed * self.per_rated_torque
        return torque

    cdef void prepare(self, double time, double time_step) noexcept nogil:
        self.shut = self.path.after == 0
        if self.power.after > 0:
            if self.power.since != self.started:
                self.started, self.start_alpha = self.power.since, self.alpha
                if self.power.before < 1 and self.power.over == 0 and self.motor is not None:
                    self.running_up, self.in_service, self.trial_flow, self.trip_time = True, True, NAN, INFINITY
            if self.running_up:
                self.ceiling = self.speed.at(time)
                self.turn_freely(min(time - self.started, time_step))
            else:
                self.drive(time)
        elif self.in_service:
            if self.running_up:
                self.running_up, self.trial_flow = False, NAN
            self.joining, self.trip_time = False, min(self.trip_time, self.power.since)
            self.turn_freely(min(time - self.trip_time, time_step))
        if self.least_v > 0:
            self.least_opening = max(self.opening - self.recycle_rate * time_step, 0)
            self.most_opening = min(self.opening + self.recycle_rate * time_step, 1)
            self.trial_flow = NAN

    cdef void follow(self, double time) noexcept nogil:
        if self.running_up:
            self.ceiling, self.trial_flow = self.speed.at(time), NAN
        elif self.power.after > 0:
            self.drive(time)

    cdef inline void drive(self, double time) noexcept nogil:
        cdef double to_go = 0, speed = self.speed.at(time)
        if self.power.before < 1:
            to_go = (1 - self.power.at(time)) / (1 - self.power.before)
        self.alpha = speed + (self.start_alpha - speed) * to_go
        if self.alpha != self.trial_alpha or self.joining or self.coasting > 0 or not self.in_service:
            self.trial_flow = NAN
        self.in_service, self.coasting, self.trip_time = True, 0, INFINITY
        if self.joining:
            self.joining = to_go > 0 or self.head <= 0

    cdef inline void turn_freely(self, double duration) noexcept nogil:
        cdef double v = self.own_flow * self.per_rated_flow
        if self.coasting <= 0 or self.trial_flow != self.own_flow or self.trial_alpha != self.alpha:
            self.torque, self.torque_v = self.net_torque(self.alpha, v), v
        self.trial_flow, self.coasting = NAN, duration * self.run_down_rate
        # The trapezoidal rule, which would ring on a rotor that stops within a step: that one tends to backward Euler.
        cdef double slowing = self.coasting * (fabs(self.alpha) + fabs(v))
        if self.running_up:  # a motor's torque falls steeply near its full speed
            slowing = max(slowing, self.coasting * self.torque.by_alpha / 2)
        self.implicit = self.coasting * (1 - 0.25 / slowing if slowing > 0.5 else 0.5)
        self.unloaded_alpha = self.alpha - (self.coasting - self.implicit) * self.torque.value
        self.trial_alpha = self.alpha

    cdef double drop(self, double flow, double* slope) noexcept nogil:
        if flow != self.trial_flow:
            self.try_flow(flow)
        slope[0] = self.trial_slope
        return -self.rated_rise * self.trial_head

    cdef void try_flow(self, double flow) noexcept nogil:
        cdef double alpha_by_v = 0, v = flow * self.per_rated_flow
        self.trial_flow = flow
        if self.coasting <= 0:
            self.trial_alpha = self.alpha
        elif self.running_up:
            self.trial_alpha = self.coast(v, &alpha_by_v)
            if self.trial_alpha >= self.ceiling:
                self.trial_alpha, alpha_by_v = self.ceiling, 0
        elif v == 0 == self.least_v and self.alpha > 0 and self.unloaded_alpha > 0 and self.shut_off_torque >= 0:
            self.trial_alpha = self.churn(&alpha_by_v)
        else:
            self.trial_alpha = self.coast(v, &alpha_by_v)
        cdef Reading head = self.read(self.wh, self.trial_alpha, v)
        self.trial_head = head.value
        self.trial_slope = -self.rated_rise * self.per_rated_flow * (head.by_v + head.by_alpha * alpha_by_v)
        if self.joining and (self.trial_head <= 0 or not self.in_service):
            self.trial_head = self.trial_slope = 0

    cdef inline double churn(self, double* alpha_by_v) noexcept nogil:
        """As `coast`, behind a shut check valve, where the torque goes as the square of the speed."""
        cdef double root = sqrt(1 + 4 * self.implicit * self.shut_off_torque * self.unloaded_alpha)
        cdef double alpha = 2 * self.unloaded_alpha / (1 + root), per_speed = alpha * self.shut_off_torque
        self.torque, self.torque_v = Reading(alpha * per_speed, 2 * per_speed, alpha * self.shut_off_slope), 0
        alpha_by_v[0] = -self.implicit * self.torque.by_v / root
        return alpha

    cdef double coast(self, double v, double* alpha_by_v) noexcept nogil:
        """The speed at the end of the step, from I d(omega)/dt = -torque: Newton's method, kept within a bracket."""
        cdef double low = -INFINITY, high = INFINITY, reach = 0.05, scale = 1 + fabs(v), error, slope = 1, change
        cdef double alpha = self.first_guess(v, reach)
        for _ in range(200):
            self.torque = self.net_torque(alpha, v)
            error = alpha + self.implicit * self.torque.value - self.unloaded_alpha
            slope = max(1 + self.implicit * self.torque.by_alpha, 0.1)
            change = error / slope
            # The error that a last full step leaves goes as its square.
            if fabs(change) < (1e-8 if slope > 0.1 else 1e-13) * scale:
                alpha -= change
                self.torque.value -= change * self.torque.by_alpha
                break
            if high - low < 1e-13 * scale:
                break
            if error > 0:
                high = alpha
            else:
                low = alpha
            alpha -= min(max(change, -reach), reach)
            reach *= 2
            if not low < alpha < high:
                alpha = (low + high) / 2
        self.torque_v, alpha_by_v[0] = v, -self.implicit * self.torque.by_v / slope
        return alpha

    cdef inline double first_guess(self, double v, double reach) noexcept nogil:
        """Along the tangent at the last trial, but within `reach` of the last speed, so as to find the nearest root."""
        cdef double torque = self.torque.value + self.torque.by_v * (v - self.torque_v)
        cdef double error = self.trial_alpha + self.implicit * torque - self.unloaded_alpha
        cdef double alpha = self.trial_alpha - error / max(1 + self.implicit * self.torque.by_alpha, 0.1)
        return min(self.alpha + reach, max(self.alpha - reach, alpha))

    cdef void accept(self, double time, double time_step, double start_pressure) noexcept nogil:
        if not self.in_service:
            return
        self.own_flow = self.pumped = self.flow
        cdef double slope, required, available, v = self.flow * self.per_rated_flow
        self.alpha, self.head = self.trial_alpha, self.trial_head * self.rated_head
        cdef bint driven = self.coasting <= 0 or self.running_up
        self.running_up &= self.alpha < self.ceiling
        if self.least_v > 0:
            v += self.move_recycle(v)
        if self.alpha < self.least_alpha:
            self.least_alpha, self.least_alpha_time = self.alpha, time
        if self.alpha > self.most_alpha:
            self.most_alpha, self.most_alpha_time = self.alpha, time
        self.least_head = min(self.least_head, self.head)
        if isnan(self.off_curve_time) and not self.least_known * self.alpha - 1e-6 <= v <= self.most_known * self.alpha:
            self.off_curve_time = time
        if not driven or self.alpha <= 0 or (self.joining and self.head == 0):
            return
        required = 0 if self.npshr is None else self.alpha ** 2 * self.npshr.at(v / self.alpha, &slope)
        available = (start_pressure - self.vapour_limit) * self.per_weight
        keep_least(&self.npsh, available, required, self.head, time)
        required = self.alpha ** 2 * self.most_npshr.at(v / self.alpha, &slope)
        keep_least(&self.worst_npsh, available, required, self.head, time)
        if v > self.most_driven_v * self.alpha and not self.running_up and self.power.at(time) == 1:
            self.most_driven_v = v / self.alpha

    cdef inline double move_recycle(self, double v) noexcept nogil:
        """Returns the flow that is recycled, over the rated flow."""
        cdef double least = self.least_v * max(self.alpha, 0), wanted = v <= 0
        if least > 0:
            wanted = 1 - v / least
        self.opening = min(max(wanted, self.least_opening), self.most_opening)
        self.recycled = self.opening * least / self.per_rated_flow
        self.pumped += self.recycled
        return self.opening * least
