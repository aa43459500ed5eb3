"""Stations, valves and check valves, resolved from the case's terms."""

from dataclasses import dataclass

import numpy as np

from oleoduc.case.schema import placed, stations, valves
from oleoduc.network.closure import closure_of
from oleoduc.network.devices import CheckValve, Control, Place, SetPoint, Station, Unit, Valve
from oleoduc.network.liquid import LineFill, Liquid
from oleoduc.network.variation import Variation
from oleoduc.physics import valve as law
from oleoduc.physics.curve import Curve

JOINT = ".joint"
_STROKE_TIME, RECYCLE_TIME = 30.0, 5.0  # s
LEAST_FL, _LEAST_STRAIGHT_FL = 0.8, 0.55


@dataclass(frozen=True)
class Location:
    """Where a device stands."""

    place: Place
    area: float  # of the line
    fill: LineFill
    variation: Variation

    @property
    def liquid(self) -> Liquid:
        return self.fill.liquid_at(self.place)

    @property
    def datum(self) -> float:
        return self.fill.datum(self.place)

    def choke(self, fl: float | None, least_plausible: float | None) -> law.Choke | None:
        if (fl := fl or (least_plausible if self.variation.choking else None)) is None:
            return None
        liquid = self.liquid
        gauge = law.vena_contracta_pressure(liquid.vapour_pressure, liquid.critical_pressure, liquid.atmosphere)
        return law.Choke(fl**2, gauge + self.datum)


def least_fl(given: valves.Valve) -> float:
    """Valves with a straight path recover more of their pressure, and so choke sooner."""
    return _LEAST_STRAIGHT_FL if given.characteristic in ("gate", "ball", "butterfly") else LEAST_FL


def resolve_station(
    name: str, given: stations.Station, units: list[Unit], flanges: float, location: Location, ends: list[int]
) -> Station:
    """`ends` are its suction and discharge, with the node before its throttle between them if it has one.

    `flanges` is their rating, or NaN.
    """
    rated_speed, running = units[0].design.rated_speed, given.running_numbers
    setting = (given.speed or rated_speed) / rated_speed
    lowest = given.min_speed / rated_speed if given.min_speed else setting / 2
    recycle_time = RECYCLE_TIME * location.variation.recycle_time if given.recycle_time is None else given.recycle_time
    return Station(
        name,
        location.place,
        start=ends[0],
        end=ends[1],
        backward=given.direction == "backward",
        setting=setting,
        control=None if given.throttle_kv else _control(name, given, location, ends, lowest, setting),
        units=units,
        order=list(dict.fromkeys([*running, *range(len(units))])),
        running=len(running),
        casing_maop=float(np.fmin(given.casing_maop or np.nan, flanges)),
        throttled=given.throttle_kv is not None,
        in_series=given.arrangement == "series",
        check_valve=given.check_valve,
        bypass=given.bypass,
        closure=closure_of(given.closure, location.area, location.variation, f"stations.{name}.closure"),
        recycle_time=recycle_time if given.recycle else None,
    )


def resolve_throttle(name: str, given: stations.Station, location: Location, ends: list[int]) -> Valve:
    return Valve(
        f"{name}.throttle",
        location.place,
        start=ends[1],
        end=ends[2],
        backward=given.direction == "backward",
        setting=1.0,
        control=_control(name, given, location, ends, 0, 1),
        capacity=law.capacity_from_kv((given.throttle_kv or 0) / location.liquid.swell, location.liquid.density),
        characteristic=law.CHARACTERISTICS["equal_percentage"],
    )


def resolve_valve(name: str, given: valves.Valve, location: Location, ends: list[int]) -> Valve:
    if isinstance(given.characteristic, str):
        characteristic = law.CHARACTERISTICS[given.characteristic]
    else:
        characteristic = Curve.linear(*np.array(sorted((row.opening, row.fraction) for row in given.characteristic)).T)
    return Valve(
        name,
        location.place,
        start=ends[0],
        end=ends[1],
        backward=given.direction == "backward",
        setting=given.opening,
        control=_control(name, given, location, ends, given.min_opening, given.opening) if given.opening else None,
        capacity=_capacity(given, location),
        characteristic=characteristic,
        choke=location.choke(given.fl, least_fl(given)),
    )


def resolve_joint(name: str, location: Location, ends: list[int]) -> Valve:
    """Where a rupture will part the pipe: it has no loss until then."""
    return Valve(
        name + JOINT,
        location.place,
        start=ends[0],
        end=ends[1],
        backward=False,
        setting=1.0,
        control=None,
        capacity=np.inf,
        characteristic=law.CHARACTERISTICS["linear"],
    )


def resolve_check_valve(name: str, given: valves.CheckValve, location: Location, ends: list[int]) -> CheckValve:
    return CheckValve(
        name,
        location.place,
        start=ends[0],
        end=ends[1],
        backward=given.direction == "backward",
        capacity=_capacity(given, location),
        closure=closure_of(given.closure, location.area, location.variation, f"check_valves.{name}.closure"),
    )


def _capacity(given: valves.Valve | valves.CheckValve, location: Location) -> float:
    if given.loss_coefficient is not None:
        return law.capacity_from_loss(given.loss_coefficient, location.area, location.liquid.density)
    kv = given.kv or (given.cv or np.inf) * law.KV_PER_CV
    return law.capacity_from_kv(kv / location.liquid.swell, location.liquid.density)


def _control(
    name: str, given: placed.Controlled, location: Location, ends: list[int], lowest: float, highest: float
) -> Control | None:
    before, after, flow = given.set_point_keys
    readings = {before: (ends[0], location.datum, -1), after: (ends[-1], location.datum, 1), flow: (None, 0, 1)}
    set_points = [
        SetPoint(key, readings[key][0], value + readings[key][1], readings[key][2])
        for key, value in given.set_points.items()
    ]
    if not set_points:
        return None
    slowness = location.variation.slowness
    fastest = 1 / (given.stroke_time or _STROKE_TIME * slowness)
    integral_time, lag = (
        getattr(given, key) * (1 if key in given.model_fields_set else slowness) for key in ("integral_time", "lag")
    )
    bands = ["flow_band" if point.node is None else "pressure_band" for point in set_points]
    return Control(
        name,
        set_points,
        lowest=lowest,
        highest=highest,
        fastest=fastest,
        integral_time=integral_time,
        derivative_time=given.derivative_time,
        lag=lag,
        pressure_band=given.pressure_band,
        flow_band=given.flow_band,
        is_tuned={*bands, "integral_time", "lag"} <= given.model_fields_set,
    )
