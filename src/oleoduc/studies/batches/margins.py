"""How near a steady state comes to each limit that a fill bears on."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from oleoduc.checks.pipe import surge_limit
from oleoduc.messages import Message, say
from oleoduc.physics.constants import GRAVITY, Floats
from oleoduc.results.reading import values
from oleoduc.studies.batches.courses import Course

# By the name of the regime that holds the fill with the least of it.
MARGINS: dict[str, Message] = {
    "nearest_maop": say("To the MAOP"),
    "nearest_boiling": say("To the vapour pressure"),
    "nearest_npsh": say("To the NPSH required"),
    "greatest_surge": say("To the surge limit, if the flow stopped at once"),
}


class Margin(NamedTuple):
    """NaN if the case does not give enough to know it."""

    pressure: float
    line: str
    chainage: float


def margins_of(steady: xr.Dataset, courses: dict[str, Course]) -> list[Margin]:
    """In the order of MARGINS. The last is by Joukowsky's formula: it ranks fills, and judges none."""
    pressure, density, lines = (values(steady, name) for name in ("steady_pressure", "density", "line"))
    chainage = values(steady, "chainage")

    def least(room: Floats, points: np.ndarray | None = None) -> Margin:
        if not np.isfinite(room).any():
            return Margin(np.nan, "", np.nan)
        row = int(np.nanargmin(room))
        point = row if points is None else points[row]
        return Margin(float(room[row]), str(lines[point]), float(chainage[point]))

    # A tank's pressure is the same with any fill, and would hide the summit's.
    changes = lines[1:] != lines[:-1]
    at_an_end = np.r_[True, changes] | np.r_[changes, True]
    speed = np.zeros(len(chainage))
    for name, course in courses.items():
        piece = np.searchsorted(course.volume[1:-1], course.volume_to(chainage[lines == name]))
        speed[lines == name] = course.flow / (np.pi / 4 * course.bore[piece] ** 2)
    places = zip(values(steady, "pump_line"), values(steady, "pump_chainage"), strict=True)
    pumps = np.array([np.where(lines == line, abs(chainage - at), np.inf).argmin() for line, at in places], np.intp)
    spare = values(steady, "npsh_margin") - steady.attrs["npsh_margin_limit"]
    return [
        least(values(steady, "maop") - pressure),
        least(np.where(at_an_end, np.nan, pressure - values(steady, "vapour_pressure"))),
        least(spare * GRAVITY * density[pumps], pumps),
        least(surge_limit(steady) - pressure - density * values(steady, "wave_speed") * speed),
    ]
