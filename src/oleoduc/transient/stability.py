"""The small swings of a network under control, and those of them that grow. docs/theory.md gives the method.

Everything here is linear, and varies as exp(s t). The node numbered -1 holds its pressure.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oleoduc.physics.constants import Floats

Complexes = NDArray[np.complex128]

_SLOWEST_GROWTH = 1e-5  # 1/s: a swing that takes more than a day to grow is taken not to
_LARGEST_TURN = np.pi / 4  # of a phase, between two frequencies
_ECHO = 0.03  # of a wave: a pipe that returns less has no resonances to speak of
_SMALL_GAIN = 0.5  # of the loops: no frequency past an octave with less is tried
_MOST_OCTAVES, _MOST_IN_OCTAVE, _MOST_HALVINGS = 12, 8000, 25
_GUESSES = 12
_TAKES_PART = 0.3  # of the part that the chief loop has in a swing


class Column(NamedTuple):
    """A stretch of uniform pipe."""

    start: int
    end: int
    inertance: float
    compliance: float
    resistance: float  # the slope of its loss against the flow


class Branch(NamedTuple):
    """A device whose flow changes by `by_start` and `by_end` times the pressures, and `by_setting` times a setting."""

    start: int
    end: int
    by_start: float
    by_end: float
    by_setting: float = 0.0
    loop: int = 0  # that which moves the setting


class Loop(NamedTuple):
    node: int | None  # whose pressure it reads
    branches: tuple[int, ...]  # or whose flows
    gain: float  # the move of its setting for each unit that its reading is too low
    integral_time: float
    derivative_time: float
    lag: float

    def response(self, s: Complexes) -> Complexes:
        derivative = self.derivative_time * s
        action = self.gain * (1 + derivative / (1 + derivative / 8))
        return action * (1 + 1 / (self.integral_time * s)) / (1 + self.lag * s)


class Mode(NamedTuple):
    growth_rate: float
    period: float
    loops: tuple[int, ...]


@dataclass(frozen=True)
class LinearNetwork:
    nodes: int
    columns: tuple[Column, ...]
    branches: tuple[Branch, ...]
    storage: tuple[tuple[int, float], ...]  # a node, and m3/Pa
    loops: tuple[Loop, ...]

    def gains(self, s: Complexes) -> tuple[Complexes, Floats]:
        """The matrix of loop gains at each `s`; and a phase that turns at each resonance, however narrow."""
        admittance = np.zeros((len(s), self.nodes + 1, self.nodes + 1), complex)
        phase = np.zeros(len(s))
        for start, end, inertance, compliance, resistance in self.columns:
            series, shunt = np.sqrt(resistance + inertance * s), np.sqrt(compliance * s)
            passed, unreturned = np.exp(-series * shunt), -np.expm1(-2 * series * shunt)
            scale = shunt / (series * unreturned)
            for near, far in ((start, end), (end, start)):
                admittance[:, near, near] += scale * (2 - unreturned)
                admittance[:, near, far] -= scale * 2 * passed
            phase += np.angle(unreturned)
        for node, compliance in self.storage:
            admittance[:, node, node] += compliance * s
        count = len(self.loops)
        inflow, reading = np.zeros((self.nodes + 1, count)), np.zeros((count, self.nodes + 1))
        direct = np.zeros((count, count))
        for branch in self.branches:
            for node, sign in ((branch.start, 1), (branch.end, -1)):
                admittance[:, node, branch.start] += sign * branch.by_start
                admittance[:, node, branch.end] += sign * branch.by_end
                inflow[node, branch.loop] -= sign * branch.by_setting
        for number, loop in enumerate(self.loops):
            if loop.node is not None:
                reading[number, loop.node] = 1
            for branch in (self.branches[each] for each in loop.branches):
                reading[number, branch.start] += branch.by_start
                reading[number, branch.end] += branch.by_end
                direct[number, branch.loop] += branch.by_setting
        free = admittance[:, :-1, :-1]
        pressures = np.linalg.solve(free, np.broadcast_to(inflow[:-1], (len(s), self.nodes, count)))
        responses = np.array([loop.response(s) for loop in self.loops]).T
        phase += np.angle(np.linalg.slogdet(free)[0])
        return responses[:, :, None] * (reading[:, :-1] @ pressures + direct), phase

    def return_difference(self, s: Complexes) -> Complexes:
        return np.eye(len(self.loops)) + self.gains(s)[0]

    @property
    def echo_time(self) -> float:
        """The time that a wave takes through the pipes that are short or smooth enough to return it."""
        times = [(np.sqrt(each.inertance * each.compliance), each) for each in self.columns]
        return sum(time for time, each in times if np.exp(-time * each.resistance / each.inertance) > _ECHO)


@lru_cache(maxsize=64)  # the upsets of a study start from the same state
def growing_modes(network: LinearNetwork) -> tuple[Mode, ...]:
    """By Nyquist's criterion: the pipes and devices are stable, so each turn back about zero is a swing that grows."""
    frequency, determinant = _locus(network)
    turns = np.angle(determinant[1:] / determinant[:-1])
    if abs(np.angle(determinant[0])) + turns.sum() - np.angle(determinant[-1]) > -np.pi:
        return ()
    # Beside a root, the phase falls by a radian in as much frequency as the root lies to the right.
    slope = np.r_[0, turns / np.diff(frequency), 0]
    steepest = np.flatnonzero((slope[1:-1] < np.minimum(slope[:-2], 0)) & (slope[1:-1] <= slope[2:]))
    steepest = steepest[abs(determinant[steepest]).argsort()[:_GUESSES]]
    guesses = -1 / slope[steepest + 1] + 1j * frequency[steepest]
    roots = _roots(network, guesses)
    return tuple(_mode(network, root) for root in (roots if len(roots) else guesses[:1]))


def _locus(network: LinearNetwork) -> tuple[Floats, Complexes]:
    """The determinant of the return difference, from no frequency up to one at which the loops have no say."""
    spacing = _LARGEST_TURN / max(network.echo_time, 1e-9)
    top = 1 / max(loop.lag for loop in network.loops)
    frequency = np.r_[0, np.geomspace(_SLOWEST_GROWTH / 2, top, 120)]
    parts: list[tuple[Floats, Complexes]] = []
    for _ in range(_MOST_OCTAVES):
        even = np.linspace(frequency[0], top, min(int((top - frequency[0]) / spacing), _MOST_IN_OCTAVE) + 2)
        frequency, gains = _resolved(network, np.union1d(frequency, even))
        new = slice(1 if parts else 0, None)  # an octave starts where the last one ended
        parts.append((frequency[new], np.linalg.det(np.eye(len(network.loops)) + gains[new])))
        if len(parts) > 1 and abs(np.einsum("kij,kji->k", gains, gains)).max() < _SMALL_GAIN**2:
            break
        frequency, top = np.linspace(top, 2 * top, 12), 2 * top
    frequencies, determinants = zip(*parts, strict=True)
    return np.concatenate(frequencies), np.concatenate(determinants)


def _resolved(network: LinearNetwork, frequency: Floats) -> tuple[Floats, Complexes]:
    """The loop gains, with frequencies added wherever a phase turns quickly."""
    gains, phase = network.gains(_SLOWEST_GROWTH + 1j * frequency)
    for _ in range(_MOST_HALVINGS):
        closed = np.angle(np.linalg.det(np.eye(len(network.loops)) + gains))
        turns = abs(np.angle(np.exp(1j * np.diff([closed, phase]))))
        coarse = np.flatnonzero((turns[0] > _LARGEST_TURN) | (turns[1] > 2.5 * _LARGEST_TURN))
        if not len(coarse) or len(frequency) > 4 * _MOST_IN_OCTAVE:
            break
        middle = (frequency[coarse] + frequency[coarse + 1]) / 2
        added = middle, *network.gains(_SLOWEST_GROWTH + 1j * middle)
        frequency, gains, phase = (
            np.insert(known, coarse + 1, more, axis=0)
            for known, more in zip((frequency, gains, phase), added, strict=True)
        )
    return frequency, gains


def _roots(network: LinearNetwork, s: Complexes) -> Complexes:
    """Those that Newton's method finds from these guesses, and that grow."""
    for _ in range(40):
        value, beside = np.linalg.det(network.return_difference(np.r_[s, s + 1e-7 * abs(s)])).reshape(2, -1)
        change = 1e-7 * abs(s) * value / np.where(beside == value, 1, beside - value)
        s = s - change / np.maximum(1, 4 * abs(change / s))
        s = np.maximum(s.real, _SLOWEST_GROWTH / 2) + 1j * abs(s.imag)
    return s[(abs(change) < 1e-5 * abs(s)) & (s.real > _SLOWEST_GROWTH) & (s.imag > _SLOWEST_GROWTH)]


def _mode(network: LinearNetwork, root: complex) -> Mode:
    left, _, right = np.linalg.svd(network.return_difference(np.array([root]))[0])
    part = abs(left[:, -1] * right[-1])
    loops = np.flatnonzero(part >= _TAKES_PART * part.max())
    return Mode(root.real, 2 * np.pi / max(root.imag, _SLOWEST_GROWTH), tuple(loops.tolist()))
