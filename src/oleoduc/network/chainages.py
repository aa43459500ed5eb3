"""Sets of chainages."""

import numpy as np

from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.physics.constants import Floats

HAIR = 2 * SAME_PLACE  # this far from where two liquids meet, a place is in one of them


def with_points(chainage: Floats, extra: Floats) -> Floats:
    """Sorted `chainage`, and those of `extra` that lie within its range and are not one of its places already."""
    extra = extra[(extra > chainage[0]) & (extra < chainage[-1])]
    if not len(extra):
        return chainage
    after = np.searchsorted(chainage, extra)
    distinct = np.minimum(chainage[after] - extra, extra - chainage[after - 1]) > SAME_PLACE
    return np.union1d(chainage, extra[distinct])
