"""The credible upsets of a case, as scenarios that could have been written in it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from oleoduc.case.load import Case, Selection
from oleoduc.case.outages import protection_names
from oleoduc.case.schema.installation import Installation
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, at, joined, say
from oleoduc.network.build import build_network
from oleoduc.network.model import Network
from oleoduc.network.variation import Estimated
from oleoduc.steady.settling import settled_state
from oleoduc.studies.execution.runs import Assumption, Trial, tables_of

DEFAULT_STROKE = 30.0  # s
_START = "1 s"


class _Upset(NamedTuple):
    words: tuple[str, ...]  # of its name
    events: list[dict[str, Any]]
    assumption: Assumption | None = None


def credible_upsets(case: Case, regimes: Sequence[str] | None = None, outages: bool = False) -> dict[str, Trial]:
    """Of the case as written and of every regime, or of `regimes` alone."""
    upsets: dict[str, Trial] = {}
    chosen: list[str | None] = [*regimes] if regimes else [None, *case.regimes]
    for regime in dict.fromkeys(chosen):
        selection = Selection(case, regime)
        installation, network = selection.installation, build_network(selection)
        if network.transient_faults:
            raise CaseError(at(selection.origin, network.transient_faults[0]))
        for words, events, assumption in (
            *_trips(installation),
            *_closures(selection, network),
            *_stops(installation),
        ):
            scenario = ({} if regime is None else {"regime": regime}) | {"events": events}
            for device in (None, *(protection_names(installation) if outages else ())):
                name = _name(upsets, regime, *words, *(() if device is None else ("without", device)))
                settings = scenario | ({} if device is None else {"out_of_service": [device]})
                upsets[name] = Trial.of(case, tables_of(case) | {"scenarios": {name: settings}}, name, assumption)
    if not upsets:
        cause = say("has no running pump, open valve or imposed flow to upset; add one")
        raise CaseError(at(Selection(case).origin, cause))
    return upsets


def not_tried(case: Case, regimes: Sequence[str] | None, outages: bool) -> list[Message]:
    """The kinds of upset that a screening leaves out."""
    installation = Selection(case).installation
    valved = {valve.line for valve in installation.valves.values()}
    pumped = {(station.line, station.at) for station in installation.stations.values()}
    ends = [
        node
        for name, line in installation.lines.items()
        for node, chainage in zip((line.start_node, line.end_node), line.extent, strict=True)
        if name not in valved and (name, chainage) not in pumped
        if installation.nodes[node].pressure is not None or installation.nodes[node].head is not None
    ]
    left_out = [regime for regime in case.regimes if regimes and regime not in regimes]
    unvalved, protection = joined(list(dict.fromkeys(ends))[:5]), protection_names(installation)
    kinds = {
        say("shutting off {nodes}, where the case has no valve", nodes=unvalved): ends,
        say("regimes {names}", names=joined(left_out)): left_out,
        say("the loss of a protection device or a controller (--outages)"): not outages and protection,
        say("starts and restarts"): installation.stations,
        say("valves that open, or shut faster than their stroke"): installation.valves,
        say("a controller that runs away"): any(name.endswith(".control") for name in protection),
        say("a relief valve that opens by mistake"): installation.reliefs,
        say("the batches at other places in the line"): any(line.batches for line in installation.lines.values()),
        say("leaks and ruptures"): True,
        say("two upsets in turn"): True,
    }
    return [kind for kind, applies in kinds.items() if applies]


def _trips(case: Installation) -> Iterator[_Upset]:
    running = {name: station.units_running for name, station in case.stations.items() if station.units_running}
    for name, units in running.items():
        for unit in range(1, units + 1) if units > 1 else ():  # a lone unit's trip is its station's
            yield _Upset(("trip", name, str(unit)), [{"time": _START, "trip": f"{name}/{unit}"}])
        yield _Upset(("trip", name), [{"time": _START, "trip": name}])
    if running:
        yield _Upset(("power", "failure"), [{"time": _START, "trip": name} for name in running])


def _closures(selection: Selection, network: Network) -> Iterator[_Upset]:
    case = selection.installation
    with suppress(SolverError):  # which each run will report
        network, _ = settled_state(selection)  # with each control valve at its steady opening
    for valve in network.valves:
        if valve.name in case.valves and valve.setting > 0:
            stroke = case.valves[valve.name].stroke_time
            over = float(f"{(stroke or DEFAULT_STROKE) * valve.setting:.4g}")
            text = say(
                "Valve {name} has no stroke_time, so a full stroke is taken to last {time:g} s.",
                name=valve.name,
                time=DEFAULT_STROKE,
            )
            yield _Upset(
                ("close", valve.name),
                [{"time": _START, "valve": valve.name, "to": 0.0, "over": f"{over:g} s"}],
                None if stroke else Assumption(Estimated("stroke", f"valves.{valve.name}.stroke_time"), text),
            )


def _stops(case: Installation) -> Iterator[_Upset]:
    for name, node in case.nodes.items():
        if node.inflow or node.outflow:
            text = say(
                "Node {name} has no stop_time, so its flow is taken to stop in {time:g} s.",
                name=name,
                time=DEFAULT_STROKE,
            )
            yield _Upset(
                ("stop", name),
                [{"time": _START, "node": name, "to": "0 m3/h", "over": f"{node.stop_time or DEFAULT_STROKE:g} s"}],
                None if node.stop_time else Assumption(Estimated("stroke", f"nodes.{name}.stop_time"), text),
            )


def _name(taken: dict[str, Any], *words: str | None) -> str:
    """Safe as a file name on any system, whatever the devices are called."""
    stem = "-".join(re.sub(r"\W+", "_", word).encode()[:32].decode(errors="ignore") for word in words if word)
    folded = {name.casefold() for name in taken}
    return next(name for n in range(1, len(taken) + 2) if (name := stem + f"-{n}" * (n > 1)).casefold() not in folded)
