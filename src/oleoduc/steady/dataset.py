"""The steady state as a dataset. A transient's result starts from the same variables."""

import json
from typing import Any

import xarray as xr

from oleoduc import __version__
from oleoduc.case.lines import km
from oleoduc.case.load import Case, Selection
from oleoduc.case.schema import FORMAT
from oleoduc.network.model import Network, Notes
from oleoduc.physics.constants import HOUR
from oleoduc.steady.controls import AT_HIGHEST, AT_LOWEST, describe
from oleoduc.steady.device_variables import steady_variables
from oleoduc.steady.links import unit_flow
from oleoduc.steady.newton import NO_FLOW
from oleoduc.steady.points import steady_points
from oleoduc.steady.solver import SteadyState
from oleoduc.steady.start import starting_state
from oleoduc.steady.variables import to_dataset


def solve_steady(case: Case, regime: str | None = None) -> xr.Dataset:
    """The steady state of `case`, as written or in one of its regimes. Raises CaseError or SolverError."""
    selection = Selection(case, regime)
    return steady_result(selection, *starting_state(selection))


def steady_result(selection: Selection, network: Network, state: SteadyState) -> xr.Dataset:
    variables = steady_points(network, state, {}).variables | steady_variables(selection, network, state)
    notes = steady_notes(network, state)
    if short := [
        device.control.name for device, how in state.in_command.items() if device.control and how == AT_HIGHEST
    ]:
        notes.warnings.append(
            f"No set-point is reached at {', '.join(short)}: each saturates, wide open or at full speed."
        )
    return to_dataset(variables, attributes(selection, network, [network.notes, notes]))


def attributes(selection: Selection, network: Network, notes: list[Notes]) -> dict[str, Any]:
    limits = selection.installation.limits
    accepted = {name: entry.model_dump() for name, entry in selection.accepted.items()}
    optional = {
        "max_time_above_maop": limits.max_time_above_maop,
        "accepted": json.dumps(accepted) if accepted else None,
    }
    return {key: value for key, value in optional.items() if value is not None} | {
        "format": FORMAT,
        "oleoduc_version": __version__,
        "title": selection.installation.title,
        "regime": selection.regime or "",
        "scenario": selection.scenario or "",
        "density": network.density,
        "vapour_pressure": network.vapour_pressure,
        "surge_allowance": limits.surge_allowance,
        "npsh_margin_limit": limits.npsh_margin,
        "estimates": "\n".join(text for part in notes for text in part.estimates),
        "warnings": "\n".join(text for part in notes for text in part.warnings),
        "case": selection.to_json(),
    }


def steady_notes(network: Network, state: SteadyState) -> Notes:
    notes = Notes()
    for station in network.stations:
        flow, pump = unit_flow(station, state.device_flow[station]), station.pump
        least, most = (share * pump.rated_flow * station.speed / pump.rated_speed for share in pump.known_flows)
        if station.running and flow <= NO_FLOW:
            notes.warnings.append(f"Station {station.name} runs against a closed line, with no flow.")
        elif station.running and least < most and not least <= flow <= most:
            notes.warnings.append(
                f"Station {station.name}: each unit passes {flow * HOUR:.0f} m3/h, outside its curve "
                f"({least * HOUR:.0f} to {most * HOUR:.0f} m3/h at this speed), so its head and power are extrapolated."
            )
    for device, how in state.in_command.items():
        if device.control and how == AT_LOWEST:
            notes.warnings.append(f"{device.control.name} {describe(device, how)}.")
    for pipe, gradient in zip(network.pipes, state.gradients, strict=True):
        if gradient.stretches:
            start, end = gradient.stretches[0].start, gradient.stretches[-1].end
            notes.warnings.append(f'Line "{pipe.line}" runs slack between {km(start)} and {km(end)}.')
    return notes
