"""What the tables of a case say of each other. Each check stands alone, so that one fault hides no other."""

import re
from collections.abc import Collection
from typing import Any

from oleoduc.case.actions import resolve
from oleoduc.case.faults import Faults
from oleoduc.case.interpretation import Conversion
from oleoduc.case.schema.fields import require_known
from oleoduc.case.schema.installation import Installation, probe_names
from oleoduc.messages import say

# A scenario's name becomes a file name, on any system.
_FILE_NAME = re.compile(r'[^\x00-\x1f<>:"/\\|?*. \ud800-\udfff][^\x00-\x1f<>:"/\\|?*\ud800-\udfff]*')


def check_references(case: Installation, faults: Faults) -> None:
    for check in (
        _check_lines,
        _check_places,
        _check_stations,
        _check_sensing,
        _check_restart,
        check_scenarios,
        _check_accepted,
    ):
        with faults.gathered():
            check(case, faults)


def check_events(case: Installation, owner: Any, faults: Faults, *path: str) -> None:
    """Those of a scenario or a switch."""
    with faults.gathered():
        for row, event in enumerate(owner.events or ()):
            if not any(fault.path == (*path, "events", row) for fault in faults.found):
                with faults.gathered(*path, "events", row):
                    resolve(event, case)


def check_conversions(case: Installation, conversions: list[Conversion], faults: Faults) -> None:
    """Tonnes of water are not tonnes of oil."""
    for name in dict.fromkeys(str(path[1]) for path, *_ in conversions if path[0] == "pumps" and path[2] != "min_flow"):
        with faults.gathered("pumps", name):
            if case.pumps[name].measured_on == "water":
                raise ValueError(
                    say('was measured on water, so its flows cannot be converted with [fluid]; write them in "m3/h"')
                )


def _check_lines(case: Installation, faults: Faults) -> None:
    for name, line in case.lines.items():
        for key, attribute in (("from", "start_node"), ("to", "end_node")):
            with faults.gathered("lines", name, key):
                require_known(getattr(line, attribute), case.nodes, "node")
    used = {node for line in case.lines.values() for node in (line.start_node, line.end_node)}
    for name in case.nodes if used <= case.nodes.keys() else ():
        with faults.gathered("nodes", name):
            if name not in used:
                raise ValueError(say("no line starts or ends here; connect the node or remove it"))


def _check_places(case: Installation, faults: Faults) -> None:
    # The extent of a line is in doubt until its own shape is right.
    unsure = {
        fault.path[1]
        for fault in faults.found
        if fault.path[:1] == ("lines",) and len(fault.path) > 1 and fault.path[2:3] in ((), ("profile",))
    }
    for table, name, item in case.placed():
        with faults.gathered(table, name, "line"):
            require_known(item.line, case.lines, "line")
        with faults.gathered(table, name, "at"):
            if item.line in case.lines.keys() - unsure and (problem := case.lines[item.line].off_line(item.at)):
                raise ValueError(problem)
    for name, leg in case.legs.items():
        with faults.gathered("legs", name, "line"):
            require_known(leg.line, case.lines, "line")
        for key, end in (("from", "start"), ("to", "end")):
            with faults.gathered("legs", name, key):
                if leg.line in case.lines.keys() - unsure and (
                    problem := case.lines[leg.line].off_line(getattr(leg, end))
                ):
                    raise ValueError(problem)


def _check_stations(case: Installation, faults: Faults) -> None:
    for name, station in case.stations.items():
        with faults.gathered("stations", name, "pump"):
            if station.pump is not None:
                require_known(station.pump, case.pumps, "pump")
        with faults.gathered("stations", name, "units"):
            for row, kind in enumerate(station.units or ()):
                require_known(kind, case.pumps, "pump", row)
        with faults.gathered("stations", name, "recycle"):
            for kind in station.unit_types if station.recycle else ():
                if kind in case.pumps and not case.pumps[kind].min_flow:
                    raise ValueError(say("holds each unit at its least flow; add {key}", key=f"pumps.{kind}.min_flow"))
        with faults.gathered("stations", name, "min_speed"):
            pump = case.pumps.get(next(iter(station.unit_types), ""))
            if pump and station.min_speed and station.min_speed >= (station.speed or pump.speed):
                raise ValueError(
                    say("is not below the station's speed, which is the most that its set-points may ask; lower it")
                )


def _check_sensing(case: Installation, faults: Faults) -> None:
    probes: dict[str, None] = {}
    for table, name, item in case.placed():
        for probe in probe_names(name, item):
            with faults.gathered(table, name):
                if probe in probes:
                    raise ValueError(
                        say('another device already has a probe called "{probe}"; rename one', probe=probe)
                    )
            probes[probe] = None
    for name, relief in case.reliefs.items():
        for key in ("sense", "discharge_to"):
            with faults.gathered("reliefs", name, key):
                if getattr(relief, key) is not None:
                    require_known(getattr(relief, key), probes, "probe")
        with faults.gathered("reliefs", name, "tank"):
            if isinstance(relief.tank, str):
                require_known(relief.tank, case.tanks, "tank")
    own_tanks = [name for name, relief in case.reliefs.items() if isinstance(relief.tank, float)]
    units = [*case.stations, *case.unit_names()], "station_or_unit"
    known: dict[str, tuple[Collection[str], str]] = {
        "probe": (probes, "probe"),
        "valve": (case.valve_names(), "valve"),
        "relief": (case.reliefs, "relief"),
        "tank": ([*case.tanks, *own_tanks], "tank"),
        "stopped": units,
        "running": units,
    }
    for name, switch in case.switches.items():
        with faults.gathered():
            for row, condition in enumerate(switch.conditions):
                with faults.gathered("switches", name, *(("when", row) if switch.when else ()), condition.source):
                    if condition.watched is not None:  # or else that has been reported
                        require_known(condition.watched, *known[condition.source])
        if switch.enabled:
            check_events(case, switch, faults, "switches", name)


def _check_restart(case: Installation, faults: Faults) -> None:
    check_events(case, case.restart, faults, "restart")


def check_scenarios(case: Installation, faults: Faults) -> None:
    taken = {"steady"}
    for name, scenario in case.scenarios.items():
        with faults.gathered("scenarios", name):
            if not _FILE_NAME.fullmatch(name) or len(name.encode()) > 150 or name.casefold() in taken:
                raise ValueError(
                    say('cannot name a result file; use a short, distinct name of letters, digits, "-" and "_"')
                )
        taken.add(name.casefold())
        with faults.gathered("scenarios", name, "regime"):
            if scenario.regime is not None:
                require_known(scenario.regime, case.regimes, "regime")


def _check_accepted(case: Installation, faults: Faults) -> None:
    for name, entry in case.accepted.items():
        with faults.gathered("accepted", name, "line"):
            if entry.line is not None:
                require_known(entry.line, case.lines, "line")
        with faults.gathered("accepted", name, "regimes"):
            for regime in entry.regimes or ():
                require_known(regime, case.regimes, "regime")
