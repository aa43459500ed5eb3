"""Lines that once passed, or were sized too small. Each right value is a hand calculation or a converged long run."""

import json
import math
from pathlib import Path

import pytest

import oleoduc
from oleoduc.checks.verdict import verdict
from validation.problems import BAR, OB1

LINES = Path(__file__).parent / "unsafe_lines"


def load(name, **overrides):
    return oleoduc.load_case(
        LINES / f"{name}.toml", {key.replace("__", "."): value for key, value in overrides.items()}
    )


def verified(name, **overrides):
    case = load(name, **overrides)
    result = oleoduc.verify(case, case.scenarios[0])
    findings = oleoduc.check(result)
    return result, verdict(findings), {finding.check: finding for finding in findings}


def test_a_relief_valve_is_sized_for_a_void_that_fills_for_hours():
    """It must pass the whole flow of 643 m3/h at its full lift of 44 bar."""
    case = load("slow_repack", scenarios__long__duration=None, reliefs__PSV__fl=1)
    sizing = oleoduc.size(case, "relief", between=(80, 100), quick=True)
    assert float(sizing.lowest_safe) == pytest.approx(643 / math.sqrt(44 / 0.85), rel=0.015)
    assert sizing.margin.sel(value=80).item() < 0 or math.isnan(sizing.margin.sel(value=80))


def test_a_screening_waits_for_that_void():
    screening = oleoduc.screen(load("slow_repack", reliefs__PSV__orifice="D"), quick=True).sel(scenario="close-inlet")
    assert screening.duration > 3.6 * 3600
    assert screening.margin < (54.56 - 89.25) * BAR


def test_a_run_that_is_cut_short_is_inconclusive_and_one_left_open_finds_the_peak():
    result, outcome, found = verified("still_rising")
    assert (outcome, result.steps * result.time_step) == ("inconclusive", pytest.approx(300, abs=0.2))
    assert "88.49 bar" in found["peak_passed"].message
    result, outcome, _ = verified("still_rising", scenarios__c__duration=None)
    assert (outcome, float(result.max_pressure.max())) == ("fail", pytest.approx(88.49 * BAR, abs=0.05 * BAR))


@pytest.mark.parametrize("duration", ["7200 s", "700 s", None])
def test_pumps_that_dead_head_keep_the_line_above_its_maop(duration):
    _, outcome, found = verified("dead_head", scenarios__c__duration=duration)
    assert (outcome, found["surge_pressure"].passed, found["sustained_pressure"].passed) == ("fail", True, False)
    assert found["sustained_pressure"].value == pytest.approx(89.1 * BAR, abs=0.1 * BAR)


def test_a_run_that_ends_before_the_time_above_the_maop_is_used_up_is_inconclusive():
    outcome = verified("time_above_maop", limits__max_time_above_maop="60 s", scenarios__stop__duration="80 s")[1]
    assert outcome == "inconclusive"


@pytest.mark.parametrize(("most", "expected"), [(None, "pass"), ("60 s", "fail")])
def test_the_time_above_the_maop_is_told_and_may_be_limited(most, expected):
    _, outcome, found = verified("time_above_maop", limits__max_time_above_maop=most)
    assert outcome == expected
    assert "26 excursions and 90 s" in found["sustained_pressure"].message


@pytest.mark.parametrize("solve", [oleoduc.simulate, oleoduc.verify])
def test_the_default_step_resolves_the_pipe_between_a_relief_and_its_valve(solve):
    result = solve(load("relief_set_back"), "c")
    assert result.max_pressure[result.chainage > 199_700].max() == pytest.approx(26.75 * BAR, abs=0.196 * BAR)


def test_a_step_that_hides_that_pipe_is_kept_and_is_inconclusive():
    overrides = {"scenarios__c__time_step": "0.2 s", "lines__main__sections__0__maop": "24 bar"}
    result, _, found = verified("relief_set_back", **overrides)
    assert (found["surge_pressure"].passed, found["grid"].passed) == (True, False)
    assert result.time_step == pytest.approx(0.2, rel=0.05)


def test_no_relief_valve_protects_the_pipe_beyond_it():
    assert math.isnan(oleoduc.size(load("relief_set_back"), "relief", between=(500, 5000)).lowest_safe)


def test_a_screening_stops_each_delivery_and_says_what_it_left_out(command, tmp_path):
    status, printed, _ = command("screen", LINES / "delivery_stops.toml", "--strict", "--quick", "--out", tmp_path)
    stop = json.loads((tmp_path / "summary.json").read_text())["scenarios"]["stop-tap"]
    assert (status, stop["verdict"], stop["margin"]) == (1, "fail", pytest.approx((49.5 - 69.02) * BAR, abs=0.05 * BAR))
    assert "leaks and ruptures, for main, tail" in " ".join(printed.split())
    assert "shut-terminal" in json.loads((tmp_path / "summary.json").read_text())["scenarios"]
    assert "--quick" in printed


def test_a_lost_controller_leaves_the_pumps_at_their_speed():
    screening = oleoduc.screen(load("controller_credited"), outages=True, quick=True)
    speed = oleoduc.solve_steady(load("controller_credited")).pump_speed[0].item()
    fixed = load("controller_credited", stations__SP1__automatic=False, stations__SP1__speed=f"{speed} rpm")
    assert screening.scenario[0] == "close-inlet-without-SP1_control"
    assert screening.highest_pressure[0] == pytest.approx(oleoduc.simulate(fixed, "c").max_pressure.values.max(), 1e-3)
    assert screening.highest_pressure[0] > 80.15 * BAR > screening.highest_pressure.sel(scenario="close-inlet")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("switch_already_tripped", "Switch ESD is already tripped"),
        ("never_reseats", "Relief valve PSV cannot reseat"),
        ("key_without_effect", "sections[0].design_factor: has no effect"),
        ("sealed_vessel", "it would have 11.37 m3"),
    ],
)
def test_validate_warns(command, name, words):
    status, printed, _ = command("validate", LINES / f"{name}.toml", "--strict")
    assert (status, words in " ".join(printed.split())) == (1, True)


@pytest.mark.parametrize(
    ("name", "check", "device"),
    [("switch_already_tripped", "switch_setting", "ESD"), ("never_reseats", "relief_setting", "PSV")],
)
def test_a_setting_that_the_steady_state_defeats_fails(name, check, device):
    findings = oleoduc.check(oleoduc.solve_steady(load(name)))
    assert [(finding.check, finding.device) for finding in findings if finding.passed is False] == [(check, device)]


@pytest.mark.parametrize(
    ("name", "quantity", "between", "overrides", "check"),
    [
        ("switch_already_tripped", "relief", (5, 50), {}, "switch_setting"),
        ("casing", "closing_time", ("5 min", "10 min"), {"stations__SP1__casing_maop": "95 bar"}, "casing_pressure"),
    ],
)
def test_a_sizing_takes_no_credit_from_a_run_that_is_unsafe_in_another_way(name, quantity, between, overrides, check):
    sizing = oleoduc.size(load(name, **overrides), quantity, screen=True, scenarios=["close-inlet"], between=between)
    assert (math.isnan(sizing.lowest_safe), f"fails {check}" in sizing.conclusion) == (True, True)


def test_a_valve_that_flows_for_ever_overflows_any_tank():
    result, _, found = verified("never_reseats")
    remaining = (2000 - result.relief_tank_contents.item()) / result.relief_flow[0, -1].item()
    assert (found["relief_tank"].passed, found["relief_tank"].time) == (
        False,
        pytest.approx(3000 + remaining, rel=0.01),
    )


@pytest.mark.parametrize(
    ("rating", "passed", "expected"),
    [(None, None, "inconclusive"), ("80 bar", False, "fail"), ("90 bar", True, "pass")],
)
def test_a_casing_is_held_to_its_own_rating(rating, passed, expected):
    findings = oleoduc.check(oleoduc.solve_steady(load("casing", stations__SP1__casing_maop=rating)))
    casing = next(finding for finding in findings if finding.check == "casing_pressure")
    assert (verdict(findings), casing.passed, casing.value) == (expected, passed, pytest.approx(87.1 * BAR, rel=1e-3))


def test_a_sealed_vessel_loses_gas_volume_at_a_higher_pressure():
    _, outcome, found = verified("sealed_vessel")
    assert (outcome, "vessels.V.precharge" in found["estimates"].message) == ("inconclusive", True)
    written = oleoduc.solve_steady(load("sealed_vessel")).pressure.sel(probe="V.connection").item() + 101325
    result, outcome, _ = verified("sealed_vessel", vessels__V__precharge=f"{written * 24 / 30} Pa abs")
    assert (outcome, result.vessel_gas_volume[0, 0]) == ("fail", pytest.approx(11.37, abs=0.01))
    assert result.max_pressure.max() == pytest.approx(27.52 * BAR, abs=0.05 * BAR)


def test_friction_in_the_transition_cannot_give_a_pass(command, tmp_path):
    """Colebrook gives 48.1 bar."""
    status, printed, _ = command("steady", LINES / "transition.toml", "--strict", "--out", tmp_path)
    entry = json.loads((tmp_path / "summary.json").read_text())["scenarios"]["steady"]
    assert (status, entry["verdict"], entry["passed"]) == (1, "inconclusive", False)
    assert "8.11 bar over the MAOP" in printed
    assert "Re 3,000" in entry["estimates"][0]
    assert (
        command("steady", LINES / "transition.toml", "--strict", "--out", tmp_path, "--set", "lines.p.maop=49 bar")[0]
        == 0
    )


def test_a_descent_drains_to_the_lower_level_and_no_further():
    """The top 90 m of its fall empty, but for a stream that is still running down the wall."""
    result = oleoduc.simulate(load("air_valve_overdrains"), "shut")
    drained = math.pi / 4 * 0.3**2 * 4500
    assert 0.98 * drained < result.air_peak_volume.item() <= drained


@pytest.mark.parametrize(("fl", "peak"), [(None, 90.19), (0.9, 91.46), (0.8, 93.00)])
def test_a_relief_valve_to_a_tank_is_choked(fl, peak):
    closure = {"duration": "1500 s", "events": [{"time": "1 s", "valve": "terminal", "to": 0, "over": "15 s"}]}
    overrides = {"reliefs.PSV_terminal.kv": 86.79, "reliefs.PSV_terminal.fl": fl, "scenarios.close": closure}
    result = oleoduc.simulate(oleoduc.load_case(OB1, overrides), "close")
    assert result.max_pressure.max() == pytest.approx(peak * BAR, abs=0.03 * BAR)
