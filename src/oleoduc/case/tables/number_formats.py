"""The formats that make a cell show something other than the number that it holds."""

import re
from functools import lru_cache
from typing import NamedTuple, Self

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')
_DIGITS = re.compile(r"(?P<before>[^0#?]*)(?P<digits>[0#?](?:.*[0#?])?)(?P<after>[^0#?]*)", re.DOTALL)
_QUOTED = str.maketrans(",.%0#?;", "\1\2\3\4\4\4\4")  # in quotes, these marks lose their powers
_PREFIXES = {"pk": "km", "kp": "km", "km": "km", "mp": "mi"}


class Format(NamedTuple):
    factor: float = 1.0
    unit: str = ""
    post_digits: int = 0  # after the plus sign of 4+800 or 48+00


class Formatted(float):
    """A cell's number as the sheet shows it."""

    format: Format

    def __new__(cls, value: float, shown_as: Format) -> Self:
        number = super().__new__(cls, value * shown_as.factor)
        number.format = shown_as
        return number


@lru_cache(maxsize=1024)
def format_of_code(code: str) -> Format | None:
    """None for one that leaves the meaning alone.

    >>> format_of_code('"PK "0\\\\+000').post_digits, format_of_code('0.0,"km"')
    (3, Format(factor=0.001, unit='km', post_digits=0))
    """
    plain = _LITERAL.sub(lambda part: (part[1] or part[2] or "").translate(_QUOTED), code[:255])
    # With a condition, as in [<1000], each part shows the same quantity in its own way.
    parts = plain.split(";")[: 3 if re.search(r"\[[<>=]", code) else 1]
    return next(filter(None, map(_format_of_part, parts)), None)


def _format_of_part(plain: str) -> Format | None:
    if not (parts := _DIGITS.fullmatch(re.sub("(?i)general", "0", plain))):
        return None
    digits, after = parts["digits"], parts["after"]
    if post := re.search(r"(?<![eE])\+ ?([0#?]{2,3})(?![0#?])", digits):
        return Format(post_digits=len(post[1]))
    if re.fullmatch("(?i)0+\1[0#?]{3}|[0#?]+ ?km? ?[0#?]{3}", digits):  # other signs between kilometres and metres
        return Format(post_digits=3)
    factor = 100.0 ** after.count("%") / 1000.0 ** min(len(after) - len(after.lstrip(",")), 3)
    if point := re.fullmatch("[0#?]+\2([0#?]{1,9})", digits):  # a decimal point that is only drawn
        factor /= 10 ** len(point[1])
    unit = after.lstrip(",").replace("\3", "%").strip(" \2") or _PREFIXES.get(parts["before"].strip(" \2").lower(), "")
    return Format(factor, unit) if factor != 1 or unit else None


def format_of_text(text: str, value: float) -> Format | None:
    """From what a cell shows, which an ods file keeps beside its number."""
    if not (parts := re.fullmatch(r"([^0-9]*)([0-9](?:[-0-9.,+\seE]*[0-9])?)(.*)", text[:100])):
        return None
    if post := re.search(r"(?i)[0-9] ?(?:\+|km?) ?([0-9]{2,3})(?![0-9])", text[:100]):
        return Format(post_digits=len(post[1]))
    unit = parts[3].strip() or _PREFIXES.get(parts[1].strip(" .").lower(), "")
    factor = 100.0 if unit == "%" else 1.0
    # "4.80" for 4800 is in thousands. "4.800" may only be grouped, and is left alone.
    number = re.fullmatch(r"([0-9]+)[.,]([0-9]{1,2}|[0-9]{4,})", parts[2])
    if number and (seen := float(f"{number[1]}.{number[2]}")) and 500 < abs(value) / seen < 2000:
        factor = 1e-3
    return Format(factor, unit) if factor != 1 or unit else None
