"""Tries the properties of verdicts on random lines: `python benchmarks/verdict_properties.py [PROPERTY ...] [LINES]`.

They are in validation/verdict_properties.py. Lines are drawn until that many have put each property to the test. A
full count is stored, and docs/validation.md gives it.
"""

import itertools
import json
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import clone  # noqa: F401
import oleoduc
from validation.stated_lines import stated_line
from validation.verdict_properties import BROKEN, COUNTS, PROPERTIES, VOID

FULL = 102  # a third from each family, but for the lines that are void


def trial(name, seed):
    start = time.process_time()
    if (stated := stated_line(seed)) is None:
        return seed, None, VOID, ""
    try:
        outcome, note = PROPERTIES[name](stated), f"{time.process_time() - start:.1f} s"
    except oleoduc.SolverError as error:  # which is no pass
        outcome, note = VOID, str(error)
    return seed, stated.family, outcome, note


def count(pool, name, lines):
    seeds, rows = itertools.count(), []
    while (missing := lines - sum(outcome != VOID for _, _, outcome, _ in rows)) > 0:
        for row in pool.map(partial(trial, name), list(itertools.islice(seeds, missing))):
            rows.append(row)
            print(name, *row, flush=True)
    return {
        "lines": Counter(family for _, family, outcome, _ in rows if outcome != VOID),
        "broken": [seed for seed, _, outcome, _ in rows if outcome == BROKEN],
    }


def main(words):
    lines = next((int(word) for word in words if word.isdecimal()), FULL)
    names = [word for word in words if not word.isdecimal()] or PROPERTIES
    if unknown := set(names) - PROPERTIES.keys():
        sys.exit(f"error: there is no property {unknown.pop()}; use one of {', '.join(PROPERTIES)}")
    with ProcessPoolExecutor() as pool:
        for name in names:
            print(name, json.dumps(counts := count(pool, name, lines)))
            if lines >= FULL:
                stored = json.loads(COUNTS.read_text()) if COUNTS.exists() else {}
                COUNTS.write_text(json.dumps(stored | {name: counts}, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
