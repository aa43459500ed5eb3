"""Excel workbooks. calamine reads them; what it would hide, or could not hold in memory, is found first."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import IO, Any
from xml.etree import ElementTree
from xml.parsers import expat

from oleoduc.case.files.text_files import MOST_CELLS, MOST_ROWS, too_many
from oleoduc.case.schema.fields import suggestion
from oleoduc.case.tables.grids import Cell, Grid, Row
from oleoduc.case.tables.source import TableFile, sheet_place
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, say

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_UNPACKED = 300_000_000  # bytes
_REFERENCE = re.compile(r"([A-Za-z]+)([0-9]+)")
_NEVER_CALCULATED = say("=a formula that was never calculated")


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


def sheet_grids(data: bytes, table: TableFile) -> list[Grid]:
    """That of the sheet named, or else of each one that is shown."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _readable(table):
        archive = _archive(data, table) if data.startswith(_ZIP) else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if (wanted := table.source.sheet) is None:
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        names = [sheet.name for sheet in sheets if sheet.name.strip().casefold() == wanted.strip().casefold()]
        if not names:
            raise CaseError(
                at(
                    table.path,
                    say('has no sheet "{wanted}"; {hint}', wanted=wanted, hint=suggestion(wanted, book.sheet_names)),
                )
            )

    @cache
    def rows(name: str) -> list[Row]:
        with _readable(table):
            return _rows(book, archive, name, sheet_place(table.path, name))

    return [Grid(partial(lambda name: iter(rows(name)), name), sheet=name) for name in names]


@contextmanager
def _readable(table: TableFile) -> Iterator[None]:
    try:
        yield
    except (CaseError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a damaged file fails in many ways, and a panic in calamine is no Exception
        raise CaseError(
            at(table.path, say("cannot be read as an Excel workbook; save it again as xlsx or CSV, with no password"))
        ) from None


def _archive(data: bytes, table: TableFile) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    archive.getinfo("xl/workbook.xml")  # which ods and xlsb files lack: their size cannot be told in advance
    if (size := sum(member.file_size for member in archive.infolist())) > _MOST_UNPACKED:
        cause = say(
            "unpacks to {size:,.0f} MB, and the limit is {limit:.0f} MB; copy the table to a workbook of its own",
            size=size / 1e6,
            limit=_MOST_UNPACKED / 1e6,
        )
        raise CaseError(at(table.path, cause))
    return archive


def _rows(book: Any, archive: zipfile.ZipFile | None, name: str, place: Message) -> list[Row]:
    survey = _Survey()
    if archive is not None:
        with archive.open(_member(archive, name)) as stream:
            survey.read(stream)
        _require_room(place, survey.height, survey.width)
    sheet = book.get_sheet_by_name(name)
    _require_room(place, sheet.total_height, sheet.total_width)
    values = sheet.to_python(skip_empty_area=False) if sheet.start else []
    grid = [[_cell(value) for value in row] for row in values]
    for (row, column), text in survey.unreadable.items():
        grid += [[] for _ in range(row + 1 - len(grid))]
        grid[row] += [""] * (column + 1 - len(grid[row]))
        grid[row][column] = text
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or []:
        for cells in grid[top + 1 : bottom + 1]:
            if column < min(len(cells), len(grid[top])):
                cells[column] = grid[top][column]
    return [(number, cells) for number, cells in enumerate(grid, start=1) if any(cell != "" for cell in cells)]


def _cell(value: Any) -> Cell:
    if isinstance(value, str | bool):
        return str(value).strip()
    return float(value) if isinstance(value, int) else value


def _require_room(place: Message, height: int, width: int) -> None:
    if height > MOST_ROWS:
        raise too_many(place, say("has {count:,} rows down to its last value", count=height), MOST_ROWS)
    if height * width > MOST_CELLS:
        size = say(
            "has {count:,} cells, in {rows:,} rows of {columns:,}", count=height * width, rows=height, columns=width
        )
        raise too_many(place, size, MOST_CELLS)


def _member(archive: zipfile.ZipFile, name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    (sheet,) = (sheet for sheet in sheets if sheet.get("name") == name)
    (link,) = (value for key, value in sheet.attrib.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    (target,) = (item.attrib["Target"] for item in links if item.get("Id") == link)  # not a message
    return target[1:] if target.startswith("/") else f"xl/{target}"


class _Survey:
    """A sheet's extent, and the cells that calamine gives as empty though they are not: errors and bare formulas."""

    def __init__(self) -> None:
        self.height = self.width = 0
        self.unreadable: dict[tuple[int, int], str] = {}
        self._row = self._column = 0  # counted from 1
        self._tag = self._type = self._value = ""
        self._has_formula = False

    def read(self, stream: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.ParseFile(stream)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._tag = name.rpartition(":")[2]
        if self._tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif self._tag == "c":
            self._type, self._value, self._has_formula = attributes.get("t", ""), "", False
            self._column += 1
            if reference := _REFERENCE.fullmatch(attributes.get("r", "")):
                self._row, self._column = int(reference[2]), _column_number(reference[1])
        elif self._tag == "f":
            self._has_formula = True

    def _text(self, text: str) -> None:
        if self._tag in ("v", "t"):
            self._value = text

    def _end(self, name: str) -> None:
        self._tag = ""
        if name.rpartition(":")[2] != "c" or not (self._value or self._has_formula or self._type == "inlineStr"):
            return
        self.height, self.width = max(self.height, self._row), max(self.width, self._column)
        if self._type == "e" or (self._has_formula and not self._value and self._type != "str"):
            self.unreadable[self._row - 1, self._column - 1] = self._value or _NEVER_CALCULATED


@cache
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))
