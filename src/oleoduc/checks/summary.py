"""A result's entry in summary.json: its findings, and the few figures by which studies compare runs."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.checks.evidence import evidence_of
from oleoduc.checks.finding import Finding
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.verdict import INCONCLUSIVE, PASS, check, unchecked, verdict
from oleoduc.messages import Message
from oleoduc.results.reading import duration_of, rows_of, values
from oleoduc.results.texts import notes_of
from oleoduc.results.upgrade import upgrade

Summary = dict[str, Any]


def summarise(result: xr.Dataset, findings: list[Finding] | None = None) -> Summary:
    """Its margin is to the surge limit, or in a steady state to the MAOP."""
    result = upgrade(result)
    findings = check(result) if findings is None else findings
    transient = "max_pressure" in result
    highest = values(result, "max_pressure" if transient else "steady_pressure")
    room = (surge_limit(result) if transient else values(result, "maop")) - highest
    room[np.isinf(room)] = np.nan  # out of scope
    worst = int(highest.argmax() if np.isnan(room).all() else np.nanargmin(room))
    summary = {
        "verdict": (outcome := verdict(findings)),
        "passed": outcome == PASS,
        "unchecked": len(unchecked(findings)),
        "margin": None if math.isnan(room[worst]) else float(room[worst]),
        "margin_error": _margin_error(result) if transient else 0.0,
        "line": str(values(result, "line")[worst]),
        "chainage": float(values(result, "chainage")[worst]),
        "max_pressure": float(highest.max()),
        "min_pressure": float(values(result, "min_pressure" if transient else "steady_pressure").min()),
        "checks": [finding.as_dict() | {"message": finding.message} for finding in findings],
        "warnings": notes_of(result, "warnings"),
        "estimates": notes_of(result, "estimates"),
    }
    for each in evidence_of(result).end_findings:  # a restart in a colder liquid may go beyond the envelope
        if each.check == "surge_pressure" and each.value is not None and each.limit is not None:
            summary |= {"margin": each.limit - each.value, "line": each.line, "chainage": each.chainage}
            summary["max_pressure"] = max(float(highest.max()), each.value)
    return summary | (_of_transient(result) if transient else {})


def _margin_error(result: xr.Dataset) -> float | None:
    finer = evidence_of(result).finer_run
    return finer and finer.error


def no_result(error: Message) -> Summary:
    """The entry of a run that gave none, which is evidence neither for the line nor against it."""
    return {"verdict": INCONCLUSIVE, "passed": False, "checks": [], "error": error}


def peak_forces(summaries: Mapping[str, Summary]) -> dict[str, tuple[float, str, float]]:
    """By leg: its greatest force in any of these runs, with the run and the time."""
    peaks: dict[str, tuple[float, str, float]] = {}
    for run, summary in summaries.items():
        for leg, found in summary.get("legs", {}).items():
            if found["peak_force"] > peaks.get(leg, (-1,))[0]:
                peaks[leg] = found["peak_force"], run, found["time"]
    return peaks


def findings_of(summary: Summary) -> list[Finding]:
    return [Finding(**entry) for entry in summary["checks"]]


def _of_transient(result: xr.Dataset) -> Summary:
    reliefs = {
        "lifts": values(result, "relief_lifts").astype(int),
        "peak_flow": values(result, "relief_peak_flow"),
        "last_flow": values(result, "relief_flow")[:, -1],
        "volume": values(result, "relieved_volume"),
        "tank_contents": values(result, "relief_tank_contents"),
    }
    legs = {
        str(leg["leg"]): {"peak_force": float(leg["leg_peak_force"]), "time": float(leg["leg_peak_time"])}
        for leg in rows_of(result, "leg")
    }
    return ({"legs": legs} if legs else {}) | {
        "duration": duration_of(result),
        "time_step": float(result.attrs["time_step"]),
        "acted": None if (acted := evidence_of(result).acted) is None else list(acted),
        "reaches": int(result.attrs["reaches"]),
        "reliefs": {
            name: {key: column[row].item() for key, column in reliefs.items()}
            for row, name in enumerate(values(result, "relief").tolist())
        },
    }
