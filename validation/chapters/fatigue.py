"""Fatigue."""

import datetime
import tempfile
from pathlib import Path

import numpy as np

import oleoduc
from validation.comparison import Comparison
from validation.problems import BAR, DENSITY, WAVE_SPEED, at, closure, plain_line

ASTM_HISTORY = np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2])
STEEL = {"bore": None, "outside_diameter": "24 in", "wall": "9.52 mm"}
HOOP = 609.6 / (2 * 9.52)


def on_curve_d(bar, hoop=HOOP):
    """The damage of one cycle, from the two published lines."""
    stress = hoop * np.asarray(bar) / 10
    return np.minimum(stress**3 / 10**12.164, stress**5 / 10**15.606)


def write_log(path, hours, bar):
    start = datetime.datetime(2023, 1, 1)
    rows = (f"{start + datetime.timedelta(hours=float(h))},{p:.4f}\n" for h, p in zip(hours, bar, strict=True))
    path.write_text("date,pressure [bar]\n" + "".join(rows))
    return str(path)


def worked_example():
    """The history is the example of ASTM E1049: -2, 1, -3, 5, -1, 3, -4, 4, -2. Here one unit is 5 bar, and the history
    takes a day, in pipe of 24 in by 9.52 mm. Its ranges are 3, 4, 6, 8 and 9, counted 0.5, 1.5, 0.5, 1 and 0.5 times.
    If it repeats day after day, its ranges are 3, 4, 7 and 9, once each. The references are those sums on curve D.
    """
    with tempfile.TemporaryDirectory() as folder:
        log = write_log(Path(folder, "day.csv"), range(0, 25, 3), 30 + 5 * ASTM_HISTORY)
        tables = plain_line(**STEEL) | {"probes": {"inlet": at("0 km")}}
        result = oleoduc.estimate_fatigue(
            oleoduc.load_case(tables | {"fatigue": {"curve": "D", "logs": {"inlet": log}}})
        )
    inlet = result.sel(probe="inlet").isel(point=0)
    yield Comparison("Damage in a million days", 3.070, 1e6 * inlet.probe_damage_per_year.item() / 365.25, "")
    yield Comparison("Equivalent cycles of 13 ksi", 2275, inlet.equivalent_cycles_per_year.item(), "a year")
    repeated = 1 / (365.25 * on_curve_d([15, 20, 35, 45]).sum())
    yield Comparison("Cautious life, as it repeats", repeated, inlet.cautious_life_in_years.item(), "years")


def square_wave():
    """A valve shuts at once on 10 km of pipe without friction, 100 times a year. In each period of 40 s, every point
    but the tank itself goes through one cycle of twice Joukowsky's rise, however briefly. The run lasts four periods.
    The case has no probe in the pipe.
    """
    scenario = {"duration": "158 s", "events": [closure()], "per_year": 100}
    tables = plain_line(**STEEL) | {"fatigue": {"curve": "D"}, "scenarios": {"shut": scenario}}
    result = oleoduc.estimate_fatigue(oleoduc.load_case(tables))
    life = result.life_in_years.values[result.chainage.values > 0]
    exact = 1 / (400 * on_curve_d(2 * DENSITY * WAVE_SPEED / BAR).item())
    yield Comparison("Shortest life along the pipe", exact, life.min(), "years")
    yield Comparison("Longest life along the pipe", exact, life.max(), "years")


STUDIES = {"The worked example of rainflow counting": worked_example, "Cycles of a sudden closure": square_wave}
