"""The points of a result, in order along each line, with their steady values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from oleoduc.network.chainages import HAIR, with_points
from oleoduc.network.devices import Place, Places
from oleoduc.network.model import Fitting, Network, Pipe, connected_groups
from oleoduc.physics.constants import Floats, Indices
from oleoduc.results.variables import Variables, along, names
from oleoduc.steady.solver import SteadyState

_OF_LIQUID = "density", "viscosity", "temperature", "vapour_pressure"
_LEAST_DELIVERY = 1e-7  # m3/s: less is the rounding of a junction's balance


@dataclass(frozen=True)
class Points:
    variables: Variables
    spans: list[slice]  # of each item of the network's layout
    places: Places  # where two points share a chainage, each is a hair inside its own piece

    def __getitem__(self, name: str) -> Floats:
        return self.variables[name][1]


def node_blocks(network: Network) -> Indices:
    """A number for each node, shared by those that only pipe separates."""
    return connected_groups(len(network.nodes), [(pipe.start, pipe.end) for pipe in network.pipes])


def steady_points(network: Network, state: SteadyState, extra: Mapping[int, Floats]) -> Points:
    """`extra` gives more chainages, by pipe."""
    blocks = node_blocks(network)
    device_at = {(device.place.line, node): device for device in network.in_line for node in (device.start, device.end)}
    lines, flows, block, parts = [], [], [], []
    fill, inside = network.fill, list[Any]()
    of_pipe: list[tuple[Floats, Indices]] = []  # rows of values by piece, and the piece of each point
    part: list[Any]
    for item in network.layout:
        if isinstance(item, Fitting):
            device = device_at[item.place.line, item.node]
            line, node, flow = item.place.line, item.node, device.sign * state.device_flow[device]
            part = [[item.place.chainage], [item.place.elevation], [state.pressure[node]], [item.maop], [False]]
            inside.append(part[0])
            beside, end = _beside(network, item.place)
            of_pipe.append((_by_piece(beside, flow), np.array([end])))
        else:
            pipe, gradient = network.pipes[item], state.gradients[item]
            line, node, flow = pipe.line, pipe.start, gradient.flow
            x, piece = pipe.points(with_points(gradient.chainage, extra[item]) if item in extra else gradient.chainage)
            part = [x, pipe.elevation_at(x), gradient.pressure_at(x), pipe.maop[piece], gradient.slack_at(x)]
            of_pipe.append((_by_piece(pipe, flow), piece))
            if not fill.is_uniform:
                inside.append(np.clip(x, pipe.bounds[piece] + HAIR, pipe.bounds[piece + 1] - HAIR))
        lines.append(line)
        flows.append(flow)
        block.append(blocks[node])
        parts.append(part)

    counts = [len(part[0]) for part in parts]
    chainage, elevation, piezometric, maop, slack = (np.concatenate(column) for column in zip(*parts, strict=True))
    del parts, part  # on a fine grid they are as large as the result
    # On a fine grid, a name at every point would be the largest array of all.
    named = np.repeat(names(lines), counts) if len(set(lines)) > 1 else np.broadcast_to(names(lines[:1]), sum(counts))
    places = Places(named, chainage if fill.is_uniform else np.concatenate(inside), elevation)
    liquid = fill.liquid_at(places)
    wave_speed, reynolds, drag_reduction = (_by_point([(rows[n], at) for rows, at in of_pipe]) for n in range(3))
    del of_pipe
    variables = along(
        "point",
        line=named,
        chainage=chainage,
        elevation=elevation,
        # The solver stops within 0.01 Pa, which must not show as a pressure below vapour pressure.
        steady_pressure=np.maximum(fill.gauge(places, piezometric), liquid.vapour_pressure),
        steady_head=fill.head(places, piezometric),
        steady_flow=np.repeat(flows, counts),
        slack=slack,
        maop=maop,
        block=np.repeat(np.array(block, np.int32), counts),
    )
    properties = {name: np.broadcast_to(getattr(liquid, name), len(chainage)) for name in _OF_LIQUID}
    if not fill.is_uniform:
        assert fill.cells is not None
        cell = fill.cells.at(places.line, places.chainage)
        # A piece has one Reynolds number, for its mean temperature.
        reynolds = reynolds * fill.means["viscosity"][cell] / liquid.viscosity
        properties["column_weight"] = fill.datum(places)
        if fill.cells.product.any():
            properties["batch"] = names([product.name or "" for product in fill.products])[fill.cells.product[cell]]
    variables |= along("point", **properties, wave_speed=wave_speed, reynolds=reynolds, drag_reduction=drag_reduction)
    spans = [slice(end - count, end) for end, count in zip(np.cumsum(counts), counts, strict=True)]
    variables |= along("point", delivers=_deliveries(network, spans, flows))
    if network.pipes[0].min_pressure is not None:
        variables |= along("point", min_pressure_limit=_least_pressures(network, spans, chainage))
    return Points(variables, spans, places)


def _deliveries(network: Network, spans: list[slice], flows: list[float]) -> np.ndarray:
    """By point: whether it is the end of a line, at a node where liquid leaves the network."""
    first: dict[str, tuple[int, float]] = {}  # by line: that point, and the flow from the line into its node
    last: dict[str, tuple[int, float]] = {}
    for item, span, flow in zip(network.layout, spans, flows, strict=True):
        line = item.place.line if isinstance(item, Fitting) else network.pipes[item].line
        first.setdefault(line, (span.start, -flow))
        last[line] = span.stop - 1, flow
    ends = [
        (nodes[side], *at[line]) for line, nodes in network.line_ends.items() for side, at in enumerate((first, last))
    ]
    nodes, points, arriving = map(np.array, zip(*ends, strict=True))
    delivers = np.zeros(spans[-1].stop, bool)
    delivers[points] = np.bincount(nodes, arriving)[nodes] > _LEAST_DELIVERY
    return delivers


def _least_pressures(network: Network, spans: list[slice], chainage: Floats) -> Floats:
    least = np.full(len(chainage), np.nan)
    for item, span in zip(network.layout, spans, strict=True):
        if not isinstance(item, Fitting) and (pipe := network.pipes[item]).min_pressure is not None:
            least[span] = np.interp(chainage[span], pipe.chainage, pipe.min_pressure)
    return least


def _by_piece(pipe: Pipe, flow: float) -> Floats:
    return np.array([pipe.wave_speed, pipe.friction.reynolds(flow), pipe.friction.drag_reduction(flow)])


def _by_point(parts: list[tuple[Floats, Indices]]) -> Floats:
    """From values by piece, and the piece of each point. One value throughout takes no memory."""
    if np.ptp(np.concatenate([values for values, _ in parts])) == 0:
        return np.broadcast_to(parts[0][0][0], sum(len(pieces) for _, pieces in parts))
    return np.concatenate([values[pieces] for values, pieces in parts])


def _beside(network: Network, place: Place) -> tuple[Pipe, int]:
    """The pipe of that line with an end nearest to it, and the piece at that end."""
    ends = ((pipe, end) for pipe in network.pipes if pipe.line == place.line for end in (0, -1))
    return min(ends, key=lambda each: abs(each[0].bounds[each[1]] - place.chainage))
