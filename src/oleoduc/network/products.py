"""A liquid of the case at any temperature."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oleoduc.case.schema.fluids import Fluid
from oleoduc.network.variation import Variation
from oleoduc.physics import fluid as crude
from oleoduc.physics import heat
from oleoduc.physics.constants import Floats


@dataclass(frozen=True, eq=False)
class Product:
    name: str | None  # None for `[fluid]`
    given: Fluid
    variation: Variation
    counted_at: float | None  # the temperature at which flows are counted; None with no heat balance

    @property
    def key(self) -> str:
        return "fluid" if self.name is None else f"fluids.{self.name}"

    def density(self, temperature: Floats | float) -> Floats:
        return self.given.density_at(temperature, self.variation.expansion)

    def swell(self, temperature: Floats) -> Floats:
        return self.density(self.counted_at or self.given.temperature) / self.density(temperature)

    def viscosity(self, temperature: Floats | float) -> Floats:
        if rows := self.given.table("viscosity"):
            return heat.viscosity_at(self._varied(temperature, rows[0]), *rows)
        return np.full_like(temperature, self.given.kinematic_viscosity)

    def vapour_pressure(self, temperature: Floats | float) -> Floats:
        if rows := self.given.table("vapour_pressure"):
            return heat.vapour_pressure_at(self._varied(temperature, rows[0]), *rows)
        return np.full_like(temperature, self.given.vapour_pressure)

    def bulk_modulus(self, temperature: Floats) -> Floats:
        """NaN where it is neither given nor known for a crude."""
        if self.given.bulk_modulus is not None:
            return np.full_like(temperature, self.given.bulk_modulus)
        pairs = zip(self.density(temperature).tolist(), temperature.tolist(), strict=True)
        return np.array([_estimated_modulus(*pair) for pair in pairs]) * self.variation.bulk_modulus

    @cached_property
    def specific_heat(self) -> float:
        given = self.given
        return given.specific_heat or self.variation.specific_heat * crude.crude_specific_heat(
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
