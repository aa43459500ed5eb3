"""Valves and relief valves. Both pass Q = capacity·sqrt(dp), with the capacity in m3/s per sqrt(Pa)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oleoduc.physics.constants import ATMOSPHERE, BAR, HOUR, Floats
from oleoduc.physics.curve import Curve

KV_PER_CV = 0.865
LEAST_SHARE = 1e-10  # of its full capacity: under this a valve is shut
API_520_DISCHARGE_COEFFICIENT = 0.65
DISC_DISCHARGE_COEFFICIENT = 0.62
SQUARE_INCH = 0.0254**2  # m2

# API 526 effective orifice areas, in square inches.
ORIFICES = {
    "D": 0.110,
    "E": 0.196,
    "F": 0.307,
    "G": 0.503,
    "H": 0.785,
    "J": 1.287,
    "K": 1.838,
    "L": 2.853,
    "M": 3.60,
    "N": 4.34,
    "P": 6.38,
    "Q": 11.05,
    "R": 16.0,
    "T": 26.0,
}


def capacity_from_kv(kv: float, density: float) -> float:
    """From Q [m3/h] = kv·sqrt(dp [bar] / (rho/1000)).

    >>> round(capacity_from_kv(100, 1000) * math.sqrt(4e5) * 3600, 6)
    200.0
    """
    return kv / HOUR * math.sqrt(1000 / (density * BAR))


def capacity_from_loss(loss_coefficient: float, area: float, density: float) -> float:
    """From dp = K rho V²/2 on the given area."""
    return area * math.sqrt(2 / (density * loss_coefficient))


class Choke(NamedTuple):
    """IEC 60534-2-1: the fall across a valve drives its flow only up to FL² (P1 - FF Pv), in absolute pressures."""

    recovery: float  # FL²
    vena_contracta: float  # FF Pv, on the datum of the pressures that it is used with

    def most_fall(self, inlet: float) -> float:
        return self.recovery * max(inlet - self.vena_contracta, 0)


def vena_contracta_pressure(vapour_pressure: float, critical_pressure: float | None, atmosphere: float) -> float:
    """FF Pv, with FF = 0.96 - 0.28 sqrt(Pv/Pc). With no Pc, FF is 0.96, which passes the least.

    Its pressures are gauge, and `atmosphere` is the absolute pressure from which they are counted.

    >>> round(vena_contracta_pressure(70.1e3, 22120e3, atmosphere=0) / 70.1e3, 3)
    0.944
    """
    absolute = vapour_pressure + atmosphere
    ratio = 0 if critical_pressure is None else absolute / (critical_pressure + atmosphere)
    return (0.96 - 0.28 * math.sqrt(ratio)) * absolute - atmosphere


class ReliefDuty(NamedTuple):
    """What API 520's liquid formula needs. Pressures are gauge."""

    kind: str
    set_pressure: float
    full_lift_pressure: float
    back_pressure: float
    density: float
    viscosity: float  # kinematic

    def capacity(self, area: float) -> float:
        """Of an effective area in m2: Kd Kw Kv A sqrt(2 / rho), with Kv taken at the flow of full lift.

        Kw is that of a balanced spring valve, and Kv is the tenth edition's. Both come from `fluids`.
        """
        from fluids.safety_valve import API520_W, API520_Kv

        coefficient = DISC_DISCHARGE_COEFFICIENT if self.kind == "disc" else API_520_DISCHARGE_COEFFICIENT
        if self.kind in ("spring", "nitrogen"):
            coefficient *= API520_W(self.set_pressure + ATMOSPHERE, self.back_pressure + ATMOSPHERE)
        speed = coefficient * math.sqrt(2 * (self.full_lift_pressure - self.back_pressure) / self.density)
        reynolds, viscous = speed * math.sqrt(4 * area / math.pi) / self.viscosity, 1.0
        for _ in range(30):
            viscous = API520_Kv(reynolds * viscous)
        return coefficient * viscous * area * math.sqrt(2 / self.density)

    def area_for(self, capacity: float) -> float:
        """API 520 part 1 writes it A [mm2] = 11.78 Q [L/min] / Kd · sqrt(G / dp [kPa]), which here gives 513.

        >>> duty = ReliefDuty("spring", 909e3, 1000e3, 0, 800, 1e-6)
        >>> round(duty.area_for(1000 / 60e3 / math.sqrt(1000e3)) * 1e6)
        513
        """
        area = capacity * math.sqrt(self.density / 2)
        for _ in range(40 if capacity > 0 else 0):
            area *= capacity / self.capacity(area)
        return area


def orifice_for(square_inches: float) -> tuple[str, int]:
    """The fewest equal API 526 orifices that give this area, and their smallest letter.

    >>> orifice_for(3.0), orifice_for(30.0)
    (('M', 1), ('R', 2))
    """
    number = max(math.ceil(square_inches / ORIFICES["T"]), 1)
    return next(letter for letter, area in ORIFICES.items() if number * area >= square_inches), number


def relief_lift(pressure: Floats | float, set_pressure: float, full_lift_pressure: float) -> Floats:
    """Lift on a rising pressure: linear from 0 at the set pressure to 1."""
    return np.clip((np.asarray(pressure) - set_pressure) / (full_lift_pressure - set_pressure), 0, 1)


def nitrogen_lift(
    pressure: Floats | float, set_pressure: float, plenum: float, polytropic: float, atmosphere: float = ATMOSPHERE
) -> Floats:
    """Lift of a piston against gas at the set pressure, from p V^n = constant. `plenum` is gas over swept volume.

    >>> round(float(nitrogen_lift(nitrogen_full_lift(50e5, 20, 1.4, 1e5), 50e5, 20, 1.4, 1e5)), 9)
    1.0
    """
    ratio = (set_pressure + atmosphere) / (np.maximum(pressure, set_pressure) + atmosphere)
    return np.minimum(plenum * (1 - ratio ** (1 / polytropic)), 1)


def nitrogen_full_lift(set_pressure: float, plenum: float, polytropic: float, atmosphere: float) -> float:
    return (set_pressure + atmosphere) * (plenum / (plenum - 1)) ** polytropic - atmosphere


def _from_losses(losses: dict[float, float]) -> Curve:
    openings = sorted(losses)
    return Curve.smooth([0, *openings], [0, *(math.sqrt(losses[1] / losses[opening]) for opening in openings)])


def _quarter_turn(open_loss: float, added_losses: dict[int, float]) -> Curve:
    return _from_losses({1: open_loss} | {1 - angle / 90: open_loss + loss for angle, loss in added_losses.items()})


_travel = np.linspace(0.05, 1, 39)

# The share of the full capacity against the opening. The last four come from the handbook loss coefficients of partly
# open valves, by stem travel or by degrees turned; docs/case.md lists them.
CHARACTERISTICS = {
    "linear": Curve.linear([0, 1], [0, 1]),
    "equal_percentage": Curve.smooth(np.r_[0, _travel], np.r_[0, 50 ** (_travel - 1)]),
    "quick_opening": Curve.smooth(np.r_[0, _travel], np.r_[0, np.sqrt(_travel)]),
    "gate": _from_losses({1: 0.17, 0.75: 0.9, 0.5: 4.5, 0.25: 24}),
    "globe": _from_losses({1: 9, 0.75: 13, 0.5: 36, 0.25: 112}),
    "ball": _quarter_turn(0.05, {10: 0.29, 20: 1.56, 40: 17.3, 60: 206}),
    "butterfly": _quarter_turn(0.24, {10: 0.52, 20: 1.54, 40: 10.8, 60: 118}),
}


def swing_check_velocity(deceleration: ArrayLike, bore: float) -> Floats:
    """The reverse velocity, in m/s, at which a slow swing check is taken to shut. It is our own estimate.

    Up to 10 m/s2 the disc falls by its weight, and is 0.15 s late. Beyond that the reverse flow carries it through a
    fixed travel, so the velocity goes as the root of the deceleration. Over a bore of 0.5 m it grows as the root of the
    bore, as a pendulum's period does.

    >>> swing_check_velocity([5, 10, 40], 0.5).tolist()
    [0.75, 1.5, 3.0]
    """
    share = np.asarray(deceleration) / 10
    return 1.5 * np.minimum(share, np.sqrt(share)) * max(bore / 0.5, 1) ** 0.5
