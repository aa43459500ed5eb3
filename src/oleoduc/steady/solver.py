"""The steady state: settle check valves, set-points and slack stretches, and refuse what cannot run."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import at, joined, message_of, say
from oleoduc.network.devices import Actuated, InLine
from oleoduc.network.model import Network
from oleoduc.physics.constants import Floats
from oleoduc.steady.controls import Regulator, regulators
from oleoduc.steady.gradient import SLACK_THRESHOLD, Gradient, pipe_gradient, summit_demand
from oleoduc.steady.links import Links, relief_flows
from oleoduc.steady.newton import NO_FLOW, Equations
from oleoduc.steady.refusals import refuse_active, refuse_unphysical, require_references, summit_out_of_reach

Change = Callable[[Equations, Floats, Floats], bool]


@dataclass(frozen=True)
class SteadyState:
    pressure: Floats  # piezometric, by node
    gradients: list[Gradient]  # by pipe
    device_flow: dict[InLine, float]
    relief_flow: Floats
    in_command: dict[Actuated, int]  # a set-point's number, or controls.AT_HIGHEST or AT_LOWEST

    def supplied(self, network: Network) -> Floats:
        """The flow that each node gives to its pipes and in-line devices."""
        ends = np.array([(link.start, link.end) for group in (network.pipes, self.device_flow) for link in group])
        flow = np.r_[[gradient.flow for gradient in self.gradients], list(self.device_flow.values())]
        leaving, arriving = (np.bincount(nodes, flow, len(network.nodes)) for nodes in ends.T)
        return np.subtract(leaving, arriving, dtype=float)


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
    links = Links(network)
    equations = Equations(links)
    require_references(equations, CaseError)
    state = equations.first_guess()
    nodes = equations.node_count
    controlled = regulators(equations)

    def each(change: Callable[[Regulator, Floats, Floats], bool]) -> Change:
        return lambda _, pressure, flow: any(change(regulator, pressure, flow) for regulator in controlled)

    # What lets go comes before what takes hold, as a solution with too much held may be absurd.
    letting_go = each(Regulator.release), _pack, _move_check_valve
    changes = *letting_go, each(Regulator.saturate), each(Regulator.engage), _open_reliefs, _slacken
    for _ in range(20 + 6 * len(links.start)):
        state = equations.solve(state)
        pressure, flow = state[:nodes], state[nodes:]
        # One change at a time: several at once can cut a part of the network off from every pressure.
        if not any(change(equations, pressure, flow) for change in changes):
            break
        require_references(equations, SolverError)
    else:
        raise SolverError(
            at(
                network.origin,
                say(
                    "check valves, set-points or slack stretches keep changing state; check that the boundaries "
                    "and set-points agree"
                ),
            )
        )
    for regulator in controlled:
        regulator.settle(pressure, flow)

    flow = np.where(equations.shut | (abs(flow) < 1e-14), 0, flow)
    if not is_trial:
        refuse_unphysical(links, pressure, flow)
        refuse_active(network, pressure, equations.supplied(pressure, flow))
    gradients = [
        pipe_gradient(network, pipe, flow[index], pressure[pipe.start], pressure[pipe.end])
        for index, pipe in enumerate(network.pipes)
    ]
    device_flow = {device: flow[link] for link, device in links.devices.items()}
    in_command = {regulator.device: regulator.in_command for regulator in controlled}
    return SteadyState(pressure, gradients, device_flow, relief_flows(network, pressure), in_command)


def _open_reliefs(equations: Equations, pressure: Floats, flow: Floats) -> bool:
    if equations.with_reliefs or not relief_flows(equations.network, pressure).any():
        return False
    equations.with_reliefs = True
    return True


def _move_check_valve(equations: Equations, pressure: Floats, flow: Floats) -> bool:
    links = equations.links
    for link in links.one_way():
        pushed_open = pressure[links.start[link]] > pressure[links.end[link]] + 1e-3
        if pushed_open if equations.shut[link] else flow[link] < -NO_FLOW:
            equations.shut[link] = not equations.shut[link]
            return True
    return False


def _pack(equations: Equations, pressure: Floats, flow: Floats) -> bool:
    for index, direction in equations.slack.items():
        pipe, full_drop = equations.network.pipes[index], equations.links.drop(flow)
        packed = direction * (pressure[pipe.start] - pressure[pipe.end] - full_drop[index]) < -SLACK_THRESHOLD
        if packed and direction * flow[index] > NO_FLOW:
            del equations.slack[index]
            return True
    return False


def _slacken(equations: Equations, pressure: Floats, flow: Floats) -> bool:
    network = equations.network
    for index, direction in equations.slack.items():
        if direction * flow[index] <= NO_FLOW:
            raise summit_out_of_reach(network, index)

    shortfalls = {}
    for index, pipe in enumerate(network.pipes):
        boiling = network.boiling_in(pipe)
        if index not in equations.slack and boiling.max() > min(pressure[pipe.start], pressure[pipe.end]):
            shortfalls[index] = summit_demand(network, pipe, flow[index], 1) - pressure[pipe.start]
    worst = max(shortfalls, key=shortfalls.__getitem__, default=None)
    if worst is None or shortfalls[worst] <= SLACK_THRESHOLD:
        return False
    if abs(flow[worst]) <= NO_FLOW:
        raise summit_out_of_reach(network, worst)
    equations.slack[worst] = 1 if flow[worst] > 0 else -1
    return True
