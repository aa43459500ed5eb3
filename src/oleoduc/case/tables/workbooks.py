"""Excel and ods workbooks. calamine reads them; what it would hide, or could not hold in memory, is found first."""

import inspect
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from oleoduc.case.files.text_files import MOST_CELLS, MOST_ROWS, too_many
from oleoduc.case.schema.fields import suggestion
from oleoduc.case.tables.grids import Cell, Covered, Grid, Row
from oleoduc.case.tables.number_formats import Formatted
from oleoduc.case.tables.sheet_surveys import Survey, survey_ods, survey_xlsx
from oleoduc.case.tables.source import TableFile, sheet_place
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, say

ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_UNPACKED = 300_000_000  # bytes
_POST_FORMAT = re.compile(rb'[0#]\0?(?:["\\]\0?)?\+\0?(?:"\0?)?0\0?0')  # in one byte a letter, or two
_DAMAGED = say("cannot be read as an Excel workbook; save it again as xlsx or CSV, with no password")


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, _XLS))


def sheet_grids(data: bytes, table: TableFile) -> list[Grid]:
    """That of the sheet named, or else of each one that is shown."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with readable(table, _DAMAGED):
        archive = _archive(data, table) if data.startswith(ZIP) else None
        surveys = survey_ods(archive) if archive and "content.xml" in archive.namelist() else {}
        for name, survey in surveys.items():  # as calamine loads all the sheets of an ods file at once
            _require_room(sheet_place(table.path, name), survey.height, survey.width)
        table.hides_posts = archive is None and bool(_POST_FORMAT.search(data))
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
        with readable(table, _DAMAGED):
            survey = surveys.get(name) or (survey_xlsx(archive, name) if archive else Survey())
            return _rows(book, survey, name, sheet_place(table.path, name))

    return [Grid(partial(lambda name: iter(rows(name)), name), sheet=name) for name in names]


@contextmanager
def readable(table: TableFile, cause: Message) -> Iterator[None]:
    try:
        yield
    except (CaseError, KeyboardInterrupt, MemoryError, SystemExit):
        raise
    except BaseException:  # a damaged file fails in many ways, and a panic in calamine is no Exception
        raise CaseError(at(table.path, cause)) from None


def _archive(data: bytes, table: TableFile) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "content.xml" not in archive.namelist():
        archive.getinfo("xl/workbook.xml")  # which an xlsb file lacks: its size cannot be told in advance
    if (size := sum(member.file_size for member in archive.infolist())) > _MOST_UNPACKED:
        cause = say(
            "unpacks to {size:,.0f} MB, and the limit is {limit:.0f} MB; copy the table to a workbook of its own",
            size=size / 1e6,
            limit=_MOST_UNPACKED / 1e6,
        )
        raise CaseError(at(table.path, cause))
    return archive


def _rows(book: Any, survey: Survey, name: str, place: Message) -> list[Row]:
    _require_room(place, survey.height, survey.width)
    # From python-calamine 0.12, merged cells must be asked for. It has never read those of an ods file.
    must_ask = "load_merged_cells" in inspect.signature(book.get_sheet_by_name).parameters
    sheet = book.get_sheet_by_name(name, **({"load_merged_cells": survey.merged is None} if must_ask else {}))
    _require_room(place, sheet.total_height, sheet.total_width)
    values = sheet.to_python(skip_empty_area=False) if sheet.start else []
    grid = [[_cell(value) for value in row] for row in values]
    for (row, column), text in survey.unreadable.items():
        grid += [[] for _ in range(row + 1 - len(grid))]
        grid[row] += [""] * (column + 1 - len(grid[row]))
        grid[row][column] = text
    for (row, column), shown_as in survey.formats.items():
        number = grid[row][column] if row < len(grid) and column < len(grid[row]) else ""
        if shown_as.post_digits and isinstance(number, str) and re.fullmatch(r"-?[0-9]{1,3}(?:\s?[0-9]{3})*", number):
            number = float("".join(number.split()))  # pasted as text into a column of posts
        if isinstance(number, float):
            grid[row][column] = Formatted(number, shown_as)
    merged = sheet.merged_cell_ranges if survey.merged is None else survey.merged
    for (top, column), (bottom, right) in merged or []:
        for cells in grid[top : top + 1]:
            cells[column + 1 : right + 1] = [Covered()] * len(cells[column + 1 : right + 1])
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
