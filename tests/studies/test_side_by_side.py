"""Work that is shared between threads and worker processes gives what one thread would, and stops when told."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil
import pytest
import xarray as xr

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.studies.execution import cores
from oleoduc.studies.execution.cores import Cores, value_of
from oleoduc.studies.execution.notices import listening, tell
from validation.problems import closure, plain_line

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def two_scenarios(**settings):
    runs = {"slow": closure(1, 15), "slam": closure(1)}
    common = {"duration": "60 s", "time_step": "0.02 s"} | settings
    return plain_line(maop="36 bar") | {"scenarios": {name: common | {"events": [runs[name]]} for name in runs}}


def start_a_worker(pool):
    """It returns when the worker is ready, and so takes the next call."""
    value_of(pool.submit(lambda: threading.Thread(target=pool._start_a_worker).start()))
    while not pool._idle:
        time.sleep(0.05)


def refuse():
    raise oleoduc.CaseError(f"refused in {os.getpid()}")


def die_in_mid_reply(process):
    if os.getpid() != process:
        os.write(sys._getframe().f_back.f_back.f_back.f_locals["result_queue"]._writer.fileno(), b"\0\0\1\0half")
        os._exit(1)
    return "made here"


def go_on_for_ever(pause=lambda _: None):
    while True:
        pause(0.5)
        time.sleep(0.01)


def test_what_a_worker_says_and_raises_comes_back_and_its_death_costs_only_time():
    heard = []
    with Cores(2) as pool, listening(lambda notice, _: heard.append(notice)):
        start_a_worker(pool)
        worker = value_of(pool.submit(os.getpid))
        assert worker != os.getpid()
        with pytest.raises(oleoduc.CaseError, match=f"refused in {worker}"):
            value_of(pool.submit(refuse))
        with pytest.raises(MemoryError):
            value_of(pool.submit(bytearray, 2**60))
        value_of(pool.submit(tell, "from afar"))
        assert value_of(pool.submit(die_in_mid_reply, os.getpid())) == "made here"
    assert heard == ["from afar"]


def test_calls_stop_with_the_block_and_leave_no_worker():
    shares = []
    with Cores(2) as pool:
        start_a_worker(pool)
        worker = value_of(pool.submit(os.getpid))
        futures = [pool.submit_run(go_on_for_ever, shares.append) for _ in range(3)]
        while 0.5 not in shares:
            time.sleep(0.05)
    assert [future.done() for future in futures] == [True] * 3
    assert not psutil.pid_exists(worker)


@pytest.mark.parametrize(("to_come", "executable", "started"), [(3, "python", 0), (99, "python", 1), (99, "qgis", 0)])
def test_a_worker_starts_only_for_work_that_repays_it(monkeypatch, to_come, executable, started):
    starts, clock = [], iter(range(99))
    monkeypatch.setattr(cores, "WORK_FOR_A_WORKER", 6)
    monkeypatch.setattr(time, "thread_time", lambda: next(clock))  # each call takes a second
    monkeypatch.setattr(sys, "executable", executable)
    monkeypatch.setattr(Cores, "_start_a_worker", lambda _: starts.append(1) or os.listdir("missing"))  # noqa: PTH208
    with Cores(2) as pool:
        for _ in range(3):
            assert value_of(pool.submit_run(lambda pause: os.getpid(), lambda _: None, to_come)) == os.getpid()
    assert len(starts) == started


def test_files_do_not_depend_on_how_the_work_is_shared(tmp_path, monkeypatch):
    case, shares = oleoduc.load_case(two_scenarios()), []
    alone = oleoduc.run(case, out=tmp_path / "alone", units="us", threads=1)
    with monkeypatch.context() as patch:
        enter = Cores.__enter__
        patch.setattr(Cores, "__enter__", lambda pool: start_a_worker(pool) or enter(pool))
        shared = oleoduc.run(case, out=tmp_path / "shared", units="us", threads=2, progress=shares.append)
    assert list(alone) == list(shared) == ["slow", "slam"]
    assert (shares == sorted(shares), shares[-1]) == (True, 1)
    for file in (tmp_path / "alone").glob("[!.]*"):
        twin = tmp_path / "shared" / file.name
        if file.suffix == ".nc":
            assert xr.load_dataset(file).identical(xr.load_dataset(twin))
            assert shared[file.stem].equals(xr.load_dataset(twin))
        else:
            assert file.read_bytes() == twin.read_bytes(), file.name
    page = (tmp_path / "shared/report.html").read_bytes()
    assert oleoduc.write_report(tmp_path / "shared", units="us").read_bytes() == page


def test_of_two_scenarios_that_cannot_run_the_first_is_named(command, tmp_path):
    (tmp_path / "case.toml").write_text(dumps(two_scenarios(time_step="1e-9 s")))
    status, printed, error = command("run", tmp_path / "case.toml", "--out", tmp_path / "out")
    assert (status, printed, error.count("\n")) == (2, "", 1)
    assert "scenarios.slow" in error
    assert not (tmp_path / "out").exists()


# A script with no main guard. Its first run is short, and the others would take hours.
SCRIPT = """
from oleoduc.__main__ import main
from oleoduc.studies.execution import cores

cores.WORK_FOR_A_WORKER = 1e-9
main()
"""


@posix_only
@pytest.mark.parametrize(("stop", "number", "status"), [("killpg", signal.SIGINT, 130), ("kill", 9, -9)])
def test_ctrl_c_or_a_kill_stops_every_process_in_silence(tmp_path, stop, number, status):
    (tmp_path / "case.toml").write_text(dumps(two_scenarios(time_step="0.05 s")))
    (tmp_path / "script.py").write_text(SCRIPT)
    options = "--scenario", "slow", "--vary", "scenarios.slow.duration=20 s,2000 h,2001 h,2002 h", "--threads", "2"
    line = [
        sys.executable,
        tmp_path / "script.py",
        "sweep",
        tmp_path / "case.toml",
        "--out",
        tmp_path / "out",
        *options,
    ]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            while process.poll() is None and len(children := psutil.Process(process.pid).children()) < 3:
                time.sleep(0.01)  # a worker, and the two processes that tidy after it
            getattr(os, stop)(process.pid, number)
            said = process.communicate(timeout=60)[1].splitlines()
        finally:
            process.kill()
    assert (process.returncode, [line for line in said if not line.startswith("Sweeping")]) == (status, [])
    for child in children:
        with suppress(psutil.NoSuchProcess):
            while child.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.05)
    assert len(list(tmp_path.glob("out/.runs/sweep/*.json"))) == 1


def test_a_finished_screening_can_be_repeated_in_its_folder(command, tmp_path):
    (tmp_path / "case.toml").write_text(dumps(plain_line(maop="40 bar")))
    first, again = (command("screen", tmp_path / "case.toml", "--out", tmp_path / "out") for _ in range(2))
    assert first[0] == 0
    assert again == first
