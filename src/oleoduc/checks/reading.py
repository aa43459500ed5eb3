"""Plain arrays out of a result. Indexing a dataset gathers coordinates each time, which costs more than any check."""

from typing import Any

import numpy as np
import xarray as xr

Row = dict[str, Any]


def values(result: xr.Dataset, name: str) -> np.ndarray:
    return result.variables[name].values


def row_of(result: xr.Dataset, dimension: str, number: int) -> Row:
    """Of each variable that has only that dimension, one value."""
    variables = result.variables.items()
    return {str(name): variable.values[number] for name, variable in variables if variable.dims == (dimension,)}


def rows_of(result: xr.Dataset, dimension: str) -> list[Row]:
    return [row_of(result, dimension, number) for number in range(result.sizes.get(dimension, 0))]
