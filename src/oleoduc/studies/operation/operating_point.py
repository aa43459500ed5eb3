"""A station's pump curves against the system curve of its network."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.checks.verdict import check
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, at, joined, message_of, say
from oleoduc.physics.constants import RPM
from oleoduc.physics.pump import specific_speed
from oleoduc.steady.dataset import nominal_steady
from oleoduc.studies.operation.flow_control import Method, compare_methods
from oleoduc.studies.operation.line_ups import speed_range
from oleoduc.studies.operation.pump_set import PumpSet
from oleoduc.studies.operation.results import (
    Remarks,
    asked_flow,
    asked_speed,
    chosen_station,
    flow_amount,
    over,
    study_dataset,
)
from oleoduc.studies.operation.system import Duty, System
from oleoduc.studies.remarking import on_one_line

_SAMPLES, _SYSTEM_SAMPLES = 81, 25
_MOST_COUNTS = 6
_OTHER_SPEEDS = (0.9, 0.8)


def operating_point(
    case: Case,
    station: str | None = None,
    flow: str | None = None,
    speeds: Sequence[str] | str | None = None,
    regime: str | None = None,
) -> xr.Dataset:
    """See `oleoduc.operating_point`."""
    selection = Selection(case, regime)
    name, given = chosen_station(selection, station)
    remarks = Remarks()
    target = None if flow is None else asked_flow(flow, selection, remarks)
    asked = [asked_speed(text) for text in ([speeds] if isinstance(speeds, str) else speeds or [])]
    system = System(selection, name)
    remarks.add(system.notes)
    if given.set_points:
        remarks.warnings.append(
            say("The set-points of {station} are off here, so that its pumps run on their curve.", station=name)
        )

    sets = _line_ups(system, asked)
    duties = [_meeting(system, pumps, remarks, required=pumps is sets[0]) for pumps in sets]
    stages = selection.installation.pumps[given.unit_types[0]].stages
    variables = _points(system, sets, duties, stages, remarks) | _curves(system, sets)
    reach = np.nanmax([target or 0, sets[0].rated_flow, *(duty.flow for duty in duties)])
    variables |= _system_curve(system, reach, remarks)
    if np.isfinite(duties[0].flow):
        _judge(selection, name, remarks)
    if target is not None:
        variables |= _methods(selection, system, sets[0], target, remarks)
    return study_dataset("pumps", selection, variables, remarks, station=name)


def _line_ups(system: System, speeds: list[float]) -> list[PumpSet]:
    station = system.station
    own = PumpSet(station.pump, units=max(station.running, 1), in_series=station.in_series, speed=station.speed)
    counts = range(1, station.installed + 1)
    counts = counts if len(counts) <= _MOST_COUNTS else range(max(own.units - 2, 1), min(own.units + 2, counts[-1]) + 1)
    several = replace(own, units=max(own.units, 2))
    sets = [own, *(replace(own, units=units) for units in (1, *counts)), several]
    sets.append(replace(several, units=2, in_series=not own.in_series))
    sets += [replace(own, speed=speed) for speed in speeds or [share * own.speed for share in _OTHER_SPEEDS]]
    distinct: dict[Message, PumpSet] = {}
    for pumps in sets:
        distinct.setdefault(pumps.described, pumps)
    return list(distinct.values())


def _meeting(system: System, pumps: PumpSet, remarks: Remarks, required: bool) -> Duty:
    try:
        duty = system.meets(pumps.units, pumps.in_series, pumps.speed)
    except SolverError as error:
        cause = on_one_line(message_of(error))
    else:
        if pumps.head(duty.flow) > 0 and duty.flow > 1e-9:
            return duty
        cause = say("the pumps give no head, or pass no flow")  # the flow takes the bypass, or the line is shut
    if required:
        remarks.failures.append(say("{line_up} has no operating point: {cause}.", line_up=pumps.described, cause=cause))
    return Duty()


def _points(
    system: System, sets: list[PumpSet], duties: list[Duty], stages: int, remarks: Remarks
) -> dict[str, xr.Variable]:
    rows = []
    for pumps, duty in zip(sets, duties, strict=True):
        power, stage_head = float(pumps.power(duty.flow)), duty.head * pumps.abreast / pumps.units / stages
        specific = specific_speed(pumps.speed, duty.flow / pumps.abreast, stage_head)
        rows.append((duty.flow, duty.head, power, duty.npsh_available, pumps.npsh_required(duty.flow), specific))
    flow, head, power, available, required, specific_speeds = np.array(rows).T
    pump = system.station.pump
    at_best = specific_speed(pump.rated_speed, pump.rated_flow, pump.rated_head / stages)
    return over(
        "line_up",
        line_up=(remarks.labels([pumps.described for pumps in sets]), "1", "line-up"),
        running=([pumps.units for pumps in sets], "1", "units running"),
        in_series=([pumps.in_series for pumps in sets], "1", "whether they are in series"),
        speed=([pumps.speed / RPM for pumps in sets], "rpm", "pump speed"),
        flow=(flow, "m3/s", "flow of the station at the operating point"),
        station_head=(head, "m", "head across the station"),
        power=(power, "W", "shaft power of all the units"),
        efficiency=(system.weight * flow * head / power, "1", "pump efficiency"),
        npsh_available=(available, "m", "NPSH available at the station's suction"),
        npsh_required=(required, "m", "NPSH required"),
        specific_speed=(specific_speeds, "1", "N sqrt(Q) / H^0.75 of one stage, in rpm, m3/s and m"),
        on_curve=([p.on_curve(q) for p, q in zip(sets, flow, strict=True)], "1", "whether the pump's data cover it"),
    ) | over(rated_specific_speed=(at_best, "1", "specific speed at the rated point, in rpm, m3/s and m"))


def _curves(system: System, sets: list[PumpSet]) -> dict[str, xr.Variable]:
    flow = np.array([np.linspace(0, 0.98 * pumps.flow_against(0), _SAMPLES) for pumps in sets])
    pairs = list(zip(sets, flow, strict=True))
    head, power = np.array([pumps.head(q) for pumps, q in pairs]), np.array([pumps.power(q) for pumps, q in pairs])
    required = [[pumps.npsh_required(one) for one in q] for pumps, q in pairs]
    return over(
        "line_up",
        "sample",
        curve_flow=(flow, "m3/s", "flow of the station"),
        curve_head=(head, "m", "head that the pumps give"),
        curve_power=(power, "W", "shaft power of all the units"),
        curve_efficiency=(system.weight * flow * head / power, "1", "pump efficiency"),
        curve_npsh_required=(required, "m", "NPSH required"),
        curve_given=([pumps.on_curve(q) for pumps, q in pairs], "1", "whether the pump's data cover it"),
    )


def _system_curve(system: System, reach: float, remarks: Remarks) -> dict[str, xr.Variable]:
    """It starts just off zero flow, where a summit may hold no liquid."""
    duties = [system.demands(flow) for flow in 1.2 * reach * np.r_[1e-3, np.linspace(0, 1, _SYSTEM_SAMPLES)[1:]]]
    flow, head, available = np.array([(duty.flow, duty.head, duty.npsh_available) for duty in duties]).T
    if np.isnan(head).all():
        remarks.warnings.append(
            say("There is no system curve: the boundaries or other devices fix the station's flow.")
        )
    return over(
        "system_sample",
        system_flow=(flow, "m3/s", "flow of the station"),
        system_head=(head, "m", "head that the network needs"),
        system_npsh_available=(available, "m", "NPSH available at the station's suction"),
    )


def _judge(selection: Selection, name: str, remarks: Remarks) -> None:
    """The case's own line-up, on its curve, by every check of a steady state."""
    tables, given = json.loads(selection.to_json()), selection.installation.stations[name]
    tables["stations"][name] |= ({"automatic": False} if given.set_points else {}) | (
        {} if given.units_running else {"running": 1}
    )
    findings = check(nominal_steady(Case(tables, selection.origin, [])))
    # A study of the pumps is often made before the pipe is chosen, so it needs no MAOP.
    remarks.judge(each for each in findings if (each.check, each.passed) != ("steady_pressure", None))


def _unmet(selection: Selection, system: System, pumps: PumpSet, method: Method, available: float) -> list[Message]:
    """The limits of the pumps that a way to the target flow does not meet."""
    case, unit = selection.installation, system.station.units[0]
    kind, each = case.pumps[unit.type_name], method.flow / pumps.abreast
    required = np.fmax(method.npsh_required, pumps.pump.most_npshr_at(method.speed, each))
    limits = {
        say("over its max_power"): method.power / pumps.units > (kind.max_power or np.inf),
        say("over its max_speed"): method.speed > (kind.max_speed or np.inf) * (1 + 1e-9),
        say("under its min_flow"): each < unit.min_flow * method.speed / kind.speed,
        say("may be short of NPSH"): available < required + case.limits.npsh_margin,
    }
    return [limit for limit, is_unmet in limits.items() if is_unmet]


def _methods(
    selection: Selection, system: System, pumps: PumpSet, target: float, remarks: Remarks
) -> dict[str, xr.Variable]:
    duty = system.demands(target)
    if np.isnan(duty.head):
        cause = say(
            "the network has no steady state with {flow} through {station}; ask for another flow, and give its "
            "boundaries pressures in place of flows",
            flow=flow_amount(target),
            station=system.station.name,
        )
        raise CaseError(at(selection.origin, cause))
    speeds = speed_range(selection.installation, system.station.name)
    fixed = speeds[0] == speeds[1]  # a new drive would have a range of its own
    methods = compare_methods(pumps, target, duty.head, (0, speeds[1]) if fixed else speeds)
    power = np.array([method.power for method in methods])
    unmet = [_unmet(selection, system, pumps, method, duty.npsh_available) for method in methods]
    if np.isnan(power).all():
        remarks.failures.append(
            say("No method brings {line_up} to {flow}.", line_up=pumps.described, flow=flow_amount(target))
        )
    elif all(limits for limits, reached in zip(unmet, np.isfinite(power), strict=True) if reached):
        remarks.failures.append(
            say("No method reaches {flow} within the limits of the pumps.", flow=flow_amount(target))
        )
    if duty.too_cold:
        remarks.failures.append(say("At {flow}, {failure}.", flow=flow_amount(target), failure=duty.too_cold))
    margin = [duty.npsh_available - method.npsh_required for method in methods]
    return over(
        target_flow=(target, "m3/s", "target flow"),
        target_head=(duty.head, "m", "head that the network needs at it"),
        target_npsh_available=(duty.npsh_available, "m", "NPSH available at it"),
    ) | over(
        "option",
        option=(remarks.labels([method.name for method in methods]), "1", "way to reach the target flow"),
        option_flow=([method.flow for method in methods], "m3/s", "flow through the pumps"),
        option_head=([method.head for method in methods], "m", "head that the pumps give"),
        option_speed=([method.speed / RPM for method in methods], "rpm", "pump speed"),
        option_diameter=([method.diameter for method in methods], "1", "impeller diameter, over its present one"),
        option_power=(power, "W", "shaft power of all the units"),
        option_efficiency=(system.weight * target * max(duty.head, 0) / power, "1", "useful power over shaft power"),
        option_npsh_margin=(margin, "m", "NPSH available less required"),
        option_remark=(
            remarks.labels(
                [joined([method.remark, *limits], "; ") for method, limits in zip(methods, unmet, strict=True)]
            ),
            "1",
            "what it takes, or why it cannot be done",
        ),
    )
