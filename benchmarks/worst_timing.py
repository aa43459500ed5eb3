"""The search for the worst delay against a dense scan: `python benchmarks/worst_timing.py [LINES]`.

docs/timing.md gives its table. The target is to come within 1 % of the peak, in a tenth of the runs.
"""

import sys

import numpy as np

import clone  # noqa: F401
import oleoduc
from oleoduc.studies.surge.timing.pairing import most_excess
from validation.problems import BAR
from validation.timed_lines import KINDS, scanned, timed_line

DENSE = 400


def compared(seed):
    """Prints a row of the table, and says whether the line meets the target."""
    tables = timed_line(seed)
    timing = oleoduc.worst_timing(oleoduc.load_case(tables), "pair", quick=True, threads=1)
    margin, peak = scanned(tables, np.linspace(float(timing.lowest_delay), float(timing.highest_delay), DENSE))
    least, peak, runs = margin.min(), peak[margin.argmin()], timing.sizes["delay"] + 2
    missed = (float(timing.worst_margin) - least) / peak
    scenario = tables["scenarios"]["pair"]
    alone = (tables | {"scenarios": {"alone": scenario | {"events": [event]}}} for event in scenario["events"])
    estimate = most_excess(*(oleoduc.simulate(oleoduc.load_case(each), "alone") for each in alone))
    cells = (
        KINDS[seed % len(KINDS)].capitalize(),
        f"{peak / BAR:.1f}",
        f"{np.mean(margin < least + 0.01 * peak):.1%}",
        runs,
        f"{-missed:+.2%}",
        f"{(estimate + least) / BAR:+.1f}",
    )
    print("|", " | ".join(str(cell).replace("%", " %") for cell in cells), "|", flush=True)
    return missed <= 0.01 and runs <= DENSE / 10


def main(count=None):
    print("| Line | Peak, bar | Delays within 1 % | Runs | Search less scan | Sum less scan, bar |")
    print("|---|---|---|---|---|---|")
    met = [compared(seed) for seed in range(count or len(KINDS))]
    print(f"{sum(met)} of {len(met)} lines meet the target.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
