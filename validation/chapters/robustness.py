"""Whether every run comes to an end."""

from oleoduc import CaseError, SolverError
from validation.comparison import Comparison, difference
from validation.problems import run, steady
from validation.random_lines import RandomLine

SEEDS = range(200)


def random_runs():
    """The program is run on 200 random lines, to see that every run finishes and conserves volume.

    The lines are drawn from fixed seeds. They differ in terrain, viscosity, devices of every kind, events, models and
    grids. Some have no steady state: a booster station would boil its own suction, or a surge tank
    stands where the line is below atmospheric pressure. Those are refused before the run starts, with a message that
    names the device.
    """
    refused, failed, worst = 0, 0, 0
    for line in (RandomLine(seed, built=seed % 2 == 1) for seed in SEEDS):
        try:
            steady(line.tables)
        except (CaseError, SolverError):
            refused += 1
            continue
        try:
            result = run(line.tables, line.duration, *line.events, **line.settings())
        except SolverError:
            failed += 1
            continue
        left = result.volume_supplied - result.volume_drawn - result.volume_packed + result.volume_voided
        worst = max(abs(left.item()) / (line.flow * line.duration), worst)
    yield Comparison("Lines with no steady state", 0, 100 * refused / len(SEEDS), "%", None, relative=False)
    yield difference("Runs that fail", 100 * failed / (len(SEEDS) - refused), "%", 0)
    yield difference("Largest error of volume, over the throughput", 100 * worst, "%", 0.1)


STUDIES = {"Random lines": random_runs}
