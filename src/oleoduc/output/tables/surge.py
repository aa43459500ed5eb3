"""The tables of many runs."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Finding
from oleoduc.checks.summary import Summary, findings_of
from oleoduc.checks.verdict import PASS, unchecked
from oleoduc.output.display import COUNT, PERCENT, Unit, Units
from oleoduc.output.tables.result import findings_table
from oleoduc.output.tables.table import Cell, Outcome, Table, columns
from oleoduc.studies.surge.envelope import governed_stretches
from oleoduc.studies.surge.screening import summary_columns
from oleoduc.studies.surge.search import rounded


def ranking_table(runs: Mapping[Any, Any], units: Units) -> Table:
    """`runs` has the variables of a screening, and may have `remarks` to follow the checks that did not pass."""
    keys = "scenario verdict failed_checks error margin margin_line margin_chainage highest_pressure"
    values = [np.asarray(runs[key]).tolist() for key in keys.split()]
    several_lines, remarks = len(set(values[5]) - {""}) > 1, runs.get("remarks", [""] * len(values[0]))
    rows: list[list[Cell]] = []
    for name, verdict, failed, error, margin, line, chainage, highest, remark in zip(*values, remarks, strict=True):
        why = f"no result: {units.reword(error)}" if error else failed or "MAOP not known" * (verdict != PASS)
        rows.append(
            [
                name,
                Outcome.of_verdict(verdict),
                units.pressure.number(margin),
                f"{line * several_lines} {units.chainage.number(chainage)}".strip(),
                units.pressure.number(highest),
                "; ".join(filter(None, (why, remark))),
            ]
        )
    bar = units.pressure.label
    headings = "Scenario", "Verdict", f"Margin, {bar}>", f"At {units.chainage.label}>", f"Peak, {bar}>", "Why"
    return Table(headings, rows, whole=True)


def verdict_table(summaries: Mapping[str, Summary], units: Units) -> Table:
    remarks = []
    for findings in map(findings_of, summaries.values()):
        groups = {"accepted": [finding for finding in findings if finding.accepted], "not checked": unchecked(findings)}
        listed = {label: ", ".join(dict.fromkeys(f.check for f in group)) for label, group in groups.items()}
        remarks.append("; ".join(f"{label}: {checks}" for label, checks in listed.items() if checks))
    columns = summary_columns(list(summaries.values()))
    return ranking_table({**columns, "scenario": list(summaries), "remarks": remarks}, units)


def governing_table(envelope: xr.Dataset, units: Units) -> Table:
    rows = [
        (
            part.line,
            units.chainage.number(part.start),
            units.chainage.number(part.end),
            units.pressure.number(part.margin),
            part.scenario or "no upset exceeds the steady pressure",
        )
        for part in governed_stretches(envelope)
    ]
    along = units.chainage.label
    return Table(("Line", f"From {along}>", f"To {along}>", f"Margin, {units.pressure.label}>", "Governed by"), rows)


def outcome_table(
    summaries: Mapping[str, Summary], chosen: Callable[[list[Finding]], list[Finding]], units: Units
) -> Table:
    """The findings that are `chosen` from those of each run."""
    found = [(name, finding) for name, summary in summaries.items() for finding in chosen(findings_of(summary))]
    table = findings_table([finding for _, finding in found], units)
    rows = [[name, row[0], *row[2:]] for (name, _), row in zip(found, table.rows, strict=True)]
    return Table(("Scenario", table.headings[0], *table.headings[2:]), rows)


def lifts_table(summaries: Mapping[str, Summary], units: Units) -> Table:
    rows: list[list[Cell]] = []
    for scenario, summary in summaries.items():
        for name, relief in summary.get("reliefs", {}).items():
            own = {finding.check: finding for finding in findings_of(summary) if finding.device == name}
            if relief["lifts"]:
                flows = [units.flow.number(relief[key]) for key in ("peak_flow", "last_flow")]
                rows.append(
                    [
                        name,
                        scenario,
                        COUNT.number(relief["lifts"]),
                        units.pressure.number(own["relief_capacity"].value),
                        *flows,
                        units.volume.number(relief["volume"]),
                        Outcome.of_finding(own["relief_capacity"]),
                    ]
                )
    flow = units.flow.label
    headings = "Lifts>", f"Peak, {units.pressure.label}>", f"Peak flow, {flow}>", f"At the end, {flow}>"
    rows.sort(key=lambda row: str(row[0]))
    return Table(("Relief", "Scenario", *headings, f"Volume, {units.volume.label}>", "Capacity"), rows)


def relief_settings_table(result: xr.Dataset, units: Units) -> Table:
    """Of every valve, whether it lifts or not."""
    return columns(
        result,
        ("Relief", "relief"),
        ("Line", "relief_line"),
        ("", "relief_chainage", units.chainage),
        ("Set at", "relief_set_pressure", units.pressure),
        ("Full lift", "relief_full_lift_pressure", units.pressure),
        ("Tank", "relief_tank", units.volume),
    )


def shown_unit(values: xr.DataArray, units: Units) -> Unit:
    """For a quantity that is varied. A roughness would vanish in metres, and a bulk modulus is no pressure."""
    si, largest = values.attrs["units"], float(abs(values).max())
    if si == "m" and largest < 1:
        return Unit("mm", 1e-3, 3) if units.head.size == 1 else Unit("in", 0.0254, 4)
    if si == "Pa" and largest > 1e8:
        return Unit("GPa", 1e9, 3)
    return {"m2/s": Unit("cSt", 1e-6, 2), "Pa*s": Unit("cP", 1e-3, 2)}.get(si) or units.of(si)


def trials_table(sizing: xr.Dataset, units: Units) -> Table:
    unit = shown_unit(sizing["value"], units)
    keys = "value", "verdict", "scenarios_run", "margin", "worst_scenario"
    rows = [
        (f"{rounded(unit(value)):g}", Outcome.of_verdict(verdict), str(count), units.pressure.number(margin), name)
        for value, verdict, count, margin, name in zip(*(sizing[key].values.tolist() for key in keys), strict=True)
    ]
    noun = sizing["value"].attrs["long_name"]
    first = ", ".join(filter(None, (noun[0].upper() + noun[1:], unit.label)))
    return Table((f"{first}>", "Result", "Scenarios run>", f"Margin, {units.pressure.label}>", "Worst"), rows, True)


def sweep_table(sweep: xr.Dataset, units: Units) -> Table:
    """The worst runs first."""
    runs = flattened(sweep)
    order = np.lexsort((-runs["highest_pressure"], np.nan_to_num(runs["margin"]), runs["error"] == ""))
    runs = {name: values[order] for name, values in runs.items()}
    headings, cells = [], []
    parameters = sweep.attrs["parameters"].splitlines()
    keys = [name.rpartition(".")[2] for name in parameters]
    for name, key in zip(parameters, keys, strict=True):
        label = key if keys.count(key) == 1 else name
        unit = shown_unit(sweep[name], units) if runs[name].dtype.kind in "if" else None
        headings.append("\n".join(filter(None, (label, unit.label))) + ">" if unit else label)
        cells.append([f"{rounded(unit(value)):g}" if unit else value for value in runs[name].tolist()])
    ranking = ranking_table(runs, units)
    return Table([*headings, *ranking.headings], [[*own, *row] for *own, row in zip(*cells, ranking.rows, strict=True)])


def shares_table(sweep: xr.Dataset, units: Units) -> Table:
    shares = dict(zip(sweep["check"].values.tolist(), sweep["share_check_passed"].values.tolist(), strict=True))
    shares["every check"] = float(sweep["share_passed"])
    if "limit" in sweep:
        shares[f"peak within {units.pressure.text(float(sweep['limit']))}"] = float(sweep["share_within_limit"])
    rows = [(name, PERCENT.number(share), PERCENT.number(1 - share)) for name, share in shares.items()]
    if errors := int((sweep["error"] != "").sum()):
        rows.append(("no result, so not known", "", PERCENT.number(errors / sweep["passed"].size)))
    return Table((f"Of {sweep['passed'].size} runs", "Pass, %>", "Do not, %>"), rows, True)


def flattened(sweep: xr.Dataset) -> dict[str, np.ndarray]:
    """One value a run, of every variable and parameter."""
    like = sweep["passed"]
    return {
        str(name): sweep[name].broadcast_like(like).transpose(*like.dims).values.ravel()
        for name in sweep.variables
        if sweep[name].dims and set(sweep[name].dims) <= set(like.dims)
    }
