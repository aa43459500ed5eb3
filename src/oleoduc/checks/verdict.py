"""All the checks of one result, and their verdict."""

from collections.abc import Iterable

import xarray as xr

from oleoduc.case.schema.checks import CHECKS
from oleoduc.checks.acceptance import with_acceptance
from oleoduc.checks.confirmation import evidence_findings, with_end_state
from oleoduc.checks.finding import Finding
from oleoduc.checks.flanges import flange_findings
from oleoduc.checks.hunting import hunting_findings
from oleoduc.checks.legs import leg_findings
from oleoduc.checks.operating_limits import arrival_findings, min_pressure_findings
from oleoduc.checks.pipe import strength_findings, sustained_findings
from oleoduc.checks.pumps import casing_findings, pump_findings
from oleoduc.checks.reliefs import relief_findings
from oleoduc.checks.scope import scope_findings
from oleoduc.checks.stores import store_findings
from oleoduc.checks.switches import switch_findings
from oleoduc.checks.temperature import temperature_findings
from oleoduc.checks.vapour import cavity_findings, vapour_findings
from oleoduc.results.upgrade import upgrade

PASS, FAIL, INCONCLUSIVE = "pass", "fail", "inconclusive"
_SOURCES = (
    strength_findings,
    sustained_findings,
    scope_findings,
    min_pressure_findings,
    arrival_findings,
    flange_findings,
    vapour_findings,
    cavity_findings,
    temperature_findings,
    pump_findings,
    casing_findings,
    relief_findings,
    switch_findings,
    hunting_findings,
    store_findings,
    leg_findings,
)


def check(result: xr.Dataset) -> list[Finding]:
    """Compare a result with every limit of its case.

    Args:
        result: The dataset of `solve_steady`, `simulate`, `verify` or `check_grid`, fresh or opened from its file.

    Returns:
        A list with one `Finding` for each check of the pipe, at its worst place, and for each check of each device.
        A check of the evidence that was not run, as after `simulate`, has `passed` None. Such a result is no pass.

    Raises:
        TypeError: The result is not such a dataset.
    """
    if not isinstance(result, xr.Dataset) or "steady_pressure" not in result:
        raise TypeError("expected the dataset that oleoduc.solve_steady or oleoduc.simulate returns")
    result = upgrade(result)
    of_run = with_acceptance(result, [finding for source in _SOURCES for finding in source(result)])
    return with_end_state(result, of_run) + with_acceptance(result, list(evidence_findings(result)))


def failed(findings: Iterable[Finding]) -> list[Finding]:
    """Of the line, as against the run."""
    return [finding for finding in findings if finding.passed is False and not CHECKS[finding.check].is_evidence]


def doubtful(findings: Iterable[Finding]) -> list[Finding]:
    """What keeps a run that failed nothing from passing: a doubt, or a check that a pass needs and was not made."""
    return [
        finding
        for finding in findings
        if (finding.passed is False and CHECKS[finding.check].is_evidence)
        or (finding.passed is None and CHECKS[finding.check].needed)
    ]


def unchecked(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.passed is None and not finding.accepted]


def verdict(findings: list[Finding]) -> str:
    return FAIL if failed(findings) else INCONCLUSIVE if doubtful(findings) else PASS


def overall(verdicts: Iterable[str]) -> str:
    return min(verdicts, key=(FAIL, INCONCLUSIVE, PASS).index)
