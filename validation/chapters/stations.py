"""The inside of a station: unlike units, a recycle, and a start on the motor's torque."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from validation.chapters.pumps import RATED_SPEED
from validation.comparison import Comparison, Plot
from validation.problems import (
    BAR,
    IMPEDANCE,
    LOSS,
    WEIGHT,
    at,
    closure,
    parabolic_pump,
    pumped_line,
    run,
    steady,
    trip,
)


def small_pump(shut_off=280, **keys):
    """H = shut_off - 10,000 Q² and P = 120 + 1,000 Q (m, kW, m3/s) at 1,500 rpm."""
    rows = [
        {"flow": f"{q} m3/s", "head": f"{shut_off - 1e4 * q * q} m", "power": f"{120 + 1000 * q} kW"}
        for q in (0, 0.04, 0.08, 0.12)
    ]
    return {"speed": "1500 rpm", "curve": rows, "inertia": "30 kg*m2", **keys}


def mixed_station(shut_off=280, delivery=20.0, station=None, **line):
    tables = pumped_line(delivery=delivery, **line)
    tables["pumps"]["small"] = small_pump(shut_off)
    tables["stations"]["SP"] = at("0 km", **{"units": ["type", "small"], "arrangement": "parallel"} | (station or {}))
    return tables


def motor(*rows):
    """From pairs of rpm and N·m."""
    return [{"speed": f"{speed} rpm", "torque": f"{torque} N*m"} for speed, torque in rows]


def unlike_units():
    """A large and a small pump, with parabolic curves, run in parallel.

    In the steady state the reference finds the head at which their two flows together meet the friction of the line.
    Then, on a frictionless line, the large one trips. Until a reflection returns, the head falls by the pipe's
    impedance times the fall in flow. The reference integrates the large one's rotor. The small one keeps its speed.
    """

    def flows(head, alpha=1.0):
        return np.sqrt(np.maximum([(300 * alpha**2 - head) / 2500, (280 - head) / 1e4], 0))

    head = brentq(lambda head: head - 15 * BAR / WEIGHT - LOSS * flows(head).sum() ** 2, 0, 300)
    result = steady(mixed_station(friction_factor=0.02))
    for name, exact, computed in zip(("large", "small"), flows(head), result.pump_flow.values, strict=True):
        yield Comparison(f"Steady flow of the {name} one", exact * 3600, computed * 3600, "m³/h", 0.001)

    def head_at(alpha):
        return brentq(lambda h: h - 230 - IMPEDANCE / WEIGHT * (flows(h, alpha).sum() - flows(230).sum()), 0, 300)

    def slowing(_, state):
        return [-(250e3 * state[0] ** 2 + 1e6 * state[0] * flows(head_at(*state), *state)[0]) / (20 * RATED_SPEED**2)]

    exact = solve_ivp(slowing, (0, 10), [1.0], rtol=1e-9, atol=1e-12, dense_output=True).sol
    result = run(mixed_station(delivery=5 + WEIGHT * 230 / BAR), 10, trip("SP/1"))
    for time in (0.5, 10):
        reference = flows(head_at(*exact(time)))[1] * 3600
        computed = np.interp(time, result.time, result.pump_flow[1]) * 3600
        yield Comparison(f"Flow of the small one, {time} s after the trip", reference, computed, "m³/h")


def recycling_line(recycle_time, **station):
    """The pump passes 0.2 m3/s into a valve beside it, and must keep to 0.1."""
    keys = {"recycle": True, "recycle_time": f"{recycle_time} s", **station}
    tables = pumped_line(delivery=5, pump=parabolic_pump(min_flow="0.1 m3/s"), station=keys, length="1 m")
    return tables | {"valves": {"end": at("1 m", kv=720 / np.sqrt(WEIGHT * 200 / BAR / 0.85))}}


def recycle():
    """A valve beside a pump shuts in a second, and the pump's recycle valve then opens in 20 s.

    The flow through the pump is the recycle's opening times its least flow, so its head follows from its curve. The
    recycle starts to open when the delivery falls under that flow.
    """
    result = run(recycling_line(20), 30, closure(over=1))
    started = 1 - 0.5 * np.sqrt(200 / 275)
    for time in (11, 30):
        exact = 300 - 2500 * (0.1 * min((time - started) / 20, 1)) ** 2
        yield Comparison(f"Head at {time} s", exact, np.interp(time, result.time, result.pump_head[0]), "m", 0.001)


def start_on_the_motor():
    """A pump starts into a frictionless line at rest, which is held at 100 m over its suction.

    Its motor gives 1,500 N·m at rest and 3,000 at 2,700 rpm, and nothing at 3,300. The reference integrates
    I dω/dt = motor's torque - pump's torque. The check valve opens when the pump's head passes 100 m, and the head then
    rises by the pipe's impedance times the flow.
    """
    rows = (0, 1500), (2700, 3000), (3300, 0)

    def flow(alpha):
        a, b, c = 2500 * WEIGHT, IMPEDANCE, WEIGHT * (100 - 300 * alpha**2)
        return max((np.sqrt(max(b * b - 4 * a * c, 0)) - b) / (2 * a), 0)

    def speeding(_, state):
        load = (250e3 * state[0] ** 2 + 1e6 * state[0] * flow(*state)) / RATED_SPEED
        return [(np.interp(3000 * state[0], *np.array(rows).T) - load) / (20 * RATED_SPEED)]

    exact = solve_ivp(speeding, (0, 4), [0.0], rtol=1e-9, atol=1e-12, dense_output=True).sol
    station = {"installed": 1, "running": 0}
    tables = pumped_line(5, 5 + WEIGHT * 100 / BAR, parabolic_pump(motor=motor(*rows)), station)
    result = run(tables, 6, {"time": "0 s", "start": "SP/1"})
    for time in (1, 3):
        speed = np.interp(time, result.time, result.pump_speed[0])
        yield Comparison(f"Speed at {time} s", 3000 * exact(time)[0], speed, "rpm")
    yield Comparison("Flow at full speed", flow(1) * 3600, result.pump_flow.values[0, -1] * 3600, "m³/h")
    times = np.linspace(0, 4, 81)
    curves = {
        "Reference": (times, 3000 * np.minimum(exact(times)[0], 1)),
        "oleoduc": (result.time, result.pump_speed[0]),
    }
    yield Plot("motor_start", "Time [s]", "Pump speed [rpm]", curves)


STUDIES = {"Unlike units": unlike_units, "A minimum-flow recycle": recycle, "A start on the motor": start_on_the_motor}
