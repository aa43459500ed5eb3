"""The gap that a sizing keeps between a relief valve's setting and the pressure at which the line runs."""

from oleoduc.case.load import Case
from oleoduc.checks.finding import Checked, Finding
from oleoduc.errors import SolverError
from oleoduc.messages import say
from oleoduc.physics.constants import BAR
from oleoduc.results.reading import rows_of
from oleoduc.steady.dataset import nominal_steady
from oleoduc.studies.surge.coverage import regime_named

_CLEARANCE, _LEAST_CLEARANCE = 0.1, 0.5 * BAR


def clear_of(working: float) -> float:
    """The least relief setting for that working pressure."""
    return working + max(_CLEARANCE * working, _LEAST_CLEARANCE)


def too_near(relief: str, least: float, working: float, regime: str | None) -> Finding:
    text = say(
        "{relief} is set too near the working pressure of {working:.2f bar} in {regime}, and could lift or stay open "
        "in normal running; it needs at least {least:.2f bar}",
        relief=relief,
        working=working,
        regime=regime_named(regime),
        least=least,
    )
    return Checked("relief_setting", "Pa", device=relief).found(False, text)


def working_pressures(case: Case, regime: str | None) -> dict[str, float]:
    """At each relief valve. Empty if the line cannot run in that regime."""
    try:
        reliefs = rows_of(nominal_steady(case, regime), "relief")
    except SolverError:
        return {}
    return {str(relief["relief"]): float(relief["relief_steady_pressure"]) for relief in reliefs}
