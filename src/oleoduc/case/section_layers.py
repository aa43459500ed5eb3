"""The sections of a regime, of a case that extends another or of `--set`, laid over those that the line has."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from oleoduc.case.schema.fields import ALIASES
from oleoduc.case.schema.lines import RATINGS, Section

_PLACE = {"from", "to", "precedence"}
# These set the pipe's limit, so no later list drops them.
_OF_STRENGTH = {
    *("outside_diameter", "bore", "wall", "grade", "smys", "seam_factor", "wall_tolerance", "diameter_tolerance"),
    *RATINGS,
    *ALIASES,
}


@dataclass(frozen=True)
class Layers:
    """Two tables of sections, of which one is still to be read."""

    under: Any
    over: Any


def laid_over(under: Any, over: Any) -> Any:
    """The new rows, and then what is left of the old ones, at a lower precedence.

    What sets the pipe's limit is always left. Any other key is dropped if a new row states it, or if there is none.

    >>> old = [{"from": "3 km", "to": "4 km", "wall": "5 mm", "roughness": "2 mm"}]
    >>> laid_over(old, [{"from": "6 km", "to": "9 km", "roughness": "1 mm"}])[1]
    {'from': '3 km', 'to': '4 km', 'wall': '5 mm', 'precedence': -1}
    """
    if any(isinstance(rows, str | os.PathLike | Mapping | Layers) for rows in (under, over)):
        return Layers(under, over)
    for faulty in (rows for rows in (over, under) if not _are_sections(rows)):
        return faulty  # for validation to report
    if under == over:
        return over
    restated = {key for row in over for key in row}
    restated = restated.union(*map(Section.displaced_by, restated)) - _OF_STRENGTH - _PLACE
    lowered = min(map(_precedence, over), default=1) - 1 - max(map(_precedence, under), default=0)
    rows = list(over)
    for row in under:
        kept = {key: row[key] for key in row if key in _PLACE | _OF_STRENGTH or (over and key not in restated)}
        if kept.keys() - _PLACE:
            rows.append(kept | {"precedence": _precedence(row) + lowered})
    return rows


def _are_sections(rows: Any) -> bool:
    return isinstance(rows, list | tuple) and all(
        isinstance(row, dict) and row.keys() >= {"from", "to"} for row in rows
    )


def _precedence(row: dict[str, Any]) -> int:
    return given if isinstance(given := row.get("precedence"), int) else 0
