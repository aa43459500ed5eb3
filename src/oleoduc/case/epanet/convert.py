"""The tables of a case, from a snapshot."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

from oleoduc.case.epanet.draft import Draft, rounded
from oleoduc.case.epanet.pumps import add_pump
from oleoduc.case.epanet.snapshot import FOOT, JUNCTION, PIPE, PUMP, RESERVOIR, TANK, Link, Node, Snapshot
from oleoduc.case.epanet.valves import add_shut_valve, add_valve
from oleoduc.case.schema.installation import FORMAT
from oleoduc.messages import say
from oleoduc.physics.constants import GRAVITY

_WAVE_SPEED = 1000  # m/s
_VAPOUR_PRESSURE = "2.34 kPa abs"  # of water at 20 °C
_WATER_VISCOSITY = 1.1e-5 * FOOT**2  # m2/s: EPANET's, to which its option is relative
_STUB = 1.0  # m
_PIPES = (PIPE, "CV")
_ORDER = "nodes", "lines", "pumps", "stations", "valves", "check_valves", "shut_in", "probes", "scenarios"
_LEFT_OUT = {
    "PATTERNS": say("patterns after time zero"),
    "CONTROLS": say("controls after time zero"),
    "RULES": say("rules"),
    "QUALITY": say("water quality"),
    "SOURCES": say("water quality"),
    "MIXING": say("water quality"),
    "ENERGY": say("energy prices"),
    "TAGS": say("tags"),
    "COORDINATES": say("the map"),
    "VERTICES": say("the map"),
    "LABELS": say("the map"),
}


def convert(snapshot: Snapshot, title: str) -> tuple[dict[str, Any], Draft]:
    draft = Draft(snapshot)
    links_at: dict[str, list[Link]] = defaultdict(list)
    for link in snapshot.links:
        links_at[link.start.name].append(link)
        links_at[link.end.name].append(link)
    cut_off = _cut_off(snapshot, links_at)
    for node in snapshot.nodes.values():
        if links_at[node.name]:
            _add_node(draft, replace(node, demand=0) if node.name in cut_off else node, links_at[node.name])
        else:
            draft.note(say("Left out, as no link reaches them"), node.name)
    for link in snapshot.links:
        _add_link(draft, link, [*links_at[link.start.name], *links_at[link.end.name]])
    for name in draft.tables["nodes"]:
        draft.tables["probes"][name] = _place_of(draft, name, links_at[name])
    for name, first in cut_off.items():
        draft.note(say("Cut off by closed links, and so shut in, with no demand"), name)
        if name == first and links_at[name]:
            group = [snapshot.nodes[other] for other in cut_off if cut_off[other] == first]
            rise = max(max(node.elevation, node.head) for node in group) - snapshot.nodes[name].elevation
            pressure = draft.pressure(rise * draft.density * GRAVITY)
            draft.tables["shut_in"][name] = draft.tables["probes"][name] | {"pressure": pressure}
    _add_scenario(draft)
    _note_the_rest(draft)
    head = {
        "format": FORMAT,
        "title": " ".join(next(iter(snapshot.model.title), title).split()),
        "fluid": _fluid(draft),
    }
    return head | {table: draft.tables[table] for table in _ORDER if draft.tables[table]}, draft


def _fluid(draft: Draft) -> dict[str, str]:
    given = draft.snapshot.model.options.hydraulic.viscosity
    # EPANET takes a small value for the viscosity itself.
    viscosity = given * (_WATER_VISCOSITY if given > 1e-3 else FOOT**2 if draft.snapshot.is_us else 1)
    return {
        "density": f"{draft.density:.8g} kg/m3",
        "viscosity": f"{viscosity * 1e6:.8g} cSt",
        "vapour_pressure": _VAPOUR_PRESSURE,
    }


def _cut_off(snapshot: Snapshot, links_at: dict[str, list[Link]]) -> dict[str, str]:
    """The junctions that no open link joins to a tank or a reservoir, each with the first of its group."""
    first_of: dict[str, str] = {}
    for seed in sorted(snapshot.nodes.values(), key=lambda node: node.kind == JUNCTION):
        waiting = [seed.name]
        while waiting:
            if (name := waiting.pop()) not in first_of:
                first_of[name] = seed.name
                joining = (link for link in links_at[name] if link.is_open)
                waiting += [end.name for link in joining for end in (link.start, link.end)]
    return {name: first for name, first in first_of.items() if snapshot.nodes[first].kind == JUNCTION}


def _add_node(draft: Draft, node: Node, links: list[Link]) -> None:
    elevation, keys = node.elevation, {}
    if node.kind == JUNCTION and abs(node.demand) > 1e-12:
        keys["outflow" if node.demand > 0 else "inflow"] = draft.flow(abs(node.demand))
        draft.note(say("Demands keep their flow of time zero, whatever the pressure"))
    elif node.kind == TANK:
        keys["head"] = draft.length(node.head)
        draft.note(say("Tanks keep their level of time zero, and lose their size and limits"), node.name)
    elif node.kind == RESERVOIR:
        keys["head"] = draft.length(node.head)
        elevation = min(node.head, *(end.elevation for link in links for end in (link.start, link.end)))
        draft.note(say("Assumed: an outlet level with its lowest neighbour for reservoirs"), node.name)
    draft.tables["nodes"][node.name] = {"elevation": draft.length(elevation)} | keys


def _add_link(draft: Draft, link: Link, neighbours: list[Link]) -> None:
    line: dict[str, Any] = {"from": link.start.name, "to": link.end.name}
    if link.kind in _PIPES:
        line |= {"length": draft.length(max(link.length, 0.02)), "bore": draft.diameter(link.diameter)}
        line |= _friction(draft, link) | {"minor_loss": rounded(link.minor_loss) or None}
        bore = link.diameter
    else:
        widest = max((other.diameter for other in neighbours if other.kind in _PIPES), default=link.diameter or 0.3)
        bore = link.diameter or widest
        if bore > 2 * widest:  # a figure meant to give no loss, whose volume would cushion a surge
            bore, scale = widest, (widest / bore) ** 4
            setting = link.setting * (scale if link.kind == "TCV" else 1)
            link = replace(link, diameter=bore, minor_loss=link.minor_loss * scale, setting=setting)
            draft.note(say("Valves far wider than their pipes take the pipes' bore, and keep their loss"), link.name)
        line |= {"length": f"{_STUB:g} m", "bore": draft.diameter(bore), "friction_factor": 0}
        draft.note(
            say(
                "Each pump and valve stands on a line of its own name, {length:g m} long and without friction",
                length=_STUB,
            )
        )
    draft.tables["lines"][link.name] = line | {"wave_speed": f"{_WAVE_SPEED} m/s"}

    # A shut device leaves the line open to its higher head, which keeps it full. A PRV reads the node after it.
    at_end = link.kind == "PRV" if link.is_open else link.start.head > link.end.head
    place = {"line": link.name, "at": line["length"] if at_end else "0 m"}
    if link.kind == PUMP:
        add_pump(draft, link, place, math.pi / 4 * bore**2)
    elif link.kind not in _PIPES:
        add_valve(draft, link, place)
    elif link.kind == "CV" and (link.is_open or not at_end):
        draft.tables["check_valves"][link.name] = place
    elif not link.is_open:
        add_shut_valve(draft, link, place)


def _friction(draft: Draft, link: Link) -> dict[str, Any]:
    formula = draft.snapshot.model.options.hydraulic.headloss
    if formula == "H-W":
        return {"hazen_williams": rounded(link.roughness)}
    if formula == "D-W":
        millimetres = link.roughness * (FOOT if draft.snapshot.is_us else 1)  # thousandths of a foot
        return {"roughness": f"{millimetres:.8g} mm", "friction_law": "swamee_jain"}
    # Manning's slope as EPANET has it, in feet: (n V / 1.49)² / R^1.333.
    slope_at_unit_speed = (link.roughness / FOOT / 1.49) ** 2 / (link.diameter / 4 / FOOT) ** 1.333
    draft.note(say("Manning's n is written as the Darcy factor that gives the same loss"))
    return {"friction_factor": rounded(2 * GRAVITY * link.diameter * slope_at_unit_speed)}


def _place_of(draft: Draft, node: str, links: list[Link]) -> dict[str, str]:
    """The end of a line at which a probe reads that node."""
    link = min(links, key=lambda link: (link.kind != PIPE, not link.is_open))
    is_start = link.start.name == node
    place = {"line": link.name, "at": "0 m" if is_start else draft.tables["lines"][link.name]["length"]}
    is_plain = link.kind == PIPE and link.is_open
    return place if is_plain else place | {"side": "upstream" if is_start else "downstream"}


def _add_scenario(draft: Draft) -> None:
    snapshot = draft.snapshot
    running = [name for name, station in draft.tables["stations"].items() if station["running"]]
    drawing = [name for name, node in draft.tables["nodes"].items() if "outflow" in node]
    events: list[dict[str, str]] = []
    if running:
        name, events = "pump_trip", [{"time": "1 s", "trip": pump} for pump in running]
    elif drawing:
        largest = max(drawing, key=lambda node: snapshot.nodes[node].demand)
        name, events = "demand_stops", [{"time": "1 s", "node": largest, "to": draft.flow(0), "over": "2 s"}]
    else:
        name = "no_event"
    # Twice there and back along all the pipe.
    duration = min(max(4 * sum(link.length for link in snapshot.links) / _WAVE_SPEED, 20), 120)
    draft.tables["scenarios"][name] = {"duration": f"{math.ceil(duration / 10) * 10} s", "events": events}
    draft.note(say("Added: a probe at each node, with its name, and the scenario {name} as an example", name=name))


def _note_the_rest(draft: Draft) -> None:
    snapshot = draft.snapshot
    draft.note(
        say(
            "Assumed: a wave speed of {wave_speed:g m/s} in every line, and the vapour pressure of water at 20 °C",
            wave_speed=_WAVE_SPEED,
        )
    )
    draft.note(say("No line has a pressure limit, so none is checked until it is given maop"))
    for name, junction in snapshot.model.junctions():
        if junction.emitter_coefficient:
            draft.note(say("Emitters are part of their node's fixed demand"), name)
    if snapshot.model.options.hydraulic.demand_model in ("PDD", "PDA"):
        draft.note(say("Pressure-driven demands are fixed at what they deliver at time zero"))
    left_out = [say("the extended period")] * (snapshot.model.options.time.duration > 0)
    left_out += [say("water quality")] * (snapshot.model.options.quality.parameter.upper() != "NONE")
    left_out += [what for section, what in _LEFT_OUT.items() if section in snapshot.sections]
    if left_out:
        draft.note(say("Not carried over"), *dict.fromkeys(left_out))
    for warning in snapshot.warnings:
        draft.note(say("EPANET warns: {warning}", warning=" ".join(warning.split()).rstrip(".")))
