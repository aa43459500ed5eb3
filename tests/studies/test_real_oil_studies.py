"""The steady studies with batches, heat and drag reducer. Each must agree with the steady solver, or refuse."""

import csv
import json

import numpy as np
import pytest

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.case.load import Selection
from oleoduc.studies.execution.runs import Trial
from oleoduc.studies.surge.quantities import ReliefSize
from validation.liquid_problems import hot_line, products_line, slow_hot_line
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
    assert not planned.within_limits.any()


def test_no_study_passes_a_line_that_is_too_cold(tmp_path):
    """At 2,500 m3/h it arrives at 40.5 °C, with a little more from the pumps, and it is colder at any lower flow."""
    tables = LINES["heat"]() | {"limits": {"min_temperature": "45 degC"}}
    case = oleoduc.load_case(tables)
    assert not oleoduc.plan_regimes(case, "500 m3/h").feasible.any()
    assert "under the least temperature" in oleoduc.operating_point(case).failures
    assert "under the least temperature" in oleoduc.site_stations(case, "2500 m3/h").failures
    with pytest.raises(oleoduc.SolverError, match="can run none of the regimes"):
        oleoduc.schedule_terminal(terminal_of(tables, tmp_path, "m3"))
    tables["accepted"] = {"tail": {"check": "temperature", "reason": "It is pigged every week."}}
    assert oleoduc.plan_regimes(oleoduc.load_case(tables), "500 m3/h").within_limits.all()


def terminal_of(tables, folder, unit):
    (folder / "case.toml").write_text(dumps(tables), encoding="utf-8")
    return {
        "format": 1,
        "case": str(folder / "case.toml"),
        "stock": {key: f"{level} {unit}" for key, level in (("initial", 100), ("min", 0), ("max", 1e6))},
        "demand": [{"date": "2020-01-01", "demand": f"100 {unit}"}],
        "regimes": {"slow": {"flow": "500 m3/h", "power": "1 MW"}},
    }


def test_a_stock_in_tonnes_takes_no_density_from_a_line_of_batches(tmp_path):
    with pytest.raises(oleoduc.CaseError, match="a case with one liquid"):
        oleoduc.schedule_terminal(terminal_of(LINES["batches"](), tmp_path, "t"))


def test_the_studies_of_one_fill_say_so():
    tables = LINES["batches"]() | {"spill": {"detection_time": "1 min", "shutdown_time": "1 min"}}
    tables |= {"fatigue": {"curve": "D"}, "scenarios": {"still": {"duration": "1 s", "per_year": 1}}}
    case = oleoduc.load_case(tables)
    for study in (oleoduc.operating_point, oleoduc.estimate_fatigue):
        assert "the batches where the case has them" in study(case).warnings


def test_a_study_that_starts_from_the_hot_flow_tells_of_the_cold_one():
    assert "several steady flows" in oleoduc.site_stations(oleoduc.load_case(slow_hot_line(7))).warnings


def test_a_relief_valve_is_sized_for_the_oil_as_it_arrives():
    relief = {"reliefs": {"PSV": at("120 km", set_pressure="20 bar", kv=100)}}
    case = oleoduc.load_case(tables := hot_line() | relief | {"scenarios": {"still": {"duration": "1 s"}}})
    trial = Trial.of(case, tables, "still")
    liquid = ReliefSize("PSV", [trial], Selection(case).origin).liquid(trial)
    assert liquid.temperature == pytest.approx(273.15 + 40.47, abs=0.01)


@pytest.mark.parametrize(("units", "heading", "entering"), [("metric", "°C", 55), ("us", "°F", 131)])
def test_temperatures_are_exported_on_their_own_scale(units, heading, entering, tmp_path):
    oleoduc.export_csv(steady(hot_line()), tmp_path, units=units)
    first = next(csv.DictReader((tmp_path / "steady.point.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert float(first[f"temperature [{heading}]"]) == pytest.approx(entering)


@pytest.mark.parametrize(
    ("key", "ends", "unit"),
    [
        ("lines.main.soil_conductivity", ["1 W/mK", "2 W/m.K"], "W/m/K"),
        ("lines.main.heat_transfer", ["1 W/m2K", "2 W/m²·K"], "W/m2/K"),
        ("drag_reducers.D.dose", ["1 ppm", "2 ppm"], "ppm"),
    ],
)
def test_a_sweep_samples_the_keys_of_heat_and_dose(key, ends, unit):
    swept = oleoduc.sweep(oleoduc.load_case(dosed() if unit == "ppm" else hot_line()), {key: ends}, samples=1)
    assert (swept[key].units, swept.error.item()) == (unit, "")
    assert 1 < swept[key].item() < 2


def test_a_reducer_that_cannot_give_its_reduction_says_why():
    tables = products_line() | {"drag_reducers": {"D": at("1 km", reduction=0.95)}}
    assert "not 95%, as Virk's bound allows no more" in steady(tables).warnings
    tables["nodes"]["tank"] = {"inflow": "1 m3/h"}
    assert "takes off 0% of the friction and not 95%, as the flow is laminar" in steady(tables).warnings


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
    sizing = oleoduc.size(oleoduc.load_case(tables), "dose")
    assert sizing.nominal_lowest_safe.item() == pytest.approx(20.1, abs=0.11)
    # If it decays over 200 km, the mean dose of these 10 km is 2.5 % less.
    assert sizing.lowest_safe.item() == pytest.approx(20.1 * 0.05 / (1 - np.exp(-0.05)), abs=0.11)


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
