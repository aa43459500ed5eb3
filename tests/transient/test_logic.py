"""Switches that watch devices, vote and re-arm."""

import html
import math

import numpy as np
import pytest

import oleoduc
from oleoduc.case.files.toml_text import dumps
from validation.problems import AREA, at, closure, plain_line, pumped_line, run, steady, trip

STEP = {"time_step": "0.02 s"}


def with_switch(tables, *when, events=(), **keys):
    return tables | {"switches": {"S": {"when": list(when), "events": list(events), **keys}}}


def firings(result):
    return result.event_time.values[result.event_kind == "switch"].tolist()


def probed():
    """A sudden closure at 1 s reaches km 8, 6 and 4 at 3, 5 and 7 s, with 8.5 bar."""
    return plain_line() | {"probes": {f"P{km}": at(f"{km} km") for km in (8, 6, 4)}}


def high(*names):
    return [{"probe": name, "above": "34 bar"} for name in names]


@pytest.mark.parametrize(("votes", "time"), [(1, 3), (2, 5), (3, 7), (None, 7)])
def test_a_vote_is_carried_when_the_wave_reaches_enough_probes(votes, time):
    result = run(with_switch(probed(), *high("P4", "P8", "P6"), votes=votes, delay="0.5 s"), 10, closure(1), **STEP)
    assert firings(result) == pytest.approx([time + 0.5], abs=0.021)
    cause = str(result.event_cause.values[result.event_kind == "switch"][0])
    assert [name in cause for name in ("P8", "P6", "P4")] == [True, time > 3, time > 5]


def test_a_switch_that_rearms_fires_in_each_period_of_the_line():
    fired = {
        rearm: firings(run(with_switch(probed(), *high("P8"), rearm_after=rearm), 90, closure(1), **STEP))
        for rearm in (None, "5 s", "30 s")
    }
    assert fired["5 s"] == pytest.approx([3, 43, 83], abs=0.021)  # 4 L / a apart, and clear for 24 s of each
    assert fired[None] == fired["30 s"] == fired["5 s"][:1]


def test_its_events_happen_at_each_firing():
    tables = probed() | {"leaks": {"drip": at("9 km", diameter="1 mm")}}
    events = [{"leak": "drip"}, {"time": "2 s", "leak": "drip", "to": 0}]
    result = run(with_switch(tables, *high("P8"), events=events, rearm_after="0 s"), 50, closure(1), **STEP)
    flowing = result.leak_flow.sel(time=[2, 4, 6, 44, 46], method="nearest").values[0] > 0
    assert flowing.tolist() == [False, True, False, True, False]


def test_a_valve_that_leaves_open_stops_the_station_and_that_sets_off_another():
    tables = pumped_line(friction_factor=0.02) | {"valves": {"end": at("10 km", kv=2000)}}
    tables["switches"] = {
        "left": {"when": [{"valve": "end", "below": 0.8}], "signal_delay": "1 s", "events": [{"trip": "SP"}]},
        "next": {"when": [{"stopped": "SP"}], "delay": "3 s", "events": []},
    }
    assert firings(run(tables, 12, closure(1, over=20), **STEP)) == pytest.approx([5, 9], abs=0.021)


def test_a_relief_valves_flow_and_its_tank():
    """The valve pops at 34 bar, so it passes the 4.5 / 8.5 of the flow that the surge does not take."""
    relief = at("10 km", set_pressure="34 bar", kv=2000, overpressure=0, tank="10 m3")
    flow = AREA * 4.5 / 8.5
    for condition, time in (
        ({"relief": "PSV", "above": "30 m3/h"}, 1),
        ({"tank": "PSV", "above": "1 m3"}, 1 + 1 / flow),
    ):
        result = run(with_switch(plain_line() | {"reliefs": {"PSV": relief}}, condition), 15, closure(1), **STEP)
        assert firings(result) == pytest.approx([time], abs=0.03)


@pytest.mark.parametrize("lag", [1, 0.25])
def test_a_rate_of_rise_is_read_through_its_lag(lag):
    """A ramp of 2 bar/s reads 2 (1 - exp(-t / lag))."""
    tables = plain_line() | {"probes": {"inlet": at("0 km")}}
    ramp = {"time": "1 s", "node": "tank", "to": "40 bar", "over": "5 s"}
    result = run(with_switch(tables, {"probe": "inlet", "above": "1.5 bar/s", "lag": f"{lag} s"}), 8, ramp, **STEP)
    assert firings(result) == pytest.approx([1 + lag * math.log(4)], abs=1e-3)
    assert result.condition_extreme.item() == pytest.approx(2e5 * (1 - math.exp(-5 / lag)), rel=1e-3)


@pytest.mark.parametrize(("votes", "passed"), [(1, False), (2, True)])
def test_a_vote_that_the_steady_state_carries_fails(votes, passed):
    tables = with_switch(pumped_line(friction_factor=0.02), {"running": "SP"}, *high("SP.suction"), votes=votes)
    (finding,) = (each for each in oleoduc.check(steady(tables)) if each.check == "switch_setting")
    assert finding.passed is passed
    assert passed or "with SP running" in finding.message


def test_a_run_waits_for_a_tank_that_will_reach_its_switch():
    """Once the line has packed, the relief valve passes the imposed flow, and its tank fills in over 1,000 s."""
    tables = plain_line(length="1 km", friction_factor=0.02, maop="60 bar")
    tables["nodes"]["tank"] = {"inflow": "0.1 m3/s"}
    tables["reliefs"] = {"PSV": at("1 km", set_pressure="34 bar", kv=300, fl=1, tank="200 m3")}
    stop = {"node": "tank", "to": "0 m3/s", "over": "10 s"}
    tables = with_switch(tables, {"tank": "PSV", "above": "100 m3"}, events=[stop])
    result = oleoduc.simulate(oleoduc.load_case(tables | {"scenarios": {"run": {"events": [closure(1)]}}}), "run")
    assert firings(result) == pytest.approx([1001], abs=2)
    assert [each.check for each in oleoduc.check(result) if each.passed is False] == []


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"when": [{"valve": "ned", "below": 0.5}]}, 'when[0].valve: there is no valve "ned"'),
        ({"when": [{"valve": "end", "below": "5 bar"}]}, "must be an opening from 0 to 1"),
        ({"when": [{"valve": "end", "below": 0}]}, "can never hold"),
        ({"when": [{"valve": "end", "above": 1}]}, "can never hold"),
        ({"when": [{"probe": "P8", "above": 34}]}, "with its unit"),
        ({"when": [{"probe": "P8"}]}, "needs above or below"),
        ({"when": [{"stopped": "SP", "above": 1}]}, "exclude each other"),
        ({"when": high("P8", "P6"), "votes": 3}, "could never fire"),
        ({"when": high("P8"), "probe": "P6"}, "exclude each other"),
        ({"when": [{"probe": "P8", "above": "34 bar", "lag": "1 s"}]}, "only to a rate of rise"),
        ({}, "needs probe or when"),
    ],
)
def test_logic_that_cannot_work_is_refused(keys, cause):
    with pytest.raises(oleoduc.CaseError) as error:
        oleoduc.load_case(probed() | {"switches": {"S": {"events": [], **keys}}})
    assert cause in str(error.value)


def test_the_report_prints_causes_against_effects(command, tmp_path):
    tables = pumped_line(friction_factor=0.02) | {"valves": {"end": at("10 km", kv=2000)}}
    when = {"valve": "end", "below": 0.8}, {"probe": "SP.discharge", "above": "60 bar"}
    tables = with_switch(tables, *when, votes=1, signal_delay="2 s", events=[trip("SP"), closure(5, over=30)])
    tables["scenarios"] = {"calm": {"duration": "5 s"}}
    (tmp_path / "case.toml").write_text(dumps(tables))
    assert command("run", tmp_path / "case.toml", "--quick", "--out", tmp_path / "out")[0] == 0
    page = html.unescape((tmp_path / "out/report.html").read_text(encoding="utf-8"))
    assert "<th>Switch</th><th>Cause</th><th>SP</th><th>end</th>" in page
    cells = (
        "the opening of end below 0.8 or SP.discharge above 60 bar",
        "after 2 s, loses power",
        "after 7 s, goes to 0.0 in 30 s",
    )
    assert "".join(f"<td>{cell}</td>" for cell in cells) in page
    assert np.isnan(steady(tables).switch_rearm_after.item())
