"""Choking, viscous pumps, Suter tables, pre-charges and seams, against their standards; and keys with no effect."""

import math

import numpy as np
import pytest
from fluids.control_valve import size_control_valve_l

import oleoduc
from validation.problems import (
    BAR,
    DENSITY,
    VAPOUR,
    at,
    closure,
    parabolic_pump,
    pipe,
    plain_line,
    pumped_line,
    run,
    sample,
    steady,
)


def let_down(inlet, outlet, **valve):
    tables = plain_line(pressure=inlet) | {"valves": {"end": at("10 km", kv=100, **valve)}}
    tables["nodes"]["outlet"]["pressure"], tables["fluid"]["critical_pressure"] = f"{outlet} bar", "30 bara"
    return tables


@pytest.mark.parametrize(("inlet", "outlet"), [(40, 1), (40, 30), (1, 40)])
def test_a_valve_chokes_as_iec_60534_says_in_both_solvers(inlet, outlet):
    result = run(let_down(inlet, outlet, fl=0.7), 5)
    flow, (low, high) = abs(result.steady_flow[0].item()), sorted(p * BAR + 101325 for p in (inlet, outlet))
    kv = size_control_valve_l(DENSITY, VAPOUR + 101325, 30 * BAR, 1e-3, high, low, flow, FL=0.7, allow_laminar=False)
    assert kv == pytest.approx(100, rel=1e-3)
    assert np.ptp(result.flow.values, axis=1) == pytest.approx(0, abs=1e-8)


def test_a_choked_valve_does_not_feel_its_outlet():
    result = run(let_down(40, 1, fl=0.7), 30, {"time": "1 s", "node": "outlet", "to": "15 bar", "over": "5 s"})
    assert np.ptp(result.flow.sel(probe="end.upstream").values) < 1e-8


def test_a_set_point_is_held_through_a_choked_valve():
    result = run(let_down(40, 1, fl=0.7, flow="200 m3/h"), 20)
    opening = 200 / (100 * 0.7 * math.sqrt((41.01325 - (0.96 - 0.28 * math.sqrt(0.51325 / 30)) * 0.51325) / 0.85))
    assert result.valve_opening.values == pytest.approx(opening, rel=1e-5)


def test_a_choked_relief_valve_passes_fl_times_as_much():
    tables = plain_line() | {"reliefs": {"PSV": at("10 km", set_pressure="31 bar", kv=10, fl=0.8)}}
    result = run(tables, 10, closure(1))
    inlet = sample(result, "PSV.inlet", 9) + 101325 - 0.96 * (VAPOUR + 101325)
    assert result.relief_flow[0, -1] * 3600 == pytest.approx(10 * 0.8 * math.sqrt(inlet / BAR / 0.85))


def viscous(flow, speed, viscosity=500):
    pump = {"speed": "2950 rpm", "flow": "800 m3/h", "head": "420 m", "efficiency": 0.8, "measured_on": "water"}
    tables = pumped_line(pump=pump, station={"speed": f"{speed} rpm"}, length="100 m", friction_factor=0.02)
    tables["nodes"]["outlet"] = {"outflow": f"{flow} m3/h"}
    tables["fluid"] |= {"density": "930 kg/m3", "viscosity": f"{viscosity} cSt"}
    return tables


def by_hand(flow, speed):
    """ANSI/HI 9.6.7 at the running speed, on the head that the same pump makes on water."""
    best_flow, best_head = 800 * speed / 2950, 420 * (speed / 2950) ** 2
    parameter = 16.5 * 500**0.5 * best_head**0.0625 / (best_flow**0.375 * speed**0.25)
    factor = math.exp(-0.165 * math.log10(parameter) ** 3.15)
    on_water = steady(viscous(flow / factor, speed, 1)).pump_head.item()
    return on_water * (1 - (1 - factor) * (flow / factor / best_flow) ** 0.75)


@pytest.mark.parametrize(("flow", "speed"), [(0, 2950), (700, 2950), (400, 1770)])
def test_a_viscous_liquid_leaves_the_shut_off_head_and_costs_more_at_low_speed(flow, speed):
    result = run(viscous(flow, speed), 1)
    assert result.pump_head.values == pytest.approx(by_hand(flow, speed) if flow else 1.29 * 420, rel=1e-4)
    assert np.ptp(result.pump_head.values) < 1e-4


def test_the_correction_follows_the_speed_that_a_set_point_chooses():
    tables = viscous(400, 2950)
    tables["stations"]["SP"]["discharge_pressure"] = f"{5 * BAR + by_hand(400, 1770) * 930 * 9.80665} Pa"
    assert steady(tables).pump_speed.item() == pytest.approx(1770, rel=1e-4)


def test_a_viscosity_past_the_standard_withholds_the_pass():
    assert "up to 4000 cSt" in steady(viscous(100, 2950, 4500)).doubts


LANDMARKS = [
    (0, 0.63, -0.68),
    (0.25, 0.51, 0.23),
    (0.5, 0.69, 0.87),
    (0.75, 1.0, 0.52),
    (1, 1.29, 0.45),
    (1.25, 0.5, 0.5),
    (1.5, -0.56, -0.37),
    (1.75, -0.47, -1.69),
    (2, 0.63, -0.68),
]


@pytest.mark.parametrize(
    ("angle", "value", "accepted"),
    [
        (lambda x: x, lambda w: w, True),
        (lambda x: 1.5 - x, lambda w: w, False),  # x = atan2(speed, flow)
        (lambda x: 2.5 - x, lambda w: w, False),  # and that plus pi
        (lambda x: x + 1, lambda w: w, False),  # x = atan2(flow, speed)
        (lambda x: x, lambda w: math.copysign(abs(w) ** 0.5, w), False),
    ],
)
def test_a_suter_table_in_another_convention_is_refused(angle, value, accepted):
    by_angle = {x: (wh, wb) for x, wh, wb in LANDMARKS}
    rows = [
        {"x": x * math.pi, "wh": value(wh), "wb": value(wb)} for x in by_angle for wh, wb in [by_angle[angle(x) % 2]]
    ]
    tables = pumped_line(pump=parabolic_pump(suter=rows), friction_factor=0.02)
    if accepted:
        assert steady(tables).pump_head.item() > 0
    else:
        with pytest.raises(oleoduc.CaseError, match=r"suter: .*another convention"):
            oleoduc.load_case(tables)


@pytest.mark.parametrize(("precharge", "gas"), [(9, 10 * 10.01325 / 31.01325), (33, 10)])
def test_a_vessel_fills_isothermally_from_its_precharge(precharge, gas):
    result = run(plain_line() | {"vessels": {"V": at("10 km", volume="10 m3", precharge=f"{precharge} bar")}}, 5)
    assert result.vessel_gas_volume.values == pytest.approx(gas)


def test_a_vessel_charged_above_the_line_takes_only_what_passes_its_charge():
    vessel = at("10 km", volume="500 m3", precharge="33 bar")
    result = run(plain_line() | {"vessels": {"V": vessel}}, 5, closure(1))
    assert sample(result, "V.connection", 1.5) == pytest.approx(33 * BAR, rel=1e-3)


@pytest.mark.parametrize("place", ["limits", "line"])
def test_a_seam_factor_lowers_the_maop(place):
    tables = plain_line(bore=None, outside_diameter="24 in", wall="9.52 mm", grade="X52") | {"limits": {}}
    (tables["limits"] if place == "limits" else tables["lines"]["main"])["seam_factor"] = 0.8
    assert steady(tables).maop.values == pytest.approx(2 * 358.5274e6 * 0.00952 / 0.6096 * 0.72 * 0.8)


def stretch(**keys):
    return [{"from": "1 km", "to": "2 km", **keys}]


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"lines.main.wall_tolerance": 0.1}, "lines.main.wall_tolerance"),
        ({"limits.design_factor": 0.5}, "limits.design_factor"),
        ({"lines.main.sections": stretch(young_modulus="3 GPa")}, "lines.main.sections[0].young_modulus"),
        ({"lines.main.sections": stretch(grade="B", wall="9 mm"), "lines.main.design_factor": 0.5}, None),
        ({"lines.main.sections": stretch(grade="B", wall="9 mm") + stretch(seam_factor=0.8)}, None),
        ({"valves.end.lag": "3 s"}, "valves.end.lag"),
        ({"valves.end.lag": "3 s", "regimes.held.valves.end.flow": "100 m3/h"}, None),
        ({"valves.end.flow": "100 m3/h", "valves.end.pressure_band": "3 bar"}, "valves.end.pressure_band"),
        ({"accepted.a": {"check": "npsh", "device": "ned", "reason": "So."}}, "accepted.a.device"),
        ({"accepted.a": {"check": "vapour", "device": "end", "reason": "So."}}, "accepted.a.device"),
        ({"accepted.a": {"check": "npsh", "scenarios": ["nosuch"], "reason": "So."}}, "accepted.a.scenarios"),
        ({"accepted.a": {"check": "npsh", "scenarios": ["low-close-end"], "reason": "So."}}, None),
        ({"tanks.T.volume": "5 m3"}, "tanks.T"),
        ({"fluid.gas_fraction": 1e-5}, "fluid.gas_fraction"),
        ({"nodes.tank.stop_time": "5 s"}, "nodes.tank.stop_time"),
    ],
)
def test_a_key_with_no_effect_in_any_regime_is_warned_of(overrides, key):
    tables = plain_line() | {"lines": {"main": pipe("tank", "outlet", maop="50 bar")}}
    warnings = oleoduc.solve_steady(oleoduc.load_case(tables, overrides)).warnings.splitlines()
    assert [text.partition(":")[0] for text in warnings if "has no effect" in text] == [key] * bool(key)
