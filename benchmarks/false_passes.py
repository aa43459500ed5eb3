"""Counts the verdicts of random lines: `python benchmarks/false_passes.py [FAMILY] [LINES]`.

The families are in validation/false_passes.py. A full count is stored, and docs/validation.md gives it.
"""

import itertools
import json
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import clone  # noqa: F401
from validation.false_passes import FAMILIES, counts_file, runnable, trial

WAYS = "simulate", "verify", "screen"


def main(family="plain", count=None):
    if family not in FAMILIES:
        sys.exit(f"error: there is no family {family}; use one of {', '.join(FAMILIES)}")
    full = FAMILIES[family][1]
    seeds = list(itertools.islice(filter(partial(runnable, family=family), itertools.count()), count or full))
    rows = []
    with ProcessPoolExecutor() as pool:
        for row in pool.map(partial(trial, family=family), seeds):
            rows.append(row)
            print(row, flush=True)
    counts = {
        "lines": len(rows),
        "features": Counter(feature for row in rows for feature in row["features"]),
        **{key: Counter(filter(None, (row[key] for row in rows))) for key in rows[0] if "safe_" in key},
        "within_error": sum(row["within_error"] for row in rows),
        "within_one_percent": {name: sum(abs(row[name]) <= 0.01 for row in rows) for name in WAYS},
        "most_under": {name: round(-min(row[name] for row in rows), 4) for name in WAYS},
    }
    print(json.dumps(counts))
    if len(rows) == full:
        counts_file(family).write_text(json.dumps(counts, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    main(
        **{"count" if word.isdecimal() else "family": int(word) if word.isdecimal() else word for word in sys.argv[1:]}
    )
