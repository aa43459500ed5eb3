"""Each line as the liquid passes along it, in one steady state."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from oleoduc.case.schema.installation import Installation
from oleoduc.errors import CaseError
from oleoduc.messages import at, joined, say
from oleoduc.network.model import Network
from oleoduc.physics.constants import Floats
from oleoduc.steady.newton import NO_FLOW
from oleoduc.steady.solver import SteadyState


@dataclass(frozen=True)
class Course:
    """A line that flows. Its arrays go from its inlet to its outlet."""

    line: str
    inlet: str
    outlet: str
    flow: float
    chainage: Floats  # of the bounds of its pieces
    volume: Floats  # up to each bound
    bore: Floats  # by piece

    @property
    def forward(self) -> bool:
        return bool(self.chainage[-1] > self.chainage[0])

    def volume_to(self, chainage: Floats | float) -> Floats:
        step = 1 if self.forward else -1
        return np.asarray(np.interp(chainage, self.chainage[::step], self.volume[::step]))

    def chainage_at(self, volume: float) -> float:
        return float(np.interp(volume, self.volume, self.chainage))


def courses_of(case: Installation, network: Network, state: SteadyState) -> dict[str, Course]:
    """Each after the one that feeds it. Empty if nothing flows."""
    pipes, leaving = defaultdict(list), defaultdict(list)
    for pipe, gradient in zip(network.pipes, state.gradients, strict=True):
        pipes[pipe.line].append((pipe, gradient.flow))
    for name, parts in pipes.items():
        if abs(flow := parts[0][1]) > 10 * NO_FLOW:
            line, step = case.lines[name], 1 if flow > 0 else -1
            bounds = np.concatenate([parts[0][0].bounds[:1], *(pipe.bounds[1:] for pipe, _ in parts)])[::step]
            area = np.concatenate([pipe.friction.area / pipe.friction.swell for pipe, _ in parts])[::step]
            bore = np.concatenate([pipe.friction.bore for pipe, _ in parts])[::step]
            inlet, outlet = (line.start_node, line.end_node)[::step]
            volume = np.r_[0, np.cumsum(area * abs(np.diff(bounds)))]
            leaving[inlet].append(Course(name, inlet, outlet, abs(flow), bounds, volume, bore))
    outlets = [course.outlet for courses in leaving.values() for course in courses]
    supplied = dict(zip(case.nodes, state.supplied(network), strict=False))
    supplies = [name for name in leaving if supplied[name] > 10 * NO_FLOW]
    meeting = [name for name in case.nodes if outlets.count(name) + (name in supplies) > 1]
    if meeting or len(supplies) > 1:
        cause = say(
            "liquid comes together from several ways at {nodes}, and blends are not modelled; track the batches in a "
            "regime with one supply and no open loop",
            nodes=joined(meeting or supplies),
        )
        raise CaseError(at(network.origin, cause))
    ordered = [course for name in supplies for course in leaving[name]]
    for course in ordered:  # it grows as it is read
        ordered += leaving.get(course.outlet, [])
    return {course.line: course for course in ordered}


def main_route(courses: dict[str, Course]) -> list[Course]:
    """From the supply, along the greatest flow at each node."""
    route: list[Course] = []
    node = next(iter(courses.values())).inlet
    while onward := [course for course in courses.values() if course.inlet == node]:
        route.append(max(onward, key=lambda course: course.flow))
        node = route[-1].outlet
    return route
