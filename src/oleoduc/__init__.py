"""Steady and transient hydraulics for long liquid pipelines.

Only the names in ``__all__`` are public. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from oleoduc.errors import CaseError, SolverError

if TYPE_CHECKING:
    from oleoduc.api import screen, size, sweep, worst_timing
    from oleoduc.case.load import Case, load_case
    from oleoduc.checks.finding import Finding
    from oleoduc.checks.verdict import check
    from oleoduc.output.csv_export import export_csv
    from oleoduc.output.figures.plots import plot_gradient, plot_traces, plot_waves
    from oleoduc.output.new_cases import import_epanet
    from oleoduc.output.report.folder import write_report
    from oleoduc.studies.batches.study import track_batches
    from oleoduc.studies.fatigue.study import estimate_fatigue
    from oleoduc.studies.operation.cost import estimate_cost
    from oleoduc.studies.operation.diagnosis import diagnose_station
    from oleoduc.studies.operation.operating_point import operating_point
    from oleoduc.studies.operation.regimes import plan_regimes
    from oleoduc.studies.operation.roughness import fit_roughness
    from oleoduc.studies.operation.schedule import schedule_terminal
    from oleoduc.studies.operation.siting import site_stations
    from oleoduc.studies.records.fit import fit_record
    from oleoduc.studies.spill.study import estimate_spill
    from oleoduc.studies.verdicts.refinement import check_grid
    from oleoduc.studies.verdicts.steady import solve_steady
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
    "track_batches": "studies.batches.study",
    "estimate_spill": "studies.spill.study",
    "estimate_fatigue": "studies.fatigue.study",
    "fit_record": "studies.records.fit",
    "Case": "case.load",
    "load_case": "case.load",
    "Finding": "checks.finding",
    "check": "checks.verdict",
    "export_csv": "output.csv_export",
    "import_epanet": "output.new_cases",
    "solve_steady": "studies.verdicts.steady",
    "simulate": "transient.simulate",
    "check_grid": "studies.verdicts.refinement",
    "verify": "studies.verdicts.verification",
    "screen": "api",
    "size": "api",
    "sweep": "api",
    "worst_timing": "api",
    "plot_gradient": "output.figures.plots",
    "plot_traces": "output.figures.plots",
    "plot_waves": "output.figures.plots",
    "write_report": "output.report.folder",
    "plan_regimes": "studies.operation.regimes",
    "site_stations": "studies.operation.siting",
    "operating_point": "studies.operation.operating_point",
    "diagnose_station": "studies.operation.diagnosis",
    "fit_roughness": "studies.operation.roughness",
    "estimate_cost": "studies.operation.cost",
    "schedule_terminal": "studies.operation.schedule",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'oleoduc' has no attribute {name!r}")
    return getattr(import_module(f"oleoduc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
