"""A programme of batches, against volumes and times worked out by hand."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.studies.surge.upsets import credible_upsets
from validation.liquid_problems import DIESEL, GASOLINE, batch, products_line, slow_hot_line
from validation.problems import AREA, BAR, G, at, parabolic_pump, pipe, profile, steady

LINES = Path(__file__).parent / "unsafe_lines"


def programme(*rows):
    return {"programme": {"batches": [{"volume": f"{m3} m3"} | ({"fluid": name} if name else {}) for name, m3 in rows]}}


def tracked(tables):
    return oleoduc.track_batches(oleoduc.load_case(tables))


def two_liquids(nodes, lines, **more):
    liquids = {"fluid": dict(GASOLINE), "fluids": {"diesel": dict(DIESEL)}}
    return {"format": 1, **liquids, "nodes": nodes, "lines": lines, **more}


def test_arrivals_and_mixed_volumes_at_a_fixed_flow():
    result = tracked(products_line(maop="99 bar") | programme(("diesel", 3000)))
    assert result.arrival_time.values == pytest.approx(
        3.6 * (AREA * np.array([40e3, 100e3, 100e3]) + [0, 0, 3000]), 1e-4
    )
    reynolds = 1000 / 3600 / AREA * 0.5 / np.sqrt(5e-6 * 0.6e-6)
    mixed = AREA * 11.75 * np.sqrt(0.5 * 100e3) * reynolds**-0.1
    assert result.mixed_volume.values == pytest.approx([mixed, 0, mixed], rel=1e-3)
    assert result.failures == ""


@settings(max_examples=4)
@given(st.integers(300, 3000), st.booleans())
def test_the_time_to_displace_a_liquid_is_the_integral_of_its_changing_flow(volume, backwards):
    """With a fixed friction factor on level ground, the flow follows from the mean density in the line."""
    ends = ("depot", "tank") if backwards else ("tank", "depot")
    nodes = {"tank": {"pressure": "12 bar"}, "depot": {"pressure": "2 bar"}}
    result = tracked(two_liquids(nodes, {"main": pipe(*ends, friction_factor=0.02)}, **programme(("diesel", volume))))

    def seconds_a_cubic_metre(pumped):
        diesel = (min(pumped, AREA * 10e3) - max(pumped - volume, 0)) / (AREA * 10e3)
        return 1 / AREA / np.sqrt(10 * BAR / (0.02 * 10e3 / 0.5 * (740 + 100 * diesel) / 2))

    exact = [quad(seconds_a_cubic_metre, 0, AREA * 10e3 + more)[0] for more in (0, volume)]
    assert result.arrival_time.values == pytest.approx(exact, rel=2e-4)


def test_an_interface_goes_down_each_branch():
    nodes = {"tank": {"pressure": "30 bar"}, "tee": {}, "far": {"outflow": "0.2 m3/s"}, "near": {"outflow": "0.1 m3/s"}}
    lines = {"trunk": pipe("tank", "tee"), "on": pipe("tee", "far"), "spur": pipe("near", "tee", "2 km")}
    result = tracked(two_liquids(nodes, lines, **programme(("diesel", 900))))
    first = result.isel(arrival=result.arrival_interface.values == 1)
    times = dict(zip(first.arrival_node.values, first.arrival_time.values, strict=True))
    tee = AREA * 10e3 / 0.3
    assert times == pytest.approx(
        {"tee": tee, "near": tee + AREA * 2e3 / 0.1, "far": tee + AREA * 10e3 / 0.2}, rel=1e-4
    )
    assert result.route_length == 20e3
    assert "the MAOP is not known" in result.failures


def test_a_slow_branch_is_followed_to_its_end():
    """The diesel comes down the spur long after it has left the trunk, and there weighs 100 kg/m3 more over 300 m."""
    nodes = {"tank": {"pressure": "10 bar"}, "tee": {}, "far": {"outflow": "0.2 m3/s"}, "low": {"outflow": "1 L/s"}}
    limit = 10 * BAR + 740 * G * 300 + BAR
    down = pipe("tee", "low", profile=profile((0, 0), (1, -300)), maop=f"{limit} Pa")
    lines = {"trunk": pipe("tank", "tee", maop="20 bar"), "on": pipe("tee", "far", maop="20 bar"), "spur": down}
    result = tracked(two_liquids(nodes, lines, **programme(("diesel", 201 * 100))))
    assert result.fill_margin.sel(fill="nearest_maop") == pytest.approx(BAR - 100 * G * 300 * 0.1 / AREA, abs=100)
    assert result.failures.startswith("steady_pressure")


def test_a_cold_flow_that_would_fail_leaves_no_pass():
    tables = slow_hot_line(7) | {"limits": {"min_temperature": "30 degC"}} | programme((None, 1))
    tables["lines"]["main"] |= {"length": "1 km", "heat_transfer": "30 W/m2/K"}
    tables["nodes"]["depot"]["pressure"] = "3.7 bar"
    assert "inconclusive at 0.0 h: with the line's slow, cold steady flow" in tracked(tables).failures


def test_what_is_accepted_of_the_steady_state_does_not_excuse_the_upsets_of_the_fills():
    accepted = {"accepted": {"col": {"check": "vapour", "scenarios": ["steady"], "reason": "It runs slack."}}}
    result = tracked(products_line() | accepted | programme(("diesel", 1)))
    assert json.loads(result.fills_case)["accepted"] == accepted["accepted"]


@pytest.fixture(scope="module")
def over_a_hill():
    hill = pipe("tank", "depot", profile=profile((0, 0), (3.33, 300), (10, 0)), maop="42.5 bar")
    nodes = {"tank": {"inflow": "0.2 m3/s"}, "depot": {"pressure": "40 bar"}}
    return two_liquids(nodes, {"main": hill}, **programme(("diesel", 1500)))


def test_a_heavy_batch_on_the_climb_is_the_worst_fill(over_a_hill):
    """It then outweighs the descent by 100 kg/m3 over 300 m. Both its ends, alone in the line, are safe."""
    result = tracked(over_a_hill)
    worst = result.sel(fill="nearest_maop")
    assert worst.fill_margin.item() == pytest.approx(2.5 * BAR - 100 * G * 300, abs=100)
    assert worst.fill_time.item() == pytest.approx(AREA * 3330 / 0.2, rel=1e-3)
    assert result.failures.startswith("steady_pressure, first at")
    again = steady(json.loads(result.fills_case), "nearest_maop")
    assert again.steady_pressure.max().item() == pytest.approx(42.5 * BAR - worst.fill_margin.item(), abs=10)


@pytest.mark.parametrize("options", [[], ["--language", "fr", "--units", "us"]])
def test_the_command_writes_fills_that_can_be_screened(over_a_hill, command, tmp_path, options):
    (tmp_path / "case.toml").write_text(dumps(over_a_hill), encoding="utf-8")
    assert command("batches", tmp_path / "case.toml", "--out", tmp_path / "out", "--strict", *options)[0] == 1
    assert {"batches.nc", "batches.png"} < {path.name for path in (tmp_path / "out").iterdir()}
    screening = oleoduc.screen(oleoduc.load_case(tmp_path / "out/fills.toml"), regimes=["nearest_maop"], quick=True)
    assert "steady_pressure" in screening.failed_checks.sel(scenario="nearest_maop-stop-tank").item()


def test_a_fill_that_the_pumps_cannot_lift_ends_the_programme():
    """300 m of gasoline in the pump cannot lift 280 m of diesel."""
    climb = pipe("tank", "depot", profile=profile((0, 0), (1, 0), (2, 280)), friction_factor=0.02, maop="99 bar")
    nodes = {"tank": {"pressure": "1 bar"}, "depot": {"pressure": "1 bar"}}
    pumps = {"pumps": {"type": parabolic_pump()}, "stations": {"SP": at("0 km", pump="type")}}
    result = tracked(two_liquids(nodes, {"main": climb}, **pumps, **programme(("diesel", 900))))
    assert "the programme stops" in result.failures
    assert result.sizes["arrival"] == 1


def test_what_cannot_be_tracked_is_refused(over_a_hill):
    looped = over_a_hill | {"lines": {name: pipe("tank", "depot", friction_factor=0.02) for name in "ab"}}
    for tables, said in (
        (looped, "comes together from several ways at depot"),
        (over_a_hill | programme(("diesl", 1)), 'did you mean "diesel"'),
        (products_line(batches=[batch(0, 5, "diesel")]), "has no batches to move"),
    ):
        with pytest.raises(oleoduc.CaseError, match=said):
            tracked(tables)


@pytest.mark.parametrize("end", ["end", "81.31 km"])
def test_the_fill_between_two_steps_is_judged(end):
    """The weak pipe has most pressure as the light liquid reaches it, with the heavy one in laminar flow beyond."""
    tables = tomllib.loads((LINES / "between_steps.toml").read_text(encoding="utf-8"))
    tables["lines"]["main"]["sections"][0]["to"] = end
    result = tracked(tables)
    there = json.loads(result.fills_case) | {
        "regimes": {"at": {"lines": {"main": {"batches": [batch(0, 81.3, "light")]}}}}
    }
    state = steady(there, "at")
    exact = (state.maop - state.steady_pressure).min().item()
    assert result.fill_margin.sel(fill="nearest_maop").item() == pytest.approx(exact, abs=100)
    assert exact == pytest.approx(-0.18 * BAR, abs=0.01 * BAR)
    assert result.failures.startswith("steady_pressure")
    assert (np.diff(result.time) > 0).all()


def test_a_dip_in_any_margin_is_followed_between_steps():
    """The summit is too low to stop a step. With the diesel just on it, the inlet bears 100 kg/m3 more over 15 m."""
    bump = pipe("tank", "depot", profile=profile((0, 0), (3.2, 0), (3.33, 15), (3.46, 0), (10, 0)), maop="40.13 bar")
    nodes = {"tank": {"inflow": "0.2 m3/s"}, "depot": {"pressure": "40 bar"}}
    result = tracked(two_liquids(nodes, {"main": bump}, **programme(("diesel", 3000))))
    assert result.fill_margin.sel(fill="nearest_maop").item() == pytest.approx(0.13 * BAR - 100 * G * 15, abs=100)
    assert result.failures.startswith("steady_pressure")


def test_a_void_that_displaces_the_batches_leaves_no_pass():
    """The inlet lifts the liquid over the summit, so a heavy batch on the climb takes 2.9 bar of its margin."""
    hill = pipe("tank", "depot", profile=profile((0, 0), (1, 300), (3, 0)), friction_factor=0.02)
    nodes = {"tank": {"inflow": "0.2 m3/s"}, "depot": {"pressure": "2 bar"}}
    more = programme(("diesel", 300)) | {"accepted": {"col": {"check": "vapour", "reason": "It runs slack."}}}
    failures = [
        tracked(two_liquids(nodes, {"main": hill | {"maop": f"{bar} bar"}}, **more)).failures for bar in (26, 35)
    ]
    assert (failures[0].startswith("Not confirmed: slack pipe"), failures[1]) == (True, "")


def test_the_fill_with_the_highest_shut_in_pressure_is_screened():
    """Diesel in the pump and down the hill, and the 700 m3 of lighter liquid up it."""
    result = oleoduc.track_batches(oleoduc.load_case(LINES / "worst_fill.toml"))
    worst = result.sel(fill="highest_shut_in")
    climb = np.pi / 4 * (12.75 * 0.0254 - 2 * 7.9e-3) ** 2 * 10e3
    by_hand = 6 * BAR + 850 * G * 1050 + 120 * G * 600 * 700 / climb
    assert 97 * BAR - worst.fill_margin.item() == pytest.approx(by_hand, abs=0.01 * BAR)
    regime, fills = worst.fill_regime.item(), oleoduc.load_case(json.loads(result.fills_case))
    closure = credible_upsets(fills, [regime])[f"{regime}-close-inlet"]
    held = oleoduc.simulate(closure.case(), closure.scenario).settled_pressure.max()
    assert held >= 0.999 * (97 * BAR - worst.fill_margin.item())
