"""Joints that stand close together, as in a pipe tally, described so that the sweep can pass them (see sweep.h)."""

from typing import NamedTuple

import numpy as np

from oleoduc.physics.constants import Floats, Indices
from oleoduc.transient.segments import Segments, factor_for, fitted, kinds_of

_CLOSE = 200  # positions. A joint that is further from any other costs less if it is taken alone.
_FEWEST_SEGMENTS = 8
_MOST_SHARE = 0.05  # of a wave, taken by friction. Past this a swept joint would be exact only at the reference flow.
_ALIKE = 1e-3  # of the steady loss, or of the loss at that flow if it is greater
_FASTEST = 3  # m/s, and times the reference flow: the friction of two segments is compared up to the greater


class Mixture(NamedTuple):
    swept: np.ndarray  # by joint: whether the sweep passes it
    main: Indices  # by segment: the one whose friction law it borrows there
    rows: Floats  # by position: the arrays of Mixture in sweep.h


def mixture_of(segments: Segments, ends: Indices, area: float) -> Mixture | None:
    """`ends` holds each segment's last position. There is none unless some joints are worth sweeping."""
    table, lengths = segments.table, np.diff(ends, prepend=0)
    is_close = np.minimum(lengths[:-1], lengths[1:]) < _CLOSE
    if len(table) < _FEWEST_SEGMENTS or not is_close.any():
        return None
    main = _mains(segments, lengths, area)
    swept = is_close & (main[:-1] == main[1:])
    if not swept.any():
        return None

    reach = np.repeat(np.arange(len(table)), lengths)
    before, after = np.r_[reach[0], reach], np.r_[reach, reach[-1]]
    impedance, half = table["impedance"], table["resistance"] / 2
    impedances, halves = impedance[before] + impedance[after], half[before] + half[after]
    reflection = (impedance[after] - impedance[before]) / impedances
    lean = np.divide(half[after] - half[before], halves, out=np.zeros_like(halves), where=halves > 0)
    share, own = halves / (impedances + halves), (impedance + half)[main][after]
    factor = factor_for(segments.laws["share"], segments.kind[main][after], own * segments.reference_flow, share)
    tilt = (lean * share - reflection * (1 - share)) / (1 - 2 * np.minimum(share, 0.25))
    return Mixture(swept, main, np.array([reflection, lean, 2 * own / (impedances + halves), factor, tilt]))


def _mains(segments: Segments, lengths: Indices, area: float) -> Indices:
    """Segments may share a law if their losses are in the same proportion at every flow."""
    table, reference = segments.table, segments.reference_flow
    octaves = np.arange(-5, np.log2(_FASTEST * max(area / reference, 1)) + 0.5, 0.5)
    flows, kinds = reference * 2 ** np.r_[0, octaves], np.arange(len(segments.laws))
    losses = np.array([flow * fitted(segments.laws["resistance"], kinds, np.full(len(kinds), flow)) for flow in flows])
    shapes = np.log1p(np.divide(losses[1:], losses[0], out=np.zeros_like(losses[1:]), where=losses[0] > 0))
    share = table["resistance"] / (2 * table["impedance"])
    alone = np.where(share > _MOST_SHARE, np.arange(1, len(table) + 1), 0)
    traits = np.vstack([shapes[:, segments.kind], share]) / _ALIKE
    traits -= np.quantile(traits, 0.5, axis=1, weights=lengths, method="inverted_cdf")[:, None]
    order = np.lexsort((table["resistance"], table["impedance"], abs(traits - traits.round()).sum(axis=0)))
    chosen, family = kinds_of(list(np.vstack([traits, alone])[:, order]))
    main = np.empty_like(order)
    main[order] = order[chosen][family]
    return main
