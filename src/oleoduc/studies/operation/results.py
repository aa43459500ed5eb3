"""What the datasets of the steady studies share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from oleoduc import __version__
from oleoduc.case.load import Selection
from oleoduc.case.quantities.units import FLOW, Kind, to_si
from oleoduc.case.schema.fields import suggestion
from oleoduc.case.schema.installation import FORMAT
from oleoduc.case.schema.stations import Station as GivenStation
from oleoduc.errors import CaseError
from oleoduc.messages.notes import Notes
from oleoduc.physics.constants import HOUR

Described = tuple[Any, str, str]  # values, units, long name


@dataclass
class Remarks(Notes):
    failures: list[str] = field(default_factory=list)  # the limits that are not met

    def add(self, notes: Notes) -> None:
        self.estimates += notes.estimates
        self.warnings += notes.warnings


def over(*dimensions: str, **variables: Described) -> dict[str, xr.Variable]:
    """With no dimensions, single values."""
    return {
        name: xr.Variable(dimensions, np.asarray(values), {"units": units, "long_name": long_name})
        for name, (values, units, long_name) in variables.items()
    }


def labels(names: Any, long_name: str) -> Described:
    return np.array(names, dtype=str), "1", long_name


def study_dataset(
    study: str, subject: Selection | str, variables: dict[str, xr.Variable], remarks: Remarks, **more: Any
) -> xr.Dataset:
    """`subject` is the case that was studied, or the title of another kind of file."""
    about = {"title": subject, "regime": ""}
    if isinstance(subject, Selection):
        about = {"title": subject.installation.title, "regime": subject.regime or "", "case": subject.to_json()}
    texts = {kind: "\n".join(dict.fromkeys(lines)) for kind, lines in vars(remarks).items()}
    attributes = {"format": FORMAT, "oleoduc_version": __version__, "study": study, **about, **texts, **more}
    return xr.Dataset(variables, attrs=attributes)


def positive_quantity(text: str, what: str = "flow", kind: Kind = FLOW) -> float:
    try:
        value = to_si(text, kind)
    except ValueError as error:
        raise CaseError(f"the {what} asked for: {error}") from None
    if value <= 0:
        raise CaseError(f'the {what} asked for: "{text}" is not above zero; give one such as "{kind.example}"')
    return value


def chosen_station(selection: Selection, name: str | None) -> tuple[str, GivenStation]:
    """The one that is named, or else the only one."""
    stations = selection.installation.stations
    if not stations:
        raise CaseError(f"{selection.origin}: has no station; add one, or choose a regime that has one")
    if name is None and len(stations) > 1:
        raise CaseError(f"{selection.origin}: has several stations; choose one of {', '.join(stations)} with --station")
    name = next(iter(stations)) if name is None else name
    if name not in stations:
        raise CaseError(f'{selection.origin}: there is no station "{name}"; {suggestion(name, stations)}')
    return name, stations[name]


def hourly(flow: float) -> str:
    return f"{flow * HOUR:.{0 if flow * HOUR >= 100 else 2}f} m3/h"
