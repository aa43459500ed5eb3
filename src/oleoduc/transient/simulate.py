"""One scenario, from its case to its dataset."""

from collections.abc import Callable

import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.transient.simulation import Simulation


def simulate(
    case: Case, scenario: str, *, threads: int = 1, progress: Callable[[float], object] | None = None
) -> xr.Dataset:
    """Run one of the case's scenarios from its steady state.

    This makes a single run. For a result that you will sign, use `verify`, which adds the runs that confirm the
    verdict. The solver releases the GIL, so several Python threads can simulate scenarios at the same time.

    Args:
        case: A case from `load_case`.
        scenario: The name of one of its scenarios. If that has no `duration`, it runs until nothing worse can come.
        threads: How many threads share the run. Only a grid of 100,000 reaches or more uses several, and the result
            does not depend on their number.
        progress: Called now and then with the share of the run that is done, from 0 to 1.

    Returns:
        A dataset with the steady state, the pressure envelopes, the time series and the event log.

    Raises:
        CaseError: There is no such scenario, or the case lacks something that a transient needs.
        SolverError: There is no steady state to start from, or the run has no solution.
    """
    simulation = Simulation(Selection(case, scenario=scenario), threads=threads, progress=progress)
    simulation.run()
    return simulation.result()
