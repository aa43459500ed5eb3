"""The oil trade's shorthand for amounts and flows, such as "kb/d", "Mtpa" and "Sm3/h", and what it leaves in doubt."""

import re
from functools import lru_cache

from oleoduc.physics.oil_measures import AT_15_C, AT_60_F

_CUBIC = r"(?:\^|\*\*)?3"
_AMOUNT = re.compile(
    r"(?P<prefix>mm|m|k|thousand |[mb]illions? |(?:e|10\^)[36] ?|)"
    rf"(?P<word>bbls?|barrels?|barils?|stb|gal(?:lon)?s?|lb[sm]?|t|tons?|tonnes?|(?:short|long)_ton|(?:[sn]?m|ft){_CUBIC})"
    r"(?P<rest>(?:[ /*.·].*)?)",
    re.IGNORECASE,
)
# Each is applied in turn, whatever the case of the letters.
_SHORTHAND = [
    (re.compile(pattern, re.IGNORECASE), longhand)
    for pattern, longhand in (
        (r" ?/ ?| per | par ", "/"),
        (r"^mgd$", "MMgal/d"),
        (r"^mld$", "ML/d"),
        (r"^(s?)cm([dh])$", r"\1m3/\2"),
        (r"^cu\.? ?m(?=/|$)", "m3"),
        (r"^ppg$", "lb/gal"),
        (r"^igpm$", "imperial_gallon/min"),
        (r"^(mm|m|k|)(?:b[olfw]?|bbl)p?([dh])$", r"\1bbl/\2"),
        (r"^(mm|m|k|)stbo?p?([dh])$", r"\1stb/\2"),
        (r"^(mm|m|k)bo?(?=/|$)", r"\1bbl"),
        (r"^bpm$", "bbl/min"),
        (r"^(m|k|)gp([dh])$", r"\1gal/\2"),
        (r"^(k?)lp([sh])$", r"\1L/\2"),
        (r"^lpm$", "L/min"),
        (r"^(mm|m|k|)(t)p[ay]$", r"\1\2/year"),
        (r"^(mm|m|k|)tp([dh])$", r"\1ton/\2"),
        (r"\bmetric ton(?:ne)?s?\b|^te\b", "t"),
        (r"\b(short|long) tons?\b", r"\1_ton"),
        (r"\bus ?gal", "gal"),
        (r"\b(?:uk|imp\.?|imperial) ?gal(?:lon)?s?\b", "imperial_gallon"),
        (r"^(mm|m|k|)cf\b", r"\1ft3"),
        (r"\bstd\.? ?m3|\bm3 ?\((?:st|std)\)", "Sm3"),
        (r"\bs(?:td\.? ?)?bbl", "stb"),
        (r"\b([sn]m3)h$", r"\1/h"),
        (r"/(?:y|yr|an|annum)$", "/year"),
        (r"/(?:d|day)$", "/d"),
        (r"/(?:h|hr)$", "/h"),
    )
]
_AT = re.compile(r"(.+?) ?(?:@| at | à ) ?(-?[0-9]{1,3}(?:\.[0-9]{1,4})?) ?(?:°|deg)? ?([CF])", re.IGNORECASE)
_YEARLY = re.compile(r"/(?:a|years?)\b")


@lru_cache(maxsize=1024)
def _longhand(unit: str) -> str:
    for pattern, longhand in _SHORTHAND:
        unit = pattern.sub(longhand, unit)
    return unit


@lru_cache(maxsize=1024)
def readings(unit: str) -> tuple[str, ...]:
    """What a unit may mean, each in a spelling that leaves no doubt. Nothing if it has one meaning.

    >>> readings("MBPD"), readings("ton/m3"), readings("Mt/year")
    (('thousand bbl/d', 'million bbl/d'), ('t/m3', 'short_ton/m3'), ())
    """
    if not (match := _AMOUNT.fullmatch(_longhand(unit))):
        return ()
    prefix, word, rest = match["prefix"].lower(), match["word"].lower(), match["rest"]
    if word in ("ton", "tons"):
        if prefix == "m":
            return f"t{rest}", f"million t{rest}", f"million short_ton{rest}"  # not a message
        return f"{match['prefix']}t{rest}", f"{match['prefix']}short_ton{rest}"
    if word.startswith("nm"):  # "normal" is 0 °C for a gas, and mostly 15 °C for oil
        before = {"m": ["thousand ", "million "], "k": ["thousand "]}.get(prefix, [match["prefix"]])
        return tuple(text for many in before for text in (f"{many}Sm3{rest}", f"{many}m3{rest} @ 0 degC"))
    if prefix == "m" and word.startswith("t"):  # "MT" is also the metric tonne
        is_mega = match["prefix"] + match["word"][0] == "Mt" and rest not in ("/h", "/d", "/j")
        return () if is_mega else (f"t{rest}", f"million t{rest}")
    if prefix == "m":
        return f"thousand {match['word']}{rest}", f"million {match['word']}{rest}"
    if prefix == "k" and word.startswith("m"):  # in SI, the prefix is cubed too
        return f"thousand m3{rest}", f"billion m3{rest}"
    return ()


def spelt_out(unit: str) -> tuple[float, str]:
    """A unit of one meaning, as a multiple of one that pint can read.

    >>> spelt_out("kb/d"), spelt_out("Mtpa")
    ((1000.0, 'bbl/d'), (1000000.0, 't/year'))
    """
    unit = _longhand(unit)
    if not (match := _AMOUNT.fullmatch(unit)) or not (prefix := match["prefix"].lower()):
        return 1.0, unit
    multiple = 1e3 if prefix[0] in "kt" or "3" in prefix else 1e9 if prefix[0] == "b" else 1e6
    return multiple, match["word"] + match["rest"]


@lru_cache(maxsize=1024)
def standard(unit: str) -> tuple[str, float] | None:
    """For a volume that is measured at a stated temperature: the plain unit, and that temperature in K.

    >>> standard("Sm3/h"), standard("m3/h @ 20 °C"), standard("m3/h")
    (('m3/h', 288.15), ('m3/h', 293.15), None)
    """
    base = None
    if stated := _AT.fullmatch(unit):
        degrees = float(stated[2])
        unit, base = stated[1], 273.15 + (degrees if stated[3] in "cC" else (degrees - 32) / 1.8)
    match = _AMOUNT.fullmatch(_longhand(unit))
    if match and (word := match["word"].lower()).startswith(("stb", "sm")):
        plain, usual = ("bbl", AT_60_F) if word == "stb" else ("m3", AT_15_C)
        prefix = "thousand " if match["prefix"] in ("k", "K") else match["prefix"]
        return prefix + plain + match["rest"], usual if base is None else base
    return None if base is None else (unit, base)


@lru_cache(maxsize=1024)
def is_yearly(unit: str) -> bool:
    return bool(_YEARLY.search(_longhand(unit).lower()))
