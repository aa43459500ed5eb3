"""A case as it is understood, in tables that the user can hold against the drawings."""

from collections import defaultdict

import numpy as np

from oleoduc.case.actions import resolve
from oleoduc.case.schema.events import Event
from oleoduc.case.schema.installation import Installation
from oleoduc.messages import Message, all_of, amount, at, counted, joined, say, say_as
from oleoduc.messages.units import shown_unit
from oleoduc.network import attached, devices
from oleoduc.network.model import Network, Pipe
from oleoduc.output.display import COUNT, RPM, SECONDS, Display, Unit
from oleoduc.output.tables.table import Table
from oleoduc.physics import constants
from oleoduc.physics.constants import ATMOSPHERE, Floats

RELIEF_TYPES = {
    "spring": say_as("relief valve", "spring"),
    "pilot": say_as("relief valve", "pilot"),
    "nitrogen": say_as("relief valve", "nitrogen"),
    "disc": say_as("relief valve", "disc"),
}


def fluid_text(network: Network, display: Display) -> Message:
    density = Unit("lb/ft3", 16.01846337, 2) if display.system == "us" else Unit("kg/m3", 1, 1)
    texts = []
    for product in network.fill.products:
        given = product.given
        text = say(
            "{name}: {density}, {viscosity:.4g} cSt, vapour pressure {pressure} absolute.",
            name=product.name or say("Fluid"),
            density=density.text(given.density),
            viscosity=float(product.viscosity(given.temperature)) * 1e6,
            pressure=display.pressure.text(float(product.vapour_pressure(given.temperature)) + ATMOSPHERE),
        )
        held = say("These hold at {temperature}.", temperature=display.temperature.text(given.temperature))
        texts.append(text if network.fill.counted_at is None else joined([text, held], " "))
    return joined(texts, "\n")


def line_table(case: Installation, network: Network, display: Display) -> Table:
    pipes: dict[str, list[Pipe]] = defaultdict(list)
    for pipe in network.pipes:
        pipes[pipe.line].append(pipe)
    shown = {
        say("Elevation"): display.head,
        say("Bore"): Unit(*shown_unit("mm", display.system), 3 if display.system == "us" else 1),
        say("MAOP"): display.pressure,
        say_as("its speed", "Wave"): Unit(*shown_unit("m/s", display.system), 0),
    }
    length = Unit(*shown_unit("km", display.system), 3)
    rows = []
    for name, line in case.lines.items():
        arrays = zip(*((p.elevation, p.friction.bore, p.maop, p.wave_speed) for p in pipes[name]), strict=True)
        spans = [_span(np.concatenate(parts), unit) for parts, unit in zip(arrays, shown.values(), strict=True)]
        extent, points = _span(np.array(line.extent), display.chainage), len(line.profile or line.extent)
        nodes = say_as("nodes", "{start} to {end}", start=line.start_node, end=line.end_node)
        rows.append((name, nodes, extent, amount(points, ","), *spans, length.number(line.extent[1] - line.extent[0])))
    headings = say("Line"), say("Nodes"), display.chainage.column(""), COUNT.column(say("Points"))
    spanned = (unit.column(heading) for heading, unit in shown.items())
    return Table((*headings, *spanned, length.column(say("Length"))), rows, whole=True)


def _span(values: Floats, unit: Unit) -> Message:
    known = values[np.isfinite(values)]
    if not len(known):
        return say("out of scope") if np.isinf(values).all() else say("not given")
    least, most = unit.number(known.min()), unit.number(known.max())
    span = least if least == most else say("{least} to {most}", least=least, most=most)
    return span if len(known) == len(values) else say("{span}, in part", span=span)


def node_table(case: Installation, network: Network, display: Display) -> Table:
    held = {
        "pressure": (say_as("held at a node", "pressure"), display.pressure),
        "head": (say_as("held at a node", "head"), display.head),
        "inflow": (say_as("held at a node", "inflow"), display.flow),
        "outflow": (say_as("held at a node", "outflow"), display.flow),
    }
    rows = [
        (
            name,
            display.head.number(node.place.elevation if given.elevation is None else given.elevation),
            joined([quantity, unit.text(value)], " "),
        )
        for (name, given), node in zip(case.nodes.items(), network.nodes, strict=False)
        for key, (quantity, unit) in held.items()
        if (value := getattr(given, key)) is not None
    ]
    return Table((say("Node"), display.head.column(say("Elevation")), say_as("a node", "Holds")), rows, whole=True)


def device_table(case: Installation, network: Network, display: Display) -> Table:
    order = {name: number for number, name in enumerate(case.lines)}
    fitted: list[devices.InLine | devices.Attached] = [*network.stations, *network.valves, *network.check_valves]
    fitted += network.attached
    entries = [(device.place, device.name, _describe(device, display)) for device in fitted]
    entries += [(each.place, each.name, each.given.kind.noun) for each in network.treatments]
    entries += [(probe.place, probe.name, say("probe")) for probe in network.probes if probe.name in case.probes]
    rows = [
        (name, place.line, display.chainage.number(place.chainage), display.head.number(place.elevation), text)
        for place, name, text in sorted(entries, key=lambda entry: (order[entry[0].line], entry[0].chainage))
    ]
    places = display.chainage.column(""), display.head.column(say("Elevation"))
    return Table((say("Device"), say("Line"), *places, say_as("a device", "Is")), rows, whole=True)


def _describe(device: devices.InLine | devices.Attached, display: Display) -> Message:
    noun = device.device_kind.noun
    match device:
        case devices.Station():
            parts = [at(noun, _line_up(device, display))]
            if device.recycle_time is not None:
                parts.append(say("each unit has a minimum-flow recycle"))
        case devices.Valve():
            parts = [at(noun, say("{opening:.0%} open", opening=device.setting))]
        case attached.Relief():
            setting = display.pressure.text(device.set_pressure)
            parts = [at(noun, say("{type}, set at {pressure}", type=RELIEF_TYPES[device.kind], pressure=setting))]
        case _:
            parts = [noun]
    if isinstance(device, devices.Actuated) and device.control:
        keys = [point.key for point in device.control.set_points]
        parts.append(counted("holds its {keys}", "holds its {keys}", len(keys), keys=all_of(keys)))
    if getattr(device, "backward", False):
        parts.append(say("faces lower chainage"))
    return joined(parts, "; ")


def _line_up(station: devices.Station, display: Display) -> Message:
    counts = {"running": station.running, "installed": station.installed}
    if station.running <= 1:
        units = say("{running} of {installed} running", **counts)
    elif station.in_series:
        units = say("{running} of {installed} running in series", **counts)
    else:
        units = say("{running} of {installed} running in parallel", **counts)
    if not station.has_like_units or station.running_numbers != list(range(station.running)):
        return at(units, joined([_unit(station, number, display) for number in range(station.installed)], "; "))
    return say(
        "{units} at {speed}, each rated {flow} and {head}",
        units=units,
        speed=RPM.text(station.speed / constants.RPM),
        flow=display.flow.text(station.pump.rated_flow),
        head=display.head.text(station.pump.rated_head),
    )


def _unit(station: devices.Station, number: int, display: Display) -> Message:
    unit = station.units[number]
    pump, speed = unit.pump(station.setting), RPM.text(unit.speed(station.setting) / constants.RPM)
    return say(
        "{name} ({type}, rated {flow} and {head}) {state}",
        name=station.unit_names[number],
        type=unit.type_name,
        flow=display.flow.text(pump.rated_flow),
        head=display.head.text(pump.rated_head),
        state=say("at {speed}", speed=speed) if number in station.running_numbers else say("on standby"),
    )


def scenario_table(cases: dict[str, Installation]) -> Table:
    """`cases` holds each scenario's own regime."""
    rows = []
    for name, case in cases.items():
        scenario = case.scenarios[name]
        lasts = say("until settled") if scenario.duration is None else amount(scenario.duration, "g")
        events = [_event(event, case) for event in sorted(scenario.events, key=lambda event: event.time)]
        rows.append((name, scenario.regime or "", lasts, joined(events, "; ") or say_as("events", "none")))
    return Table((say("Scenario"), say("Regime"), SECONDS.column(say("Lasts")), say("Events")), rows, whole=True)


def _event(event: Event, case: Installation) -> Message:
    action = resolve(event, case)
    return say("at {time:g} s {device} {action}", time=event.time, device=action.target, action=action.text)
