"""Keys that are valid and have no effect. Whoever wrote one believes that it has."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from oleoduc.case.schema.accepted import CHECKS_BY_STRETCH
from oleoduc.case.schema.fields import Table, suggestion
from oleoduc.case.schema.installation import Installation
from oleoduc.case.schema.lines import SAME_PLACE, Line, PipeProperties
from oleoduc.case.schema.placed import Controlled
from oleoduc.case.schema.stations import Station

_OF_STEEL = ("design_factor", "seam_factor", "wall_tolerance", "diameter_tolerance")
_OF_WAVES = ("young_modulus", "poisson_ratio")
_UPSET = re.compile(r"(^|-)(trip-|close-|stop-|power-failure)")  # a name that `screen` could give
_TUNING = ("integral_time", "derivative_time", "lag", "min_speed", "min_opening")

Uses = Iterator[tuple[str, str | None]]  # a dotted key that is given, and why it has no effect if it has none


def unused_keys(regimes: Iterable[Installation]) -> list[str]:
    """A warning for each that has an effect in no regime."""
    reasons: dict[str, str | None] = {}
    for case in regimes:
        for key, reason in _uses(case):
            reasons[key] = reasons.get(key, reason) and reason
    first: dict[tuple[str, str], str] = {}  # a column of a long table is warned of once
    for key, reason in reasons.items():
        if reason:
            first.setdefault(
                (key.partition("[")[0], key.rpartition(".")[2]),
                f"{key}: has no effect, as {reason}" + "." * (reason[-1] != "?"),
            )
    return list(first.values())


def _given(place: str, table: Table, keys: Iterable[str], used: object, reason: str) -> Uses:
    return ((f"{place}.{key}", None if used else reason) for key in keys if key in table.model_fields_set)


def _uses(case: Installation) -> Uses:
    for name, line in case.lines.items():
        yield from _of_line(f"lines.{name}", line)
    steel = any(part.grade or part.smys for line in case.lines.values() for part in (line, *line.sections))
    yield from _given("limits", case.limits, _OF_STEEL, steel, "no line takes its MAOP from a grade or smys")
    gas = any(scenario.cavitation == "gas" for scenario in case.scenarios.values())
    yield from _given("fluid", case.fluid, ["gas_fraction"], gas, 'no scenario has cavitation = "gas"')

    for table in ("stations", "valves"):
        for name, device in getattr(case, table).items():
            yield from _of_controller(f"{table}.{name}", device)
    for name, node in case.nodes.items():
        imposed = node.inflow or node.outflow
        yield from _given(f"nodes.{name}", node, ["stop_time"], imposed, "it has no inflow or outflow to stop")
    for name in case.pumps:
        used = any(station.pump == name for station in case.stations.values())
        yield f"pumps.{name}", None if used else "no station has this pump"
    for name in case.tanks:
        used = any(relief.tank == name for relief in case.reliefs.values())
        yield f"tanks.{name}", None if used else "no relief valve names it as its tank"
    for table in ("vessels", "surge_tanks"):
        for name, store in getattr(case, table).items():
            losses, reason = store.inflow_loss or store.outflow_loss, "it has no inflow_loss or outflow_loss"
            yield from _given(f"{table}.{name}", store, ["connection_bore"], losses, reason)
    devices = {*(name for _, name, _ in case.placed()), *case.unit_names(), *case.switches, *case.tanks}
    for name, entry in case.accepted.items():
        place, of_pipe = f"accepted.{name}", entry.check in CHECKS_BY_STRETCH
        reason = f"{entry.check} is a check of the pipe; give from and to" if of_pipe else "there is no such device"
        yield from _given(place, entry, ["device"], entry.device in devices and not of_pipe, reason)
        for scenario in entry.scenarios or ():
            if scenario not in (*case.scenarios, "steady") and not _UPSET.search(scenario):
                yield f"{place}.scenarios", f'there is no scenario "{scenario}"; {suggestion(scenario, case.scenarios)}'


def _of_controller(place: str, device: Controlled) -> Uses:
    *pressures, flow = (getattr(device, key) is not None for key in device.set_point_keys)
    tuning = (*_TUNING, "stroke_time") if isinstance(device, Station) else _TUNING
    yield from _given(place, device, tuning, any(pressures) or flow, "it has no set-point")
    yield from _given(place, device, ["pressure_band"], any(pressures), "it has no set-point of pressure")
    yield from _given(place, device, ["flow_band"], flow, "it has no set-point of flow")


def _of_line(place: str, line: Line) -> Uses:
    """A key counts as used if it is on any of the pipe that its line or section covers."""
    parts: dict[str, PipeProperties] = {place: line}
    parts |= {f"{place}.sections[{row}]": section for row, section in enumerate(line.sections)}
    extents = np.array([line.extent, *((section.start, section.end) for section in line.sections)])
    bounds = np.unique(extents)
    middles = ((bounds[:-1] + bounds[1:]) / 2)[np.diff(bounds) > SAME_PLACE]
    spans = [slice(*ends) for ends in np.searchsorted(middles, extents).tolist()]
    steel, derived, rough = np.zeros(len(middles), bool), np.ones(len(middles), bool), np.ones(len(middles), bool)
    for part, span in zip(parts.values(), spans, strict=True):
        if part.grade or part.smys or part.maop:
            steel[span] = part.maop is None
        if part.wave_speed:
            derived[span] = False
        if part.friction_law:
            rough[span] = part.friction_law != "blasius"
    for (name, part), span in zip(parts.items(), spans, strict=True):
        reason = "the MAOP there does not follow from a grade or smys; give one, or lower maop itself"
        yield from _given(name, part, _OF_STEEL, steel[span].any(), reason)
        yield from _given(name, part, _OF_WAVES, derived[span].any(), "wave_speed is given there")
        yield from _given(name, part, ["roughness"], rough[span].any(), "Blasius' law is for smooth pipe")
