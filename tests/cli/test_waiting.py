"""Nobody waits blind, or for upsets that they did not ask for."""

import json
from pathlib import Path

import pytest
import xarray as xr

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.cli import progress
from oleoduc.studies.execution import runner
from oleoduc.studies.execution.notices import Onlooker
from validation.problems import closure, plain_line

pytestmark = pytest.mark.usefixtures("blank_figures")

CALM = {"duration": "5 s", "time_step": "0.1 s", "events": []}
TABLES = plain_line(maop="31 bar") | {"scenarios": {"calm": CALM, "slam": CALM | {"events": [closure(1)]}}}


@pytest.fixture
def call(command):
    Path("case.toml").write_text(dumps(TABLES))
    return lambda verb, *options: command(verb, "case.toml", "--out", "out", *options)


@pytest.fixture
def executed(monkeypatch):
    runs, execute = [], runner.execute
    monkeypatch.setattr(runner, "execute", lambda run, **options: runs.append(run) or execute(run, **options))
    return runs


def summary():
    return json.loads(Path("out/summary.json").read_text())


@pytest.mark.parametrize("verb", ["run", "screen"])
def test_with_no_terminal_the_runs_and_their_failures_are_named_on_standard_error(call, monkeypatch, verb):
    monkeypatch.setattr(progress, "Onlooker", Onlooker)
    monkeypatch.setattr(progress, "_BETWEEN_LINES", 0)
    _, printed, error = call(verb, "--quick", "--threads", "1")
    assert printed.startswith("Verdict: FAIL")
    assert error.count('"slam" fails surge_pressure') == 1
    assert ("done: calm\n" in error, '"calm" fails' in error) == (True, False)


def test_a_partial_screening_says_so_and_keeps_the_folders_failures_and_runs(call, executed):
    call("screen", "--quick")
    failed = {name for name, run in summary()["scenarios"].items() if run["verdict"] == "fail"}
    executed.clear()
    _, printed, _ = call("screen", "--quick", "--scenario", "calm")
    printed = " ".join(printed.split())
    assert "Not tried: the upsets that were not named (close-end, slam); the restarts" in printed
    for text in (printed, Path("out/report.html").read_text(encoding="utf-8"), str(summary()["studies"])):
        assert "screening is not whole" in text
    assert (summary()["verdict"], summary()["latest"]) == ("fail", ["calm"])
    assert {"slam", "close-end"} <= failed <= summary()["scenarios"].keys()
    assert "end" in xr.load_dataset("out/screen.nc").untried_device
    call("screen", "--quick")
    assert (executed, "not whole" in Path("out/report.html").read_text(encoding="utf-8")) == ([], False)


def test_a_restart_can_be_named_alone():
    case = oleoduc.load_case(plain_line(maop="40 bar"))
    whole, part = (oleoduc.screen(case, quick=True, scenarios=named) for named in (None, "close-end-restart"))
    assert part.scenario.values.tolist() == ["close-end-restart"]
    for name in ("margin", "scenario_toml"):
        assert part[name].item() == whole[name].sel(scenario="close-end-restart").item()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--scenario", "close-ed"], 'did you mean "close-end"'),
        (["--scenario", "close-end-restar"], 'did you mean "close-end-restart"'),
        *((["--effort", value], "--effort: must be a number above 0") for value in ("0", "-1", "nan", "inf")),
    ],
)
def test_a_bad_name_or_effort_is_refused_before_any_run(call, executed, options, cause):
    status, _, error = call("screen", *options)
    assert (status, cause in error, executed, Path("out").exists()) == (2, True, [], False), error


def test_effort_reaches_every_run_and_is_part_of_what_is_resumed(call, executed):
    for effort in ("1", "1", "2.5"):
        call("run", "--quick", "--effort", effort)
    assert [run.rigour.effort for run in executed] == [1, 1, 2.5, 2.5]


def test_run_resumes_and_makes_again_only_what_has_changed(executed):
    def interrupt(share):
        if share >= 0.5:
            raise KeyboardInterrupt

    case = oleoduc.load_case(TABLES)
    with pytest.raises(KeyboardInterrupt):
        oleoduc.run(case, out="out", quick=True, threads=1, progress=interrupt)
    assert [path.name for path in Path("out").iterdir()] == [".runs"]
    executed.clear()
    resumed = oleoduc.run(case, out="out", quick=True)
    assert "calm" not in [run.scenario for run in executed]
    assert not list(Path("out/.runs").rglob("*.nc"))
    for name, result in oleoduc.run(case, quick=True).items():
        assert (result.equals(resumed[name]), oleoduc.check(result)) == (True, oleoduc.check(resumed[name]))

    executed.clear()
    oleoduc.run(oleoduc.load_case(TABLES, {"scenarios.slam.duration": "6 s"}), out="out", quick=True)
    Path("out/calm.nc").write_bytes(Path("out/slam.nc").read_bytes())
    oleoduc.run(case, "calm", "out", quick=True)
    assert [run.scenario for run in executed] == ["slam", "calm"]
