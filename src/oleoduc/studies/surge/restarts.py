"""The restart after each shutdown of a screening, into whatever void it left."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.case.quantities import units
from oleoduc.network.devices import Station
from oleoduc.results.reading import duration_of, rows_of, values
from oleoduc.studies.execution.runs import Trial, tables_of
from oleoduc.studies.surge.moves import Move, Plant
from oleoduc.studies.surge.upsets import file_name

_ORDINARY = {"trips", "shuts"}  # after any other failure, something must be mended first
_TIME_TO_DRAIN, _SOME_VOID = 3600.0, 0.1  # s, m3


class _Stop(NamedTuple):
    """How a run left the line. Each is a sorted tuple, so that runs which end alike are found."""

    regime: str | None
    stations: tuple[str, ...]  # with a unit that has tripped
    valves: tuple[tuple[str, float], ...]  # that an event has moved, with their openings
    nodes: tuple[str, ...]  # whose flow has been stopped


class Restarts:
    """Of the runs that end with the same devices stopped and shut, the one that left most void is restarted."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._chosen: dict[_Stop, tuple[float, str, float, Trial]] = {}  # void, name, duration

    def consider(self, trial: Trial, result: xr.Dataset) -> None:
        ordinary = any(way in _ORDINARY for _, way in trial.covers)
        if ordinary and result.attrs["peak_passed"] and (stop := _stop_of(trial, result)):
            void = round(max(float(result["volume_voided"]), 0), 1)
            entry = void, trial.scenario, duration_of(result), trial
            self._chosen[stop] = min(self._chosen.get(stop, entry), entry, key=lambda each: (-each[0], each[1]))

    def trials(self, taken: dict[str, Trial]) -> dict[str, Trial]:
        found: dict[str, Trial] = {}
        plant_of = cache(lambda regime: Plant(Selection(self._case, regime)))
        for stop, (void, _, duration, shutdown) in sorted(self._chosen.items(), key=lambda item: item[1][1]):
            plant = plant_of(stop.regime)
            wait = plant.case.restart.after or max(duration, _TIME_TO_DRAIN if void >= _SOME_VOID else 0)
            moves = list(_as_written(shutdown) if plant.case.restart.events is not None else _in_turn(plant, stop))
            events = [move.at(math.ceil(wait) + time) for time, move in moves]
            name = file_name(taken | found, *shutdown.scenario.split("-"), "restart")
            settings = shutdown.settings | {"events": [*shutdown.settings["events"], *events]}
            assumption = next((move.assumption for _, move in moves if move.assumption), shutdown.assumption)
            trial = Trial.of(self._case, tables_of(self._case) | {"scenarios": {name: settings}}, name, assumption)
            found[name] = replace(trial, covers=tuple((station, "restarts") for station in stop.stations))
        return found


def _stop_of(trial: Trial, result: xr.Dataset) -> _Stop | None:
    """None unless a whole station has stopped, a valve has shut or an imposed flow has ended."""
    case, events = trial.installation, rows_of(result, "event")

    def moved(kind: str) -> list[str]:
        return sorted({str(event["event_device"]) for event in events if event["event_kind"] == kind})

    openings = dict(zip(values(result, "valve").tolist(), values(result, "valve_opening")[:, -1].tolist(), strict=True))
    valves = tuple((name, round(openings[name], 3)) for name in moved("valve"))
    tripped = moved("trip")
    stations = tuple(
        name for name in sorted(case.stations) if any(name in (each, each.rpartition("/")[0]) for each in tripped)
    )
    whole = any(
        name in tripped or sum(each.startswith(f"{name}/") for each in tripped) >= case.stations[name].units_running
        for name in stations
    )
    nodes = tuple(name for name in moved("node") if case.nodes[name].inflow or case.nodes[name].outflow)
    stop = _Stop(trial.settings.get("regime"), stations, valves, nodes)
    return stop if whole or nodes or any(opening == 0 for _, opening in valves) else None


def _as_written(shutdown: Trial) -> Iterator[tuple[float, Move]]:
    for event in shutdown.tables["restart"]["events"]:
        rest = {key: value for key, value in event.items() if key != "time"}
        yield units.to_si(event.get("time", "0 s"), units.TIME), Move(rest)


def _in_turn(plant: Plant, stop: _Stop) -> Iterator[tuple[float, Move]]:
    """Valves first. Then each station, once the wave from the start of those that feed it has arrived."""
    valves = [(plant.valves[name], opening) for name, opening in stop.valves]
    strokes = [plant.stroke(valve, round(valve.setting, 4), opening) for valve, opening in valves]
    ready = max((move.over for move in strokes), default=0)
    yield from ((0, move) for move in strokes)
    for name in stop.nodes:
        yield ready, plant.flow(name, plant.case.nodes[name].inflow or plant.case.nodes[name].outflow or 0)

    def due(station: Station, below: tuple[Station, ...]) -> float:
        feeders = plant.feeders(station.start).items()
        stopped = [
            (feeder, travel) for feeder, travel in feeders if feeder.name in stop.stations and feeder not in below
        ]
        arrivals = (due(each, (*below, each)) + plant.start(each).over + travel for each, travel in stopped)
        return max(arrivals, default=ready)

    for station in (plant.running[name] for name in stop.stations if name in plant.running):
        yield math.ceil(due(station, (station,))), plant.start(station)
