"""A loop that hunts is found, however small its swing is yet."""

import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc.case.load import Selection
from oleoduc.transient.simulation import Simulation
from oleoduc.transient.stability import Branch, LinearNetwork, Loop, growing_modes
from validation.problems import BAR, ROOT, at, pumped_line, run, trace

CASE = ROOT / "tests/studies/unsafe_lines/hunting_valve.toml"


def hunting(result):
    return [finding for finding in oleoduc.check(result) if finding.check == "hunting"]


def seen_growth(result, probe, first, second, length):
    pressure = result.pressure.sel(probe=probe)
    swings = [np.ptp(pressure.sel(time=slice(start, start + length)).values) for start in (first, second)]
    return np.log(swings[1] / swings[0]) / (second - first)


@settings(max_examples=40)
@given(st.floats(-2, 2), st.floats(-1, 1.5), st.floats(-1, 1.5), st.floats(-1, 2))
def test_the_criterion_agrees_with_the_roots_of_a_cubic(gain, integral, lag, filling):
    """A valve fills a vessel that leaks: (1 + filling s)(1 + lag s) T s + gain (1 + T s) = 0."""
    gain, integral, lag, filling = 10.0 ** np.array([gain, integral, lag, filling])
    loop = Loop(0, (), gain, integral, 0, lag)
    modes = growing_modes(LinearNetwork(1, (), (Branch(-1, 0, 0, -1, 1),), ((0, filling),), (loop,)))
    roots = np.roots([filling * lag * integral, (filling + lag) * integral, (1 + gain) * integral, gain])
    root = roots[roots.real.argmax()]
    if abs(root.real) > 1e-4:
        assert bool(modes) == (root.real > 0)
        for mode in modes:
            assert mode[:2] == pytest.approx((root.real, 2 * np.pi / abs(root.imag)), rel=1e-4)


def test_a_run_goes_on_until_the_swing_has_its_full_size():
    """A loop that acts a step late gives 11.5299 bar at 0.02 s and 11.5206 at 0.005 s, so 11.5174 with no delay."""
    result = oleoduc.simulate(oleoduc.load_case(CASE), "night")
    assert [(finding.device, finding.passed) for finding in hunting(result)] == [("PRV", False)]
    assert result.max_pressure.values[result.chainage > 5001].max() == pytest.approx(11.5174 * BAR, abs=0.005 * BAR)
    assert result.loop_growth_rate.item() == pytest.approx(seen_growth(result, "users.upstream", 200, 400, 72), rel=0.1)


def test_a_long_step_does_not_calm_it():
    changes = {"scenarios.night.time_step": "1 s", "scenarios.night.duration": "4000 s"}
    result = oleoduc.simulate(oleoduc.load_case(CASE, changes), "night")
    assert result.time_step > 0.9
    assert result.max_pressure.values[result.chainage > 5001].max() == pytest.approx(11.5174 * BAR, abs=0.03 * BAR)


@pytest.mark.parametrize("throttle", [{}, {"throttle_kv": 900}])
def test_a_step_much_longer_than_its_lag_does_not_make_a_quick_loop_ring(throttle):
    tuning = {"pressure_band": "3 bar", "integral_time": "0.5 s", "lag": "0.1 s", "stroke_time": "1 s"}
    tables = pumped_line(delivery=3, station={"discharge_pressure": "18 bar", **tuning, **throttle}, length="20 km")
    tables["valves"] = {"end": at("20 km", kv=300)}
    event = {"time": "2 s", "valve": "end", "to": 0.7, "over": "30 s"}
    fine, coarse = (run(tables, 150, event, time_step=step) for step in ("0.01 s", "1 s"))
    assert coarse.time_step > 0.9
    for probe in ("SP.discharge", "end.upstream"):
        expected = np.interp(coarse.time, fine.time, trace(fine, probe))
        assert trace(coarse, probe) == pytest.approx(expected, abs=0.03 * BAR)


def test_it_is_found_with_no_swing_at_all():
    result = oleoduc.simulate(oleoduc.load_case(CASE, {"scenarios.night.duration": "1.01 s"}), "night")
    assert [finding.passed for finding in hunting(result)] == [False]


def test_it_is_found_when_only_the_state_after_the_run_hunts():
    changes = {"valves.users.opening": 0.6, "valves.users.kv": 2000, "scenarios.night.duration": "30 s"}
    changes["scenarios.night.events"] = [{"time": "1 s", "valve": "users", "to": 0.027, "over": "900 s"}]
    case = oleoduc.load_case(CASE, changes)
    assert [finding.passed for finding in hunting(oleoduc.simulate(case, "night"))] == [True]
    assert [finding.passed for finding in hunting(oleoduc.verify(case, "night"))] == [False]


def test_a_loop_that_is_tuned_for_its_line_passes():
    result = oleoduc.verify(oleoduc.load_case(CASE, {"valves.PRV.integral_time": "60 s"}), "night")
    assert all(finding.passed for finding in oleoduc.check(result))
    assert len(hunting(result)) == 1


def test_a_tuning_that_is_only_assumed_neither_passes_nor_fails():
    tables = tomllib.loads(CASE.read_text())
    del tables["valves"]["PRV"]["pressure_band"]
    (finding,) = hunting(oleoduc.simulate(oleoduc.load_case(tables, {"scenarios.night.duration": "2 s"}), "night"))
    assert (finding.passed, "give its band" in finding.message) == (None, True)


@pytest.mark.parametrize("throttle", [{}, {"throttle_kv": 900}])
def test_a_station_s_swing_grows_as_it_is_foretold(throttle):
    tuning = {"pressure_band": "60 bar", "integral_time": "0.15 s", "lag": "6 s", "stroke_time": "1 s"}
    tables = pumped_line(delivery=3, station={"discharge_pressure": "18 bar", **tuning, **throttle}, length="2 km")
    tables["valves"] = {"end": at("2 km", kv=60)}
    result = run(tables, 100, {"time": "1 s", "valve": "end", "to": 0.99999, "over": "1 s"}, time_step="0.005 s")
    period = result.loop_period.item()
    seen = seen_growth(result, "SP.discharge", 2 * period, 4 * period, period)
    assert result.loop_growth_rate.item() == pytest.approx(seen, rel=0.05)


def test_a_faint_swing_that_begins_after_a_slow_event_is_not_calmed_by_implicit_steps():
    changes = {"valves.users.opening": 0.6, "valves.users.kv": 2000}
    changes["scenarios.night.events"] = [{"time": "1 s", "valve": "users", "to": 0.027, "over": "3000 s"}]
    simulation = Simulation(Selection(oleoduc.load_case(CASE, changes), scenario="night"), coarseness=5)
    simulation.run()
    result = simulation.result()
    assert result.max_pressure.values[result.chainage > 5001].max() == pytest.approx(11.5174 * BAR, abs=0.03 * BAR)
