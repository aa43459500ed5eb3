"""EPANET's valves, as loss coefficients and set-points."""

import math
from typing import Any

from oleoduc.case.epanet.draft import Draft, rounded
from oleoduc.case.epanet.snapshot import Link
from oleoduc.messages import say
from oleoduc.physics.constants import GRAVITY

_NO_LOSS = 1e-3  # m: the most that a valve with no loss in EPANET may take
_GATE, _CONTROL_VALVE = 0.2, 5.0  # loss coefficients, fully open


def add_valve(draft: Draft, link: Link, place: dict[str, str]) -> None:
    velocity_head = max((link.flow / (math.pi / 4 * link.diameter**2)) ** 2 / (2 * GRAVITY), 1e-12)
    loss = (link.start.head - link.end.head) * math.copysign(1, link.flow)
    present = max(loss, 0) / velocity_head
    valve: dict[str, Any] = {}
    coefficient = link.minor_loss
    regulates = link.kind in ("PRV", "PSV", "FCV")
    if not link.is_open:
        valve["opening"] = 0
        draft.note(say("Valves that are closed at time zero stay shut until an event opens them"), link.name)
    elif link.kind in ("PBV", "GPV"):
        coefficient = present if velocity_head > 1e-9 else coefficient
        draft.note(
            say("Pressure-breaker and general-purpose valves keep their loss coefficient of time zero"), link.name
        )
    elif link.kind == "TCV":
        coefficient = link.setting or coefficient
    elif regulates and not link.setting and loss <= coefficient * velocity_head + _NO_LOSS:
        draft.note(say("Valves held open at time zero lose their setting"), link.name)
    else:
        valve = _set_point(draft, link, place)
        if not coefficient and loss > 10 * _NO_LOSS:
            # Between a fifth and half open, as a valve sized for this duty would be.
            coefficient = min(max(_CONTROL_VALVE, present / 25), present / 4)
            assumed = say("{valve} (K = {coefficient:.4g} open)", valve=link.name, coefficient=coefficient)
            draft.note(say("Assumed, as they need some loss to control with"), assumed)
    if not coefficient:
        coefficient = min(_GATE, _NO_LOSS / velocity_head)
        draft.note(
            say(
                "Valves with no loss are given one of at most {loss:g mm}, and so throttle only at the very end of "
                "a stroke; give the maker's kv and characteristic before closing one",
                loss=_NO_LOSS,
            ),
            link.name,
        )
    draft.tables["valves"][link.name] = place | {"loss_coefficient": rounded(coefficient)} | valve


def _set_point(draft: Draft, link: Link, place: dict[str, str]) -> dict[str, Any]:
    draft.note(say("Assumed: the default controller and stroke time for valves"), link.name)
    if link.kind == "FCV":
        flow = link.setting * draft.snapshot.flow_unit
        return {"flow": draft.flow(flow)} if flow > 0 else {"opening": 0}
    # EPANET's never pass a reverse flow.
    draft.tables["check_valves"][f"{link.name} check"] = place  # not a message
    pressure = link.setting * draft.snapshot.pressure_unit * draft.density * GRAVITY
    return {"downstream_pressure" if link.kind == "PRV" else "upstream_pressure": draft.pressure(pressure)}


def add_shut_valve(draft: Draft, link: Link, place: dict[str, str]) -> None:
    draft.tables["valves"][link.name] = place | {"loss_coefficient": _GATE, "opening": 0}
    draft.note(say("Pipes that are closed at time zero have a shut valve of the same name"), link.name)
