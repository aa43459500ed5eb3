"""A simulated rupture, to set beside the volume that the steady flow gives."""

import xarray as xr

from oleoduc.case.load import Selection
from oleoduc.network.devices import Places
from oleoduc.studies.execution.runs import Trial, tables_of
from oleoduc.transient.simulate import simulate

NAME = "worst_break"
_CLEARANCE = 1.0  # m. It keeps the break to the right side of any device at the point.


def simulate_rupture(selection: Selection, places: Places, point: int, duration: float) -> xr.Dataset:
    """Nobody acts during it, though the case's switches and set-points do."""
    line, chainage = places.line[point], places.chainage[point]
    neighbours = [each for each in (point + 1, point - 1) if 0 <= each < len(places.chainage)]
    gaps = [places.chainage[each] - chainage for each in neighbours if places.line[each] == line]
    gap = next(gap for gap in gaps if gap)
    chainage += max(-_CLEARANCE, min(_CLEARANCE, gap / 2))

    scenario = {"duration": f"{duration!r} s", "events": [{"time": "0 s", "leak": NAME}]}
    scenario |= {} if selection.regime is None else {"regime": selection.regime}
    tables = tables_of(selection.case) | {"scenarios": {NAME: scenario}}
    tables = tables | {"leaks": tables.get("leaks", {}) | {NAME: {"line": str(line), "at": f"{chainage:.6f} m"}}}
    return simulate(Trial.of(selection.case, tables, NAME).case(), NAME)
