"""Counts the verdicts of random lines: `python benchmarks/false_passes.py [LINES]`. docs/validation.md gives them."""

import itertools
import json
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import clone  # noqa: F401
from validation.false_passes import COUNTS, runnable, trial


def main(count=300):
    seeds = list(itertools.islice(filter(runnable, itertools.count()), count))
    rows = []
    with ProcessPoolExecutor() as pool:
        for row in pool.map(trial, seeds):
            rows.append(row)
            print(row, flush=True)
    counts = {
        "lines": len(rows),
        "features": Counter(feature for row in rows for feature in row["features"]),
        "unsafe": Counter(row["unsafe"] for row in rows),
        "safe": Counter(row["safe"] for row in rows),
        "within_one_percent": {name: sum(abs(row[name]) <= 0.01 for row in rows) for name in ("simulate", "verify")},
        "most_under": {name: round(-min(row[name] for row in rows), 4) for name in ("simulate", "verify")},
    }
    print(json.dumps(counts))
    if count == 300:
        COUNTS.write_text(json.dumps(counts, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
