"""A line and its sections, resolved to pieces of uniform pipe."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from oleoduc.case.schema.installation import Installation
from oleoduc.case.schema.lines import RATINGS, SAME_PLACE, Line, PipeProperties
from oleoduc.errors import CaseError
from oleoduc.messages import Message, all_of, at, say
from oleoduc.network.chainages import with_points
from oleoduc.network.flanges import station_bounds, with_flanges
from oleoduc.network.model import Network
from oleoduc.physics.constants import Floats, Indices
from oleoduc.physics.friction import LAW_NAMES, Friction
from oleoduc.physics.heat import layer_resistance, soil_resistance
from oleoduc.physics.wall import (
    GRADES,
    STEEL_MODULUS,
    STEEL_POISSON,
    design_pressure,
    korteweg_speed,
    temperature_derating,
)

_KEYS = [key for key in PipeProperties.file_keys() if key != "out_of_scope"]
# By key, those that take its place where a section states them.
_DISPLACING = {key: {other for other in _KEYS if key in PipeProperties.displaced_by(other)} for key in _KEYS}
# The keys that are words, and the numbers that stand for them.
_WORDS: dict[str, dict[str, Any]] = {"friction_law": {law: LAW_NAMES.index(law) for law in LAW_NAMES}, "grade": GRADES}

Columns = dict[str, Floats]  # by key: a value for each piece, or NaN where it is not stated


@dataclass(frozen=True)
class Pieces:
    bounds: Floats
    friction: Friction
    wave_speed: Floats
    maop: Floats  # NaN where it is not known, and infinite where the pipe is out of scope
    heat_loss: Floats  # as in Pipe
    ground: Floats
    cell: Indices  # of the fill
    wave_speed_derived: np.ndarray  # it comes from the liquid and the wall
    station_flanges: dict[str, float]  # the rating of those that have a class


def resolve_pieces(case: Installation, name: str, network: Network, is_heated: bool) -> Pieces:
    """`is_heated` is the case's `has_heat_balance`, which looks at every node."""
    line, cells = case.lines[name], network.fill.cells
    place = at(network.origin, f"lines.{name}")
    extents = np.array([line.section_column("start"), line.section_column("end")])
    ends = np.union1d(line.extent, extents)
    bounds = ends[np.diff(ends, prepend=-np.inf) > SAME_PLACE]
    bounds[[0, -1]] = line.extent
    if len(beside_stations := station_bounds(case, name)):
        bounds = with_points(bounds, beside_stations)
    cell = np.zeros(len(bounds) - 1, np.intp)
    if cells is not None:
        bounds = with_points(bounds, cells.end[cells.spans[name]])
        cell = cells.holding(name, bounds)
    liquid = {key: values[cell] for key, values in network.fill.means.items()}
    changes = _section_changes(line, extents, bounds, at(network.origin, f"lines.{name}.sections"))
    stated = _Stated(line, changes, len(bounds) - 1)

    wall, roughness = stated.get("wall"), stated.get("roughness", 0)
    steel_bore = stated.get("bore", stated.get("outside_diameter") - 2 * wall)
    bore = stated.get("flow_bore", steel_bore)
    law = stated.get("friction_law", LAW_NAMES.index("colebrook"))
    outside = np.maximum(bore, steel_bore) + 2 * np.nan_to_num(wall)
    faults = [
        *_faults(stated, np.minimum(bore, steel_bore), law),
        *(_heat_faults(stated, outside, case) if is_heated else ()),
    ]
    if fault := min(faults, key=lambda fault: fault[0], default=None):
        where = say("{place}, from {start:post}", place=place, start=bounds[fault[0]]) if line.sections else place
        raise CaseError(at(where, fault[1]))

    elasticity = stated.get("young_modulus", STEEL_MODULUS), stated.get("poisson_ratio", STEEL_POISSON)
    derived = korteweg_speed(liquid["density"], liquid["bulk_modulus"], bore, wall, *elasticity)  # type: ignore[arg-type]
    wave_speed = stated.get("wave_speed", derived)
    wall_friction = stated.get("hazen_williams"), stated.get("friction_factor"), stated.get("loss_allowance", 0)
    transition = np.full(len(bore), network.variation.transition)
    flowing = liquid["density"], liquid["viscosity"], transition, liquid["swell"], liquid["reduction"]
    friction = Friction(bore, roughness, law, *wall_friction, _minor_loss(line, changes, bounds), *flowing)
    heat = _heat_loss(stated, bore, outside) if is_heated else (np.zeros_like(bore), bore * np.nan)
    temperature, judged = network.fill.carried.temperature[:, cell], _in_scope(line, bounds)
    of_steel = _barlow(stated, case, outside)
    derated = of_steel * temperature_derating(temperature.max(axis=0))
    if (too_hot := judged & np.isfinite(of_steel) & np.isnan(derated) & ~stated.has("maop")).any():
        network.notes.doubts.append(
            say(
                'the strength of the steel of line "{line}" is not known above 232 °C, from {start:post}; give maop',
                line=name,
                start=bounds[too_hot.argmax()],
            )
        )
    maop = stated.get("maop")
    for section in (line.sections[row] for row in case.specification_breaks(name)):
        apart = slice(*np.searchsorted((bounds[:-1] + bounds[1:]) / 2, [section.start, section.end]))
        maop[apart] = changes["maop"][apart]
    own = np.where(judged, np.fmin(maop, np.fmin(of_steel, derated)), np.inf)
    classes = np.where(judged, stated.get("flange_class"), np.nan)
    maop, of_stations = with_flanges(network, case, name, bounds, own, classes, temperature)
    return Pieces(bounds, friction, wave_speed, maop, *heat, cell, ~stated.has("wave_speed"), of_stations)


def _numbers(key: str, values: list[Any]) -> Floats:
    return np.array(list(map(_WORDS[key].get, values)) if key in _WORDS else values, float)


class _Stated:
    """What holds in each piece: what its sections state, and what the line states that they do not displace.

    A rating displaces nothing, as the least applies.
    """

    def __init__(self, line: Line, changes: Columns, count: int) -> None:
        self._line, self._changes, self._count = line, changes, count

    def get(self, key: str, default: float | Floats = np.nan) -> Floats:
        column = _numbers(key, [getattr(self._line, key)]).repeat(self._count)
        for rival in self._changes.keys() & _DISPLACING[key]:
            column[~np.isnan(self._changes[rival])] = np.nan
        if key in self._changes:
            column = _laid_over(key, column, self._changes[key])
        return np.where(np.isnan(column), default, column)

    def has(self, key: str) -> np.ndarray:
        return ~np.isnan(self.get(key))

    def sections_have(self, key: str) -> np.ndarray:
        return ~np.isnan(self._changes.get(key, np.full(self._count, np.nan)))


def _laid_over(key: str, under: Floats, over: Floats) -> Floats:
    return np.fmin(under, over) if key in RATINGS else np.where(np.isnan(over), under, over)


def _in_scope(line: Line, bounds: Floats) -> np.ndarray:
    middles, judged = (bounds[:-1] + bounds[1:]) / 2, np.ones(len(bounds) - 1, bool)
    for start, end, _ in line.stretches_out_of_scope():
        judged[slice(*np.searchsorted(middles, [start, end]))] = False
    return judged


def _section_changes(line: Line, extents: Floats, bounds: Floats, place: Message) -> Columns:
    """What the sections state, with their minor loss per metre. Those of a higher precedence lie over the others."""
    precedence = np.nan_to_num(np.array(line.section_column("precedence"), float))
    changes: Columns = {}
    for level in np.unique(precedence):
        layer = _layer(line, precedence == level, extents, bounds, place)
        for key, column in changes.items():
            for rival in layer.keys() & _DISPLACING[key]:
                column[~np.isnan(layer[rival])] = np.nan
        changes |= {key: _laid_over(key, changes.get(key, column), column) for key, column in layer.items()}
    return changes


def _layer(line: Line, chosen: np.ndarray, extents: Floats, bounds: Floats, place: Message) -> Columns:
    first, last = np.searchsorted((bounds[:-1] + bounds[1:]) / 2, extents)
    # Every pair of a section and a piece that it covers.
    rows = np.arange(len(first)).repeat(last - first)
    pieces = np.arange(len(rows)) + (last - (last - first).cumsum())[rows]

    def refuse(disputed: Indices, key: str) -> None:
        if len(disputed):
            start, end = bounds[disputed.min() :][:2]
            raise CaseError(
                at(
                    place,
                    say(
                        "two sections overlap from {start:post} to {end:post} and disagree on {key}; make one end "
                        "where the other starts",
                        start=start,
                        end=end,
                        key=key,
                    ),
                )
            )

    changes: Columns = {}
    for key in filter(line.section_keys().__contains__, _KEYS):
        column = _numbers(key, line.section_column(key)) / (extents[1] - extents[0] if key == "minor_loss" else 1)
        given = ~np.isnan(column[rows]) & chosen[rows]
        covered, values = pieces[given], column[rows[given]]
        changes[key] = np.full(len(bounds) - 1, np.nan)
        if key in RATINGS:
            np.fmin.at(changes[key], covered, values)
            continue
        changes[key][covered] = values
        refuse(covered[changes[key][covered] != values], key)
        for rival in sorted(changes.keys() & _DISPLACING[key] & PipeProperties.displaced_by(key)):
            refuse(covered[~np.isnan(changes[rival][covered])], all_of([rival, key]))
    return changes


def _faults(stated: _Stated, bore: Floats, law: Floats) -> Iterator[tuple[int, Message]]:
    """Each kind of fault, at the first piece that has it."""
    wall, roughness = stated.get("wall"), stated.get("roughness")
    has_steel = stated.has("smys") | stated.has("grade")
    has_friction = stated.has("roughness") | stated.has("friction_factor") | stated.has("hazen_williams")
    for i in np.flatnonzero(np.isnan(bore))[:1]:
        yield i, say("outside_diameter needs a wall; add it, or give the bore")
    for i in np.flatnonzero(bore <= 0)[:1]:
        yield i, say("a wall of {wall:g mm} leaves no bore; check the units of wall and outside_diameter", wall=wall[i])
    for i in np.flatnonzero(~has_friction & (law != LAW_NAMES.index("blasius")))[:1]:
        name = LAW_NAMES[int(law[i])]
        yield i, say('friction_law "{name}" needs a roughness; add it', name=name)
    for i in np.flatnonzero(roughness > bore / 10)[:1]:
        yield (
            i,
            say("a roughness of {roughness:g mm} is over a tenth of the bore; check its unit", roughness=roughness[i]),
        )
    for i in np.flatnonzero(has_steel & np.isnan(wall) & ~stated.sections_have("maop"))[:1]:
        yield i, say("the MAOP cannot follow from the steel without a wall; add wall, or give maop")


def _heat_faults(stated: _Stated, outside: Floats, case: Installation) -> Iterator[tuple[int, Message]]:
    has, insulation = stated.has, stated.get("insulation", 0)
    loses = has("heat_transfer") | has("burial_depth") | (insulation > 0)
    for key, missing, needed in (
        ("burial_depth", "soil_conductivity", has("burial_depth")),
        ("soil_conductivity", "burial_depth", has("soil_conductivity")),
        ("insulation", "insulation_conductivity", insulation > 0),
        ("insulation_conductivity", "insulation", has("insulation_conductivity")),
    ):
        for i in np.flatnonzero(needed & ~has(missing))[:1]:
            yield i, say("{key} needs {missing}; add it", key=key, missing=missing)
    for i in np.flatnonzero(loses & (stated.get("heat_transfer") != 0) & ~has("ground_temperature"))[:1]:
        yield i, say("the heat that it loses depends on ground_temperature; add it")
    for i in np.flatnonzero(~loses & (has("ground_temperature") | (case.limits.min_temperature is not None)))[:1]:
        yield i, say("the heat that it loses is not known; add heat_transfer, or burial_depth and soil_conductivity")
    for i in np.flatnonzero(stated.get("burial_depth") <= outside / 2 + insulation)[:1]:
        yield i, say("burial_depth leaves the pipe uncovered; give the depth of its axis, or give heat_transfer")


def _heat_loss(stated: _Stated, bore: Floats, outside: Floats) -> tuple[Floats, Floats]:
    """As in Pipe, with the ground's temperature. The steel and the liquid's film hold back little, and are left out."""
    covered = outside + 2 * stated.get("insulation", 0)
    layer = layer_resistance(outside, covered, stated.get("insulation_conductivity"))
    soil = soil_resistance(stated.get("burial_depth"), covered, stated.get("soil_conductivity"))
    resistance = np.nansum([layer, soil], axis=0)
    through_cover = np.divide(1, resistance, out=np.zeros_like(bore), where=resistance > 0)
    loss = np.where(stated.has("heat_transfer"), stated.get("heat_transfer") * np.pi * bore, through_cover)
    return loss, np.where(loss > 0, stated.get("ground_temperature"), np.nan)


def _barlow(stated: _Stated, case: Installation, outside: Floats) -> Floats:
    limits, wall = case.limits, stated.get("wall")
    thinnest = wall * (1 - stated.get("wall_tolerance", limits.wall_tolerance))
    widest = outside * (1 + stated.get("diameter_tolerance", limits.diameter_tolerance))
    factor = stated.get("design_factor", limits.design_factor)
    if "design_factor" in limits.model_fields_set:
        factor = np.minimum(factor, limits.design_factor)
    factor *= stated.get("seam_factor", limits.seam_factor)
    return design_pressure(stated.get("smys", stated.get("grade")), thinnest, widest, factor)


def _minor_loss(line: Line, changes: Columns, bounds: Floats) -> Floats:
    """Per metre. A section's is spread over the section, and the line's over what is left."""
    own = changes.get("minor_loss", np.full(len(bounds) - 1, np.nan))
    rest = np.isnan(own)
    shared = rest if rest.any() else ~rest
    return np.where(rest, 0, own) + shared * (line.minor_loss or 0) / np.diff(bounds)[shared].sum()
