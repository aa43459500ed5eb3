"""The limits of pumps and stations, and what is estimated of a pump. Right values are from the pump's closed form."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc.checks.verdict import verdict
from oleoduc.physics.npsh import highest_npshr, likely_npshr
from oleoduc.physics.pump import Extension, Impeller, four_quadrants, typical_curves
from validation.problems import BAR, LOSS, WEIGHT, at, closure, parabolic_pump, pumped_line, steady, trip, with_scenario

LINES = Path(__file__).parent / "unsafe_lines"
FLOW = np.sqrt((300 - 15 * BAR / WEIGHT) / (2500 + LOSS))  # of `line`, with the valve's small loss left out
SHUT = closure(1, 60)


def line(suction=5.0, station=None, limits=None, **pump):
    pump = parabolic_pump(**{"npshr": "4 m"} | pump)
    pump = {key: value for key, value in pump.items() if value is not None}
    tables = pumped_line(suction, suction + 15, pump, station, friction_factor=0.02, maop="100 bar")
    return tables | {"valves": {"end": at("10 km", kv=1e5, fl=1)}, "limits": limits or {}}


def found(result, check):
    return [each for each in oleoduc.check(result) if each.check == check]


def outcome(result):
    return verdict(oleoduc.check(result))


def doubts(result):
    return " ".join(each.message for each in found(result, "estimates") if each.passed is False)


def settled(tables, *events):
    return oleoduc.simulate(oleoduc.load_case(tables | {"scenarios": {"run": {"events": list(events)}}}), "run")


@pytest.mark.parametrize(
    ("regime", "check", "value", "limit"),
    [
        (None, "pump_power", 971e3, 900e3),
        (None, "discharge_pressure", 31.6 * BAR, 25 * BAR),
        ("trickle", "pump_flow", 41.4 / 3600, 300 / 3600),
    ],
)
def test_a_stated_limit_fails_a_steady_state(regime, check, value, limit):
    (finding,) = found(oleoduc.solve_steady(oleoduc.load_case(LINES / "pump_limits.toml"), regime), check)
    assert (finding.passed, finding.value, finding.limit) == (False, pytest.approx(value, 2e-3), pytest.approx(limit))


@pytest.mark.parametrize("room", [-0.02, 0.02])
@pytest.mark.parametrize("check", ["pump_power", "pump_flow", "pump_speed", "discharge_pressure", "suction_pressure"])
def test_each_limit_is_judged_at_its_own_value(check, room):
    keys = {
        "pump_power": {"max_power": f"{(250 + 1000 * FLOW) * (1 + room)} kW"},
        "pump_flow": {"min_flow": f"{FLOW * (1 - room)} m3/s"},
        "pump_speed": {"max_speed": f"{3000 * (1 + room)} rpm"},
        "discharge_pressure": {"limits": {"max_discharge": f"{(20 + WEIGHT * LOSS * FLOW**2 / BAR) * (1 + room)} bar"}},
        "suction_pressure": {"limits": {"min_suction": f"{5 * (1 - room)} bar"}},
    }[check]
    result = steady(line(**keys))
    assert [each.passed for each in found(result, check)] == [room > 0]
    assert outcome(result) == ("pass" if room > 0 else "fail")


def test_a_set_point_may_hold_the_discharge_at_its_very_limit():
    tables = line(station={"discharge_pressure": "21 bar"}, limits={"max_discharge": "21 bar"})
    assert [each.passed for each in found(steady(tables), "discharge_pressure")] == [True]


def test_a_pump_that_is_left_dead_headed_fails_its_limits():
    result = settled(line(min_flow="0.05 m3/s", limits={"max_discharge": "28 bar"}), SHUT)
    (flow,), (discharge,) = found(result, "pump_flow"), found(result, "discharge_pressure")
    assert (flow.passed, flow.value, discharge.passed) == (False, pytest.approx(0, abs=1e-4), False)
    assert discharge.value >= 0.999 * (5 * BAR + 300 * WEIGHT)


def test_a_dead_head_with_no_min_flow_gets_a_warning():
    result = settled(line(), SHUT)
    assert "will overheat" in result.warnings
    assert not found(result, "pump_flow")


@pytest.mark.parametrize(("station", "events"), [({"recycle": True}, [SHUT]), ({}, [SHUT, trip("SP", 70)])])
def test_a_recycle_or_a_trip_meets_min_flow(station, events):
    result = settled(line(station=station, min_flow="0.05 m3/s"), *events)
    assert [each.passed for each in found(result, "pump_flow")] == [True]


def test_the_unit_that_is_left_is_overloaded_even_if_the_run_is_cut_short():
    """Two units take 411 kW each, and one alone 449 kW."""
    tables = line(station={"running": 2, "arrangement": "parallel"}, max_power="430 kW")
    assert outcome(steady(tables)) == "pass"
    finding = found(oleoduc.verify(with_scenario(tables, 3, trip("SP/2", 1)), "run"), "pump_power")[0]
    assert (finding.passed, finding.device) == (False, "SP/1")
    assert finding.value == pytest.approx(1e3 * (250 + 1000 * FLOW), rel=0.005)


def test_an_event_cannot_overspeed_a_pump_unseen():
    faster = {"time": "1 s", "station": "SP", "to": "3300 rpm", "over": "5 s"}
    slower = {"time": "8 s", "station": "SP", "to": "3000 rpm", "over": "5 s"}
    (finding,) = found(settled(line(max_speed="3200 rpm"), faster, slower), "pump_speed")
    assert (finding.passed, finding.value) == (False, pytest.approx(3300))


def test_accepting_one_unit_does_not_hide_the_other():
    case = oleoduc.load_case(LINES / "accept_one_unit.toml", {"atmosphere": "1.01325 bara"})
    first, second = found(oleoduc.solve_steady(case), "npsh")
    assert (first.device, first.passed, second.device, second.passed) == ("S/1", True, "S/2", False)
    assert second.limit - second.value == pytest.approx(6.1, abs=0.1)


@pytest.mark.parametrize(("suction", "expected"), [(0.0, "inconclusive"), (3.0, "pass")])
def test_npsh_that_is_not_given_passes_only_if_the_suction_is_ample(suction, expected):
    result = steady(line(suction, npshr=None))
    assert (outcome(result), "npshr" in doubts(result)) == (expected, expected != "pass")


def test_the_estimate_of_npsh_can_be_accepted():
    tables = line(0.0, npshr=None) | {"accepted": {"booster": {"check": "npsh", "reason": "It has an inducer."}}}
    assert outcome(steady(tables)) == "pass"


@settings(max_examples=25, derandomize=True)
@given(st.floats(8000, 16_000), st.integers(-3, 30).map(lambda tenths: tenths / 10), st.floats(5, 22))
def test_leaving_npshr_out_never_turns_a_fail_into_a_pass(suction_specific_speed, suction, rise):
    npshr = 0.3048 * (3000 * (0.2 / 6.30902e-5) ** 0.5 / suction_specific_speed) ** (4 / 3)
    known, unknown = line(suction, npshr=f"{npshr} m"), line(suction, npshr=None)
    known["nodes"]["outlet"] = unknown["nodes"]["outlet"] = {"pressure": f"{suction + rise} bar"}
    assert (outcome(steady(known)), outcome(steady(unknown))) != ("fail", "pass")


def test_npsh_past_the_last_row_is_in_doubt():
    """At 1.3 times the rated flow, 10 m grows to 16.9 m by the square and to 22 m by the cube."""
    tables = line((19 * WEIGHT - 0.5 * BAR) / BAR, npshr="10 m")
    head = 300 - (2500 + LOSS) * 0.26**2
    tables["nodes"]["outlet"] = {"pressure": f"{((19 + head) * WEIGHT - 0.5 * BAR) / BAR} bar"}
    result = steady(tables)
    assert (result.npsh_required.item(), result.npsh_worst_required.item()) == pytest.approx((16.9, 21.97), rel=0.01)
    assert (outcome(result), "npshr at that flow" in doubts(result)) == ("inconclusive", True)


@settings(derandomize=True)
@given(st.lists(st.floats(0.5, 30), min_size=1, max_size=5), st.floats(0.1, 1))
def test_the_highest_npshr_is_never_under_the_likely_one(rows, first):
    flows, npshr, anywhere = first + 0.2 * np.arange(len(rows)), np.array(rows), np.linspace(0, 4, 200)
    highest = highest_npshr(flows, npshr)
    assert highest(flows) == pytest.approx(npshr)
    likely = likely_npshr(flows, npshr)(anywhere)
    assert (highest(anywhere) >= likely - 0.01 * abs(likely)).all()


@pytest.mark.parametrize(("rating", "expected"), [(300, "fail"), (450, "inconclusive"), (650, "pass")])
def test_a_power_that_is_estimated_decides_nothing(rating, expected):
    rows = [{key: row[key] for key in ("flow", "head")} for row in parabolic_pump()["curve"]]
    assert outcome(steady(line(curve=rows, max_power=f"{rating} kW"))) == expected


def test_a_power_that_its_efficiency_disputes_decides_nothing():
    """At 0.2 m3/s the liquid receives 333 kW, which is 74 % of the 450 kW given and 60 % of 556 kW."""
    rows = parabolic_pump()["curve"]
    assert outcome(steady(line(curve=rows, max_power="500 kW"))) == "pass"
    rows[2]["efficiency"] = 0.6
    assert outcome(steady(line(curve=rows, max_power="500 kW"))) == "inconclusive"


def test_a_pass_does_not_rest_on_the_head_past_the_curve():
    short = [*parabolic_pump()["curve"][:2], {"flow": "0.15 m3/s", "head": "243.75 m", "power": "400 kW"}]
    discharge = steady(line(curve=short)).pump_discharge.item()
    limits = {"max_discharge": f"{discharge / BAR + 0.1} bar"}
    assert outcome(steady(line(limits=limits))) == "pass"
    assert "pumps.type.curve to a higher flow" in doubts(steady(line(curve=short, limits=limits)))


def test_a_mixed_flow_pump_is_not_taken_for_a_radial_one():
    """With a specific speed of 150 it gives about twice its rated head at shut-off, and may give three times."""
    pump = {"speed": f"{150 * 30**0.75 / 0.3**0.5} rpm", "flow": "0.3 m3/s", "head": "30 m", "efficiency": 0.85}
    tables = pumped_line(10, 10, pump | {"npshr": "10 m"}, friction_factor=0.02, maop=f"{10 + 80 * WEIGHT / BAR} bar")
    result = steady(tables | {"valves": {"end": at("10 km", kv=1000, opening=0, fl=1)}})
    assert result.pump_head.item() == pytest.approx(60)
    assert "pumps.type.suter" in doubts(result)


@settings(max_examples=30, derandomize=True)
@given(st.floats(20, 400), st.sampled_from([0.5, 1, 1.5]))
def test_any_typical_pump_keeps_its_rated_point_and_makes_no_energy(specific_speed, run_out):
    impeller = Impeller.typical(specific_speed)
    wh, wb = four_quadrants(*typical_curves(1.0, impeller), 0.85, Extension(impeller, run_out=run_out))
    assert (wh(1.25 * np.pi), wb(1.25 * np.pi)) == pytest.approx((0.5, 0.5), abs=1e-6)
    x = np.linspace(0, 2 * np.pi, 300)
    assert (0.85 * wh(x) * -np.sin(x) <= wb(x) * -np.cos(x) + 1e-3).all()


def test_a_casing_in_a_series_is_judged_before_a_unit_that_loses_head():
    tables = line(station={"arrangement": "series"})
    small = {"speed": "3000 rpm", "flow": "0.05 m3/s", "head": "20 m", "efficiency": 0.7}
    tables["pumps"]["small"] = small
    tables["stations"]["SP"] = at("0 km", units=["type", "small"], arrangement="series", casing_maop="23 bar")
    result = steady(tables)
    between = 5 * BAR + WEIGHT * (300 - 2500 * result.pump_flow.values[0] ** 2)
    (finding,) = found(result, "casing_pressure")
    assert result.pump_discharge.max() < 23 * BAR
    assert (finding.passed, finding.value) == (False, pytest.approx(between))
    del tables["stations"]["SP"]["casing_maop"]
    tables["lines"]["main"]["maop"] = "23 bar"
    assert [each.passed for each in found(steady(tables), "rating")] == [False]


def test_a_casing_may_not_stay_over_its_rating_for_longer_than_the_pipe():
    tables = line(station={"casing_maop": "22.5 bar"}, limits={"max_time_above_maop": "10 s"})
    speeds = [{"time": f"{t} s", "station": "SP", "to": f"{n} rpm", "over": "20 s"} for t, n in ((1, 3350), (60, 3000))]
    result = settled(tables, *speeds)
    above = result.pressure.sel(probe="SP.discharge").values > 22.5 * BAR
    (finding,) = found(result, "casing_pressure")
    assert (finding.passed, finding.units) == (False, "s")
    assert finding.value == pytest.approx(np.diff(result.time)[above[1:]].sum(), abs=0.5)


def planned(tables, flow="0.15 m3/s"):
    return oleoduc.plan_regimes(oleoduc.load_case(tables), flow)


@pytest.mark.parametrize("rating", [24.0, 26.0])
def test_a_plan_respects_the_casing(rating):
    """At 0.15 m3/s the pump gives 243.75 m, so its casing is at 25.3 bar before the throttle."""
    result = planned(line(station={"throttle_kv": 5000, "casing_maop": f"{rating} bar"}))
    assert (result.feasible.item(), bool(result.failures)) == (rating > 25.3, rating < 25.3)


@pytest.mark.parametrize(
    "tables",
    [
        line(station={"throttle_kv": 5000}, max_speed="2900 rpm"),
        line(limits={"max_arrival": "19 bar"}),
        line() | {"reliefs": {"PSV": at("1 km", set_pressure="20.5 bar", kv=100)}},
    ],
)
def test_no_plan_breaks_a_stated_limit(tables):
    assert planned(line()).feasible.item()
    assert not planned(tables).feasible.item()


def test_a_plan_that_rests_on_unknown_npsh_is_not_confirmed():
    assert "npshr" in planned(line(0.0, npshr=None)).failures
    assert not planned(line(3.0, npshr=None)).failures


def test_an_operating_point_is_judged_against_the_line_too():
    result = oleoduc.operating_point(oleoduc.load_case(line(limits={"max_discharge": "21 bar"})))
    assert "max_discharge" in result.failures


def test_a_way_to_a_flow_names_the_limit_that_it_breaks():
    result = oleoduc.operating_point(oleoduc.load_case(line(min_flow="0.12 m3/s")), flow="0.1 m3/s")
    broken = ["min_flow" in remark for remark in result.option_remark.values]
    assert dict(zip(result.option.values, broken, strict=True)).items() >= {"throttling": True, "bypass": False}.items()


def with_vessel(station, **more):
    """A light pump under a gas vessel, whose check valve sees the flow reverse within a second of the trip."""
    pump = parabolic_pump(inertia="1 kg*m2", npshr="4 m")
    tables = pumped_line(5, 20, pump, {"bypass": False} | station, length="1 km", friction_factor=0.2, maop="25 bar")
    return tables | {"vessels": {"V": at("40 m", volume="40 m3", gas_volume="20 m3", polytropic=1.2)}} | more


def test_a_stations_check_valve_slams_as_one_beside_it_does():
    curve = [{"deceleration": "5 m/s2", "reverse_velocity": "0.6 m/s"}]
    beside = with_vessel({"check_valve": False}, check_valves={"NRV": at("0 km", closure=curve)})
    ideal, own, lone = (
        oleoduc.simulate(with_scenario(tables, 3, trip("SP"), time_step="2 ms"), "run").max_pressure.max().item()
        for tables in (with_vessel({}), with_vessel({"closure": curve}), beside)
    )
    assert own == pytest.approx(lone, rel=0.005)
    assert own > ideal + 3 * BAR


def test_a_pass_does_not_rest_on_an_ideal_check_valve_in_a_station():
    case = oleoduc.load_case(with_vessel({}) | {"scenarios": {"run": {"events": [trip("SP")]}}})
    result = oleoduc.verify(case, "run")
    assert (outcome(result), "stations.SP.closure" in doubts(result)) == ("inconclusive", True)


def test_a_plan_leaves_pipe_out_of_scope_unjudged():
    weak = line()
    weak["lines"]["main"]["sections"] = [{"from": "9 km", "to": "10 km", "maop": "10 bar"}]
    assert not planned(weak).feasible.item()
    weak["lines"]["main"]["sections"] = [{"from": "9 km", "to": "10 km", "out_of_scope": "The ship's own piping"}]
    assert (planned(weak).feasible.item(), planned(weak).failures) == (True, "")
    assert oleoduc.site_stations(oleoduc.load_case(weak), "0.15 m3/s").failures == ""


@pytest.mark.parametrize(("elevation", "feasible"), [("0 m", True), ("3800 m", False)])
def test_a_plan_counts_the_npsh_from_the_air_at_the_tank(elevation, feasible):
    """Air at 1.013 bara gives 6.2 m over a vapour pressure of 0.5 bara. At 3,800 m it is at 0.633, and gives 1.6 m."""
    tables = line(0.0)
    tables["fluid"]["vapour_pressure"] = "0.5 bara"
    for node in tables["nodes"].values():
        node["elevation"] = elevation
    assert planned(tables).feasible.item() == feasible
