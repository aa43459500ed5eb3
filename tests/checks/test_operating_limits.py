"""`limits.min_pressure`, `limits.max_arrival`, and pipe that is out of scope."""

import json

import numpy as np
import pytest

import oleoduc
from oleoduc import CaseError
from oleoduc.checks.summary import summarise
from validation.problems import BAR, at, closure, hill, pipe, plain_line, run, steady

JOUKOWSKY = 8.5 * BAR  # of `plain_line`


def found(result, check):
    return [finding for finding in oleoduc.check(result) if finding.check == check]


def verified(tables, *events, duration=None):
    scenario = {"events": list(events)} | ({"duration": duration} if duration else {})
    return oleoduc.verify(oleoduc.load_case(tables | {"scenarios": {"run": scenario}}), "run")


def test_no_least_pressure_is_checked_unless_it_is_stated():
    assert not found(steady(plain_line(pressure=0.8)), "min_pressure")


@pytest.mark.parametrize(("least", "passed"), [(21, True), (22, False)])
def test_the_least_pressure_holds_in_the_trough_of_a_surge(least, passed):
    tables = plain_line() | {"limits": {"min_pressure": f"{least} bar"}}
    assert found(steady(tables), "min_pressure")[0].passed
    (finding,) = found(run(tables, 35, closure()), "min_pressure")
    assert (finding.passed, finding.value) == (passed, pytest.approx(30 * BAR - JOUKOWSKY, abs=100))
    assert finding.time >= 20


def test_the_tank_behind_the_last_valve_is_no_pipe():
    assert found(steady(plain_line() | {"limits": {"min_pressure": "30 bar"}}), "min_pressure")[0].passed


def test_a_run_waits_for_a_slow_fall_to_the_least_pressure():
    """A small draw on a line that is shut in takes 850 * 1000² * Q / V = 0.0043 bar from it each second."""
    tables = plain_line(maop="60 bar", friction_factor=0.02) | {"limits": {"min_pressure": "25 bar"}}
    tables["nodes"]["outlet"] = {"outflow": "0.001 m3/s"}
    tables |= {"valves": {"end": at("0 km", kv=1000, fl=1)}, "accepted": {"v": {"check": "vapour", "reason": "Known"}}}
    result = oleoduc.simulate(oleoduc.load_case(tables | {"scenarios": {"run": {"events": [closure(1, 5)]}}}), "run")
    assert found(result, "min_pressure")[0].passed is False


def test_an_accepted_stretch_hides_no_other():
    tables = hill(arrival=30) | {"limits": {"min_pressure": "12 bar"}}
    (finding,) = found(steady(tables), "min_pressure")
    assert (finding.passed, finding.chainage) == (False, 10e3)
    for start, passed in ((9.9, False), (5, True)):
        entry = {"check": "min_pressure", "reason": "Summit", "from": f"{start} km", "to": "15 km"}
        result = run(tables | {"accepted": {"top": entry}}, 1)
        assert all(finding.passed for finding in found(result, "min_pressure")) == passed


def test_every_delivery_and_no_supply_is_held_to_max_arrival():
    tables = plain_line(friction_factor=0.02) | {"valves": {}, "limits": {"max_arrival": "20 bar"}}
    tables["nodes"]["outlet"] = {"pressure": "10 bar"}
    (finding,) = found(steady(tables), "arrival_pressure")
    assert (finding.passed, finding.value) == (True, pytest.approx(10 * BAR))
    tables["nodes"]["depot"], tables["lines"]["spur"] = {"outflow": "10 m3/h"}, pipe("depot", "tank")
    (finding,) = found(steady(tables), "arrival_pressure")
    assert (finding.passed, finding.line, finding.chainage, finding.value) == (False, "spur", 0, pytest.approx(30e5))


def test_max_arrival_holds_where_the_line_settles():
    tables = plain_line(friction_factor=0.02) | {"valves": {}, "limits": {"max_arrival": "29 bar"}}
    tables["nodes"]["outlet"] = {"outflow": "0.2 m3/s"}
    assert found(steady(tables), "arrival_pressure")[0].passed
    stop = {"time": "1 s", "node": "outlet", "to": "0.05 m3/s", "over": "60 s"}
    *_, finding = found(verified(tables, stop), "arrival_pressure")
    loss = 0.02 * 10e3 / 0.5 * 850 / 2 * (0.05 / (np.pi / 16)) ** 2
    assert (finding.passed, finding.value) == (False, pytest.approx(30 * BAR - loss, abs=0.1 * BAR))


def with_a_ship(maop="45 bar", start="9 km"):
    """The valve at km 9 shuts. The kilometre past it boils, and its collapse is far over any rating."""
    ship = {"from": start, "to": "end", "out_of_scope": "The ship's own piping", "maop": "1 bar"}
    tables = plain_line(maop=maop, sections=[ship]) | {"limits": {"min_pressure": "0 bar"}}
    tables["nodes"] = {"tank": {"pressure": "20 bar"}, "outlet": {"pressure": "2 bar"}}
    tables["lines"]["main"]["friction_factor"], tables["fluid"]["bulk_modulus"] = 0.02, "1.5 GPa"
    return tables | {"valves": {"end": at("9 km", loss_coefficient=3800, fl=1)}}


def test_pipe_out_of_scope_is_shown_with_its_reason_and_not_judged():
    result = verified(with_a_ship(), closure(1))
    summary = summarise(result)
    assert result.min_pressure[result.chainage > 9000].min() == pytest.approx(-0.5 * BAR)
    assert (summary["verdict"], summary["chainage"]) == ("pass", pytest.approx(9000, abs=500))
    (finding,) = found(result, "out_of_scope")
    assert "from km 9 to km 10" in finding.message
    assert finding.accepted == "The ship's own piping"


def test_it_hides_no_pipe_in_scope():
    assert summarise(run(with_a_ship(maop="22 bar"), 20, closure(1)))["verdict"] == "fail"
    failed = {
        each.check for each in oleoduc.check(run(with_a_ship(start="9.001 km"), 20, closure(1))) if each.passed is False
    }
    assert {"vapour", "min_pressure"} <= failed
    assert summarise(steady(with_a_ship(maop=None)))["verdict"] == "inconclusive"


def test_a_case_that_is_all_out_of_scope_is_no_pass():
    summary = summarise(verified(plain_line(maop="60 bar", out_of_scope="Not ours"), closure(1, 60)))
    assert (summary["verdict"], summary["margin"]) == ("inconclusive", None)
    json.dumps(summary, allow_nan=False, default=str)


@pytest.mark.parametrize("reason", ["", "no", "N", "0", False])
def test_a_flag_is_no_reason(reason):
    with pytest.raises(CaseError, match="out_of_scope: must be"):
        oleoduc.load_case(plain_line(out_of_scope=reason))


def test_an_empty_cell_takes_no_pipe_out_of_scope(tmp_path):
    (tmp_path / "t.csv").write_text("KP,MAOP (bar),Out of scope\n0,50,Ship\n2,40,")
    result = steady(plain_line(sections=tmp_path / "t.csv"))
    assert result.maop.values[[0, -1]].tolist() == [np.inf, 40 * BAR]


def test_chainages_that_several_lines_have_accept_nothing():
    tables = plain_line() | {"limits": {"min_pressure": "40 bar"}}
    tables["accepted"] = {"low": {"check": "min_pressure", "reason": "Known", "from": "0 km", "to": "10 km"}}
    assert all(finding.passed for finding in found(steady(tables), "min_pressure"))
    tables["nodes"]["depot"], tables["lines"]["spur"] = {}, pipe("tank", "depot")
    result = steady(tables)
    assert not all(finding.passed for finding in found(result, "min_pressure"))
    assert "give its line" in result.warnings


def test_a_weak_spot_that_is_accepted_does_not_hide_the_next_from_a_relief_valve():
    weak = [{"from": f"{km} km", "to": f"{km + 1} km", "maop": f"{bar} bar"} for km, bar in ((2, 31), (6, 32))]
    tables = plain_line(maop="60 bar", sections=weak) | {"reliefs": {"PSV": at("10 km", set_pressure="40 bar", kv=99)}}
    for where, passed in (({"from": "2 km", "to": "3 km"}, False), ({"device": "PSV"}, True)):
        tables["accepted"] = {"a": {"check": "relief_setting", "reason": "To be replaced", **where}}
        assert found(steady(tables), "relief_setting")[0].passed is passed
