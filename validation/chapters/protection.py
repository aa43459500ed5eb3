"""Surge protection. Rigid-column references are integrated here, with the line's f = 0.02 and 1 m/s at first."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from validation.comparison import Comparison, Plot
from validation.problems import AREA, BAR, BORE, DENSITY, IMPEDANCE, G, at, closure, plain_line, run, sample, trace

WEIGHT, ATMOSPHERE = DENSITY * G, 101_325


def _line(length, pressure, **devices):
    """Returns its tables, and the gauge pressure at its far end."""
    far = pressure * BAR - 0.02 * length / BORE * DENSITY / 2
    tables = plain_line(pressure, length=f"{length} m", friction_factor=0.02) | devices
    tables["nodes"]["outlet"]["pressure"] = f"{far / BAR - 1} bar"
    return tables, far


def _rigid(length, driving, duration, extra=(), extra_rate=lambda *_: ()):
    """Speed and displaced volume of a column under `driving(speed, volume, *extra)`, in Pa."""

    def rates(_, state):
        speed = state[0]
        acceleration = driving(*state) / (DENSITY * length) - 0.02 / BORE * speed * abs(speed) / 2
        return acceleration, AREA * speed, *extra_rate(*state)

    time = np.linspace(0, duration, 5001)
    return time, solve_ivp(rates, (0, duration), [1, 0, *extra], "LSODA", time, rtol=1e-9, atol=1e-10).y


def _swings(name, unit, time, exact, result, computed):
    """The first rise, the fall that follows it, and when each ends."""

    def turns(time, values):
        top = values.argmax()
        bottom = top + values[top:].argmin()
        return values[top] - values[0], time[top], values[top] - values[bottom], time[bottom]

    labels = (f"First rise of the {name}", unit), ("Its time", "s"), ("The fall that follows", unit), ("Its time", "s")
    for (label, units), *pair in zip(labels, turns(time, exact), turns(result.time.values, computed), strict=True):
        yield Comparison(label, *pair, units, 0.02)


def surge_tank():
    """A valve shuts instantly at the end of 1 km of pipe, beside an open surge tank of 2 m diameter.

    The tank's connection has a loss coefficient of 5 for inflow and 1 for outflow. The reference treats the liquid in
    the pipe as a rigid column, and integrates its motion separately from the program.
    """
    tables, far = _line(1000, 3, surge_tanks={"tank": at("1000 m", diameter="2 m", inflow_loss=5, outflow_loss=1)})

    def driving(speed, volume):
        return 3 * BAR - far - WEIGHT * volume / np.pi - (5 if speed > 0 else 1) * DENSITY * speed * abs(speed) / 2

    time, (_, volume) = _rigid(1000, driving, 400)
    result = run(tables, 400, closure())
    exact, level = far / WEIGHT + volume / np.pi, result.surge_tank_level.values[0]
    yield from _swings("level", "m", time, exact, result, level)
    yield Plot("surge_tank", "Time [s]", "Level [m]", {"Rigid column": (time, exact), "oleoduc": (result.time, level)})


def vessel():
    """A valve shuts instantly at the end of 200 m of pipe, beside a vessel with 8 m³ of gas at about 10 bar.

    The polytropic exponent is 1.2, and the connection has a loss coefficient of 60 for inflow and 4 for outflow. The
    reference is again a rigid column.
    """
    keys = {"volume": "20 m3", "gas_volume": "8 m3", "inflow_loss": 60, "outflow_loss": 4}
    tables, far = _line(200, 10, vessels={"vessel": at("200 m", **keys)})

    def driving(speed, volume):
        gas = (far + ATMOSPHERE) * (8 / (8 - volume)) ** 1.2 - ATMOSPHERE
        return 10 * BAR - gas - (60 if speed > 0 else 4) * DENSITY * speed * abs(speed) / 2

    time, (_, volume) = _rigid(200, driving, 20)
    result = run(tables, 20, closure())
    yield from _swings("liquid in it", "m³", time, volume, result, -result.vessel_gas_volume.values[0])


def _cut_off(**devices):
    """300 m of pipe that runs on into a tank at 0.3 bar after its inlet valve shuts."""
    tables, _ = _line(300, 1.3 + 0.02 * 300 / BORE * DENSITY / 2 / BAR, **devices)
    tables["valves"]["end"]["at"] = "0 m"
    return tables


def one_way_tank():
    """The inlet valve of a 300 m pipe shuts, and the liquid runs on against a back-pressure of 0.3 bar.

    A one-way tank just after the valve, with its level at 2 m, feeds the pipe until the column stops. The reference is
    a rigid column.
    """
    tables = _cut_off(surge_tanks={"tank": at("0 m", diameter="3 m", one_way=True, level="2 m")})
    _, (_, volume) = _rigid(300, lambda _, volume: WEIGHT * (2 - volume / (2.25 * np.pi)) - 0.3 * BAR, 30)
    result = run(tables, 30, closure())
    yield Comparison(
        "Fall of the level, which stays",
        volume.max() / (2.25 * np.pi),
        2 - result.surge_tank_level.values[0, -1],
        "m",
        0.02,
    )


def air_valve():
    """The inlet of the same 300 m pipe shuts, with an air valve in place of the tank.

    Air enters through an orifice of 50 mm, and leaves through one of 10 mm. The reference integrates the mass of air in
    the pocket together with the motion of a rigid column.
    """
    tables = _cut_off(air_valves={"air": at("0 m", inflow_diameter="50 mm", outflow_diameter="10 mm")})
    rt = 287.05 * 288.15

    def pocket(volume, mass):
        return mass * rt / (volume + 1e-6)

    def airflow(_, volume, mass):
        inside = pocket(volume, mass)
        high, low, diameter = (ATMOSPHERE, inside, 0.05) if inside < ATMOSPHERE else (inside, ATMOSPHERE, 0.01)
        ratio = max(low / high, (2 / 2.4) ** 3.5)
        flux = high * np.sqrt(2 * 1.4 / (0.4 * rt) * (ratio ** (2 / 1.4) - ratio ** (2.4 / 1.4)))
        return (np.sign(ATMOSPHERE - inside) * 0.6 * np.pi / 4 * diameter**2 * flux,)

    time, (_, volume, mass) = _rigid(
        300, lambda _, v, m: pocket(v, m) - ATMOSPHERE - 0.3 * BAR, 18, [ATMOSPHERE * 1e-6 / rt], airflow
    )
    result = run(tables, 18, closure())
    miss = (
        "The reference keeps the air at the valve. The program lets it spread along the pipe, where the part-full "
        "liquid takes about two velocity heads from the column."
    )
    yield Comparison("Largest pocket", volume.max(), result.air_peak_volume.item(), "m³", 0.02, miss=miss)
    yield Comparison("Pocket at 18 s, as the air leaves", volume[-1], result.air_volume.values[0, -1], "m³", 0.02)
    yield Comparison(
        "Highest pressure",
        (pocket(volume, mass)[time > 1].max() - ATMOSPHERE) / BAR,
        trace(result, "air.connection").max() / BAR,
        "bar",
        0.02,
    )


def other_reliefs():
    """The [relief valve study](#a-relief-valve) is repeated for the other kinds of relief device.

    They are a nitrogen-loaded valve, a rupture disc and a pilot-operated valve. The pilot senses the pressure 4 km
    upstream, so it should lift when the wave gets there, 4 s after the closure.
    """

    def plateau(lift, kv):
        return brentq(lambda p: 30 + IMPEDANCE * (AREA - kv * lift(p) * np.sqrt(p / 0.85) / 3600) / BAR - p, 1, 40)

    def closed(kv, **keys):
        relief = at("10 km", set_pressure="32 bar", kv=kv, **keys)
        return run(plain_line() | {"reliefs": {"PSV": relief}, "probes": {"far": at("6 km")}}, 11, closure())

    result = closed(150, type="nitrogen", gas_volume="40 L", swept_volume="4 L")
    exact = plateau(lambda p: np.clip(10 * (1 - (33.01325 / (p + 1.01325)) ** (1 / 1.4)), 0, 1), 150)
    yield Comparison("Rise, nitrogen-loaded", exact - 30, sample(result, "end.upstream", 10) / BAR - 30, "bar")
    result = closed(150, type="disc")
    yield Comparison(
        "Fall, with a burst disc", plateau(lambda _: 1, 150) - 30, sample(result, "end.upstream", 10) / BAR - 30, "bar"
    )
    result = closed(25, type="pilot", sense="far")
    yield Comparison("Time at which the pilot lifts", 4, result.relief_lift_time.item(), "s", 0.01)
    yield Comparison(
        "Rise after that", plateau(lambda _: 1, 25) - 30, sample(result, "end.upstream", 7) / BAR - 30, "bar"
    )


def check_valve_slam():
    """The flow in 100 m of frictionless pipe reverses, and a check valve shuts late.

    The supply pressure falls to 1 bar below the outlet's, so the column decelerates at Δp/(rho L). The valve's curve
    says that it shuts at a reverse velocity V of 0.25 s times that deceleration. Stopping that flow makes a surge of
    rho a V.
    """
    curve = [{"deceleration": "4 m/s2", "reverse_velocity": "1 m/s"}]
    tables = plain_line(length="100 m") | {"valves": {}, "check_valves": {"check": at("0 m", closure=curve)}}
    tables["nodes"]["outlet"] = {"pressure": "30 bar"}
    # Each ramp lasts one round trip of the wave, so that it leaves the column moving as one.
    rows = [(0.2, 31), (1.0, 31), (1.2, 29)]
    supply = {"time": "0 s", "node": "tank", "table": [{"time": f"{t} s", "value": f"{p} bar"} for t, p in rows]}
    result = run(tables, 2.5, supply)
    reverse = 0.25 * BAR / (DENSITY * 100)
    yield Comparison("Reverse velocity", reverse, -trace(result, "check.downstream", "flow").min() / AREA, "m/s")
    slammed = result.event_time.values[result.event_text == "slams"].item()
    yield Comparison("Time of the slam", 2.1 + 0.25, slammed, "s")
    yield Comparison(
        "Slam",
        DENSITY * 1000 * reverse / BAR,
        sample(result, "check.downstream", slammed + 0.001) / BAR - 29,
        "bar",
        0.01,
    )


def leak():
    """A hole opens in the middle of a line at 30 bar, and the pipe on both sides feeds it.

    Until a reflection returns, the pressure at the hole is p = p0 - Bq/2, for a leak flow q and an impedance B. The
    reference solves that together with the law of an orifice. In a rupture, each side discharges through the whole
    bore.
    """
    for label, keys, area in (("80 mm hole", {"diameter": "80 mm"}, 0.61 * np.pi * 0.04**2), ("rupture", {}, 2 * AREA)):
        result = run(plain_line() | {"leaks": {"hole": at("5 km", **keys)}}, 9, {"time": "1 s", "leak": "hole"})
        flow = brentq(lambda q, area=area: DENSITY / 2 * (q / area) ** 2 + IMPEDANCE * q / 2 - 30 * BAR, 0, 10)
        yield Comparison(f"Volume spilled in 8 s, {label}", 8 * flow, result.spilled_volume.item(), "m³")


STUDIES = {
    "An open surge tank": surge_tank,
    "A gas vessel": vessel,
    "A one-way tank": one_way_tank,
    "An air valve": air_valve,
    "Pilot, nitrogen and disc": other_reliefs,
    "Check valve slam": check_valve_slam,
    "Leaks": leak,
}
