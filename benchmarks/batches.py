"""The time of a month of batches on OB1, against that of its screening. The two other liquids are invented."""

from itertools import cycle, islice

import clone  # noqa: F401
import oleoduc
from timing import medians, report
from validation.problems import CASES

FLUIDS = {
    "condensate": {"density": "725 kg/m3", "viscosity": "0.8 cSt", "vapour_pressure": "0.7 bara"},
    "heavier": {"density": "830 kg/m3", "viscosity": "6 cSt", "vapour_pressure": "0.5 bara"},
}
ROUND = {"fluid": "condensate"}, {}, {"fluid": "heavier"}, {}  # with OB1's own crude between the others


def month_of_batches():
    """One enters about every day, and the last takes four days to arrive."""
    programme = [row | {"volume": "42000 m3"} for row in islice(cycle(ROUND), 27)]
    # With the summit kept full and the casings rated, no check fails, so the study also has its estimates to confirm.
    packed = {"valves.terminal.opening": 0.42} | {f"stations.{name}.casing_maop": "120 bar" for name in ("SP2", "SP3")}
    return oleoduc.load_case(CASES / "ob1/case.toml", {"fluids": FLUIDS, "programme.batches": programme} | packed)


if __name__ == "__main__":
    case, tracked = month_of_batches(), []
    batches, screening, ratio = medians(
        lambda: tracked.append(oleoduc.track_batches(case)), lambda: oleoduc.screen(case, threads=2), repeats=1
    )
    days, states = tracked[0].time.values[-1] / 86_400, tracked[0].sizes["time"]
    assert days >= 30, tracked[0].failures
    print("| Measure | Medians | Ratio | Target |\n|---|---|--:|---|")
    detail = f"{batches:.0f} against {screening:.0f} s, for {days:.0f} days in {states} steady states"
    report("Cost of a month of batches on OB1, over its screening on two threads", detail, ratio, 1, False)
