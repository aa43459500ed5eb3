"""The quantities of heat and of dosing."""

import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from oleoduc.case.quantities import units
from oleoduc.messages import say

_SPECIFIC_HEAT = units.Kind(say("a specific heat"), "J/kg/K", "2000 J/kg/K")
_HEAT_TRANSFER = units.Kind(say("a heat transfer coefficient"), "W/m**2/K", "2 W/m2/K")
_CONDUCTIVITY = units.Kind(say("a thermal conductivity"), "W/m/K", "1.5 W/m/K")
_EXPANSION = units.Kind(say("a thermal expansion"), "1/K", "8e-4 1/K")
_DOSE = units.Kind(say("a dose"), "1", "20 ppm")

_PER_DEGREE = r"(?:\s+1)?\s*/\s*(?:°|deg)?"
# The degree after a lone stroke, as in W/m2K or J/kg.K, is under that stroke.
_UNDER_THE_STROKE = re.compile(r"([^/]+/\s*(?:m[2²]?|m\^2|kg))[\s.·*]?(K|°C|degC)\s*")


def _of_kind(kind: units.Kind) -> Callable[[Any], float]:
    def to_si(text: Any) -> float:
        match = _UNDER_THE_STROKE.fullmatch(text) if isinstance(text, str) else None
        return units.to_si(f"{match[1]}/{match[2]}" if match else text, kind)

    return to_si


def _spelled(kind: units.Kind, sizes: dict[str, float]) -> Callable[[Any], float]:
    """For units that are no product of named ones. `sizes` gives each by the pattern that it is written in."""

    def to_si(text: Any) -> float:
        for pattern, size in sizes.items():
            if isinstance(text, str) and (match := re.fullmatch(rf"(.{{1,40}}?){pattern}", text.strip(), re.I)):
                return units.to_ratio(match[1].strip()) * size
        cause = say(
            '{given} is not {quantity}; write one like "{example}"',
            given=units.shown(text),
            quantity=kind.name,
            example=kind.example,
        )
        raise units.UnitError(cause, kind.example)

    return to_si


to_dose = _spelled(_DOSE, {"ppm": 1e-6})
# Each reader but that of a dose, by the unit of what it returns.
READERS = {
    "J/kg/K": _of_kind(_SPECIFIC_HEAT),
    "W/m2/K": _of_kind(_HEAT_TRANSFER),
    "W/m/K": _of_kind(_CONDUCTIVITY),
    "1/K": _spelled(_EXPANSION, {_PER_DEGREE + "[KC]": 1, _PER_DEGREE + "F": 1.8}),
}

SpecificHeat = Annotated[float, BeforeValidator(READERS["J/kg/K"]), Field(ge=100)]
HeatTransfer = Annotated[float, BeforeValidator(READERS["W/m2/K"]), Field(ge=0)]
Conductivity = Annotated[float, BeforeValidator(READERS["W/m/K"]), Field(gt=0)]
Expansion = Annotated[float, BeforeValidator(READERS["1/K"]), Field(ge=0, le=0.01)]
Dose = Annotated[float, BeforeValidator(to_dose), Field(ge=0)]
