"""The hydraulic gradient along one pipe, with the stretches where it runs slack."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oleoduc.network.chainages import with_points
from oleoduc.network.model import Network, Pipe
from oleoduc.physics.constants import Floats
from oleoduc.physics.part_full import normal_fill

# Less than this below vapour pressure is rounding, not slack flow.
SLACK_THRESHOLD = 1e-3  # Pa


@dataclass(frozen=True)
class SlackStretch:
    start: float  # the lower chainage
    end: float
    void: float  # m3
    fill: float  # the liquid's share of the stretch's volume


class Aired(NamedTuple):
    """The part of a pipe, from its upstream end, that air has reached. It runs slack at atmospheric pressure."""

    valve: str  # which let the air in
    start: float  # the lower chainage
    end: float

    def covers(self, chainage: Floats) -> NDArray[np.bool_]:
        return (chainage >= self.start) & (chainage <= self.end)


@dataclass(frozen=True)
class Gradient:
    """Pressures are linear between the chainages. From the start, pressure falls by friction plus `slack_loss`."""

    flow: float
    chainage: Floats
    pressure: Floats  # piezometric
    slack_loss: Floats  # what slack stretches dissipate beyond the full pipe's friction, with the sign of the flow
    stretches: list[SlackStretch]
    aired: Aired | None = None

    def pressure_at(self, chainage: Floats) -> Floats:
        return np.interp(chainage, self.chainage, self.pressure)

    def slack_loss_at(self, chainage: Floats) -> Floats:
        return np.interp(chainage, self.chainage, self.slack_loss)

    def slack_at(self, chainage: Floats) -> NDArray[np.bool_]:
        slack = np.zeros(len(chainage), bool)
        for stretch in self.stretches:
            slack |= (chainage >= stretch.start) & (chainage <= stretch.end)
        return slack


def least_pressure(network: Network, pipe: Pipe, chainage: Floats, aired: Aired | None) -> Floats:
    """The piezometric pressure under which it cannot run full."""
    places = pipe.surveyed if chainage is pipe.chainage else pipe.places(chainage)
    boiling = network.boiling_in(pipe, places)
    if aired is None:
        return boiling
    return np.where(aired.covers(chainage), np.maximum(network.fill.datum(places), boiling), boiling)


def summit_demand(network: Network, pipe: Pipe, flow: float, direction: int, aired: Aired | None) -> float:
    """The least upstream pressure that carries `flow` over every summit of the pipe, flowing in `direction`."""
    loss = pipe.fall_to(pipe.chainage, flow)
    return float((least_pressure(network, pipe, pipe.chainage, aired) + loss - (direction < 0) * loss[-1]).max())


def pipe_gradient(
    network: Network, pipe: Pipe, flow: float, start_pressure: float, end_pressure: float, aired: Aired | None = None
) -> Gradient:
    chainage = pipe.chainage
    loss = pipe.fall_to(chainage, flow)
    if abs(start_pressure - end_pressure - loss[-1]) < 10 * SLACK_THRESHOLD:
        return Gradient(flow, chainage, start_pressure - loss, np.zeros_like(loss), [])

    # Pressure plus loss is constant in a full pipe. Going upstream, it steps up to clear each point that needs more.
    along = slice(None, None, 1 if flow > 0 else -1)
    arrival = end_pressure + loss[-1] if flow > 0 else start_pressure
    needed = (least_pressure(network, pipe, chainage, aired) + loss)[along]
    level = np.maximum(np.maximum.accumulate(needed[::-1])[::-1], arrival)
    x = chainage[along]
    falls = np.flatnonzero(level[:-1] > level[1:])
    share = (needed[falls] - level[falls + 1]) / (needed[falls] - needed[falls + 1])
    feet = x[falls] + share * (x[falls + 1] - x[falls])

    chainage = with_points(chainage, feet)
    loss = pipe.fall_to(chainage, flow)
    needed = (least_pressure(network, pipe, chainage, aired) + loss)[along]
    inserted = ~np.isin(chainage, pipe.chainage)[along]
    level = np.maximum(np.maximum.accumulate(np.where(inserted, -np.inf, needed)[::-1])[::-1], arrival)[along]
    return Gradient(flow, chainage, level - loss, level[0] - level, _stretches(pipe, flow, chainage, level), aired)


def _stretches(pipe: Pipe, flow: float, chainage: Floats, level: Floats) -> list[SlackStretch]:
    slack = np.flatnonzero(np.diff(level))
    if not len(slack):
        return []
    length, excess = np.diff(chainage)[slack], abs(np.diff(level))[slack]
    friction = pipe.friction[pipe.piece_at(chainage[slack])]
    fill = normal_fill(friction, flow, excess / length + friction.resistance(flow) * abs(flow))
    volume = friction.area * length
    stretches = []
    for run in np.split(np.arange(len(slack)), np.flatnonzero(np.diff(slack) > 1) + 1):
        void = float(((1 - fill[run]) * volume[run]).sum())
        start, end = chainage[slack[run[0]]], chainage[slack[run[-1]] + 1]
        stretches.append(SlackStretch(start, end, void, 1 - void / volume[run].sum()))
    return stretches
