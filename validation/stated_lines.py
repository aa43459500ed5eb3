"""Small realistic lines whose devices are real ones, with the optional inputs that a user might leave out."""

import copy

import numpy as np

import oleoduc
from oleoduc.physics.constants import RPM
from oleoduc.physics.fluid import crude_bulk_modulus
from oleoduc.physics.pump import thorley_inertia
from oleoduc.physics.valve import swing_check_velocity
from validation.false_passes import FAMILIES, OTHERS_ACCEPTED, runnable

LENGTHS = 3, 15  # km


def number(text):
    return float(text.split()[0])


def stated_line(seed):
    """The families take turns. None if the line that is drawn has no steady state."""
    family = list(FAMILIES)[seed % len(FAMILIES)]
    line = runnable(seed, family, lengths=LENGTHS)
    return line and StatedLine(line, family, np.random.default_rng([seed, 21]))


class StatedLine:
    """Every value in `optional` is drawn from the range that docs/verdicts.md states for its estimate."""

    def __init__(self, line, family, random):
        self.line, self.family, self.random = line, family, random
        self.tables = line.tables
        self.tables["accepted"] = OTHERS_ACCEPTED
        self.optional = []  # groups of keys that are left out together, each as a table, a name and a key
        self._state_liquid_and_pumps()
        self._state_devices()

    def _state(self, table, name, **keys):
        (self.tables[table] if name is None else self.tables[table][name]).update(keys)
        self.optional.append([(table, name, key) for key in keys])

    def _state_liquid_and_pumps(self):
        uniform = self.random.uniform
        modulus = crude_bulk_modulus(self.line.density, 288.15) * uniform(0.8, 1.2)
        self._state("fluid", None, bulk_modulus=f"{modulus} Pa")
        if "expansion" in self.tables["fluid"]:
            self._state("fluid", None, expansion=f"{613.97 / self.line.density**2 * uniform(0.75, 1.25)} 1/K")
        for name, pump in self.tables["pumps"].items():
            inertia = thorley_inertia(1e3 * number(pump["curve"][2]["power"]), 2950 * RPM) * 2 ** uniform(-1, 1)
            self._state("pumps", name, inertia=f"{inertia} kg*m2")

    def _state_devices(self):
        uniform, tables = self.random.uniform, self.tables
        for name, station in tables["stations"].items():
            station["start_time"] = f"{uniform(10, 30)} s"
            share, decelerations = uniform(0, 1), [5, 10, 40, 1000]
            rows = zip(decelerations, share * swing_check_velocity(decelerations, self.line.bore), strict=True)
            closure = [{"deceleration": f"{a} m/s2", "reverse_velocity": f"{v} m/s"} for a, v in rows]
            self._state("stations", name, closure=closure)
            if "lag" in station:
                slowness = uniform(1, 2)
                self._state("stations", name, integral_time=f"{5 * slowness} s", lag=f"{slowness} s")
            if station.get("recycle"):
                self._state("stations", name, recycle_time=f"{uniform(1, 30)} s")
        for name, valve in tables["valves"].items():
            valve["stroke_time"] = f"{10 ** uniform(1, 2)} s"
            self._state("valves", name, fl=uniform(0.8, 1))
        for name, relief in tables["reliefs"].items():
            relief["type"] = "pilot" if name == "PSV" and uniform() < 0.5 else "spring"
            self._state("reliefs", name, opening_time=f"{uniform(0, 2 if relief['type'] == 'pilot' else 0.25)} s")
            self._state("reliefs", name, closing_time=f"{uniform(0, 1)} s")
            self._state("reliefs", name, fl=uniform(0.8, 1))
        for name in tables["switches"]:
            self._state("switches", name, signal_delay=f"{uniform(0, 2)} s")
        for name in tables["vessels"]:
            self._state("vessels", name, polytropic=uniform(1, 1.4))
            self._state("vessels", name, inflow_loss=uniform(0, 32), outflow_loss=uniform(0, 32))
        for name in tables.get("air_valves", ()):
            self._state("air_valves", name, discharge_coefficient=0.6 * uniform(0.5, 1.4))

    def pick(self, options):
        options = list(options)
        return options[self.random.integers(len(options))]

    def rated_at(self, limit, **tables):
        """A copy of its tables, with that limit in Pa and with `tables` in place of its own."""
        return copy.deepcopy(self.line.rated_at(limit) | tables)

    def peak(self, **tables):
        """On the pipe that is judged, in the scenario `upset`. None if that cannot be confirmed."""
        result = oleoduc.verify(oleoduc.load_case(self.tables | tables), "upset")
        found = [each for each in oleoduc.check(result) if each.check in ("peak_passed", "cavity_model")]
        return self.line.peak(result) if all(each.passed for each in found) else None
