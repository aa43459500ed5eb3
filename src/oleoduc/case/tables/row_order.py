"""Tables that run backwards, or repeat a point, put in the order that the schema wants."""

from itertools import pairwise
from typing import Any

from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import Table
from oleoduc.case.schema.lines import SAME_PLACE, ProfilePoint, Section
from oleoduc.case.schema.stations import CurvePoint, SuterPoint
from oleoduc.case.schema.valves import ClosurePoint
from oleoduc.case.tables.source import TableFile
from oleoduc.messages import say

_RISING: dict[type[Table], str] = {
    ProfilePoint: "chainage",
    CurvePoint: "flow",
    SuterPoint: "x",
    ClosurePoint: "deceleration",
}


def put_in_order(table: TableFile, row_type: type[Table]) -> None:
    """Only a table that runs wholly backwards is turned: one point out of order is more likely a slip of the pen."""
    if row_type is Section:
        starts, ends = (column_values(table, row_type, key) for key in ("from", "to"))
        if starts and ends and all(start > end for start, end in zip(starts, ends, strict=True)):
            for row in table.rows:
                row["from"], row["to"] = row["to"], row["from"]
    elif row_type in _RISING and (values := column_values(table, row_type, _RISING[row_type])):
        if values[0] > values[-1] and all(after <= before for before, after in pairwise(values)):
            table.descending = True
            table.notes.append(say("{key} descends", key=_RISING[row_type]))
            for items in (table.rows, table.line_numbers, values):
                items.reverse()
        _drop_repeats(table, row_type, values)


def _drop_repeats(table: TableFile, row_type: type[Table], values: list[float]) -> None:
    rows, lines, kept = table.rows, table.line_numbers, [0]
    is_profile = row_type is ProfilePoint
    for index in range(1, len(rows)):
        last = kept[-1]
        if abs(values[index] - values[last]) > SAME_PLACE * is_profile:
            kept.append(index)
        elif rows[index] != rows[last]:
            before, after = (
                shapes.value_of(row_type, "elevation", rows[at]) if is_profile else None for at in (last, index)
            )
            if before is None or after is None:
                kept.append(index)  # for the schema to refuse
            elif table.source.repeats is None and abs(after - before) > SAME_PLACE:
                table.fault(
                    lines[index],
                    say(
                        "{chainage:post} is repeated, at {first:g m} and at {second:g m}; remove one, or write "
                        '{setting} or "lowest"',
                        chainage=values[index],
                        first=before,
                        second=after,
                        setting=table.remedy(repeats="highest"),
                    ),
                )
            elif (after > before) == (table.source.repeats == "highest"):
                kept[-1] = index
    if len(kept) < len(rows):
        table.notes.append(say("repeated points dropped: {count}", count=len(rows) - len(kept)))
        table.rows, table.line_numbers = [rows[at] for at in kept], [lines[at] for at in kept]


def column_values(table: TableFile, row_type: type[Table], key: str) -> list[Any]:
    """None at all if one is faulty, which the schema will report."""
    values = [shapes.value_of(row_type, key, row) for row in table.rows]
    return [] if None in values else values
