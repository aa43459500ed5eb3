"""An empty cell of a tally may mean "as above" or "as the rest of the line". Where that decides a limit, we ask."""

import math
from collections.abc import Mapping
from typing import Any

from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import ALIASES
from oleoduc.case.schema.lines import RATINGS, Section
from oleoduc.case.schema.stretches import JOINT_ROUNDING, Stretch
from oleoduc.case.tables.source import EmptyCell, TableFile
from oleoduc.messages import say
from oleoduc.physics.wall import GRADES

# 1 if a greater value gives a higher limit, and -1 if a lower.
_SIGNS = dict.fromkeys(("wall", "grade", "smys", "seam_factor", *RATINGS), 1)
_SIGNS |= dict.fromkeys(("outside_diameter", "bore", "wall_tolerance", "diameter_tolerance"), -1)


def fill_stretches(table: TableFile, stretches: list[Stretch]) -> None:
    """Of a table whose rows have two ends. A row that overlaps the one above adds to it, and so repeats nothing."""
    held: dict[str, Any] = {}
    above = -math.inf, -math.inf
    for index in sorted(range(len(stretches)), key=table.line_numbers.__getitem__):
        row, (start, end) = table.rows[index], stretches[index]
        if min(end, above[1]) - max(start, above[0]) > 4 * JOINT_ROUNDING:
            held = {}
        above, held = (start, end), held_under(held, row)
        note_empty_cells(table, table.line_numbers[index], held, "line")
        if table.source.empty_cells == "above":
            row |= held
        held |= {key: value for key, value in row.items() if key not in ("from", "to", "minor_loss")}


def held_under(above: dict[str, Any], row: dict[str, Any]) -> dict[str, Any]:
    """What the row would repeat from those above it. No empty cell takes pipe out of scope."""
    held = {key: value for key, value in above.items() if key not in row and key != "out_of_scope"}
    displaced = set().union(*map(Section.displaced_by, row)) if held else ()
    return {key: value for key, value in held.items() if key not in displaced}


def note_empty_cells(table: TableFile, line: int, held: dict[str, Any], reading: str) -> None:
    if table.source.empty_cells is None:
        for key in held.keys() & _SIGNS.keys():
            table.empty_cells.setdefault((key, held[key]), EmptyCell(line, reading))


def refuse_doubtful_cells(table: TableFile, pipe: Mapping[str, Any]) -> None:
    """Those whose usual reading gives the stronger pipe. `pipe` holds the line's own keys, as they are written."""
    pipe = {ALIASES.get(key, key): value for key, value in pipe.items()}
    for (key, value), cell in sorted(table.empty_cells.items(), key=lambda entry: (entry[1], entry[0][0])):
        steel = key in ("grade", "smys")
        own = min(_strength(name, pipe.get(name)) for name in (("grade", "smys") if steel else (key,)))
        above = _strength(key, value)
        if above < own if cell.reading == "line" else own < above and key not in RATINGS:
            choices = table.choice([{"empty_cells": "above"}, {"empty_cells": "line"}])
            cause = say(
                "{key} is empty, which may mean {value} as above, or the line's own; fill it in, or write {above} or "
                "{line}",
                key=key,
                value=str(value),
                above=choices[0],
                line=choices[1],
            )
            table.fault(cell.line, cause)
            table.stop_at_faults()


def _strength(key: str, text: Any) -> float:
    """It grows with the limit that the value gives. What is not stated sets none."""
    value = shapes.value_of(Section, key, {key: text})
    return math.inf if value is None else _SIGNS[key] * GRADES.get(value, value)
