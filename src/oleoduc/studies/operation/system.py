"""A network as one of its stations sees it. Every answer is a steady solve of the whole network."""

from dataclasses import dataclass, replace

import numpy as np

from oleoduc.case.load import Selection
from oleoduc.errors import CaseError, SolverError
from oleoduc.network.build import build_network
from oleoduc.network.devices import Station
from oleoduc.network.model import Network
from oleoduc.steady.solver import solve_network


@dataclass(frozen=True)
class Duty:
    """Its values are NaN where there is no steady state."""

    flow: float = np.nan
    head: float = np.nan
    npsh_available: float = np.nan


class System:
    """The station's own set-points are off, and its throttle is open. The other devices act as the case says."""

    def __init__(self, selection: Selection, name: str) -> None:
        self._network = network = build_network(selection)
        self._index = [station.name for station in network.stations].index(name)
        self.station = network.stations[self._index]
        self.notes, self.weight = network.notes, network.fill.liquid_at(self.station.place).weight
        for device in (self.station, *(valve for valve in network.valves if valve.name == f"{name}.throttle")):
            device.control = None

    def demands(self, flow: float) -> Duty:
        """The head across the station that drives `flow`. NaN if the network has no steady state at that flow."""
        network, station = self._copy(running=0, bypass=False)
        network.nodes[station.start].inflow -= flow
        network.nodes[station.end].inflow += flow
        try:
            return replace(self._solved(network, station), flow=flow)
        except (CaseError, SolverError):
            return Duty(flow)

    def meets(self, units: int, in_series: bool, speed: float) -> Duty:
        """Where the station, run so, meets the network. Raises SolverError if it does not."""
        setting = speed / self.station.pump.rated_speed
        return self._solved(*self._copy(running=units, in_series=in_series, setting=setting))

    def _copy(self, **changes: object) -> tuple[Network, Station]:
        """The solver moves the devices that hold set-points, so each solve has its own."""
        old = self._network
        network = replace(
            old,
            nodes=[replace(node) for node in old.nodes],
            stations=[replace(station) for station in old.stations],
            valves=[replace(valve) for valve in old.valves],
        )
        station = network.stations[self._index] = replace(self.station, **changes)  # type: ignore[arg-type]
        return network, station

    def _solved(self, network: Network, station: Station) -> Duty:
        state = solve_network(network)
        suction, discharge = state.pressure[[station.start, station.end]]
        available = network.fill.head_over_boiling(station.place, suction)
        return Duty(flow=state.device_flow[station], head=(discharge - suction) / self.weight, npsh_available=available)
