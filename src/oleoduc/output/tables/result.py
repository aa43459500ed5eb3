"""The tables of a steady or a transient result."""

from dataclasses import replace

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Finding
from oleoduc.messages import Message, amount, joined, say, say_as
from oleoduc.output.display import COUNT, PERCENT, RPM, SECONDS, Display, Numbers
from oleoduc.output.tables.table import Outcome, Table, columns
from oleoduc.results.liquid import has_heat_balance
from oleoduc.results.reading import values
from oleoduc.results.variables import with_values

_MOST_CAVITIES = 3


def findings_table(findings: list[Finding], display: Display) -> Table:
    several_lines = len({finding.line for finding in findings}) > 1
    rows = [
        (
            f"{finding.check} {finding.device or ''}".strip(),
            Outcome.of_finding(finding),
            display.of(finding.units).text(finding.value),
            display.of(finding.units).text(finding.limit),
            place(finding.line if several_lines else None, finding.chainage, display),
            "" if finding.time is None else joined([amount(finding.time, ".5g"), "s"], " "),
            _with_reason(finding),
        )
        for finding in findings
    ]
    numbers = Numbers(say("Value")), Numbers(say("Limit")), display.chainage.column(""), Numbers(say("Time"))
    return Table((say("Check"), say("Result"), *numbers, say("Finding")), rows, whole=True)


def place(line: str | None, chainage: float | None, display: Display) -> Message:
    return joined(filter(None, (line, display.chainage.number(chainage))), " ")


def _with_reason(finding: Finding) -> Message:
    if not finding.accepted:
        return finding.message
    return say("{finding}. Accepted: {reason}", finding=finding.message, reason=finding.accepted)


def steady_tables(result: xr.Dataset, display: Display) -> list[Table]:
    line = result["line"].values
    first, last = np.r_[True, line[1:] != line[:-1]], np.r_[line[1:] != line[:-1], True]
    ends = result[["steady_flow", "steady_pressure"]].isel(point=first)
    ends["arrival"] = "point", result["steady_pressure"].values[last]
    heated = []
    if has_heat_balance(result):
        ends["entering"] = "point", result["temperature"].values[first]
        ends["leaving"] = "point", result["temperature"].values[last]
        heated = [
            (say("At its start"), "entering", display.temperature),
            (say("At its end"), "leaving", display.temperature),
        ]
    heaters = (say("Heater"), "heater"), (say("Power"), "heater_power", display.power)
    return [
        columns(
            ends,
            (say("Line"), "line"),
            (say("Flow"), "steady_flow", display.flow),
            (say("At its start"), "steady_pressure", display.pressure),
            (say("At its end"), "arrival", display.pressure),
            *heated,
        ),
        *([columns(result, *heaters)] if "heater" in result else []),
        columns(
            result,
            (say("Probe"), "probe"),
            ("", "probe_chainage", display.chainage),
            (say("Pressure"), "pressure", display.pressure),
            (say("Head"), "hydraulic_head", display.head),
            (say("Flow"), "flow", display.flow),
        ),
        columns(
            result.isel(pump=result["pump_running"].values),
            (say("Pump"), "pump"),
            ("", "pump_speed", RPM),
            (say("Flow"), "pump_flow", display.flow),
            *[(say("Recycled"), "pump_recycle_flow", display.flow)] * ("pump_recycle_flow" in result),
            (say_as("of a pump", "Head"), "pump_head", display.head),
            (say("Power"), "pump_power", display.power),
            (say("Efficiency"), "pump_efficiency", PERCENT),
            (say("NPSH margin"), "npsh_margin", display.head),
        ),
        columns(result, (say("Set-points of"), "control_device"), (say("State"), "control_state")),
        columns(result, (say("Valve"), "valve"), (say("Opening"), "valve_opening", PERCENT)),
        columns(
            result,
            (say("Slack in"), "slack_line"),
            (say_as("a chainage", "From"), "slack_start", display.chainage),
            (say_as("a chainage", "To"), "slack_end", display.chainage),
            (say_as("of a slack stretch", "Fill"), "slack_fill", PERCENT),
            (say("Void"), "slack_void", display.volume),
            (say("Packs at a back-pressure of"), "slack_packing_pressure", display.pressure),
        ),
    ]


def cavity_table(result: xr.Dataset, display: Display, most: int | None = _MOST_CAVITIES) -> Table:
    collapsed, of_collapse = values(result, "cavity_collapsed"), ("cavity_until", "cavity_collapse_pressure")
    table = columns(
        with_values(result, **{name: np.where(collapsed, values(result, name), np.nan) for name in of_collapse}),
        (say("Cavity in"), "cavity_line"),
        (say_as("a chainage", "From"), "cavity_start", display.chainage),
        (say_as("a chainage", "To"), "cavity_end", display.chainage),
        (say_as("a cavity", "Opens"), "cavity_opened", SECONDS),
        (say_as("a cavity", "Largest"), "cavity_peak_volume", replace(display.volume, digits=3)),
        (say_as("a cavity", "Gone"), "cavity_until", SECONDS),
        (say("Then up to"), "cavity_collapse_pressure", display.pressure),
    )
    return replace(table, rows=table.rows[:most])


def relief_table(result: xr.Dataset, display: Display) -> Table:
    return columns(
        result.isel(relief=result["relief_lifts"].values > 0),
        (say("Relief"), "relief"),
        (say("Lifts"), "relief_lifts", COUNT),
        (say("Peak flow"), "relief_peak_flow", display.flow),
        (say("Volume"), "relieved_volume", display.volume),
    )


def leak_table(result: xr.Dataset, display: Display) -> Table:
    return columns(result, (say("Leak"), "leak"), (say("Spilled"), "spilled_volume", display.volume))


def event_table(result: xr.Dataset, display: Display) -> Table:
    return columns(
        result,
        (say("Time"), "event_time", SECONDS),
        (say("Device"), "event_device"),
        (say("Event"), "event_text"),
        (say("Cause"), "event_cause"),
    )
