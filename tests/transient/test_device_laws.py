"""The engine keeps what it can from one step to the next. Each device must still be on its law at every step."""

import numpy as np
import pytest

import oleoduc
from oleoduc.case.load import Selection
from oleoduc.network.build import build_network
from oleoduc.physics.constants import RPM
from validation.problems import AREA, DENSITY, WEIGHT, parabolic_pump, plain_line, pumped_line, run, steady, trace, trip


def pump_of(tables):
    return build_network(Selection(oleoduc.load_case(tables))).stations[0].pump


def assert_slowed_by_its_torque(result, pump):
    """By the trapezoidal rule, with the inertia of `parabolic_pump`."""
    speed = result.pump_speed.values * RPM
    torque = pump.torque_at(speed, result.pump_flow.values)
    assert -20 * np.diff(speed) / result.time_step == pytest.approx((torque[1:] + torque[:-1]) / 2, abs=1e-6)


def test_a_valve_follows_a_crowded_table_as_it_moves_stops_and_jumps():
    openings = np.r_[0, np.geomspace(1e-4, 0.3, 40), 0.9, 0.9001, 0.9002, 1]
    fractions = np.linspace(0, 1, len(openings))
    tables = plain_line(length="1 km")
    rows = zip(openings.tolist(), fractions.tolist(), strict=True)
    tables["valves"]["end"]["characteristic"] = [{"opening": x, "fraction": y} for x, y in rows]
    moves = ((1, 0.01, 5), (7, 2e-4, 5), (13, 0.90015, 0), (15, 0.003, 0), (17, 1, 0))
    events = [{"time": f"{time} s", "valve": "end", "to": to, "over": f"{over} s"} for time, to, over in moves]
    result = run(tables, 20, *events, time_step="0.01 s")

    fraction = np.interp(result.valve_opening.sel(valve="end"), openings, fractions)
    speed = trace(result, "end.upstream", "flow") / AREA
    loss = tables["valves"]["end"]["loss_coefficient"] * DENSITY / 2 * speed * abs(speed) / fraction**2
    assert trace(result, "end.upstream") - trace(result, "end.downstream") == pytest.approx(loss, abs=2)


def test_a_pump_is_on_its_suter_curve_through_reverse_flow_reverse_rotation_and_a_restart():
    tables = pumped_line(length="1 km", friction_factor=0.02, station={"check_valve": False, "bypass": False})
    restart = {"time": "40 s", "start": "SP", "over": "10 s"}
    result = run(tables, 70, trip("SP", 1), restart, time_step="0.01 s").isel(pump=0)
    pump = pump_of(tables)

    speed, flow = result.pump_speed.values, result.pump_flow.values
    assert speed.min() < -1000 and flow.min() < 0 < flow[-1]
    assert result.pump_head.values == pytest.approx(pump.head_at(speed * RPM, flow), abs=1e-9)
    rise = trace(result, "SP.discharge") - trace(result, "SP.suction")
    assert rise == pytest.approx(WEIGHT * result.pump_head.values, abs=1)

    assert_slowed_by_its_torque(result.sel(time=slice(1.1, 39)), pump)


def test_a_pump_runs_down_by_its_torque_before_and_after_its_check_valve_shuts():
    tables = pumped_line(length="1 km", friction_factor=0.02)
    result = run(tables, 30, trip("SP"), time_step="0.01 s").isel(pump=0)
    assert result.pump_flow.values[1] > 0 == result.pump_flow.values[-1]
    assert_slowed_by_its_torque(result, pump_of(tables))


def test_a_pump_that_differs_in_one_number_does_not_get_the_curves_of_another():
    """It lifts 15 bar through a pipe with no friction, so its flow is where its parabola has that head."""
    for steepness in (2500, 2501, 2500):
        pump = parabolic_pump()
        for row in pump["curve"]:
            row["head"] = f"{300 - steepness * float(row['flow'].split()[0]) ** 2} m"
        flow = steady(pumped_line(pump=pump)).steady_flow.values[0]
        assert flow == pytest.approx(np.sqrt((300 - 15e5 / WEIGHT) / steepness), rel=1e-6)
