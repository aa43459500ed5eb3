"""The tables of many runs."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Finding
from oleoduc.checks.summary import Summary, findings_of
from oleoduc.checks.verdict import PASS, unchecked
from oleoduc.messages import Message, amount, capitalised, counted, joined, say, say_as, verbatim
from oleoduc.output.display import COUNT, PERCENT, Display, Numbers, Unit
from oleoduc.output.tables.result import findings_table, place
from oleoduc.output.tables.table import Cell, Outcome, Table, columns
from oleoduc.results.texts import recalled
from oleoduc.studies.surge.envelope import governed_stretches
from oleoduc.studies.surge.screening import summary_columns
from oleoduc.studies.surge.search import rounded


def ranking_table(runs: Mapping[str, Any], display: Display) -> Table:
    """`runs` has the variables of a screening, and may have `remarks` to follow the checks that did not pass."""
    several_lines, pressure = len(set(runs["margin_line"]) - {""}) > 1, display.pressure
    has_errors = "margin_error" in runs and bool((np.asarray(runs["margin_error"]) > 0).any())
    rows: list[list[Cell]] = []
    for run in (dict(zip(runs, values, strict=True)) for values in zip(*runs.values(), strict=True)):
        rows.append(
            [
                str(run["scenario"]),
                Outcome.of_verdict(run["verdict"]),
                pressure.number(run["margin"]),
                *([pressure.number(run["margin_error"])] if has_errors else []),
                place(run["margin_line"] if several_lines else None, run["margin_chainage"], display),
                pressure.number(run["highest_pressure"]),
                joined(filter(None, (_why(run), run.get("remarks"))), "; "),
            ]
        )
    where = Numbers(say("At {unit}", unit=display.chainage.label))
    error = [Numbers(verbatim("±"))] * has_errors
    numbers = pressure.column(say("Margin")), *error, where, pressure.column(say("Peak"))
    return Table((say("Scenario"), say("Verdict"), *numbers, say("Why")), rows, whole=True)


def _why(run: Mapping[str, Any]) -> str:
    if run["error"]:
        return say("no result: {error}", error=run["error"])
    if run["failed_checks"] or run["verdict"] == PASS:
        return run["failed_checks"]
    return say("MAOP not known") if np.isnan(run["margin"]) else say("not confirmed")


def verdict_table(summaries: Mapping[str, Summary], display: Display) -> Table:
    runs = {
        **summary_columns(list(summaries.values())),
        "scenario": list(summaries),
        "remarks": [_remarks(findings_of(summary)) for summary in summaries.values()],
    }
    return ranking_table(runs, display)


def _remarks(findings: list[Finding]) -> Message:
    accepted = joined(dict.fromkeys(finding.check for finding in findings if finding.accepted))
    not_made = joined(dict.fromkeys(finding.check for finding in unchecked(findings)))
    remarks = [say("accepted: {checks}", checks=accepted)] if accepted else []
    remarks += [say("not checked: {checks}", checks=not_made)] if not_made else []
    return joined(remarks, "; ")


def governing_table(envelope: xr.Dataset, display: Display) -> Table:
    rows = [
        (
            part.line,
            display.chainage.number(part.start),
            display.chainage.number(part.end),
            display.pressure.number(part.margin),
            part.scenario or say("no upset exceeds the steady pressure"),
        )
        for part in governed_stretches(envelope)
    ]
    along = display.chainage.label
    ends = Numbers(say("From {unit}", unit=along)), Numbers(say("To {unit}", unit=along))
    return Table((say("Line"), *ends, display.pressure.column(say("Margin")), say("Governed by")), rows)


def outcome_table(
    summaries: Mapping[str, Summary], chosen: Callable[[list[Finding]], list[Finding]], display: Display
) -> Table:
    """The findings that are `chosen` from those of each run."""
    found = [(name, finding) for name, summary in summaries.items() for finding in chosen(findings_of(summary))]
    table = findings_table([finding for _, finding in found], display)
    rows = [[name, row[0], *row[2:]] for (name, _), row in zip(found, table.rows, strict=True)]
    return Table((say("Scenario"), table.headings[0], *table.headings[2:]), rows)


def lifts_table(summaries: Mapping[str, Summary], display: Display) -> Table:
    rows: list[list[Cell]] = []
    for scenario, summary in summaries.items():
        for name, relief in summary.get("reliefs", {}).items():
            own = {finding.check: finding for finding in findings_of(summary) if finding.device == name}
            if relief["lifts"]:
                flows = [display.flow.number(relief[key]) for key in ("peak_flow", "last_flow")]
                rows.append(
                    [
                        name,
                        scenario,
                        COUNT.number(relief["lifts"]),
                        display.pressure.number(own["relief_capacity"].value),
                        *flows,
                        display.volume.number(relief["volume"]),
                        Outcome.of_finding(own["relief_capacity"]),
                    ]
                )
    headings = (
        say("Relief"),
        say("Scenario"),
        COUNT.column(say("Lifts")),
        display.pressure.column(say("Peak")),
        display.flow.column(say("Peak flow")),
        display.flow.column(say("At the end")),
        display.volume.column(say("Volume")),
        say("Capacity"),
    )
    return Table(headings, sorted(rows, key=lambda row: str(row[0])))


def relief_settings_table(result: xr.Dataset, display: Display) -> Table:
    """Of every valve, whether it lifts or not."""
    return columns(
        result,
        (say("Relief"), "relief"),
        (say("Line"), "relief_line"),
        ("", "relief_chainage", display.chainage),
        (say("Set at"), "relief_set_pressure", display.pressure),
        (say("Full lift"), "relief_full_lift_pressure", display.pressure),
        (say("Tank"), "relief_tank", display.volume),
    )


def shown_unit(values: xr.DataArray, display: Display) -> Unit:
    """For a quantity that is varied. A roughness would vanish in metres, and a bulk modulus is no pressure."""
    si, largest = values.attrs["units"], float(abs(values).max())
    if si == "m" and largest < 1:
        return Unit("in", 0.0254, 4) if display.system == "us" else Unit("mm", 1e-3, 3)
    if si == "Pa" and largest > 1e8:
        return Unit("GPa", 1e9, 3)
    return {"m2/s": Unit("cSt", 1e-6, 2), "Pa*s": Unit("cP", 1e-3, 2)}.get(si) or display.of(si)


def trials_table(sizing: xr.Dataset, display: Display) -> Table:
    unit = shown_unit(sizing["value"], display)
    keys = "value", "verdict", "scenarios_run", "margin", "worst_scenario"
    rows = [
        (_tried(value, unit), Outcome.of_verdict(verdict), str(count), display.pressure.number(margin), name)
        for value, verdict, count, margin, name in zip(*(sizing[key].values.tolist() for key in keys), strict=True)
    ]
    quantity = unit.column(capitalised(recalled(sizing, sizing["value"].attrs["long_name"])))
    numbers = COUNT.column(say("Scenarios run")), display.pressure.column(say("Margin"))
    return Table((quantity, say("Result"), *numbers, say_as("scenario", "Worst")), rows, whole=True)


def _tried(value: float, unit: Unit) -> Message:
    return amount(rounded(unit(value)), "g")


def sweep_table(sweep: xr.Dataset, display: Display) -> Table:
    """The worst runs first."""
    runs = flattened(sweep)
    order = np.lexsort((-runs["highest_pressure"], np.nan_to_num(runs["margin"]), runs["error"] == ""))
    runs = {name: values[order] for name, values in runs.items()}
    headings: list[str | Numbers] = []
    cells = []
    parameters = sweep.attrs["parameters"].splitlines()
    keys = [name.rpartition(".")[2] for name in parameters]
    for name, key in zip(parameters, keys, strict=True):
        label = key if keys.count(key) == 1 else name
        unit = shown_unit(sweep[name], display) if runs[name].dtype.kind in "if" else None
        headings.append(Numbers(joined(filter(None, (label, unit.label)), "\n")) if unit else label)
        cells.append([_tried(value, unit) if unit else value for value in runs[name].tolist()])
    ranking = ranking_table(runs | {"error": [recalled(sweep, text) for text in runs["error"].tolist()]}, display)
    return Table([*headings, *ranking.headings], [[*own, *row] for *own, row in zip(*cells, ranking.rows, strict=True)])


def shares_table(sweep: xr.Dataset, display: Display) -> Table:
    shares = dict(zip(sweep["check"].values.tolist(), sweep["share_check_passed"].values.tolist(), strict=True))
    shares[say("every check") if sweep["confirmed"] else say("every check made, but not confirmed")] = float(
        sweep["share_passed"]
    )
    if "limit" in sweep:
        within = say("peak within {limit}", limit=display.pressure.text(float(sweep["limit"])))
        shares[within] = float(sweep["share_within_limit"])
    rows = [(name, PERCENT.number(share), PERCENT.number(1 - share)) for name, share in shares.items()]
    if errors := int((sweep["error"] != "").sum()):
        rows.append((say("no result, so not known"), verbatim(""), PERCENT.number(errors / sweep["passed"].size)))
    runs = counted("Of {count} run", "Of {count} runs", sweep["passed"].size)
    shown = PERCENT.column(say_as("share of runs", "Pass")), PERCENT.column(say_as("share of runs", "Do not"))
    return Table((runs, *shown), rows, whole=True)


def flattened(sweep: xr.Dataset) -> dict[str, np.ndarray]:
    """One value a run, of every variable and parameter."""
    like = sweep["passed"]
    return {
        str(name): sweep[name].broadcast_like(like).transpose(*like.dims).values.ravel()
        for name in sweep.variables
        if sweep[name].dims and set(sweep[name].dims) <= set(like.dims)
    }
