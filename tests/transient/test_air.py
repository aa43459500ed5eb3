"""Air at air valves and leaks. validation/chapters/air.py has the comparisons with rigid columns."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from validation.chapters.air import AREA, descent, pumped_over_a_summit, water_line
from validation.problems import BAR, G, at, closure, run, steady, trip

LOSS = 0.02 / 0.3 / (2 * G * AREA**2)  # m a metre, over the square of the flow


def over(points, place, upper=32, lower=0, mirrored=False, **more):
    """From a tank at `upper` metres to one at `lower`, with an air valve at `place` kilometres."""
    nodes, end = {"upper": {"head": f"{upper} m"}, "lower": {"head": f"{lower} m"}}, points[-1][0]
    if mirrored:
        nodes, points, place = dict(reversed(nodes.items())), [(end - x, z) for x, z in points[::-1]], end - place
    return water_line(nodes, points, place=f"{place} km", friction_factor=0.02) | more


@settings(max_examples=12)
@given(st.sampled_from([1, 0.9]), st.booleans(), st.sampled_from(["vapour", "gas"]), st.booleans())
def test_the_summit_that_air_reaches_sets_the_flow_and_the_run_stays_flat(place, mirrored, cavitation, cut):
    """A valve 100 m early is under the gradient of the siphon too, and its air goes on to the summit."""
    more = {"valves": {"block": at(f"{0.8 if mirrored else 1.2} km", loss_coefficient=0.2)}} if cut else {}
    tables = over([(0, 0), (0.9, 29), (1, 30), (2, -1)], place, mirrored=mirrored, **more)
    result = run(tables, 30, cavitation=cavitation)
    assert abs(result.steady_flow.values) == pytest.approx(np.sqrt(2 / (1000 * LOSS)), rel=1e-6)
    assert result.steady_pressure.min() == pytest.approx(0, abs=0.1)
    assert (result.max_pressure - result.min_pressure).max() < 10
    assert result.air_volume[0, -1] == pytest.approx(result.slack_void.sum().item(), rel=0.05)
    assert result.sizes["cavity"] == result.sizes["event"] == 0


def test_a_siphon_beyond_a_pool_gets_no_air():
    result = steady(over([(0, 0), (1, 30), (1.5, 0), (2, 20), (3, -1)], 1))
    assert result.slack_start.values.tolist() == [1000, 2000]
    at_summits = result.steady_pressure.values[np.isin(result.chainage, [1000, 2000])]
    assert [at_summits[0], at_summits[-1]] == pytest.approx([0, 2300 - 101_085], abs=0.1)  # air at 20 m


def test_air_that_breaks_a_siphon_is_named():
    with pytest.raises(oleoduc.SolverError, match=r"air_valves\.air: the air that it lets in breaks the siphon"):
        steady(over([(0, 0), (0.1, 30), (2, -1)], 0.1, upper=28))


def test_a_vented_descent_must_be_accepted_as_slack_flow():
    (found,) = (each for each in oleoduc.check(steady(pumped_over_a_summit())) if each.check == "vapour")
    assert (found.passed, "runs slack" in found.message) == (False, True)


def test_a_vented_descent_drains_to_the_pond_after_a_trip():
    result = run(pumped_over_a_summit(), 1500, trip("SP"), time_step="0.02 s")
    assert result.air_volume[0, -1] == pytest.approx(AREA * 1000 * 15 / 16, rel=0.02)
    left = result.volume_supplied - result.volume_drawn - result.volume_packed + result.volume_voided
    assert abs(left) < 1e-6


def test_a_run_waits_for_the_slam():
    """The pipe is half refilled within a minute, and the rest of the air then takes an hour to leave."""
    tables = water_line({"top": {}, "tank": {"head": "25 m"}}, [(0, 20), (1, 0)], "3 mm", friction_factor=0.02)
    table = [{"time": f"{time} s", "value": f"{head} m"} for time, head in ((60, 17), (300, 17), (360, 30))]
    event = {"time": "0 s", "node": "tank", "table": table}
    assert not run(tables, 2000, event, time_step="0.05 s").peak_passed
    scenario = {"scenarios": {"run": {"events": [event], "time_step": "0.05 s"}}}
    result = oleoduc.simulate(oleoduc.load_case(tables | scenario), "run")
    assert result.event_text.values[-1] == "shuts"
    assert result.air_volume[0, -1] == 0


def test_air_that_cannot_leave_is_compressed_by_boyles_law():
    tables = water_line({"top": {}, "tank": {"head": "25 m"}}, [(0, 20), (1, 0)], "0 mm", friction_factor=0.3)
    table = [{"time": f"{t} s", "value": f"{head} m"} for t, head in ((1500, 17), (2000, 17), (3500, 40))]
    result = run(tables, 5000, {"time": "0 s", "node": "tank", "table": table}, time_step="0.01 s")
    air = result.air_volume.values[0, -1]
    absolute = 101325 + 1000 * G * (20 + air / AREA / 50)
    assert air * absolute == pytest.approx(result.air_peak_volume.item() * 101325, rel=0.02)


@pytest.mark.parametrize(("outside", "drained"), [("0 bar", 5000), ("0.2 bar", 5000 - 50 * (121325 - 2300) / 9806.65)])
def test_a_hole_drains_all_that_is_above_it_unless_no_air_can_enter(outside, drained):
    tables = descent() | {"air_valves": {}, "leaks": {"hole": at("5 km", diameter="250 mm", back_pressure=outside)}}
    tables["valves"]["foot"] = at("5 km", kv=5000)
    events = closure(0, 30), closure(0, 30, "foot"), {"time": "40 s", "leak": "hole"}
    result = run(tables, 40_000, *events, time_step="0.1 s")
    assert result.volume_voided.item() == pytest.approx(AREA * drained, rel=0.025)


def broken_dead_end(rise, step, duration=120, **settings):
    """A kilometre of pipe at rest under 5 bar, which breaks beside its tank."""
    tables = water_line({"tank": {"pressure": "5 bar"}, "end": {}}, [(0, 0), (1, rise)], friction_factor=0.02)
    tables |= {"air_valves": {}, "leaks": {"break": at("20 m")}}
    return run(tables, duration, {"time": "0 s", "leak": "break"}, time_step=f"{step} s", **settings)


@pytest.mark.parametrize("cavitation", ["vapour", "gas"])
@pytest.mark.parametrize("step", [0.01, 0.004])
@pytest.mark.parametrize("rise", [-2, 0, 1])
def test_air_gives_a_broken_line_no_energy(rise, step, cavitation):
    """The column returns no faster than it left, so its slam is under 5 bar, and two such waves make 10 at most."""
    assert broken_dead_end(rise, step, cavitation=cavitation).max_pressure.max() < 10 * BAR


@pytest.mark.parametrize("step", [0.02, 0.01, 0.005, 0.004])
def test_a_slope_drains_as_fast_as_bubbles_can_climb_it(step):
    """The air swells on its way to the top, where the vacuum is at most the weight of the slope."""
    admitted = 0.35 * AREA * np.sqrt(G * 0.3) * 300
    drained = broken_dead_end(5, step, 300).volume_voided.item()
    assert 0.9 * admitted < drained < admitted * 101325 / (101325 - 1000 * G * 5)


@pytest.mark.parametrize(("rise", "warns"), [(0, True), (5, False)])
def test_level_pipe_that_would_drain_further_gets_a_warning(rise, warns):
    assert ("Level pipe does not empty" in broken_dead_end(rise, 0.02, 30).attrs["warnings"]) == warns


@pytest.mark.parametrize("place", ["0 km", "0.47 km"])
@pytest.mark.parametrize("step", [0.02, 0.01, 0.005])
def test_a_bubble_beside_an_open_valve_lets_the_waves_die(place, step):
    nodes = {"upper": {"pressure": "9 bar"}, "lower": {"pressure": "7 bar"}}
    tables = water_line(nodes, [(0, 1), (1, 5)], friction_factor=0.02)
    tables["air_valves"] = {"air": at(place, side="downstream", inflow_diameter="5 mm", outflow_diameter="0 mm")}
    losses = {"end": ("0 km", 30), "middle": ("0.47 km", 0.2), "far": ("1 km", 0.5)}
    tables["valves"] = {name: at(where, loss_coefficient=loss) for name, (where, loss) in losses.items()}
    result = run(tables, 300, closure(), closure(7, 10, "far"), time_step=f"{step} s")
    early, late = (result.pressure.sel(probe="far.upstream", time=slice(start, start + 40)) for start in (20, 260))
    assert late.std() < early.std()
    assert result.max_pressure_time[result.max_pressure.values.argmax()] < 30
