"""The line-ups that a run's events and switches leave, one after the other."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from oleoduc.case.outages import RECYCLE
from oleoduc.case.schema.treatments import Heater
from oleoduc.network.attached import Leak, ShutIn
from oleoduc.network.devices import Actuated, Station
from oleoduc.network.in_line import JOINT
from oleoduc.network.model import Network
from oleoduc.physics.constants import BAR, Floats
from oleoduc.results.liquid import datum
from oleoduc.results.reading import rows_of, values
from oleoduc.steady.links import open_zones
from oleoduc.steady.newton import NO_FLOW
from oleoduc.steady.points import node_blocks
from oleoduc.transient.plan import Plan

LONGEST_SURGE = 900.0  # s: what is held longer is a way of running the line, and must keep to the lasting limits
_MOST_WAITS = 12  # besides those that are held for long
_CROSSINGS = 4  # of the network by a wave: a line-up that is held for less does not come to a steady flow


class Command(NamedTuple):
    time: float
    kind: str
    target: str
    to: float
    over: float


@dataclass
class LineUp:
    """The devices and the nodes as they stand from `start` to `end`."""

    plan: Plan
    first: Network  # that of the run
    commands: list[Command]  # all those so far, in order
    start: float
    end: float  # infinite for the last
    held: float  # the time from the end of its last move, or 0 if that is too short for a steady flow
    levels: Floats  # by block: the highest piezometric pressure that the run shows in it
    discharges: dict[str, float]  # by relief valve or leak that is open: its flow
    pinned: bool = field(default=False, init=False)  # only the run could give the pressure of some of the pipe
    unjudged: list[int] = field(default_factory=list, init=False)  # blocks whose steady pressure means nothing

    @property
    def is_lasting(self) -> bool:
        return self.held > LONGEST_SURGE

    def last(self, kind: str, target: str) -> float | None:
        return next((each.to for each in reversed(self.commands) if (each.kind, each.target) == (kind, target)), None)

    def set_devices(self, network: Network) -> None:
        """Of a network that was built from the run's case."""
        self._set_nodes(network)
        network.attached = [each for each in network.attached if not isinstance(each, ShutIn)]
        firsts = [*self.first.valves, *self.first.stations]
        for device, first in zip([*network.valves, *network.stations], firsts, strict=True):
            self._set_actuator(device, first)
        for station in network.stations:
            self._set_units(station)
        for each in network.treatments:
            kinds = [kind for _, kind, target, *_ in self.commands if target == each.name and kind in ("trip", "start")]
            if kinds[-1:] == ["trip"] and each.name not in self.plan.case.stations:
                off = {"power": 0.0} if isinstance(each.given, Heater) else {"reduction": 0.0, "dose": None}
                each.given = each.given.model_copy(update=off)

    def make_solvable(self, network: Network) -> None:
        """As `set_devices`, with what the steady solver cannot work out taken from the run."""
        self.set_devices(network)
        drawn = self._add_discharges(network)
        zones, blocks = open_zones(network), node_blocks(network)
        boiling = np.array(network.fill.boiling(network.node_places()))
        for pipe in network.pipes:
            boiling[pipe.start] = max(boiling[pipe.start], network.boiling_in(pipe).max())
        pumped = {zones[station.start] for station in network.stations if station.running}
        self.pinned, self.unjudged = False, []
        for zone in np.unique(zones):
            numbers = np.flatnonzero(zones == zone)
            nodes = [network.nodes[number] for number in numbers]
            if all(node.pressure is None for node in nodes):
                number = next((number for number in numbers if number in drawn), numbers[0])
                network.nodes[number].pressure, self.pinned = float(self.levels[blocks[number]]), True
                if abs(sum(node.inflow for node in nodes)) > NO_FLOW and number not in drawn:
                    self.unjudged += blocks[numbers].tolist()  # a flow with no way out never settles
            summit, held = boiling[numbers].max(), [node for node in nodes if node.pressure is not None]
            is_driven = zone in pumped or any(node.inflow for node in nodes if node.pressure is None)
            if not is_driven and all(node.pressure <= summit for node in held):
                # No full pipe stands so. For the solver's sake it is filled, with nothing tapped into it.
                self.unjudged += blocks[numbers].tolist()
                network.attached = [each for each in network.attached if zones[each.node] != zone]
                for node in held:
                    node.pressure = summit + BAR + abs(self.plan.case.limits.min_pressure or 0)

    def _set_nodes(self, network: Network) -> None:
        for (name, given), node in zip(self.plan.case.nodes.items(), network.nodes, strict=False):
            if (value := self.last("node", name)) is None:
                continue
            if given.head is not None:
                node.pressure = network.fill.at_head(node.place, value)
            elif given.pressure is not None and node.pressure is not None:
                node.pressure += value - given.pressure
            else:
                node.inflow = value if given.outflow is None else -value

    def _set_actuator(self, device: Actuated, first: Actuated) -> None:
        if isinstance(device, Station):
            speed = self.last("station", device.name)
            setting = None if speed is None else speed / device.rated_speed
        elif device.name.endswith(JOINT) and (parted := self.last("leak", device.name.removesuffix(JOINT))):
            setting = 1 - parted
        else:
            setting = self.last("valve", device.name)
        if setting is not None:  # an event takes it out of automatic
            device.setting, device.control = setting, None
        elif (control := device.control) and not self.plan.is_controlled(control.name):
            device.setting, device.control = first.setting, None
        elif control:
            points = list(control.set_points)
            for number, point in enumerate(points):
                if (value := self.last("set_point", f"{control.name}.{point.key}")) is not None:
                    was = getattr(self._given(control.name, point.key), point.key)
                    points[number] = replace(point, value=point.value + value - was)
            device.control = replace(control, set_points=points)

    def _given(self, name: str, key: str) -> object:
        station = self.plan.case.stations.get(name)
        return station if station and key in station.set_points else self.plan.case.valves[name]

    def _set_units(self, station: Station) -> None:
        at_first = set(station.running_numbers)
        running, names = set(at_first), station.unit_names
        for _, kind, target, *_ in self.commands:
            if kind in ("trip", "start") and (target == station.name or target in names):
                whole = set(range(station.installed)) if kind == "trip" else at_first
                units = {names.index(target)} if target in names else whole
                running = running - units if kind == "trip" else running | units
        if station.setting == 0:
            running, station.setting = set(), 1.0
        station.order, station.running = list(dict.fromkeys([*sorted(running), *station.order])), len(running)
        if station.name + RECYCLE in self.plan.scenario.out_of_service:
            station.recycle_time = None

    def _add_discharges(self, network: Network) -> set[int]:
        """Returns the nodes that lose liquid. A flow for which the steady solver has no law stays as the run has it."""
        drawn = set()
        for relief in (each for each in network.reliefs if each.name in self.discharges):
            drawn.add(relief.node)
            if self.last("relief", relief.name) or not relief.flows_in_steady_state:
                network.nodes[relief.node].inflow -= self.discharges[relief.name]
                if (outlet := network.outlet_of(relief)) is not None:
                    network.nodes[outlet].inflow += self.discharges[relief.name]
        for leak in (each for each in network.all(Leak) if self.last("leak", each.name)):
            drawn.add(leak.node)
            node = network.nodes[leak.node]
            if self.plan.case.leaks[leak.name].diameter is not None:
                node.inflow -= self.discharges.get(leak.name, 0)
            elif node.pressure is None:
                node.pressure = leak.back_pressure + network.fill.datum(leak.place)
        return drawn


def line_ups(plan: Plan, network: Network, result: xr.Dataset, crossing: float) -> list[LineUp]:
    """Those that are held long enough for a steady flow, or that start the line until it is stopped, and the last.

    There is none if the run has no event.
    """
    commands = _commands(plan, result)
    if not commands:
        return []
    done = np.maximum.accumulate([each.time + each.over for each in commands])
    waits = []
    for count, (earlier, later) in enumerate(pairwise(commands), start=1):
        if (held := float(later.time - done[count - 1])) > _CROSSINGS * crossing:
            waits.append((count, earlier.time, later.time, held))
        elif earlier.to and not later.to and later.time - earlier.time > crossing:
            waits.append((count, earlier.time, later.time, 0.0))
    longest = sorted(waits, key=lambda wait: wait[1] - wait[2])[:_MOST_WAITS]
    kept = [wait for wait in waits if wait in longest or wait[3] > LONGEST_SURGE]
    return [
        LineUp(
            plan, network, commands[:count], start, end, held, _levels(network, result, end), _discharges(result, end)
        )
        for count, start, end, held in [*kept, (len(commands), commands[-1].time, np.inf, np.inf)]
    ]


def fired_switches(result: xr.Dataset) -> list[tuple[str, float]]:
    events = rows_of(result, "event")
    return [(str(row["event_device"]), float(row["event_time"])) for row in events if row["event_kind"] == "switch"]


def _commands(plan: Plan, result: xr.Dataset) -> list[Command]:
    origins = [(0.0, plan.scheduled)]
    origins += [(time + plan.signal_delays[name], plan.switched[name]) for name, time in fired_switches(result)]
    commands = []
    for origin, actions in origins:
        for action in actions:
            before = None
            for move in action.moves:
                if move.to != before:  # a row of a table that only holds its value is a wait
                    commands.append(Command(origin + move.time, action.kind, action.target, move.to, move.over))
                before = move.to
    return sorted(commands, key=lambda command: command.time)


def _levels(network: Network, result: xr.Dataset, time: float) -> Floats:
    """Just before that time. A block that the run does not show then has its highest."""
    blocks, column = values(result, "block"), datum(result)
    settled = values(result, "settled_pressure")
    levels, highest = np.full((2, node_blocks(network).max() + 1), -np.inf)
    np.maximum.at(highest, blocks, values(result, "max_pressure") + column)
    if np.isinf(time) and np.isfinite(settled).all():
        np.maximum.at(levels, blocks, settled + column)
    else:
        frame, points = (
            max(int(np.searchsorted(values(result, "frame_time"), time)) - 1, 0),
            values(result, "frame_point"),
        )
        np.maximum.at(levels, blocks[points], values(result, "frame_pressure")[frame] + column[points])
    levels = np.where(np.isfinite(levels), levels, highest)
    for station in network.stations:  # the casing before a throttle is no point of the line
        own = node_blocks(network)[[station.start, station.end]]
        levels[own[1]] = levels[own[1]] if np.isfinite(levels[own[1]]) else levels[own[0]]
    return levels


def _discharges(result: xr.Dataset, time: float) -> dict[str, float]:
    """The mean over the last tenth of the run so far, as a relief valve may cycle."""
    times = values(result, "time")
    end = min(time, times[-1])
    last = max(int(np.searchsorted(times, end, "right")), 1)
    window = slice(min(int(np.searchsorted(times, 0.9 * end)), last - 1), last)
    flows = {
        name: float(flow)
        for kind in ("relief", "leak")
        for name, flow in zip(
            values(result, kind).tolist(), values(result, f"{kind}_flow")[:, window].mean(axis=1), strict=True
        )
    }
    return {name: flow for name, flow in flows.items() if flow > NO_FLOW}
