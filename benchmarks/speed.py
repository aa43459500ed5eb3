"""Speed and memory, as ratios measured side by side in one run. Run it with `make bench`.

Words after the command pick measures by name. Each pair is timed in turn several times, and the median ratio is given.
"""

import platform
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import clone  # noqa: F401
import oleoduc
import peer
import stencil
from oleoduc.case.memo import Memo
from oleoduc.transient.assembly import chosen_instruction_set
from timing import medians, python, report
from validation.liquid_problems import DIESEL, GASOLINE, batch, viscosities
from validation.problems import (
    CRUDE,
    OB1,
    ROOT,
    closure,
    common_problem,
    pipe,
    profile,
    run,
    trace,
    walled_line,
    with_scenario,
)


def afresh(case, scenario, **options):
    """A case keeps its steady state for the next run, and that is part of what is timed."""
    case._memo = Memo()
    return oleoduc.simulate(case, scenario, **options)


def closing(tables, duration, step, over=10, threads=1, **settings):
    """A call that shuts the valve at the end."""
    case = with_scenario(tables, duration, closure(over=over), time_step=f"{step} s", **settings)
    return partial(afresh, case, "run", threads=threads)


def common(reaches=10_000, steps=22_000, **settings):
    """A call that runs the common problem with a node at every step, and the node updates that it makes."""
    step, settings = 100 / reaches, {"reach_length": f"{100e3 / reaches} m", **settings}
    return closing(common_problem(), steps * step, step, min(10, steps * step / 22), **settings), reaches * steps


def rate(updates, seconds):
    return f"{updates / seconds / 1e6:,.0f}"


def against_peer():
    """The first two are times to the same answer. Only the last makes the same node updates."""
    for label, duration, step, target, settings in (
        ("400 s at 0.01 s", 400, 0.01, 25, {}),
        ("240 s at 0.002 s", 240, 0.002, 100, {}),
        ("400 s at 0.01 s, node for node", 400, 0.01, 4, {"reach_length": "10 m"}),
    ):
        ours, peaks = closing(common_problem(), duration, step, **settings), []

        def theirs(duration=duration, step=step, peaks=peaks):
            peaks.append(peer.peak_head(peer.solver(step), duration, step))

        result = ours()
        their_time, our_time, ratio = medians(theirs, ours, 9 if step == 0.01 else 3)
        assert abs(trace(result, "end.upstream", "hydraulic_head").max() - peaks[0]) < 0.5, "the solvers disagree"
        detail = f"{our_time:.3f} against {their_time:.2f} s, with up to {result.reaches:,} reaches"
        report(f"Speed over rthym-moc's, {label}", detail, ratio, target, True)


def power_failure(step, **settings):
    overrides = {
        f"scenarios.power_failure.{key}": value for key, value in {"time_step": f"{step} s", **settings}.items()
    }
    return partial(afresh, oleoduc.load_case(OB1, overrides), "power_failure")


def halving():
    for label, call, step in (
        ("the common problem", partial(closing, common_problem(), 400), 0.004),
        ("OB1's power failure", power_failure, 0.01),
    ):
        fine, coarse, ratio = medians(call(step / 2), call(step), 5)
        report(f"Cost of halving {step} s on {label}", f"{fine:.2f} against {coarse:.2f} s", ratio, 2.3, False)


def walls():
    """A front is reflected by each change, so the uniform line is also given a node at every position."""
    for label, step, settings in (
        ("0.1 s", 0.1, {}),
        ("0.01 s", 0.01, {}),
        ("0.01 s, with a node at every position", 0.01, {"reach_length": "12 m"}),
    ):
        calls = (closing(walled_line(700, changes), 1500, step, **settings) for changes in (5000, 0))
        many, uniform, ratio = medians(*calls, 3)
        detail = f"{many:.2f} against {uniform:.2f} s"
        report(f"Cost of 5,000 changes of wall in 700 km at {label}", detail, ratio, 1.3, False)


def real_oil():
    """The batches differ as diesel and gasoline do. The plain line is all diesel, with the same fall in pressure."""
    plain = walled_line(700, 0)
    plain["fluid"], line = DIESEL, plain["lines"]["main"]
    line = line | {"ground_temperature": "8 degC", "heat_transfer": "2 W/m2/K"}
    line["batches"] = [batch(35 * number, 35 * number + 35, "gasoline") for number in range(0, 20, 2)]
    real = plain | {
        "fluid": DIESEL | {"viscosity": viscosities((5, 7), (60, 2))},
        "fluids": {"gasoline": GASOLINE},
        "nodes": {name: node | {"temperature": "50 degC"} for name, node in plain["nodes"].items()},
        "lines": {"main": line},
    }
    for label, settings in (("", {}), (", with reaches up to 140 m", {"reach_length": "140 m"})):
        theirs, one, ratio = medians(*(closing(tables, 1500, 0.01, **settings) for tables in (real, plain)), 3)
        detail = f"{theirs:.2f} against {one:.2f} s"
        report(f"Cost of 20 batches and a temperature profile in 700 km at 0.01 s{label}", detail, ratio, 1.3, False)


def slow_upset():
    """A slack line repacks behind a valve that shuts at once, 20 m from its relief valve."""
    path = ROOT / "tests/studies/unsafe_lines/slow_repack.toml"
    tables = tomllib.loads(path.read_text(encoding="utf-8"))
    tables["reliefs"]["PSV"]["at"] = "179.98 km"
    left_open = partial(run, tables, 3600, closure(1, valve="inlet"))
    step = run(tables, 2, closure(1, valve="inlet")).time_step
    fixed_time, open_time, ratio = medians(partial(left_open, time_step=f"{step} s"), left_open, 1)
    detail = f"{open_time:.0f} against {fixed_time:.0f} s"
    report(f"Speed of an hour's repacking from a step of {step:.2g} s, over that step kept", detail, ratio, 5, True)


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


def other_physics():
    for label, settings in (("unsteady friction", {"friction": "unsteady"}), ("gas cavities", {"cavitation": "gas"})):
        theirs, default, ratio = medians(common(**settings)[0], common()[0])
        detail = f"{theirs:.2f} against {default:.2f} s"
        report(f"Cost of {label}, over the default's, node for node", detail, ratio, 4, False)
        theirs, default, ratio = medians(*(closing(common_problem(), 220, 0.01, **each) for each in (settings, {})))
        report("The same, with the reach left open", f"{theirs:.2f} against {default:.2f} s", ratio, 4, False)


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

    def measured(*arguments):
        script = Path(__file__).with_name("memory.py")
        return np.array(subprocess.check_output([sys.executable, script, *map(str, arguments)]).split(), float)

    (whole,) = measured() / 1e6
    report("Memory for OB1's power failure at 0.002 s, in MB", "the whole process", whole, 500, False)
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
    study = partial(oleoduc.screen, oleoduc.load_case(OB1))
    two, one, ratio = medians(partial(study, threads=2), partial(study, threads=1), 1)
    report("Cost of screening OB1 on two threads, over one", f"{two:.0f} against {one:.0f} s", ratio, 0.65, False)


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
    halving,
    walls,
    real_oil,
    slow_upset,
    against_stencil,
    large_grid,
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
    print("M/s is million node updates a second.\n")
    print("| Measure | Medians | Ratio | Target |\n|---|---|--:|---|")
    for measure in MEASURES:
        if measure.__name__ in sys.argv or len(sys.argv) == 1:
            measure()
