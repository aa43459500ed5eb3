"""The devices that tap a line, resolved from the case's terms."""

import math

from oleoduc.case import protection as schema
from oleoduc.case.devices import Attached as Given
from oleoduc.case.schema import Fluid, Installation
from oleoduc.errors import CaseError
from oleoduc.network.devices import AirValve, Attached, Leak, Relief, ShutIn, SurgeTank, Vessel
from oleoduc.network.in_line import LEAST_FL, Seat
from oleoduc.physics import valve as law

# A relief valve with no overpressure would have no law between shut and fully open.
_LEAST_OVERPRESSURE = 1e-4
_SHARP_EDGE = 0.61  # a hole's discharge coefficient


def resolve_attached(name: str, given: Given, case: Installation, seat: Seat, node: int, origin: str) -> Attached:
    where = name, seat.place, node
    match given:
        case schema.Relief():
            return _relief(name, given, case, seat, node)
        case schema.Vessel():
            varied = None if "polytropic" in given.model_fields_set else seat.variation.polytropic
            inflow, outflow = _resistances(given, seat)
            polytropic = varied or given.polytropic
            return Vessel(*where, inflow, outflow, given.volume, given.gas_volume, given.precharge, polytropic)
        case schema.SurgeTank():
            bottom = seat.place.elevation if given.bottom is None else given.bottom
            if bottom < seat.place.elevation - 1e-6:
                raise CaseError(
                    f"{origin}: surge_tanks.{name}.bottom: is below the pipe, at {seat.place.elevation:g} m, which air "
                    "would enter first; raise it"
                )
            top = math.nan if given.top is None else given.top
            return SurgeTank(*where, *_resistances(given, seat), _area(given.diameter), bottom, top, given.level)
        case schema.AirValve():
            inflow, outflow = (
                given.discharge_coefficient * _area(d) for d in (given.inflow_diameter, given.outflow_diameter)
            )
            return AirValve(*where, inflow, outflow, case.fluid.temperature)
        case schema.Leak():
            area, coefficient = (_area(given.diameter), _SHARP_EDGE) if given.diameter else (seat.area, 1)
            if area > seat.area * (1 + 1e-9):
                raise CaseError(f"{origin}: leaks.{name}.diameter: is wider than the bore; leave it out for a rupture")
            capacity = law.capacity_from_loss(1, (given.discharge_coefficient or coefficient) * area, seat.density)
            return Leak(*where, capacity, given.back_pressure)
    assert isinstance(given, schema.ShutIn)
    return ShutIn(*where, given.pressure + seat.datum)


def _area(diameter: float) -> float:
    return math.pi / 4 * diameter**2


def _resistances(given: schema.Store, seat: Seat) -> tuple[float, float]:
    per_loss = seat.density / (2 * (_area(given.connection_bore) if given.connection_bore else seat.area) ** 2)
    return given.inflow_loss * per_loss, given.outflow_loss * per_loss


def relief_duty(given: schema.Relief, fluid: Fluid) -> law.ReliefDuty:
    full_lift = given.set_pressure * (1 + max(given.overpressure, _LEAST_OVERPRESSURE))
    if given.gas_volume and given.swept_volume:
        full_lift = law.nitrogen_full_lift(given.set_pressure, given.gas_volume / given.swept_volume, given.polytropic)
    pressures = given.set_pressure, full_lift, given.back_pressure
    return law.ReliefDuty(given.type, *pressures, fluid.density, fluid.kinematic_viscosity)


def _relief(name: str, given: schema.Relief, case: Installation, seat: Seat, node: int) -> Relief:
    duty = relief_duty(given, case.fluid)
    if given.orifice:
        capacity = duty.capacity(law.ORIFICES[given.orifice] * law.SQUARE_INCH)
    else:
        capacity = law.capacity_from_kv(given.kv or (given.cv or 0) * law.KV_PER_CV, seat.density)
    return Relief(
        name,
        seat.place,
        node,
        kind=given.type,
        capacity=capacity * given.count,
        set_pressure=given.set_pressure,
        full_lift_pressure=duty.full_lift_pressure,
        reseat_pressure=given.set_pressure * (1 - given.blowdown),
        back_pressure=given.back_pressure,
        opening_time=given.opening_time,
        closing_time=given.closing_time,
        tank=case.tanks[given.tank].volume if isinstance(given.tank, str) else given.tank or math.nan,
        tank_name=given.tank if isinstance(given.tank, str) else "",
        sense=given.sense,
        plenum=given.gas_volume / given.swept_volume if given.gas_volume and given.swept_volume else math.nan,
        polytropic=given.polytropic,
        choke=seat.choke(given.fl, None if given.orifice else LEAST_FL),  # API 520's coefficient allows for it
    )
