"""The credible upsets of a case, as scenarios that could have been written in it."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from oleoduc.case.files.toml_text import dumps
from oleoduc.case.load import Case, Selection
from oleoduc.case.outages import protection_names
from oleoduc.case.overrides import Raw, merged
from oleoduc.errors import CaseError
from oleoduc.messages import at, joined, say
from oleoduc.network.devices import Valve
from oleoduc.network.variation import Estimated
from oleoduc.studies.execution.runs import Assumption, Trial, tables_of
from oleoduc.studies.surge.coverage import covered_by
from oleoduc.studies.surge.moves import AT_END, DEFAULT_STROKE, FIRST, Move, Plant, assumed
from oleoduc.studies.surge.terminals import deliveries
from oleoduc.transient.grid import crossing_time

_LEAST_REST = 60.0  # s, for the pumps to run down before a start
_MOST_NAMED = 3  # valves in the name of an upset, which is that of a file
_STUDY = "screen"  # the name of the study's own file
_TERMINAL_VALVE = {"loss_coefficient": 0.1, "characteristic": "ball", "fl": 0.55}


class Upset(NamedTuple):
    words: tuple[str, ...]  # of its name
    moves: list[tuple[float, Move]]  # by their times
    covers: tuple[tuple[str, str], ...]  # see coverage.py
    valves: Raw | None = None  # those that it needs and the case lacks


def _chosen_regimes(case: Case, regimes: Sequence[str] | None) -> list[str | None]:
    """By default, the case as written and every regime."""
    return [*dict.fromkeys(regimes)] if regimes else [None, *case.regimes]


def credible_upsets(case: Case, regimes: Sequence[str] | None = None, outages: bool = False) -> dict[str, Trial]:
    """The generated upsets of these regimes, and then the case's own scenarios. Restarts follow from how they end."""
    upsets: dict[str, Trial] = {}
    own: dict[str, Trial] = {}
    idle: list[str | None] = []
    written = {name: Trial.of(case, tables_of(case), name) for name in case.scenarios}
    for regime in _chosen_regimes(case, regimes):
        plant = Plant(Selection(case, regime))
        for name, trial in written.items():
            if trial.settings.get("regime") == regime:
                own[name] = replace(trial, covers=covered_by(trial, plant))
        for upset in (each for kind in _KINDS for each in kind(plant)):
            failing = {device for device, way in upset.covers if way in ("opens", "trips")}
            for device in (None, *(protection_names(plant.case) if outages else ())):
                if device not in failing:
                    words = regime, *upset.words, *(() if device is None else ("without", device))
                    trial = trial_of(case, file_name(upsets, *words), upset, regime, without=device)
                    if trial.scenario in own and _is_copy(own[trial.scenario], trial):
                        del own[trial.scenario]
                    elif trial.scenario != (name := file_name(upsets | written, *words)):
                        # What the case accepts of its own scenario is not accepted of this one.
                        trial = trial_of(case, name, upset, regime, without=device)
                    upsets[trial.scenario] = trial
        if not any(trial.settings.get("regime") == regime for trial in (*upsets.values(), *own.values())):
            idle.append(regime)
    if not upsets and not own:
        cause = say("has no running pump, open valve or imposed flow to upset; add one")
        raise CaseError(at(Selection(case).origin, cause))
    for regime in idle:  # nothing can upset it, but its own pressures must be judged
        name = file_name(upsets | written, regime, "no", "event")
        upsets[name] = trial_of(case, name, Upset((), [], ()), regime)
    for name, trial in own.items():
        if name.casefold() == _STUDY:
            name = file_name(upsets | written, name)
            trial = replace(trial, scenario=name, tables=trial.tables | {"scenarios": {name: trial.settings}})
        upsets[name] = trial
    return upsets


def _is_copy(written: Trial, generated: Trial) -> bool:
    """A scenario that was copied from an earlier screening need not be run twice."""
    rest = [trial.tables | {"scenarios": None} for trial in (written, generated)]
    return rest[0] == rest[1] and written.settings == generated.settings


def trial_of(case: Case, name: str, upset: Upset, regime: str | None, without: str | None = None) -> Trial:
    settings: dict[str, Any] = {} if regime is None else {"regime": regime}
    settings["events"] = [move.at(time) for time, move in upset.moves]
    settings |= {} if without is None else {"out_of_service": [without]}
    assumption = assumed([move.assumption for _, move in upset.moves])
    tables = merged(tables_of(case), {"valves": upset.valves}) if upset.valves else tables_of(case)
    trial = Trial.of(case, tables | {"scenarios": {name: settings}}, name, assumption)
    resumed = [move.event["node"] for time, move in upset.moves if time > FIRST and "node" in move.event]
    failures = [move.event for time, move in upset.moves if time == FIRST and move.event.get("node") not in resumed]
    trial = disobeying(trial, failures)
    return replace(trial, covers=upset.covers if without is None else ((without, "lost"),))


def as_toml(case: Case, trial: Trial, settings: Raw) -> str:
    """To copy into the case. A valve that the upset had to assume stands in a regime of its own."""
    regime = settings.get("regime")
    known = Selection(case, regime).installation.valves
    if not (added := {name: valve for name, valve in trial.tables.get("valves", {}).items() if name not in known}):
        return dumps({"scenarios": {trial.scenario: settings}})
    own = file_name(dict.fromkeys(case.regimes), *trial.scenario.split("-"))
    changes = merged(tables_of(case).get("regimes", {}).get(regime, {}), {"valves": added})
    return dumps({"regimes": {own: changes}, "scenarios": {trial.scenario: settings | {"regime": own}}})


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
    for name in (*plant.case.heaters, *plant.case.drag_reducers):
        if name not in plant.case.stations:  # or else an event of that name trips the station
            yield _one(("trip", name), Move({"trip": name}), (name, "trips"))


def _closures(plant: Plant) -> Iterator[Upset]:
    """A controller that runs away drives its valve to one end at full speed, as a failed actuator does."""
    for name, valve in plant.valves.items():
        runaway = [(valve.control.name, "runs_away")] if valve.control else []
        if valve.setting > 0:
            yield _one(("close", name), plant.stroke(valve, 0.0), (name, "shuts"), *runaway)
        # One that stands part-open is a control valve too, though the case gives it no set-point.
        if (valve.control or valve.setting > 0) and valve.setting < 1 - AT_END:
            yield _one(("open", name), plant.stroke(valve, 1.0), (name, "opens"), *runaway)
    for valves in _parallel_valves(plant):
        moves = [(FIRST, plant.stroke(valve, 0.0)) for valve in valves]
        yield Upset(("close", *_named(valves)), moves, tuple((valve.name, "shuts") for valve in valves))


def _parallel_valves(plant: Plant) -> Iterator[list[Valve]]:
    """One of them may shut unnoticed. A shutdown, or the loss of their power or air, shuts them together."""
    return plant.paths.parallel_valves({name: plant.stroke(plant.valves[name], 0.0).over for name in plant.case.valves})


def _named(valves: list[Valve]) -> list[str]:
    names = [valve.name for valve in valves]
    return names if len(names) <= _MOST_NAMED else [names[0], "to", names[-1]]


def _stops(plant: Plant) -> Iterator[Upset]:
    for name, node in plant.case.nodes.items():
        if node.inflow or node.outflow:
            yield _one(("stop", name), plant.flow(name, 0), (name, "shuts"))


def _failures(plant: Plant) -> Iterator[Upset]:
    for name, station in plant.running.items():
        if control := station.control:
            for way, end in (("up", control.highest), ("down", control.lowest)):
                if abs(end - station.setting) > AT_END:
                    yield _one(("runaway", name, way), plant.speed(station, end), (name, "runs_away"))
    for name, relief in plant.case.reliefs.items():
        yield _one(("open", name), Move({"relief": name, "to": 1.0}, relief.opening_time), (name, "opens"))


def _terminals(plant: Plant) -> Iterator[Upset]:
    """A real delivery has a valve, even where the case gives only its pressure."""
    for name, inlets in deliveries(plant).items():
        if all(inlet.valve is not None for inlet in inlets):
            continue
        key = say("the valve of {node}, with its stroke_time", node=name)
        text = say(
            "Node {name} has no valve, so it is taken to be shut by a full-bore ball valve in {time:g} s.",
            name=name,
            time=DEFAULT_STROKE,
        )
        assumption = Assumption(Estimated("stroke", key), text)
        taken: dict[str, Any] = {each: None for _, each, _ in plant.case.placed()}
        moves, valves = [], dict[str, Any]()
        for line, chainage, valve, _ in inlets:
            if valve is None:
                added = file_name(taken | valves, f"{name}_valve")
                valves[added] = {"line": line, "at": f"{chainage!r} m", **_TERMINAL_VALVE}
                moves.append(Move({"valve": added, "to": 0.0}, DEFAULT_STROKE, assumption))
            else:
                moves.append(plant.stroke(valve, 0.0))
        yield Upset(("shut", name), [(FIRST, move) for move in moves], ((name, "shut_off"),), valves)


def _starts(plant: Plant) -> Iterator[Upset]:
    """The line is stopped with a valve shut. After one swing of it, all that feeds that valve starts, in turn."""
    singles = [[plant.valves[name]] for name in plant.case.valves if plant.valves[name].setting > 0]
    for valves in (*singles, *_parallel_valves(plant)):
        upstream = plant.paths.upstream_of(*(end for valve in valves for end in _inlets(plant, valve)))
        stations = [name for name, station in plant.running.items() if station.end in upstream]
        supplies = [name for row, name in enumerate(plant.case.nodes) if row in upstream and _is_supply(plant, name)]
        if not stations and not supplies:
            continue
        stops = [*(plant.stroke(valve, 0.0) for valve in valves), *(plant.flow(name, 0) for name in supplies)]
        swing = max(4 * crossing_time(plant.network), _LEAST_REST)
        rest = math.ceil(FIRST + max(move.over for move in stops) + swing)
        starts: list[tuple[float, Move]] = [(rest, plant.resume(name)) for name in supplies]
        starts += [(time, plant.start(station)) for station, time in plant.start_times(stations, rest).items()]
        yield Upset(
            ("start", "against", *_named(valves)),
            [*_power_failure(plant), *((FIRST, move) for move in stops), *sorted(starts, key=lambda each: each[0])],
            tuple((name, "starts") for name in (*stations, *supplies)),
        )


def _inlets(plant: Plant, valve: Valve) -> list[int]:
    """Its upstream node, if it flows."""
    return [end for end in (valve.start, valve.end) if any(link.device is valve for link in plant.paths.leaving[end])]


def _is_supply(plant: Plant, name: str) -> bool:
    node = plant.case.nodes[name]
    return (node.inflow or 0) > (node.outflow or 0)


_KINDS = (_trips, _closures, _stops, _terminals, _failures, _starts)


def file_name(taken: dict[str, Any], *words: str | None) -> str:
    """Safe as a file name on any system, whatever the devices are called."""
    stem = "-".join(re.sub(r"\W+", "_", word).encode()[:32].decode(errors="ignore") for word in words if word)
    folded = set(map(str.casefold, taken))
    return next(name for n in range(1, len(taken) + 2) if (name := stem + f"-{n}" * (n > 1)).casefold() not in folded)
