"""What a result's file says besides the result, so that it follows the CF conventions. See docs/netcdf.md."""

from typing import Any

import numpy as np
import xarray as xr

CONVENTIONS = "CF-1.11"
_OF_THE_FILE = ("Conventions", "source", "history")  # not a message
_ORIGINAL = "original_units"
_FLAGS = {"flag_values": np.array([0, 1], "i1"), "flag_meanings": "false true"}  # not a message
_UP, _ON_SCALE = {"positive": "up"}, {"units_metadata": "temperature: on_scale"}  # not a message
_NOT_IN_UDUNITS = {"Sm3/s": "m3/s", "stb/d": "bbl/d"}


def as_stored(result: xr.Dataset) -> xr.Dataset:
    """It has no time of writing, so that the same case always gives the same file."""
    if "oleoduc_version" not in result.attrs:
        return result
    source = f"oleoduc {result.attrs['oleoduc_version']}"
    history = f"Computed by {source}"  # not a message
    stored = result.assign_attrs(Conventions=CONVENTIONS, source=source, history=history)
    money = result.attrs.get("currency") or "currency"
    for name, variable in stored.variables.items():
        variable.attrs = variable.attrs | _added(name, variable)
        if (known := _in_udunits(unit := variable.attrs.get("units", ""), money)) != unit:
            variable.attrs |= {"units": known, _ORIGINAL: unit}
    return stored


def as_computed(stored: xr.Dataset) -> xr.Dataset:
    """Undoes `as_stored`, in place."""
    if "oleoduc_version" in stored.attrs and stored.attrs.get("Conventions") == CONVENTIONS:  # not a message
        stored.attrs = {key: value for key, value in stored.attrs.items() if key not in _OF_THE_FILE}
        for name, variable in stored.variables.items():
            added = _added(name, variable)
            variable.attrs = {key: value for key, value in variable.attrs.items() if key not in added}
            if _ORIGINAL in variable.attrs:
                variable.attrs["units"] = variable.attrs.pop(_ORIGINAL)
    return stored


def _added(name: object, variable: xr.Variable) -> dict[str, Any]:
    if variable.dtype.kind == "b":
        return _FLAGS
    return _UP if name == "elevation" else _ON_SCALE if variable.attrs.get("units") == "K" else {}


def _in_udunits(unit: str, money: str) -> str:
    """Money counts as a plain number."""
    if unit == money or unit.startswith(f"{money}/"):
        return "1" + unit.removeprefix(money)
    return _NOT_IN_UDUNITS.get(unit, unit)
