"""How the time of the spill study grows with the survey, on a 200 km line with no valve between its ends."""

import numpy as np

import clone  # noqa: F401
import oleoduc
from timing import medians, report
from validation.chapters.spill import valleys

LENGTH = 200  # km
GROUNDS = {
    "rough ground": lambda km: 40 * np.sin(km / 7) + np.random.default_rng(0).normal(0, 0.3, len(km)).cumsum() / 10,
    "one long valley": lambda km: abs(km - 80),  # each break then drains all that lies behind it
}


def study(ground, points):
    tables = valleys(ground(np.linspace(0, LENGTH, points)).round(4), LENGTH / (points - 1))
    tables["nodes"]["outlet"] = {"pressure": "30 bar"}
    case = oleoduc.load_case(tables)
    return lambda: oleoduc.estimate_spill(case)


if __name__ == "__main__":
    print("| Measure | Medians | Ratio | Target |\n|---|---|--:|---|")
    for name, ground in GROUNDS.items():
        large, small, ratio = medians(study(ground, 100_000), study(ground, 10_000), repeats=3)
        report(f"Time for 100,000 points over 10,000, {name}", f"{large:.2f} against {small:.3f} s", ratio, 15, False)
