"""A controller's proportional bands, and the time step that keeps its loops from ringing."""

from oleoduc.network.devices import Actuated, Control, SetPoint, Station
from oleoduc.network.model import Network
from oleoduc.physics.constants import BAR
from oleoduc.steady.links import drop_at
from oleoduc.steady.solver import SteadyState


def band(network: Network, state: SteadyState, device: Actuated, control: Control, point: SetPoint) -> float:
    """The error that would move the actuator through its whole range: the user's, or else a mild one."""
    slowness = network.variation.slowness
    if point.node is None:
        return control.flow_band or 2 * point.value * slowness
    pressures = [state.pressure[device.start], state.pressure[device.end]]
    pressures += [other.value for other in control.set_points if other.node is not None]
    return control.pressure_band or max((max(pressures) - network.fill.datum(device.place)) / 2, BAR) * slowness


def longest_step(network: Network, state: SteadyState, device: Actuated, control: Control) -> float:
    """A controller acts a step late. That must be short against its lag, the more so the higher its loop's gain."""
    loop_gain = 0.0
    if (number := state.in_command.get(device, -1)) >= 0:
        point, setting, flow = control.set_points[number], device.setting, state.device_flow[device]
        drop = drop_at(network, device, setting, flow)
        gain = abs(drop_at(network, device, setting * 1.001, flow) - drop) / (0.001 * setting)
        if point.node is None:
            slope = abs(drop_at(network, device, setting, flow * 1.001) - drop) / (0.001 * flow)
            # A flat pump curve leaves the line to limit the flow.
            gain /= max(slope, abs(drop) / flow / 4 if isinstance(device, Station) else 0)
        loop_gain = gain / band(network, state, device, control, point) * (9 if control.derivative_time else 1)
    return min(control.lag, control.integral_time) / max(10, 2 * loop_gain)
