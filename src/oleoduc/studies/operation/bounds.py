"""A case's limits at one flow, as a minimum and a maximum of the level of each span. route.py defines a level."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from oleoduc.messages import Message, say, verbatim
from oleoduc.network.devices import Place, Places, Station, post_of_line
from oleoduc.physics.constants import Floats
from oleoduc.studies.operation.liquids import too_cold
from oleoduc.studies.operation.route import Facility, Route

TOLERANCE = 1.0  # Pa
UNNAMED = verbatim("")


@dataclass(frozen=True, order=True)
class Bound:
    level: float
    what: Message = UNNAMED  # the limit that sets it


NO_MINIMUM, NO_MAXIMUM = Bound(-np.inf), Bound(np.inf)


def least_pressures(route: Route, places: Places) -> Floats:
    """The case's min_pressure at each place, or the vapour pressure if that is higher."""
    vapour_pressure = route.network.fill.liquid_at(places).vapour_pressure
    return np.maximum(np.full(len(places.chainage), route.case.limits.min_pressure), vapour_pressure)


def least_suction(route: Route, place: Place) -> float:
    limits = route.case.limits
    given = limits.min_pressure if limits.min_suction is None else limits.min_suction
    return max(given, route.network.fill.liquid_at(place).vapour_pressure)


def gradient_attributes(route: Route) -> dict[str, Any]:
    """What a figure needs in order to draw a study's pressures as heads, unless it has a density by point."""
    liquid = route.network.fill.base
    return {"density": liquid.density, "min_pressure": max(route.case.limits.min_pressure, liquid.vapour_pressure)}


def _over_max_arrival(route: Route) -> Message:
    pressure, most = route.terminal_pressure, route.case.limits.max_arrival
    if pressure is None or most is None or pressure <= most + TOLERANCE:
        return UNNAMED
    return say("the terminal's {pressure:.2f bar} is over limits.max_arrival", pressure=pressure)


class Bounds:
    """`suction` and `discharge` go by facility, and hold only while its pumps run."""

    def __init__(self, route: Route, flow: float) -> None:
        self.route = route = route.carrying(flow)
        self.shape = route.shape(flow)
        self.impossible = too_cold(route.selection, route.network) or _over_max_arrival(route)  # at any level
        spans = range(len(route.facilities) + 1)
        self.minimum, self.maximum = [self._minimum(span) for span in spans], [self._maximum(span) for span in spans]
        self.suction, self.discharge = [NO_MINIMUM] * len(route.facilities), [NO_MAXIMUM] * len(route.facilities)
        self.casing = [NO_MAXIMUM] * len(route.facilities)  # on the level that the pumps reach, before any throttle
        for index, facility in enumerate(route.facilities):
            (self._add_station if isinstance(facility.device, Station) else self._add_valve)(index, facility)
        for relief, node in route.reliefs:
            if (span := route.node_span[node]) >= 0:
                what = say(
                    "the setting of {pressure:.2f bar} of {valve}", pressure=relief.set_pressure, valve=relief.name
                )
                self.maximum[span] = min(self.maximum[span], self._at(node, relief.set_pressure, what))
        if route.terminal_pressure is not None:
            what = say("the terminal's {pressure:.2f bar}", pressure=route.terminal_pressure)
            self.minimum[-1] = max(self.minimum[-1], self._at(route.terminal, route.terminal_pressure, what))
        self.supply = self._supply()

    def maximum_after(self, facility: int, running: bool) -> Bound:
        return min(self.maximum[facility + 1], self.discharge[facility] if running else NO_MAXIMUM)

    def needs(self, gains: Sequence[float], suctions: Sequence[Bound]) -> list[Bound]:
        """The least level of each span that meets every minimum downstream, if each facility adds at most its gain."""
        needs = [self.minimum[-1]]
        for facility in reversed(range(len(gains))):
            passed_on = Bound(needs[-1].level - gains[facility], needs[-1].what)
            needs.append(max(self.minimum[facility], suctions[facility], passed_on))
        return needs[::-1]

    def pressures(self, levels: Floats) -> tuple[Floats, Floats]:
        """At the points and at the nodes. They are NaN beyond a branch's own station or control valve."""
        by_span = np.r_[levels, np.nan]
        return self.shape.points + by_span[self.route.span], self.shape.nodes + by_span[self.route.node_span]

    def _minimum(self, span: int) -> Bound:
        route, least = self.route, least_pressures(self.route, self.route.places)
        levels = np.where((route.span == span) & route.in_pipe, least - self.shape.points, -np.inf)
        worst = int(levels.argmax())
        what = say(
            "the least pressure of {pressure:.2f bar} at {place}", pressure=least[worst], place=self._place(worst)
        )
        return Bound(levels[worst], what)

    def _maximum(self, span: int) -> Bound:
        route = self.route
        levels = np.where((route.span == span) & np.isfinite(route.maop), route.maop - self.shape.points, np.inf)
        worst = int(levels.argmin())
        what = say("the MAOP of {pressure:.2f bar} at {place}", pressure=route.maop[worst], place=self._place(worst))
        return Bound(levels[worst], what)

    def _add_station(self, index: int, facility: Facility) -> None:
        name, case = facility.device.name, self.route.case
        set_points = case.stations[name].set_points
        least = max(least_suction(self.route, facility.device.place), set_points.get("suction_pressure", -np.inf))
        most = min(case.limits.max_discharge or np.inf, set_points.get("discharge_pressure", np.inf))
        suction = say("the least suction of {pressure:.2f bar} at {station}", pressure=least, station=name)
        discharge = say("the highest discharge of {pressure:.2f bar} at {station}", pressure=most, station=name)
        self.suction[index] = self._at(facility.device.start, least, suction)
        self.discharge[index] = self._at(facility.discharge, most, discharge)
        if isinstance(station := facility.device, Station) and np.isfinite(rating := station.casing_maop):
            what = say("the casing's rating of {pressure:.2f bar} at {station}", pressure=rating, station=name)
            self.casing[index] = self._at(station.end, rating, what)
            self.maximum[index] = min(self.maximum[index], self._at(station.start, rating, what))
            self.maximum[index + 1] = min(self.maximum[index + 1], self.casing[index])

    def _add_valve(self, index: int, facility: Facility) -> None:
        valve = facility.device
        for key, pressure in self.route.case.valves[valve.name].set_points.items():
            what = say("the {key} of {pressure:.2f bar} at {valve}", key=key, pressure=pressure, valve=valve.name)
            if key == "upstream_pressure":
                self.minimum[index] = max(self.minimum[index], self._at(valve.start, pressure, what))
            elif key == "downstream_pressure":
                self.maximum[index + 1] = min(self.maximum[index + 1], self._at(valve.end, pressure, what))

    def _supply(self) -> Bound:
        """With no pressure of its own, the supply gives just what reaches the first station."""
        route = self.route
        if route.supply_pressure is not None:
            what = say("the supply's {pressure:.2f bar}", pressure=route.supply_pressure)
            return self._at(route.supply, route.supply_pressure, what)
        gains = [np.inf if isinstance(facility.device, Station) else 0 for facility in route.facilities]
        return Bound(self.needs(gains, self.suction)[0].level, say("the supply's least pressure"))

    def _at(self, node: int, pressure: float, what: Message) -> Bound:
        return Bound(pressure - self.shape.nodes[node], what)

    def _place(self, point: int) -> Message:
        return post_of_line(self.route.line[point], self.route.chainage[point])
