"""A switch's condition in a run: the sensor that it reads, and what that may still read."""

import math

from oleoduc._engine.control import Sensor
from oleoduc._engine.switch import Condition, Rate
from oleoduc.case.schema import switches
from oleoduc.network.model import DeviceProbe
from oleoduc.steady.newton import NO_FLOW
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.drift import HORIZON
from oleoduc.transient.future import Future

_DYING = 0.8  # a tank's inflow that keeps less of itself from one window to the next will end


class Watch:
    def __init__(self, assembly: Assembly, given: switches.Condition) -> None:
        self._assembly, self.given = assembly, given
        self._probe = assembly.network.probe(given.watched) if given.source == "probe" else None
        sensor = self._sensor()
        self._gauge = -1 if given.threshold.units == "Pa" else assembly.gauge(sensor.value_signal())
        self.condition = Condition(sensor, given.threshold.value, given.sense)

    @property
    def extreme(self) -> float:
        return self.given.threshold.value + self.given.sense * self.condition.most_excess

    def _sensor(self) -> Sensor:
        assembly, given, probe = self._assembly, self.given, self._probe
        if probe is None:
            source = "running" if given.source == "stopped" else given.source
            return assembly.sensor(assembly.watchable[source, given.watched], 1, 0)
        assert probe.node is not None
        if given.threshold.units != "m3/s":
            sensor = assembly.pressure_sensor(probe.place, probe.node)
            if given.threshold.units == "Pa/s":
                assembly.controls.append(sensor := Rate(sensor, given.lag))
            return sensor
        if isinstance(probe, DeviceProbe):
            return assembly.flow_sensor(assembly.carrying[probe.device], probe.device.sign)
        if probe.pipe in assembly.short_pipes:
            return assembly.flow_sensor([assembly.short_pipes[probe.pipe]], 1)
        end = probe.node == assembly.network.pipes[probe.pipe].end
        return assembly.sensor([assembly.pipes[probe.pipe].flow_signal(end)], 1, 0)

    def may_hold(self, future: Future) -> bool:
        return self._may_pass(future, self.given.sense)

    def may_clear(self, future: Future) -> bool:
        return self._may_pass(future, -self.given.sense)

    def _may_pass(self, future: Future, sense: int) -> bool:
        """Whether the reading may be past the threshold, upwards or downwards."""
        value, unit = self.given.threshold
        if self._probe is not None and unit == "Pa":
            assert self._probe.node is not None
            reaches = future.may_rise_to if sense > 0 else future.may_fall_to
            return reaches(self._probe.node, value + self._assembly.network.fill.datum(self._probe.place))
        low, high = self._range(future)
        return high > value if sense > 0 else low < value

    def _range(self, future: Future) -> tuple[float, float]:
        network, given, gauge = self._assembly.network, self.given, self._gauge
        if self._probe is not None and given.threshold.units == "m3/s":
            assert self._probe.node is not None
            return future.flow_range(gauge, self._probe.node)
        latest = future.latest
        for relief in network.reliefs if given.source in ("relief", "tank") else ():
            if given.watched not in (relief.name, relief.tank_name):
                continue
            if given.source == "relief" and latest.high[gauge] > NO_FLOW:
                return future.flow_range(gauge, relief.node)
            place, node = network.sensed_at(relief)
            shut = latest.high[gauge] == latest.low[gauge] == 0
            if shut and future.may_rise_to(node, relief.set_pressure + network.fill.datum(place)):
                return 0, math.inf
        if given.source == "tank":
            before, now = ((window.high - window.low)[gauge] / window.length for window in (future.earlier, latest))
            time = 20 * latest.length if now < _DYING * before else HORIZON
            return latest.high[gauge], latest.high[gauge] + now * time
        return future.own_range(gauge)
