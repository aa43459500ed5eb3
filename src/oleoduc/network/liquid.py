"""Which liquid is where, and the datum that turns the solvers' piezometric pressure into a gauge pressure or a head.

Nothing outside this package reads a case's `[fluid]`, or multiplies a weight by an elevation.
"""

from dataclasses import dataclass
from typing import Protocol, TypeVar

from oleoduc.case.schema.installation import Fluid
from oleoduc.physics.constants import GRAVITY, Floats

Values = TypeVar("Values", float, Floats, covariant=True)


class Located(Protocol[Values]):
    """A `Place`, or many `Places`."""

    @property
    def elevation(self) -> Values: ...


@dataclass(frozen=True)
class Liquid:
    density: float
    viscosity: float  # kinematic
    vapour_pressure: float  # gauge
    critical_pressure: float | None
    bulk_modulus: float | None  # None if it must be estimated
    temperature: float
    gas_fraction: float

    @property
    def weight(self) -> float:
        """Pa per metre of head."""
        return self.density * GRAVITY


class LineFill:
    """One liquid fills every line."""

    def __init__(self, fluid: Fluid) -> None:
        # That of the `[fluid]` table, for which pump curves are given.
        self.base = Liquid(
            density=fluid.density,
            viscosity=fluid.kinematic_viscosity,
            vapour_pressure=fluid.vapour_pressure,
            critical_pressure=fluid.critical_pressure,
            bulk_modulus=fluid.bulk_modulus,
            temperature=fluid.temperature,
            gas_fraction=fluid.gas_fraction,
        )

    def liquid_at(self, place: Located[Values]) -> Liquid:
        return self.base

    def datum(self, place: Located[Values]) -> Values:
        """The piezometric pressure of liquid that is at atmospheric pressure there."""
        return self.base.weight * place.elevation

    def boiling(self, place: Located[Values]) -> Values:
        """The piezometric pressure at which it boils."""
        return self.base.vapour_pressure + self.datum(place)

    def gauge(self, place: Located[Values], piezometric: Values) -> Values:
        return piezometric - self.datum(place)

    def head(self, place: Located[Values], piezometric: Values) -> Values:
        return piezometric / self.base.weight

    def head_over_boiling(self, place: Located[float], piezometric: float) -> float:
        """The NPSH that is available there."""
        return self.head(place, piezometric - self.base.vapour_pressure) - place.elevation

    def at_head(self, place: Located[float], head: float) -> float:
        """The piezometric pressure of that head."""
        return self.base.weight * head
