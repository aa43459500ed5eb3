"""The liquid at each point of a result. Checks and figures ask here, and never read the attributes themselves."""

import numpy as np
import xarray as xr

from oleoduc.physics.constants import GRAVITY, Floats


def weight_at_points(result: xr.Dataset) -> Floats:
    """Pa per metre of head."""
    return np.broadcast_to(_of_liquid(result, "density") * GRAVITY, result.sizes["point"])


def vapour_pressure_at_points(result: xr.Dataset) -> Floats:
    return np.broadcast_to(_of_liquid(result, "vapour_pressure"), result.sizes["point"])


def datum(result: xr.Dataset, prefix: str = "") -> Floats:
    """What must be added to the gauge pressures of liquid at rest to make them all equal.

    It is by point, or with the prefix "relief_" by relief valve.
    """
    if f"{prefix}column_weight" in result:
        return result.variables[f"{prefix}column_weight"].values
    return result.attrs["density"] * GRAVITY * result.variables[f"{prefix}elevation"].values


def has_heat_balance(result: xr.Dataset) -> bool:
    return "flow_temperature" in result.attrs


def _of_liquid(result: xr.Dataset, name: str) -> Floats | float:
    """Older results, and those of studies, have one liquid in their attributes."""
    variable = result.variables.get(name)
    return variable.values if variable is not None and variable.dims == ("point",) else float(result.attrs[name])
