"""How far a new drag reduction or blend has come along each line, after a line-up has been held for some time."""

from collections.abc import Mapping

import numpy as np

from oleoduc.network.cells import Carried
from oleoduc.network.liquid import LineFill
from oleoduc.network.model import Network
from oleoduc.physics.constants import Floats

_NOTABLE = 1e-3  # of the friction, or of the volume of a blend


def differs(fill: LineFill, one: Carried, other: Carried) -> np.ndarray:
    """By cell: whether the reducer or the blend does."""
    own = np.eye(len(fill.products))[0 if fill.cells is None else fill.cells.product]
    change = one.blend - other.blend
    change -= own * change.sum(axis=1, keepdims=True)  # what is no blend is the cell's own product
    return (abs(one.reduction - other.reduction) > _NOTABLE) | (abs(change).max(axis=1) > _NOTABLE)


def flushed(settled: Network, carried: Carried, flows: Mapping[str, float], time: float) -> Carried:
    """What `carried` becomes, on its way to what `settled` holds. A line at rest keeps what it has.

    A front sets out at once from the head of each stretch that is to change, so it can have come no further than this.
    """
    cells, target = settled.fill.cells, settled.fill.carried
    assert cells is not None
    volumes, swept = np.zeros((2, len(carried.reduction)))
    for pipe in settled.pipes:
        np.add.at(volumes, cells.holding(pipe.line, pipe.bounds), np.diff(pipe.bounds) * pipe.friction.area)
    changes = differs(settled.fill, carried, target)
    for line, flow in flows.items():
        along = np.arange(len(volumes))[cells.spans[line]][:: 1 if flow > 0 else -1]
        swept[along] = _swept(volumes[along], changes[along], abs(flow) * time)
    return carried._replace(
        reduction=carried.reduction + swept * (target.reduction - carried.reduction),
        # A cell that holds two liquids end to end has far more friction than their blend, so it takes the new one.
        blend=np.where(swept[:, None] > 0, target.blend, carried.blend),
    )


def _swept(volumes: Floats, changes: np.ndarray, passed: float) -> Floats:
    """The share of each cell of a line, in the order of the flow, that is behind a front."""
    ends = np.cumsum(volumes)
    heads = np.maximum.accumulate(np.where(changes, 0, ends))
    return changes * np.clip((heads + passed - (ends - volumes)) / np.maximum(volumes, 1e-9), 0, 1)
