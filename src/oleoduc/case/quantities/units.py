"""Quantities as the user writes them, such as "1763 m3/h", turned into SI."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from oleoduc.case.quantities import numerals
from oleoduc.case.quantities.unit_names import scale
from oleoduc.messages import Message, Value, say, verbatim
from oleoduc.physics.constants import ATMOSPHERE

_SIMPLE = re.compile(r"(-?[0-9]+(?:\.[0-9]+)?) ([A-Za-z][A-Za-z0-9/]*)")  # as every row of a long table is
_QUANTITY = re.compile(rf"({numerals.NUMERAL}) ?(.*)")
_FRACTION = re.compile(r"(?:([0-9]{1,3})[ -])?([0-9]{1,2})/([1-9][0-9]?) ?([^0-9.,].*)")
_NAMED_POST = re.compile(r"(pk|kp|km|mp|mile) ?([0-9][0-9 +.,]*)", re.IGNORECASE)
_DATUM = re.compile(r"(.+?)[ _]?\(?(a|abs|absolute|absolu|g|gauge|eff|rel)\.?\)?", re.IGNORECASE)
_GRAVITY_FIRST = re.compile(r"(api|sg) (.*)", re.IGNORECASE)
_WATER_AT_60_F = 999.016  # kg/m3
_LONGEST = 200  # characters


class UnitError(ValueError):
    """The unit is missing or does not fit. `example` is a quantity that would do, or empty for a plain number."""

    def __init__(self, message: Message, example: str) -> None:
        super().__init__(message)
        self.example = example


@dataclass(frozen=True)
class Kind:
    name: Message  # with its article
    si_unit: str
    example: str  # as it is typed


LENGTH = Kind(say("a length"), "m", "12.5 km")
SMALL_LENGTH = Kind(say("a length"), "m", "9.52 mm")
HEAD = Kind(say("a length"), "m", "650 m")
TIME = Kind(say("a time"), "s", "30 s")
FLOW = Kind(say("a flow"), "m**3/s", "1800 m3/h")
VOLUME = Kind(say("a volume"), "m**3", "100 m3")
DENSITY = Kind(say("a density"), "kg/m**3", "816 kg/m3")
STRESS = Kind(say("a stress or modulus"), "Pa", "1.4 GPa")
PRESSURE = Kind(say("a pressure"), "Pa", "70 bar")
VELOCITY = Kind(say("a speed"), "m/s", "1100 m/s")
ACCELERATION = Kind(say("a deceleration"), "m/s**2", "5 m/s2")
ROTATION = Kind(say("a speed of rotation"), "rad/s", "2950 rpm")
POWER = Kind(say("a power"), "W", "1500 kW")
INERTIA = Kind(say("a moment of inertia"), "kg*m**2", "40 kg*m2")
TEMPERATURE = Kind(say("a temperature"), "K", "15 degC")
_KINEMATIC = Kind(say("a viscosity"), "m**2/s", "3.2 cSt")
_DYNAMIC = Kind(say("a viscosity"), "Pa*s", "2.6 cP")


class Viscosity(NamedTuple):
    value: float
    dynamic: bool


def to_si(text: Any, kind: Kind) -> float:
    """The SI value of a quantity. Raises ValueError with the cause.

    >>> to_si("12,5 km", LENGTH), to_si("PK 189+810", LENGTH), round(to_si("1000 bbl/d", FLOW) * 3600, 4)
    (12500.0, 189810.0, 6.6245)
    """
    number, unit = _split(text, kind)
    if kind is DENSITY and (gravity := _specific_gravity(number, unit)):
        number, unit = gravity * _WATER_AT_60_F, "kg/m3"
    return _convert(number, unit, kind, text)


def to_gauge(text: Any, *, absolute_by_default: bool = False) -> float:
    """A pressure in Pa gauge. The option is by keyword, as pydantic 2.7 would fill a second position with its `info`.

    >>> to_gauge("2 bar"), to_gauge("2 bara"), to_gauge("0.6 bar", absolute_by_default=True)
    (200000.0, 98675.0, -41325.0)
    """
    number, unit = _split(text, PRESSURE)
    absolute = absolute_by_default
    if scale(unit, "Pa") is None and (datum := _DATUM.fullmatch(unit)) and scale(datum[1], "Pa"):
        unit, absolute = datum[1], datum[2][0] in "aA"
    pressure = _convert(number, unit, PRESSURE, text) - (ATMOSPHERE if absolute else 0)
    if pressure < -ATMOSPHERE:
        raise ValueError(
            say('"{text}" is below a perfect vacuum; check its sign, and whether it is gauge or absolute', text=text)
        )
    return pressure


def to_viscosity(text: Any) -> Viscosity:
    number, unit = _split(text, _KINEMATIC)
    dynamic = scale(unit, _DYNAMIC.si_unit) is not None
    if number <= 0:
        raise ValueError(say("must be greater than 0"))
    return Viscosity(_convert(number, unit, _DYNAMIC if dynamic else _KINEMATIC, text), dynamic)


def to_ratio(value: Any) -> float:
    """A plain number, or a percentage such as "77 %"."""
    if isinstance(value, str) and (match := _QUANTITY.fullmatch(_typed(value))) and match[2] in ("", "%"):
        value = _number(match[1], value) / (100 if match[2] else 1)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e30:
        raise UnitError(
            say("{given} is not a plain number; write it without a unit, such as 0.5", given=shown(value)), ""
        )
    return float(value)


def is_of_kind(text: Any, kind: Kind) -> bool:
    """Whether it is a number with a unit of that kind."""
    try:
        return scale(_split(text, kind)[1], kind.si_unit) is not None
    except ValueError:
        return False


def is_at_60_f(density: Any) -> bool:
    """Whether a density is written as an API gravity, which holds at that temperature alone."""
    return isinstance(density, str) and "api" in density.lower()


def shown(value: Any) -> Message:
    """What the user wrote, short enough for a message, and in quotes if it is text."""
    return say('"{text}"', text=abridged(value)) if isinstance(value, str) else verbatim(abridged(value))


def abridged(value: Any) -> Value:
    if isinstance(value, int) and abs(value) > 1e30:
        return say("a number of over 30 digits")
    text = value if isinstance(value, str) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _typed(text: str) -> str:
    return numerals.plain(text) if len(text) <= _LONGEST else ""


def _split(text: Any, kind: Kind) -> tuple[float, str]:
    typed = ""
    if isinstance(text, str):
        if simple := _SIMPLE.fullmatch(text):
            return float(simple[1]), simple[2]
        typed = _number_first(_typed(text), kind)
    if kind.si_unit == "m" and (fraction := _FRACTION.fullmatch(typed)):
        return int(fraction[1] or 0) + int(fraction[2]) / int(fraction[3]), fraction[4]
    match = _QUANTITY.fullmatch(typed)
    if (isinstance(text, int | float) and not isinstance(text, bool)) or (match and not match[2]):
        cause = say(
            '{given} has no unit; write {quantity} in quotes with its unit, such as "{example}"',
            given=typed or shown(text),
            quantity=kind.name,
            example=kind.example,
        )
        raise UnitError(cause, kind.example)
    if match is None or (match[2][0] in "0123456789.,+^" and not scale(match[2], kind.si_unit)):
        cause = say(
            '{given} is not a number with a unit; write {quantity} such as "{example}"',
            given=shown(text),
            quantity=kind.name,
            example=kind.example,
        )
        raise UnitError(cause, kind.example)
    return _number(match[1], text), match[2]


def _number_first(typed: str, kind: Kind) -> str:
    """The forms that name their unit first or not at all, such as "PK 47", "189+810" and "API 35"."""
    if kind is DENSITY and (gravity := _GRAVITY_FIRST.fullmatch(typed)):
        return f"{gravity[2]} {gravity[1]}"
    if kind is not LENGTH:
        return typed
    if named := _NAMED_POST.fullmatch(typed):
        unit = "mi" if named[1][0] in "mM" else "km"
        return numerals.post(named[2], unit) or f"{named[2]} {unit}"
    digits, _, unit = typed.partition(" ")
    return numerals.post(typed) or numerals.post(digits, unit) or typed


def _number(numeral: str, text: str) -> float:
    """A point is always a decimal point where it can be, as it is in TOML."""
    with_point, with_comma = numerals.read(numeral, "."), numerals.read(numeral, ",")
    if with_point and with_comma and "," in numeral:
        raise ValueError(
            say(
                '"{text}" is ambiguous, as its comma may be a decimal mark; write {with_point} or {with_comma}',
                text=text,
                with_point=with_point,
                with_comma=with_comma,
            )
        )
    if not (number := with_point or with_comma):
        raise ValueError(say('"{text}" is not a number; write it with one decimal mark, such as 1250.5', text=text))
    return float(number)


def _specific_gravity(number: float, unit: str) -> float | None:
    word = re.sub(r"^(?:°|deg(?:rees?)?) ?", "", unit.lower())
    if word == "api" and number > -131.5:
        return 141.5 / (131.5 + number)
    return number if word == "sg" else None


def _convert(number: float, unit: str, kind: Kind, text: str) -> float:
    size = scale(unit, kind.si_unit)
    if size is None:
        cause = say(
            '{given} is not {quantity}: the unit {unit} does not fit; write one like "{example}"',
            given=shown(text),
            quantity=kind.name,
            unit=shown(unit),
            example=kind.example,
        )
        raise UnitError(cause, kind.example)
    value = number * size[0] + size[1]
    if not math.isfinite(value) or abs(value) > 1e15 or 0 < abs(value) < 1e-15:
        raise ValueError(say("{given} is out of range; check its exponent and unit", given=shown(text)))
    return value
