"""Accepted findings hide nothing else, and a case may extend another."""

import json

import pytest

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.checks.verdict import verdict
from validation.problems import BAR, at, closure, hill, parabolic_pump, profile, pumped_line, steady, with_scenario

REASON = "The descent runs slack by design."


def slack(maop="60 bar", **keys):
    tables = hill() | {"accepted": {"col": {"check": "vapour", "reason": REASON, **keys}}, "regimes": {"other": {}}}
    tables["lines"]["main"]["maop"], tables["valves"]["end"]["fl"] = maop, 1
    return tables


@pytest.mark.parametrize(
    ("keys", "regime", "expected"),
    [
        ({}, None, "pass"),
        ({"line": "main", "from": "10 km", "to": "18 km"}, None, "pass"),
        ({"from": "10 km", "to": "15 km"}, None, "fail"),
        ({"from": "11 km"}, None, "fail"),
        ({"regimes": ["other"]}, None, "fail"),
        ({"regimes": ["other"]}, "other", "pass"),
        ({"scenarios": ["restart"]}, None, "fail"),
        ({"device": "end"}, None, "fail"),
        ({"check": "npsh"}, None, "fail"),
    ],
)
def test_a_finding_is_accepted_only_where_and_when_it_is_said(keys, regime, expected):
    """The line runs slack from km 10 to km 17.1."""
    result = steady(slack(**keys), regime)
    assert verdict(oleoduc.check(result)) == expected
    assert verdict(oleoduc.check(steady(json.loads(result.case)))) == expected


def test_a_second_void_is_not_hidden_by_the_first():
    tables = slack(**{"from": "4 km", "to": "9 km"})
    tables["lines"]["main"]["profile"] = profile((0, 0), (5, 400), (9, 100), (12, 250), (20, 0))
    findings = [finding for finding in oleoduc.check(steady(tables)) if finding.check == "vapour"]
    assert [(f.passed, f.accepted, f.chainage) for f in findings] == [(False, None, 12e3), (True, REASON, 5e3)]


def test_the_surge_when_an_accepted_void_closes_is_still_checked():
    tables = slack("35 bar") | {"reliefs": {"PSV": at("20 km", set_pressure="40 bar", kv=500)}}
    findings = oleoduc.check(oleoduc.simulate(with_scenario(tables, 9000, closure(1, 5), time_step="0.2 s"), "run"))
    assert next(f for f in findings if f.check == "surge_pressure").value > 40 * BAR
    assert verdict(findings) == "fail"


@pytest.mark.parametrize(("device", "expected"), [("SP", "pass"), ("SP/1", "pass"), ("end", "fail")])
def test_a_devices_finding_is_accepted_by_its_name(device, expected):
    pump = parabolic_pump(npshr="200 m")
    tables = pumped_line(pump=pump, friction_factor=0.02, maop="60 bar") | {"valves": {"end": at("10 km", kv=9000)}}
    tables["accepted"] = {"a": {"check": "npsh", "device": device, "reason": REASON}}
    assert verdict(oleoduc.check(steady(tables))) == expected


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"check": "surge_pressure"}, "cannot be accepted"),
        ({"check": "steady_pressure"}, "cannot be accepted"),
        ({"check": "vapor"}, 'did you mean "vapour"'),
        ({"reason": " "}, "reason: is empty"),
        ({"line": "mian"}, 'did you mean "main"'),
        ({"regimes": ["others"]}, 'did you mean "other"'),
        ({"from": "9 km", "to": "2 km"}, "is before"),
    ],
)
def test_a_bad_acceptance_is_refused(keys, cause):
    with pytest.raises(oleoduc.CaseError, match=cause):
        oleoduc.load_case(slack(**keys))


def test_the_terminal_and_the_report_give_the_reason(command, tmp_path):
    (tmp_path / "case.toml").write_text(dumps(slack()))
    status, printed, _ = command("steady", tmp_path / "case.toml", "--strict", "--out", tmp_path / "out")
    assert (status, REASON in printed) == (0, True)
    assert REASON in oleoduc.write_report(tmp_path / "out").read_text(encoding="utf-8")


def test_a_case_extends_one_in_another_folder_whose_tables_stay_beside_it(hill_file, tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/middle.toml").write_text('extends = "../case.toml"\nreliefs.PSV.orifice = "T"\n')
    (tmp_path / "study/top.toml").write_text('extends = "middle.toml"\nvalves.inlet.kv = 900\n')
    extended = oleoduc.solve_steady(oleoduc.load_case(tmp_path / "study/top.toml"), "low")
    same = oleoduc.solve_steady(
        oleoduc.load_case(hill_file, {"reliefs.PSV.orifice": "T", "valves.inlet.kv": 900}), "low"
    )
    assert extended.equals(same)
    assert json.loads(extended.case) == json.loads(same.case)


@pytest.mark.parametrize(
    ("text", "cause"),
    [('"own.toml"', "leads back"), ('"cas.toml"', 'did you mean "case.toml"'), ('["case.toml"]', "one case file")],
)
def test_a_bad_base_is_refused(hill_file, tmp_path, text, cause):
    (tmp_path / "own.toml").write_text(f"extends = {text}\n")
    with pytest.raises(oleoduc.CaseError, match=f"own.toml: extends: .*{cause}"):
        oleoduc.load_case(tmp_path / "own.toml")


def test_an_extending_case_can_do_without_a_device(hill_file, tmp_path):
    (tmp_path / "own.toml").write_text('extends = "case.toml"\nwithout = ["reliefs.PSV", "scenarios"]\n')
    case = oleoduc.load_case(tmp_path / "own.toml")
    assert (oleoduc.solve_steady(case).sizes["relief"], case.scenarios) == (0, ())
    (tmp_path / "own.toml").write_text('extends = "case.toml"\nwithout = ["reliefs.PSW"]\n')
    with pytest.raises(oleoduc.CaseError, match='did you mean "PSV"'):
        oleoduc.load_case(tmp_path / "own.toml")
