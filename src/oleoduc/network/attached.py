"""The devices that tap a line, in the solvers' terms, each with what resolves it from the case's."""

import math
from dataclasses import dataclass
from functools import singledispatch

from oleoduc.case.schema import air_valves, leaks, placed, reliefs, stores
from oleoduc.case.schema.installation import Installation
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, say
from oleoduc.network.devices import Attached
from oleoduc.network.in_line import LEAST_FL, Location
from oleoduc.network.liquid import Liquid
from oleoduc.network.variation import Variation
from oleoduc.physics import valve as law
from oleoduc.physics.valve import Choke

# A relief valve with no overpressure would have no law between shut and fully open.
_LEAST_OVERPRESSURE = 1e-4
# Of the set pressure: the end of API 520's chart, at which an orifice that discharges into pipe is rated.
_MOST_BACK_PRESSURE = 0.499
# By type, the most that a relief valve is taken to have where the case does not say. A disc bursts at once.
SLOWEST_OPENING = {"spring": 0.25, "nitrogen": 0.25, "pilot": 2.0}  # s
_LATEST_RESEATING = {
    "closing_time": {"spring": 1.0, "nitrogen": 2.0, "pilot": 10.0},  # s
    "blowdown": {"spring": 0.10, "nitrogen": 0.02, "pilot": 0.05},
}
# The same for the loss coefficient of a store's connection, with its tee; and that branch's bore over the line's.
_CONNECTION_LOSS, _NARROWEST_CONNECTION = 2.0, 0.5
_SHARP_EDGE = 0.61  # a hole's discharge coefficient


@dataclass(frozen=True)
class Tapping:
    """Where one device joins the line."""

    name: str
    node: int
    location: Location
    case: Installation
    origin: Message


@singledispatch
def resolve_attached(given: placed.Attached, tapping: Tapping) -> Attached:
    raise NotImplementedError(f"no resolver is registered for a {given.kind.name}")


@dataclass(frozen=True)
class Relief(Attached):
    """Its pressures are gauge."""

    kind: str
    capacity: float  # of all its valves, at full lift
    set_pressure: float
    full_lift_pressure: float
    reseat_pressure: float
    pops: bool  # it opens fully at its set pressure, and stays open until it reseats
    back_pressure: float
    opening_time: float
    closing_time: float
    tank: float  # NaN if not given
    tank_name: str  # empty unless the tank may be shared
    sense: str | None  # the probe that a remote pilot reads
    discharge_to: str | None  # the probe at its outlet, if that is in the network
    balanced: bool  # a change of the pressure there does not shift its setting
    rate_of_rise: float  # infinite unless it limits that too
    plenum: float  # a nitrogen-loaded valve's gas volume over its swept volume
    polytropic: float
    atmosphere: float
    choke: Choke | None

    device_kind = reliefs.Relief.kind

    @property
    def flows_in_steady_state(self) -> bool:
        """Any other that is past its setting opens in the first step instead, and fails its check."""
        return self.kind != "disc" and self.sense is None and not self.pops


def relief_duty(given: reliefs.Relief, liquid: Liquid) -> law.ReliefDuty:
    full_lift = given.set_pressure * (1 + max(given.overpressure, _LEAST_OVERPRESSURE))
    if given.gas_volume and given.swept_volume:
        plenum = given.gas_volume / given.swept_volume
        full_lift = law.nitrogen_full_lift(given.set_pressure, plenum, given.polytropic, liquid.atmosphere)
    back_pressure = _MOST_BACK_PRESSURE * given.set_pressure if given.discharge_to else given.back_pressure
    pressures = given.set_pressure, full_lift, back_pressure
    return law.ReliefDuty(given.type, *pressures, liquid.density, liquid.viscosity)


def varied_relief(given: reliefs.Relief, variation: Variation) -> reliefs.Relief:
    changes = {}
    if variation.slow_relief and given.left_out("opening_time"):
        changes["opening_time"] = SLOWEST_OPENING.get(given.type, 0.0)
    if variation.late_reseating:
        changes |= {key: _LATEST_RESEATING[key][given.type] for key in given.left_out(*_LATEST_RESEATING)}
    return given.model_copy(update=changes)


@resolve_attached.register
def _relief(given: reliefs.Relief, tapping: Tapping) -> Relief:
    location, case = tapping.location, tapping.case
    given, duty = varied_relief(given, location.variation), relief_duty(given, location.liquid)
    if given.orifice:
        capacity = duty.capacity(law.ORIFICES[given.orifice] * law.SQUARE_INCH)
    else:
        capacity = law.capacity_from_kv(given.kv or (given.cv or 0) * law.KV_PER_CV, location.liquid.density)
    tank = case.tanks[given.tank].volume if isinstance(given.tank, str) else given.tank or math.nan
    return Relief(
        tapping.name,
        location.place,
        tapping.node,
        kind=given.type,
        capacity=capacity * given.count / location.liquid.swell,
        set_pressure=given.set_pressure,
        full_lift_pressure=duty.full_lift_pressure,
        reseat_pressure=given.set_pressure * (1 - given.blowdown),
        # With no blowdown it would pop and reseat without end, which comes to holding its set pressure.
        pops=given.overpressure == 0 < given.blowdown,
        back_pressure=given.back_pressure,
        opening_time=given.opening_time,
        closing_time=given.closing_time,
        tank=tank / max(location.liquid.swell, 1),  # a heated liquid takes more room than its volume as counted
        tank_name=given.tank if isinstance(given.tank, str) else "",
        sense=given.sense,
        discharge_to=given.discharge_to,
        balanced=not (given.may_be_unbalanced and location.variation.unbalanced) and given.balanced is not False,
        rate_of_rise=given.rate_of_rise or math.inf,
        plenum=given.gas_volume / given.swept_volume if given.gas_volume and given.swept_volume else math.nan,
        polytropic=given.polytropic,
        atmosphere=location.liquid.atmosphere,
        choke=location.choke(given.fl, None if given.orifice else LEAST_FL),  # API 520's coefficient allows for it
    )


@dataclass(frozen=True)
class Store(Attached):
    inflow_resistance: float  # the loss over the square of the flow
    outflow_resistance: float


@dataclass(frozen=True)
class Vessel(Store):
    volume: float
    gas_volume: float | None  # in the steady state, whatever its pressure
    precharge: float | None  # or the gauge pressure of its gas when it holds no liquid
    polytropic: float
    column: float  # the pressure of the liquid between the pipe and its surface
    atmosphere: float

    device_kind = stores.Vessel.kind

    def gas_at(self, gauge: float) -> tuple[float, float]:
        """The volume and absolute pressure of its gas, once it has filled slowly from a line at this pressure."""
        gauge -= self.column
        if self.precharge is None:
            assert self.gas_volume is not None
            return self.gas_volume, gauge + self.atmosphere
        absolute = max(gauge, self.precharge) + self.atmosphere
        return self.volume * (self.precharge + self.atmosphere) / absolute, absolute


@resolve_attached.register
def _vessel(given: stores.Vessel, tapping: Tapping) -> Vessel:
    location = tapping.location
    varied = None if "polytropic" in given.model_fields_set else location.variation.polytropic
    return Vessel(
        tapping.name,
        location.place,
        tapping.node,
        *_resistances(given, location),
        volume=given.volume,
        gas_volume=given.gas_volume,
        precharge=given.precharge,
        polytropic=varied or given.polytropic,
        column=0.0 if given.level is None else location.liquid.weight * (given.level - location.place.elevation),
        atmosphere=location.liquid.atmosphere,
    )


@dataclass(frozen=True)
class SurgeTank(Store):
    area: float
    bottom: float
    top: float  # NaN if not given
    level: float | None  # a one-way tank's

    device_kind = stores.SurgeTank.kind

    @property
    def one_way(self) -> bool:
        return self.level is not None


@resolve_attached.register
def _surge_tank(given: stores.SurgeTank, tapping: Tapping) -> SurgeTank:
    place = tapping.location.place
    bottom = place.elevation if given.bottom is None else given.bottom
    if bottom < place.elevation - 1e-6:
        raise CaseError(
            at(
                tapping.origin,
                f"surge_tanks.{tapping.name}.bottom",
                say(
                    "is below the pipe, at {elevation:g m}, which air would enter first; raise it",
                    elevation=place.elevation,
                ),
            )
        )
    return SurgeTank(
        tapping.name,
        place,
        tapping.node,
        *_resistances(given, tapping.location),
        area=_area(given.diameter),
        bottom=bottom,
        top=math.nan if given.top is None else given.top,
        level=given.level,
    )


@dataclass(frozen=True)
class AirValve(Attached):
    inflow_area: float  # times the discharge coefficient
    outflow_area: float
    temperature: float
    atmosphere: float

    device_kind = air_valves.AirValve.kind


@resolve_attached.register
def _air_valve(given: air_valves.AirValve, tapping: Tapping) -> AirValve:
    varied = 1 if "discharge_coefficient" in given.model_fields_set else tapping.location.variation.air_flow
    return AirValve(
        tapping.name,
        tapping.location.place,
        tapping.node,
        inflow_area=varied * given.discharge_coefficient * _area(given.inflow_diameter),
        outflow_area=varied * given.discharge_coefficient * _area(given.outflow_diameter),
        temperature=tapping.location.liquid.temperature,
        atmosphere=tapping.location.liquid.atmosphere,
    )


@dataclass(frozen=True)
class Leak(Attached):
    capacity: float
    back_pressure: float  # gauge

    device_kind = leaks.Leak.kind


@resolve_attached.register
def _leak(given: leaks.Leak, tapping: Tapping) -> Leak:
    location = tapping.location
    area, coefficient = (_area(given.diameter), _SHARP_EDGE) if given.diameter else (location.area, 1)
    if area > location.area * (1 + 1e-9):
        raise CaseError(
            at(
                tapping.origin,
                f"leaks.{tapping.name}.diameter",
                say("is wider than the bore; leave it out for a rupture"),
            )
        )
    capacity = law.capacity_from_loss(1, (given.discharge_coefficient or coefficient) * area, location.liquid.density)
    capacity /= location.liquid.swell if given.diameter else 1  # the line's area allows for it
    return Leak(tapping.name, location.place, tapping.node, capacity, given.back_pressure)


@dataclass(frozen=True)
class ShutIn(Attached):
    pressure: float

    device_kind = placed.ShutIn.kind


@resolve_attached.register
def _shut_in(given: placed.ShutIn, tapping: Tapping) -> ShutIn:
    return ShutIn(tapping.name, tapping.location.place, tapping.node, given.pressure + tapping.location.datum)


def _area(diameter: float) -> float:
    return math.pi / 4 * diameter**2


def _resistances(given: stores.Store, location: Location) -> tuple[float, float]:
    per_loss = location.liquid.density / (
        2 * (_area(given.connection_bore) if given.connection_bore else location.area) ** 2
    )
    most = _CONNECTION_LOSS / (1 if given.connection_bore else _NARROWEST_CONNECTION**4)
    assumed = most if location.variation.connection_loss else 0.0
    inflow, outflow = (assumed if key in given.losses_left_out else getattr(given, key) for key in stores.LOSSES)
    return inflow * per_loss, outflow * per_loss
