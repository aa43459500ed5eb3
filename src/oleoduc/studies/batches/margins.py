"""How near a steady state comes to each limit that a fill bears on."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.checks.pipe import surge_limit
from oleoduc.messages import Message, say
from oleoduc.network.devices import Station
from oleoduc.network.model import Network
from oleoduc.physics.constants import GRAVITY, Floats
from oleoduc.results.liquid import datum
from oleoduc.results.reading import values
from oleoduc.studies.batches.courses import Course

# By the name of the regime that holds the fill with the least of it.
MARGINS: dict[str, Message] = {
    "nearest_maop": say("To the MAOP"),
    "nearest_boiling": say("To the vapour pressure"),
    "nearest_npsh": say("To the NPSH required"),
    "greatest_surge": say("To the surge limit, if the flow stopped at once"),
    "highest_shut_in": say("To the MAOP, against a shut delivery"),
}
_TERMINAL = 0.05  # the last part of a line, in which a valve is taken for that of its delivery
_DISCHARGE = "discharge_pressure"


class Margin(NamedTuple):
    """NaN if the case does not give enough to know it."""

    pressure: float
    line: str
    chainage: float


def margins_of(steady: xr.Dataset, courses: dict[str, Course], network: Network) -> list[Margin]:
    """In the order of MARGINS. The last two are by hand formulas: they rank fills, and judge none."""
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
        least(values(steady, "maop") - _shut_in_pressure(steady, courses, network)),
    ]


def _shut_in_pressure(steady: xr.Dataset, courses: dict[str, Course], network: Network) -> Floats:
    """By point: that of the supply, with the weight of the liquid and every station's head at zero flow.

    A station's set-point limits what it adds. It is NaN where nothing flows, and after the last valve of a delivery.
    """
    lines, chainage, weight = values(steady, "line"), values(steady, "chainage"), datum(steady)
    level, at_nodes = np.full(len(chainage), np.nan), dict[str, float]()
    for name, course in courses.items():
        points = np.flatnonzero(lines == name)[:: 1 if course.forward else -1]
        along = abs(chainage[points] - course.chainage[0])
        outlets = {  # the last point at each device's place
            device: int(np.searchsorted(along, abs(device.place.chainage - course.chainage[0]) + SAME_PLACE)) - 1
            for device in network.in_line
            if device.place.line == name
        }
        level[points] = at_nodes.get(course.inlet, (values(steady, "steady_pressure") + weight)[points[0]])
        for station in sorted((each for each in network.stations if each in outlets), key=outlets.__getitem__):
            after = points[outlets[station] :]
            level[after] = _held_by(station, level[after[0]], network)
        at_nodes[course.outlet] = level[points[-1]]
        valves = [outlets[each] for each in network.valves if each in outlets]
        delivers = all(other.inlet != course.outlet for other in courses.values())
        if delivers and valves and along[max(valves)] > (1 - _TERMINAL) * along[-1]:
            level[points[max(valves) :]] = np.nan
    return np.asarray(level - weight)


def _held_by(station: Station, suction: float, network: Network) -> float:
    """Its piezometric discharge pressure at zero flow, at the highest speed that its control may ask for."""
    setting = station.control.highest if station.control else station.setting
    units = [station.units[number] for number in station.running_numbers]
    heads = [float(unit.pump(setting).head_at(unit.speed(setting), 0.0)) for unit in units]
    head = sum(heads) if station.in_series else max(heads, default=0)
    controls = [
        each.control for each in (station, *network.valves) if each.name.removesuffix(".throttle") == station.name
    ]
    ceilings = [
        each.value for control in filter(None, controls) for each in control.set_points if each.key == _DISCHARGE
    ]
    return max(suction, min([suction + head * GRAVITY * network.fill.liquid_at(station.place).density, *ceilings]))
