"""The liquid at each point of a result. Checks and figures ask here, and never read the attributes themselves."""

import numpy as np
import xarray as xr

from oleoduc.physics.constants import GRAVITY, Floats


def weight_at_points(result: xr.Dataset) -> Floats:
    """Pa per metre of head."""
    return np.broadcast_to(result.attrs["density"] * GRAVITY, result.sizes["point"])


def vapour_pressure_at_points(result: xr.Dataset) -> Floats:
    return np.broadcast_to(float(result.attrs["vapour_pressure"]), result.sizes["point"])


def datum(result: xr.Dataset, elevation: Floats) -> Floats:
    """What must be added to the gauge pressures of liquid at rest to make them all equal."""
    return result.attrs["density"] * GRAVITY * elevation
