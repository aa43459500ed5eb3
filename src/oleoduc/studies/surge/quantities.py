"""What can be sized: how each quantity enters a case, the range to search, and the checks that bear on it."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from oleoduc.case.actions import Move, resolve
from oleoduc.case.load import STEADY, Selection
from oleoduc.case.overrides import Raw, merged
from oleoduc.case.quantities import units
from oleoduc.case.schema import thermal_fields
from oleoduc.case.schema.fields import suggestion
from oleoduc.checks.finding import Checked, Finding
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.summary import Summary
from oleoduc.errors import CaseError
from oleoduc.messages import Message, amount, at, either, joined, say, say_as
from oleoduc.network.build import build_network
from oleoduc.network.liquid import Liquid
from oleoduc.physics.constants import BAR, HOUR
from oleoduc.physics.valve import capacity_from_kv
from oleoduc.steady.dataset import nominal_steady
from oleoduc.steady.settling import settled_state
from oleoduc.studies.execution.runs import Trial
from oleoduc.studies.surge.clearance import clear_of, too_near, working_pressures
from oleoduc.studies.surge.moves import DEFAULT_STROKE
from oleoduc.studies.surge.search import LOWER, UPPER, rounded
from oleoduc.studies.verdicts.closeness import points_at
from oleoduc.transient.grid import crossing_time

_PPM = 1e-6
_ALIKE = 100.0  # Pa
_WIDE_OPEN = 1000.0  # m3/s: a set-point that no line reaches


class SizedQuantity:
    """One quantity of one device. Values are in `unit`, as they would be typed into the case."""

    noun: ClassVar[Message]
    tables: ClassVar[tuple[str, ...]]
    unit: ClassVar[str]
    in_si: ClassVar[float] = 1.0
    si_unit: ClassVar[str]
    checks: ClassVar[tuple[str, ...]] = ()  # of the device itself, which count even if no value mends them
    tolerance: ClassVar[float] = 0.01
    edges: ClassVar[tuple[int, ...]] = (LOWER,)  # those of the safe range that are sought

    def __init__(self, device: str | None, trials: list[Trial], origin: Message) -> None:
        self.origin, self.case = origin, trials[0].written
        known = {name: table for table in self.tables[::-1] for trial in trials for name in trial.tables.get(table, ())}
        if device is None and len(known) == 1:
            (device,) = known
        if device not in known:
            cause = say(
                "the {quantity} needs one of the case's {tables}", quantity=self.noun, tables=either(self.tables)
            )
            if device is not None:
                cause = say('{need}, and "{name}" is none of them', need=cause, name=device)
            raise CaseError(at(origin, joined([cause, suggestion(device or "", known)], "; ")))
        self.device, self.table = str(device), known[device]

    def written(self, value: float) -> str:
        """As it goes into the case."""
        return f"{value:g} {self.unit}".strip()

    def shown(self, value: float) -> Message:
        return amount(value * self.in_si, f"g {self.unit}".strip())

    def read(self, text: Any) -> float:
        """Raises ValueError."""
        raise NotImplementedError

    def search_range(self, trials: list[Trial]) -> list[float]:
        """The two ends of the range to search, and any values between them that are worth a try."""
        raise NotImplementedError

    def keys(self, trial: Trial, value: float) -> Raw:
        """The device's keys at this value."""
        raise NotImplementedError

    def applied(self, trial: Trial, value: float) -> Trial:
        return replace(trial, tables=merged(trial.tables, {self.table: {self.device: self.keys(trial, value)}}))

    def fitted(self, trial: Trial, value: float) -> Trial:
        """Any scenario, as it would be with this answer put into the case."""
        return self.applied(trial, value) if self.concerns(trial) else trial

    def concerns(self, trial: Trial) -> bool:
        out = trial.settings.get("out_of_service", ())
        return self.device in trial.tables.get(self.table, ()) and self.device not in out

    def played_no_part(self, summary: Summary) -> bool:
        """Whether this run would be the same at any value."""
        return False

    def failures(self, trial: Trial) -> list[Finding]:
        """What is wrong with the value that this trial has, besides what its run shows."""
        return []

    def entry(self, trial: Trial) -> Any:
        return getattr(trial.installation, self.table)[self.device]


def flow_at(steady: xr.Dataset, line: str, chainage: float) -> float:
    return float(abs(steady["steady_flow"].values[points_at(steady, line, chainage)]).max())


def one_per_regime(trials: list[Trial]) -> list[Trial]:
    return list({trial.settings.get("regime"): trial for trial in trials}.values())


class ReliefSize(SizedQuantity):
    noun, tables, unit, si_unit = say_as("sized", "Kv"), ("reliefs",), "", "1"
    checks = ("relief_capacity",)

    def read(self, text: Any) -> float:
        return units.to_ratio(text)

    def search_range(self, trials: list[Trial]) -> list[float]:
        """Around the valve that would pass the whole flow, or in a line at rest 1 m/s in a 24 in pipe."""
        trial, flow = self.greatest_flow(trials)
        relief = self.entry(trial)
        drop = relief.set_pressure - relief.back_pressure
        per_kv = capacity_from_kv(relief.count, self.liquid(trial).density) * math.sqrt(drop)
        return [(flow or 0.3) / per_kv * factor for factor in (0.01, 10)]

    def keys(self, trial: Trial, value: float) -> Raw:
        return {"kv": value}

    def played_no_part(self, summary: Summary) -> bool:
        return "reliefs" in summary and summary["reliefs"][self.device]["peak_flow"] == 0

    def liquid(self, trial: Trial) -> Liquid:
        """That which stands at the valve."""
        network = build_network(selection := Selection(trial.case()))
        if selection.installation.has_heat_balance:
            network, _ = settled_state(selection)
        return network.fill.liquid_at(next(relief.place for relief in network.reliefs if relief.name == self.device))

    def greatest_flow(self, trials: list[Trial]) -> tuple[Trial, float]:
        flows = [
            (trial, flow_at(nominal_steady(trial.case()), self.entry(trial).line, self.entry(trial).at))
            for trial in one_per_regime(trials)
        ]
        return max(flows, key=lambda pair: pair[1])


class SetPressure(SizedQuantity):
    noun, tables, unit, in_si, si_unit = say_as("sized", "set pressure"), ("reliefs",), "bar", BAR, "Pa"
    checks, tolerance, edges = ("relief_setting", "relief_capacity"), 0.004, (LOWER, UPPER)

    def read(self, text: Any) -> float:
        return units.to_gauge(text) / BAR

    def search_range(self, trials: list[Trial]) -> list[float]:
        """From a setting just too near the working pressure to one above the pipe's limit."""
        limits = np.concatenate([surge_limit(nominal_steady(trial.case())) for trial in one_per_regime(trials)])
        limit, relief = limits[np.isfinite(limits)].max(initial=0), self.entry(trials[0])
        least = self._least_setting(trials[0])
        low = max(0.98 * least, 1.02 * relief.back_pressure / (1 - relief.blowdown), 0.02 * limit)
        return [value / BAR for value in (low, 1.02 * max(limit, 1.1 * low), 1.001 * least, relief.set_pressure)]

    def failures(self, trial: Trial) -> list[Finding]:
        setting, least = self.entry(trial).set_pressure, self._least_setting(trial)
        return [too_near(self.device, least, *self._working_pressure)] * (setting < least * (1 - 1e-9))

    def _least_setting(self, trial: Trial) -> float:
        working = self._working_pressure[0]
        return max(clear_of(working), working / (1 - self.entry(trial).blowdown))

    @cached_property
    def _working_pressure(self) -> tuple[float, str | None]:
        """The highest at the valve and its regime, whether or not a scenario has that regime."""
        states = ((working_pressures(self.case, regime), regime) for regime in (None, *self.case.regimes))
        found = [(pressures[self.device], regime) for pressures, regime in states if self.device in pressures]
        return max(found, key=lambda each: each[0], default=(0.0, None))

    def keys(self, trial: Trial, value: float) -> Raw:
        return {"set_pressure": self.written(value)}


class VesselSize(SizedQuantity):
    noun, tables, unit, si_unit = say_as("sized", "volume"), ("vessels",), "m3", "m3"
    checks = ("vessel_empty", "vapour")

    def read(self, text: Any) -> float:
        return units.to_si(text, units.VOLUME)

    def search_range(self, trials: list[Trial]) -> list[float]:
        return [self.entry(trials[0]).volume * factor for factor in (1 / 30, 30)]

    def keys(self, trial: Trial, value: float) -> Raw:
        vessel = self.entry(trial)
        gas = {"gas_volume": self.written(value * vessel.gas_volume / vessel.volume)} if vessel.gas_volume else {}
        return {"volume": self.written(value)} | gas


class ClosingTime(SizedQuantity):
    """The time from a closure's first move to its last. Stages and tables are stretched in proportion."""

    noun, tables, unit, si_unit = say_as("sized", "closing time"), ("valves",), "s", "s"

    def shown(self, value: float) -> Message:
        return say("{time:g} s", time=value)

    def read(self, text: Any) -> float:
        return units.to_si(text, units.TIME)

    def search_range(self, trials: list[Trial]) -> list[float]:
        """Up to a hundred times what a wave takes to cross the network."""
        crossing = crossing_time(build_network(Selection(trials[0].case())))
        return [min(1.0, crossing / 2), max(600.0, 100 * crossing)]

    def concerns(self, trial: Trial) -> bool:
        """Only a scenario that closes the valve. A failure in any other would make every closing time unsafe."""
        return super().concerns(trial) and bool(self._moves(trial)[1])

    def applied(self, trial: Trial, value: float) -> Trial:
        before, closure, after = self._moves(trial)
        start, lasts = closure[0].time, self._lasting(trial, value)
        lasted = max(move.time + move.over for move in closure) - start
        moves = [
            *before,
            *(
                Move(start + (time - start) * lasts / (lasted or 1), to, over * lasts / lasted if lasted else lasts)
                for time, to, over in closure
            ),
            *(move._replace(time=max(move.time + lasts - lasted, start)) for move in after),
        ]
        own = [{"time": f"{t:.9g} s", "valve": self.device, "to": to, "over": f"{over:.9g} s"} for t, to, over in moves]
        others = [event for event in trial.settings.get("events", ()) if event.get("valve") != self.device]
        changes: Raw = {"events": [*own, *others]}
        if (duration := trial.installation.scenarios[trial.scenario].duration) is not None:
            duration = max(duration, start + lasted) + max(lasts - lasted, 0)
            changes["duration"] = f"{max(duration, 1.01 * moves[-1].time):.9g} s"  # a table may go on past the end
        return replace(trial, tables=merged(trial.tables, {"scenarios": {trial.scenario: changes}}))

    def _lasting(self, trial: Trial, value: float) -> float:
        return value

    def _moves(self, trial: Trial) -> tuple[list[Move], list[Move], list[Move]]:
        """The valve's moves before its first closure, in it, and from when it next opens."""
        case = trial.installation
        events = [event for event in case.scenarios[trial.scenario].events if event.valve == self.device]
        moves = sorted((move for event in events for move in resolve(event, case).moves), key=lambda move: move.time)
        steps = np.diff([self.entry(trial).opening, *(move.to for move in moves)])
        if not (closing := np.flatnonzero(steps < 0).tolist()):
            return moves, [], []
        reopens = next((row for row in range(closing[0], len(moves)) if steps[row] > 0), len(moves))
        end = max(row for row in closing if row < reopens) + 1
        return moves[: closing[0]], moves[closing[0] : end], moves[end:]


class StrokeTime(ClosingTime):
    """The closing time of generated upsets, in which a valve that starts half open shuts in half its stroke time."""

    noun = say_as("sized", "stroke time")

    def concerns(self, trial: Trial) -> bool:
        """Its generated closures, and whatever moves it at its own pace.

        Not a start against a valve: its time was set for the case's own stroke, and a longer one would overlap.
        """
        if not SizedQuantity.concerns(self, trial) or any(way == "starts" for _, way in trial.covers):
            return False
        switches = [each for each in trial.tables.get("switches", {}).values() if each.get("enabled", True)]
        events = [event for owner in (trial.settings, *switches) for event in owner.get("events", ())]
        paced = any(event.get("valve") == self.device and not event.keys() & {"over", "table"} for event in events)
        return paced or (self.device, "shuts") in trial.covers

    def applied(self, trial: Trial, value: float) -> Trial:
        if (self.device, "shuts") in trial.covers:
            trial = super().applied(trial, value)
            if trial.assumption and trial.assumption.estimated.key == f"valves.{self.device}.stroke_time":
                trial = replace(trial, assumption=None)
        return SizedQuantity.applied(self, trial, value)

    def fitted(self, trial: Trial, value: float) -> Trial:
        return SizedQuantity.applied(self, trial, value) if SizedQuantity.concerns(self, trial) else trial

    def keys(self, trial: Trial, value: float) -> Raw:
        return {"stroke_time": self.written(value)}

    def _lasting(self, trial: Trial, value: float) -> float:
        return value * self._moves(trial)[1][0].over / (self.entry(trial).stroke_time or DEFAULT_STROKE)


class Flow(SizedQuantity):
    """A node's imposed flow, or the flow set-point of a station or a valve."""

    noun, tables, unit, in_si, si_unit = (
        say_as("sized", "flow"),
        ("stations", "valves", "nodes"),
        "m3/h",
        1 / HOUR,
        "m3/s",
    )
    tolerance, edges = 0.005, (UPPER,)

    def read(self, text: Any) -> float:
        return units.to_si(text, units.FLOW) * HOUR

    def search_range(self, trials: list[Trial]) -> list[float]:
        if self.table == "nodes":
            flow = max(abs(getattr(self.entry(trial), self._node_key(trial))) for trial in trials) * HOUR
            return [flow / 10, 4 * flow]
        entry = self.entry(trials[0])
        wide_open = (self.applied(trial, _WIDE_OPEN * HOUR).case() for trial in one_per_regime(trials))
        most = max(flow_at(nominal_steady(case), entry.line, entry.at) for case in wide_open) * HOUR
        return [most / 10, most * (1 - 5e-4)]  # it is not to be rounded to more than the line can carry

    def keys(self, trial: Trial, value: float) -> Raw:
        if self.table == "nodes":
            return {self._node_key(trial): self.written(value)}
        return {"flow": self.written(value), "automatic": True}

    def applied(self, trial: Trial, value: float) -> Trial:
        changed = super().applied(trial, value)
        if self.table != "nodes" and not self.entry(trial).automatic:  # its other set-points stay off
            for key in self.entry(trial).set_point_keys[:2]:
                changed.tables[self.table][self.device].pop(key, None)
        return changed

    def failures(self, trial: Trial) -> list[Finding]:
        """A relief setting that this flow brings the working pressure too near, and nearer than the case has it."""
        reliefs, regime = trial.installation.reliefs, trial.settings.get("regime")
        return [
            too_near(name, clear_of(working), working, regime)
            for name, working in (working_pressures(trial.case(), None) if reliefs else {}).items()
            if reliefs[name].set_pressure < clear_of(working)
            and working > working_pressures(self.case, regime).get(name, -math.inf) + _ALIKE
        ]

    def _node_key(self, trial: Trial) -> str:
        for key in ("inflow", "outflow"):
            if (getattr(self.entry(trial), key) or 0) > 0:
                return key
        cause = say("has no inflow or outflow to vary; name a station or a valve instead")
        raise CaseError(at(self.origin, f"nodes.{self.device}", cause))


class Dose(SizedQuantity):
    noun, tables, unit, si_unit = say_as("sized", "dose"), ("drag_reducers",), "ppm", "ppm"
    wanted = 0.0  # the flow past the injection point

    def shown(self, value: float) -> Message:
        return say("{dose:g} ppm", dose=value)

    def read(self, text: Any) -> float:
        return thermal_fields.to_dose(text) / _PPM

    def search_range(self, trials: list[Trial]) -> list[float]:
        if not (curve := self.entry(trials[0]).curve):
            cause = say("missing; a dose needs the maker's curve of reduction against dose")
            raise CaseError(at(self.origin, f"drag_reducers.{self.device}.curve", cause))
        most = curve[-1].dose / _PPM
        return [most / 200, most if rounded(most) <= most * (1 + 1e-9) else most * (1 - 5e-4)]

    def keys(self, trial: Trial, value: float) -> Raw:
        return {"dose": self.written(value)}

    def concerns(self, trial: Trial) -> bool:
        return trial.scenario == STEADY or super().concerns(trial)

    def failures(self, trial: Trial) -> list[Finding]:
        if trial.scenario != STEADY:
            return []
        reducer = self.entry(trial)
        flow = flow_at(nominal_steady(trial.case()), reducer.line, reducer.at)
        text = say("the line carries {flow:.5g m3/h}, for {wanted:.5g m3/h} asked", flow=flow, wanted=self.wanted)
        finding = Checked("flow", "m3/s", device=self.device).found(False, text, value=flow, limit=self.wanted)
        return [finding] * (flow < self.wanted * (1 - 1e-6))


QUANTITIES: dict[str, type[SizedQuantity]] = {
    "relief": ReliefSize,
    "set_pressure": SetPressure,
    "closing_time": ClosingTime,
    "vessel": VesselSize,
    "flow": Flow,
    "dose": Dose,
}
