"""The evidence behind a result: what its confirming runs showed. Whatever is not recorded was not run."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import xarray as xr

from oleoduc.checks.finding import Finding
from oleoduc.messages import Message, say
from oleoduc.results.texts import recalled, text_of, with_messages
from oleoduc.results.variables import with_values


class Confirmation(NamedTuple):
    held: bool | None = None  # None until it has been run
    message: Message = say("not confirmed, as the confirming runs were skipped")


NOT_RUN = Confirmation()


class FinerRun(NamedTuple):
    """A run at a shorter step, whose envelopes are in the result's `fine_max_pressure` and `fine_min_pressure`."""

    time_step: float
    changed_checks: tuple[str, ...] = ()  # that fail in it alone
    is_last: bool = False  # a further halving would take too long, or the run has spikes
    may_miss_spikes: bool = False  # too few halvings in a row have agreed
    is_clear: bool = False  # the peaks have not converged, but every margin is several times its error
    hides: bool = False  # some check could turn on what the step misses
    pulse: float = 0.0  # Pa: what may pass a relief valve that opens within a few steps
    error: float | None = None  # Pa: of the least margin


@dataclass(frozen=True)
class Evidence:
    """Each doubt has the name of its check. `record` and `timing` are None where the question does not arise."""

    peak_passed: Confirmation = NOT_RUN
    grid: Confirmation = NOT_RUN
    estimates: Confirmation = NOT_RUN
    end_state: Confirmation = NOT_RUN
    record: Confirmation | None = None
    timing: Confirmation | None = None
    suggested_duration: float | None = None
    finer_run: FinerRun | None = None  # which judges the grid, if there was one
    end_findings: tuple[Finding, ...] = ()  # of the state in which the line ends up
    acted: tuple[str, ...] | None = None  # the switches and relief valves that did, in it or at the end of an estimate


_STORED = ("grid", "estimates", "end_state", "record", "timing")


def evidence_of(result: xr.Dataset) -> Evidence:
    """A run's length is kept in attributes of its own, as every simulation judges it and users read them."""
    facts = result.attrs
    stored = json.loads(facts.get("evidence", "{}"))
    fields: dict[str, Any] = {
        name: Confirmation(entry["held"], recalled(result, entry["message"]))
        for name in _STORED
        if (entry := stored.get(name))
    }
    if "peak_passed" in facts:
        fields["peak_passed"] = Confirmation(bool(facts["peak_passed"]), text_of(result, "outlook"))
    if finer := stored.get("finer_run"):
        fields["finer_run"] = FinerRun(**finer | {"changed_checks": tuple(finer["changed_checks"])})
    later = stored.get("end_findings", ())
    fields["end_findings"] = tuple(Finding(**each | {"message": recalled(result, each["message"])}) for each in later)
    fields["acted"] = None if stored.get("acted") is None else tuple(stored["acted"])
    return Evidence(**fields, suggested_duration=facts.get("suggested_duration"))


def with_evidence(result: xr.Dataset, **changes: Any) -> xr.Dataset:
    """A copy of the result, with those fields of its evidence changed."""
    evidence, copy = replace(evidence_of(result), **changes), with_values(result)
    stored: dict[str, Any] = {
        name: entry._asdict() for name in (*_STORED, "finer_run") if (entry := getattr(evidence, name))
    }
    stored["acted"] = evidence.acted
    stored["end_findings"] = [finding.as_dict() for finding in evidence.end_findings]
    facts = copy.attrs | {"evidence": json.dumps(stored, default=lambda number: number.item())}
    facts.pop("suggested_duration", None)
    if evidence.peak_passed.held is not None:
        facts |= {"peak_passed": int(evidence.peak_passed.held), "outlook": evidence.peak_passed.message}
    if evidence.suggested_duration is not None:
        facts["suggested_duration"] = evidence.suggested_duration
    copy.attrs = with_messages(facts, _messages(evidence))
    return copy


def _messages(evidence: Evidence) -> Iterator[Message]:
    yield from (entry.message for name in _STORED if (entry := getattr(evidence, name)))
    yield from (finding.message for finding in evidence.end_findings)
