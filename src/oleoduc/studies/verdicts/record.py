"""Whether the real line's records show the model to be further out than the margins of a run allow."""

import xarray as xr

from oleoduc.checks.evidence import Confirmation
from oleoduc.checks.finding import Finding
from oleoduc.messages import say
from oleoduc.studies.verdicts.closeness import least_share
from oleoduc.studies.verdicts.discrepancy import Discrepancy, discrepancies
from oleoduc.studies.verdicts.subject import Subject


def against_records(subject: Subject, result: xr.Dataset, findings: list[Finding]) -> Confirmation | None:
    """What the model misses at one gauge, in one scenario, is taken to be missed everywhere and in every run."""
    found = discrepancies(subject.selection.case) if subject.discrepancies is None else subject.discrepancies
    if not found:
        return None

    def refutes(each: Discrepancy) -> bool:
        room = least_share(result, findings, subject.counts, rise=max(each.offset, 0), fall=max(-each.offset, 0))
        return (each.share > 0 or each.offset != 0) and room < each.share

    if worst := max(filter(refutes, found), key=lambda each: (each.share, abs(each.offset)), default=None):
        doubt = say(
            "{discrepancy}, which is more than the margins allow; correct the case, as with `oleoduc fit`",
            discrepancy=worst.text,
        )
        return Confirmation(False, doubt)
    return Confirmation(True, say("the margins are wider than the model's error against what was measured"))
