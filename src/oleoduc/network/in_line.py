"""Stations, valves and check valves, resolved from the case's terms."""

from dataclasses import dataclass

import numpy as np

from oleoduc.case import devices as schema
from oleoduc.case.schema import Fluid
from oleoduc.network.devices import CheckValve, Control, Place, SetPoint, Station, Valve
from oleoduc.network.pumps import lacks_power
from oleoduc.network.variation import Variation
from oleoduc.physics import valve as law
from oleoduc.physics.constants import GRAVITY
from oleoduc.physics.curve import Curve
from oleoduc.physics.pump import Pump, thorley_inertia

JOINT = ".joint"
_STROKE_TIME = 30.0  # s
LEAST_FL, _LEAST_STRAIGHT_FL = 0.8, 0.55


@dataclass(frozen=True)
class Seat:
    """Where a device stands."""

    place: Place
    area: float  # of the line
    fluid: Fluid
    variation: Variation

    @property
    def density(self) -> float:
        return self.fluid.density

    @property
    def datum(self) -> float:
        return self.density * GRAVITY * self.place.elevation

    def choke(self, fl: float | None, least_plausible: float | None) -> law.Choke | None:
        if (fl := fl or (least_plausible if self.variation.choking else None)) is None:
            return None
        gauge = law.vena_contracta_pressure(self.fluid.vapour_pressure, self.fluid.critical_pressure)
        return law.Choke(fl**2, gauge + self.datum)


def least_fl(given: schema.Valve) -> float:
    """Valves with a straight path recover more of their pressure, and so choke sooner."""
    return _LEAST_STRAIGHT_FL if given.characteristic in ("gate", "ball", "butterfly") else LEAST_FL


def resolve_station(
    name: str, given: schema.Station, kind: schema.PumpType, pump: Pump, seat: Seat, ends: list[int]
) -> Station:
    """`ends` are its suction and discharge, with the node before its throttle between them if it has one."""
    setting = (given.speed or kind.speed) / kind.speed
    lowest = given.min_speed / kind.speed if given.min_speed else setting / 2
    inertia = kind.inertia or estimated_inertia(pump) * seat.variation.inertia
    if lacks_power(kind):  # more torque runs it down as less inertia would
        inertia /= seat.variation.torque
    return Station(
        name,
        seat.place,
        ends[0],
        ends[1],
        given.direction == "backward",
        setting,
        control=None if given.throttle_kv else _control(name, given, seat, ends, lowest, setting),
        design=pump,
        casing_maop=given.casing_maop or np.nan,
        throttled=given.throttle_kv is not None,
        inertia=inertia,
        max_reverse_speed=kind.max_reverse_speed or kind.speed,
        in_series=given.arrangement == "series",
        installed=given.units_installed,
        running=given.units_running,
        check_valve=given.check_valve,
        bypass=given.bypass,
    )


def resolve_throttle(name: str, given: schema.Station, seat: Seat, ends: list[int]) -> Valve:
    capacity, control = (
        law.capacity_from_kv(given.throttle_kv or 0, seat.density),
        _control(name, given, seat, ends, 0, 1),
    )
    backward, characteristic = given.direction == "backward", law.CHARACTERISTICS["equal_percentage"]
    return Valve(f"{name}.throttle", seat.place, ends[1], ends[2], backward, 1.0, control, capacity, characteristic)


def estimated_inertia(pump: Pump) -> float:
    return thorley_inertia(pump.rated_torque * pump.rated_speed, pump.rated_speed)


def resolve_valve(name: str, given: schema.Valve, seat: Seat, ends: list[int]) -> Valve:
    if isinstance(given.characteristic, str):
        characteristic = law.CHARACTERISTICS[given.characteristic]
    else:
        characteristic = Curve.linear(*np.array(sorted((row.opening, row.fraction) for row in given.characteristic)).T)
    control = _control(name, given, seat, ends, given.min_opening, given.opening) if given.opening else None
    backward = given.direction == "backward"
    law_terms = _capacity(given, seat), characteristic, seat.choke(given.fl, least_fl(given))
    return Valve(name, seat.place, ends[0], ends[1], backward, given.opening, control, *law_terms)


def resolve_joint(name: str, seat: Seat, ends: list[int]) -> Valve:
    """Where a rupture will part the pipe: it has no loss until then."""
    return Valve(name + JOINT, seat.place, ends[0], ends[1], False, 1.0, None, np.inf, law.CHARACTERISTICS["linear"])


def resolve_check_valve(name: str, given: schema.CheckValve, seat: Seat, ends: list[int]) -> CheckValve:
    closure = None
    if given.closure is not None:
        rows = {0.0: 0.0} | {point.deceleration: point.reverse_velocity for point in given.closure}
        closure = Curve.linear(list(rows), list(rows.values()))
    return CheckValve(
        name, seat.place, ends[0], ends[1], given.direction == "backward", _capacity(given, seat), seat.area, closure
    )


def _capacity(given: schema.Valve | schema.CheckValve, seat: Seat) -> float:
    if given.loss_coefficient is not None:
        return law.capacity_from_loss(given.loss_coefficient, seat.area, seat.density)
    return law.capacity_from_kv(given.kv or (given.cv or np.inf) * law.KV_PER_CV, seat.density)


def _control(
    name: str, given: schema.Controlled, seat: Seat, ends: list[int], lowest: float, highest: float
) -> Control | None:
    before, after, flow = given.set_point_keys
    readings = {before: (ends[0], seat.datum, -1), after: (ends[-1], seat.datum, 1), flow: (None, 0, 1)}
    set_points = [
        SetPoint(key, readings[key][0], value + readings[key][1], readings[key][2])
        for key, value in given.set_points.items()
    ]
    if not set_points:
        return None
    slowness = seat.variation.slowness
    fastest = 1 / (given.stroke_time or _STROKE_TIME * slowness)
    integral_time, lag = (
        getattr(given, key) * (1 if key in given.model_fields_set else slowness) for key in ("integral_time", "lag")
    )
    tuning = integral_time, given.derivative_time, lag, given.pressure_band, given.flow_band
    return Control(name, set_points, lowest, highest, fastest, *tuning)
