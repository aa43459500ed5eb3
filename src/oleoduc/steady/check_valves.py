"""Which check valves are shut: those in the line, a stopped station's bypass, and those of running pumps."""

import numpy as np

from oleoduc.network.devices import Station
from oleoduc.physics.constants import Floats
from oleoduc.steady.links import Links
from oleoduc.steady.newton import NO_FLOW, Equations

_CRACKING = 1e-3  # Pa


def checked_pumps(links: Links) -> list[int]:
    """The running stations that have a check valve."""
    return [
        link
        for link, device in links.devices.items()
        if isinstance(device, Station) and device.running and device.check_valve
    ]


def opening_push(links: Links, pressure: Floats) -> Floats:
    """What would drive each link forward from rest, with the head of its pumps."""
    return pressure[links.start] - pressure[links.end] - links.drop(np.zeros(len(links.start)))


def move_check_valve(equations: Equations, valves: list[int], pressure: Floats, flow: Floats) -> bool:
    """Move one that disagrees with the solution. One that would cut off part of the network waits for the others."""
    shut = equations.shut
    push = opening_push(equations.links, pressure) if shut[valves].any() else np.zeros(len(flow))
    wrong = [link for link in valves if (push[link] > _CRACKING if shut[link] else flow[link] < -NO_FLOW)]
    if not wrong:
        return False
    link = next((link for link in wrong if shut[link] or not equations.cut_off(link).any()), wrong[0])
    shut[link] = not shut[link]
    return True


def way_back(equations: Equations, valves: list[int], pressure: Floats) -> int | None:
    """The first of these shut valves to open, as the pressure falls or rises in a zone that has been cut off."""
    links, zone = equations.links, equations.cut_off()
    surplus = equations.inflow[zone].sum()
    into = [link for link in valves if zone[links.end[link]] and not zone[links.start[link]]]
    out_of = [link for link in valves if zone[links.start[link]] and not zone[links.end[link]]]
    ways = out_of if surplus > NO_FLOW else into if surplus < -NO_FLOW else []
    return max(ways, key=opening_push(links, pressure).__getitem__, default=None)
