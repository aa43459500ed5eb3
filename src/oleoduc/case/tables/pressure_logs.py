"""Long logs of pressure, as arrays.

A year of minutes has only 365 days, 1,440 times of day and a few shapes of number. The readers of ordinary tables are
given one cell of each, so that they settle what the cells mean, and what they find is applied to all the rest.
"""

import datetime
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oleoduc.case.files.text_files import decode, read_bytes
from oleoduc.case.quantities.units import to_gauge
from oleoduc.case.schema.fatigue import LoggedPressure
from oleoduc.case.tables.cells import read_cells
from oleoduc.case.tables.column_names import folded
from oleoduc.case.tables.dates import read_dates
from oleoduc.case.tables.grids import Cell, Grid, Row, delimited_grids
from oleoduc.case.tables.headers import find_header
from oleoduc.case.tables.headings import Column, Header, match_columns
from oleoduc.case.tables.logs import _NO_VALUE_CODE, flagged_rows
from oleoduc.case.tables.qualities import is_quality, judged, side_by_quality, side_of_range
from oleoduc.case.tables.source import TableFile, TableSource
from oleoduc.case.tables.workbooks import is_workbook, sheet_grids
from oleoduc.errors import CaseError
from oleoduc.messages import Message, counted, say
from oleoduc.physics.constants import ATMOSPHERE, Floats

_PART = 4_000_000  # characters, which hold fewer rows than an ordinary table may have
_STAMP = re.compile(r"(.*?)(?:,?[ T]+([0-9]{1,2}[:h][0-9]{2})(?::([0-5][0-9](?:[.,][0-9]+)?))?(.*))?", re.DOTALL)
_LIKE_A_NUMBER = re.compile(r"[-+\u2212]?[.,]?[0-9]")
_OVERFLOW_CODE = re.compile(r"(?:32767|65535)(?:\.0+)?(?: .*)?")  # the most that a converter can count
_TO_ZEROS = str.maketrans("123456789", "0" * 9)
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


@dataclass(frozen=True)
class PressureLog:
    """Its readings in order of time. One that is out of the gauge's range stands at zero, or at the highest."""

    path: Path
    time: Floats  # s since 1970
    pressure: Floats
    warnings: list[Message]
    side: NDArray[np.int8]  # -1 for a reading under the gauge's range, and 1 for one over it
    left_out: Floats  # the times of the rows that have no sound pressure
    highest_left_out: float  # of the pressures that a column of quality rules out
    has_unknown_codes: bool  # of quality, so that some bad readings may be kept


class _Quality(NamedTuple):
    """What the columns of quality say of each row."""

    is_bad: NDArray[np.bool_]
    side: NDArray[np.int8]
    is_unclear: bool


@dataclass(frozen=True)
class _Layout:
    table: TableFile
    header: Header
    date: Column
    pressure: Column


def read_pressure_logs(sources: Mapping[str, tuple[Path, TableSource]]) -> dict[str, PressureLog]:
    """By probe. A file that several probes share is gone through once."""
    sharing: dict[tuple[Path, str], dict[str, TableSource]] = defaultdict(dict)
    for probe, (path, source) in sources.items():
        form = source.sheet, source.encoding, source.date_order, source.columns.get("date")
        sharing[path, repr(form)][probe] = source
    logs = {probe: log for (path, _), group in sharing.items() for probe, log in _read_file(path, group)}
    return {probe: logs[probe] for probe in sources}


def _read_file(path: Path, sources: dict[str, TableSource]) -> Iterator[tuple[str, PressureLog]]:
    parts = _parts(TableFile(path, next(iter(sources.values()))))
    grids = next(parts)[1]
    layouts = {probe: _layout(grids, TableFile(path, source, _key(probe)), probe) for probe, source in sources.items()}
    first = next(iter(layouts.values()))
    positions = [first.date.position, *(layout.pressure.position for layout in layouts.values())]
    qualities = {at: heading for at, heading in enumerate(first.header.headings) if is_quality(folded(heading))}
    lines, (stamps, *columns) = _columns(_rows(first.header, grids, parts), [*positions, *qualities], first)
    time = _times(stamps, lines, first.table)
    quality = _quality(list(zip(qualities.values(), columns[len(layouts) :], strict=True)), len(lines), first.table)
    for (probe, layout), cells in zip(layouts.items(), columns, strict=False):
        yield probe, _sound(layout.table, lines, time, _pressures(cells, lines, layout), _sides(cells, _side), quality)


def _key(probe: str) -> str:
    return probe if re.fullmatch(r"[-\w]+", probe, re.ASCII) else f'"{probe}"'


def _parts(table: TableFile) -> Iterator[tuple[int, list[Grid]]]:
    """The ways to see each part of the file, with the number of lines above it."""
    data = read_bytes(table.path)
    if is_workbook(data):
        yield 0, sheet_grids(data, table)
        return
    text, start = decode(data, table.path, table.source.encoding), 0
    table.source = table.source.model_copy(update={"encoding": "utf-8"})
    while start <= len(text):
        end = text.find("\n", start + _PART, -_PART // 10) + 1 or len(text) + 1  # no part is too short to make out
        yield text.count("\n", 0, start), delimited_grids(text[start:end].encode(), table)
        start = end


def _layout(grids: list[Grid], table: TableFile, probe: str) -> _Layout:
    """The column of pressure may also be headed with the probe's name."""
    try:
        header = find_header(grids, [LoggedPressure], table)
    except CaseError as error:
        table.source = table.source.model_copy(update={"columns": {"pressure": probe} | table.source.columns})
        try:
            header = find_header(grids, [LoggedPressure], table)
        except CaseError:
            raise error from None
    table.sheet = header.grid.sheet
    columns = match_columns(header, LoggedPressure, table)
    table.stop_at_faults()
    return _Layout(table, header, *columns)


def _rows(header: Header, grids: list[Grid], further: Iterator[tuple[int, list[Grid]]]) -> Iterator[Row]:
    yield from islice(header.grid.rows(), header.first, None)
    for above, ways in further:
        for line, cells in ways[grids.index(header.grid)].rows():
            yield above + line, cells


def _columns(rows: Iterator[Row], positions: list[int], layout: _Layout) -> tuple[list[int], list[list[Cell]]]:
    header, table = layout.header, layout.table
    width = len(header.headings) if header.headings and header.grid.delimiter == "," else math.inf
    lines, kept, blanks = [], list[Cell](), [""] * (max(positions) + 1)
    for line, cells in rows:
        if len(cells) > width and any(cells[int(width) :]):
            table.fault(line, say("has more cells than the header; with commas between cells, use decimal points"))
        cells += blanks[len(cells) :]
        lines.append(line)
        kept += map(cells.__getitem__, positions)
    table.stop_at_faults()
    return lines, [kept[number :: len(positions)] for number in range(len(positions))]


def _times(stamps: list[Cell], lines: list[int], table: TableFile) -> Floats:
    """NaN where a cell holds no time."""
    days: dict[Cell, int] = {}  # the first row of each
    clocks: dict[str, int] = {}
    day_rows, clock_rows, seconds = [], [], []
    for row, stamp in enumerate(stamps):
        day, clock, second, zone = _STAMP.fullmatch(str(stamp)).groups("")  # type: ignore[union-attr]
        day_rows.append(days.setdefault(day, row))
        clock_rows.append(clocks.setdefault(clock + zone, row))
        seconds.append(float(second.replace(",", ".") or 0))

    def read(cells: dict[int, Cell], into: TableFile) -> Floats:
        moments = np.full(len(lines), np.nan)
        for line, text in read_dates(cells, "date", True, into).items():
            moment = datetime.datetime.fromisoformat(text)
            moments[rows[line]] = (moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - _EPOCH).total_seconds()
        return moments

    rows = {lines[row]: row for row in (*days.values(), *clocks.values())}
    midnights = read({lines[row]: day for day, row in days.items() if re.search("[0-9]", str(day))}, table)
    table.stop_at_faults()
    on_first_day: dict[int, Cell] = {lines[row]: f"1970-01-01 {clock}".strip() for clock, row in clocks.items()}
    return midnights[day_rows] + read(on_first_day, TableFile(table.path, table.source))[clock_rows] + seconds


def _quality(columns: list[tuple[str, list[Cell]]], rows: int, table: TableFile) -> _Quality:
    is_bad, side, is_unclear = np.zeros(rows, bool), np.zeros(rows, np.int8), False
    for heading, cells in columns:
        kinds = list(set(cells))
        bad = {kinds[row] for row in flagged_rows(["", heading], enumerate(["", kind] for kind in kinds), table)}
        is_bad |= [cell in bad for cell in cells]
        side = np.where(side, side, _sides(cells, side_by_quality))
        is_unclear |= judged(folded(heading), dict(enumerate(kinds)))[1]
    return _Quality(is_bad | (side != 0), side, is_unclear)


def _sides(cells: list[Cell], side_of: Callable[[Cell], int]) -> NDArray[np.int8]:
    sides = {cell: side_of(cell) for cell in set(cells)}
    return np.array([sides[cell] for cell in cells], np.int8)


def _side(cell: Cell) -> int:
    return int(bool(_OVERFLOW_CODE.fullmatch(str(cell)))) if _LIKE_A_NUMBER.match(str(cell)) else side_of_range(cell)


def _pressures(cells: list[Cell], lines: list[int], layout: _Layout) -> Floats:
    """NaN where a cell is empty, or holds a word or a code for no value."""
    distinct = dict(zip(cells, lines, strict=True))
    shapes: dict[str, list[Cell]] = defaultdict(list)
    for cell in (cell for cell in distinct if not _NO_VALUE_CODE.fullmatch(str(cell))):
        shapes[cell.translate(_TO_ZEROS) if isinstance(cell, str) else type(cell).__name__].append(cell)
    groups = [group for group in shapes.values() if _LIKE_A_NUMBER.match(str(group[0]))]

    def read(some: list[Cell]) -> list[tuple[float, str]]:
        column = {layout.pressure: {distinct[cell]: cell for cell in some}}
        texts = read_cells(column, layout.header, LoggedPressure, layout.table)["pressure"]
        layout.table.stop_at_faults()
        parts = (str(texts.get(distinct[cell], "nan Pa")).partition(" ") for cell in some)
        return [(float(number), unit) for number, _, unit in parts]

    samples = [max(group, key=str) for group in groups]
    values: dict[Cell, float] = {}
    for group, sample, (number, unit) in zip(groups, samples, read(samples), strict=True):
        is_plain = math.isclose(_plainly(sample), number)
        numbers = map(_plainly, group) if is_plain else (number for number, _ in read(samples + group)[len(samples) :])
        zero = to_gauge(f"0 {unit}")
        size = to_gauge(f"1 {unit}") - zero
        values.update((cell, zero + size * number) for cell, number in zip(group, numbers, strict=True))
    return np.array([values.get(cell, np.nan) for cell in cells])


def _plainly(cell: Cell) -> float:
    try:
        return float(str(cell).replace(",", "."))
    except ValueError:
        return math.nan


def _sound(
    table: TableFile, lines: list[int], time: Floats, pressure: Floats, side: NDArray[np.int8], quality: _Quality
) -> PressureLog:
    dated = np.isfinite(time)
    sound = dated & np.isfinite(pressure) & (pressure >= -ATMOSPHERE) & ~quality.is_bad
    low, high = pressure.min(where=sound, initial=np.inf), pressure.max(where=sound, initial=-np.inf)
    # A column of quality may speak of another gauge, so it puts out of range no reading that is well within it.
    side = np.where(side, side, quality.side * ~np.where(quality.side < 0, pressure > low, pressure < high))
    highest_left_out = pressure.max(where=dated & np.isfinite(pressure) & ~sound, initial=-np.inf)
    pressure = np.select([side < 0, side > 0], [min(low, 0), np.fmax(high, pressure)], pressure)
    sound |= dated & (side != 0) & sound.any()
    order = np.flatnonzero(sound)[np.argsort(time[sound], kind="stable")]
    if len(order) < 2:
        table.fault(None, say("has fewer than two readings with a date and a pressure; export the log again"))
    elif np.mean(np.diff(time[order]) == 0) > 1 / 3:
        table.fault(
            None,
            say("has many readings at the same time; give one gauge a column, with the date and the time in one cell"),
        )
    table.stop_at_faults()
    if left_out := len(sound) - len(order):
        doubt = counted(
            "{count} row of {total} is left out, as it has no date or no sound pressure",
            "this row and others, {count} of {total}, are left out, as they have no date or no sound pressure",
            left_out,
            total=len(sound),
        )
        table.warn(lines[int(sound.argmin())], doubt)
    unsound = time[dated & ~sound], highest_left_out, quality.is_unclear
    return PressureLog(table.path, time[order], pressure[order], table.warnings, side[order], *unsound)
