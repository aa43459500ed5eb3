"""The events of generated upsets: how fast each device moves, and in what order the liquid passes the stations."""

from collections import defaultdict
from contextlib import suppress
from typing import Any, NamedTuple

from oleoduc.case.load import Selection
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import at, say
from oleoduc.network.build import build_network
from oleoduc.network.devices import Station, Valve
from oleoduc.network.variation import Estimated
from oleoduc.physics.constants import RPM
from oleoduc.steady.newton import NO_FLOW
from oleoduc.steady.settling import settled_state
from oleoduc.studies.execution.runs import Assumption
from oleoduc.transient.grid import travel_times

DEFAULT_STROKE, _DEFAULT_START = 30.0, 10.0  # s
FIRST = 1.0  # s: the time of an upset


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
        # By node: where its liquid comes from, and the time of a wave or else the station between.
        self._inflows: dict[int, list[tuple[int, float, Station | None]]] = defaultdict(list)
        with suppress(SolverError):  # which each run will report
            self.network, state = network, state = settled_state(selection)
            for pipe, gradient in zip(network.pipes, state.gradients, strict=True):
                self._join(pipe.start, pipe.end, gradient.flow, float(travel_times(pipe)[-1]), None)
            for device in network.in_line:
                station = device if isinstance(device, Station) and device.running else None
                self._join(device.start, device.end, state.device_flow[device], 0, station)
        self.valves = {valve.name: valve for valve in network.valves if valve.name in self.case.valve_names()}
        self.running = {station.name: station for station in network.stations if station.running}

    def _join(self, start: int, end: int, flow: float, time: float, station: Station | None) -> None:
        if abs(flow) > NO_FLOW:
            self._inflows[end if flow > 0 else start].append((start if flow > 0 else end, time, station))

    def feeders(self, *nodes: int) -> dict[Station, float]:
        """The nearest running stations upstream, with the time that a wave takes from each."""
        found, seen, waiting = dict[Station, float](), set(nodes), [(node, 0.0) for node in nodes]
        while waiting:
            node, time = waiting.pop()
            for source, travel, station in self._inflows[node]:
                if station is not None:
                    found[station] = time
                elif source not in seen:
                    seen.add(source)
                    waiting.append((source, time + travel))
        return found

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
    keys = ", ".join(dict.fromkeys(key for each in made for key in each.estimated.key.split(", ")))
    return Assumption(Estimated("stroke", keys), made[-1].text) if made else None


def _timed(event: dict[str, Any], over: float, assumption: Assumption | None) -> Move:
    return Move(event, float(f"{over:.4g}"), assumption)
