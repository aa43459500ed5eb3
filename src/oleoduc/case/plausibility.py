"""Values that are valid, and far more likely a slip of the unit than the truth."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise, takewhile
from typing import Any, NamedTuple

from oleoduc.case.interpretation import Conversion
from oleoduc.case.overrides import Raw
from oleoduc.case.quantities import units
from oleoduc.case.schema.fields import Table
from oleoduc.case.schema.installation import Installation
from oleoduc.case.schema.lines import Line, PipeProperties
from oleoduc.case.schema.stations import PumpType
from oleoduc.case.tables.source import TableFile
from oleoduc.messages import Message, Value, amount, joined, say, verbatim
from oleoduc.physics.constants import ATMOSPHERE, BAR, RPM, ZERO_CELSIUS

_CONVERTED = ("mm", "m", "km", "bar", "bara", "m/s")  # the units that have a US counterpart


class Range(NamedTuple):
    low: float
    high: float
    unit: Value = ""
    size: float = 1.0
    zero: float = 0.0

    def doubt(self, si: float | None, named: Callable[[Message], Message] = verbatim) -> Message | None:
        """`named` says what the value is of, where its key does not."""
        if si is None or self.low - 1e-9 <= (value := (si - self.zero) / self.size) <= self.high + 1e-9:
            return None
        given = named(self._quantity(value))
        remedy = say("check the value and its unit") if self.unit else say("check the value")
        if value < self.low:
            return say(
                "{given} is implausible, as it is seldom below {limit}; {remedy}",
                given=given,
                limit=self._quantity(self.low),
                remedy=remedy,
            )
        return say(
            "{given} is implausible, as it is seldom above {limit}; {remedy}",
            given=given,
            limit=self._quantity(self.high),
            remedy=remedy,
        )

    def _quantity(self, number: float) -> Message:
        if self.unit in _CONVERTED:
            return amount(number * self.size, f"g {self.unit}")
        return joined([amount(number, "g"), self.unit], " ") if self.unit else amount(number, "g")


_DIAMETER = Range(10, 4000, "mm", 1e-3)
_ELEVATION = Range(-3500, 6000, "m")
_PRESSURE = Range(-math.inf, 700, "bar", BAR)
_RATING = Range(1, 700, "bar", BAR)
_LENGTH = Range(0, 6000, "km", 1000)
_VISCOSITY = Range(0.1, 50_000, "cSt", 1e-6)
_PUMP_HEAD = Range(1, 5000, "m")
_EFFICIENCY = Range(20, 95, "%", 0.01)
_NO_HEIGHT = {code * unit for code in (-999, -999.25, -999.9, -999.99, -9999, 9999) for unit in (1, 0.3048)}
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
    "speed": Range(100, 20_000, say("rpm"), RPM),
    "inertia": Range(0.005, 20_000, "kg*m2"),
    "npshr": Range(0, 100, "m"),
}
_AT_60_F: dict[str | None, Message] = {
    "api": say("an API gravity holds at 60 °F, and is used as it is; give the density as the line flows"),
    "sg": say("a specific gravity holds at 60 °F, and is used as it is; give the density as the line flows"),
}

Doubts = Iterator[tuple[str, Message | None]]  # a dotted key, and what is doubtful there if anything is


def implausible(case: Installation, raw: Raw, files: list[TableFile]) -> list[Message]:
    found = [say("{place}: {doubt}.", place=key, doubt=doubt) for key, doubt in _doubts(case, raw, files) if doubt]
    return list(dict.fromkeys([*(warning for file in files for warning in file.warnings), *found]))


def of_one_liquid(case: Installation, conversions: list[Conversion]) -> list[Message]:
    """Each mass or standard flow became a volume once, with the density of `[fluid]`."""
    if not case.has_heat_balance and not case.fluids:
        return []
    doubt = say(
        "is turned into a volume with the density and temperature of [fluid], which are not those of all the liquid "
        "here; write the volume that flows"
    )
    keys = dict.fromkeys(
        ".".join(map(str, takewhile(lambda key: isinstance(key, str), each.path))) for each in conversions
    )
    return [say("{place}: {doubt}.", place=key, doubt=doubt) for key in keys]


def shifting_curves(regimes: Iterable[list[Conversion]]) -> list[Message]:
    """A pump passes the same volume of any liquid, so a curve in tonnes holds for one liquid alone."""
    liquids: dict[tuple[object, ...], object] = {}
    names = {
        str(path[1]): None
        for conversions in regimes
        for path, text, _, liquid in conversions
        if path[0] == "pumps" and liquids.setdefault((path, text), liquid) != liquid
    }
    doubt = say("its flows are masses or standard volumes, so its curve shifts with each regime's liquid; use m3/h")
    return [say("{place}: {doubt}.", place=f"pumps.{name}", doubt=doubt) for name in names]


def _doubts(case: Installation, raw: Raw, files: list[TableFile]) -> Doubts:
    for table in Installation.file_keys():
        value = getattr(case, table)
        for name, item in value.items() if isinstance(value, dict) else [(None, value)]:
            if isinstance(item, Table):
                yield from _in_ranges(table if name is None else f"{table}.{name}", item)
    liquids = [(f"fluids.{name}", fluid, raw["fluids"][name]) for name, fluid in case.fluids.items()]
    for place, fluid, written in (("fluid", case.fluid, raw["fluid"]), *liquids):
        yield f"{place}.viscosity", _VISCOSITY.doubt(fluid.kinematic_viscosity)
        if abs(fluid.temperature - ZERO_CELSIUS - 15.6) > 5:
            yield f"{place}.density", _AT_60_F.get(units.gravity_scale(written["density"]))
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
    yield place, _PUMP_HEAD.doubt(max(point.head for point in points), lambda head: say("a head of {head}", head=head))
    best = max(point.efficiency or 0 for point in [*points, pump])
    yield place, _EFFICIENCY.doubt(best or None, lambda share: say("a best efficiency of {share}", share=share))


def _line(place: str, line: Line) -> Doubts:
    start, end = line.extent
    yield place, _LENGTH.doubt(end - start, lambda length: say("a length of {length}", length=length))
    yield from _sections(f"{place}.sections", line)
    if line.profile:
        elevations = [point.elevation for point in line.profile]
        highest, lowest = (
            _ELEVATION.doubt(extreme(elevations), lambda level: say("an elevation of {level}", level=level))
            for extreme in (max, min)
        )
        yield f"{place}.profile", highest or lowest
        for point in [point for point in line.profile if point.elevation in _NO_HEIGHT][:1]:
            doubt = say(
                "the elevation at {chainage:post} may be a code for no value; check it", chainage=point.chainage
            )
            yield f"{place}.profile", doubt
        for before, after in pairwise(line.profile):
            rise, run = abs(after.elevation - before.elevation), after.chainage - before.chainage
            if rise > 1.05 * run + 1:
                doubt = say(
                    "the elevation changes by {rise:g m} in {run:g m} of pipe from {start:post}, which is "
                    "implausible; check that point, and the columns' units",
                    rise=rise,
                    run=run,
                    start=before.chainage,
                )
                yield f"{place}.profile", doubt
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


def _direction(case: Installation, line: Line) -> Message | None:
    if case.nodes[line.start_node].elevation is not None:  # which is then held against the profile
        return None
    assert line.profile is not None
    return say(
        'its chainage descends, so "{node}" is taken to be at its last row, {chainage:post} ({elevation:g m}); '
        "confirm that by giving the node its elevation",
        node=line.start_node,
        chainage=line.extent[0],
        elevation=line.profile[0].elevation,
    )


def _imposed_flows(case: Installation) -> Doubts:
    areas = dict.fromkeys(case.nodes, 0.0)
    for line in case.lines.values():
        for name in (line.start_node, line.end_node):
            areas[name] += _area(line)
    for name, node in case.nodes.items():
        if (flow := node.inflow or node.outflow or 0) > _FASTEST * areas[name]:
            doubt = say(
                "{flow:g m3/h} is implausible, as it makes {velocity:.3g m/s} in the pipe there; check its unit, "
                "and the bore's",
                flow=flow,
                velocity=flow / areas[name],
            )
            yield f"nodes.{name}", doubt


def _area(pipe: PipeProperties) -> float:
    return math.pi / 4 * (pipe.bore or pipe.outside_diameter or math.inf) ** 2
