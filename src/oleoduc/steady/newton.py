"""Newton's method on node pressures and link flows together, with every link's status held fixed.

Keeping the flows as unknowns lets links have no loss at all, as a bypass or a frictionless pipe has.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from oleoduc.errors import SolverError
from oleoduc.messages import at, joined, say
from oleoduc.network.attached import Relief, ShutIn
from oleoduc.network.devices import SetPoint
from oleoduc.network.model import connected_groups
from oleoduc.physics.constants import Floats, Indices
from oleoduc.steady.gradient import Aired, summit_demand
from oleoduc.steady.links import Links, relief_flow, useful_fall

NO_FLOW = 1e-9  # m3/s
_IMPEDANCE = 1e6  # Pa per m3/s: puts errors of flow on the scale of errors of pressure
_TOLERANCE = 1e-5  # Pa
_LEAST_SLOPE = 1e-3  # Pa per m3/s
# A set-point gives way by this share of the pressure that its device takes. Set-points in conflict then have a
# solution, an absurd one, which shows which of them must let go.
_DROOP = 1e-7
_CHOKED = 1e-6  # the say of a choked valve's outlet: none, but for a trace that keeps the equations solvable
_MOST_ITERATIONS = 200
_PATIENCE = 30  # iterations with one way of shortening a step, before the other has its turn
_UNBOUNDED = 1e6  # m3/s


class Equations:
    """The unknowns are the pressure of each node, then the flow of each link."""

    def __init__(self, links: Links) -> None:
        self.links = links
        self.network = network = links.network
        self.node_count = len(network.nodes)
        self.imposed = np.array([np.nan if node.pressure is None else node.pressure for node in network.nodes])
        for shut_in in network.all(ShutIn):
            self.imposed[shut_in.node] = shut_in.pressure
        self.free = np.isnan(self.imposed)
        self.inflow = np.array([node.inflow for node in network.nodes])
        self.shut = np.array([link in links.devices and links.shuts(link) for link in range(len(links.start))])
        self.held: dict[int, SetPoint] = {}  # by link: the set-point in command
        # For each pipe whose summit sets its upstream pressure, the sign of its flow.
        self.slack: dict[int, int] = {}
        self.aired: dict[int, Aired] = {}  # by pipe
        self.with_reliefs = False

    def groups(self, joins: NDArray[np.bool_]) -> Indices:
        """A number for each node, shared by those that these links connect."""
        return connected_groups(self.node_count, np.column_stack([self.links.start, self.links.end])[joins])

    def cut_off(self, *also_shut: int) -> NDArray[np.bool_]:
        """The nodes of the first zone that has no imposed pressure, and no summit downstream to set one."""
        joins = ~self.shut
        joins[[*self.slack, *also_shut]] = False
        group = self.groups(joins)
        held = [(self.links.start if direction > 0 else self.links.end)[pipe] for pipe, direction in self.slack.items()]
        adrift = ~np.isin(group, [*group[~self.free], *group[held]])
        return adrift & (group == group[adrift.argmax()])

    def first_guess(self) -> Floats:
        """Solve once with each link's law made linear. Where nothing drives a flow, it stays exactly zero."""
        links = self.links
        flow = np.zeros(len(links.start))
        flow[links.stations] = links.typical_flow[links.stations]
        state = np.r_[np.where(self.free, np.nanmax(self.imposed), self.imposed), flow]
        secant = (links.drop(links.typical_flow) - links.drop(np.zeros_like(flow))) / links.typical_flow
        return state + self._step(state, self.residual(state), secant)

    def solve(self, state: Floats) -> Floats:
        residual = self.residual(state)
        for attempt in range(_MOST_ITERATIONS):
            if abs(residual).max() < _TOLERANCE + 1e-13 * abs(state).max():
                return state
            flow = state[self.node_count :]
            if abs(flow).max() > _UNBOUNDED and attempt > _MOST_ITERATIONS / 2:
                return state  # nothing limits it: a check valve may yet shut, or else it is refused
            nudge = 1e-7 * (abs(flow) + 1e-3 * self.links.typical_flow)
            drop = self._drop(flow)
            step = self._step(state, residual, (self._drop(flow + nudge) - drop) / nudge)
            before, by_work = residual, attempt // _PATIENCE % 2 == 1
            for halvings in range(41):
                # The last try is a plain step, which gets past a kink that no shorter one improves on.
                trial = state + step / 2 ** (halvings % 40)
                residual = self.residual(trial)
                if self._is_progress(before, residual, step, by_work):
                    break
            state = trial
        worst = int(abs(residual).argmax())
        where = (
            self.network.nodes[worst].label if worst < self.node_count else self.links.label(worst - self.node_count)
        )
        raise SolverError(
            at(
                self.network.origin,
                say(
                    "no steady state was found, and {where} is furthest from balance; check that something "
                    "limits its flow, such as friction or a valve, and that the boundaries agree",
                    where=where,
                ),
            )
        )

    def _is_progress(self, before: Floats, after: Floats, step: Floats, by_work: bool) -> bool:
        """A tight valve's error swamps the norm, which then allows only tiny steps.

        The work of the errors along the step weighs each link by its change of flow instead. It passes through zero
        at the best length of step, and may overshoot a little.
        """
        if not by_work:
            return bool(np.linalg.norm(after) < np.linalg.norm(before))
        flows = slice(self.node_count, None)
        return bool(after[flows] @ step[flows] <= abs(before[flows] @ step[flows]) / 2)

    def residual(self, state: Floats) -> Floats:
        pressure, flow = state[: self.node_count], state[self.node_count :]
        links = self.links
        balance = _IMPEDANCE * self.supplied(pressure, flow)
        from_start, to_end = self._pressure_terms()
        law = self._drop(flow) - from_start * pressure[links.start] + to_end * pressure[links.end]
        for link in links.choking:
            start, end = pressure[links.start[link]], pressure[links.end[link]]
            law[link] += start - end - useful_fall(links.devices[link], start, end)
        for link, point in self.held.items():
            law[link] = _DROOP * law[link] + self.excess(link, point, pressure, flow)
        of_nodes = np.where(self.free, balance, pressure - self.imposed)
        return np.concatenate((of_nodes, np.where(self.shut, _IMPEDANCE * flow, law)))

    def excess(self, link: int, point: SetPoint, pressure: Floats, flow: Floats) -> float:
        """By how much a set-point is passed, in Pa."""
        if point.node is None:
            return _IMPEDANCE * (flow[link] - point.value)
        return point.sense * (pressure[point.node] - point.value)

    def supplied(self, pressure: Floats, flow: Floats) -> Floats:
        """What each node lacks for its flows to balance."""
        net = np.bincount(self.links.start, flow, self.node_count) - np.bincount(self.links.end, flow, self.node_count)
        return net - self.inflow + self._relieved(pressure)

    def _drop(self, flow: Floats) -> Floats:
        drop = self.links.drop(flow)
        for pipe, direction in self.slack.items():
            # Flow back from a summit is never returned. It needs a law only to show that the summit is out of reach.
            back = flow[pipe] if direction * flow[pipe] < 0 else 0.0
            demand = summit_demand(
                self.network, self.network.pipes[pipe], flow[pipe] - back, direction, self.aired.get(pipe)
            )
            drop[pipe] = direction * demand + _IMPEDANCE * back
        return drop

    def _pressure_terms(self) -> tuple[Floats, Floats]:
        """Whether each link's law holds its start's and its end's pressure: below a summit, one has no say."""
        from_start, to_end = (~self.shut).astype(float), (~self.shut).astype(float)
        for pipe, direction in self.slack.items():
            (to_end if direction > 0 else from_start)[pipe] = 0
        return from_start, to_end

    def _relieved(self, pressure: Floats) -> Floats:
        relieved = np.zeros(self.node_count)
        for relief, nodes, signs in self._reliefs():
            relieved[nodes] += signs * relief_flow(self.network, relief, pressure)
        return relieved

    def _reliefs(self) -> Iterator[tuple[Relief, Indices, Floats]]:
        """Each with the node that it draws on, and any that it feeds."""
        for relief in self.network.reliefs if self.with_reliefs else ():
            nodes = np.array([node for node in (relief.node, self.network.outlet_of(relief)) if node is not None])
            yield relief, nodes, np.array([1.0, -1.0])[: len(nodes)]

    def _relief_slopes(self, pressure: Floats) -> Iterator[tuple[Indices, Indices, Floats]]:
        for relief, nodes, signs in self._reliefs():
            flow = relief_flow(self.network, relief, pressure)
            for node in nodes:
                nudged = pressure.copy()
                nudged[node] += 1e-3
                slope = (relief_flow(self.network, relief, nudged) - flow) / 1e-3
                yield nodes, np.full_like(nodes, node), _IMPEDANCE * slope * signs * self.free[nodes]

    def _step(self, state: Floats, residual: Floats, slope: Floats) -> Floats:
        start, end = self.links.start, self.links.end
        nodes, flows = np.arange(self.node_count), np.arange(self.node_count, len(state))
        pressure = state[nodes]
        from_start, to_end = self._pressure_terms()
        for link, choke in self.links.choking.items():
            fall = pressure[start[link]] - pressure[end[link]]
            if not self.shut[link] and abs(fall) > choke.most_fall(pressure[[start[link], end[link]]].max()):
                from_start[link], to_end[link] = (choke.recovery, _CHOKED) if fall > 0 else (_CHOKED, choke.recovery)
        entries = [
            (nodes, nodes, 1.0 - self.free),
            *self._relief_slopes(pressure),
            (start, flows, _IMPEDANCE * self.free[start]),
            (end, flows, -_IMPEDANCE * self.free[end]),
            (flows, flows, np.where(self.shut, _IMPEDANCE, np.maximum(slope, _LEAST_SLOPE))),
            (flows, start, -from_start),
            (flows, end, to_end),
        ]
        rows, columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))
        for link, point in self.held.items():
            row = self.node_count + link
            values[rows == row] *= _DROOP
            column, value = (row, _IMPEDANCE) if point.node is None else (point.node, point.sense)
            rows, columns, values = np.append(rows, row), np.append(columns, column), np.append(values, value)
        try:
            return splu(_matrix(rows, columns, values, len(state))).solve(-residual)
        except RuntimeError:
            lines = joined(map(self.links.label, self.slack)) or say("the network")
            raise SolverError(
                at(
                    self.network.origin,
                    say(
                        "the flows in {lines} are not determined, as part of it runs slack; raise the pressure "
                        "downstream, or impose a pressure there in place of a flow",
                        lines=lines,
                    ),
                )
            ) from None


def _matrix(rows: Indices, columns: Indices, values: Floats, size: int) -> csc_array:
    """Entries at one place add up. SciPy's own conversion takes longer than the factorisation."""
    places, entry = np.unique(columns * size + rows, return_inverse=True)
    starts = places.searchsorted(np.arange(size + 1) * size)
    return csc_array(
        (np.bincount(entry, values), (places % size).astype(np.intc), starts.astype(np.intc)), (size, size)
    )
