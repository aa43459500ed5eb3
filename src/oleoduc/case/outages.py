"""Protection that a scenario takes out of service."""

from typing import Any

from oleoduc.case.schema.fields import require_known
from oleoduc.case.schema.installation import KINDS, Installation
from oleoduc.case.schema.placed import Probe

_PROTECTION = {table: kind for table, kind in KINDS.items() if kind.protects}
CONTROL, RECYCLE = ".control", ".recycle"


def controller_names(case: Installation) -> list[str]:
    """A controller that is out of service still sets the steady state, and then leaves its actuator there."""
    return [name + CONTROL for name, device in (*case.stations.items(), *case.valves.items()) if device.set_points]


def _recycle_names(case: Installation) -> list[str]:
    """As with a controller, their valves stay where the steady state has them."""
    return [name + RECYCLE for name, station in case.stations.items() if station.recycle]


def protection_names(case: Installation) -> list[str]:
    """Of all that is in service."""
    entries = [entry for table in _PROTECTION for entry in getattr(case, table).items()]
    names = [name for name, device in entries if getattr(device, "enabled", True)]
    stopped = {name for name, station in case.stations.items() if not station.units_running}
    parts = (name for name in controller_names(case) + _recycle_names(case) if name.rpartition(".")[0] not in stopped)
    return list(dict.fromkeys([*names, *parts]))


def check_outages(case: Installation, scenario: str) -> None:
    known = (
        [name for table in _PROTECTION for name in getattr(case, table)] + controller_names(case) + _recycle_names(case)
    )
    for name in case.scenarios[scenario].out_of_service:
        require_known(name, known, "protection", "scenarios", scenario, "out_of_service")


def in_service(case: Installation, scenario: str) -> Installation:
    if not (out := case.scenarios[scenario].out_of_service):
        return case
    changes: dict[str, dict[str, Any]] = {"probes": dict(case.probes)}
    for table, kind in _PROTECTION.items():
        changes[table] = {}
        for name, device in getattr(case, table).items():
            if name not in out:
                changes[table][name] = device
                continue
            for suffix in kind.probes:  # these stay, as a switch may be reading one
                changes["probes"][name + suffix] = Probe.model_construct(
                    line=device.line, at=device.at, side=device.side
                )
    return case.model_copy(update=changes)
