"""Work that is shared between threads and worker processes gives what one thread would, and stops when told."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial

import psutil
import pytest
import xarray as xr

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.output.display import Display
from oleoduc.output.scenario_runs import run_scenarios
from oleoduc.studies.execution.notices import listening, tell
from oleoduc.studies.execution.pool import Pool, value_of, with_workers
from oleoduc.studies.execution.worker import pause
from oleoduc.studies.verdicts.verification import Rigour
from validation.problems import closure, plain_line


def two_scenarios(**settings):
    runs = {"slow": closure(1, 15), "slam": closure(1)}
    common = {"duration": "60 s", "time_step": "0.02 s"} | settings
    return plain_line(maop="36 bar") | {"scenarios": {name: common | {"events": [runs[name]]} for name in runs}}


@contextmanager
def a_ready_worker():
    with with_workers(__name__, 2) as crew:
        while (worker := crew.borrow()) is None:
            time.sleep(0.05)
        crew.give_back(worker)
        yield


def refuse():
    print("this must not be taken for a reply")
    raise oleoduc.CaseError(f"refused in {os.getpid()}")


def die_unless_in(process):
    if os.getpid() != process:
        os._exit(1)
    return "made here"


def go_on_for_ever():
    while True:
        pause(os.getpid())
        time.sleep(0.01)


def test_a_workers_error_comes_back_and_its_death_costs_only_time():
    with a_ready_worker(), Pool(2) as pool:
        worker = value_of(pool.submit(os.getpid))
        assert worker != os.getpid()
        with pytest.raises(oleoduc.CaseError, match=f"refused in {worker}"):
            value_of(pool.submit(refuse))
        assert value_of(pool.submit(die_unless_in, os.getpid())) == "made here"


def test_a_workers_notices_and_its_lack_of_memory_come_back():
    heard = []
    with a_ready_worker(), Pool(2) as pool, listening(lambda notice, _: heard.append(notice)):
        value_of(pool.submit(tell, "from afar"))
        with pytest.raises(MemoryError):
            value_of(pool.submit(bytearray, 2**60))
    assert heard == ["from afar"]


def test_calls_report_from_both_processes_and_stop_with_the_pool():
    seen = set()
    with a_ready_worker(), Pool(2) as pool:
        futures = [pool.submit_watched(go_on_for_ever, seen.add) for _ in range(3)]
        while len(seen) < 2:
            time.sleep(0.05)
    assert [future.done() for future in futures] == [True] * 3
    assert [psutil.pid_exists(process) for process in seen - {os.getpid()}] == [False]


def test_work_goes_on_where_no_worker_can_start(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    with with_workers(__name__, 2), Pool(2) as pool:
        assert {value_of(future) for future in [pool.submit(os.getpid) for _ in range(4)]} == {os.getpid()}


def test_a_library_call_starts_no_process(monkeypatch, tmp_path):
    monkeypatch.setattr("oleoduc.studies.execution.pool.Worker", None)
    screening = oleoduc.screen(oleoduc.load_case(plain_line(maop="40 bar")), out=tmp_path, threads=2)
    assert screening.error.values.tolist() == ["", ""]  # the closure, and the restart after it
    assert (tmp_path / "close-end_probes.png").exists()


def test_files_do_not_depend_on_how_the_work_is_shared(tmp_path):
    case, shares = oleoduc.load_case(two_scenarios()), []
    options = {"display": Display("us"), "threads": 1, "progress": shares.append, "on_result": lambda *_: None}
    run = partial(run_scenarios, case, ["slow", "slam"], Rigour(), **options)
    assert list(run(tmp_path / "alone", width=1)) == ["slow", "slam"]
    with a_ready_worker():
        assert list(run(tmp_path / "shared", width=2)) == ["slow", "slam"]
    assert max(shares) == shares[-1] == 1
    for file in (tmp_path / "alone").iterdir():
        twin = tmp_path / "shared" / file.name
        if file.suffix == ".nc":
            assert xr.load_dataset(file).identical(xr.load_dataset(twin))
        elif file.name != ".oleoduc.json":  # which has the digests of the .nc files
            assert file.read_bytes() == twin.read_bytes(), file.name
    page = (tmp_path / "shared/report.html").read_bytes()
    assert oleoduc.write_report(tmp_path / "shared", units="us").read_bytes() == page


def test_of_two_scenarios_that_cannot_run_the_first_is_named(command, tmp_path):
    (tmp_path / "case.toml").write_text(dumps(two_scenarios(time_step="1e-9 s")))
    status, printed, error = command("run", tmp_path / "case.toml", "--out", tmp_path / "out")
    assert (status, printed, error.count("\n")) == (2, "", 1)
    assert "scenarios.slow" in error
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_in_a_terminal_stops_every_process_in_silence(tmp_path):
    (tmp_path / "case.toml").write_text(dumps(two_scenarios(duration="2000 h", time_step="0.05 s")))
    vary = "--vary", "fluid.density=800 kg/m3,850 kg/m3,900 kg/m3", "--threads", "3"
    line = [sys.executable, "-m", "oleoduc", "sweep", tmp_path / "case.toml", "--out", tmp_path / "out", *vary]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            while process.poll() is None and len(workers := psutil.Process(process.pid).children()) < 2:
                time.sleep(0.05)
            os.killpg(process.pid, signal.SIGINT)
            assert process.communicate(timeout=60)[1].strip() == ""
        finally:
            process.kill()
    assert process.returncode == 130
    assert [worker.is_running() for worker in workers] == [False, False]


def test_a_finished_screening_can_be_repeated_in_its_folder(command, tmp_path):
    (tmp_path / "case.toml").write_text(dumps(plain_line(maop="40 bar")))
    first, again = (command("screen", tmp_path / "case.toml", "--out", tmp_path / "out") for _ in range(2))
    assert first[0] == 0
    assert again == first
