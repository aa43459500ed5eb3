"""Seeded EPANET models, and EPANET's own solution of a file as it stands, by a path that the import does not take."""

import ctypes
import random
from importlib.util import find_spec

import pytest

from oleoduc.case.epanet.solving import _library

needs_epanet = pytest.mark.skipif(find_spec("epyt") is None, reason="needs the epanet extra")

# Each flow unit in m3/s, from its definition.
US = {"CFS": 0.028316847, "GPM": 6.3090196e-5, "MGD": 0.043812636, "IMGD": 0.052616782, "AFD": 0.014276410}
FLOW_UNITS = US | {"LPS": 1e-3, "LPM": 1 / 60e3, "MLD": 1 / 86.4, "CMH": 1 / 3600, "CMD": 1 / 86400, "CMS": 1}
PER_METRE = {"PSI": 1.42, "KPA": 9.8, "METERS": 1, "BAR": 0.098, "FEET": 3.28}
VALVES = "PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV"


def epanet_solution(file):
    """Heads and flows by name, in SI. Only for files that cannot crash it."""
    library, project = ctypes.CDLL(str(_library(file))), ctypes.c_void_p()
    library.EN_createproject(ctypes.byref(project))

    def call(function, *arguments):
        assert getattr(library, f"EN_{function}")(project, *arguments) < 100, function

    def get(function, kind, *arguments):
        call(function, *arguments, ctypes.byref(value := kind()))
        return value.value

    def values(what, count, code, unit):
        for index in range(1, get("getcount", ctypes.c_int, count) + 1):
            call(f"get{what}id", index, name := ctypes.create_string_buffer(64))
            yield name.value.decode("latin-1"), get(f"get{what}value", ctypes.c_double, index, code) * unit

    call("open", bytes(file), bytes(file.with_suffix(".rpt")), b"")
    call("openH")
    call("initH", 0)
    get("runH", ctypes.c_long)
    units = list(FLOW_UNITS)[get("getflowunits", ctypes.c_int)]
    heads = dict(values("node", 0, 10, 0.3048 if units in US else 1))
    flows = dict(values("link", 2, 8, FLOW_UNITS[units]))
    call("closeH")
    call("close")
    library.EN_deleteproject(project)
    return heads, flows


def random_model(seed):
    """A looped main between a pump and a tank, with valves on its cross-connections and branches."""
    rng = random.Random(seed)
    pick, between = rng.choice, rng.uniform
    units, pressure, formula = pick(list(FLOW_UNITS)), pick(list(PER_METRE)), pick(["H-W", "D-W", "C-M"])
    q, p = 1e-3 / FLOW_UNITS[units], PER_METRE[pressure]
    m, mm = (1 / 0.3048, 1 / 25.4) if units in US else (1, 1)
    rows = {}

    def add(section, *words):
        rows.setdefault(section, []).append(" ".join(f"{w:.6g}" if isinstance(w, float) else str(w) for w in words))

    def junction(name, demand=0.0):
        add("JUNCTIONS", name, between(0, 8) * m, demand * q, pick(["", "day"]))
        if rng.random() < 0.1:
            add("EMITTERS", name, between(0.1, 1) * q)

    def pipe(name, start, end, status="Open"):
        roughness = {"H-W": between(90, 140), "D-W": between(0.02, 1), "C-M": between(0.009, 0.014)}[formula]
        sizes = between(100, 900) * m, pick([200, 250, 300]) * mm, roughness, pick([0, 3])
        add("PIPES", name, start, end, *sizes, status)
        if rng.random() < 0.1:
            add("LEAKAGE", name, between(0, 3), between(0, 0.01))

    add("RESERVOIRS", "Lake", 30.0 * m, pick(["", "day"]))
    add("RESERVOIRS", "Pond", between(35, 70) * m)
    add("TANKS", "Tower", 55.0 * m, pick([1.0, 5.0, 5.0, 9.0]) * m, 1.0 * m, 9.0 * m, 10, 0)
    add("PATTERNS", "day", between(0.8, 1.2), 0.5)
    for n in range(5):
        junction(f"J{n}", between(-2, 10))
        pipe(f"P{n}", f"J{n}", f"J{n + 1}" if n < 4 else "Tower")
    pipe("Feed", "Pond", "J2")
    pipe("Loop", *rng.sample(["J0", "J3"], 2), pick(["Open", "CV", "Closed"]))
    curves = [[(50, 45)], [(0, 60), (50, 48), (90, 20)], [(10, 60), (90, 15)], [(0, 62), (30, 55), (60, 42), (99, 5)]]
    for flow, head in pick(curves):
        add("CURVES", "pump", float(flow * q), float(head * m))
    law = pick(["HEAD pump", "HEAD pump", "HEAD pump", "POWER 20" if units in US else "HEAD pump"])  # 2.3.5 misreads kW
    add("PUMPS", "Pump", "Lake", "J0", law, pick(["", "", "SPEED 0.9", "SPEED 0.5", "PATTERN day"]))
    for x, y in (0, 0), (20, 2), (200, 40):
        add("CURVES", "loss", float(x * q), float(y * m))
    for x, y in pick([[(0, 0), (50, 20), (100, 100)], [(30, 10), (70, 60)]]):
        add("CURVES", "travel", x, y)
    for n in range(2):
        kind, ends = pick(VALVES), [f"A{n}", f"B{n}"]
        junction(ends[0])
        junction(ends[1], pick([0.0, 3.0]))
        pipe(f"In{n}", f"J{rng.randrange(2)}", ends[0])
        pipe(f"Out{n}", ends[1], pick(["J3", "J4", "Lake", "Pond"]))
        settings = {"PBV": between(1, 6) * p, "FCV": between(2, 40) * q, "TCV": between(0, 90), "GPV": "loss"}
        setting = (settings | {"PCV": between(5, 110)}).get(kind, between(25, 70) * p)
        curve = pick(["", "travel"]) if kind == "PCV" else ""
        add("VALVES", f"V{n}", *ends[:: pick([1, 1, -1])], 200.0 * mm, kind, setting, pick([0, 4]), curve)
        if rng.random() < 0.2:
            add("STATUS", f"V{n}", pick(["Open", "Closed"]))
        elif rng.random() < 0.2:
            when = pick(["AT TIME 0", "AT TIME 1", "AT CLOCKTIME 12 AM", f"IF NODE Tower BELOW {6 * m}"])
            add("CONTROLS", "LINK", f"V{n}", pick(["OPEN", "CLOSED"]), when)
    add("RULES", "RULE 1\nIF SYSTEM TIME >= 0\nTHEN PIPE P1 STATUS IS CLOSED")
    for option in ("Units", units), ("Pressure", pressure), ("Headloss", formula), ("Accuracy", 1e-5), ("Trials", 200):
        add("OPTIONS", *option)
    add("OPTIONS", "Specific Gravity", pick([1, 1, 0.85]))
    add("OPTIONS", "Emitter Exponent", pick([0.5, 0.5, 0.8]))
    add("OPTIONS", pick(["", "Demand Multiplier 1.3", f"Demand Model PDA\nRequired Pressure {70 * p}"]))
    order = "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES"
    return "".join(f"[{name}]\n" + "\n".join(rows[name]) + "\n" for name in dict.fromkeys([*order, *rows]))


def damaged(text, seed):
    """With a few words or lines changed, as an edit or a bad export leaves them."""
    rng = random.Random(seed)
    lines = [line.split(" ") for line in text.split("\n")]
    words = ["", "0", "-1", "1e-9", "1e9", "1e300", "nan", "x", '"a b"', "[", "é" * 31, "\0", "J0", "Lake", "pump"]
    for _ in range(rng.choice([1, 1, 2])):
        line, action = rng.choice(lines), rng.random()
        if action < 0.7 and line:
            line[rng.randrange(len(line))] = rng.choice(words)
        elif action < 0.9:
            del line[rng.randrange(len(line) + 1) :]
        else:
            lines.insert(rng.randrange(len(lines)), list(line))
    return "\n".join(" ".join(line) for line in lines)
