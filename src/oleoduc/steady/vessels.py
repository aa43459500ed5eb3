"""A vessel's `gas_volume` holds at any steady pressure, as if a compressor kept it so. A sealed vessel's does not."""

from contextlib import suppress
from dataclasses import replace

from oleoduc.case.load import Selection
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import say
from oleoduc.network.attached import Vessel
from oleoduc.network.model import Network
from oleoduc.network.variation import Estimated
from oleoduc.steady.settling import settled_state
from oleoduc.steady.solver import SteadyState

_NOTABLE = 0.02  # of the absolute pressure

Charges = dict[str, float]  # by vessel: the gauge pressure at which its gas_volume was stated


def steady_gauge(network: Network, state: SteadyState, vessel: Vessel) -> float:
    return float(state.pressure[vessel.node] - network.fill.datum(vessel.place))


def charges_as_written(selection: Selection) -> Charges:
    """Of the vessels whose gas volume this regime takes from the case as written."""
    written = Selection(selection.case)
    names = [
        name
        for name, vessel in selection.installation.vessels.items()
        if vessel.gas_volume and vessel.gas_volume == getattr(written.installation.vessels.get(name), "gas_volume", 0)
    ]
    gauges = written.once(_steady_gauges, lambda: _steady_gauges(written)) if names else {}
    return {name: gauge for name, gauge in gauges.items() if name in names}


def _steady_gauges(selection: Selection) -> Charges:
    with suppress(CaseError, SolverError):
        network, state = settled_state(selection)
        return {vessel.name: steady_gauge(network, state, vessel) for vessel in network.all(Vessel)}
    return {}


def compare_charges(network: Network, state: SteadyState, charges: Charges) -> None:
    """Warn of each vessel that stands at another pressure. A variation may seal it instead."""
    for number, vessel in enumerate(network.attached):
        if not isinstance(vessel, Vessel) or vessel.gas_volume is None or vessel.name not in charges:
            continue
        gauge = steady_gauge(network, state, vessel)
        then, now = vessel.gas_at(charges[vessel.name])[1], vessel.gas_at(gauge)[1]
        if abs(now / then - 1) <= _NOTABLE:
            continue
        precharge = then * vessel.gas_volume / vessel.volume - vessel.atmosphere
        sealed = replace(vessel, gas_volume=None, precharge=precharge)
        if network.variation.sealed:
            network.attached[number] = sealed
        network.estimated.append(Estimated("sealed", f"vessels.{vessel.name}.precharge", vessel.name))
        network.notes.warnings.append(
            say(
                "Vessel {vessel} keeps its gas_volume of {volume:g m3} at {now:.2f bar}, though the case as written "
                "has it at {then:.2f bar}. Sealed, it would have {sealed:.4g m3}. Give its precharge instead, or a "
                "gas_volume in the regime.",
                vessel=vessel.name,
                volume=vessel.gas_volume,
                now=gauge,
                then=charges[vessel.name],
                sealed=sealed.gas_at(gauge)[0],
            )
        )
