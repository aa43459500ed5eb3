"""Nothing old passes for new in a folder, nothing of the user's is lost, and one command writes at a time."""

import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.output.display import Display
from oleoduc.output.figures import style
from oleoduc.output.figures.traces import traces_figure
from oleoduc.output.folders import moving, system
from oleoduc.output.folders.lock import reserved
from oleoduc.output.folders.staging import staged
from oleoduc.results.netcdf import load_result, write_result
from oleoduc.studies.execution import runner
from validation.problems import ROOT, closure, plain_line

SLAM = {"duration": "5 s", "time_step": "0.1 s", "events": [closure(1)]}
RELIEF = {"PSV": {"line": "main", "at": "9 km", "set_pressure": "35 bar", "kv": 100}}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(command, monkeypatch):
    """With blank figures, which are quicker."""
    monkeypatch.setattr(style.Drawing, "for_report", lambda drawing: drawing.path.write_bytes(b"figure") * b"x")

    def call(*options, scenarios=("slam",), verb="run", **tables):
        case = plain_line(maop="40 bar") | {"scenarios": dict.fromkeys(scenarios, SLAM)} | tables
        Path("case.toml").write_text(dumps(case), encoding="utf-8")
        return command(verb, "case.toml", "--out", "out", "--quick", *options)

    return call


def names(folder, pattern="*"):
    return {path.name for path in Path(folder).glob(pattern)}


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.name != ".runs"}


def test_the_figures_and_exports_of_a_removed_valve_go_and_the_users_files_stay(run, command):
    assert run(reliefs=RELIEF)[0] == 0
    for folder in ("csv", "out"):
        assert command("export", "out", "--out", folder)[0] == 0
    assert {"slam_reliefs.png", "slam.relief.csv"} <= names("out")
    mine = "out/slam_notes.png", "out/slam_probes.png", "csv/slam.mine.csv"
    for name in mine:
        Path(name).write_text("mine")
    status, printed, _ = run("--figures", "svg")
    assert status == 0
    assert names("out", "*.png") == {"slam_notes.png", "slam_probes.png"}
    assert "not brought up to date: slam_notes.png, slam_probes.png" in printed
    assert not names("out", "*.csv")
    assert command("export", "out", "--out", "csv")[0] == 0
    assert not names("csv", "*relief*")
    assert [Path(name).read_text() for name in mine] == ["mine"] * 3


def test_a_result_of_another_case_is_neither_exported_nor_reported(run, command):
    run()
    command("export", "out", "--out", "csv")
    assert "another case: slam.nc, slam_" in run(scenarios=["renamed"])[1]
    assert "Left out as outdated" in command("export", "out", "--out", "csv")[1]
    assert {name.split(".")[0] for name in names("csv", "*.csv")} == {"renamed"}
    assert "is outdated" in command("export", "out/slam.nc", "--out", "named")[1]
    assert "is outdated" in Path("named/slam.about.csv").read_text(encoding="utf-8-sig")

    about, *_ = oleoduc.export_csv(load_result(Path("out/slam.nc")), "python")
    assert "is outdated" in about.read_text(encoding="utf-8-sig")

    page = oleoduc.write_report("out").read_bytes()
    Path("out/summary.json").write_text("{damaged")
    assert oleoduc.write_report("out").read_bytes() == page
    Path("out/.oleoduc.json").write_text("[1]")
    with pytest.raises(oleoduc.CaseError, match="cannot be told from earlier ones"):
        oleoduc.write_report("out")


def test_scenarios_of_one_case_add_up_in_a_folder(run, command):
    for name in ("a", "a_b"):
        assert "Outdated" not in run("--scenario", name, scenarios=["a", "a_b"])[1]
    assert {"a.nc", "a_gradient.png", "a_b.nc", "a_b_gradient.png"} <= names("out")
    command("export", "out", "--out", "csv")
    assert names("csv", "*.point.csv") == {"a.point.csv", "a_b.point.csv"}


def test_a_folder_of_the_release_is_exported_whole_and_loses_nothing(run, command):
    shutil.copytree(ROOT / "tests/format_1", "out")
    Path("out/slam_reliefs.png").write_text("old")
    assert "steady.nc: may be outdated" in command("export", "out", "--out", "csv")[1]
    assert names("csv", "*.point.csv") == {"steady.point.csv", "closure.point.csv"}
    before, printed = names("out"), run()[1]
    assert before <= names("out")
    assert all(name in printed for name in ("closure.nc", "steady.nc", "slam_reliefs.png"))


def test_a_busy_folder_is_refused_by_commands_and_functions(run, command):
    run()
    before, case = contents("out"), oleoduc.load_case("case.toml")
    with reserved(Path("out")), ThreadPoolExecutor(1) as other:
        for line in ("run case.toml --out out", "fit case.toml --out out", "report out", "export out --out csv"):
            status, _, error = other.submit(command, *line.split()).result()
            assert (status, "out: is busy" in error) == (2, True)
        with pytest.raises(oleoduc.CaseError, match="is busy"):
            other.submit(oleoduc.screen, case, out="out").result()
    assert contents("out") == before


def deliver(folder, text, *files):
    with staged(folder) as scratch:
        for name in files:
            (scratch / name).write_text(text)


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("moves", range(8))
def test_a_delivery_cut_short_at_any_move_is_undone(monkeypatch, moves, killed):
    out, replace, done = Path("out"), Path.replace, []
    deliver(out, "old", "a.nc", "a_x.png", "summary.json")
    before = contents(out)

    def failing(source, target):
        done.append(source)
        if len(done) == moves + 1:
            raise PermissionError(13, "open in another program")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", failing)
        if killed:
            patch.setattr("oleoduc.output.folders.staging.discard", lambda _: None)
        with pytest.raises(oleoduc.CaseError, match=r"close it|cannot be written"):
            deliver(out, "new", "a.nc", "a_y.png", "summary.json")
    assert bool(names(out, f"{moving.SCRATCH}*")) == killed
    with reserved(out):
        pass
    assert contents(out) == before


WRITER = """
import hashlib, sys
from oleoduc.cli.app import main
from oleoduc.results import netcdf

def stuck(*_):
    print("writing", flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**30)  # minutes in compiled code

netcdf._define = stuck
main()
"""


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, 9])
def test_a_command_stopped_within_its_netcdf_file_ends_and_leaves_nothing(run, number):
    run()
    before = contents("out")
    line = [sys.executable, "-c", WRITER, "steady", "case.toml", "--out", "out", "--quick"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "writing\n"
            assert "is busy" in run()[2]
            process.send_signal(number)
            assert process.communicate(timeout=20)[1] == ""
        finally:
            process.kill()
    if number == signal.SIGINT:
        assert (process.returncode, contents("out")) == (130, before)
    else:
        assert names("out", ".partial-*")
        assert (run()[0], names("out")) == (0, {*before, ".runs"})


def test_a_scenario_past_the_limits_is_refused_before_any_runs(command, monkeypatch):
    scenarios = {"first": SLAM, "endless": SLAM | {"duration": "1e9 s"}}
    Path("case.toml").write_text(dumps(plain_line(maop="40 bar") | {"scenarios": scenarios, "reliefs": RELIEF}))
    monkeypatch.setattr(runner, "execute", None)
    for line in ("validate", "run --out o", "size relief --out o", "sweep --out o --vary reliefs.PSV.kv=1,2"):
        verb, *options = line.split()
        status, _, error = command(verb, "case.toml", *options)
        assert (status, "scenarios.endless: needs" in error) == (2, True), line


@pytest.mark.parametrize("verb", ["run", "screen"])
def test_lack_of_memory_is_one_line_and_status_3(run, monkeypatch, verb):
    monkeypatch.setattr(runner, "execute", lambda *_, **__: bytearray(2**60))
    status, _, error = run("--threads", "1", verb=verb)
    assert (status, error.count("\n"), "not enough memory" in error) == (3, 1, True)
    assert not Path("out").exists()


def test_windows_is_refused_a_file_named_as_a_device(run, monkeypatch):
    monkeypatch.setattr(system, "ON_WINDOWS", True)
    assert "keeps this name for a device" in run(scenarios=["Aux"])[2]
    assert run(scenarios=["auxiliary"])[0] == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs a name that is not Unicode")
def test_a_result_takes_a_path_that_the_netcdf_library_cannot():
    result, path = load_result(ROOT / "tests/format_1/steady.nc"), Path(os.fsdecode(b"B\xe9ja\xefa.nc"))
    write_result(result, path)
    assert load_result(path).identical(result)
    assert load_result(path.rename("plain.nc")).identical(result)


def test_a_letter_that_the_font_lacks_is_named(run):
    status, printed, _ = run(verb="steady", title="Béjaïa 管道")
    assert (status, printed.count("the font of the figures lacks 管, 道,")) == (0, 1)
    assert json.loads(Path("out/summary.json").read_text())["scenarios"]


def test_a_legend_of_long_names_stays_on_the_sheet_and_off_the_panel():
    traces = {f"WESTERN MANIFOLD RELIEF VALVE NUMBER {n}.inlet": ([0, 1], [0, n]) for n in (1, 2)}
    canvas = traces_figure("", [("", traces)], Display())
    (key,) = canvas.legends
    assert [text.get_text()[-7:] for text in key.get_texts()] == ["1.inlet", "2.inlet"]
    assert canvas.axes[0].bbox.x1 < key.get_window_extent().x0 < key.get_window_extent().x1 < canvas.bbox.x1


@settings(max_examples=60)
@given(st.lists(st.lists(st.sampled_from(["terminal_relief_valve_", "a", "b" * 30]), max_size=4).map("".join)))
def test_names_that_differ_still_do_when_cut(given_names):
    labels = style.shortened_apart(given_names, 26)
    assert len(set(labels)) == len(set(given_names))
    assert all(len(label) <= 26 for label in labels)
