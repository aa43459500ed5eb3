"""Findings that the case accepts, with a reason."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from oleoduc.case.schema.accepted import Accepted, accepted_stretches, covered
from oleoduc.case.schema.checks import CHECKS, CHECKS_BY_STRETCH
from oleoduc.checks.finding import Finding
from oleoduc.messages import say
from oleoduc.results.reading import values

Mask = NDArray[np.bool_]
Region = Callable[[np.ndarray, np.ndarray], Mask]  # from lines and chainages


def accepted_in(result: xr.Dataset) -> dict[str, Accepted]:
    entries = json.loads(result.attrs.get("accepted", "{}"))
    return {name: Accepted.model_construct(**entry) for name, entry in entries.items()}


def unaccepted(result: xr.Dataset, check: str) -> Region:
    entries = accepted_stretches(accepted_in(result), check)
    return lambda line, chainage: ~covered(entries, line, chainage)


def by_stretch(result: xr.Dataset, check: str, judge: Callable[[Region], Finding | None]) -> Iterator[Finding]:
    """A check of the whole pipe is made outside the accepted stretches, so that they can hide nothing, then in each."""
    entries = accepted_stretches(accepted_in(result), check)
    if (rest := judge(unaccepted(result, check))) is not None:
        yield (
            replace(rest, message=say("outside what is accepted, {message}", message=rest.message)) if entries else rest
        )
    for entry in entries:
        if (finding := judge(entry.covers)) is not None and finding.passed is False:
            yield replace(finding, passed=True, accepted=entry.reason)


def with_acceptance(result: xr.Dataset, findings: list[Finding]) -> list[Finding]:
    """For the checks that are made at one place."""
    entries = [entry for entry in accepted_in(result).values() if entry.check not in CHECKS_BY_STRETCH]

    def judged(finding: Finding) -> Finding:
        check = CHECKS[finding.check]  # evidence that was never run cannot be accepted
        withholds = finding.passed is False or (finding.passed is None and check.needed and not check.is_evidence)
        entry = next((entry for entry in entries if withholds and _applies(entry, finding, result)), None)
        return finding if entry is None else replace(finding, passed=True, accepted=entry.reason)

    return list(map(judged, findings))


def _applies(entry: Accepted, finding: Finding, result: xr.Dataset) -> bool:
    """A stretch accepts the findings of the devices on it. Any other shows only its worst place, and may have more."""
    device = finding.device or ""
    checks = finding.check, "relief_tank" if finding.check == "lasting_relief" else None
    if entry.check not in checks or entry.device not in (None, device, device.rpartition("/")[0]):
        return False
    if not entry.has_place or entry.covers(values(result, "line"), values(result, "chainage")).all():
        return True
    if not device or finding.line is None or finding.chainage is None:
        return False
    own = np.isin(values(result, "device_name"), [device, device.rpartition("/")[0]])
    beside = entry.covers(values(result, "device_line")[own], values(result, "device_chainage")[own])
    return bool(entry.covers(finding.line, finding.chainage) and (beside.any() or not own.any()))
