"""The steady studies with batches, heat and drag reducer. Each must agree with the steady solver, or refuse."""

import json

import numpy as np
import pytest

import oleoduc
from validation.liquid_problems import hot_line, products_line
from validation.problems import BAR, CASES, LOSS, WEIGHT, at, parabolic_pump, plain_line, steady

CURVE = [{"dose": "10 ppm", "reduction": 0.2}, {"dose": "30 ppm", "reduction": 0.5}]


def pumped(tables, supply):
    """With a station at its start, between two pressures."""
    tables["nodes"][supply] = {"pressure": "3 bar"} | {
        k: v for k, v in tables["nodes"][supply].items() if k != "inflow"
    }
    tables["lines"]["main"]["maop"] = "80 bar"
    station = at("0 km", pump="type", running=2, arrangement="series")
    return tables | {"pumps": {"type": parabolic_pump()}, "stations": {"SP": station}}


def dosed(**line):
    tables = plain_line(friction_factor=0.02, maop="60 bar", **line) | {"valves": {}}
    return tables | {"drag_reducers": {"D": at("0 km", dose="10 ppm", curve=CURVE)}}


LINES = {
    "heat": lambda: pumped(hot_line(), "depot"),
    "batches": lambda: pumped(products_line(), "tank"),
    "reducer": lambda: pumped(products_line(batches=[]), "tank") | {"drag_reducers": {"D": at("9 km", reduction=0.3)}},
}


@pytest.mark.parametrize("kind", LINES)
def test_the_greatest_flow_and_the_operating_point_are_those_of_the_steady_state(kind):
    case = oleoduc.load_case(LINES[kind]())
    flow = oleoduc.solve_steady(case).steady_flow.values[0]
    planned, point = oleoduc.plan_regimes(case), oleoduc.operating_point(case, flow=f"{flow} m3/s", speeds="2900 rpm")
    assert planned.feasible.all()
    assert planned.greatest_flow.item() == pytest.approx(flow, rel=2e-4)
    assert point.flow.values[0] == pytest.approx(flow, rel=1e-5)
    assert point.target_head.item() == pytest.approx(point.station_head.values[0], rel=1e-4)


def test_the_duty_of_a_hot_line_is_that_of_the_worked_example():
    tables = hot_line(maop="80 bar") | {"limits": {"min_temperature": "45 degC"}}
    planned = oleoduc.plan_regimes(oleoduc.load_case(tables))
    assert planned.required_pressure.values[0, 0] == pytest.approx(53.21 * BAR, rel=1e-3)
    assert "cools to 40.5 °C" in planned.failures


@pytest.mark.parametrize("kind", ["heat", "batches"])
def test_sited_stations_carry_the_flow(kind):
    tables = LINES[kind]()
    tables["lines"]["main"]["maop"] = "30 bar"
    sited = oleoduc.site_stations(oleoduc.load_case(tables), "2500 m3/h" if kind == "heat" else "1300 m3/h")
    assert (sited.sizes["station"] > 1, sited.failures) == (True, "")
    assert sited.confirmed_flow.item() == pytest.approx(sited.flow.item(), rel=1e-4)
    assert np.ptp(steady(json.loads(sited.sited_case))["temperature" if kind == "heat" else "density"].values) > 5


def test_a_roughness_is_fitted_on_the_cooling_line():
    tables = hot_line(roughness="0.3 mm") | {"measurements": [{"node": "depot", "pressure": "53.21 bar"}]}
    assert oleoduc.fit_roughness(oleoduc.load_case(tables)).roughness.item() == pytest.approx(0.046e-3, rel=0.1)


def test_the_studies_that_cannot_take_them_refuse():
    with pytest.raises(oleoduc.CaseError, match="pumps destroy the reducer"):
        oleoduc.site_stations(oleoduc.load_case(LINES["reducer"]()))
    tables = LINES["batches"]()
    reading = {"flow": "700 m3/h", "suction": "3 bar", "discharge": "40 bar", "upstream_pressure": "3 bar"}
    tables["stations"]["SP"]["log"] = [reading]
    with pytest.raises(oleoduc.CaseError, match="other batches, temperatures or drag reducer"):
        oleoduc.fit_roughness(oleoduc.load_case(tables))
    assert "Readings with no density" in oleoduc.diagnose_station(oleoduc.load_case(tables)).warnings


def test_the_dose_for_a_flow(tmp_path):
    """To lose 35 % of its friction, which the curve gives at 20 ppm, is to carry this much."""
    flow = np.sqrt(BAR / WEIGHT / LOSS / 0.65)
    sizing = oleoduc.size(oleoduc.load_case(dosed()), "dose", flow=f"{flow} m3/s", out=tmp_path)
    assert sizing.unsafe_below.item() < 20 <= sizing.lowest_safe.item() < 20.21
    assert "Only the steady state was checked" in sizing.conclusion
    assert oleoduc.size(oleoduc.load_case(dosed()), "dose", flow=f"{2 * flow} m3/s").lowest_safe.isnull()


def test_the_dose_that_keeps_an_imposed_flow_under_the_maop():
    tables = dosed()
    tables["nodes"]["tank"] = {"inflow": f"{np.sqrt(31 * BAR / WEIGHT / LOSS / 0.65)} m3/s"}
    assert oleoduc.size(oleoduc.load_case(tables), "dose").lowest_safe.item() == pytest.approx(20.1, abs=0.11)


def test_a_mass_flow_on_a_line_of_several_liquids_gets_a_warning():
    tables = products_line()
    tables["nodes"]["tank"] = {"inflow": "740 t/h"}
    assert "nodes.tank.inflow: is turned into a volume with the density" in steady(tables).warnings


def test_a_regime_may_give_another_way_to_lose_heat():
    tables = hot_line() | {"regimes": {"flooded": {"lines": {"main": {"heat_transfer": "0 W/m2/K"}}}}}
    assert steady(tables, "flooded").temperature.values[-1] > 273.15 + 55


@pytest.mark.parametrize("name", ["products", "heated"])
def test_the_invented_cases_pass(name, command, tmp_path):
    assert command("run", CASES / name / "case.toml", "--out", tmp_path, "--strict")[0] == 0
