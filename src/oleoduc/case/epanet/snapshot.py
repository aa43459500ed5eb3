"""An EPANET model in SI, in its state at time zero as EPANET's own solver finds it."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import Any

from oleoduc.case.epanet.solving import solve
from oleoduc.case.epanet.toolkit import KW_PER_HP
from oleoduc.errors import CaseError
from oleoduc.messages import at, say
from oleoduc.physics.constants import GRAVITY

FOOT, GALLON = 0.3048, 231 * 0.0254**3
NO_FLOW = 1e-7  # m3/s: what leaks through EPANET's closed links
NO_LOSS = 1e-3  # m
_DAY = 86400
_US_FLOWS = {"CFS": FOOT**3, "GPM": GALLON / 60, "MGD": 1e6 * GALLON / _DAY, "IMGD": 4546.09 / _DAY}
_US_FLOWS |= {"AFD": 43560 * FOOT**3 / _DAY}
_FLOWS = _US_FLOWS | {"LPS": 1e-3, "LPM": 1e-3 / 60, "MLD": 1e3 / _DAY, "CMH": 1 / 3600, "CMD": 1 / _DAY, "CMS": 1}
_PSI = FOOT / 0.4333  # m of water, as EPANET has it
_KPA, _METRES = 1, 2
_WATER_VISCOSITY = 1.1e-5 * FOOT**2  # m2/s: EPANET's, to which its option is relative
_HORSEPOWER = 8.814 * FOOT**4  # as head times flow
_LARGEST = 1e30  # well short of where its powers would overflow

Points = list[tuple[float, float]]


class NodeKind(IntEnum):
    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class Kind(IntEnum):
    CV = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8
    PCV = 9


class State(IntEnum):
    """StatusType, in EPANET's types.h."""

    TOO_MUCH_HEAD = 0
    SHUT_BY_TANK = 1
    CLOSED = 2
    OPEN = 3
    ACTIVE = 4
    TOO_MUCH_FLOW = 5
    SHORT_OF_FLOW = 6
    SHORT_OF_PRESSURE = 7


@dataclass(frozen=True)
class Node:
    name: str
    kind: NodeKind
    elevation: float
    head: float
    demand: float  # with what it leaks, and with its emitter's flow unless that is an `orifice`
    orifice: float  # flow over the root of the pressure head
    has_fixed_emitter: bool
    leaks: bool


@dataclass(frozen=True)
class Link:
    name: str
    kind: Kind
    start: Node
    end: Node
    length: float
    diameter: float
    roughness: float  # as the file has it
    minor_loss: float
    flow: float
    is_open: bool
    state: State
    setting: float  # a head, a flow, a loss coefficient, a relative speed or a per cent of travel
    follows_setting: bool  # and is not held open or closed
    curve: Points  # a pump's head against flow, or a PCV's per cent of capacity against travel
    efficiencies: Points  # per cent, against flow
    power: float  # as head times flow, for a pump of constant power

    @property
    def is_pipe(self) -> bool:
        return self.kind in (Kind.CV, Kind.PIPE)

    @property
    def fall(self) -> float:
        return self.start.head - self.end.head

    @property
    def loss(self) -> float:
        """In the direction of the flow."""
        return self.fall * math.copysign(1, self.flow)

    @property
    def velocity_head(self) -> float:
        return max((self.flow / (math.pi / 4 * self.diameter**2)) ** 2 / (2 * GRAVITY), 1e-12)


@dataclass(frozen=True)
class Snapshot:
    title: str
    sections: set[str]  # of the file, that are not empty
    flow_units: str
    formula: str
    density: float
    viscosity: float
    efficiency: float  # per cent
    pressure_driven: bool
    has_period: bool
    has_quality: bool
    older_reading: float  # what EPANET 2.2 makes of a pressure in the file, over what 2.3 does
    older_emitters: bool  # whether it reads the coefficients of emitters otherwise
    nodes: dict[str, Node]
    links: list[Link]
    warnings: list[str]  # EPANET's own

    @property
    def is_us(self) -> bool:
        return self.flow_units in _US_FLOWS


@dataclass(frozen=True)
class _Units:
    """Each of the file's, in SI."""

    flow: float
    length: float
    diameter: float
    pressure: float  # as a head
    emitter_pressure: float
    power: float  # as head times flow


def take_snapshot(path: Path) -> Snapshot:
    answer, sections, warnings = solve(path)
    _require_numbers(answer, path)
    options, flow_units = answer["options"], list(_FLOWS)[answer["flow_units"]]
    gravity, pressure_units = options["gravity"], int(options["pressure_units"])
    psi, kpa = _PSI / gravity, _PSI / 6.895 / gravity
    pressure = (psi, kpa, 1, psi / 0.068948, FOOT)[pressure_units]
    if flow_units in _US_FLOWS:
        units, older = _Units(_FLOWS[flow_units], FOOT, FOOT / 12, pressure, psi, _HORSEPOWER), psi
    else:
        units = _Units(_FLOWS[flow_units], 1, 1e-3, pressure, 1, _HORSEPOWER / KW_PER_HP)
        older = kpa if pressure_units == _KPA else 1 / gravity
    nodes = [_node(node, units, options["exponent"]) for node in answer["nodes"]]
    return Snapshot(
        title=next(iter(sections.get("TITLE", ())), ""),
        sections=set(sections),
        flow_units=flow_units,
        formula=("H-W", "D-W", "C-M")[int(options["formula"])],
        density=1000 * gravity,
        viscosity=options["viscosity"] * _WATER_VISCOSITY,
        efficiency=options["efficiency"],
        pressure_driven=answer["pressure_driven"],
        has_period=answer["duration"] > 0,
        has_quality=answer["has_quality"],
        older_reading=older / pressure,
        older_emitters=not math.isclose(older, units.emitter_pressure, rel_tol=1e-3),
        nodes={node.name: node for node in nodes},
        links=[_link(link, nodes, [[], *answer["curves"]], units) for link in answer["links"]],
        warnings=warnings,
    )


def _require_numbers(answer: dict[str, Any], path: Path) -> None:
    """EPANET reads "nan" and "1e999", and solves on."""
    curves = [{"name": "[CURVES]", "x": x, "y": y} for curve in answer["curves"] for x, y in curve]
    for element in (answer["options"] | {"name": "[OPTIONS]"}, *curves, *answer["nodes"], *answer["links"]):
        # Models for sizing pipes start with bores of next to nothing, and so with huge heads.
        sizes = [abs(v) / (_LARGEST if key == "head" else 1) for key, v in element.items() if isinstance(v, float)]
        divisors = [element[key] for key in ("gravity", "diameter") if key in element]
        is_pump = element.get("pump_type") is not None
        if not all(size < _LARGEST for size in sizes) or (not is_pump and min(divisors, default=1) < 1 / _LARGEST):
            cause = say("EPANET finds no finite value there; look in the model for a number far too large or small")
            raise CaseError(at(path, element["name"], cause))


def _node(given: dict[str, Any], units: _Units, exponent: float) -> Node:
    emitted = given["emitted"] * units.flow if given["emitter"] else 0
    is_orifice = math.isclose(exponent, 0.5) and emitted > -NO_FLOW
    return Node(
        given["name"],
        NodeKind(given["kind"]),
        elevation=given["elevation"] * units.length,
        head=given["head"] * units.length,
        demand=given["demand"] * units.flow - emitted * is_orifice if given["kind"] == NodeKind.JUNCTION else 0,
        orifice=given["emitter"] * units.flow / math.sqrt(units.emitter_pressure) * is_orifice,
        has_fixed_emitter=given["emitter"] > 0 and not is_orifice,
        leaks=given["leaked"] > 0,
    )


def _link(given: dict[str, Any], nodes: list[Node], curves: list[Points], units: _Units) -> Link:
    kind, state = Kind(given["kind"]), State(int(given["state"]))
    # EPANET gives 0 both for a setting of 0 and for a valve that is held open or closed.
    starts_at_zero = given["first_status"] == 2 and not given["first_setting"] and not given["in_control"]
    follows = bool(given["setting"]) or state >= State.ACTIVE or starts_at_zero
    unit = units.flow if kind == Kind.FCV else units.pressure if kind in (Kind.PRV, Kind.PSV, Kind.PBV) else 1
    head_curve = [(flow * units.flow, head * units.length) for flow, head in curves[int(given["head_curve"])]]
    start, end = (nodes[index - 1] for index in given["ends"])
    link = Link(
        given["name"],
        kind,
        start,
        end,
        length=given["length"] * units.length,
        diameter=given["diameter"] * units.diameter,
        roughness=given["roughness"],
        minor_loss=given["minor_loss"],
        flow=given["flow"] * units.flow,
        is_open=given["status"] > 0,
        state=state,
        setting=(given["setting"] if follows else given["first_setting"]) * unit,
        follows_setting=follows,
        curve=head_curve or curves[int(given["valve_curve"])],
        efficiencies=[(flow * units.flow, share) for flow, share in curves[int(given["efficiency_curve"])]],
        power=given["power"] * units.power,
    )
    return replace(link, is_open=False) if _is_as_good_as_shut(link) else link


def _is_as_good_as_shut(link: Link) -> bool:
    """EPANET calls some links open that hold a head and pass nothing."""
    if link.kind == Kind.PUMP:
        return link.setting <= 0 or link.flow < (NO_FLOW if link.power else -10 * NO_FLOW)
    if link.kind == Kind.PCV or (link.kind == Kind.FCV and link.state == State.ACTIVE):
        return link.follows_setting and link.setting <= 0
    return link.kind in (Kind.PBV, Kind.GPV) and abs(link.flow) < 10 * NO_FLOW and abs(link.fall) > NO_LOSS
