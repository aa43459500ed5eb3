"""Validation faults in the user's words: file, place, cause and remedy."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic import ValidationError

from oleoduc.case.quantities.units import shown
from oleoduc.case.tables.source import MOST_SHOWN, TableFile

_MOST_IN_ALL = 100
_CAUSES = {
    "missing": "missing; add it",
    "greater_than": "must be greater than {gt:g}, not {input}",
    "greater_than_equal": "must be at least {ge:g}, not {input}",
    "less_than": "must be less than {lt:g}, not {input}",
    "less_than_equal": "must be at most {le:g}, not {input}",
    "literal_error": 'must be {expected}, not "{input}"',
    "too_short": "needs at least {min_length} entries; add more",
    "model_type": "must be a table of keys and values",
    "dict_type": "must be a table of keys and values",
    "list_type": "must be a list of rows, such as [{{ key = value }}]",
    "string_type": "must be text in quotes",
    "string_unicode": "holds a broken character; type it again",
    "int_type": "must be a whole number without quotes",
    "date_from_datetime_inexact": "has a time of day; give the date alone",
    "bool_type": "must be true or false, without quotes",
}


class Fault(NamedTuple):
    path: tuple[str | int, ...]
    cause: str


def faults_of(error: ValidationError, apart_from: object) -> list[Fault]:
    """Without those whose value is `apart_from`."""
    faults = []
    for fault in error.errors(include_url=False):
        path, value, context = fault["loc"], fault["input"], fault.get("ctx", {})
        if value is apart_from:
            continue
        if (cause := context.get("error")) is not None:
            path = (*path, *getattr(cause, "path", ()))
        elif fault["type"] in _CAUSES:
            cause = _CAUSES[fault["type"]].format(input=shown(value).strip('"'), **context)
            if context.get("le") == 1 and "%" not in str(value):
                cause += '; a percentage needs its sign, as in "77 %" or the heading "efficiency [%]"'
        else:
            cause = fault["msg"]
        faults.append(Fault(path, str(cause)))
    return faults


def describe(faults: list[Fault], raw: Any, origin: str, files: list[TableFile]) -> list[str]:
    """One line a fault. A long table that is wrong throughout does not crowd out the rest."""
    lines, counts = [], Counter[tuple[str | int, ...]]()
    for path, cause in dict.fromkeys(faults):
        row = next((depth for depth, step in enumerate(path) if isinstance(step, int)), None)
        if row is not None:
            counts[path[:row]] += 1
        if row is None or counts[path[:row]] <= MOST_SHOWN:
            lines.append(f"{located(path, raw, origin, files)}: {cause}")
    for path, count in counts.items():
        if count > MOST_SHOWN:
            lines.append(f"{located(path, raw, origin, files)}: and {count - MOST_SHOWN} more")
    return lines


def fault_list(lines: list[str]) -> str:
    lines = list(dict.fromkeys(lines))
    more = len(lines) - _MOST_IN_ALL
    return "\n".join(lines[:_MOST_IN_ALL] + [f"... and {more} more"] * (more > 0))


def located(path: Sequence[str | int], level: Any, origin: str, files: list[TableFile]) -> str:
    """The dotted key, or for a row read from a table file, that file and line."""
    for depth, step in enumerate(path):
        for file in files:
            if level is file.rows and isinstance(step, int):
                return ": ".join([file.place(file.line_numbers[step]), *map(str, path[depth + 1 :])])
        try:
            level = level[step]
        except (KeyError, IndexError, TypeError):
            break
    dotted = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path).lstrip(".")
    return f"{origin}: {dotted}" if dotted else origin
