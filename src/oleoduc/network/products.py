"""A liquid of the case at any temperature."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from oleoduc.case.schema.fluids import Fluid
from oleoduc.network.variation import Variation
from oleoduc.physics import fluid as crude
from oleoduc.physics import heat
from oleoduc.physics.constants import ATMOSPHERE, ZERO_CELSIUS, Floats

# The slope of ASTM D341 is about 3.7 for most crudes and products, and 7 for water.
_STEEPEST_PETROLEUM, _STEEPEST_OTHER, _USUAL_SLOPE = 5.0, 7.5, 3.7
# The entropy of vaporisation over R is 10.6 by Trouton's rule, and 13.1 for water. Both are higher below boiling.
_MOST_ENTROPY_PETROLEUM, _MOST_ENTROPY_OTHER = 12.0, 14.5


@dataclass(frozen=True, eq=False)
class Product:
    name: str | None  # None for `[fluid]`
    given: Fluid
    variation: Variation
    counted_at: float | None  # the temperature at which flows are counted; None with no heat balance

    @property
    def key(self) -> str:
        return "fluid" if self.name is None else f"fluids.{self.name}"

    @cached_property
    def is_petroleum(self) -> bool:
        """Whether the estimates that are made for a crude can be trusted to their usual range."""
        given, standard = self.given, ZERO_CELSIUS + 15
        if rows := given.table("viscosity"):
            viscosity = heat.viscosity_at(standard, *rows)
        else:
            known_at = given.known_at("viscosity")
            viscosity = heat.viscosity_by_slope(standard, known_at, given.kinematic_viscosity, _USUAL_SLOPE)
        rows = given.table("vapour_pressure")
        known_at = given.known_at("vapour_pressure")
        gauge = heat.vapour_pressure_at(known_at, *rows) if rows else cast(float, given.vapour_pressure)
        return crude.could_be_petroleum(given.density, float(viscosity), float(gauge) + ATMOSPHERE, known_at)

    def estimate_of(self, quantity: str) -> str:
        """The field of `Variation` that moves its `bulk_modulus`, `expansion` or `specific_heat`."""
        return quantity if self.is_petroleum else f"other_{quantity}"

    @cached_property
    def _expansion_factor(self) -> float:
        return getattr(self.variation, self.estimate_of("expansion"))

    def density(self, temperature: Floats | float) -> Floats:
        return self.given.density_at(temperature, self._expansion_factor)

    def expansion(self, temperature: Floats) -> Floats:
        return np.log(self.density(temperature) / self.density(temperature + 1))

    def swell(self, temperature: Floats) -> Floats:
        return self.density(self.counted_at or self.given.temperature) / self.density(temperature)

    def viscosity(self, temperature: Floats | float) -> Floats:
        if rows := self.given.table("viscosity"):
            return heat.viscosity_at(self._varied(temperature, rows[0]), *rows)
        if share := self.variation.viscosity_slope:
            slope = share * (_STEEPEST_PETROLEUM if self.is_petroleum else _STEEPEST_OTHER)
            known_at = self.given.known_at("viscosity")
            return heat.viscosity_by_slope(temperature, known_at, self.given.kinematic_viscosity, slope)
        return np.full_like(temperature, self.given.kinematic_viscosity)

    def vapour_pressure(self, temperature: Floats | float) -> Floats:
        if rows := self.given.table("vapour_pressure"):
            return heat.vapour_pressure_at(self._varied(temperature, rows[0]), *rows)
        if self.variation.volatile:
            known_at, pressure = self.given.known_at("vapour_pressure"), cast(float, self.given.vapour_pressure)
            entropy = _MOST_ENTROPY_PETROLEUM if self.is_petroleum else _MOST_ENTROPY_OTHER
            return heat.vapour_pressure_by_entropy(np.maximum(temperature, known_at), known_at, pressure, entropy)
        return np.full_like(temperature, self.given.vapour_pressure)

    def bulk_modulus(self, temperature: Floats) -> Floats:
        """NaN where it is neither given nor known for a crude."""
        if self.given.bulk_modulus is not None:
            return np.full_like(temperature, self.given.bulk_modulus)
        if self.variation.other_bulk_modulus and not self.is_petroleum:
            return self.density(temperature) * self.variation.other_bulk_modulus**2
        pairs = zip(self.density(temperature).tolist(), temperature.tolist(), strict=True)
        factor = self.variation.bulk_modulus if self.is_petroleum else 1
        return np.array([_estimated_modulus(*pair) for pair in pairs]) * factor

    @cached_property
    def specific_heat(self) -> float:
        given, factor = self.given, getattr(self.variation, self.estimate_of("specific_heat"))
        return given.specific_heat or factor * crude.crude_specific_heat(
            given.density, given.temperature, self.counted_at or given.temperature
        )

    def _varied(self, temperature: Floats | float, rows: Floats) -> Floats:
        beyond = temperature - np.clip(temperature, rows[0], rows[-1])
        return temperature + (self.variation.extrapolation - 1) * beyond


def _estimated_modulus(density: float, temperature: float) -> float:
    ranges = ((density, crude.CRUDE_DENSITIES), (temperature, crude.CRUDE_TEMPERATURES))
    if all(low <= value <= high for value, (low, high) in ranges):
        return crude.crude_bulk_modulus(density, temperature)
    return np.nan
