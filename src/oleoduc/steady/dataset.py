"""The steady state as a dataset. A transient's result starts from the same variables."""

import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.messages import joined, say
from oleoduc.messages.notes import Notes
from oleoduc.network.model import Network
from oleoduc.results.attributes import attributes
from oleoduc.results.variables import to_dataset
from oleoduc.steady.controls import AT_HIGHEST, AT_LOWEST, describe
from oleoduc.steady.device_variables import steady_variables
from oleoduc.steady.points import steady_points
from oleoduc.steady.solver import SteadyState
from oleoduc.steady.start import starting_state
from oleoduc.steady.stations import station_warnings


def solve_steady(case: Case, regime: str | None = None) -> xr.Dataset:
    """Solve the steady state of a case: its flows, its pressures and the duty of each device.

    Args:
        case: A case from `load_case`.
        regime: The name of one of its regimes. By default, the case as written.

    Returns:
        A dataset with the hydraulic gradient along each line, by `point`, and the duty of each device.

    Raises:
        CaseError: There is no such regime, or the line cannot be assembled as it is written.
        SolverError: The line has no steady state.
    """
    selection = Selection(case, regime)
    return steady_result(selection, *starting_state(selection))


def steady_result(selection: Selection, network: Network, state: SteadyState) -> xr.Dataset:
    variables = steady_points(network, state, {}).variables | steady_variables(selection, network, state)
    notes = steady_notes(network, state)
    if short := [
        device.control.name for device, how in state.in_command.items() if device.control and how == AT_HIGHEST
    ]:
        notes.warnings.append(
            say("No set-point is reached at {short}: each saturates, wide open or at full speed.", short=joined(short))
        )
    return to_dataset(variables, attributes(selection, network, [network.notes, notes]))


def steady_notes(network: Network, state: SteadyState) -> Notes:
    notes = Notes()
    for station in network.stations:
        if station not in state.too_weak:  # which has its own warning
            notes.warnings += station_warnings(station, state.device_flow[station])
    for device, how in state.in_command.items():
        if device.control and how == AT_LOWEST:
            notes.warnings.append(say("{device} {state}.", device=device.control.name, state=describe(device, how)))
    for pipe, gradient in zip(network.pipes, state.gradients, strict=True):
        if gradient.stretches:
            start, end = gradient.stretches[0].start, gradient.stretches[-1].end
            notes.warnings.append(
                say(
                    'Line "{line}" runs slack between {start:post} and {end:post}.',
                    line=pipe.line,
                    start=start,
                    end=end,
                )
            )
        if gradient.stretches and gradient.aired:
            notes.warnings.append(
                say(
                    "Air valve {valve} is open in steady flow, and the pipe below it runs part-full at atmospheric "
                    "pressure.",
                    valve=gradient.aired.valve,
                )
            )
    return notes
