"""The surge of a restart in a liquid that has cooled, which the run itself makes in the liquid as it was stopped."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Checked, Finding
from oleoduc.checks.pipe import surge_limit, where
from oleoduc.messages import say
from oleoduc.results.reading import place_of, values
from oleoduc.studies.surge.envelope import on_points_of


def restart_findings(
    result: xr.Dataset, cold: xr.Dataset, hot: xr.Dataset, unjudged: list[int], has_cooled: bool
) -> Iterator[Finding]:
    """`cold` and `hot` are the steady flows of the restart's line-up in the two liquids. `unjudged` are blocks.

    The restart comes to the cold flow's pressure at least. At most, that flow's extra friction adds to the run's surge.
    The same holds for a liquid that has not cooled, but has lost its drag reducer or become another blend.
    """
    limit, highest = surge_limit(result), values(result, "max_pressure")
    judged = np.isfinite(limit) & ~np.isin(values(result, "block"), unjudged)
    if not judged.any():
        return
    least = on_points_of(result, cold, "steady_pressure")
    most = highest + np.maximum(least - on_points_of(result, hot, "steady_pressure"), 0)
    excess, own, possible = (np.where(judged, each - limit, -np.inf) for each in (least, highest, most))
    worst = int(excess.argmax())
    if excess[worst] > own.max():
        message = say("{excess:.2f bar} under {what}", excess=-excess[worst], what=say("the surge limit"))
        if excess[worst] > 0:
            message = say(
                "{excess:.2f bar} over {what}, which is exceeded {where}",
                excess=excess[worst],
                what=say("the surge limit"),
                where=where(result, excess),
            )
        checked = Checked("surge_pressure", "Pa", *place_of(result, worst))
        yield checked.found(bool(excess[worst] <= 0), message, value=float(least[worst]), limit=float(limit[worst]))
    if possible.max() > 0 >= max(excess[worst], own.max()):
        message = say(
            "the surge and the greater friction may together pass the surge limit by {excess:.2f bar}; start the line "
            "in a scenario of its own, from a regime at rest",
            excess=possible.max(),
        )
        if not has_cooled:
            message = say(
                "the surge and the greater friction may together pass the surge limit by {excess:.2f bar}; write that "
                "state as a regime, and run the later events from there",
                excess=possible.max(),
            )
        yield Checked("end_state", "Pa", *place_of(result, int(possible.argmax()))).found(False, message)
