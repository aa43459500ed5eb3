"""Keys that are valid and have no effect. Whoever wrote one believes that it has."""

import re
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from oleoduc.case.schema.checks import CHECKS, CHECKS_BY_STRETCH
from oleoduc.case.schema.contents import OF_HEAT
from oleoduc.case.schema.fields import Table, nearest, suggestion
from oleoduc.case.schema.installation import Installation, Limits
from oleoduc.case.schema.lines import RATINGS, SAME_PLACE, Line, PipeProperties
from oleoduc.case.schema.placed import Controlled
from oleoduc.case.schema.stations import Station
from oleoduc.messages import Message, at, say

_OF_STEEL = ("design_factor", "seam_factor", "wall_tolerance", "diameter_tolerance")
_OF_WAVES = ("young_modulus", "poisson_ratio")
_UPSET = re.compile(r"(^|-)((trip|close|stop|open|runaway|start)-|power-failure)")  # a name that `screen` could give
_TUNING = ("integral_time", "derivative_time", "lag", "min_speed", "min_opening")

LOWER_APPLIES = say("has no effect, as a lower one is stated for the same pipe, and the least applies.")
_NO_BREAK = say(
    "has no effect, as the line's lower maop applies. Only a section that runs from a valve to another, or to an end "
    "of the line, can have a higher one."
)
_NO_STEEL = say("has no effect, as no line takes its MAOP from a grade or smys.")
_NO_LINE = say("has no effect, as several lines have these chainages; give its line.")
_NO_GAS = say('has no effect, as no scenario has cavitation = "gas".')
_NO_FLOW = say("has no effect, as it has no inflow or outflow to stop.")
_NO_STATION = say("has no effect, as no station has this pump.")
_NO_RECYCLE = say("has no effect, as it does not have recycle = true.")
_NO_RELIEF = say("has no effect, as no relief valve names it as its tank.")
_NO_LOSSES = say("has no effect, as it has no inflow_loss or outflow_loss.")
_NO_SET_POINT = say("has no effect, as it has no set-point.")
_NO_PRESSURE_SET_POINT = say("has no effect, as it has no set-point of pressure.")
_NO_FLOW_SET_POINT = say("has no effect, as it has no set-point of flow.")
_MAOP_GIVEN = say(
    "has no effect, as the MAOP there does not follow from a grade or smys; give one, or lower maop itself."
)
_WAVE_SPEED_GIVEN = say("has no effect, as wave_speed is given there.")
_NO_HEAT = say("has no effect, as no node gives the temperature of what enters.")
_NO_BATCH = say("has no effect, as no batch is of this liquid.")
_NO_DOSE = say("has no effect, as it has no dose.")
_ONE_GAS_FRACTION = say("has no effect, as that of [fluid] holds for every liquid.")
_SMOOTH = say("has no effect, as Blasius' law is for smooth pipe.")

Uses = Iterator[tuple[str, Message | None]]  # a dotted key that is given, and why it has no effect if it has none


def unused_keys(regimes: Iterable[Installation]) -> list[Message]:
    """A warning for each that has an effect in no regime."""
    reasons: dict[str, Message | None] = {}
    for case in regimes:
        for key, reason in _uses(case):
            reasons[key] = reasons.get(key, reason) and reason
    first: dict[tuple[str, str], Message] = {}  # a column of a long table is warned of once
    for key, reason in reasons.items():
        if reason and (column := (key.partition("[")[0], key.rpartition(".")[2])) not in first:
            first[column] = at(key, reason)
    return list(first.values())


def _given(place: str, table: Table, keys: Iterable[str], used: object, reason: Message) -> Uses:
    return ((f"{place}.{key}", None if used else reason) for key in keys if key in table.model_fields_set)


def _of_liquids(case: Installation) -> Uses:
    lists = [line.batches for line in case.lines.values()], [case.programme.batches] if case.programme else []
    heated, batched = case.has_heat_balance, {batch.fluid for kind in lists for rows in kind for batch in rows}
    for name, line in case.lines.items():
        yield from _given(f"lines.{name}", line, OF_HEAT, heated, _NO_HEAT)
        if line.section_keys() & set(OF_HEAT):
            for row, section in enumerate(line.sections):
                yield from _given(f"lines.{name}.sections[{row}]", section, OF_HEAT, heated, _NO_HEAT)
    for place, fluid in (("fluid", case.fluid), *((f"fluids.{name}", fluid) for name, fluid in case.fluids.items())):
        yield from _given(place, fluid, ["expansion", "specific_heat"], heated, _NO_HEAT)
    for name, fluid in case.fluids.items():
        yield f"fluids.{name}", None if name in batched else _NO_BATCH
        yield from _given(f"fluids.{name}", fluid, ["gas_fraction"], False, _ONE_GAS_FRACTION)
    for name, reducer in case.drag_reducers.items():
        yield from _given(f"drag_reducers.{name}", reducer, ["curve"], reducer.dose is not None, _NO_DOSE)


def _uses(case: Installation) -> Uses:
    yield from _of_liquids(case)
    for name, line in case.lines.items():
        yield from _of_line(f"lines.{name}", line, case.limits, case.specification_breaks(name))
    steel = any(part.grade or part.smys for line in case.lines.values() for part in (line, *line.sections))
    yield from _given("limits", case.limits, _OF_STEEL, steel, _NO_STEEL)
    gas = any(scenario.cavitation == "gas" for scenario in case.scenarios.values())
    yield from _given("fluid", case.fluid, ["gas_fraction"], gas, _NO_GAS)

    for table in ("stations", "valves"):
        for name, device in getattr(case, table).items():
            yield from _of_controller(f"{table}.{name}", device)
    for name, node in case.nodes.items():
        imposed = node.inflow or node.outflow
        yield from _given(f"nodes.{name}", node, ["stop_time"], imposed, _NO_FLOW)
    for name in case.pumps:
        used = any(name in station.unit_types for station in case.stations.values())
        yield f"pumps.{name}", None if used else _NO_STATION
    for name, station in case.stations.items():
        yield from _given(f"stations.{name}", station, ["recycle_time"], station.recycle, _NO_RECYCLE)
    for name in case.tanks:
        used = any(relief.tank == name for relief in case.reliefs.values())
        yield f"tanks.{name}", None if used else _NO_RELIEF
    for table in ("vessels", "surge_tanks"):
        for name, store in getattr(case, table).items():
            losses = store.inflow_loss or store.outflow_loss
            yield from _given(f"{table}.{name}", store, ["connection_bore"], losses, _NO_LOSSES)
    devices = {*(name for _, name, _ in case.placed()), *case.unit_names(), *case.switches, *case.tanks, *case.legs}
    for name, entry in case.accepted.items():
        place, of_pipe = f"accepted.{name}", entry.check in CHECKS_BY_STRETCH
        if of_pipe:
            reason = say("has no effect, as {check} is a check of the pipe; give from and to.", check=entry.check)
        else:
            reason = say("has no effect, as there is no such device.")
        yield from _given(place, entry, ["device"], entry.device in devices and not of_pipe, reason)
        if (entry.start, entry.end) != (None, None):
            if CHECKS[entry.check].is_evidence:
                yield (
                    place,
                    say("has no effect, as {check} is about the whole run; remove from and to.", check=entry.check),
                )
            else:
                yield place, None if case.is_placed(entry) else _NO_LINE
        for scenario in entry.scenarios or ():
            if scenario not in (*case.scenarios, "steady") and not _UPSET.search(scenario):
                yield f"{place}.scenarios", _no_scenario(scenario, case.scenarios)


def _no_scenario(name: str, known: Collection[str]) -> Message:
    if close := nearest(name, known):
        return say('has no effect, as there is no scenario "{name}"; did you mean "{close}"?', name=name, close=close)
    return say('has no effect, as there is no scenario "{name}"; {hint}.', name=name, hint=suggestion(name, known))


def _of_controller(place: str, device: Controlled) -> Uses:
    *pressures, flow = (getattr(device, key) is not None for key in device.set_point_keys)
    tuning = (*_TUNING, "stroke_time") if isinstance(device, Station) else _TUNING
    yield from _given(place, device, tuning, any(pressures) or flow, _NO_SET_POINT)
    yield from _given(place, device, ["pressure_band"], any(pressures), _NO_PRESSURE_SET_POINT)
    yield from _given(place, device, ["flow_band"], flow, _NO_FLOW_SET_POINT)


def _of_line(place: str, line: Line, limits: Limits, breaks: list[int]) -> Uses:
    """A key counts as used if it is on any of the pipe that its line or section covers."""
    parts: dict[str, PipeProperties] = {place: line}
    parts |= {f"{place}.sections[{row}]": section for row, section in enumerate(line.sections)}
    extents = np.array([line.extent, *((section.start, section.end) for section in line.sections)])
    bounds = np.unique(extents)
    middles = ((bounds[:-1] + bounds[1:]) / 2)[np.diff(bounds) > SAME_PLACE]
    spans = [slice(*ends) for ends in np.searchsorted(middles, extents).tolist()]
    set_apart = {f"{place}.sections[{row}]" for row in breaks}
    ratings = {key: getattr(line, key) or np.inf for key in RATINGS}
    if "design_factor" in limits.model_fields_set:
        ratings["design_factor"] = min(ratings["design_factor"], limits.design_factor)
    steel, derived, rough = np.zeros(len(middles), bool), np.ones(len(middles), bool), np.ones(len(middles), bool)
    for part, span in zip(parts.values(), spans, strict=True):
        if part.grade or part.smys:
            steel[span] = True
        if part.wave_speed:
            derived[span] = False
        if part.friction_law:
            rough[span] = part.friction_law != "blasius"
    for (name, part), span in zip(parts.items(), spans, strict=True):
        looser = [key for key, least in ratings.items() if (getattr(part, key) or 0) > least]
        yield from _given(name, part, {"maop"} & set(looser), name in set_apart, _NO_BREAK)
        yield from _given(name, part, (key for key in looser if key != "maop"), False, LOWER_APPLIES)
        yield from _given(name, part, (key for key in _OF_STEEL if key not in looser), steel[span].any(), _MAOP_GIVEN)
        yield from _given(name, part, _OF_WAVES, derived[span].any(), _WAVE_SPEED_GIVEN)
        yield from _given(name, part, ["roughness"], rough[span].any(), _SMOOTH)
