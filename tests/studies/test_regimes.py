"""Duties, plans and the greatest flow, on lines whose losses are LOSS Q² for each 10 km."""

import itertools

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import oleoduc
from oleoduc import CaseError
from validation.problems import BAR, CASES, CRUDE, LOSS, OG1, WEIGHT, at, parabolic_pump, pipe, profile, steady

FLOW = 0.25
FALL = WEIGHT * LOSS * FLOW**2 / 10 / BAR  # bar a kilometre
METRE = WEIGHT / BAR


def line(summit=100, station=None, pump=None, **keys):
    """Stations of three units in series at km 0 and 100, a summit at km 150, and a tank at km 200."""
    station = {"pump": "type", "arrangement": "series", "installed": 3, "running": 1, **(station or {})}
    ground = profile((0, 0), (100, 0), (150, summit), (200, 0))
    return {
        "format": 1,
        "fluid": dict(CRUDE),
        "limits": {"min_suction": "4 bar", "min_pressure": "2 bar"},
        "nodes": {"tank": {"pressure": "5 bar"}, "end": {"pressure": "3 bar"}},
        "lines": {"main": pipe("tank", "end", profile=ground, **{"friction_factor": 0.02, "maop": "70 bar", **keys})},
        "pumps": {"type": parabolic_pump(**(pump or {}))},
        "stations": {"A": at("0 km", **station), "B": at("100 km", **station)},
    }


def plan(tables, flow=FLOW, **overrides):
    return oleoduc.plan_regimes(oleoduc.load_case(tables, overrides), f"{flow} m3/s").isel(regime=0)


def unit_power(speed, flow=FLOW):
    return 250e3 * speed**3 + 1e6 * flow * speed**2


def test_the_summit_sets_the_duty_and_the_let_down():
    result = plan(line(summit=400))
    discharge = [4 + 100 * FALL, 2 + 50 * FALL + 400 * METRE]
    assert result.required_discharge.values / BAR == pytest.approx(discharge)
    assert result.required_head.values == pytest.approx((np.array(discharge) - [5, 4]) / METRE)
    assert result.hydraulic_power.values == pytest.approx((np.array(discharge) - [5, 4]) * BAR * FLOW)
    assert result.required_let_down / BAR == pytest.approx(discharge[1] - 100 * FALL - 3)
    assert result.within_limits


def test_a_thin_stretch_and_a_low_supply_are_flagged():
    tables = line(sections=[{"from": "20 km", "to": "21 km", "maop": "20 bar"}])
    result = plan(tables, **{"nodes.tank.pressure": "1 bar"})
    assert result.over_maop
    assert not result.feasible
    assert f'km 20 of line "main" is exceeded by {4 + 80 * FALL - 20:.2f} bar' in result.failures
    assert "the supply's 1.00 bar is 3.00 bar too low for the least suction of 4.00 bar at A" in result.failures


def test_loops_and_offtakes_take_the_solvers_flows():
    tables, rough = line(), {"friction_factor": 0.02, "maop": "70 bar"}
    tables["nodes"] |= {"split": {}, "join": {"outflow": "0.05 m3/s"}}
    tables["lines"] = {
        "main": pipe("tank", "split", "20 km", **rough),
        "old": pipe("split", "join", "40 km", **rough),
        "loop": pipe("split", "join", "40 km", **rough),
        "last": pipe("join", "end", "50 km", **rough),
    }
    tables["stations"]["B"] |= at("10 km", "last")
    result = plan(tables)
    assert result.station_flow.values == pytest.approx([0.25, 0.2])
    assert result.required_discharge.values / BAR == pytest.approx([4 + FALL * (20 + 10 + 6.4), 3 + FALL * 25.6])
    tables["stations"]["B"] |= at("10 km", "old")
    with pytest.raises(CaseError, match="can go round B"):
        plan(tables)


def test_a_valve_on_the_descent_lets_down_what_the_pipe_cannot_take():
    tables = line(summit=900, maop="100 bar", sections=[{"from": "175 km", "to": "200 km", "maop": "40 bar"}])
    assert plan(tables).over_maop
    tables["valves"] = {"reducer": at("170 km", kv=1e6, opening=0.5)}
    result = plan(tables)
    assert not result.over_maop
    assert result.required_valve_drop.item() / BAR == pytest.approx(2 + 900 * METRE - 50 * FALL - 40)


def test_fixed_speeds_against_every_line_up():
    tables = line(summit=300, station={"throttle_kv": 1e7})
    for flow in (0.12, 0.2, 0.29):
        fall, gain = FALL * (flow / FLOW) ** 2, (300 - 2500 * flow**2) * METRE
        workable = []
        for first, second in itertools.product(range(4), repeat=2):
            suction = min(5 + first * gain, 70) - 100 * fall
            discharge = min(suction + second * gain, 70)
            if suction >= (4 if second else 2) and discharge >= max(2 + 50 * fall + 300 * METRE, 3 + 100 * fall):
                workable.append(first + second)
        result = plan(tables, flow)
        assert result.feasible == bool(workable)
        assert result.total_power == pytest.approx(min(workable, default=np.nan) * unit_power(1, flow), nan_ok=True)


def test_variable_speeds_against_a_search_on_the_closed_form():
    total = (3 + 200 * FALL - 5) / METRE

    def power(head, units):
        speed = np.sqrt((head / units + 2500 * FLOW**2) / 300)
        return units * unit_power(speed) + 1e9 * max(speed - 1, FLOW / 0.34 - speed, 0)

    least = min(
        minimize_scalar(
            lambda head, a=a, b=b: power(head, a) + power(total - head, b),
            bounds=((4 + 100 * FALL - 5) / METRE, total),
            options={"xatol": 1e-6},
        ).fun
        for a, b in itertools.product((1, 2, 3), repeat=2)
    )
    assert plan(line(summit=0)).total_power == pytest.approx(least, rel=1e-4)


@settings(max_examples=4, phases=[Phase.generate])
@given(st.floats(0.15, 0.25), st.integers(0, 80), st.sampled_from(["series", "parallel"]))
def test_the_steady_solver_finds_the_planned_flow(flow, summit, arrangement):
    tables = line(summit, {"arrangement": arrangement}, {"max_speed": "3600 rpm"})
    result = plan(tables, flow)
    assert result.feasible
    assert result.greatest_flow >= flow
    for name, station in tables["stations"].items():
        units, speed = int(result.planned_units.sel(station=name)), result.planned_speed.sel(station=name).item()
        station |= {"running": units, "speed": f"{speed or 3000} rpm"}
    tables["nodes"]["end"]["pressure"] = f"{result.planned_arrival.item()} Pa"
    solved = steady(tables)
    assert solved.steady_flow.values == pytest.approx(flow, rel=1e-6)
    assert solved.pump_power.sum() == pytest.approx(result.total_power.item(), rel=1e-5)
    assert solved.steady_pressure.min() >= 2 * BAR - 10


def test_the_greatest_flow_and_its_bottleneck():
    result = plan(line(summit=0))
    # A's three units, 3 (300 - 2,500 Q²), against the first 100 km; then the MAOP against them.
    assert result.greatest_flow == pytest.approx(np.sqrt((900 + 1 / METRE) / (7500 + 10 * LOSS)), rel=1e-4)
    assert result.bottleneck == "the most that A can give is too low for the least suction of 4.00 bar at B"
    assert result.pressure_limited_flow == pytest.approx(np.sqrt(66 / METRE / (10 * LOSS)), rel=1e-4)
    assert result.pressure_bottleneck.item().startswith("the MAOP of 70.00 bar at km 0")


def test_the_drivers_rating_and_the_npsh_bind():
    fixed = {"throttle_kv": 1e7}
    result = plan(line(0, fixed, {"max_power": "480 kW"}))
    assert not result.feasible
    assert result.greatest_flow == pytest.approx(0.23, rel=1e-4)
    assert result.bottleneck == "the pumps of A leave their curve or ratings"
    result = plan(line(0, fixed, {"npshr": "50 m"}))  # at 0.2 m3/s, and growing with the square of the flow
    assert result.greatest_flow == pytest.approx(0.2 * np.sqrt((5.5 / METRE - 0.5) / 50), rel=1e-3)
    assert "the NPSH that A needs" in result.bottleneck.item()


def test_og1s_discharges_with_the_summit_at_zero():
    result = oleoduc.plan_regimes(oleoduc.load_case(OG1), ["430 m3/h", "580 m3/h", "650 m3/h"])
    assert result.required_discharge.values.ravel() / BAR == pytest.approx([58.84, 64.03, 66.89], abs=0.05)


@pytest.mark.parametrize(
    ("flow", "overrides", "message"),
    [
        ("1800", {}, "the flow asked for: .*has no unit"),
        ("0 m3/h", {}, "not above zero"),
        (None, {"stations.A.direction": "backward"}, "face the way it flows"),
    ],
)
def test_what_cannot_be_planned_is_refused(flow, overrides, message):
    with pytest.raises(CaseError, match=message):
        oleoduc.plan_regimes(oleoduc.load_case(line(), overrides), flow)


def test_each_regime_is_planned_at_its_own_flow():
    regimes = {"fed": {"nodes": {"end": {"outflow": "0.1 m3/s"}}}, "thin": {"lines": {"main": {"maop": "60 bar"}}}}
    result = oleoduc.plan_regimes(oleoduc.load_case(line(0) | {"regimes": regimes}))
    natural = np.sqrt((600 + 2 / METRE) / (5000 + 20 * LOSS))
    assert result.flow.to_series().to_dict() == pytest.approx({"as written": natural, "fed": 0.1})
    assert '"thin" is left out' in result.warnings


def test_a_second_terminal_needs_a_flow():
    joined = CASES / "ob1_og1/case.toml"
    with pytest.raises(CaseError, match="no third node may have a pressure"):
        oleoduc.plan_regimes(oleoduc.load_case(joined), "1800 m3/h")
    result = oleoduc.plan_regimes(oleoduc.load_case(joined, {"nodes.refinery.outflow": "430 m3/h"}), "1800 m3/h")
    assert result.station.values.tolist() == ["SP1", "SP1bis", "SP2", "SP3"]
    assert "Not confirmed: Pipe beyond" in result.failures
