"""What the report's time slider plays, in the units shown."""

import base64
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.checks.pipe import surge_limit
from oleoduc.output.display import Units
from oleoduc.output.figures.gradient import MOST_LINES, lines_by_load
from oleoduc.output.text import printable
from oleoduc.physics.constants import GRAVITY, Floats

_LEVELS = 2**16 - 1


def wave_data(result: xr.Dataset, units: Units) -> dict[str, Any] | None:
    """None if every pipe is too short to have a grid."""
    shown = result["frame_point"].values
    lines = [line for line in lines_by_load(result) if (result["line"].values[shown] == line).any()]
    if not lines:
        return None
    return {
        "times": _rounded(result["frame_time"].values),
        "head_per_pressure": units.head(units.pressure.size / (result.attrs["density"] * GRAVITY)),
        "head_label": units.head.axis("Head"),
        "pressure_label": units.pressure.axis("Gauge pressure"),
        "pressure_unit": units.pressure.label,
        "lines": [_line(result, line, units) for line in lines[:MOST_LINES]],
    }


def _line(result: xr.Dataset, line: str, units: Units) -> dict[str, Any]:
    places = np.flatnonzero(result["line"].values[result["frame_point"].values] == line)
    points = result["frame_point"].values[places]
    chainage = result["chainage"].values[points]
    along = units.chainage if np.ptp(chainage) >= 2000 else units.head
    pressure = units.pressure(result["frame_pressure"].values[:, places].astype(float))
    step = max(np.ptp(pressure), 1e-9) / _LEVELS
    curves = {name: result[f"{name}_pressure"].values[points] for name in ("steady", "max", "min")}
    curves["limit"] = surge_limit(result)[points]
    return {
        "name": printable(line),
        "x_label": along.axis("Chainage"),
        "x": _rounded(along(chainage)),
        "ground": _rounded(units.head(result["elevation"].values[points])),
        **{name: _rounded(units.pressure(values)) for name, values in curves.items()},
        "offset": pressure.min(),
        "step": step,
        "frames": base64.b64encode(((pressure - pressure.min()) / step).round().astype("<u2").tobytes()).decode(),
    }


def _rounded(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else float(f"{value:.7g}") for value in values.tolist()]
