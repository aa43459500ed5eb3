"""The time series of probes: which columns the engine records, and how they are read."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from oleoduc.network.model import DeviceProbe, Network, PipeProbe
from oleoduc.physics.constants import Floats
from oleoduc.results.variables import Variables, over_time
from oleoduc.steady.device_variables import probe_state
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.columns import Columns
from oleoduc.transient.grid import PipeGrid

# From the recorder's columns to a probe's rise in pressure since the start, its flow and its void.
Reading = Callable[[Columns], tuple[Floats, Floats, Floats]]


def place_taps(network: Network, grids: list[PipeGrid]) -> None:
    watched = {probe.node for probe in network.probes if isinstance(probe, DeviceProbe)}
    for pipe, grid in zip(network.pipes, grids, strict=True):
        grid.taps |= {node for node, end in ((0, pipe.start), (grid.reaches, pipe.end)) if end in watched}
    for probe in network.probes:
        if isinstance(probe, PipeProbe):
            grids[probe.pipe].taps |= set(_between(grids[probe.pipe], probe)[:2])


def _between(grid: PipeGrid, probe: PipeProbe) -> tuple[int, int, float]:
    """The nodes on either side of a probe, and its share of the way from the first."""
    position = round(float(grid.position(np.array(probe.place.chainage))), 9)
    return int(position), int(np.ceil(position)), position % 1


class Probes:
    """Make it before the recorder starts."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self._readings = [
            self._on_device(probe) if isinstance(probe, DeviceProbe) else self._on_pipe(probe)
            for probe in assembly.network.probes
        ]

    def variables(self, columns: Columns) -> Variables:
        assembly, network = self._assembly, self._assembly.network
        shape = len(network.probes), len(columns.steps)
        (pressure, head, flow), void = np.empty((3, *shape)), np.zeros(shape)  # zeros take no memory until written
        # Row by row, as a copy of every series at once would be the run's peak of memory.
        for row, (probe, reading) in enumerate(zip(network.probes, self._readings, strict=True)):
            place, datum = probe.place, network.fill.datum(probe.place)
            rise, flow[row], own_void = reading(columns)
            if own_void.any():
                void[row] = own_void
            np.add(rise, probe_state(probe, assembly.state)[0], out=pressure[row])
            pressure[row] -= datum
            if assembly.plan.scenario.cavitation != "none":
                np.maximum(pressure[row], network.fill.liquid_at(place).vapour_pressure, out=pressure[row])
            head[row] = network.fill.head(place, pressure[row] + datum)
        return over_time("probe", pressure=pressure, hydraulic_head=head, flow=flow, cavity_volume=void)

    def _on_device(self, probe: DeviceProbe) -> Reading:
        assembly, recorder = self._assembly, self._assembly.recorder
        junction = assembly.junctions[probe.node]
        pressure = recorder.watch(junction.pressure_signal())
        flows = [recorder.watch(link.flow_signal()) for link in assembly.carrying[probe.device]]
        voids = [
            assembly.pipes[pipe].columns(end * assembly.grids[pipe].reaches)[3]
            for pipe, end in assembly.nodes[probe.node].pipe_ends
        ] or [recorder.watch(junction.cavity_signal())]
        sign = probe.device.sign
        return lambda c: (_rise(c[pressure]), sign * _combined(np.add, c, flows), _combined(np.maximum, c, voids))

    def _on_pipe(self, probe: PipeProbe) -> Reading:
        assembly, recorder = self._assembly, self._assembly.recorder
        grid, pipe = assembly.grids[probe.pipe], assembly.network.pipes[probe.pipe]
        *nodes, share = _between(grid, probe)
        if grid.lumped:
            through = recorder.watch(assembly.short_pipes[probe.pipe].flow_signal())
            ends = [assembly.junctions[pipe.end if node else pipe.start] for node in nodes]
            first, second = (
                (recorder.watch(j.pressure_signal()), through, through, recorder.watch(j.cavity_signal())) for j in ends
            )
        else:
            first, second = (assembly.pipes[probe.pipe].columns(int(node)) for node in nodes)
        x = np.array(probe.place.chainage)
        bend = float(
            assembly.state.gradients[probe.pipe].slack_loss_at(x) - np.interp(x, grid.chainage, grid.slack_loss)
        )
        # A probe on a summit reads the node that stands for that summit.
        stand_in = next((node for node in nodes if grid.summits.get(int(node)) == probe.place.chainage), None)

        def read(c: Columns) -> tuple[Floats, Floats, Floats]:
            weight = share if stand_in is None else float(stand_in != nodes[0])
            rise = (1 - weight) * _rise(c[first[0]]) + weight * _rise(c[second[0]])
            flow = (1 - share) * c[first[2]] + share * c[second[1]]
            if share == 0:
                flow = c[first[1]] if grid.flow >= 0 else c[first[2]]
            return straightened(rise, bend), flow, c[second[3] if weight > 0.5 else first[3]]

        return read


def _combined(by: np.ufunc, columns: Columns, numbers: list[int]) -> Floats:
    return reduce(by, (columns[number] for number in numbers)) if numbers else np.zeros(len(columns.steps))


def _rise(series: Floats) -> Floats:
    return series - series[0]


def straightened(rise: Floats, bend: Floats | float) -> Floats:
    """A slack gradient follows the ground between two nodes, by `bend`. As pressure packs it, it becomes straight."""
    room = np.maximum(rise, 0)
    return rise + np.clip(bend, -room, room)
