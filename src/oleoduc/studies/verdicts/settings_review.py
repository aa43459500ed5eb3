"""What `validate` can tell only from the steady state: settings that it already defeats."""

from oleoduc.case.load import Selection
from oleoduc.checks.reliefs import defeated_reliefs
from oleoduc.checks.switches import switch_findings
from oleoduc.checks.verdict import failed
from oleoduc.errors import CaseError, SolverError
from oleoduc.steady.dataset import steady_result
from oleoduc.steady.start import starting_state

_SETTINGS = {"switch_setting": "Switch", "relief_setting": "Relief valve"}


def steady_warnings(selection: Selection) -> list[str]:
    """A case with no steady state gives none: the command that needs one will say why."""
    case = selection.installation
    if not (case.switches or case.reliefs or case.vessels):
        return []
    try:
        network, state = starting_state(selection)
    except (CaseError, SolverError):
        return []
    result = steady_result(selection, network, state)
    defeated = [*defeated_reliefs(result), *failed(switch_findings(result))]
    return [*network.notes.warnings, *(f"{_SETTINGS[f.check]} {f.device} {f.message}." for f in defeated)]
