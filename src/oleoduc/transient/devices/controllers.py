"""The PID loops of stations and control valves."""

from collections.abc import Iterator
from functools import partial

from oleoduc._engine.controller import IN_MANUAL, Controller, SetPoint
from oleoduc.messages import Message, amount, joined, say
from oleoduc.network.devices import Actuated, Control
from oleoduc.results.variables import Variables
from oleoduc.steady.controls import AT_HIGHEST, AT_LOWEST, describe
from oleoduc.transient.columns import Columns
from oleoduc.transient.devices.family import Family
from oleoduc.transient.drift import Regulator, Standing
from oleoduc.transient.future import Future
from oleoduc.transient.log import Log
from oleoduc.transient.tuning import band

_STILL_FLOW = 1e-3  # of its set-point
_AT_LIMIT, _SWINGING = 1e-3, 0.01  # of the actuator's range


class Controllers(Family):
    def add(self) -> None:
        self._assumed: list[Message] = []
        self._gauges: dict[Actuated, int] = {}
        self._loops: dict[Actuated, list[Regulator]] = {}
        for device, actuator in self.assembly.actuators.items():
            if device.control is not None and self.assembly.plan.is_controlled(device.control.name):
                self._gauges[device] = self.assembly.gauge(actuator.target_signal())
                in_command = self.state.in_command.get(device, AT_HIGHEST)
                self.assembly.controllers[device] = Controller(
                    actuator,
                    self._set_points(device, device.control),
                    device.control,
                    in_command,
                    self.assembly.motors.get(device, []),
                )

    def _set_points(self, device: Actuated, control: Control) -> list[SetPoint]:
        assembly, datum = self.assembly, self.network.fill.datum(device.place)
        set_points = []
        for number, point in enumerate(control.set_points):
            width = band(self.network, self.state, device, control, point)
            if point.node is None:
                sensor, target = assembly.flow_sensor(assembly.carrying[device], 1), point.value
                assumed = None if control.flow_band else amount(width, ".4g m3/h")
            else:
                sensor, target = assembly.pressure_sensor(device.place, point.node), point.value - datum
                assumed = None if control.pressure_band else amount(width, ".4g bar")
            if assumed:
                self._assumed.append(joined([control.name, assumed], " "))
            if number == self.state.in_command.get(device):
                target = sensor.value  # the steady solver leaves it a fraction of a pascal out
            set_points.append(SetPoint(sensor, target, point.sense / width))
            reading = assembly.gauge(sensor.value_signal())
            self._loops.setdefault(device, []).append(
                Regulator(device, control, point, set_points[-1].target, reading, self._gauges[device], width)
            )
            assembly.offer("set_point", f"{control.name}.{point.key}", set_points[-1].target)
        return set_points

    def stand(self, standing: Standing) -> None:
        for device in self.assembly.controllers:
            actuator, control = self.assembly.actuators[device], device.control
            if control and not actuator.mover and control.lowest + 1e-6 < actuator.after < control.highest - 1e-6:
                standing.regulated |= set(self.assembly.carrying[device])
            if self._is_acting(device):
                standing.regulators += self._loops[device]

    def _is_acting(self, device: Actuated) -> bool:
        motors = self.assembly.motors.get(device)
        return not self.assembly.actuators[device].mover and (not motors or any(motor.after for motor in motors))

    def doubts(self, future: Future) -> Iterator[Message]:
        for device, gauge in self._gauges.items():
            if not self._is_acting(device):
                continue
            assert device.control is not None
            if future.is_moving(gauge) or self._has_standing_error(device, device.control, future):
                yield say("the controller of {control} is still moving", control=device.control.name)
            datum = self.network.fill.datum(device.place)
            for _, _, point, target, *_ in self._loops[device]:
                if point.node is not None:
                    (low, high), level = future.mean_range(point.node), datum + target.after
                    if low < level < high and abs(future.mean(point.node) - level) > future.still:
                        yield say("{control} may yet reach its {key}", control=device.control.name, key=point.key)

    def _has_standing_error(self, device: Actuated, control: Control, future: Future) -> bool:
        """Integral action then goes on, however slowly, until the error is gone or the actuator is at its limit."""
        latest, actuator = future.latest, self._gauges[device]
        leading = min(self._loops[device], key=lambda loop: loop.error(latest.mean) / loop.band)
        error = leading.error(latest.mean)
        crosses = latest.low[leading.reading] < leading.target.after < latest.high[leading.reading]
        if crosses and latest.high[actuator] - latest.low[actuator] > _SWINGING:
            return False  # an actuator that hunts at its full speed leaves a mean error
        small = _STILL_FLOW * leading.target.after if leading.point.node is None else future.still / 2
        if error > small:
            return bool(latest.high[actuator] < control.highest - _AT_LIMIT)
        return bool(error < -small and latest.low[actuator] > control.lowest + _AT_LIMIT)

    def report(self, columns: Columns, log: Log, future: Future | None) -> Variables:
        if self._assumed:
            bands = joined(dict.fromkeys(self._assumed))
            log.notes.estimates.append(
                say(
                    "Proportional bands assumed: {bands}. Give the real ones if a loop decides the result.", bands=bands
                )
            )
        for device, controller in self.assembly.controllers.items():
            assert device.control is not None
            name = device.control.name
            log.add_all(controller.handovers, "control", name, partial(_words, device))
            if times := [time for time, state in controller.handovers.kept() if state == AT_LOWEST]:
                log.notes.warnings.append(
                    say(
                        "{device} {state}, at {time:.4g} s.",
                        device=name,
                        state=describe(device, AT_LOWEST),
                        time=times[0],
                    )
                )
        return {}


def _words(device: Actuated, state: float) -> tuple[Message, Message]:
    if state == IN_MANUAL:
        return say("leaves automatic"), say("an event moves it")
    return describe(device, int(state)), say("it is the most restrictive") if state >= 0 else say(
        "no set-point can be held"
    )
