"""A TOML file as tables, or the place, cause and remedy of the slip in it."""

import re
import tomllib
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from oleoduc.case.files.text_files import read_text
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, joined, say, verbatim

_REFUSAL = re.compile(r"(?s)(?P<cause>.*?)(?: \(at (?:line (?P<line>\d+), column (?P<column>\d+)|(?P<end>end).*)\))?")
_LONGEST_LINE = 2000
_GENERAL = say("look there for a missing or stray quote, comma or bracket")

_Slip = tuple[str, str, Message]  # a pattern, its repair, and that repair in words
_END = r"(?=\s*(?:[}#]|,\s|,?$))"  # of a value
_DECIMAL_COMMA = (r"(= *-?[0-9]+),([0-9]+)" + _END, r"\1.\2", say("a plain number takes a decimal point, as in 0.72"))
_SLIPS: list[_Slip] = [
    ("[\u201c\u201d\u2018\u2019«»]", '"', say('use straight quotes, as in "6 bar"')),
    ("[\xa0\u202f\u3000\u200b]", " ", say("the line holds a no-break or invisible space; type it again")),
    (r'([0-9]) ?""', r'\1 in"', say("""put inches in single quotes, as in '24"', or write "24 in\"""")),
    (r"\\", "/", say('write a path with forward slashes, as in "survey/profile.csv"')),
    _DECIMAL_COMMA,
    (r"(= *-?[0-9]+)((?:[ ,][0-9]{3})+)\b", r"\1", say("write a plain number with no separators, as in 1250000")),
    (r"= *(?:True|False|TRUE|FALSE)\b", "= true", say("write true or false in lower case")),
    (
        r"= *(?!true\b|false\b)((?:-?[0-9][0-9 .,+]*)?[^\W\d][^\"'=,{}#]*?|[0-9.,]+ ?[%°]\w*|[0-9]+\+[0-9]+)" + _END,
        r'= "\1"',
        say('note that quantities and names need quotes, as in "6 bar"'),
    ),
]


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        refusal = _REFUSAL.fullmatch(str(error))
        assert refusal is not None
        cause = _as_message(refusal["cause"][:200])
        if refusal["line"]:
            cause = say(
                "{cause} (at line {line}, column {column})",
                cause=cause,
                line=int(refusal["line"]),
                column=int(refusal["column"]),
            )
        elif refusal["end"]:
            cause = say("{cause} (at end of document)", cause=cause)
        remedy = _remedy(text, int(refusal["line"] or text.rstrip("\n").count("\n") + 1), refusal["cause"])
    except (ValueError, RecursionError):
        cause, remedy = say("it is too long or too deep"), _GENERAL
    raise CaseError(at(path, say("is not valid TOML: {cause}; {remedy}", cause=cause, remedy=remedy)))


def _as_message(cause: str) -> Message:
    """tomllib gives its causes as English text alone. One that a later version adds is shown as it is."""
    quoted = found[0] if (found := re.search(r"""[('"].*[)'"]""", cause)) else ""
    known = (
        say("Invalid statement"),
        say("Invalid value"),
        say("Invalid date or datetime"),
        say("Invalid hex value"),
        say("Invalid initial character for a key part"),
        say("Found invalid character {character}", character=quoted),
        say("Illegal character {character}", character=quoted),
        say("Unescaped {character} in a string", character=quoted),
        say("Escaped character is not a Unicode scalar value"),
        say("Unterminated string"),
        say("Unclosed array"),
        say("Unclosed inline table"),
        say("Expected newline or end of document after a statement"),
        say("Expected {sign}", sign=quoted),
        say("Expected {sign} after a key in a key/value pair", sign=quoted),
        say("Expected {sign} at the end of a table declaration", sign=quoted),
        say("Expected {sign} at the end of an array declaration", sign=quoted),
        say("Cannot declare {key} twice", key=quoted),
        say("Cannot overwrite a value"),
        say("Cannot mutate immutable namespace {key}", key=quoted),
        say("Cannot redefine namespace {key}", key=quoted),
        say("Duplicate inline table key {key}", key=quoted),
    )
    return next((message for message in known if message == cause), verbatim(cause))


def _remedy(text: str, number: int, cause: str) -> Message:
    """Only what is seen to mend that line is advised. `cause` is in tomllib's words."""
    if re.search("twice|overwrite|inline.table.key", cause):
        return say("that key or table is already given above; keep one")
    lines = text.split("\n")
    line = lines[number - 1]
    if len(line) > _LONGEST_LINE:
        return _GENERAL

    def is_mended(slips: Sequence[_Slip]) -> bool:
        changed = line
        for pattern, repair, _ in slips:
            changed = re.sub(pattern, repair, changed)
        try:
            tomllib.loads("\n".join([*lines[: number - 1], changed, *lines[number:], ""]))
        except (ValueError, RecursionError) as error:
            later = re.search(r"line (\d+),", str(error))
            return later is not None and int(later[1]) > number
        return True

    present = [slip for slip in _SLIPS if re.search(slip[0], line)]
    for slips in filter(is_mended, [*combinations(present, 1), *combinations(present, 2)]):
        if _DECIMAL_COMMA in slips and (both := re.search(r"= *(-?[1-9][0-9]{0,2}),([0-9]{3})\b", line)):
            return say(
                "a plain number takes no comma; write {thousands} or {decimals}",
                thousands=both[1] + both[2],
                decimals=f"{both[1]}.{both[2]}",
            )
        return joined([remedy for *_, remedy in slips], "; ")
    return _GENERAL
