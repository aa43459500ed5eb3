"""Each device against each way in which it can fail, and what a screening found of it."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from oleoduc.case.load import Case, Selection
from oleoduc.case.outages import CONTROL, protection_names
from oleoduc.case.schema.installation import Installation
from oleoduc.checks.summary import Summary
from oleoduc.checks.verdict import overall
from oleoduc.messages import say_as
from oleoduc.results.variables import names
from oleoduc.studies.execution.runs import Trial

WAYS = {
    "trips": say_as("way to fail", "Trips"),
    "shuts": say_as("way to fail", "Shuts or stops"),
    "opens": say_as("way to fail", "Opens, or sticks open"),
    "runs_away": say_as("way to fail", "Its controller runs away"),
    "starts": say_as("way to fail", "Starts against a shut valve"),
    "restarts": say_as("way to fail", "Restarts"),
    "lost": say_as("way to fail", "Is out of service"),
    "fires": say_as("way to fail", "Fires by mistake"),
    "breaks": say_as("way to fail", "Leaks or breaks"),
}


def coverage(case: Case, upsets: dict[str, Trial], summaries: dict[str, Summary]) -> dict[str, tuple[str, np.ndarray]]:
    """Over every regime, whether it was screened or not."""
    installations = (Selection(case, regime).installation for regime in (None, *case.regimes))
    verdicts: dict[tuple[str, str], list[str]] = defaultdict(list)
    for installation in installations:
        verdicts |= {(device.removesuffix(CONTROL), way): [] for device, way in _possible(installation)}
    for name, trial in upsets.items():
        for device, way in trial.covers:
            verdicts[device.removesuffix(CONTROL), way].append(summaries[name]["verdict"])
    columns = {
        "coverage_device": names([device for device, _ in verdicts]),
        "coverage_failure": names([way for _, way in verdicts]),
        "coverage_runs": np.array([len(found) for found in verdicts.values()], np.int32),
        "coverage_verdict": names([overall(found) if found else "" for found in verdicts.values()]),
    }
    return {name: ("coverage", values) for name, values in columns.items()}


def _possible(case: Installation) -> Iterator[tuple[str, str]]:
    for name, station in case.stations.items():
        yield from ((name, way) for way in ("trips", "starts", "restarts", *["runs_away"] * bool(station.set_points)))
    for name in case.valve_names():
        controlled = name in case.valves and case.valves[name].set_points
        yield from ((name, way) for way in ("shuts", "opens", *["runs_away"] * bool(controlled)))
    yield from ((name, "shuts") for name, node in case.nodes.items() if node.inflow or node.outflow)
    yield from ((name, "opens") for name in (*case.check_valves, *case.reliefs))
    yield from ((name, "lost") for name in protection_names(case))
    yield from ((name, "fires") for name, switch in case.switches.items() if switch.enabled)
    yield from ((name, "breaks") for name in case.lines)
