"""Set-points in the steady state: which one is in command, and the opening or speed that holds it."""

from oleoduc.messages import Message, say
from oleoduc.network.devices import Actuated, Control, Station
from oleoduc.physics.constants import Floats
from oleoduc.steady.links import drop_at, useful_fall
from oleoduc.steady.newton import NO_FLOW, Equations

AT_HIGHEST, AT_LOWEST = -1, -2
_MARGIN = 0.5  # Pa
_UNMET = 100.0  # Pa: a set-point gives way by this much only if its device takes 10,000 bar


class Regulator:
    """One device's set-points. While one is in command, the device's law gives way to it in the equations."""

    def __init__(self, equations: Equations, link: int, device: Actuated, control: Control) -> None:
        self.equations, self.link, self.device, self.control = equations, link, device, control
        self.in_command = AT_HIGHEST

    def release(self, pressure: Floats, flow: Floats) -> bool:
        """Go fully open, or to full speed, if even that would not reach the set-point."""
        return (
            self.in_command >= 0
            and self._surplus(self.control.highest, pressure, flow) > 1e-3
            and self._hand_to(AT_HIGHEST)
        )

    def saturate(self, pressure: Floats, flow: Floats) -> bool:
        if self.in_command < 0:
            return False
        backwards = flow[self.link] < -NO_FLOW
        if self.equations.links.shuts(self.link, self.control.lowest):
            return backwards and self._hand_to(AT_LOWEST)
        if backwards and isinstance(self.device, Station) and self.device.check_valve:
            return self._hand_to(AT_LOWEST)
        return self._surplus(self.control.lowest, pressure, flow) < -1e-3 and self._hand_to(AT_LOWEST)

    def engage(self, pressure: Floats, flow: Floats) -> bool:
        excess = [self.equations.excess(self.link, point, pressure, flow) for point in self.control.set_points]
        if self.in_command >= 0:
            excess[self.in_command] = 0
        tightest = excess.index(max(excess))
        needed = excess[tightest] < -_MARGIN if self.in_command == AT_LOWEST else excess[tightest] > _MARGIN
        node = self.control.set_points[tightest].node
        if node is not None and not self.equations.free[node]:  # nothing that the device does can move that pressure
            return needed and self._hand_to(AT_HIGHEST if self.in_command == AT_LOWEST else AT_LOWEST)
        if self.in_command == AT_HIGHEST and self.equations.shut[self.link]:  # it already passes nothing
            return needed and self._hand_to(AT_LOWEST)
        return needed and self._hand_to(tightest)

    def open_fully(self) -> None:
        self._hand_to(AT_HIGHEST)

    def unmet(self, pressure: Floats, flow: Floats) -> Message | None:
        """Why the set-point in command is not held, however far the device closes."""
        point = self.equations.held.get(self.link)
        if point is None or self.equations.excess(self.link, point, pressure, flow) < _UNMET:
            return None
        if point.node is None:
            wanted, found = (say("{flow:.4g m3/h}", flow=value) for value in (point.value, flow[self.link]))
        else:
            datum = self.equations.network.fill.datum(self.device.place)
            wanted, found = (
                say("{pressure:.2f bar}", pressure=value - datum) for value in (point.value, pressure[point.node])
            )
        return say(
            "{device} cannot hold its {key} of {wanted}: the flow through it is imposed, which gives {found} at any "
            "opening; change the set-point or the imposed flow, or impose a pressure in its place",
            device=self.device.label,
            key=point.key,
            wanted=wanted,
            found=found,
        )

    def settle(self, pressure: Floats, flow: Floats) -> None:
        """Leave the device at the setting that gives this solution."""
        if self.in_command >= 0:
            low, high = self.control.lowest, self.control.highest
            for _ in range(60):
                middle = (low + high) / 2
                low, high = (middle, high) if self._surplus(middle, pressure, flow) > 0 else (low, middle)
            self.device.setting = high

    def _surplus(self, setting: float, pressure: Floats, flow: Floats) -> float:
        """How much more pressure the device would take at `setting` than this solution leaves it."""
        drop = drop_at(self.equations.network, self.device, setting, flow[self.link])
        return drop - useful_fall(self.device, pressure[self.device.start], pressure[self.device.end])

    def _hand_to(self, state: int) -> bool:
        equations, self.in_command = self.equations, state
        self.device.setting = self.control.lowest if state == AT_LOWEST else self.control.highest
        equations.links.refresh()
        equations.shut[self.link] = equations.links.shuts(self.link, self.device.setting)
        equations.held.pop(self.link, None)
        if state >= 0:
            equations.held[self.link] = self.control.set_points[state]
        return True


def regulators(equations: Equations) -> list[Regulator]:
    return [
        Regulator(equations, link, device, device.control)
        for link, device in equations.links.devices.items()
        if isinstance(device, Actuated) and device.control and not (isinstance(device, Station) and not device.running)
    ]


def describe(device: Actuated, in_command: int) -> Message:
    assert device.control is not None
    if in_command >= 0:
        return say("holds its {key}", key=device.control.set_points[in_command].key)
    if in_command == AT_HIGHEST:
        return say("saturates at full speed") if isinstance(device, Station) else say("saturates wide open")
    if isinstance(device, Station):
        return say("saturates at its least speed, past its set-point")
    return say("saturates at its least opening, past its set-point")
