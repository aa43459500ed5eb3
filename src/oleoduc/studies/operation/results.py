"""What the datasets of the steady studies share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from oleoduc import __version__
from oleoduc.case.interpretation import argument, liquid_of
from oleoduc.case.load import Selection
from oleoduc.case.quantities.context import Liquid
from oleoduc.case.quantities.units import FLOW, ROTATION, Kind, to_si
from oleoduc.case.schema.checks import CHECKS
from oleoduc.case.schema.fields import unknown_name
from oleoduc.case.schema.stations import Station as GivenStation
from oleoduc.checks.finding import Finding
from oleoduc.errors import CaseError
from oleoduc.messages import Message, amount, at, joined, say
from oleoduc.messages.notes import Notes
from oleoduc.physics.constants import HOUR
from oleoduc.results.texts import with_messages
from oleoduc.results.upgrade import RESULT_FORMAT
from oleoduc.results.variables import names

Described = tuple[Any, str, str]  # values, units, long name


@dataclass
class Remarks(Notes):
    failures: list[Message] = field(default_factory=list)  # the limits that are not met
    in_variables: list[Message] = field(default_factory=list)

    def add(self, notes: Notes) -> None:
        self.estimates += notes.estimates
        self.warnings += notes.warnings
        self.doubts += notes.doubts

    def judge(self, findings: Iterable[Finding]) -> None:
        """Take the failures and the doubts among the findings of a steady state."""
        for finding in findings:
            kind, name = CHECKS[finding.check], f"{finding.check} {finding.device or ''}".strip()
            remark = say("{check}: {finding}.", check=name, finding=finding.message)
            if finding.passed is False:
                (self.doubts if kind.is_evidence else self.failures).append(remark)
            elif finding.passed is None and kind.needed and not kind.is_evidence:
                self.doubts.append(remark)

    def labels(self, texts: Sequence[str]) -> np.ndarray:
        """The values of a variable. Those that are messages are kept, to be shown later in any language."""
        self.in_variables += [text for text in texts if isinstance(text, Message)]
        return names(texts)


def over(*dimensions: str, **variables: Described) -> dict[str, xr.Variable]:
    """With no dimensions, single values."""
    return {
        name: xr.Variable(dimensions, np.asarray(values), {"units": units, "long_name": long_name})
        for name, (values, units, long_name) in variables.items()
    }


def study_dataset(
    study: str, subject: Selection | str, variables: dict[str, xr.Variable], remarks: Remarks, **more: Any
) -> xr.Dataset:
    """`subject` is the case that was studied, or the title of another kind of file."""
    about = {"title": subject, "regime": ""}
    if isinstance(subject, Selection):
        about = {"title": subject.installation.title, "regime": subject.regime or "", "case": subject.to_json()}
    failures = [*remarks.failures, *(say("Not confirmed: {doubt}", doubt=doubt) for doubt in remarks.doubts)]
    notes = {"estimates": remarks.estimates, "warnings": remarks.warnings, "failures": failures}
    texts = {kind: joined(dict.fromkeys(lines), "\n") for kind, lines in notes.items()}
    attributes = {"format": RESULT_FORMAT, "oleoduc_version": __version__, "study": study, **about, **texts, **more}
    return xr.Dataset(variables, attrs=with_messages(attributes, remarks.in_variables))


def asked_flow(text: str, selection: Selection, notes: Notes) -> float:
    return _above_zero(text, FLOW, say("the flow asked for"), liquid_of(selection.installation), notes)


def asked_speed(text: str) -> float:
    return _above_zero(text, ROTATION, say("the speed asked for"), None, Notes())


def _above_zero(text: str, kind: Kind, place: Message, liquid: Liquid | None, notes: Notes) -> float:
    value = argument(lambda given: to_si(given, kind), text, place, liquid, notes)
    if value <= 0:
        cause = say('"{text}" is not above zero; give one such as "{example}"', text=text, example=kind.example)
        raise CaseError(at(place, cause))
    return value


def chosen_station(selection: Selection, name: str | None) -> tuple[str, GivenStation]:
    """The one that is named, or else the only one."""
    stations = selection.installation.stations
    if not stations:
        raise CaseError(at(selection.origin, say("has no station; add one, or choose a regime that has one")))
    if name is None and len(stations) > 1:
        cause = say("has several stations; choose one of {stations} with --station", stations=joined(stations))
        raise CaseError(at(selection.origin, cause))
    name = next(iter(stations)) if name is None else name
    if name not in stations:
        raise CaseError(at(selection.origin, unknown_name(name, stations, "station")))
    return name, stations[name]


def flow_amount(flow: float) -> Message:
    """With decimals only if it is small."""
    return amount(flow, ".0f m3/h" if flow * HOUR >= 100 else ".2f m3/h")
