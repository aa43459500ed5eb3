"""Which controllers hunt, in the state that a run starts from and in the one that it settles about."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from oleoduc.messages import Message, say
from oleoduc.network.devices import Actuated
from oleoduc.physics.constants import Floats
from oleoduc.results.variables import Variables, along, names
from oleoduc.steady.newton import NO_FLOW
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.drift import Regulator, Standing
from oleoduc.transient.future import Future
from oleoduc.transient.gauges import Gauges, Window
from oleoduc.transient.linearisation import linearised
from oleoduc.transient.stability import growing_modes

_AT_LIMIT = 1e-4  # of the actuator's range, as are the next two
_LEAST_SWING, _WIDE_SWING = 1e-4, 0.05
_LASTING = 0.02  # of a swing: one that changes less from one window to the next has reached its full size
_FROM_ROUNDING = 40  # the times that a swing must grow by e, to rise from rounding errors to its full size
_STEPS_IN_SWING = 100  # a step that grew longer could calm it
_LEAST_GROWTH = 0.01  # in a period: about what the shear of an unsteady flow, which the test leaves out, takes
# The test is dear, so it is made again only once a flow or a position has changed by this share of itself,
_NEW_STATE, _SLIGHT = 0.3, 0.02  # and by this share of the greatest flow at the start, or of the actuator's range


class _Swing(NamedTuple):
    hunts: bool
    growth_rate: float = math.nan
    period: float = math.nan


class Hunting:
    def __init__(self, assembly: Assembly, gauges: Gauges, standing: Standing) -> None:
        """Before the first step."""
        self._assembly, self._gauges = assembly, gauges
        flows = np.array([[grid.flow] * 2 for grid in assembly.grids])
        self._at_start, self._at_end = self._swings(standing, gauges.all["last"], flows), dict[Actuated, _Swing]()
        self._flow_scale = max(abs(flows).max(), NO_FLOW)
        self._reviewed, self._latest = self._state(standing, gauges.all["last"], flows), self._at_start
        self._grows_from = 0.0  # s: until then, long steps may have calmed a swing

    @property
    def longest_step(self) -> float:
        """That the step may grow to, in the state that was last reviewed."""
        periods = [swing.period for swing in self._latest.values() if swing.growth_rate * swing.period > _LEAST_GROWTH]
        return min(periods, default=math.inf) / _STEPS_IN_SWING

    def review(self, standing: Standing, window: Window) -> None:
        state, before = self._state(standing, window.mean, self._end_flows(window)), self._reviewed
        if state.shape != before.shape or not np.allclose(state, before, _NEW_STATE, _SLIGHT):
            self._test(standing, window)

    def _test(self, standing: Standing, window: Window) -> dict[Actuated, _Swing]:
        flows, was_free = self._end_flows(window), self.longest_step == math.inf
        self._reviewed = self._state(standing, window.mean, flows)
        self._latest = self._swings(standing, window.mean, flows)
        if was_free and self.longest_step < math.inf:
            self._grows_from = window.start + window.length
        return dict(self._latest)

    def _state(self, standing: Standing, mean: Floats, flows: Floats) -> Floats:
        """What the gains round the loops depend on."""
        loops = list(self._in_command(standing, mean))
        # Each set-point has its own number, so far from the next that a change of command is never slight.
        numbers = [2.0 ** standing.regulators.index(loop) for loop in loops]
        positions = [mean[loop.setting] for loop in loops]
        return np.r_[flows.ravel() / self._flow_scale, numbers, positions] if loops else np.zeros(0)

    def doubts(self, standing: Standing, future: Future) -> Iterator[Message]:
        """Ask last, as it takes the latest means for the state in which the run ends."""
        if not standing.regulators:
            self._at_end = {}
            return
        earlier, latest = future.earlier, future.latest
        self._at_end = swings = self._test(standing, latest)
        for loop in {each.device: each for each in standing.regulators}.values():
            before, now = (window.high[loop.setting] - window.low[loop.setting] for window in (earlier, latest))
            swing = swings.get(loop.device, _Swing(False))
            if swing.hunts:
                could_grow = swing.growth_rate * latest.length
                is_full = now > _LEAST_SWING and could_grow > 10 * _LASTING and abs(now - before) < _LASTING * before
                if not is_full and swing.growth_rate * (latest.start - self._grows_from) < _FROM_ROUNDING:
                    yield say("the controller of {control} hunts, and its swing will grow", control=loop.control.name)
            elif now > max(_WIDE_SWING, (1 - _LASTING) * before):
                swings[loop.device] = _Swing(True)  # only at this size, as when its actuator cannot keep up

    def _end_flows(self, window: Window) -> Floats:
        flows = np.empty((len(self._assembly.grids), 2))
        for index, link in self._assembly.short_pipes.items():
            flows[index] = window.mean[self._assembly.gauge_of[link]]
        for index, span in self._gauges.spans.items():
            flows[index] = window.flow_after[span.start], window.flow_before[span.stop - 1]
        return flows

    def _swings(self, standing: Standing, mean: Floats, flows: Floats) -> dict[Actuated, _Swing]:
        loops = list(self._in_command(standing, mean))
        swings = {loop.device: _Swing(False) for loop in loops}
        if loops:
            for mode in sorted(growing_modes(linearised(self._assembly, self._gauges, standing, mean, flows, loops))):
                swings |= {loops[number].device: _Swing(True, mode.growth_rate, mode.period) for number in mode.loops}
        return swings

    def _in_command(self, standing: Standing, mean: Floats) -> Iterator[Regulator]:
        """The most restrictive set-point of each device that passes a flow, unless its actuator is at an end."""
        assembly = self._assembly
        for device in dict.fromkeys(each.device for each in standing.regulators):
            own = [each for each in standing.regulators if each.device is device]
            loop = min(own, key=lambda each: each.error(mean) / each.band)
            flow = sum(mean[assembly.gauge_of[link]] for link in assembly.carrying[device])
            free = loop.control.lowest + _AT_LIMIT < mean[loop.setting] < loop.control.highest - _AT_LIMIT
            if free and abs(flow) > NO_FLOW:
                yield loop

    def variables(self) -> Variables:
        plan = self._assembly.plan
        controls = {
            device: device.control
            for device in self._assembly.actuators
            if device.control and plan.is_controlled(device.control.name)
        }
        rows = []
        for device in controls:
            known = [swings[device] for swings in (self._at_end, self._at_start) if device in swings]
            rows.append(max(known, key=lambda swing: swing.hunts, default=(math.nan,) * 3))
        hunts, growth_rate, period = np.array(rows, float).reshape(-1, 3).T
        return along(
            "loop",
            loop=names([control.name for control in controls.values()]),
            loop_line=names([device.place.line for device in controls]),
            loop_chainage=[device.place.chainage for device in controls],
            loop_is_tuned=np.array([control.is_tuned for control in controls.values()], bool),
            loop_hunts=hunts,
            loop_growth_rate=growth_rate,
            loop_period=period,
        )
