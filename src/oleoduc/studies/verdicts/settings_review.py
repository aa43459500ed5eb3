"""Warnings of `validate` that need the steady state: a relief valve or a switch that it would already set off."""

from oleoduc.case.load import Selection
from oleoduc.checks.reliefs import defeated_reliefs
from oleoduc.checks.switches import switch_findings
from oleoduc.checks.verdict import failed
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, say
from oleoduc.steady.dataset import steady_result
from oleoduc.steady.start import starting_state


def steady_warnings(selection: Selection) -> list[Message]:
    """A case with no steady state gives none: the command that needs one will say why."""
    case = selection.installation
    if not (case.switches or case.reliefs or case.vessels):
        return []
    try:
        network, state = starting_state(selection)
    except (CaseError, SolverError):
        return []
    result = steady_result(selection, network, state)
    reliefs = [
        say("Relief valve {name} {finding}.", name=str(finding.device), finding=finding.message)
        for finding in defeated_reliefs(result)
    ]
    switches = [
        say("Switch {name} {finding}.", name=str(finding.device), finding=finding.message)
        for finding in failed(switch_findings(result))
    ]
    return [*network.notes.warnings, *reliefs, *switches]
