"""The laws of everything that joins two nodes, as arrays: pipes, then valves and check valves, then stations."""

import numpy as np

from oleoduc.messages import Message
from oleoduc.network.attached import Relief
from oleoduc.network.devices import Actuated, CheckValve, InLine, Station, Valve
from oleoduc.network.model import Network, connected_groups
from oleoduc.physics.constants import BAR, Floats, Indices
from oleoduc.physics.friction import Friction
from oleoduc.physics.valve import LEAST_SHARE, nitrogen_lift, relief_lift
from oleoduc.steady.stations import rated_flow, station_head


class Links:
    def __init__(self, network: Network) -> None:
        self.network = network
        pipes, stations = network.pipes, network.stations
        self.devices: dict[int, InLine] = dict(enumerate(network.in_line, start=len(pipes)))
        ends = [(link.start, link.end) for group in (pipes, network.in_line) for link in group]
        self.start, self.end = np.array(ends).T
        self.pipes = slice(0, len(pipes))
        self.stations = slice(len(ends) - len(stations), len(ends))
        self.valves = slice(len(pipes), self.stations.start)

        self._friction = Friction.joined([pipe.friction for pipe in pipes])
        self._lengths = np.concatenate([np.diff(pipe.bounds) for pipe in pipes])
        counts = [len(pipe.maop) for pipe in pipes]
        self._owner = np.repeat(np.arange(len(pipes)), counts)
        self._lean = np.array([pipe.lean * (pipe.bounds[-1] - pipe.bounds[0]) for pipe in pipes])
        self._last_in_pipes = b"", np.empty(0)
        self.choking = {
            link: valve.choke for link, valve in self.devices.items() if isinstance(valve, Valve) and valve.choke
        }
        self.refresh()
        # The scale of each link's flow: 1 m/s in a pipe, a valve's flow under 1 bar, a station's rated flow.
        self.typical_flow = np.r_[
            self._friction.area[np.cumsum(counts) - 1],
            np.minimum(self._capacity * np.sqrt(BAR), 100),
            [rated_flow(station) for station in stations],
        ]

    def refresh(self) -> None:
        """Take up the valves' settings."""
        network = self.network
        capacity = [_capacity(valve, valve.setting) or 1.0 for valve in network.valves]
        self._capacity = np.array(capacity + [valve.capacity for valve in network.check_valves])

    def shuts(self, link: int, setting: float | None = None) -> bool:
        """Whether a device passes nothing, whatever the pressures."""
        device = self.devices[link]
        if isinstance(device, Valve):
            return _capacity(device, device.setting if setting is None else setting) == 0
        return isinstance(device, Station) and not (device.running or device.bypass)

    def one_way(self) -> list[int]:
        """Check valves, and the stopped stations that are only their bypass."""
        return [
            link
            for link, device in self.devices.items()
            if isinstance(device, CheckValve) or (isinstance(device, Station) and device.bypass and not device.running)
        ]

    def label(self, link: int) -> Message:
        if link < self.pipes.stop:
            return self.network.pipes[link].label
        return self.devices[link].label

    def drop(self, flow: Floats) -> Floats:
        """The fall in piezometric pressure from start to end."""
        in_valves = flow[self.valves]
        stations = zip(self.network.stations, flow[self.stations], strict=True)
        drops = [drop_at(self.network, station, station.setting, through) for station, through in stations]
        across_valves = in_valves * abs(in_valves) / self._capacity**2
        return np.concatenate((self._pipe_drop(flow[self.pipes]), across_valves, drops))

    def _pipe_drop(self, flow: Floats) -> Floats:
        """Most calls repeat the flows of the one before, and a pipe may have thousands of pieces."""
        if flow.tobytes() != self._last_in_pipes[0]:
            resistance = np.bincount(self._owner, self._lengths * self._friction.resistance(flow[self._owner]))
            self._last_in_pipes = flow.tobytes(), resistance * flow + self._lean
        return self._last_in_pipes[1]


def open_zones(network: Network) -> Indices:
    """A number for each node, shared by those that no shut valve or stopped station separates."""
    links = Links(network)
    is_open = [link not in links.devices or not links.shuts(link) for link in range(len(links.start))]
    return connected_groups(len(network.nodes), np.c_[links.start, links.end][is_open])


def drop_at(network: Network, device: Actuated, setting: float, flow: float) -> float:
    """One device's law, at any setting."""
    if isinstance(device, Station):
        return -network.fill.liquid_at(device.place).weight * station_head(device, setting, flow)
    assert isinstance(device, Valve)
    return flow * abs(flow) / max(_capacity(device, setting), 1e-30) ** 2


def useful_fall(device: InLine, start: float, end: float) -> float:
    """The part of the fall in pressure across a device that drives its flow."""
    if not isinstance(device, Valve) or device.choke is None:
        return start - end
    most = device.choke.most_fall(max(start, end))
    return min(max(start - end, -most), most)


def _capacity(valve: Valve, opening: float) -> float:
    share = float(valve.characteristic(opening))
    return valve.capacity * share if share >= LEAST_SHARE else 0.0


def relief_flows(network: Network, pressure: Floats) -> Floats:
    return np.array([relief_flow(network, relief, pressure) for relief in network.reliefs], float)


def relief_flow(network: Network, relief: Relief, pressure: Floats) -> float:
    gauge = pressure[relief.node] - network.fill.datum(relief.place)
    if relief.kind == "nitrogen":
        lift = nitrogen_lift(gauge, relief.set_pressure, relief.plenum, relief.polytropic, relief.atmosphere)
    else:
        lift = relief_lift(gauge, relief.set_pressure, relief.full_lift_pressure) * relief.flows_in_steady_state
    most = np.inf if relief.choke is None else relief.choke.most_fall(pressure[relief.node])
    return float(relief.capacity * lift * np.sqrt(np.clip(gauge - back_pressure(network, relief, pressure), 0, most)))


def back_pressure(network: Network, relief: Relief, pressure: Floats) -> float:
    """Gauge, at the valve's own level."""
    outlet = network.outlet_of(relief)
    return relief.back_pressure if outlet is None else float(pressure[outlet] - network.fill.datum(relief.place))
