"""The steady state that a run's final line-up leads to."""

import xarray as xr

from oleoduc.checks.finding import Finding
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.transient.simulation import Simulation


def end_state_findings(subject: Subject, simulation: Simulation, result: xr.Dataset) -> list[Finding]:
    return []
