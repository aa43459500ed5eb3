"""The error of a run's margins, from a second run at half its step, and whether each margin is clear of it."""

import numpy as np
import xarray as xr

from oleoduc.case.schema.checks import CHECKS
from oleoduc.checks.finding import Finding
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.verdict import check
from oleoduc.physics.constants import Floats
from oleoduc.results.reading import values
from oleoduc.studies.surge.envelope import on_points_of
from oleoduc.studies.verdicts.closeness import closeness, fired, firing_shares
from oleoduc.studies.verdicts.subject import Key, Solved, Subject, key_of
from oleoduc.transient.tolerances import CLEARANCE, ERROR_BY_CHANGE, LEAST_ERROR, RIPPLE, SPIKE

_LASTING = ("sustained_pressure", "relief_tank")  # judged by how a run ends, which the finer run need not reach
_CLEAR_VOID = 1.0  # m3: how much more boils says nothing of whether it does


def margin_error(compared: xr.Dataset, pulse: float, ripple: float) -> float | None:
    """Of the least margin to the surge limit. None if no limit is known.

    The void of a coarse run sends out fronts of up to `ripple`, which do not shrink evenly with the step.
    """
    limit, hidden = surge_limit(compared), values(compared, "unresolved_pressure") + pulse
    if not np.isfinite(limit).any():
        return None
    coarse, fine = (limit - values(compared, name) for name in ("max_pressure", "fine_max_pressure"))
    change, unseen = abs(np.nanmin(coarse) - np.nanmin(fine)), np.nanmin(fine) - np.nanmin(fine - hidden)
    rise = (values(compared, "max_pressure") - values(compared, "steady_pressure"))[np.nanargmin(coarse)]
    return float(LEAST_ERROR + ERROR_BY_CHANGE * change + unseen + min(SPIKE * ripple, RIPPLE * rise))


def is_clear(subject: Subject, coarse: Solved, fine: Solved, compared: xr.Dataset, pulse: float, least: float) -> bool:
    """Whether a still finer run could change neither the verdict nor the outcome of the surge limit.

    No margin is clear that is under the share `least` of its surge.
    """
    highest, finer = values(compared, "max_pressure"), values(compared, "fine_max_pressure")
    room, rise = surge_limit(compared) - highest, highest - values(compared, "steady_pressure")
    doubt = CLEARANCE * ERROR_BY_CHANGE * (finer - highest)
    fired_alike = set(fired(coarse.result)) == set(fired(fine.result))
    if fired_alike and (-room > np.maximum(-doubt, 0) + least * rise).any():
        return True
    hidden = values(compared, "unresolved_pressure") + pulse
    if not fired_alike or (room < np.maximum(doubt, 0) + least * rise + hidden).any():
        return False
    if subject.failures(coarse.findings):
        return has_clearly_failed(subject, coarse, fine)
    if acts(coarse.result) != acts(fine.result) or subject.failures(fine.findings):
        return False
    before, after = _margins(coarse.findings), _margins(fine.findings)
    passing = (key_of(each) for each in coarse.findings if subject.counts(each) and not _lasts(each))
    if not all(_stands(before[key], after[key]) for key in passing if key in before.keys() & after.keys()):
        return False
    # The extreme that a switch reads is often just past its setting because it fired, so those have no margin to judge.
    shares, acted = firing_shares(coarse.result, pulse, pulse), fired(coarse.result)
    quiet = (abs(share) for name, share in shares.items() if name not in acted)
    return min([closeness(coarse.result, coarse.findings, subject.counts, pulse, pulse), *quiet]) > least


def has_clearly_failed(subject: Subject, coarse: Solved, fine: Solved) -> bool:
    """By some check, and by several times its error."""
    if set(fired(coarse.result)) != set(fired(fine.result)):
        return False
    voids = (values(run.result, "cavity_peak_volume").max(initial=0) for run in (coarse, fine))
    before, after = map(_margins, (coarse.findings, fine.findings), voids)
    failures = subject.failures(coarse.findings).items()
    return any(_lasts(each) or _stands(-before[key], -after.get(key, 0)) for key, each in failures)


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


def _stands(coarse: float, fine: float) -> bool:
    return fine > 0 and fine >= CLEARANCE * (coarse - fine)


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
