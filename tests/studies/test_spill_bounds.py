"""The ways in which a spill could be understated: what runs out before the valves shut, and rises that seal nothing."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from validation.chapters.spill import AREA, FLOW, estimate, valleys
from validation.problems import CRUDE, DENSITY, WEIGHT, at, parabolic_pump, pipe, profile, run

KM, TIME, BORE, GRAVITY = AREA * 1e3, 780, 0.59, 9.80665
SLUMP = 0.542 * AREA * math.sqrt(GRAVITY * BORE)  # m3/s, from a level pipe
grounds = st.lists(st.sampled_from([0, 0.2, 10, 40]), min_size=3, max_size=6)


def near(result, km):
    return result.isel(point=abs(result.chainage.values[result.line.values == "main"] - km * 1e3).argmin())


def early(point):
    return (point.pumped_volume + point.runout_volume).item()


def with_valves(tables, *kms):
    tables["valves"] |= {f"v{n}": at(f"{km} km", loss_coefficient=0.01) for n, km in enumerate(kms)}
    return tables


def darcy(fall, length):
    """The flow of a jet from the end of a pipe."""
    return AREA * math.sqrt(2 * GRAVITY * fall / (1 + 0.02 * length / BORE))


def test_the_slopes_of_a_valley_drain_past_its_valves_before_they_shut():
    tables = with_valves(valleys((400, 400, 0, 400, 400), 3), 3, 5.5, 6.5, 9)
    bottom = near(estimate(tables), 6)
    assert bottom.drain_volume == pytest.approx(KM)
    assert early(bottom) == pytest.approx(6 * KM + (FLOW + 2 * SLUMP) * TIME, rel=0.01)
    broken = tables | {"leaks": {"break": at("6 km")}}
    assert 5.5 * KM < run(broken, TIME, {"time": "0 s", "leak": "break"}).spilled_volume.item() < early(bottom)


def test_a_long_slope_drains_at_the_rate_that_friction_allows():
    tables = with_valves(valleys((800, 0, 800), 40), 39, 41)
    tables["nodes"]["supply"]["inflow"], tables["nodes"]["outlet"]["pressure"] = "0.001 m3/s", "0 bar"
    flow, pack = darcy(800 - 50_000 / WEIGHT, 40e3), 80 * KM * 400 * WEIGHT / (DENSITY * 1000**2)
    assert 0.999 < early(near(estimate(tables), 40)) / ((2 * flow + 0.001) * TIME + pack) < 1.06  # a step of flow


@pytest.mark.parametrize("lines", [1, 2])
def test_a_tank_flows_back_until_its_valve_shuts(lines):
    """Two lines side by side lose a quarter as much."""
    tables = valleys((0, 0), 1) | {"check_valves": {}}
    tables["nodes"] |= {"tee": {}, "outlet": {"head": "100 m"}}
    tables["lines"]["main"]["to"] = "tee"
    level = {"profile": profile((0, 0), (5, 0)), "bore": "0.59 m", "friction_factor": 0.02}
    tables["lines"] |= {f"loop{n}": pipe("tee", "outlet", **level) for n in range(lines)}
    tables["valves"]["end"]["loss_coefficient"] = 1e-3
    expected = (FLOW + darcy(100, 500 + 5000 / lines**2)) * TIME
    assert early(near(estimate(tables), 0.5)) == pytest.approx(expected, rel=0.01)


def test_a_pump_runs_out_along_its_curve():
    tables = valleys((0, 0), 10) | {"pumps": {"type": parabolic_pump()}, "stations": {"SP": at("0 km", pump="type")}}
    tables["nodes"] = {"supply": {"pressure": "3 bar"}, "outlet": {"pressure": "15 bar"}}
    result = estimate(tables, rupture=True)
    assert 1.5 * result.pumped_volume.max() < result.rupture_volume
    assert result.spill_volume.max() - 10 * KM == pytest.approx(result.rupture_volume.item(), rel=0.03)
    assert result.attrs["failures"] == ""


def test_a_valve_cannot_shut_faster_than_its_stroke():
    tables = valleys()
    tables["valves"]["end"]["stroke_time"] = "300 s"
    assert estimate(tables).pumped_volume.values == pytest.approx(FLOW * 900)


def test_a_heavy_batch_pushes_a_light_one_over_a_higher_rise():
    """100 m of 850 kg/m3 balance 121 m of 700 kg/m3, so the first slope can drain over the rise of 110 m."""
    tables = valleys((100, 0, 110, 50))
    alone = near(estimate(tables), 6).drain_volume
    tables["fluids"] = {"light": CRUDE | {"density": "700 kg/m3"}}
    tables["lines"]["main"]["batches"] = [{"from": "2 km", "to": "6 km", "fluid": "light"}]
    assert near(estimate(tables), 6).drain_volume - alone > 2 * KM * (1 - 110 * 700 / 850 / 100)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.floats(0, 0.29), st.booleans())
def test_noise_of_less_than_the_bore_seals_nothing(seed, size, with_rivers):
    heights = 50 + np.random.default_rng(seed).uniform(-size, size, 201).round(4)
    heights[[60, 140] if with_rivers else []] = 40
    result = estimate(valleys(heights, 0.1))
    assert result.drain_volume.max() >= KM * (19.8 if with_rivers else 20) * (1 - 1e-9)
    assert result.drain_volume.min() >= KM * (19.6 if with_rivers else 20) * (1 - 1e-9)


def test_a_rise_of_more_than_the_bore_does_seal():
    assert near(estimate(valleys((0, 0, 0.6, 0, 0))), 8).drain_volume == pytest.approx(KM * (4 + 2 * BORE / 0.6))


@settings(max_examples=8)
@given(grounds, st.integers(2, 7))
def test_more_survey_points_change_nothing(heights, parts):
    fine = np.interp(np.arange(parts * (len(heights) - 1) + 1) / parts, range(len(heights)), heights)
    one, other = (estimate(with_valves(valleys(*each), 1.5)) for each in ((heights, parts), (fine, 1)))
    for km in range(0, parts * len(heights), parts):
        assert near(one, km).spill_volume == pytest.approx(near(other, km).spill_volume.item(), rel=2e-3)


@settings(max_examples=8)
@given(grounds, st.sampled_from([0.5, 1.1, 2.7, 3.3]))
def test_one_more_valve_never_spills_more(heights, km):
    one, other = (estimate(with_valves(valleys(heights), 1.5, *more)) for more in ([], [km]))
    for place in range(0, 2 * len(heights), 2):
        assert near(other, place).spill_volume <= near(one, place).spill_volume * (1 + 1e-3)
