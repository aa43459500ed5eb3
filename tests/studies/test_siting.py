import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc import CaseError, SolverError
from validation.problems import BAR, CRUDE, LOSS, WEIGHT, pipe, profile, steady

FLOW = 0.3
FALL = WEIGHT * LOSS * FLOW**2 / 10 / BAR  # bar a kilometre
METRE = WEIGHT / BAR


def line(*points, supply=4, **keys):
    keys = {"friction_factor": 0.02, "maop": "64 bar", **keys}
    return {
        "format": 1,
        "fluid": dict(CRUDE),
        "limits": {"min_suction": "4 bar", "min_pressure": "2 bar"},
        "nodes": {"tank": {"pressure": f"{supply} bar"}, "end": {"pressure": "4 bar"}},
        "lines": {"main": pipe("tank", "end", profile=profile(*points), **keys)},
    }


def site(tables, **overrides):
    return oleoduc.site_stations(oleoduc.load_case(tables, overrides), f"{FLOW} m3/s")


def test_an_even_slope_has_even_stations():
    result = site(line((100, 0), (600, 500)))
    per_km = FALL + METRE
    count = int(np.ceil(500 * per_km / 60))
    assert result.station_chainage.values / 1e3 == pytest.approx(100 + 500 / count * np.arange(count), abs=0.01)
    assert result.latest_chainage.values / 1e3 == pytest.approx(100 + 60 / per_km * np.arange(count), abs=0.02)
    assert result.station_head.values == pytest.approx(500 * per_km / count / METRE, rel=1e-4)
    assert result.failures == ""


def test_the_highest_discharge_adds_a_station():
    tables = line((0, 0), (115 / FALL, 0))
    assert site(tables).sizes["station"] == 2
    assert site(tables, **{"limits.max_discharge": "60 bar"}).sizes["station"] == 3


def test_a_descent_needs_no_pump_but_a_let_down():
    result = site(line((0, 1500), (50, 0)))
    assert result.sizes["station"] == 0
    assert result.valve_chainage.values / 1e3 == pytest.approx([60 / (30 * METRE - FALL), 50], abs=0.01)


def test_a_strong_supply_saves_the_first_station():
    result = site(line((0, 0), (110 / FALL, 0), supply=60))
    assert result.station_chainage.values / 1e3 == pytest.approx([56 / FALL], abs=0.01)


def test_a_weak_supply_asks_for_boosters():
    assert "4.00 bar too low for the suction of SP1; add boosters" in site(line((0, 0), (50, 0), supply=0)).failures


def fewest_on_a_grid(heights, maop):
    """Stations at any of 2,001 places, and let-downs anywhere: the highest pressure that n stations can hold."""
    x = np.linspace(0, 60 * (len(heights) - 1), 2001)
    falls = np.diff(FALL * x + METRE * np.interp(x, 60 * np.arange(len(heights)), heights))
    ceiling, highest = maop(x), np.r_[4.0, np.full(30, -np.inf)]
    for fall, here, there in zip(falls, ceiling, ceiling[1:], strict=False):
        highest[1:] = np.where(highest[:-1] >= 4, here, highest[1:])
        highest = np.minimum(highest - fall, there)
        highest[highest < 2] = -np.inf
    return int(np.argmax(highest >= 4))


@settings(max_examples=12)
@given(st.lists(st.integers(0, 1200), min_size=3, max_size=7), st.integers(10, 100), st.integers(30, 80))
def test_any_ground_gets_the_fewest_stations_and_keeps_its_limits(heights, start, maop):
    section = {"from": f"{start} km", "to": f"{start + 15} km", "maop": f"{maop} bar"}
    result = site(line(*((60 * n, height) for n, height in enumerate(heights)), sections=[section]))
    assert result.sizes["station"] == fewest_on_a_grid(
        heights, lambda x: np.where(abs(x - start - 7.5) <= 7.5, maop, 64)
    )
    assert result.failures == ""
    solved = steady(json.loads(result.sited_case))
    assert solved.steady_flow.values == pytest.approx(FLOW, rel=1e-4)
    assert (solved.steady_pressure <= solved.maop).all()
    assert solved.steady_pressure.min() >= 2 * BAR - 100
    assert (result.suction_pressure >= 4 * BAR - 100).all()


def test_limits_that_leave_no_head_name_the_place():
    with pytest.raises(SolverError, match="no number of stations carries 1080 m3/h past km"):
        site(line((0, 0), (100, 0), sections=[{"from": "40 km", "to": "90 km", "maop": "3 bar"}]))
    with pytest.raises(CaseError, match="the MAOP is not known"):
        site(line((0, 0), (100, 0), maop=None))
