"""Steady and transient hydraulics for long liquid pipelines.

Only the names in ``__all__`` are public. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from oleoduc.errors import CaseError, SolverError

if TYPE_CHECKING:
    from oleoduc.api.consequences import estimate_fatigue, estimate_spill
    from oleoduc.api.operation import (
        diagnose_station,
        estimate_cost,
        fit_roughness,
        operating_point,
        plan_regimes,
        schedule_terminal,
        site_stations,
        track_batches,
    )
    from oleoduc.api.records import fit_record
    from oleoduc.api.solving import run, solve_steady
    from oleoduc.api.surge import screen, size, sweep, worst_timing
    from oleoduc.case.load import Case, load_case
    from oleoduc.checks.finding import Finding
    from oleoduc.checks.verdict import check
    from oleoduc.output.csv_export import export_csv
    from oleoduc.output.figures.plots import plot_gradient, plot_traces, plot_waves
    from oleoduc.output.new_cases import import_epanet
    from oleoduc.output.report.folder import write_report
    from oleoduc.studies.verdicts.refinement import check_grid
    from oleoduc.studies.verdicts.verification import verify
    from oleoduc.transient.simulate import simulate

__version__ = "0.2.0"
__all__ = [
    "Case",
    "CaseError",
    "Finding",
    "SolverError",
    "check",
    "check_grid",
    "diagnose_station",
    "estimate_cost",
    "estimate_fatigue",
    "estimate_spill",
    "export_csv",
    "fit_record",
    "fit_roughness",
    "import_epanet",
    "load_case",
    "operating_point",
    "plan_regimes",
    "plot_gradient",
    "plot_traces",
    "plot_waves",
    "run",
    "schedule_terminal",
    "screen",
    "simulate",
    "site_stations",
    "size",
    "solve_steady",
    "sweep",
    "track_batches",
    "verify",
    "worst_timing",
    "write_report",
]

_HOMES = {
    "estimate_fatigue": "api.consequences",
    "estimate_spill": "api.consequences",
    "diagnose_station": "api.operation",
    "estimate_cost": "api.operation",
    "fit_roughness": "api.operation",
    "operating_point": "api.operation",
    "plan_regimes": "api.operation",
    "schedule_terminal": "api.operation",
    "site_stations": "api.operation",
    "track_batches": "api.operation",
    "fit_record": "api.records",
    "run": "api.solving",
    "solve_steady": "api.solving",
    "screen": "api.surge",
    "size": "api.surge",
    "sweep": "api.surge",
    "worst_timing": "api.surge",
    "Case": "case.load",
    "load_case": "case.load",
    "Finding": "checks.finding",
    "check": "checks.verdict",
    "export_csv": "output.csv_export",
    "plot_gradient": "output.figures.plots",
    "plot_traces": "output.figures.plots",
    "plot_waves": "output.figures.plots",
    "import_epanet": "output.new_cases",
    "write_report": "output.report.folder",
    "check_grid": "studies.verdicts.refinement",
    "verify": "studies.verdicts.verification",
    "simulate": "transient.simulate",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'oleoduc' has no attribute {name!r}")
    return getattr(import_module(f"oleoduc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
