"""One scenario, from its case to its dataset."""

from collections.abc import Callable

import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.transient.simulation import Simulation


def simulate(
    case: Case, scenario: str, *, threads: int = 1, progress: Callable[[float], object] | None = None
) -> xr.Dataset:
    """Run one of the case's scenarios from its steady state. Raises CaseError or SolverError.

    With no `duration`, it runs until nothing worse can come.
    `threads` share the nodes of a grid of 100,000 or more, and never change the result.
    `progress`, if given, is called now and then with the share of the run that is done.
    """
    simulation = Simulation(Selection(case, scenario=scenario), threads=threads, progress=progress)
    simulation.run()
    return simulation.result()
