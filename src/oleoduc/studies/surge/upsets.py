"""The credible upsets of a case, as scenarios that could have been written in it."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from oleoduc.case.load import Case, Selection
from oleoduc.case.outages import protection_names
from oleoduc.case.overrides import Raw
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, joined, say
from oleoduc.studies.execution.runs import Trial, tables_of
from oleoduc.studies.surge.moves import FIRST, Move, Plant, assumed
from oleoduc.transient.grid import crossing_time

_AT_END = 1e-3  # of an actuator's range
_LEAST_REST = 60.0  # s, for the pumps to run down before a start


class Upset(NamedTuple):
    words: tuple[str, ...]  # of its name
    moves: list[tuple[float, Move]]  # by their times
    covers: tuple[tuple[str, str], ...]  # see coverage.py


def credible_upsets(case: Case, regimes: Sequence[str] | None = None, outages: bool = False) -> dict[str, Trial]:
    """Of the case as written and of every regime, or of `regimes` alone. Restarts follow from how these end."""
    upsets: dict[str, Trial] = {}
    chosen: list[str | None] = [*regimes] if regimes else [None, *case.regimes]
    for regime in dict.fromkeys(chosen):
        plant = Plant(Selection(case, regime))
        for upset in (each for kind in (_trips, _closures, _stops, _failures, _starts) for each in kind(plant)):
            failing = {device for device, way in upset.covers if way == "opens"}
            for device in (None, *(protection_names(plant.case) if outages else ())):
                if device not in failing:
                    name = file_name(upsets, regime, *upset.words, *(() if device is None else ("without", device)))
                    upsets[name] = trial_of(case, name, upset, regime, without=device)
    if not upsets:
        cause = say("has no running pump, open valve or imposed flow to upset; add one")
        raise CaseError(at(Selection(case).origin, cause))
    return upsets


def trial_of(case: Case, name: str, upset: Upset, regime: str | None, without: str | None = None) -> Trial:
    settings: dict[str, Any] = {} if regime is None else {"regime": regime}
    settings["events"] = [move.at(time) for time, move in upset.moves]
    settings |= {} if without is None else {"out_of_service": [without]}
    assumption = assumed([move.assumption for _, move in upset.moves])
    trial = Trial.of(case, tables_of(case) | {"scenarios": {name: settings}}, name, assumption)
    trial = disobeying(trial, [move.event for time, move in upset.moves if time == FIRST])
    return replace(trial, covers=upset.covers if without is None else ((without, "lost"),))


def disobeying(trial: Trial, failures: list[Raw]) -> Trial:
    """What has failed obeys no switch, which could else slow a closure, or start a pump that has lost its power."""

    def overrides(event: Raw) -> str | None:
        for failure in failures:
            if (unit := event.get("start")) and failure.get("trip") in (unit, unit.rpartition("/")[0]):
                return unit
            for kind in ("valve", "relief", "station", "node"):
                if kind in failure and event.get(kind) == failure[kind]:
                    return failure[kind]
        return None

    switches, warnings = dict(trial.tables.get("switches", {})), list(trial.file_warnings)
    for name, switch in switches.items():
        if switch.get("enabled", True) and (failed := list(filter(None, map(overrides, switch["events"])))):
            switches[name] = switch | {"events": [event for event in switch["events"] if not overrides(event)]}
            warnings.append(
                say(
                    "What has failed obeys no switch, so this upset leaves out what {switch} does to {devices}.",
                    switch=name,
                    devices=joined(dict.fromkeys(failed)),
                )
            )
    if len(warnings) == len(trial.file_warnings):
        return trial
    return replace(trial, tables=trial.tables | {"switches": switches}, file_warnings=tuple(warnings))


def not_tried(case: Case, regimes: Sequence[str] | None, outages: bool) -> list[Message]:
    """The kinds of upset that a screening leaves out."""
    installation = Selection(case).installation
    valved = {valve.line for valve in installation.valves.values()}
    pumped = {(station.line, station.at) for station in installation.stations.values()}
    ends = [
        node
        for name, line in installation.lines.items()
        for node, chainage in zip((line.start_node, line.end_node), line.extent, strict=True)
        if name not in valved and (name, chainage) not in pumped
        if installation.nodes[node].pressure is not None or installation.nodes[node].head is not None
    ]
    left_out = [regime for regime in case.regimes if regimes and regime not in regimes]
    unvalved, protection = joined(list(dict.fromkeys(ends))[:5]), protection_names(installation)
    kinds = {
        say("shutting off {nodes}, where the case has no valve", nodes=unvalved): ends,
        say("regimes {names}", names=joined(left_out)): left_out,
        say("the loss of a protection device or a controller (--outages)"): not outages and protection,
        say("a shut valve that opens, or a valve that moves faster than its stroke"): installation.valves,
        say("a restart after a device has stuck open or a speed has run away"): installation.switches,
        say("the start of a standby unit"): any(
            station.units_installed > station.units_running
            for regime in (None, *case.regimes)
            for station in Selection(case, regime).installation.stations.values()
        ),
        say("a check valve that sticks open"): installation.check_valves
        or any(station.check_valve for station in installation.stations.values()),
        say("a switch that fires by mistake"): installation.switches,
        say("the batches at other places in the line"): installation.programme
        or any(line.batches for line in installation.lines.values()),
        say("leaks and ruptures"): True,
        say("two upsets in turn"): True,
    }
    return [kind for kind, applies in kinds.items() if applies]


def _one(words: tuple[str, ...], move: Move, *covers: tuple[str, str]) -> Upset:
    return Upset(words, [(FIRST, move)], covers)


def _power_failure(plant: Plant) -> list[tuple[float, Move]]:
    return [(FIRST, Move({"trip": name})) for name in plant.running]


def _trips(plant: Plant) -> Iterator[Upset]:
    for name, station in plant.running.items():
        # A lone unit's trip is its station's.
        for unit in (number + 1 for number in station.running_numbers if station.running > 1):
            yield _one(("trip", name, str(unit)), Move({"trip": f"{name}/{unit}"}), (name, "trips"))
        yield _one(("trip", name), Move({"trip": name}), (name, "trips"))
    if plant.running:
        yield Upset(("power", "failure"), _power_failure(plant), tuple((name, "trips") for name in plant.running))


def _closures(plant: Plant) -> Iterator[Upset]:
    """A controller that runs away drives its valve to one end at full speed, as a failed actuator does."""
    for name, valve in plant.valves.items():
        runaway = [(valve.control.name, "runs_away")] if valve.control else []
        if valve.setting > 0:
            yield _one(("close", name), plant.stroke(valve, 0.0), (name, "shuts"), *runaway)
        # One that stands part-open is a control valve too, though the case gives it no set-point.
        if (valve.control or valve.setting > 0) and valve.setting < 1 - _AT_END:
            yield _one(("open", name), plant.stroke(valve, 1.0), (name, "opens"), *runaway)


def _stops(plant: Plant) -> Iterator[Upset]:
    for name, node in plant.case.nodes.items():
        if node.inflow or node.outflow:
            yield _one(("stop", name), plant.flow(name, 0), (name, "shuts"))


def _failures(plant: Plant) -> Iterator[Upset]:
    for name, station in plant.running.items():
        if control := station.control:
            for way, end in (("up", control.highest), ("down", control.lowest)):
                if abs(end - station.setting) > _AT_END:
                    yield _one(("runaway", name, way), plant.speed(station, end), (name, "runs_away"))
    for name, relief in plant.case.reliefs.items():
        yield _one(("open", name), Move({"relief": name, "to": 1.0}, relief.opening_time), (name, "opens"))


def _starts(plant: Plant) -> Iterator[Upset]:
    """The line is stopped with one valve shut. After one swing of it, the stations that feed that valve start."""
    for name, valve in plant.valves.items():
        feeders = plant.feeders(valve.start, valve.end) if name in plant.case.valves else {}
        if feeders and valve.setting > 0:
            closure = plant.stroke(valve, 0.0)
            rest = math.ceil(FIRST + closure.over + max(4 * crossing_time(plant.network), _LEAST_REST))
            yield Upset(
                ("start", "against", name),
                [*_power_failure(plant), (FIRST, closure), *((rest, plant.start(station)) for station in feeders)],
                tuple((station.name, "starts") for station in feeders),
            )


def file_name(taken: dict[str, Any], *words: str | None) -> str:
    """Safe as a file name on any system, whatever the devices are called."""
    stem = "-".join(re.sub(r"\W+", "_", word).encode()[:32].decode(errors="ignore") for word in words if word)
    folded = {name.casefold() for name in taken}
    return next(name for n in range(1, len(taken) + 2) if (name := stem + f"-{n}" * (n > 1)).casefold() not in folded)
