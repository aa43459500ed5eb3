"""Which of the network's pipes make up each leg."""

from oleoduc.case.schema.legs import Leg
from oleoduc.network.model import Network
from oleoduc.transient.grid import travel_times

REACHES_IN_LEG = 5


def pipes_of(leg: Leg, network: Network) -> list[int]:
    """The line is cut at the ends of each leg."""
    middles = (
        (index, pipe.bounds[[0, -1]].mean()) for index, pipe in enumerate(network.pipes) if pipe.line == leg.line
    )
    return [index for index, middle in middles if leg.start < middle < leg.end]


def crossing_of(leg: Leg, network: Network) -> float:
    return float(sum(travel_times(network.pipes[index])[-1] for index in pipes_of(leg, network)))
