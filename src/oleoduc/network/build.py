"""A case in one regime, resolved to a network."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oleoduc.case.load import Selection
from oleoduc.case.profiles import profiles_of
from oleoduc.case.schema.installation import Installation
from oleoduc.case.schema.treatments import Treatment
from oleoduc.errors import CaseError
from oleoduc.messages import at, joined, say
from oleoduc.network.cells import Carried
from oleoduc.network.devices import Place
from oleoduc.network.line import LineBuilder, Placed
from oleoduc.network.liquid import fill_of
from oleoduc.network.liquid_notes import note_liquids
from oleoduc.network.model import Network, Node, Treating
from oleoduc.network.pieces import resolve_pieces
from oleoduc.network.stations import fit_to_liquids, not_given, resolve_units, review_stations
from oleoduc.network.variation import NOMINAL, Estimated, Variation

# Surveys of lines that meet may differ by this much before it looks like a mistake.
_ELEVATION_MISMATCH = 2.0  # m


def build_network(selection: Selection, variation: Variation = NOMINAL, carried: Carried | None = None) -> Network:
    """Temperature and drag reducer depend on the flow: `steady.settling` finds the `carried` that agrees with it."""
    case, origin = _with_decay(selection.installation, variation), selection.origin
    profiles = profiles_of(case)
    network = Network(origin, fill_of(case, variation, carried, profiles), variation)
    fill = network.fill
    network.notes.warnings += selection.warnings
    network.notes.estimates += selection.assumptions
    _add_nodes(network, case, profiles.nodes)
    number = {name: index for index, name in enumerate(case.nodes)}

    units = resolve_units(network, case)
    placed: dict[str, list[Placed]] = defaultdict(list)
    for entry in case.placed():
        _, name, item = entry
        if isinstance(item, Treatment):
            place = Place(item.line, item.at, float(np.interp(item.at, *profiles.lines[item.line])))
            network.treatments.append(Treating(name, place, item))
        else:
            placed[item.line].append(entry)
    derived = np.zeros(len(fill.carried.reduction), bool)  # by cell: its wave speed comes from its bulk modulus
    is_heated = case.has_heat_balance
    for name, line in case.lines.items():
        pieces = resolve_pieces(case, name, network, is_heated)
        pieces.wave_speed[:] *= variation.wave_speed
        derived[pieces.cell[pieces.wave_speed_derived]] = True
        if (np.isnan(pieces.wave_speed) & np.isfinite(fill.means["bulk_modulus"][pieces.cell])).any():
            network.transient_faults.append(
                at(f"lines.{name}", say("a transient needs its wave speed; add wall or wave_speed"))
            )
        builder = LineBuilder(network, case, units, name, *profiles.lines[name], pieces, placed[name])
        builder.add(number[line.start_node], number[line.end_node])
    _check_discharges(network)
    if not fill.is_uniform:
        fit_to_liquids(network, case)
    note_liquids(network, case, derived)
    network.estimated += _not_given(case)
    review_stations(network, case)
    if vessels := [estimated.device for estimated in network.estimated if estimated.quantity == "polytropic"]:
        network.transient_notes.estimates.append(
            say("The gas of {vessels} is taken to have an exponent of 1.2.", vessels=joined(vessels))
        )
    return network


def _with_decay(case: Installation, variation: Variation) -> Installation:
    if variation.decay_length is None:
        return case
    reducers = {
        name: reducer.model_copy(update={"decay_length": reducer.decay_length or variation.decay_length})
        for name, reducer in case.drag_reducers.items()
    }
    return case.model_copy(update={"drag_reducers": reducers})


def _check_discharges(network: Network) -> None:
    for relief in network.reliefs:
        if relief.discharge_to is not None and network.probe(relief.discharge_to).node == relief.node:
            cause = say("is at the valve's own inlet; name a probe across a station or a valve, or on another line")
            raise CaseError(at(network.origin, f"reliefs.{relief.name}.discharge_to", cause))


def _not_given(case: Installation) -> Iterator[Estimated]:
    yield from not_given(case)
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
    for name, reducer in case.drag_reducers.items():
        if reducer.decay_length is None:
            yield Estimated("decay_length", f"drag_reducers.{name}.decay_length", name)
    for name, vessel in case.vessels.items():
        if "polytropic" not in vessel.model_fields_set:
            yield Estimated("polytropic", f"vessels.{name}.polytropic", name)


def _add_nodes(network: Network, case: Installation, elevations: dict[str, float]) -> None:
    """The case's own, in file order."""
    surveyed: dict[str, list[Place]] = defaultdict(list)
    unsurveyed: dict[str, tuple[str, float]] = {}
    for name, line in case.lines.items():
        for key, end in ((line.start_node, 0), (line.end_node, -1)):
            if line.profile:
                surveyed[key].append(Place(name, line.extent[end], line.profile[end].elevation))
            else:
                unsurveyed.setdefault(key, (name, line.extent[end]))

    for name, given in case.nodes.items():
        ends, elevation = surveyed[name], elevations[name]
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
        node.temperature = given.temperature
        if given.pressure is not None:
            node.pressure = given.pressure + network.fill.datum(replace(node.place, elevation=elevation))
        elif given.head is not None:
            node.pressure = network.fill.at_head(node.place, given.head)
        network.nodes.append(node)
