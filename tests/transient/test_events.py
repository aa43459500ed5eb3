import numpy as np
import pytest

from oleoduc import CaseError
from oleoduc.case.load import Selection
from oleoduc.transient.simulation import Simulation
from validation.problems import (
    AREA,
    BAR,
    DENSITY,
    IMPEDANCE,
    LOSS,
    WEIGHT,
    at,
    closure,
    plain_line,
    pumped_line,
    run,
    sample,
    steady,
    trace,
    trip,
    with_scenario,
)


def table(*rows):
    return [{"time": f"{time} s", "value": value} for time, value in rows]


def log(result):
    return list(
        zip(
            result.event_time.values.round(1).tolist(),
            result.event_kind.values,
            result.event_device.values,
            strict=True,
        )
    )


def test_a_multi_stage_closure_follows_its_table(tmp_path):
    (tmp_path / "stroke.csv").write_text("time [s],value [%]\n2,20\n6,20\n10,0\n")
    for rows in (table((2, 0.2), (6, 0.2), (10, 0)), str(tmp_path / "stroke.csv")):
        result = run(plain_line(), 15, {"time": "1 s", "valve": "end", "table": rows})
        assert np.interp([1, 2, 5, 9, 12], result.time, result.valve_opening[0]) == pytest.approx([1, 0.6, 0.2, 0.1, 0])


@pytest.mark.parametrize(
    ("node", "to", "rise"),
    [
        ({"pressure": "30 bar", "elevation": "50 m"}, "32 bar", 2 * BAR),
        ({"head": f"{30 * BAR / WEIGHT} m"}, f"{32 * BAR / WEIGHT} m", 2 * BAR),
        ({"inflow": "0.1 m3/s"}, "0.15 m3/s", 0.05 * IMPEDANCE),
        ({"outflow": "0.1 m3/s"}, "0.15 m3/s", -0.05 * IMPEDANCE),
    ],
)
def test_a_boundary_follows_its_event(node, to, rise):
    tables = plain_line() | {"probes": {"middle": at("5 km")}}
    tables["nodes"]["tank"] = node
    result = run(tables, 12, {"time": "1 s", "node": "tank", "to": to, "over": "2 s"})
    pressure = trace(result, "middle")
    assert np.interp([6, 7, 9], result.time, pressure - pressure[0]) == pytest.approx([0, rise / 2, rise], abs=1)


@pytest.mark.parametrize(("arrangement", "in_series", "in_parallel"), [("series", 2, 1), ("parallel", 1, 2)])
def test_a_second_unit_starts(arrangement, in_series, in_parallel):
    tables = pumped_line(station={"arrangement": arrangement, "installed": 3, "running": 1}, friction_factor=0.02)
    result = run(tables, 600, {"time": "20 s", "start": "SP/3", "over": "10 s"})
    assert np.ptp(trace(result, "SP.discharge")[result.time <= 20]) < 1
    assert trace(result, "SP.discharge").min() >= trace(result, "SP.discharge")[0] - 1
    assert np.interp([20, 25, 30], result.time, result.pump_speed[2]) == pytest.approx([0, 1500, 3000], abs=3)
    total = np.sqrt((in_series * 300 - 15 * BAR / WEIGHT) / (in_series * 2500 / in_parallel**2 + LOSS))
    assert result.pump_flow.values[:, -1] == pytest.approx([total / in_parallel, 0, total / in_parallel], rel=1e-4)


def test_a_station_restarts_and_ramps():
    events = (
        trip("SP", 1),
        {"time": "60 s", "start": "SP", "over": "10 s"},
        {"time": "80 s", "station": "SP", "to": "2700 rpm", "over": "20 s"},
    )
    result = run(pumped_line(friction_factor=0.02), 600, *events)
    speed = result.pump_speed.values[0]
    assert abs(np.diff(speed[result.time > 59])).max() < 300 * result.time_step
    assert np.interp([75, 90], result.time, speed) == pytest.approx([3000, 2850])
    assert result.pump_flow.values[0, -1] == pytest.approx(np.sqrt((243 - 15 * BAR / WEIGHT) / (2500 + LOSS)), rel=1e-4)


def test_a_shut_in_line_rests_until_its_valve_opens():
    tables = plain_line() | {"shut_in": {"line": at("2 km", pressure="40 bar")}}
    tables["valves"] = {"start": at("0 km", kv=100, opening=0), "end": at("10 km", kv=1e6, opening=0)}
    result = run(tables, 12, {"time": "5 s", "valve": "end", "to": 1})
    assert sample(result, "end.upstream", 4.9) == pytest.approx(40 * BAR)
    assert sample(result, "end.upstream", 10, "flow") == pytest.approx(11 * BAR / IMPEDANCE, rel=1e-4)
    tables["valves"]["end"] |= {"opening": 1, "kv": 100}
    with pytest.raises(CaseError, match=r"shut_in\.line: the line is not shut in"):
        steady(tables)


@pytest.mark.parametrize("limit", [{"above": "35 bar"}, {"below": "100 m3/h"}])
def test_a_switch_fires_after_the_waves_travel_and_its_delays(limit):
    switch = {
        "probe": "far",
        "delay": "2 s",
        "signal_delay": "1.5 s",
        "events": [{"leak": "hole", "time": "1 s"}],
        **limit,
    }
    tables = plain_line() | {
        "probes": {"far": at("6 km")},
        "switches": {"PSH": switch},
        "leaks": {"hole": at("9 km", diameter="10 mm")},
    }
    result = run(tables, 15, closure(1))
    assert log(result) == [(1, "valve", "end"), (7, "switch", "PSH"), (9.5, "leak", "hole")]
    assert result.event_cause.values[-1] == "switch PSH"
    assert result.time.values[result.leak_flow[0] > 0][0] == pytest.approx(9.5, abs=0.03)


def test_a_pulse_shorter_than_its_delay_does_not_fire_a_switch():
    switch = {"probe": "far", "above": "35 bar", "delay": "3 s", "events": [{"valve": "end", "to": 1}]}
    result = run(plain_line() | {"probes": {"far": at("1 km")}, "switches": {"PSH": switch}}, 100, closure())
    assert result.pressure.sel(probe="far").max() > 38 * BAR
    assert log(result) == [(0, "valve", "end")]


def test_a_switch_that_is_tripped_from_the_start_is_warned_of():
    switch = {"probe": "end.upstream", "above": "20 bar", "events": []}
    assert "Switch PSH is tripped from the start" in run(plain_line() | {"switches": {"PSH": switch}}, 1).warnings


def test_the_log_holds_lifts_reseats_and_cavities():
    tables = plain_line(pressure=4) | {"reliefs": {"PSV": at("10 km", set_pressure="11 bar", kv=20)}}
    assert log(run(tables, 30, closure(2))) == [
        (2, "valve", "end"),
        (2, "lift", "PSV"),
        (22, "reseat", "PSV"),
        (22, "cavity", "main km 10"),
    ]


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ({"valve": "end", "to": 2}, r"events\[0\]\.to: must be an opening from 0 to 1"),
        ({"valve": "end"}, r"events\[0\]\.to: missing"),
        ({"valve": "end", "table": table((2, 1), (1, 0))}, r"table\[1\]: time must increase"),
        ({"node": "tank", "to": "3 m3/h"}, "is not a pressure"),
        ({"node": "tank", "to": "0.1 bara"}, "below vapour pressure"),
        ({"leak": "hole"}, 'no leak "hole"'),
        ({"start": "SP", "to": 1}, "a start takes `over`"),
        ({"valve": "end", "trip": "SP"}, "exclude each other"),
    ],
)
def test_an_event_that_does_not_fit_is_refused(event, expected):
    with pytest.raises(CaseError, match=expected):
        run(plain_line(), 10, {"time": "1 s", **event})


def test_a_later_event_ends_a_table():
    result = run(plain_line(), 30, {"time": "1 s", "valve": "end", "table": table((10, 0.3), (20, 0.5))}, closure(6))
    assert not result.valve_opening.values[0, result.time > 6.1].any()


def test_a_unit_that_was_started_trips_like_one_that_ran_from_the_first():
    def final_flow(running, *events):
        station = {"arrangement": "series", "installed": 2, "running": running}
        result = run(pumped_line(station=station, friction_factor=0.02), 900, *events, trip("SP/2", 300))
        return result.pump_flow.values[0, -1]

    assert final_flow(1, {"time": "1 s", "start": "SP/2", "over": "5 s"}) == pytest.approx(final_flow(2), rel=1e-5)


def test_a_start_needs_to_know_the_arrangement():
    with pytest.raises(CaseError, match="give it an arrangement"):
        run(pumped_line(station={"installed": 2, "running": 1}), 9, {"time": "1 s", "start": "SP/2", "over": "5 s"})


def test_a_dip_in_power_within_one_step_does_not_stop_the_rotor():
    events = trip("SP", 5.01), {"time": "5.09 s", "start": "SP", "over": "10 s"}
    assert run(pumped_line(friction_factor=0.02), 20, *events, time_step="0.1 s").pump_speed.min() > 2900


def test_each_end_of_a_rupture_discharges_through_its_own_bore():
    tables = plain_line(5, length="1 km", friction_factor=0.02) | {"valves": {}, "leaks": {"break": at("20 m")}}
    tables["nodes"]["outlet"], tables["probes"] = {}, {"supply": at("0 m")}
    result = run(tables, 20, {"time": "0 s", "leak": "break"})
    supplied = sample(result, "supply", 20, "flow")
    assert sample(result, "break.inlet", 20, "flow") == 0
    assert supplied == pytest.approx(AREA * np.sqrt(2 * 5 * BAR / DENSITY / 1.8), rel=1e-3)
    # Until the wave is back from the dead end, that side gives the flow of Joukowsky's fall.
    from_dead_end = result.leak_flow[0] - result.flow.sel(probe="supply")
    assert from_dead_end.sel(time=slice(1.4, 1.8)).mean() == pytest.approx(5 * BAR / IMPEDANCE, rel=0.02)


def test_a_low_flow_switch_on_plain_pipe_waits_for_the_wave():
    switch = {"probe": "P", "below": "300 m3/h", "events": []}
    result = run(plain_line() | {"probes": {"P": at("5 km")}, "switches": {"S": switch}}, 8, closure(1))
    assert result.event_time.values[result.event_kind == "switch"] == pytest.approx([6], abs=0.11)


def test_a_coarse_step_does_not_let_two_moves_cancel():
    """One valve shuts, and for a quarter of a second the flow has no other way."""
    tables = plain_line(length="200 km", friction_factor=0.002)
    tables["leaks"] = {"way": at("200 km", side="upstream", diameter="300 mm")}
    events = {"time": "10.3 s", "valve": "end", "to": 0, "over": "0 s"}, {"time": "10.55 s", "leak": "way"}
    case = with_scenario(tables, 20, *events)
    simulation = Simulation(Selection(case, scenario="run"), coarseness=5)
    simulation.run()
    result = simulation.result()
    rise = trace(result, "end.upstream").max() - trace(result, "end.upstream")[0]
    assert rise == pytest.approx(IMPEDANCE * result.steady_flow.values[0], rel=0.01)
