"""The tables of a steady or a transient result."""

from dataclasses import replace

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Finding
from oleoduc.output.display import COUNT, PERCENT, RPM, SECONDS, Units
from oleoduc.output.tables.table import Outcome, Table, columns

_MOST_CAVITIES = 3


def findings_table(findings: list[Finding], units: Units) -> Table:
    several_lines = len({finding.line for finding in findings}) > 1
    rows = [
        (
            f"{finding.check} {finding.device or ''}".strip(),
            Outcome.of_finding(finding),
            units.of(finding.units).text(finding.value),
            units.of(finding.units).text(finding.limit),
            f"{finding.line if several_lines else ''} {units.chainage.number(finding.chainage)}".strip(),
            "" if finding.time is None else f"{finding.time:.5g} s",
            units.reword(finding.message) + (f". Accepted: {finding.accepted}" if finding.accepted else ""),
        )
        for finding in findings
    ]
    return Table(("Check", "Result", "Value>", "Limit>", f"{units.chainage.label}>", "Time>", "Finding"), rows, True)


def steady_tables(result: xr.Dataset, units: Units) -> list[Table]:
    line = result["line"].values
    first, last = np.r_[True, line[1:] != line[:-1]], np.r_[line[1:] != line[:-1], True]
    ends = result[["steady_flow", "steady_pressure"]].isel(point=first)
    ends["arrival"] = "point", result["steady_pressure"].values[last]
    return [
        columns(
            ends,
            ("Line", "line"),
            ("Flow", "steady_flow", units.flow),
            ("At its start", "steady_pressure", units.pressure),
            ("At its end", "arrival", units.pressure),
        ),
        columns(
            result,
            ("Probe", "probe"),
            ("", "probe_chainage", units.chainage),
            ("Pressure", "pressure", units.pressure),
            ("Head", "hydraulic_head", units.head),
            ("Flow", "flow", units.flow),
        ),
        columns(
            result.isel(pump=result["pump_running"].values),
            ("Pump", "pump"),
            ("", "pump_speed", RPM),
            ("Flow", "pump_flow", units.flow),
            ("Head", "pump_head", units.head),
            ("Power", "pump_power", units.power),
            ("Efficiency", "pump_efficiency", PERCENT),
            ("NPSH margin", "npsh_margin", units.head),
        ),
        columns(result, ("Set-points of", "control_device"), ("State", "control_state")),
        columns(result, ("Valve", "valve"), ("Opening", "valve_opening", PERCENT)),
        columns(
            result,
            ("Slack in", "slack_line"),
            ("From", "slack_start", units.chainage),
            ("To", "slack_end", units.chainage),
            ("Fill", "slack_fill", PERCENT),
            ("Void", "slack_void", units.volume),
            ("Packs at a back-pressure of", "slack_packing_pressure", units.pressure),
        ),
    ]


def cavity_table(result: xr.Dataset, units: Units, most: int | None = _MOST_CAVITIES) -> Table:
    cavities = result.drop_dims(set(result.dims) - {"cavity"}).isel(cavity=slice(most))
    for shown, name in (("closed", "cavity_until"), ("collapse", "cavity_collapse_pressure")):
        cavities[shown] = "cavity", np.where(cavities["cavity_collapsed"].values, cavities[name].values, np.nan)
    return columns(
        cavities,
        ("Cavity in", "cavity_line"),
        ("From", "cavity_start", units.chainage),
        ("To", "cavity_end", units.chainage),
        ("Opens", "cavity_opened", SECONDS),
        ("Largest", "cavity_peak_volume", replace(units.volume, digits=3)),
        ("Gone", "closed", SECONDS),
        ("Then up to", "collapse", units.pressure),
    )


def relief_table(result: xr.Dataset, units: Units) -> Table:
    return columns(
        result.isel(relief=result["relief_lifts"].values > 0),
        ("Relief", "relief"),
        ("Lifts", "relief_lifts", COUNT),
        ("Peak flow", "relief_peak_flow", units.flow),
        ("Volume", "relieved_volume", units.volume),
    )


def leak_table(result: xr.Dataset, units: Units) -> Table:
    return columns(result, ("Leak", "leak"), ("Spilled", "spilled_volume", units.volume))


def event_table(result: xr.Dataset, units: Units) -> Table:
    log = columns(
        result,
        ("Time", "event_time", SECONDS),
        ("Device", "event_device"),
        ("Event", "event_text"),
        ("Cause", "event_cause"),
    )
    return replace(log, rows=[[units.reword(str(cell)) for cell in row] for row in log.rows])
