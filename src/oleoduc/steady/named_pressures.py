"""The steady pressure at each place that a measurement can name."""

from oleoduc.case.load import Selection
from oleoduc.network.model import Network
from oleoduc.steady.device_variables import probe_state
from oleoduc.steady.solver import SteadyState


def pressures_by_name(selection: Selection, network: Network, state: SteadyState) -> dict[str, dict[str, float]]:
    """Gauge pressures, under "node" and "probe"."""
    gauge = network.fill.gauge
    nodes = enumerate(selection.installation.nodes)
    return {
        "node": {name: gauge(network.nodes[index].place, state.pressure[index]) for index, name in nodes},
        "probe": {probe.name: gauge(probe.place, probe_state(probe, state)[0]) for probe in network.probes},
    }
