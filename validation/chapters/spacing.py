"""What is lost by nodes that stand many steps apart. The reference is the same step with a node at every position."""

from itertools import count, islice

import oleoduc
from validation.comparison import difference
from validation.false_passes import runnable
from validation.problems import BAR, closure, common_problem, node_at_every_step, run, walled_line


def _errors(call):
    """In bar: of the envelopes, and of the traces. Then whether a switch fired in another step. None if it boils."""
    if (spaced := call()).sizes["cavity"]:
        return None
    with node_at_every_step():
        every = call()
    gaps = [float(abs(spaced[name] - every[name]).max()) / BAR for name in ("max_pressure", "min_pressure", "pressure")]
    fired = [result.event_time.values[result.event_kind.values == "switch"].tolist() for result in (spaced, every)]
    return max(gaps[:2]), gaps[2], fired[0] != fired[1]


def _realistic(line):
    settings = {"time_step": f"{line.length / 3000} s", "duration": f"{6 * line.length + 60} s"}
    case = oleoduc.load_case(line.tables, {f"scenarios.upset.{key}": value for key, value in settings.items()})
    errors = _errors(lambda: oleoduc.simulate(case, "upset"))
    return errors and (*errors, bool(line.tables["switches"] or line.tables["reliefs"]))


def spaced_nodes():
    """A run with [spaced nodes](theory.md#the-reach) is compared with the same run with a node at every position.

    Each row gives the largest difference, at any point of the envelopes or in any sample of any probe's trace. The
    random lines are the first 16 of the [false-pass benchmark](#false-passes) that do not boil. Their step is such that
    a wave takes about 3,000 steps from end to end. The last rows are for 20 km of line whose wall changes between 9.5
    and 11.1 mm at random places. It is shut in the same way as the common 100 km problem. With 1,000 changes, the
    program itself goes back to a node at every position, so nothing differs.

    A switch or a relief valve acts at a threshold, so a small error in pressure makes it act slightly sooner or later.
    The front that it sends is shifted in time. While that front passes, the traces differ by more than 0.05 bar. So
    can an envelope, where the shifted front meets another. Those two rows therefore have no target.
    """
    envelope, traces, _ = _errors(lambda: run(common_problem(), 400, closure(over=10), time_step="0.01 s"))
    yield difference("Common problem at 0.01 s: envelopes", envelope, "bar", 0.05)
    yield difference("Its traces", traces, "bar", 0.05)

    lines = list(islice(filter(None, map(_realistic, filter(None, map(runnable, count())))), 16))
    yield difference("Random lines: envelopes", max(e for e, _, shifted, _ in lines if not shifted), "bar", 0.05)
    yield difference("With those whose switch fires in another step", max(line[0] for line in lines), "bar", None)
    yield difference(
        "Their traces, with no switch or relief valve", max(t for _, t, _, acts in lines if not acts), "bar", 0.05
    )
    yield difference("Their traces, with either", max(t for _, t, _, acts in lines if acts), "bar", None)

    for changes in (140, 1000):
        tables = walled_line(20, changes)
        envelope, traces, _ = _errors(lambda tables=tables: run(tables, 50, closure(over=10), time_step="5 ms"))
        yield difference(f"{changes:,} changes of wall: envelopes", envelope, "bar", 0.05)
        yield difference("Their traces", traces, "bar", 0.05)


STUDIES = {"Spaced nodes": spaced_nodes}
