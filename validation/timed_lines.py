"""Small seeded lines with two events each, and the search for their worst delay against a dense scan."""

import numpy as np

import oleoduc
from validation.problems import AREA, BAR, CRUDE, DENSITY, at, closure, parabolic_pump, pipe, profile, trip

_TEE, _RELIEF, _PULSES = (
    "two deliveries close",
    "two deliveries close, with a relief valve",
    "two valves shut and reopen",
)
_BOOSTER, _STATION, _CAVITY = (
    "a booster trip and a closure",
    "a trip and a closure",
    "a trip that parts the column, and a closure",
)
KINDS = (_TEE, _BOOSTER, _STATION, _RELIEF, _PULSES, _CAVITY, _PULSES, _CAVITY)  # the two hardest come twice
_PIPE = {"friction_factor": 0.018}


def timed_line(seed):
    """Its scenario is "pair". The strokes last from 3 % of a wave's round trip to a little more than one."""
    random, kind = np.random.default_rng([seed, 16]), KINDS[seed % len(KINDS)]
    length = round(random.uniform(4, 12), 1)  # km, and seconds for a wave
    middle = round(random.uniform(0.25, 0.75) * length, 1)
    tables = {"format": 1, "fluid": dict(CRUDE), "limits": {"surge_allowance": 0}}

    def closes(valve):
        return closure(1, round(2 * length * 10 ** random.uniform(-1.5, 0.1), 2), valve)

    def blinks(valve):
        stroke = round(2 * length * random.uniform(0.03, 0.1), 2)
        return {"time": "1 s", "valve": valve, "table": [{"time": f"{n * stroke} s", "value": n - 1} for n in (1, 2)]}

    def valve(place, line="main", loss=4):
        return at(f"{place} km", line, loss_coefficient=2 * loss * BAR / (DENSITY * (0.2 / AREA) ** 2), fl=1)

    if kind in (_TEE, _RELIEF, _PULSES):
        spur = round(random.uniform(0.2, 0.9) * length, 1)
        tables["nodes"] = {
            "tank": {"pressure": "30 bar"},
            "tee": {},
            "A": {"pressure": "20 bar"},
            "B": {"pressure": "20 bar"},
        }
        tables["lines"] = {
            "main": pipe("tank", "tee", f"{middle} km", bore="0.7 m", maop="90 bar", **_PIPE),
            "east": pipe("tee", "A", f"{round(length - middle, 1)} km", maop="90 bar", **_PIPE),
            "west": pipe("tee", "B", f"{spur} km", maop=f"{random.uniform(80, 90):.1f} bar", **_PIPE),
        }
        tables["valves"] = {
            "A": valve(round(length - middle, 1), "east", random.uniform(4, 9)),
            "B": valve(spur, "west"),
        }
        if kind == _RELIEF:
            setting = f"{random.uniform(32, 38):.1f} bar"
            tables["reliefs"] = {"PSV": at(f"{spur} km", "west", set_pressure=setting, kv=random.uniform(20, 90), fl=1)}
        events = [(blinks if kind == _PULSES else closes)(name) for name in "AB"]
    else:
        hills = profile((0, 0), (middle, random.uniform(0, 80)), (length, random.uniform(-40, 40)))
        pump = parabolic_pump(inertia=f"{10 ** random.uniform(0, 1.2):.2f} kg*m2")
        weak = {
            "from": f"{0.2 * middle:.2f} km",
            "to": f"{0.9 * middle:.2f} km",
            "maop": f"{random.uniform(60, 80):.1f} bar",
        }
        tables["nodes"] = {
            "tank": {"pressure": "12 bar"},
            "outlet": {"pressure": "34 bar" if kind == _BOOSTER else "18 bar"},
        }
        tables["lines"] = {"main": pipe("tank", "outlet", profile=hills, maop="90 bar", sections=[weak], **_PIPE)}
        tables["pumps"], tables["valves"] = {"type": pump}, {"end": valve(length, loss=random.uniform(1, 5))}
        tables["stations"] = {"SP1": at("0 km", pump="type")}
        if kind == _BOOSTER:
            tables["stations"]["SP2"] = at(f"{middle} km", pump="type")
        events = [trip(list(tables["stations"])[-1], 1), closes("end")][:: random.choice([1, -1])]
        if kind == _CAVITY:
            tables["nodes"] = {"tank": {"pressure": "0.5 bar"}, "outlet": {"pressure": "4 bar"}}
            tables["lines"]["main"]["profile"] = profile((0, 0), (middle, random.uniform(35, 50)), (length, 0))
            events.sort(key=lambda event: "trip" not in event)
    return tables | {"scenarios": {"pair": {"events": events, "time_step": f"{length / 80} s"}}}


def two_pulses(limit="60 bar"):
    """10 km without friction from a tank at 30 bar. Offtakes at its end and at km 6.3 each dip by 0.1 m3/s for 1 s."""
    dip = [
        {"time": "0.4 s", "value": "0 m3/s"},
        {"time": "0.6 s", "value": "0 m3/s"},
        {"time": "1 s", "value": "0.1 m3/s"},
    ]
    events = [{"time": "1 s", "node": "end", "table": dip}, {"time": "21 s", "node": "middle", "table": dip}]
    return {
        "format": 1,
        "fluid": dict(CRUDE),
        "limits": {"surge_allowance": 0},
        "nodes": {"tank": {"pressure": "30 bar"}, "middle": {"outflow": "0.1 m3/s"}, "end": {"outflow": "0.1 m3/s"}},
        "lines": {
            "main": pipe("tank", "middle", "6.3 km", maop=limit),
            "tail": pipe("middle", "end", "3.7 km", maop=limit),
        },
        "scenarios": {"pair": {"events": events, "time_step": "0.1 s"}},
    }


def scanned(tables, delays):
    """The least margin at each delay and the peak there, by plain runs that share no code with the search."""
    scenario = tables["scenarios"]["pair"]
    (first, second), rows = scenario["events"], []
    for delay in delays:
        events = [first | {"time": f"{1 + max(-delay, 0)} s"}, second | {"time": f"{1 + max(delay, 0)} s"}]
        result = oleoduc.simulate(
            oleoduc.load_case(tables | {"scenarios": {"pair": scenario | {"events": events}}}), "pair"
        )
        margin = result.maop.values - result.max_pressure.values
        rows.append((margin.min(), result.max_pressure.values[margin.argmin()]))
    return np.array(rows).T
