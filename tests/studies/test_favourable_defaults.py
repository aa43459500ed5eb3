"""What a case leaves unsaid must not be taken at its most favourable."""

import re

import pytest

import oleoduc
from oleoduc.checks.verdict import verdict
from validation.problems import BAR, ROOT, at, pumped_line

FLUID = {"density": "850 kg/m3", "viscosity": "5 cSt", "vapour_pressure": "0.5 bara", "bulk_modulus": "1.5 GPa"}
PIPE = {"outside_diameter": "16 in", "wall": "7.9 mm", "roughness": "0.046 mm"}


def doubts(result):
    findings = oleoduc.check(result)
    assert verdict(findings) == "inconclusive"
    return {finding.check: finding.message for finding in findings if finding.passed is False}


def verified(tables, *events):
    return oleoduc.verify(oleoduc.load_case(tables | {"scenarios": {"run": {"events": list(events)}}}), "run")


def line(start, end, length, maop):
    return {"from": start, "to": end, "length": length, "maop": maop} | PIPE


@pytest.mark.parametrize(("opens_at", "order"), [("2 s", 1), ("2 s", -1), ("1 s", 1)])
def test_a_change_of_tank_needs_the_stroke_time_of_the_valve_that_opens(opens_at, order):
    """A flow of 800 m3/h is imposed, so the line is safe only if one valve opens about as fast as the other shuts."""
    tank, valve = {"pressure": "5 bar"}, {"at": "200 m", "kv": 800, "fl": 0.9}
    lines = {name: line("tee", name, "200 m", "30 bar") for name in "ab"}
    tables = {
        "format": 1,
        "fluid": FLUID,
        "nodes": {"pump": {"inflow": "800 m3/h"}, "tee": {}, "a": tank, "b": tank},
        "lines": lines | {"main": line("pump", "tee", "3 km", "30 bar")},
        "valves": {"A": valve | {"line": "a", "stroke_time": "10 s"}, "B": valve | {"line": "b", "opening": 0}},
    }
    events = [{"time": opens_at, "valve": "B", "to": 1}, {"time": "2 s", "valve": "A", "to": 0}]
    assert "valves.B.stroke_time" in doubts(verified(tables, *events[::order]))["estimates"]


def test_a_relief_valve_that_a_switch_opens_needs_its_opening_time():
    """The valve shuts in 0.5 s, which is over before a slow pilot has opened by a third."""
    opens = [{"relief": "R", "to": 1}, {"time": "20 s", "relief": "R", "to": 0, "over": "60 s"}]
    tables = {
        "format": 1,
        "fluid": FLUID,
        "nodes": {"a": {"pressure": "10 bar"}, "b": {"pressure": "3 bar"}},
        "lines": {"main": line("a", "b", "3 km", "19 bar")},
        "valves": {"A": at("3 km", kv=500, fl=0.9, stroke_time="0.5 s")},
        "reliefs": {"R": at("3 km", type="pilot", set_pressure="18 bar", kv=300, fl=0.9, tank="300 m3")},
        "switches": {"s": {"when": [{"valve": "A", "below": 0.9}], "signal_delay": "0.02 s", "events": opens}},
    }
    assert "reliefs.R.opening_time" in doubts(verified(tables, {"time": "1 s", "valve": "A", "to": 0}))["estimates"]


def test_a_loop_that_would_hunt_with_a_longer_lag_needs_its_lag(tmp_path):
    hunting = (ROOT / "tests/studies/unsafe_lines/hunting_valve.toml").as_posix()
    (tmp_path / "case.toml").write_text(f'extends = "{hunting}"\nwithout = ["valves.PRV.lag"]')
    case = oleoduc.load_case(tmp_path / "case.toml", {"valves.PRV.integral_time": "1.6 s"})
    assert "hunting PRV" in doubts(oleoduc.verify(case, "night"))["estimates"]


def test_a_screening_judges_a_regime_that_nothing_can_upset():
    stopped = {"valves": {"end": {"opening": 0}}, "nodes": {"a": {"pressure": "45 bar"}}}
    tables = {
        "format": 1,
        "fluid": FLUID,
        "nodes": {"a": {"pressure": "10 bar"}, "b": {"pressure": "9 bar"}},
        "lines": {"main": line("a", "b", "3 km", "40 bar")},
        "valves": {"end": at("3 km", kv=100, stroke_time="60 s")},
        "regimes": {"stopped": stopped},
    }
    screening = oleoduc.screen(oleoduc.load_case(tables), quick=True)
    assert screening.verdict.sel(scenario="stopped-no-event") == "fail"
    assert screening.margin.min() == pytest.approx((44 - 45) * BAR)


@pytest.mark.parametrize("law", [{"friction_factor": 0.02}, {"hazen_williams": 130}])
def test_a_turbulent_law_in_laminar_flow_is_no_pass(law):
    """Poiseuille's law gives 14.8 bar, which is more than the line has to spare."""
    main = {"from": "a", "to": "b", "length": "8 km", "bore": "390.6 mm", "maop": "12 bar"} | law
    tables = {
        "format": 1,
        "fluid": FLUID | {"density": "950 kg/m3", "viscosity": "1000 cSt"},
        "nodes": {"a": {"inflow": "400 m3/h"}, "b": {"pressure": "3 bar"}},
        "lines": {"main": main},
    }
    result = oleoduc.solve_steady(oleoduc.load_case(tables))
    missing = 14.78 - (result.steady_pressure.max().item() / BAR - 3)
    stated = re.search(r"loses (\S+) bar", doubts(result)["model_limit"])[1]
    assert float(stated) == pytest.approx(missing, abs=0.02)


@pytest.mark.parametrize("suction", [{"out_of_scope": "Another owner's"}, {"maop": "100 bar"}])
def test_an_unrated_casing_is_held_to_the_pipe_that_it_feeds(suction):
    """Its throttle keeps the line under the MAOP, and its pump does not."""
    tables = pumped_line(friction_factor=0.02)
    casing = oleoduc.solve_steady(oleoduc.load_case(tables), quick=True).steady_pressure.max().item()
    (station,), main = tables["stations"].values(), tables["lines"]["main"]
    station |= {"at": "100 m", "throttle_kv": 5000, "discharge_pressure": f"{0.9 * casing} Pa"}
    main.pop("maop", None)
    main["sections"] = [
        {"from": "0 m", "to": "100 m"} | suction,
        {"from": "100 m", "to": "end", "maop": f"{0.95 * casing} Pa"},
    ]
    assert "casing_maop" in doubts(oleoduc.solve_steady(oleoduc.load_case(tables)))["rating"]
