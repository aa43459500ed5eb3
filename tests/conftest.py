import math
import shutil
import sys

import pytest
from hypothesis import HealthCheck, settings

from oleoduc.cli.app import main
from oleoduc.studies.execution.notices import Onlooker
from support.hill import HILL_CASE, PROFILE, PUMP
from validation.problems import ROOT

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def no_workers():
    """The tests share the cores among themselves, and what one patches must hold in every run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("oleoduc.studies.execution.cores.WORK_FOR_A_WORKER", math.inf)
        yield


@pytest.fixture
def hill_file(tmp_path):
    for name, text in (("case.toml", HILL_CASE), ("profile.csv", PROFILE), ("pump.csv", PUMP)):
        (tmp_path / name).write_text(text)
    return tmp_path / "case.toml"


@pytest.fixture
def in_a_clone(tmp_path, monkeypatch):
    """A working directory with the shipped cases, where the manual's commands may write."""
    shutil.copytree(ROOT / "cases", tmp_path / "cases")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command line, and returns its exit status and what it printed on each stream, but for its progress."""
    monkeypatch.setattr("oleoduc.cli.progress.Onlooker", lambda *_: Onlooker())

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["oleoduc", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return call
