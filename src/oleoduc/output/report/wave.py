"""What the report's time slider plays, in the units shown."""

import base64
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.checks.pipe import surge_limit
from oleoduc.messages import say
from oleoduc.output.display import Display
from oleoduc.output.figures.gradient import MOST_LINES, chainage_unit, lines_by_load
from oleoduc.output.figures.waves import frame_places
from oleoduc.output.text import printable
from oleoduc.physics.constants import Floats
from oleoduc.results.liquid import weight_at_points

_LEVELS = 2**16 - 1


def wave_data(result: xr.Dataset, display: Display) -> dict[str, Any] | None:
    """None if every pipe is too short to have a grid."""
    lines = [line for line in lines_by_load(result) if len(frame_places(result, line))]
    if not lines:
        return None
    words = {
        "head": display.head.axis(
            say("Head of the liquid at each place") if "column_weight" in result else say("Head")
        ),
        "pressure": display.pressure.axis(say("Gauge pressure")),
        "now": say("At this time"),
        "steady": say("Steady gradient"),
        "limit": say("Surge limit"),
        "envelope": say("Envelope"),
        "up_to": say("up to"),
        "play": say("Play"),
        "pause": say("Pause"),
    }
    return {
        "times": _rounded(result["frame_time"].values),
        "language": display.language,
        "words": {key: display(text) for key, text in words.items()},
        "pressure_unit": display.pressure.label,
        "lines": [_line(result, line, display) for line in lines[:MOST_LINES]],
    }


def _line(result: xr.Dataset, line: str, display: Display) -> dict[str, Any]:
    places = frame_places(result, line)
    points = result["frame_point"].values[places]
    chainage = result["chainage"].values[points]
    along = chainage_unit(chainage, display)
    pressure = display.pressure(result["frame_pressure"].values[:, places].astype(float))
    step = max(np.ptp(pressure), 1e-9) / _LEVELS
    curves = {name: result[f"{name}_pressure"].values[points] for name in ("steady", "max", "min")}
    curves["limit"] = surge_limit(result)[points]
    return {
        "name": printable(line),
        "x_label": display(along.axis(say("Chainage"))),
        "head_per_pressure": _rounded(display.head(display.pressure.size / weight_at_points(result)[points])),
        "x": _rounded(along(chainage)),
        "ground": _rounded(display.head(result["elevation"].values[points])),
        **{name: _rounded(display.pressure(values)) for name, values in curves.items()},
        "offset": pressure.min(),
        "step": step,
        "frames": base64.b64encode(((pressure - pressure.min()) / step).round().astype("<u2").tobytes()).decode(),
    }


def _rounded(values: Floats) -> list[float | None]:
    return [float(f"{value:.7g}") if np.isfinite(value) else None for value in values.tolist()]
