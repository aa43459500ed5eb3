"""Wall friction and minor losses of a full pipe."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oleoduc.physics.constants import GRAVITY, Floats
from oleoduc.physics.friction_laws import LAWS

LAMINAR_REYNOLDS = 2000.0
TURBULENT_REYNOLDS = 4000.0
# Where the step from laminar to turbulent starts and ends: as usual, as early as it may come, and as late.
TRANSITIONS = ((LAMINAR_REYNOLDS, TURBULENT_REYNOLDS), (1500.0, LAMINAR_REYNOLDS), (3000.0, TURBULENT_REYNOLDS))
LAW_NAMES = tuple(LAWS)
_HAZEN_WILLIAMS = 4.727 * 0.3048 ** (4.871 - 3 * 1.852)  # EPANET's constant for feet and ft3/s, in SI


def factor_times_reynolds(
    reynolds: Floats, relative_roughness: ArrayLike, law: str = "colebrook", transition: int = 0
) -> Floats:
    """f·Re, which stays finite at rest: 64 up to Re 2,000, the law's from 4,000, and a smooth step between.

    >>> factor_times_reynolds(np.array([0.0, 2000.0]), 1e-4).tolist()
    [64.0, 64.0]
    """
    roughness, (start, end) = np.asarray(relative_roughness), TRANSITIONS[transition]
    if law == "churchill" and not transition:  # it has one of its own, and is laminar to rounding error at Re 100
        reynolds = np.maximum(reynolds, 100)
        return reynolds * LAWS[law](reynolds, roughness)
    turbulent = reynolds * LAWS["colebrook" if law == "churchill" else law](np.maximum(reynolds, start), roughness)
    if np.all(reynolds >= end):
        return turbulent
    t = np.clip((reynolds - start) / (end - start), 0, 1)
    return 64 + t * t * (3 - 2 * t) * (turbulent - 64)


def hazen_williams_slope(flow: Floats | float, bore: Floats, coefficient: Floats) -> Floats:
    """Head lost per metre, over the flow: 10.667 Q^0.852 / (C^1.852 D^4.871) in SI. It is meant for water.

    >>> round(float(hazen_williams_slope(0.1, 0.3, 100)) * 0.1 * 1000, 2)
    10.45
    """
    return _HAZEN_WILLIAMS * np.abs(flow) ** 0.852 / (coefficient**1.852 * bore**4.871)


def virk_factor(reynolds: Floats) -> Floats:
    """The least Darcy factor that a drag reducer can give: 1/sqrt(f) = 19 log10(Re sqrt(f)) - 32.4 in Fanning's f.

    >>> round(float(virk_factor(np.array(1e5))), 5)
    0.00354
    """
    target, y = 19 * np.log10(reynolds) - 32.4, np.full_like(reynolds, 12.0)
    for _ in range(5):  # Newton's method on y = 1/sqrt(f)
        y = y - (y + 19 * np.log10(y) - target) / (1 + 19 / np.log(10) / y)
    return 4 / y**2


@dataclass(frozen=True)
class Friction:
    """What sets the loss in each of several stretches of pipe. All arrays have one shape."""

    bore: Floats
    roughness: Floats
    law: Floats  # its position in LAW_NAMES
    hazen_williams: Floats  # C, or NaN where the law holds
    fixed_factor: Floats  # NaN where the factor follows the flow
    allowance: Floats
    minor_loss: Floats  # sum of K per metre
    density: Floats
    viscosity: Floats  # kinematic
    transition: Floats  # its position in TRANSITIONS, the same throughout
    swell: Floats  # the liquid's volume here, over that at the temperature at which flows are counted
    reduction: Floats  # the share of the factor that a drag reducer would take off, were there no bound

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))

    @cached_property
    def area(self) -> Floats:
        """A flow over this is the liquid's speed."""
        return np.pi / 4 * self.bore**2 / self.swell

    def reynolds(self, flow: Floats | float) -> Floats:
        return np.abs(flow) * self.bore / (self.area * self.viscosity)

    def in_transition(self, flow: float) -> NDArray[np.bool_]:
        """Where the factor is neither laminar nor turbulent, and so uncertain."""
        reynolds, by_law = self.reynolds(flow), np.isnan(self.fixed_factor) & np.isnan(self.hazen_williams)
        return by_law & (reynolds > LAMINAR_REYNOLDS) & (reynolds < TURBULENT_REYNOLDS)

    def resistance(self, flow: Floats | float) -> Floats:
        """Pressure loss per metre, over the flow: (f (1 + allowance) / D + K/L) rho |V| / 2A, in Pa s/m4."""
        speed = np.abs(flow) / self.area
        wall = self._wall(flow, speed)
        if self._is_reduced:
            wall = self._reduced(wall, flow)
        return (wall * (1 + self.allowance) / self.bore + self.minor_loss * speed) * self.density / (2 * self.area)

    def frozen(self, flow: Floats | float) -> Self:
        """The same pipe with its factor held at the value it has at `flow`, which must not be zero."""
        factor = self._factor_times_speed(flow) * self.area / np.abs(flow)
        factor = np.where(np.isnan(self.fixed_factor), factor, self.fixed_factor) * (1 - self.drag_reduction(flow))
        return replace(self, fixed_factor=factor, reduction=np.zeros_like(self.reduction))

    def drag_reduction(self, flow: Floats | float) -> Floats:
        """The share of the factor that is really taken off."""
        if not self._is_reduced:
            return self.reduction
        wall = self._wall(flow, np.abs(flow) / self.area)
        return 1 - np.divide(self._reduced(wall, flow), wall, out=np.ones_like(wall), where=wall > 0)

    def _wall(self, flow: Floats | float, speed: Floats) -> Floats:
        """The factor times the speed, with no drag reducer."""
        wall, follows_flow = self.fixed_factor * speed, np.isnan(self.fixed_factor)
        return np.where(follows_flow, self._factor_times_speed(flow), wall) if follows_flow.any() else wall

    def _reduced(self, wall: Floats, flow: Floats | float) -> Floats:
        """Never below Virk's bound or laminar friction, and not at all in laminar flow."""
        reynolds = self.reynolds(flow)
        least = np.maximum(reynolds * virk_factor(np.maximum(reynolds, LAMINAR_REYNOLDS)), 64)
        reduced = np.clip(least * self.viscosity / self.bore, wall * (1 - self.reduction), wall)
        return np.where(reynolds > LAMINAR_REYNOLDS, reduced, wall)

    @cached_property
    def _is_reduced(self) -> bool:
        return bool(self.reduction.any())

    @cached_property
    def _laws(self) -> list[int]:
        return np.flatnonzero(np.bincount(self.law.astype(np.intp).ravel(), minlength=1)).tolist() or [0]

    def _factor_times_speed(self, flow: Floats | float) -> Floats:
        reynolds, roughness = self.reynolds(flow), self.roughness / self.bore
        first, *others = self._laws
        transition = int(self.transition.flat[0]) if self.transition.size else 0
        product = factor_times_reynolds(reynolds, roughness, LAW_NAMES[first], transition)
        for law in others:
            by_other = factor_times_reynolds(reynolds, roughness, LAW_NAMES[law], transition)
            product = np.where(self.law == law, by_other, product)
        darcy, by_law = product * self.viscosity / self.bore, np.isnan(self.hazen_williams)
        if by_law.all():
            return darcy
        slope = hazen_williams_slope(flow * self.swell, self.bore, self.hazen_williams) * self.swell
        return np.where(by_law, darcy, 2 * GRAVITY * self.bore * self.area * slope)
