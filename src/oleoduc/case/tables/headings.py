"""Finding a table's header, and matching its headings to the keys of a row."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from typing import Any

from oleoduc.case.quantities import numerals
from oleoduc.case.quantities.units import shown
from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import Table, suggestion
from oleoduc.case.tables.column_names import LOOSE, OWN, folded, implied_unit, is_remark, names_of
from oleoduc.case.tables.grids import Cell, Grid, Row
from oleoduc.case.tables.source import TableFile
from oleoduc.errors import CaseError
from oleoduc.messages import all_of, at, joined, say

_SEARCHED = 100  # rows
_WIDEST = 500  # columns
_BRACKETED = re.compile(r"(.*?) ?[\[(] ?(.*?) ?[\])]")
_BEFORE_A_UNIT = re.compile(r" (?:en|in) |, ?| / |[ _/]", re.IGNORECASE)
_NO_UNIT = ("-", "1", "rad", "none", "fraction")
_CHOSEN = OWN - 1  # by the key `columns`


@dataclass(frozen=True)
class Column:
    key: str
    position: int
    heading: str
    unit: str  # empty for none
    unit_is_implied: bool  # by a name such as "PK"
    unit_is_chosen: bool  # by the key `units`


@dataclass(frozen=True)
class Header:
    grid: Grid
    rows: list[Row]  # the headings, and their units if those have a row; none in a file of bare numbers
    first: int  # the count of the grid's rows above the data

    @property
    def headings(self) -> list[str]:
        return [_text(cell) for cell in self.rows[0][1]] if self.rows else []

    @property
    def line(self) -> int | None:
        return self.rows[0][0] if self.rows else None


@dataclass(frozen=True)
class _Match:
    rank: int
    position: int
    name: str
    unit: str


def find_header(grids: list[Grid], row_type: type[Table], table: TableFile) -> Header:
    tops, refusal = [], None
    for grid in grids:
        try:
            tops.append((grid, list(islice(grid.rows(), _SEARCHED))))
        except CaseError as error:
            if grid.sheet is not None:
                raise
            refusal = error  # perhaps only for the wrong delimiter
    found = [header for grid, top in tops if (header := _header(grid, top, row_type, table))]
    if len(found) > 1 and found[0].grid.sheet is not None:
        cause = say(
            "the sheets {sheets} each hold such a table; name one, as in {setting}",
            sheets=joined(shown(header.grid.sheet) for header in found),
            setting=table.setting(sheet=found[0].grid.sheet),
        )
        raise CaseError(at(table.path, cause))
    if found:
        return max(found, key=lambda header: len(_matches(header.headings, row_type, table)))
    raise refusal or _no_header([row for _, top in tops for row in top], row_type, table)


def _header(grid: Grid, top: list[Row], row_type: type[Table], table: TableFile) -> Header | None:
    positions = [place - 1 for place in table.source.columns.values() if isinstance(place, int)]
    needed = {*shapes.required_keys(row_type), *table.source.columns}
    candidates = range(len(top))
    if positions:  # any row would match, so the header is that above the first number
        wide = (index for index, (_, cells) in enumerate(top) if len(cells) > max(positions))
        first = next((index for index in wide if any(_is_datum(top[index][1][place]) for place in positions)), None)
        if first is None:
            return None
        if len(positions) == len(needed) and (first == 0 or len(top[first - 1][1]) <= max(positions)):
            return Header(grid, [], first)
        has_units = first > 1 and _is_units_row(top[first - 1], top[first - 2], row_type, table)
        candidates = range(max(first - 1 - has_units, 0), first)
    for index in candidates:
        matched = _matches([_text(cell) for cell in top[index][1]], row_type, table)
        if matched and needed <= matched.keys():
            count = 1 + (index + 1 < len(top) and _is_units_row(top[index + 1], top[index], row_type, table))
            return Header(grid, top[index : index + count], index + count)
    return None


def _is_units_row(row: Row, above: Row, row_type: type[Table], table: TableFile) -> bool:
    cells, matched = row[1], _matches([_text(cell) for cell in above[1]], row_type, table)
    below = [(key, cells[found[0].position]) for key, found in matched.items() if found[0].position < len(cells)]
    if any(_is_datum(cell) and cell != "1/min" for _, cell in below):
        return False
    units = [(key, _bare(_text(cell))) for key, cell in below if cell != "" and _is_numeric(row_type, key)]
    return any(unit in _NO_UNIT or not shapes.unit_fault(row_type, key, unit) for key, unit in units)


def _no_header(rows: list[Row], row_type: type[Table], table: TableFile) -> CaseError:
    if not rows:
        return CaseError(at(table.path, say("is empty; export the table again")))
    needed = list(dict.fromkeys([*shapes.required_keys(row_type), *table.source.columns])) or [*row_type.file_keys()]

    def likeness(row: Row) -> tuple[int, int, int]:
        words = [_text(cell) for cell in row[1] if cell != "" and not _is_datum(cell)]
        return len(_matches(words, row_type, table)), len(words) if len(words) > 1 else 0, len(row[1])

    headings = [_text(cell) for cell in max(rows, key=likeness)[1]]
    matched = _matches(headings, row_type, table)
    missing = [key for key in needed if key not in matched] or needed
    taken = {found[0].position for found in matched.values()}
    spare = [text for place, text in enumerate(headings) if text and place not in taken and not _is_datum(text)]
    if len(headings) < len(needed):
        remedy = say("separate its cells by commas, semicolons or tabs, under such a header")
    elif not spare:
        positions = {key: number for number, key in enumerate(needed, start=1)}
        remedy = say(
            "add one, or give each column's position, as in {setting}", setting=table.setting(columns=positions)
        )
    else:
        remedy = say(
            "among {headings}, say {which} with {setting}",
            headings=joined(map(shown, spare[:12])),
            which=all_of([say("which is {key}", key=key) for key in missing]),
            setting=table.setting(columns={key: _likeliest(key, spare) for key in missing}),
        )
    cause = say("no header names the columns {keys}; {remedy}", keys=all_of(needed), remedy=remedy)
    return CaseError(at(table.path, cause))


def _likeliest(key: str, headings: list[str]) -> str:
    naming = [heading for heading in headings if names_of(key).keys() & set(folded(heading).split("_"))]
    return (naming or get_close_matches(key, headings, cutoff=0.6) or ["HEADING"])[0]


def match_columns(header: Header, row_type: type[Table], table: TableFile) -> list[Column]:
    headings = header.headings
    chosen = {
        key: [_Match(_CHOSEN, place - 1, "", "")]
        for key, place in table.source.columns.items()
        if isinstance(place, int)
    }
    matched = _matches(headings, row_type, table) if headings else chosen
    columns, passed_over = [], set()
    for key, (best, *rivals) in matched.items():
        heading = headings[best.position] if headings else say("column {number}", number=best.position + 1)
        for rival in rivals:
            passed_over.add(rival.position)
            both = say(
                "{first} and {second} may each be the {key}",
                first=shown(heading),
                second=shown(headings[rival.position]),
                key=key,
            )
            setting = table.setting(columns={key: best.position + 1 if rival.name == best.name else heading})
            if rival.rank == best.rank:
                table.fault(header.line, say("{doubt}; choose one, as in {setting}", doubt=both, setting=setting))
            elif best.rank == OWN and rival.rank != LOOSE:
                table.warn(
                    header.line,
                    say("{doubt}. The first is read; confirm it with {setting}", doubt=both, setting=setting),
                )
        columns.append(_with_unit(key, best, heading, header, row_type, table))
    if len({column.position for column in columns}) < len(columns):
        table.fault(header.line, say("one column would be read for two keys; check `columns` in {key}", key=table.key))
    for name in table.source.units:
        if not any(name == column.key or _is_called(column.heading, name) for column in columns):
            known = [column.key for column in columns]
            table.fault(
                None,
                say(
                    '`units` names "{name}", which is not a column that is read; {hint}',
                    name=name,
                    hint=suggestion(name, known),
                ),
            )
    _judge_others(header, passed_over | {column.position for column in columns}, set(matched), row_type, table)
    return sorted(columns, key=lambda column: list(row_type.file_keys()).index(column.key))


def _matches(headings: list[str], row_type: type[Table], table: TableFile) -> dict[str, list[_Match]]:
    """For each key, the headings that may be its own, best first."""
    source = table.source
    matched: dict[str, list[_Match]] = {}
    for position, heading in enumerate(headings[:_WIDEST]):
        chosen = [key for key, place in source.columns.items() if place == position + 1 or _is_called(heading, place)]
        if not chosen and (not heading or any(_is_called(heading, name) for name in source.ignore)):
            continue
        for key in chosen or [key for key in row_type.file_keys() if key not in source.columns]:
            name, unit = _name_and_unit(heading, key, row_type, bool(chosen))
            rank = _CHOSEN if chosen else names_of(key).get(name)
            if rank is not None:
                matched.setdefault(key, []).append(_Match(rank, position, name, unit))
    return {key: sorted(found, key=lambda match: match.rank) for key, found in matched.items()}


def _name_and_unit(heading: str, key: str, row_type: type[Table], any_name: bool) -> tuple[str, str]:
    name, unit = _split(heading)
    if unit or name in names_of(key) or not _is_numeric(row_type, key):
        return name, unit
    for gap in _BEFORE_A_UNIT.finditer(heading):  # "Altitude en m", "elevation_ft"
        before, after = folded(heading[: gap.start()]), heading[gap.end() :].replace("_", "/")
        if after and (any_name or before in names_of(key)) and not shapes.unit_fault(row_type, key, after):
            return before, after
    return name, ""


def _with_unit(
    key: str, match: _Match, heading: str, header: Header, row_type: type[Table], table: TableFile
) -> Column:
    if not _is_numeric(row_type, key):
        return Column(key, match.position, heading, "", False, False)
    below = [_text(cell) for _, cells in header.rows[1:] for cell in cells[match.position : match.position + 1]]
    stated = [unit for unit in (match.unit, *(_bare(text) for text in below if text != heading)) if unit]
    chosen = [
        numerals.plain(unit) for name, unit in table.source.units.items() if name == key or _is_called(heading, name)
    ]
    if chosen:  # it settles what cannot be read, and must agree with what can
        stated = [unit for unit in stated if unit != "%" and not shapes.unit_fault(row_type, key, unit)]
    units = ["" if unit in _NO_UNIT else "km" if unit.lower() == "km+m" else unit for unit in (*chosen, *stated)]
    if len({_size(row_type, key, unit) for unit in units}) > 1:
        table.fault(
            header.line,
            say(
                "{heading} is given both {units} for its unit; keep one",
                heading=shown(heading),
                units=all_of([shown(unit) for unit in units]),
            ),
        )
    implied = "" if units else implied_unit(match.name)
    implied = "" if implied and shapes.unit_fault(row_type, key, implied) else implied
    return Column(key, match.position, heading, units[0] if units else implied, bool(implied), bool(chosen))


def _judge_others(header: Header, read: set[int], present: set[str], row_type: type[Table], table: TableFile) -> None:
    """To pass over a misspelt column would change the result in silence."""
    keys = row_type.file_keys()
    absent = {name: key for key in keys if key not in present for name in names_of(key)}
    unread = []
    for position, heading in enumerate(header.headings):
        name = _split(heading)[0]
        if position in read or not name or is_remark(name):
            continue
        if any(_is_called(heading, ignored) for ignored in table.source.ignore):
            continue
        like = get_close_matches(name, [known for known in absent if len(known) > 3], n=1, cutoff=0.8)
        like += [known for known in absent if len(name) > 5 and name in known.split("_")]
        if like:
            key = absent[like[0]]
            table.fault(
                header.line,
                say(
                    'unknown column {heading}; did you mean "{key}"? Read it with {to_read}, or pass over it with '
                    "{to_ignore}",
                    heading=shown(heading),
                    key=key,
                    to_read=table.setting(columns={key: heading}),
                    to_ignore=table.setting(ignore=[heading]),
                ),
            )
        elif absent or (get_close_matches(name, keys, cutoff=0.8) and not present & table.source.columns.keys()):
            unread.append(heading)
    if unread:
        table.warn(
            header.line,
            say(
                "not read: {headings}. Name a column that is needed in `columns`, or confirm with {setting}",
                headings=joined(map(shown, unread)),
                setting=table.setting(ignore=unread),
            ),
        )


def _size(row_type: type[Table], key: str, unit: str) -> Any:
    try:
        return f"{shapes.validator(row_type, key).validate_python(f'1 {unit}'.strip()):.9g}"
    except (ValueError, TypeError):
        return unit


def _is_numeric(row_type: type[Table], key: str) -> bool:
    return shapes.column_type(row_type, key) in (float, Any)


def _is_called(heading: str, name: str | int) -> bool:
    if not isinstance(name, str) or not heading:
        return False
    name = numerals.plain(name)
    return heading == name or (bool(folded(name)) and folded(name) in (folded(heading), _split(heading)[0]))


def _split(heading: str) -> tuple[str, str]:
    match = _BRACKETED.fullmatch(heading)
    return (folded(match[1]), match[2]) if match and match[1] else (folded(heading), "")


def _bare(unit: str) -> str:
    return unit[1:-1].strip() if unit[:1] + unit[-1:] in ("[]", "()") else unit


def _text(cell: Cell) -> str:
    return numerals.plain(str(cell)[:200])


def _is_datum(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(re.match(r"(?:(?i:pk|kp|km) ?)?[-+]?[.,]?[0-9]", _text(cell)))
