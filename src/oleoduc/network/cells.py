"""Each line cut into cells: stretches of one liquid, over which its temperature and drag reducer change little."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from oleoduc.case.schema.installation import Installation
from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.case.schema.placed import Probe
from oleoduc.network.chainages import with_points
from oleoduc.network.variation import Slug
from oleoduc.physics.constants import Floats, Indices

_CELL, _FEWEST_CELLS, _MOST_CELLS = 1000.0, 16, 100  # m, and in a line


class Interface(NamedTuple):
    line: str
    chainage: float
    before: int  # the product at lower chainage. At the end of a line, one of the two is in another line.
    after: int


class Carried(NamedTuple):
    """What the flow brings to each cell."""

    temperature: Floats  # three rows: at its start, its mean, and at its end
    reduction: Floats  # its mean
    blend: Floats  # a row for each cell: each product's share of its volume, or zeros if it holds its own `product`


@dataclass(frozen=True)
class Cells:
    """Those of all the lines, in a row. At each end of a line is one with no length, for the liquid in the node."""

    spans: dict[str, slice]
    start: Floats
    end: Floats
    product: Indices  # 0 for `[fluid]`, and then in the order of `[fluids]`
    stated: np.ndarray  # whether a batch gives its product
    edges: dict[str, Floats]  # between the cells of a line. A place on one goes to the side that a device draws from.

    @classmethod
    def of(cls, case: Installation, overlay: tuple[Slug, ...], has_fronts: bool = False) -> "Cells":
        """With `has_fronts`, a new blend may have come only part of the way along a line."""
        # Liquids that differ only in name are one.
        tables = [vars(fluid) for fluid in (case.fluid, *case.fluids.values())]
        numbers = {name: tables.index(table) for name, table in zip((None, *case.fluids), tables, strict=True)}
        varies = case.has_heat_balance or any(reducer.decay_length for reducer in case.drag_reducers.values())
        is_carried = case.has_heat_balance or bool(case.drag_reducers)
        on_lines: dict[str, list[tuple[float, bool]]] = {name: [] for name in case.lines}
        for *_, item in case.placed():
            if not isinstance(item, Probe):
                on_lines[item.line].append((item.at, getattr(item, "direction", "") == "backward"))
        spans, edges, parts, count = {}, {}, [], 0
        for name, line in case.lines.items():
            slugs = [Slug(name, batch.start, batch.end, batch.fluid) for batch in line.batches]
            slugs += [slug for slug in overlay if slug.line == name]
            filled, product = _painted(np.array(line.extent), slugs, numbers)
            bounds = with_points(filled, np.unique([at for at, _ in on_lines[name]])) if is_carried else filled
            if varies or has_fronts:
                cells = min(max(math.ceil(np.ptp(line.extent) / _CELL), _FEWEST_CELLS), _MOST_CELLS)
                bounds = with_points(bounds, np.linspace(*line.extent, cells + 1))
            backward = np.array([at for at, faces_back in on_lines[name] if faces_back])
            turned = (abs(bounds[:, None] - backward) <= SAME_PLACE).any(axis=1)
            edges[name] = np.maximum.accumulate(bounds + np.where(turned, -SAME_PLACE, SAME_PLACE))
            start, end = np.r_[bounds[0], bounds], np.r_[bounds, bounds[-1]]
            middle, stated = (start + end) / 2, np.zeros(len(start), bool)
            for slug in slugs:
                stated |= (middle >= slug.start - SAME_PLACE) & (middle <= slug.end + SAME_PLACE)
            parts.append((start, end, product[np.searchsorted(filled[1:-1], middle)], stated))
            spans[name] = slice(count, count := count + len(start))
        start, end, product, stated = (np.concatenate(column) for column in zip(*parts, strict=True))
        return cls(spans, start, end, product, stated, edges)

    def at(self, line: str | np.ndarray, chainage: Floats | float) -> Indices:
        if isinstance(line, str):
            return self.spans[line].start + np.searchsorted(self.edges[line], chainage)
        cells, x = np.empty(len(line), np.intp), np.asarray(chainage)
        for first, last in pairwise(np.flatnonzero(np.r_[True, line[1:] != line[:-1], len(line) > 0])):
            cells[first:last] = self.at(str(line[first]), x[first:last])
        return cells

    def holding(self, line: str, bounds: Floats) -> Indices:
        """The cell of each piece between `bounds`, which include those of the cells."""
        span = self.spans[line]
        return span.start + 1 + np.searchsorted(self.end[span][1:-2], (bounds[:-1] + bounds[1:]) / 2)

    def interfaces(self, case: Installation, blended: np.ndarray) -> Iterator[Interface]:
        """Liquids that meet at a node and leave it as a blend have none there. `blended` is by cell."""
        mixing = {
            node
            for name, line in case.lines.items()
            for end, node in ((0, line.start_node), (-1, line.end_node))
            if blended[self.spans[name]][end]
        }
        meeting: dict[str, set[int]] = {name: set() for name in case.nodes}
        for name, line in case.lines.items():
            meeting[line.start_node].add(int(self.product[self.spans[name].start]))
            meeting[line.end_node].add(int(self.product[self.spans[name].stop - 1]))
        for name, line in case.lines.items():
            product = self.product[self.spans[name]].copy()
            for end, node in ((0, line.start_node), (-1, line.end_node)):
                if node not in mixing:
                    product[end] = min(meeting[node] - {product[end]}, default=product[end])
            for cell in np.flatnonzero(np.diff(product)):
                yield Interface(name, float(self.end[self.spans[name]][cell]), *product[cell : cell + 2].tolist())


def _painted(extent: Floats, slugs: list[Slug], numbers: dict[str | None, int]) -> tuple[Floats, Indices]:
    """The bounds at which the liquid changes, and the product between each two."""
    ends = np.unique([x for slug in slugs for x in (slug.start, slug.end)])
    bounds = with_points(extent, ends[np.diff(ends, prepend=-np.inf) > SAME_PLACE])
    middles, product = (bounds[:-1] + bounds[1:]) / 2, np.zeros(len(bounds) - 1, np.intp)
    for slug in slugs:
        product[(middles > slug.start) & (middles < slug.end)] = numbers[slug.liquid]
    changes = np.r_[True, np.diff(product) != 0]
    return np.r_[bounds[:-1][changes], bounds[-1]], product[changes]
