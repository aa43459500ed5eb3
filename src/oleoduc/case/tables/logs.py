"""A historian's export, less the readings that cannot be trusted."""

import re
from collections.abc import Iterable

from oleoduc.case.quantities.units import shown
from oleoduc.case.schema import shapes
from oleoduc.case.schema.readings import Reading
from oleoduc.case.tables.column_names import folded
from oleoduc.case.tables.grids import Cell, Row
from oleoduc.case.tables.qualities import calls_good, is_quality, judged
from oleoduc.case.tables.source import TableFile
from oleoduc.messages import Message, counted, say, some

# A default in place of one of these would pass for a change in the pump's head.
_SET_THE_HEAD = ("flow", "suction", "discharge", "speed", "running", "density", "maker_head", "date")
_NO_VALUE_CODE = re.compile(r"(?:-999+(?:\.(?:9+|25|0+))?|9999+(?:\.[09]+)?|-?3276[78]|65535)(?: .*)?")
_SUMMARY = re.compile(r"(?i)(?:total|sum|somme|mean|average|avg|moyenne|min|max|minimum|maximum|std ?dev) ?[.:]?")


def flagged_rows(headings: list[str], rows: Iterable[Row], table: TableFile) -> dict[int, Message]:
    """By line, why a row's own words rule it out: its quality, or a label such as "Average"."""
    qualities: dict[int, dict[int, Cell]] = {at: {} for at, text in enumerate(headings) if is_quality(folded(text))}
    flagged: dict[int, Message] = {}
    rows = list(rows)
    qualities |= {at: {} for _, cells in rows for at, cell in enumerate(cells[: len(headings)]) if calls_good(cell)}
    for line, cells in rows:
        if _SUMMARY.fullmatch(str(cells[0])):
            flagged[line] = shown(cells[0])
        for position in (position for position in qualities if position < len(cells)):
            if cells[position] != headings[position]:  # as where the header is repeated
                qualities[position][line] = cells[position]
    for position, column in qualities.items():
        lines, is_unclear = judged(folded(headings[position]), column)
        name = headings[position] or say("column {number}", number=position + 1)
        flagged |= {line: _holds(name, column[line]) for line in lines}
        if is_unclear:
            doubt = say(
                "the codes in the column {heading} are not known, so no reading is left out for them; replace them "
                "by Good and Bad",
                heading=shown(headings[position]),
            )
            table.warn(None, doubt)
    return flagged


def _holds(name: str, value: object) -> Message:
    return say("{key} is {cell}", key=name, cell=shown(value))


def keep_sound_readings(table: TableFile, flagged: dict[int, Message]) -> None:
    total, left_out, emptied = len(table.rows), dict[int, Message](), dict[int, Message]()
    # A gap in a column that is mostly filled is a lost value, and no request for the case's default.
    logged = [key for key in ("speed", "running") if 2 * sum(key in row for row in table.rows) > total]
    needed = [*shapes.required_keys(Reading), *logged]
    for line, row in zip(table.line_numbers, table.rows, strict=True):
        for key in list(row):
            if shapes.value_of(Reading, key, row) is None or (
                key != "hour" and _NO_VALUE_CODE.fullmatch(str(row[key]))
            ):
                (left_out if key in _SET_THE_HEAD else emptied).setdefault(line, _holds(key, row.pop(key)))
        for key in (key for key in needed if key not in row):
            left_out.setdefault(line, say("{key} is empty", key=key))
        if line in flagged:
            left_out[line] = flagged[line]
    table.rows = [row for line, row in zip(table.line_numbers, table.rows, strict=True) if line not in left_out]
    table.line_numbers = [line for line in table.line_numbers if line not in left_out]
    if not table.rows:
        cause = say("has no reading that can be used ({rows}); check its columns and their units", rows=_list(left_out))
        table.fault(None, cause)
    elif left_out:
        doubt = counted(
            "{count} reading of {total} is left out ({rows})",
            "{count} readings of {total} are left out ({rows})",
            len(left_out),
            total=total,
            rows=_list(left_out),
        )
        table.warn(None, doubt)
    if emptied := {line: why for line, why in emptied.items() if line not in left_out}:
        doubt = counted(
            "{count} reading is used without a value that is faulty ({rows})",
            "{count} readings are used without a value that is faulty ({rows})",
            len(emptied),
            rows=_list(emptied),
        )
        table.warn(None, doubt)


def _list(reasons: dict[int, Message]) -> Message:
    return some([say("row {row}: {cause}", row=line, cause=why) for line, why in reasons.items()], 3)
