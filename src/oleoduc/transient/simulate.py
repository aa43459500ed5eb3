"""One scenario, from its case to its dataset."""

from collections.abc import Callable

import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.transient.simulation import Simulation


def simulate(
    case: Case, scenario: str, *, threads: int = 1, progress: Callable[[float], object] | None = None
) -> xr.Dataset:
    """Run one of the case's scenarios from its steady state.

    This is one run. `verify` adds those that a verdict needs.

    Args:
        case: From `load_case`.
        scenario: Its name. If it has no `duration`, it runs until nothing worse can come.
        threads: They share the nodes of a grid of 100,000 or more, and never change the result.
        progress: Called now and then with the share of the run that is done, from 0 to 1.

    Returns:
        The steady state, envelopes, time series and event log, in SI.

    Raises:
        CaseError: There is no such scenario, or the case lacks something that a transient needs.
        SolverError: There is no steady state to start from, or the run has no solution.
    """
    simulation = Simulation(Selection(case, scenario=scenario), threads=threads, progress=progress)
    simulation.run()
    return simulation.result()
