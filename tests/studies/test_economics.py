"""Costs, and a terminal's plan."""

import datetime
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc import CaseError, SolverError
from oleoduc.case.files.toml_text import dumps
from validation.problems import CASES, LOSS, WEIGHT, pumped_line

KWH = 3.6e6
NIGHT = {"from": "22:00", "to": "06:00", "price_per_kwh": 1}
COSTS = {"format": 1, "power": "100 kW", "flow": "50 m3/h", "tariff": {"price_per_kwh": 3, "periods": [NIGHT]}}
FLOWS, POWERS = np.array([0, 100, 170, 240]), np.array([0, 10, 35, 90])  # m3 a day, and kW


def test_stops_capital_and_other_costs():
    more = {"stops": [{"from": "20h", "to": datetime.time(23)}], "other_yearly_cost": 1000}
    result = oleoduc.estimate_cost(COSTS | more | {"capital": {"cost": 1e5, "years": 3, "interest": "10 %"}})
    assert result.daily_energy_cost == pytest.approx(100 * (7 * 1 + 14 * 3))
    assert sum(result.annuity / 1.1**year for year in (1, 2, 3)) == pytest.approx(1e5)
    assert result.unit_cost == pytest.approx((365 * 4900 + 40_211.48 + 1000) / (365 * 21 * 50))


def test_a_case_gives_the_power_and_the_flow(tmp_path):
    (tmp_path / "case.toml").write_text(dumps(pumped_line(friction_factor=0.02)))
    costs = {"format": 1, "case": "case.toml", "drive_efficiency": 0.9, "tariff": {"price_per_kwh": 2}}
    (tmp_path / "cost.toml").write_text(dumps(costs))
    flow = np.sqrt((300 - 15e5 / WEIGHT) / (2500 + LOSS))
    expected = 2 * (250 + 1000 * flow) / 0.9 / (3600 * flow)
    assert oleoduc.estimate_cost(tmp_path / "cost.toml").unit_cost == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tariff": {"periods": [NIGHT]}}, "no period covers 06:00"),
        ({"tariff": {"price_per_kwh": 1, "periods": [NIGHT, NIGHT | {"from": "05:00"}]}}, "overlaps .* at 05:00"),
        ({"stops": [{"from": "25:00", "to": "1:00"}]}, "is not a time of day"),
        ({"stops": [{"from": "0:00", "to": "24:00"}]}, "cover the whole day"),
        (pumped_line(), "^case: is a case, and this study reads a file of its own"),
        ({"power": None}, "needs power or case"),
    ],
)
def test_a_faulty_cost_file_is_refused(changes, message):
    with pytest.raises(CaseError, match=message):
        oleoduc.estimate_cost(COSTS | changes)


def terminal(demand, prices=None, **stock):
    days = [{"date": f"2024-03-{day + 1:02d}", "demand": f"{amount} m3"} for day, amount in enumerate(demand)]
    for day, price in zip(days, prices or [], strict=False):
        day["price_per_kwh"] = price
    return {
        "format": 1,
        "minimise": "cost" if prices else "energy",
        "demand": days,
        "stock": {key: f"{value} m3" for key, value in ({"initial": 200, "min": 50, "max": 400} | stock).items()},
        "regimes": {f"r{q}": {"flow": f"{q} m3/d", "power": f"{p} kW"} for q, p in zip(FLOWS, POWERS, strict=True)},
    }


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 400), st.integers(1, 5)), min_size=1, max_size=6), st.booleans())
def test_the_plan_or_its_first_failure_against_every_plan(days, priced):
    demand, prices = map(list, zip(*days, strict=True))
    plans = np.array(list(itertools.product(range(4), repeat=len(days))))
    stock = 200 + np.cumsum(FLOWS[plans] - demand, axis=1)
    alive = np.logical_and.accumulate((stock >= 50) & (stock <= 400), axis=1)
    tables = terminal(demand, prices if priced else None)
    if not alive[:, -1].any():
        with pytest.raises(SolverError, match=f"cannot be met on 2024-03-{alive.any(axis=0).argmin() + 1:02d}"):
            oleoduc.schedule_terminal(tables)
        return
    best = oleoduc.schedule_terminal(tables).sel(plan="best")
    least = (24 * POWERS[plans] * (prices if priced else 1)).sum(axis=1)[alive[:, -1]].min()
    assert (best.cost if priced else best.energy / KWH) == pytest.approx(least)
    assert best.stock.values == pytest.approx(200 + np.cumsum(best.flow.values * 86400 - demand))
    assert 50 - 1e-6 <= best.stock.min() <= best.stock.max() <= 400 + 1e-6


def test_full_tanks_and_the_final_stock_are_told_from_a_shortage():
    tables = terminal([0, 0, 0])
    del tables["regimes"]["r0"]
    with pytest.raises(SolverError, match=r"2024-03-03 \(day 3\).*a regime with less flow"):
        oleoduc.schedule_terminal(tables)
    with pytest.raises(SolverError, match="no plan ends 2024-03-01 with 300 m3"):
        oleoduc.schedule_terminal(terminal([200], final=300))


def test_regimes_over_the_maop_get_a_second_plan_or_a_reason():
    result = oleoduc.schedule_terminal(terminal([150] * 2, initial=50), {"regimes.r170.over_maop": True})
    assert result.energy.values / KWH / 24 == pytest.approx([70, 100])
    assert "on 2 days" in result.failures
    result = oleoduc.schedule_terminal(terminal([240], initial=50), {"regimes.r240.over_maop": True})
    assert "respect the MAOP, the demand cannot be met on 2024-03-01" in result.warnings


def test_powers_come_from_the_regimes_study():
    design = CASES / "ob1/design.toml"
    regimes = {"flow_800": {}, "brisk": {"flow": "1500 m3/h"}, "flow_2200": {}}
    tables = terminal([30_000], max=1e6) | {"case": str(design), "regimes": regimes, "drive_efficiency": 0.95}
    result = oleoduc.schedule_terminal(tables)
    planned = oleoduc.plan_regimes(oleoduc.load_case(design), ["800 m3/h", "1500 m3/h"])
    assert result.regime_power.values == pytest.approx(planned.total_power.values / 0.95)
    assert result.daily_regime.item() == "brisk"
    assert '"flow_2200" is left out' in result.warnings


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"demand.1.date": "2024-03-05"}, "2024-03-05 follows 2024-03-01"),
        ({"stock.initial": "200 t"}, "density: missing"),
        ({"stock.min": "500 m3"}, "must be above stock.min"),
        ({"stock.min": "5 bar"}, "not a mass or a volume"),
        ({"minimise": "cost"}, "2024-03-01 has no price"),
        ({"regimes.new": {"flow": "1 m3/h"}}, "regimes.new.power: missing"),
    ],
)
def test_a_faulty_terminal_file_is_refused(overrides, message):
    with pytest.raises(CaseError, match=message):
        oleoduc.schedule_terminal(terminal([100, 100]), overrides)
