"""EPANET's pump curves, as rows."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from oleoduc.case.epanet.draft import Draft, rounded, unused
from oleoduc.case.epanet.snapshot import NO_FLOW, NO_LOSS, Link
from oleoduc.messages import say
from oleoduc.physics.constants import GRAVITY, Floats

_SPEED = 1450  # rpm
_ROWS = 12  # for a curve that EPANET has as a formula


def add_pump(draft: Draft, link: Link, area: float) -> None:
    """`area` is that of the pipe beside it."""
    setting, runs = link.setting if link.setting > 0 else 1.0, link.is_open
    place = draft.place(link.name, at_end=link.fall > 0 and not runs)
    station: dict[str, Any] = {"running": int(runs)}
    if setting != 1:
        station["speed"] = f"{_SPEED * setting:.8g} rpm"
    if link.power:
        flow = link.flow if runs else area
        head = max(-link.fall, NO_LOSS) if runs else link.power * setting**3 / flow
        kind: dict[str, Any] = {"flow": draft.flow(flow / setting), "head": draft.length(head / setting**2)}
        kind["efficiency"] = _efficiency(draft, link, flow / setting)
        if runs:
            note = say("Pumps of constant power are given a typical curve through their duty at time zero")
        else:
            note = say(
                "Pumps of constant power are given a typical curve through their duty at {velocity:g m/s} in the pipe",
                velocity=flow / area,
            )
        draft.note(note, link.name)
        if not draft.snapshot.is_us:
            note = say("Pumps rated in kW have that power, as in EPANET 2.2, where 2.3.5 gives them a third more")
            draft.note(note, link.name)
    else:
        kind = {"curve": _rows(draft, link, (link.flow / setting if link.flow > NO_FLOW else 0) if runs else None)}
        if runs and link.fall > NO_LOSS and link.flow > NO_FLOW:
            station["bypass"] = True
            loss = {"loss_coefficient": rounded(link.fall * 2 * GRAVITY * (area / link.flow) ** 2)}
            name = unused(f"{link.name} loss", draft.link_names)  # not a message
            draft.tables["valves"][name] = draft.place(link.name, at_end=True) | loss
            warning = say("Pumps driven past the end of their curve have a bypass, and a valve for the head they lose")
            draft.warn(warning, link.name)
    _add_station(draft, link, kind, place, station)
    draft.note(
        say("Assumed, as EPANET has neither: a speed of {speed} rpm and an estimated inertia for pumps", speed=_SPEED),
        link.name,
    )
    if not runs:
        draft.note(say("Pumps that are stopped at time zero, or cannot deliver"), link.name)


def add_constant_head(draft: Draft, link: Link) -> None:
    """A PBV keeps its fall in head whichever way the flow goes, and so drives a reverse flow."""
    rows = [{"flow": draft.flow(share * abs(link.flow)), "head": draft.length(-link.loss)} for share in (0, 1, 2)]
    backward = link.flow < 0
    station = {"running": 1, "direction": "backward" if backward else None}
    _add_station(draft, link, {"curve": rows}, draft.place(link.name, at_end=backward), station)
    draft.warn(
        say(
            "In EPANET these valves add head to their flow, as no real valve can, so each is written as a pump; "
            "check which way they face"
        ),
        link.name,
    )


def _add_station(draft: Draft, link: Link, kind: dict[str, Any], place: dict[str, str], keys: dict[str, Any]) -> None:
    draft.tables["pumps"][link.name] = {"speed": f"{_SPEED} rpm"} | kind
    draft.tables["stations"][link.name] = place | {"pump": link.name, "installed": 1, "bypass": False} | keys


def _rows(draft: Draft, link: Link, duty: float | None) -> list[dict[str, Any]]:
    given = np.array(link.curve)
    flows, head_at = _law(given)
    useful = given[(given > 0).all(axis=1), 0]
    middle = given[len(given) // 2, 0]
    rated = middle if middle in useful else useful[-1] if len(useful) else abs(flows[-1]) / 2
    # The curve between rows is ours and not EPANET's, so the duty at time zero has a row of its own.
    marks = [rated] if duty is None or abs(duty - rated) < 1e-6 * rated else [rated, duty]
    apart = abs(flows[:, None] - marks).min(axis=1) > 0.02 * rated
    flows = np.union1d(flows[(apart & (flows > 0)) | (flows == 0)], marks)
    rows = []
    for flow, head in zip(flows, head_at(flows), strict=True):
        if head > -1e-6:
            efficiency = _efficiency(draft, link, flow) if flow == rated else None
            rows.append({"flow": draft.flow(flow), "head": draft.length(max(head, 0)), "efficiency": efficiency})
    return rows


def _law(points: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Flows worth a row, and the head as EPANET has it: A - B Q^C through one point or three, else straight lines."""
    if len(points) == 1:
        points = np.array([(0, points[0, 1] * 1.33334), points[0], (2 * points[0, 0], 0)])
    flow, head = points.T
    if len(points) == 3 and flow[0] == 0:
        power = math.log((head[0] - head[2]) / (head[0] - head[1])) / math.log(flow[2] / flow[1])
        run_out = flow[1] * math.exp(min(math.log(head[0] / (head[0] - head[1])) / power, 50))
        flows = np.linspace(0, min(run_out, 2 * flow[2]), _ROWS + 1)
        return flows, lambda q: head[0] - (head[0] - head[1]) * (q / flow[1]) ** power

    slopes = np.diff(head) / np.diff(flow)

    def straight(q: Floats) -> Floats:
        segment = np.searchsorted(flow[1:-1], q)
        return head[segment] + slopes[segment] * (q - flow[segment])

    # A curve that stops short of zero head, or passes it, still has that point.
    last = min(max(int((head > 0).sum()) - 1, 0), len(slopes) - 1)
    run_out = flow[last] - head[last] / slopes[last]
    return np.r_[flow[head > 0], run_out], straight


def _efficiency(draft: Draft, link: Link, flow: float) -> float:
    percent = draft.snapshot.efficiency
    if link.efficiencies:
        draft.note(say("Of an efficiency curve, only the value at the rated flow is kept"), link.name)
        percent = float(np.interp(flow, *np.array(link.efficiencies).T))
    return rounded(min(max(percent, 1), 100) / 100)
