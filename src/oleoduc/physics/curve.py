"""Piecewise cubic curves, in the form that both solvers evaluate."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from oleoduc.physics.constants import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """A cubic in ``x - knots[i]`` on each interval, held at its end values outside the knots.

    It cannot be changed, and equals any other with the same numbers, so it can be the key of a cache.
    """

    knots: Floats
    coefficients: Floats  # (intervals, 4), constant term first

    def __post_init__(self) -> None:
        for name in ("knots", "coefficients"):
            own = np.array(getattr(self, name), float)
            own.flags.writeable = False
            object.__setattr__(self, name, own)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Curve) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def _content(self) -> bytes:
        return self.knots.tobytes() + self.coefficients.tobytes()

    @classmethod
    def linear(cls, x: ArrayLike, y: ArrayLike) -> Self:
        x, y = np.asarray(x, float), np.asarray(y, float)
        flat = np.zeros(len(x) - 1)
        return cls(x, np.column_stack([y[:-1], np.diff(y) / np.diff(x), flat, flat]))

    @classmethod
    def smooth(cls, x: ArrayLike, y: ArrayLike) -> Self:
        """Pass through every point, with parabolic slopes limited so that monotonic data stay monotonic.

        PCHIP would bend a three-point pump curve away from its parabola; these slopes reproduce it.

        >>> round(float(Curve.smooth([0, 1, 2], [100, 90, 60])(1.5)), 9)
        77.5
        """
        x, y = np.asarray(x, float), np.asarray(y, float)
        width = np.diff(x)
        secant = np.diff(y) / width
        slope = np.gradient(y, x, edge_order=2 if len(x) > 2 else 1)
        before, after = np.concatenate((secant[:1], secant)), np.concatenate((secant, secant[-1:]))
        sign = np.sign(np.where(before * after < 0, slope, after))
        slope = sign * np.clip(sign * slope, 0, 3 * np.minimum(abs(before), abs(after)))
        quadratic = (3 * secant - 2 * slope[:-1] - slope[1:]) / width
        cubic = (slope[:-1] + slope[1:] - 2 * secant) / width**2
        return cls(x, np.column_stack([y[:-1], slope[:-1], quadratic, cubic]))

    def __call__(self, x: ArrayLike) -> Floats:
        t, (c0, c1, c2, c3) = self._locate(x)
        return c0 + t * (c1 + t * (c2 + t * c3))

    def scaled(self, factor: float) -> Self:
        return type(self)(self.knots, self.coefficients * factor)

    def slope(self, x: ArrayLike) -> Floats:
        t, (_, c1, c2, c3) = self._locate(x)
        return c1 + t * (2 * c2 + 3 * t * c3)

    def _locate(self, x: ArrayLike) -> tuple[Floats, Floats]:
        inside = np.minimum(np.maximum(x, self.knots[0]), self.knots[-1])
        interval = self.knots[1:-1].searchsorted(inside, side="right")
        return inside - self.knots[interval], self.coefficients.T[:, interval]
