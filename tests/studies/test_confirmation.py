"""A pass needs its evidence: confirming runs, records that agree, and estimates tried wherever they can act."""

import json
from pathlib import Path

import pytest
import xarray as xr

import oleoduc
from oleoduc.checks.evidence import Confirmation, Evidence, evidence_of, with_evidence
from oleoduc.checks.verdict import verdict
from oleoduc.messages import say
from oleoduc.results.netcdf import write_result
from validation.problems import AREA, BAR, at, closure, plain_line, pumped_line
from validation.stated_lines import stated_line
from validation.verdict_properties import HELD, PROPERTIES

LINES = Path(__file__).parent / "unsafe_lines"


def judged(result):
    findings = oleoduc.check(result)
    return verdict(findings), {finding.check: finding for finding in findings}


def with_events(tables, *events, name="run", **settings):
    return oleoduc.load_case(tables | {"scenarios": {name: {"events": list(events), **settings}}})


@pytest.fixture(scope="module")
def roomy():
    tables = plain_line(maop="90 bar", length="1 km")
    tables["valves"]["end"]["fl"] = 1
    return with_events(tables, closure(1, 5))


def test_only_a_confirmed_run_passes(roomy):
    assert judged(oleoduc.verify(roomy, "run"))[0] == "pass"
    for result in (oleoduc.simulate(roomy, "run"), oleoduc.check_grid(roomy, "run")):
        outcome, found = judged(result)
        assert (outcome, found["estimates"].passed) == ("inconclusive", None)
    assert [judged(oleoduc.solve_steady(roomy, quick=quick))[0] for quick in (False, True)] == ["pass", "inconclusive"]


def test_evidence_that_is_missing_was_not_run(roomy):
    result = oleoduc.verify(roomy, "run")
    del result.attrs["evidence"]
    assert judged(result)[0] == "inconclusive"
    assert evidence_of(xr.Dataset()) == Evidence()


def test_what_was_not_run_cannot_be_accepted():
    accepted = {name: {"check": name, "reason": "No time."} for name in ("grid", "estimates", "end_state")}
    case = with_events(plain_line(maop="90 bar", length="1 km") | {"accepted": accepted}, closure(1, 5))
    assert judged(oleoduc.simulate(case, "run"))[0] == "inconclusive"


def test_evidence_comes_back_from_a_file_in_any_language(roomy, tmp_path):
    result = with_evidence(oleoduc.verify(roomy, "run"), timing=Confirmation(False, say("the MAOP")))
    write_result(result, tmp_path / "run.nc")
    stored = evidence_of(xr.load_dataset(tmp_path / "run.nc"))
    assert (stored, stored.timing.message.rendered("fr")) == (evidence_of(result), "la PMS")


def test_a_quick_run_is_no_pass_in_the_terminal_the_summary_or_the_report(command, tmp_path):
    no_limits = "--set", "pumps.P.max_power=2 MW", "--set", "pumps.P.min_flow=0 m3/h"
    status, out, _ = command("run", LINES / "quick_passes.toml", *no_limits, "--quick", "--strict", "--out", tmp_path)
    assert (status, out.startswith("Verdict: INCONCLUSIVE")) == (1, True)
    assert json.loads((tmp_path / "summary.json").read_text())["scenarios"]["shut"]["passed"] is False
    assert "is inconclusive" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_no_estimate_is_skipped_where_a_switch_fired():
    """The rate of rise only just fires the switch. In a softer liquid it does not, and the pump dead-heads."""
    outcome, found = judged(oleoduc.verify(oleoduc.load_case(LINES / "skip_fired.toml"), "shut"))
    assert (outcome, "give fluid.bulk_modulus" in found["estimates"].message) == ("inconclusive", True)


def test_the_estimates_of_a_device_that_acts_after_the_duration_are_tried():
    """The wave needs 8 s to reach the relief valve, and the scenario ends after 5."""
    tables = plain_line(maop="90 bar") | {"reliefs": {"PSV": at("2 km", set_pressure="35 bar", kv=2000, fl=1)}}
    tables["valves"]["end"]["fl"] = 1
    found = judged(oleoduc.verify(with_events(tables, closure(1, 1), duration="5 s"), "run"))[1]
    assert "relief valves that open as slowly" in found["estimates"].message


@pytest.mark.parametrize(("decay", "expected"), [({}, "inconclusive"), ({"decay_length": "5000 km"}, "pass")])
def test_a_drag_reducer_that_never_decays_is_an_estimate(decay, expected):
    """Friction takes 27.8 bar without it, and half with it. Decaying over 200 km, it leaves 27.8 (1 - 0.39) = 16.9."""
    tables = plain_line(length="100 km", friction_factor=0.03, maop="18 bar") | {"valves": {}}
    tables["nodes"] = {"tank": {"inflow": f"{1.044 * AREA} m3/s"}, "outlet": {"pressure": "2 bar"}}
    tables["drag_reducers"] = {"D": at("0 km", reduction=0.5, **decay)}
    assert judged(oleoduc.solve_steady(oleoduc.load_case(tables)))[0] == expected


@pytest.mark.parametrize(("maop", "expected"), [("26.5 bar", "inconclusive"), ("40 bar", "pass")])
def test_a_record_bears_on_every_scenario(maop, expected):
    """At the record's wave speed, the other scenario peaks at 32.65 bar."""
    case = oleoduc.load_case(LINES / "record_elsewhere.toml", {"lines.main.maop": maop})
    outcome, found = judged(oleoduc.verify(case, "shut"))
    assert (outcome, found["record"].passed) == (expected, expected == "pass")


def test_a_record_bears_on_a_sizing():
    case = oleoduc.load_case(LINES / "record_elsewhere.toml")
    time = float(
        oleoduc.size(case, "closing_time", scenarios=["shut"], between=["4 s", "120 s"], threads=1).lowest_safe
    )
    events = [{"time": "1 s", "valve": "v", "to": 0, "over": f"{time} s"}]
    real = {"lines.main.wave_speed": "1200 m/s", "scenarios.shut.events": events}
    peak = oleoduc.simulate(oleoduc.load_case(LINES / "record_elsewhere.toml", real), "shut").max_pressure.max()
    assert time > 5
    assert peak < 1.1 * 26.5 * BAR


@pytest.mark.parametrize(("measured", "expected"), [(30.5, "pass"), (33, "inconclusive"), (27, "pass")])
def test_a_measured_pressure_above_the_computed_one_counts_against_the_margin(measured, expected):
    """The level line without friction stands at 30 bar, 2 bar under its MAOP."""
    tables = plain_line(maop="32 bar") | {"probes": {"P": at("5 km")}}
    tables["valves"]["end"]["fl"] = 1
    tables["nodes"]["outlet"]["pressure"] = "20 bar"
    tables["measurements"] = [{"probe": "P", "pressure": f"{measured} bar"}]
    assert judged(oleoduc.solve_steady(oleoduc.load_case(tables)))[0] == expected


@pytest.mark.parametrize("name", ["trip-restart", "trip_restart"])
@pytest.mark.parametrize("against_a_shut_valve", [False, True])
def test_a_restart_that_a_switch_stops_is_known_by_its_events(name, against_a_shut_valve):
    tables = pumped_line(friction_factor=0.02, maop="90 bar", length="2 km") | {"valves": {"end": at("2 km", kv=2000)}}
    when = [{"running": "SP"}, {"probe": "SP.discharge", "above": "26 bar"}]
    tables["switches"] = {"high": {"when": when, "events": [{"trip": "SP"}]}}
    events = [{"time": "1 s", "trip": "SP"}, {"time": "200 s", "start": "SP", "over": "1 s"}]
    events += [closure(100, 30)] * against_a_shut_valve
    result = oleoduc.simulate(with_events(tables, *events, name=name), name)
    assert (result.event_time[result.event_kind == "switch"] > 200).any()
    assert ("restart" in judged(result)[1]) != against_a_shut_valve


@pytest.mark.parametrize(("name", "seed"), [(name, 2) for name in PROPERTIES])
def test_a_line_of_the_benchmark_of_verdicts(name, seed):
    assert PROPERTIES[name](stated_line(seed)) == HELD
