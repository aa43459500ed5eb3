"""The cells of a table, turned into the values that the user could have written inline."""

import datetime
import math
import re
from typing import Any

from oleoduc.case.quantities import numerals
from oleoduc.case.quantities.units import shown
from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import Table
from oleoduc.case.tables.column_names import folded
from oleoduc.case.tables.dates import read_dates
from oleoduc.case.tables.grids import Cell
from oleoduc.case.tables.headings import Column, Header
from oleoduc.case.tables.source import TableFile
from oleoduc.messages import Message, message_of, say

Cells = dict[int, Cell]  # of one column, by line, without those that are empty

_NUMBER = re.compile(rf"({numerals.NUMERAL}) ?([^0-9+].*)?")
_POST_PREFIX = re.compile(r"(?i)^(?:pk|kp|km) ?(?=[0-9])")
_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9]):([0-5][0-9])")
_FLAGS = dict.fromkeys(("true", "yes", "vrai", "oui"), True) | dict.fromkeys(("false", "no", "faux", "non"), False)
_LONGEST_LINE = 20_000  # km or miles


def read_cells(
    cells: dict[Column, Cells], header: Header, row_type: type[Table], table: TableFile
) -> dict[str, dict[int, Any]]:
    """The values of each key, by line."""
    types = {column: shapes.column_type(row_type, column.key) for column in cells}
    numbers = {column: _split(cells[column]) for column in cells if types[column] in (float, int, Any)}
    mark = table.source.decimal or _decimal_mark(numbers, header.grid.delimiter, table)
    values: dict[str, dict[int, Any]] = {}
    for column, kind in types.items():
        if kind in (datetime.date, datetime.datetime):
            values[column.key] = read_dates(cells[column], column.key, kind is datetime.datetime, table)
        elif kind is str:
            values[column.key] = {line: _as_text(cell) for line, cell in cells[column].items()}
        elif kind is bool:
            values[column.key] = {
                line: _FLAGS.get(folded(str(cell)), str(cell)) for line, cell in cells[column].items()
            }
        else:
            reader = _Numbers(column, row_type, mark, header.line, table)
            values[column.key] = reader.read(cells[column], numbers[column])
    return values


def _split(cells: Cells) -> dict[int, tuple[str, str]]:
    """The numeral of each cell that is text and has one, and the unit typed beside it."""
    matches = {line: _NUMBER.fullmatch(_typed(cell)) for line, cell in cells.items() if isinstance(cell, str)}
    return {line: (match[1], match[2] or "") for line, match in matches.items() if match}


def _typed(cell: str) -> str:
    return numerals.plain(cell) if len(cell) < 200 else ""


def _as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _decimal_mark(
    numbers: dict[Column, dict[int, tuple[str, str]]], delimiter: str | None, table: TableFile
) -> str | None:
    """That of the whole table. None, with a fault, if its numbers do not show it."""
    shows: dict[str, tuple[int, str]] = {}  # a number that only this mark can explain
    doubtful: dict[str, tuple[int, str]] = {}  # one such as 1,250, by its mark
    groups = set()  # the marks that some number surely has between its thousands
    for column in numbers.values():
        for line, (numeral, _) in column.items():
            if "," not in numeral and ("." not in numeral or ("." in shows and numeral.count(".") == 1)):
                continue
            possible = [mark for mark in ".," if numerals.read(numeral, mark)]
            if len(possible) == 2:
                doubtful.setdefault("," if "," in numeral else ".", (line, numeral))
            elif possible:
                shows.setdefault(possible[0], (line, numeral))
                groups |= {".", ","} & set(numeral) - set(possible)
    if len(shows) == 2:
        (line, comma), (other, point) = shows[","], shows["."]
        table.fault(
            line,
            say(
                '"{comma}" has a decimal comma, and "{point}" in line {line} a point; use one throughout',
                comma=comma,
                point=point,
                line=other,
            ),
        )
        return None
    mark = next(iter(shows), "." if delimiter == "," else None)
    for sign, (line, numeral) in doubtful.items():
        if sign != mark and sign not in groups:
            table.fault(line, _ambiguous(numeral, sign, table))
            return None
    return mark or "."


def _ambiguous(numeral: str, sign: str, table: TableFile) -> Message:
    if sign == ",":
        doubt, other_sign = say('"{numeral}" may hold a decimal comma or a thousands separator', numeral=numeral), "."
    else:
        doubt, other_sign = say('"{numeral}" may hold a decimal point or a thousands separator', numeral=numeral), ","
    return say(
        "{doubt}, which is ambiguous; for {fraction} write {setting}, and for {thousands} write decimal = "
        '"{other_sign}"',
        doubt=doubt,
        fraction=str(numerals.read(numeral, sign)),
        setting=table.setting(decimal=sign),
        thousands=str(numerals.read(numeral, other_sign)),
        other_sign=other_sign,
    )


class _Numbers:
    """Reads one column of numbers or quantities."""

    def __init__(
        self, column: Column, row_type: type[Table], mark: str | None, line: int | None, table: TableFile
    ) -> None:
        self._column, self._row_type, self._mark, self._header_line, self._table = column, row_type, mark, line, table
        self._type = shapes.column_type(row_type, column.key)
        self._bare: list[float] = []  # the numbers that took the column's unit

    def read(self, cells: Cells, split: dict[int, tuple[str, str]]) -> dict[int, Any]:
        values = {}
        for line, cell in cells.items():
            try:
                values[line] = self._value(cell, split.get(line))
            except ValueError as error:
                self._table.fault(line, message_of(error))
        if self._bare and self._type is float:
            self._check_unit(from_a_sheet=not split)
        return values

    def _value(self, cell: Cell, split: tuple[str, str] | None) -> Any:
        key = self._column.key
        if isinstance(cell, float) and math.isfinite(cell):
            return self._with_unit(_as_text(cell))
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
        raise ValueError(
            say(
                "{key} is {cell}, which is not a number; correct it, or empty the cell",
                key=key,
                cell=shown(_as_text(cell)),
            )
        )

    def _with_unit(self, number: str) -> str | int:
        self._bare.append(value := float(number))
        if self._type is int and value.is_integer():
            return int(value)
        return f"{number} {self._column.unit}" if self._column.unit else number

    def _written_otherwise(self, cell: Cell) -> str | None:
        """A post, a fraction of an inch, or a time on the clock."""
        text = _typed(str(cell))
        if self._fits("s") and (clock := _CLOCK.fullmatch(text)):
            return f"{int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3])} s"
        if self._type is not float or not self._fits("km"):
            return None
        digits, named = _POST_PREFIX.subn("", text)
        if post := numerals.post(digits, "km" if named else self._column.unit):
            return post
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

    def _check_unit(self, from_a_sheet: bool) -> None:
        column, table = self._column, self._table
        heading, largest = shown(column.heading), max(map(abs, self._bare))

        def refuse(cause: Message, unit: str) -> None:
            setting = table.setting(units={column.key: unit})
            table.fault(self._header_line, say("{cause}; state it, as in {setting}", cause=cause, setting=setting))

        if fault := shapes.unit_fault(self._row_type, column.key, column.unit):
            if column.unit:
                cause = say(
                    "the column {heading} has the unit {unit}, which does not fit {key}",
                    heading=heading,
                    unit=shown(column.unit),
                    key=column.key,
                )
            else:
                cause = say("the column {heading} has no unit", heading=heading)
            refuse(cause, fault.example.partition(" ")[2] or "-")
        elif column.unit_is_implied and largest > _LONGEST_LINE:
            cause = say(
                "the column {heading} runs to {largest:g}, so its unit can hardly be {unit}",
                heading=heading,
                largest=largest,
                unit=column.unit,
            )
            refuse(cause, "m")
        elif column.unit == "%" and from_a_sheet and 0 < largest <= 1 and not column.unit_is_chosen:
            cause = say(
                'the column {heading} stays below 1, so its unit may be "%" or, in cells shown as percentages, "-"',
                heading=heading,
            )
            refuse(cause, "-")
