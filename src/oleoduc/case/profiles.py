"""The elevation of every node and line of a case."""

from typing import NamedTuple

import numpy as np

from oleoduc.case.schema.installation import Installation
from oleoduc.physics.constants import Floats


class Profiles(NamedTuple):
    lines: dict[str, tuple[Floats, Floats]]  # chainages and elevations
    nodes: dict[str, float]


def profiles_of(case: Installation) -> Profiles:
    nodes = {name: node.elevation for name, node in case.nodes.items() if node.elevation is not None}
    for line in case.lines.values():
        if line.profile:
            nodes.setdefault(line.start_node, line.profile[0].elevation)
            nodes.setdefault(line.end_node, line.profile[-1].elevation)
    profiles = Profiles({}, dict.fromkeys(case.nodes, 0.0) | nodes)
    for name, line in case.lines.items():
        if line.profile:
            chainage, elevation = np.array([line.profile_column("chainage"), line.profile_column("elevation")])
        else:
            chainage, elevation = np.array(
                [line.extent, [profiles.nodes[line.start_node], profiles.nodes[line.end_node]]]
            )
        profiles.lines[name] = chainage, elevation
    return profiles
