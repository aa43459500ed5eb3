"""Devices do only what real ones can, and an ideal one is an estimate."""

import numpy as np
import pytest

import oleoduc
from oleoduc.case.load import Selection
from oleoduc.network.variation import Variation
from oleoduc.transient.simulation import Simulation
from validation.problems import (
    AREA,
    BAR,
    IMPEDANCE,
    ROOT,
    WEIGHT,
    at,
    closure,
    hill,
    plain_line,
    run,
    trace,
    with_scenario,
)

LINES = ROOT / "tests/studies/unsafe_lines"


def missed(result):
    return {finding.check: finding.message for finding in oleoduc.check(result) if finding.passed is False}


def estimated(tables, duration, *events):
    simulation = Simulation(Selection(with_scenario(tables, duration, *events), scenario="run"))
    simulation.run()
    return {each.key for each in simulation.estimated} - {each.key for each in simulation.network.estimated}


def test_a_pop_action_valve_opens_fully_and_stays_open_until_it_reseats():
    """With q = c sqrt(p) through it, p + B q = 38.5 bar, which is between its set and its reseating pressure."""
    relief = at("10 km", set_pressure="36 bar", kv=80, overpressure=0, blowdown=0.2, opening_time="0.1 s")
    result = run(plain_line() | {"reliefs": {"PSV": relief}}, 10, closure(1, 2))
    c = 80 / 3600 / np.sqrt(0.85 * BAR)
    root = np.roots([1, IMPEDANCE * c, -38.5 * BAR]).max()
    assert 0.8 * 36 * BAR < root**2 < 36 * BAR
    assert (result.relief_peak_lift.item(), result.relief_lifts.item()) == (1, 1)
    assert trace(result, "PSV.inlet")[-1] == pytest.approx(root**2, rel=1e-3)


def test_a_pop_action_valve_on_a_long_inlet_chatters():
    result = oleoduc.simulate(
        oleoduc.load_case(LINES / "pop_relief.toml", {"scenarios.closure.duration": "14 s"}), "closure"
    )
    assert result.relief_lifts.item() >= 51
    assert {"surge_pressure", "model_limit"} <= missed(result).keys()


def test_a_slam_does_not_follow_where_its_table_ends():
    results = []
    for last in (5, 20, 100):
        rows = [{"deceleration": f"{last} m/s2", "reverse_velocity": f"{0.05 * last} m/s"}]
        changes = {"check_valves.NRV.closure": rows, "scenarios.trip.duration": "20 s"}
        results.append(oleoduc.simulate(oleoduc.load_case(LINES / "no_slam.toml", changes), "trip"))
    assert np.ptp([each.max_pressure.max().item() for each in results]) < 1
    assert [(each.event_text == "slams").sum() for each in results] == [1, 1, 1]
    assert ["past the end of its curve" in each.estimates for each in results] == [True, False, False]


@pytest.mark.parametrize(
    ("name", "key"), [("no_slam", "check_valves.NRV.closure"), ("relief_instant", "reliefs.PSV.opening_time")]
)
def test_no_pass_rests_on_an_ideal_valve(name, key):
    case = oleoduc.load_case(LINES / f"{name}.toml")
    found = missed(oleoduc.verify(case, case.scenarios[0]))
    assert list(found) == ["estimates"]
    assert f"give {key}" in found["estimates"]


def test_an_ideal_device_is_an_estimate_only_if_it_acts():
    tables = plain_line() | {
        "reliefs": {"PSV": at("10 km", set_pressure="34 bar", kv=400, closing_time="1 s")},
        "check_valves": {"NRV": at("1 km")},
        "air_valves": {"vent": at("5 km", inflow_diameter="50 mm", outflow_diameter="5 mm")},
        "switches": {"high": {"probe": "end.upstream", "above": "50 bar", "events": [{"valve": "end", "to": 1}]}},
    }
    assert estimated(tables, 5, closure(1)) == {"reliefs.PSV.opening_time", "reliefs.PSV.blowdown"}
    assert estimated(tables, 5, {"time": "1 s", "relief": "PSV", "to": 0.01}) == set()
    tables = plain_line() | {"vessels": {"V": at("5 km", volume="20 m3", gas_volume="10 m3", inflow_loss=5)}}
    assert [estimated(tables, duration, closure(1)) for duration in (4, 10)] == [set(), {"vessels.V.outflow_loss"}]


def test_a_variation_moves_only_what_is_left_out():
    tables = plain_line() | {
        "reliefs": {
            "open": at("9 km", type="pilot", set_pressure="40 bar", kv=9),
            "given": at("8 km", set_pressure="40 bar", kv=9, opening_time="0 s", blowdown=0.01),
        },
        "air_valves": {"vent": at("5 km", inflow_diameter="1 m", outflow_diameter="0 mm")},
    }
    variation = Variation(slow_relief=True, late_reseating=True, air_flow=0.5)
    network = Simulation(Selection(with_scenario(tables, 1), scenario="run"), variation=variation).network
    devices = {device.name: device for device in network.attached}
    assert (devices["open"].opening_time, devices["open"].reseat_pressure) == (2, pytest.approx(38 * BAR))
    assert (devices["given"].opening_time, devices["given"].reseat_pressure) == (0, pytest.approx(39.6 * BAR))
    assert devices["vent"].inflow_area == pytest.approx(0.3 * np.pi / 4)


def test_air_that_has_left_is_no_part_of_a_cavity():
    fine = {"scenarios.refill.time_step": "0.5 ms"}  # which the slam needs, to part the column
    result = oleoduc.simulate(oleoduc.load_case(LINES / "refill_cavity.toml", fine), "refill")
    assert result.air_peak_volume.item() > 3
    assert 0 < result.cavity_peak_volume.max() < 0.11


def test_the_advice_for_an_empty_line_works():
    with pytest.raises(oleoduc.SolverError, match=r'line = "main", at = "400 m", pressure = "0\.1 bar"'):
        oleoduc.simulate(oleoduc.load_case(LINES / "empty_riser.toml"), "c")
    case = oleoduc.load_case(LINES / "empty_riser.toml", {"shut_in.full": at("400 m", pressure="0.1 bar")})
    assert trace(oleoduc.simulate(case, "c"), "top.connection")[0] == pytest.approx(0.1 * BAR)


def test_a_tank_that_is_about_to_overflow_does_not_pass():
    tables = plain_line(maop="60 bar") | {"reliefs": {"PSV": at("10 km", set_pressure="31 bar", kv=900, tank="2 m3")}}
    case = with_scenario(tables, 10, closure(1, 1))
    cut_short = next(each for each in oleoduc.check(oleoduc.simulate(case, "run")) if each.check == "relief_tank")
    assert (cut_short.passed, "still filling" in cut_short.message) == (None, True)
    assert "overflows by" in missed(oleoduc.verify(case, "run"))["relief_tank"]


def test_a_flow_that_nothing_stops_does_not_pass_for_want_of_a_tank():
    tables = plain_line(maop="60 bar") | {"reliefs": {"PSV": at("10 km", set_pressure="40 bar", kv=900)}}
    tables["nodes"]["tank"] = {"inflow": f"{AREA} m3/s"}
    result = oleoduc.simulate(oleoduc.load_case(tables | {"scenarios": {"run": {"events": [closure(1, 20)]}}}), "run")
    assert "until somebody steps in" in missed(result)["lasting_relief"]


def test_the_gas_of_a_vessel_is_at_the_pressure_of_its_surface():
    tables = plain_line(pressure=3) | {"vessels": {"V": at("5 km", volume="20 m3", precharge="1 bar", level="10 m")}}
    result, air = run(tables, 2), 101_325
    assert result.vessel_gas_volume.values == pytest.approx(20 * (BAR + air) / (3 * BAR - 10 * WEIGHT + air))
    assert np.ptp(trace(result, "V.connection")) < 1
    tables["vessels"]["V"]["level"] = "50 m"
    with pytest.raises(oleoduc.CaseError, match=r"vessels\.V\.level: is higher"):
        run(tables, 2)


@pytest.mark.parametrize(("diameter", "in_doubt"), [("0.3 m", True), ("8 m", False)])
def test_the_inertia_of_a_narrow_surge_tank_is_not_ignored(diameter, in_doubt):
    """60 m of liquid in 0.3 m needs 7 bar to take up 0.2 m3/s in 0.2 s."""
    tables = plain_line(pressure=5, maop="7 bar") | {"surge_tanks": {"T": at("10 km", diameter=diameter)}}
    assert ("model_limit" in missed(run(tables, 3, closure(1, 0.2)))) == in_doubt


def test_level_pipe_that_would_drain_withholds_the_pass():
    tables = plain_line(pressure=1, length="1 km", friction_factor=0.02) | {"leaks": {"cut": at("500 m")}}
    tables["nodes"]["tank"] = {"inflow": "0 m3/s"}
    tables["nodes"]["outlet"] = {"pressure": "3 bar"}
    result = run(tables, 20, closure(0.5), {"time": "1 s", "leak": "cut"})
    assert "More may drain" in missed(result)["model_limit"]


@pytest.mark.parametrize(("outflow", "in_doubt"), [("0 mm", True), ("20 mm", False)])
def test_air_that_the_flow_would_sweep_along_withholds_the_pass(outflow, in_doubt):
    tables = hill(arrival=30)
    tables["air_valves"] = {"vent": at("10 km", inflow_diameter="100 mm", outflow_diameter=outflow)}
    rows = [{"time": f"{time} s", "value": f"{bar} bar"} for time, bar in ((100, 19), (200, 19), (300, 29))]
    scenario = {"events": [{"time": "0 s", "node": "outlet", "table": rows}], "time_step": "0.2 s"}
    result = oleoduc.simulate(oleoduc.load_case(tables | {"scenarios": {"run": scenario}}), "run")
    assert result.air_peak_volume.item() > 1
    assert ("sweep along" in missed(result).get("model_limit", "")) == in_doubt
