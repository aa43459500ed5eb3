"""Matching a table's headings to the keys of a row."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from oleoduc.case.quantities import numerals, trade_units
from oleoduc.case.quantities.units import shown
from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import Table, suggestion
from oleoduc.case.schema.readings import Reading
from oleoduc.case.schema.records import RecordRow
from oleoduc.case.tables.column_names import (
    FURTHER,
    LOOSE,
    OWN,
    USUAL,
    folded,
    implied_unit,
    is_remark,
    names_of,
)
from oleoduc.case.tables.forms import ANGLES, ChangePoint
from oleoduc.case.tables.grids import Cell, Grid, Row
from oleoduc.case.tables.qualities import is_quality
from oleoduc.case.tables.source import TableFile
from oleoduc.messages import all_of, joined, say

_WIDEST = 500  # columns
_BRACKETED = re.compile(r"(.*?) ?[\[(] ?(.*?) ?[\])]")
_BEFORE_A_UNIT = re.compile(r" (?:en|in) |, ?| / |[ _/]", re.IGNORECASE)
_NO_UNIT = ("-", "1", "rad", "none", "fraction")
_DATUM = re.compile(r"(?:(?i:pk|kp|km|mp|sta|station)\.? ?|[NSEW] ?)?[-+]?[.,]?[0-9]")
_SURVEY_FEET = ("usft", "ftus", "us ft", "ft us", "us survey feet")  # not a message
_SPELLINGS = {"km+m": "km", "mp": "mi"} | dict.fromkeys(_SURVEY_FEET, "survey_foot")
_ENDS = ("until", "thru", "through", "up_to", "jusqu_a", "stop")
_CHOSEN = OWN - 1  # by the key `columns`


@dataclass(frozen=True)
class Column:
    key: str
    position: int
    heading: str
    unit: str  # empty for none
    unit_is_implied: bool  # by a name such as "PK"
    unit_is_chosen: bool  # by the key `units`
    rank: int  # how closely its heading fits


@dataclass(frozen=True)
class Header:
    grid: Grid
    form: type[Table]  # that of the rows below it
    rows: list[Row]  # all that it takes up; none in a file of bare numbers
    first: int  # the count of the grid's rows above the data
    headings: list[str]
    units: list[str]  # if they have a row of their own

    @property
    def line(self) -> int | None:
        return self.rows[0][0] if self.rows else None


@dataclass(frozen=True)
class _Match:
    rank: int
    position: int
    name: str
    unit: str


def match_columns(header: Header, row_type: type[Table], table: TableFile) -> list[Column]:
    headings = header.headings
    chosen = {
        key: [_Match(_CHOSEN, place - 1, "", "")]
        for key, place in table.source.columns.items()
        if isinstance(place, int)
    }
    matched = matching(headings, row_type, table) if headings else chosen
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
            choice = {key: best.position + 1 if rival.name == best.name else heading}
            if key == "from" and row_type is ChangePoint and rival.name == best.name:  # or each row would run on
                choice["to"] = rival.position + 1
            is_label = key in ("date", "hour") and best.rank >= FURTHER  # a historian stamps each of its tags
            is_tie = rival.rank == best.rank and not is_label
            setting = (table.remedy if is_tie else table.setting)(columns=choice)
            if is_tie:
                table.fault(header.line, say("{doubt}; choose one, as in {setting}", doubt=both, setting=setting))
            elif is_label or (best.rank, rival.rank) == (OWN, USUAL) or (key == "elevation" and rival.rank == FURTHER):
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


def matching(headings: list[str], row_type: type[Table], table: TableFile) -> dict[str, list[_Match]]:
    """For each key, the headings that may be its own, best first."""
    source = table.source
    matched: dict[str, list[_Match]] = {}
    for position, heading in enumerate(headings[:_WIDEST]):
        chosen = [key for key, place in source.columns.items() if place == position + 1 or _is_called(heading, place)]
        if not chosen and (
            not heading
            or (is_datum(heading) and not issubclass(row_type, RecordRow))
            or any(_is_called(heading, name) for name in source.ignore)
        ):
            continue
        for key in chosen or [key for key in row_type.file_keys() if key not in source.columns]:
            name, unit = _name_and_unit(heading, key, row_type, bool(chosen))
            rank = _CHOSEN if chosen else names_of(key).get(name)
            if rank is not None and (chosen or heading.upper() != "N°"):  # a row's number is no northing
                matched.setdefault(key, []).append(_Match(rank, position, name, unit))
    return {key: sorted(found, key=lambda match: match.rank) for key, found in matched.items()}


@lru_cache(maxsize=8192)  # a header is looked for in each form, and with each delimiter
def _name_and_unit(heading: str, key: str, row_type: type[Table], any_name: bool) -> tuple[str, str]:
    name, unit = name_and_bracket(heading)
    if unit or name in names_of(key) or not is_numeric(row_type, key):
        return name, unit
    for gap in _BEFORE_A_UNIT.finditer(heading):  # "Altitude en m", "elevation_ft"
        before, after = folded(heading[: gap.start()]), heading[gap.end() :].replace("_", "/")
        if after and (any_name or before in names_of(key)) and not shapes.unit_fault(row_type, key, after):
            return before, after
    return name, ""


def _with_unit(
    key: str, match: _Match, heading: str, header: Header, row_type: type[Table], table: TableFile
) -> Column:
    if not is_numeric(row_type, key):
        return Column(key, match.position, heading, "", False, False, match.rank)
    below = header.units[match.position : match.position + 1]
    if key in ANGLES or (match.unit and shapes.unit_fault(row_type, key, "")):  # a dash then only fills its cell
        below = [text for text in below if text != "-"]
    stated = [unit for unit in (match.unit, *(unbracketed(text) for text in below if text != heading)) if unit]
    chosen = [
        numerals.plain(unit) for name, unit in table.source.units.items() if name == key or _is_called(heading, name)
    ]
    if key in ANGLES:
        return _angle_column(key, match, heading, (chosen or stated or [""])[0], header, table)
    if chosen:  # it settles what cannot be read, and must agree with what can
        stated = [unit for unit in stated if unit != "%" and not trade_units.readings(unit)]
        stated = [unit for unit in stated if not shapes.unit_fault(row_type, key, unit)]
    units = ["" if unit in _NO_UNIT else _SPELLINGS.get(unit.lower(), unit) for unit in (*chosen, *stated)]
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
    return Column(key, match.position, heading, units[0] if units else implied, bool(implied), bool(chosen), match.rank)


def _angle_column(key: str, match: _Match, heading: str, unit: str, header: Header, table: TableFile) -> Column:
    if not re.fullmatch(r"(?i)(?:°|d[a-z. ]*|wgs ?84|nad ?83|etrs ?89|° ?' ?\")? ?[NSEWO]?", unit):
        cause = say("the column {heading} is not in degrees; convert it, or name it x or y", heading=shown(heading))
        table.fault(header.line, cause)
    return Column(key, match.position, heading, unit, False, False, match.rank)


def _judge_others(header: Header, read: set[int], present: set[str], row_type: type[Table], table: TableFile) -> None:
    """To pass over a misspelt column would change the result in silence."""
    keys = row_type.file_keys()
    absent = {name: key for key in keys if key not in present for name, rank in names_of(key).items() if rank <= LOOSE}
    unread, is_log = [], issubclass(row_type, Reading | RecordRow)
    for position, heading in enumerate(header.headings):
        name = name_and_bracket(heading)[0]
        if position in read or not name or is_remark(name) or (is_log and is_quality(name)):
            continue
        if any(_is_called(heading, ignored) for ignored in table.source.ignore):
            continue
        if any(name in names_of(key) for key in table.source.columns):  # another was chosen in its place
            continue
        like = get_close_matches(name, [known for known in absent if len(known) > 3], n=1, cutoff=0.8)
        like += [known for known in absent if len(name) > 5 and name in known.split("_")]
        key = absent[like[0]] if like else None
        if row_type is ChangePoint and not key and _may_be_an_end(heading):
            key = "to"  # without which each row would run on to the next
        if key:
            table.fault(
                header.line,
                say(
                    'unknown column {heading}; did you mean "{key}"? Read it with {to_read}, or pass over it with '
                    "{to_ignore}",
                    heading=shown(heading),
                    key=key,
                    to_read=table.remedy(columns={key: heading}),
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


def _may_be_an_end(heading: str) -> bool:
    name, unit = name_and_bracket(heading)
    if any(name in names_of(key) for key in ("elevation", "x", "y")):
        return False
    return (unit.lower() or implied_unit(name)) in ("m", "km", "ft", "mi") or name in _ENDS


def _size(row_type: type[Table], key: str, unit: str) -> Any:
    try:
        return f"{shapes.validator(row_type, key).validate_python(f'1 {unit}'.strip()):.9g}"
    except (ValueError, TypeError):
        return unit


def fits(unit: str, key: str, row_type: type[Table]) -> bool:
    return unit in _NO_UNIT or not shapes.unit_fault(row_type, key, _SPELLINGS.get(unit.lower(), unit))


def is_numeric(row_type: type[Table], key: str) -> bool:
    return shapes.column_type(row_type, key) in (float, Any)


def _is_called(heading: str, name: str | int) -> bool:
    if not isinstance(name, str) or not heading:
        return False
    name = numerals.plain(name)
    return heading == name or (bool(folded(name)) and folded(name) in (folded(heading), name_and_bracket(heading)[0]))


@lru_cache(maxsize=1024)
def name_and_bracket(heading: str) -> tuple[str, str]:
    match = _BRACKETED.fullmatch(heading)
    return (folded(match[1]), match[2]) if match and match[1] else (folded(heading), "")


def unbracketed(unit: str) -> str:
    return unit[1:-1].strip() if unit[:1] + unit[-1:] in ("[]", "()") else unit


def cell_text(cell: Cell) -> str:
    return numerals.plain(str(cell)[:200])


def is_datum(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_DATUM.match(cell_text(cell)))
