"""Units as engineers spell them, and their size in SI."""

import re
import sys
from functools import cache, lru_cache
from typing import Any

from oleoduc.case.quantities import trade_units
from oleoduc.physics.constants import RPM

_FACTOR = r"[A-Za-zμ°_%]+(?:(?:\^|\*\*)?-?[1-4])?"
_UNIT = re.compile(rf"\(?{_FACTOR}(?:\s*[*/ ]\s*\(?{_FACTOR}\)?){{0,5}}")
_LONGEST = 60
# Starting pint takes as long as a run, so the commonest units do without it. A test holds them to its values.
USUAL = {
    "m": {"m": 1.0, "km": 1e3, "mm": 1e-3, "in": 0.0254, "ft": 0.3048},
    "s": {"s": 1.0, "min": 60.0, "h": 3600.0},
    "Pa": {"Pa": 1.0, "kPa": 1e3, "bar": 1e5, "MPa": 1e6, "GPa": 1e9},
    "Pa/s": {"bar/s": 1e5},
    "m**3": {"m3": 1.0},
    "m**3/s": {"m3/s": 1.0, "m3/h": 0.000277777777777778},
    "kg/s": {"kg/s": 1.0, "t/h": 0.277777777777778},
    "m/s": {"m/s": 1.0},
    "m/s**2": {"m/s2": 1.0},
    "m**2/s": {"cSt": 1e-6},
    "Pa*s": {"cP": 1e-3},
    "kg/m**3": {"kg/m3": 1.0},
    "kg*m**2": {"kg*m2": 1.0},
    "W": {"kW": 1e3, "MW": 1e6},
    "K": {"degC": 1.0},
}
USUAL_NAMES = {"bara", "barg", *(unit for units in USUAL.values() for unit in units)}
# pint would read "Hz" and "1/min" as radians, so rotation has its own short list.
_ROTATION = {"rad/s": 1.0} | dict.fromkeys(
    ("rpm", "tr/min", "tr/mn", "trs/min", "t/min", "t/mn", "tpm", "rev/min", "r/min", "1/min", "min-1"), RPM
)
_TEMPERATURES = {"c": "degC", "f": "degF", "k": "K", "celsius": "degC", "fahrenheit": "degF"}
# Words that pint lacks or reads otherwise, in lower case. Its own barrel holds 31.5 gallons, and "Mm" is 1,000 km.
_WORDS = (
    {word.lower(): word for word in ("psi", "bar", "mbar", "hp", "kW", "MW", "km", "mm", "ft", "cSt", "kPa", "GPa")}
    | dict.fromkeys(("bbl", "bbls", "barrel", "barrels", "baril", "barils"), "oil_barrel")
    | dict.fromkeys(("bpd", "bopd"), "(oil_barrel/day)")
    | dict.fromkeys(("gpm", "usgpm"), "(gallon/minute)")
    | dict.fromkeys(("po", "pouce", "pouces"), "inch")
    | dict.fromkeys(("mil", "mils"), "thou")
    | dict.fromkeys(("cv", "ch"), "metric_horsepower")
    | {"kbbl": "kilooil_barrel", "kbpd": "(kilooil_barrel/day)", "bph": "(oil_barrel/hour)", "cfs": "(ft**3/s)"}
    | {"ksi": "kpsi", "bhp": "hp", "lbm": "lb", "kgm": "kg*m", "mn": "minute", "jour": "day", "heure": "hour"}
)
# What is tried where the spelling as it stands fits no unit of the kind wanted, as with a heading in capitals.
_IN_LOWER_CASE = {"pa": "Pa", "w": "W", "j": "day", "cp": "cP", "cpo": "cP", "cps": "cP", "cs": "cSt", "kwh": "kWh"}
# Of a pressure: a weight on an area, or a column of water.
_PRESSURES = {"kg": "kgf", "lb": "lbf", "lbs": "lbf", "mpa": "MPa"}
_WATER_COLUMN = re.compile(r"(m|mm|ft|in) ?(?:h2o|ce|wc|d'eau)", re.IGNORECASE)
_LEVEL = re.compile(
    r"(m|ft),? ?(?:a?msl|asl|a\.s\.l\.|ngf|nga|cl|lc|a[oh]d|(?:n[ag]vd|cgvd|ign|egm) ?[0-9]{0,4})", re.IGNORECASE
)
# "Mbbl" and "Mm3" are a thousand to some, and a million to others.
_THOUSAND_OR_MILLION = re.compile(r"(?:[a-jl-z]bbl|[a-z]barrel|[mk]m(?:\^|\*\*)?3)", re.IGNORECASE)
_OF_AMOUNTS = ("m**3", "m**3/s", "kg", "kg/s", "kg/m**3")


@lru_cache(maxsize=1024)
def scale(unit: str, si_unit: str) -> tuple[float, float] | None:
    """The factor and offset from `unit` to `si_unit`, or None if it is unknown or of another kind."""
    if si_unit == "rad/s":
        return (_ROTATION[unit.lower()], 0.0) if unit.lower() in _ROTATION else None
    if si_unit in USUAL and unit in USUAL_NAMES:
        return (USUAL[si_unit][unit], 273.15 if unit == "degC" else 0.0) if unit in USUAL[si_unit] else None
    return parsed_scale(unit, si_unit)


def parsed_scale(unit: str, si_unit: str) -> tuple[float, float] | None:
    if len(unit) > _LONGEST:
        return None
    if si_unit not in _OF_AMOUNTS:
        return _literal_scale(unit, si_unit)
    if trade_units.readings(unit):
        # Cases of the first release have these as pint reads them. It read no mass flow.
        return None if si_unit == "kg/s" else _literal_scale(unit, si_unit)
    multiple, unit = trade_units.spelt_out(unit)
    size = _literal_scale(unit, si_unit)
    return size and (float(f"{multiple * size[0]:.15g}"), 0.0)


def _literal_scale(unit: str, si_unit: str) -> tuple[float, float] | None:
    if _THOUSAND_OR_MILLION.search(unit):
        return None
    words, unit = _WORDS, re.sub("[èé]", "e", unit)
    if si_unit == "K":
        unit = _TEMPERATURES.get(re.sub(r"^(?:°|deg)\s*", "", unit.lower()), unit)
    elif si_unit == "m":
        unit = level[1] if (level := _LEVEL.fullmatch(unit)) else {"''": "in", '"': "in", "'": "ft"}.get(unit, unit)
    elif si_unit == "Pa":
        words = words | _PRESSURES
        if column := _WATER_COLUMN.fullmatch(unit):
            length = scale(column[1].lower(), "m")
            return length and (length[0] * 9806.65, 0.0)
    elif si_unit == "Pa*s":
        words = words | {"mpa": "mPa"}
    elif si_unit == "m**3/s":
        unit = re.sub(r"(?i)^m3h$", "m3/h", re.sub(r"(?i)^b/", "bbl/", unit))
    unit = re.sub(r"(?<=[A-Za-z\d])[.·⋅-](?=[A-Za-z])", "*", unit.rstrip("."))
    if not _UNIT.fullmatch(unit):
        return None
    return _from_pint(unit, words, si_unit) or _from_pint(unit.lower(), words | _IN_LOWER_CASE, si_unit)


def _from_pint(unit: str, words: dict[str, str], si_unit: str) -> tuple[float, float] | None:
    unit = re.sub(r"[A-Za-z]+", lambda word: words.get(word[0].lower(), word[0]), unit)
    unit = re.sub(r"(?<=[A-Za-z])(-?\d)", r"**\1", unit)
    try:
        # A word with no dimension would scale the value in silence, as "deg" and "%" do.
        if any(_registry().Unit(word).dimensionless for word in re.findall(r"[A-Za-zμ°_%]+", unit)):
            return None
        zero, one = (float(_registry().Quantity(x, unit).to(si_unit).magnitude) for x in (0.0, 1.0))
    except Exception:  # pint's parser raises many unrelated types on text that is not a unit
        return None
    return float(f"{one - zero:.15g}"), zero


@cache
def _registry() -> Any:
    if sys.modules.get("pint") is None:
        sys.modules.pop("pint", None)  # the command line hides it from xarray
    import pint

    return pint.UnitRegistry()
