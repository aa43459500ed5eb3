"""The working pressure of steel flanges, by ASME B16.5 for material group 1.1 (A105, A216 WCB)."""

import numpy as np
from numpy.typing import ArrayLike

from oleoduc.physics.constants import BAR, ZERO_CELSIUS, Floats

_TEMPERATURES = ZERO_CELSIUS + np.array([38, 50, 100, 150])
COLDEST, HOTTEST = ZERO_CELSIUS - 29, float(_TEMPERATURES[-1])
RATINGS = {  # bar gauge
    150: (19.6, 19.2, 17.7, 15.8),
    300: (51.1, 50.1, 46.6, 45.1),
    400: (68.1, 66.8, 62.1, 60.1),
    600: (102.1, 100.2, 93.2, 90.2),
    900: (153.2, 150.4, 139.8, 135.2),
    1500: (255.3, 250.6, 233.0, 225.4),
    2500: (425.5, 417.7, 388.3, 375.6),
}


def flange_rating(flange_class: ArrayLike, temperature: ArrayLike) -> Floats:
    """In Pa gauge, linear in temperature and held past the ends of the table. NaN for a class of NaN.

    >>> round(float(flange_rating(600, ZERO_CELSIUS + 75)) / BAR, 1)
    96.7
    """
    classes, kelvin = np.broadcast_arrays(flange_class, temperature)
    rating = np.full(classes.shape, np.nan)
    for known, pressures in RATINGS.items():
        rating[classes == known] = BAR * np.interp(kelvin[classes == known], _TEMPERATURES, pressures)
    return rating
