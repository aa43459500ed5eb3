"""A case's limits at one flow, as a floor and a ceiling on the level of each span of its route."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oleoduc.checks.finding import bar
from oleoduc.network.devices import Place, Station
from oleoduc.physics.constants import Floats
from oleoduc.studies.operation.route import Gate, Route, Shape

TOLERANCE = 1.0  # Pa


@dataclass(frozen=True, order=True)
class Bound:
    level: float
    what: str


NO_FLOOR, NO_CEILING = Bound(-np.inf, ""), Bound(np.inf, "")


def least_pressure(route: Route) -> float:
    return max(route.case.limits.min_pressure, route.network.fill.base.vapour_pressure)


def least_suction(route: Route) -> float:
    given = route.case.limits.min_suction
    return least_pressure(route) if given is None else max(given, route.network.fill.base.vapour_pressure)


class Bounds:
    """`suction` and `discharge` go by gate, and hold only while its pumps run."""

    def __init__(self, route: Route, shape: Shape) -> None:
        self.route, self.shape = route, shape
        spans = range(len(route.gates) + 1)
        self.floor, self.ceiling = [self._floor(span) for span in spans], [self._ceiling(span) for span in spans]
        self.suction, self.discharge = [NO_FLOOR] * len(route.gates), [NO_CEILING] * len(route.gates)
        for index, gate in enumerate(route.gates):
            (self._add_station if isinstance(gate.device, Station) else self._add_valve)(index, gate)
        if route.terminal_pressure is not None:
            what = f"the terminal's {bar(route.terminal_pressure)}"
            self.floor[-1] = max(self.floor[-1], self._at(route.terminal, route.terminal_pressure, what))
        self.supply = self._supply()

    def ceiling_after(self, gate: int, running: bool) -> Bound:
        return min(self.ceiling[gate + 1], self.discharge[gate] if running else NO_CEILING)

    def needs(self, gains: Sequence[float], suctions: Sequence[Bound]) -> list[Bound]:
        """The least level of each span that meets every floor downstream, if each gate adds no more than its gain."""
        needs = [self.floor[-1]]
        for gate in reversed(range(len(gains))):
            passed_on = Bound(needs[-1].level - gains[gate], needs[-1].what)
            needs.append(max(self.floor[gate], suctions[gate], passed_on))
        return needs[::-1]

    def pressures(self, levels: Floats) -> tuple[Floats, Floats]:
        """At the points and at the nodes. They are NaN beyond a branch's own station or control valve."""
        by_span = np.r_[levels, np.nan]
        return self.shape.points + by_span[self.route.span], self.shape.nodes + by_span[self.route.node_span]

    def _floor(self, span: int) -> Bound:
        route, least = self.route, least_pressure(self.route)
        levels = np.where((route.span == span) & route.in_pipe, least - self.shape.points, -np.inf)
        worst = int(levels.argmax())
        return Bound(levels[worst], f"the least pressure of {bar(least)} at {self._place(worst)}")

    def _ceiling(self, span: int) -> Bound:
        route = self.route
        levels = np.where((route.span == span) & np.isfinite(route.maop), route.maop - self.shape.points, np.inf)
        worst = int(levels.argmin())
        return Bound(levels[worst], f"the MAOP of {bar(route.maop[worst])} at {self._place(worst)}")

    def _add_station(self, index: int, gate: Gate) -> None:
        name, case = gate.device.name, self.route.case
        set_points = case.stations[name].set_points
        least = max(least_suction(self.route), set_points.get("suction_pressure", -np.inf))
        most = min(case.limits.max_discharge or np.inf, set_points.get("discharge_pressure", np.inf))
        self.suction[index] = self._at(gate.device.start, least, f"the least suction of {bar(least)} at {name}")
        self.discharge[index] = self._at(gate.discharge, most, f"the highest discharge of {bar(most)} at {name}")

    def _add_valve(self, index: int, gate: Gate) -> None:
        valve = gate.device
        for key, pressure in self.route.case.valves[valve.name].set_points.items():
            what = f"the {key} of {bar(pressure)} at {valve.name}"
            if key == "upstream_pressure":
                self.floor[index] = max(self.floor[index], self._at(valve.start, pressure, what))
            elif key == "downstream_pressure":
                self.ceiling[index + 1] = min(self.ceiling[index + 1], self._at(valve.end, pressure, what))

    def _supply(self) -> Bound:
        """With no pressure of its own, the supply gives just what reaches the first station."""
        route = self.route
        if route.supply_pressure is not None:
            return self._at(route.supply, route.supply_pressure, f"the supply's {bar(route.supply_pressure)}")
        gains = [np.inf if isinstance(gate.device, Station) else 0 for gate in route.gates]
        return Bound(self.needs(gains, self.suction)[0].level, "the supply's least pressure")

    def _at(self, node: int, pressure: float, what: str) -> Bound:
        return Bound(pressure - self.shape.nodes[node], what)

    def _place(self, point: int) -> Place:
        return Place(self.route.line[point], self.route.chainage[point], self.route.elevation[point])
