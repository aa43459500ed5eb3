"""ANSI/HI 9.6.7: what a viscous liquid does to a pump curve measured on water."""

import math
from dataclasses import dataclass

from oleoduc.physics.constants import HOUR, RPM, Floats

LARGEST_PARAMETER = 40.0
LARGEST_VISCOSITY = 4000e-6  # m2/s


@dataclass(frozen=True)
class ViscousCorrection:
    """Factors on the water curve, from the standard's parameter B. There is none up to B = 1, and it holds up to 40.

    >>> correction = ViscousCorrection.at_best_efficiency(110 / 3600, 77, 2950 * RPM, 120e-6)
    >>> round(correction.parameter, 2), round(correction.flow, 3), round(correction.efficiency, 3)
    (5.52, 0.938, 0.738)
    """

    parameter: float

    @classmethod
    def at_best_efficiency(cls, flow: float, stage_head: float, speed: float, viscosity: float) -> "ViscousCorrection":
        """B = 16.5 nu^0.5 H^0.0625 / (Q^0.375 N^0.25) in cSt, m, m3/h and rpm. The arguments are SI."""
        return cls(
            16.5 * (viscosity * 1e6) ** 0.5 * stage_head**0.0625 / (flow * HOUR) ** 0.375 / (speed / RPM) ** 0.25
        )

    @property
    def flow(self) -> float:
        return math.exp(-0.165 * math.log10(max(self.parameter, 1)) ** 3.15)

    @property
    def efficiency(self) -> float:
        return max(self.parameter, 1) ** (-0.0547 * self.parameter**0.69)

    def npshr(self, flow: float, npshr: float, speed: float) -> float:
        """1 + A (1/C_H - 1) 274,000 NPSHR / (Q^0.667 N^1.33) in m, m3/h and rpm, at the best point on water.

        A is 0.5, as for a side inlet; an end suction has 0.1. The arguments are SI.
        """
        return float(1 + 0.5 * (1 / self.flow - 1) * 274_000 * npshr / (flow * HOUR) ** 0.667 / (speed / RPM) ** 1.33)

    def head(self, share_of_best_flow: Floats) -> Floats:
        return 1 - (1 - self.flow) * share_of_best_flow**0.75
