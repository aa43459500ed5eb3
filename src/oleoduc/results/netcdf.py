"""A dataset to its netCDF file and back. The library is not thread-safe, so every use of it is here."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np
import xarray as xr

from oleoduc.results.conventions import as_computed, as_stored
from oleoduc.results.thinning import thinned

_IN_USE = threading.Lock()
_WORTH_COMPRESSING = 8000  # bytes: the index of a compressed variable takes 3,000


def load_result(path: Path) -> xr.Dataset:
    with _IN_USE:
        stored = xr.load_dataset(xr.backends.NetCDF4DataStore(_by_name(path, "r") or _in_memory(path)))
    stored.encoding["source"] = str(path.absolute())
    return as_computed(stored)


def attributes_of(path: Path) -> dict[str, Any]:
    """Empty if it cannot be read."""
    try:
        with _IN_USE, _by_name(path, "r") or _in_memory(path) as file:
            return {key: file.getncattr(key) for key in file.ncattrs()}
    except (OSError, ValueError, RuntimeError, AttributeError):
        return {}


def _by_name(path: Path, mode: Literal["r", "w"]) -> netCDF4.Dataset | None:
    """None if the library cannot open it, as on a drive that has no locks. The file then passes through memory."""
    try:
        return netCDF4.Dataset(path.absolute(), mode) if _library_can_name(path) else None
    except OSError:
        return None


def _in_memory(path: Path) -> netCDF4.Dataset:
    return netCDF4.Dataset("result", memory=path.read_bytes())


def _library_can_name(path: Path) -> bool:
    """On Windows it fails on accents and on long paths."""
    name = str(path.absolute())
    return name.isascii() and len(name) < 260 if os.name == "nt" else name.isprintable()


@contextmanager
def _created(path: Path) -> Iterator[netCDF4.Dataset]:
    if (file := _by_name(path, "w")) is not None:
        with file:
            yield file
        return
    file = netCDF4.Dataset("result", "w", memory=0)
    try:
        yield file
    finally:
        content = file.close()
    path.write_bytes(content)


def write_result(result: xr.Dataset, path: Path) -> None:
    """Thinned and compressed, in xarray's conventions and CF's.

    Its own writer defines and fills each variable in turn, and the library then rewrites the file's header every
    time. Defining them all first takes a third as long.
    """
    result = as_stored(thinned(result))
    try:
        with _IN_USE, _created(path) as file:
            file.setncatts({str(key): value for key, value in result.attrs.items()})
            for dimension, size in result.sizes.items():
                file.createDimension(str(dimension), size)
            labels = _labels(result)
            defined = [_define(file, str(name), array, labels.get(name)) for name, array in result.variables.items()]
            if labels[None]:
                file.setncattr("coordinates", labels[None])
            for variable, values in defined:
                if values.size:
                    variable[...] = values
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(str(error)) from None


def _labels(result: xr.Dataset) -> dict[Any, str]:
    """The `coordinates` attribute of each variable, and under None the file's, for those that label no variable."""
    spans = {str(name): set(label.dims) for name, label in result.coords.variables.items() if name not in result.dims}
    found: dict[Any, list[str]] = {
        name: [label for label, dims in spans.items() if dims <= set(variable.dims)]
        for name, variable in result.data_vars.variables.items()
    }
    found[None] = sorted(spans.keys() - set().union(*found.values()))
    return {name: " ".join(labels) for name, labels in found.items()}


def _define(file: netCDF4.Dataset, name: str, array: xr.Variable, labels: str | None) -> tuple[Any, np.ndarray]:
    """`labels` is None for a coordinate, which has no value that stands for a missing one."""
    values, attributes = array.values, array.attrs | ({"coordinates": labels} if labels else {})
    if values.dtype.kind == "b":
        values, attributes["dtype"] = values.astype("i1"), "bool"
    is_text = values.dtype.kind in "OU"
    variable: Any = netCDF4.Variable(
        file,
        name,
        str if is_text else values.dtype,
        tuple(file.dimensions[str(dimension)] for dimension in array.dims),
        compression=None if is_text or values.nbytes < _WORTH_COMPRESSING else "zlib",
        complevel=1,
        fill_value=np.nan if values.dtype.kind == "f" and labels is not None else None,
    )
    variable.setncatts(attributes)
    variable.set_auto_maskandscale(False)
    return variable, values
