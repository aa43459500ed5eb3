"""The points of a result, in order along each line, with their steady values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from oleoduc.network.devices import Places
from oleoduc.network.model import Fitting, Network, connected_groups, with_points
from oleoduc.physics.constants import Floats, Indices
from oleoduc.results.variables import Variables, along, names
from oleoduc.steady.solver import SteadyState


@dataclass(frozen=True)
class Points:
    variables: Variables
    spans: list[slice]  # of each item of the network's layout

    def __getitem__(self, name: str) -> Floats:
        return self.variables[name][1]

    @property
    def places(self) -> Places:
        return Places(self["line"], self["chainage"], self["elevation"])


def node_blocks(network: Network) -> Indices:
    """A number for each node, shared by those that only pipe separates."""
    return connected_groups(len(network.nodes), [(pipe.start, pipe.end) for pipe in network.pipes])


def steady_points(network: Network, state: SteadyState, extra: Mapping[int, Floats]) -> Points:
    """`extra` gives more chainages, by pipe."""
    blocks = node_blocks(network)
    device_at = {(device.place.line, node): device for device in network.in_line for node in (device.start, device.end)}
    lines, flows, block, parts = [], [], [], []
    part: list[Any]
    for item in network.layout:
        if isinstance(item, Fitting):
            device = device_at[item.place.line, item.node]
            line, node, flow = item.place.line, item.node, device.sign * state.device_flow[device]
            part = [[item.place.chainage], [item.place.elevation], [state.pressure[node]], [item.maop], [False]]
        else:
            pipe, gradient = network.pipes[item], state.gradients[item]
            line, node, flow = pipe.line, pipe.start, gradient.flow
            x, piece = pipe.points(with_points(gradient.chainage, extra[item]) if item in extra else gradient.chainage)
            part = [x, pipe.elevation_at(x), gradient.pressure_at(x), pipe.maop[piece], gradient.slack_at(x)]
        lines.append(line)
        flows.append(flow)
        block.append(blocks[node])
        parts.append(part)

    counts = [len(part[0]) for part in parts]
    chainage, elevation, piezometric, maop, slack = (np.concatenate(column) for column in zip(*parts, strict=True))
    del parts, part  # on a fine grid they are as large as the result
    # On a fine grid, a name at every point would be the largest array of all.
    named = np.repeat(names(lines), counts) if len(set(lines)) > 1 else np.broadcast_to(names(lines[:1]), sum(counts))
    places, fill = Places(named, chainage, elevation), network.fill
    variables = along(
        "point",
        line=named,
        chainage=chainage,
        elevation=elevation,
        # The solver stops within 0.01 Pa, which must not show as a pressure below vapour pressure.
        steady_pressure=np.maximum(fill.gauge(places, piezometric), fill.liquid_at(places).vapour_pressure),
        steady_head=fill.head(places, piezometric),
        steady_flow=np.repeat(flows, counts),
        slack=slack,
        maop=maop,
        block=np.repeat(np.array(block, np.int32), counts),
    )
    ends = np.cumsum(counts)
    return Points(variables, [slice(end - count, end) for end, count in zip(ends, counts, strict=True)])
