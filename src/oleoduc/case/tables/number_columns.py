"""One column of numbers: its unit, and the posts, stations and fractions that stand for a number."""

import datetime
import math
import re
from typing import Any

from oleoduc.case.quantities import numerals
from oleoduc.case.quantities.unit_names import USUAL, scale
from oleoduc.case.quantities.units import AmbiguousUnit, UnitError, shown
from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import Table
from oleoduc.case.schema.readings import Reading
from oleoduc.case.schema.records import RecordRow
from oleoduc.case.tables.forms import JointByEnd, JointByStart
from oleoduc.case.tables.grids import Cell
from oleoduc.case.tables.headings import Column
from oleoduc.case.tables.number_formats import Formatted
from oleoduc.case.tables.source import TableFile
from oleoduc.messages import Message, either, message_of, say, verbatim

Cells = dict[int, Cell]  # of one column, by line, without those that are empty

_POST_PREFIX = re.compile(r"(?i)^(pk|kp|km?|m\.?p|mile(?: ?post)?|sta(?:tion)?|stn|ch)[.:]? ?(?=-?[0-9])")
_POST = re.compile(r"([-+]?) ?([0-9]{1,3},[0-9]{3}|[0-9]{1,6}) ?\+ ?([0-9]{2,3})(?:[.,]([0-9]+))? ?(ft|'|m)?")
_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9]):([0-5][0-9])([.,][0-9]+)?")
_MULTIPLE = re.compile(r"[xX\u00d7*'] ?[0-9]|[0-9][0-9,' ]*[A-Za-z]")  # as in "100 ft", and not "1/min"
_LONGEST_LINE = 20_000  # km or miles
_LONGEST_GUESSED = 1000  # the same


def typed(cell: str) -> str:
    return numerals.plain(cell) if len(cell) < 200 else ""


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}" if isinstance(cell, float) else str(cell)


class NumberColumn:
    """Reads one column of numbers or quantities."""

    def __init__(
        self, column: Column, row_type: type[Table], mark: str | None, line: int | None, table: TableFile, system: str
    ) -> None:
        self._system = system
        self._shows_posts = False  # by a cell's format
        self._stations = False  # some cells may be stations in feet, and nothing says so
        self._column, self._row_type, self._mark, self._header_line, self._table = column, row_type, mark, line, table
        self._type = shapes.column_type(row_type, column.key)
        self._bare: list[float] = []  # the numbers that took the column's unit

    def read(self, cells: Cells, split: dict[int, tuple[str, str]]) -> dict[int, Any]:
        values = {}
        for line, cell in cells.items():
            try:
                values[line] = self._value(cell, split.get(line))
            except ValueError as error:
                is_logged = issubclass(self._row_type, Reading | RecordRow) and self._column.key != "time"
                if is_logged and not isinstance(error, AmbiguousUnit) and (line not in split or split[line][1]):
                    values[line] = as_text(cell)  # a status word, which leaves its reading out
                else:
                    self._table.fault(line, message_of(error))
        if self._stations:
            cause = say("the column {heading} seems to hold stations in feet", heading=shown(self._column.heading))
            self._ask_unit(cause, "ft")
        if self._bare and self._type is float:
            self._check_unit(from_a_sheet=not split)
        return values

    def _value(self, cell: Cell, split: tuple[str, str] | None) -> Any:
        key = self._column.key
        if isinstance(cell, Formatted) and (quantity := self._as_formatted(cell)):
            return quantity
        if isinstance(cell, float) and math.isfinite(cell):
            return self._with_unit(as_text(cell))
        if split:
            numeral, unit = split
            number = numerals.read(numeral, self._mark) if self._mark else "1"  # which has its own fault
            if number is None:
                raise ValueError(
                    say(
                        '{key} is {cell}, which is not a number with "{mark}" for its decimal mark',
                        key=key,
                        cell=shown(cell),
                        mark=str(self._mark),
                    )
                )
            if not unit:
                return self._with_unit(number)
            if self._fits(unit):
                return f"{number} {unit}"
            if isinstance(doubt := shapes.unit_fault(self._row_type, key, unit), AmbiguousUnit):
                choices = either([verbatim(f'"{numeral} {reading}"') for reading in doubt.readings])
                raise AmbiguousUnit(
                    say("{given} is ambiguous; write {choices}", given=shown(cell), choices=choices), doubt.readings
                )
        if quantity := self._written_otherwise(cell):
            return quantity
        if isinstance(cell, datetime.date):
            raise ValueError(
                say(
                    "{key} is the date {date}, which the spreadsheet may have made of a number; type it again",
                    key=key,
                    date=str(cell),
                )
            )
        raise ValueError(say("{key} is {cell}, which is not a number; correct it", key=key, cell=shown(as_text(cell))))

    def _as_formatted(self, cell: Formatted) -> str | None:
        unit, digits = cell.format.unit, cell.format.post_digits
        if digits and self._fits("km"):  # the cell counts metres or feet, whatever its posts are called
            own, self._shows_posts = scale(self._column.unit, "m"), True
            unit = self._column.unit if own and own[0] <= 1 else "m" if digits == 3 else self._station_unit() or "m"
        return f"{as_text(cell)} {unit}" if unit and self._type is not int and self._fits(unit) else None

    def _station_unit(self, named: bool = False) -> str | None:
        """That of 123+45. None if the column is in kilometres or metres, where two digits are more likely a slip."""
        unit = self._column.unit
        if size := scale(unit, "m"):
            return unit if math.isclose(size[0], 0.3048, rel_tol=1e-5) else None
        self._stations |= self._system == "metric" and not named
        return "ft"

    def _post(self, text: str, prefix: str) -> str | None:
        if not (match := _POST.fullmatch(text)):
            return None
        sign, whole, part, fraction, own = match.groups("")
        whole, size = whole.replace(",", ""), scale(own or self._column.unit or "m", "m")
        if len(part) == 3 and not prefix.startswith("m") and size and size[0] in (1, 1000):
            return f"{sign}{whole}.{part}{fraction} km"
        is_station = len(part) == 2 and own != "m" and prefix[:1] in ("", "s")
        if is_station and (unit := "ft" if own else self._station_unit(named=bool(prefix))):
            return f"{sign}{whole}{part}.{fraction or 0} {unit}"
        raise ValueError(
            say(
                '"{text}" does not fit its column\'s unit; write a kilometre post with three digits, as in 189+810, '
                "or a station in feet with two, under a heading in ft",
                text=text,
            )
        )

    def _with_unit(self, number: str) -> str | int:
        self._bare.append(value := float(number))
        if self._type is int and value.is_integer():
            return int(value)
        return f"{number} {self._column.unit}" if self._column.unit else number

    def _written_otherwise(self, cell: Cell) -> str | None:
        """A post, a fraction of an inch, or a time on the clock."""
        text = typed(str(cell))
        if self._fits("s") and (clock := _CLOCK.fullmatch(text)):
            return f"{int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3])}{(clock[4] or '').replace(',', '.')} s"
        if self._type is not float or not self._fits("km"):
            return None
        named = _POST_PREFIX.match(text)
        digits, prefix = (text[named.end() :], named[1].lower()) if named else (text, "")
        if post := self._post(digits, prefix):
            return post
        if prefix.startswith("m") and (miles := numerals.read(digits, self._mark or ".")):
            return f"{miles} mi"
        if named or re.match(r"[0-9 -]+/[0-9]", text):
            for quantity in (text, f"{text} {self._column.unit}"):
                try:
                    shapes.validator(self._row_type, self._column.key).validate_python(quantity)
                except ValueError:
                    continue
                return quantity
        return None

    def _fits(self, unit: str) -> bool:
        return self._type is Any or (
            self._type is float and not shapes.unit_fault(self._row_type, self._column.key, unit)
        )

    def _ask_unit(self, cause: Message, unit: str) -> None:
        setting = self._table.remedy(units={self._column.key: unit})
        self._table.fault(self._header_line, say("{cause}; state it, as in {setting}", cause=cause, setting=setting))

    def _likeliest_unit(self, usual: str, largest: float) -> str:
        """`usual` is that of the key's example. The size of the numbers and the other columns may point to another."""
        key, is_us = self._column.key, self._system == "us"
        if key in ("wall", "outside_diameter", "bore"):
            return "in" if largest < (2 if key == "wall" else 65) else "mm"
        in_short_units = key in ("x", "y") or self._row_type in (JointByStart, JointByEnd)
        in_short_units |= is_us and bool(re.search(r"(?i)\bsta(?:tion|\b)", self._column.heading))
        if usual == "km" and largest < _LONGEST_GUESSED and not in_short_units:
            return "mi" if is_us else "km"
        if usual in ("km", "m"):
            return "ft" if is_us else "m"
        return "psi" if is_us and usual == "bar" else usual or "-"

    def _refuse_unit(self, fault: UnitError, largest: float) -> None:
        column, table = self._column, self._table
        heading, unit = shown(column.heading), shown(column.unit)
        likeliest = self._likeliest_unit(fault.example.partition(" ")[2], largest)
        if not column.unit:
            self._ask_unit(say("the column {heading} has no unit", heading=heading), likeliest)
            return
        if isinstance(fault, AmbiguousUnit):
            settings = table.choice([{"units": {column.key: reading}} for reading in fault.readings])
            cause = say(
                "the unit {unit} of the column {heading} is ambiguous; write {choices}",
                unit=unit,
                heading=heading,
                choices=either(settings),
            )
        else:
            if column.unit == "%" or any(scale(column.unit, si_unit) for si_unit in USUAL):  # no other name will do
                remedy = say("convert its numbers, and head it with their new unit")
            else:
                setting = table.remedy(units={column.key: likeliest})
                remedy = say("if its numbers are in {unit}, write {setting}", unit=shown(likeliest), setting=setting)
            cause = say(
                "the column {heading} has the unit {unit}, which does not fit {key}; {remedy}",
                heading=heading,
                unit=unit,
                key=column.key,
                remedy=remedy,
            )
        table.fault(self._header_line, cause)

    def _check_unit(self, from_a_sheet: bool) -> None:
        column, refuse = self._column, self._ask_unit
        heading, largest = shown(column.heading), max(map(abs, self._bare))

        if _MULTIPLE.match(column.unit):  # or 12 under "100 ft" would be read as "12 100 ft"
            cause = say(
                "the column {heading} has a number in its unit; multiply its values by it, and head it with the "
                "unit alone",
                heading=heading,
            )
            self._table.fault(self._header_line, cause)
        elif fault := shapes.unit_fault(self._row_type, column.key, column.unit):
            self._refuse_unit(fault, largest)
        elif column.unit_is_implied and ((from_a_sheet and self._table.hides_posts) or (self._shows_posts and largest)):
            cause = say("the column {heading} may hold metres that are only shown as posts", heading=heading)
            refuse(cause, "m")
        elif column.unit_is_implied and largest > _LONGEST_LINE:
            cause = say(
                "the column {heading} runs to {largest:g}, so its unit can hardly be {unit}",
                heading=heading,
                largest=largest,
                unit=column.unit,
            )
            refuse(cause, "ft" if column.unit == "mi" else "m")
        elif column.unit == "%" and from_a_sheet and 0 < largest <= 1 and not column.unit_is_chosen:
            cause = say(
                'the column {heading} stays below 1, so its unit may be "%" or, in cells shown as percentages, "-"',
                heading=heading,
            )
            refuse(cause, "-")
