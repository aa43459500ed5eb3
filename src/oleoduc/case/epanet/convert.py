"""The tables of a case, from a snapshot."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

from oleoduc.case.epanet.draft import STUB, WAVE_SPEED, Draft, rounded, unused
from oleoduc.case.epanet.pumps import add_pump
from oleoduc.case.epanet.snapshot import FOOT, Kind, Link, Node, NodeKind, Snapshot
from oleoduc.case.epanet.valves import add_closed_pipe, add_valve
from oleoduc.case.epanet.zones import cut_off, unable_to_regulate
from oleoduc.case.schema.installation import FORMAT, KINDS
from oleoduc.messages import say
from oleoduc.physics.constants import GRAVITY

_VAPOUR_PRESSURE = "2.34 kPa abs"  # of water at 20 °C
_SHORTEST = 0.02  # m
_ROUGHEST = 0.1  # the Darcy factor of a roughness of a tenth of the bore
_NO_DEMAND = 1e-12  # m3/s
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
    groups = [group for group in cut_off(snapshot) if links_at[group[0].name]]
    isolated = {node.name for group in groups for node in group}
    for node in snapshot.nodes.values():
        if links_at[node.name]:
            _add_node(draft, replace(node, demand=0) if node.name in isolated else node, links_at[node.name])
        else:
            draft.note(say("Left out, as no link reaches them"), node.name)
    unable = unable_to_regulate(snapshot)
    # The steady solver tries check valves in the order of their lines, and the wrong one first can cut a zone off.
    for link in sorted(snapshot.links, key=lambda link: link.is_open or link.kind not in (Kind.CV, Kind.PRV, Kind.PSV)):
        may_move = link.name not in unable and not {link.start.name, link.end.name} & isolated
        _add_link(draft, link, [*links_at[link.start.name], *links_at[link.end.name]], may_move)
    nodes = [snapshot.nodes[name] for name in draft.tables["nodes"]]
    for node in nodes:
        if node.orifice and node.name not in isolated:
            _add_orifice(draft, node, _widest(links_at[node.name]))
    _add_probes(draft, nodes, links_at)
    for group in groups:
        _shut_in(draft, group)
    _add_scenario(draft)
    _note_the_rest(draft)
    fluid = {
        "density": f"{snapshot.density:.8g} kg/m3",
        "viscosity": f"{snapshot.viscosity * 1e6:.8g} cSt",
        "vapour_pressure": _VAPOUR_PRESSURE,
    }
    head = {"format": FORMAT, "title": " ".join((snapshot.title or title).split()), "fluid": fluid}
    return head | {table: draft.tables[table] for table in _ORDER if draft.tables[table]}, draft


def _add_node(draft: Draft, node: Node, links: list[Link]) -> None:
    elevation, keys = node.elevation, {}
    if abs(node.demand) > _NO_DEMAND:
        keys["outflow" if node.demand > 0 else "inflow"] = draft.flow(abs(node.demand))
        draft.note(say("Demands keep their flow of time zero, whatever the pressure"))
    elif node.kind == NodeKind.TANK:
        keys["head"] = draft.length(node.head)
        draft.note(say("Tanks keep their level of time zero, and lose their size and limits"), node.name)
    elif node.kind == NodeKind.RESERVOIR:
        keys["head"] = draft.length(node.head)
        ends = (end for link in links for end in (link.start, link.end))
        elevation = min(end.head if end.kind == NodeKind.RESERVOIR else end.elevation for end in ends)
        draft.note(say("Assumed: an outlet level with its lowest neighbour for reservoirs"), node.name)
    draft.elevations[node.name] = elevation
    draft.tables["nodes"][node.name] = {"elevation": draft.length(elevation)} | keys


def _add_orifice(draft: Draft, node: Node, bore: float) -> None:
    """It lets nothing in, as EPANET's can: liquid drawn from the air would hide a fall in pressure."""
    name = unused(unused(f"{node.name} emitter", draft.link_names), draft.snapshot.nodes)  # not a message
    draft.tables["nodes"][name] = {"elevation": draft.length(node.elevation), "pressure": draft.pressure(0)}
    draft.add_line(name, node.name, name, bore)
    coefficient = 2 * GRAVITY * (math.pi / 4 * bore**2 / max(node.orifice, _NO_DEMAND)) ** 2
    draft.tables["check_valves"][name] = draft.place(name, at_end=True) | {"loss_coefficient": rounded(coefficient)}
    draft.note(say("Emitters discharge to the air through a check valve with the same loss"), node.name)


def _widest(links: list[Link], otherwise: float = 0) -> float:
    return max((link.diameter for link in links if link.is_pipe), default=otherwise or 0.3)


def _add_link(draft: Draft, link: Link, neighbours: list[Link], may_move: bool) -> None:
    ends = link.name, link.start.name, link.end.name
    if link.is_pipe:
        draft.add_line(*ends, link.diameter, max(link.length, _SHORTEST), **_losses(draft, link))
        if not link.is_open:
            add_closed_pipe(draft, link, may_move)
        elif link.kind == Kind.CV:
            draft.tables["check_valves"][link.name] = draft.place(link.name, at_end=False)
        return
    widest = _widest(neighbours, link.diameter)
    if link.diameter > 2 * widest:  # a figure meant to give no loss, whose volume would cushion a surge
        scale = (widest / link.diameter) ** 4
        setting = link.setting * (scale if link.kind == Kind.TCV else 1)
        link = replace(link, diameter=widest, minor_loss=link.minor_loss * scale, setting=setting)
        draft.note(say("Valves far wider than their pipes take the pipes' bore, and keep their loss"), link.name)
    draft.add_line(*ends, link.diameter or widest)
    draft.note(
        say("Each pump and valve stands on a line of its own name, {length:g m} long and without friction", length=STUB)
    )
    if link.kind == Kind.PUMP:
        add_pump(draft, link, math.pi / 4 * widest**2)
    else:
        add_valve(draft, link, may_move)


def _losses(draft: Draft, link: Link) -> dict[str, Any]:
    friction, coefficient = dict[str, Any](), link.minor_loss
    millimetres = round(link.roughness * (FOOT if draft.snapshot.is_us else 1), 10)  # thousandths of a foot
    if draft.snapshot.formula == "D-W" and millimetres / 1000 < link.diameter / 10.001:
        friction = {"roughness": f"{millimetres:.8g} mm", "friction_law": "swamee_jain"}
    elif draft.snapshot.formula == "C-M":
        # Manning's slope as EPANET has it, in feet: (n V / 1.49)² / R^1.333.
        slope_at_unit_speed = (link.roughness / FOOT / 1.49) ** 2 / (link.diameter / 4 / FOOT) ** 1.333
        factor = 2 * GRAVITY * link.diameter * slope_at_unit_speed
        friction = {"friction_factor": rounded(min(factor, 1))}
        coefficient += max(factor - 1, 0) * link.length / link.diameter  # what is past the key's range
        draft.note(say("Manning's n is written as the Darcy factor that gives the same loss"))
    elif draft.snapshot.formula == "H-W" and 1 <= link.roughness <= 1000:
        friction = {"hazen_williams": rounded(link.roughness)}
    else:
        friction = {"friction_factor": 0}
        at_rest = coefficient + _ROUGHEST * link.length / link.diameter
        coefficient = max(link.loss, 0) / link.velocity_head if link.velocity_head > 1e-9 else at_rest
        draft.warn(
            say("Pipes with a roughness that no real pipe has keep their loss coefficient of time zero"), link.name
        )
    return friction | {"minor_loss": rounded(coefficient) or None}


def _add_probes(draft: Draft, nodes: list[Node], links_at: dict[str, list[Link]]) -> None:
    taken = {name + end for table in KINDS for name in draft.tables[table] for end in KINDS[table].probes}
    for node in nodes:
        link = min(links_at[node.name], key=lambda link: (link.kind != Kind.PIPE, not link.is_open))
        place = draft.place(link.name, at_end=link.end is node)
        if link.kind != Kind.PIPE or not link.is_open:
            place["side"] = "downstream" if link.end is node else "upstream"
        draft.probes[node.name] = name = unused(node.name, taken)
        draft.tables["probes"][name] = place
        taken.add(name)


def _shut_in(draft: Draft, group: list[Node]) -> None:
    first, highest = group[0], max(node.elevation for node in group)
    draft.note(say("Cut off by closed links, and so shut in, with no demand"), *(node.name for node in group))
    # EPANET forces a demand through closed links, at an absurd head.
    demanding = [node.name for node in group if abs(node.demand) > _NO_DEMAND]
    if demanding:
        draft.warn(say("EPANET draws these demands through closed links, and the case leaves them out"), *demanding)
    head = highest if demanding else max(first.head, highest)
    place = draft.tables["probes"][draft.probes[first.name]]
    draft.tables["shut_in"][first.name] = place | {"pressure": draft.pressure(head - first.elevation)}
    if head != first.head:
        for node in group:
            del draft.probes[node.name]


def _add_scenario(draft: Draft) -> None:
    snapshot = draft.snapshot
    running = [link.name for link in snapshot.links if link.kind == Kind.PUMP and link.is_open]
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
    duration = min(max(4 * sum(link.length for link in snapshot.links) / WAVE_SPEED, 20), 120)
    draft.tables["scenarios"][name] = {"duration": f"{math.ceil(duration / 10) * 10} s", "events": events}
    draft.note(say("Added: a probe at each node, with its name, and the scenario {name} as an example", name=name))


def _note_the_rest(draft: Draft) -> None:
    snapshot = draft.snapshot
    draft.note(
        say(
            "Assumed: a wave speed of {wave_speed:g m/s} in every line, and the vapour pressure of water at 20 °C",
            wave_speed=WAVE_SPEED,
        )
    )
    draft.note(say("No line has a pressure limit, so none is checked until it is given maop"))
    for node in snapshot.nodes.values():
        if node.has_fixed_emitter:
            draft.note(say("Emitters are part of their node's fixed demand"), node.name)
        if node.leaks:
            draft.note(say("The leakage of pipes is part of the fixed demands at their ends"))
    if snapshot.pressure_driven:
        draft.note(say("Pressure-driven demands are fixed at what they deliver at time zero"))
    left_out = [say("the extended period")] * snapshot.has_period + [say("water quality")] * snapshot.has_quality
    left_out += [what for section, what in _LEFT_OUT.items() if section in snapshot.sections]
    if left_out:
        draft.note(say("Not carried over"), *dict.fromkeys(left_out))
    for warning in snapshot.warnings:
        draft.note(say("EPANET warns: {warning}", warning=warning))
    _warn_of_versions(draft)


def _warn_of_versions(draft: Draft) -> None:
    """A file does not say which version it is for."""
    snapshot = draft.snapshot
    has_settings = any(link.kind in (Kind.PRV, Kind.PSV, Kind.PBV) for link in snapshot.links)
    has_pressures = has_settings or snapshot.pressure_driven or "CONTROLS" in snapshot.sections
    if has_pressures and not math.isclose(snapshot.older_reading, 1, rel_tol=1e-3):
        draft.warn(
            say(
                "Pressures are read as in EPANET 2.3, and 2.2 takes them to be {ratio:.4g} times as high; if the "
                "model was made for 2.2, multiply those of its valves, controls and options by that, and import it "
                "into another folder; do so only once, as this warning will stay",
                ratio=snapshot.older_reading,
            )
        )
    if snapshot.older_emitters and "EMITTERS" in snapshot.sections:
        draft.warn(say("Emitters are read as in EPANET 2.3, per metre of head; in 2.2 they give other flows"))
