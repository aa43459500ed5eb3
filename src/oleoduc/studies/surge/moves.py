"""The events of generated upsets: how fast each device moves, and when each station starts."""

import math
from collections.abc import Collection
from contextlib import suppress
from typing import Any, NamedTuple

from oleoduc.case.load import Selection
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import at, say
from oleoduc.network.build import build_network
from oleoduc.network.devices import Station, Valve
from oleoduc.network.variation import Estimated
from oleoduc.physics.constants import RPM
from oleoduc.steady.settling import settled_state
from oleoduc.studies.execution.runs import Assumption
from oleoduc.studies.surge.flow_paths import FlowPaths

DEFAULT_STROKE, _DEFAULT_START = 30.0, 10.0  # s
FIRST = 1.0  # s: the time of an upset
AT_END = 1e-3  # of an actuator's range


class Move(NamedTuple):
    event: dict[str, Any]  # with no time
    over: float = 0.0
    assumption: Assumption | None = None

    def at(self, time: float) -> dict[str, Any]:
        return {"time": f"{time:.10g} s", **self.event, **({"over": f"{self.over:g} s"} if self.over else {})}


class Plant:
    """One regime, with each control valve and speed at its steady setting."""

    def __init__(self, selection: Selection) -> None:
        self.regime, self.case, self.network = selection.regime, selection.installation, build_network(selection)
        network = self.network
        if network.transient_faults:
            raise CaseError(at(selection.origin, network.transient_faults[0]))
        state = None
        with suppress(SolverError):  # which each run will report
            self.network, state = network, state = settled_state(selection)
        self.paths = FlowPaths(network, state)
        self.feeders = self.paths.feeders
        self.valves = {valve.name: valve for valve in network.valves if valve.name in self.case.valve_names()}
        self.running = {station.name: station for station in network.stations if station.running}

    def start_times(self, names: Collection[str], ready: float) -> dict[Station, int]:
        """Each of these stations starts once the wave from the start of those of them that feed it has arrived."""

        def due(station: Station, below: tuple[Station, ...]) -> float:
            feeders = self.feeders(station.start).items()
            awaited = [(feeder, travel) for feeder, travel in feeders if feeder.name in names and feeder not in below]
            arrivals = (due(each, (*below, each)) + self.run_up(each) + travel for each, travel in awaited)
            return max(arrivals, default=ready)

        return {station: math.ceil(due(station, (station,))) for name, station in self.running.items() if name in names}

    def stroke(self, valve: Valve, to: float, start: float | None = None) -> Move:
        """At its own speed, from its steady opening unless `start` gives another."""
        share = abs(to - (valve.setting if start is None else start))
        table, owner = (
            ("valves", valve.name) if valve.name in self.case.valves else ("stations", valve.name.rpartition(".")[0])
        )
        known = getattr(self.case, table)[owner].stroke_time
        text = say(
            "Valve {name} has no stroke_time, so a full stroke is taken to last {time:g} s.",
            name=valve.name,
            time=DEFAULT_STROKE,
        )
        assumption = Assumption(Estimated("stroke", f"{table}.{owner}.stroke_time"), text)
        return _timed({"valve": valve.name, "to": to}, (known or DEFAULT_STROKE) * share, None if known else assumption)

    def speed(self, station: Station, to: float) -> Move:
        known = self.case.stations[station.name].stroke_time
        text = say(
            "Station {name} has no stroke_time, so its speed is taken to cross its range in {time:g} s.",
            name=station.name,
            time=DEFAULT_STROKE,
        )
        assumption = Assumption(Estimated("stroke", f"stations.{station.name}.stroke_time"), text)
        event = {"station": station.name, "to": f"{to * station.rated_speed / RPM:.6g} rpm"}
        return _timed(event, (known or DEFAULT_STROKE) * abs(to - station.setting), None if known else assumption)

    def start(self, station: Station) -> Move:
        known = self.case.stations[station.name].start_time
        if known is None and all(unit.motor for unit in station.running_units):
            return Move({"start": station.name})
        text = say("A station with no start_time is taken to reach its speed in {time:g} s.", time=_DEFAULT_START)
        assumption = Assumption(Estimated("stroke", f"stations.{station.name}.start_time"), text)
        return Move({"start": station.name}, known or _DEFAULT_START, None if known else assumption)

    def run_up(self, station: Station) -> float:
        """The time that its start takes."""
        return self.start(station).over or max(unit.run_up_time(station.setting) for unit in station.running_units)

    def reopen(self, name: str, opening: float) -> Move:
        return self.stroke(self.valves[name], round(self.valves[name].setting, 4), opening)

    def resume(self, name: str) -> Move:
        return self.flow(name, self.case.nodes[name].inflow or self.case.nodes[name].outflow or 0)

    def restore(self, kind: str, name: str) -> Move:
        """Undoes what a switch has done. A relief valve cannot be let go again, so it is held shut."""
        if kind in ("relief", "leak"):
            return Move({kind: name, "to": 0.0})
        if kind == "node":
            node = self.case.nodes[name]
            to = f"{node.head:.10g} m" if node.pressure is None else f"{node.pressure:.10g} Pa"
            return Move({"node": name, "to": to}, node.stop_time or DEFAULT_STROKE)
        device, _, key = name.rpartition(".")
        value = getattr({**self.case.stations, **self.case.valves}[device], key)
        return Move({"set_point": name, "to": f"{value:.10g} {'m3/s' if key == 'flow' else 'Pa'}"})

    def flow(self, name: str, to: float) -> Move:
        known = self.case.nodes[name].stop_time
        text = say(
            "Node {name} has no stop_time, so its flow is taken to stop in {time:g} s.", name=name, time=DEFAULT_STROKE
        )
        assumption = Assumption(Estimated("stroke", f"nodes.{name}.stop_time"), text)
        return Move(
            {"node": name, "to": f"{to * 3600:.8g} m3/h"}, known or DEFAULT_STROKE, None if known else assumption
        )


def assumed(assumptions: list[Assumption | None]) -> Assumption | None:
    """One for a whole upset, which asks for every missing key. Earlier moves are upsets too, and have told theirs."""
    made = [each for each in assumptions if each is not None]
    if len(made) == 1:  # its key may be a message
        return made[0]
    keys = ", ".join(dict.fromkeys(key for each in made for key in each.estimated.key.split(", ")))
    return Assumption(Estimated("stroke", keys), made[-1].text) if made else None


def _timed(event: dict[str, Any], over: float, assumption: Assumption | None) -> Move:
    return Move(event, float(f"{over:.4g}"), assumption)
