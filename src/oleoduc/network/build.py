"""A case in one regime, resolved to a network."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oleoduc.case.load import Selection
from oleoduc.case.schema.installation import Installation
from oleoduc.errors import CaseError
from oleoduc.messages import at, joined, say
from oleoduc.network.devices import Place
from oleoduc.network.in_line import estimated_inertia
from oleoduc.network.line import LineBuilder, Placed
from oleoduc.network.liquid import LineFill, Liquid
from oleoduc.network.model import Network, Node
from oleoduc.network.pieces import resolve_pieces
from oleoduc.network.pumps import lacks_power, lacks_shut_off, note_speed, resolve_pump
from oleoduc.network.variation import NOMINAL, Estimated, Variation
from oleoduc.physics.constants import ZERO_CELSIUS
from oleoduc.physics.fluid import CRUDE_DENSITIES, CRUDE_TEMPERATURES, crude_bulk_modulus

# Surveys of lines that meet may differ by this much before it looks like a mistake.
_ELEVATION_MISMATCH = 2.0  # m


def build_network(selection: Selection, variation: Variation = NOMINAL) -> Network:
    case, origin = selection.installation, selection.origin
    network = Network(origin, LineFill(case.fluid), variation)
    liquid = network.fill.base
    network.notes.warnings += selection.warnings
    elevations = _add_nodes(network, case)
    number = {name: index for index, name in enumerate(case.nodes)}

    pumps = {}
    for name in dict.fromkeys(station.pump for station in case.stations.values()):
        pumps[name] = resolve_pump(name, case.pumps[name], liquid, variation, network.notes, origin)
        if case.pumps[name].inertia is None:
            network.transient_notes.estimates.append(
                say(
                    "Pump {name}: inertia estimated at {estimated_inertia:.3g} kg*m2 from its power and speed "
                    "(Thorley). Real machines differ from this by a factor of two or so.",
                    name=name,
                    estimated_inertia=estimated_inertia(pumps[name]),
                )
            )

    placed: dict[str, list[Placed]] = defaultdict(list)
    for entry in case.placed():
        placed[entry[2].line].append(entry)
    bulk_modulus = liquid.bulk_modulus or _estimated_modulus(liquid) * variation.bulk_modulus
    needs_modulus = False
    for name, line in case.lines.items():
        if line.profile:
            chainage, elevation = np.array([(point.chainage, point.elevation) for point in line.profile]).T
        else:
            chainage, elevation = np.array([line.extent, (elevations[line.start_node], elevations[line.end_node])])
        pieces = resolve_pieces(case, name, network, bulk_modulus)
        needs_modulus |= pieces.wave_speed_derived
        if np.isnan(pieces.wave_speed).any() and np.isfinite(bulk_modulus):
            network.transient_faults.append(
                at(f"lines.{name}", say("a transient needs its wave speed; add wall or wave_speed"))
            )
        builder = LineBuilder(network, case, pumps, name, chainage, elevation, pieces, placed[name])
        builder.add(number[line.start_node], number[line.end_node])
    if needs_modulus and liquid.bulk_modulus is None:
        _note_modulus(network, liquid, bulk_modulus)
        network.estimated.append(Estimated("bulk_modulus", "fluid.bulk_modulus"))
    _check_discharges(network)
    network.estimated += _not_given(case)
    _note_speeds(network, case)
    if vessels := [estimated.device for estimated in network.estimated if estimated.quantity == "polytropic"]:
        network.transient_notes.estimates.append(
            say("The gas of {vessels} is taken to have an exponent of 1.2.", vessels=joined(vessels))
        )
    return network


def _check_discharges(network: Network) -> None:
    for relief in network.reliefs:
        if relief.discharge_to is not None and network.probe(relief.discharge_to).node == relief.node:
            cause = say("is at the valve's own inlet; name a probe across a station or a valve, or on another line")
            raise CaseError(at(network.origin, f"reliefs.{relief.name}.discharge_to", cause))


def _not_given(case: Installation) -> Iterator[Estimated]:
    for name, station in case.stations.items():
        pump, place = case.pumps[station.pump], f"pumps.{station.pump}"
        if pump.inertia is None:
            yield Estimated("inertia", f"{place}.inertia", name)
        if lacks_shut_off(pump):
            yield Estimated("shut_off_rise", f"{place}.curve", name)
        if pump.suter is None:
            yield Estimated("reverse_resistance", f"{place}.suter", name)
        if lacks_power(pump):
            yield Estimated("torque", say("{key} with its power", key=f"{place}.curve"), name)
    for table in ("stations", "valves"):
        for name, device in getattr(case, table).items():
            bands = ["flow_band" if key == "flow" else "pressure_band" for key in device.set_points]
            tuning = dict.fromkeys([*bands, "integral_time", "lag", "stroke_time"] if bands else ())
            missing = [key for key in tuning if key not in device.model_fields_set]
            yield from (Estimated("slowness", f"{table}.{name}.{key}", name) for key in missing)
    for table in ("valves", "reliefs"):
        for name, valve in getattr(case, table).items():
            if valve.fl is None and not getattr(valve, "orifice", None):
                yield Estimated("choking", f"{table}.{name}.fl", name)
    for name, relief in case.reliefs.items():
        if relief.may_be_unbalanced:
            yield Estimated("unbalanced", f"reliefs.{name}.balanced", name)
    for name, vessel in case.vessels.items():
        if "polytropic" not in vessel.model_fields_set:
            yield Estimated("polytropic", f"vessels.{name}.polytropic", name)


def _note_speeds(network: Network, case: Installation) -> None:
    for name, station in case.stations.items():
        pump = case.pumps[station.pump]
        if pump.measured_on == "water" and station.speed not in (None, pump.speed):
            note_speed(name, pump, station.speed or pump.speed, network.fill.base, network.notes, network.origin)


def _add_nodes(network: Network, case: Installation) -> dict[str, float]:
    """Add the case's own nodes in file order, and return their elevations."""
    surveyed: dict[str, list[Place]] = defaultdict(list)
    unsurveyed: dict[str, tuple[str, float]] = {}
    for name, line in case.lines.items():
        for key, end in ((line.start_node, 0), (line.end_node, -1)):
            if line.profile:
                surveyed[key].append(Place(name, line.extent[end], line.profile[end].elevation))
            else:
                unsurveyed.setdefault(key, (name, line.extent[end]))

    elevations = {}
    for name, given in case.nodes.items():
        ends = surveyed[name]
        elevation = given.elevation if given.elevation is not None else ends[0].elevation if ends else 0.0
        for other in ends:
            if abs(other.elevation - elevation) <= _ELEVATION_MISMATCH:
                continue
            mismatch = say(
                'it lies at {own:g m}, but the profile of line "{line}" ends at {end:g m}',
                own=elevation,
                line=other.line,
                end=other.elevation,
            )
            if given.elevation is None:
                raise CaseError(
                    at(
                        network.origin,
                        f"nodes.{name}",
                        say("{mismatch}; correct a profile, or give its elevation", mismatch=mismatch),
                    )
                )
            network.notes.warnings.append(
                say("Node {name}: {mismatch}. The two are joined with no loss.", name=name, mismatch=mismatch)
            )
        if name in unsurveyed:
            ends = [*ends, Place(*unsurveyed[name], elevation)]
        node = Node(say('node "{name}"', name=name), max(ends, key=lambda end: end.elevation))
        node.inflow = (given.inflow or 0) - (given.outflow or 0)
        if given.pressure is not None:
            node.pressure = given.pressure + network.fill.datum(replace(node.place, elevation=elevation))
        elif given.head is not None:
            node.pressure = network.fill.at_head(node.place, given.head)
        network.nodes.append(node)
        elevations[name] = elevation
    return elevations


def _estimated_modulus(liquid: Liquid) -> float:
    ranges = ((liquid.density, CRUDE_DENSITIES), (liquid.temperature, CRUDE_TEMPERATURES))
    if all(low <= value <= high for value, (low, high) in ranges):
        return crude_bulk_modulus(liquid.density, liquid.temperature)
    return np.nan


def _note_modulus(network: Network, liquid: Liquid, modulus: float) -> None:
    state = say(
        "{density:g} kg/m3 and {celsius:g} °C", density=liquid.density, celsius=liquid.temperature - ZERO_CELSIUS
    )
    if np.isnan(modulus):
        network.transient_faults.append(
            at("fluid.bulk_modulus", say("missing, and not known for a crude of {state}; add it", state=state))
        )
    else:
        network.transient_notes.estimates.append(
            say(
                "Bulk modulus estimated at {modulus:.3f} GPa, for a crude of {state} (API MPMS 11.2.1M, isentropic).",
                modulus=modulus / 1000000000.0,
                state=state,
            )
        )
