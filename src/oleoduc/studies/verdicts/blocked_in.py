"""The pressure that a blocked-in section gains as its surroundings warm it. docs/theory.md has the equation."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.case.schema.treatments import Heater
from oleoduc.checks.finding import Checked, Finding
from oleoduc.messages import say
from oleoduc.network.attached import Leak, SurgeTank, Vessel
from oleoduc.network.devices import InLine, Station, Valve
from oleoduc.network.model import Network, connected_groups
from oleoduc.physics.constants import BAR, Floats, Indices
from oleoduc.physics.wall import LASTING_TOLERANCE
from oleoduc.results.liquid import datum
from oleoduc.results.reading import Row, place_of, rows_of, values
from oleoduc.steady.cooling import cooling_rate
from oleoduc.steady.links import Links
from oleoduc.steady.points import node_blocks
from oleoduc.studies.verdicts.line_ups import LineUp
from oleoduc.studies.verdicts.standing_time import span_of_time

_STEEL_EXPANSION = 3.1e-5  # 1/K: that of the bore of a steel pipe which is held along its length
_NOTABLE = 0.01 * BAR
_RISES = np.r_[0, np.geomspace(100, 1e9, 400)]  # Pa
_FOR_EVER = 30  # time constants


@dataclass
class _Section:
    """Pipe that is open to itself both ways. Pressures are piezometric."""

    level: float
    is_open: bool = False  # to a tank, a flow that is drawn, or a hole
    relieved_at: float = np.inf
    relief: str | None = None  # the valve that lifts then, if it discharges out of the network
    void: float = 0.0
    storage: float = 0.0  # m3/Pa
    swelling: Floats = field(default_factory=lambda: np.zeros(0))  # m3 by piece, once it is as warm as the ground
    rates: Floats = field(default_factory=lambda: np.zeros(0))
    per_kelvin: float = 0.0  # m3/K
    vessels: list[tuple[float, float]] = field(default_factory=list)  # the gas of each, and the level of a vacuum there

    def relieve_at(self, level: float, relief: str | None = None) -> None:
        if level < self.relieved_at:
            self.relieved_at, self.relief = level, relief

    def gained(self, time: float) -> float:
        return float(-self.swelling @ np.expm1(-self.rates * time)) - self.void

    def room(self, levels: Floats) -> Floats:
        """The volume that it takes in, to come to these levels."""
        room = self.storage * (levels - self.level)
        for gas, vacuum in self.vessels:
            room += gas * (1 - (self.level - vacuum) / (np.maximum(levels, self.level) - vacuum))
        return room


def _holds_back(device: InLine) -> bool:
    """Whether it shuts as the pressure rises beyond it: a station's check valve, or a pressure-reducing valve."""
    if isinstance(device, Station):
        return device.check_valve
    control = device.control if isinstance(device, Valve) else None
    return bool(
        control and not control.lowest and any(each.node is not None and each.sense > 0 for each in control.set_points)
    )


class BlockedIn:
    def __init__(self, network: Network, result: xr.Dataset, line_up: LineUp) -> None:
        """`network` has its devices as they stand, and the liquid as it was stopped."""
        levels = line_up.levels
        self._network, self._result, blocks = network, result, node_blocks(network)
        links = Links(network)
        passing = {link: device for link, device in links.devices.items() if not links.shuts(link)}
        one_way = {*links.one_way(), *(link for link, each in passing.items() if _holds_back(each))}
        pairs = {link: blocks[[device.start, device.end]] for link, device in passing.items()}
        self._of_block = connected_groups(len(levels), [pair for link, pair in pairs.items() if link not in one_way])
        self._of_node = self._of_block[blocks]
        self._sections = [
            _Section(float(levels[self._of_block == number].max())) for number in range(self._of_block.max() + 1)
        ]
        self._add_pipes()
        self._add_voids()
        self._add_outlets(line_up, levels[blocks])
        self._spills = []  # from one closed section into another
        ways = [pairs[link] for link in sorted(one_way & pairs.keys())]
        self._has_way_out = np.array([each.is_open for each in self._sections])  # perhaps through check valves
        for start, end in (self._of_block[way] for way in ways * len(ways)):
            self._has_way_out[start] |= self._has_way_out[end]
        for start, end in ways:
            before, after = (self._sections[self._of_block[block]] for block in (start, end))
            if after.is_open:
                before.relieve_at(levels[end])
            elif not before.is_open:
                self._spills.append(self._of_block[[start, end]])

    def _add_pipes(self) -> None:
        fill = self._network.fill
        assert fill.cells is not None
        expansions = fill.of_cells("expansion")
        for pipe in self._network.pipes:
            section, cell = self._sections[self._of_node[pipe.start]], fill.cells.holding(pipe.line, pipe.bounds)
            volume, density = np.diff(pipe.bounds) * pipe.friction.area, pipe.friction.density
            temperature, expansion = fill.carried.temperature[1, cell], expansions[cell]
            heat = fill.liquid_at(pipe.places((pipe.bounds[:-1] + pipe.bounds[1:]) / 2)).specific_heat
            # A slow squeeze is isothermal, and so meets a softer liquid than a wave does.
            section.storage += volume @ ((pipe.wave_speed**-2 + temperature * expansion**2 / heat) / density)
            swelling = volume * np.maximum(expansion - _STEEL_EXPANSION, 0)
            section.per_kelvin += swelling.sum()
            section.swelling = np.r_[section.swelling, swelling * np.nan_to_num(pipe.ground - temperature)]
            section.rates = np.r_[section.rates, cooling_rate(self._network, pipe)]

    def _add_voids(self) -> None:
        """The run gives the size of each at its largest, and that of them all at its end."""
        result = self._result
        left = float(result["volume_voided"]) + values(result, "slack_void").sum()
        for cavity in (row for row in rows_of(result, "cavity") if not row["cavity_collapsed"]):
            away = abs(values(result, "chainage") - cavity["cavity_chainage"])
            point = np.where(values(result, "line") == cavity["cavity_line"], away, np.inf).argmin()
            section = self._sections[self._of_block[values(result, "block")[point]]]
            section.void = min(section.void + float(cavity["cavity_peak_volume"]), max(left, 0))

    def _add_outlets(self, line_up: LineUp, levels: Floats) -> None:
        network = self._network
        opens = [number for number, node in enumerate(network.nodes) if node.pressure is not None or node.inflow]
        opens += [tank.node for tank in network.all(SurgeTank) if not tank.one_way]
        opens += [leak.node for leak in network.all(Leak) if line_up.last("leak", leak.name)]
        for node in opens:
            self._sections[self._of_node[node]].is_open = True
        for vessel in network.all(Vessel):
            vacuum = network.fill.datum(vessel.place) - network.fill.liquid_at(vessel.place).atmosphere
            row = values(self._result, "vessel").tolist().index(vessel.name)
            gas = float(values(self._result, "vessel_gas_volume")[row, -1])
            self._sections[self._of_node[vessel.node]].vessels.append((gas, vacuum))
        for relief in (each for each in network.reliefs if line_up.last("relief", each.name) != 0):  # not held shut
            (place, sensed), outlet = network.sensed_at(relief), network.outlet_of(relief)
            section = self._sections[self._of_node[relief.node]]
            if self._sections[self._of_node[sensed]] is not section:
                continue  # its pilot does not feel this pressure
            lifts_at = relief.set_pressure + network.fill.datum(place)
            if outlet is None:
                section.relieve_at(lifts_at, relief.name)
            elif self._sections[self._of_node[outlet]].is_open:
                section.relieve_at(max(lifts_at, levels[outlet]))

    def _levels_at(self, time: float) -> Floats:
        return self._state_at(time)[0]

    def _state_at(self, time: float) -> tuple[Floats, dict[str, float]]:
        """The level of each section, and the volume that each relief valve has let out.

        A section that would pass the pressure beyond its check valve shares that pressure.
        """
        joined: list[Indices] = []
        while True:
            pools = connected_groups(len(self._sections), joined)
            levels = np.array([each.level for each in self._sections])
            relieved: dict[str, float] = {}
            for pool in range(pools.max() + 1):
                members = [each for each, own in zip(self._sections, pools, strict=True) if own == pool]
                if not members[0].is_open:
                    tried = min(each.level for each in members) + _RISES
                    gained = sum(max(each.gained(time), 0) for each in members)
                    room = sum(each.room(tried) for each in members)
                    level = np.interp(gained, room, tried) if gained else tried[0]
                    first = min(members, key=lambda each: each.relieved_at)
                    if first.relieved_at < level:
                        level = first.relieved_at
                        if first.relief is not None:
                            relieved[first.relief] = gained - max(float(np.interp(level, tried, room)), 0)
                    levels[pools == pool] = np.maximum(levels[pools == pool], level)
            spills = (pair for pair in self._spills if np.ptp(pools[pair]) and np.diff(levels[pair]) < -1)
            if (spill := next(spills, None)) is None:
                return levels, relieved
            joined.append(spill)

    def findings(self, duration: float, relieved: dict[str, float]) -> Iterator[Finding]:
        """Of what happens within that time. It adds to `relieved`, which earlier waits sent through each valve."""
        yield from self._heater_doubts()
        rates = [rate for each in self._sections if not each.is_open for rate in each.rates[each.swelling > 0]]
        if not rates:
            return
        times = np.r_[0, np.geomspace(1e-3, 1, 25)] * min(duration, _FOR_EVER / min(rates))
        states = [self._state_at(time) for time in times]
        levels = np.array([state[0] for state in states])
        for name in {name for _, volumes in states for name in volumes}:
            relieved[name] = relieved.get(name, 0) + max(volumes.get(name, 0) for _, volumes in states)
        yield from self._tank_findings(relieved)
        for number, section in enumerate(self._sections):
            weakest = min(self._ratings(number), default=None)
            if (highest := levels[:, number].max()) < section.level + _NOTABLE or weakest is None:
                continue
            ceiling, maop, line, chainage = weakest
            checked = Checked("blocked_in", "Pa", line, chainage)
            limit, reached = ceiling + LASTING_TOLERANCE * maop, float(highest - ceiling + maop)
            if highest <= limit:
                message = say(
                    "a section that is blocked in warms, and comes to {reached:.2f bar}, which is within the MAOP",
                    reached=reached,
                )
            else:
                message = say(
                    "a section that is blocked in warms, gains {slope:.1f bar} for each kelvin, and passes the MAOP "
                    "after {time}",
                    slope=section.per_kelvin / (section.storage or np.inf),
                    time=span_of_time(self._time_to(number, limit, times[(levels[:, number] > limit).argmax()])),
                )
            yield checked.found(bool(highest <= limit), message, value=reached, limit=maop)

    def _heater_doubts(self) -> Iterator[Finding]:
        """The model gives no heat to liquid at rest. A real heater goes on, unless it trips or has a thermostat."""
        for heater in self._network.treatments:
            if not isinstance(given := heater.given, Heater) or not given.power or given.temperature is not None:
                continue
            place = heater.place
            numbers = [
                self._of_node[pipe.start]
                for pipe in self._network.pipes
                if pipe.line == place.line
                and pipe.bounds[0] - SAME_PLACE <= place.chainage <= pipe.bounds[-1] + SAME_PLACE
            ]
            if not all(self._has_way_out[number] for number in numbers):
                message = say(
                    "heater {name} is still on in a section that is blocked in, and the pressure that it adds is not "
                    "modelled; trip it with an event or a switch",
                    name=heater.name,
                )
                yield Checked("model_limit", "1", place.line, place.chainage, device=heater.name).found(False, message)

    def _tank_findings(self, relieved: dict[str, float]) -> Iterator[Finding]:
        """The swelling comes on top of what the run has put in each tank."""
        tanks: dict[str, list[Row]] = {}
        for valve in rows_of(self._result, "relief"):
            if str(valve["relief"]) in relieved and np.isfinite(valve["relief_tank"]):
                tanks.setdefault(str(valve["relief_tank_name"]) or str(valve["relief"]), []).append(valve)
        for name, valves in tanks.items():
            swelling, valve = sum(relieved[str(each["relief"])] for each in valves), valves[0]
            volume, tank = float(valve["relief_tank_contents"]) + swelling, float(valve["relief_tank"])
            if volume > tank:
                message = say(
                    "a section that is blocked in warms and relieves {swelling:.4g m3}, so the tank overflows by "
                    "{by:.4g m3}",
                    swelling=swelling,
                    by=volume - tank,
                )
                place = str(valve["relief_line"]), float(valve["relief_chainage"])
                yield Checked("relief_tank", "m3", *place, device=name).found(False, message, value=volume, limit=tank)

    def _ratings(self, number: int) -> Iterator[tuple[float, float, str, float]]:
        """Of a section's weakest pipe and of its pump casings: the level at its MAOP, that MAOP, and the place."""
        result, maop = self._result, values(self._result, "maop")
        own = (self._of_block[values(result, "block")] == number) & np.isfinite(maop)
        if own.any():
            ceiling = np.where(own, maop + datum(result), np.inf)
            yield float(ceiling.min()), float(maop[point := int(ceiling.argmin())]), *place_of(result, point)
        for station in self._network.stations:
            if self._of_node[station.end] == number and np.isfinite(rating := station.casing_maop):
                place = station.place
                yield rating + self._network.fill.datum(place), rating, place.line, place.chainage

    def _time_to(self, number: int, level: float, latest: float) -> float:
        from scipy.optimize import brentq  # slow to import

        return latest and brentq(lambda time: self._levels_at(time)[number] - level, 0, latest, rtol=1e-4)
