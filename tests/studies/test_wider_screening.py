"""Failed controls, a relief valve that opens by mistake, starts and restarts, and the table of coverage."""

import html
import tomllib

import pytest
import xarray as xr

import oleoduc
from oleoduc.output.tables.logic import cause_and_effect, logic_of
from oleoduc.studies.surge.restarts import Restarts
from oleoduc.studies.surge.upsets import credible_upsets
from validation.problems import AREA, BAR, IMPEDANCE, WEIGHT, at, plain_line, profile, pumped_line


def events_of(screening, name):
    return tomllib.loads(screening.scenario_toml.sel(scenario=name).item())["scenarios"][name]["events"]


def test_controls_fail_both_ways_at_their_own_speed():
    """At 18 bar of discharge the pump runs well under its speed, and the valve holds 16 bar part open."""
    station = {"discharge_pressure": "18 bar", "min_speed": "1500 rpm", "stroke_time": "10 s"}
    tables = pumped_line(delivery=5, station=station, friction_factor=0.02)
    tables["valves"] = {"PCV": at("10 km", kv=2000, upstream_pressure="16 bar", stroke_time="20 s")}
    tables["reliefs"] = {"PSV": at("5 km", set_pressure="40 bar", kv=100, opening_time="0.5 s")}
    case = oleoduc.load_case(tables)
    steady, upsets = oleoduc.solve_steady(case), credible_upsets(case)
    opening, speed = steady.valve_opening.item(), steady.pump_speed.item()
    for name, target, over in (
        ("open-PCV", 1.0, 20 * (1 - opening)),
        ("close-PCV", 0.0, 20 * opening),
        ("runaway-SP-up", "3000 rpm", 10 * (1 - speed / 3000)),
        ("runaway-SP-down", "1500 rpm", 10 * (speed - 1500) / 3000),
        ("open-PSV", 1.0, 0.5),
    ):
        (event,) = upsets[name].settings["events"]
        assert (event["to"], float(event["over"].split()[0])) == (target, pytest.approx(over, rel=1e-3))


def test_a_let_down_valve_with_no_set_point_fails_open_too():
    """Wide open, it passes the supply's 30 bar to a pipe that is rated for 15."""
    tables = plain_line(length="1 km", friction_factor=0.02, maop="60 bar")
    tables["nodes"] = dict(zip(tables["nodes"], ({"pressure": "30 bar"}, {"pressure": "2 bar"}), strict=True))
    tables["lines"]["main"]["sections"] = [{"from": "0.51 km", "to": "1 km", "maop": "15 bar"}]
    tables["valves"] = {"PRV": at("0.5 km", kv=2000, opening=0.01, stroke_time="600 s"), "end": at("1 km", kv=50)}
    upsets = credible_upsets(oleoduc.load_case(tables))
    assert {name for name in upsets if name.startswith("open")} == {"open-PRV"}
    result = oleoduc.simulate(upsets["open-PRV"].case(), "open-PRV")
    assert result.pressure.sel(probe="end.upstream")[-1] == pytest.approx(30 * BAR, rel=0.01)


def test_a_throttle_that_fails_open_uncovers_the_pumps_whole_head():
    """Against a nearly shut valve, that is 5 bar and 300 m."""
    station = {"discharge_pressure": "20 bar", "throttle_kv": 1000, "stroke_time": "10 s", "casing_maop": "40 bar"}
    tables = pumped_line(delivery=5, station=station, length="1 km", friction_factor=0.02, maop="25 bar")
    tables["valves"] = {"end": at("1 km", kv=10)}
    trial = credible_upsets(oleoduc.load_case(tables))["open-SP_throttle"]
    result = oleoduc.simulate(trial.case(), trial.scenario)
    assert result.pressure.sel(probe="SP.discharge")[-1] == pytest.approx(5 * BAR + 300 * WEIGHT, rel=0.01)


@pytest.fixture(scope="module")
def over_a_hill(tmp_path_factory):
    """Once the pump stops, the descent drains through the open valve."""
    hill = profile((0, 0), (3, 150), (4, 0))
    tables = pumped_line(delivery=2, station={"start_time": "5 s"}, profile=hill, friction_factor=0.02, maop="45 bar")
    tables["valves"] = {"end": at("4 km", kv=180, stroke_time="20 s", fl=1)}
    out = tmp_path_factory.mktemp("hill")
    return oleoduc.screen(oleoduc.load_case(tables), quick=True, out=out), out


def test_a_start_against_a_shut_valve_reaches_the_shut_off_head(over_a_hill):
    screening, _ = over_a_hill
    assert [
        next(iter(event.keys() - {"time", "to", "over"})) for event in events_of(screening, "start-against-end")
    ] == [
        "trip",
        "valve",
        "start",
    ]
    assert screening.highest_pressure.sel(scenario="start-against-end") >= 5 * BAR + 300 * WEIGHT


def test_each_kind_of_shutdown_is_restarted_once_into_its_void(over_a_hill):
    screening, out = over_a_hill
    assert {name for name in screening.scenario.values if "restart" in name} == {
        "power-failure-restart",
        "close-end-restart",
    }
    assert events_of(screening, "power-failure-restart")[1:] == [{"time": "3600 s", "start": "SP", "over": "5 s"}]
    restart = xr.load_dataset(out / "power-failure-restart.nc")
    arrival = restart.pressure.sel(probe="end.upstream")
    assert arrival.sel(time=3599, method="nearest") < 2.1 * BAR  # drained to the tank's level
    assert restart.cavity_peak_volume.max() > 100  # of the descent's 196 m3
    assert restart.time[-1] > 3600 + 100 / 0.34  # at the pump's greatest flow


def test_the_case_may_say_how_it_is_restarted():
    tables = pumped_line(length="1 km", friction_factor=0.2, station={"start_time": "5 s"})
    tables["restart"] = {"after": "2 min", "events": [{"time": "10 s", "start": "SP", "over": "40 s"}]}
    screening = oleoduc.screen(oleoduc.load_case(tables), quick=True)
    assert events_of(screening, "power-failure-restart")[1:] == [{"time": "130 s", "start": "SP", "over": "40 s"}]
    with pytest.raises(oleoduc.CaseError, match=r"restart\.events\[0\]\.start"):
        oleoduc.load_case(tables, {"restart.events": [{"start": "PS", "over": "1 s"}]})


def test_the_coverage_says_what_was_run(over_a_hill):
    screening, out = over_a_hill
    keys = zip(screening.coverage_device.values, screening.coverage_failure.values, strict=True)
    assert dict(zip(keys, screening.coverage_runs.values, strict=True)) == {
        ("SP", "trips"): 2,
        ("SP", "starts"): 1,
        ("SP", "restarts"): 1,
        ("end", "shuts"): 1,
        ("outlet", "shut_off"): 1,
        **{(device, "changes"): 0 for device in ("SP", "end", "tank", "outlet")},
        ("SP.check_valve", "opens"): 0,
        ("SP.check_valve", "slams"): 0,
        ("end", "slams"): 0,
        ("tank", "shut_off"): 0,
        ("main", "breaks"): 0,
    }
    page = html.unescape((out / "report.html").read_text(encoding="utf-8"))
    assert "<th>Device</th><th>Trips</th><th>Shuts or stops</th>" in page
    assert page.count(">not run<") == screening.sizes["untried"] == 9


def alone(trial):
    return oleoduc.simulate(trial.case(), trial.scenario)


def restarts_after(tables, *names):
    case = oleoduc.load_case(tables)
    upsets, restarts = credible_upsets(case), Restarts(case)
    for name in names:
        restarts.consider(upsets[name], alone(upsets[name]))
    return restarts.trials(upsets)


def short_line(**switches):
    tables = pumped_line(length="1 km", friction_factor=0.2, station={"start_time": "5 s"}, maop="60 bar")
    return tables | {"valves": {"end": at("1 km", kv=2000, stroke_time="20 s")}, "switches": switches}


def test_a_shutdown_does_not_slow_the_valve_that_slams():
    """Shut in 5 s, it gives the whole of Joukowsky's surge. The switch would have stretched that to five minutes."""
    tables = plain_line()
    tables["valves"]["end"]["stroke_time"] = "5 s"
    gently = {"valve": "end", "to": 0, "over": "300 s"}
    tables["leaks"] = {"drip": at("5 km", diameter="0.1 mm")}
    tables["switches"] = {"ESD": {"when": [{"valve": "end", "below": 0.9}], "events": [gently, {"leak": "drip"}]}}
    case = oleoduc.load_case(tables)
    trial = credible_upsets(case)["close-end"]
    result = alone(trial)
    assert result.max_pressure.max() == pytest.approx(30 * BAR + IMPEDANCE * AREA, rel=1e-3)
    assert "leaves out what ESD does to end" in trial.file_warnings[-1]
    designed = logic_of(oleoduc.solve_steady(case))
    (table,) = cause_and_effect({logic: [""] for logic in (*logic_of(result), *designed)})
    assert (table.headings[2:], len(table.rows)) == (["end", "drip"], 1)


def test_no_standby_unit_starts_in_a_power_failure():
    station = {"installed": 3, "running": 2, "arrangement": "parallel"}
    tables = pumped_line(station=station, friction_factor=0.02)
    tables["switches"] = {"spare": {"when": [{"stopped": "SP/1"}], "events": [{"start": "SP/3", "over": "5 s"}]}}
    upsets = credible_upsets(oleoduc.load_case(tables))
    starts = {name: len(trial.installation.switches["spare"].events) for name, trial in upsets.items()}
    assert starts == {"trip-SP-1": 1, "trip-SP-2": 1, "trip-SP": 0, "power-failure": 0, "shut-outlet": 1}


def test_a_restart_undoes_all_that_the_shutdown_did():
    events = [{"station": "SP", "to": "0 rpm", "over": "10 s"}, {"node": "outlet", "to": "8 bar", "over": "5 s"}]
    tables = short_line(ESD={"when": [{"valve": "end", "below": 0.9}], "events": events})
    (trial,) = restarts_after(tables, "close-end").values()
    result = alone(trial)
    assert result.pump_speed.min() == 0
    assert result.pump_flow[0, -1].item() == pytest.approx(result.pump_flow[0, 0].item(), rel=0.01)
    assert trial.covers == (("SP", "restarts"),)


def test_a_written_procedure_follows_the_repair_of_the_valve_and_covers_only_what_it_starts():
    tables = short_line(ESD={"when": [{"valve": "end", "below": 0.9}], "events": [{"trip": "SP"}]})
    (trial,) = restarts_after(tables | {"restart": {"after": "5 min", "events": []}}, "close-end").values()
    assert trial.settings["events"][1:] == [{"time": "300 s", "valve": "end", "to": 1.0, "over": "20 s"}]
    assert trial.covers == ()


def test_a_restart_that_a_switch_stops_is_inconclusive():
    """The switch sees the start itself, as the discharge then rises faster than at any time in the shutdown."""
    rising = [{"running": "SP"}, {"probe": "SP.discharge", "above": "0.2 bar/s"}]
    (trial,) = restarts_after(short_line(S={"when": rising, "events": [{"trip": "SP"}]}), "trip-SP").values()
    (doubt,) = (each for each in oleoduc.check(alone(trial)) if each.passed is False)
    assert (doubt.check, "trips SP" in doubt.message) == ("restart", True)


def test_a_line_that_stopped_packed_is_restarted_as_well_as_one_that_emptied():
    stop = [{"trip": "SP"}, {"time": "20 s", "valve": "end", "to": 0, "over": "20 s"}]
    tables = short_line(ESD={"when": [{"stopped": "SP"}, {"valve": "end", "below": 0.001}], "votes": 1, "events": stop})
    assert set(restarts_after(tables, "close-end", "trip-SP", "power-failure")) == {
        "close-end-restart",
        "power-failure-restart",
    }


def test_a_start_asks_for_every_time_that_it_assumed():
    tables = pumped_line(friction_factor=0.02) | {"valves": {"end": at("10 km", kv=2000)}}
    assumption = credible_upsets(oleoduc.load_case(tables))["start-against-end"].assumption
    assert assumption.estimated.key == "valves.end.stroke_time, stations.SP.start_time"
    assert "no start_time" in assumption.text


@pytest.mark.parametrize("rearms", [False, True])
def test_a_restart_names_the_switch_that_no_longer_protects_it(rearms):
    switch = {"when": [{"valve": "end", "below": 0.5}], "events": [{"trip": "SP"}]}
    (trial,) = restarts_after(short_line(ESD=switch | ({"rearm_after": "1 s"} if rearms else {})), "close-end").values()
    assert any("Switch ESD has fired in the shutdown" in text for text in map(str, trial.file_warnings)) != rearms
