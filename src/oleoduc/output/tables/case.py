"""A case as it is understood, in tables that the user can hold against the drawings."""

from collections import defaultdict

import numpy as np

from oleoduc.case.actions import resolve
from oleoduc.case.schema.events import Event
from oleoduc.case.schema.installation import Installation
from oleoduc.network import attached, devices
from oleoduc.network.model import Network, Pipe
from oleoduc.output.display import RPM, US, Unit, Units
from oleoduc.output.tables.table import Table
from oleoduc.physics import constants
from oleoduc.physics.constants import ATMOSPHERE, Floats


def fluid_text(case: Installation, units: Units) -> str:
    fluid = case.fluid
    density = Unit("lb/ft3", 16.01846337, 2) if units is US else Unit("kg/m3", 1, 1)
    return (
        f"Fluid: {density.text(fluid.density)}, {fluid.kinematic_viscosity * 1e6:.4g} cSt, vapour pressure "
        f"{units.pressure.text(fluid.vapour_pressure + ATMOSPHERE)} absolute."
    )


def line_table(case: Installation, network: Network, units: Units) -> Table:
    pipes: dict[str, list[Pipe]] = defaultdict(list)
    for pipe in network.pipes:
        pipes[pipe.line].append(pipe)
    size = Unit("in", 0.0254, 3) if units is US else Unit("mm", 1e-3, 1)
    speed = Unit(f"{units.head.label}/s", units.head.size, 0)
    shown = {"Elevation": units.head, "Bore": size, "MAOP": units.pressure, "Wave": speed}
    rows = []
    for name, line in case.lines.items():
        arrays = zip(*((p.elevation, p.friction.bore, p.maop, p.wave_speed) for p in pipes[name]), strict=True)
        spans = [_span(np.concatenate(parts), unit) for parts, unit in zip(arrays, shown.values(), strict=True)]
        extent, points = _span(np.array(line.extent), units.chainage), len(line.profile or line.extent)
        rows.append((name, f"{line.start_node} to {line.end_node}", extent, f"{points:,}", *spans))
    headings = (f"{heading}, {unit.label}>" for heading, unit in shown.items())
    return Table(("Line", "Nodes", f"{units.chainage.label}>", "Points>", *headings), rows, whole=True)


def _span(values: Floats, unit: Unit) -> str:
    known = values[np.isfinite(values)]
    if not len(known):
        return "not given"
    span = " to ".join(dict.fromkeys(map(unit.number, (known.min(), known.max()))))
    return span if len(known) == len(values) else f"{span}, in part"


def node_table(case: Installation, network: Network, units: Units) -> Table:
    held = {"pressure": units.pressure, "head": units.head, "inflow": units.flow, "outflow": units.flow}
    rows = [
        (
            name,
            units.head.number(node.place.elevation if given.elevation is None else given.elevation),
            f"{key} {unit.text(value)}",
        )
        for (name, given), node in zip(case.nodes.items(), network.nodes, strict=False)
        for key, unit in held.items()
        if (value := getattr(given, key)) is not None
    ]
    return Table(("Node", f"Elevation, {units.head.label}>", "Holds"), rows, whole=True)


def device_table(case: Installation, network: Network, units: Units) -> Table:
    order = {name: number for number, name in enumerate(case.lines)}
    fitted: list[devices.InLine | devices.Attached] = [*network.stations, *network.valves, *network.check_valves]
    fitted += network.attached
    entries = [(device.place, device.name, _describe(device, units)) for device in fitted]
    entries += [(probe.place, probe.name, "probe") for probe in network.probes if probe.name in case.probes]
    rows = [
        (name, place.line, units.chainage.number(place.chainage), units.head.number(place.elevation), text)
        for place, name, text in sorted(entries, key=lambda entry: (order[entry[0].line], entry[0].chainage))
    ]
    return Table(("Device", "Line", f"{units.chainage.label}>", f"Elevation, {units.head.label}>", "Is"), rows, True)


def _describe(device: devices.InLine | devices.Attached, units: Units) -> str:
    match device:
        case devices.Station():
            arranged = f" in {'series' if device.in_series else 'parallel'}" * (device.running > 1)
            text = (
                f"station: {device.running} of {device.installed} running{arranged} at "
                f"{RPM.text(device.speed / constants.RPM)}, each rated {units.flow.text(device.pump.rated_flow)} and "
                f"{units.head.text(device.pump.rated_head)}"
            )
        case devices.Valve():
            text = f"valve: {device.setting:.0%} open"
        case attached.Relief():
            text = f"relief valve: {device.kind}, set at {units.pressure.text(device.set_pressure)}"
        case _:
            text = device.device_kind.noun
    if isinstance(device, devices.Actuated) and device.control:
        text += f"; holds its {' and '.join(point.key for point in device.control.set_points)}"
    return text + "; faces lower chainage" * getattr(device, "backward", False)


def scenario_table(cases: dict[str, Installation]) -> Table:
    """`cases` holds each scenario's own regime."""
    rows = []
    for name, case in cases.items():
        scenario = case.scenarios[name]
        lasts = scenario.duration
        events = "; ".join(_event(event, case) for event in sorted(scenario.events, key=lambda event: event.time))
        rows.append((name, scenario.regime or "", "until settled" if lasts is None else f"{lasts:g}", events or "none"))
    return Table(("Scenario", "Regime", "Lasts, s>", "Events"), rows, whole=True)


def _event(event: Event, case: Installation) -> str:
    action = resolve(event, case)
    return f"at {event.time:g} s {action.target} {action.text}"
