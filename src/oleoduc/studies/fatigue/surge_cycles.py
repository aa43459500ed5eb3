"""The cycles of one scenario all along the line, from a run with many more probes than the case has."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.case.schema.placed import Probe
from oleoduc.messages import Message, say
from oleoduc.messages.notes import Notes
from oleoduc.network.model import Network
from oleoduc.physics.constants import Floats, Indices
from oleoduc.physics.fatigue import Spectrum, count_cycles, paired, share_lost_by_thinning
from oleoduc.results.texts import notes_of, text_of
from oleoduc.studies.fatigue.logged_cycles import MOST_LOST_BY_THINNING
from oleoduc.studies.fatigue.steel import Steel, in_batches
from oleoduc.transient.grid import lay_grid
from oleoduc.transient.preparation import Preparation
from oleoduc.transient.simulation import MOST_RECORDED_VALUES, Simulation

_FEWEST_TAPS, _MOST_TAPS = 30, 100
_COLUMNS_IN_TAP = 8  # twice what the recorder keeps of one, to leave room for the devices
_RESOLUTION = 50  # Pa: ripples below this are not worth counting
_MOST_IN_LAST_QUARTER = 0.02  # of the damage
_DOUBLINGS = 4


@dataclass(frozen=True)
class Surge:
    """One occurrence. Arrays are by row of the steel."""

    wear: Floats  # as Steel.wear gives it
    swing: Floats  # the largest range
    rise: Floats  # above the steady pressure
    notes: Notes
    doubts: list[Message]


def counted_surge(case: Case, scenario: str, network: Network, steel: Steel) -> Surge:
    selection = Selection(case, scenario=scenario)
    taps = _taps(Preparation(selection), network)
    result, late = _run(_with_probes(selection, network, taps))
    pressure = result["pressure"]
    wear, swing, rise = np.zeros((2, len(steel))), np.zeros(len(steel)), np.zeros(len(steel))
    for number, chainage in enumerate(taps):
        series = pressure.sel(probe=[_tap_name(number, tap) for tap in range(len(chainage))]).values
        rows = np.flatnonzero(steel.pipe[: steel.points] == number)
        x = steel.chainage[rows]
        swing[rows], rise[rows] = _envelope(result, network.pipes[number].line, x, chainage, series)
        for some, ranges, counts in _between_taps(rows, x, chainage, list(map(_cycles, series))):
            # The envelope holds every step at every node, so it shows a swing that no tap has caught.
            scale = np.maximum(swing[some] / ranges[0], 1)
            wear[:, some] = steel.wear(some, scale[:, None] * ranges, counts)
    for name, row in steel.probe_rows.items():
        if name in result["probe"]:
            series = pressure.sel(probe=name).values
            spectrum = _cycles(series)
            wear[:, [row]] = steel.wear(np.array([row]), spectrum.ranges[None], spectrum.counts)
            swing[row], rise[row] = np.ptp(series), series.max() - series[0]
    notes = Notes(notes_of(result, "estimates"), notes_of(result, "warnings"))
    return Surge(wear, swing, rise, notes, list(_doubts(scenario, result, late)))


def _tap_name(pipe: int, number: int) -> str:
    return f"\0{pipe}/{number}"  # which no probe of the user's can have


def _taps(prepared: Preparation, network: Network) -> list[Floats]:
    """By pipe: its ends, and nodes of the grid, since a probe between two would blunt a sharp front."""
    settings, step, nodes = prepared.plan.scenario, prepared.resolution.time_step, dict[str, list[Floats]]()
    for pipe, gradient in zip(prepared.network.pipes, prepared.state.gradients, strict=True):
        nodes.setdefault(pipe.line, []).append(lay_grid(prepared.network, pipe, gradient, settings, step).chainage)
    count = np.clip(MOST_RECORDED_VALUES / (_COLUMNS_IN_TAP * prepared.steps), _FEWEST_TAPS, _MOST_TAPS)
    spacing = sum(np.ptp(pipe.bounds) for pipe in network.pipes) / count
    taps = []
    for pipe in network.pipes:
        start, end = pipe.bounds[[0, -1]]
        x = np.concatenate(nodes[pipe.line])
        x = np.r_[start, x[(x > start + SAME_PLACE) & (x < end - SAME_PLACE)], end]
        chosen = np.linspace(0, len(x) - 1, max(math.ceil((end - start) / spacing), 2) + 1)
        taps.append(x[np.unique(chosen.round().astype(np.intp))])
    return taps


def _with_probes(selection: Selection, network: Network, taps: list[Floats]) -> Selection:
    added = {
        _tap_name(number, tap): Probe.model_construct(line=pipe.line, at=x, side="upstream" if tap else "downstream")
        for number, pipe in enumerate(network.pipes)
        for tap, x in enumerate(taps[number].tolist())
    }
    selection, given = copy(selection), selection.installation
    selection.installation = given.model_copy(update={"probes": given.probes | added})
    return selection


def _run(selection: Selection) -> tuple[xr.Dataset, float]:
    """With no duration, it goes on after the worst has passed, until the swings have died down."""
    simulation = Simulation(selection)
    simulation.run()
    result = simulation.result()
    late = _late_share(result)
    for _ in range(_DOUBLINGS if simulation.settings.duration is None and result.attrs["peak_passed"] else 0):
        if late > _MOST_IN_LAST_QUARTER:
            simulation.run_until(2 * simulation.time)
            result = simulation.result()
            late = _late_share(result)
    return result, late


def _cycles(series: Floats) -> Spectrum:
    """The line has to get back to where it started before the scenario can happen again, which closes every range."""
    spectrum = count_cycles(_rounded(series))[1]
    return spectrum if len(spectrum.ranges) else Spectrum(np.ones(1), np.ones(1))


def _rounded(series: Floats) -> Floats:
    return ((series - series[0]) / _RESOLUTION).round() * _RESOLUTION


def _liveliest(result: xr.Dataset) -> Floats:
    """The series that swing enough to bear on the line's life."""
    series = result["pressure"].values
    swings = np.ptp(series, axis=1)
    lively = series[swings >= swings.max() / 3]
    return lively[:: math.ceil(len(lively) / 20)]


def _late_share(result: xr.Dataset) -> float:
    """The most that the last quarter of the run adds to the damage anywhere."""
    early = result["time"].values <= 0.75 * result["time"].values[-1]
    return max(1 - _cycles(series[early]).severity / _cycles(series).severity for series in _liveliest(result))


def _envelope(result: xr.Dataset, line: str, x: Floats, taps: Floats, series: Floats) -> tuple[Floats, Floats]:
    """The swing and the rise along one pipe. The result has several points at each of its ends, so taps give those."""
    chainage, highest = result["chainage"].values, result["max_pressure"].values
    inner = (result["line"].values == line) & (chainage > taps[0] + SAME_PLACE) & (chainage < taps[-1] - SAME_PLACE)
    ends, places = series[[0, -1]], np.r_[taps[0], chainage[inner], taps[-1]]
    swing, rise = (
        np.interp(x, places, np.insert(ends.max(axis=1) - at_ends, 1, (highest - result[name].values)[inner]))
        for name, at_ends in (("min_pressure", ends.min(axis=1)), ("steady_pressure", ends[:, 0]))
    )
    return swing, rise


def _between_taps(
    rows: Indices, x: Floats, taps: Floats, spectra: list[Spectrum]
) -> Iterator[tuple[Indices, Floats, Floats]]:
    """A front can keep its height right up to a tank, so a point takes the greater of its two neighbours' cycles."""
    before, after = np.searchsorted(taps, x + SAME_PLACE) - 1, np.searchsorted(taps, x - SAME_PLACE)
    for first, second in np.unique([before, after], axis=1).T.tolist():
        one, other, counts = paired(spectra[first], spectra[second])
        for some in in_batches(rows[(before == first) & (after == second)]):
            yield some, np.maximum(one, other), counts


def _doubts(scenario: str, result: xr.Dataset, late: float) -> Iterator[Message]:
    if not result.attrs["peak_passed"]:
        yield say(
            "Scenario {name} may have larger cycles after its end at {time:.0f} s: {cause}.",
            name=scenario,
            time=result["time"].values[-1],
            cause=text_of(result, "outlook"),
        )
    elif late > _MOST_IN_LAST_QUARTER:
        yield say(
            "Scenario {name} is still swinging when it ends at {time:.0f} s: its last quarter does {late:.0%} of the "
            "damage. Give it a longer duration.",
            name=scenario,
            time=result["time"].values[-1],
            late=late,
        )
    if result.sizes["time"] <= result.attrs["steps"]:
        series = map(_rounded, _liveliest(result))
        if max(share_lost_by_thinning(each, count_cycles(each)[0]) for each in series) > MOST_LOST_BY_THINNING:
            yield say(
                "Scenario {name} has too many steps to record them all, and cycles may fall between those that are "
                "kept. Shorten its duration.",
                name=scenario,
            )
