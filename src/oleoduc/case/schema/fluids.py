"""Schema of liquids."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, TypeAdapter, WrapValidator, model_validator

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import KeyProblem, Table, require_increasing
from oleoduc.case.schema.thermal_fields import Expansion, SpecificHeat
from oleoduc.messages import say
from oleoduc.physics import heat
from oleoduc.physics.constants import ATMOSPHERE, ZERO_CELSIUS, Floats
from oleoduc.physics.fluid import crude_expansion


class ViscosityPoint(Table):
    temperature: f.Temperature
    viscosity: f.Viscosity


class VapourPressurePoint(Table):
    temperature: f.Temperature
    vapour_pressure: f.VapourPressure


def _value_or_rows(value: Any, row: type[Table]) -> WrapValidator:
    """A plain union would report each fault twice. Rows are a tuple, as text in place of a list names a file."""
    one = TypeAdapter(value)

    def read(given: Any, _: Any) -> Any:
        if not isinstance(given, list):
            return one.validate_python(given)
        if len(given) < 2:
            raise ValueError(say("a table needs rows at two temperatures or more; add one, or give a single value"))
        return tuple(TypeAdapter(list[row]).validate_python(given))  # type: ignore[valid-type]

    return WrapValidator(read)


class Fluid(Table):
    density: f.Density
    viscosity: Annotated[f.Viscosity | tuple[ViscosityPoint, ...], _value_or_rows(f.Viscosity, ViscosityPoint)]
    vapour_pressure: Annotated[
        f.VapourPressure | tuple[VapourPressurePoint, ...], _value_or_rows(f.VapourPressure, VapourPressurePoint)
    ]
    bulk_modulus: f.Stress | None = None
    critical_pressure: f.VapourPressure | None = None
    temperature: f.Temperature = ZERO_CELSIUS + 15
    viscosity_at: f.Temperature | None = None
    vapour_pressure_at: f.Temperature | None = None
    gas_fraction: Annotated[f.Number, Field(gt=0, le=0.01)] = 1e-7
    expansion: Expansion | None = None
    specific_heat: SpecificHeat | None = None

    @model_validator(mode="after")
    def _viscosity_falls(self) -> Self:
        if rows := self.table("viscosity"):
            require_increasing(rows[0].tolist(), "viscosity", "temperature")
            for row, (before, value) in enumerate(pairwise([np.inf, *rows[1]])):
                if value <= heat.LEAST_VISCOSITY:
                    cause = say("ASTM D341 needs more than 0.21 cSt; check the unit, or give a single viscosity")
                    raise KeyProblem(cause, "viscosity", row)
                if value > before:
                    cause = say("is higher than in the colder row before it; check both rows")
                    raise KeyProblem(cause, "viscosity", row)
        return self

    @model_validator(mode="after")
    def _is_liquid(self) -> Self:
        highest = self.vapour_pressure
        if rows := self.table("vapour_pressure"):
            require_increasing(rows[0].tolist(), "vapour_pressure", "temperature")
            for row, (before, highest) in enumerate(pairwise([-ATMOSPHERE, *rows[1]])):
                if highest <= before:
                    cause = say("must be above zero absolute, and rise with the temperature; check the rows")
                    raise KeyProblem(cause, "vapour_pressure", row)
        if self.critical_pressure is not None and self.critical_pressure <= highest:  # type: ignore[operator]
            raise KeyProblem(say("is not above the vapour pressure; correct one"), "critical_pressure")
        return self

    def table(self, key: str) -> tuple[Floats, Floats] | None:
        """The temperatures and values of `viscosity`, made kinematic, or of `vapour_pressure`; if it is a table."""
        rows = getattr(self, key)
        if type(rows) is not tuple:
            return None
        temperatures = np.array([row.temperature for row in rows])
        if key == "vapour_pressure":
            return temperatures, np.array([row.vapour_pressure for row in rows])
        values, dynamic = np.array([row.viscosity for row in rows]).T
        return temperatures, values / np.where(dynamic, self.density_at(temperatures), 1)

    def known_at(self, key: str) -> float:
        """The temperature at which a single `viscosity` or `vapour_pressure` is given."""
        return getattr(self, f"{key}_at") or self.temperature

    def density_at(self, temperature: ArrayLike, estimate_factor: float = 1) -> Floats:
        expansion = self.expansion
        if expansion is None:
            expansion = estimate_factor * crude_expansion(self.density, self.temperature)
        return self.density * np.exp(-expansion * (np.asarray(temperature) - self.temperature))

    @property
    def kinematic_viscosity(self) -> float:
        """At its `temperature`. A single value is held."""
        if rows := self.table("viscosity"):
            return float(heat.viscosity_at(self.temperature, *rows))
        given: Any = self.viscosity
        return given.value / (self.density if given.dynamic else 1)
