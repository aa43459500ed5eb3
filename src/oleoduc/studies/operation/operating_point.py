"""A station's pump curves against the system curve of its network."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.case.quantities.units import ROTATION
from oleoduc.errors import CaseError, SolverError
from oleoduc.physics.constants import RPM
from oleoduc.studies.operation.flow_control import compare_methods
from oleoduc.studies.operation.line_ups import speed_range
from oleoduc.studies.operation.pump_set import PumpSet, specific_speed
from oleoduc.studies.operation.results import (
    Remarks,
    chosen_station,
    hourly,
    labels,
    over,
    positive_quantity,
    study_dataset,
)
from oleoduc.studies.operation.system import Duty, System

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
    """Where each line-up of `station` meets the network. The first is the case's own.

    `speeds`, such as "2700 rpm", take the place of 90 and 80 % of its own. With a target `flow`, it also compares
    throttling, bypass, speed control and trimming.
    """
    selection = Selection(case, regime)
    name, given = chosen_station(selection, station)
    target = None if flow is None else positive_quantity(flow)
    asked = [
        positive_quantity(text, "speed", ROTATION) for text in ([speeds] if isinstance(speeds, str) else speeds or [])
    ]
    system, remarks = System(selection, name), Remarks()
    remarks.add(system.notes)
    if given.set_points:
        remarks.warnings.append(f"The set-points of {name} are off here, so that its pumps run on their curve.")

    sets = _line_ups(system, asked)
    duties = [_meeting(system, pumps, remarks, required=pumps is sets[0]) for pumps in sets]
    stages = selection.installation.pumps[given.pump].stages
    variables = _points(system, sets, duties, stages) | _curves(system, sets)
    reach = np.nanmax([target or 0, sets[0].rated_flow, *(duty.flow for duty in duties)])
    variables |= _system_curve(system, reach, remarks)
    _judge(selection, name, sets[0], duties[0], remarks)
    if target is not None:
        variables |= _methods(system, sets[0], target, speed_range(selection.installation, name), remarks, selection)
    return study_dataset("pumps", selection, variables, remarks, station=name)


def _line_ups(system: System, speeds: list[float]) -> list[PumpSet]:
    station = system.station
    own = PumpSet(station.pump, max(station.running, 1), station.in_series, station.speed)
    counts = range(1, station.installed + 1)
    counts = counts if len(counts) <= _MOST_COUNTS else range(max(own.units - 2, 1), min(own.units + 2, counts[-1]) + 1)
    several = replace(own, units=max(own.units, 2))
    sets = [own, *(replace(own, units=units) for units in (1, *counts)), several]
    sets.append(replace(several, units=2, in_series=not own.in_series))
    sets += [replace(own, speed=speed) for speed in speeds or [share * own.speed for share in _OTHER_SPEEDS]]
    return list({str(pumps): pumps for pumps in sets[::-1]}[name] for name in dict.fromkeys(map(str, sets)))


def _meeting(system: System, pumps: PumpSet, remarks: Remarks, required: bool) -> Duty:
    try:
        duty = system.meets(pumps.units, pumps.in_series, pumps.speed)
    except SolverError as error:
        if required:
            remarks.failures.append(f"{pumps} has no operating point: {error}.")
        return Duty(np.nan, np.nan, np.nan)
    if pumps.head(duty.flow) <= 0 or duty.flow <= 1e-9:  # the flow takes the bypass, or the line is shut
        if required:
            remarks.failures.append(f"{pumps} has no operating point: the pumps give no head, or pass no flow.")
        return Duty(np.nan, np.nan, np.nan)
    return duty


def _points(system: System, sets: list[PumpSet], duties: list[Duty], stages: int) -> dict[str, xr.Variable]:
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
        line_up=labels([str(pumps) for pumps in sets], "line-up"),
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
        remarks.warnings.append("There is no system curve: the boundaries or other devices fix the station's flow.")
    return over(
        "system_sample",
        system_flow=(flow, "m3/s", "flow of the station"),
        system_head=(head, "m", "head that the network needs"),
        system_npsh_available=(available, "m", "NPSH available at the station's suction"),
    )


def _judge(selection: Selection, name: str, pumps: PumpSet, duty: Duty, remarks: Remarks) -> None:
    case = selection.installation
    kind = case.pumps[case.stations[name].pump]
    short = np.nan_to_num(pumps.npsh_required(duty.flow)) + case.limits.npsh_margin - duty.npsh_available
    if short > 0:
        remarks.failures.append(f"{pumps}: the NPSH available is {short:.2f} m short of that required and its margin.")
    if kind.max_power and (each := pumps.power(duty.flow) / pumps.units) > kind.max_power:
        remarks.failures.append(f"{pumps}: each unit takes {each / 1e3:.0f} kW, over its max_power.")
    if duty.flow / pumps.abreast < kind.min_flow * pumps.speed / pumps.pump.rated_speed:
        remarks.failures.append(f"{pumps}: each unit passes {hourly(duty.flow / pumps.abreast)}, under its min_flow.")
    if pumps.pump.npshr is None:
        remarks.warnings.append("The NPSH required is not known; give the pump's npshr.")


def _methods(
    system: System, pumps: PumpSet, target: float, speeds: tuple[float, float], remarks: Remarks, selection: Selection
) -> dict[str, xr.Variable]:
    duty = system.demands(target)
    if np.isnan(duty.head):
        raise CaseError(
            f"{selection.origin}: the network has no steady state with {hourly(target)} through {system.station.name}; "
            "ask for another flow, and give its boundaries pressures in place of flows"
        )
    fixed = speeds[0] == speeds[1]  # a new drive would have a range of its own
    methods = compare_methods(pumps, target, duty.head, (0, speeds[1]) if fixed else speeds)
    power = np.array([method.power for method in methods])
    if np.isnan(power).all():
        remarks.failures.append(f"No method brings {pumps} to {hourly(target)}.")
    margin = [duty.npsh_available - method.npsh_required for method in methods]
    return over(
        target_flow=(target, "m3/s", "target flow"),
        target_head=(duty.head, "m", "head that the network needs at it"),
        target_npsh_available=(duty.npsh_available, "m", "NPSH available at it"),
    ) | over(
        "option",
        option=labels([method.name for method in methods], "way to reach the target flow"),
        option_flow=([method.flow for method in methods], "m3/s", "flow through the pumps"),
        option_head=([method.head for method in methods], "m", "head that the pumps give"),
        option_speed=([method.speed / RPM for method in methods], "rpm", "pump speed"),
        option_diameter=([method.diameter for method in methods], "1", "impeller diameter, over its present one"),
        option_power=(power, "W", "shaft power of all the units"),
        option_efficiency=(system.weight * target * max(duty.head, 0) / power, "1", "useful power over shaft power"),
        option_npsh_margin=(margin, "m", "NPSH available less required"),
        option_remark=labels([method.remark for method in methods], "what it takes, or why it cannot be done"),
    )
