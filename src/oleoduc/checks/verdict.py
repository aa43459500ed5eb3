"""All the checks of one result, and their verdict."""

from collections.abc import Iterable

import xarray as xr

from oleoduc.case.schema.checks import EVIDENCE_CHECKS
from oleoduc.checks.acceptance import with_acceptance
from oleoduc.checks.evidence import evidence_findings
from oleoduc.checks.finding import Finding
from oleoduc.checks.flanges import flange_findings
from oleoduc.checks.legs import leg_findings
from oleoduc.checks.pipe import strength_findings, sustained_findings
from oleoduc.checks.pumps import casing_findings, pump_findings
from oleoduc.checks.reliefs import relief_findings
from oleoduc.checks.stores import store_findings
from oleoduc.checks.switches import switch_findings
from oleoduc.checks.temperature import temperature_findings
from oleoduc.checks.vapour import cavity_findings, vapour_findings

PASS, FAIL, INCONCLUSIVE = "pass", "fail", "inconclusive"
_SOURCES = (
    strength_findings,
    sustained_findings,
    flange_findings,
    vapour_findings,
    cavity_findings,
    temperature_findings,
    pump_findings,
    casing_findings,
    relief_findings,
    switch_findings,
    store_findings,
    leg_findings,
    evidence_findings,
)


def check(result: xr.Dataset) -> list[Finding]:
    """Compare a result with every limit of its case.

    Args:
        result: The dataset of `solve_steady`, `simulate`, `verify` or `check_grid`, fresh or opened from its file.

    Returns:
        A list with one `Finding` for each check of the pipe, at its worst place, and for each check of each device.

    Raises:
        TypeError: The result is not such a dataset.
    """
    if not isinstance(result, xr.Dataset) or "steady_pressure" not in result:
        raise TypeError("expected the dataset that oleoduc.solve_steady or oleoduc.simulate returns")
    return with_acceptance(result, [finding for source in _SOURCES for finding in source(result)])


def failed(findings: Iterable[Finding]) -> list[Finding]:
    """Of the line, as against the run."""
    return [finding for finding in findings if finding.passed is False and finding.check not in EVIDENCE_CHECKS]


def doubtful(findings: Iterable[Finding]) -> list[Finding]:
    """What keeps a run that failed nothing from passing. Without the pipe's limit, a study has shown nothing."""
    return [
        finding
        for finding in findings
        if (finding.passed is False and finding.check in EVIDENCE_CHECKS)
        or (finding.passed is None and finding.check in ("steady_pressure", "temperature"))
    ]


def unchecked(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.passed is None]


def verdict(findings: list[Finding]) -> str:
    return FAIL if failed(findings) else INCONCLUSIVE if doubtful(findings) else PASS


def overall(verdicts: Iterable[str]) -> str:
    return min(verdicts, key=(FAIL, INCONCLUSIVE, PASS).index)
