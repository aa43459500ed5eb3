"""The error of a run's margins, from a second run at half its step, and whether each margin is clear of it."""

import numpy as np
import xarray as xr

from oleoduc.case.schema.checks import CHECKS
from oleoduc.checks.finding import Finding
from oleoduc.checks.grid import tolerance
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.verdict import check
from oleoduc.physics.constants import Floats
from oleoduc.results.liquid import weight_at_points
from oleoduc.results.reading import rows_of, values
from oleoduc.studies.surge.envelope import on_points_of
from oleoduc.studies.verdicts.closeness import closeness, fired, firing_shares, points_at
from oleoduc.studies.verdicts.subject import Key, Solved, Subject, key_of
from oleoduc.transient.tolerances import CLEARANCE, ERROR_BY_CHANGE, LEAST_ERROR, RIPPLE, SPIKE

_LASTING = ("sustained_pressure", "relief_tank")  # judged by how a run ends, which the finer run need not reach
_CLEAR_VOID = 1.0  # m3: how much more boils says nothing of whether it does


class Margins:
    """Of a run, against one at a shorter step."""

    def __init__(self, subject: Subject, coarse: Solved, fine: Solved, compared: xr.Dataset) -> None:
        """`compared` is the coarse result with the finer envelopes."""
        self._subject, self._coarse, self._fine, self._compared = subject, coarse, fine, compared
        unseen, coarser = fine.simulation.unresolved, coarse.simulation.unresolved
        self.pulse = unseen.lasting_pulse(coarser)
        self._in_short_pipes = np.maximum(values(compared, "unresolved_pressure"), unseen.ringing(compared, coarser))
        self._hidden = self._in_short_pipes + self.pulse
        self._highest, self._finer = values(compared, "max_pressure"), values(compared, "fine_max_pressure")
        limit = surge_limit(compared)
        self._room, self._finer_room = limit - self._highest, limit - self._finer
        self._rise = self._highest - values(compared, "steady_pressure")
        self._fired_alike = set(fired(coarse.result)) == set(fired(fine.result))

    @property
    def trend(self) -> int:
        """1 if the shorter step raises the governing peak by more than agreement allows, and -1 if it lowers it."""
        if not np.isfinite(self._room).any():
            return 0
        rise = np.nanmin(self._room) - np.nanmin(self._finer_room)
        return int(np.sign(rise)) * bool(
            ERROR_BY_CHANGE * abs(rise) > tolerance(self._compared)[np.nanargmin(self._room)]
        )

    def error(self, ripple: float) -> float | None:
        """Of the least margin to the surge limit. None if no limit is known.

        The void of a coarse run sends out fronts of up to `ripple`, which do not shrink evenly with the step.
        """
        coarse, fine = self._room, self._finer_room
        if not np.isfinite(coarse).any():
            return None
        change, unseen = abs(np.nanmin(coarse) - np.nanmin(fine)), np.nanmin(fine) - np.nanmin(fine - self._hidden)
        rippling = min(SPIKE * ripple, RIPPLE * self._rise[np.nanargmin(coarse)])
        return float(LEAST_ERROR + ERROR_BY_CHANGE * change + unseen + rippling)

    def are_clear(self, least: float) -> bool:
        """Whether a still finer run could change neither the verdict nor the outcome of the surge limit.

        No margin is clear that is under the share `least` of its surge.
        """
        doubt, floor = CLEARANCE * ERROR_BY_CHANGE * (self._finer - self._highest), least * self._rise
        if self._fired_alike and (-self._room > np.maximum(-doubt, 0) + floor + self._in_short_pipes).any():
            return True
        if not self._fired_alike or (self._room < np.maximum(doubt, 0) + floor + self._hidden).any():
            return False
        if self._subject.failures(self._coarse.findings):
            return self.have_clearly_failed()
        if acts(self._coarse.result) != acts(self._fine.result) or self._subject.failures(self._fine.findings):
            return False
        lasting = list(filter(_lasts, self._coarse.findings))
        is_near = closeness(self._coarse.result, lasting, self._subject.counts) <= least
        return not is_near and self._hold(CLEARANCE, self._hidden, least)

    def cover_the_step(self) -> bool:
        """Whether the verdict stands with what a short pipe may hide, and with one more change like the last."""
        failures = self._subject.failures(self._coarse.findings).values()
        if failures:
            return any(each.check == "vapour" or self._is_beyond_doubt(each) for each in failures)
        return self._hold(1, self._in_short_pipes, 0)

    def have_clearly_failed(self) -> bool:
        """By some check, and by several times its error."""
        runs = self._coarse, self._fine
        before, after = (_margins(r.findings, values(r.result, "cavity_peak_volume").max(initial=0)) for r in runs)
        return self._fired_alike and any(
            _lasts(each) or (_stands(-before[key], -after.get(key, 0), CLEARANCE) and self._is_beyond_doubt(each))
            for key, each in self._subject.failures(self._coarse.findings).items()
        )

    def _is_beyond_doubt(self, failure: Finding) -> bool:
        """A short pipe that is taken for a rigid column can exaggerate too."""
        result, there = self._compared, points_at(self._compared, failure.line, failure.chainage)
        if _lasts(failure) or failure.units not in ("Pa", "m") or not (hidden := self._in_short_pipes[there].max()):
            return True
        if failure.check == "vapour":
            return bool(values(result, "cavity_peak_volume").max(initial=0) >= _CLEAR_VOID)
        excess = abs((failure.value or 0) - (failure.limit or 0))
        return bool(excess * (weight_at_points(result)[there].min() if failure.units == "m" else 1) > hidden)

    def _hold(self, clearance: float, hidden: Floats, least: float) -> bool:
        """Of a run that has failed no check."""
        result, counts = self._coarse.result, self._subject.counts
        findings = [each for each in self._coarse.findings if counts(each) and not _lasts(each)]
        before, after = _margins(findings), _margins(self._fine.findings)
        if not all(
            _stands(before[key], after[key], clearance) for key in before.keys() & after.keys() if before[key] > 0
        ):
            return False
        # The extreme that a switch reads is often just past its setting because it fired, so that is no margin.
        shares, acted = firing_shares(result), fired(result)
        hiding = firing_shares(result, hidden, hidden)
        quiet = (hiding[name] if share > 0 else -share for name, share in shares.items() if name not in acted)
        for valve in (each for each in rows_of(result, "relief") if not each["relief_peak_lift"]):
            unseen = hidden[points_at(result, str(valve["relief_line"]), float(valve["relief_chainage"]))].max()
            if unseen and valve["relief_peak_pressure"] + unseen > valve["relief_set_pressure"]:
                return False
        return min([closeness(result, findings, counts, hidden, hidden), *quiet]) >= least


def is_slight(subject: Subject, confirmed: xr.Dataset, nominal: Solved, varied: Solved) -> bool:
    """Whether the `confirmed` result has room for twice the change that a variation makes to a coarse run."""
    before, after = nominal.result, varied.result
    if nominal.simulation.time_step != varied.simulation.time_step or acts(before) != acts(after):
        return False
    pulse = max(varied.simulation.unresolved.pulse() - nominal.simulation.unresolved.pulse(), 0)
    high, low, hidden = (
        on_points_of(confirmed, after, name) - on_points_of(confirmed, before, name)
        for name in ("max_pressure", "min_pressure", "unresolved_pressure")
    )
    rise, fall = (ERROR_BY_CHANGE * change.clip(0) + hidden.clip(0) + pulse for change in (high, -low))
    findings, acted = check(confirmed), fired(confirmed)
    if closeness(confirmed, findings, subject.counts, rise, fall) <= 0:
        return False
    own, shares, varied_shares = firing_shares(confirmed, pulse, pulse), firing_shares(before), firing_shares(after)
    quiet = (name for name in own if name not in acted and shares[name] > 0)
    if any(own[name] <= ERROR_BY_CHANGE * (shares[name] - varied_shares[name]) for name in quiet):
        return False
    room, first, last = _margins(findings), _margins(nominal.findings), _margins(varied.findings)
    losses = ((first[key] - last[key], room[key]) for key in room.keys() & first.keys() & last.keys())
    return all(ERROR_BY_CHANGE * loss <= abs(margin) for loss, margin in losses)


def may_be_a_spike(result: xr.Dataset, front: float) -> bool:
    """Whether a peak near its limit follows a collapse or chatter. Two grids can then agree by chance."""
    highest, times = values(result, "max_pressure"), values(result, "max_pressure_time")
    opened = values(result, "cavity_opened")
    erratic = [*opened[opened > 0], *values(result, "relief_lift_time")[values(result, "relief_chatters")]]
    margin = surge_limit(result) - highest
    spike: Floats = np.minimum(SPIKE * (highest - values(result, "min_pressure")), front)  # it comes within a step
    return not (margin < 0).any() and bool(((times > min(erratic, default=np.inf)) & (margin < spike)).any())


def acts(result: xr.Dataset) -> set[tuple[str, str]]:
    """The switches that fired and the relief valves that lifted."""
    events = zip(values(result, "event_kind").tolist(), values(result, "event_device").tolist(), strict=True)
    return {event for event in events if event[0] in ("switch", "lift")}


def _lasts(finding: Finding) -> bool:
    return finding.check in _LASTING or not CHECKS[finding.check].by_surge


def _stands(coarse: float, fine: float, clearance: float) -> bool:
    return fine > 0 and fine >= clearance * (coarse - fine)


def _margins(findings: list[Finding], void: float = 0) -> dict[Key, float]:
    """Negative for a check that fails. Liquid that boils is as far past its limit as its void is large."""
    margins: dict[Key, float] = {}
    for each in findings:
        if each.passed is None or each.accepted or CHECKS[each.check].is_evidence:
            continue
        size = 1.0 if each.value is None or each.limit is None else abs(each.limit - each.value)
        if each.check == "vapour" and not each.passed:
            size = max(size, min(void, _CLEAR_VOID))
        margins[key_of(each)] = min(size if each.passed else -size, margins.get(key_of(each), np.inf))
    return margins
