"""The time step: fine enough for the line, its events, and the short pipes beside a valve that acts abruptly."""

import math
from collections.abc import Iterator
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np

from oleoduc.messages import Message, say, say_as
from oleoduc.messages.notes import Notes
from oleoduc.network.devices import CheckValve, Station, Valve
from oleoduc.network.model import Network
from oleoduc.physics.constants import BAR, Floats
from oleoduc.steady.solver import SteadyState
from oleoduc.steady.stations import unit_duties
from oleoduc.transient.grid import MOST_ROUNDING
from oleoduc.transient.legs import REACHES_IN_LEG, crossing_of
from oleoduc.transient.plan import Plan
from oleoduc.transient.tolerances import BUDGETS, Budgets

_LONGEST_STEP = 0.2  # s: reaches of about 200 m
_FEWEST_REACHES = 5  # in the typical pipe, in a coarse run
_STEPS_IN_STROKE = 50
_SAME_TIME = 1e-6  # s
_STEPS_IN_RUN_DOWN = 10
_REACHES_IN_SLACK = 60
_NOTABLE_SLACK = 0.2e5  # Pa: a pipe whose slack flow spends more must have nodes to hold its void
_SHORTEST_DETAIL = 0.003  # s: a stretch that a wave crosses faster is warned of, and never refines the step
_AFFORDABLE_STEPS, _AFFORDABLE_POSITIONS = 5e7, 1e6
_ABRUPT = 0.01  # of the MAOP: a surge that comes within one step
_BRISK = 10.0  # m/s2: a deceleration at which a check valve may well shut
_MANY_REACHES = 0.5 / MOST_ROUNDING  # a pipe with so many is always rounded to whole steps
MARKED_CHANGE = 0.1  # of impedance
# What one step costs, in updates of a plain node: of a site, and of a delay line with its node.
UPDATES_IN_SITE, UPDATES_IN_LINE = 500, 3


class Stepping(NamedTuple):
    """What a study asks of the step, in place of what the scenario does."""

    time_step: float | None = None  # the longest
    # Or else a factor on the usual step. The study then sees to the opening of a relief valve, if one lifts.
    coarseness: float | None = None
    budgets: Budgets = BUDGETS

    @property
    def is_of_study(self) -> bool:
        return self.time_step is not None or self.coarseness is not None


AS_WRITTEN = Stepping()


def choose_time_step(
    network: Network, state: SteadyState, plan: Plan, travel: Floats, duration: float, notes: Notes, asked: Stepping
) -> float:
    """`travel` holds each pipe's wave travel time."""
    bound, coarseness = asked.time_step or plan.scenario.time_step, asked.coarseness or 1
    unsparing, left_open = _needs_of_sensors(plan) | _needs_of_races(plan), bound is None
    needs = _needs(network, state, plan) | unsparing | ({} if asked.is_of_study else _needs_of_reliefs(network))
    affordable, affordable_for_pipe = _affordable_steps(network, state, plan, travel, duration, asked.budgets)
    of_line, of_events = step_for_line(travel, duration), min(needs.values(), default=math.inf)
    usual = bound = bound or min(of_line, max(of_events, affordable))
    if left_open and coarseness > 1:
        # An event that is over within a step is carried as a sudden one. A sensor or a race would miss it.
        lasting = [need for need in needs.values() if need > of_line / _STEPS_IN_STROKE]
        least = max(min([of_line, *lasting, *_needs_of_slack(network, state).values()]), usual)
        bound = min(max(coarseness * least, of_line), _typical(travel) / _FEWEST_REACHES)
        bound = min([bound, *(max(need, usual) for need in unsparing.values())])
    if plan.scenario.reach_length is not None:
        bound = min(
            bound, plan.scenario.reach_length / max(pipe.wave_speed.max() for pipe in network.pipes) * (1 + 1e-12)
        )
    for gradient, time in zip(state.gradients, travel, strict=True):
        if abs(gradient.slack_loss[-1]) > _NOTABLE_SLACK:
            bound = min(bound, time / 4)
    for valve, crossing, reaches in _details_beside_sudden_valves(network, state, plan, travel, min(bound, usual)):
        needs[say("the short stretch of pipe beside valve {valve}, which moves suddenly", valve=valve)] = crossing / 5
        if left_open and crossing > _SHORTEST_DETAIL:
            bound = min(bound, max(crossing / reaches, affordable_for_pipe))
    for name, leg in plan.case.legs.items():
        needs[say("the force on leg {name}", name=name)] = need = crossing_of(leg, network) / REACHES_IN_LEG
        bound = min(bound, max(need, affordable_for_pipe))
    step = _fitted(bound, travel)
    for what, need in needs.items():
        if step > 5 * need and (coarseness == 1 or not left_open):
            notes.warnings.append(
                say_as(
                    "coarse step",
                    "The time step of {step:.3g} s is coarse for {what}. To resolve it, set time_step to {need:.2g} s.",
                    step=step,
                    what=what,
                    need=need,
                )
            )
    return step


def _affordable_steps(
    network: Network, state: SteadyState, plan: Plan, travel: Floats, duration: float, budgets: Budgets
) -> tuple[float, float]:
    """The shortest that an event may ask for, and that a short pipe may. Only the time of the fast waves counts."""
    total, in_sites = travel.sum(), UPDATES_IN_SITE * len(network.nodes)
    fast = duration if plan.scenario.friction == "unsteady" else min(duration, plan.least_duration(total))
    in_step = in_sites + UPDATES_IN_LINE * total / step_for_boiling(network, state, travel)
    least = max(duration / _AFFORDABLE_STEPS, total / _AFFORDABLE_POSITIONS)
    return max(in_step * fast / budgets.for_events, least), max(in_step * fast / budgets.for_short_pipe, least)


def step_for_boiling(network: Network, state: SteadyState, travel: Floats) -> float:
    """The longest that a wave may take between two nodes where the liquid boils: half what the line alone needs."""
    return min([step_for_line(travel, 0), *_needs_of_slack(network, state).values()]) / 2


def step_for_line(travel: Floats, duration: float) -> float:
    """What the long pipes need, whatever happens in them."""
    total = travel.sum()
    return min(float(np.clip(duration / 1e5, total / 1000, total / 100)), _typical(travel) / 10, _LONGEST_STEP)


def _typical(travel: Floats) -> float:
    """The median travel time, with each pipe weighted by its own."""
    by_length = np.sort(travel)
    return float(by_length[np.searchsorted(np.cumsum(by_length), travel.sum() / 2)])


def halved(step: float, travel: Floats) -> float:
    """Half of it; or a little less, to divide the shortest pipe, whose peaks interpolation would blunt."""
    shortest = travel[(travel >= step) & (travel < 10 * step)].min(initial=math.inf)
    return step / 2 if shortest == math.inf else float(shortest / math.ceil(2 * shortest / step - 1e-9))


def _needs(network: Network, state: SteadyState, plan: Plan) -> dict[Message, float]:
    """The step that resolves each thing that happens. The waves carry a sudden event exactly, on plain pipe."""
    needs: dict[Message, float] = {}
    for action in plan.actions:
        if strokes := [move.over for move in action.moves if move.over > 0]:
            whole = sum(strokes)
            what = say("the {time:g} s ramp of {target}", time=whole, target=action.target)
            if action.kind == "valve":
                what = say("the {time:g} s stroke of valve {valve}", time=whole, valve=action.target)
            needs[what] = min(whole / _STEPS_IN_STROKE, min(strokes) / 2)  # a table's rows are parts of one movement
    for station in network.stations:
        needs |= _needs_of_station(station, state, plan)
    return needs | _needs_of_slack(network, state)


def _needs_of_reliefs(network: Network) -> dict[Message, float]:
    return {
        say("the opening of relief valve {relief}", relief=relief.name): relief.opening_time / 10
        for relief in network.reliefs
        if relief.opening_time > 0
    }


def _needs_of_races(plan: Plan) -> dict[Message, float]:
    """Two moves that fall in one step may cancel, as when one valve shuts just before another opens."""
    races = []
    for actions in (plan.scheduled, *plan.switched.values()):
        spans = {(it.target, it.moves[0].time, it.moves[-1].time + it.moves[-1].over) for it in actions}
        for (first, *own), (second, start, end) in permutations(spans, 2):
            of_strokes = min(own[1] - own[0], end - start) / _STEPS_IN_STROKE  # slow moves hide nothing in a short gap
            gaps = (abs(start - time) for time in own if first != second)
            races += [(max(gap / 2, of_strokes), first, second) for gap in gaps if gap > _SAME_TIME]
    if not races:
        return {}
    need, first, second = min(races)
    return {say("the time between the moves of {first} and {second}", first=first, second=second): need}


def _needs_of_sensors(plan: Plan) -> dict[Message, float]:
    needs = {}
    for name in plan.switched:
        if lags := [each.lag for each in plan.case.switches[name].conditions if each.threshold.units == "Pa/s"]:
            needs[say("the rate of rise that switch {name} reads", name=name)] = min(lags) / 10
    return needs


def _needs_of_station(station: Station, state: SteadyState, plan: Plan) -> dict[Message, float]:
    needs, name, setting = {}, station.name, station.setting
    own = [action for action in plan.actions if action.target in (name, *station.unit_names)]
    if station.running and any(action.kind == "trip" for action in own):
        run_down = min(
            unit.inertia
            * (speed := unit.speed(setting))
            / max(duty.power / speed, 0.01 * unit.pump(setting).rated_torque)
            for unit, duty in unit_duties(station, state.device_flow[station]).items()
        )
        what = say("the {run_down:.2g} s run-down of station {station}", run_down=run_down, station=name)
        needs[what] = run_down / _STEPS_IN_RUN_DOWN
    if any(action.kind == "start" and not action.moves[0].over for action in own):
        run_up = min(unit.run_up_time(setting) for unit in set(station.units) if unit.motor)
        needs[say("the run-up of station {station}", station=name)] = run_up / _STEPS_IN_STROKE
    if station.recycle_time:
        needs[say("the recycle of station {station}", station=name)] = station.recycle_time / 10
    return needs


def _needs_of_slack(network: Network, state: SteadyState) -> dict[Message, float]:
    needs = {}
    for pipe, gradient in zip(network.pipes, state.gradients, strict=True):
        if gradient.stretches:
            reach = max(500, *(stretch.end - stretch.start for stretch in gradient.stretches)) / _REACHES_IN_SLACK
            for before, after in pairwise(gradient.stretches if gradient.aired else ()):
                reach = min(reach, max((after.start - before.end) / 3, 5))  # or air would pass the pool between them
            needs[say('the slack flow in line "{line}"', line=pipe.line)] = reach / pipe.wave_speed.max()
    return needs


def _details_beside_sudden_valves(
    network: Network, state: SteadyState, plan: Plan, travel: Floats, step: float
) -> Iterator[tuple[str, float, int]]:
    """A valve that stops its flow within a step surges by the pipe right beside it, however short that is.

    Yields such valves; the time that a wave takes to the first marked change or device, if that is a few steps; and the
    reaches that this stretch needs. A peak that builds up over one round trip of it is missed by a part of a step.
    """
    moved = {action.target for action in plan.actions if action.kind == "valve"}
    valves: list[Valve | CheckValve] = [valve for valve in network.valves if valve.name in moved]
    for valve in valves + [valve for valve in network.check_valves if valve.closure.curve is not None]:
        for pipe, whole in zip(network.pipes, travel, strict=True):
            for node, along in ((pipe.start, 1), (pipe.end, -1)):
                if node not in (valve.start, valve.end):
                    continue
                impedance = (pipe.friction.density * pipe.wave_speed / pipe.friction.area)[::along]
                changed = np.flatnonzero(abs(impedance / impedance[0] - 1) > MARKED_CHANGE)
                times = (np.diff(pipe.bounds) / pipe.wave_speed)[::along]
                crossing = times[: changed[0]].sum() if len(changed) else whole
                allowed = _ABRUPT * np.fmin(pipe.maop[::along][0], 100 * BAR)
                if crossing < 4 * step and _last_surge(valve, state, plan, impedance[0], step) > allowed:
                    in_round_trip = _last_surge(valve, state, plan, impedance[0], 2 * crossing) / allowed
                    yield (
                        valve.name,
                        crossing,
                        5 if in_round_trip == math.inf else int(np.clip(in_round_trip / 5, 5, 20)),
                    )


def _last_surge(valve: Valve | CheckValve, state: SteadyState, plan: Plan, impedance: float, step: float) -> float:
    """That of a slam, or of the last `step` of a closure. Infinite for a move that takes only a few such."""
    if isinstance(valve, CheckValve):
        assert valve.closure.curve is not None
        return float(impedance * valve.closure.area * valve.closure.curve(_BRISK))
    moves = [move for action in plan.actions if action.target == valve.name for move in action.moves[-1:]]
    if any(move.over < 5 * step for move in moves):
        return math.inf
    flow = abs(state.device_flow[valve])
    fall = abs(state.pressure[valve.start] - state.pressure[valve.end]) + impedance * flow
    share = max((float(valve.characteristic(step / move.over)) for move in moves if move.to == 0), default=0)
    return impedance * min(flow, valve.capacity * share * math.sqrt(fall))


def _fitted(bound: float, travel: Floats) -> float:
    """A step up to 5 % under `bound` that divides the longest pipe exactly, and the others as nearly as it can."""
    longest, short = travel.max(), travel[travel < _MANY_REACHES * bound] / bound
    if longest >= _MANY_REACHES * bound and (abs(short - short.round()) < 1e-9 * short).any():
        return bound  # it was chosen for a short pipe, which rounding would distort most
    fewest = math.ceil(longest / bound * (1 - 1e-12))
    steps = longest / np.arange(fewest, min(int(fewest * 1.05), fewest + 100) + 1, dtype=float)
    reaches = travel[travel > 0.01 * longest] / steps[:, None]
    misfit = (abs(reaches - reaches.round()) / reaches).max(axis=1)
    return min(float(steps[np.maximum(misfit, 5e-4).round(9).argmin()]), bound)
