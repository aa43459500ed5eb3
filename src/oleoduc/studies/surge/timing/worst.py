"""The runs that find the worst delay of one pair, and what they leave in doubt."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from oleoduc.case.load import Selection
from oleoduc.case.schema.checks import CHECKS
from oleoduc.checks.evidence import Confirmation, with_evidence
from oleoduc.checks.summary import Summary, findings_of, summarise
from oleoduc.checks.verdict import doubtful, failed
from oleoduc.messages import Message, joined, say
from oleoduc.network.build import build_network
from oleoduc.network.variation import Estimated
from oleoduc.results.reading import duration_of
from oleoduc.studies.execution.runner import Done, Runner
from oleoduc.studies.execution.runs import Run, Trial
from oleoduc.studies.remarking import on_one_line
from oleoduc.studies.surge.timing.pair import Pair
from oleoduc.studies.surge.timing.search import DelaySearch
from oleoduc.studies.surge.timing.superposition import crests, fullest_flows, probed, superposed
from oleoduc.studies.verdicts.closeness import least_share
from oleoduc.studies.verdicts.subject import Key, key_of
from oleoduc.studies.verdicts.verification import Rigour
from oleoduc.transient.grid import crossing_time

USUAL_RUNS = 40
ONE_RUN = Rigour(quick=True, every_grid=False)
_PREDICTED = 2000  # delays
_SUMS, _FLOWS = 8, 3  # hints of each kind
_REFINING, _REFINING_IF_NEAR = 16, 60  # runs
_NEAR, _MOST_MISSED, _FLAT = 0.05, 0.02, 0.001  # of the peak
_FAR, _MOST_WIDENINGS = 4, 4
_MOST_SHIFTED = 0.25  # of a surge: what it may gain at the delay that is worst for another wave speed or run-down
_ALIKE = 10.0  # Pa


def excess_of(summary: Summary) -> float:
    """Over the surge limit, or with no known limit over zero. NaN if the run gave no result."""
    if "error" in summary:
        return math.nan
    return summary["max_pressure"] if summary["margin"] is None else -summary["margin"]


def peak_of(summary: Summary) -> float:
    """The highest pressure at the place of the least margin."""
    return next((abs(check["value"]) for check in summary["checks"] if check["check"] == "surge_pressure"), math.nan)


class Timing:
    """Making one makes its runs. By default it covers every delay at which the earlier event still moves the line."""

    def __init__(
        self,
        pair: Pair,
        runner: Runner,
        on_run: Callable[[], object],
        between: Sequence[float] | None = None,
        either_order: bool = False,
    ) -> None:
        self.pair, self._runner, self._on_run = pair, runner, on_run
        self.runs: dict[float, Summary] = {}
        network = build_network(Selection(pair.trial.case(), scenario=pair.trial.scenario))
        crossing = crossing_time(network)
        self._shifting = [each for each in network.estimated if _shifts_the_waves(each, pair)]
        singles = [probed(pair.alone(group)) for group in (pair.first, pair.second)]
        alone = [done.result for done in self._each(singles, keep=True)]
        is_open = between is None
        if between is None:
            after, before = (
                math.ceil(max(group.lasts + 8 * crossing, 0 if result is None else duration_of(result) - pair.start))
                for group, result in zip((pair.first, pair.second), alone, strict=True)
            )
            between = -before if either_order else 0, max(after, pair.written_delay)
        self.low, self.high = map(float, between)
        for _ in range(_MOST_WIDENINGS):
            search = DelaySearch(self.low, self.high, crossing, self._excesses)
            search.open([0.0, pair.written_delay], self._hints(alone, search))
            if not (is_open and self._widened()):
                break
        self._is_still_rising = not search.heights.keys() >= {self.low, self.high}
        search.refine(_REFINING)
        if _passes_within(_NEAR, self.runs[self.worst]):
            search.refine(_REFINING_IF_NEAR)
        self._tightest = self._search_tightest(crossing)

    @property
    def worst(self) -> float:
        """Of delays that are equally bad, the shortest."""
        excess = {
            delay: np.nan_to_num(excess_of(summary), nan=-math.inf)
            for delay, summary in self.runs.items()
            if self.low <= delay <= self.high
        }
        return min((delay for delay in sorted(excess) if excess[delay] >= max(excess.values()) - _ALIKE), key=abs)

    def to_verify(self, name: str) -> dict[str, float]:
        """By name: the worst delay, and one more for each check that fails or is tightest at another."""
        chosen, seen = {name: self.worst}, set(_faults(self.runs[self.worst]))
        for delay in sorted(self.runs, key=lambda delay: (-np.nan_to_num(excess_of(self.runs[delay])), delay)):
            if new := [key for key in _faults(self.runs[delay]) if key not in seen]:
                seen.update(new)
                stem = f"{name}-{new[0][0]}"
                chosen[f"{stem}-{len(chosen)}" if stem in chosen else stem] = delay
        if self._tightest is not None and self._tightest[1] not in chosen.values():
            chosen.setdefault(f"{name}-{self._tightest[0]}", self._tightest[1])
        return chosen

    def judged(self, done: Done) -> Done:
        """A verified run, made inconclusive if a delay that has no result could fail. Its `key` is then empty."""
        if (
            done.result is None
            or not done.result.attrs["peak_passed"]
            or not (doubt := self._doubt(done.summary, done.result))
        ):
            return done
        result = with_evidence(done.result, timing=Confirmation(False, doubt))
        return replace(done, key="", summary=summarise(result), result=result)

    def _doubt(self, verified: Summary, result: xr.Dataset) -> Message | None:
        for delay, summary in sorted(self.runs.items()):
            if "error" in summary:
                return say(
                    "a delay of {delay:g} s may be worse, as its run gave no result ({error})",
                    delay=delay,
                    error=on_one_line(summary["error"]),
                )
        if self._is_still_rising:
            return say("the pressure still grows with the delay at {delay:g} s", delay=self.worst)
        if _passes_within(_MOST_MISSED, verified):
            return say(
                "a delay that was not run may use up the margin of {margin:.2f bar}, which is under 2 % of the peak; "
                "give the line more margin",
                margin=verified["margin"],
            )
        room = least_share(result, findings_of(verified), lambda _: True) if self._shifting else math.inf
        if room < _MOST_SHIFTED:
            return say(
                "the worst delay moves with an estimated input, and the margins are too narrow to leave that untried; "
                "give {keys}",
                keys=joined(dict.fromkeys(each.key for each in self._shifting)),
            )
        return None

    def _search_tightest(self, crossing: float) -> tuple[str, float] | None:
        """Search again for the other check whose margin the delay changes most, if by more than is left of it.

        It gives that check, and its worst delay.
        """
        rooms = {delay: _rooms(summary) for delay, summary in self.runs.items() if self.low <= delay <= self.high}
        if any(failed(findings_of(self.runs[delay])) for delay in rooms):
            return None
        tightness = {}
        for key in dict.fromkeys(key for found in rooms.values() for key in found):
            known = [found[key] for found in rooms.values() if key in found]
            if min(known) < max(known) - min(known):
                tightness[key] = min(known) / max(known)
        if not tightness:
            return None
        key = min(tightness, key=tightness.__getitem__)

        def heights(delays: list[float]) -> list[float]:
            self._excesses(delays)
            return [-_rooms(self.runs[delay]).get(key, math.nan) for delay in delays]

        search = DelaySearch(self.low, self.high, crossing, heights)
        search.open(rooms, [])
        search.refine(_REFINING)
        return key[0], max(sorted(search.heights), key=lambda delay: np.nan_to_num(search.heights[delay], nan=-np.inf))

    def _widened(self) -> bool:
        """The flow may go on changing after the pressure has peaked, so a far longer delay is run too."""
        inside, ends = self.runs[self.worst], (self.low, self.high)
        bar = excess_of(inside) + _FLAT * peak_of(inside)
        worse = [excess > bar for excess in self._excesses([_FAR * end for end in ends])]
        self.low, self.high = (end * _FAR if widens else end for end, widens in zip(ends, worse, strict=True))
        return any(worse)

    def _hints(self, alone: list[xr.Dataset | None], search: DelaySearch) -> list[float]:
        (first, second), pair, hints = alone, self.pair, []
        if first is not None and second is not None:
            delays = search.spread(_PREDICTED)
            hints += delays[crests(superposed(first, second, pair.start, delays))[:_SUMS]].tolist()
        for result, later, sign in ((first, pair.second, 1), (second, pair.first, -1)):
            if result is not None:
                delays = sign * (fullest_flows(result, later.devices, pair.start) - later.lasts)
                hints += delays[(sign * delays > 0) & (delays > self.low) & (delays < self.high)][:_FLOWS].tolist()
        return hints

    def _excesses(self, delays: list[float]) -> list[float]:
        new = [delay for delay in delays if delay not in self.runs]
        for delay, done in zip(new, self._each([self.pair.delayed(delay) for delay in new]), strict=True):
            self.runs[delay] = done.summary
        return [excess_of(self.runs[delay]) for delay in delays]

    def _each(self, trials: list[Trial], keep: bool = False) -> list[Done]:
        finished = []
        for done in self._runner.each(Run.of(trial, ONE_RUN, keep=keep) for trial in trials):
            finished.append(done)
            self._on_run()
        return sorted(finished, key=lambda done: done.number)


def _passes_within(share: float, summary: Summary) -> bool:
    return summary.get("margin") is not None and 0 <= summary["margin"] < share * peak_of(summary)


def _rooms(summary: Summary) -> dict[Key, float]:
    """To the limit of each check that a surge bears on, but the pipe's own. It is negative past that limit."""
    return {
        key_of(each): abs(each.limit - each.value) * (1 if each.passed else -1)
        for each in findings_of(summary)
        if CHECKS[each.check].by_surge and each.check != "surge_pressure" and not each.accepted
        if each.value is not None and each.limit is not None and each.passed is not None
    }


def _shifts_the_waves(estimated: Estimated, pair: Pair) -> bool:
    if estimated.quantity == "inertia":
        return estimated.device in pair.first.devices | pair.second.devices
    return estimated.quantity.endswith("bulk_modulus")


def _faults(summary: Summary) -> list[Key]:
    findings = findings_of(summary)
    return [key_of(finding) for finding in failed(findings) + doubtful(findings)]
