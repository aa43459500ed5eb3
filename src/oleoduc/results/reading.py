"""Plain arrays out of a result. Indexing a dataset gathers coordinates each time, which costs more than any check."""

from typing import Any

import numpy as np
import xarray as xr

Row = dict[str, Any]


def values(result: xr.Dataset, name: str) -> np.ndarray:
    return result.variables[name].values


def duration_of(result: xr.Dataset) -> float:
    return float(result.attrs["steps"] * result.attrs["time_step"])


def place_of(result: xr.Dataset, point: int) -> tuple[str, float]:
    """Its line and chainage."""
    return str(values(result, "line")[point]), float(values(result, "chainage")[point])


def row_of(result: xr.Dataset, dimension: str, number: int) -> Row:
    return {name: column[number] for name, column in _columns(result, dimension).items()}


def rows_of(result: xr.Dataset, dimension: str) -> list[Row]:
    columns = _columns(result, dimension) if result.sizes.get(dimension) else {}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _columns(result: xr.Dataset, dimension: str) -> dict[str, np.ndarray]:
    """The variables that have only that dimension."""
    variables = result.variables.mapping.items()
    return {str(name): column.values for name, column in variables if column.dims == (dimension,)}
