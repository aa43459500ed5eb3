"""An event with no time moves its device at the pace that the case states."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from validation.problems import AREA, BAR, ROOT, at, closure, plain_line, pumped_line, run, sample, with_scenario

LINES = ROOT / "tests/studies/unsafe_lines"


def at_time(series, time):
    return float(np.interp(time, series.time, series.values.ravel()))


def paced_line(stroke=20, **valve):
    tables = plain_line(length="1 km")
    tables["valves"]["end"] |= {"stroke_time": f"{stroke} s", **valve}
    return tables


def test_a_valve_takes_the_share_of_its_stroke_that_it_has_to_travel():
    events = {"time": "1 s", "valve": "end", "to": 0}, {"time": "7 s", "valve": "end", "to": 1}
    opening = run(paced_line(opening=0.8), 20, *events).valve_opening
    assert [at_time(opening, time) for time in (5, 7, 12, 18)] == pytest.approx([0.6, 0.5, 0.75, 1], abs=1e-3)


@pytest.mark.parametrize("over", [0, 4, 40])
def test_an_event_may_say_otherwise(over):
    opening = run(paced_line(), 4, closure(1, over)).valve_opening
    assert at_time(opening, 3) == pytest.approx(1 - 2 / over if over else 0, abs=1e-3)


def test_an_empty_cell_of_an_event_table_is_no_time(tmp_path):
    (tmp_path / "events.csv").write_text("time [s],valve,to,over [s]\n1,end,0.5,\n12,end,0,1\n")
    scenario = {"duration": "14 s", "events": str(tmp_path / "events.csv")}
    opening = oleoduc.simulate(oleoduc.load_case(paced_line() | {"scenarios": {"run": scenario}}), "run").valve_opening
    assert [at_time(opening, time) for time in (6, 12.5)] == pytest.approx([0.75, 0.25], abs=1e-3)


def test_a_flow_keeps_to_its_stop_time():
    tables = plain_line(length="1 km")
    tables["nodes"]["outlet"] = {"outflow": f"{AREA} m3/s", "stop_time": "10 s"}
    result = run(tables, 6, {"time": "1 s", "node": "outlet", "to": "0 m3/s"})
    assert sample(result, "end.upstream", 5, "flow") == pytest.approx(0.6 * AREA, rel=1e-3)


def test_a_station_keeps_to_its_start_time_and_its_stroke_time():
    tables = pumped_line(station={"start_time": "8 s", "stroke_time": "30 s", "running": 0, "installed": 1})
    events = {"time": "0 s", "start": "SP/1"}, {"time": "10 s", "station": "SP", "to": "2000 rpm"}
    speed = run(tables, 22, *events).pump_speed
    assert [at_time(speed, time) for time in (4, 15, 21)] == pytest.approx([1500, 2500, 2000], rel=1e-3)


def test_a_throttle_keeps_to_its_station_s_stroke_time():
    tables = pumped_line(station={"throttle_kv": 5000, "discharge_pressure": "60 bar", "stroke_time": "10 s"})
    result = run(tables, 6, {"time": "1 s", "valve": "SP.throttle", "to": 0})
    assert at_time(result.valve_opening, 5) == pytest.approx(0.6, abs=1e-3)


def test_a_switch_cannot_open_a_slow_valve_at_once():
    result = oleoduc.simulate(oleoduc.load_case(LINES / "stroke_ignored.toml"), "shut")
    fired = result.event_time.values[result.event_kind == "switch"].item()
    assert at_time(result.valve_opening.sel(valve="dump"), fired + 18) == pytest.approx(0.1, abs=1e-3)
    assert result.max_pressure.max() > 44 * BAR


def test_a_repeated_command_changes_no_peak():
    case = oleoduc.load_case(LINES / "reclose.toml")
    repeated, once = (oleoduc.simulate(case, name) for name in ("with_ESD", "without_ESD"))
    assert repeated.max_pressure.max().item() == pytest.approx(once.max_pressure.max().item(), rel=1e-4)
    assert "is on its way already, and keeps its pace" in repeated.event_text


@settings(max_examples=10)
@given(st.floats(1.1, 8), st.floats(0.5, 20), st.booleans())
def test_a_valve_shuts_when_the_sooner_of_two_commands_says(time, over, as_table):
    again = closure(time, over)
    if as_table:
        rows = [{"time": f"{over / 2} s", "value": 0.01}, {"time": f"{over} s", "value": 0}]
        again = {"time": f"{time} s", "valve": "end", "table": rows}
    result = run(paced_line(), 12, closure(1, 10), again, time_step="0.05 s")
    shut = result.time.values[result.valve_opening.values[0] == 0].min()
    assert shut == pytest.approx(min(11, time + over), abs=0.06)


@pytest.mark.parametrize(
    ("switch", "valve", "asked"),
    [
        ({"delay": "0 s"}, {}, "valves.dump.stroke_time"),
        ({}, {"stroke_time": "0.2 s"}, "switches.high.signal_delay"),
        ({"delay": "0 s"}, {"stroke_time": "0.2 s"}, None),
    ],
)
def test_no_pass_rests_on_an_action_that_takes_no_time(switch, valve, asked):
    """The closure takes less than a round trip, so it adds 8.5 bar to 30 unless the dump valve opens within it."""
    tables = plain_line(maop="33 bar", length="2 km")
    tables["valves"]["end"]["fl"] = 1
    tables["nodes"] |= {"tee": {}, "slops": {"pressure": "29 bar"}}
    main = tables["lines"]["main"]
    tables["lines"] = {
        "main": main | {"to": "tee"},
        "tail": main | {"from": "tee", "length": "50 m"},
        "spur": main | {"from": "tee", "to": "slops", "length": "50 m"},
    }
    tables["valves"]["end"] |= at("50 m", "tail")
    tables["valves"]["dump"] = at("50 m", "spur", kv=600, fl=1, opening=0, **valve)
    events = [{"valve": "dump", "to": 1}]
    tables["switches"] = {"high": {"when": [{"valve": "end", "below": 0.5}], "events": events, **switch}}
    findings = oleoduc.check(oleoduc.verify(with_scenario(tables, 40, closure(1, 3)), "run"))
    missed = [finding for finding in findings if finding.passed is False]
    assert [(each.check, f"give {asked}" in each.message) for each in missed] == [("estimates", True)] * bool(asked)
