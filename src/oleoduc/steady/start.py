"""The steady state that a solve starts from, with the doubts that only it can raise."""

from copy import copy

from oleoduc.case.load import Selection
from oleoduc.case.outages import in_service
from oleoduc.messages import say, some
from oleoduc.network.model import Network
from oleoduc.network.variation import NOMINAL, Estimated, Variation
from oleoduc.steady.refusals import shut_off_head
from oleoduc.steady.settling import Later, settled_state
from oleoduc.steady.solver import SteadyState
from oleoduc.steady.vessels import Charges, charges_as_written, compare_charges


def starting_state(
    selection: Selection, variation: Variation = NOMINAL, charges: Charges | None = None, later: Later | None = None
) -> tuple[Network, SteadyState]:
    """A study gives `charges`, as its copy of the case no longer has the state in which they were written."""
    network, state = settled_state(selection, variation, later)
    if charges is None:
        charges = {} if selection.regime is None else charges_as_written(selection)
    compare_charges(network, state, charges)
    _note_transition(network, state)
    _note_weak_stations(network, state)
    return network, state


def start_of_scenario(
    selection: Selection, variation: Variation = NOMINAL, charges: Charges | None = None
) -> tuple[Selection, Network, SteadyState]:
    """As `starting_state`, without the protection that the scenario takes out of service.

    The runs of a regime share the state and every part of the network, so none may change them.
    """
    assert selection.scenario is not None
    served, lost = copy(selection), selection.installation.scenarios[selection.scenario].out_of_service
    served.installation = in_service(selection.installation, selection.scenario)
    notes = tuple(selection.warnings), tuple(selection.assumptions), bool(selection.conversions)
    key = starting_state, variation, tuple(lost), None if charges is None else tuple(charges.items()), notes
    network, state = selection.once(key, lambda: starting_state(served, variation, charges))
    return served, copy(network), state  # a run leaves its own `moved_fill` in it


def _note_weak_stations(network: Network, state: SteadyState) -> None:
    for station in state.too_weak:
        rise = state.pressure[station.end] - state.pressure[station.start]
        network.notes.warnings.append(
            say(
                "Station {station} is too weak to open its check valve, and delivers nothing: its pumps give "
                "{shut_off:.1f m} of head at zero flow, against {needed:.1f m}. Pumps that run so will overheat.",
                station=station.name,
                shut_off=shut_off_head(network, station),
                needed=rise / network.fill.liquid_at(station.place).weight,
            )
        )


def _note_transition(network: Network, state: SteadyState) -> None:
    reynolds = {
        pipe.line: float(pipe.friction.reynolds(gradient.flow)[where][0])
        for pipe, gradient in zip(network.pipes, state.gradients, strict=True)
        if (where := pipe.friction.in_transition(gradient.flow)).any()
    }
    network.estimated += [Estimated("transition", f"lines.{line}.friction_factor") for line in reynolds]
    if reynolds:
        lines = [say('"{line}" (Re {number:,.0f})', line=line, number=number) for line, number in reynolds.items()]
        network.notes.estimates.append(
            say(
                "The flow in line {lines} is in the transition from laminar to turbulent, where friction is "
                "uncertain. It is taken to lie between the two.",
                lines=some(lines, 3),
            )
        )
