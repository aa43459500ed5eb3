import numpy as np
import pytest

import oleoduc
from oleoduc import CaseError, SolverError
from oleoduc.transient import simulation
from validation.problems import (
    AREA,
    BAR,
    DENSITY,
    IMPEDANCE,
    JOINED,
    OB1,
    OG1,
    VAPOUR,
    WEIGHT,
    G,
    at,
    closure,
    common_problem,
    hill,
    node_at_every_step,
    pipe,
    plain_line,
    profile,
    pumped_line,
    run,
    sample,
    trace,
    trip,
    with_scenario,
)


def finding(result, name):
    return next(found for found in oleoduc.check(result) if found.check == name)


@pytest.mark.parametrize("settings", [{}, {"friction": "steady"}, {"friction": "unsteady"}, {"cavitation": "gas"}])
@pytest.mark.parametrize(
    ("path", "regime"), [(OB1, None), (OB1, "low_flow"), (JOINED, None), (OG1, None), (OG1, "flow_650"), (OG1, "slack")]
)
def test_the_shipped_cases_stay_flat(path, regime, settings):
    calm = {"duration": "1000 s", **settings, **({"regime": regime} if regime else {})}
    result = oleoduc.simulate(oleoduc.load_case(path, {"scenarios.calm": calm}), "calm")
    assert (result.max_pressure - result.min_pressure).max() < 10
    assert np.ptp(result.pressure.values, axis=1).max() < 10


def test_the_common_problem_converges():
    """With a node at every step. Spaced nodes add an error of their own, which no step removes, of under 0.05 bar."""

    def peak(step):
        return trace(run(common_problem(), 220, closure(over=10), time_step=f"{step} s"), "end.upstream").max()

    with node_at_every_step():
        *coarse, finest = map(peak, (1, 0.25, 0.05, 0.01))
    assert np.all(np.diff(abs(np.array(coarse) - finest)) < 0)
    assert [peak(0.05), peak(0.01)] == pytest.approx([finest, finest], abs=0.05 * BAR)


def test_heavy_crude_on_coarse_reaches_settles_without_ringing():
    """Friction in each reach is five times the impedance. The line packs by diffusion, as a series solution gives."""
    tables = plain_line(pressure=60, length="100 km", roughness="0 mm")
    tables["fluid"]["viscosity"] = "8000 cSt"
    tables["nodes"]["outlet"]["pressure"] = "10 bar"
    result = run(tables, 6000, closure(), time_step="5 s")
    diffusivity = 1000**2 * 0.5**2 / (32 * 8e-3)
    remaining = 50 * 8 / np.pi**2 * np.exp(-diffusivity * (np.pi / 200e3) ** 2 * 6000)
    assert 60 - trace(result, "end.upstream")[-1] / BAR == pytest.approx(remaining, rel=0.01)
    assert result.max_pressure.max() <= 60 * BAR + 1


def test_wave_speed_follows_from_fluid_and_wall():
    tables = plain_line(wave_speed=None, wall="8 mm")
    tables["fluid"]["bulk_modulus"] = "1.5 GPa"
    speed = np.sqrt(1.5e9 / DENSITY / (1 + 0.91 * 1.5e9 * 0.5 / (207e9 * 0.008)))
    assert sample(run(tables, 5, closure()), "end.upstream", 3) - 30 * BAR == pytest.approx(DENSITY * speed)
    del tables["fluid"]["bulk_modulus"]
    assert "Bulk modulus estimated at 1.68" in run(tables, 1).estimates
    with pytest.raises(CaseError, match=r"lines\.main: a transient needs its wave speed"):
        run(plain_line(wave_speed=None), 1)


def test_a_change_of_bore_reflects():
    tables = plain_line(sections=[{"from": "0 km", "to": "6.003 km", "bore": "0.7 m"}]) | {
        "probes": {"wide": at("5 km")}
    }
    passed = 2 * 0.5**2 / (0.5**2 + 0.7**2)
    assert run(tables, 8, closure()).pressure.sel(probe="wide").max() - 30 * BAR == pytest.approx(passed * 8.5 * BAR)


def test_volume_balances_with_relief_flow_and_cavities():
    """From the probes alone: what came in is what was relieved plus what is packed, once the cavities have gone."""
    tables = plain_line(pressure=6, length="2 km", friction_factor=0.02)
    tables["nodes"]["outlet"]["pressure"] = "3 bar"
    tables["reliefs"] = {"PSV": at("2 km", set_pressure="18 bar", kv=60)}
    tables["probes"] = {f"p{metres}": at(f"{metres} m") for metres in range(0, 2001, 10)}
    result = run(tables, 60, closure(over=1), time_step="0.01 s")
    void = result.cavity_volume.max("probe").values
    whole = result.isel(time=slice(np.flatnonzero(void == 0)[-1] + 1))
    assert whole.cavity_volume.max() > 0.01
    flows = trace(whole, "p0", "flow") - trace(whole, "end.upstream", "flow")
    gain = [np.diff(trace(whole, name)[[0, -1]])[0] for name in tables["probes"]]
    left = np.trapezoid(flows - whole.relief_flow[0], whole.time) - np.trapezoid(gain, dx=10) * AREA / (DENSITY * 1e6)
    assert np.trapezoid(result.relief_flow[0], result.time) == pytest.approx(result.relieved_volume.item(), rel=1e-6)
    assert abs(left) < 1e-3 * result.relieved_volume.item()


def test_a_thin_joint_between_nodes_is_caught():
    joint = [{"from": "4.43 km", "to": "4.47 km", "maop": "33 bar"}]
    found = finding(run(plain_line(maop="60 bar", sections=joint), 15, closure(), time_step="1 s"), "surge_pressure")
    assert not found.passed
    assert 4430 <= found.chainage <= 4470
    assert [found.value, found.limit] == pytest.approx([38.5 * BAR, 36.3 * BAR])


@pytest.mark.parametrize("cavitation", ["vapour", "gas", "none"])
def test_a_one_point_summit_between_nodes_is_caught(cavitation):
    tables = plain_line(profile=profile((0, 0), (4.4, 0), (4.45, 290), (4.5, 0), (10, 0))) | {"atmosphere": "1 atm"}
    result = run(tables, 35, closure(), time_step="1 s", cavitation=cavitation)
    found = finding(result, "vapour")
    assert (found.passed, found.chainage) == (False, pytest.approx(4450))
    assert found.time == pytest.approx(25.5, abs=1.6)
    lowest = 21.5 * BAR - 290 * WEIGHT if cavitation == "none" else VAPOUR
    assert result.min_pressure.min() == pytest.approx(lowest)
    assert ("not physical" in result.warnings) == (cavitation == "none")


def test_wall_changes_and_a_spool_do_not_shrink_the_step():
    tables = plain_line(length="100 km", wave_speed=None, wall="9 mm")
    plain = run(tables, 100, closure(over=20))
    edges = np.sort(np.random.default_rng(1).uniform(0, 100, 300)).reshape(-1, 2)
    tables["lines"]["main"]["sections"] = [{"from": f"{a} km", "to": f"{b} km", "wall": "9.5 mm"} for a, b in edges]
    tables["lines"] |= {"spool": pipe("joint", "outlet", "3 m")}
    tables["lines"]["main"]["to"], tables["nodes"]["joint"] = "joint", {}
    tables["valves"]["end"] |= {"line": "spool", "at": "3 m"}
    detailed = run(tables, 100, closure(over=20))
    assert detailed.time_step == pytest.approx(plain.time_step, rel=0.01)
    assert "lumped: 3 m" in detailed.grid
    assert detailed.max_pressure.max() - 30 * BAR == pytest.approx(plain.max_pressure.values.max() - 30 * BAR, rel=0.01)


def test_a_pipe_of_a_few_and_a_half_steps_keeps_its_travel_time():
    tables = plain_line(to="joint")
    tables["nodes"]["joint"] = {}
    tables["lines"]["tail"] = pipe("joint", "outlet", "350 m")
    tables["valves"]["end"] |= {"line": "tail", "at": "350 m"}
    result = run(tables, 30, closure(), time_step="0.1 s")
    rise = (trace(result, "end.upstream")[1:] - 30 * BAR) / (8.5 * BAR)
    assert (rise + 1).sum() / 2 * result.time_step == pytest.approx(2 * 10.35, rel=1e-6)
    assert rise.max() == pytest.approx(1)


def test_a_coarse_step_is_warned_of():
    assert "coarse for the 2 s stroke of valve end" in run(plain_line(), 10, closure(over=2), time_step="1 s").warnings


def test_one_of_two_parallel_units_trips_and_the_other_runs_out():
    tables = pumped_line(station={"arrangement": "parallel", "running": 2}, friction_factor=0.02)
    result = run(tables, 600, trip("SP/2", 1))
    loss = 0.02 * 10e3 / 0.5 / (2 * G * AREA**2)
    assert result.pump_flow.values[:, -1] == pytest.approx(
        [np.sqrt((300 - 15 * BAR / WEIGHT) / (2500 + loss)), 0], rel=1e-4
    )
    assert result.pump_flow.min() == 0
    assert result.pump_speed.values[0] == pytest.approx(3000)


def test_a_tripped_unit_in_series_free_wheels():
    """It ends at the landmark with no torque, x = 4.38, where WH is -0.20."""
    pump = {"speed": "3000 rpm", "flow": "0.2 m3/s", "head": "200 m", "efficiency": 0.8}
    result = run(
        pumped_line(10, 20, pump, {"arrangement": "series", "running": 2}, friction_factor=0.02), 600, trip("SP/2")
    )
    alpha, v = result.pump_speed.values[1, -1] / 3000, result.pump_flow.values[1, -1] / 0.2
    assert np.pi + np.arctan2(v, alpha) == pytest.approx(4.38, abs=1e-3)
    assert result.pump_head.values[1, -1] == pytest.approx(-0.2 * 200 * (alpha**2 + v**2), rel=1e-3)
    assert "inertia estimated" in result.estimates


def test_the_bypass_keeps_a_tripped_station_from_pulling_a_vacuum():
    tables = pumped_line(5, 3, friction_factor=0.03)
    assert trace(run(tables, 19, trip("SP")), "SP.discharge").min() == pytest.approx(5 * BAR, abs=5)
    tables["stations"]["SP"]["bypass"] = False
    assert trace(run(tables, 19, trip("SP")), "SP.discharge").min() < 4.5 * BAR


def test_reverse_speed_is_checked_without_a_check_valve():
    result = run(pumped_line(station={"check_valve": False}, length="1 km", friction_factor=0.02), 60, trip("SP"))
    found = finding(result, "reverse_speed")
    assert (found.value, found.limit) == (pytest.approx(-result.pump_speed.min().item()), pytest.approx(3000))
    assert found.value > 1000
    assert found.passed == (found.value <= 3000)


def test_a_relief_valve_lags_and_blows_down():
    tables = plain_line() | {"reliefs": {"PSV": at("10 km", set_pressure="32 bar", kv=20, opening_time="4 s")}}
    result = run(tables, 10, closure())
    passed = np.interp(2, result.time, result.relief_flow[0]) * 3600
    assert passed == pytest.approx(0.5 * 20 * np.sqrt(sample(result, "end.upstream", 2) / BAR / 0.85), rel=1e-3)

    # With its reseating pressure below the tank's, it never shuts: it keeps the lift of its lowest pressure.
    tables = plain_line(friction_factor=0.02, length="1 km") | {
        "reliefs": {"PSV": at("1 km", set_pressure="32 bar", kv=200, blowdown=0.1)}
    }
    result = run(tables, 200, closure())
    pressure = trace(result, "end.upstream") / BAR
    lift = result.relief_flow.values[0] * 3600 / (200 * np.sqrt(pressure / 0.85))
    assert lift[-1] == pytest.approx((pressure[pressure.argmax() :].min() - 28.8) / 3.2, rel=1e-3)


def test_a_valve_reopens_from_shut():
    reopen = {"time": "30 s", "valve": "end", "to": 1.0, "over": "10 s"}
    flow = trace(run(plain_line(friction_factor=0.02), 900, closure(over=5), reopen), "end.upstream", "flow")
    assert flow.min() <= 0
    assert flow[-1] == pytest.approx(flow[0], rel=1e-4)


def test_thinned_series_lose_no_peak(monkeypatch):
    tables = plain_line(friction_factor=0.02, maop="31 bar") | {
        "reliefs": {"PSV": at("10 km", set_pressure="31 bar", kv=5, tank="0.01 m3")}
    }
    full = run(tables, 60, closure())
    assert full.sizes["time"] == full.steps + 1
    monkeypatch.setattr(simulation, "MOST_RECORDED_VALUES", 1000)
    thinned = run(tables, 60, closure())
    assert thinned.sizes["time"] < 100
    assert thinned.max_pressure.equals(full.max_pressure)
    # The thinned run is longer by a few steps, to end on a sample.
    found = [[each for each in oleoduc.check(result) if each.check != "peak_passed"] for result in (thinned, full)]
    assert found[0] == found[1]


def test_progress_is_reported():
    shares = []
    case = with_scenario(plain_line(), 100, time_step="0.002 s")
    oleoduc.simulate(case, "run", progress=shares.append)
    assert len(shares) > 5
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_flow_forced_against_a_shut_valve_names_the_place_and_time():
    tables = hill() | {"valves": {"end": at("0 km", kv=500)}}
    with pytest.raises(SolverError, match=r'at 5\.\d+ s the pressure at node "tank"'):
        run(tables, 10, closure(5))


def test_a_cavity_that_outgrows_the_model_fails_the_run():
    tables = plain_line(friction_factor=0.02) | {"valves": {"end": at("0 km", kv=5000)}}
    tables["nodes"]["outlet"] = {"outflow": "0.2 m3/s"}
    result = run(tables, 300, closure())
    found = finding(result, "cavity_model")
    assert (found.passed, found.chainage) == (False, 10e3)
    assert f"outgrows the model at {found.time:.4g} s" in result.warnings


def test_a_starved_pump_passes_only_what_reaches_it():
    result = oleoduc.simulate(oleoduc.load_case(OB1, {"switches.SP3_low.enabled": False}), "SP2_cascade")
    assert "Station SP3 runs with its suction at vapour pressure" in result.warnings
    assert [found.device for found in oleoduc.check(result) if found.check == "npsh" and found.passed is False] == [
        "SP3/1"
    ]
    assert np.isnan(result.cavity_outgrown_time).all()


def test_slack_flow_cannot_start_without_cavities():
    with pytest.raises(CaseError, match="runs slack from km 10"):
        run(hill(), 10, cavitation="none")


def test_a_cavity_is_reported_with_its_place_times_volume_and_collapse():
    """The values are those of validation.cavities.one_cavity."""
    u = 3.5 * BAR / IMPEDANCE / AREA
    cavity = run(plain_line(pressure=3, speed=3.5 * u, length="1 km"), 9.8, closure()).isel(cavity=0)
    assert cavity.cavity_chainage == 1000
    assert cavity.cavity_collapsed
    reported = [cavity[f"cavity_{name}"].item() for name in ("opened", "until", "peak_volume", "collapse_pressure")]
    assert reported == pytest.approx([2, 2 + 2 * (3 + 1.5 / 3.5), 6 * u * AREA, VAPOUR + 3.5 * 3.5 * BAR], rel=0.01)


def test_a_thin_joint_beside_a_tank_sees_the_whole_front():
    joint = [{"from": "30 m", "to": "70 m", "maop": "33 bar"}]
    found = finding(run(plain_line(maop="60 bar", sections=joint), 15, closure(), time_step="0.5 s"), "surge_pressure")
    assert (found.passed, found.value) == (False, pytest.approx(38.5 * BAR))


def test_a_narrow_stretch_beside_a_sudden_valve_is_resolved_or_warned_of():
    tables = plain_line(length="100 km", sections=[{"from": "99.96 km", "to": "100 km", "bore": "0.25 m"}])
    assert run(tables, 5, closure()).max_pressure.max() == pytest.approx(38.5 * BAR)  # 1 m/s in the narrow bore
    assert "short stretch of pipe beside valve end" in run(tables, 5, closure(), time_step="0.1 s").warnings


def test_a_plateau_is_dated_from_its_first_instant():
    result = run(plain_line(maop="30 bar"), 90, closure(1))
    found = finding(result, "surge_pressure")
    assert (found.chainage, found.time, result.warnings) == (10e3, pytest.approx(1, abs=0.02), "")
