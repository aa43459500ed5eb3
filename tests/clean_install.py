"""Install oleoduc in a new environment away from the checkout, then run `init` and `run` there.

The arguments are routes: `wheel` (built from the sdist), `sdist`, and `git` (the last commit). The Makefile calls it.
Every package, those of the build included, has its version from constraints.txt.
With `installed` it installs nothing, and tries the package that this Python has. cibuildwheel calls that.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# As an address, since pip splits these variables at spaces.
PINNED = dict.fromkeys(("PIP_CONSTRAINT", "PIP_BUILD_CONSTRAINT"), (ROOT / "constraints.txt").as_uri())


def call(*line, folder):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | PINNED
    done = subprocess.run(line, cwd=folder, env=variables, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, line))} failed:\n{done.stdout}{done.stderr}")


def environment(path, **options):
    venv.create(path, **options)
    return path / ("Scripts" if os.name == "nt" else "bin")


def requirement(route, python, folder):
    if route == "git":
        return f"git+{ROOT.as_uri()}"
    # From a copy, as the checkout may be building at the same time.
    made = shutil.ignore_patterns(".*", "build", "out", "*.egg-info", "*.so", "*.pyd", "__pycache__")
    shutil.copytree(ROOT, folder / "source", ignore=made)
    call(python, "-m", "pip", "install", "build", folder=folder)
    # With no option, `build` makes the sdist and then the wheel from it.
    call(python, "-m", "build", *["--sdist"] * (route == "sdist"), "--outdir", folder, "source", folder=folder)
    shutil.rmtree(folder / "source")
    return next(folder.glob({"wheel": "*.whl", "sdist": "*.tar.gz"}[route]))


def installed(route, folder):
    python, scripts = environment(folder / "tools", with_pip=True) / "python", environment(folder / "clean")
    pip = python, "-m", "pip", "--python", folder / "clean"
    call(*pip, "install", "--no-compile", requirement(route, python, folder), folder=folder)
    return scripts


def check(route, folder):
    scripts = Path(sysconfig.get_path("scripts")) if route == "installed" else installed(route, folder)
    for name in sorted(case.parent.name for case in ROOT.glob("cases/*/case.toml")):
        call(scripts / "oleoduc", "init", "--example", name, folder=folder)
        call(scripts / "oleoduc", "validate", f"{name}/case.toml", folder=folder)
    call(scripts / "oleoduc", "init", "study", folder=folder)
    call(scripts / "oleoduc", "run", "study/case.toml", "--out", "résultats", folder=folder)
    call(scripts / "oleoduc", "export", "résultats", "--out", "csv", folder=folder)
    scenarios = json.loads((folder / "résultats/summary.json").read_text(encoding="utf-8"))["scenarios"]
    assert scenarios
    assert all(entry["checks"] and (folder / f"résultats/{name}.nc").exists() for name, entry in scenarios.items())
    assert "Verdict" in (folder / "résultats/report.html").read_text(encoding="utf-8")
    print(f"{route}: installs and runs")


if __name__ == "__main__":
    for route in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as folder:
            check(route, Path(folder))
