"""How well least squares knows its unknowns when the residuals are not independent, as a trace's never are."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import matmul_toeplitz
from scipy.signal import correlate
from scipy.special import stdtrit

from oleoduc.physics.constants import Floats

_LEAST_FREEDOM = 2
_VAGUE = 1e-4  # the information of knowing an unknown to a hundred times its range, which keeps the matrix regular


@dataclass(frozen=True)
class Uncertainty:
    half_width: Floats  # of each unknown's 95 % interval
    correlation: Floats
    inflation: Floats  # how many times each one's variance grows because the others are unknown too
    allowance: float  # how much greater a sum of squares may be, and fit as well
    response: Floats  # from a change of the residuals to the move of the best point


def uncertainty(residuals: list[Floats], slopes: list[Floats]) -> Uncertainty:
    """Of each column: its residuals in the order of time, and their slopes by reading and unknown.

    Two estimates are made, and the wider is taken. One counts only the readings that lie a correlation time apart. The
    other carries the residuals' autocovariance through the fit, and so also sees an error that swings with the waves.
    """
    whole, unknowns = np.vstack(slopes), slopes[0].shape[1]
    vague = _VAGUE * np.eye(unknowns)
    information = whole.T @ whole + vague
    inverse = np.linalg.inv(information)
    counted, carried, allowance = vague.copy(), vague.copy(), 0.0
    for errors, slope in zip(residuals, slopes, strict=True):
        count = len(errors)
        # About zero and not about their mean, as a steady error is the most correlated of all.
        covariance = correlate(errors, errors)[count - 1 :] / count
        lags = max(int(np.argmax(np.r_[covariance, 0] <= 0)), 1)
        density = 2 * covariance[:lags].sum() - covariance[0]
        # That sum rests on few independent stretches, and the fit has taken up one of them for each unknown.
        stretches = max(count / (2 * lags - 1), unknowns + _LEAST_FREEDOM)
        factor = stdtrit(stretches - unknowns, 0.975) ** 2 * stretches / (stretches - unknowns)
        tapered = covariance * np.clip(1 - 4 * np.arange(count) / count, 0, 1)
        counted += factor * density * slope.T @ slope
        carried += factor * slope.T @ matmul_toeplitz(tapered, slope)
        allowance = max(allowance, float(factor * density))
    squares = np.maximum(*(np.diag(inverse @ middle @ inverse) for middle in (counted, carried)))
    spread = np.sqrt(np.diag(inverse))
    return Uncertainty(
        half_width=np.sqrt(squares),
        correlation=inverse / np.outer(spread, spread),
        inflation=np.diag(inverse) * np.diag(information),
        allowance=allowance,
        response=-inverse @ whole.T,
    )
