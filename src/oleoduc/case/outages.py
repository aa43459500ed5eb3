"""Protection that a scenario takes out of service."""

from typing import TYPE_CHECKING, Any

from oleoduc.case.devices import Probe
from oleoduc.case.fields import require_known

if TYPE_CHECKING:
    from oleoduc.case.schema import Installation

# Each table of protection, and the probe that an entry leaves behind, as a switch may be reading it.
_PROTECTION = {
    "reliefs": ".inlet",
    "vessels": ".connection",
    "surge_tanks": ".connection",
    "air_valves": ".connection",
    "switches": None,
}
CONTROL = ".control"


def controller_names(case: "Installation") -> list[str]:
    """A controller that is out of service still sets the steady state, and then leaves its actuator there."""
    return [name + CONTROL for name, device in (*case.stations.items(), *case.valves.items()) if device.set_points]


def protection_names(case: "Installation") -> list[str]:
    """Of all that is in service."""
    entries = [entry for table in _PROTECTION for entry in getattr(case, table).items()]
    names = [name for name, device in entries if getattr(device, "enabled", True)]
    stopped = {name + CONTROL for name, station in case.stations.items() if not station.units_running}
    return list(dict.fromkeys([*names, *(name for name in controller_names(case) if name not in stopped)]))


def check_outages(case: "Installation", scenario: str) -> None:
    known = [name for table in _PROTECTION for name in getattr(case, table)] + controller_names(case)
    for name in case.scenarios[scenario].out_of_service:
        require_known(name, known, "protection device", "scenarios", scenario, "out_of_service")


def in_service(case: "Installation", scenario: str) -> "Installation":
    out = case.scenarios[scenario].out_of_service
    changes: dict[str, dict[str, Any]] = {"probes": dict(case.probes)}
    for table, suffix in _PROTECTION.items():
        changes[table] = {}
        for name, device in getattr(case, table).items():
            if name not in out:
                changes[table][name] = device
            elif suffix:
                changes["probes"][name + suffix] = Probe.model_construct(
                    line=device.line, at=device.at, side=device.side
                )
    return case.model_copy(update=changes)
