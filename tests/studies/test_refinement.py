"""A screening spends its precision where a margin is narrow, and states the error of each."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc.case.load import Selection
from oleoduc.checks.summary import summarise
from oleoduc.studies.surge.upsets import credible_upsets
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.studies.verdicts.verification import Rigour, verified
from validation.problems import AREA, BAR, IMPEDANCE, ROOT, at, closure, plain_line, pumped_line

JOUKOWSKY = 30 * BAR + IMPEDANCE * AREA
QUICK_RELIEF = {"set_pressure": "31 bar", "kv": 2000, "fl": 1, "blowdown": 0, "closing_time": "0 s"}


def case(tables, *events):
    return oleoduc.load_case(tables | {"scenarios": {"run": {"events": list(events)}}})


def screened(tables, *events, **rigour):
    subject = Subject(Selection(case(tables, *events), scenario="run"))
    return summarise(verified(subject, Rigour(every_grid=False, **rigour)))


def rated(limit):
    tables = plain_line(maop=f"{limit / 1.1} Pa")
    tables["valves"]["end"]["fl"] = 1
    return tables | {"accepted": {"ringing": {"check": "sustained_pressure", "reason": "It has no friction."}}}


@settings(max_examples=8)
@given(st.floats(-0.2, 0.5).filter(lambda share: abs(share) > 1e-3))
def test_the_margin_is_joukowskys_within_its_error(share):
    summary = screened(rated(JOUKOWSKY * (1 + share)), closure(1, 5))
    assert summary["margin"] == pytest.approx(share * JOUKOWSKY, abs=summary["margin_error"])
    assert summary["verdict"] == ("pass" if share > 0 else "fail")


def test_only_a_narrow_margin_needs_the_usual_step():
    wide, narrow = (screened(rated(JOUKOWSKY + margin * BAR), closure(1, 5)) for margin in (10, 0.05))
    usual = oleoduc.simulate(case(rated(JOUKOWSKY), closure(1, 5)), "run").time_step
    assert narrow["time_step"] < 1.5 * usual < wide["time_step"] / 2


def test_a_relief_valve_that_opens_within_a_coarse_step_is_not_taken_for_instant():
    """The closure is instant, so Joukowsky's surge passes before the valve has moved."""
    tables = rated(JOUKOWSKY - BAR) | {"reliefs": {"PSV": at("10 km", opening_time="0.02 s", **QUICK_RELIEF)}}
    tables["reliefs"]["PSV"]["kv"] = 60
    assert screened(tables, closure(1))["verdict"] != "pass"


def test_an_unconfirmed_margin_has_no_error():
    assert screened(rated(2 * JOUKOWSKY), closure(1, 5), quick=True)["margin_error"] is None


def test_effort_scales_the_budgets():
    """A collapse sends a pulse of 18.75 bar, so near to the limit that finer runs must rule out a spike."""
    tables = plain_line(pressure=3, speed=3.5 * 3.5 * BAR / (IMPEDANCE * AREA), length="1 km", maop="18 bar")
    tables["scenarios"] = {"run": {"events": [closure()], "duration": "10.7 s"}}
    findings = oleoduc.check(oleoduc.verify(oleoduc.load_case(tables), "run", effort=1e-4))
    assert "too few finer runs" in next(finding.message for finding in findings if finding.check == "grid")
    with pytest.raises(ValueError, match="effort"):
        oleoduc.verify(oleoduc.load_case(tables), "run", effort=0)


@pytest.mark.parametrize(("arrangement", "tripped"), [("parallel", {1}), ("series", {1, 3})])
def test_like_units_are_not_all_tripped(arrangement, tripped):
    tables = pumped_line(friction_factor=0.02, length="1 km", station={"running": 3, "arrangement": arrangement})

    def units():
        names = oleoduc.screen(oleoduc.load_case(tables), quick=True).scenario.values
        return {int(name[-1]) for name in names if name[:-1] == "trip-SP-"}

    assert units() == tripped
    tables["switches"] = {"unit_2": {"when": [{"stopped": "SP/2"}], "events": [{"trip": "SP"}]}}
    assert units() == {1, 2, 3}


def test_protection_that_never_acts_is_left_out_only_once():
    tables = pumped_line(friction_factor=0.02, length="1 km", maop="200 bar")
    tables["valves"] = {"end": at("1 km", kv=2000, stroke_time="20 s")}
    tables["reliefs"] = {"idle": at("1 km", **QUICK_RELIEF | {"set_pressure": "150 bar"})}
    tables["switches"] = {"stop": {"when": [{"valve": "end", "below": 0.5}], "events": [{"trip": "SP"}]}}
    names = list(oleoduc.screen(oleoduc.load_case(tables), outages=True, quick=True).scenario.values)
    assert sum(name.endswith("without-idle") for name in names) == 1
    assert "close-end-without-stop" in names
    assert "power-failure-without-stop" not in names


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("ringing_spur", "surge_pressure"),
        ("suction_boils", "vapour"),
        ("suction_dips", "npsh"),
        ("disc_on_suction", "relief_tank"),
    ],
)
def test_short_piping_hides_no_failure(name, check):
    """A step of 5 ms gives the shortest pipe eight reaches or more. The two coarsest runs show no failure."""
    path = ROOT / f"tests/studies/unsafe_lines/{name}.toml"
    fine = {"scenarios.run.time_step": "5 ms", "scenarios.run.duration": "600 s"}
    reference = oleoduc.check(oleoduc.simulate(oleoduc.load_case(path, fine), "run"))
    result = verified(Subject(Selection(oleoduc.load_case(path), scenario="run")), Rigour(every_grid=False))
    for findings in (reference, oleoduc.check(result)):
        assert check in {finding.check for finding in findings if finding.passed is False}


def test_pipe_that_continues_the_trunk_line_is_not_taken_to_ring():
    """OB1's relief valve stands 20 m past an open valve, and its sudden opening drops the pressure by many bar."""
    upset = credible_upsets(oleoduc.load_case(ROOT / "cases/ob1/protected.toml"))["open-PSV_SP1bis"]
    summary = summarise(verified(Subject(Selection(upset.case(), scenario=upset.scenario)), Rigour(every_grid=False)))
    assert (summary["verdict"], summary["time_step"] > 0.1) == ("pass", True)
