"""A pipe's grid: positions one step of wave travel apart, with the steady state on them. A node may stand at any."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from oleoduc.case.schema.scenarios import Scenario
from oleoduc.errors import CaseError
from oleoduc.messages import at, say
from oleoduc.network.model import Network, Pipe
from oleoduc.physics.constants import ATMOSPHERE, Floats, Indices
from oleoduc.physics.friction import Friction
from oleoduc.steady.gradient import Gradient
from oleoduc.steady.newton import NO_FLOW
from oleoduc.transient.mixture import Mixture, mixture_of
from oleoduc.transient.segments import build_segments

# A travel time is rounded to whole steps if that changes it by less than this. Otherwise the rest is interpolated.
MOST_ROUNDING = 0.0025
# A summit between nodes may pass vapour pressure by this before a node boils for it. Raising a node to every rounded
# top would put a kink in the slope, which sends out pulses when a long cavity closes.
_SUMMIT_TOLERANCE = 0.25e5  # Pa


@dataclass
class PipeGrid:
    """Arrays are by position unless said. A pipe too short for one reach has just its two ends, and is `lumped`."""

    time_step: float
    lumped: bool
    delay: float  # the fraction of a step that its travel time has beyond its reaches
    rounding: float  # the relative change made to its travel time
    chainage: Floats
    segments: np.ndarray
    laws: np.ndarray  # which the segments point into
    reference_flow: float
    segment_ends: Indices  # each segment's last position
    mixture: Mixture | None
    flow: float
    pressure: Floats  # with the pipe's lean added, so that it is level at rest; unless it is lumped
    lean: float  # over its whole length
    slack_loss: Floats  # as in Gradient
    excess: Floats  # what the reach below the node spends, with the sign of the flow
    boiling: Floats  # the pressure at which the node boils, or the summit that it stands for
    vapour_limit: Floats  # the same, unless cavities are switched off
    vacuum: Floats | None  # the pressure at which the absolute one is nothing, if the run has air
    with_air: Indices  # the nodes whose void holds air in the steady state
    summits: dict[int, float]  # by node: the chainage of the surveyed point that it stands for
    taps: set[int] = field(default_factory=set)  # nodes to record

    @property
    def reaches(self) -> int:
        """Of one step each: those that it has with a node at every position."""
        return len(self.chainage) - 1

    def position(self, chainage: Floats) -> Floats:
        """In reaches from the start."""
        return np.interp(chainage, self.chainage, np.arange(len(self.chainage)))


def travel_times(pipe: Pipe) -> Floats:
    """From the start to each boundary of its pieces."""
    return np.r_[0, np.cumsum(np.diff(pipe.bounds) / pipe.wave_speed)]


def crossing_time(network: Network) -> float:
    """About the time that a wave takes between the two ends of the network that lie furthest apart."""
    links = {(pipe.start, pipe.end): travel_times(pipe)[-1] for pipe in network.pipes}
    links |= {(device.start, device.end): 1e-9 for device in network.in_line}
    graph = coo_array((list(links.values()), np.array(list(links), np.int32).T), (len(network.nodes),) * 2)
    times = np.zeros(1)
    for _ in range(2):
        times = np.nan_to_num(dijkstra(graph, directed=False, indices=times.argmax()), posinf=0)
    return float(max(times.max(), *links.values()))


def lay_grid(
    network: Network, pipe: Pipe, gradient: Gradient, scenario: Scenario, time_step: float, has_air: bool = False
) -> PipeGrid:
    travel = travel_times(pipe)
    steps = travel[-1] / time_step
    rounding = round(steps) / steps - 1
    if abs(rounding) <= MOST_ROUNDING:
        reaches, delay = round(steps), 0.0
    else:
        reaches, delay, rounding = int(steps), steps % 1, 0.0
    lumped, reaches = reaches == 0, max(reaches, 1)
    chainage = np.interp(np.linspace(0, travel[-1], reaches + 1), travel, pipe.bounds)
    chainage[-1] = pipe.bounds[-1]

    flow = gradient.flow
    friction = pipe.friction
    if scenario.friction == "steady":
        friction = friction.frozen(flow if abs(flow) > NO_FLOW else friction.area)
    if gradient.stretches and reaches < 2:
        # No room for a void, and the time step sees to it that little is spent here: keep that as a plain loss.
        per_metre = (
            2 * abs(gradient.slack_loss[-1]) / (friction.density * (flow / friction.area) ** 2) / np.ptp(pipe.bounds)
        )
        friction = replace(friction, minor_loss=friction.minor_loss + per_metre)
    breaks = _segment_breaks(friction, pipe.wave_speed, travel / travel[-1] * reaches, reaches)
    counts = np.diff(breaks)
    unsteady = scenario.friction == "unsteady" and not lumped
    table, laws, _, reference_flow = segments = build_segments(
        pipe.bounds, friction, pipe.wave_speed, chainage[breaks], counts, flow, time_step, unsteady
    )
    loss = flow * table["resistance"]
    in_order = unsteady or scenario.cavitation == "gas"  # the sweep then knows one kind of reach at a time

    slack_loss, excess = _slack_on_grid(network, pipe, gradient, chainage, scenario)
    pressure = (
        gradient.pressure[0]
        - np.interp(np.arange(reaches + 1), breaks, np.r_[0, np.cumsum(loss * counts)])
        - slack_loss
    )
    lean = float(pipe.lean_to(chainage[-1]))
    if lumped:  # its ends are its junctions
        pressure[-1] -= lean
    margin, summits = _margins(network, pipe, gradient, chainage)
    boiling, vacuum = pressure - np.where(excess != 0, 0, margin), None
    with_air = _with_air(gradient, chainage, excess)
    if has_air:
        vapour_pressure = np.broadcast_to(network.vapour_pressure_in(pipe, chainage), len(chainage))
        boiling[with_air] += vapour_pressure[with_air]
        vacuum = boiling - vapour_pressure - ATMOSPHERE
    vapour_limit = np.full(reaches + 1, -np.inf) if scenario.cavitation == "none" else boiling
    return PipeGrid(
        time_step=time_step,
        lumped=lumped,
        delay=delay,
        rounding=rounding,
        chainage=chainage,
        segments=table,
        laws=laws,
        reference_flow=reference_flow,
        segment_ends=breaks[1:],
        mixture=None if in_order else mixture_of(segments, breaks[1:], float(friction.area.min())),
        flow=flow,
        pressure=pressure,
        lean=lean,
        slack_loss=slack_loss,
        excess=excess,
        boiling=boiling,
        vapour_limit=vapour_limit,
        vacuum=vacuum,
        with_air=with_air,
        summits=summits,
    )


def _segment_breaks(friction: Friction, wave_speed: Floats, position: Floats, reaches: int) -> Indices:
    """A change goes to its nearest node. Where friction jumps, the reach that holds the change is a segment itself."""
    inner = position[1:-1]
    loss = friction.resistance(friction.area.max()) * wave_speed
    changes = (np.diff(wave_speed / friction.area) != 0) | (np.diff(loss) != 0)
    jumps = abs(np.diff(loss)) > 0.2 * np.minimum(loss[:-1], loss[1:])
    ends = np.r_[0, reaches, inner[changes].round(), np.floor(inner[jumps] + 1e-6), np.ceil(inner[jumps] - 1e-6)]
    return np.unique(ends).astype(np.intp)


def _slack_on_grid(
    network: Network, pipe: Pipe, gradient: Gradient, chainage: Floats, scenario: Scenario
) -> tuple[Floats, Floats]:
    slack_loss, excess = np.zeros(len(chainage)), np.zeros(len(chainage))
    if not gradient.stretches:
        return slack_loss, excess
    if scenario.cavitation == "none":
        place = pipe.place(gradient.stretches[0].start).described
        raise CaseError(
            at(
                network.origin,
                say(
                    'the steady state runs slack from {place}, which cavitation = "none" cannot start from; '
                    "remove that, or pack the line",
                    place=place,
                ),
            )
        )
    if len(chainage) < 3:
        return slack_loss, excess
    # A reach's void stands at its upstream node. The first reach's moves down one, as the junction starts full.
    slack_loss = gradient.slack_loss_at(chainage)
    if gradient.flow > 0:
        slack_loss[1] = slack_loss[0]
        excess[:-1] = np.diff(slack_loss)
    else:
        slack_loss[-2] = slack_loss[-1]
        excess[1:] = np.diff(slack_loss)
    return slack_loss, np.where(abs(excess) > 1e-6, excess, 0)


def _with_air(gradient: Gradient, chainage: Floats, excess: Floats) -> Indices:
    if gradient.aired is None:
        return np.zeros(0, np.intp)
    inside = gradient.aired.covers(chainage)
    inside[1 if gradient.flow > 0 else -2] = True  # which has the first reach's void
    return np.flatnonzero(inside & (excess != 0))


def _margins(network: Network, pipe: Pipe, gradient: Gradient, chainage: Floats) -> tuple[Floats, dict[int, float]]:
    """How far each node is above boiling. A sharp summit between two nodes lends its margin to the nearer one."""
    vapour_pressure, datum = network.vapour_pressure_in(pipe, chainage), network.fill.datum(pipe.places(chainage))
    surveyed = np.maximum(gradient.pressure_at(pipe.chainage) - network.boiling_in(pipe), 0) + _SUMMIT_TOLERANCE
    margin = np.maximum(gradient.pressure_at(chainage) - vapour_pressure - datum, 0)
    summits: dict[int, float] = {}
    reaches = len(chainage) - 1
    if reaches < 2:
        return margin, summits
    position = np.interp(pipe.chainage, chainage, np.arange(reaches + 1))
    reach = np.minimum(position.astype(int), reaches - 1)
    peaks = np.flatnonzero(surveyed < np.minimum(margin[reach], margin[reach + 1]))
    for point in peaks[np.argsort(-surveyed[peaks])]:  # the highest comes last, and stays
        node = min(max(round(position[point]), 1), reaches - 1)
        margin[node], summits[node] = surveyed[point], pipe.chainage[point]
    return margin, summits
