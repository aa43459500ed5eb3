"""Liquids that meet, and what a case leaves out about its liquid."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc.case.load import Selection
from oleoduc.checks.verdict import verdict
from oleoduc.network.build import build_network
from oleoduc.network.variation import Variation
from oleoduc.physics.heat import viscosity_at
from oleoduc.studies.verdicts.ranges import RANGES
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.studies.verdicts.verification import Rigour, verified
from validation.liquid_problems import batch, products_line, viscosities
from validation.problems import BAR, at, profile, steady

LINES = Path(__file__).parents[1] / "studies" / "unsafe_lines"


def line(name):
    return tomllib.loads((LINES / f"{name}.toml").read_text())


def judged(tables, scenario=None):
    result = verified(Subject(Selection(oleoduc.load_case(tables), scenario=scenario)), Rigour())
    findings = oleoduc.check(result)
    return result, verdict(findings), {finding.check: finding for finding in findings}


def downstream(result, name, chainage=30e3):
    own = result.line.values == "on"
    return np.interp(chainage, result.chainage.values[own], result[name].values[own])


def refutas(light, heavy):
    """In cSt, from the volumes of the two crudes."""
    share = 950 * heavy / (950 * heavy + 800 * light)
    numbers = [14.534 * math.log(math.log(each + 0.8)) + 10.975 for each in (2, 800)]
    return math.exp(math.exp(((1 - share) * numbers[0] + share * numbers[1] - 10.975) / 14.534)) - 0.8


def test_a_heavy_crude_that_joins_a_light_one_needs_more_than_the_maop():
    result, outcome, _ = judged(line("injection"))
    assert (outcome, downstream(result, "density")) == ("fail", pytest.approx(895.45, abs=0.01))
    assert downstream(result, "viscosity") * 1e6 == pytest.approx(refutas(400, 700))
    assert downstream(result, "steady_pressure", 0) == pytest.approx(36.6 * BAR, abs=0.4 * BAR)


@settings(max_examples=12)
@given(st.floats(10, 900), st.floats(10, 900), st.booleans())
def test_a_blend_keeps_the_mass_however_its_lines_are_drawn(light, heavy, backward):
    tables = line("injection")
    tables["nodes"] |= {"a": {"inflow": f"{light} m3/h"}, "i": {"inflow": f"{heavy} m3/h"}}
    for each in tables["lines"].values() if backward else ():
        each["from"], each["to"] = each["to"], each["from"]
    result = steady(tables)
    assert downstream(result, "density") * (light + heavy) == pytest.approx(800 * light + 950 * heavy)
    assert downstream(result, "viscosity") * 1e6 == pytest.approx(refutas(light, heavy))


def test_a_blend_goes_on_through_the_next_line_and_takes_part_in_the_flow():
    """With pressures at both supplies, the blend's friction sets their shares."""
    tables = line("injection")
    tables["nodes"] |= {"a": {"pressure": "25.2 bar"}, "i": {"pressure": "25 bar"}, "c": {}, "d": {"pressure": "3 bar"}}
    tables["lines"]["last"] = tables["lines"]["on"] | {"from": "c", "to": "d", "length": "1 km"}
    result = steady(tables)
    light, heavy = (result.steady_flow.values[result.line.values == name][0] for name in ("main", "spur"))
    assert min(light, heavy) > 0
    assert result.viscosity.values[result.line.values == "last"] * 1e6 == pytest.approx(refutas(light, heavy), rel=1e-4)


def test_a_stated_batch_is_kept_but_the_blend_that_follows_it_is_tried():
    tables = line("injection")
    tables["fluids"]["light"] = tables["fluid"] | {"density": "810 kg/m3"}
    tables["lines"]["on"]["batches"] = [batch(10, 60, "light")]
    result, outcome, found = judged(tables)
    assert [round(downstream(result, "density", x)) for x in (5e3, 30e3)] == [895, 810]
    assert outcome == "inconclusive"
    assert "pushed out by the blend" in found["estimates"].message


def test_a_blend_that_the_case_states_settles_the_estimate():
    tables = line("injection")
    for each in tables["lines"].values():
        each["maop"] = "38 bar"
    assert "a more viscous and volatile blend" in judged(tables)[2]["estimates"].message
    tables["fluids"]["mix"] = {"density": "896 kg/m3", "viscosity": "35 cSt", "vapour_pressure": "0.3 bara"}
    tables["lines"]["on"]["batches"] = [batch(0, 60, "mix")]
    assert judged(tables)[1] == "pass"


def test_batches_from_one_supply_are_not_blended_where_a_loop_closes():
    tables = line("injection")
    del tables["nodes"]["i"]
    tables["lines"]["spur"]["from"] = "a"
    assert downstream(steady(tables), "density") == 800


def test_a_run_that_stops_the_diluent_ends_with_the_heavy_crude_alone():
    tables = line("injection")
    tables["nodes"]["i"]["inflow"] = "300 m3/h"
    for fluid in (tables["fluid"], tables["fluids"]["heavy"]):
        fluid["bulk_modulus"] = "1.5 GPa"
    tables["lines"]["on"]["maop"] = "25 bar"
    tables["scenarios"] = {"stop": {"events": [{"time": "1 s", "node": "a", "to": "0 m3/h", "over": "300 s"}]}}
    _, outcome, found = judged(tables, "stop")
    poiseuille = 128 * 950 * 800e-6 * 60e3 * (300 / 3600) / (math.pi * 0.5**4)
    assert (outcome, found["sustained_pressure"].value) == ("fail", pytest.approx(3 * BAR + poiseuille, rel=1e-3))


def test_an_interface_is_followed_into_the_next_line():
    tables = products_line(profile=profile((0, 0), (1, 0)), batches=[batch(0, 0.9, "diesel")])
    tables["lines"]["next"] = tables["lines"]["main"] | {"from": "joint", "batches": [], "bore": "0.4 m"}
    tables["lines"]["main"]["to"], tables["nodes"]["joint"], tables["valves"] = "joint", {}, {}
    tables["scenarios"] = {"flow": {"duration": "300 s"}}
    simulation = Subject(Selection(oleoduc.load_case(tables), scenario="flow")).simulation()
    simulation.run()
    simulation.result()
    beyond = (1000 / 12 - 100 * math.pi / 4 * 0.5**2) / (math.pi / 4 * 0.4**2)
    assert simulation.network.moved_fill[-1] == ("next", 0, pytest.approx(beyond, rel=0.01), "diesel")


def test_astm_d341_has_its_term_for_thin_liquids():
    rows = np.array([293.15, 313.15]), np.array([0.6e-6, 0.49e-6])
    assert viscosity_at([263.15, 293.15, 313.15], *rows) * 1e6 == pytest.approx([0.865, 0.6, 0.49], abs=1e-3)


def test_one_viscosity_gives_no_pass_to_a_line_that_cools():
    tables = line("one_viscosity")
    _, outcome, found = judged(tables)
    assert outcome == "inconclusive"
    assert "a table of fluid.viscosity" in found["estimates"].message
    tables["fluid"]["viscosity"] = viscosities((5, 3000), (70, 38))
    assert judged(tables)[1] == "fail"


def test_one_viscosity_is_enough_with_a_wide_margin():
    tables = line("one_viscosity")
    tables["lines"]["main"]["length"] = "20 km"
    assert judged(tables)[1] == "pass"


def test_one_vapour_pressure_gives_no_pass_to_a_liquid_that_is_heated():
    """Pentane has 0.57 bara at 20 °C, and 2.1 at 60."""
    tables = line("one_viscosity")
    tables["fluid"] |= {"temperature": "20 degC", "vapour_pressure": "0.57 bara"}
    tables["nodes"]["tank"]["pressure"], tables["lines"]["main"]["length"] = "0.5 bar", "2 km"
    _, outcome, found = judged(tables)
    assert outcome == "inconclusive"
    assert "a table of fluid.vapour_pressure" in found["estimates"].message


def test_a_crudes_modulus_gives_no_pass_to_ammonia():
    _, outcome, found = judged(line("ammonia_modulus"), "closure")
    assert outcome == "inconclusive"
    assert "give fluid.bulk_modulus" in found["estimates"].message


@pytest.mark.parametrize(
    ("density", "centistokes", "celsius", "gigapascals", "is_petroleum"),
    [
        (653, 0.29, -10, 1.663, False),  # ammonia
        (998, 1.0, 20, 2.19, False),  # water
        (791, 0.74, 20, 0.99, False),  # methanol
        (879, 0.74, 20, 1.54, False),  # benzene
        (703, 0.77, 20, 0.99, True),  # octane
        (750, 2.0, 20, 1.26, True),  # dodecane
        (840, 4.0, 15, 1.6, True),  # gas oil
    ],
)
def test_the_range_of_the_modulus_holds_that_of_real_liquids(density, centistokes, celsius, gigapascals, is_petroleum):
    tables = line("ammonia_modulus")
    tables["fluid"] = {"density": f"{density} kg/m3", "viscosity": f"{centistokes} cSt"}
    tables["fluid"] |= {"temperature": f"{celsius} degC", "vapour_pressure": "0.1 bara"}
    selection = Selection(oleoduc.load_case(tables))
    quantity = build_network(selection).fill.products[0].estimate_of("bulk_modulus")
    ends = [build_network(selection, Variation(**{quantity: end})) for end in RANGES[quantity].ends]
    high, low = (each.fill.means["bulk_modulus"][0] for each in ends)
    assert low < gigapascals * 1e9 < high
    assert (high / low < 1.51) == is_petroleum


def test_a_long_line_with_no_surroundings_gives_no_pass_unless_it_is_said_to_lose_no_heat():
    tables = line("turn_down") | {"limits": {}}
    del tables["lines"]["main"]["ground_temperature"], tables["lines"]["main"]["heat_transfer"]
    assert "taken to lose no heat" in judged(tables)[2]["model_limit"].message
    tables["lines"]["main"]["heat_transfer"] = "0 W/m2/K"
    assert judged(tables)[1] == "pass"


def test_a_section_that_was_shut_in_cold_gives_no_pass_without_a_relief_valve():
    tables = line("blocked_in") | {"shut_in": {"packed": at("1 km", pressure="8 bar")}, "scenarios": {}}
    for valve in tables["valves"].values():
        valve["opening"] = 0
    assert "the ground will warm it past its MAOP" in judged(tables)[2]["model_limit"].message
    tables["reliefs"] = {"TRV": at("1 km", set_pressure="17 bar", kv=1, fl=1)}
    assert judged(tables)[1] == "pass"


def test_a_mass_flow_gives_no_pass_where_the_liquid_is_lighter_than_that_of_the_fluid_table():
    tables = line("turn_down")
    tables["nodes"]["pump"]["inflow"] = "230 t/h"
    assert judged(tables)[1] == "pass"
    tables["fluid"]["temperature"] = "15 degC"
    assert "out by 3.9%" in judged(tables)[2]["model_limit"].message
