"""A screening runs the upset that governs, or says that it did not."""

import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.case.overrides import merged
from oleoduc.case.schema.installation import KINDS
from oleoduc.studies.surge.coverage import FAILURES, Coverage
from oleoduc.studies.surge.upsets import credible_upsets
from validation.problems import AREA, BAR, BORE, DENSITY, IMPEDANCE, G, at, closure, pipe, plain_line, pumped_line

LINES = Path(__file__).parent / "unsafe_lines"


def tables_of(name):
    return tomllib.loads((LINES / f"{name}.toml").read_text(encoding="utf-8"))


def alone(tables, name, **settings):
    trial = credible_upsets(oleoduc.load_case(tables))[name]
    return oleoduc.simulate(oleoduc.load_case(merged(trial.tables, {"scenarios": {name: settings}})), name)


def untried(tables, regimes=None):
    """As if every upset had passed. Restarts are not among them."""
    case = oleoduc.load_case(tables)
    upsets = credible_upsets(case, regimes)
    coverage = Coverage(case, upsets, {name: {"verdict": "pass"} for name in upsets})
    columns = (coverage.variables()[f"untried_{key}"][1].tolist() for key in ("regime", "device", "failure"))
    return set(zip(*columns, strict=True)), "\n".join(coverage.not_tried())


def test_every_station_starts_against_the_valve():
    result = alone(tables_of("start_two") | {"scenarios": {}}, "start-against-inlet")
    assert result.settled_pressure.max() >= 0.999 * (14 * BAR + 2 * 850 * G * 480) > 88 * BAR


def test_a_supply_starts_against_the_valve_though_a_shutdown_had_stopped_it():
    """The relief valve then passes the whole flow, which the closure alone never asks of it."""
    tables = plain_line(length="1 km", friction_factor=0.02, maop="60 bar")
    tables["nodes"]["tank"] = {"inflow": "360 m3/h", "stop_time": "2 s"}
    tables["reliefs"] = {"PSV": at("1 km", set_pressure="40 bar", kv=500)}
    stop = {"node": "tank", "to": "0 m3/h", "over": "2 s"}
    tables["switches"] = {"ESD": {"when": [{"valve": "end", "below": 0.9}], "events": [stop]}}
    assert alone(tables, "close-end").relief_peak_flow.item() == 0
    assert alone(tables, "start-against-end").relief_flow[0, -1] == pytest.approx(0.1, rel=0.02)


def test_the_loss_of_a_heater_is_tried():
    """The oil then enters at 20 °C, and the line must hold what the steady state with no heater needs."""
    tables = tables_of("heater_lost")
    trial = credible_upsets(oleoduc.load_case(tables))["trip-H"]
    findings = oleoduc.check(oleoduc.verify(trial.case(), "trip-H"))
    cold = oleoduc.solve_steady(oleoduc.load_case(tables | {"heaters": {}})).steady_pressure.max().item()
    assert max(each.value for each in findings if each.passed is False) == pytest.approx(cold, rel=0.01)
    assert cold > 50 * BAR


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_terminal_with_no_valve_is_shut(mirrored):
    tables = tables_of("unvalved")
    if mirrored:
        weak = [{"from": "0 km", "to": "20 km", "maop": "35 bar"}]
        far = {"at": "80 km", "direction": "backward"}
        changes = {"lines": {"main": {"from": "end", "to": "depot", "sections": weak}}, "stations": {"A": far}}
        tables = merged(tables, changes | {"valves": {"outlet": {"at": "79.99 km"}}})
    result = alone(tables, "shut-end")
    assert result.settled_pressure.where(result.maop == 35 * BAR).max() >= 0.999 * (8 * BAR + 850 * G * 480)


def test_the_assumed_valve_is_written_with_its_upset():
    tables = pumped_line(length="1 km", friction_factor=0.2, maop="25 bar")
    worst = oleoduc.screen(oleoduc.load_case(tables), quick=True).sel(scenario="shut-outlet")
    again = oleoduc.simulate(oleoduc.load_case(tables | tomllib.loads(worst.scenario_toml.item())), "shut-outlet")
    assert (worst.verdict, worst.highest_pressure) == ("fail", again.max_pressure.max())


def arms(ends, valves_on_each=1):
    """A line that divides into short arms, each with a valve that shuts in a second."""
    tables = plain_line()
    tables["nodes"] = {"tank": {"pressure": "30 bar"}, "jetty": {}} | {end: {"pressure": "29 bar"} for end in ends}
    tables["lines"] = {"main": pipe("tank", "jetty")}
    bore = f"{BORE / len(ends) ** 0.5} m"
    tables["lines"] |= {f"arm{n}": pipe("jetty", end, "100 m", bore=bore) for n, end in enumerate(ends)}
    loss = 2 * BAR / DENSITY / valves_on_each  # for 1 m/s in the line
    tables["valves"] = {
        f"V{n}{k}": at(f"{100 - 10 * k} m", f"arm{n}", loss_coefficient=loss, stroke_time="1 s")
        for n in range(len(ends))
        for k in range(valves_on_each)
    }
    return tables


@pytest.mark.parametrize("ends", [("ship", "ship"), ("one", "other")])
def test_parallel_valves_shut_together(ends):
    """Only then does the line's whole flow stop, which gives Joukowsky's surge."""
    joukowsky = 30 * BAR + IMPEDANCE * AREA
    assert alone(arms(ends), "close-V00-V10", duration="15 s").max_pressure.max() == pytest.approx(joukowsky, rel=0.01)
    assert alone(arms(ends), "close-V00", duration="15 s").max_pressure.max() < (30 * BAR + joukowsky) / 2


def test_the_quickest_valves_of_parallel_arms_shut_together():
    tables = arms(("ship", "ship"), valves_on_each=3)
    for name, valve in tables["valves"].items():
        valve["stroke_time"] = "1 s" if name in ("V01", "V12") else "60 s"
    together = {name for name in credible_upsets(oleoduc.load_case(tables)) if name.count("-") == 2}
    assert {"close-V00-V10", "close-V02-V12", "close-V01-V12"} == {name for name in together if "close" in name}


@pytest.mark.parametrize("name", ["slam", "close-end", "Close-End", "close-end-restart", "screen"])
def test_the_cases_own_scenario_is_run_whatever_its_name(name):
    """What is accepted of it is not accepted of the generated closure, which boils too."""
    tables = plain_line(pressure=8, length="1 km", maop="40 bar")
    tables["valves"]["end"]["stroke_time"] = "1 s"
    tables["scenarios"] = {name: {"events": [closure(2, 0.5)]}}
    tables["accepted"] = {"boils": {"check": "vapour", "reason": "Known", "scenarios": [name]}}
    screening = oleoduc.screen(oleoduc.load_case(tables), quick=True)
    assert len({each.casefold() for each in screening.scenario.values} - {"screen"}) == 3
    own = ['over = "0.5 s"' in text for text in screening.scenario_toml.values]
    boils = ["vapour" in checks for checks in screening.failed_checks.values]
    assert sorted(zip(own, boils, strict=True))[1:] == [(False, True), (True, False)]


def test_a_copied_upset_is_run_once():
    tables = plain_line()
    upsets = credible_upsets(oleoduc.load_case(tables))
    copied = tables | tomllib.loads(dumps({"scenarios": {"close-end": upsets["close-end"].settings}}))
    assert list(credible_upsets(oleoduc.load_case(copied))) == list(upsets)


def test_every_kind_of_device_has_its_ways_to_fail():
    assert set(KINDS) <= set(FAILURES)


def test_what_was_not_tried_is_named_by_device_and_regime():
    tables = pumped_line(station={"installed": 2, "running": 1, "arrangement": "parallel"}, friction_factor=0.02)
    tables["valves"] = {"end": at("10 km", kv=2000)}
    tables["regimes"] = {"both": {"stations": {"SP": {"running": 2}}}}
    rows, words = untried(tables)
    assert {row for row in rows if row[2] == "starts_alone"} == {("", "SP/2", "starts_alone")}
    assert "standby unit, or of a station out of its turn, for SP/2" in words
    assert not {way for _, _, way in rows} & {"trips", "shuts", "starts"}
    assert {device for _, device, way in rows if way == "shut_off"} == {"tank"}

    rows, words = untried(tables, ["both"])
    assert ("", "end", "shuts") in rows
    assert ("both", "end", "shuts") not in rows
    assert "any upset in the case as written" in words

    tables["scenarios"] = {"spare": {"events": [{"time": "1 s", "start": "SP/2", "over": "5 s"}]}}
    assert "SP/2" not in untried(tables)[1]


def test_a_device_is_not_credited_with_the_upset_of_its_namesake():
    tables = pumped_line(friction_factor=0.02) | {"drag_reducers": {"SP": at("1 km", reduction=0.2)}}
    assert {device for _, device, way in untried(tables)[0] if way == "trips"} == {"drag_reducers.SP"}


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 2), st.sampled_from([0, 0.4, 1]), st.booleans(), st.booleans())
def test_each_single_action_is_either_generated_or_listed(running, opening, offtake, valved):
    station = {"installed": 2, "running": running, "arrangement": "series"}
    tables = pumped_line(delivery=2, station=station, friction_factor=0.02)
    tables["nodes"]["side"] = {"outflow": "50 m3/h"} if offtake else {"pressure": "1 bar"}
    tables["lines"]["spur"] = pipe("tank", "side", "1 km", friction_factor=0.02)
    tables["valves"] = {"V": at("10 km" if valved else "5 km", kv=2000, opening=opening)}
    upsets = credible_upsets(oleoduc.load_case(tables))
    single = [trial.settings["events"] for trial in upsets.values()]
    single = [
        (*sorted(set(map(str, event.values())) - {"1 s", event.get("over")}),) for event, *rest in single if not rest
    ]
    listed = {row[1:] for row in untried(tables)[0]}
    actions = {(f"SP/{unit}", "starts_alone"): False for unit in range(running + 1, 3)}
    actions |= {("SP", "trips"): ("SP",) in single} if running else {}
    actions |= {("V", "shuts"): ("0.0", "V") in single} if opening > 0 else {}
    actions |= {("V", "opens"): ("1.0", "V") in single} if opening < 1 else {}
    actions |= {("side", "shuts"): ("0 m3/h", "side") in single} if offtake else {}
    actions["outlet", "shut_off"] = ("0.0", "outlet_valve") in single or (valved and opening > 0)
    assert {action: action not in listed for action in actions} == actions
