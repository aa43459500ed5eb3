"""What a cost estimate and a schedule share: the case that they name, and the power drawn from the grid."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from oleoduc.case.documents import Source, read_raw
from oleoduc.case.load import Case, Document, load_case, read_document
from oleoduc.case.schema.economics import Study
from oleoduc.errors import CaseError
from oleoduc.messages import at, say
from oleoduc.studies.operation.results import Remarks

KILOWATT_HOUR = 3.6e6  # J
DAY = 86_400.0  # s


def origin_of(source: Source) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else "case"


def read_study(
    source: Source, model: type[Document], overrides: Mapping[str, Any] | None, remarks: Remarks | None = None
) -> Document:
    remarks = remarks or Remarks()
    try:
        return read_document(source, model, overrides, remarks.warnings, remarks.estimates)
    except CaseError:
        tables = read_raw(source, model, overrides)[0]
        if {"nodes", "lines"} <= tables.keys():
            cause = say(
                "is a case, and this study reads a file of its own, which may name one; `oleoduc init --example og1` "
                "writes a cost file, and `--example ob1` a terminal file"
            )
            raise CaseError(at(origin_of(source), cause)) from None
        raise


def named_case(study: Study, source: Source) -> Case | None:
    folder = Path(source).parent if isinstance(source, str | os.PathLike) else Path()
    return None if study.case is None else load_case(folder / study.case)


def drawn_power(shaft_power: float, study: Study, remarks: Remarks) -> float:
    if study.drive_efficiency is None:
        remarks.estimates.append(
            say("Computed powers are at the shafts, with no loss in the drives; give drive_efficiency.")
        )
    return shaft_power / (study.drive_efficiency or 1)
