"""The steady state as a dataset. A transient's result starts from the same variables."""

import numpy as np
import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.messages import joined, say
from oleoduc.messages.notes import Notes
from oleoduc.network.model import Network, Pipe
from oleoduc.physics.constants import BAR
from oleoduc.physics.friction import LAMINAR_REYNOLDS
from oleoduc.results.attributes import attributes
from oleoduc.results.variables import to_dataset
from oleoduc.steady.controls import AT_HIGHEST, AT_LOWEST, describe
from oleoduc.steady.device_variables import steady_variables
from oleoduc.steady.points import steady_points
from oleoduc.steady.solver import SteadyState
from oleoduc.steady.start import starting_state
from oleoduc.steady.stations import station_warnings

_NOTABLE_LOSS = 0.1 * BAR


def nominal_steady(case: Case, regime: str | None = None) -> xr.Dataset:
    """With every estimate at its nominal value, and so with no evidence for a pass."""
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
        if (missing := _missing_laminar_loss(pipe, gradient.flow)) > _NOTABLE_LOSS:
            notes.doubts.append(
                say(
                    'the flow in line "{line}" is laminar, and loses {missing:.2f bar} more than its friction_factor '
                    "or hazen_williams gives; give roughness instead",
                    line=pipe.line,
                    missing=missing,
                )
            )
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


def _missing_laminar_loss(pipe: Pipe, flow: float) -> float:
    """By how much a stated law falls short of Poiseuille's. A factor of 0 is an ideal pipe, stated on purpose."""
    friction = pipe.friction
    stated = (friction.fixed_factor > 0) | ~np.isnan(friction.hazen_williams)
    if not (laminar := stated & (friction.reynolds(flow) < LAMINAR_REYNOLDS)).any():
        return 0.0
    poiseuille = 32 * friction.viscosity * friction.density / (friction.bore**2 * friction.area)
    shortfall = np.maximum(poiseuille - friction.resistance(flow), 0) * abs(flow)
    return float(shortfall[laminar] @ np.diff(pipe.bounds)[laminar])
