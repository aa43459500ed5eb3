"""Every single failure and operator's action that a case allows, and which of them a screening has tried."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from oleoduc.case.actions import resolve
from oleoduc.case.load import Case, Selection
from oleoduc.case.outages import CONTROL, RECYCLE, protection_names
from oleoduc.case.schema.installation import KINDS
from oleoduc.checks.summary import Summary
from oleoduc.checks.verdict import overall
from oleoduc.errors import CaseError
from oleoduc.messages import Message, joined, say, say_as
from oleoduc.results.variables import names
from oleoduc.studies.execution.runs import Trial
from oleoduc.studies.surge.moves import AT_END, Plant
from oleoduc.studies.surge.terminals import deliveries

Failure = tuple[str, str]  # a device, node or line, and a key of WAYS


class Way(NamedTuple):
    heading: Message  # in the coverage table
    untried: Message  # before the names of the devices for which it was not tried


WAYS = {
    "trips": Way(say_as("way to fail", "Trips"), say("a trip")),
    "shuts": Way(say_as("way to fail", "Shuts or stops"), say("a closure or a stop of flow")),
    "shut_off": Way(say_as("way to fail", "Is shut off"), say("shutting off the node itself")),
    "slams": Way(say_as("way to fail", "Slams"), say("a valve that slams, or moves faster than its stroke")),
    "opens": Way(say_as("way to fail", "Opens, or sticks open"), say("a device that opens, or sticks open")),
    "runs_away": Way(say_as("way to fail", "Its controller runs away"), say("a controller that runs away")),
    "changes": Way(
        say_as("way to fail", "Is set to another value"),
        say("another opening, speed, set-point, flow, pressure or temperature"),
    ),
    "starts": Way(say_as("way to fail", "Starts against a shut valve"), say("a start against a shut valve")),
    "start_against": Way(say_as("way to fail", "Is shut at a start"), say("a start while the delivery is shut off")),
    "starts_alone": Way(
        say_as("way to fail", "Starts alone"), say("the start of a standby unit, or of a station out of its turn")
    ),
    "restarts": Way(say_as("way to fail", "Restarts"), say("a restart")),
    "lost": Way(say_as("way to fail", "Is out of service"), say("an upset with protection out of service (--outages)")),
    "fires": Way(say_as("way to fail", "Fires by mistake"), say("a switch that fires by mistake")),
    "breaks": Way(say_as("way to fail", "Leaks or breaks"), say("leaks and ruptures")),
    "fails": Way(say_as("way to fail", "Fails"), say("a failure")),
}


def _of_station(plant: Plant, name: str) -> Iterator[Failure]:
    station = plant.case.stations[name]
    standby = sorted(set(range(station.units_installed)) - set(station.running_numbers))
    yield from ((f"{name}/{number + 1}", "starts_alone") for number in standby)
    if station.units_running:
        yield from ((name, way) for way in ("trips", "changes", "starts", "restarts"))
        yield from [(name, "runs_away")] * bool(station.set_points)
        yield from [(name, "starts_alone")] * bool(plant.feeders(plant.running[name].start))
        yield from [(name + RECYCLE, "opens")] * station.recycle
    if station.check_valve:
        yield from _of_check_valve(plant, f"{name}.check_valve")
    if station.throttle_kv:
        yield from _of_valve(plant, f"{name}.throttle")


def _of_valve(plant: Plant, name: str) -> Iterator[Failure]:
    valve = plant.valves[name]
    ways = {"shuts": valve.setting > 0, "opens": valve.setting < 1 - AT_END, "slams": True, "changes": True}
    yield from ((name, way) for way, applies in ways.items() if applies)
    yield from [(name, "runs_away")] * (name in plant.case.valves and valve.control is not None)


def _of_check_valve(_: Plant, name: str) -> Iterator[Failure]:
    yield from ((name, "opens"), (name, "slams"))


def _of_node(plant: Plant, name: str) -> Iterator[Failure]:
    node = plant.case.nodes[name]
    held = (node.pressure, node.head) != (None, None)
    ways = {
        "shuts": node.inflow or node.outflow,
        "starts": (node.inflow or 0) > (node.outflow or 0),
        "shut_off": held,
        "start_against": node.outflow or any(inlet.valve is None for inlet in deliveries(plant).get(name, ())),
        "changes": held or (node.inflow, node.outflow) != (None, None),
    }
    yield from ((name, way) for way, applies in ways.items() if applies)


def _always(*ways: str) -> Callable[[Plant, str], Iterator[Failure]]:
    return lambda _, name: ((name, way) for way in ways)


# By table. Protection can also be out of service. A kind that has no row here is still listed, as one that "fails".
FAILURES: dict[str, Callable[[Plant, str], Iterator[Failure]]] = {
    "stations": _of_station,
    "valves": _of_valve,
    "check_valves": _of_check_valve,
    "reliefs": _always("opens"),
    "vessels": _always("breaks"),
    "surge_tanks": _always("breaks"),
    "air_valves": _always("opens"),
    "leaks": _always("opens"),
    "heaters": _always("trips", "changes"),
    "drag_reducers": _always("trips", "changes"),
    "switches": _always("fires"),
    "shut_in": _always(),
    "legs": _always(),
    "probes": _always(),  # a false reading is the failure of the switch that takes it
    "nodes": _of_node,
    "lines": _always("breaks"),
}


def possible(plant: Plant) -> Iterator[Failure]:
    """Where two tables share a name, only the first is credited with a trip or an opening. The other gets its key."""
    seen: set[Failure] = set()
    for table in dict.fromkeys(["stations", "reliefs", *KINDS, "nodes", "lines"]):
        for name, entry in getattr(plant.case, table).items():
            own = FAILURES.get(table, _always("fails"))(plant, name) if getattr(entry, "enabled", True) else ()
            for device, way in own:
                hidden = way == "trips" and table != "stations" and device in plant.case.stations
                yield f"{table}.{device}" if hidden or (way == "opens" and (device, way) in seen) else device, way
                seen.add((device, way))
    yield from ((name, "lost") for name in protection_names(plant.case))


def covered_by(trial: Trial, plant: Plant) -> tuple[Failure, ...]:
    """What one of the case's own scenarios tries, of the failures that are not generated.

    It must be that failure alone, whole, and no slower than the device.
    """
    case = trial.installation
    events = case.scenarios[trial.scenario].events
    if len(events) != 1 or events[0].table is not None:
        return ()
    action = resolve(events[0], case)
    name, move = action.target, action.moves[-1]
    if action.kind == "start" and (station := case.stations.get(name.rpartition("/")[0])):
        return ((name, "starts_alone"),) * (move.over <= (station.start_time or np.inf))
    if action.kind == "valve" and move.to == 1 and plant.valves[name].setting == 0:
        return ((name, "opens"),) * (move.over <= plant.stroke(plant.valves[name], 1.0).over)
    return ((name, "opens"),) * (action.kind == "leak" and move.to == 1 and not move.over)


class Coverage:
    """Over every regime, whether it was screened or not."""

    def __init__(self, case: Case, upsets: dict[str, Trial], summaries: dict[str, Summary]) -> None:
        self._runs: dict[str | None, dict[Failure, list[str]]] = {}  # the verdicts of each failure, by regime
        self._screened = {trial.settings.get("regime") for trial in upsets.values()}
        self._has_batches = False
        for regime in (None, *case.regimes):
            try:
                plant = Plant(Selection(case, regime))
            except CaseError:  # a regime that was left out may lack what a transient needs
                self._runs[regime] = {failure: [] for failure in self._runs.get(None, ())}
                continue
            self._has_batches |= bool(plant.case.programme or any(line.batches for line in plant.case.lines.values()))
            runs = self._runs[regime] = {_shown(*failure): list[str]() for failure in possible(plant)}
            for name, trial in upsets.items():
                if trial.settings.get("regime") == regime:
                    for failure in {_shown(*failure) for failure in trial.covers} & runs.keys():
                        runs[failure].append(summaries[name]["verdict"])
            for node, (inlet, *others) in deliveries(plant).items():
                if inlet.valve is not None and not inlet.piping and not others:
                    runs[node, "shut_off"] = runs[inlet.valve.name, "shuts"]
        self._untried = [
            (regime, *failure) for regime, runs in self._runs.items() for failure in runs if not runs[failure]
        ]

    def variables(self) -> dict[str, tuple[str, Any]]:
        verdicts: dict[Failure, list[str]] = defaultdict(list)
        for runs in self._runs.values():
            for failure, found in runs.items():
                verdicts[failure] += found
        cells = {
            "coverage_device": names([device for device, _ in verdicts]),
            "coverage_failure": names([way for _, way in verdicts]),
            "coverage_runs": np.array([len(found) for found in verdicts.values()], np.int32),
            "coverage_verdict": names([overall(found) if found else "" for found in verdicts.values()]),
        }
        untried = {
            f"untried_{name}": ("untried", names([row[column] or "" for row in self._untried]))
            for column, name in enumerate(("regime", "device", "failure"))
        }
        return {name: ("coverage", values) for name, values in cells.items()} | untried

    def not_tried(self) -> list[Message]:
        """The rows of `untried` in words, and then what is no single failure."""
        left_out = [regime_named(regime) for regime in self._runs if regime not in self._screened]
        texts = [say("any upset in {regimes}", regimes=joined(left_out))] if left_out else []
        regimes: dict[str, dict[str, list[str | None]]] = {way: defaultdict(list) for way in WAYS}
        for regime, device, way in self._untried:
            if regime in self._screened:
                regimes[way][device].append(regime)
        for way, devices in regimes.items():
            if named := [self._named((device, way), where) for device, where in devices.items()]:
                texts.append(say("{failure}, for {devices}", failure=WAYS[way].untried, devices=joined(named)))
        texts += [say("the batches at other places in the line")] * self._has_batches
        return [
            *texts,
            say("any restart but those after the emptiest and the fullest of each kind of shutdown"),
            TWO_IN_TURN,
        ]

    def _named(self, failure: Failure, regimes: list[str | None]) -> Message | str:
        """With its regimes, if it was tried in others."""
        if not any(runs.get(failure) for runs in self._runs.values()):
            return failure[0]
        return say("{device} (in {regimes})", device=failure[0], regimes=joined(map(regime_named, regimes)))


TWO_IN_TURN = say("two upsets in turn")


def _shown(device: str, way: str) -> Failure:
    """A controller shares the row of its station or valve."""
    return device.removesuffix(CONTROL), way


def regime_named(name: str | None) -> Message:
    return say("the case as written") if name is None else say('regime "{name}"', name=name)
