"""What a user waits for on OB1, against an earlier release that made no confirming runs.

Words after the command pick measures by name. The release is built once, from this clone's history, in a temporary
folder that is kept. Both versions run today's case.
"""

import io
import json
import os
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import clone  # noqa: F401
import oleoduc
from timing import medians, python, report
from validation.problems import OB1, ROOT

RELEASE = "f994abc"
TODAY = Path(oleoduc.__file__).parents[1]
_SIMULATOR = """
import sys, oleoduc
case = oleoduc.load_case(sys.argv[1])
for request in sys.stdin:
    print(len([oleoduc.simulate(case, name) for name in case.scenarios]), flush=True)
"""


@cache
def released():
    """The folder that holds the release's package, with its engine compiled."""
    folder = Path(tempfile.gettempdir(), f"oleoduc-{RELEASE}-{sys.implementation.cache_tag}-{sysconfig.get_platform()}")
    if not (folder / "built").exists():
        archive = subprocess.check_output(["git", "archive", "--format=zip", RELEASE], cwd=ROOT)
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        python("-m", "pip", "install", "--no-deps", "--upgrade", "--target", folder / "site", folder)
        (folder / "built").touch()
    return folder / "site"


@cache
def _environment(package):
    """Each version's modules are compiled before it is timed, as they would be once installed."""
    environment = os.environ | {"PYTHONPATH": str(package)}
    found = python("-c", "import oleoduc._engine.loop as loop; print(loop.__file__)", env=environment).stdout
    assert Path(found.strip()).is_relative_to(package), f"{found} hides {package}"
    python("-m", "compileall", "-q", package / "oleoduc")
    return environment


@contextmanager
def _simulator(package):
    """Yields a call that simulates every scenario in a process that has already made its imports."""
    line, pipe = [sys.executable, "-c", _SIMULATOR, OB1], subprocess.PIPE
    with subprocess.Popen(line, stdin=pipe, stdout=pipe, text=True, env=_environment(package)) as process:

        def simulate():
            print(file=process.stdin, flush=True)
            assert process.stdout.readline().strip() == "4"

        simulate()
        yield simulate


def _compare(arguments, repeats, read=lambda out: None):
    """The medians of a command, the release's first, and what `read` finds in each one's folder.

    Every run has a new folder, as a study would resume in an old one.
    """
    found = {}

    def command(package):
        environment = _environment(package)

        def run():
            with tempfile.TemporaryDirectory() as out:
                python("-m", "oleoduc", *arguments, "--out", out, env=environment)
                found[package] = read(Path(out))

        return run

    return *medians(command(released()), command(TODAY), repeats), found[released()], found[TODAY]


def scenarios_against_release():
    with _simulator(released()) as then, _simulator(TODAY) as now:
        before, after, ratio = medians(then, now, 5)
    report(f"Speed of OB1's four scenarios, over {RELEASE}'s", f"{after:.2f} against {before:.2f} s", ratio, 3, True)


def run_against_release():
    def megabytes(out):
        return sum(file.stat().st_size for file in out.iterdir()) / 1e6

    before, after, ratio, wrote, writes = _compare(["run", OB1], 5, megabytes)
    report(f"Speed of `run` on OB1, over {RELEASE}'s", f"{after:.1f} against {before:.1f} s", ratio, 2, True)
    detail = f"{writes:.1f} against {wrote:.1f} MB"
    report(f"Disk that `run` on OB1 takes, over {RELEASE}'s", detail, writes / wrote, 0.2, False)


def screen_against_release():
    def upsets(out):
        return len(json.loads((out / "summary.json").read_text(encoding="utf-8"))["scenarios"])

    before, after, ratio, then, now = _compare(["screen", OB1], 1, upsets)
    detail = f"{after / now:.2f} against {before / then:.2f} s, for {now} and {then} upsets"
    report(f"Speed of `screen` on OB1 for each upset, over {RELEASE}'s", detail, ratio * now / then, 2, True)


def size_against_release():
    arguments = "size", OB1, "relief", "PSV_terminal", "--screen", "--scenario", "close-terminal"
    before, after, ratio, *_ = _compare(arguments, 1)
    report(f"Speed of the tutorial's `size`, over {RELEASE}'s", f"{after:.0f} against {before:.0f} s", ratio, 2, True)


MEASURES = scenarios_against_release, run_against_release, screen_against_release, size_against_release

if __name__ == "__main__":
    print("| Measure | Medians | Ratio | Target |\n|---|---|--:|---|")
    for measure in MEASURES:
        if measure.__name__ in sys.argv or len(sys.argv) == 1:
            measure()
