"""Checks of the run itself: the findings that its evidence gives."""

from collections.abc import Iterator

import xarray as xr

from oleoduc.checks.evidence import Evidence, evidence_of
from oleoduc.checks.finding import Checked, Finding
from oleoduc.checks.grid import grid_finding
from oleoduc.messages import say
from oleoduc.results.reading import duration_of
from oleoduc.results.texts import notes_of


def with_end_state(result: xr.Dataset, findings: list[Finding]) -> list[Finding]:
    """A check that fails only in the state in which the line ends up is reported there, and so only once."""
    later = evidence_of(result).end_findings
    failing, failing_later = ({_subject(each) for each in some if each.passed is False} for some in (findings, later))
    kept = [each for each in findings if not each.passed or each.accepted or _subject(each) not in failing_later]
    return kept + [each for each in later if _subject(each) not in failing]


def _subject(finding: Finding) -> tuple[str, str | None]:
    return finding.check, finding.device


def evidence_findings(result: xr.Dataset) -> Iterator[Finding]:
    evidence, transient = evidence_of(result), "max_pressure" in result
    yield from (Checked("model_limit", "1").found(False, doubt) for doubt in notes_of(result, "doubts"))
    for name in ("record", "timing", *["end_state"] * transient):
        if confirmation := getattr(evidence, name):
            yield Checked(name, "1").found(*confirmation)
    if transient:
        yield _peak_passed(result, evidence)
    yield Checked("estimates", "1").found(*evidence.estimates)
    if transient:
        yield grid_finding(result, evidence)


def _peak_passed(result: xr.Dataset, evidence: Evidence) -> Finding:
    passed, message = evidence.peak_passed
    message = message or (say("nothing worse can come") if passed else say("something worse may follow"))
    if not passed and evidence.suggested_duration is not None:
        message = say(
            "{outlook}; try a duration of {duration:.0f} s", outlook=message, duration=evidence.suggested_duration
        )
    return Checked("peak_passed", "s").found(passed, message, value=duration_of(result))
