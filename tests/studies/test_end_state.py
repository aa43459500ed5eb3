"""Where the line ends up: its last line-up, a section that is blocked in, and a restart after a wait."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc.case.load import Selection
from oleoduc.checks.summary import summarise
from oleoduc.checks.verdict import verdict
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.studies.verdicts.verification import Rigour, verified
from validation.problems import BAR, at, profile, steady

LINES = Path(__file__).parent / "unsafe_lines"
HOUR, KELVIN = 3600, 273.15
BORE = 12.75 * 0.0254 - 2 * 7.9e-3  # of the hot lines
COOLING_TIME = 930 * 1900 * BORE / (4 * 2)  # rho c D / 4 U
STOP = {"time": "1 s", "node": "pump", "to": "0 m3/h", "over": "120 s"}


def line(name):
    return tomllib.loads((LINES / f"{name}.toml").read_text())


def judged(tables, *events, confirmed=False, **settings):
    """The result, its verdict, and the last finding of each check. Only a `confirmed` run can pass."""
    if events:
        tables = tables | {"scenarios": {"upset": {"events": list(events), **settings}}}
    case = oleoduc.load_case(tables)
    subject = Subject(Selection(case, scenario=case.scenarios[0]))
    findings = oleoduc.check(result := verified(subject, Rigour(quick=not confirmed, every_grid=confirmed)))
    return result, verdict(findings), {finding.check: finding for finding in findings}


def in_regime(tables, regime):
    return oleoduc.solve_steady(oleoduc.load_case(tables), regime)


def shukhov(flow, supply=70):
    """The temperature at the end of 20 km, with no heat of friction."""
    return 8 + (supply - 8) * math.exp(-2 * math.pi * BORE * 20e3 / (flow / HOUR * 930 * 1900))


def test_a_line_that_is_turned_down_ends_too_cold():
    _, outcome, found = judged(line("turn_down"))
    assert (outcome, found["temperature"].passed) == ("fail", False)
    assert found["temperature"].value - KELVIN == pytest.approx(shukhov(60), abs=0.15)
    assert "in the state in which the line ends up" in found["temperature"].message


def test_a_turn_down_that_stays_warm_passes_and_a_cold_one_can_be_accepted():
    assert judged(line("turn_down"), STOP | {"to": "150 m3/h"}, confirmed=True)[1] == "pass"
    accepted = {"accepted": {"wax": {"check": "temperature", "from": "10 km", "reason": "It is pigged."}}}
    assert judged(line("turn_down") | accepted, confirmed=True)[1] == "pass"


def test_a_pump_that_starts_destroys_the_reducer():
    _, outcome, found = judged(line("reducer_start"))
    both = in_regime(line("reducer_start"), "both").steady_pressure.max().item()
    assert (outcome, found["sustained_pressure"].value) == ("fail", pytest.approx(both, rel=1e-5))
    assert both > 55 * BAR


def test_a_heater_that_trips_leaves_the_line_cold_unless_it_starts_again():
    trip, without = {"time": "1 s", "trip": "H"}, line("heater_lost") | {"heaters": {}}
    _, outcome, found = judged(line("heater_lost"), trip)
    assert outcome == "fail"
    assert found["sustained_pressure"].value == pytest.approx(steady(without).steady_pressure.max().item(), rel=1e-3)
    assert judged(line("heater_lost"), trip, {"time": "60 s", "start": "H"}, confirmed=True)[1] == "pass"


def test_a_switch_that_would_fire_as_the_line_cools_withholds_the_pass():
    tables = line("heater_lost") | {"probes": {"PT": at("0 km")}}
    tables["switches"] = {"PSH": {"probe": "PT", "above": "35 bar", "events": [STOP]}}
    _, outcome, found = judged(tables, {"time": "1 s", "trip": "H"})
    assert outcome == "inconclusive"
    assert "switch PSH would fire" in found["end_state"].message


def test_an_estimate_that_matters_only_at_the_end_is_tried():
    """The heater keeps the liquid within its table. Without it, 20 °C is 20 K outside."""
    tables = line("heater_lost")
    tables["fluid"]["viscosity"][0] = {"temperature": "40 degC", "viscosity": "180 cSt"}
    tables["heaters"]["H"]["at"], tables["lines"]["main"]["maop"] = "0 km", "80 bar"
    _, outcome, found = judged(tables, {"time": "1 s", "trip": "H"})
    assert (outcome, found["sustained_pressure"].passed) == ("inconclusive", True)
    assert "more rows in fluid.viscosity" in found["end_state"].message


@settings(max_examples=5)
@given(st.floats(0.3, 1), st.floats(6, 12), st.integers(0, 2), st.sampled_from([None, 2600, 2800]))
def test_the_end_state_is_the_steady_state_of_the_last_line_up(opening, supply, units, speed):
    tables = line("reducer_start")
    tables["lines"]["main"] |= {"length": "30 km", "maop": "150 bar"}
    tables["stations"]["B"] |= {"installed": 2, "arrangement": "series"}
    tables["valves"] = {"V": at("30 km", kv=150, fl=1)}
    events = [{"valve": "V", "to": opening}, {"node": "depot", "to": f"{supply} bar"}]
    events += [{"start": f"B/{unit + 1}"} for unit in range(units)]
    events += [{"station": "A", "to": f"{speed} rpm"}] * bool(speed)
    tables["regimes"] = {
        "last": {
            "valves": {"V": {"opening": opening}},
            "nodes": {"depot": {"pressure": f"{supply} bar"}},
            "stations": {"B": {"running": units}, "A": {"speed": f"{speed or 2950} rpm"}},
        }
    }
    found = judged(tables, *(event | {"time": "1 s", "over": "60 s"} for event in events))[2]
    expected = in_regime(tables, "last").steady_pressure.max().item()
    assert found["sustained_pressure"].value == pytest.approx(expected, rel=1e-5)


def test_a_hot_line_that_stops_and_drains_over_a_summit_is_not_in_doubt_for_that():
    tables = line("cold_restart") | {"accepted": {"col": {"check": "vapour", "reason": "It drains."}}}
    del tables["lines"]["main"]["length"]
    tables["lines"]["main"]["profile"] = profile((0, 0), (10, 110), (20, 0))
    tables["reliefs"] = {"PSV": at("15 km", set_pressure="5 bar", kv=1, fl=1)}  # which a full pipe at rest would lift
    found = judged(tables, STOP)[2]
    assert (found["end_state"].passed, found["standing_time"].passed) == (True, True)


def blocked(**tables):
    return judged(line("blocked_in") | tables, *line("blocked_in")["scenarios"]["block_in"]["events"])


def test_a_blocked_in_section_warms_past_its_maop():
    bore = 12.75 * 0.0254 - 2 * 9.5e-3
    softness = 1 / 1.5e9 + 283.15 * 8.5e-4**2 / (840 * 1900) + 0.91 * bore / (207e9 * 9.5e-3)
    per_kelvin, time_constant = (8.5e-4 - 2 * 1.2e-5 * 1.3) / softness, 840 * 1900 * bore / (4 * 15)
    result, outcome, found = blocked()
    warming = 30 + KELVIN - np.interp(1e3, result.chainage, result.temperature)
    assert outcome == "fail"
    assert found["blocked_in"].value == pytest.approx(8 * BAR + per_kelvin * warming, rel=0.01)
    minutes = -time_constant * math.log(1 - 11 * BAR / per_kelvin / warming) / 60
    assert float(found["blocked_in"].message.split()[-2]) == pytest.approx(minutes, abs=0.6)  # it is rounded


def test_a_relief_valve_holds_a_blocked_in_section_only_if_it_is_set_within_the_maop():
    for setting, passed in ((17, True), (19.5, False)):
        relief = at("1 km", set_pressure=f"{setting} bar", kv=1, fl=1, overpressure=0.05, opening_time="0.1 s")
        finding = blocked(reliefs={"TRV": relief})[2]["blocked_in"]
        assert (finding.passed, finding.value) == (passed, pytest.approx(setting * BAR))


def test_a_vessel_takes_up_the_swelling_if_it_is_large_enough():
    """146 m3 that warm by 18.5 K swell by 2.2 m3."""
    for gas, passed in ((8, True), (2.5, False)):
        vessel = at("1 km", volume=f"{2 * gas} m3", gas_volume=f"{gas} m3", polytropic=1.2, inflow_loss=500)
        assert blocked(vessels={"V": vessel})[2]["blocked_in"].passed is passed


def test_a_check_valve_blocks_a_section_in_from_upstream_only():
    tables, shut = line("blocked_in"), {"time": "1 s", "to": 0, "over": "60 s"}
    assert "blocked_in" not in judged(tables, shut | {"valve": "b"})[2]
    tables["check_valves"] = {"C": at("0.5 km")}
    assert judged(tables, shut | {"valve": "b"})[2]["blocked_in"].passed is False
    assert all(each.passed for each in [judged(tables, shut | {"valve": "a"})[2].get("blocked_in")] if each)


def test_a_pressure_reducing_valve_blocks_in_the_section_after_it():
    tables = line("blocked_in")
    tables["valves"]["a"]["downstream_pressure"] = "7 bar"
    assert judged(tables, {"time": "1 s", "valve": "b", "to": 0, "over": "60 s"})[2]["blocked_in"].passed is False


def test_a_section_that_is_opened_again_is_judged_by_how_long_it_was_blocked_in():
    tables = line("blocked_in")
    for minutes, passed in ((6, True), (30, False)):
        opened = [{"time": f"{minutes} min", "valve": name, "to": 1, "over": "60 s"} for name in "ab"]
        assert judged(tables, *tables["scenarios"]["block_in"]["events"], *opened)[2]["blocked_in"].passed is passed


def test_a_warm_ground_with_no_heat_balance_gives_no_pass():
    tables = line("blocked_in")
    del tables["nodes"]["ship"]["temperature"]
    _, outcome, found = judged(tables, *tables["scenarios"]["block_in"]["events"])
    assert outcome == "inconclusive"
    assert "give the temperature of the supply's node" in found["model_limit"].message


def test_a_hot_line_says_how_long_it_may_stand():
    _, outcome, found = judged(line("cold_restart"), STOP, confirmed=True)
    assert outcome == "pass"
    arriving = in_regime(line("cold_restart"), None).temperature.min().item() - KELVIN
    assert found["standing_time"].value == pytest.approx(COOLING_TIME * math.log((arriving - 8) / 27), rel=0.015)


def restart(tables, hours):
    return judged(tables, STOP, STOP | {"time": f"{hours} h", "to": "250 m3/h"}, time_step="2 s")


def test_a_restart_meets_the_liquid_that_the_wait_leaves():
    """Poiseuille's law, with each kilometre cooled from its own temperature."""
    tables = line("cold_restart")
    hot = 8 + 62 * ((shukhov(250) - 8) / 62) ** np.linspace(0.025, 0.975, 20)
    cooled = 8 + (hot - 8) * math.exp(-48 * HOUR / COOLING_TIME) + KELVIN
    walther = np.interp(np.log(cooled), np.log([278.15, 353.15]), np.log(np.log([3000.7, 25.7])))
    friction = 128 * 930 * (np.exp(np.exp(walther)) - 0.7).mean() * 1e-6 * 20e3 * 250 / HOUR / (math.pi * BORE**4)
    result, outcome, found = restart(tables, 48)
    assert (outcome, found["surge_pressure"].passed, found["temperature"].passed) == ("fail", False, False)
    assert found["surge_pressure"].value == pytest.approx(8 * BAR + friction, rel=0.015)
    assert summarise(result)["margin"] == pytest.approx(55 * BAR - found["surge_pressure"].value)


def test_a_cold_restart_that_is_given_up_at_once_is_judged_too():
    start, stop = STOP | {"time": "144000 s", "to": "250 m3/h"}, STOP | {"time": "144125 s"}
    assert judged(line("cold_restart"), STOP, start, stop, time_step="2 s")[2]["surge_pressure"].passed is False


def test_a_restart_fails_only_after_the_time_that_the_line_may_stand():
    tables = line("cold_restart") | {"limits": {}}
    tables["lines"]["main"] |= {"heat_transfer": "10 W/m2/K", "length": "8 km", "maop": "30 bar"}
    hours = judged(tables, STOP)[2]["standing_time"].value / HOUR
    assert [restart(tables, share * hours)[2]["sustained_pressure"].passed for share in (0.95, 1.05)] == [True, False]
