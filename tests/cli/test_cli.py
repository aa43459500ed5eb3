import json
import signal
import subprocess
import sys
import time

import pytest
import xarray as xr
from matplotlib.image import imread

import oleoduc
from oleoduc.output.folders.staging import staged
from oleoduc.output.report import page as report
from validation.problems import OB1


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.name != ".runs"}


def with_earlier_result(folder):
    with staged(folder) as scratch:
        (scratch / "closure.nc").write_text("earlier")
    return contents(folder)


def test_run_writes_results_that_stand_alone(command, hill_file, tmp_path):
    out = tmp_path / "out"
    status, printed, _ = command("run", hill_file, "--out", out)
    assert status == 0
    assert "surge_pressure" in printed
    assert "bar" in printed
    figures = [f"closure_{name}.png" for name in ("devices", "gradient", "probes", "pumps", "reliefs")]
    assert sorted(contents(out)) == [".oleoduc.json", "closure.nc", *figures, "report.html", "summary.json"]
    assert all(imread(out / name).std() > 0.01 for name in figures)

    summary = json.loads((out / "summary.json").read_text())
    with xr.open_dataset(out / "closure.nc") as result:
        assert all({"units", "long_name"} <= variable.attrs.keys() for variable in result.variables.values())
        assert result.pressure.dims == ("probe", "time")
        assert result.time.values[[0, -1]] == pytest.approx([0, 600], abs=result.time_step)
        assert {"format", "time_step", "reaches", "steps"} <= result.attrs.keys()
        assert summary["scenarios"]["closure"]["checks"] == [finding.as_dict() for finding in oleoduc.check(result)]
    assert summary["format"] == 2


def test_steady_takes_a_regime_and_settings(command, hill_file, tmp_path):
    arguments = "steady", hill_file, "--out", tmp_path / "out", "--regime", "low"
    assert command(*arguments, "--set", "nodes.depot.pressure=7 bar", "--set", "valves.inlet.kv=900")[0] == 0
    with xr.open_dataset(tmp_path / "out/steady.nc") as result:
        assert result.steady_pressure[0] == pytest.approx(7e5)
        assert result.pump_running.values.tolist() == [True, False, False]


def test_strict_turns_a_failed_check_into_status_1(command, hill_file, tmp_path):
    arguments = "steady", hill_file, "--out", tmp_path / "out"
    assert command(*arguments, "--strict")[0] == 0
    assert command(*arguments, "--set", "lines.main.maop=20 bar")[0] == 0
    assert command(*arguments, "--set", "lines.main.maop=20 bar", "--strict")[0] == 1
    assert json.loads((tmp_path / "out/summary.json").read_text())["scenarios"]["steady"]["passed"] is False


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["--set", "lines.main.wall=9 bar"], 2, "not a length"),
        (["--set", "wall"], 2, "KEY=VALUE"),
        (["--scenario", "closur"], 2, 'did you mean "closure"'),
        (["--set", "nodes.depot.inflow=1 L/s", "--set", "nodes.terminal.outflow=1 L/s"], 2, "no pressure reference"),
        (["--set", "lines.main.profile.1.elevation=900 m"], 2, "set it as a whole"),
        (["--set", "nodes.terminal.pressure=70 bar", "--set", "stations.SP1.check_valve=false"], 3, "cannot deliver"),
        (["--set", "scenarios.closure.time_step=1e-9 s"], 2, "reaches ("),
        (["--set", "scenarios.closure.duration=1e9 s"], 2, "steps, and the limit is"),
        (["--set", "scenarios.closure.reach_length=1 cm"], 2, "node updates, and the limit is"),
    ],
)
def test_bad_input_leaves_earlier_results_intact(command, hill_file, tmp_path, arguments, status, cause):
    out = tmp_path / "out"
    before = with_earlier_result(out)
    code, printed, error = command("run", hill_file, "--out", out, *arguments)
    assert (code, printed) == (status, "")
    assert cause in error
    assert error.count("\n") == 1
    assert contents(out) == before


@pytest.mark.parametrize(("fault", "status"), [(OSError(28, "No space left on device"), 2), (KeyboardInterrupt(), 130)])
def test_a_run_cut_short_leaves_nothing_half_written(command, hill_file, tmp_path, monkeypatch, fault, status):
    def fail(*_):
        raise fault

    monkeypatch.setattr(report, "_embedded", fail)
    assert command("run", hill_file, "--out", tmp_path / "new/out")[0] == status
    assert contents(tmp_path / "new/out") == {}


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_run_that_would_take_an_hour(hill_file, tmp_path):
    long = "--set", "scenarios.closure.duration=40 h", "--set", "scenarios.closure.time_step=0.002 s"
    line = [sys.executable, "-m", "oleoduc", "run", hill_file, "--out", tmp_path / "out", *long]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        try:
            while process.poll() is None and not (tmp_path / "out").exists():
                time.sleep(0.05)
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_disk_that_fills_within_the_netcdf_file_leaves_earlier_results(hill_file, tmp_path):
    before = with_earlier_result(tmp_path / "out")
    line = ["sh", "-c", 'ulimit -f 400; exec "$@"', "sh", sys.executable, "-B", "-m", "oleoduc", "run", hill_file]
    done = subprocess.run([*line, "--out", tmp_path / "out"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert "results cannot be written" in done.stderr
    assert contents(tmp_path / "out") == before


def test_names_stay_text(command, hill_file, tmp_path):
    hill_file.write_text(
        hill_file.read_text().replace("Hill line", "[/bold] $\\\\frac$").replace("probes.summit", 'probes."_[red]$^$"')
    )
    status, printed, _ = command("run", hill_file, "--out", tmp_path / "out")
    assert status == 0
    assert "[/bold] $\\frac$" in printed


def imported_by(*arguments):
    line = [sys.executable, "-X", "importtime", "-m", "oleoduc", *arguments]
    listing = subprocess.run(line, capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip() for line in listing.stderr.splitlines()}


def test_help_imports_nothing_heavy():
    imported = imported_by("--help")
    assert "typer" in imported
    assert not imported & {"numpy", "xarray", "matplotlib", "pint", "scipy", "babel"}


def test_a_steady_state_loads_neither_workers_nor_optimisers(tmp_path):
    imported = imported_by("steady", OB1, "--out", tmp_path)
    assert "xarray" in imported
    assert not imported & {"distributed.client", "loky", "scipy.optimize", "scipy.stats"}
