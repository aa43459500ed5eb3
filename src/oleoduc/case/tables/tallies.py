"""A pipe tally in any of its forms, turned into sections."""

from itertools import pairwise
from typing import Any

import numpy as np

from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import Table
from oleoduc.case.schema.lines import LINE_END, RATINGS, SAME_PLACE, Section
from oleoduc.case.schema.stretches import JOINT_ROUNDING, Stretch, near_misses
from oleoduc.case.tables.empty_cells import fill_stretches, held_under, note_empty_cells
from oleoduc.case.tables.forms import ChangePoint, JointByStart
from oleoduc.case.tables.row_order import column_values, put_in_order
from oleoduc.case.tables.source import TableFile
from oleoduc.messages import say


def sections_from_rows(table: TableFile, form: type[Table]) -> None:
    if form is ChangePoint:
        _from_changes(table)
        return
    if form is Section:
        put_in_order(table, Section)
        rounding = JOINT_ROUNDING
    else:
        _drop_features(table, form)
        rounding = _from_joints(table, form)
    starts, ends = (column_values(table, Section, key) for key in ("from", "to"))
    if starts and ends:
        stretches = list(zip(starts, ends, strict=True))
        fill_stretches(table, stretches)
        _join(table, stretches, rounding)
        _refuse_disputes(table, stretches)


def _drop_features(table: TableFile, form: type[Table]) -> None:
    """An inspection lists what it finds within a joint in rows of their own, which have no length."""
    if form is not JointByStart or all("length" in row for row in table.rows):
        return
    kept, joint, start, end = [], {}, 0.0, 0.0
    for line, row, place in zip(table.line_numbers, table.rows, *table.values(form, "from"), strict=True):
        if length := shapes.value_of(form, "length", row):
            joint, start, end = row, place, place + length
        elif start <= place < end and all(key == "from" or joint.get(key) == row[key] for key in row):
            continue
        kept.append((line, row))
    table.notes.append(say("rows within a joint passed over: {count}", count=len(table.rows) - len(kept)))
    table.line_numbers, table.rows = map(list, zip(*kept, strict=True))


def _from_joints(table: TableFile, form: type[Table]) -> float:
    """Returns how far apart the rounding of its distances may leave two joints."""
    key = "from" if form is JointByStart else "to"
    places, lengths = map(np.array, table.values(form, key, "length"))
    at_start = key == "from"
    # Some tallies give each joint the distance of its far weld, under the same heading.
    order = np.argsort(places, kind="stable")
    steps, ordered = np.diff(places[order]), lengths[order]
    as_starts, as_ends = (np.abs(steps - part) for part in (ordered[:-1], ordered[1:]))
    if at_start and len(steps) > 1 and as_ends.max() < JOINT_ROUNDING / 10 and as_starts.max() > JOINT_ROUNDING:
        at_start = False
        table.warn(None, say("the lengths show that each distance is that of a joint's end, and it is read so"))
    starts = places if at_start else places - lengths
    for row, start, length in zip(table.rows, starts.tolist(), lengths.tolist(), strict=True):
        del row["length"]
        row |= {"from": f"{start:.6f} m", "to": f"{start + length:.6f} m"}
    places_are_whole, lengths_are_whole = (np.abs(each - each.round()).max() < SAME_PLACE for each in (places, lengths))
    return 1.0 if places_are_whole and not lengths_are_whole else JOINT_ROUNDING


def _from_changes(table: TableFile) -> None:
    (places,) = table.values(ChangePoint, "from")
    # A step may be drawn with two rows at one chainage, the first of which only repeats the row above it.
    kept = [
        at
        for at, row in enumerate(table.rows)
        if not (0 < at < len(places) - 1 and places[at + 1] == places[at] > places[at - 1])
        or row | {"from": ""} != table.rows[at - 1] | {"from": ""}
    ]
    places, table.rows = [places[at] for at in kept], [table.rows[at] for at in kept]
    table.line_numbers = [table.line_numbers[at] for at in kept]
    for line, (before, place) in zip(table.line_numbers[1:], pairwise(places), strict=True):
        if place - before <= SAME_PLACE:
            cause = say(
                "{chainage:post} follows {before:post}; chainage must increase down the table",
                chainage=place,
                before=before,
            )
            table.fault(line, cause)
    ends = [*(row["from"] for row in table.rows[1:]), LINE_END]
    rows: list[dict[str, Any]] = []
    lines, carried = [], []
    held: dict[str, Any] = {}
    for row, line, end in zip(table.rows, table.line_numbers, ends, strict=True):
        if len(row) == 1:  # back to the line's own pipe
            held = {}
            continue
        held = {} if table.source.empty_cells == "line" else held_under(held, row)
        note_empty_cells(table, line, held, "above")
        carried += [line] * bool(held and table.source.empty_cells is None)
        held |= row
        rows.append(held | {"to": end})
        lines.append(line)
    if carried:
        table.warn(carried[0], say("an empty cell is taken to keep the value above it; fill it in to confirm that"))
    if not rows:
        table.fault(None, say("has chainages and nothing that changes there; add a column such as wall or grade"))
    table.rows, table.line_numbers = rows, lines
    table.notes.append(say("each row holds up to the next, and the last to the end of the line"))


def _join(table: TableFile, stretches: list[Stretch], rounding: float) -> None:
    neighbours = near_misses(stretches, [None] * len(stretches), rounding)
    misses = {row: after for row, after in neighbours.items() if stretches[row][1] > stretches[after][0]}
    misses |= near_misses(stretches, [frozenset(row) for row in table.rows], rounding)
    widest = max((abs(stretches[row][1] - stretches[after][0]) for row, after in misses.items()), default=0)
    for row, after in misses.items():
        table.rows[row]["to"] = table.rows[after]["from"]
        stretches[row] = stretches[row][0], stretches[after][0]
    if misses:
        note = say("gaps and overlaps of up to {width:.3g m} closed: {count}", width=widest, count=len(misses))
        table.notes.append(note)


def _refuse_disputes(table: TableFile, stretches: list[Stretch]) -> None:
    furthest: dict[str, int] = {}  # by key, the row that states it and reaches furthest
    for index in sorted(range(len(stretches)), key=stretches.__getitem__):
        (start, end), row = stretches[index], table.rows[index]
        for key in (
            key for key in row if key not in ("from", "to", "minor_loss", "out_of_scope", "precedence", *RATINGS)
        ):
            other = furthest.setdefault(key, index)
            overlap = min(end, stretches[other][1]) - start
            if end > stretches[other][1]:
                furthest[key] = index
            if other == index or overlap <= SAME_PLACE:
                continue
            if shapes.value_of(Section, key, row) != shapes.value_of(Section, key, table.rows[other]):
                cause = say(
                    "overlaps row {other} by {overlap:g m} from {start:post}, and they disagree on {key}; make one "
                    "end where the other starts",
                    other=table.line_numbers[other],
                    overlap=overlap,
                    start=start,
                    key=key,
                )
                table.fault(table.line_numbers[index], cause)
                break
