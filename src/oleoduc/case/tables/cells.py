"""The cells of a table, turned into the values that the user could have written inline."""

import datetime
import re
from itertools import islice
from typing import Any

import numpy as np

from oleoduc.case.quantities import numerals
from oleoduc.case.quantities.units import shown
from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import Table
from oleoduc.case.schema.readings import Reading
from oleoduc.case.tables.column_names import FURTHER, folded
from oleoduc.case.tables.dates import read_dates
from oleoduc.case.tables.forms import ANGLES, MapPoint
from oleoduc.case.tables.grids import Cell
from oleoduc.case.tables.headings import Column, Header
from oleoduc.case.tables.number_columns import Cells, NumberColumn, as_text, typed
from oleoduc.case.tables.number_formats import Formatted
from oleoduc.case.tables.routes import may_be_degrees
from oleoduc.case.tables.source import TableFile
from oleoduc.messages import Message, say

_NUMBER = re.compile(rf"({numerals.NUMERAL}) ?([^0-9+ ].*)?")
_SEXAGESIMAL = re.compile(r"(?:^|_)d+_?m+_?[ms]*(?:_|$)")
_STATION = re.compile(r"[0-9] ?\+ ?[0-9]{2}(?![0-9])")
_FLAGS = dict.fromkeys(("true", "yes", "vrai", "oui"), True) | dict.fromkeys(("false", "no", "faux", "non"), False)


def read_cells(
    cells: dict[Column, Cells], header: Header, row_type: type[Table], table: TableFile
) -> dict[str, dict[int, Any]]:
    """The values of each key, by line."""
    types = {column: shapes.column_type(row_type, column.key) for column in cells}
    angles = [column for column in cells if column.key in ANGLES]  # they have no thousands, so either mark will do
    numbers = {
        column: _split(cells[column]) for column in cells if types[column] in (float, int, Any) and column not in angles
    }
    if row_type is MapPoint:
        _refuse_degrees(cells, header.line, table)
    mark = table.source.decimal or _decimal_mark(numbers, header.grid.delimiter, table)
    values: dict[str, dict[int, Any]] = {}
    for column, kind in types.items():
        if kind in (datetime.date, datetime.datetime):
            values[column.key] = _dates(cells[column], column, kind is datetime.datetime, row_type is Reading, table)
        elif column in angles:
            _refuse_packed(cells[column], column, table)
            sides = _hemispheres(column, header)
            values[column.key] = {
                line: _angle(cell, sides.get(line, column.unit)) for line, cell in cells[column].items()
            }
        elif kind is str:
            values[column.key] = {line: as_text(cell) for line, cell in cells[column].items()}
        elif kind is bool:
            values[column.key] = {
                line: _FLAGS.get(folded(str(cell)), str(cell)) for line, cell in cells[column].items()
            }
        else:
            reader = NumberColumn(column, row_type, mark, header.line, table, _system(cells))
            values[column.key] = reader.read(cells[column], numbers[column])
    return values


def _dates(cells: Cells, column: Column, with_time: bool, is_log: bool, table: TableFile) -> dict[int, str]:
    if not (is_log and column.rank >= FURTHER):
        return read_dates(cells, column.key, with_time, table, is_log)
    # Under such a heading they are only labels, which a log can do without.
    trial = TableFile(table.path, table.source, table.key, table.sheet)
    dates = read_dates(cells, column.key, with_time, trial, is_log)
    table.warnings += [*trial.warnings, *(say("{fault}. The dates are not read.", fault=f) for f in trial.faults[:1])]
    return {} if trial.faults else dates


def _hemispheres(column: Column, header: Header) -> dict[int, str]:
    """A receiver may list each angle's side in the next column."""
    sides, after = ("N", "S") if column.key == "latitude" else ("E", "W", "O"), column.position + 1
    return {line: str(row[after]) for line, row in header.grid.rows() if after < len(row) and row[after] in sides}


def _angle(cell: Cell, unit: str) -> str:
    """A heading such as "Longitude (°W)" gives its side to every cell."""
    side = re.fullmatch(r"(?:°|deg(?:rees)?)? ?([SWO])", unit)
    return f"{as_text(cell)} {side[1]}" if side and not str(cell).endswith(side[1]) else as_text(cell)


def _refuse_packed(cells: Cells, column: Column, table: TableFile) -> None:
    """Surveyors write 31°54'00" as 31.5400, which would pass for decimal degrees."""
    if _SEXAGESIMAL.search(folded(column.heading)) or _SEXAGESIMAL.search(folded(column.unit)):
        for line in [line for line, cell in cells.items() if re.fullmatch(r"-?[0-9]+[.,][0-9]+", as_text(cell))][:1]:
            cause = say(
                "{cell} under {heading} may hold minutes and seconds; convert the column to decimal degrees, and head "
                "it so",
                cell=shown(as_text(cells[line])),
                heading=shown(column.heading),
            )
            table.fault(line, cause)


def _refuse_degrees(cells: dict[Column, Cells], line: int | None, table: TableFile) -> None:
    """Advice to give them a unit of length would make a route of 60 km into one of half a metre."""
    x, y = (column for column in cells if column.key != "elevation")
    try:
        pairs = [[float(str(cells[axis][at]).replace(",", ".")) for axis in (x, y)] for at in cells[x]]
    except (KeyError, ValueError):
        return
    if pairs and shapes.unit_fault(MapPoint, "x", x.unit) and may_be_degrees(*np.array(pairs).T):
        cause = say(
            "{x} and {y} seem to be degrees; if the first is the longitude, write {setting}",
            x=shown(x.heading),
            y=shown(y.heading),
            setting=table.remedy(columns={"longitude": x.heading, "latitude": y.heading}),
        )
        table.fault(line, cause)
        table.stop_at_faults()


def _system(cells: dict[Column, Cells]) -> str:
    """Whether the table's lengths are "us" or "metric", or "" if it does not show. Inches are used in both."""
    units = {column.unit.lower() for column in cells}
    if units & {"ft", "feet", "mi", "mile", "miles", "psi", "psig"}:
        return "us"
    if units & {"m", "km", "mm", "bar"}:
        return "metric"
    firsts = [cell for column in cells.values() for cell in islice(column.values(), 1)]
    has_stations = any(
        cell.format.post_digits == 2 if isinstance(cell, Formatted) else _STATION.search(str(cell)) for cell in firsts
    )
    return "us" if has_stations else ""


def _split(cells: Cells) -> dict[int, tuple[str, str]]:
    """The numeral of each cell that is text and has one, and the unit typed beside it."""
    matches = {line: _NUMBER.fullmatch(typed(cell)) for line, cell in cells.items() if isinstance(cell, str)}
    return {line: (match[1], match[2] or "") for line, match in matches.items() if match}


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
            table.fault(line, _ambiguous(numeral, sign, table, is_settled=bool(shows)))
            return None
    return mark or "."


def _ambiguous(numeral: str, sign: str, table: TableFile, is_settled: bool) -> Message:
    """`is_settled` if other numbers have the other mark for their decimals, which no setting can then change."""
    if sign == ",":
        doubt, other_sign = say('"{numeral}" may hold a decimal comma or a thousands separator', numeral=numeral), "."
    else:
        doubt, other_sign = say('"{numeral}" may hold a decimal point or a thousands separator', numeral=numeral), ","
    if is_settled:
        return say(
            "{doubt}, which is ambiguous; for {thousands} write {setting}, and for {fraction} use one decimal mark "
            "throughout",
            doubt=doubt,
            thousands=str(numerals.read(numeral, other_sign)),
            setting=table.remedy(decimal=other_sign),
            fraction=str(numerals.read(numeral, sign)),
        )
    return say(
        "{doubt}, which is ambiguous; for {fraction} write {setting}, and for {thousands} write decimal = "
        '"{other_sign}"',
        doubt=doubt,
        fraction=str(numerals.read(numeral, sign)),
        setting=table.remedy(decimal=sign),
        thousands=str(numerals.read(numeral, other_sign)),
        other_sign=other_sign,
    )
