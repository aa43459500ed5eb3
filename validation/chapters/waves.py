"""Water hammer in plain pipes."""

import numpy as np
from scipy.optimize import brentq

from validation.comparison import Comparison, Plot, difference
from validation.problems import (
    AREA,
    BAR,
    DENSITY,
    IMPEDANCE,
    WATER,
    G,
    at,
    closure,
    common_problem,
    pipe,
    plain_line,
    reference,
    run,
    sample,
    trace,
)


def joukowsky():
    """A valve shuts instantly at the end of 10 km of frictionless pipe, in which the liquid moves at 1 m/s.

    The exact rise is Joukowsky's rho a V, for a density rho, wave speed a and velocity V. The exact period is 4L/a, for
    a length L.
    """
    result = run(plain_line(), 410, closure())
    rise = trace(result, "end.upstream") - 30 * BAR
    upswings = result.time.values[1:][(rise[:-1] < 0) & (rise[1:] > 0)]
    yield Comparison("Rise", DENSITY * 1000 / BAR, rise.max() / BAR, "bar")
    yield Comparison("Period, over ten swings", 40, np.diff(upswings[-10:]).mean(), "s")


def tee():
    """The wave from a sudden closure meets a tee, whose other two pipes differ in bore and wave speed.

    With Y = A/a for each pipe, the share of the wave that passes the tee is twice the Y of the pipe that it came from,
    over the sum of all three. It then doubles at the dead end of the branch.
    """
    tables = plain_line(length="3 km")
    tables["nodes"] |= {"tee": {}, "stub": {}}
    tables["lines"] = {
        "main": pipe("tee", "outlet", "3 km"),
        "feed": pipe("tank", "tee", "7.3 km", bore="0.7 m", wave_speed="1130 m/s"),
        "branch": pipe("tee", "stub", "4.1 km", bore="0.3 m", wave_speed="1210 m/s"),
    }
    tables["probes"] = {"tee": at("0 km"), "stub": at("4.1 km", "branch")}
    result = run(tables, 8, closure())
    passed = DENSITY * 1000 * 2 * (0.5**2 / 1000) / (0.5**2 / 1000 + 0.7**2 / 1130 + 0.3**2 / 1210) / BAR
    yield Comparison("Rise at the tee", passed, sample(result, "tee", 4) / BAR - 30, "bar")
    yield Comparison("Rise at the branch's dead end, doubled", 2 * passed, sample(result, "stub", 7) / BAR - 30, "bar")


def relief_plateau():
    """A valve shuts instantly at the end of 10 km of frictionless pipe, beside a relief valve set at 32 bar.

    The pressure stays on a plateau until the wave returns, at 2L/a. The reference solves p = p0 + B (Q0 - q) together
    with the relief valve's law for its flow q. Here p0 and Q0 are the initial pressure and flow, and B = rho a/A is the
    pipe's impedance. A large relief valve lifts part of the way, and a small one lifts fully.
    """
    for label, kv in (("part lift", 150), ("full lift", 25)):
        tables = plain_line() | {"reliefs": {"PSV": at("10 km", set_pressure="32 bar", kv=kv)}}
        result = run(tables, 19, closure())

        def relieved(p, kv=kv):
            return kv * np.clip((p - 32) / 3.2, 0, 1) * np.sqrt(p / (DENSITY / 1000)) / 3600

        plateau = brentq(lambda p: 30 + IMPEDANCE * (AREA - relieved(p)) / BAR - p, 30, 40)
        yield Comparison(f"Rise, {label}", plateau - 30, sample(result, "end.upstream", 10) / BAR - 30, "bar")
        yield Comparison(f"Volume in 19 s, {label}", 19 * relieved(plateau), result.relieved_volume.item(), "m³")


def hammer():
    """A valve shuts in 2 s at the end of two pipes in series, and the heads are compared with Bentley HAMMER's.

    The reference is 60 s of output from HAMMER 08.11, as published with TSNet (MIT licence). Both programs use a step
    of 0.1 s and a constant friction factor. This small case is our only comparison with HAMMER.
    """
    time, at_junction, _, at_valve, *_ = np.loadtxt(reference("hammer_two_pipes.csv"), delimiter=",", skiprows=1).T
    first, second = (0.05 / (np.pi / 4 * bore**2) for bore in (0.6, 1.2))
    left = 750 - (0.0178 * 1200 / 0.6 * first**2 + 0.0224 * 2400 / 1.2 * second**2) / (2 * G)
    tables = {
        "format": 1,
        "fluid": WATER,
        "nodes": {"tank": {"head": "750 m"}, "joint": {}, "air": {"head": "0 m"}},
        "lines": {
            "first": pipe("tank", "joint", "1200 m", bore="600 mm", friction_factor=0.0178, wave_speed="1200 m/s"),
            "main": pipe("joint", "air", "2400 m", bore="1200 mm", friction_factor=0.0224, wave_speed="1200 m/s"),
        },
        "valves": {"end": at("2400 m", loss_coefficient=2 * G * left / second**2)},
        "probes": {"joint": at("0 m")},
    }
    result = run(tables, 60, closure(over=2), time_step="0.1 s", friction="steady")
    for place, probe, theirs in (("junction", "joint", at_junction), ("valve", "end.upstream", at_valve)):
        ours = np.interp(time, result.time, trace(result, probe, "hydraulic_head"))
        yield difference(f"Largest difference of head at the {place}", abs(ours - theirs).max(), "m", 0.05)
    yield Plot("hammer", "Time [s]", "Head at the valve [m]", {"HAMMER": (time, at_valve), "oleoduc": (time, ours)})


def long_line():
    """A valve shuts in 10 s at the end of 100 km of pipe that carries water at 1 m/s.

    This page calls that the common problem. Line pack sets its peak: the pressure goes on rising after the valve has
    shut, as the head that friction took is recovered. Two open solvers give the reference. The peak is 387.7 m in
    rthym-moc 0.4.1, and 387.9 m in TSNet.
    """
    for reaches in (100, 1000, 10_000):
        result = run(common_problem(), 220, closure(over=10), time_step=f"{100 / reaches} s")
        peak = trace(result, "end.upstream", "hydraulic_head").max()
        yield Comparison(f"Peak head, {reaches:,} reaches", 387.7, peak, "m", 1, relative=False)


STUDIES = {
    "Joukowsky": joukowsky,
    "A tee": tee,
    "A relief valve": relief_plateau,
    "HAMMER": hammer,
    "The common 100 km problem": long_line,
}
