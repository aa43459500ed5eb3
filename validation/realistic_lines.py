"""Seeded lines as they are built, each with one upset. Nothing in them is left to be estimated."""

import math

import numpy as np

from validation.built_lines import as_built
from validation.liquid_problems import with_real_oil
from validation.problems import BAR, G, at, profile

STRONG = "400 bar"


class RealisticLine:
    """Hills, one or two stations and a terminal valve; and by chance slack flow, short piping and protection."""

    def __init__(self, seed, real_oil=False, built=False, lengths=(8, 70)):
        """`real_oil` adds batches, and by chance a heat balance and a drag reducer, to the same line.

        `built` adds what `as_built` does. Its length is drawn from `lengths`, in km.
        """
        self.random = random = np.random.default_rng([seed, 11])
        self.length = round(random.uniform(*lengths), 1)  # km
        self.bore, self.density = random.uniform(0.25, 0.7), random.uniform(780, 900)
        self.flow = random.uniform(0.8, 2.2) * math.pi / 4 * self.bore**2
        self.places = np.r_[0, np.sort(random.uniform(0.1, 0.9, random.integers(1, 6))) * self.length, self.length]
        self.places = np.unique(self.places.round(1))
        self.heights = 100 + random.uniform(-1, 1, len(self.places)) * min(random.uniform(20, 250), 6 * self.length)
        self.tables = {
            "format": 1,
            "fluid": {
                "density": f"{self.density} kg/m3",
                "viscosity": f"{random.uniform(2, 20)} cSt",
                "vapour_pressure": "0.5 bara",
                "bulk_modulus": f"{random.uniform(1.2, 1.8)} GPa",
            },
            "limits": {"surge_allowance": 0},
            "nodes": {"depot": {"pressure": "4 bar"}, "terminal": {"pressure": "2 bar"}},
            "lines": {
                "main": {
                    "from": "depot",
                    "to": "terminal",
                    "profile": profile(*zip(self.places, self.heights, strict=True)),
                    "bore": f"{self.bore} m",
                    "wall": "9 mm",
                    "roughness": "0.046 mm",
                    "maop": STRONG,
                }
            },
            **{table: {} for table in ("pumps", "stations", "valves", "reliefs", "vessels", "switches")},
        }
        self.features = set()
        self._lay_gradient()
        self._add_protection()
        self.tables["scenarios"] = {"upset": {"events": self._upset()}}
        # What is judged: the whole line, or the last 500 m, as a terminal's piping has a rating of its own.
        self.rated_from = self.length - 0.5 if self.chance(0.4) else 0
        if built:
            random, highest = np.random.default_rng([seed, 16]), 5 + self.bar(self.head)
            self.features |= as_built(self.tables, random, "inlet", self.at_share, highest)
        if real_oil:
            self.features |= with_real_oil(self.tables, np.random.default_rng([seed, 15]), self.length)
        self._state_the_rest()

    def _state_the_rest(self):
        """Devices are ideal wherever nothing else was drawn, and the case says so."""
        ideal = {
            "stations": {"closure": [{"deceleration": "1000 m/s2", "reverse_velocity": "0 m/s"}]},
            "reliefs": {"opening_time": "0 s", "closing_time": "0 s"},
            "air_valves": {"discharge_coefficient": 0.6},
        }
        for table, keys in ideal.items():
            for device in self.tables.get(table, {}).values():
                device |= keys | device
        for relief in self.tables["reliefs"].values():
            relief |= {} if "rate_of_rise" in relief else {"blowdown": 0} | relief

    def at_share(self, share, **keys):
        return at(f"{share * self.length} km", **keys)

    def chance(self, odds, feature=None):
        if (drawn := bool(self.random.random() < odds)) and feature:
            self.features.add(feature)
        return drawn

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def bar(self, head):
        return head * self.density * G / BAR

    def _lay_gradient(self):
        """The pumps clear every summit. The terminal's valve holds the line full, unless it is to run slack."""
        slope = 0.02 * 1e3 / self.bore * (self.flow / (math.pi / 4 * self.bore**2)) ** 2 / (2 * G)  # m a km
        needed = self.heights + slope * self.places + 40
        self.head = max(needed.max(), needed[-1] + 40, self.heights[0] + 150) - self.heights[0]
        self.arrival = self.heights[0] + 45 + self.head - slope * self.length - self.heights[-1]
        loss = self.bar(self.arrival) - 2
        if needed[1:-1].max() > needed[-1] + 50 and self.chance(0.7, "slack flow"):
            loss = 1
        self.tables["valves"]["inlet"] = at(
            f"{self.length} km",
            kv=self.flow * 3600 / math.sqrt(max(loss, 1) / (self.density / 1000)),
            characteristic=self.pick("linear", "ball", "gate", "quick_opening", "equal_percentage"),
            fl=self.pick(1, 1, 0.9),
        )
        boosted = self.head > 350 and self.chance(0.6, "booster")
        self._add_station("SP1", 0, self.head * (0.8 if boosted else 1))
        if boosted:
            self._add_station("SP2", round(self.places[1] / 2, 1), self.head * 0.2)
        if self.chance(0.35, "controller"):
            tuning = {"pressure_band": "40 bar", "integral_time": "8 s", "lag": "2 s", "stroke_time": "20 s"}
            discharge = 4 + self.bar(self.head * (0.8 if boosted else 1)) * self.random.uniform(1, 1.15)
            self.tables["stations"]["SP1"] |= {"discharge_pressure": f"{discharge} bar", **tuning}

    def _add_station(self, name, place, head):
        units, rise = int(self.random.integers(1, 4)), self.random.uniform(0.12, 0.35)
        power = self.density * G * self.flow * head / units / 0.8 / 1e3
        curve = [
            {
                "flow": f"{v * self.flow} m3/s",
                "head": f"{head / units * (1 + rise * (1 - v * v))} m",
                "power": f"{power * (0.5 + 0.5 * v)} kW",
                "npshr": f"{4 + 3 * v * v} m",
            }
            for v in (0, 0.5, 1, 1.4)
        ]
        inertia = power / 100 * 10 ** self.random.uniform(-0.3, 0.6)
        self.tables["pumps"][name] = {"speed": "2950 rpm", "curve": curve, "inertia": f"{inertia} kg*m2"}
        self.tables["stations"][name] = at(f"{place} km", pump=name, running=units, arrangement="series")

    def _add_protection(self):
        random, tables = self.random, self.tables
        if self.chance(0.55, "relief valve"):
            back = random.uniform(0.03, 0.25) if self.chance(0.5, "station piping") else 0
            setting = self.bar(self.arrival + random.uniform(0.2, 1) * self.head / 2) + 3
            tables["reliefs"]["PSV"] = at(
                f"{self.length - back} km",
                set_pressure=f"{setting} bar",
                kv=self.flow * 3600 / math.sqrt(setting) * 10 ** random.uniform(-0.8, 0.3),
                fl=0.9,
                blowdown=self.pick(0, 0, 0.05),
                opening_time=self.pick("0 s", "0.3 s"),
                closing_time=self.pick("0 s", "5 s"),
            )
        if self.chance(0.2, "station piping"):
            tables["valves"]["outlet"] = at(f"{random.uniform(0.03, 0.2)} km", loss_coefficient=1, fl=1)
        if self.chance(0.25, "vessel"):
            place, volume = self.pick(0, self.length), self.flow * random.uniform(5, 80)
            keys = {"volume": f"{volume} m3", "precharge": "1.5 bar", "polytropic": 1.2}
            tables["vessels"]["V"] = at(f"{place} km", inflow_loss=self.pick(2, 100), outflow_loss=2, **keys)
        if self.chance(0.3, "switch"):
            setting = self.bar(self.arrival + random.uniform(0.2, 1) * self.head / 2) + 2
            trips = [{"trip": name} for name in tables["stations"]]
            delay = f"{random.uniform(2, 60)} s"
            tables["switches"]["ESD"] = {"probe": "inlet.upstream", "above": f"{setting} bar", "events": trips}
            tables["switches"]["ESD"]["signal_delay"] = delay

    def _upset(self):
        closure = {"time": "2 s", "valve": "inlet", "to": 0.0, "over": f"{10 ** self.random.uniform(0.7, 2.1)} s"}
        trip = {"time": "2 s", "trip": self.pick(*self.tables["stations"])}
        later = {"time": f"{self.random.uniform(5, max(4 * self.length, 20))} s"}
        return self.pick([closure], [closure], [closure], [trip], [closure, trip | later], [trip, closure | later])

    def rated_at(self, limit):
        """Its tables, with that limit in Pa on the pipe that is judged."""
        section = {"from": f"{self.rated_from} km", "to": f"{self.length} km", "maop": f"{limit} Pa"}
        return self.tables | {"lines": {"main": self.tables["lines"]["main"] | {"sections": [section]}}}

    def peak(self, result):
        return float(result.max_pressure.values[result.chainage.values >= 1000 * self.rated_from - 1e-3].max())
