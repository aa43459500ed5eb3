"""Small cases as plain tables, shared by the benchmarks, the validation page and the tests."""

import math
from pathlib import Path
from unittest.mock import patch

import numpy as np

import oleoduc
from oleoduc.transient.resolution import Resolution

ROOT = Path(__file__).resolve().parent.parent
OB1 = ROOT / "cases/ob1/case.toml"
OG1 = ROOT / "cases/og1/case.toml"
CASES = ROOT / "cases"
JOINED = ROOT / "cases/ob1_og1/case.toml"
REFERENCE = ROOT.parent / "shared/reference"

G = 9.80665
BAR = 1e5
# The defaults of `plain_line`.
DENSITY, VISCOSITY, WAVE_SPEED, BORE, VAPOUR = 850.0, 5e-6, 1000.0, 0.5, -0.5e5
AREA = math.pi / 4 * BORE**2
IMPEDANCE = DENSITY * WAVE_SPEED / AREA
WEIGHT = DENSITY * G
LOSS = 0.02 * 10e3 / BORE / (2 * G * AREA**2)  # 10 km at f = 0.02 lose LOSS Q² metres
CRUDE = {"density": "850 kg/m3", "viscosity": "5 cSt", "vapour_pressure": "-0.5 barg"}
WATER = {"density": "998.2 kg/m3", "viscosity": "1.004 cSt", "vapour_pressure": "2339 Pa"}


class MissingReference(Exception):
    """The files of outside measurements are not part of the repository."""


def reference(name):
    if not (REFERENCE / name).exists():
        raise MissingReference(f"../shared/reference/{name} is absent")
    return REFERENCE / name


def pipe(start, end, length="10 km", **keys):
    """A frictionless pipe, unless `keys` give a roughness or a factor. A key set to None is left out."""
    table = {"from": start, "to": end, "length": length, "bore": f"{BORE} m", "wave_speed": f"{WAVE_SPEED} m/s"}
    table |= {} if keys.keys() & {"roughness", "hazen_williams"} else {"friction_factor": 0}
    table |= {"length": None} if "profile" in keys else {}
    return {key: value for key, value in (table | keys).items() if value is not None}


def profile(*points):
    """From pairs of kilometres and metres."""
    return [{"chainage": f"{km} km", "elevation": f"{metres} m"} for km, metres in points]


def at(place, line="main", **keys):
    return {"line": line, "at": place, **keys}


def closure(time=0, over=0, valve="end"):
    return {"time": f"{time} s", "valve": valve, "to": 0.0, "over": f"{over} s"}


def trip(name, time=0):
    return {"time": f"{time} s", "trip": name}


def plain_line(pressure=30.0, speed=1.0, length="10 km", **line):
    """A tank at `pressure` bar, a pipe, and a valve whose loss of 1 bar sets the speed if the pipe has no friction."""
    return {
        "format": 1,
        "fluid": dict(CRUDE),
        "nodes": {"tank": {"pressure": f"{pressure} bar"}, "outlet": {"pressure": f"{pressure - 1} bar"}},
        "lines": {"main": pipe("tank", "outlet", length, **line)},
        "valves": {"end": at(length, loss_coefficient=2 * BAR / (DENSITY * speed**2))},
    }


def parabolic_pump(**keys):
    """H = 300 - 2,500 Q² and P = 250 + 1,000 Q (m, kW, m3/s) at 3,000 rpm, which gives 200 m at 0.2 m3/s."""
    flows = (0, 0.1, 0.2, 0.3, 0.34)
    rows = [{"flow": f"{q} m3/s", "head": f"{300 - 2500 * q * q} m", "power": f"{250 + 1000 * q} kW"} for q in flows]
    return {"speed": "3000 rpm", "curve": rows, "inertia": "20 kg*m2", **keys}


def pumped_line(suction=5.0, delivery=20.0, pump=None, station=None, **line):
    return {
        "format": 1,
        "fluid": dict(CRUDE),
        "nodes": {"tank": {"pressure": f"{suction} bar"}, "outlet": {"pressure": f"{delivery} bar"}},
        "lines": {"main": pipe("tank", "outlet", **line)},
        "pumps": {"type": pump or parabolic_pump()},
        "stations": {"SP": at("0 km", pump="type", **(station or {}))},
    }


def hill(flow=0.2, arrival=8.0):
    """An imposed flow over a 300 m summit at km 10, and down to a valve at km 20 that lets it into a tank."""
    points = profile((0, 0), (10, 300), (20, 0))
    return {
        "format": 1,
        "fluid": dict(CRUDE),
        "nodes": {"tank": {"inflow": f"{flow} m3/s"}, "outlet": {"pressure": f"{arrival - 1} bar"}},
        "lines": {"main": pipe("tank", "outlet", profile=points, friction_factor=0.02)},
        "valves": {"end": at("20 km", loss_coefficient=2 * BAR / (DENSITY * (flow / AREA) ** 2))},
        "probes": {"summit": at("10 km"), "inlet": at("0 km")},
    }


def common_problem():
    """100 km from a tank at 300 m, at 1 m/s, closed in 10 s by a valve whose loss is (100/s)² - 1 at s % open.

    That law has no loss when open, so 0.01 is added to it.
    """
    openings = [step / 100 for step in range(1, 101)]
    table = [{"opening": s, "fraction": math.sqrt(0.01 / (0.01 + (1 / s**2 - 1)))} for s in openings]
    outlet = 300 - (0.015 * 100e3 / 0.59 + 0.01) / (2 * G)
    return {
        "format": 1,
        "fluid": dict(WATER),
        "nodes": {"tank": {"head": "300 m"}, "outlet": {"head": f"{outlet} m"}},
        "lines": {"main": pipe("tank", "outlet", "100 km", bore="0.59 m", friction_factor=0.015)},
        "valves": {"end": at("100 km", loss_coefficient=0.01, characteristic=[{"opening": 0, "fraction": 0}, *table])},
    }


def walled_line(length, changes):
    """The common problem's valve on `length` km of crude line, whose wall changes between two at random places."""
    tables, cuts = common_problem(), np.sort(np.random.default_rng(0).uniform(0, length, changes)).reshape(-1, 2)
    sections = [{"from": f"{start} km", "to": f"{end} km", "wall": "11.1 mm"} for start, end in cuts]
    walls = {"bore": None, "wave_speed": None, "outside_diameter": "24 in", "wall": "9.5 mm", "sections": sections}
    tables["lines"]["main"] = pipe("tank", "outlet", f"{length} km", roughness="0.05 mm", **walls)
    tables["valves"]["end"]["at"], tables["fluid"] = f"{length} km", dict(CRUDE)
    tables["nodes"] = {"tank": {"pressure": f"{20 + length / 10} bar"}, "outlet": {"pressure": "20 bar"}}
    return tables


def node_at_every_step():
    """As a `reach_length` of one step, but on any line: where wave speeds differ, that would change the step."""
    return patch.object(Resolution, "longest_reach", return_value=1)


def with_scenario(tables, duration, *events, **settings):
    scenario = {"duration": f"{duration} s", "events": list(events), **settings}
    return oleoduc.load_case(tables | {"scenarios": {"run": scenario}})


def run(tables, duration, *events, **settings):
    return oleoduc.simulate(with_scenario(tables, duration, *events, **settings), "run")


def steady(tables, regime=None):
    return oleoduc.solve_steady(oleoduc.load_case(tables), regime)


def run_shipped(path, scenario, **settings):
    overrides = {f"scenarios.{scenario}.{key}": value for key, value in settings.items()}
    return oleoduc.simulate(oleoduc.load_case(path, overrides), scenario)


def trace(result, probe, variable="pressure"):
    return result[variable].sel(probe=probe).values


def sample(result, probe, time, variable="pressure"):
    return float(result[variable].sel(probe=probe).sel(time=time, method="nearest"))
