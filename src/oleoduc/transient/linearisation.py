"""A run's pipes and devices, made linear about their mean pressures and flows."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from oleoduc._engine.device import Link
from oleoduc._engine.pump import Pump
from oleoduc._engine.relief import PipedRelief
from oleoduc._engine.snapshot import Snapshot
from oleoduc.network.devices import Actuated, Valve
from oleoduc.network.model import Pipe, connected_groups
from oleoduc.physics.constants import Floats
from oleoduc.steady.newton import NO_FLOW
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.drift import Regulator, Standing
from oleoduc.transient.gauges import Gauges
from oleoduc.transient.stability import Branch, Column, LinearNetwork, Loop
from oleoduc.transient.time_step import MARKED_CHANGE

_MOST_CHANGES = 4  # of impedance, that are kept in one pipe
_BOILING = 1000.0  # Pa: a mean pressure so near vapour pressure is that of a void
_LEAST_RESISTANCE = 1e-6  # of the impedance beside a device
_HELD = -1


def linearised(
    assembly: Assembly, gauges: Gauges, standing: Standing, mean: Floats, flows: Floats, loops: Sequence[Regulator]
) -> LinearNetwork:
    """`mean` is by gauge, and `flows` has those at the two ends of each pipe. Only what the loops can reach is kept."""
    network, pressure = assembly.network, mean[gauges.junctions]
    held = (pressure < gauges.boiling[gauges.junctions] + _BOILING).tolist()
    for node in (*standing.pockets, *(n for n, given in enumerate(network.nodes) if given.pressure is not None)):
        held[node] = True
    columns: list[Column] = []
    for index, pipe in enumerate(network.pipes):
        numbers, chainage = gauges.along(index)
        voids = chainage[mean[numbers] < gauges.boiling[numbers] + _BOILING]
        columns += _columns(pipe, voids, flows[index], held)

    branches, short = {}, set(assembly.short_pipes.values())
    for link, start, end, _ in assembly.links:
        if link not in short:
            branches[link] = _branch(assembly, link, start, end, mean[assembly.gauge_of[link]], pressure, loops, mean)
    for node, outlet, stop in standing.sinks:
        flow = max(mean[assembly.gauge_of[outlet]], 0)
        branches[outlet] = Branch(node, _HELD, flow / (2 * max(pressure[node] - stop, 1)), 0)
    passing = {device: branch for device, branch in branches.items() if branch.by_start}

    ends = np.array([part[:2] for part in (*columns, *passing.values())]).reshape(-1, 2)
    free = ~np.array([*held, True])
    group = np.r_[connected_groups(len(held), ends[free[ends].all(axis=1)]), _HELD]
    reached = free & np.isin(group, [group[node] for loop in loops for node in (loop.device.start, loop.device.end)])
    number = np.where(reached, np.cumsum(reached) - 1, _HELD).tolist()
    order = {device: row for row, device in enumerate(passing)}
    return LinearNetwork(
        int(reached.sum()),
        tuple(Column(number[a], number[b], *rest) for a, b, *rest in columns if reached[a] or reached[b]),
        tuple(each._replace(start=number[each.start], end=number[each.end]) for each in passing.values()),
        tuple((number[node], compliance) for node, compliance in standing.stores),
        tuple(
            Loop(
                None if loop.point.node is None else number[loop.point.node],
                tuple(order[k] for k in assembly.carrying[loop.device] if k in order and loop.point.node is None),
                loop.point.sense / loop.band,
                loop.control.integral_time,
                loop.control.derivative_time,
                loop.control.lag,
            )
            for loop in loops
        ),
    )


def _columns(pipe: Pipe, voids: Floats, flows: Floats, held: list[bool]) -> Iterator[Column]:
    """A void holds its pressure, and so parts the pipe. A node is added to `held` at each marked change of bore."""
    friction, length = pipe.friction, np.diff(pipe.bounds)
    changes = abs(np.diff(np.log(friction.density * pipe.wave_speed / friction.area)))
    largest = np.sort(changes.argsort()[::-1][:_MOST_CHANGES])
    marked = pipe.bounds[1:-1][largest[changes[largest] > MARKED_CHANGE]]
    parts = [(pipe.start, pipe.end, pipe.bounds[0], pipe.bounds[-1], flows.mean())]
    if len(voids):
        parts = [(pipe.start, _HELD, pipe.bounds[0], voids[0], flows[0])]
        parts += [(_HELD, pipe.end, voids[-1], pipe.bounds[-1], flows[1])]
    for start, end, low, high, flow in (part for part in parts if part[3] > part[2]):
        cuts, flow = np.r_[low, marked[(low < marked) & (marked < high)], high], max(abs(flow), NO_FLOW)
        nodes = [start, *range(len(held), len(held) + len(cuts) - 2), end]
        held += [False] * (len(cuts) - 2)
        per_metre = (
            friction.density / friction.area,
            friction.area / (friction.density * pipe.wave_speed**2),
            1001 * friction.resistance(1.001 * flow) - 1000 * friction.resistance(flow),
        )
        sums = [np.diff(np.interp(cuts, pipe.bounds, np.r_[0, np.cumsum(each * length)])) for each in per_metre]
        for (first, second), values in zip(pairwise(nodes), np.transpose(sums).tolist(), strict=True):
            yield Column(first, second, *values)


def _branch(
    assembly: Assembly,
    link: Link,
    start: int,
    end: int,
    flow: float,
    pressure: Floats,
    loops: Sequence[Regulator],
    mean: Floats,
) -> Branch:
    fall = pressure[start] - pressure[end]
    if isinstance(link, PipedRelief):
        resistance = 2 * fall / flow if flow > NO_FLOW else np.inf
    elif isinstance(link, Pump) and abs(flow) <= NO_FLOW:
        resistance = np.inf
    else:
        before = Snapshot([link])
        resistance = link.resistance_at(flow)
        before.restore()
    valve = next((valve for valve in assembly.network.valves if link in assembly.carrying[valve]), None)
    if valve and abs(flow) > NO_FLOW and np.isfinite(resistance):
        resistance = 2 * fall / flow  # that of its mean opening
    # The rising part of a pump's curve is taken as flat, as the criterion needs a line that is stable in manual.
    conductance = 1 / max(resistance, _LEAST_RESISTANCE * assembly.reach_near([start, end])["impedance"])
    branch = Branch(start, end, conductance, -conductance)
    if valve and valve.choke and flow > NO_FLOW and fall > valve.choke.most_fall(pressure[start]):
        branch = Branch(start, end, flow / (2 * max(pressure[start] - valve.choke.vena_contracta, 1)), 0)
    for number, loop in enumerate(loops):
        if _is_moved_by(assembly, link, loop.device):
            setting = mean[loop.setting]
            if valve:
                by_setting = flow * float(valve.characteristic.slope(setting) / valve.characteristic(setting))
            else:  # by the affinity laws
                by_setting = (flow - 2 * fall * conductance) / setting
            branch = branch._replace(by_setting=by_setting, loop=number)
    return branch


def _is_moved_by(assembly: Assembly, link: Link, device: Actuated) -> bool:
    if isinstance(device, Valve):
        return link in assembly.carrying[device]
    return isinstance(link, Pump) and link.power in assembly.motors[device] and link.power.after > 0
