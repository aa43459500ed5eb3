"""Batches, temperature and drag reducer: devices, balances, verdicts and messages."""

import math

import numpy as np
import pytest

import oleoduc
from oleoduc.case.load import Selection
from oleoduc.checks.verdict import verdict
from oleoduc.network.variation import Slug, Variation
from oleoduc.steady.settling import settled_state
from oleoduc.studies.surge.upsets import credible_upsets
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.studies.verdicts.verification import Rigour, verified
from validation.liquid_problems import DIESEL, GASOLINE, KELVIN, batch, hot_line, products_line, slow_hot_line
from validation.problems import BAR, G, at, closure, pipe, profile, run, steady, with_scenario

PUMP = {"speed": "2950 rpm", "flow": "1000 m3/h", "head": "200 m", "efficiency": 0.8, "npshr": "4 m"}


def finding(result, check):
    return next(each for each in oleoduc.check(result) if each.check == check)


def confirmed(tables):
    return verified(Subject(Selection(oleoduc.load_case(tables))), Rigour())


def pumped(**tables):
    """1,000 m3/h through a station half-way along 10 km."""
    return {
        "format": 1,
        "fluid": GASOLINE | {"expansion": "0 1/K", "specific_heat": "2000 J/kg/K"},
        "nodes": {"a": {"inflow": "1000 m3/h"}, "b": {"pressure": "30 bar"}},
        "lines": {"main": pipe("a", "b", roughness="0.05 mm", maop="60 bar")},
        "pumps": {"P": PUMP},
        "stations": {"SP": at("5 km", pump="P")},
    } | tables


def test_a_pump_and_a_valve_use_the_liquid_that_is_in_them():
    tables = pumped(fluids={"diesel": DIESEL}, valves={"V": at("7 km", kv=1000)})
    tables["lines"]["main"]["batches"] = [batch(4, 8, "diesel")]
    result = steady(tables)
    suction, discharge, before, after = result.pressure.sel(
        probe=["SP.suction", "SP.discharge", "V.upstream", "V.downstream"]
    ).values
    assert discharge - suction == pytest.approx(840 * G * 200)
    assert before - after == pytest.approx(0.84 * BAR, rel=1e-3)
    assert result.pump_power.item() == pytest.approx(840 * G * 200 / 3.6 / 0.8)
    assert result.npsh_available.item() == pytest.approx((suction + 101_325 - 1000) / (840 * G))
    assert result.steady_head.values == pytest.approx(result.steady_pressure.values / result.density.values / G)


def test_each_batch_boils_at_its_own_vapour_pressure():
    """A summit that diesel could cross at 0.01 bara holds gasoline at 0.6 bara."""
    air = 101_325 * (1 - 2.25577e-5 * 600) ** 5.25588  # the standard atmosphere
    for name, absolute in (("diesel", 1000), ("gasoline", 60_000)):
        tables = products_line(profile=profile((0, 0), (90, 600), (100, 0)), batches=[batch(85, 95, name)])
        tables["fluids"]["gasoline"] = GASOLINE
        result = steady(tables)
        assert np.interp(90e3, result.chainage, result.steady_pressure) == pytest.approx(absolute - air, abs=1)
        assert finding(result, "vapour").passed is False


def test_a_relief_valve_guards_a_valley_under_the_weight_of_each_batch():
    tables = products_line(profile=profile((0, 0), (60, 100), (100, 200)), maop="50 bar")
    tables["reliefs"] = {"PSV": at("100 km", set_pressure="30 bar", overpressure=0.1, kv=500)}
    highest = (55 * BAR - G * 100 * (840 + 740)) / 1.1
    assert finding(steady(tables), "relief_setting").limit == pytest.approx(highest)


def test_a_head_and_a_surge_tank_stand_in_the_liquid_that_is_there():
    tables = products_line(batches=[batch(0, 20, "diesel"), batch(70, 100, "diesel")])
    tables["nodes"]["outlet"] = {"head": "250 m"}
    tables["surge_tanks"] = {"T": at("65 km", diameter="3 m")}
    result = run(tables, 20, {"time": "1 s", "node": "outlet", "to": "250 m"})
    assert result.steady_pressure[-1] == pytest.approx(200 * 840 * G)
    assert (result.max_pressure - result.min_pressure).max() < 1


def test_all_the_work_of_a_pump_and_a_heater_ends_as_pressure_or_heat():
    tables = pumped(valves={"V": at("7 km", kv=500)}, heaters={"H": at("2 km", power="3000 kW")})
    tables["nodes"]["a"]["temperature"] = "15 degC"
    result = steady(tables)
    pressure, temperature = (
        result[name].values[-1] - result[name].values[0] for name in ("steady_pressure", "temperature")
    )
    assert (pressure + 740 * 2000 * temperature) / 3.6 == pytest.approx(3e6 + result.pump_power.item(), rel=1e-6)
    across = np.diff(result.temperature.values[result.chainage == 5000])
    assert across == pytest.approx(G * 200 * (1 / 0.8 - 1) / 2000, rel=1e-4)


def test_a_heater_reaches_its_temperature_and_streams_mix_by_their_heat():
    tables = pumped(stations={}, pumps={}, heaters={"H": at("2 km", line="hot", temperature="60 degC")})
    tables["nodes"] = {
        "a": {"inflow": "300 m3/h", "temperature": "20 degC"},
        "c": {"inflow": "100 m3/h", "temperature": "30 degC"},
        "tee": {},
        "b": {"pressure": "5 bar"},
    }
    tables["lines"] = {"cold": pipe("a", "tee"), "hot": pipe("tee", "c"), "main": pipe("tee", "b")}
    result = steady(tables)
    assert result.temperature[-1] - KELVIN == pytest.approx((300 * 20 + 100 * 60) / 400)
    assert result.heater_power.item() == pytest.approx(100 / 3600 * 740 * 2000 * 30)


def test_insulation_adds_to_the_soil_and_a_section_has_its_own_ground():
    river = {"from": "60 km", "to": "120 km", "heat_transfer": "5 W/m2/K", "ground_temperature": "2 degC"}
    keys = {"insulation": "50 mm", "insulation_conductivity": "0.04 W/m/K", "sections": [river]}
    result = steady(hot_line(roughness=None, friction_factor=0, **keys))
    warmth = 2500 / 3600 * 870 * 2000
    resistance = (math.log(0.82 / 0.72) / 0.04 + math.acosh(3 / 0.82) / 1.5) / (2 * math.pi)
    middle = 8 + 47 * math.exp(-60e3 / resistance / warmth)
    assert result.temperature[-1] - KELVIN == pytest.approx(
        2 + (middle - 2) * math.exp(-5 * math.pi * 0.7 * 60e3 / warmth)
    )


def test_a_line_at_rest_has_the_temperature_of_the_ground():
    tables = hot_line()
    tables["nodes"]["depot"]["inflow"] = "0 m3/h"
    result = steady(tables)
    assert result.temperature.values - KELVIN == pytest.approx(8)
    assert "outside this table" in result.warnings


def test_the_least_temperature_fails_or_is_in_doubt_near_an_estimate():
    """The oil arrives at 40.47 °C."""
    tables = hot_line(maop="90 bar") | {"limits": {"min_temperature": "41 degC"}}
    found = finding(steady(tables), "temperature")
    assert (found.passed, found.chainage, found.value) == (False, 120e3, pytest.approx(40.47 + KELVIN, abs=0.01))
    tables["limits"]["min_temperature"] = "40 degC"
    assert verdict(oleoduc.check(confirmed(tables))) == "pass"
    del tables["fluid"]["specific_heat"]
    assert "give fluid.specific_heat" in finding(confirmed(tables), "estimates").message
    tables["limits"]["min_temperature"] = "10 degC"
    del tables["nodes"]["depot"]["temperature"]
    assert verdict(oleoduc.check(steady(tables))) == "inconclusive"


def test_another_steady_flow_that_would_fail_leaves_no_pass():
    result = confirmed(slow_hot_line(7) | {"limits": {"min_temperature": "30 degC"}})
    assert finding(result, "temperature").passed
    assert verdict(oleoduc.check(result)) == "inconclusive"
    assert "several steady flows" not in steady(hot_line()).warnings


def test_interfaces_that_move_onto_a_climb_leave_no_pass():
    """In 300 s the flow takes the diesel 424 m up a cliff, where it weighs 2 bar more than the gasoline did."""
    tables = products_line(profile=profile((0, 0), (60, 0), (60.4, 200), (100, 200)))
    steady_peak = steady(tables).steady_pressure.max().item()
    tables["lines"]["main"]["maop"] = f"{steady_peak + BAR} Pa"
    result = oleoduc.verify(with_scenario(tables, 300), "run")
    assert result.interface_travel.item() == pytest.approx(300 / 3.6 / (math.pi / 16), rel=0.01)
    assert "far enough to matter" in result.warnings
    assert verdict(oleoduc.check(result)) == "inconclusive"
    assert "matter" not in run(products_line(), 20, closure(1)).warnings


def test_a_fill_can_be_laid_over_the_case():
    fill = Slug("main", 0, 100e3, None), Slug("main", 10e3, 20e3, "diesel")
    network, _ = settled_state(Selection(oleoduc.load_case(products_line())), Variation(fill=fill))
    assert [network.fill.product_at(network.pipes[0].place(x)).name for x in (5e3, 15e3, 50e3)] == [
        None,
        "diesel",
        None,
    ]


def test_a_running_pump_destroys_drag_reducer_and_laminar_flow_ignores_it():
    curve = [{"dose": "10 ppm", "reduction": 0.2}, {"dose": "30 ppm", "reduction": 0.4}]
    tables = pumped(drag_reducers={"D": at("1 km", dose="20 ppm", curve=curve)})

    def reductions():
        result = steady(tables)
        return np.interp([500, 3000, 8000], result.chainage, result.drag_reduction)

    assert reductions() == pytest.approx([0, 0.3, 0])
    tables["stations"]["SP"] |= {"running": 0, "installed": 1, "bypass": True}
    assert reductions() == pytest.approx([0, 0.3, 0.3])
    tables["fluid"]["viscosity"] = "500 cSt"
    assert reductions() == pytest.approx([0, 0, 0])


def test_the_loss_of_drag_reducer_is_an_outage():
    tables = pumped(drag_reducers={"D": at("5 km", reduction=0.4)})
    without = run(tables, 1, out_of_service=["D"]).pressure.sel(probe="SP.discharge")[0]
    with_it = steady(tables).pressure.sel(probe="SP.discharge")
    assert with_it - 30 * BAR == pytest.approx(0.6 * (without - 30 * BAR).item())
    assert "trip-SP-without-D" in credible_upsets(oleoduc.load_case(tables), outages=True)


def test_the_figure_has_bands_a_temperature_panel_and_says_whose_head():
    tables = hot_line(batches=[batch(30, 60, "diesel")]) | {"fluids": {"diesel": DIESEL}}
    figure = oleoduc.plot_gradient(steady(tables))
    assert figure.axes[0].get_ylabel() == "Head of the liquid at each place [m]"
    assert figure.axes[2].lines[0].get_ydata()[0] == pytest.approx(55)
    assert "Batch of diesel" in [text.get_text() for text in figure.legends[0].texts]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lines.main.batches": [batch(0, 60, "diesel"), batch(50, 70, "diesel")]}, "overlaps .* km 50 to km 60"),
        ({"lines.main.batches": [batch(0, 60, "diesal")]}, 'no liquid "diesal" .* did you mean "diesel"'),
        ({"lines.main.batches": [batch(0, 160, "diesel")]}, "km 160 is off the line"),
        ({"nodes.depot.temperature": "150 degC"}, r"fluid.viscosity: the liquid is at 150.0 °C.* too far"),
        ({"fluid.viscosity.1.viscosity": "200 cSt"}, r"fluid.viscosity\[1\]: is higher"),
        ({"fluid.viscosity.1.viscosity": "20"}, r"fluid.viscosity\[1\].viscosity: .* no unit"),
        ({"fluid.expansion": "8e-4"}, "is not a thermal expansion"),
        ({"lines.main.burial_depth": "0.3 m"}, "leaves the pipe uncovered"),
        ({"lines.main": {"heat_transfer": "2 W/m2/K", "burial_depth": "1 m"}}, "exclude each other"),
        ({"drag_reducers.D": at("1 km", dose="5 ppm")}, "needs the maker's curve"),
    ],
)
def test_a_fault_gets_a_clear_message(changes, message):
    with pytest.raises(oleoduc.CaseError, match=message):
        oleoduc.solve_steady(oleoduc.load_case(hot_line() | {"fluids": {"diesel": DIESEL}}, changes))


@pytest.mark.parametrize("step", ["0.01 s", "0.5 s"], ids=["on a grid", "lumped"])
def test_a_shut_loop_with_unlike_legs_settles_on_the_weight_of_each(step):
    """The valve at the top of the heavy leg then holds the difference between the two columns."""
    legs = {"friction_factor": 0.1, "bore": "0.1 m", "profile": profile((0, 0), (0.2, 100))}
    tables = {
        "format": 1,
        "fluid": GASOLINE,
        "fluids": {"diesel": DIESEL},
        "nodes": {"low": {}, "high": {"pressure": "20 bar"}},
        "lines": {
            "main": pipe("low", "high", batches=[batch(0, 0.2, "diesel")], **legs),
            "up": pipe("low", "high", **legs),
        },
        "valves": {"end": at("0.2 km", kv=20)},
    }
    result = run(tables, 100, closure(1, 40), time_step=step)
    assert result.steady_flow[0] < 0
    below = result.pressure.sel(probe="end.upstream", time=slice(60, None)).mean()
    assert below == pytest.approx(20 * BAR - (840 - 740) * G * 100, abs=300)
    assert result.min_pressure[0] <= 20 * BAR + 740 * G * 100 <= result.max_pressure[0]


def test_liquid_that_circulates_gives_the_work_of_its_pump_to_what_leaves():
    tables = pumped()
    tables["nodes"] = {"a": {"inflow": "200 m3/h", "temperature": "15 degC"}, "b": {"pressure": "30 bar"}}
    tables["lines"]["back"] = pipe("b", "a", roughness="0.05 mm", bore="0.3 m")
    result = steady(tables)
    leaving = result.isel(point=np.flatnonzero(result.line == "main")[-1])
    gain = 740 * 2000 * (leaving.temperature - KELVIN - 15) + leaving.steady_pressure - result.steady_pressure[0]
    assert gain * 200 / 3600 == pytest.approx(result.pump_power.item(), rel=1e-4)
