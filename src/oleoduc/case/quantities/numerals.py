"""Numbers as people write them: with either decimal mark, grouped thousands, fractions and kilometre posts."""

import re
import unicodedata

from oleoduc.messages import say

_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2011", "-")
    | {"\u2044": "/", "\u2019": "'", "\u2032": "'", "\u201c": '"', "\u201d": '"', "\u2033": '"', "\u00ba": "°"}
    | dict.fromkeys("\u200b\u200e\u200f\ufeff\0", "")
)
_EXPONENT = r"(?:[eE][-+]?[0-9]{1,4})?"
# Digits with whatever marks stand between them, which `read` then judges.
NUMERAL = rf"[-+]?[.,]?[0-9]+(?:[.,][0-9]+|[ '][0-9]{{3}}(?![0-9]))*\.?{_EXPONENT}"
_GRAMMARS = {
    mark: re.compile(
        rf"([-+]?)(?=[.,]?[0-9])([0-9]*|[1-9][0-9]{{0,2}}([{other} '])[0-9]{{3}}(?:\3[0-9]{{3}})*)"
        rf"(?:[{mark}]([0-9]*))?({_EXPONENT})"
    )
    for mark, other in (".,", ",.")
}
_POST = re.compile(r"(-?[0-9]{1,6}) ?\+ ?([0-9]{2,3})(?:[.,]([0-9]+))?")


def plain(text: str) -> str:
    """Without the typography of word processors, and with single spaces.

    >>> plain("\\u22121\\u202f250 m³"), plain("10¾″")
    ('-1 250 m3', '10 3/4"')
    """
    if not text.isascii() or "\0" in text:
        text = re.sub("(?<=[0-9])(?=[¼-¾⅐-⅞])", " ", text.translate(_SIGNS))
        text = re.sub("(?<=[0-9])(?=[⁰¹²³⁴-⁹⁻])", "^", text)  # 10³ is not 103
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    return " ".join(text.split())


def read(numeral: str, mark: str) -> str | None:
    """The same number with a decimal point and no grouping, or None if `mark` cannot be its decimal mark.

    >>> read("1 250,5", ","), read("1,250", "."), read("1,250", ","), read("3,26", ".")
    ('1250.5', '1250', '1.250', None)
    """
    if not (match := _GRAMMARS[mark].fullmatch(numeral)):
        return None
    sign, whole, separator, fraction, exponent = match.groups()
    if separator:
        if exponent:
            return None
        whole = whole.replace(separator, "")
    return f"{sign}{whole or 0}{'.' + fraction if fraction else ''}{exponent}"


def post(text: str, unit: str = "") -> str | None:
    """A kilometre post, or a station in hundreds of feet, as a quantity. None if `text` has neither form.

    >>> post("189+810"), post("12+34.5", "ft")
    ('189.810 km', '1234.5 ft')
    """
    if not (match := _POST.fullmatch(text)):
        return None
    whole, part, fraction = match.groups("")
    if len(part) == 3 and unit.lower() in ("", "km", "m", "km+m"):
        return f"{whole}.{part}{fraction} km"
    if len(part) == 2 and unit.lower() in ("ft", "feet"):
        return f"{whole}{part}.{fraction or 0} ft"
    raise ValueError(
        say(
            '"{text}" may be kilometres and metres or a station in feet; give a post three digits, as in '
            '"189+810", or give a station the unit ft',
            text=text,
        )
    )
