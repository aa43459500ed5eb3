"""EPANET's pump curves, as rows."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from oleoduc.case.epanet.draft import Draft, rounded
from oleoduc.case.epanet.snapshot import NO_FLOW, Link
from oleoduc.messages import say
from oleoduc.physics.constants import GRAVITY, Floats

_SPEED = 1450  # rpm
_EFFICIENCY = 75.0  # per cent: EPANET's default
_ROWS = 12  # for a curve that EPANET has as a formula


def add_pump(draft: Draft, link: Link, place: dict[str, str], area: float) -> None:
    """`area` is that of the pipe beside it."""
    pump, setting = draft.snapshot.model.get_link(link.name), link.setting or 1.0
    runs = link.is_open
    if pump.pump_type == "POWER":
        flow = link.flow if runs else area
        head = link.end.head - link.start.head if runs else pump.power / (draft.density * GRAVITY * flow)
        kind: dict[str, Any] = {"flow": draft.flow(flow / setting), "head": draft.length(head / setting**2)}
        kind["efficiency"] = _efficiency(draft, pump, flow)
        if runs:
            note = say("Pumps of constant power are given a typical curve through their duty at time zero")
        else:
            note = say(
                "Pumps of constant power are given a typical curve through their duty at {velocity:g m/s} in the pipe",
                velocity=flow / area,
            )
        draft.note(note, link.name)
    else:
        kind = {"curve": _rows(draft, pump, link.flow / setting if link.flow > NO_FLOW else None)}
    draft.tables["pumps"][link.name] = {"speed": f"{_SPEED} rpm"} | kind
    draft.note(
        say("Assumed, as EPANET has neither: a speed of {speed} rpm and an estimated inertia for pumps", speed=_SPEED),
        link.name,
    )
    station = place | {"pump": link.name, "installed": 1, "running": int(runs), "bypass": False}
    if setting != 1:
        station["speed"] = f"{_SPEED * setting:.8g} rpm"
    draft.tables["stations"][link.name] = station
    if not runs:
        draft.note(say("Pumps that are stopped at time zero, or cannot deliver"), link.name)


def _rows(draft: Draft, pump: Any, duty: float | None) -> list[dict[str, Any]]:
    given = np.array(pump.get_pump_curve().points, dtype=float)
    flows, head_at = _law(given)
    rated = given[len(given) // 2 if len(given) != 2 else int(given[1, 1] > 0), 0]
    if len(given) == 2 and given[0, 0] == 0 == given[1, 1]:
        rated = given[1, 0] / 2
    # The curve between rows is ours and not EPANET's, so the duty at time zero has a row of its own.
    marks = [rated] if duty is None or abs(duty - rated) < 1e-6 * rated else [rated, duty]
    apart = abs(flows[:, None] - marks).min(axis=1) > 0.02 * rated
    flows = np.union1d(flows[apart | (flows == 0)], marks)
    rows = []
    for flow, head in zip(flows, head_at(flows), strict=True):
        if head > -1e-6:
            efficiency = _efficiency(draft, pump, flow) if flow == rated else None
            rows.append({"flow": draft.flow(flow), "head": draft.length(max(head, 0)), "efficiency": efficiency})
    return rows


def _law(points: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Flows worth a row, and the head as EPANET has it: A - B Q^C through one point or three, else straight lines."""
    if len(points) == 1:
        points = np.array([(0, points[0, 1] * 4 / 3), points[0], (2 * points[0, 0], 0)])
    flow, head = points.T
    if len(points) == 3 and flow[0] == 0:
        power = math.log((head[0] - head[2]) / (head[0] - head[1])) / math.log(flow[2] / flow[1])
        run_out = flow[1] * (head[0] / (head[0] - head[1])) ** (1 / power)
        flows = np.linspace(0, min(run_out, 2 * flow[2]), _ROWS + 1)
        return flows, lambda q: head[0] - (head[0] - head[1]) * (q / flow[1]) ** power

    def straight(q: Floats) -> Floats:
        segment = np.searchsorted(flow[1:-1], q)
        return head[segment] + (np.diff(head) / np.diff(flow))[segment] * (q - flow[segment])

    return flow, straight


def _efficiency(draft: Draft, pump: Any, flow: float) -> float:
    curve = pump.efficiency_curve if hasattr(pump, "efficiency_curve") else pump.efficiency
    if curve is None:
        return rounded((draft.snapshot.model.options.energy.global_efficiency or _EFFICIENCY) / 100)
    draft.note(say("Of an efficiency curve, only the value at the rated flow is kept"), pump.name)
    return rounded(float(np.clip(np.interp(flow, *np.array(curve.points).T), 1, 100)) / 100)
