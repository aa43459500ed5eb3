"""The air of a run, which air valves and leaks share."""

from oleoduc._engine.air import Air
from oleoduc._engine.spots import Spots
from oleoduc.physics.constants import ATMOSPHERE
from oleoduc.transient.assembly import Assembly

BUBBLE_RISE = 0.35  # times the root of g D: the speed of a long bubble in a tube, by Dumitrescu


class AirSpace:
    def __init__(self, assembly: Assembly) -> None:
        """Once the junctions are joined, and before the steady state is laid on the pipes."""
        self._assembly, network = assembly, assembly.network
        self._spots = spots = Spots(
            assembly.junctions,
            [network.fill.datum(node.place) - ATMOSPHERE for node in assembly.nodes],
            [assembly.reach_near([node])["impedance"] for node in range(len(assembly.nodes))],
            list(assembly.pipes.values()),
            [(network.pipes[index].start, network.pipes[index].end) for index in assembly.pipes],
            [link for link, *_ in assembly.links],
            [link[1:3] for link in assembly.links],
        )
        names, self._filled = [name for name, _ in assembly.vents], []
        for number, index in enumerate(assembly.pipes):
            if aired := assembly.state.gradients[index].aired:
                voids = spots.expect_air(number, assembly.grids[index].with_air)
                self._filled += [(spot, names.index(aired.valve)) for spot in voids.tolist()]

    def start(self) -> None:
        """Once it is laid."""
        air = self._assembly.air = Air(self._spots, [vent for _, vent in self._assembly.vents], self._assembly.gas > 0)
        air.start(self._filled)
        self._assembly.controls.append(air)
