"""A TOML file as tables, or the place, cause and remedy of the slip in it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from oleoduc.case.files.text_files import read_text
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, say, verbatim

_REFUSAL = re.compile(r"(?s)(?P<cause>.*?)(?: \(at (?:line (?P<line>\d+), column (?P<column>\d+)|(?P<end>end).*)\))?")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        refusal = _REFUSAL.fullmatch(str(error))
        assert refusal is not None
        cause, line = _as_message(refusal["cause"][:200]), ""
        if refusal["line"]:
            line = text.split("\n")[int(refusal["line"]) - 1]
            cause = say(
                "{cause} (at line {line}, column {column})",
                cause=cause,
                line=int(refusal["line"]),
                column=int(refusal["column"]),
            )
        elif refusal["end"]:
            cause = say("{cause} (at end of document)", cause=cause)
        remedy = _remedy(line, refusal["cause"])
    except (ValueError, RecursionError):
        cause, remedy = say("it is too long or too deep"), _remedy("", "")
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


def _remedy(line: str, cause: str) -> Message:
    """`cause` is in tomllib's words."""
    if re.search("[\u201c\u201d\u2018\u2019«»]", line):
        return say('use straight quotes, as in "6 bar"')
    if re.search("[\xa0\u202f\u3000\u200b]", line):
        return say("the line holds a no-break or invisible space; type it again")
    if re.search(r'[0-9] ?""', line):
        return say("""put inches in single quotes, as in '24"', or write "24 in\"""")
    if "\\" in line:
        return say('write a path with forward slashes, as in "survey/profile.csv"')
    if re.search(r"= *[0-9]+,[0-9]", line):
        return say("a plain number takes a decimal point, as in 0.72")
    if "twice" in cause or "overwrite" in cause:
        return say("that key or table is already given above; keep one")
    return say('note that quantities need quotes, as in "6 bar"')
