"""A place along a line as surveyors write it: a kilometre post, a milepost, or a station in hundreds of feet."""

import re

from oleoduc.case.quantities import numerals
from oleoduc.messages import say

_NAMES = {"km": r"p\.?k|k\.?p|km", "mi": r"m\.?p|mile(?: ?post)?", "ft": r"sta|stn|station", "": r"ch|k"}
# Not "MP.5" or "MP-5", where the mark may belong to the name or to the number.
_AFTER_A_NAME = r"(?!-|\.[0-9]+$)[.:]? ?(-?[0-9].*)"
_NAMED = {unit: re.compile(f"(?:{names}){_AFTER_A_NAME}", re.IGNORECASE) for unit, names in _NAMES.items()}
# No line is 20,000 km long, so this comma is a decimal mark. French messages show posts in this form.
_DECIMAL_COMMA = re.compile(r"(?:[2-9][0-9]|[1-9][0-9]{2}),[0-9]{3}")
_PLAIN = re.compile(r"-?[0-9][0-9 .,]*")
_POST = re.compile(r"(?P<digits>(?P<whole>-?[0-9]+) ?\+ ?(?P<part>[0-9]{2,3})(?P<fraction>[.,][0-9]+)?) ?(?P<unit>\D*)")
_FEET = ("ft", "ft.", "feet", "foot", "'")


def as_length(text: str) -> str:
    """The same place as a number and a unit. Any other text stays as it is.

    >>> as_length("Sta. 123+45.67"), as_length("PK 189+810"), as_length("MP 12.5"), as_length("-0+50 ft")
    ('12345.67 ft', '189.810 km', '12.5 mi', '-050.0 ft')
    """
    named, rest = next(
        ((unit, found[1]) for unit, name in _NAMED.items() if (found := name.fullmatch(text))), ("", text)
    )
    if named in ("km", "mi") and _PLAIN.fullmatch(number := rest.removesuffix(f" {named}")):
        return f"{number.replace(',', '.') if _DECIMAL_COMMA.fullmatch(number) else number} {named}"
    if not (post := _POST.fullmatch(rest)):
        return text
    if named == "mi":
        raise ValueError(say('"{text}" is not a milepost; write it in decimal miles, as in "MP 12.5"', text=text))
    unit = "ft" if post["unit"].lower() in _FEET else post["unit"].lower()
    if unit not in ("", "ft", "m", "km", "km+m"):
        return text
    # Metric drawings have stations too, with three digits after the sign.
    implied = "" if named == "ft" and len(post["part"]) == 3 else named
    if (named, unit) != ("km", "ft"):
        try:
            return numerals.post(post["digits"], unit or implied) or text
        except ValueError:
            pass
    whole, part, fraction = post["whole"], post["part"], (post["fraction"] or "").replace(",", ".")
    raise ValueError(
        say(
            '"{text}" may be kilometres and metres or a station; write "{post}" or "{station}"',
            text=text,
            post=f"{whole}+{part:0>3}{fraction}",
            station=f"{whole}{part}{fraction} {'m' if unit == 'm' else 'ft'}",
        )
    )
