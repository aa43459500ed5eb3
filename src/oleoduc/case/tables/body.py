"""The rows below a header, less its repeats and its footnotes, as the cells of each column."""

import math
import re
from itertools import islice

from oleoduc.case.files.text_files import MOST_ROWS, too_many
from oleoduc.case.quantities import numerals
from oleoduc.case.tables.column_names import folded, is_remark
from oleoduc.case.tables.grids import SPACES, Cell, Row, swallows_rows
from oleoduc.case.tables.headings import Column, Header, is_datum
from oleoduc.case.tables.number_columns import Cells
from oleoduc.case.tables.source import TableFile
from oleoduc.messages import say

_NO_VALUE = ("", "-", "\u2013", "\u2014")
_TOTALS = ("total", "totals", "totaux", "sum", "somme")


def body_cells(header: Header, columns: list[Column], required: list[str], table: TableFile) -> dict[Column, Cells]:
    cells: dict[Column, Cells] = {column: {} for column in columns}
    repeated = [row for _, row in header.rows]  # as at the top of each printed page
    width = len(repeated[0]) if repeated else 0
    named = max((at + 1 for at, heading in enumerate(header.headings) if heading), default=0)
    named = max(named, *(column.position + 1 for column in columns))
    last_rows: list[Row] = []
    read = {column.position for column in columns}
    shortest, split_numbers = width, dict[int, int]()  # the second: a row's length by line
    for count, (line, row) in enumerate(islice(header.grid.rows(), header.first, None), start=1):
        if count > MOST_ROWS:
            raise too_many(table.place(), say("has {count:,} rows or more", count=count), MOST_ROWS)
        if row in repeated:
            continue
        if (delimiter := header.grid.delimiter) == SPACES:
            width = len(header.headings) or width or len(row)
            row = _fitted(row, width, header)
            if len(row) != width and is_datum(row[0]):
                table.fault(line, say("has not one cell for each heading; between spaces, write - for an empty cell"))
                continue
        elif delimiter:
            if count == 1 and (not repeated or not any(row[named:])):
                width = max(width, len(row))
            if swallows_rows(row, delimiter):
                table.fault(line, say("a quote opens here and takes in the rows below; close it, or remove it"))
            elif (delimiter == "," and len(row) > width) or (repeated and any(map(_is_number, row[named:]))):
                if delimiter == ",":
                    cause = say("has more cells than the header; with commas between cells, use decimal points")
                else:
                    cause = say("has more cells than the header; head each column")
                table.fault(line, cause)
                continue
            if len(row) > max(read):
                shortest = min(shortest, len(row))
            if delimiter == "," and _may_be_split(row, read):
                split_numbers[line] = len(row)
        for column in columns:
            if column.position < len(row) and row[column.position] not in _NO_VALUE:
                cells[column][line] = row[column.position]
        last_rows = [*last_rows[-9:], (line, row)]
    for line in (line for line, length in split_numbers.items() if length > shortest):
        table.fault(line, say("has more cells than other rows; with commas between cells, use decimal points"))
    for line, row in reversed(last_rows):
        if not _is_footer(line, row, cells, required):
            break
        if [column.pop(line) for column in cells.values() if line in column]:
            table.warn(line, say("is taken for a total or a footnote, and not read"))
    return cells


def _fitted(row: list[Cell], width: int, header: Header) -> list[Cell]:
    """Between spaces, only the last column may hold several words, and only a remark may be left out."""
    if len(row) > width and not is_datum(row[width - 1]):
        return [*row[: width - 1], " ".join(map(str, row[width - 1 :]))]
    ends_in_remark = header.headings and is_remark(folded(header.headings[-1]))
    return [*row, ""] if ends_in_remark and len(row) == width - 1 else row


def _may_be_split(row: list[Cell], read: set[int]) -> bool:
    """Whether a decimal comma may have pushed a number's end into a column that is not read."""
    after = max(read) + 1
    return after < len(row) and str(row[after]).isdecimal() and any(str(row[at]).lstrip("-").isdecimal() for at in read)


def _is_footer(line: int, row: list[Cell], cells: dict[Column, Cells], required: list[str]) -> bool:
    filled = [cell for cell in row if cell != ""]
    if len(filled) == 1 and len(cells) > 1:
        return isinstance(filled[0], str) and bool(re.match(r"[*(]|[^\W\d]{3}", filled[0]))
    if not any(isinstance(cell, str) and folded(cell) in _TOTALS for cell in filled):
        return False
    # Total is also a company, and so a place on a line: the row must be unfit for data, or hold a sum.
    return any(
        folded(str(own[line])) in _TOTALS or _is_sum(line, own) if line in own else column.key in required
        for column, own in cells.items()
    )


def _is_sum(line: int, cells: Cells) -> bool:
    for mark in ".,":
        numbers = {at: float(numerals.read(numerals.plain(str(cell)), mark) or "nan") for at, cell in cells.items()}
        total = numbers.pop(line)
        if total and math.isclose(total, sum(numbers.values()), rel_tol=1e-4):
            return True
    return False


def _is_number(cell: Cell) -> bool:
    return cell != "" and bool(re.fullmatch(numerals.NUMERAL, str(cell)[:100]))
