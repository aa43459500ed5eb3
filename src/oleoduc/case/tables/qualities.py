"""A historian's opinion of its own values, in the words and codes that each make has for it."""

import re

from oleoduc.case.tables.column_names import folded
from oleoduc.case.tables.grids import Cell

_QUALITY = re.compile(r"qualit[ye]|validit[ye]|(?:^|_)(?:qual|qc)(?:_|$)")
_STATUS = re.compile(r"statu[st]|(?:^|_)flags?$")  # which may be the pump's, and so hold any word
# Columns of flags, by the answer that rules a reading out.
_FLAGS = dict.fromkeys(("good", "is_good", "isgood", "valid", "is_valid", "valide"), False) | dict.fromkeys(
    ("bad", "invalid", "questionable", "is_questionable", "substituted", "is_substituted"), True
)
_ANSWERS = dict.fromkeys(("true", "yes", "y", "vrai", "oui"), True) | dict.fromkeys(
    ("false", "no", "n", "faux", "non"), False
)
_GOOD = re.compile(r"good.*|g|ok|okay|valide?|normale?|bon(?:ne)?|correcte?|true|yes|vrai|oui|raw|measured|mesuree?")
_NO_FAULT = re.compile(r"(?:no|sans|aucune?|pas_d_?e?)_?(?:faults?|errors?|defaut|erreur)")
_NOT_GOOD = re.compile(
    r"bad|uncertain|questionable|suspect|doubtful|stale|frozen|substitut|invalid|error|fail|fault|timeout|no_data"
    r"|not_connected|not_good|comm?s?_(?:loss|lost)|off_?scan|scan_off|out_of_|mauvais|douteu|incertain|defaut|erreur"
)
_SCALE = r"_?(?:range|rng|flow|scale|limit(?:ed)?|gamme|echelle|plage)"
_UNDER = re.compile(rf"(?:under|below|down|sous|lo|low){_SCALE}|(?:range|scale)_lo|(?:depassement|hors_.*)_bas|^ur$")
_OVER = re.compile(
    rf"(?:over|above|up|sur|hi|high|full|pleine){_SCALE}|(?:range|scale)_hi|(?:out_of|off|hors){_SCALE}|depassement"
    r"|satur|overload|^(?:or|ol|ovr)$"
)
_OPC_HIGH_LIMITED = 194
_OPC_GOOD = range(192, 220)
_UA_UNCERTAIN = 0x4000_0000  # OPC UA's codes are good below this


def is_quality(name: str) -> bool:
    """Of a folded heading."""
    return name in _FLAGS or bool(_QUALITY.search(name) or _STATUS.search(name))


def calls_good(cell: Cell) -> bool:
    """This shows a column to be one of quality, whatever its heading."""
    return isinstance(cell, str) and cell.lower() in ("good", "bon", "bonne")


def side_of_range(cell: Cell) -> int:
    """-1 if it says that the reading is under the gauge's range, 1 if it may be over it, and otherwise 0.

    >>> [side_of_range(cell) for cell in ("Under Range", "< 0.5", "OVERFLOW", "Out of range", "Bad", 12.0)]
    [-1, -1, 1, 1, 0, 0]
    """
    text = str(cell).strip().casefold()
    word = folded(text)
    if text.startswith(("<", "≤")) or text == "-inf" or _UNDER.search(word):
        return -1
    return int(text.startswith((">", "≥")) or word == "inf" or bool(_OVER.search(word)))


def side_by_quality(cell: Cell) -> int:
    """As `side_of_range`, for a cell in a column of quality."""
    return 1 if _code(cell) == _OPC_HIGH_LIMITED else side_of_range(cell)


def judged(name: str, cells: dict[int, Cell]) -> tuple[list[int], bool]:
    """The lines that a column rules out, and whether it has codes that differ and cannot be told good from bad."""
    codes = {line: code for line, cell in cells.items() if (code := _code(cell)) is not None}
    words = {line: word for line, cell in cells.items() if line not in codes and (word := folded(str(cell)))}
    if name in _FLAGS:
        answers = {line: _ANSWERS.get(word) for line, word in words.items()}
        answers |= {line: bool(code) for line, code in codes.items()}
        return [line for line, answer in answers.items() if answer is _FLAGS[name]], False
    is_strict = bool(_QUALITY.search(name))
    # Where a column of quality calls some readings good, any other word is less than good.
    names_the_good = any(map(_GOOD.fullmatch, words.values())) if is_strict else "g" in words.values()
    bad = [
        line
        for line, word in words.items()
        if not _NO_FAULT.fullmatch(word) and (_NOT_GOOD.search(word) or (names_the_good and not _GOOD.fullmatch(word)))
    ]
    bad += [line for line, code in codes.items() if code < -1]  # a historian's errors; to some, -1 is "true"
    found = {code for code in codes.values() if code >= -1}
    if max(found, default=0) >= _UA_UNCERTAIN:
        return bad + [line for line, code in codes.items() if code >= _UA_UNCERTAIN], False
    if found.intersection(_OPC_GOOD):
        return bad + [line for line, code in codes.items() if code < _OPC_GOOD.start], False
    if is_strict and max(found, default=0) == 100:  # a percentage
        return bad + [line for line, code in codes.items() if code < 100], False
    return bad, is_strict and len(found) > 1


def _code(cell: Cell) -> int | None:
    if digits := re.fullmatch(r"(-?[0-9]{1,10})(?:\.0)?", str(cell)):
        return int(digits[1])
    return int(str(cell), 16) if re.fullmatch(r"0x[0-9A-Fa-f]{1,8}", str(cell)) else None
