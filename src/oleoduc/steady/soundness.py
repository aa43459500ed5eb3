"""All that can be found wrong with a case without solving it."""

from oleoduc.case.fault_messages import fault_list
from oleoduc.case.load import Case, Selection
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, message_of
from oleoduc.network.build import build_network
from oleoduc.network.model import Network
from oleoduc.steady.links import Links
from oleoduc.steady.newton import Equations
from oleoduc.steady.refusals import require_references


def sound_networks(case: Case) -> dict[str | None, Network]:
    """The network of each regime, and under None the case's own. Raises CaseError with all their faults."""
    simulated = {Selection(case, scenario=name).regime for name in case.scenarios}
    networks, faults = {}, dict[str, Message]()
    for regime in (None, *case.regimes):
        selection = Selection(case, regime)
        try:
            networks[regime] = network = build_network(selection)
            for fault in network.transient_faults if regime in simulated else ():
                faults.setdefault(fault, at(selection.origin, fault))
            require_references(Equations(Links(network)))
        except CaseError as error:
            faults.setdefault(message_of(error).removeprefix(f"{selection.origin}: "), message_of(error))
    if faults:
        raise CaseError(fault_list(list(faults.values())))
    return networks
