"""The scenarios that could not start, found before any is run."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from oleoduc.case.fault_messages import fault_list
from oleoduc.case.load import STEADY, Case, Selection
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, message_of
from oleoduc.studies.execution.runs import derived, tables_of
from oleoduc.transient.preparation import Preparation


def refusal(case: Case, scenario: str) -> CaseError | SolverError | None:
    try:
        Preparation(Selection(case, scenario=scenario))
    except (CaseError, SolverError) as error:
        return error
    return None


def require_runnable(case: Case, scenarios: Iterable[str]) -> None:
    """Raises the error of the first that could not start."""
    for name in scenarios:
        if error := refusal(case, name):
            raise error


def require_within_limits(case: Case, scenarios: Iterable[str]) -> dict[str, Message]:
    """Raises CaseError with the faults of them all. Returns why some have no steady state to start from."""
    errors = {name: error for name in scenarios if (error := refusal(case, name))}
    if faults := dict.fromkeys(message_of(error) for error in errors.values() if isinstance(error, CaseError)):
        raise CaseError(fault_list(list(faults)))
    return {name: message_of(error) for name, error in errors.items()}


def require_some_value_runs(case: Case, scenarios: Iterable[str], vary: Mapping[str, Sequence[Any]]) -> None:
    """A sweep records a run that is refused and goes on, but it should not start if none of a scenario's can."""
    plain = {key: [each.item() if isinstance(each, np.generic) else each for each in vary[key]] for key in vary}
    for name in scenarios:
        if name == STEADY or not isinstance(error := refusal(case, name), CaseError):
            continue
        ends = [{key: values[end] for key, values in plain.items()} for end in (0, -1)]
        rows = (end | {key: value} for end in ends for key, values in plain.items() for value in values)
        if all(_is_refused(case, name, row) for row in rows):
            raise error


def _is_refused(case: Case, scenario: str, settings: Mapping[str, Any]) -> bool:
    try:
        return isinstance(refusal(derived(tables_of(case, settings), Selection(case).origin), scenario), CaseError)
    except CaseError:
        return True
