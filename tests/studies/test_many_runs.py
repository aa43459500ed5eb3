"""Sweeps, and what all studies share: failed runs, resuming, and Dask."""

import gc
import json
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr

import oleoduc
from oleoduc._engine.pipe import Pipe
from oleoduc.case.files.toml_text import dumps
from oleoduc.studies.execution import runner
from oleoduc.studies.execution.notices import listening
from validation.problems import BAR, OB1, closure, plain_line, with_scenario

SPEEDS = {"lines.main.wave_speed": [f"{speed} m/s" for speed in (800, 1000, 1250)]}


@pytest.fixture
def case():
    return with_scenario(plain_line(maop="35.5 bar"), 15, closure(1), time_step="0.1 s")


@pytest.fixture
def executed(monkeypatch):
    runs, execute = [], runner.execute
    monkeypatch.setattr(runner, "execute", lambda run, **options: runs.append(run) or execute(run, **options))
    return runs


def test_a_grid_has_its_keys_as_coordinates(case, tmp_path):
    oleoduc.sweep(case, SPEEDS | {"nodes.tank.pressure": ["30 bar", "29.25 bar"]}, limit="36 bar", out=tmp_path)
    sweep = xr.load_dataset(tmp_path / "sweep.nc")
    tank = sweep["nodes.tank.pressure"]
    joukowsky = tank + 850 * sweep["lines.main.wave_speed"] * np.sqrt(tank / BAR - 29)
    assert abs(sweep.highest_pressure - joukowsky).max() < 100
    assert float(sweep.share_within_limit) == pytest.approx(3 / 6)
    assert float(sweep.share_check_passed.sel(check="surge_pressure")) == pytest.approx(5 / 6)
    assert all({"units", "long_name"} <= variable.attrs.keys() for variable in sweep.variables.values())


def test_samples_are_seeded_and_fill_each_range(case):
    ranges = {"fluid.density": ["800 kg/m3", "0.9 g/cm3"], "valves.end.loss_coefficient": [200, 300]}
    first, again, other = (oleoduc.sweep(case, ranges, samples=5, seed=seed) for seed in (1, 1, 2))
    assert first.identical(again)
    assert not np.array_equal(first["fluid.density"], other["fluid.density"])
    assert sorted((first["fluid.density"].values - 800) // 20) == [0, 1, 2, 3, 4]
    speed = np.sqrt(2 * BAR / (first["fluid.density"] * first["valves.end.loss_coefficient"]))
    assert abs(first.highest_pressure - 30 * BAR - first["fluid.density"] * 1000 * speed).max() < 100


def test_a_failed_run_is_recorded_and_the_rest_go_on(command, hill_file, tmp_path):
    arguments = "sweep", hill_file, "--out", tmp_path, "--vary", "nodes.terminal.pressure=70 bar,3 bar"
    arguments += "--set", "stations.SP1.check_valve=false"
    status, printed, _ = command(*arguments)
    sweep = xr.load_dataset(tmp_path / "sweep.nc").squeeze("scenario")
    assert (status, sweep.share_passed, sweep.failed_checks[1]) == (0, 0.5, "")
    assert "cannot deliver" in sweep.error.values[0]
    assert "no result" in printed
    assert command(*arguments, "--strict")[0] == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--vary", "valves.inlet.openin=1,0.5"], 'did you mean "opening"'),
        (["--vary", "lines.main.wall=9,52 mm"], "no unit"),
        (["--vary", "valves.inlet.kv"], 'has no "="'),
        (["--vary", "valves.inlet.kv=1,2,3", "--samples", "4"], "two ends"),
        (["--vary", "valves.inlet.kv=1,2", "--samples", "4000000"], "the limit is"),
        (["--vary", "valves.inlet.kv=1,2", "--limit", "5 m"], "not a pressure"),
    ],
)
def test_a_bad_sweep_is_refused(command, hill_file, tmp_path, arguments, cause):
    status, _, error = command("sweep", hill_file, "--out", tmp_path / "out", *arguments)
    assert (status, cause in error) == (2, True), error


def test_an_interrupted_study_resumes_but_not_on_changed_input(case, executed, tmp_path):
    def interrupt(share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        oleoduc.sweep(case, SPEEDS, out=tmp_path, threads=1, progress=interrupt)
    assert [path.name for path in tmp_path.iterdir()] == [".runs"]
    executed.clear()
    resumed = oleoduc.sweep(case, SPEEDS, out=tmp_path)
    assert len(executed) == 1
    assert resumed.identical(oleoduc.sweep(case, SPEEDS))

    executed.clear()
    changed = with_scenario(plain_line(maop="35.5 bar", bore="0.51 m"), 15, closure(1), time_step="0.1 s")
    next((tmp_path / ".runs/sweep").iterdir()).write_text("{damaged")
    oleoduc.sweep(changed, SPEEDS, out=tmp_path)
    assert len(executed) == 3


def test_a_study_keeps_no_results_in_memory(case):
    def results():
        gc.collect()
        return sum(type(item) is xr.Dataset and "pressure" in item for item in gc.get_objects())

    before, held = results(), []
    ranges = {"fluid.density": ["800 kg/m3", "900 kg/m3"]}
    oleoduc.sweep(case, ranges, samples=12, threads=1, progress=lambda share: share == 1 and held.append(results()))
    assert held == [before]


def test_a_finished_run_frees_its_grid_without_the_garbage_collector():
    def pipes():
        return sum(type(item) is Pipe for item in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before, during = pipes(), []
        case = oleoduc.load_case(OB1, {"scenarios.power_failure.duration": "20 s"})
        oleoduc.simulate(case, "power_failure", progress=lambda share: share == 1 and during.append(pipes()))
        assert pipes() == before < during[0]
    finally:
        gc.enable()


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes on loopback, each in a folder of its own."""
    from distributed import Client

    def start(name, *arguments):
        (tmp_path / name).mkdir()
        line = [
            sys.executable,
            "-m",
            *arguments,
            "--host=127.0.0.1",
            "--dashboard-address=127.0.0.1:0",
            "--no-dashboard",
        ]
        processes.append(subprocess.Popen(line, cwd=tmp_path / name, stderr=subprocess.DEVNULL))

    processes, contact = [], f"--scheduler-file={tmp_path / 'scheduler.json'}"
    try:
        start("scheduler", "distributed.cli.dask_scheduler", "--port=0", contact)
        for name in ("one", "two"):
            start(name, "distributed.cli.dask_worker", contact, "--nthreads=1", "--no-nanny")
        with Client(scheduler_file=str(tmp_path / "scheduler.json"), timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
            yield client, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_even_when_a_worker_is_killed(case, cluster, command, tmp_path):
    client, (_, *workers) = cluster
    address, ranges = client.scheduler.address, {"fluid.density": ["800 kg/m3", "900 kg/m3"]}
    (tmp_path / "case.toml").write_text(dumps(plain_line(maop="32 bar")))
    for out, options in (("far", ["--scheduler", address]), ("near", [])):
        assert command("screen", tmp_path / "case.toml", "--out", tmp_path / out, *options)[0] == 0
    assert xr.load_dataset(tmp_path / "far/close-end.nc").identical(xr.load_dataset(tmp_path / "near/close-end.nc"))
    assert json.loads((tmp_path / "far/summary.json").read_text()) == json.loads(
        (tmp_path / "near/summary.json").read_text()
    )

    def kill_a_busy_worker(share):
        if workers[0].poll() is None and (share > 0.5 or all(client.processing().values())):
            workers[0].kill()
            workers[0].wait()

    far = oleoduc.sweep(case, ranges, samples=16, scheduler=address, progress=kill_a_busy_worker)
    assert workers[0].poll() is not None
    assert far.identical(oleoduc.sweep(case, ranges, samples=16))
    assert not any((tmp_path / "two").iterdir())

    def stop(notice, at_once):
        assert at_once
        assert f"dask worker {address}" in notice
        raise KeyboardInterrupt

    with listening(stop), pytest.raises(KeyboardInterrupt):
        oleoduc.sweep(case, ranges, samples=16, scheduler=address, progress=lambda _: workers[1].kill())


def test_the_loss_of_the_scheduler_is_one_line_and_loses_no_run(case, cluster, tmp_path):
    client, (scheduler, *_) = cluster
    (tmp_path / "case.toml").write_text(dumps(case._raw[None]))
    vary = "--vary", "fluid.density=800 kg/m3,900 kg/m3", "--samples", "400", "--scheduler", client.scheduler.address
    line = [sys.executable, "-m", "oleoduc", "sweep", tmp_path / "case.toml", "--out", tmp_path / "out", *vary]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        try:
            while process.poll() is None and not list(tmp_path.glob("out/.runs/sweep/*.json")):
                time.sleep(0.02)
            client.close()
            scheduler.kill()
            said = [line for line in process.communicate(timeout=90)[1].splitlines() if "Sweeping" not in line]
        finally:
            process.kill()
    assert (process.returncode, len(said), "the cluster was lost" in said[0]) == (3, 1, True), said
    assert list(tmp_path.glob("out/.runs/sweep/*.json"))
