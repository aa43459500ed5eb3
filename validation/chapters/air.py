"""Air that enters at an air valve or a leak."""

import numpy as np
from fluids.friction import Colebrook
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from validation.chapters.spill import valleys
from validation.comparison import Comparison, Plot, difference
from validation.problems import BAR, G, at, closure, pipe, profile, run, sample, steady, trace

AREA = np.pi / 4 * 0.3**2
ATMOSPHERE = 101325
WATER = {"density": "1000 kg/m3", "viscosity": "1 cSt", "vapour_pressure": "0.023 bara"}


def water_line(nodes, points, outflow="5 mm", place="0 km", **line):
    """Of 300 mm bore, with an air valve. `points` are kilometres and metres."""
    line = {"profile": profile(*points), "bore": "300 mm", "maop": "40 bar"} | line
    return {
        "format": 1,
        "fluid": dict(WATER),
        "nodes": nodes,
        "lines": {"main": pipe(*nodes, **line)},
        "air_valves": {"air": at(place, inflow_diameter="100 mm", outflow_diameter=outflow)},
    }


def pumped_over_a_summit():
    nodes = {"sump": {"head": "2 m"}, "pond": {"head": "15 m"}}
    tables = water_line(nodes, [(0, 0), (2, 30), (3, 14)], "10 mm", "2 km", roughness="0.1 mm")
    curve = [{"flow": f"{flow} L/s", "head": f"{45 - 7e-4 * flow**2} m"} for flow in (0, 50, 100, 150, 200)]
    return tables | {"pumps": {"a": {"speed": "1450 rpm", "curve": curve}}, "stations": {"SP": at("0 km", pump="a")}}


def vented_summit():
    """A pump lifts water over a summit that would be a siphon, but for an air valve there.

    The summit is then at atmospheric pressure, so the pump's head meets the lift and the friction up to it. The descent
    runs part-full down to where the pond and the friction of the rest hold it full.
    """

    def slope(flow):
        return Colebrook(flow / AREA * 0.3 / 1e-6, 0.1e-3 / 0.3) / 0.3 * (flow / AREA) ** 2 / (2 * G)

    flow = brentq(lambda flow: 2 + 45 - 700 * flow**2 - 30 - 2000 * slope(flow), 0.01, 0.2)
    result = steady(pumped_over_a_summit())
    yield Comparison("Flow", 1000 * flow, 1000 * result.steady_flow.values[0], "L/s", 0.001)
    yield Comparison(
        "Foot of the part-full stretch", 3000 - 1 / (0.016 - slope(flow)), result.slack_end.item(), "m", 0.001
    )
    flat = run(pumped_over_a_summit(), 600)
    yield difference(
        "Largest change of pressure with no event", (flat.max_pressure - flat.min_pressure).max().item(), "Pa", 10
    )


def descent():
    tables = water_line({"top": {"head": "105 m"}, "low": {"head": "10 m"}}, [(0, 100), (5, 0)], friction_factor=0.018)
    return tables | {"valves": {"end": at("0 km", kv=5000)}}


def draining():
    """The valve at the top of a 5 km descent shuts, and air enters as the line drains to the level of its outlet.

    The reference is a rigid column whose surface moves down the pipe. It leaves no liquid behind it, where the program
    leaves a stream that runs down later, so the volume on the way has no target.
    """

    def column(_, state):
        length, speed = state
        return -speed, G * (length / 50 - 10) / length - 0.018 / 0.3 * speed * abs(speed) / 2

    result = run(descent(), 12_000, closure(over=1), time_step="0.1 s")
    exact = solve_ivp(
        column, (0, 12_000), [5000, result.steady_flow.values[0] / AREA], rtol=1e-8, dense_output=True
    ).sol
    time, air = result.time.values, result.air_volume.values[0]
    yield Comparison("Air after 1,000 s", AREA * (5000 - exact(1000)[0]), np.interp(1000, time, air), "m³", None)
    yield Comparison("Air in the end", AREA * 4500, air[-1], "m³", 0.01)
    yield Plot(
        "draining",
        "Time [s]",
        "Air in the pipe [m³]",
        {"Rigid column": (time, AREA * (5000 - exact(time)[0])), "oleoduc": (time, air)},
    )


def refilling():
    """A closed 1 km pipe rises 20 m from a tank. The tank falls from 25 m to 17 m, and later rises to 40 m.

    Air enters at the top, and then leaves through an orifice of 20 mm. The reference integrates a rigid column with a
    moving surface, and the mass of the air above it. When the last air leaves, the column stops, and Joukowsky's rise
    is added to the pressure of that air.
    """
    rt, heads = 287.05 * 288.15, ([0, 60, 900, 960], [25, 17, 17, 40])

    def inside(state):
        return state[2] * rt / (AREA * (1000 - state[0]))

    def column(time, state):
        (length, speed, _), air = state, inside(state)
        high, low, orifice = (ATMOSPHERE, air, 0.1) if air < ATMOSPHERE else (air, ATMOSPHERE, -0.02)
        ratio = max(low / high, (2 / 2.4) ** 3.5)
        flux = high * np.sqrt(7 / rt * (ratio ** (2 / 1.4) - ratio ** (2.4 / 1.4)) + 1e-16) * min((high - low) / 10, 1)
        push = G * (np.interp(time, *heads) - length / 50) - (air - ATMOSPHERE) / 1000
        return (
            speed,
            push / length - 0.02 / 0.3 * speed * abs(speed) / 2,
            0.6 * np.pi / 4 * orifice * abs(orifice) * flux,
        )

    def full(time, state):
        return 999.95 - state[0] if time > 900 else 1

    full.terminal = True
    start = [999.9, 0, ATMOSPHERE * AREA * 0.1 / rt]
    exact = solve_ivp(column, (37.5, 2000), start, "LSODA", events=full, rtol=1e-9, atol=1e-12, max_step=1)
    tables = water_line({"top": {}, "tank": {"head": "25 m"}}, [(0, 20), (1, 0)], "20 mm", friction_factor=0.02)
    table = [{"time": f"{time} s", "value": f"{head} m"} for time, head in zip(*heads, strict=True)][1:]
    result = run(tables, 1052, {"time": "0 s", "node": "tank", "table": table}, time_step="0.002 s")
    shuts, last = result.event_time.values[result.event_text == "shuts"][0], exact.y[:, -1]
    yield Comparison("Time from the tank's rise until the last air leaves", exact.t[-1] - 900, shuts - 900, "s", 0.02)
    slam, result = sample(result, "air.connection", shuts + 0.3), result.sel(time=slice(900, shuts + 1.5))
    yield Comparison("Slam", (inside(last) - ATMOSPHERE + 1e6 * last[1]) / BAR, slam / BAR, "bar", 0.05)
    pressure, exact.t, exact.y = trace(result, "air.connection"), exact.t[exact.t > 900], exact.y[:, exact.t > 900]
    curves = {"Rigid column": (exact.t, (inside(exact.y) - ATMOSPHERE) / BAR), "oleoduc": (result.time, pressure / BAR)}
    yield Plot("refilling", "Time [s]", "Pressure at the air valve [bar]", curves)


def draining_from_a_break():
    """The hilly line of the [spill study](#the-rule-of-drainage) is at rest between shut valves, and breaks at km 6.

    Air bubbles in at the break, and rises to the summit on each side. Both those slopes drain, and so does the
    part of the last slope that is above the second summit. The reference is the sum of those three volumes.
    """
    tables = valleys(vapour_pressure="0.5 bara") | {"check_valves": {}, "leaks": {"break": at("6 km")}}
    tables["nodes"]["supply"], tables["shut_in"] = {"pressure": "1 bar"}, {"packed": at("12 km", pressure="0 bar")}
    for valve in tables["valves"].values():
        valve["opening"] = 0
    result = run(tables, 20_000, {"time": "0 s", "leak": "break"}, time_step="0.1 s")
    exact = np.pi / 4 * 0.59**2 * 2e3 * (3 + 40 / 70)
    yield Comparison("Spilled", exact, result.spilled_volume.item(), "m³", 0.02)


STUDIES = {
    "Draining from a break": draining_from_a_break,
    "A vented summit": vented_summit,
    "Draining through an air valve": draining,
    "Refilling, and the slam": refilling,
}
