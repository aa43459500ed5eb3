"""Prints the bytes that one run of the common problem adds to the process's peak, and those of its time series.

It runs in a process of its own, as `memory.py REACHES STEPS`. With neither, it prints the whole peak of OB1's power
failure at 0.002 s.
"""

import re
import sys
from pathlib import Path

import clone  # noqa: F401
from validation.problems import OB1, closure, common_problem, run, run_shipped


def peak():
    """Linux's own figure, as getrusage would count the parent process's peak too."""
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


if len(sys.argv) == 1:
    run_shipped(OB1, "power_failure", time_step="0.002 s")
    print(peak())
    sys.exit()
reaches, steps = map(int, sys.argv[1:])
run(common_problem(), 1, closure(over=10))
before, grid = peak(), {"time_step": f"{100 / reaches} s", "reach_length": f"{100e3 / reaches} m"}
result = run(common_problem(), steps * 100 / reaches, closure(over=10), **grid)
print(peak() - before, sum(variable.nbytes for variable in result.variables.values() if "time" in variable.dims))
