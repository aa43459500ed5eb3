"""The cycles of one scenario all along the line, from a run with many more probes than the case has."""

import math
from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.case.schema.placed import Probe
from oleoduc.checks.verdict import check
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, message_of, say, verbatim
from oleoduc.messages.notes import Notes
from oleoduc.network.model import Network
from oleoduc.physics.constants import Floats, Indices
from oleoduc.physics.fatigue import Spectrum, count_cycles, paired, share_lost_by_thinning
from oleoduc.results.texts import notes_of, text_of
from oleoduc.studies.fatigue.logged_cycles import MOST_LOST_BY_THINNING
from oleoduc.studies.fatigue.other_liquids import spread_of_surge
from oleoduc.studies.fatigue.steel import Steel, in_batches
from oleoduc.studies.remarking import on_one_line
from oleoduc.studies.verdicts.closeness import fired
from oleoduc.studies.verdicts.estimates import Estimates, Outcome
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.transient.grid import lay_grid
from oleoduc.transient.preparation import Preparation
from oleoduc.transient.simulation import MOST_RECORDED_VALUES, Simulation

_FEWEST_TAPS, _MOST_TAPS = 30, 100
_COLUMNS_IN_TAP = 8  # twice what the recorder keeps of one, to leave room for the devices
_RESOLUTION = 50  # Pa: ripples below this are not worth counting
_MOST_IN_LAST_QUARTER = 0.02  # of the damage
_DOUBLINGS = 4
_HALVINGS, _MOST_GROWTH = 3, 0.1  # of the step, and of the worst damage in the last of them
UNCONFIRMED = 3  # what the ranges of a scenario are multiplied by, until it is confirmed
_NOTABLE = 0.03  # of the largest range
_INVALIDATING = "model_limit", "cavity_model", "hunting"  # checks without which a run's cycles are not the line's


class _Counted(NamedTuple):
    """One run. Arrays are by row of the steel."""

    wear: Floats  # as Steel.wear gives it
    swing: Floats  # the largest range
    rise: Floats  # above the steady pressure
    doubts: list[Message]


@dataclass(frozen=True)
class Surge:
    """One occurrence, with the most that its confirming runs make of it. Arrays are by row of the steel."""

    wear: Floats
    cautious: Floats  # its damage
    swing: Floats
    rise: Floats
    notes: Notes
    causes: list[Message]  # what would bring its cautious damage down


class Recurring:
    """The runs of one scenario. The first is made at once."""

    def __init__(self, case: Case, scenario: str, network: Network, steel: Steel, effort: float = 1) -> None:
        self._name, self._network, self._steel = scenario, network, steel
        self._more = math.floor(math.log2(effort))  # halvings of the step, and doublings of the duration
        selection = Selection(case, scenario=scenario)
        self._taps = _taps(Preparation(selection), network)
        self._selection = _with_probes(selection, network, self._taps)
        self._first = Simulation(self._selection)
        self._result, self._nominal = self._count(self._first)

    def unconfirmed(self) -> Surge | None:
        """With generous ranges. None if they cannot be bounded without the confirming runs."""
        if self._nominal.doubts or not fired(self._result):
            return self._at_worst({}, 1 if self._nominal.doubts else UNCONFIRMED, [])
        # A switch that fired may do so later, or not at all.
        selection = copy(self._selection)
        selection.installation = selection.installation.model_copy(update={"switches": {}})
        try:
            unswitched = self._count(Simulation(selection))[1]
        except SolverError:
            return None
        return (
            None
            if unswitched.doubts
            else replace(self._at_worst({verbatim(""): [unswitched]}, UNCONFIRMED, []), causes=[])
        )

    def confirmed(self) -> Surge:
        """By runs at shorter steps, and at each end of every estimate. One that is already in doubt needs none."""
        if self._nominal.doubts:
            return self._at_worst({}, 1, [])
        confirming: dict[Message, list[_Counted]] = defaultdict(list)  # by what would settle their doubt
        runs, simulation, doubts = [self._nominal], self._first, []
        estimates = Estimates(
            Subject(self._selection), simulation.network, Outcome(self._result, simulation.estimated), []
        )
        try:
            while len(runs) == 1 or (_grows(*runs[-2:]) and len(runs) <= _HALVINGS + self._more):
                simulation = Simulation(self._selection, time_step=simulation.half_step)
                runs.append(self._count(simulation)[1])
            confirming[say("a shorter time_step")] = runs
            doubts += [_unconverged(self._name, simulation.time_step)] if _grows(*runs[-2:]) else []
            for variation, _, keys in estimates.ends():
                confirming[keys].append(self._count(Simulation(self._selection, variation=variation))[1])
        except (CaseError, SolverError) as error:
            cause = on_one_line(message_of(error))
            doubts.append(
                say("A confirming run of scenario {name} has no result: {cause}", name=self._name, cause=cause)
            )
        for keys, doubt in ((keys, doubt) for keys, runs in confirming.items() for run in runs for doubt in run.doubts):
            doubts.append(say("{doubt} That is in a confirming run, for want of {keys}.", doubt=doubt, keys=keys))
        return self._at_worst(confirming, 1, doubts[:1])

    def _count(self, simulation: Simulation) -> tuple[xr.Dataset, _Counted]:
        result, late = _run(simulation, _DOUBLINGS + self._more)
        cycles = _along_pipes(result, self._network, self._steel, self._taps)
        return result, _Counted(*cycles, list(_doubts(self._name, result, late)))

    def _at_worst(self, confirming: dict[Message, list[_Counted]], factor: float, doubts: list[Message]) -> Surge:
        """What each doubt adds to the ranges is added up. They are then multiplied by `factor`, and for batches."""

        def sizes(run: _Counted) -> Floats:
            return np.array([np.cbrt(run.wear[0]), run.swing, run.rise])

        nominal, factor = self._nominal, factor * spread_of_surge(self._network)
        own = sizes(nominal)
        added = {cause: np.max([own, *map(sizes, runs)], axis=0) - own for cause, runs in confirming.items()}
        size, swing, rise = own + sum(added.values())
        causes = [cause for cause, more in added.items() if more[0].max() > _NOTABLE * own[0].max()]
        notes = Notes(notes_of(self._result, "estimates"), notes_of(self._result, "warnings"), nominal.doubts + doubts)
        scaled = _along_pipes(self._result, self._network, self._steel, self._taps, factor)[0][0]
        cautious = size**3 * np.divide(scaled, nominal.wear[0], out=np.ones_like(size), where=nominal.wear[0] > 0)
        return Surge(nominal.wear, cautious, factor * swing, factor * rise, notes, causes)


def _grows(coarse: _Counted, fine: _Counted) -> bool:
    return bool(fine.wear[0].max() > (1 + _MOST_GROWTH) * coarse.wear[0].max())


def _unconverged(scenario: str, step: float) -> Message:
    return say(
        "The damage of scenario {name} still grows as its step is halved to {step:.3g} s. Give it a shorter time_step.",
        name=scenario,
        step=step,
    )


def _along_pipes(
    result: xr.Dataset, network: Network, steel: Steel, taps: list[Floats], factor: float = 1
) -> tuple[Floats, Floats, Floats]:
    """The wear with every range multiplied by `factor`, the swing and the rise."""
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
            wear[:, some] = steel.wear(some, factor * scale[:, None] * ranges, counts)
    for name, row in steel.probe_rows.items():
        if name in result["probe"]:
            series = pressure.sel(probe=name).values
            spectrum = _cycles(series)
            wear[:, [row]] = steel.wear(np.array([row]), factor * spectrum.ranges[None], spectrum.counts)
            swing[row], rise[row] = np.ptp(series), series.max() - series[0]
    return wear, swing, rise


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


def _run(simulation: Simulation, doublings: int) -> tuple[xr.Dataset, float]:
    """With no duration, it goes on after the worst has passed, until the swings have died down."""
    simulation.run()
    result = simulation.result()
    late = _late_share(result)
    for _ in range(doublings if simulation.settings.duration is None and result.attrs["peak_passed"] else 0):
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
    for finding in check(result):
        if finding.passed is False and finding.check in _INVALIDATING:
            yield say("Scenario {name}: {remark}", name=scenario, remark=finding.message)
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
