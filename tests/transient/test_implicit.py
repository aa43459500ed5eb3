"""Implicit steps, against closed forms and against the same run at a fixed step."""

import re

import numpy as np
import pytest

import oleoduc
from oleoduc.case.load import Selection
from oleoduc.transient.simulation import Simulation
from validation.chapters import air
from validation.chapters.spill import valleys
from validation.problems import BAR, IMPEDANCE, VAPOUR, at, closure, hill, plain_line, run, sample, trace, with_scenario


def longest_step(result):
    return float(re.search(r"grew to (\S+) s", result.grid)[1])


def imbalance(result):
    return float(result.volume_supplied - result.volume_drawn - result.volume_packed + result.volume_voided)


def test_a_void_fills_in_long_steps_and_closes_with_its_whole_surge():
    flow = 0.05
    result = run(hill(flow), 23_500, closure(over=20))
    void = trace(result, "summit", "cavity_volume")
    packed = result.time.values[void > 0][-1]
    assert longest_step(result) > 500 * result.time_step
    # The pipe below the void also packs, by 2 m3.
    assert packed == pytest.approx(void[0] / flow, rel=0.005)
    assert sample(result, "summit", packed + 3) - VAPOUR == pytest.approx(IMPEDANCE * flow / 2, rel=0.1)
    assert imbalance(result) == pytest.approx(0, abs=1e-6)


def test_a_descent_drains_through_its_air_valve_to_the_level_of_its_outlet():
    result = run(air.descent(), 86_400, closure(over=1))
    assert longest_step(result) > 100
    assert result.air_volume.values[0, -1] == pytest.approx(air.AREA * 4500, rel=0.005)


def test_a_day_of_draining_costs_little_more_than_its_first_ten_minutes():
    simulation = Simulation(Selection(with_scenario(air.descent(), 86_400, closure(over=1)), scenario="run"))
    simulation.run_until(600)
    at_first = simulation.updates
    simulation.run()
    assert simulation.updates < 4 * at_first


def test_a_break_drains_the_slopes_above_it():
    tables = valleys(vapour_pressure="0.5 bara") | {"check_valves": {}, "leaks": {"break": at("6 km")}}
    tables["nodes"]["supply"], tables["shut_in"] = {"pressure": "1 bar"}, {"packed": at("12 km", pressure="0 bar")}
    for valve in tables["valves"].values():
        valve["opening"] = 0
    result = run(tables, 20_000, {"time": "0 s", "leak": "break"})
    assert longest_step(result) > 50
    assert result.spilled_volume.item() == pytest.approx(np.pi / 4 * 0.59**2 * 2e3 * (3 + 40 / 70), rel=0.02)


def test_the_waves_are_back_for_an_event_and_for_the_slam_of_an_air_valve():
    """The top reaches atmospheric pressure exactly at a step, and so first lets in a mere trace of air."""
    tables = air.water_line({"top": {}, "tank": {"head": "25 m"}}, [(0, 20), (1, 0)], "8 mm", friction_factor=0.02)
    events = (
        {"time": f"{time} s", "node": "tank", "to": to, "over": "60 s"} for time, to in ((0, "17 m"), (900, "40 m"))
    )
    settings = tables, 1600, *events
    left_open = run(*settings)
    fixed = run(*settings, time_step=f"{left_open.time_step} s")
    assert longest_step(left_open) > 100 * left_open.time_step
    assert list(left_open.event_text.values[[1, -1]]) == ["lets in air", "shuts"]
    assert left_open.event_time.values == pytest.approx(fixed.event_time.values, abs=0.5)
    assert left_open.max_pressure.max() == pytest.approx(fixed.max_pressure.max(), abs=0.05 * BAR)


def test_a_slow_swing_against_a_vessel_is_not_damped():
    tables = plain_line(length="1 km", friction_factor=1e-9) | {"valves": {}}
    tables["nodes"]["outlet"] = {"outflow": "0 m3/s"}
    tables["vessels"] = {"V": at("1 km", volume="4000 m3", gas_volume="2000 m3")}
    result = run(tables, 3000, {"time": "0 s", "node": "tank", "to": "30.5 bar", "over": "5 s"})
    pressure, time = trace(result, "V.connection"), result.time.values
    assert np.ptp(pressure[time < 1000]) > 0.9 * BAR
    assert np.ptp(pressure[time > 2000]) == pytest.approx(np.ptp(pressure[time < 1000]), abs=0.025 * BAR)


def test_a_controller_holds_its_set_point_as_a_void_shrinks():
    tables = hill(0.03)
    tables["valves"]["pcv"] = at("19.5 km", kv=500, upstream_pressure="15 bar")
    event = {"time": "1 s", "set_point": "pcv.upstream_pressure", "to": "16 bar"}
    result = oleoduc.simulate(with_scenario(tables, 40_000, event), "run")
    assert longest_step(result) > 100
    assert trace(result, "pcv.upstream")[-1] == pytest.approx(16 * BAR, abs=0.01 * BAR)
    assert trace(result, "pcv.upstream", "flow")[-1] == pytest.approx(0.03, rel=1e-3)
    assert imbalance(result) == pytest.approx(0, abs=1e-6)
