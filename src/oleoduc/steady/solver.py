"""The steady state: settle check valves, set-points and slack stretches, and refuse what cannot run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from oleoduc.case.memo import Memo
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, at, joined, message_of, say
from oleoduc.network.attached import Relief
from oleoduc.network.devices import Actuated, InLine, Station
from oleoduc.network.model import Network
from oleoduc.physics.constants import Floats
from oleoduc.steady.check_valves import checked_pumps, move_check_valve, way_back
from oleoduc.steady.controls import AT_HIGHEST, AT_LOWEST, Regulator, regulators
from oleoduc.steady.gradient import SLACK_THRESHOLD, Gradient, pipe_gradient, summit_demand
from oleoduc.steady.links import Links, relief_flows
from oleoduc.steady.newton import NO_FLOW, Equations
from oleoduc.steady.refusals import refuse_active, refuse_unphysical, require_references, starving_valve, zone_cut_off
from oleoduc.steady.summits import summit_out_of_reach
from oleoduc.steady.venting import let_air_in

_MOST_SUSPECTS = 8  # set-points that are let go in turn, to explain a refusal


@dataclass(frozen=True)
class SteadyState:
    pressure: Floats  # piezometric, by node
    gradients: list[Gradient]  # by pipe
    device_flow: dict[InLine, float]
    relief_flow: Floats
    in_command: dict[Actuated, int]  # a set-point's number, or controls.AT_HIGHEST or AT_LOWEST
    too_weak: list[Station] = field(default_factory=list)  # running behind a shut check valve
    memo: Memo = field(default_factory=Memo, init=False, compare=False, repr=False)  # for the runs that start from it

    def supplied(self, network: Network) -> Floats:
        """The flow that each node gives to its pipes, and to the devices that join it to another."""
        _, starts, ends, flow = zip(*self.links(network), strict=True)
        leaving, arriving = (np.bincount(nodes, flow, len(network.nodes)) for nodes in (starts, ends))
        return np.subtract(leaving, arriving, dtype=float)

    def links(self, network: Network) -> Iterator[tuple[int | InLine | Relief, int, int, float]]:
        """All that joins two nodes, with its start, its end and its flow. A pipe is given by its number."""
        for index, (pipe, gradient) in enumerate(zip(network.pipes, self.gradients, strict=True)):
            yield index, pipe.start, pipe.end, gradient.flow
        for device, flow in self.device_flow.items():
            yield device, device.start, device.end, flow
        for relief, flow in zip(network.reliefs, self.relief_flow, strict=True):
            if (outlet := network.outlet_of(relief)) is not None:
                yield relief, relief.node, outlet, flow


def solve_network(network: Network, *, is_trial: bool = False) -> SteadyState:
    """With the liquid as the network has it. A trial may boil a suction, as the temperatures are not yet right."""
    if network.fill.is_guessed:
        cause = say("this study cannot take a heat balance or a drag reducer; remove them from the case")
        raise CaseError(at(network.origin, cause))
    try:
        return _solve(network, is_trial)
    except SolverError as error:  # an implausible value is the likeliest cause
        warnings = (say("Warning: {text}", text=text) for text in network.notes.warnings)
        raise SolverError(joined([message_of(error), *warnings], "\n")) from None


def _solve(network: Network, is_trial: bool) -> SteadyState:
    search = _Search(network)
    equations, links = search.equations, search.equations.links
    try:
        pressure, flow = search.run(is_trial)
    except SolverError as error:
        raise SolverError(search.explain(message_of(error), is_trial)) from None
    if not is_trial:
        refuse_active(network, pressure, equations.supplied(pressure, flow))
    gradients = [
        pipe_gradient(network, pipe, flow[index], pressure[pipe.start], pressure[pipe.end], equations.aired.get(index))
        for index, pipe in enumerate(network.pipes)
    ]
    device_flow = {device: flow[link] for link, device in links.devices.items()}
    in_command = {regulator.device: regulator.in_command for regulator in search.controlled}
    too_weak = [network.stations[link - links.stations.start] for link in search.pumps if equations.shut[link]]
    return SteadyState(pressure, gradients, device_flow, relief_flows(network, pressure), in_command, too_weak)


class _Search:
    """Solves, changes one state that disagrees with the solution, and solves again."""

    def __init__(self, network: Network, uncontrolled: Actuated | None = None) -> None:
        self.network = network
        self.equations = equations = Equations(Links(network))
        require_references(equations)
        self.controlled = [each for each in regulators(equations) if each.device is not uncontrolled]
        self.check_valves, self.pumps = equations.links.one_way(), checked_pumps(equations.links)
        self.unmet: Message | None = None
        self.last_flow = np.zeros(len(equations.shut))

    def run(self, is_trial: bool) -> tuple[Floats, Floats]:
        equations = self.equations
        state = equations.first_guess()
        for _ in range(20 + 6 * len(equations.shut)):
            self.unmet = None
            state = equations.solve(state)
            pressure, flow = state[: equations.node_count], state[equations.node_count :]
            self.last_flow = flow
            if not self._change(pressure, flow):
                break
            self._reconnect(pressure, flow)
        else:
            cause = say(
                "check valves, set-points or slack stretches keep changing state; check that the boundaries "
                "and set-points agree"
            )
            raise SolverError(at(self.network.origin, cause))
        for regulator in self.controlled:
            regulator.settle(pressure, flow)
        flow = np.where(equations.shut | (abs(flow) < 1e-14), 0, flow)
        if not is_trial:
            refuse_unphysical(equations.links, pressure, flow)
        return pressure, flow

    def explain(self, refusal: Message, is_trial: bool) -> Message:
        """A refusal shows where the line fails. If a set-point or a valve is why, name it."""
        if self.unmet is not None:
            return at(self.network.origin, self.unmet)
        if hint := starving_valve(self.equations, self.last_flow):
            return joined([refusal, hint], "\n")
        suspects = [each.device for each in self.controlled if each.in_command != AT_HIGHEST]
        for device in suspects[:_MOST_SUSPECTS]:
            if self._solves_without(device, is_trial):
                hint = say("There is a steady state without the set-points of {device}.", device=device.label)
                return joined([refusal, hint], "\n")
        return refusal

    def _solves_without(self, device: Actuated, is_trial: bool) -> bool:
        self._open_fully()
        try:
            _Search(self.network, device).run(is_trial)
        except SolverError:
            return False
        finally:
            self._open_fully()
        return True

    def _open_fully(self) -> None:
        for regulator in self.controlled:
            regulator.open_fully()

    def _change(self, pressure: Floats, flow: Floats) -> bool:
        """What lets go comes before what takes hold, as a solution with too much held may be absurd."""
        equations = self.equations

        def any_regulator(change: Callable[[Regulator, Floats, Floats], bool]) -> bool:
            return any(change(regulator, pressure, flow) for regulator in self.controlled)

        if (
            any_regulator(Regulator.release)
            or _pack(equations, pressure, flow)
            or move_check_valve(equations, self.check_valves, pressure, flow)
            or any_regulator(Regulator.saturate)
            or any_regulator(Regulator.engage)
            or _open_reliefs(equations, pressure, flow)
            or move_check_valve(equations, self.pumps, pressure, flow)
        ):
            return True
        self.unmet = next(filter(None, (each.unmet(pressure, flow) for each in self.controlled)), None)
        return _slacken(equations, pressure, flow) or let_air_in(equations, pressure, flow)

    def _reconnect(self, pressure: Floats, flow: Floats) -> None:
        """A change may cut off a zone, whose imposed flows then open another way in or out."""
        equations = self.equations
        while equations.cut_off().any():
            closed = {each.link: each for each in self.controlled if each.in_command == AT_LOWEST}
            shut = [link for link in (*self.check_valves, *self.pumps, *closed) if equations.shut[link]]
            link = way_back(equations, shut, pressure)
            if link is None:
                raise zone_cut_off(equations, flow)
            if link in closed:
                closed[link].open_fully()
            equations.shut[link] = False


def _open_reliefs(equations: Equations, pressure: Floats, flow: Floats) -> bool:
    if equations.with_reliefs or not relief_flows(equations.network, pressure).any():
        return False
    equations.with_reliefs = True
    return True


def _pack(equations: Equations, pressure: Floats, flow: Floats) -> bool:
    for index, direction in equations.slack.items():
        pipe, full_drop = equations.network.pipes[index], equations.links.drop(flow)
        packed = direction * (pressure[pipe.start] - pressure[pipe.end] - full_drop[index]) < -SLACK_THRESHOLD
        if packed and direction * flow[index] > NO_FLOW:
            del equations.slack[index]
            equations.aired.pop(index, None)
            return True
    return False


def _slacken(equations: Equations, pressure: Floats, flow: Floats) -> bool:
    network = equations.network
    for index, direction in equations.slack.items():
        if direction * flow[index] <= NO_FLOW:
            raise summit_out_of_reach(equations, index)

    shortfalls = {}
    for index, pipe in enumerate(network.pipes):
        boiling = network.boiling_in(pipe)
        if index not in equations.slack and boiling.max() > min(pressure[pipe.start], pressure[pipe.end]):
            shortfalls[index] = summit_demand(network, pipe, flow[index], 1, None) - pressure[pipe.start]
    worst = max(shortfalls, key=shortfalls.__getitem__, default=None)
    if worst is None or shortfalls[worst] <= SLACK_THRESHOLD:
        return False
    if abs(flow[worst]) <= NO_FLOW:
        raise summit_out_of_reach(equations, worst)
    equations.slack[worst] = 1 if flow[worst] > 0 else -1
    return True
