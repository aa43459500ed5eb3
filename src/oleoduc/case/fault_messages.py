"""Validation faults in the user's words: file, place, cause and remedy."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pydantic import ValidationError

from oleoduc.case.files.toml_text import inline
from oleoduc.case.quantities.units import abridged, shown, to_ratio
from oleoduc.case.tables.source import MOST_SHOWN, TableFile, and_more
from oleoduc.messages import Message, at, counted, either, joined, message_of, say

_MOST_IN_ALL = 100


class Fault(NamedTuple):
    path: tuple[str | int, ...]
    cause: Message


def faults_of(error: ValidationError, apart_from: object) -> list[Fault]:
    """Without those whose value is `apart_from`."""
    faults = []
    for fault in error.errors(include_url=False):
        path, value, context = fault["loc"], fault["input"], fault.get("ctx", {})
        if value is apart_from:
            continue
        if isinstance(ours := context.get("error"), Exception):
            faults.append(Fault((*path, *getattr(ours, "path", ())), message_of(ours)))
        else:
            faults.append(Fault(path, _cause(fault["type"], value, context)))
    return faults


def _cause(error_type: str, value: Any, context: Mapping[str, Any]) -> Message:
    """In place of pydantic's own text, which speaks of Python's types and is in English alone."""
    # As it is typed, with a decimal point in any language.
    bound = next((f"{context[key]:g}" for key in ("gt", "ge", "lt", "le") if key in context), "")
    match error_type:
        case "missing":
            return say("missing; add it")
        case "greater_than":
            return say("must be greater than {bound}, not {given}", bound=bound, given=abridged(value))
        case "greater_than_equal":
            return say("must be at least {bound}, not {given}", bound=bound, given=abridged(value))
        case "less_than":
            return say("must be less than {bound}, not {given}", bound=bound, given=abridged(value))
        case "less_than_equal":
            cause = say("must be at most {bound}, not {given}", bound=bound, given=abridged(value))
            if context["le"] != 1 or "%" in str(value) or to_ratio(value) > 100:
                return cause
            return say(
                '{cause}; a percentage needs its sign, as in "77 %" or the heading "efficiency [%]"', cause=cause
            )
        case "literal_error":
            choices = re.findall(r"'[^']*'|[0-9]+", context["expected"])
            return say('must be {choices}, not "{given}"', choices=either(choices), given=abridged(value))
        case "too_short":
            return counted(
                "needs at least {count} entry; add one",
                "needs at least {count} entries; add more",
                context["min_length"],
            )
        case "too_long":
            return say("has more than {limit:,} entries; remove some", limit=context["max_length"])
        case "model_type" | "dict_type":
            return say("must be a table of keys and values")
        case "list_type" if isinstance(value, str):  # of names, as text in place of rows is a file's name
            return say("must be a list; write {names}", names=inline([name.strip() for name in value[:200].split(",")]))
        case "list_type":
            return say("must be a list of rows, such as [{{ key = value }}]")
        case "string_type":
            return say("must be text in quotes")
        case "string_unicode":
            return say("holds a broken character; type it again")
        case "int_type":
            return say("must be a whole number without quotes")
        case "int_parsing" | "int_parsing_size" | "int_from_float" | "finite_number":
            return say("must be a whole number, not {given}", given=abridged(value))
        case "date_from_datetime_inexact":
            return say("has a time of day; give the date alone")
        case "bool_type":
            return say("must be true or false, without quotes")
    return say("{given} is not a value that this key takes; correct it", given=shown(value))


def describe(faults: list[Fault], raw: Any, origin: Message, files: list[TableFile]) -> list[Message]:
    """One line a fault. A long table that is wrong throughout does not crowd out the rest."""
    lines, counts = [], Counter[tuple[str | int, ...]]()
    for path, cause in dict.fromkeys(faults):
        row = next((depth for depth, step in enumerate(path) if isinstance(step, int)), None)
        if row is not None:
            counts[path[:row]] += 1
        if row is None or counts[path[:row]] <= MOST_SHOWN:
            lines.append(at(located(path, raw, origin, files), cause))
    for path, count in counts.items():
        if count > MOST_SHOWN:
            lines.append(at(located(path, raw, origin, files), and_more(count - MOST_SHOWN)))
    return lines


def fault_list(lines: list[Message]) -> Message:
    lines = list(dict.fromkeys(lines))
    if len(lines) > _MOST_IN_ALL:
        lines[_MOST_IN_ALL:] = [joined(["...", and_more(len(lines) - _MOST_IN_ALL)], " ")]
    return joined(lines, "\n")


def located(path: Sequence[str | int], level: Any, origin: Message, files: list[TableFile]) -> Message:
    """The dotted key, or for a row read from a table file, that file and line."""
    for depth, step in enumerate(path):
        for file in files:
            if isinstance(step, int) and isinstance(level, list) and _same_row(level, file.rows, step):
                return at(file.place(file.line_numbers[step]), *map(str, path[depth + 1 :]))
        try:
            level = level[step]
        except (KeyError, IndexError, TypeError):
            break
    return at(origin, key) if (key := dotted(path)) else origin


def _same_row(rows: list[Any], others: list[Any], index: int) -> bool:
    return index < min(len(rows), len(others)) and rows[index] is others[index]


def dotted(path: Sequence[str | int]) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path).lstrip(".")
