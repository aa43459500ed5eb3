"""Speed and memory, as ratios measured side by side in one run. Run it with `make bench`.

Words after the command pick measures by name. Each pair is timed in turn several times, and the median ratio is given.
"""

import platform
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import oleoduc
import peer
import stencil
from oleoduc.studies.runs import Run, execute
from oleoduc.studies.upsets import credible_upsets
from oleoduc.studies.verification import Rigour
from oleoduc.transient.assembly import chosen_instruction_set
from problems import CRUDE, OB1, closure, common_problem, pipe, profile, trace, with_scenario


def medians(first, second, repeats=9):
    """The median times of two calls, and the median of the first's time over the second's."""
    times = np.empty((repeats, 2))
    for row in times:
        for column, call in enumerate((first, second)):
            start = time.perf_counter()
            call()
            row[column] = time.perf_counter() - start
    return *np.median(times, axis=0), statistics.median(times[:, 0] / times[:, 1])


def common(reaches=10_000, steps=22_000, threads=1, **settings):
    """A call that runs the common problem with its default physics, and the node updates that it makes."""
    step = 100 / reaches
    case = with_scenario(
        common_problem(), steps * step, closure(over=min(10, steps * step / 22)), time_step=f"{step} s", **settings
    )
    return partial(oleoduc.simulate, case, "run", threads=threads), reaches * steps


def rate(updates, seconds):
    return f"{updates / seconds / 1e6:,.0f}"


def report(measure, detail, ratio, target, at_least):
    met = ratio >= target if at_least else ratio <= target
    goal = f"{'≥' if at_least else '≤'} {target:g}{'' if met else ', **missed**'}"
    print(f"| {measure} | {detail} | {ratio:.2f} | {goal} |", flush=True)


def against_peer():
    """Up to the peak, most nodes set a new extreme at each step, which is our slowest case."""
    for duration, label in ((220, "to the first peak"), (400, "over one period")):
        ours, updates = common(steps=100 * duration)

        def theirs(duration=duration):
            return peer.peak_head(peer.solver(0.01), duration, 0.01)

        result = ours()
        assert result.reaches * result.steps == updates
        assert abs(trace(result, "end.upstream", "hydraulic_head").max() - theirs()) < 0.5, "the solvers disagree"
        their_time, our_time, ratio = medians(theirs, ours, 15)
        detail = f"{rate(updates, our_time)} against {rate(updates, their_time)} M/s"
        report(f"Speed over rthym-moc's, {label}", detail, ratio, 4, True)


def against_stencil():
    ours, updates = common()
    bare = partial(stencil.run, 10_000, 22_000)
    bare()
    bare_time, our_time, ratio = medians(bare, ours, 15)
    report(
        "Speed over a bare stencil's",
        f"{rate(updates, our_time)} against {rate(updates, bare_time)} M/s",
        ratio,
        0.5,
        True,
    )


def large_grid():
    (large, many), (small, few) = common(1_000_000, 5000), common()
    large_time, small_time, ratio = medians(large, small, 3)
    detail = f"{rate(many, large_time)} against {rate(few, small_time)} M/s"
    report("Cost of a node at 1,000,000 reaches, over 10,000", detail, ratio * few / many, 1.5, False)


def real_line():
    ob1 = partial(
        oleoduc.simulate, oleoduc.load_case(OB1, {"scenarios.power_failure.time_step": "0.089 s"}), "power_failure"
    )
    result, (plain, plain_updates) = ob1(), common()
    assert result.sizes["cavity"] and abs(666_720 / result.reaches - 100) < 1
    updates = result.reaches * result.steps
    plain_time, ob1_time, ratio = medians(plain, ob1, 15)
    detail = f"{rate(updates, ob1_time)} against {rate(plain_updates, plain_time)} M/s"
    report("Speed of OB1's power failure, over the plain pipe's", detail, ratio * updates / plain_updates, 0.5, True)


def other_physics():
    for label, settings in (("unsteady friction", {"friction": "unsteady"}), ("gas cavities", {"cavitation": "gas"})):
        theirs, default, ratio = medians(common(**settings)[0], common()[0])
        report(f"Cost of {label}, over the default's", f"{theirs:.2f} against {default:.2f} s", ratio, 4, False)


def threads():
    stencil.run(10, 1)  # compiles it
    scenario = common(steps=100_000)[0]
    with ThreadPoolExecutor(2) as pool:

        def together():
            return list(pool.map(lambda _: scenario(), range(2)))

        assert all(result.identical(scenario()) for result in together())
        one, two, ratio = medians(lambda: (scenario(), scenario()), together, 5)
        bare = partial(stencil.run, 10_000, 100_000)
        *_, ceiling = medians(lambda: (bare(), bare()), lambda: list(pool.map(lambda _: bare(), range(2))), 5)
    report(
        "Speed of two scenarios on two threads, over one",
        f"{two:.2f} against {one:.2f} s; the bare stencil gains {ceiling:.2f}",
        ratio,
        1.7,
        True,
    )

    assert common(1_000_000, 200, threads=2)[0]().identical(common(1_000_000, 200)[0]())
    one, two, ratio = medians(common(1_000_000, 10_000)[0], common(1_000_000, 10_000, threads=2)[0], 3)
    report(
        "Speed of 1,000,000 reaches on two threads, over one",
        f"{two:.2f} against {one:.2f} s; the bare stencil gains {ceiling:.2f}",
        ratio,
        1.7,
        True,
    )


def memory():
    if sys.platform != "linux":
        return

    def measured(reaches, steps):
        script = Path(__file__).with_name("memory.py")
        return np.array(subprocess.check_output([sys.executable, script, str(reaches), str(steps)]).split(), float)

    used, recorded = measured(1_000_000, 100)
    report(
        "Bytes a node, with the result's envelopes",
        f"{used / 1e6:.0f} MB at 1,000,000 reaches",
        (used - recorded) / 1e6,
        200,
        False,
    )
    # The records are the engine's columns and the series made from them. Neither may depend on the grid.
    (coarse, recorded), (fine, _) = (
        measured(reaches, 200_000) - measured(reaches, 20_000) for reaches in (1000, 20_000)
    )
    detail = f"{fine / 1e6:.0f} against {coarse / 1e6:.0f} MB, for {recorded / 1e6:.0f} MB of series"
    report("Memory that ten times the duration adds at 20,000 reaches, over 1,000", detail, fine / coarse, 1.1, False)


def _surveyed(points):
    chainage = np.linspace(0, 500, points)
    line = pipe("a", "b", profile=profile(*zip(chainage, 100 * np.sin(chainage / 7), strict=True)), roughness="0.05 mm")
    return {
        "format": 1,
        "fluid": CRUDE,
        "nodes": {"a": {"pressure": "80 bar"}, "b": {"pressure": "20 bar"}},
        "lines": {"main": line},
    }


def _looped(side):
    """A square mesh, fed at one corner."""
    cells = [(row, column) for row in range(side) for column in range(side)]
    nodes = {f"{cell}": {"outflow": f"{0.5 / side**2} m3/s"} for cell in cells} | {"(0, 0)": {"pressure": "40 bar"}}
    pairs = [
        (cell, other)
        for cell in cells
        for other in ((cell[0] + 1, cell[1]), (cell[0], cell[1] + 1))
        if max(other) < side
    ]
    lines = {f"{a}{b}": pipe(f"{a}", f"{b}", "1 km", roughness="0.05 mm") for a, b in pairs}
    return {"format": 1, "fluid": CRUDE, "nodes": nodes, "lines": lines}


def steady_state():
    def solving(tables):
        return lambda: oleoduc.solve_steady(oleoduc.load_case(tables))

    for label, large, small in (
        ("100,000 survey points, over 10,000", _surveyed(100_000), _surveyed(10_000)),
        ("5,100 looped pipes, over 480", _looped(51), _looped(16)),
    ):
        large_time, small_time, ratio = medians(solving(large), solving(small), 5)
        report(f"Cost of loading and solving {label}", f"{large_time:.2f} against {small_time:.2f} s", ratio, 15, False)


def screening():
    """Its runs are timed one after another, each to its peak and with its checks, as the screening makes them."""
    case = oleoduc.load_case(OB1)
    runs = [Run.of(trial, Rigour(every_grid=False)) for trial in credible_upsets(case).values()]

    def with_files():
        with tempfile.TemporaryDirectory() as out:
            oleoduc.screen(case, threads=2, out=out)

    for label, study in (("", partial(oleoduc.screen, case, threads=2)), (" with its files and report", with_files)):
        together, apart, ratio = medians(study, lambda: [execute(run)[0] for run in runs], 1)
        detail = f"{together:.0f} against {apart:.0f} s, for {len(runs)} runs"
        report(f"Cost of screening OB1 on two threads{label}, over the sum of its runs", detail, ratio, 0.65, False)


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True)


def confirming_runs():
    with tempfile.TemporaryDirectory() as out:
        study = partial(python, "-m", "oleoduc", "run", OB1, "--out", out)
        full, quick, ratio = medians(study, partial(study, "--quick"), 3)
    report("Cost of `run` on OB1, over `run --quick`", f"{full:.1f} against {quick:.1f} s", ratio, 2, False)


def command_line():
    with tempfile.TemporaryDirectory() as out:
        study = partial(python, "-m", "oleoduc", "run", OB1, "--scenario", "power_failure", "--quick", "--out", out)
        ours, imports, ratio = medians(study, partial(python, "-c", "import xarray, matplotlib.pyplot"), 7)
    report(
        "Cost of one OB1 scenario with figures and `--quick`, over importing xarray and pyplot",
        f"{ours:.2f} against {imports:.2f} s",
        ratio,
        3,
        False,
    )
    listing = python("-X", "importtime", "-m", "oleoduc", "--help").stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in listing.splitlines()}
    report(
        "Heavy packages that `--help` imports",
        "of xarray, matplotlib, pint and scipy",
        len(imported & {"xarray", "matplotlib", "pint", "scipy"}),
        0,
        False,
    )


MEASURES = (
    against_peer,
    against_stencil,
    large_grid,
    real_line,
    other_physics,
    threads,
    memory,
    steady_state,
    screening,
    confirming_runs,
    command_line,
)

if __name__ == "__main__":
    print(f"{platform.machine()}, Python {platform.python_version()}, kernel {chosen_instruction_set()}.")
    print("M/s is million node updates a second. Every node is updated at every step.\n")
    print("| Measure | Medians | Ratio | Target |\n|---|---|--:|---|")
    for measure in MEASURES:
        if measure.__name__ in sys.argv or len(sys.argv) == 1:
            measure()
