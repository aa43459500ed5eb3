"""The units of each station, in the liquid that it pumps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oleoduc.case.memo import Memo
from oleoduc.case.schema.installation import Installation
from oleoduc.case.schema.stations import PumpType
from oleoduc.errors import CaseError
from oleoduc.messages import at, say
from oleoduc.messages.notes import Notes
from oleoduc.network.devices import Station, Unit
from oleoduc.network.in_line import RECYCLE_TIME
from oleoduc.network.liquid import Liquid
from oleoduc.network.model import Network
from oleoduc.network.pumps import in_liquid, is_radial, lacks_power, lacks_shut_off, note_speed, resolve_pump
from oleoduc.network.variation import Estimated, Variation
from oleoduc.physics.curve import Curve
from oleoduc.physics.pump import Pump, thorley_inertia

_WATER_VISCOSITY, _VISCOUS = 1e-6, 20e-6  # m2/s. Under the second, viscosity takes next to no head from a pump.
_PUMPS = Memo()


def resolve_units(network: Network, case: Installation) -> dict[str, Unit]:
    """By type, for those that a station has."""
    fill, units = network.fill, {}
    # With several liquids, each station's curve is corrected for its own by `fit_to_liquids`.
    liquid = fill.base if fill.is_uniform else replace(fill.base, viscosity=_WATER_VISCOSITY)
    for name in dict.fromkeys(name for station in case.stations.values() for name in station.unit_types):
        given = case.pumps[name]
        notes = network.notes if fill.is_uniform or given.measured_on != "water" else Notes()
        of_curve = _curve_liquid(given, liquid)
        pump = _kept_pump(name, given, of_curve, network, notes)
        units[name] = _unit(name, given, pump, network.variation)
        if of_curve.density != liquid.density:
            units[name] = replace(units[name], design=in_liquid(pump, liquid.density / of_curve.density, 1))
        if given.suter is None and not is_radial(given, pump):
            network.estimated.append(Estimated("specific_speed", f"pumps.{name}.suter"))
        if given.inertia is None:
            network.transient_notes.estimates.append(
                say(
                    "Pump {name}: inertia estimated at {estimated_inertia:.3g} kg*m2 from its power and speed "
                    "(Thorley). Real machines differ from this by a factor of two or so.",
                    name=name,
                    estimated_inertia=_estimated_inertia(pump),
                )
            )
    return units


def _kept_pump(name: str, given: PumpType, liquid: Liquid, network: Network, notes: Notes) -> Pump:
    """The cases of a study share their tables, and build many networks from each."""

    def resolved() -> tuple[PumpType, Pump, Notes]:
        own = Notes()
        return given, resolve_pump(name, given, liquid, network.variation, own, network.origin), own

    # The entry holds `given`, so its id stays its own.
    _, pump, own = _PUMPS.get((name, id(given), liquid, network.variation, network.origin), resolved)
    notes.extend(own)
    return pump


def _curve_liquid(given: PumpType, fluid: Liquid) -> Liquid:
    own = given.curve_liquid
    return fluid if own is None else replace(fluid, density=own.density, viscosity=own.kinematic_viscosity)


def _estimated_inertia(pump: Pump) -> float:
    return thorley_inertia(pump.rated_torque * pump.rated_speed, pump.rated_speed)


def _unit(name: str, given: PumpType, pump: Pump, variation: Variation) -> Unit:
    # A pump that takes more torque moves as one with less inertia and a weaker motor would.
    load = variation.torque if lacks_power(given) else 1
    inertia = (given.inertia or _estimated_inertia(pump) * variation.inertia) / load
    motor = Curve.linear(*np.array([(row.speed, row.torque / load) for row in given.motor]).T) if given.motor else None
    return Unit(name, pump, inertia, given.max_reverse_speed or given.speed, given.min_flow, motor)


def fit_to_liquids(network: Network, case: Installation) -> None:
    notes = network.notes
    for station in network.stations:
        fitted = {unit: _in_own_liquid(network, case, station, unit) for unit in dict.fromkeys(station.units)}
        station.units = [fitted[unit] for unit in station.units]
    notes.estimates, notes.warnings = list(dict.fromkeys(notes.estimates)), list(dict.fromkeys(notes.warnings))


def _in_own_liquid(network: Network, case: Installation, station: Station, unit: Unit) -> Unit:
    fill, given, design = network.fill, case.pumps[unit.type_name], unit.design
    liquid = fill.liquid_at(station.place)
    heavier = liquid.density / fill.base.density
    if given.measured_on == "water":
        heavier = 1
        design = resolve_pump(unit.type_name, given, liquid, network.variation, network.notes, network.origin)
    return replace(unit, design=in_liquid(design, heavier, liquid.swell), min_flow=unit.min_flow / liquid.swell)


def _doubt_thinner_curve(network: Network, station: Station, given: PumpType) -> None:
    own, of_curve = network.fill.liquid_at(station.place), _curve_liquid(given, network.fill.base)
    if own.viscosity > max(2 * of_curve.viscosity, _VISCOUS):
        network.notes.doubts.append(
            say(
                "Station {station} pumps a liquid of {own:.3g} cSt on a curve for {given:.3g} cSt, so its head is "
                'overstated. Give its curve on water, with measured_on = "water".',
                station=station.name,
                own=own.viscosity * 1e6,
                given=of_curve.viscosity * 1e6,
            )
        )


def review_stations(network: Network, case: Installation) -> None:
    """Notes what is assumed of each, and refuses a recycle that could not flow."""
    stations = {station.name: station for station in network.stations}
    for name, given in case.stations.items():
        station = stations[name]
        for unit in dict.fromkeys(station.units):
            kind = case.pumps[unit.type_name]
            if kind.measured_on != "water" and unit in station.running_units:
                _doubt_thinner_curve(network, station, kind)
            if kind.measured_on == "water" and station.setting != 1:
                liquid = network.fill.liquid_at(station.place)
                note_speed(name, kind, unit.speed(station.setting), liquid, network.notes, network.origin)
            if given.recycle and unit.design.head_at(kind.speed, unit.min_flow) <= 0:
                cause = say("is past the end of the pump's curve, where no head drives a recycle; lower it")
                raise CaseError(at(network.origin, f"pumps.{unit.type_name}.min_flow", cause))
        if given.recycle and given.recycle_time is None:
            network.transient_notes.estimates.append(
                say("The recycle valves of {name} are taken to stroke in {time:g} s.", name=name, time=RECYCLE_TIME)
            )


def not_given(case: Installation) -> Iterator[Estimated]:
    for name, station in case.stations.items():
        for kind in dict.fromkeys(station.unit_types):
            pump, place = case.pumps[kind], f"pumps.{kind}"
            if pump.inertia is None:
                yield Estimated("inertia", f"{place}.inertia", name)
            if lacks_shut_off(pump):
                yield Estimated("shut_off_rise", f"{place}.curve", name)
            if pump.suter is None:
                yield Estimated("reverse_resistance", f"{place}.suter", name)
                yield Estimated("run_out", say("{key} to a higher flow or its suter", key=f"{place}.curve"), name)
            if lacks_power(pump):
                yield Estimated("torque", say("{key} with its power", key=f"{place}.curve"), name)
        if station.recycle and station.recycle_time is None:
            yield Estimated("recycle_time", f"stations.{name}.recycle_time", name)
