import numpy as np
import pytest
from fluids.friction import Colebrook
from fluids.safety_valve import API526_A, API520_A_l, API520_Kv

import oleoduc
from oleoduc import CaseError, SolverError
from oleoduc.physics.friction import factor_times_reynolds
from oleoduc.physics.friction_laws import colebrook
from oleoduc.physics.valve import CHARACTERISTICS, ORIFICES, SQUARE_INCH, ReliefDuty
from validation.problems import (
    AREA,
    BAR,
    CRUDE,
    DENSITY,
    LOSS,
    OB1,
    OG1,
    VAPOUR,
    WEIGHT,
    at,
    hill,
    parabolic_pump,
    pipe,
    plain_line,
    profile,
    pumped_line,
    steady,
)


def flow(result, line="main"):
    return result.steady_flow.values[result.line == line][0]


def test_colebrook_against_fluids():
    for reynolds in np.geomspace(2000, 1e8, 12).tolist():
        for roughness in (0, 1e-5, 1e-3, 0.05):
            assert colebrook(reynolds, roughness) == pytest.approx(Colebrook(reynolds, roughness), rel=1e-10)


def test_the_loss_rises_smoothly_through_the_transition():
    reynolds = np.linspace(1000, 6000, 5001)
    slope = np.diff(factor_times_reynolds(reynolds, 1e-3) * reynolds)
    assert slope.min() > 0
    assert abs(np.diff(slope) / slope[1:]).max() < 0.01


def test_minor_losses_allowance_and_sections_add_up():
    sections = [{"from": "2 km", "to": "3 km", "bore": "0.25 m", "minor_loss": 2}]
    tables = plain_line(friction_factor=0.02, minor_loss=5, loss_allowance=0.1, sections=sections) | {"valves": {}}
    total = 1.1 * 0.02 * 9000 / 0.5 + 5 + 16 * (1.1 * 0.02 * 1000 / 0.25 + 2)
    assert flow(steady(tables)) == pytest.approx(AREA * np.sqrt(2 * BAR / DENSITY / total))


@pytest.mark.parametrize(("keys", "kv"), [({"kv": 100}, 100), ({"cv": 100}, 86.5), ({"kv": 100, "opening": 0.3}, 30)])
def test_a_valve_follows_its_rating(keys, kv):
    result = steady(plain_line() | {"valves": {"end": at("10 km", **keys)}})
    assert flow(result) * 3600 == pytest.approx(kv / np.sqrt(0.85))


def test_valve_characteristics():
    assert CHARACTERISTICS["equal_percentage"](0.5) == pytest.approx(50**-0.5)
    assert CHARACTERISTICS["gate"](0.5) == pytest.approx(np.sqrt(0.17 / 4.5))
    for curve in CHARACTERISTICS.values():
        shares = curve(np.linspace(0, 1, 1001))
        assert shares[[0, -1]] == pytest.approx([0, 1])
        assert np.all(np.diff(shares) > 0)


@pytest.mark.parametrize(
    ("kind", "back_pressure", "viscosity", "keys"),
    [
        ("spring", 0, 1e-6, {}),
        ("spring", 0, 1000e-6, {}),
        ("spring", 20 * BAR, 1e-6, {}),
        ("pilot", 20 * BAR, 1e-6, {"Kw": 1}),
        ("disc", 0, 1e-6, {"Kd": 0.62}),
    ],
)
def test_orifices_against_api_520_in_fluids(kind, back_pressure, viscosity, keys):
    duty, fall = ReliefDuty(kind, 50 * BAR, 55 * BAR, back_pressure, DENSITY, viscosity), 55 * BAR - back_pressure
    for letter, area in zip(ORIFICES, API526_A, strict=True):
        flow = duty.capacity(ORIFICES[letter] * SQUARE_INCH) * np.sqrt(fall)
        viscous = API520_Kv(4 * flow / (np.pi * np.sqrt(4 * area / np.pi) * viscosity))
        pressures = {"P1": 55 * BAR + 101325, "P2": back_pressure + 101325}
        needed = API520_A_l(DENSITY * flow, DENSITY, overpressure=0.1, Kv=viscous, **pressures, **keys)
        assert needed == pytest.approx(area, rel=1e-3)


def test_a_loop_divides_its_flow_by_resistance():
    tables = {
        "format": 1,
        "fluid": CRUDE,
        "nodes": {"a": {"inflow": "0.3 m3/s"}, "b": {}, "c": {"pressure": "2 bar"}, "stub": {}},
        "lines": {
            "main": pipe("a", "c", friction_factor=0.02),
            "out": pipe("a", "b", "30 km", friction_factor=0.02),
            "back": pipe("c", "b", friction_factor=0.02),
            "stub": pipe("b", "stub", friction_factor=0.02),
        },
    }
    result = steady(tables)
    assert [flow(result, line) for line in tables["lines"]] == pytest.approx([0.2, 0.1, -0.1, 0], abs=1e-9)
    assert result.steady_pressure[0] == pytest.approx(2 * BAR + WEIGHT * LOSS * 0.2**2)


@pytest.mark.parametrize(("arrangement", "in_series", "in_parallel"), [("series", 2, 1), ("parallel", 1, 2)])
def test_pumps_at_reduced_speed(arrangement, in_series, in_parallel):
    station = {"arrangement": arrangement, "installed": 3, "running": 2, "speed": "2700 rpm"}
    result = steady(pumped_line(station=station, friction_factor=0.02))
    total = np.sqrt((in_series * 300 * 0.81 - 15 * BAR / WEIGHT) / (in_series * 2500 / in_parallel**2 + LOSS))
    each = total / in_parallel
    head, power = 243 - 2500 * each**2, 0.9**3 * (250e3 + 1e6 * each / 0.9)
    assert result.pump.values.tolist() == ["SP/1", "SP/2", "SP/3"]
    assert result.pump_flow.values == pytest.approx([each, each, 0], rel=1e-5)
    assert result.pump_head[0] == pytest.approx(head, rel=1e-5)
    assert result.pump_power[0] == pytest.approx(power, rel=1e-5)
    assert result.pump_efficiency[0] == pytest.approx(WEIGHT * each * head / power, rel=1e-5)
    suction = (5 * BAR - VAPOUR) / WEIGHT
    assert result.npsh_available.values[:2] == pytest.approx([suction, suction + head * (in_series - 1)], rel=1e-5)


def test_a_pump_passes_through_every_point_of_its_curve():
    for q, head, _, power, npshr in np.genfromtxt(OG1.with_name("pump.csv"), delimiter=",", skip_header=2):
        tables = pumped_line(pump={"speed": "2830 rpm", "curve": OG1.with_name("pump.csv")})
        tables["nodes"]["outlet"] = {"outflow": f"{q} m3/s"}
        tables["fluid"]["density"] = "795 kg/m3"
        result = steady(tables)
        assert [result.pump_head[0], result.pump_power[0], result.npsh_required[0]] == pytest.approx(
            [head, power * 1e3, npshr], rel=1e-9
        )
    assert "disagree" in result.warnings


def test_a_water_curve_is_corrected_for_viscosity():
    """The worked example of ANSI/HI 9.6.7: 110 m3/h and 77 m on water become 103.2 m3/h and 72.2 m on 120 cSt."""
    pump = {"speed": "2950 rpm", "flow": "110 m3/h", "head": "77 m", "efficiency": 0.68, "measured_on": "water"}
    tables = pumped_line(pump=pump)
    tables["nodes"]["outlet"] = {"outflow": "103.2 m3/h"}
    tables["fluid"] |= {"viscosity": "120 cSt", "density": "900 kg/m3"}
    result = steady(tables)
    assert [result.pump_head[0], result.pump_efficiency[0], result.pump_power[0]] == pytest.approx(
        [72.2, 0.502, 36.4e3], rel=2e-3
    )
    assert "9.6.7" in result.estimates


@pytest.mark.parametrize(("delivery", "bypass", "flows"), [(2, True, True), (8, True, False), (2, False, False)])
def test_a_stopped_station_is_its_bypass(delivery, bypass, flows):
    result = steady(pumped_line(5, delivery, station={"running": 0, "bypass": bypass}, friction_factor=0.02))
    assert flow(result) == pytest.approx(flows * np.sqrt(3 * BAR / WEIGHT / LOSS))


def test_flow_past_a_pumps_zero_head_takes_the_bypass():
    result = steady(pumped_line(25, 5, friction_factor=0.02))
    assert flow(result) == pytest.approx(np.sqrt(20 * BAR / WEIGHT / LOSS))
    assert result.pump_flow[0] == pytest.approx(np.sqrt(300 / 2500), rel=1e-3)
    assert "outside its curve" in result.warnings


def test_points_hold_both_sides_of_sections_and_devices(hill_file):
    result = oleoduc.solve_steady(oleoduc.load_case(hill_file))
    assert (result.chainage / 1e3).values.tolist() == [0, 0, 47, 60, 60, 80, 80, 120, 120]
    thick, thin = (2 * 358.5274e6 * wall / 609.6 * 0.72 for wall in (9.52, 7.92))
    assert result.maop.values == pytest.approx([thick] * 4 + [thin] * 2 + [thick] * 3)
    assert result.steady_pressure.values[[0, -1]] == pytest.approx([6 * BAR, 3 * BAR])


def test_tolerances_lower_the_maop(hill_file):
    case = oleoduc.load_case(
        hill_file, {"limits": {"wall_tolerance": 0.08, "diameter_tolerance": 0.01, "design_factor": 0.6}}
    )
    assert oleoduc.solve_steady(case).maop[0] == pytest.approx(2 * 9.52 * 358.5274e6 * 0.6 * 0.92 / (609.6 * 1.01))


def test_two_summits_each_have_their_stretch():
    tables = hill(arrival=3) | {"atmosphere": "1 atm"}
    tables["lines"]["main"]["profile"] = profile((0, 0), (5, 300), (10, 100), (15, 200), (20, 0))
    result = steady(tables)
    slope = LOSS * 0.2**2 / 10e3
    first_foot = 10e3 - (100 + slope * 5e3) / (0.04 - slope)
    second_foot = 20e3 - (3 * BAR - VAPOUR) / WEIGHT / (0.04 - slope)
    assert result.slack_start.values == pytest.approx([5e3, 15e3])
    assert result.slack_end.values == pytest.approx([first_foot, second_foot])
    assert np.isin(result.slack_end, result.chainage[result.slack]).all()
    packing = [VAPOUR + WEIGHT * (300 - slope * 15e3), VAPOUR + WEIGHT * (200 - slope * 5e3)]
    assert result.slack_packing_pressure.values == pytest.approx(packing)


def test_a_summit_sets_a_pumps_flow_even_past_a_junction_and_a_valve():
    tables = pumped_line(delivery=2, profile=profile((0, 0), (10, 250), (12, 200)), friction_factor=0.02, to="joint")
    tables["nodes"]["joint"], tables["atmosphere"] = {}, "1 atm"
    tables["lines"]["rest"] = pipe("outlet", "joint", profile=profile((0, 0), (8, 200)), friction_factor=0.02)
    tables["valves"] = {"block": at("6 km", "rest", loss_coefficient=1)}
    result = steady(tables)
    assert flow(result) == pytest.approx(np.sqrt((300 + (5 * BAR - VAPOUR) / WEIGHT - 250) / (2500 + LOSS)), rel=1e-5)
    assert result.sizes["stretch"] == 3
    assert result.steady_pressure.min() == VAPOUR


@pytest.mark.parametrize(("path", "regime", "summit"), [(OB1, "low_flow", 539.2e3), (OG1, "slack", 112.846e3)])
def test_the_shipped_slack_regimes(path, regime, summit):
    assert oleoduc.solve_steady(oleoduc.load_case(path), regime).slack_start.item() == pytest.approx(summit)


def test_what_cannot_run_is_refused_by_name():
    with pytest.raises(CaseError, match='node "tank" has no pressure reference'):
        steady(plain_line() | {"nodes": {"tank": {"inflow": "1 L/s"}, "outlet": {"outflow": "1 L/s"}}})
    with pytest.raises(CaseError, match='no pressure reference, as valve "end" is shut'):
        steady(hill() | {"valves": {"end": at("20 km", kv=1, opening=0)}})
    with pytest.raises(SolverError, match=r"pumps of SP cannot .* summit, km 5 "):
        steady(pumped_line(delivery=2, profile=profile((0, 0), (5, 400), (10, 0)), friction_factor=0.02))
    with pytest.raises(SolverError, match='station "SP" cannot deliver: its pumps give 300 m'):
        steady(pumped_line(delivery=40, station={"check_valve": False}, friction_factor=0.02))
    with pytest.raises(SolverError, match="below vapour pressure"):
        steady(
            plain_line(friction_factor=0.02)
            | {"nodes": {"tank": {"pressure": "1 bar"}, "outlet": {"outflow": "1 m3/s"}}}
        )
    with pytest.raises(SolverError, match='line "main"'):
        steady(plain_line() | {"valves": {}})
    starved = pumped_line(0, 1, parabolic_pump(), friction_factor=0.02)
    starved["stations"]["SP"]["at"] = "9 km"
    with pytest.raises(SolverError, match='suction of station "SP" would be below vapour pressure'):
        steady(starved)


@pytest.mark.parametrize(
    ("rows", "lowest", "highest"),
    [
        ([(200, 400, 0.8), (2000, 100, 0.8)], 0.799, 0.801),
        ([(0, 400, 0), (2000, 100, 0.7)], 0.5, 0.7),
        ([(0, 400, 0), (1000, 350, 0.7), (2000, 200, 0.8)], 0.7, 0.8),
    ],
)
def test_between_rows_efficiency_stays_between_theirs(rows, lowest, highest):
    curve = [{"flow": f"{flow} m3/h", "head": f"{head} m", "efficiency": share} for flow, head, share in rows]
    tables = pumped_line(pump={"speed": "3000 rpm", "curve": curve})
    tables["nodes"]["outlet"] = {"outflow": "1300 m3/h"}
    assert lowest < steady(tables).pump_efficiency.item() < highest
