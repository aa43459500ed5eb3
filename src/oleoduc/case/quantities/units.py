"""Quantities as the user writes them, such as "1763 m3/h", turned into SI."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from oleoduc.case.quantities import chainages, context, numerals, trade_units
from oleoduc.case.quantities.unit_names import scale
from oleoduc.messages import Message, Value, either, say, verbatim
from oleoduc.physics.constants import ATMOSPHERE
from oleoduc.physics.oil_measures import LEAST_SAYBOLT, from_saybolt

_SIMPLE = re.compile(r"(-?[0-9]+(?:\.[0-9]+)?) ([A-Za-z][A-Za-z0-9/]*)")  # as every row of a long table is
_QUANTITY = re.compile(rf"({numerals.NUMERAL}) ?(.*)")
_FRACTION = re.compile(r"(?:([0-9]{1,3})[ -])?([0-9]{1,2})/([1-9][0-9]?) ?([^0-9.,].*)")
_SAYBOLT = re.compile(r"(?i)s\.?s\.?u\.?|s\.?u\.?s\.?|saybolt\suniversal(?:\sseconds?)?")
_DATUM = re.compile(r"(.+?)[ _]?\(?(a|abs|absolute|absolu|g|gauge|eff|rel)\.?\)?", re.IGNORECASE)
_GRAVITY_FIRST = re.compile(r"(api|sg) (.*)", re.IGNORECASE)
_WATER_AT_60_F = 999.016  # kg/m3
_LONGEST = 200  # characters


class UnitError(ValueError):
    """The unit is missing or does not fit. `example` is a quantity that would do, or empty for a plain number."""

    def __init__(self, message: Message, example: str) -> None:
        super().__init__(message)
        self.example = example


class AmbiguousUnit(UnitError):
    """`readings` are the units that may have been meant, each of which would do."""

    def __init__(self, message: Message, readings: list[str]) -> None:
        super().__init__(message, f"1 {readings[0]}")
        self.readings = readings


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
_VAPOUR_PRESSURE = Kind(PRESSURE.name, "Pa", "0.6 bara")
_MASS_FLOW = Kind(FLOW.name, "kg/s", FLOW.example)
_KINEMATIC = Kind(say("a viscosity"), "m**2/s", "3.2 cSt")
_DYNAMIC = Kind(say("a viscosity"), "Pa*s", "2.6 cP")


class Viscosity(NamedTuple):
    value: float
    dynamic: bool


class AbsolutePressure(str):
    """The text of one, once the case has shown where it applies."""

    atmosphere: float

    def under(self, atmosphere: float) -> Self:
        self.atmosphere = atmosphere
        return self


def to_si(text: Any, kind: Kind) -> float:
    """The SI value of a quantity. Raises ValueError with the cause. A mass or standard flow needs a `context`.

    >>> to_si("12,5 km", LENGTH), to_si("PK 189+810", LENGTH), round(to_si("1000 bbl/d", FLOW) * 3600, 4)
    (12500.0, 189810.0, 6.6245)
    """
    number, unit = _split(text, kind)
    if kind is DENSITY and (gravity := _specific_gravity(number, unit)):
        number, unit = gravity * _WATER_AT_60_F, "kg/m3"
    if kind is FLOW:
        around = context.current() or context.Context(None)
        if trade_units.is_yearly(unit):
            around.yearly.add(text)
        if rate := _rate(number, unit, text):
            return around.flow(text, rate)
    return _convert(number, unit, kind, text)


def to_rate(text: Any) -> context.Rate | None:
    """A mass flow or a standard flow as it is written, or None for the volume that flows."""
    return _rate(*_split(text, FLOW), text)


def to_gauge(text: Any, *, absolute_by_default: bool = False) -> float:
    """A pressure in Pa gauge. The option is by keyword, as pydantic 2.7 would fill a second position with its `info`.

    What is `absolute_by_default` is a property of the liquid, and is counted from the standard atmosphere at sea level.

    >>> to_gauge("2 bar"), to_gauge("2 bara"), to_gauge("0.6 bar", absolute_by_default=True)
    (200000.0, 98675.0, -41325.0)
    """
    kind = _VAPOUR_PRESSURE if absolute_by_default else PRESSURE
    number, unit = _split(text, kind)
    absolute = absolute_by_default
    if scale(unit, "Pa") is None and (datum := _DATUM.fullmatch(unit)) and scale(datum[1], "Pa"):
        unit, absolute = datum[1], datum[2][0] in "aA"
    pressure = _convert(number, unit, kind, text) - (ATMOSPHERE if absolute else 0)
    if pressure < -ATMOSPHERE:
        raise ValueError(
            say('"{text}" is below a perfect vacuum; check its sign, and whether it is gauge or absolute', text=text)
        )
    if not absolute or absolute_by_default:
        return pressure
    if around := context.current():
        around.absolute.add(text)
    return pressure + (ATMOSPHERE - text.atmosphere) if isinstance(text, AbsolutePressure) else pressure


def to_viscosity(text: Any) -> Viscosity:
    number, unit = _split(text, _KINEMATIC)
    if _SAYBOLT.fullmatch(unit):
        if not LEAST_SAYBOLT <= number < 1e15:
            cause = say(
                '{given} is off the Saybolt scale, which starts at 32 s; write a viscosity such as "{example}"',
                given=shown(text),
                example=_KINEMATIC.example,
            )
            raise ValueError(cause)
        return Viscosity(from_saybolt(number), False)
    dynamic = scale(unit, _DYNAMIC.si_unit) is not None
    if number <= 0:
        raise ValueError(say("must be greater than 0"))
    return Viscosity(_convert(number, unit, _DYNAMIC if dynamic else _KINEMATIC, text), dynamic)


def to_ratio(value: Any) -> float:
    """A plain number, or a percentage such as "77 %"."""
    if isinstance(value, str) and (match := _QUANTITY.fullmatch(_typed(value))) and match[2] in ("", "%"):
        value = _number(match[1], value) / (100 if match[2] else 1)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e30:
        cause = say(
            "{given} is not a plain number; write one such as 0.5, in the unit that the manual gives for this key",
            given=shown(value),
        )
        raise UnitError(cause, "")
    return float(value)


def is_of_kind(text: Any, kind: Kind) -> bool:
    """Whether it is a number with a unit of that kind, even an ambiguous one."""
    try:
        unit = _split(text, kind)[1]
    except ValueError:
        return False
    return any(_fits(reading, kind) for reading in (unit, *trade_units.readings(unit)))


def gravity_scale(density: Any) -> str | None:
    """Which of "api" and "sg" a density is written in, if either. They hold at 60 °F alone."""
    return next((name for name in ("api", "sg") if isinstance(density, str) and name in _typed(density).lower()), None)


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
    return chainages.as_length(typed) if kind is LENGTH else typed


def _number(numeral: str, text: str) -> float:
    """A point is always a decimal point where it can be, as it is in TOML."""
    with_point, with_comma = numerals.read(numeral, "."), numerals.read(numeral, ",")
    if with_point and with_comma and "," in numeral:
        raise ValueError(
            say(
                '"{text}" is ambiguous, as its comma may be a decimal mark; write "{with_point}" or "{with_comma}"',
                text=text,
                with_point=_typed(text).replace(numeral, with_point, 1),
                with_comma=_typed(text).replace(numeral, with_comma, 1),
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


def _fits(unit: str, kind: Kind) -> bool:
    if kind is FLOW and (standard := trade_units.standard(unit)):
        return scale(standard[0], FLOW.si_unit) is not None
    return scale(unit, kind.si_unit) is not None or (kind is FLOW and _fits(unit, _MASS_FLOW))


def _rate(number: float, unit: str, text: str) -> context.Rate | None:
    if len(unit) > _LONGEST or trade_units.readings(unit):
        return None
    if standard := trade_units.standard(unit):
        is_sure = _fits(unit, FLOW) and not trade_units.readings(standard[0])
        return context.Rate(_convert(number, standard[0], FLOW, text), standard[1]) if is_sure else None
    if scale(unit, FLOW.si_unit) is None and _fits(unit, _MASS_FLOW):
        return context.Rate(_convert(number, unit, _MASS_FLOW, text), None)
    return None


def _is_in_range(value: float) -> bool:
    return math.isfinite(value) and (value == 0 or 1e-15 <= abs(value) <= 1e15)


def _note_doubt(number: float, meanings: list[str], kept: float | None, kind: Kind, text: str) -> None:
    """An ambiguous unit is refused, unless the first release read it: then `kept` is its size there."""
    choices = either([verbatim(f'"{number:.15g} {unit}"') for unit in meanings])
    if kept is None or not _is_in_range(kept * number):
        raise AmbiguousUnit(say("{given} is ambiguous; write {choices}", given=shown(text), choices=choices), meanings)
    if number and (around := context.current()):
        sizes = {unit: size[0] for unit in meanings if (size := scale(unit, kind.si_unit))}
        taken = next((f"{number:.15g} {unit}" for unit, size in sizes.items() if math.isclose(size, kept)), None)
        around.doubts[text] = say(
            "{given} is ambiguous, and is read as {taken}; write {choices}",
            given=shown(text),
            taken=taken or f"{number * kept:.6g} {kind.si_unit.replace('**', '')}",
            choices=choices,
        )


def _convert(number: float, unit: str, kind: Kind, text: str) -> float:
    size = scale(unit, kind.si_unit)
    if meanings := [reading for reading in trade_units.readings(unit) if _fits(reading, kind)]:
        _note_doubt(number, meanings, size[0] if size else None, kind, text)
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
    if not _is_in_range(value):
        raise ValueError(say("{given} is out of range; check its exponent and unit", given=shown(text)))
    return value
