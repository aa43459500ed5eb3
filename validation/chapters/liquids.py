"""Batches, temperature and drag reducer."""

import math

import numpy as np
from fluids.friction import Colebrook
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from validation.comparison import Comparison, Plot, difference
from validation.liquid_problems import DIESEL, GASOLINE, KELVIN, batch, hot_line, products_line, slow_hot_line
from validation.problems import BAR, G, at, closure, pipe, profile, run, sample, steady


def _at(result, name, kilometres):
    return float(np.interp(1000 * kilometres, result.chainage, result[name]))


def two_batches():
    """60 km of diesel that rise 100 m are followed by 40 km of gasoline that fall 50 m, at 1,000 m³/h in a 0.5 m bore.

    The references are worked out with Colebrook's and Korteweg's formulas. The surges are those of a sudden closure
    with no friction: Joukowsky's in the gasoline, and then with twice what the interface reflects, 0.1071 of it.
    """
    result = steady(products_line())
    for name, start, end, loss, speed in (
        ("diesel", 0, 60, 17.492 + 8.238, 1124.5),
        ("gasoline", 60, 100, 4.155, 1029.6),
    ):
        fall = _at(result, "steady_pressure", start) - _at(result, "steady_pressure", end - 1e-6)
        yield Comparison(f"Friction and weight of the {name}", loss, fall / BAR, "bar", 0.001)
        yield Comparison(f"Wave speed in the {name}", speed, _at(result, "wave_speed", start + 1), "m/s", 0.001)
    result = run(products_line(roughness=None, friction_factor=0), 100, closure(1))
    before = sample(result, "end.upstream", 0)
    for label, time, surge in (("before", 78, 10.779), ("after", 79.5, 13.087)):
        rise = (sample(result, "end.upstream", time) - before) / BAR
        yield Comparison(f"Surge just {label} the reflection is back", surge, rise, "bar", 0.001)


def unlike_legs():
    """Two legs of 5 km climb 100 m side by side, one full of diesel and one of gasoline, and share 100 m³/h.

    The diesel is so much heavier that it runs back down. The reference balances each leg's weight and friction, with
    a fixed factor. A run with no event must stay flat.
    """
    legs = {"friction_factor": 0.02, "bore": "0.3 m", "profile": profile((0, 0), (5, 100))}
    tables = {
        "format": 1,
        "fluid": GASOLINE,
        "fluids": {"diesel": DIESEL},
        "nodes": {"low": {"inflow": "100 m3/h"}, "high": {"pressure": "5 bar"}},
        "lines": {
            "light": pipe("low", "high", **legs),
            "heavy": pipe("low", "high", batches=[batch(0, 5, "diesel")], **legs),
        },
    }

    def fall(density, flow):
        return density * (G * 100 + 0.02 * 5000 / 0.3 * flow * abs(flow) / 2 / (3600 * math.pi / 4 * 0.3**2) ** 2)

    heavy = brentq(lambda flow: fall(840, flow) - fall(740, 100 - flow), -1000, 1000)
    result = run(tables, 30)
    flow = result.steady_flow.values[result.line == "heavy"][0] * 3600
    yield Comparison("Flow in the heavy leg", heavy, flow, "m³/h", 0.001)
    yield Comparison(
        "Pressure at the foot", 5 + fall(840, heavy) / BAR, float(result.steady_pressure[0]) / BAR, "bar", 0.001
    )
    yield difference("Drift with no event", float((result.max_pressure - result.min_pressure).max()), "Pa", 1)


def cooling():
    """2,500 m³/h enter 120 km of buried pipe at 55 °C, in soil at 8 °C. The viscosity is 100 cSt at 20 °C and 20 at 50.

    The references are an independent integration of Shukhov's equation, with the heat of friction and ASTM D341.
    """
    result = steady(hot_line())
    places, celsius = (30, 60, 90, 120), (50.71, 46.89, 43.49, 40.47)
    for place, temperature, lost in zip(places, celsius, (11.92, 24.27, 37.03, 50.21), strict=True):
        computed = _at(result, "temperature", place) - KELVIN
        yield Comparison(f"Temperature at km {place}", temperature, computed, "°C", 0.001)
        fall = (float(result.steady_pressure[0]) - _at(result, "steady_pressure", place)) / BAR
        yield Comparison(f"Pressure lost by km {place}", lost, fall, "bar", 0.001)
    curves = {"Reference": (places, celsius), "oleoduc": (result.chainage / 1000, result.temperature - KELVIN)}
    yield Plot("cooling", "Chainage [km]", "Temperature [°C]", curves, measured=True)


def _viscosity(kelvin, cold, hot):
    """ASTM D341, through two pairs of °C and cSt."""
    (x0, y0), (x1, y1) = ((math.log(t + KELVIN), math.log(math.log(nu + 0.7))) for t, nu in (cold, hot))
    return (math.exp(math.exp(y0 + (y1 - y0) * math.log(kelvin / math.exp(x0)) / (x1 - x0))) - 0.7) * 1e-6


def expanding():
    """The same line climbs 400 m, loses four times the heat, and its crude expands by 0.08 % a kelvin.

    The reference integrates the pressure and the temperature at a constant flow of mass, with SciPy.
    """
    climb = profile((0, 0), (120, 400))
    tables = hot_line(heat_transfer="8 W/m2/K", burial_depth=None, soil_conductivity=None, profile=climb)
    tables["fluid"]["expansion"] = "8e-4 1/K"
    area, mass = math.pi / 4 * 0.7**2, 2500 / 3600 * 870 * math.exp(-8e-4 * 40)

    def slopes(_, state):
        density = 870 * math.exp(-8e-4 * (state[0] - KELVIN - 15))
        speed = mass / density / area
        factor = Colebrook(speed * 0.7 / _viscosity(state[0], (20, 100), (50, 20)), 0.046e-3 / 0.7)
        friction = factor / 0.7 * density * speed**2 / 2
        heat = friction * speed * area - 8 * math.pi * 0.7 * (state[0] - KELVIN - 8)
        return heat / mass / 2000, friction + density * G * 400 / 120e3

    kelvin, fall = solve_ivp(slopes, (0, 120e3), (55 + KELVIN, 0), rtol=1e-8).y[:, -1]
    result = steady(tables)
    yield Comparison("Temperature on arrival", kelvin - KELVIN, float(result.temperature[-1]) - KELVIN, "°C", 0.001)
    yield Comparison("Fall in pressure", fall / BAR, float(np.ptp(result.steady_pressure.values)) / BAR, "bar", 0.001)


def stalling_flows(bar):
    """The flows in m³/h at which `slow_hot_line` loses that pressure: the slowest and the fastest. Both are laminar."""

    def excess(flow):
        flow /= 3600

        def slopes(_, state):
            friction = 128 * 950 * _viscosity(state[0], (10, 20_000), (80, 150)) * flow / (math.pi * 0.3**4)
            return (friction * flow - 3 * math.pi * 0.3 * (state[0] - KELVIN - 10)) / (950 * flow * 2000), friction

        return solve_ivp(slopes, (0, 10e3), (80 + KELVIN, 0), rtol=1e-7, method="LSODA").y[1, -1] / BAR - bar

    return brentq(excess, 0.5, 8, rtol=1e-6), brentq(excess, 120, 600, rtol=1e-6)


def several_flows():
    """A heavy oil enters 10 km of pipe at 80 °C, in ground at 10 °C. A fall of 7 bar can then drive three flows.

    The references are the two stable roots of the same integration, in laminar flow. The slow one is read from the
    warning.
    """
    result = steady(slow_hot_line(7))
    slow, fast = stalling_flows(7)
    yield Comparison("The hot flow", fast, float(result.steady_flow[0]) * 3600, "m³/h", 0.002)
    yield Comparison("The cold flow", slow, float(result.warnings.split("stays at ")[1].split()[0]), "m³/h", 0.005)


def drag_reducer():
    """A drag reducer is injected 1 km along 10 km of pipe, at a Reynolds number of 127,000.

    The references are Colebrook's factor less 30 %; its mean when that decays over 5 km; and Virk's bound, when 95 %
    is asked for.
    """
    speed, reynolds = 0.25 / (math.pi / 4 * 0.5**2), 0.25 / (math.pi / 4 * 0.5) / 5e-6
    plain = Colebrook(reynolds, 1e-4)
    virk = 4 * brentq(lambda f: f**-0.5 - 19 * math.log10(reynolds * f**0.5) + 32.4, 1e-4, 0.01)
    for label, keys, factor in (
        ("a reduction of 30 %", {"reduction": 0.3}, 0.7 * plain),
        ("its decay", {"reduction": 0.3, "decay_length": "5 km"}, plain * (1 - 0.3 * 5 / 9 * -math.expm1(-9 / 5))),
        ("Virk's bound", {"reduction": 0.95}, virk),
    ):
        tables = {
            "format": 1,
            "fluid": DIESEL,
            "nodes": {"a": {"inflow": "0.25 m3/s"}, "b": {"pressure": "2 bar"}},
            "lines": {"main": pipe("a", "b", bore="0.5 m", roughness="0.05 mm")},
            "drag_reducers": {"D1": at("1 km", **keys)},
        }
        loss = (1000 * plain + 9000 * factor) / 0.5 * 840 * speed**2 / 2
        yield Comparison(
            f"Loss with {label}", loss / BAR, float(steady(tables).steady_pressure[0]) / BAR - 2, "bar", 0.001
        )


STUDIES = {
    "Two batches": two_batches,
    "A loop with unlike legs": unlike_legs,
    "A buried line cools": cooling,
    "A crude that shrinks as it cools": expanding,
    "Several steady flows": several_flows,
    "Drag reducer": drag_reducer,
}
