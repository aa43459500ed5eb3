"""The restart after each shutdown of a screening, into whatever void it left."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.case.quantities import units
from oleoduc.case.schema.restart import RESTART
from oleoduc.checks.evidence import evidence_of
from oleoduc.messages import Message, say
from oleoduc.results.reading import duration_of, rows_of, values
from oleoduc.studies.execution.runs import Trial, tables_of
from oleoduc.studies.surge.moves import Move, Plant, assumed
from oleoduc.studies.surge.upsets import file_name

_ORDINARY = {"trips", "shuts"}  # after any other failure, something must be mended first
_TIME_TO_DRAIN, _SOME_VOID, _SOME_PACK = 3600.0, 0.1, 0.01  # s, m3, m3
_MORE_PACK = 0.2  # of the change in line pack: two shutdowns that differ by less restart alike


class _Stop(NamedTuple):
    """How a run left the line. Each is a sorted tuple, so that runs which end alike can be found."""

    regime: str | None
    tripped: tuple[str, ...]  # stations with a unit that has lost its power
    slowed: tuple[str, ...]  # stations whose speed a switch has changed
    valves: tuple[tuple[str, float], ...]  # that an event has moved, with their openings
    nodes: tuple[str, ...]  # whose flow has been stopped
    others: tuple[tuple[str, str], ...]  # the kinds and targets of whatever else a switch has moved

    def kind(self) -> "_Stop":
        """A throttle opens again before its pumps start, so it does not matter whether it was shut."""
        throttles = {f"{station}.throttle" for station in self.tripped}
        return self._replace(valves=tuple(valve for valve in self.valves if valve[0] not in throttles))


class _Shutdown(NamedTuple):
    trial: Trial
    stop: _Stop
    duration: float
    void: float
    pack: float
    latched: list[str]  # switches that have fired, and never re-arm


class Restarts:
    """Of the runs that end with the same devices stopped and shut, the emptiest and the fullest are restarted."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._shutdowns: dict[_Stop, list[_Shutdown]] = defaultdict(list)

    def consider(self, trial: Trial, result: xr.Dataset) -> None:
        ordinary = any(way in _ORDINARY for _, way in trial.covers)
        if ordinary and (result.attrs["peak_passed"] or _was_stopped(result)) and (stop := _stop_of(trial, result)):
            # Rounded, so that noise does not choose between runs that end alike.
            void, pack = round(float(result["volume_voided"]), 1), float(f"{float(result['volume_packed']):.4g}")
            shutdown = _Shutdown(trial, stop, duration_of(result), max(void, 0), pack, _latched(trial, result))
            self._shutdowns[stop.kind()].append(shutdown)

    def _chosen(self) -> list[_Shutdown]:
        chosen: dict[str, _Shutdown] = {}
        for shutdowns in self._shutdowns.values():
            alike = sorted(shutdowns, key=lambda each: each.trial.scenario)
            emptiest = max(alike, key=lambda each: (each.void, -each.pack))
            fullest = max(alike, key=lambda each: (each.pack, each.void))
            differs = fullest.pack - emptiest.pack > _MORE_PACK * max(abs(fullest.pack), abs(emptiest.pack), _SOME_PACK)
            chosen |= {each.trial.scenario: each for each in (emptiest, *[fullest] * differs)}
        return [chosen[name] for name in sorted(chosen)]

    def trials(self, taken: dict[str, Trial]) -> dict[str, Trial]:
        found: dict[str, Trial] = {}
        plant_of = cache(lambda regime: Plant(Selection(self._case, regime)))
        for shutdown, stop, duration, void, _, latched in self._chosen():
            plant = plant_of(stop.regime)
            wait = plant.case.restart.after or max(duration, _TIME_TO_DRAIN if void >= _SOME_VOID else 0)
            moves = list(_in_turn(plant, stop) if plant.case.restart.events is None else _as_written(plant, shutdown))
            events = [move.at(math.ceil(wait) + time) for time, move in moves]
            name = file_name(taken | found, *shutdown.scenario.split("-"), RESTART)
            settings = shutdown.settings | {"events": [*shutdown.settings["events"], *events]}
            assumption = assumed([shutdown.assumption, *(move.assumption for _, move in moves)])
            trial = Trial.of(self._case, tables_of(self._case) | {"scenarios": {name: settings}}, name, assumption)
            # What failed in the shutdown obeyed no switch, and the same shutdown comes first here.
            switches = {key: table for key, table in shutdown.tables.items() if key == "switches"}
            started = {event.get("start", "").partition("/")[0] or event.get("station") for event in events}
            found[name] = replace(
                trial,
                tables=trial.tables | switches,
                file_warnings=(*shutdown.file_warnings, *map(_gives_no_protection, latched)),
                covers=tuple((each, "restarts") for each in sorted({*stop.tripped, *stop.slowed} & started)),
            )
        return found


def _was_stopped(result: xr.Dataset) -> bool:
    """Because it had failed, and not for want of time or of a model."""
    return evidence_of(result).peak_passed.message.template.context == "stopped"  # not a message


def _latched(trial: Trial, result: xr.Dataset) -> list[str]:
    fired = {event["event_device"] for event in rows_of(result, "event") if event["event_kind"] == "switch"}
    return [name for name, each in trial.installation.switches.items() if name in fired and each.rearm_after is None]


def _gives_no_protection(switch: str) -> Message:
    return say(
        "Switch {name} has fired in the shutdown, so it gives no protection in the restart. If it is reset by then, "
        "give it a rearm_after.",
        name=switch,
    )


def _stop_of(trial: Trial, result: xr.Dataset) -> _Stop | None:
    """None unless a whole station has stopped or been slowed, a valve has shut or an imposed flow has ended."""
    case, events = trial.installation, rows_of(result, "event")

    def moved(kind: str) -> list[str]:
        return sorted({str(event["event_device"]) for event in events if event["event_kind"] == kind.replace("_", "-")})

    openings = dict(zip(values(result, "valve").tolist(), values(result, "valve_opening")[:, -1].tolist(), strict=True))
    valves = tuple((name, round(openings[name], 3)) for name in moved("valve"))
    trips = moved("trip")
    tripped = tuple(
        name for name in sorted(case.stations) if any(name in (each, each.rpartition("/")[0]) for each in trips)
    )
    whole = any(
        name in trips or sum(each.startswith(f"{name}/") for each in trips) >= case.stations[name].units_running
        for name in tripped
    )
    nodes = tuple(name for name in moved("node") if case.nodes[name].inflow or case.nodes[name].outflow)
    held = [name for name in moved("node") if (case.nodes[name].pressure, case.nodes[name].head) != (None, None)]
    others = [(kind, name) for kind in ("set_point", "relief", "leak") for name in moved(kind)]
    others += [("node", name) for name in held]
    others += [
        ("start", name) for name in trips if name in (*case.heaters, *case.drag_reducers) and name not in tripped
    ]
    stop = _Stop(trial.settings.get("regime"), tripped, tuple(moved("station")), valves, nodes, tuple(others))
    return stop if whole or stop.slowed or nodes or any(opening == 0 for _, opening in valves) else None


def _as_written(plant: Plant, shutdown: Trial) -> Iterator[tuple[float, Move]]:
    """One procedure serves every shutdown, so the valve or flow that caused this one is put back, unless it does so."""
    events = shutdown.tables["restart"]["events"]
    for cause in shutdown.settings["events"]:
        if "valve" in cause and all(event.get("valve") != cause["valve"] for event in events):
            yield 0, plant.reopen(cause["valve"], 0)
        if "node" in cause and all(event.get("node") != cause["node"] for event in events):
            yield 0, plant.resume(cause["node"])
    for event in events:
        rest = {key: value for key, value in event.items() if key != "time"}
        yield units.to_si(event.get("time", "0 s"), units.TIME), Move(rest)


def _in_turn(plant: Plant, stop: _Stop) -> Iterator[tuple[float, Move]]:
    """Valves and settings first. Then each station, once the wave from the start of those that feed it has arrived."""
    first = [plant.reopen(name, opening) for name, opening in stop.valves]
    first += [Move({kind: name}) if kind == "start" else plant.restore(kind, name) for kind, name in stop.others]
    ready, stopped = max((move.over for move in first), default=0), sorted({*stop.tripped, *stop.slowed})
    yield from ((0, move) for move in first)
    yield from ((ready, plant.resume(name)) for name in stop.nodes)
    for station, time in plant.start_times(stopped, ready).items():
        start = plant.start(station)
        if station.name in stop.slowed:
            yield time, Move(plant.speed(station, station.setting).event, plant.run_up(station), start.assumption)
        if station.name in stop.tripped:
            yield time, start
