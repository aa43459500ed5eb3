"""EPANET's valves, by the laws of its hydcoeffs.c and hydstatus.c, as loss coefficients and set-points."""

from typing import Any

import numpy as np

from oleoduc.case.epanet.draft import Draft, rounded, unused
from oleoduc.case.epanet.pumps import add_constant_head
from oleoduc.case.epanet.snapshot import NO_LOSS, Kind, Link, State
from oleoduc.messages import say

_GATE, _CONTROL_VALVE = 0.2, 5.0  # loss coefficients, fully open
_SMALLEST_VALVE = 1e4  # one sized for a trickle at time zero could meet no later demand
_SET_POINTS = {Kind.PRV: "downstream_pressure", Kind.PSV: "upstream_pressure", Kind.FCV: "flow"}


def add_valve(draft: Draft, link: Link, can_regulate: bool) -> None:
    if link.kind in (Kind.PBV, Kind.GPV) and link.is_open and link.loss < -NO_LOSS:
        add_constant_head(draft, link)
        return
    regulates = (
        link.kind in _SET_POINTS
        and link.follows_setting
        and can_regulate
        and link.state not in (State.SHORT_OF_PRESSURE, State.SHUT_BY_TANK)
        and (link.kind != Kind.FCV or link.setting > 0)
    )
    at_end = _stands_at_end(draft, link, regulates)
    coefficient, keys = _regulating(draft, link) if regulates else _fixed(draft, link)
    if link.kind in _SET_POINTS and (regulates or link.setting > 0):
        keys[_SET_POINTS[link.kind]] = _set_point(draft, link, at_end)
        if not regulates:
            keys["automatic"] = False
            draft.note(say("Valves that stay as they are, whose set-point is kept with automatic = false"), link.name)
    if not coefficient:
        coefficient = min(_GATE, NO_LOSS / link.velocity_head)
        draft.note(
            say(
                "Valves with no loss are given one of at most {loss:g mm}, and so throttle only at the very end of "
                "a stroke; give the maker's kv and characteristic before closing one",
                loss=NO_LOSS,
            ),
            link.name,
        )
    place = draft.place(link.name, at_end)
    draft.tables["valves"][link.name] = place | {"loss_coefficient": rounded(coefficient)} | keys


def add_closed_pipe(draft: Draft, link: Link, may_open: bool) -> None:
    """Its valve leaves it open to its higher head, which keeps it full."""
    place = draft.place(link.name, at_end=link.fall > 0)
    if may_open and link.kind == Kind.CV and link.state != State.SHUT_BY_TANK:
        draft.tables["check_valves"][link.name] = draft.place(link.name, at_end=False)
    elif may_open and link.kind == Kind.PIPE and link.state == State.SHUT_BY_TANK:
        draft.tables["check_valves"][link.name] = place | {"direction": "backward" if link.fall > 0 else None}
        draft.note(say("Pipes that would fill a full tank or drain an empty one have a check valve"), link.name)
    else:
        draft.tables["valves"][link.name] = place | {"loss_coefficient": _GATE, "opening": 0}
        draft.note(say("Pipes that are closed at time zero have a shut valve of the same name"), link.name)


def _stands_at_end(draft: Draft, link: Link, regulates: bool) -> bool:
    """Its line must not be left under suction."""
    if regulates and link.kind != Kind.FCV:
        return True
    return link.fall > 0 and (not link.is_open or link.end.head < draft.elevations[link.start.name])


def _set_point(draft: Draft, link: Link, at_end: bool) -> str:
    if link.kind == Kind.FCV:
        return draft.flow(link.setting)
    read, beside = link.end if link.kind == Kind.PRV else link.start, link.end if at_end else link.start
    rise = draft.elevations[beside.name] - read.elevation
    if rise:
        draft.note(say("Set-points that are given at the level of the valve's other node"), link.name)
    return draft.pressure(link.setting - rise)


def _present(link: Link) -> float:
    return max(link.loss, 0) / link.velocity_head


def _fixed(draft: Draft, link: Link) -> tuple[float, dict[str, Any]]:
    """The loss coefficient and the other keys of a valve that does not move by itself."""
    coefficient, keys = link.minor_loss, dict[str, Any]()
    if link.kind == Kind.TCV and (link.follows_setting or not link.is_open):
        coefficient = max(link.setting, 0)
    elif link.kind == Kind.PCV and link.minor_loss:
        keys = _position(link)
    elif link.is_open and link.loss > link.minor_loss * link.velocity_head * 1.002 + NO_LOSS:
        coefficient = _present(link)
    if link.is_open and link.kind == Kind.GPV:
        coefficient = _present(link) if link.velocity_head > 1e-9 else coefficient
    if not link.is_open:
        keys["opening"] = 0
        draft.note(say("Valves that are closed at time zero stay shut until an event opens them"), link.name)
    elif link.kind == Kind.GPV or (link.kind == Kind.PBV and link.follows_setting):
        note = say("Pressure-breaker and general-purpose valves keep their loss coefficient of time zero")
        draft.note(note, link.name)
    elif link.kind in _SET_POINTS and link.state == State.ACTIVE:
        warning = say("These valves have only fixed demands on one side, and so cannot regulate as in EPANET")
        draft.warn(warning, link.name)
    return coefficient, keys


def _position(link: Link) -> dict[str, Any]:
    """A PCV's curve runs straight between its points, and from nothing when shut to its whole capacity when open."""
    opening = min(link.setting / 100, 1) if link.follows_setting else 1
    if not link.curve:
        return {"opening": rounded(opening)}
    rows = {0.0: 0.0} | {rounded(x / 100): min(max(y / 100, 0), 1) for x, y in link.curve if 0 < x < 100} | {1.0: 1.0}
    if link.is_open and opening < 1 and link.loss > NO_LOSS:
        # Past the curve's ends, EPANET has a line of its own.
        fraction = min((link.minor_loss * link.velocity_head / link.loss) ** 0.5, 1)
        if abs(np.interp(opening, list(rows), list(rows.values())) / fraction - 1) > 1e-3:
            rows[rounded(opening)] = fraction
        held = float(np.interp(opening, *np.array(sorted(rows.items())).T))
        rows = {x: y for x, y in rows.items() if (y - held) * (x - opening) >= -1e-9}
    travel = sorted(rows)
    fractions = np.maximum.accumulate([rows[x] for x in travel])
    table = [{"opening": x, "fraction": rounded(y)} for x, y in zip(travel, fractions, strict=True)]
    return {"opening": rounded(opening), "characteristic": table}


def _regulating(draft: Draft, link: Link) -> tuple[float, dict[str, Any]]:
    draft.note(say("Assumed: the default controller and stroke time for valves"), link.name)
    if link.kind != Kind.FCV:
        # Neither passes a reverse flow. On the side that the valve reads, the check valve traps the set pressure
        # when both are shut; on the other side, what lies between them would have no pressure of its own.
        name = unused(f"{link.name} check", draft.link_names)  # not a message
        draft.tables["check_valves"][name] = draft.place(link.name, at_end=link.kind == Kind.PRV)
    coefficient = link.minor_loss
    if link.is_open and link.state == State.ACTIVE and link.loss > NO_LOSS:
        coefficient = min(coefficient, _present(link))  # EPANET lets an active valve lose less than an open one
    if not coefficient and (not link.is_open or link.loss > 10 * NO_LOSS):
        # Between a fifth and half open, as a valve sized for this duty would be.
        present = _present(link)
        coefficient = min(max(_CONTROL_VALVE, present / 25), present / 4, _SMALLEST_VALVE)
        coefficient = coefficient if link.velocity_head > 1e-9 else _CONTROL_VALVE
        assumed = say("{valve} (K = {coefficient:.4g} open)", valve=link.name, coefficient=coefficient)
        draft.note(say("Assumed, as they need some loss to control with"), assumed)
    return coefficient, {}
