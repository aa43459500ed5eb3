"""Like units of a station that the same events reach: their extremes, and the duty that they settle at."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from oleoduc._engine.pump import Pump
from oleoduc.messages import Message, joined, say
from oleoduc.network.devices import Station, Unit
from oleoduc.physics.constants import RPM
from oleoduc.steady.pump_variables import discharge_node, is_past_curve
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.future import Future

_STILL_FLOW = 0.002  # of the rated flow
_LOST_HEAD = 0.01  # of the rated head


class Extremes(NamedTuple):
    """Each is the result variable of its name. The defaults are those of a unit that never runs."""

    npsh_available: float = np.nan
    npsh_required: float = np.nan
    npsh_margin: float = np.nan
    npsh_time: float = np.nan
    npsh_worst_required: float = np.nan
    npsh_worst_margin: float = np.nan
    reverse_speed: float = 0.0
    reverse_speed_time: float = 0.0
    pump_peak_speed: float = 0.0
    pump_peak_speed_time: float = 0.0


class Settled(NamedTuple):
    """As `Extremes`, for a unit that is driven once nothing worse can come."""

    pump_settled_speed: float = np.nan
    pump_settled_flow: float = np.nan
    pump_settled_power: float = np.nan
    pump_settled_power_error: float = np.nan
    pump_settled_suction: float = np.nan
    pump_settled_discharge: float = np.nan


@dataclass(frozen=True)
class PumpGroup:
    assembly: Assembly
    link: Pump
    station: Station
    unit: Unit
    units: list[int]
    columns: list[int]
    speed_gauge: int
    flow_gauge: int  # with what is recycled
    recycle_gauge: int | None  # of its valves' opening
    outlet: int  # its node

    @property
    def names(self) -> Message:
        return joined([self.station.unit_names[number] for number in self.units])

    @property
    def is_driven(self) -> bool:
        return bool(self.link.power.after)

    @property
    def share(self) -> float:
        """Of the link's flow, in each unit."""
        return 1 if self.station.in_series else 1 / len(self.units)

    @property
    def ran_out(self) -> bool:
        """Whether the run rests on its head past the end of its curve, as it does once the flow drives it."""
        loses_head = self.link.least_head < -_LOST_HEAD * self.unit.design.rated_head
        return loses_head or is_past_curve(self.unit, self.link.most_driven_v)

    def extremes(self, position: int) -> Extremes:
        """Of its unit at that position. In a series, each has the head of those before it at its suction."""
        link, rpm, before = self.link, self.unit.design.rated_speed / RPM, position * self.station.in_series
        npsh, worst = link.npsh, link.worst_npsh
        available = npsh["margin"] + npsh["required"] + before * npsh["head"]
        required = np.nan if self.unit.design.npshr is None else npsh["required"]
        return Extremes(
            available,
            required,
            available - required,
            npsh["time"],
            worst["required"],
            worst["margin"] + before * worst["head"] if np.isfinite(available) else np.nan,
            max(-link.least_alpha, 0) * rpm,
            link.least_alpha_time,
            link.most_alpha * rpm,
            link.most_alpha_time,
        )

    def _duty(self, future: Future) -> tuple[float, float]:
        """The mean speed of each unit, and its mean flow."""
        mean = future.latest.mean
        return self.unit.speed(float(mean[self.speed_gauge])), float(mean[self.flow_gauge]) * self.share

    def settled(self, future: Future | None) -> Settled:
        if future is None or not self.is_driven:
            return Settled()
        network, pump, (speed, flow) = self.assembly.network, self.unit.design, self._duty(future)
        datum = network.fill.datum(self.station.place)
        return Settled(
            speed / RPM,
            flow,
            speed * float(pump.torque_at(speed, flow)),
            pump.power_error_at(speed, flow),
            future.mean(self.station.start) - datum,
            future.mean(discharge_node(network, self.station)) - datum,
        )

    def duty_doubts(self, future: Future) -> Iterator[Message]:
        """If it is not yet known on which side of a limit its duty settles."""
        network, case, station = self.assembly.network, self.assembly.plan.case, self.station
        pump, (speed, flow) = self.unit.design, self._duty(future)
        if not self.is_driven or speed <= 0:
            return
        datum, undecided = network.fill.datum(station.place), []
        for node, limit in (
            (station.start, case.limits.min_suction),
            (discharge_node(network, station), case.limits.max_discharge),
        ):
            low, high = future.mean_range(node)
            undecided.append(limit is not None and low < datum + limit < high and high - low > future.still)
        change = self.share * min(future.drift.flow_change[future.gauges.junctions[[station.start, station.end]]])
        if change > _STILL_FLOW * pump.rated_flow:
            flows = np.maximum(flow + change * np.linspace(-1, 1, 5), 0)
            undecided.append(flows[0] < self.unit.min_flow * speed / pump.rated_speed < flows[-1])
            if most := case.pumps[self.unit.type_name].max_power:
                errors = np.array([pump.power_error_at(speed, each) for each in flows])
                powers = speed * pump.torque_at(speed, flows) * (1 + errors)
                undecided.append(powers.min() < most < powers.max())
        if any(undecided):
            yield say("it is not yet known whether station {station} settles within its limits", station=station.name)
