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
    """Sudden closure of 10 km without friction, at 1 m/s. The rise is rho a V, and the period 4L/a."""
    result = run(plain_line(), 410, closure())
    rise = trace(result, "end.upstream") - 30 * BAR
    upswings = result.time.values[1:][(rise[:-1] < 0) & (rise[1:] > 0)]
    yield Comparison("Rise", DENSITY * 1000 / BAR, rise.max() / BAR, "bar")
    yield Comparison("Period, over ten swings", 40, np.diff(upswings[-10:]).mean(), "s")


def tee():
    """That wave meets a tee with two other bores and wave speeds. It passes on 2Y/(sum of Y), with Y = A/a."""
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
    """The same closure with a relief valve set at 32 bar. Its flow q solves p = p0 + B (Q0 - q) until 2L/a."""
    for label, kv in (("part lift", 150), ("full lift", 25)):
        tables = plain_line() | {"reliefs": {"PSV": at("10 km", set_pressure="32 bar", kv=kv)}}
        result = run(tables, 19, closure())

        def relieved(p, kv=kv):
            return kv * np.clip((p - 32) / 3.2, 0, 1) * np.sqrt(p / (DENSITY / 1000)) / 3600

        plateau = brentq(lambda p: 30 + IMPEDANCE * (AREA - relieved(p)) / BAR - p, 30, 40)
        yield Comparison(f"Rise, {label}", plateau - 30, sample(result, "end.upstream", 10) / BAR - 30, "bar")
        yield Comparison(f"Volume in 19 s, {label}", 19 * relieved(plateau), result.relieved_volume.item(), "m³")


def hammer():
    """Two pipes in series, against Bentley HAMMER 08.11 over 60 s, as published with TSNet (MIT licence)."""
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
    """100 km at 1 m/s, closed in 10 s, where line pack sets the peak. rthym-moc 0.4.1 gives 387.7 m, TSNet 387.9 m."""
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
