"""Runs of identical reaches, with their friction tabulated for the engine (see sweep.h)."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander

from oleoduc.physics.constants import Floats, Indices
from oleoduc.physics.friction import LAMINAR_REYNOLDS, Friction
from oleoduc.physics.unsteady_friction import TERMS, exponential_fit

_BINS = 42
_LAW = np.dtype([("first", float), ("cubic", float, (_BINS, 4))])
LAWS = np.dtype(
    [
        ("share", _LAW),
        ("resistance", _LAW),
        ("instant_shear", float),
        ("shear_gain", float, TERMS),
        ("shear_decay", float, TERMS),
    ]
)
_FACTORS = ("share_factor", "resistance_factor", "shear_factor")
SEGMENT = np.dtype(
    [("laws", np.uintp), *((name, float) for name in (*_FACTORS, "impedance", "resistance", "volume", "crossing"))],
    align=True,
)
# Segments share their laws if the logarithms of these are within so much: the laws' shape, the flows at which they
# bend, and their level. Each has its own factors, so they are exact at the reference flow all the same.
_ALIKE_IN_SHAPE, _ALIKE_IN_FLOW, _ALIKE_IN_LEVEL = 0.002, 0.005, 0.02

# Four points are fitted in each bin, and its edges are shared. Past the last edge a law is held constant.
_IN_BIN = 3 * np.arange(_BINS - 1)[:, None] + np.arange(4)

_fit_shear = lru_cache(maxsize=256)(exponential_fit)


class Segments(NamedTuple):
    table: np.ndarray  # of SEGMENT
    laws: np.ndarray  # of LAWS, which the table points into
    kind: Indices  # by segment: its row of `laws`
    reference_flow: float  # at which their friction is exact: the steady one, if there is any


def build_segments(
    bounds: Floats,
    friction: Friction,
    wave_speed: Floats,
    edges: Floats,
    reaches: Floats,
    flow: float,
    time_step: float,
    unsteady: bool,
) -> Segments:
    """The segments between the chainages `edges`, of a pipe with pieces between `bounds`.

    A segment's impedance is that of its longest piece. Its friction is the sum over all the pipe that it covers.
    """
    cuts = np.union1d(edges, bounds)
    length = np.diff(cuts)
    piece = np.searchsorted(bounds[1:-1], cuts[:-1], side="right")
    owner = np.searchsorted(edges[1:-1], cuts[:-1], side="right")
    firsts = np.searchsorted(owner, np.arange(len(reaches)))
    ranks = [-length]
    if np.ptp(friction.density):  # a heat balance makes pieces of one length, and the line's direction must not choose
        ranks = [-(friction.density * wave_speed / friction.area)[piece], -length.round(6)]
    main = piece[np.lexsort((*ranks, owner))[firsts]]
    typical, area = friction[main], friction.area
    first = _first_edge(typical)
    reference = abs(flow) if abs(flow) > 1e-6 * first.min() else float(area.min())

    def per_reach(per_metre: Floats) -> Floats:
        return np.add.reduceat(length * per_metre[..., piece], firsts, axis=-1) / reaches

    segments = np.zeros(len(reaches), SEGMENT)
    segments["impedance"] = impedance = typical.density * wave_speed[main] / typical.area
    segments["volume"], segments["crossing"], segments["shear_factor"] = per_reach(area), time_step, 1
    tried = per_reach(friction.resistance(np.r_[reference, area.min() * np.array([1e-3, 0.1, 3])][:, None]))
    segments["resistance"] = tried[0]
    level = np.log(np.maximum(tried, 1e-300))
    traits = [*(level[1:] - level[0]) / _ALIKE_IN_SHAPE, *np.log([impedance, first]) / _ALIKE_IN_FLOW]
    chosen, kind = kinds_of([*traits, level[0] / _ALIKE_IN_LEVEL])

    covered = np.flatnonzero(np.isin(owner, chosen))
    covered = covered[np.argsort(kind[owner[covered]], kind="stable")]
    fragments, row = friction[piece[covered], None], kind[owner[covered]]

    def resistance(flows: Floats) -> Floats:
        parts = length[covered, None] * fragments.resistance(flows[row])
        return np.add.reduceat(parts, np.searchsorted(row, np.arange(len(chosen)))) / reaches[chosen, None]

    laws = np.zeros(len(chosen), LAWS)
    if unsteady:
        _add_shear(laws, typical[chosen], (np.diff(edges) / reaches)[chosen], flow, time_step)
    _tabulate(laws, impedance[chosen, None], resistance, first[chosen, None])
    segments["laws"] = laws.ctypes.data + kind * LAWS.itemsize
    half = (tried[0] + laws["instant_shear"][kind]) / 2
    segments["resistance_factor"] = factor_for(laws["resistance"], kind, np.full(len(kind), reference), tried[0])
    segments["share_factor"] = factor_for(
        laws["share"], kind, (impedance + half) * reference, half / (impedance + half)
    )
    return Segments(segments, laws, kind, reference)


def kinds_of(traits: list[Floats]) -> tuple[Indices, Indices]:
    """One segment of each kind, and each segment's kind. Those of a kind have all their traits alike when rounded."""
    rounded = np.round(traits)
    order = np.lexsort(rounded)
    is_new = np.r_[True, np.diff(rounded[:, order]).any(axis=0)]
    kind = np.empty_like(order)
    kind[order] = np.cumsum(is_new) - 1
    return order[is_new], kind


def fitted(law: np.ndarray, kind: Indices, x: Floats) -> Floats:
    """The law of each kind at `x`, as law_at in sweep.h has it."""
    bins = ((x.view(np.int64) - law["first"].view(np.int64)[kind] >> 51) + 1).clip(0, _BINS - 1)
    cubic = law["cubic"][kind, bins]
    return cubic[..., 0] + x * (cubic[..., 1] + x * (cubic[..., 2] + x * cubic[..., 3]))


def factor_for(law: np.ndarray, kind: Indices, x: Floats, exact: Floats) -> Floats:
    """What makes the law of each kind exact at `x`, so that the steady state is a fixed point."""
    value = fitted(law, kind, x)
    return np.divide(exact, value, out=np.ones_like(exact), where=(exact > 0) & (value > 0))


def _first_edge(friction: Friction) -> Floats:
    """A flow between 0.1 mm/s and 0.25 m/s, whole octaves from the laminar limit, so that no bin holds its bend."""
    speed = LAMINAR_REYNOLDS * friction.viscosity / friction.bore
    octaves = np.ceil(np.log2(np.clip(speed, 1e-4, 0.125) / speed))
    return speed * 2**octaves * friction.area


def _tabulate(laws: np.ndarray, impedance: Floats, resistance: Callable[[Floats], Floats], first: Floats) -> None:
    shear = laws["instant_shear"][:, None]

    def share(flows: Floats, resistances: Floats) -> tuple[Floats, Floats]:
        half = (resistances + shear) / 2
        return (impedance + half) * flows, half / (impedance + half)

    flows = _samples(first)
    _fit(laws["resistance"], first, flows, exact := resistance(flows))

    # The share is tabulated against the waves' difference, so move the flows until their differences span its bins.
    # The fit is close enough to steer by, and far quicker than the law of each joint of a tally.
    difference, shares = share(flows, exact)
    first, kinds = difference[:, 3:4].copy(), np.arange(len(laws))[:, None]
    for is_last in (False, False, False, True):
        flows[:, 1:] *= (_samples(first)[:, 1:] / difference[:, 1:]) ** (1 / (1 + shares[:, 1:]))
        difference, shares = share(flows, resistance(flows) if is_last else fitted(laws["resistance"], kinds, flows))
    _fit(laws["share"], first, difference, shares)


def _edges(first: Floats) -> Floats:
    """Where each bin starts, as bin_start in sweep.h has it."""
    later = (first.view(np.int64) + (np.arange(_BINS - 1, dtype=np.int64) << 51)).view(float)
    return np.column_stack([np.zeros(len(first)), later])


def _samples(first: Floats) -> Floats:
    edges = _edges(first)
    inside = edges[:, :-1, None] + np.diff(edges)[..., None] * [0, 0.25, 0.75]
    return np.column_stack([inside.reshape(len(first), -1), edges[:, -1]])


def _fit(law: np.ndarray, first: Floats, x: Floats, values: Floats) -> None:
    """Cubics through the samples."""
    edges, powers = _edges(first), np.arange(4)
    matrix = polyvander(x[:, _IN_BIN] / edges[:, 1:, None], 3)
    cubic = law["cubic"]
    cubic[:, :-1] = np.linalg.solve(matrix, values[:, _IN_BIN, None])[..., 0] / edges[:, 1:, None] ** powers
    cubic[:, -1, 0] = values[:, -1]
    law["first"] = first[:, 0]


def _add_shear(laws: np.ndarray, friction: Friction, reach: Floats, flow: float, time_step: float) -> None:
    scale = 16 * friction.density * friction.viscosity / friction.bore**2 * reach / friction.area
    steps = 4 * friction.viscosity * time_step / friction.bore**2
    for law, factor, step, reynolds in zip(laws, scale, steps, friction.reynolds(flow), strict=True):
        instant, gains, decays = _fit_shear(step, reynolds)
        law["instant_shear"] = factor * (instant + gains.sum())
        law["shear_gain"], law["shear_decay"] = factor * gains, decays
