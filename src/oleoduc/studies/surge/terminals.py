"""The deliveries that hold a pressure, and the valve that shuts each of them off."""

from typing import NamedTuple

from oleoduc.network.devices import Station, Valve
from oleoduc.studies.surge.flow_paths import Link
from oleoduc.studies.surge.moves import Plant

# A valve is the terminal's own if the pipe after it is no longer than this, and than this share of all the pipe.
_MOST_PIPING, _MOST_SHARE = 500.0, 0.05


class Inlet(NamedTuple):
    """The end of a line that flows into a terminal."""

    line: str
    chainage: float
    valve: Valve | None
    piping: float  # the length of pipe after that valve


def deliveries(plant: Plant) -> dict[str, list[Inlet]]:
    """By node. One that a station pumps straight into is left out, as it has no pipe for a valve to stand on."""
    found = {}
    for number, name in enumerate(plant.case.nodes):
        links = plant.paths.arriving[number]
        pumped = any(isinstance(link.device, Station) for link in links)
        if links and not pumped and plant.network.nodes[number].pressure is not None:
            found[name] = [_inlet(plant, name, link) for link in links]
    return found


def _inlet(plant: Plant, node: str, last: Link) -> Inlet:
    line = plant.case.lines[last.line]
    end = last.line, float(line.extent[line.end_node == node])
    whole = sum(pipe.bounds[-1] - pipe.bounds[0] for pipe in plant.network.pipes)
    piping = 0.0
    for link in plant.paths.branch(last, plant.paths.arriving):
        if (piping := piping + link.length) > min(_MOST_PIPING, _MOST_SHARE * whole):
            break
        if isinstance(link.device, Valve) and link.device.name in plant.case.valves:
            return Inlet(*end, link.device, piping)
    return Inlet(*end, None, 0.0)
