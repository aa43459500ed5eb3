"""A run that can be stopped, read and carried on."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.load import Selection
from oleoduc.messages import say
from oleoduc.messages.notes import Notes
from oleoduc.network.variation import NOMINAL, Estimated, Variation
from oleoduc.results.attributes import attributes
from oleoduc.results.variables import Variables, along, to_dataset
from oleoduc.steady.dataset import steady_notes
from oleoduc.steady.points import steady_points
from oleoduc.steady.vessels import Charges
from oleoduc.transient.adaptation import Adaptation
from oleoduc.transient.air import AirSpace
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.cavities import cavity_variables
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices import FAMILIES
from oleoduc.transient.envelopes import envelope_variables
from oleoduc.transient.exposure import exposure_variables
from oleoduc.transient.frames import Frames
from oleoduc.transient.gauges import Gauges
from oleoduc.transient.interfaces import interface_variables
from oleoduc.transient.log import Log
from oleoduc.transient.outlook import Outlook, Prospect
from oleoduc.transient.preparation import MOST_STEPS, Preparation
from oleoduc.transient.probes import Probes, place_taps
from oleoduc.transient.remarks import describe_grid, note_inputs, note_outcome
from oleoduc.transient.running import Engine
from oleoduc.transient.spacing import power_of_two
from oleoduc.transient.time_step import Stepping, halved, step_for_line
from oleoduc.transient.tolerances import BUDGETS, Budgets
from oleoduc.transient.unresolved import Unresolved

MOST_RECORDED_VALUES = 10_000_000
_LONGEST = 7 * 86_400.0  # s
_BETWEEN_CHECKPOINTS = 0.125  # of the run so far


class Simulation:
    def __init__(
        self,
        selection: Selection,
        *,
        variation: Variation = NOMINAL,
        charges: Charges | None = None,
        time_step: float | None = None,
        coarseness: float | None = None,
        budgets: Budgets = BUDGETS,
        most_samples: float = math.inf,
        threads: int = 1,
        progress: Callable[[float], object] | None = None,
    ) -> None:
        """`Stepping` tells of the step. `most_samples` thins the series, and changes nothing else."""
        if not isinstance(threads, int) or threads < 1:
            raise ValueError(f"threads must be a whole number from 1, not {threads!r}")  # not a message
        prepared = Preparation(selection, variation, charges, Stepping(time_step, coarseness, budgets))
        selection, plan, network, state = prepared.selection, prepared.plan, prepared.network, prepared.state
        self._selection, self.network, self.crossing = selection, network, prepared.crossing
        self.settings, self._notes, self._progress = plan.scenario, prepared.notes, progress
        self._resolution = resolution = prepared.resolution
        self.time_step = step = resolution.time_step
        self.usual_step, self._budgets = resolution.usual_step, budgets
        travel, self._expected = prepared.travel, prepared.steps
        self.step_for_line, self.half_step = step_for_line(travel, prepared.duration), halved(step, travel)
        grids, self._steady_variables = prepared.grids(), prepared.steady_variables
        self._points = steady_points(network, state, {index: grid.chainage for index, grid in enumerate(grids)})
        place_taps(network, grids)
        self._assembly = assembly = Assembly(network, state, plan, grids)
        self._families = [family(assembly) for family in FAMILIES]
        self._probes = Probes(assembly)
        assembly.join()
        note_inputs(assembly, self._notes)
        self._gauges = Gauges(assembly, selection.accepted)
        air = AirSpace(assembly) if assembly.vents else None
        self._adaptation = Adaptation(assembly, self._gauges, resolution)
        if air is not None:
            air.start()
        self._gauges.checkpoint(0)
        self._outlook = Outlook(assembly, self._gauges, self._families, selection.accepted, self.crossing)
        self._period = self._outlook.period(self._outlook.standing())
        self._adaptation.longest_step = self._outlook.hunting.longest_step
        self._checkpoint, self._checkpoint_step = 0.0, 0  # the last that was due
        self._went_implicit = self._waves_resumed = 0.0  # s
        self._prospect: tuple[int, Prospect] | None = None

        self._contents, self._most_samples = assembly.contents(), most_samples
        stride = math.ceil(self._expected * (assembly.recorder.width + 1) / MOST_RECORDED_VALUES)
        thinned = max(stride, math.ceil(self._expected / most_samples))
        if resolution.may_grow:  # so that its samples fall on long steps
            stride, thinned = (1 << (each - 1).bit_length() for each in (stride, thinned))
        self._expected += -self._expected % stride
        self._room = self._expected
        assembly.recorder.make_room(0, self._room, thinned)
        self._frames = Frames(assembly, travel.sum())
        self._engine = Engine(
            assembly, resolution, self._adaptation, self._frames, self._families, threads, prepared.place
        )
        self._budget = budgets.to_run_on

    @property
    def time(self) -> float:
        return self._engine.step * self.time_step

    @property
    def updates(self) -> float:
        """The work done so far, in updates of a plain node."""
        return self._engine.updates

    @property
    def unresolved(self) -> Unresolved:
        return Unresolved(self._assembly, self._gauges, self.usual_step)

    @property
    def estimated(self) -> list[Estimated]:
        """The network's estimates, and those of the devices that have acted so far."""
        return [*self.network.estimated, *(each for family in self._families for each in family.estimated())]

    @property
    def expected_time(self) -> float:
        return self._expected * self.time_step

    @property
    def _is_patient(self) -> bool:
        return self.updates < self._budget / 5 or self._engine.step <= self._expected

    @property
    def prospect(self) -> Prospect:
        if self._prospect is None or self._prospect[0] != self._engine.step:
            self._gauges.checkpoint(self._engine.step)
            self._prospect = self._engine.step, self._outlook.prospect(self.time, self._is_patient)
        return self._prospect[1]

    def run(self) -> None:
        """For the scenario's duration, or with none until nothing worse can come."""
        if self.settings.duration is None:
            self.carry_on(until_final=True)
        else:
            self._advance(self._expected)
        if self._progress is not None:
            self._progress(1.0)

    def run_until(self, time: float) -> None:
        """A part of `run`."""
        last = math.ceil(time / self.time_step - 1e-6)
        self._advance(last if self.settings.duration is None else min(last, self._expected))

    def carry_on(self, until_final: bool = False, enough: Callable[["Simulation"], bool] | None = None) -> None:
        """Past any duration until nothing worse can come, or that would take too long, or it has shown `enough`.

        With `until_final`, a little is also spent on the envelope of points that are far from their limits.
        """
        engine = self._engine
        if self.settings.duration is not None:
            self._advance(self._expected)
        longest = _LONGEST * self._budgets.to_run_on / BUDGETS.to_run_on
        most = min(max(longest / self.time_step, 3 * self._expected), MOST_STEPS)
        while engine.step < most and engine.updates < self._budget and not (prospect := self.prospect).hopeless:
            if not prospect.doubt and (prospect.final or not until_final or not self._is_patient):
                break
            if enough is not None and engine.step >= self._expected and enough(self):
                break
            self._advance(self._next_checkpoint()[1])

    def _next_checkpoint(self) -> tuple[float, int]:
        """Its time and step. They do not depend on the duration."""
        age = self._checkpoint - (0 if self._engine.is_implicit else self._waves_resumed)
        time = self._checkpoint + max(self._period / 2, _BETWEEN_CHECKPOINTS * age, self.time_step)
        step = max(math.ceil(time / self.time_step - 1e-6), self._engine.step + 1)
        # A long step can land on it.
        grain = power_of_two((time - self._checkpoint) / self.time_step / 128) if self._resolution.may_grow else 1
        return time, step + -step % grain

    def _advance(self, last: int) -> None:
        engine, recorder = self._engine, self._assembly.recorder
        if last <= engine.step:
            return
        if last > self._room:
            self._room, stride = 2 * last, recorder.stride
            while self._room / stride > min(MOST_RECORDED_VALUES / (recorder.width + 1), 2 * self._most_samples):
                stride *= 2
            recorder.make_room(engine.step, self._room, stride)
        frames = np.union1d(self._frames.wanted(max(last, self._expected)), [last])
        while engine.step < last:
            first, (time, step) = engine.step, self._next_checkpoint()
            engine.run_to(min(step, last), frames, self._pause)
            if engine.step >= step:
                self._take_checkpoint(time)
            elif engine.step < last:  # the waves are needed again, and may soon have died out
                self._checkpoint, self._checkpoint_step = self.time, engine.step
                self._gauges.checkpoint(engine.step)
                if self.time > self._went_implicit + self._period:
                    self._waves_resumed = self.time
            if first < self._expected:
                self._budget = self._budgets.to_run_on + 3 * engine.updates

    def _take_checkpoint(self, time: float) -> None:
        """And see what length of step the line now allows."""
        engine, since, hunting = self._engine, self._checkpoint_step, self._outlook.hunting
        self._checkpoint, self._checkpoint_step = time, engine.step
        self._gauges.checkpoint(engine.step)
        if not engine.is_implicit:
            self._went_implicit = time
            engine.try_implicit(since, self._gauges.ripple)
        if self._assembly.controllers and (engine.is_implicit or self._adaptation.stride > 1):
            hunting.review(self._outlook.standing(), self._gauges.last_interval())
        self._adaptation.longest_step = hunting.longest_step

    def _pause(self) -> None:
        if self._progress is not None:
            share = self._engine.step / self._expected
            self._progress(min(share, 1) if self.settings.duration else share / (share + 1))

    def result(self) -> xr.Dataset:
        """Of the run so far. Carrying it on changes nothing in this."""
        assembly, network, state, steps = self._assembly, self.network, self._assembly.state, self._engine.step
        notes, prospect, stride = Notes(), self.prospect, assembly.recorder.stride
        variables = self._points.variables | self._steady_variables()
        variables |= envelope_variables(assembly, self._points)
        highest = variables["max_pressure"][1]
        variables |= exposure_variables(assembly, self._gauges, self._points, highest, prospect.future)
        columns, log = Columns(*assembly.recorder.series(steps)), Log(notes, self.time)
        variables |= along("time", time=columns.steps * self.time_step)
        variables |= self._probes.variables(columns)
        for family in self._families:
            variables |= family.report(columns, log, prospect.future)
        variables |= self._outlook.hunting.variables()
        variables |= cavity_variables(assembly, log) | log.variables() | self._volumes()
        variables |= self._frames.variables(self._points, variables, steps)
        variables |= interface_variables(network, state, self._gauges, notes)
        note_outcome(variables, self.time, bool(prospect.doubt and self.settings.duration), notes)

        all_notes = [network.notes, network.transient_notes, steady_notes(network, state), self._notes, notes]
        facts: dict[str, Any] = {
            "time_step": self.time_step,
            "reaches": self._adaptation.most_reaches,
            "steps": steps,
            "grid": describe_grid(assembly, self._adaptation, stride),
            "cavitation": self.settings.cavitation,
            "friction": self.settings.friction,
            "peak_passed": int(not prospect.doubt),
        }
        if prospect.creeping:
            facts["outlook"] = say("the pressure is still creeping up, but cannot reach its limit")
            notes.warnings.append(
                say("The pressure is still creeping up. It cannot reach its limit, but the peak is not final.")
            )
        if prospect.doubt:
            facts["outlook"] = prospect.doubt
            facts |= {} if prospect.hopeless else {"suggested_duration": 2 * max(self.time, self._period)}
        return to_dataset(variables, attributes(self._selection, network, all_notes) | facts)

    def _volumes(self) -> Variables:
        assembly = self._assembly
        packed, voided = assembly.contents() - self._contents
        supplied = sum(junction.supplied for junction in assembly.junctions)
        drawn = sum((outlet.volume for parts in assembly.nodes for outlet in parts.outlets), 0.0)
        balance = {"supplied": supplied, "drawn": drawn, "packed": packed, "voided": voided}
        return {f"volume_{name}": ((), volume) for name, volume in balance.items()}
