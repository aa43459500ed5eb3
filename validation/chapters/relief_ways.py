"""Relief valves that discharge into pipe, are forced open, or limit the rate of rise."""

import math

import numpy as np
from scipy.optimize import brentq

from validation.comparison import Comparison
from validation.problems import AREA, BAR, DENSITY, IMPEDANCE, at, closure, pipe, plain_line, run, sample, trace

STEP = {"time_step": "0.02 s"}


def passed(kv, fall):
    """In m3/s, from the definition of Kv."""
    return kv * math.sqrt(fall / BAR / (DENSITY / 1000)) / 3600


def into_pipe(**relief):
    """The plain line, whose relief valve discharges into 10 km of pipe at rest at 5 bar."""
    tables = plain_line()
    tables["nodes"] |= {"closed": {}, "slops": {"pressure": "5 bar"}}
    tables["lines"]["header"] = pipe("closed", "slops")
    tables["probes"] = {"header": at("0 km", line="header")}
    tables["reliefs"] = {"PSV": at("10 km", set_pressure="32 bar", kv=100, discharge_to="header", **relief)}
    return tables


def relief_into_pipe():
    """A sudden closure of a frictionless line lifts a relief valve that discharges into a second pipe. Until a
    reflection returns, Joukowsky's law holds in each pipe, which leaves one equation for the relieved flow. The
    setting of a valve that is not balanced rises with its back-pressure."""
    for balanced in (True, False):

        def excess(flow, balanced=balanced):
            inlet, rise = 30 * BAR + IMPEDANCE * (AREA - flow), IMPEDANCE * flow
            lift = np.clip((inlet - rise * (not balanced) - 32 * BAR) / (3.2 * BAR), 0, 1)
            return lift * passed(100, inlet - 5 * BAR - rise) - flow

        flow, result = brentq(excess, 0, AREA), run(into_pipe(balanced=balanced), 10, closure(1), **STEP)
        kind = "balanced" if balanced else "not balanced"
        for name, probe, exact in (
            ("Inlet", "PSV.inlet", 30 * BAR + IMPEDANCE * (AREA - flow)),
            ("Back", "header", 5 * BAR + IMPEDANCE * flow),
        ):
            yield Comparison(f"{name} pressure, {kind}", exact / BAR, sample(result, probe, 5) / BAR, "bar", 1e-4)


def forced_open():
    """An event opens a relief valve in the middle of a frictionless line at 30 bar. Each half of the line feeds it,
    so the pressure falls by half the impedance times its flow."""
    tables = plain_line() | {"reliefs": {"PSV": at("5 km", set_pressure="50 bar", kv=150)}}
    result = run(tables, 6, {"time": "1 s", "relief": "PSV", "to": 0.5}, **STEP)
    flow = brentq(lambda flow: passed(75, 30 * BAR - IMPEDANCE * flow / 2) - flow, 0, 1)
    yield Comparison("Flow at half lift", flow * 3600, result.relief_flow.values[0, -1] * 3600, "m3/h", 1e-4)


def rate_of_rise():
    """A sudden closure would raise the pressure by 8.5 bar at once. A large valve that is set far above that, but
    allows only 0.5 bar a second, makes it a ramp, and passes the flow that the ramp has not yet stopped."""
    relief = at("10 km", set_pressure="60 bar", kv=2000, overpressure=0, rate_of_rise="0.5 bar/s")
    result = run(plain_line() | {"reliefs": {"PSV": relief}}, 20, closure(1), **STEP)
    yield Comparison("Pressure 10 s after the closure", 35, sample(result, "PSV.inlet", 11) / BAR, "bar", 1e-3)
    yield Comparison("Highest pressure", 38.5, trace(result, "PSV.inlet").max() / BAR, "bar", 1e-3)
    yield Comparison("Volume relieved", AREA * 17 / 2, result.relieved_volume.item(), "m3", 5e-3)


STUDIES = {
    "A relief valve into pipe": relief_into_pipe,
    "A relief valve forced open": forced_open,
    "A rate-of-rise valve": rate_of_rise,
}
