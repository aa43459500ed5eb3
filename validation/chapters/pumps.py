"""Pumps that lose power."""

import numpy as np
from scipy.integrate import solve_ivp

from validation.comparison import Comparison, Plot
from validation.problems import AREA, BAR, IMPEDANCE, WEIGHT, G, at, pumped_line, reference, run, trace, trip

RATED_SPEED = 100 * np.pi


def affinity_run_down():
    """A pump that feeds only a valve loses power.

    Its flow stays in proportion to its speed N, so the affinity laws give N/N0 = 1/(1 + t/tau) exactly. The time
    constant is tau = Iω²/P, from the inertia I and the initial angular speed ω and shaft power P.
    """
    tables = pumped_line(delivery=5, length="1 m", bore="2 m")
    tables["valves"] = {"end": at("1 m", kv=720 / np.sqrt(WEIGHT * 200 / BAR / 0.85))}
    tau = 20 * RATED_SPEED**2 / 450e3
    result = run(tables, 25, trip("SP"))
    for multiple in (1, 5):
        speed = np.interp(multiple * tau, result.time, result.pump_speed[0])
        yield Comparison(f"Speed at {multiple} tau", 3000 / (1 + multiple), speed, "rpm")


def run_down_into_a_line():
    """A pump that feeds a long frictionless pipe loses power.

    Until a reflection returns, the discharge pressure falls by the pipe's impedance times the fall in flow. The
    reference combines that with the pump's curves, and integrates I dω/dt = -P/ω for the rotor. The comparison goes on
    past the moment at which the check valve shuts.
    """

    def flow(alpha):
        a, b, c = 2500 * WEIGHT, IMPEDANCE, WEIGHT * (200 - 300 * alpha**2) - IMPEDANCE * 0.2
        return max((np.sqrt(max(b * b - 4 * a * c, 0)) - b) / (2 * a), 0)

    def slowing(_, alpha):
        return -(250e3 * alpha**2 + 1e6 * alpha * flow(alpha[0])) / (20 * RATED_SPEED**2)

    exact = solve_ivp(slowing, (0, 15), [1.0], rtol=1e-10, atol=1e-12, dense_output=True).sol
    result = run(pumped_line(delivery=5 + WEIGHT * 200 / BAR), 15, trip("SP"))
    for time in (2, 15):
        yield Comparison(
            f"Speed at {time} s", 3000 * exact(time)[0], np.interp(time, result.time, result.pump_speed[0]), "rpm"
        )
    yield Comparison(
        "Flow at 2 s", flow(exact(2)[0]) * 3600, np.interp(2, result.time, result.pump_flow[0]) * 3600, "m³/h"
    )


def _without_check_valve(length, suter):
    pump = {
        "speed": "3000 rpm",
        "flow": f"{AREA * 1.5} m3/s",
        "head": "200 m",
        "efficiency": 0.82,
        "inertia": "15 kg*m2",
    }
    if suter:
        pump["suter"] = str(reference("suter_radial.csv"))
    delivery = 5 + WEIGHT * (200 - 0.015 * length / 0.5 * 1.5**2 / (2 * G)) / BAR
    station = {"check_valve": False, "bypass": False}
    tables = pumped_line(5, delivery, pump, station, length=f"{length} m", friction_factor=0.015)
    return run(tables, 30 + length / 30, trip("SP")), (delivery - 5) * BAR / WEIGHT


def four_quadrants():
    """A pump with no check valve trips, so that its flow and then its rotation reverse.

    The pump is known only by its rated point, at which it gives 200 m and moves the line at 1.5 m/s. Its suction head
    is 60 m. The program's built-in curves are compared with a run that is given the full Suter table of the classical
    radial pump.

    The last row checks the run with the table. Its final speed must be the runaway speed, at which the table's torque
    is zero.
    """
    for length in (1000, 10_000):
        (table, lift), (built_in, _) = _without_check_valve(length, True), _without_check_valve(length, False)
        heads = [trace(result, "SP.discharge", "hydraulic_head") for result in (table, built_in)]
        speeds = [result.pump_speed.values[0] for result in (table, built_in)]
        yield Comparison(f"Highest head at the discharge, {length // 1000} km", *(h[1:].max() for h in heads), "m", 0.1)
        yield Comparison(f"Lowest head at the discharge, {length // 1000} km", *(h.min() for h in heads), "m", 0.1)
        yield Comparison(f"Highest reverse speed, {length // 1000} km", *(-speed.min() for speed in speeds), "rpm", 0.1)
        across = (result.pump_head.min().item() for result in (table, built_in))
        yield Comparison(f"Lowest head across the pump, {length // 1000} km", *across, "m", None)
        if length == 1000:
            curves = {"Suter table": (table.time, speeds[0]), "Built-in extension": (built_in.time, speeds[1])}
            yield Plot("four_quadrants", "Time [s]", "Pump speed, 1 km line [rpm]", curves)

    x, wh, wb = np.loadtxt(reference("suter_radial.csv"), delimiter=",", skiprows=1)[:12].T
    runaway = np.interp(0, wb, x)
    friction = (200 - lift) * np.sin(runaway) ** 2
    exact = 3000 * np.cos(runaway) * np.sqrt(lift / (200 * np.interp(runaway, x, wh) + friction))
    yield Comparison("Final runaway speed with the table, 10 km", exact, -speeds[0][-1], "rpm")


STUDIES = {
    "Run-down by the affinity laws": affinity_run_down,
    "Run-down into a line": run_down_into_a_line,
    "Four quadrants": four_quadrants,
}
