"""Like units running together, at one speed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from oleoduc.messages import Message, say
from oleoduc.physics.constants import RPM, Floats
from oleoduc.physics.pump import Pump

_FURTHEST = 6.0  # of the rated flow: no pump still gives head there


@dataclass(frozen=True)
class PumpSet:
    """Flows, heads and powers are those of the whole set."""

    pump: Pump
    units: int
    in_series: bool
    speed: float  # rad/s

    @property
    def described(self) -> Message:
        if self.units == 1:
            return say("1 unit, {speed:.0f} rpm", speed=self.speed / RPM)
        if self.in_series:
            return say("{units} in series, {speed:.0f} rpm", units=self.units, speed=self.speed / RPM)
        return say("{units} in parallel, {speed:.0f} rpm", units=self.units, speed=self.speed / RPM)

    @property
    def abreast(self) -> int:
        return 1 if self.in_series else self.units

    @property
    def rated_flow(self) -> float:
        return self.abreast * self.pump.rated_flow * self.speed / self.pump.rated_speed

    def head(self, flow: ArrayLike) -> Floats:
        return self.units / self.abreast * self.pump.head_at(self.speed, np.divide(flow, self.abreast))

    def power(self, flow: ArrayLike) -> Floats:
        return self.units * self.speed * self.pump.torque_at(self.speed, np.divide(flow, self.abreast))

    def npsh_required(self, flow: float) -> float:
        return self.pump.npshr_at(self.speed, flow / self.abreast)

    def on_curve(self, flow: ArrayLike) -> np.ndarray:
        """Whether the user's data cover it. A typical curve, drawn through one rated point, counts as covered."""
        least, most = self.pump.known_flows
        share = np.divide(flow, self.rated_flow)
        return (least == most) | ((share >= least - 1e-9) & (share <= most + 1e-9))

    def flow_against(self, head: float, slope: float = 0.0) -> float:
        """The greatest flow at which it gives `head` + `slope` x flow, or NaN."""
        flows = np.linspace(0, _FURTHEST * self.rated_flow, 241)
        above = np.flatnonzero(self.head(flows) >= head + slope * flows)
        if not above.size or above[-1] == len(flows) - 1:
            return np.nan
        return brentq(lambda q: self.head(q) - head - slope * q, *flows[above[-1] : above[-1] + 2], xtol=1e-14)
