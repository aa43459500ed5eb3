"""Where unlike liquids from different supplies meet, the lines downstream hold their blend.

A batch that the case states is kept where it is. The blend takes the stretches that would otherwise hold `[fluid]`.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from oleoduc.messages import all_of, say
from oleoduc.network.model import Network
from oleoduc.network.variation import Estimated
from oleoduc.physics.constants import Floats
from oleoduc.steady.newton import NO_FLOW
from oleoduc.steady.solver import SteadyState

_SAME_DENSITY = 0.01  # a batch that is this near the blend is the case's own statement of it
_TRACE = 1e-4  # of the volume


class _Stream(NamedTuple):
    flow: float
    supplies: frozenset[object]  # where it comes from
    liquid: Floats  # the share of each product in what arrives now
    blend: Floats | None  # the same in what follows it, if liquids have met upstream


def line_flows(network: Network, state: SteadyState) -> dict[str, float]:
    flows: dict[str, float] = {}
    for pipe, gradient in zip(network.pipes, state.gradients, strict=True):
        flows[pipe.line] = max(flows.get(pipe.line, 0.0), gradient.flow, key=abs)
    return {line: flow for line, flow in flows.items() if abs(flow) > NO_FLOW}


class Blending:
    def __init__(self, network: Network, state: SteadyState, earlier: Mapping[str, float]) -> None:
        """`earlier` has the flows of the lines before the line-up changed, if it has."""
        assert network.fill.cells is not None
        self._network, self._fill, self._cells = network, network.fill, network.fill.cells
        self._earlier, self._pure = earlier, np.eye(len(self._fill.products))
        self._densities = np.array([product.given.density for product in self._fill.products])
        self.shares = self._fill.carried.blend.copy()  # as in Carried. A line at rest keeps what it holds.
        self.ahead: list[str] = []  # the lines with a batch that a blend will push out
        if self._fill.may_blend:
            self._follow(line_flows(network, state))

    def _follow(self, flows: dict[str, float]) -> None:
        ends = {line: self._network.line_ends[line][:: 1 if flow > 0 else -1] for line, flow in flows.items()}
        leaving: dict[str, _Stream] = {}
        waiting = list(flows)
        while waiting:
            # Round a loop in which the liquid circulates, no line has all its feeders done.
            fed = {ends[line][1] for line in waiting}
            line = next((line for line in waiting if ends[line][0] not in fed), waiting[0])
            waiting.remove(line)
            node, way = ends[line][0], 1 if flows[line] > 0 else -1
            streams = [leaving[other] for other in leaving if ends[other][1] == node]
            supplied = sum(abs(flows[other]) * ((pair[0] == node) - (pair[1] == node)) for other, pair in ends.items())
            own = self._network.nodes[node]
            if not streams or (supplied > 10 * NO_FLOW and (own.pressure is not None or own.inflow > 0)):
                liquid = self._pure[self._cells.product[self._cells.spans[line]][::way][0]]
                streams.append(_Stream(max(supplied, NO_FLOW), frozenset([node]), liquid, None))
            leaving[line] = self._through(line, flows[line], streams, list(self._stopped_feeders(node, flows)))

    def _stopped_feeders(self, node: int, flows: dict[str, float]) -> Iterator[_Stream]:
        """The lines that fed this node earlier in a run. Whatever still does takes over from their liquid."""
        for line, flow in self._earlier.items():
            end = -1 if flow > 0 else 0
            if self._network.line_ends[line][end] == node and flows.get(line, 0) * flow <= 0:
                yield _Stream(0, frozenset([line]), self._fill.shares[self._cells.spans[line]][end], None)

    def _through(self, line: str, flow: float, streams: list[_Stream], stopped: list[_Stream]) -> _Stream:
        feeders, span = [*streams, *stopped], self._cells.spans[line]
        are_unlike = np.ptp([each.liquid for each in feeders], axis=0).max() > _TRACE
        meet = are_unlike and len({each.supplies for each in feeders}) > 1
        product, outlet, blend = self._cells.product[span], -1 if flow > 0 else 0, None
        self.shares[span] = 0
        if meet or any(each.blend is not None for each in streams):
            coming = [each.liquid if each.blend is None else each.blend for each in streams]
            blend = np.average(coming, axis=0, weights=[each.flow for each in streams])
            stated = self._cells.stated[span]
            is_blend = stated & (abs(self._densities[product] / (blend @ self._densities) - 1) <= _SAME_DENSITY)
            self.ahead += [line] * bool((stated & ~is_blend).any())
            self.shares[span][~is_blend if self._network.variation.flushed else ~stated] = blend
            blend = self._pure[product[outlet]] if is_blend[outlet] else blend
        held = self.shares[span][outlet]
        supplies = frozenset[object]().union(*(each.supplies for each in streams))
        return _Stream(abs(flow), supplies, held if held.any() else self._pure[product[outlet]], blend)

    def note(self) -> None:
        network, fill = self._network, self._fill
        for line, span in self._cells.spans.items():
            key = say("the blend itself in {key}", key=f"lines.{line}.batches")
            if line in self.ahead:
                network.estimated.append(Estimated("flushed", key))
            for cell in span.start + np.flatnonzero((self.shares[span] > _TRACE).sum(axis=1) > 1)[:1]:
                parts = [
                    say("{share:.0%} of {liquid}", share=share, liquid=product.name or "[fluid]")
                    for product, share in zip(fill.products, self.shares[cell], strict=True)
                    if share > _TRACE
                ]
                network.notes.estimates.append(
                    say(
                        'Line "{line}" holds a blend, with {parts}. It is estimated at {density:.0f} kg/m3 and '
                        "{viscosity:.3g} cSt (Refutas).",
                        line=line,
                        parts=all_of(parts),
                        density=fill.means["density"][cell],
                        viscosity=fill.means["viscosity"][cell] * 1e6,
                    )
                )
                network.estimated.append(Estimated("blend", key))
