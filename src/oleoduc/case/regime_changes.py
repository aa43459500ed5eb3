"""A regime is a state of the same plant. So it raises no rating, and its bore is that of a deposit in the pipe."""

from collections.abc import Iterator, Mapping
from typing import Any

from oleoduc.case.schema import shapes
from oleoduc.case.schema.fields import ALIASES, Table
from oleoduc.case.schema.installation import Limits
from oleoduc.case.schema.lines import RATINGS, Section
from oleoduc.case.schema.stations import Station

Path = tuple[str, ...]
RATED_KEYS = {*RATINGS, "casing_maop"}


def of_same_plant(raw: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A regime's `changes`, as they apply to the case `raw`."""
    kept = dict(changes)
    for path in looser_ratings(raw, changes):
        kept = _less(kept, path)
    known = _table(raw, "lines")
    if lines := _table(kept, "lines"):
        kept["lines"] = {name: _of_line(own, known[name]) if name in known else own for name, own in lines.items()}
    return kept


def looser_ratings(raw: Mapping[str, Any], changes: Mapping[str, Any]) -> Iterator[Path]:
    """The keys of a regime that are above the same rating of the case as written."""
    rated: dict[Path, type[Table]] = {("limits",): Limits}
    rated |= {("lines", name): Section for name in _table(changes, "lines")}
    rated |= {("stations", name): Station for name in _table(changes, "stations")}
    for path, model in rated.items():
        old, new = _table(raw, *path), _table(changes, *path)
        for written in new:
            is_rating = (key := ALIASES.get(written, written)) in RATED_KEYS & model.file_keys().keys()
            if is_rating and 0 < _rating(model, key, old) < _rating(model, key, new):
                yield *path, written


def _of_line(changes: Any, line: Any) -> Any:
    if not isinstance(changes, dict) or not isinstance(rows := changes.get("sections"), list):
        return _fouled(changes)
    most = _rating(Section, "maop", line)
    return _fouled(changes) | {"sections": [_fouled(_capped(row, most)) for row in rows]}


def _capped(row: Any, most: float) -> Any:
    """Between two valves, a higher maop would be taken for a specification break."""
    if not 0 < most < _rating(Section, "maop", row):
        return row
    return {key: value for key, value in row.items() if ALIASES.get(key, key) != "maop"} | {"maop": f"{most!r} Pa"}


def _fouled(pipe: Any) -> Any:
    if (
        not isinstance(pipe, dict)
        or pipe.get("bore") is None
        or pipe.keys() & {"wall", "outside_diameter", "flow_bore"}
    ):
        return pipe
    return {"flow_bore" if key == "bore" else key: value for key, value in pipe.items()}


def _rating(model: type[Table], key: str, table: Any) -> float:
    """0 if it is not stated, or is faulty."""
    stated = {ALIASES.get(name, name): value for name, value in _table(table).items()}
    return shapes.value_of(model, key, stated) or 0.0


def _table(level: Any, *path: str) -> Mapping[str, Any]:
    """Empty if there is none there, as nothing has been validated yet."""
    if not isinstance(level, Mapping):
        return {}
    return _table(level.get(path[0]), *path[1:]) if path else level


def _less(table: Mapping[str, Any], path: Path) -> dict[str, Any]:
    rest = {key: value for key, value in table.items() if key != path[0]}
    return {**table, path[0]: _less(table[path[0]], path[1:])} if path[1:] else rest
