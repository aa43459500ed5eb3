"""A folder's summary and report cover every current result in it."""

import json
import re
from pathlib import Path

import pytest
import xarray as xr

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.checks.summary import no_result
from oleoduc.messages import say
from oleoduc.output.display import Display
from oleoduc.output.results_folder import adding_to
from oleoduc.results.netcdf import write_result
from oleoduc.studies.execution.cores import Cores
from oleoduc.studies.operation.results import Remarks, study_dataset
from validation.problems import closure, plain_line

pytestmark = pytest.mark.usefixtures("blank_figures")

SLAM = {"duration": "5 s", "time_step": "0.1 s", "events": [closure(1)]}
CALM = {"duration": "5 s", "time_step": "0.1 s", "events": []}
THIN = {"thin": {"lines": {"main": {"maop": "5 bar"}}}}
RELIEF = {"line": "main", "at": "9 km", "set_pressure": "35 bar", "kv": 100}


@pytest.fixture
def call(command):
    """The line passes in steady flow and when nothing happens, and fails the slam."""

    def call(line, scenarios=None, **tables):
        case = plain_line(maop="35 bar") | {"scenarios": scenarios or {"slam": SLAM, "calm": CALM}, "regimes": THIN}
        Path("case.toml").write_text(dumps(case | tables), encoding="utf-8")
        verb, *options = line.split()
        status, printed, error = command(verb, "case.toml", "--out", "out", *options)
        assert not error
        return status, " ".join(printed.split())

    return call


def summary():
    return json.loads(Path("out/summary.json").read_text())


def verdicts():
    return {name: run["verdict"] for name, run in summary()["scenarios"].items()}


def reported():
    return re.search("Verdict: (\\w+)", Path("out/report.html").read_text(encoding="utf-8"))[1].lower()


def test_a_pass_does_not_hide_an_earlier_failure(call, command):
    call("run --scenario slam --quick")
    status, printed = call("run --scenario calm --strict")
    assert (status, "The folder's verdict is FAIL, because of these earlier results: slam." in printed) == (0, True)
    assert verdicts() == {"slam": "fail", "calm": "pass"}
    assert (summary()["verdict"], summary()["latest"], reported()) == ("fail", ["calm"], "fail")
    page = Path("out/report.html").read_bytes()
    assert command("report", "out", "--strict")[0] == 1
    assert Path("out/report.html").read_bytes() == page


def test_the_report_of_a_summary_that_lists_only_the_last_run_has_them_all(call):
    call("run --scenario slam --quick")
    call("run --scenario calm --quick")
    Path("out/summary.json").write_text(json.dumps({"scenarios": {"calm": summary()["scenarios"]["calm"]}}))
    oleoduc.write_report("out")
    assert reported() == "fail"


def test_a_failure_is_current_until_its_own_inputs_change(call):
    call("run --scenario slam --quick")
    call("run --scenario added --quick", {"slam": SLAM, "added": CALM}, report={"revision": "B"})
    assert verdicts() == {"slam": "fail", "added": "inconclusive"}
    _, printed = call("run --scenario added --quick", {"slam": SLAM | {"duration": "6 s"}, "added": CALM})
    assert (verdicts(), summary()["outdated_failures"]) == ({"added": "inconclusive"}, ["slam"])
    for text in (printed, Path("out/report.html").read_text(encoding="utf-8")):
        assert "not run again since: slam." in text
    call("run --scenario calm --quick")
    assert verdicts() == {"slam": "fail", "calm": "inconclusive"}


def test_a_failure_in_a_record_of_the_first_release_is_found(call):
    call("run --scenario slam --quick")
    record = json.loads(Path("out/.oleoduc.json").read_text())
    for entry in record["files"].values():
        for key in ("inputs", "command", "verdict", "first_name"):
            del entry[key]
    Path("out/.oleoduc.json").write_text(json.dumps(record))
    call("steady")
    assert verdicts() == {"slam": "fail", "steady": "pass"}
    call("steady", title="Another")
    assert summary()["outdated_failures"] == ["slam"]


def test_each_regime_keeps_its_steady_state(call):
    call("run --scenario calm")
    call("steady --regime thin")
    assert reported() == "fail"
    assert "kept, as steady-thin.nc" in call("steady")[1]
    assert verdicts() == {"calm": "pass", "steady": "pass", "steady-thin": "fail"}
    assert (reported(), Path("out/steady-thin_gradient.png").exists()) == ("fail", True)
    call("steady --regime thin")
    assert verdicts() == {"calm": "pass", "steady": "fail", "steady-as_written": "pass"}
    assert not list(Path("out").glob("*thin*"))


def test_a_scenario_does_not_replace_another_upset_of_its_name(call):
    tables = plain_line(maop="31 bar") | {"regimes": {}}
    call("screen --quick --threads 1", {"calm": CALM}, **tables)
    name = next(name for name, verdict in verdicts().items() if verdict == "fail")
    call("run", {name: CALM}, **tables)
    assert (verdicts()[name], verdicts()[f"{name}-earlier"]) == ("pass", "fail")


def test_a_quick_run_does_not_replace_a_failure_that_it_cannot_see(call, monkeypatch):
    with monkeypatch.context() as patch:  # as if only a confirming run had failed
        patch.setattr(
            "oleoduc.studies.execution.runs.verified",
            lambda subject, _: (result := oleoduc.simulate(subject.selection.case, "calm")).assign(
                max_pressure=result["max_pressure"] + 50e5
            ),
        )
        call("run --scenario calm")
    call("run --scenario calm --quick")
    assert verdicts() == {"calm": "inconclusive", "calm-earlier": "fail"}
    call("run --scenario calm")
    assert (verdicts(), reported()) == ({"calm": "pass"}, "pass")


def test_a_screening_and_a_run_share_a_folder(call):
    call("screen --quick --threads 1 --regime thin", {"calm": CALM})
    screened = verdicts()
    call("run", {"calm": CALM, "other": CALM})
    assert verdicts() == screened | {"calm": "pass", "other": "pass"}
    assert (reported(), Path("out/scenarios.toml").exists()) == ("fail", True)
    assert "All scenarios together" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_result_that_cannot_be_read_is_no_pass(call):
    call("run --scenario slam --quick")
    Path("out/slam.nc").write_text("damaged")
    call("steady")
    assert verdicts() == {"slam": "inconclusive", "steady": "pass"}


def test_a_run_that_gives_no_result_hides_no_failure_and_leaves_no_pass(call):
    call("run")
    case = oleoduc.load_case("case.toml")
    with Cores() as pool, adding_to(Path("out"), case, "screen", Display(), pool) as (scratch, page):
        write_result(study_dataset("screen", "", {}, Remarks()), scratch / "screen.nc")
        for name in ("slam", "calm"):
            page.add(name, no_result(say("{text}", text="lost")), None)
    assert verdicts() == {"slam": "fail", "calm": "inconclusive"}
    call("steady")
    assert verdicts() == {"slam": "fail", "calm": "inconclusive", "steady": "pass"}


def test_a_study_that_fails_is_in_the_summary_and_the_report(call):
    def study(*failures):
        with Cores() as pool, adding_to(Path("out"), None, "cost", Display(), pool) as (scratch, _):
            write_result(study_dataset("cost", "", {}, Remarks(failures=list(failures))), scratch / "cost.nc")

    call("run --scenario calm")
    study(say("{text}", text="<too dear>"))
    assert (summary()["studies"], reported()) == ({"cost": {"failures": ["<too dear>"]}}, "fail")
    assert "&lt;too dear&gt;" in Path("out/report.html").read_text(encoding="utf-8")
    assert "earlier results: cost." in call("steady")[1]
    study()
    assert (summary()["verdict"], reported()) == ("pass", "pass")


def test_two_sizings_keep_both_answers(call):
    for device in ("PSV", "PSV2", "PSV2"):
        call(f"size relief {device} --quick --threads 1 --scenario slam", reliefs={"PSV": RELIEF, "PSV2": RELIEF})
    answers = {file.name: json.loads(file.read_text())["device"] for file in Path("out").glob("size*.json")}
    assert answers == {"size_relief.json": "PSV2", "size_relief-PSV.json": "PSV"}
    assert xr.load_dataset("out/size_relief-PSV.nc").attrs["device"] == "PSV"
