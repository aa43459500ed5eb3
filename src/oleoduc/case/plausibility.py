"""Values that are valid, and far more likely a slip of the unit than the truth."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from oleoduc.case.overrides import Raw
from oleoduc.case.quantities import units
from oleoduc.case.schema.fields import Table
from oleoduc.case.schema.installation import Installation
from oleoduc.case.schema.lines import Line, PipeProperties, km
from oleoduc.case.schema.stations import PumpType
from oleoduc.case.tables.source import TableFile
from oleoduc.physics.constants import ATMOSPHERE, BAR, HOUR, RPM, ZERO_CELSIUS


class Range(NamedTuple):
    low: float
    high: float
    unit: str = ""
    size: float = 1.0
    zero: float = 0.0

    def doubt(self, si: float | None) -> str | None:
        if si is None or self.low - 1e-9 <= (value := (si - self.zero) / self.size) <= self.high + 1e-9:
            return None
        side, bound = ("below", self.low) if value < self.low else ("above", self.high)
        written, limit = (f"{number:g} {self.unit}".strip() for number in (value, bound))
        return (
            f"{written} is implausible, as it is seldom {side} {limit}; check the value{self.unit and ' and its unit'}"
        )


_DIAMETER = Range(10, 4000, "mm", 1e-3)
_ELEVATION = Range(-3500, 6000, "m")
_PRESSURE = Range(-math.inf, 700, "bar", BAR)
_RATING = Range(1, 700, "bar", BAR)
_LENGTH = Range(0, 6000, "km", 1000)
_VISCOSITY = Range(0.1, 50_000, "cSt", 1e-6)
_PUMP_HEAD = Range(1, 5000, "m")
_EFFICIENCY = Range(20, 95, "%", 0.01)
_FASTEST = 15.0  # m/s
_RANGES = {
    "density": Range(400, 2500, "kg/m3"),
    "vapour_pressure": Range(0, 50, "bara", BAR, -ATMOSPHERE),
    "bulk_modulus": Range(0.1, 5, "GPa", 1e9),
    "temperature": Range(-60, 200, "°C", 1, ZERO_CELSIUS),
    "design_factor": Range(0.3, 0.9),
    "surge_allowance": Range(0, 0.34),
    "outside_diameter": _DIAMETER,
    "bore": _DIAMETER,
    "wall": Range(1, 100, "mm", 1e-3),
    "roughness": Range(0, 5, "mm", 1e-3),
    "friction_factor": Range(0, 0.15),
    "hazen_williams": Range(40, 200),
    "wave_speed": Range(150, 1700, "m/s"),
    "young_modulus": Range(0.3, 250, "GPa", 1e9),
    "smys": Range(100, 900, "MPa", 1e6),
    "maop": _RATING,
    "casing_maop": _RATING,
    "set_pressure": _RATING,
    "precharge": _PRESSURE,
    "fl": Range(0.3, 1),
    "seam_factor": Range(0.6, 1),
    "elevation": _ELEVATION,
    "pressure": _PRESSURE,
    "suction_pressure": _PRESSURE,
    "discharge_pressure": _PRESSURE,
    "upstream_pressure": _PRESSURE,
    "downstream_pressure": _PRESSURE,
    "speed": Range(100, 20_000, "rpm", RPM),
    "inertia": Range(0.005, 20_000, "kg*m2"),
    "npshr": Range(0, 100, "m"),
}

Doubts = Iterator[tuple[str, str | None]]  # a dotted key, and what is doubtful there if anything is


def implausible(case: Installation, raw: Raw, files: list[TableFile]) -> list[str]:
    found = [f"{key}: {doubt}." for key, doubt in _doubts(case, raw, files) if doubt]
    return list(dict.fromkeys([*(warning for file in files for warning in file.warnings), *found]))


def _doubts(case: Installation, raw: Raw, files: list[TableFile]) -> Doubts:
    for table in Installation.file_keys():
        value = getattr(case, table)
        for name, item in value.items() if isinstance(value, dict) else [(None, value)]:
            if isinstance(item, Table):
                yield from _in_ranges(table if name is None else f"{table}.{name}", item)
    yield "fluid.viscosity", _VISCOSITY.doubt(case.fluid.kinematic_viscosity)
    if units.is_at_60_f(raw["fluid"]["density"]) and abs(case.fluid.temperature - ZERO_CELSIUS - 15.6) > 5:
        yield "fluid.density", "an API gravity holds at 60 °F, and is used as it is; give the density as the line flows"
    for name, pump in case.pumps.items():
        yield from _pump(f"pumps.{name}", pump)
    for name, line in case.lines.items():
        yield from _line(f"lines.{name}", line)
        rows = raw["lines"][name].get("profile")
        if any(file.descending and file.rows == rows for file in files):
            yield f"lines.{name}.profile", _direction(case, line)
    yield from _imposed_flows(case)


def _in_ranges(place: str, table: Table) -> Doubts:
    for key in filter(table.model_fields_set.__contains__, _RANGES):
        if isinstance(value := getattr(table, key), float):
            yield f"{place}.{key}", _RANGES[key].doubt(value)


def _pump(place: str, pump: PumpType) -> Doubts:
    points: list[Any] = [*pump.curve] if pump.curve else [pump]
    yield place, _labelled("a head of", _PUMP_HEAD.doubt(max(point.head for point in points)))
    best = max(point.efficiency or 0 for point in [*points, pump])
    yield place, _labelled("a best efficiency of", _EFFICIENCY.doubt(best or None))


def _line(place: str, line: Line) -> Doubts:
    yield place, _labelled("a length of", _LENGTH.doubt(line.extent[1] - line.extent[0]))
    yield from _sections(f"{place}.sections", line)
    if line.profile:
        elevations = [point.elevation for point in line.profile]
        doubt = _ELEVATION.doubt(max(elevations)) or _ELEVATION.doubt(min(elevations))
        yield f"{place}.profile", _labelled("an elevation of", doubt)
        for before, after in pairwise(line.profile):
            rise, run = abs(after.elevation - before.elevation), after.chainage - before.chainage
            if rise > 1.05 * run + 1:
                cause = f"the elevation changes by {rise:g} m in {run:g} m of pipe from {km(before.chainage)}"
                yield f"{place}.profile", f"{cause}, which is implausible; check that point, and the columns' units"
                break


def _sections(place: str, line: Line) -> Doubts:
    """Only the first row for each key, as a column in the wrong unit is wrong in every row."""
    stated, found = line.section_keys(), []
    for key in filter(stated.__contains__, _RANGES):
        column, doubt = line.section_column(key), _RANGES[key].doubt
        given = set(column) - {None}
        if given and (doubt(min(given)) or doubt(max(given))):
            found.append(next((row, key, text) for row, text in enumerate(map(doubt, column)) if text))
    for row, key, text in sorted(found, key=lambda entry: entry[0]):
        yield f"{place}[{row}].{key}", text


def _direction(case: Installation, line: Line) -> str | None:
    if case.nodes[line.start_node].elevation is not None:  # which is then held against the profile
        return None
    assert line.profile is not None
    return (
        f'its chainage descends, so "{line.start_node}" is taken to be at its last row, {km(line.extent[0])} '
        f"({line.profile[0].elevation:g} m); confirm that by giving the node its elevation"
    )


def _imposed_flows(case: Installation) -> Doubts:
    areas = dict.fromkeys(case.nodes, 0.0)
    for line in case.lines.values():
        for name in (line.start_node, line.end_node):
            areas[name] += _area(line)
    for name, node in case.nodes.items():
        if (flow := node.inflow or node.outflow or 0) > _FASTEST * areas[name]:
            cause = f"{flow * HOUR:g} m3/h is implausible, as it makes {flow / areas[name]:.3g} m/s in the pipe there"
            yield f"nodes.{name}", f"{cause}; check its unit, and the bore's"


def _area(pipe: PipeProperties) -> float:
    return math.pi / 4 * (pipe.bore or pipe.outside_diameter or math.inf) ** 2


def _labelled(label: str, doubt: str | None) -> str | None:
    return doubt and f"{label} {doubt}"
