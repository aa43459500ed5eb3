"""A controller's proportional bands."""

from oleoduc.network.devices import Actuated, Control, SetPoint
from oleoduc.network.model import Network
from oleoduc.physics.constants import BAR
from oleoduc.steady.solver import SteadyState


def band(network: Network, state: SteadyState, device: Actuated, control: Control, point: SetPoint) -> float:
    """The error that would move the actuator through its whole range: the user's, or else a mild one."""
    slowness = network.variation.slowness
    if point.node is None:
        return control.flow_band or 2 * point.value * slowness
    pressures = [state.pressure[device.start], state.pressure[device.end]]
    pressures += [other.value for other in control.set_points if other.node is not None]
    return control.pressure_band or max((max(pressures) - network.fill.datum(device.place)) / 2, BAR) * slowness
