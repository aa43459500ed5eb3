"""The datum of piezometric pressure, where the liquid's weight differs from place to place.

It grows along each line by the weight of the column, so that it cancels gravity. Round a loop whose legs hold unlike
liquids, those weights do not add up to zero. The datum must still have one value at each node, so the longest line of
the loop takes up the difference evenly. That is its `lean`: a fall of piezometric pressure that it has even at rest.
"""

from heapq import heappop, heappush
from typing import Any

import numpy as np

from oleoduc.case.profiles import Profiles
from oleoduc.case.schema.installation import Installation
from oleoduc.network.cells import Cells
from oleoduc.physics.constants import Floats, Indices


class Datum:
    def __init__(self, case: Installation, profiles: Profiles, cells: Cells, weight: Floats) -> None:
        """In a cell it is the cell's weight times the elevation, plus an offset, less the lean so far."""
        self._weight, self._offset, self._lean = weight, np.zeros(len(weight)), np.zeros(len(weight))
        at_ends, lengths = {}, {}
        for name, line in case.lines.items():
            span = cells.spans[name]
            own, between = weight[span], np.interp(cells.end[span][:-1], *profiles.lines[name])
            self._offset[span] = offset = np.r_[0, np.cumsum(-np.diff(own) * between)]
            heights = np.array([profiles.nodes[line.start_node], profiles.nodes[line.end_node]])
            at_ends[name], lengths[name] = (own[[0, -1]] * heights + offset[[0, -1]]).tolist(), np.ptp(line.extent)
        at_nodes = _at_nodes(case, at_ends, lengths)
        self.lean: dict[str, float] = {}
        for name, line in case.lines.items():
            span, (first, last) = cells.spans[name], at_ends[name]
            shift = at_nodes[line.start_node] - first
            unclosed = last + shift - at_nodes[line.end_node]
            self._lean[span] = self.lean[name] = float(unclosed / lengths[name]) if abs(unclosed) > 1e-6 else 0.0
            self._offset[span] += shift + self.lean[name] * line.extent[0]

    def at(self, cell: Indices, chainage: Any, elevation: Any) -> Any:
        return self._weight[cell] * elevation + self._offset[cell] - self._lean[cell] * chainage


def _at_nodes(case: Installation, at_ends: dict[str, list[float]], lengths: dict[str, float]) -> dict[str, float]:
    """Along a tree of the shortest lines, by Prim's method."""
    steps: dict[str, list[tuple[float, str, float]]] = {name: [] for name in case.nodes}
    for name, line in case.lines.items():
        rise = at_ends[name][1] - at_ends[name][0]
        steps[line.start_node].append((lengths[name], line.end_node, rise))
        steps[line.end_node].append((lengths[name], line.start_node, -rise))
    at_nodes: dict[str, float] = {}
    for name, line in case.lines.items():
        waiting = [(0.0, line.start_node, at_ends[name][0])]
        while waiting:
            _, node, datum = heappop(waiting)
            if node not in at_nodes:
                at_nodes[node] = datum
                for length, other, rise in steps[node]:
                    heappush(waiting, (length, other, datum + rise))
    return at_nodes
