"""The pressure of the air, from which gauge pressures are counted."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oleoduc.physics.constants import ATMOSPHERE

_TROPOPAUSE = 11_000.0  # m


def air_pressure(elevation: ArrayLike, stated: float | None = None) -> Any:
    """In Pa absolute: the `stated` one, or the standard atmosphere's, 101,325 (1 - 2.25577e-5 z)^5.25588 with z in m.

    Below sea level it is that of sea level, as such pipe usually lies under water and not under more air.

    >>> [round(air_pressure(z)) for z in (-500, 0, 1000, 3800)], air_pressure(3800, stated=1e5)
    ([101325, 101325, 89875, 63264], 100000.0)
    """
    if stated is not None:
        return stated
    return ATMOSPHERE * (1 - 2.25577e-5 * np.minimum(np.maximum(elevation, 0), _TROPOPAUSE)) ** 5.25588
