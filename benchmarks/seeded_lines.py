"""Invented crude lines, each drawn from a seed, with the files that every command needs. None is tuned to anything."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

import oleoduc
from oleoduc.case.files.toml_text import dumps

_DENSITY, _WEIGHT = 850, 850 * 9.80665 / 1e5  # the second in bar a metre
_JOINT = 12.2  # m


class Shape(NamedTuple):
    seed: int
    km: int
    stations: int
    survey: float  # m between its points
    has_tally: bool = False
    has_air: bool = False


LINES = {
    "small": Shape(1, 30, 1, 500),
    "large": Shape(2, 450, 5, 100),
    "tally": Shape(3, 120, 2, 100, has_tally=True),
    "air": Shape(4, 40, 1, 200, has_air=True),
}


def write_line(folder: Path, shape: Shape) -> dict[str, str]:
    """Writes case.toml, and a file for each study that needs more. Returns what the commands have to name."""
    folder.mkdir(parents=True)
    random = np.random.default_rng(shape.seed)
    tables = _line(folder, shape, random)
    (folder / "case.toml").write_text(dumps(tables), encoding="utf-8")
    case = oleoduc.load_case(folder / "case.toml")
    steady = oleoduc.solve_steady(case, quick=True)
    flow = 3600 * float(steady.steady_flow[0])
    for name, more in _studies(folder, case, steady, flow, random).items():
        (folder / f"{name}.toml").write_text(dumps({"format": 1} | more), encoding="utf-8")
    _write_epanet(folder / "network.inp", 10 * shape.km)
    return {"flow": f"{flow:.0f} m3/h"}


def _table(path: Path, **columns) -> str:
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    path.write_text("\n".join([",".join(columns), *rows]) + "\n", encoding="utf-8")
    return path.name


def _line(folder: Path, shape: Shape, random: np.random.Generator) -> dict:
    """Each station gives the head that its stretch needs, and the terminal holds enough to keep the last one full."""
    km = np.linspace(0, shape.km, round(1000 * shape.km / shape.survey) + 1)
    waves = [(height, random.uniform(0.7, 1.4) * length) for height, length in ((50, 45), (20, 11), (5, 2))]
    ground = 150 + sum(height * np.sin(2 * np.pi * (km / length + random.random())) for height, length in waves)
    inches, speed = int(random.choice([16, 18, 20])), random.uniform(1.5, 1.9)
    bore, wall = 0.0254 * inches - 0.016, 8
    flow, slope = 3600 * speed * math.pi / 4 * bore**2, 0.019 / bore * speed**2 / 19.6 * 1000  # the second in m a km
    starts = np.arange(shape.stations) * (shape.km // shape.stations)

    # The head that is needed at each place, for 3 bar everywhere downstream as far as the next station
    level, heads, arriving = ground + 3 / _WEIGHT + slope * km, [], ground[0] + 4 / _WEIGHT
    for start, end in zip(starts, [*starts[1:], shape.km], strict=True):
        heads.append(max(level[(km >= start) & (km <= end)].max() - arriving, 80))
        arriving += heads[-1]
    arrival = (arriving - slope * shape.km - ground[-1]) * _WEIGHT

    def on_line(at, **keys):
        return {"line": "main", "at": f"{at:g} km", **keys}

    line = {"from": "depot", "to": "terminal", "outside_diameter": f"{inches} in", "wall": f"{wall} mm"}
    line |= {"grade": "X60", "roughness": "0.045 mm"}
    line["profile"] = _table(folder / "profile.csv", **{"chainage [km]": km.round(3), "elevation [m]": ground.round(2)})
    if shape.has_tally:
        joints = np.arange(0, 1000 * shape.km - _JOINT, _JOINT)
        walls = (wall + random.normal(0.2, 0.15, len(joints))).round(2)
        line["sections"] = _table(folder / "tally.csv", **{"from [m]": joints.round(1), "wall [mm]": walls})
    stations = {f"PS{number}": start for number, start in enumerate(starts, start=1)}
    every_trip = [{"trip": name} for name in stations]
    tables = {
        "format": 1,
        "title": f"Seeded line of {shape.km} km",
        "fluid": {"density": f"{_DENSITY} kg/m3", "viscosity": "8 cSt", "vapour_pressure": "0.4 bara"},
        "nodes": {"depot": {"pressure": "4 bar"}, "terminal": {"pressure": f"{arrival - 1:.2f} bar"}},
        "lines": {"main": line},
        "pumps": {
            name: {"speed": "2980 rpm", "flow": f"{flow:.0f} m3/h", "head": f"{head / 2:.0f} m", "efficiency": 0.8}
            | {"npshr": "8 m"}
            for name, head in zip(stations, heads, strict=True)
        },
        "stations": {
            name: on_line(start, pump=name, arrangement="series", installed=3, running=2, discharge_pressure="80 bar")
            for name, start in stations.items()
        },
        "valves": {
            "block": on_line(0.55 * shape.km, loss_coefficient=0.2, stroke_time="90 s"),
            "inlet": on_line(shape.km, kv=round(flow * math.sqrt(_DENSITY / 1000)), stroke_time="45 s"),
        },
        "reliefs": {"PSV": on_line(shape.km, set_pressure=f"{arrival + 15:.0f} bar", kv=round(flow / 6))},
        "switches": {
            "shutdown": {
                "when": [
                    *({"stopped": name} for name in stations),
                    *({"valve": name, "below": 0.8} for name in ("block", "inlet")),
                ],
                "votes": 1,
                "signal_delay": "5 s",
                "events": [*every_trip, {"valve": "inlet", "to": 0}],
            }
        },
        "accepted": {"summits": {"check": "vapour", "reason": "The summits may run slack after a stop."}},
        "scenarios": {
            "closure": {"events": [{"time": "5 s", "valve": "inlet", "to": 0}]},
            "power_failure": {"events": [trip | {"time": "5 s"} for trip in every_trip]},
            "pair": {"events": [{"time": "5 s", "trip": "PS1"}, {"time": "30 s", "valve": "block", "to": 0}]},
        },
    }
    if shape.has_air:
        summits = np.flatnonzero((ground[1:-1] > ground[:-2]) & (ground[1:-1] > ground[2:])) + 1
        tables["air_valves"] = {
            f"AV{number}": on_line(km[summit].round(3), inflow_diameter="100 mm", outflow_diameter="10 mm")
            for number, summit in enumerate(sorted(summits[np.argsort(-ground[summits])[:4]]), start=1)
        }
    return tables


def _studies(folder: Path, case: oleoduc.Case, steady, flow: float, random: np.random.Generator) -> dict[str, dict]:
    """Their readings are the program's own, with noise."""
    bar = dict(zip(steady.probe.values.tolist(), steady.pressure.values / 1e5, strict=True))

    def noisy(value, spread, count):
        return (value + random.normal(0, spread, count)).round(2)

    sides = {f"{side} [bar]": noisy(bar[f"PS1.{side}"], 0.1, 720) for side in ("suction", "discharge")}
    log = _table(folder / "station.csv", **{"flow [m3/h]": noisy(flow, 5, 720)}, **sides)
    hours = np.datetime64("2026-01-01T00:00") + np.arange(8760) * np.timedelta64(60, "m")
    gauges = [name for name in bar if name.endswith(("suction", "discharge")) or name == "inlet.upstream"]
    swing = np.clip(1 + noisy(0, 0.02, len(hours)).cumsum() % 1 / 5 - 0.2, 0, 1)
    year = _table(folder / "year.csv", date=hours, **{f"{name} [bar]": (bar[name] * swing).round(2) for name in gauges})
    run, times = oleoduc.simulate(case, "power_failure"), np.arange(0, 120, 0.5)
    traces = {name: np.interp(times, run.time, run.pressure.sel(probe=name) / 1e5) for name in gauges[1:3]}
    record = _table(
        folder / "trip.csv",
        **{"time [s]": times},
        **{f"{name} [bar]": noisy(trace, 0.05, len(times)) for name, trace in traces.items()},
    )
    days = np.datetime64("2026-01-01") + np.arange(365)
    demand = _table(folder / "demand.csv", date=days, **{"demand [m3]": noisy(16 * flow, 3 * flow, 365)})
    lighter = {"density": "800 kg/m3", "viscosity": "3 cSt", "vapour_pressure": "0.5 bara"}
    extended = {
        "diagnose": {"stations": {"PS1": {"log": log}}},
        "fit": {"measurements": [{"probe": name, "pressure": f"{bar[name] + 0.2:.2f} bar"} for name in gauges[1:]]},
        "record": {"scenarios": {"power_failure": {"duration": "120 s", "record": record}}},
        "batches": {
            "fluids": {"light": lighter},
            "programme": {
                "batches": [{"volume": f"{24 * flow:.0f} m3"} | each for each in [{"fluid": "light"}, {}] * 3]
            },
        },
        "fatigue": {
            "fatigue": {"curve": "D", "required_life": "40 years", "logs": dict.fromkeys(gauges, year)},
            "scenarios": {"closure": {"per_year": 4}, "power_failure": {"per_year": 10}},
        },
        "spill": {"spill": {"detection_time": "10 min", "shutdown_time": "3 min"}},
    }
    return {name: {"extends": "case.toml"} | tables for name, tables in extended.items()} | {
        "cost": {"case": "case.toml", "tariff": {"price_per_kwh": 0.1}},
        "schedule": {
            "demand": demand,
            "stock": {key: f"{hours * flow:.0f} m3" for key, hours in (("initial", 100), ("min", 20), ("max", 200))},
            "regimes": {
                f"flow_{share}": {"flow": f"{share * flow / 100:.0f} m3/h", "power": f"{share**3 / 500:.0f} kW"}
                for share in (40, 70, 100)
            },
        },
    }


def _write_epanet(path: Path, pipes: int) -> None:
    """A water main with a draw at each junction."""
    numbers = range(1, pipes + 1)
    rows = [
        *("[JUNCTIONS]", *(f"n{number} 0 {50 / pipes:.4f}" for number in numbers)),
        *("[RESERVOIRS]", "n0 120"),
        *("[PIPES]", *(f"p{number} n{number - 1} n{number} 100 600 120 0 Open" for number in numbers)),
        *("[OPTIONS]", "Units LPS", "[END]"),
    ]
    path.write_text("\n".join(rows) + "\n", encoding="utf-8")
