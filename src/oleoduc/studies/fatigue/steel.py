"""The places at which fatigue is worked out, and the damage that cycles of pressure do there."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oleoduc.case.schema.fatigue import Fatigue
from oleoduc.case.schema.installation import Installation
from oleoduc.case.schema.lines import SAME_PLACE, Line
from oleoduc.errors import CaseError
from oleoduc.messages import at, say
from oleoduc.network.model import DeviceProbe, Network, Pipe, PipeProbe
from oleoduc.physics.constants import Floats, Indices
from oleoduc.physics.fatigue import REFERENCE_RANGE, damage_of_cycle, thickness_factor

_EVEN_POINTS = 500
_ROWS_AT_ONCE = 1000


class Steel:
    """Arrays are by row: the points of every pipe, with both sides of each change of wall, and then the probes."""

    def __init__(self, network: Network, case: Installation, settings: Fatigue) -> None:
        self._settings = settings
        spacing = sum(np.ptp(pipe.bounds) for pipe in network.pipes) / _EVEN_POINTS
        walls = {name: _Walls(line, case) for name, line in case.lines.items()}
        parts = []
        for number, pipe in enumerate(network.pipes):
            x, piece = pipe.points(np.arange(pipe.bounds[0], pipe.bounds[-1], spacing))
            wall, hoop = walls[pipe.line].of(pipe, network)
            place = np.full(len(x), number), np.full(len(x), pipe.line), x, pipe.elevation_at(x)
            parts.append((*place, wall[piece], hoop[piece]))
        self.pipe, *columns = map(np.concatenate, zip(*parts, strict=True))
        self.line, self.chainage, self.elevation, self.wall, self.hoop = columns
        self.points = len(self.pipe)
        self.probe_rows = {probe.name: self.points + number for number, probe in enumerate(network.probes)}

        pipes = [_pipe_of(probe, network) for probe in network.probes]
        rows = [self._weakest(probe, pipe) for probe, pipe in zip(network.probes, pipes, strict=True)]
        self.pipe = np.r_[self.pipe, np.array(pipes, np.intp)]  # -1 for a probe that has no pipe beside it
        self.line, self.chainage, self.elevation, self.wall, self.hoop = (np.r_[each, each[rows]] for each in columns)

    def __len__(self) -> int:
        return len(self.pipe)

    def _weakest(self, probe: PipeProbe | DeviceProbe, pipe: int) -> int:
        """The point at a probe that has the highest stress."""
        beside = np.flatnonzero(self.line == probe.place.line if pipe < 0 else self.pipe == pipe)
        distance = abs(self.chainage[beside] - probe.place.chainage)
        nearest = beside[distance <= distance.min() + SAME_PLACE]
        return int(nearest[self.hoop[nearest].argmax()])

    def damage(self, rows: Indices, ranges: Floats) -> Floats:
        """Of one cycle. `ranges` are of pressure, with a line for each of the rows."""
        curve, factor = self._settings.curve, self._settings.stress_concentration * thickness_factor(self.wall[rows])
        stress = (factor * self.hoop[rows])[:, None] * ranges
        return damage_of_cycle(stress, curve.stress_range, curve.cycles, curve.slope, curve.lower_slope or curve.slope)

    def wear(self, rows: Indices, ranges: Floats, counts: Floats) -> Floats:
        """The damage of all these cycles, and their equivalent in cycles of 13 ksi."""
        equivalent = (self.hoop[rows] / REFERENCE_RANGE) ** 3 * ((ranges * ranges * ranges) @ counts)
        return np.array([self.damage(rows, ranges) @ counts, equivalent])


def in_batches(rows: Indices) -> Iterator[Indices]:
    """A long tally of pipe, times every range of a spectrum, would not fit in memory."""
    return (rows[start : start + _ROWS_AT_ONCE] for start in range(0, len(rows), _ROWS_AT_ONCE))


def _pipe_of(probe: PipeProbe | DeviceProbe, network: Network) -> int:
    if isinstance(probe, PipeProbe):
        return probe.pipe
    ends = ((number, pipe) for number, pipe in enumerate(network.pipes) if probe.node in (pipe.start, pipe.end))
    return next((number for number, pipe in ends if pipe.line == probe.place.line), -1)


@dataclass(frozen=True)
class _Walls:
    line: Line
    case: Installation

    def of(self, pipe: Pipe, network: Network) -> tuple[Floats, Floats]:
        """By piece: the wall, and the hoop stress of a unit of pressure, with the tolerances that lower the MAOP."""
        middles, limits = (pipe.bounds[:-1] + pipe.bounds[1:]) / 2, self.case.limits
        wall = self._stated("wall", middles, np.nan)
        if np.isnan(wall).any():
            start = pipe.bounds[np.isnan(wall).argmax()]
            cause = say("has no wall from {start:post}, and the stress cannot be found without it; add it", start=start)
            raise CaseError(at(network.origin, f"lines.{pipe.line}", cause))
        thinnest = wall * (1 - self._stated("wall_tolerance", middles, limits.wall_tolerance))
        oversize = 1 + self._stated("diameter_tolerance", middles, limits.diameter_tolerance)
        return wall, (pipe.friction.bore + 2 * wall) * oversize / (2 * thinnest)

    def _stated(self, key: str, middles: Floats, default: float) -> Floats:
        line = self.line
        values = np.full(len(middles), default if getattr(line, key) is None else getattr(line, key))
        firsts, lasts = (np.searchsorted(middles, line.section_column(end)) for end in ("start", "end"))
        for row in sorted(np.flatnonzero(lasts > firsts).tolist(), key=lambda row: line.sections[row].precedence or 0):
            if (value := getattr(line.sections[row], key)) is not None:
                values[firsts[row] : lasts[row]] = value
        return values
