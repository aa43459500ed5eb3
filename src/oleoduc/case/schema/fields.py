"""The building blocks of the schema: typed quantities, and a base class that knows which keys exclude each other."""

import datetime
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from difflib import get_close_matches
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from oleoduc.case.quantities import units
from oleoduc.case.schema.missing_names import THERE_IS_NO
from oleoduc.messages import Message, all_of, either, joined, say

ALIASES = {"pms": "maop", "mop": "maop"}
# A key that is spelt much like another may mean its opposite.
_OPPOSITES = (
    ("min", "max"),
    ("inflow", "outflow"),
    ("inlet", "outflow"),
    ("outlet", "inflow"),
    ("upstream", "downstream"),
    ("suction", "discharge"),
    ("open", "clos"),
)
_BORE = re.compile(r"(?:inside|inner|internal|int|in)_?diam\w*|id|diam\w*_int\w*", re.IGNORECASE)


class KeyProblem(ValueError):
    """A fault found by a table's validator that lies in one of its keys, at `path` below the table."""

    def __init__(self, message: Message, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


def nearest(word: str, known: Iterable[str], cutoff: float = 0.55) -> str | None:
    by_lower = {str(name).lower(): name for name in known}
    close = get_close_matches(word[:200].lower(), by_lower, n=1, cutoff=cutoff)
    return by_lower[close[0]] if close else None


def suggestion(word: str, known: Iterable[str]) -> Message:
    known = [str(name) for name in known]
    if close := nearest(word, known):
        return say('did you mean "{name}"?', name=close)
    if not known:
        return say("none is defined")
    return say("use one of {names}", names=joined(known if len(known) <= 30 else [*known[:30], "..."]))


def unknown_key(key: object, known: Iterable[str], given: Collection[object] = ()) -> Message:
    """`given` holds the keys that its table has already."""
    word = str(key).lower()
    pairs = [*_OPPOSITES, *(pair[::-1] for pair in _OPPOSITES)]
    known = [
        name for name in known if not any(one in word and other in name and one not in name for one, other in pairs)
    ]
    close = "bore" if "bore" in known and _BORE.fullmatch(word) else nearest(word, known)
    if close is not None and close in given:
        return say('unknown key; did you mean "{name}"? If so, put this value in place of its present one', name=close)
    if close != "bore" and "bore" in known and re.fullmatch("diam[eè]t(er|re)", word):
        return say("unknown key; {hint}", hint=say("use one of {names}", names=joined(["outside_diameter", "bore"])))
    return say("unknown key; {hint}", hint=suggestion(close or word, known))


def unknown_name(name: str, known: Iterable[str], what: str) -> Message:
    """`what` is a key of THERE_IS_NO.

    >>> unknown_name("depo", ["depot"], "node")
    'there is no node "depo"; did you mean "depot"?'
    """
    return joined([THERE_IS_NO[what](str(name)), suggestion(str(name), known)], "; ")


def require_known(name: str, known: Collection[str], what: str, *path: str | int) -> None:
    if name not in known:
        raise KeyProblem(unknown_name(name, known, what), *path)


def require_increasing(values: Sequence[float], table: str, column: str) -> None:
    for row, (before, value) in enumerate(pairwise(values), start=1):
        if value <= before:
            raise KeyProblem(
                say("{column} must increase down the table; sort the rows and drop repeats", column=column), table, row
            )


def _quantity(kind: units.Kind) -> BeforeValidator:
    return BeforeValidator(lambda text: units.to_si(text, kind))


def _iso_text(value: Any) -> Any:
    if isinstance(value, datetime.date):
        return value
    try:
        return datetime.datetime.fromisoformat(value)
    except (TypeError, ValueError):
        raise ValueError(
            say('{given} is not a date; write it year first, as in "2017-01-31"', given=repr(value))
        ) from None


def one_of(known: Iterable[str], unknown: Callable[[str], Message]) -> AfterValidator:
    by_lower = {name.lower(): name for name in known}

    def look_up(word: str) -> str:
        name = by_lower.get(word.strip().lower())
        if name is None:
            raise ValueError(joined([unknown(word), say("use one of {names}", names=joined(by_lower.values()))], "; "))
        return name

    return AfterValidator(look_up)


Length = Annotated[float, _quantity(units.LENGTH)]
PositiveLength = Annotated[Length, Field(gt=0)]
Size = Annotated[float, _quantity(units.SMALL_LENGTH), Field(gt=0)]
SizeOrZero = Annotated[float, _quantity(units.SMALL_LENGTH), Field(ge=0)]
Head = Annotated[float, _quantity(units.HEAD)]
Time = Annotated[float, _quantity(units.TIME), Field(ge=0)]
PositiveTime = Annotated[float, _quantity(units.TIME), Field(gt=0)]
Flow = Annotated[float, _quantity(units.FLOW), Field(ge=0)]
Volume = Annotated[float, _quantity(units.VOLUME), Field(gt=0)]
Density = Annotated[float, _quantity(units.DENSITY), Field(gt=0)]
Stress = Annotated[float, _quantity(units.STRESS), Field(gt=0)]
Velocity = Annotated[float, _quantity(units.VELOCITY), Field(gt=0)]
Deceleration = Annotated[float, _quantity(units.ACCELERATION), Field(ge=0)]
Speed = Annotated[float, _quantity(units.VELOCITY), Field(ge=0)]
Rotation = Annotated[float, _quantity(units.ROTATION), Field(gt=0)]
Power = Annotated[float, _quantity(units.POWER), Field(ge=0)]
Inertia = Annotated[float, _quantity(units.INERTIA), Field(gt=0)]
Temperature = Annotated[float, _quantity(units.TEMPERATURE), Field(gt=0)]
Pressure = Annotated[float, BeforeValidator(units.to_gauge)]
PositivePressure = Annotated[Pressure, Field(gt=0)]
VapourPressure = Annotated[float, BeforeValidator(lambda text: units.to_gauge(text, absolute_by_default=True))]
Viscosity = Annotated[units.Viscosity, BeforeValidator(units.to_viscosity)]
Number = Annotated[float, BeforeValidator(units.to_ratio)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
PositiveShare = Annotated[Number, Field(gt=0, le=1)]
Polytropic = Annotated[Number, Field(ge=1, le=1.7)]
Count = Annotated[int, Field(strict=True, ge=1, le=1000)]
Date = Annotated[datetime.date, BeforeValidator(_iso_text)]
DateTime = Annotated[datetime.datetime, BeforeValidator(_iso_text)]
Flag = Annotated[bool, Field(strict=True)]


class Table(BaseModel):
    """One table of the case file. Its values are SI, with pressures in Pa gauge."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    # Groups of keys of which at most one may be given. An override of one drops the others.
    exclusive: ClassVar[tuple[tuple[str, ...], ...]] = ()

    @classmethod
    def file_keys(cls) -> dict[str, str]:
        """Attribute names by their key in the file."""
        return _keys(cls)

    @classmethod
    def displaced_by(cls, key: str) -> set[str]:
        """The keys that no longer hold once `key` is laid over them."""
        return {rival for group in cls.exclusive if key in group for rival in group} - {key}

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = cls.file_keys()
        if not data.keys() <= known.keys():
            renamed = {ALIASES[key] if ALIASES.get(key) in known else key: value for key, value in data.items()}
            if len(renamed) < len(data):
                raise ValueError(say("maop, pms and mop are the same key; keep one"))
            data = renamed
            for key in data:
                if key not in known:
                    raise KeyProblem(unknown_key(key, known, data), key)
        cls.require_no_rivals(data)
        return data

    @classmethod
    def require_no_rivals(cls, data: dict[str, Any]) -> None:
        for group in cls.exclusive:
            if len(given := [key for key in group if data.get(key) is not None]) > 1:
                raise ValueError(say("{keys} exclude each other; keep one", keys=all_of(given)))

    def require_one(self, *keys: str) -> Self:
        if all(getattr(self, key) is None for key in keys):
            raise ValueError(say("needs {keys}; add one", keys=either(keys)))
        return self


@cache
def _keys(table: type[Table]) -> dict[str, str]:
    return {field.alias or name: name for name, field in table.model_fields.items()}
