"""Random valid lines, with devices and events, for the property tests and the validation page."""

from dataclasses import dataclass

import numpy as np

from validation.built_lines import as_built
from validation.liquid_problems import with_real_oil
from validation.problems import BAR, G, at, profile


@dataclass
class RandomLine:
    """One seed gives one installation. `mirrored` draws its line from the other end.

    `real_oil` adds batches, and by chance a heat balance and a drag reducer, to the same installation. `built` adds
    what `as_built` does.
    """

    seed: int
    mirrored: bool = False
    real_oil: bool = False
    built: bool = False

    def __post_init__(self):
        self.random = random = np.random.default_rng(self.seed)
        self.length = round(float(10 ** random.uniform(0, 2)), 2)
        self.bore, self.density = random.uniform(0.2, 0.9), random.uniform(750, 950)
        self.flow = random.uniform(0.5, 2.5) * np.pi / 4 * self.bore**2
        viscosity = 10 ** random.uniform(0, 2.7)
        places = np.unique(np.r_[0, random.uniform(0, self.length, random.integers(0, 12)).round(2), self.length])
        heights = random.uniform(0, min(30 * self.length, 400), len(places))
        self.places, self.heights = places, heights
        points = sorted(zip(map(self.chainage, places), heights, strict=True))
        line = {
            "profile": profile(*points),
            "bore": f"{self.bore} m",
            "wall": "9 mm",
            "roughness": "0.05 mm",
            "grade": "X60",
        }
        line |= {"from": "end", "to": "start"} if self.mirrored else {"from": "start", "to": "end"}
        cuts = np.sort(random.uniform(0, self.length, 2 * random.integers(0, 3))).reshape(-1, 2)
        line["sections"] = [self._section(*cut) for cut in cuts if cut[1] - cut[0] > 0.01]
        self.tables = {
            "format": 1,
            "fluid": {
                "density": f"{self.density} kg/m3",
                "viscosity": f"{viscosity} cSt",
                "vapour_pressure": "0.5 bara",
            },
            "nodes": {"start": {"pressure": "4 bar"}, "end": {"pressure": "2 bar"}},
            "lines": {"main": line},
            "valves": {},
            "reliefs": {},
            "pumps": {},
            "stations": {},
            **{
                table: {}
                for table in ("check_valves", "vessels", "surge_tanks", "air_valves", "leaks", "probes", "switches")
            },
        }
        self.duration = 8 * self.length + 30
        self.events = []
        speed = self.flow / (np.pi / 4 * self.bore**2)
        friction = (
            max(0.025, 64e-6 * viscosity / (speed * self.bore)) * self.length * 1e3 / self.bore * speed**2 / (2 * G)
        )
        self.head = heights.max() - heights[0] + friction + 60
        self.pressure = self.head * self.density * G / BAR + 4
        self._add_devices()
        if self.built:
            as_built(self.tables, np.random.default_rng([self.seed, 16]), "end", self.at_share, 1.3 * self.pressure)
            for event in self.events if "motor" in self.tables["pumps"]["SP1"] else ():
                event.pop("over" if "start" in event else None, None)
        if self.real_oil:
            with_real_oil(self.tables, np.random.default_rng([self.seed, 15]), self.length, self.chainage)

    def chainage(self, place):
        return round(self.length - place if self.mirrored else place, 6)

    def place(self, kilometres, **keys):
        return at(f"{self.chainage(kilometres)} km", **keys)

    def at_share(self, share, **keys):
        return self.place(share * self.length, **keys)

    def facing(self, kilometres, **keys):
        return self.place(kilometres, direction="backward" if self.mirrored else "forward", **keys)

    def chance(self, odds):
        return bool(self.random.random() < odds)

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def somewhere(self):
        return round(self.random.uniform(0.05, 0.95) * self.length, 4)

    def time(self):
        return f"{self.random.uniform(0, self.duration / 2)} s"

    def _section(self, *ends):
        start, end = sorted(map(self.chainage, ends))
        return {"from": f"{start} km", "to": f"{end} km", "bore": f"{self.bore * self.random.uniform(0.85, 1.1)} m"}

    def _add_devices(self):
        self._add_station("SP1", 0, self.head)
        if self.chance(0.3):
            self._add_station("SP2", self.somewhere(), 25)
        self._add_valve("end", self.length, self.random.uniform(20, 600))
        for number in range(self.random.integers(0, 3)):
            self._add_valve(f"block{number}", self.somewhere(), self.random.uniform(0.1, 5))
        for number in range(self.random.integers(0, 3)):
            self._add_relief(f"PSV{number}", self.pick(0, self.length, self.somewhere()))

        for add in (self._add_check_valve, self._add_vessel, self._add_tank, self._add_air_valve, self._add_leak):
            if self.chance(0.25):
                add()
        for add in (self._add_set_points, self._add_switch, self._add_start, self._add_boundary_table):
            if self.chance(0.35):
                add()

    def bar(self, low, high):
        return f"{self.pressure * self.random.uniform(low, high)} bar"

    def _add_check_valve(self):
        curve = [{"deceleration": "2 m/s2", "reverse_velocity": "0.2 m/s"}]
        self.tables["check_valves"]["check"] = self.facing(
            self.somewhere(), **self.pick({}, {"closure": curve, "loss_coefficient": 2})
        )

    def _add_vessel(self):
        volume = 10 ** self.random.uniform(-1.5, 2)
        losses = self.pick({}, {"inflow_loss": 200, "outflow_loss": 5})
        keys = {"volume": f"{volume} m3", "gas_volume": f"{volume * self.random.uniform(0.1, 0.9)} m3", **losses}
        self.tables["vessels"]["vessel"] = self.place(self.pick(0, self.somewhere()), **keys)

    def _add_tank(self):
        place = self.somewhere()
        ground = np.interp(place, self.places, self.heights)
        keys = self.pick(
            {}, {"inflow_loss": 20}, {"one_way": True, "level": f"{ground + 2} m", "top": f"{ground + 3} m"}
        )
        self.tables["surge_tanks"]["tank"] = self.place(place, diameter=self.pick("0.3 m", "20 m"), **keys)

    def _add_air_valve(self):
        sizes = {
            "inflow_diameter": self.pick("20 mm", "200 mm"),
            "outflow_diameter": self.pick("0 mm", "5 mm", "200 mm"),
        }
        self.tables["air_valves"]["air"] = self.place(self.pick(0, self.somewhere()), **sizes)

    def _add_leak(self):
        self.tables["leaks"]["hole"] = self.place(self.somewhere(), **self.pick({}, {"diameter": "50 mm"}))
        self.events.append({"time": self.time(), "leak": "hole", "over": self.pick("0 s", "3 s")})

    def _add_set_points(self):
        flow = f"{self.flow * self.random.uniform(0.4, 1.2)} m3/s"
        station = self.pick(
            {"flow": flow},
            {"discharge_pressure": self.bar(0.85, 1.1)},
            {"flow": flow, "discharge_pressure": self.bar(0.9, 1.2)},
        )
        self.tables["stations"]["SP1"] |= station | self.pick({}, {"throttle_kv": 8000 * self.flow})
        if "SP2" in self.tables["stations"]:
            self.tables["stations"]["SP2"] |= {"suction_pressure": "1 bar", "throttle_kv": 8000 * self.flow}
        if self.chance(0.6):
            valve = self.pick(
                {"upstream_pressure": self.bar(0.1, 0.5)}, {"flow": f"{self.flow * self.random.uniform(0.4, 1.2)} m3/s"}
            )
            self.tables["valves"]["end"] |= valve | {"derivative_time": "0.2 s" if self.length < 5 else "0 s"}

    def _add_switch(self):
        self.tables["probes"]["sensor"] = self.place(self.somewhere())
        limit = self.pick({"above": self.bar(0.7, 1.3)}, {"below": self.bar(0, 0.3)})
        event = self.pick({"trip": "SP1"}, {"valve": "end", "to": 0, "over": "10 s"})
        self.tables["switches"]["switch"] = {"probe": "sensor", "delay": "1 s", "events": [event], **limit}

    def _add_start(self):
        station = self.tables["stations"]["SP1"]
        station["installed"] = station["running"] + 1
        target = self.pick("SP1", f"SP1/{station['installed']}")
        self.events.append(
            self.pick({"start": target}, {"station": "SP1", "to": "2000 rpm"}) | {"time": self.time(), "over": "8 s"}
        )

    def _add_boundary_table(self):
        rows = [{"time": "5 s", "value": "0 bar"}, {"time": "9 s", "value": self.bar(0, 1)}]
        self.events.append({"time": self.time(), "node": self.pick("start", "end"), "table": rows})

    def _add_station(self, name, place, head):
        units, arrangement = int(self.random.integers(1, 4)), self.pick("series", "parallel")
        flow, head = (self.flow, head / units) if arrangement == "series" else (self.flow / units, head)
        pump = {"speed": "2950 rpm", "flow": f"{flow} m3/s", "head": f"{head} m", "efficiency": 0.8}
        if self.chance(0.5):
            hump = self.pick(1.2, 1.26, 1.1)
            shape = ((0, 1.25 if hump > 1.1 else 1.12), (0.4, hump), (1, 1), (1.4, 0.7))
            curve = [{"flow": f"{v * flow} m3/s", "head": f"{h * head} m"} for v, h in shape]
            pump = {"speed": "2950 rpm", "curve": curve}
        if self.chance(0.5):
            pump["inertia"] = f"{10 ** self.random.uniform(-1, 2)} kg*m2"
        self.tables["pumps"][name] = pump | {"npshr": "2 m"}
        keys = {
            "arrangement": arrangement,
            "running": units,
            "check_valve": self.chance(0.7),
            "bypass": self.chance(0.6),
        }
        self.tables["stations"][name] = self.facing(place, pump=name, **keys)
        for target in (name, f"{name}/{self.random.integers(units) + 1}"):
            if self.chance(0.4):
                self.events.append({"time": self.time(), "trip": target})

    def _add_valve(self, name, place, loss):
        self.tables["valves"][name] = self.facing(
            place, loss_coefficient=loss, characteristic=self.pick("linear", "ball", "gate")
        )
        for _ in range(self.random.integers(0, 3)):
            over = self.pick(0, self.random.uniform(1, 40))
            self.events.append({"time": self.time(), "valve": name, "to": self.pick(0, 0, 0.2, 1), "over": f"{over} s"})

    def _add_relief(self, name, place):
        keys = {
            "set_pressure": f"{self.pressure * self.random.uniform(0.8, 1.6)} bar",
            "kv": self.flow * self.random.uniform(100, 3000),
            "overpressure": self.pick(0, 0.1),
            "blowdown": self.pick(0, 0.1),
            "opening_time": self.pick("0 s", "0.5 s"),
            "closing_time": self.pick("0 s", "3 s"),
        }
        kind = self.pick("spring", "spring", "pilot", "nitrogen", "disc")
        keys |= {"pilot": {"sense": "end.upstream"}, "nitrogen": {"gas_volume": "50 L", "swept_volume": "2 L"}}.get(
            kind, {}
        )
        for key in {"nitrogen": ["overpressure"], "disc": ["blowdown", "closing_time"]}.get(kind, []):
            del keys[key]
        keys["type"] = kind
        self.tables["reliefs"][name] = self.place(place, **keys)

    def settings(self):
        return {
            "time_step": f"{self.length / self.pick(7, 60, 300)} s",
            "cavitation": self.pick("vapour", "vapour", "gas"),
            "friction": self.pick("steady", "quasi-steady", "unsteady"),
        }
