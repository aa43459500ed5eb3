"""Runs of one scenario with some keys set, each within its range."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.case.outages import in_service
from oleoduc.case.schema.installation import probe_names
from oleoduc.case.schema.records import Recorded, Sample
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, at, message_of, say
from oleoduc.physics.constants import Floats
from oleoduc.studies.execution.runner import Runner
from oleoduc.studies.execution.runs import Run, Trial, derived, tables_of
from oleoduc.studies.records.alignment import Alignment, Traces
from oleoduc.studies.records.comparison import left_out
from oleoduc.studies.surge.sweeping import _in_si, _refused
from oleoduc.studies.verdicts.verification import Rigour
from oleoduc.transient.simulation import Simulation

_MOST_KEYS = 8
_WIDE = 10  # a range of more than this ratio is searched by ratios


@dataclass(frozen=True)
class Range:
    key: str
    low: float
    high: float
    unit: str  # as a result gives it

    @classmethod
    def of(cls, key: str, ends: Sequence[Any]) -> "Range":
        parsed = [] if isinstance(ends, str) or not hasattr(ends, "__len__") else [_in_si(key, end) for end in ends]
        if len(parsed) != 2 or parsed[0][1] is None or parsed[0][1] != parsed[1][1] or parsed[0][0] == parsed[1][0]:
            cause = say('needs the two ends of a range, each with its unit, as in "KEY=900 m/s,1300 m/s"')
            raise _refused(key, cause)
        low, high = sorted(float(value) for value, _ in parsed)
        return cls(key, low, high, parsed[0][1])

    def value(self, share: float) -> float:
        share = min(max(float(share), 0), 1)
        if self.high > _WIDE * self.low > 0:
            return self.low * (self.high / self.low) ** share
        return self.low + share * (self.high - self.low)

    def setting(self, value: float) -> str | float:
        """As it goes into the case."""
        unit = "Pag" if self.key.endswith("vapour_pressure") else self.unit  # not a message
        return value if unit == "1" else f"{value!r} {unit}"


def _open_end(settings: Recorded, last_event: float) -> float:
    """With no duration the whole record is used, unless it starts so late that its clock must be another."""
    times = [series.time for series in settings.series.values()]
    first, last = min(time[0] for time in times), max(time[-1] for time in times)
    return math.inf if first - last_event < last - first else last_event


class Trials:
    """A point is each key's share of its range."""

    def __init__(
        self, case: Case, scenario: str, vary: Mapping[str, Sequence[Any]], runner: Runner, on_run: Callable[[], object]
    ) -> None:
        self.selection = selection = Selection(case, scenario=scenario)
        self._case, self._name, self._runner, self._on_run = case, scenario, runner, on_run
        self.place, settings = at(selection.origin, f"scenarios.{scenario}"), selection.installation.scenarios[scenario]
        if settings.record is None:
            raise CaseError(at(self.place, say('has no record to fit; add one, as in record = "trip.csv"')))
        if not 0 < len(vary) <= _MOST_KEYS:
            cause = say('a fit takes 1 to {most} keys, each as --vary "KEY=LOW,HIGH"', most=_MOST_KEYS)
            raise CaseError(at(selection.origin, cause))
        self.ranges = [Range.of(key, ends) for key, ends in vary.items()]
        events = [event.time for event in settings.events]
        for each in self.ranges:  # a key or a value that the case refuses stops the fit before any run
            for end in (each.low, each.high):
                changed = derived(tables_of(case, {each.key: each.setting(end)}), Selection(case).origin)
                events += [event.time for event in Selection(changed).installation.scenarios[scenario].events]

        served, end = (
            in_service(selection.installation, scenario),
            settings.duration or _open_end(settings, max(events, default=0)),
        )
        probes = [probe for _, name, item in served.placed() for probe in probe_names(name, item)]
        self.alignment = alignment = Alignment(settings, probes, end)
        self.left_out = list(left_out(settings, alignment, probes, end))
        if not alignment.series:
            cause = say("its record has nothing to fit; add a column that is named after a probe, and is not followed")
            raise CaseError(at(self.place, next(iter(self.left_out), cause)))
        self._duration = 1.001 * max([alignment.end + alignment.clock_error, *events])
        # Each run validates its case again, so it is given only the readings that drive it.
        kept = {*Sample.file_keys(), *settings.followed}
        rows = tables_of(case)["scenarios"][scenario]["record"] if settings.followed else []
        self._driving = [{key: row[key] for key in row if key in kept} for row in rows]
        self.count = 0
        self.failures: list[Message] = []

    def each(self, points: Sequence[Floats]) -> list[Traces | None]:
        """Side by side. None for a run that gives no result."""
        wanted = tuple(("flow" if each.is_flow else "pressure", each.place) for each in self.alignment.series)
        runs = (Run.of(self._trial(point), Rigour(quick=True), keep=True, traces=wanted) for point in points)
        found: list[Traces | None] = [None] * len(points)
        errors = {}
        for done in self._runner.each(runs):
            if done.result is not None:
                time, *values = done.result["traces"].values
                found[done.number] = Traces(time, values)
            elif isinstance(done.error, CaseError | SolverError):
                errors[done.number] = message_of(done.error)
            elif done.error is not None:
                raise done.error
            self.count += 1
            self._on_run()
        self.failures += [errors[number] for number in sorted(errors)]
        return found

    def on_two_grids(self, point: Floats) -> tuple[xr.Dataset, xr.Dataset]:
        """The run, and the same at half its step."""
        trial = self._trial(point)
        run = Simulation(Selection(trial.case(), scenario=self._name), charges=trial.charges)
        run.run()
        finer = Simulation(Selection(trial.case(), scenario=self._name), charges=trial.charges, time_step=run.half_step)
        finer.run()
        self.count += 2
        return run.result(), finer.result()

    def _trial(self, point: Floats) -> Trial:
        values = {each.key: each.setting(each.value(share)) for each, share in zip(self.ranges, point, strict=True)}
        trial = Trial.of(self._case, tables_of(self._case, values), self._name)
        settings = trial.settings | {"duration": f"{float(self._duration)!r} s", "record": self._driving or None}
        settings |= {} if self._driving else {"record_start": None, "clock_error": None}
        return replace(trial, tables=trial.tables | {"scenarios": {self._name: settings}})
