"""What is lost by nodes that stand many steps apart. The reference is the same step with a node at every position."""

from itertools import count, islice

import oleoduc
from validation.comparison import difference
from validation.false_passes import runnable
from validation.problems import BAR, closure, common_problem, node_at_every_step, run, walled_line


def _errors(call):
    """In bar: of the envelopes, and of the traces. None if it boils."""
    if (spaced := call()).sizes["cavity"]:
        return None
    with node_at_every_step():
        every = call()
    gaps = [float(abs(spaced[name] - every[name]).max()) / BAR for name in ("max_pressure", "min_pressure", "pressure")]
    return max(gaps[:2]), gaps[2]


def _realistic(line):
    settings = {"time_step": f"{line.length / 3000} s", "duration": f"{6 * line.length + 60} s"}
    case = oleoduc.load_case(line.tables, {f"scenarios.upset.{key}": value for key, value in settings.items()})
    errors = _errors(lambda: oleoduc.simulate(case, "upset"))
    return errors and (*errors, bool(line.tables["switches"] or line.tables["reliefs"]))


def spaced_nodes():
    """The largest difference from a node at every step, at any point or any sample of any probe. The random lines are
    the first 16 of the [false-pass benchmark](#false-passes) that do not boil, at about 3,000 steps from end to end.
    The walls change between 9.5 and 11.1 mm at random places in 20 km, and that line is shut as the common problem is.

    A switch or a relief valve acts at a threshold, so a small error shifts the front that it sends in time.
    On that front the traces then differ by more than the target, though the peaks do not.
    """
    envelope, traces = _errors(lambda: run(common_problem(), 400, closure(over=10), time_step="0.01 s"))
    yield difference("Common problem at 0.01 s: envelopes", envelope, "bar", 0.05)
    yield difference("Its traces", traces, "bar", 0.05)

    lines = list(islice(filter(None, map(_realistic, filter(None, map(runnable, count())))), 16))
    yield difference("Random lines: envelopes", max(line[0] for line in lines), "bar", 0.05)
    yield difference(
        "Their traces, with no switch or relief valve", max(t for _, t, acts in lines if not acts), "bar", 0.05
    )
    yield difference("Their traces, with either", max(t for _, t, acts in lines if acts), "bar", None)

    for changes in (140, 1000):
        tables = walled_line(20, changes)
        envelope, traces = _errors(lambda tables=tables: run(tables, 50, closure(over=10), time_step="5 ms"))
        yield difference(f"{changes:,} changes of wall: envelopes", envelope, "bar", 0.05)
        yield difference("Their traces", traces, "bar", 0.05)


STUDIES = {"Spaced nodes": spaced_nodes}
