"""A steady state, with the solves that confirm it."""

import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.studies.verdicts.verification import Rigour, verified


def solve_steady(case: Case, regime: str | None = None, *, quick: bool = False) -> xr.Dataset:
    """Solve the steady state of a case, as `oleoduc steady` does: its flows, its pressures and each device's duty.

    Args:
        case: A case from `load_case`.
        regime: The name of one of its regimes. By default, the case as written.
        quick: Skip the solves at the ends of each estimate. The values are the same, but the result cannot pass.

    Returns:
        A dataset with the hydraulic gradient along each line, by `point`, and the duty of each device.

    Raises:
        CaseError: There is no such regime, or the line cannot be assembled as it is written.
        SolverError: The line has no steady state.
    """
    return verified(Subject(Selection(case, regime)), Rigour(quick=quick))
