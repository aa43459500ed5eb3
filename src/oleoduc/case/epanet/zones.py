"""The parts of a model that nothing gives a pressure to."""

from collections import defaultdict
from collections.abc import Iterable

from oleoduc.case.epanet.snapshot import NO_LOSS, Kind, Link, Node, NodeKind, Snapshot, State


def cut_off(snapshot: Snapshot) -> list[list[Node]]:
    """The groups of junctions that no open link joins to a tank, a reservoir or an outlet."""
    return _adrift(snapshot, (link for link in snapshot.links if link.is_open), set())


def unable_to_regulate(snapshot: Snapshot) -> set[str]:
    """The valves whose flow is imposed once demands are fixed, so that they can hold neither it nor their pressure."""
    active = {link.name: link for link in snapshot.links if link.state == State.ACTIVE and link.is_open}
    regulating = [link for link in active.values() if link.kind in (Kind.PRV, Kind.PSV, Kind.FCV)]
    held = {(link.end if link.kind == Kind.PRV else link.start).name for link in regulating if link.kind != Kind.FCV}
    names = {link.name for link in regulating}
    joining = (link for link in snapshot.links if link.is_open and link.name not in names)
    adrift = {node.name for group in _adrift(snapshot, joining, held) for node in group}
    return {link.name for link in regulating if {link.start.name, link.end.name} & adrift}


def _adrift(snapshot: Snapshot, joining: Iterable[Link], held: set[str]) -> list[list[Node]]:
    neighbours: dict[str, list[Node]] = defaultdict(list)
    for link in joining:
        neighbours[link.start.name].append(link.end)
        neighbours[link.end.name].append(link.start)
    groups, seen = [], set()
    for first in snapshot.nodes.values():
        group, waiting = [], [first]
        while waiting:
            if (node := waiting.pop()).name not in seen:
                seen.add(node.name)
                group.append(node)
                waiting += neighbours[node.name]
        if group and not any(node.name in held or _gives_pressure(node) for node in group):
            groups.append(group)
    return groups


def _gives_pressure(node: Node) -> bool:
    return node.kind != NodeKind.JUNCTION or (node.orifice > 0 and node.head > node.elevation - NO_LOSS)
