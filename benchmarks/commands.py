"""What a user waits for: every command, from the shell and from Python, and the studies that have a target.

Each row is a process of its own. Its cost is its processor time, with that of its workers, in peer runs: a peer run is
rthym-moc's time for 400 s of the common problem at 0.01 s, measured again as the rows go by. Patterns pick rows:

    python benchmarks/commands.py "target/*" "screen/*/shell"
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections import deque
from contextlib import suppress
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from shlex import split
from statistics import median
from typing import NamedTuple

import psutil

import clone  # noqa: F401
import peer
from seeded_lines import LINES, write_line
from validation.problems import ROOT

_MOST_MEMORY = 1000  # MB, for a row with a target
_BETWEEN_PEER_RUNS = 20  # s
_BETWEEN_SAMPLES = 0.05  # s

# By name: the command, and the call that does the same work but for the files. Both start in the line's folder.
# `case(name)` loads one of its files, and the folder `results` holds a quick run.
_SURGE = {
    "run": ("run case.toml --out {out}", "run(case())"),
    "screen": ("screen case.toml --out {out}", "screen(case())"),
    "size": ("size case.toml relief --scenario closure --out {out}", "size(case(), 'relief', scenarios=['closure'])"),
    "validate": ("validate case.toml", "load_case('case.toml')"),
    "steady": ("steady case.toml --out {out}", "solve_steady(case())"),
}
_INERTIA = "pumps.PS1.inertia", "2 kg*m2", "80 kg*m2"
_OTHERS = {
    "sweep": (
        "sweep case.toml --scenario power_failure --samples 16 --vary '{}={},{}' --out {{out}}".format(*_INERTIA),
        "sweep(case(), {{{{{!r}: [{!r}, {!r}]}}}}, scenarios=['power_failure'], samples=16)".format(*_INERTIA),
    ),
    "timing": ("timing case.toml --scenario pair --out {out}", "worst_timing(case(), 'pair')"),
    "report": ("report results", "write_report('results')"),
    "export": ("export results --out {out}", "export_csv(xarray.load_dataset('results/closure.nc'), r'{out}')"),
    "regimes": ("regimes case.toml --out {out}", "plan_regimes(case())"),
    "site": ("site case.toml --flow '{flow}' --out {out}", "site_stations(case(), flow='{flow}')"),
    "pumps": ("pumps case.toml --station PS1 --out {out}", "operating_point(case(), station='PS1')"),
    "batches": ("batches batches.toml --out {out}", "track_batches(case('batches'))"),
    "diagnose": ("diagnose diagnose.toml --out {out}", "diagnose_station(case('diagnose'))"),
    "cost": ("cost cost.toml --out {out}", "estimate_cost('cost.toml')"),
    "schedule": ("schedule schedule.toml --out {out}", "schedule_terminal('schedule.toml')"),
    "fit-roughness": ("fit fit.toml --out {out}", "fit_roughness(case('fit'))"),
    "fit-record": (
        "fit record.toml --scenario power_failure --vary '{}={},{}' --out {{out}}".format(*_INERTIA),
        "fit_record(case('record'), 'power_failure', {{{{{!r}: [{!r}, {!r}]}}}})".format(*_INERTIA),
    ),
    "fatigue": ("fatigue fatigue.toml --out {out}", "estimate_fatigue(case('fatigue'))"),
    "spill": ("spill spill.toml --out {out}", "estimate_spill(case('spill'))"),
    "import": ("import network.inp --out {out}", "import_epanet('network.inp', r'{out}')"),
}
_SCRIPT = "import oleoduc; case = lambda name='case': oleoduc.load_case(name + '.toml'); oleoduc."
# These start in the clone. The number is the target, in peer runs.
_TARGETS = {
    "run-ob1": ("run cases/ob1/protected.toml", 5),
    "screen-ob1": ("screen cases/ob1/protected.toml", 30),
    "screen-hill": ("screen benchmarks/lines/hill/case.toml", 20),
    "screen-hill-shutdown": ("screen benchmarks/lines/hill/shutdown.toml", 20),
    "size-tutorial": ("size cases/ob1/case.toml relief PSV_terminal --screen --scenario close-terminal", 10),
    "size-repacking": ("size tests/studies/unsafe_lines/slow_repack.toml relief --screen --scenario close-inlet", 20),
    "screen-ob1-outages": ("screen cases/ob1/protected.toml --outages", 300),
    "screen-ob1-pairs": ("screen cases/ob1/protected.toml --pairs", 300),
}


class Row(NamedTuple):
    line: str | None  # a seeded one, in whose folder it starts
    arguments: list[str]  # of Python
    target: float | None = None


class Cost(NamedTuple):
    processor: float
    wall: float
    megabytes: float  # the peak of all its processes together
    failure: str


def all_rows() -> dict[str, Row]:
    def shell(command: str) -> list[str]:
        return ["-m", "oleoduc", *split(command)]

    rows = {
        f"target/{name}": Row(None, shell(f"{text} --out {{out}}"), most) for name, (text, most) in _TARGETS.items()
    }
    rows |= {f"{text.split()[0]}/shell": Row(None, shell(text)) for text in ("--help", "schema", "init {out}")}
    for name, (command, call) in (_SURGE | _OTHERS).items():
        for line in LINES if name in _SURGE else ("small", "large"):
            rows[f"{name}/{line}/shell"] = Row(line, shell(command))
            rows[f"{name}/{line}/python"] = Row(line, ["-c", "import xarray; " * ("xarray" in call) + _SCRIPT + call])
    return {name.removeprefix("--"): row for name, row in rows.items()}


def measured(arguments: list[str], folder: Path, limit: float) -> Cost:
    """Workers are sampled, as the system counts only those that their parent waits for."""
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as errors:
        before, start = os.times(), time.monotonic()
        command = psutil.Popen([sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=errors)
        seconds, peak, failure = dict[int, float](), 0, ""
        while command.poll() is None:
            family, memory = [command], 0
            with suppress(psutil.Error):
                family += command.children(recursive=True)
            for process in family:
                with suppress(psutil.Error):
                    seconds[process.pid] = sum(process.cpu_times()[:2])
                    memory += process.memory_info().rss
                    if time.monotonic() - start > limit:
                        failure = f"stopped after {limit:g} s"
                        process.kill()
            peak = max(peak, memory)
            time.sleep(_BETWEEN_SAMPLES)
        wall, waited_for = time.monotonic() - start, sum(os.times()[2:4]) - sum(before[2:4])
        if command.returncode and not failure:
            errors.seek(0)
            failure = f"exit {command.returncode}: {' '.join(errors.read().split())[-300:]}"
    return Cost(max(sum(seconds.values()), waited_for), wall, peak / 1e6, failure)


class Peer:
    def __init__(self) -> None:
        self._times, self._last = deque[float](maxlen=3), -float("inf")

    def seconds(self) -> float:
        if time.monotonic() - self._last > _BETWEEN_PEER_RUNS:
            start = time.process_time()
            peer.peak_head(peer.solver(0.01), 400, 0.01)
            self._times.append(time.process_time() - start)
            self._last = time.monotonic()
        return median(self._times)


def time_rows(rows: dict[str, Row], scratch: Path, limit: float) -> None:
    @cache
    def names_in(line: str | None) -> dict[str, str]:
        return write_line(scratch / line, LINES[line]) if line else {}

    print("| Row | Processor, s | Wall, s | Memory, MB | Peer runs | Target |\n|---|--:|--:|--:|--:|---|")
    unit = Peer()
    for number, (name, row) in enumerate(rows.items()):
        names, folder = names_in(row.line), scratch / row.line if row.line else ROOT
        if name.startswith(("report/", "export/")) and not (folder / "results").exists():
            measured(split("-m oleoduc run case.toml --quick --out results"), folder, limit)
        with tempfile.TemporaryDirectory(dir=scratch) as out:  # a study would resume in an old folder
            arguments = [text.format(out=Path(out, str(number)), **names) for text in row.arguments]
            cost = measured(arguments, folder, limit)
        runs = cost.processor / unit.seconds()
        notes = [f"**{cost.failure}**"] * bool(cost.failure)
        if row.target is not None:
            notes = [
                f"≤ {row.target:g}",
                *["**missed**"] * (runs > row.target or cost.megabytes > _MOST_MEMORY),
                *notes,
            ]
        figures = f"{cost.processor:.1f} | {cost.wall:.1f} | {cost.megabytes:.0f} | {runs:.1f}"
        print(f"| {name} | {figures} | {', '.join(notes)} |", flush=True)
    print(f"\nA peer run took {unit.seconds():.2f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("patterns", nargs="*", default=["*"])
    parser.add_argument("--list", action="store_true", help="name the rows, and run none")
    parser.add_argument("--limit", type=float, default=900, help="seconds after which a row is stopped")
    given = parser.parse_args()
    chosen = {name: row for name, row in all_rows().items() if any(fnmatch(name, each) for each in given.patterns)}
    if not chosen:
        parser.error("no row has such a name; --list gives them all")
    if given.list:
        print(*chosen, sep="\n")
    else:
        with tempfile.TemporaryDirectory() as scratch:
            time_rows(chosen, Path(scratch), given.limit)
