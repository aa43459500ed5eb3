"""Nodes that stand many steps apart, and a step that grows: nothing may be lost by either."""

import re

import numpy as np
import pytest

from oleoduc.transient import adaptation, simulation
from validation.problems import (
    AREA,
    BAR,
    IMPEDANCE,
    OB1,
    at,
    closure,
    common_problem,
    hill,
    node_at_every_step,
    plain_line,
    pumped_line,
    run,
    run_shipped,
    trace,
    walled_line,
)

PRESSURES = ("max_pressure", "min_pressure", "pressure")


def with_and_without(call):
    with node_at_every_step():
        every = call()
    return call(), every


def gap(first, second, name):
    return float(abs(first[name] - second[name]).max())


def longest_step(result):
    found = re.search(r"the step grew to (\S+) s", result.grid)
    return float(found[1]) if found else result.time_step


@pytest.mark.parametrize("over", [0, 10])
@pytest.mark.parametrize("settings", [{}, {"cavitation": "gas"}, {"friction": "unsteady"}, {"friction": "steady"}])
def test_a_line_that_does_not_boil_is_within_the_stated_error(settings, over):
    tables = plain_line(pressure=30, length="30 km", roughness="0.05 mm")
    tables["nodes"]["outlet"]["pressure"] = "26 bar"
    tables["probes"] = {"between": at("17.777 km")}
    spaced, every = with_and_without(lambda: run(tables, 130, closure(1, over), time_step="5 ms", **settings))
    assert every.reaches == 6000
    assert spaced.reaches < (6001 if "unsteady" in settings.values() else 1000)
    assert all(gap(spaced, every, name) < 0.05 * BAR for name in PRESSURES)
    assert gap(spaced, every, "flow") < 0.05 * BAR / IMPEDANCE
    assert float(spaced.volume_packed) == pytest.approx(float(every.volume_packed), rel=2e-3)


def test_a_front_stays_sharp_and_on_time():
    tables = plain_line(length="20 km") | {"probes": {"far": at("5.003 km")}}
    result = run(tables, 20, closure(1), time_step="1 ms")
    assert result.reaches < 200
    expected = 30 * BAR + IMPEDANCE * AREA * (result.time.values > 1 + 14.997 + 1e-6)
    assert trace(result, "far") == pytest.approx(expected, abs=1)
    inside = slice(2000, -2)
    arrival = 1.001 + (20e3 - result.chainage.values[inside]) / 1000
    assert result.max_pressure_time.values[inside] == pytest.approx(arrival, abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("lag", [0.1, 0.234, 0.372])
def test_two_narrow_pulses_that_meet_between_nodes_are_seen_to_add(lag, sign):
    """Each is 4 ms wide. With no friction they reach twice their height, at one place."""
    tables = plain_line(length="20 km") | {"valves": {}}
    tables["nodes"]["outlet"]["pressure"] = "30 bar"
    tables["lines"]["main"]["friction_factor"] = 1e-9
    rows = [{"time": f"{time} ms", "value": f"{value} bar"} for time, value in ((0, 30), (2, 30 + 5 * sign), (4, 30))]
    pulses = ({"time": f"{time} s", "node": node, "table": rows} for node, time in (("tank", 1), ("outlet", 1 + lag)))
    result = run(tables, 15, *pulses, time_step="1 ms")
    assert result.reaches < 200
    name = "max_pressure" if sign > 0 else "min_pressure"
    swing = sign * (result[name].values - 30 * BAR)
    assert swing.max() == pytest.approx(10 * BAR, abs=100)
    assert result.chainage.values[swing.argmax()] == pytest.approx(10e3 + 500 * lag)
    assert result[f"{name}_time"].values[swing.argmax()] == pytest.approx(11.002 + lag / 2)
    assert np.count_nonzero(swing > 5.01 * BAR) == 1


@pytest.mark.parametrize(("changes", "over"), [(8, 10), (140, 10), (140, 100)])
def test_changes_of_wall_get_nodes_where_a_front_would_tell(changes, over):
    tables = walled_line(20, changes)
    spaced, every = with_and_without(lambda: run(tables, over + 25, closure(over=over), time_step="5 ms"))
    assert spaced.reaches < every.reaches / 4
    assert all(gap(spaced, every, name) < 0.05 * BAR for name in PRESSURES)


def test_reach_length_bounds_the_reach_and_if_need_be_the_step():
    bounded = run(common_problem(), 30, closure(over=10), time_step="0.01 s", reach_length="95 m")
    assert bounded.time_step == pytest.approx(0.01)
    assert 100e3 / 95 <= bounded.reaches < 100e3 / 80
    assert int(re.search(r"up to (\d+) m apart", bounded.grid)[1]) <= 95
    shortened = run(common_problem(), 30, closure(over=10), reach_length="20 m")
    assert (shortened.time_step, shortened.reaches) == (pytest.approx(0.02), 5000)


@pytest.mark.parametrize("settings", [{}, {"cavitation": "gas"}, {"friction": "unsteady"}])
def test_a_line_that_boils_is_no_further_out_than_the_default_grid(settings):
    tables = pumped_line(delivery=12, profile=[*hill()["lines"]["main"]["profile"]], roughness="0.05 mm")
    tables["lines"]["main"]["profile"][1]["elevation"] = "150 m"
    tables["atmosphere"] = "1 atm"

    def tripped(**step):
        return run(tables, 60, {"time": "1 s", "trip": "SP"}, **step, **settings)

    (spaced, every), default = with_and_without(lambda: tripped(time_step="2 ms")), tripped()
    assert "m apart" in spaced.grid
    assert float(spaced.cavity_peak_volume[0]) == pytest.approx(float(every.cavity_peak_volume[0]), rel=0.02)
    for name in ("max_pressure", "min_pressure"):
        coarse = np.interp(every.chainage.values, default.chainage.values, default[name].values)
        assert gap(spaced, every, name) < max(abs(coarse - every[name].values)[2:].max(), 0.05 * BAR)


def test_a_slack_line_repacks_at_the_same_time_on_spaced_nodes():
    spaced, every = with_and_without(lambda: run(hill(arrival=21), 25, closure(1, 5), time_step="2 ms"))
    assert spaced.slack.any()
    assert spaced.reaches < every.reaches / 4
    assert float(spaced.volume_voided) == pytest.approx(float(every.volume_voided), rel=0.01)
    assert trace(spaced, "end.upstream").max() == pytest.approx(trace(every, "end.upstream").max(), abs=0.2 * BAR)


def test_ob1_keeps_its_envelopes_through_every_change_of_reach():
    """Its switches, controllers and relief valves all act, so each is taken back with the run."""
    spaced, every = with_and_without(
        lambda: run_shipped(OB1, "terminal_closure", time_step="0.05 s", duration="1500 s")
    )
    assert "m apart" in spaced.grid
    assert max(gap(spaced, every, name) for name in ("max_pressure", "min_pressure")) < 0.05 * BAR
    assert spaced.event_kind.values.tolist() == every.event_kind.values.tolist()
    # The line packs at about 0.05 bar/s, so the stated error is worth a second.
    assert spaced.event_time.values == pytest.approx(every.event_time.values, abs=1)
    assert spaced.relieved_volume.values == pytest.approx(every.relieved_volume.values, rel=1e-3)


def spooled(length):
    """The last 20 m have a quarter of the area."""
    return plain_line(
        length=f"{length} km", sections=[{"from": f"{length - 0.02} km", "to": f"{length} km", "bore": "0.25 m"}]
    )


def test_the_default_step_resolves_20_m_of_piping_on_700_km():
    tables = spooled(700)
    result = run(tables, 3, closure(1))
    assert result.time_step <= 0.02 / 5
    surge = 4 * IMPEDANCE * float(result.steady_flow[0])
    assert trace(result, "end.upstream").max() == pytest.approx(trace(result, "end.upstream")[0] + surge, rel=1e-6)


@pytest.fixture
def filling(monkeypatch):
    """A trickle packs a shut line until, minutes later, a switch opens its valve for 50 ms."""
    monkeypatch.setattr(adaptation, "_QUICK_RUN", 0)
    tables = spooled(20)
    del tables["lines"]["main"]["friction_factor"]
    tables["lines"]["main"] |= {"roughness": "0.05 mm", "maop": "31 bar"}
    tables["fluid"]["viscosity"] = "500 cSt"  # which damps the first waves
    tables["nodes"]["tank"] = {"inflow": "2 L/s"}
    blink = [{"time": "0 ms", "value": 0}, {"time": "25 ms", "value": 1}, {"time": "50 ms", "value": 0}]
    event = {"valve": "end", "table": blink}
    return tables | {"switches": {"high": {"probe": "end.upstream", "above": "33 bar", "events": [event]}}}


def test_the_step_grows_while_nothing_happens_and_is_short_again_in_time(filling):
    left_open = run(filling, 1200, closure(1, 0.1))
    fixed = run(filling, 1200, closure(1, 0.1), time_step=f"{left_open.time_step} s")
    assert longest_step(left_open) >= 8 * left_open.time_step
    assert longest_step(fixed) == fixed.time_step == pytest.approx(left_open.time_step)
    assert fixed.event_time.values[-1] > 600
    assert left_open.event_time.values == pytest.approx(fixed.event_time.values, rel=1e-4)
    assert fixed.max_pressure.max() > 34 * BAR
    # In the last 20 m, a peak also depends on where in a step the switch happens to fire.
    line = [result.isel(point=result.chainage.values < 19_980) for result in (left_open, fixed)]
    assert max(gap(*line, name) for name in ("max_pressure", "min_pressure")) < 0.05 * BAR
    assert float(left_open.max_pressure.max()) == pytest.approx(float(fixed.max_pressure.max()), rel=0.005)
    assert left_open.steps == pytest.approx(fixed.steps, abs=32)
    assert float(left_open.volume_packed) == pytest.approx(float(left_open.volume_supplied), rel=1e-6)
    assert left_open.time_above_maop.values == pytest.approx(fixed.time_above_maop.values, rel=0.01)


@pytest.mark.parametrize("width", [1, 3, 30])
def test_the_step_does_not_grow_over_a_pulse_that_is_far_from_both_ends(width, monkeypatch):
    """With no friction it doubles at the closed end. The ramp before it only sets the default step."""
    monkeypatch.setattr(adaptation, "_QUICK_RUN", 0)
    tables = plain_line(length="60 km", friction_factor=1e-9) | {"valves": {}}
    tables["nodes"]["outlet"] = {"outflow": "0 m3/s"}
    ramp = {"time": "0 s", "node": "tank", "to": "30 bar", "over": "50 ms"}
    up, down = (
        {"time": f"{ms} ms", "node": "tank", "to": to} for ms, to in ((1000, "33 bar"), (1000 + width, "30 bar"))
    )
    result = run(tables, 65, ramp, up, down)
    assert result.time_step == pytest.approx(0.001)
    assert float(result.max_pressure[-1]) == pytest.approx(36 * BAR, abs=100)


def test_thinned_series_keep_their_extremes(monkeypatch):
    def closed():
        return run(spooled(20), 30, closure(1.001, 0.01), time_step="2 ms")

    whole = closed()
    monkeypatch.setattr(simulation, "MOST_RECORDED_VALUES", 1000)
    thinned = closed()
    assert thinned.sizes["time"] < 200
    assert (np.diff(thinned.time.values) > 0).all()
    for name in ("pressure", "flow"):
        assert thinned[name].max("time").values == pytest.approx(whole[name].max("time").values, rel=1e-9)
        assert thinned[name].min("time").values == pytest.approx(whole[name].min("time").values, rel=1e-9, abs=1e-12)
    shared = thinned.pressure.sel(time=slice(30))
    assert shared.values == pytest.approx(whole.pressure.sel(time=shared.time).values)
