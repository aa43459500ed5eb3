"""The pump gives 300 s² - 2,500 Q² metres at a share s of its speed, and takes 250 s³ + 1,000 Q s² kW."""

import numpy as np
import pytest

import oleoduc
from oleoduc import CaseError
from validation.problems import BAR, LOSS, OB1, VAPOUR, WEIGHT, parabolic_pump, pipe, pumped_line

STATIC = 15 * BAR / WEIGHT
TWO = {"arrangement": "parallel", "installed": 3, "running": 2}


def study(tables=None, **options):
    tables = tables or pumped_line(station=TWO, pump=parabolic_pump(stages=2, npshr="8 m"), friction_factor=0.02)
    return oleoduc.operating_point(oleoduc.load_case(tables), **options)


def test_each_line_up_meets_the_system_curve():
    result = study(speeds="2700 rpm")
    expected = {
        "2 in parallel, 3000 rpm": (300, 2500 / 4),
        "1 unit, 3000 rpm": (300, 2500),
        "3 in parallel, 3000 rpm": (300, 2500 / 9),
        "2 in series, 3000 rpm": (600, 5000),
        "2 in parallel, 2700 rpm": (243, 2500 / 4),
    }
    assert result.line_up.values.tolist() == list(expected)
    shut_off, droop = np.array(list(expected.values())).T
    assert result.flow.values == pytest.approx(np.sqrt((shut_off - STATIC) / (droop + LOSS)), rel=1e-5)
    assert result.system_head.values == pytest.approx(STATIC + LOSS * result.system_flow.values**2)
    own = result.isel(line_up=0)
    flow, head = own.flow.item(), own.station_head.item()
    assert own.efficiency == pytest.approx(WEIGHT * flow * head / (500e3 + 1e6 * flow), rel=1e-5)
    assert own.npsh_available == pytest.approx((5 * BAR - VAPOUR) / WEIGHT)
    assert own.specific_speed == pytest.approx(3000 * (flow / 2) ** 0.5 / (head / 2) ** 0.75)


def test_the_system_curve_of_a_looped_network():
    tables = pumped_line(friction_factor=0.02)
    tables["nodes"]["split"] = {}
    tables["lines"]["main"]["to"] = "split"
    tables["lines"] |= {name: pipe("split", "outlet", friction_factor=0.02) for name in "ab"}
    result = study(tables)
    assert result.system_head.values == pytest.approx(STATIC + 1.25 * LOSS * result.system_flow.values**2)


def test_the_four_ways_to_a_lower_flow():
    result, each = study(flow="0.25 m3/s"), 0.125
    head = STATIC + LOSS * 0.25**2
    speed = np.sqrt((head + 2500 * each**2) / 300)
    uncut = np.roots([2500, head / each, -300]).max()
    powers = {
        "throttling": 250 + 1000 * each,
        "bypass": 250 + 1000 * np.sqrt((300 - head) / 2500),
        "speed control": 250 * speed**3 + 1000 * each * speed**2,
        "trimming": (250 + 1000 * uncut) * (each / uncut) ** 2,
    }
    assert result.option_power.to_series().to_dict() == pytest.approx({k: 2e3 * v for k, v in powers.items()}, rel=1e-5)
    assert result.option_diameter.sel(option="trimming") == pytest.approx(np.sqrt(each / uncut), rel=1e-5)


def test_a_higher_flow_takes_speed_or_fails():
    result = study(flow="0.4 m3/s")
    assert result.option_power.isnull().all()
    assert "No method" in result.failures
    tables = pumped_line(station=TWO, pump=parabolic_pump(max_speed="3400 rpm"), friction_factor=0.02)
    speed = 3000 * np.sqrt((STATIC + LOSS * 0.16 + 2500 * 0.04) / 300)
    assert study(tables, flow="0.4 m3/s").option_speed.values == pytest.approx(
        [np.nan, np.nan, speed, np.nan], nan_ok=True
    )


def test_a_starved_or_overloaded_pump_fails():
    pump = parabolic_pump(npshr="70 m", max_power="300 kW", min_flow="0.3 m3/s")
    failures = study(pumped_line(pump=pump, friction_factor=0.02)).failures
    assert [word in failures for word in ("npsh SP/1", "max_power", "min_flow")] == [True] * 3


def test_imposed_flows_leave_no_system_curve():
    tables = pumped_line(friction_factor=0.02)
    tables["nodes"]["outlet"] = {"outflow": "0.2 m3/s"}
    result = study(tables)
    assert result.station_head.values[0] == pytest.approx(200)
    assert "There is no system curve" in result.warnings


def test_a_station_among_others_lies_on_its_system_curve():
    case = oleoduc.load_case(OB1)
    with pytest.raises(CaseError, match="choose one of SP1, SP1bis, SP2, SP3"):
        oleoduc.operating_point(case)
    own = oleoduc.solve_steady(case, "manual")
    flow = own.flow.sel(probe="SP2.suction").item()
    result = oleoduc.operating_point(case, "SP2", f"{flow} m3/s", regime="manual")
    assert result.target_head == pytest.approx(3 * own.pump_head.sel(pump="SP2/1").item(), rel=1e-6)
