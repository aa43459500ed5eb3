"""The pairs of a screening's upsets that could govern, each at its worst delay."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
import xarray as xr

from oleoduc.case.actions import resolve
from oleoduc.case.load import Case
from oleoduc.messages import Message, counted, say
from oleoduc.studies.execution.runner import Done, Runner
from oleoduc.studies.execution.runs import Trial, tables_of
from oleoduc.studies.surge.coverage import TWO_IN_TURN
from oleoduc.studies.surge.envelope import on_points_of
from oleoduc.studies.surge.moves import assumed
from oleoduc.studies.surge.timing.pair import Group, Pair
from oleoduc.studies.surge.timing.superposition import limits_of
from oleoduc.studies.surge.timing.worst import USUAL_RUNS, Timing, excess_of
from oleoduc.studies.surge.upsets import disobeying, file_name

_ENVELOPES = ["steady_pressure", "max_pressure", "min_pressure", "maop"]
_REBOUND = 0.5  # of a fall in pressure: what the other upset may send back as a rise


class _Single(NamedTuple):
    trial: Trial
    group: Group
    envelopes: xr.Dataset


def most_excess(first: xr.Dataset, second: xr.Dataset) -> float:
    """A generous estimate of how far a trip and another upset could pass the limit, from their envelopes alone."""
    steady, highest, lowest = (first[name].values for name in _ENVELOPES[:3])
    other_steady, other_highest, other_lowest = (on_points_of(first, second, name) for name in _ENVELOPES[:3])
    rise, other_rise = highest - steady, other_highest - other_steady
    rebound, other_rebound = _REBOUND * (steady - lowest), _REBOUND * (other_steady - other_lowest)
    together = np.max([rise + other_rise, rise + other_rebound, rebound + other_rise], axis=0)
    return float((steady + together - limits_of(first)).max())


class Pairing:
    """Show it each upset's run with `note`. Then `worst_timings` gives the upsets to add."""

    def __init__(self, case: Case, progress: Callable[[float], object]) -> None:
        self._case, self._progress = case, progress
        self._singles: dict[str, _Single] = {}
        self._timings: dict[str, Timing] = {}
        self._worst = -math.inf  # excess, of any upset or pair so far
        self._unpaired = self._passed_over = 0

    def note(self, trial: Trial, done: Done) -> None:
        if trial.scenario in self._timings:
            return
        self._worst = np.fmax(self._worst, excess_of(done.summary))
        if done.result is None or not _is_plain(trial):
            self._unpaired += 1
        else:
            group = Group.of(trial, list(range(len(trial.settings["events"]))))
            self._singles[trial.scenario] = _Single(trial, group, done.result[_ENVELOPES])

    def worst_timings(self, runner: Runner, taken: dict[str, Trial]) -> dict[str, Trial]:
        """The likeliest pair goes first, and the search ends when none that is left could be worse than the worst."""
        waiting, upsets, runs = self._candidates(), dict[str, Trial](), 0

        def on_run() -> None:
            nonlocal runs
            runs += 1
            self._progress(runs / (runs + USUAL_RUNS * (1 + sum(most > self._worst for most, *_ in waiting))))

        while waiting and waiting[0][0] > self._worst:
            pair = self._pair(*waiting.pop(0)[1:], taken | upsets)
            timing = Timing(pair, runner, on_run, either_order=True)
            self._worst = np.fmax(self._worst, excess_of(timing.runs[timing.worst]))
            for stem, delay in timing.to_verify(pair.trial.scenario).items():
                name = file_name(taken | upsets, *stem.split("-"))
                upsets[name], self._timings[name] = pair.delayed(delay, name), timing
        self._passed_over = len(waiting)
        return upsets

    def judged(self, name: str, done: Done) -> Done:
        return self._timings[name].judged(done) if name in self._timings else done

    def not_tried(self, without_pairs: list[Message]) -> list[Message]:
        kinds = {
            counted(
                "{count} pair of upsets whose surges, added together, leave more margin than the worst that was run",
                "{count} pairs of upsets whose surges, added together, leave more margin than the worst that was run",
                self._passed_over,
            ): self._passed_over,
            counted(
                "pairs with {count} upset that is not a plain trip, closure or stop, has an outage or gave no result",
                "pairs with {count} upsets that are not plain trips, closures or stops, have an outage or gave no "
                "result",
                self._unpaired,
            ): self._unpaired,
            say("two upsets of one device, and three upsets in turn"): True,
        }
        return [kind for kind in without_pairs if kind != TWO_IN_TURN] + [kind for kind in kinds if kinds[kind]]

    def _candidates(self) -> list[tuple[float, _Single, _Single]]:
        # The power failure of a lone station is its trip.
        distinct = {repr(single.trial.settings): single for _, single in sorted(self._singles.items())}
        pairs = [
            (_most_excess_of(one, other), one, other)
            for one, other in combinations(distinct.values(), 2)
            if _conditions(one.trial) == _conditions(other.trial) and not _overlap(one.group, other.group)
        ]
        return sorted(pairs, key=lambda entry: -entry[0])

    def _pair(self, one: _Single, other: _Single, taken: dict[str, Trial]) -> Pair:
        """It has a name of its own, so that what the case accepts of one upset alone is not accepted of the pair."""
        regime = one.trial.settings.get("regime")
        second = other.trial.scenario.removeprefix(f"{regime}-" if regime else "")
        name = file_name(taken, *f"{one.trial.scenario}-and-{second}".split("-"))
        tables = tables_of(self._case) | {"scenarios": {name: one.trial.settings}}
        trial = Trial.of(self._case, tables, name, assumed([one.trial.assumption, other.trial.assumption]))
        return Pair(disobeying(trial, one.group.events + other.group.events), one.group, other.group)


def _most_excess_of(one: _Single, other: _Single) -> float:
    """Two closures have no bound: either of two valves in parallel may shut unnoticed, and the other stop all flow."""
    has_trip = any("trip" in event for event in one.group.events + other.group.events)
    return most_excess(one.envelopes, other.envelopes) if has_trip else math.inf


def _is_plain(trial: Trial) -> bool:
    """Generated trips, closures and stops that all start together, with everything in service."""
    scenario = trial.installation.scenarios[trial.scenario]
    actions = [resolve(event, trial.installation) for event in scenario.events]
    treatments = {*trial.installation.heaters, *trial.installation.drag_reducers}  # their loss makes no wave
    return (
        any(way in ("trips", "shuts") for _, way in trial.covers)
        and len({event.time for event in scenario.events}) == 1
        and not any(each.target in treatments for each in actions if each.kind == "trip")
        and all(each.kind in ("trip", "valve", "node") and [move.to for move in each.moves] == [0] for each in actions)
    )


def _conditions(trial: Trial) -> dict[str, object]:
    return {key: value for key, value in trial.settings.items() if key != "events"}


def _overlap(one: Group, other: Group) -> bool:
    """Two units of a station do not, but the station and its unit do."""
    return bool(one.devices & set(other.targets) or other.devices & set(one.targets))
