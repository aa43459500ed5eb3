"""A CSV file or a sheet as rows of cells, before any meaning is given to them."""

import csv
import datetime
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from oleoduc.case.files.text_files import MOST_CELLS, MOST_ROWS, decode, guessed_code_page, too_many
from oleoduc.case.tables.source import TableFile
from oleoduc.errors import CaseError
from oleoduc.messages import at, say

Cell = str | float | datetime.date | datetime.time | datetime.timedelta
Row = tuple[int, list[Cell]]  # with its number in the file

SPACES = " "  # as a delimiter, any run of them
_DELIMITERS = ",;\t|"
# A unit in brackets, a time of day and the number of a post each belong to the word before them.
_WORD = re.compile(
    r'"[^"]*"|[\[(][^\])]{0,40}[\])]|(?:(?i:sta|pk|kp|mp)\.? (?=-?[0-9]))?[^\s\[(]+'
    r"(?: ?[\[(][^\])]{0,40}[\])]| [0-9]{1,2}:[0-9]{2}\S*(?: [AP]M)?)?|\S+"
)
_FIGURES = re.compile(r"[-+]?[0-9][-0-9.,+]*(?:°[0-9.,'\"]*)?[NSEW]?(?<!,)")
_ABOVE_THE_ROWS = 100  # lines allowed for titles and headings


class Covered(str):
    """An empty cell that is merged with the one on its left."""


@dataclass(frozen=True)
class Grid:
    """One way to see a file: with one delimiter, or one of its sheets."""

    rows: Callable[[], Iterator[Row]]  # those that are not blank
    delimiter: str | None = None
    sheet: str | None = None


def delimited_grids(data: bytes, table: TableFile) -> list[Grid]:
    if table.source.sheet is not None:
        raise CaseError(at(table.path, say("is text, and has no sheets; remove `sheet` from {key}", key=table.key)))
    text = decode(data, table.path, table.source.encoding)
    table.code_page = None if table.source.encoding else guessed_code_page(data)
    if text.count("\n") > MOST_ROWS:
        count = sum(1 for _ in re.finditer(r"(?m)^[^\w\n]*\w", text))
        if count > MOST_ROWS + _ABOVE_THE_ROWS:
            raise too_many(table.place(), say("has {count:,} rows", count=count), MOST_ROWS)
    if (cells := max(map(text.count, _DELIMITERS))) > MOST_CELLS:
        raise too_many(table.place(), say("has {count:,} cells", count=cells), MOST_CELLS)
    grids = [Grid(partial(_rows, text, delimiter, table), delimiter) for delimiter in _DELIMITERS]
    if any(";" not in line and _figures(line) > 1 for line in text[:20_000].split("\n")):
        grids += [Grid(partial(_spaced_rows, text, wide), SPACES) for wide in (True, False)]
    return grids


def _figures(line: str) -> int:
    return sum(bool(_FIGURES.fullmatch(word)) for word in line.split())


def _spaced_rows(text: str, wide_headings: bool) -> Iterator[Row]:
    """With `wide_headings`, it takes two spaces to part one heading from the next."""
    for number, line in enumerate(text.split("\n"), start=1):
        if line.strip("-=_ \t") and not line.startswith("# "):
            is_wide = wide_headings and not _figures(line)
            words = re.split(r"\s{2,}|\t", line.strip()) if is_wide else _WORD.findall(line)
            yield number, [word.strip('"') for word in words]


def _rows(text: str, delimiter: str, table: TableFile) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    number = 1
    try:
        for cells in reader:
            stripped: list[Cell] = [cell if "\n" in cell and delimiter in cell else cell.strip() for cell in cells]
            if any(stripped) and not cells[0].startswith("# "):
                yield number, stripped
            number = reader.line_num + 1
    except csv.Error:
        raise CaseError(at(table.place(number), say("a cell never ends; close its quote, or remove it"))) from None


def swallows_rows(cells: list[Cell], delimiter: str) -> bool:
    """Whether a stray quote, such as a ditto mark, has taken the next lines into one cell."""
    row = rf"\n(?:[^\n]*[{delimiter}])? *[-+]?[0-9][0-9.,+/: -]*(?:[{delimiter}]|(?<=[0-9])\n)"
    return any(
        isinstance(cell, str) and "\n" in cell and delimiter in cell and re.search(row, f"{cell[:2000]}\n")
        for cell in cells
    )
