"""No command loses a file that the program did not write, or that the user has changed."""

import errno
import shutil
import tempfile
from pathlib import Path

import netCDF4
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.output.folders.staging import staged
from oleoduc.studies.execution.store import Store
from validation.problems import ROOT, closure, plain_line

pytestmark = pytest.mark.usefixtures("blank_figures")


@pytest.fixture
def call(command):
    slam = {"duration": "5 s", "time_step": "0.1 s", "events": [closure(1)]}
    Path("case.toml").write_text(dumps(plain_line(maop="40 bar") | {"scenarios": {"slam": slam}}))
    Path("out").mkdir()
    return lambda line="run case.toml --quick": command(*line.split(), "--out", "out")


@pytest.mark.parametrize(
    ("verb", "name"),
    [("screen", "scenarios.toml"), ("run", "report.html"), ("run", "slam.nc"), ("steady", "summary.json")],
)
def test_a_file_of_the_users_stops_the_command_before_its_work(call, monkeypatch, verb, name):
    monkeypatch.setattr("oleoduc.output.results_folder.Report", None)
    Path("out", name).write_text("mine")
    status, _, error = call(f"{verb} case.toml")
    assert (status, f"{name}: is not among the files that oleoduc wrote" in error) == (2, True)
    assert {file.name: file.read_text() for file in Path("out").iterdir()} == {name: "mine"}


def test_a_dataset_of_the_users_does_not_become_the_programs_by_being_seen(call):
    Path("out/slam.nc").write_text("mine")
    assert call("steady case.toml --quick")[0] == 0
    assert (call()[0], Path("out/slam.nc").read_text()) == (2, "mine")


def test_an_edited_file_is_kept_under_a_new_name(call):
    call()
    call("export out")
    for number in (1, 2):
        for name in ("report.html", "slam.point.csv"):
            Path("out", name).write_text(f"edit {number}")
        assert f"report.kept-{number}.html" in call()[1]
        assert f"slam.point.kept-{number}.csv" in call("export out")[1]
    assert sorted(file.read_text() for file in Path("out").glob("*.kept-*")) == ["edit 1"] * 2 + ["edit 2"] * 2


def test_a_folder_that_has_lost_its_record_works_and_loses_nothing(call):
    shutil.copytree(ROOT / "tests/format_1", "out", dirs_exist_ok=True, ignore=shutil.ignore_patterns(".*"))
    before = {file.read_bytes() for file in Path("out").iterdir()}
    assert call("steady case.toml --quick")[0] == 0
    assert before <= {file.read_bytes() for file in Path("out").iterdir()}


def test_the_users_hidden_folders_stay(call):
    mine = [Path("out", name, "notes.json") for name in (".partial-download", ".partial-oleoduc-notes", ".runs/screen")]
    for file in mine:
        file.parent.mkdir(parents=True)
        file.write_text("mine")
    assert call("steady case.toml --quick")[0] == 0
    Store(Path("out"), "screen").prune(set())
    assert all(file.exists() for file in mine)


NAMES = st.sampled_from(["a.nc", "a_x.png", "a.x.csv", "a.toml", "b.nc", "report.html", "a_x.kept-1.png"])


@settings(max_examples=80)
@given(st.lists(NAMES | st.sets(NAMES), max_size=10))
def test_no_sequence_of_edits_and_commands_loses_an_edit(steps):
    """A name is an edit by the user, and a set of names the files of a command."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for number, step in enumerate(steps):
            if isinstance(step, str):
                (folder / step).write_text(f"mine {number}")
                continue
            mine = {text for file in folder.iterdir() if (text := file.read_text()).startswith("mine")}
            try:
                with staged(folder) as scratch:
                    for file in step | {"a.nc"}:
                        (scratch / file).write_text(f"result {number}")
            except oleoduc.CaseError as error:
                assert "would replace it" in str(error)
            assert mine <= {file.read_text() for file in folder.iterdir()}


def test_commands_run_on_a_drive_that_has_no_locks(call, command, monkeypatch):
    """HDF5 then refuses to open any file by its name."""
    fcntl, opened = pytest.importorskip("fcntl"), netCDF4.Dataset

    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    class Library:
        Variable = netCDF4.Variable

        @staticmethod
        def Dataset(*arguments, **options):
            if "memory" not in options:
                raise PermissionError(errno.EACCES, "Permission denied")
            return opened(*arguments, **options)

    monkeypatch.setattr(fcntl, "flock", no_locks)
    monkeypatch.setattr("oleoduc.results.netcdf.netCDF4", Library)
    assert [call()[0], call()[0], call("export out")[0], command("report", "out")[0]] == [0] * 4
