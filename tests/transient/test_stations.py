"""Unlike units, a choice of which run, recycles, motors and flange classes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc.checks.verdict import verdict
from oleoduc.studies.surge.upsets import credible_upsets
from validation.chapters.stations import mixed_station, motor, recycling_line
from validation.problems import BAR, WEIGHT, closure, parabolic_pump, plain_line, pumped_line, run, steady, trip


def finding(result, check):
    return next(each for each in oleoduc.check(result) if each.check == check)


@settings(max_examples=25)
@given(
    st.integers(150, 330), st.sampled_from(["series", "parallel"]), st.booleans(), st.sampled_from([[1], [2], [1, 2]])
)
def test_any_line_up_starts_flat(shut_off, arrangement, recycle, running):
    station = {"arrangement": arrangement, "recycle": recycle, "running": running}
    tables = mixed_station(shut_off, station=station, friction_factor=0.1)
    for pump in tables["pumps"].values():
        pump["min_flow"] = "0.07 m3/s"
    result = run(tables, 25)
    assert (result.max_pressure - result.min_pressure).max() < 1
    assert result.pump_running.values.tolist() == [1 in running, 2 in running]
    assert result.pump_flow.values[:, -1] == pytest.approx(steady(tables).pump_flow.values, abs=1e-7)


def test_the_heads_of_unlike_units_in_series_add():
    result = steady(mixed_station(delivery=45, station={"arrangement": "series"}))
    assert result.pump_flow.values == pytest.approx(np.sqrt((580 - 40 * BAR / WEIGHT) / 12500), rel=1e-4)
    assert result.pump_speed.values == pytest.approx([3000, 1500])


def test_a_weak_unit_stands_behind_its_check_valve_until_the_strong_one_trips():
    tables = mixed_station(170, delivery=15, friction_factor=0.5)
    result = run(tables, 200, trip("SP/1", 1))
    assert "Unit SP/2 is too weak to open its check valve" in result.warnings
    assert result.pump_flow[1, 0] == 0
    alone = steady(mixed_station(170, delivery=15, station={"running": [2]}, friction_factor=0.5))
    assert result.pump_flow[1, -1] == pytest.approx(alone.pump_flow[1].item(), rel=0.01)


def test_a_screening_trips_the_units_that_run():
    tables = mixed_station(station={"units": ["type", "type", "small"], "running": [1, 3]})
    trips = {name for name in credible_upsets(oleoduc.load_case(tables)) if name.startswith("trip")}
    assert trips == {"trip-SP-1", "trip-SP-3", "trip-SP"}


def test_a_study_that_takes_one_curve_refuses_unlike_units():
    case = oleoduc.load_case(mixed_station(friction_factor=0.02))
    for study in (oleoduc.plan_regimes, oleoduc.operating_point):
        with pytest.raises(oleoduc.CaseError, match=r"stations\.SP\.units: its units are of several types"):
            study(case)


def test_a_recycle_that_is_out_of_service_holds_no_head_down():
    heads = [run(recycling_line(1), 9, closure(over=5), out_of_service=out).pump_head for out in ([], ["SP.recycle"])]
    assert [head[0, -1] for head in heads] == pytest.approx([275, 300], rel=1e-3)
    assert "close-end-without-SP_recycle" in credible_upsets(oleoduc.load_case(recycling_line(1)), outages=True)


def test_a_recycle_flows_in_the_steady_state():
    tables = recycling_line(5)
    tables["valves"]["end"]["opening"] = 0.2
    result = steady(tables)
    assert result.pump_flow.item() == pytest.approx(0.1)
    assert result.pump_recycle_flow.item() == pytest.approx(0.1 - 0.04 * np.sqrt(275 / 200), rel=1e-3)


def test_a_recycle_of_unknown_speed_cannot_decide_a_pass():
    """In 5 s it holds the head near 275 m. In 30 s it would not, and the limit lies between."""
    tables = recycling_line(5)
    del tables["stations"]["SP"]["recycle_time"]
    tables["lines"]["main"]["maop"] = f"{5 + 285 * WEIGHT / BAR} bar"
    tables["valves"]["end"]["fl"] = 1
    tables |= {"limits": {"surge_allowance": 0}, "scenarios": {"shut": {"events": [closure(1, 20)]}}}
    result = oleoduc.verify(oleoduc.load_case(tables), "shut")
    assert finding(result, "surge_pressure").passed
    assert "stations.SP.recycle_time" in finding(result, "estimates").message
    assert verdict(oleoduc.check(result)) == "inconclusive"


def test_a_weak_motor_stalls_where_its_torque_meets_the_load():
    """Behind a shut check valve, the load is 250 kW times the square of the speed, over the rated speed."""
    pump = parabolic_pump(motor=motor((0, 400), (3000, 400)))
    result = run(pumped_line(pump=pump, station={"installed": 1, "running": 0}), 90, {"time": "0 s", "start": "SP/1"})
    assert result.pump_speed[0, -1] == pytest.approx(3000 * np.sqrt(400 * 100 * np.pi / 250e3), rel=1e-3)
    assert "If it has stalled" in result.warnings


def test_a_screening_starts_on_the_motor_if_there_is_one():
    tables = recycling_line(1)
    tables["pumps"]["type"]["motor"] = motor((0, 2000), (3000, 2000))
    assert "over" not in credible_upsets(oleoduc.load_case(tables))["start-against-end"].settings["events"][-1]


@pytest.mark.parametrize(("celsius", "bar"), [(15, 51.1), (75, 48.35)])
def test_flanges_lower_the_limit_of_a_stronger_pipe(celsius, bar):
    tables = plain_line(maop="60 bar", sections=[{"from": "9 km", "to": "10 km", "flange_class": 300}])
    tables["fluid"]["temperature"] = f"{celsius} degC"
    assert steady(tables).maop.values[[0, -1]] == pytest.approx([60 * BAR, bar * BAR])


def test_flanges_never_raise_a_limit_or_stand_for_the_pipe():
    assert steady(plain_line(maop="40 bar", flange_class=600)).maop.max() == 40 * BAR
    assert verdict(oleoduc.check(steady(plain_line(flange_class=600)))) == "inconclusive"
    assert verdict(oleoduc.check(steady(plain_line(flange_class=150)))) == "fail"


def test_the_flanges_of_a_station_limit_both_its_sides_and_its_casing():
    result = steady(pumped_line(station={"flange_class": 150}, maop="60 bar", friction_factor=0.02))
    assert finding(result, "steady_pressure").passed is False
    assert finding(result, "steady_pressure").limit == pytest.approx(19.6 * BAR)
    assert result.maop.values[-1] == 60 * BAR


@pytest.mark.parametrize(
    ("station", "said"),
    [
        ({"running": [3]}, "there is no unit 3"),
        ({"running": [1, 1]}, "names a unit twice"),
        ({"units": ["type", "smal"]}, 'did you mean "small"'),
        ({"recycle": True}, "add pumps.type.min_flow"),
        ({"flange_class": 500}, "is not a class of ASME B16.5"),
        ({"pump": "type"}, "exclude each other"),
    ],
)
def test_a_faulty_station_is_refused(station, said):
    with pytest.raises(oleoduc.CaseError, match=said):
        oleoduc.load_case(mixed_station(station=station))
