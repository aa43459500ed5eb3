"""The pressure in a station's casings: at its suction, after each of its pumps, and before its throttle."""

from collections.abc import Iterator

import numpy as np

from oleoduc._engine.gauge import GAUGE, SignalGauges
from oleoduc.messages import Message, say
from oleoduc.network.devices import Station
from oleoduc.physics.wall import LASTING_TOLERANCE
from oleoduc.results.variables import Variables, along
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.envelopes import highest_at
from oleoduc.transient.future import Future


class Casing:
    def __init__(self, assembly: Assembly, station: Station, nodes: list[int]) -> None:
        self._assembly, self._station, self._nodes = assembly, station, list(dict.fromkeys(nodes))
        self._datum, self._limits = assembly.network.fill.datum(station.place), assembly.plan.case.limits
        # The gauges of these junctions count the time above the line's MAOP, and not above the casing's.
        self._gauges = np.zeros(len(self._nodes), GAUGE)
        self._gauges["rating"] = self._datum + station.casing_maop
        if np.isfinite(station.casing_maop):
            signals = [assembly.junctions[node].pressure_signal() for node in self._nodes]
            assembly.controls.append(SignalGauges(signals, self._gauges, assembly.time_step))

    @property
    def _time_above(self) -> float:
        return float(self._gauges["steps_above"].max() * self._assembly.time_step)

    def doubts(self, future: Future) -> Iterator[Message]:
        if np.isfinite(self._station.casing_maop) and any(self._may_yet_fail(future, node) for node in self._nodes):
            yield say("the pressure in the casing of {station} has not settled", station=self._station.name)

    def _may_yet_fail(self, future: Future, node: int) -> bool:
        rating, (low, high) = self._station.casing_maop, future.mean_range(node)
        most_time = self._limits.max_time_above_maop
        timed = most_time is not None and self._time_above <= most_time
        return (
            future.may_first_rise_to(node, self._datum + rating * (1 + self._limits.surge_allowance))
            or (low < self._datum + rating * (1 + LASTING_TOLERANCE) < high and high - low > future.still)
            or (timed and future.may_rise_to(node, self._datum + rating))
        )

    def extremes(self, future: Future | None) -> tuple[float, float, float, float]:
        """In the order of `casing_variables`."""
        high, time = max(highest_at(self._assembly.junctions[node]) for node in self._nodes)
        settled = np.nan if future is None else max(map(future.mean, self._nodes))
        return high - self._datum, time, settled - self._datum, self._time_above


def casing_variables(casings: list[Casing], future: Future | None) -> Variables:
    high, time, settled, above = np.array([casing.extremes(future) for casing in casings]).reshape(-1, 4).T
    return along(
        "casing",
        casing_max_pressure=high,
        casing_max_pressure_time=time,
        casing_settled_pressure=settled,
        casing_time_above_maop=above,
    )
