"""A network as one of its stations sees it. Every answer is a steady solve of the whole network."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from oleoduc.case.load import Selection
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message
from oleoduc.network.build import build_network
from oleoduc.network.cells import Carried
from oleoduc.network.devices import Station
from oleoduc.network.model import Network
from oleoduc.steady.settling import settled, settled_state
from oleoduc.steady.solver import SteadyState, solve_network
from oleoduc.studies.operation.liquids import WARM_ENOUGH, note_liquid, too_cold


@dataclass(frozen=True)
class Duty:
    """Its values are NaN where there is no steady state."""

    flow: float = np.nan
    head: float = np.nan
    npsh_available: float = np.nan
    too_cold: Message = WARM_ENOUGH


class System:
    """The station's own set-points are off, and its throttle is open. The other devices act as the case says."""

    def __init__(self, selection: Selection, name: str) -> None:
        self._selection, network = selection, build_network(selection)
        self.notes = network.notes
        if network.fill.is_guessed:
            with suppress(SolverError):  # which is then told of the case's own line-up
                solved = settled_state(selection)[0]
                self.notes, network = solved.notes, build_network(selection, carried=solved.fill.carried)
        note_liquid(selection.installation, network, self.notes)
        self._network, self._index = network, [station.name for station in network.stations].index(name)
        self.station = network.stations[self._index]
        pumped = network.fill.liquid_at(self.station.place)
        self.weight = pumped.weight * pumped.swell  # of a cubic metre as flows are counted

    def demands(self, flow: float) -> Duty:
        """The head across the station that drives `flow`. NaN if the network has no steady state at that flow."""

        def solve(network: Network, is_trial: bool) -> tuple[Network, SteadyState]:
            forced, station = self._copy(network, running=0, bypass=False)
            forced.nodes[station.start].inflow -= flow
            forced.nodes[station.end].inflow += flow
            state = solve_network(forced, is_trial=is_trial)
            # Heat and drag reducer must see a flow through the pumps, and not one that leaves and enters.
            pumping, pumps = self._copy(network, running=max(self.station.running, 1))
            through = {new: state.device_flow[old] for new, old in zip(pumping.in_line, forced.in_line, strict=True)}
            return pumping, replace(state, device_flow=through | {pumps: flow})

        try:
            return self._duty(solve)
        except (CaseError, SolverError):
            return Duty(flow)

    def meets(self, units: int, in_series: bool, speed: float) -> Duty:
        """Where the station, run so, meets the network. Raises SolverError if it does not."""
        run = {"running": units, "in_series": in_series, "setting": speed / self.station.pump.rated_speed}

        def solve(network: Network, is_trial: bool) -> tuple[Network, SteadyState]:
            alike = network.stations[self._index].units[:1] * units
            network, _ = self._copy(network, units=alike, order=list(range(units)), recycle_time=None, **run)
            return network, solve_network(network, is_trial=is_trial)

        return self._duty(solve)

    def _copy(self, old: Network, **changes: object) -> tuple[Network, Station]:
        """The solver moves the devices that hold set-points, so each solve has its own."""
        throttle = f"{self.station.name}.throttle"
        network = replace(
            old,
            nodes=[replace(node) for node in old.nodes],
            stations=[replace(station) for station in old.stations],
            valves=[replace(v, control=None, setting=1.0) if v.name == throttle else replace(v) for v in old.valves],
        )
        station = replace(old.stations[self._index], control=None, **changes)  # type: ignore[arg-type]
        network.stations[self._index] = station
        return network, station

    def _duty(self, solve: Callable[[Network, bool], tuple[Network, SteadyState]]) -> Duty:
        network = self._network

        def built(carried: Carried) -> Network:
            return build_network(self._selection, carried=carried)

        if self._selection.installation.has_heat_balance or self._selection.installation.drag_reducers:
            network = built(settled(lambda carried: solve(built(carried), True), network.fill.first_guess()))
        network, state = solve(network, False)
        station = network.stations[self._index]
        suction, discharge = state.pressure[[station.start, station.end]]
        available = network.fill.head_over_boiling(station.place, suction)
        head = (discharge - suction) / network.fill.liquid_at(station.place).weight
        return Duty(state.device_flow[station], head, available, too_cold(self._selection, network))
