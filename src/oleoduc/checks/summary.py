"""A result's entry in summary.json: its findings, and the few figures by which studies compare runs."""

import math
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Finding
from oleoduc.checks.verdict import INCONCLUSIVE, PASS, check, unchecked, verdict

Summary = dict[str, Any]


def summarise(result: xr.Dataset, findings: list[Finding] | None = None) -> Summary:
    """Its margin is to the surge limit, or in a steady state to the MAOP."""
    findings = check(result) if findings is None else findings
    transient = "max_pressure" in result
    highest = result["max_pressure" if transient else "steady_pressure"].values
    room = result["maop"].values * (1 + transient * result.attrs["surge_allowance"]) - highest
    worst = int(highest.argmax() if np.isnan(room).all() else np.nanargmin(room))
    summary = {
        "verdict": verdict(findings),
        "passed": verdict(findings) == PASS,
        "unchecked": len(unchecked(findings)),
        "margin": None if math.isnan(room[worst]) else float(room[worst]),
        "line": str(result["line"].values[worst]),
        "chainage": float(result["chainage"].values[worst]),
        "max_pressure": float(highest.max()),
        "min_pressure": float(result["min_pressure" if transient else "steady_pressure"].values.min()),
        "checks": [finding.as_dict() for finding in findings],
        "warnings": result.attrs["warnings"].splitlines(),
        "estimates": result.attrs["estimates"].splitlines(),
    }
    return summary | (_of_transient(result) if transient else {})


def no_result(error: str) -> Summary:
    """The entry of a run that gave none, which is evidence neither for the line nor against it."""
    return {"verdict": INCONCLUSIVE, "passed": False, "checks": [], "error": error}


def findings_of(summary: Summary) -> list[Finding]:
    return [Finding(**entry) for entry in summary["checks"]]


def _of_transient(result: xr.Dataset) -> Summary:
    reliefs = {
        "lifts": result["relief_lifts"].values.astype(int),
        "peak_flow": result["relief_peak_flow"].values,
        "last_flow": result["relief_flow"].values[:, -1],
        "volume": result["relieved_volume"].values,
        "tank_contents": result["relief_tank_contents"].values,
    }
    return {
        "duration": float(result.attrs["steps"] * result.attrs["time_step"]),
        "time_step": float(result.attrs["time_step"]),
        "reaches": int(result.attrs["reaches"]),
        "reliefs": {
            name: {key: values[row].item() for key, values in reliefs.items()}
            for row, name in enumerate(result["relief"].values.tolist())
        },
    }
