"""What the benchmarks of speed share: two calls timed in turn, and a row of their table."""

import statistics
import subprocess
import sys
import time

import numpy as np


def medians(first, second, repeats=9):
    """The median times of two calls, and the median of the first's time over the second's."""
    times = np.empty((repeats, 2))
    for row in times:
        for column, call in enumerate((first, second)):
            start = time.perf_counter()
            call()
            row[column] = time.perf_counter() - start
    return *np.median(times, axis=0), statistics.median(times[:, 0] / times[:, 1])


def report(measure, detail, ratio, target, at_least):
    met = ratio >= target if at_least else ratio <= target
    goal = f"{'≥' if at_least else '≤'} {target:g}{'' if met else ', **missed**'}"
    print(f"| {measure} | {detail} | {ratio:.2f} | {goal} |", flush=True)


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True, **options)
