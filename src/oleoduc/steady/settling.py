"""The flow together with what it carries. Each is solved for in turn, until they agree.

A slower flow cools more, and a colder liquid flows slower still, so a hot and viscous line can have several steady
flows. From a hot line the turns lead to the fastest, and from a cold one to the slowest. Neither is the unstable one.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from oleoduc.case.load import Selection
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, at, say
from oleoduc.network.build import build_network
from oleoduc.network.cells import Carried
from oleoduc.network.liquid_notes import note_temperatures
from oleoduc.network.model import Network
from oleoduc.network.variation import NOMINAL, Estimated, Variation
from oleoduc.physics.constants import ZERO_CELSIUS, Floats
from oleoduc.physics.friction import LAMINAR_REYNOLDS
from oleoduc.steady.blending import Blending
from oleoduc.steady.liquid_doubts import doubts_of_conversions, doubts_of_lagging, doubts_of_shut_in
from oleoduc.steady.solver import SteadyState, solve_network
from oleoduc.steady.transport import Transport

_SETTLED = 1e-4  # K, or per cent of drag reduction or of a blend
_MOST_TURNS = 400
_NOTABLE_REDUCTION = 0.01
_SAME_FLOW = 0.01  # of the greatest
_HOTTEST = ZERO_CELSIUS + 400  # a trial with next to no flow through a pump or a heater would go far past this

Trial = Callable[[Carried], tuple[Network, SteadyState]]


class Later(NamedTuple):
    """A state that the line comes to in a run, in place of that in which the case has it."""

    change: Callable[[Network], None]  # puts the devices and the nodes as they then stand
    carried: Carried  # what the lines hold when that begins
    earlier_flows: Mapping[str, float]  # by line
    settles: bool = True  # if False, it is the state before the flow has changed what the lines hold


def settled_state(
    selection: Selection, variation: Variation = NOMINAL, later: Later | None = None
) -> tuple[Network, SteadyState]:
    """The steady state of any case, with the network that holds its temperatures, drag reducer and blends."""

    def built(carried: Carried | None) -> Network:
        network = build_network(selection, variation, carried)
        network.notes.doubts += doubts_of_conversions(selection, network)
        if later is not None:
            later.change(network)
        return network

    def trial(carried: Carried) -> tuple[Network, SteadyState]:
        network = built(carried)
        return network, solve_network(network, is_trial=True)

    guessed, earlier = built(later.carried if later else None), later.earlier_flows if later else {}
    if not guessed.fill.follows_flow:
        return guessed, solve_network(guessed)
    if later is not None and not later.settles:
        note_temperatures(guessed)
        return guessed, solve_network(guessed)
    start = _cold(guessed) if variation.cold else guessed.fill.carried
    try:
        carried = settled(trial, start, earlier_flows=earlier)
    except SolverError:
        note_temperatures(guessed)  # a supply that is far outside a table is the likelier cause
        raise
    network = built(carried)
    state = solve_network(network)
    note_carried(network, state, earlier)
    has_table = any(product.given.table("viscosity") for product in network.fill.products)
    if network.fill.counted_at is not None and has_table and not variation.cold:
        _note_other_flow(trial, network, _flows(state))
    return network, state


def note_carried(network: Network, state: SteadyState, earlier_flows: Mapping[str, float] | None = None) -> None:
    """What can be said of the temperatures, the drag reducer and the blends only once they are settled."""
    _note_idle_reducer(network, state)
    Blending(network, state, earlier_flows or {}).note()
    if network.fill.counted_at is not None:
        _note_heat(network, Transport(network, state))
        network.notes.doubts += [*doubts_of_lagging(network, state), *doubts_of_shut_in(network, state)]


def is_about_several_flows(text: Message) -> bool:
    return text.template == _several_flows("", 0, 0).template


def settled(
    trial: Trial, carried: Carried, known: Floats | None = None, earlier_flows: Mapping[str, float] | None = None
) -> Carried:
    """What the flow carries, if `trial` solves for that flow. It stops early if it comes to the `known` flows."""
    share, before = 1.0, None
    for _ in range(_MOST_TURNS):
        network, state = trial(carried)
        if known is not None and _are_alike(_flows(state), known):
            return carried
        found = Transport(network, state).carried()._replace(blend=Blending(network, state, earlier_flows or {}).shares)
        np.minimum(found.temperature, _HOTTEST, out=found.temperature)
        pairs = zip((1, 100, 100), carried, found, strict=True)
        change = np.concatenate([scale * (new - old).ravel() for scale, old, new in pairs])
        if abs(change).max() < _SETTLED:
            return found
        if before is not None:
            # Where friction heats the liquid, a turn overshoots. The secant damps that, and never goes past a turn.
            left = float(change @ before / (before @ before))
            share = min(share / (1 - left), 1) if left < 1 else min(2 * share, 1)
        before = change
        carried = Carried(*(old + share * (new - old) for old, new in zip(carried, found, strict=True)))
    if known is not None:  # it lingers at another flow, which is as good as one
        return carried
    cause = say(
        "the flow and the temperature do not settle, as when a hot line is about to stall by cooling; impose the "
        "flow, or raise the pressure or the temperature of the supply"
    )
    raise SolverError(at(network.origin, cause))


def _cold(network: Network) -> Carried:
    """As after a long stop."""
    fill, cells = network.fill, network.fill.cells
    assert cells is not None
    temperature = fill.carried.temperature.copy()
    for pipe in network.pipes:
        losing = np.isfinite(pipe.ground)
        temperature[:, cells.holding(pipe.line, pipe.bounds)[losing]] = pipe.ground[losing]
    return Carried(temperature, np.zeros_like(fill.carried.reduction), fill.carried.blend)


def _flows(state: SteadyState) -> Floats:
    return np.array([gradient.flow for gradient in state.gradients])


def _are_alike(flows: Floats, others: Floats) -> bool:
    return bool(abs(flows - others).max() <= _SAME_FLOW * abs(others).max() + 1e-9)


def _note_idle_reducer(network: Network, state: SteadyState) -> None:
    """At the first place where the flow allows less than the reducer would give."""
    for pipe, flow in zip(network.pipes, _flows(state), strict=True):
        given, real = pipe.friction.reduction, pipe.friction.drag_reduction(flow)
        for piece in np.flatnonzero(given - real > _NOTABLE_REDUCTION)[:1]:
            laminar = pipe.friction.reynolds(flow)[piece] <= LAMINAR_REYNOLDS
            network.notes.warnings.append(
                say(
                    "At {place} the drag reducer takes off {real:.0%} of the friction and not {given:.0%}, as {cause}.",
                    place=pipe.place(pipe.bounds[piece]).described,
                    real=real[piece],
                    given=given[piece],
                    cause=say("the flow is laminar") if laminar else say("Virk's bound allows no more"),
                )
            )
            return


def _note_heat(network: Network, transport: Transport) -> None:
    if network.fill.carried.temperature.max() >= _HOTTEST:
        cause = say(
            "the liquid would pass 400 °C; check the power of the heaters, and the flow through them and the pumps"
        )
        raise SolverError(at(network.origin, cause))
    note_temperatures(network)
    for treatment, power in transport.heat.items():
        treatment.power = power
    for node in (network.nodes[number] for number in transport.supplying):
        if node.temperature is None:
            network.notes.warnings.append(
                say(
                    "Liquid enters at {node}, which gives no temperature, so it is taken to be at {celsius:.1f} °C.",
                    node=node.label,
                    celsius=network.fill.product_at(node.place).given.temperature - ZERO_CELSIUS,
                )
            )


def _note_other_flow(trial: Trial, network: Network, flows: Floats) -> None:
    others = None
    with suppress(CaseError, SolverError):  # a cold line may be unable to carry a flow that is imposed
        others = _flows(trial(settled(trial, _cold(network), flows))[1])
    if others is None or _are_alike(others, flows):
        return
    pipe = int(abs(others - flows).argmax())
    network.estimated.append(Estimated("cold", say("a flow that is imposed, or more pressure or heat")))
    network.notes.warnings.append(_several_flows(network.pipes[pipe].line, abs(flows[pipe]), abs(others[pipe])))


def _several_flows(line: str, hot: float, cold: float) -> Message:
    return say(
        'Line "{line}" has several steady flows. This is the hot one, {hot:.4g m3/h}. Started cold, or once it has '
        "slowed and cooled, it stays at {cold:.4g m3/h}.",
        line=line,
        hot=hot,
        cold=cold,
    )
