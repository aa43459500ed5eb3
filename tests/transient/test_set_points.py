import numpy as np
import pytest

import oleoduc
from oleoduc import CaseError
from validation.problems import (
    BAR,
    JOINED,
    LOSS,
    WEIGHT,
    at,
    closure,
    plain_line,
    profile,
    pumped_line,
    run,
    sample,
    steady,
    trace,
)

# Left alone, the pumped line carries this.
FREE = np.sqrt((300 - 15 * BAR / WEIGHT) / (2500 + LOSS))


def station(**keys):
    return pumped_line(station=keys, friction_factor=0.02)


def controlled_valve(place, **keys):
    tables = plain_line(friction_factor=0.02) | {"valves": {"CV": at(place, kv=3000, **keys)}}
    tables["nodes"]["outlet"]["pressure"] = "10 bar"
    return tables


@pytest.mark.parametrize(
    ("keys", "flow", "held"),
    [
        ({"flow": "0.1 m3/s"}, 0.1, "flow"),
        ({"discharge_pressure": "21 bar"}, np.sqrt(BAR / WEIGHT / LOSS), "discharge_pressure"),
        ({"flow": "0.1 m3/s", "discharge_pressure": "21 bar"}, 0.1, "flow"),
        ({"flow": "0.18 m3/s", "discharge_pressure": "21 bar"}, np.sqrt(BAR / WEIGHT / LOSS), "discharge_pressure"),
    ],
)
def test_the_most_restrictive_set_point_is_held_by_speed_or_by_throttling(keys, flow, held):
    head = 15 * BAR / WEIGHT + LOSS * flow**2
    by_speed, throttled = steady(station(**keys)), steady(station(**keys, throttle_kv=2500))
    for result in (by_speed, throttled):
        assert result.steady_flow.values == pytest.approx(flow, rel=1e-5)
        assert result.control_state.item() == f"holds its {held}"
    assert by_speed.pump_speed.item() == pytest.approx(3000 * np.sqrt((head + 2500 * flow**2) / 300), rel=1e-5)
    kv = flow * 3600 / np.sqrt(WEIGHT * (300 - 2500 * flow**2 - head) / BAR / 0.85)
    assert throttled.valve_opening.item() == pytest.approx(1 + np.log(kv / 2500) / np.log(50), abs=1e-4)
    assert throttled.pressure.sel(probe="SP.case") == pytest.approx(5 * BAR + WEIGHT * (300 - 2500 * flow**2), rel=1e-5)


def test_a_station_holds_its_suction():
    tables = station(suction_pressure="4.5 bar")
    tables["stations"]["SP"]["at"] = "5 km"
    assert steady(tables).steady_flow.values == pytest.approx(np.sqrt(0.5 * BAR / WEIGHT / (LOSS / 2)), rel=1e-5)


def test_a_set_point_that_cannot_be_met_saturates_and_says_so():
    result = steady(station(flow="0.5 m3/s"))
    assert result.steady_flow.values == pytest.approx(FREE, rel=1e-5)
    assert result.control_state.item() == "saturates at full speed"
    assert "saturates" in result.warnings
    result = steady(station(flow="0.05 m3/s", min_speed="2700 rpm"))
    assert result.steady_flow.values == pytest.approx(np.sqrt((243 - 15 * BAR / WEIGHT) / (2500 + LOSS)), rel=1e-5)
    assert "SP saturates at its least speed" in result.warnings


@pytest.mark.parametrize(
    ("place", "keys"), [("10 km", {"upstream_pressure": "26 bar"}), ("0 km", {"downstream_pressure": "14 bar"})]
)
def test_a_valve_holds_a_pressure(place, keys):
    assert steady(controlled_valve(place, **keys)).steady_flow.values == pytest.approx(
        np.sqrt(4 * BAR / WEIGHT / LOSS), rel=1e-5
    )


def test_a_reducing_valve_shuts_against_a_higher_pressure():
    result = steady(controlled_valve("0 km", downstream_pressure="8 bar"))
    assert (result.valve_opening.item(), result.steady_flow.max().item()) == (0, pytest.approx(0, abs=1e-9))
    assert "saturates at its least opening" in result.warnings


def test_of_two_flow_controllers_in_series_the_lower_holds():
    tables = controlled_valve("2 km", flow="0.2 m3/s")
    tables["valves"]["second"] = at("7 km", kv=3000, flow="0.15 m3/s")
    result = steady(tables)
    assert result.steady_flow.values == pytest.approx(0.15, rel=1e-5)
    assert result.control_state.values.tolist() == ["saturates wide open", "holds its flow"]


def test_a_back_pressure_valve_packs_a_slack_line():
    tables = controlled_valve("10 km", upstream_pressure="28 bar")
    tables["lines"]["main"] = {k: v for k, v in tables["lines"]["main"].items() if k != "length"}
    tables["lines"]["main"]["profile"] = profile((0, 0), (5, 330), (10, 0))
    assert steady(tables).sizes["stretch"] == 0
    tables["valves"]["CV"]["upstream_pressure"] = "15 bar"
    result = steady(tables)
    assert (result.sizes["stretch"], result.pressure.sel(probe="CV.upstream").item()) == (1, pytest.approx(15 * BAR))


def test_a_controller_keeps_to_its_stroke_and_does_not_wind_up():
    """Held wide open for ten minutes by a set-point out of reach, it starts to close at once when that drops."""
    events = [
        {"time": f"{time} s", "set_point": "CV.flow", "to": to} for time, to in ((1, "5 m3/s"), (600, "0.1 m3/s"))
    ]
    result = run(controlled_valve("10 km", flow="0.2 m3/s", stroke_time="20 s"), 1200, *events)
    opening = result.valve_opening.values[0]
    assert abs(np.diff(opening)).max() / result.time_step == pytest.approx(1 / 20, rel=0.01)
    assert np.interp([599, 606], result.time, opening) == pytest.approx([1, 1 - (6 - 1) / 20], abs=0.005)
    assert trace(result, "CV.upstream", "flow")[-1] == pytest.approx(0.1, rel=1e-3)
    assert result.event_text.values[result.event_kind == "control"].tolist() == [
        "saturates wide open",
        "holds its flow",
    ]


def test_discharge_pressure_takes_over_from_flow_as_the_line_closes():
    tables = station(flow="0.15 m3/s", discharge_pressure="24 bar") | {"valves": {"end": at("10 km", kv=2000)}}
    result = run(tables, 900, closure(10, 200) | {"to": 0.08})
    assert sample(result, "SP.discharge", 100, "flow") == pytest.approx(0.15, rel=0.01)
    assert trace(result, "SP.discharge")[-1] == pytest.approx(24 * BAR, rel=1e-4)
    assert "holds its discharge_pressure" in result.event_text.values


def test_an_event_takes_a_valve_out_of_automatic():
    result = run(controlled_valve("10 km", flow="0.2 m3/s"), 60, closure(5, 10, "CV"))
    assert result.valve_opening.values[0, -1] == 0
    assert "leaves automatic" in result.event_text.values


def test_an_unknown_set_point_is_refused():
    with pytest.raises(CaseError, match=r'no set-point in automatic "CV.flo"; did you mean "CV.flow"'):
        run(controlled_valve("10 km", flow="0.2 m3/s"), 10, {"time": "1 s", "set_point": "CV.flo", "to": "1 L/s"})


def test_the_joined_case_holds_its_set_points_and_lifts_both_sets_of_valves():
    case = oleoduc.load_case(JOINED)
    result = oleoduc.simulate(case, "refinery_closure")
    start = result.isel(time=0)
    assert start.flow.sel(probe="SP_OG1.discharge") * 3600 == pytest.approx(430, rel=1e-4)
    assert start.pressure.sel(probe="let_down.downstream") == pytest.approx(16 * BAR, rel=1e-5)
    assert result.relief_set_pressure.values.tolist() == [32 * BAR, 75 * BAR]
    assert (result.relief_lifts > 0).all()


def test_a_set_point_on_an_imposed_pressure_saturates():
    result = steady(station(suction_pressure="6 bar", min_speed="2700 rpm"))
    assert (result.pump_speed.item(), "least speed" in result.warnings) == (pytest.approx(2700), True)


def test_a_reducing_valve_with_no_demand_holds_the_line_at_rest():
    tables = controlled_valve("1 km", downstream_pressure="20 bar")
    tables["nodes"]["outlet"] = {"outflow": "0 m3/h"}
    result = run(tables, 100)
    assert trace(result, "CV.downstream") == pytest.approx(20 * BAR)
    assert result.sizes["event"] == 0


def test_a_speed_controller_rests_while_its_station_has_no_power():
    result = run(station(discharge_pressure="21 bar"), 200, {"time": "1 s", "trip": "SP"})
    assert "control" not in result.event_kind.values
