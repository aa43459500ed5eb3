"""An EPANET model, and its state at time zero as EPANET's own solver finds it."""

import logging
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from oleoduc.case.files.text_files import read_text
from oleoduc.errors import CaseError
from oleoduc.messages import at, joined, say

FOOT = 0.3048
NO_FLOW = 1e-7  # m3/s: what leaks through EPANET's closed links
# WNTR's names for the kinds of node and link.
JUNCTION, RESERVOIR, TANK, PIPE, PUMP = "Junction", "Reservoir", "Tank", "Pipe", "Pump"  # not a message
# The codes of EPANET's toolkit.
_ELEVATION, _DEMAND, _HEAD, _PRESSURE = 0, 9, 10, 11
_DIAMETER, _LENGTH, _ROUGHNESS, _MINOR_LOSS, _FLOW, _STATUS, _SETTING = 0, 1, 2, 3, 8, 11, 12
_FAILURES = ("unbalanced", "not converge")  # not a message


@dataclass(frozen=True)
class Node:
    """In SI."""

    name: str
    kind: str  # Junction, Reservoir or Tank
    elevation: float
    head: float
    demand: float


@dataclass(frozen=True)
class Link:
    """In SI, but for `roughness` and `setting`, whose meaning varies."""

    name: str
    kind: str  # Pipe, CV, Pump, or a type of valve such as PRV
    start: Node
    end: Node
    length: float
    diameter: float
    roughness: float
    minor_loss: float
    flow: float
    is_open: bool
    setting: float  # 0 for a valve whose status is fixed


@dataclass(frozen=True)
class Snapshot:
    model: Any  # WNTR's
    sections: set[str]  # of the file, that are not empty
    is_us: bool
    flow_unit: float  # m3/s
    pressure_unit: float  # metres of head
    nodes: dict[str, Node]
    links: list[Link]
    warnings: list[str]  # EPANET's own


def take_snapshot(path: Path) -> Snapshot:
    text = read_text(path).replace("\xa0", " ")
    try:
        import wntr
        from wntr.epanet.toolkit import ENepanet
    except ImportError as error:
        cause = say(
            'reading an EPANET model needs WNTR ({error}); install it with pip install "oleoduc[epanet]", or from a '
            'checkout with pip install ".[epanet]"',
            error=str(error),
        )
        raise CaseError(at(path, cause)) from None
    sections = _sections(text)
    if "JUNCTIONS" not in sections:
        raise CaseError(
            at(path, say("has no [JUNCTIONS]; give an EPANET input file (File, Export, Network writes one)"))
        )

    with tempfile.TemporaryDirectory() as folder, _quiet():
        copy, report = Path(folder, "model.inp"), Path(folder, "model.rpt")
        copy.write_text(_for_time_zero(text), encoding="utf-8")
        solver = ENepanet()
        try:
            try:
                solver.ENopen(str(copy), str(report), "")
                solver.ENopenH()
                solver.ENinitH(0)
                solver.ENrunH()
                model = _model(wntr, copy, path)
                snapshot = _read(
                    solver, model, sections, wntr.epanet.util.FlowUnits[model.options.hydraulic.inpfile_units]
                )
            finally:
                with suppress(wntr.epanet.exceptions.EpanetException):
                    solver.ENclose()  # which also finishes the report
        except wntr.epanet.exceptions.EpanetException as error:
            causes = _reported(report) or [str(error)]
            lines = [at(path, say("EPANET refuses it: {cause}", cause=cause)) for cause in causes]
            lines[-1] = say("{refusal}; correct it in EPANET", refusal=lines[-1])
            raise CaseError(joined(lines, "\n")) from None
    if any(word in warning for warning in snapshot.warnings for word in _FAILURES):
        raise CaseError(
            at(path, say("EPANET finds no balanced state at time zero; mend the model, or raise its Trials"))
        )
    return snapshot


def _sections(text: str) -> set[str]:
    parts = re.split(r"(?m)^[ \t]*\[(\w+)\].*$", re.sub(r";.*", "", text))
    return {name.upper() for name, body in zip(parts[1::2], parts[2::2], strict=True) if body.strip()}


def _for_time_zero(text: str) -> str:
    """Without what stands above the first section, or the options that would have EPANET open other files."""
    lines, section = [], ""
    for line in text.split("\n"):
        first = line.upper().split()[:1]
        section = first[0] if first and first[0].startswith("[") else section
        names_a_file = section in ("[OPTIONS]", "[REPORT]") and first and first[0].startswith(("HYDR", "FILE", "MAP"))
        lines.append(line if section and not names_a_file else "")
    return "\n".join(lines)


def _model(wntr: Any, copy: Path, path: Path) -> Any:
    try:
        return wntr.network.read_inpfile(str(copy))
    except Exception as error:  # its parser lets many types through
        cause = " ".join(str(error.__cause__ or error).replace(str(copy), path.name).split())
        raise CaseError(
            at(path, say("WNTR cannot read it ({cause}); save it again from EPANET 2.2", cause=cause))
        ) from None


def _read(solver: Any, model: Any, sections: set[str], units: Any) -> Snapshot:
    length, diameter = (FOOT, FOOT / 12) if units.is_traditional else (1, 1e-3)
    nodes, pressure_unit, deepest = {}, 1.0, 0.0
    for name, node in model.nodes():
        index = solver.ENgetnodeindex(_as_bytes(name))
        elevation, head, demand, pressure = (
            solver.ENgetnodevalue(index, code) for code in (_ELEVATION, _HEAD, _DEMAND, _PRESSURE)
        )
        nodes[name] = Node(name, node.node_type, elevation * length, head * length, demand * units.factor)
        if abs(pressure) > deepest:
            pressure_unit, deepest = (head - elevation) * length / pressure, abs(pressure)
    links = []
    for name, link in model.links():
        index = solver.ENgetlinkindex(_as_bytes(name))
        codes = _LENGTH, _DIAMETER, _ROUGHNESS, _MINOR_LOSS, _FLOW, _STATUS, _SETTING
        long, wide, rough, minor, flow, status, setting = (solver.ENgetlinkvalue(index, code) for code in codes)
        kind = "CV" if getattr(link, "check_valve", False) else getattr(link, "valve_type", link.link_type)
        ends = nodes[link.start_node_name], nodes[link.end_node_name]
        sizes = long * length, wide * diameter, rough, minor
        stalled = getattr(link, "pump_type", "") == "POWER" and flow * units.factor < NO_FLOW
        links.append(Link(name, kind, *ends, *sizes, flow * units.factor, status > 0 and not stalled, setting))
    return Snapshot(
        model, sections, units.is_traditional, units.factor, pressure_unit, nodes, links, solver.errcodelist
    )


def _as_bytes(name: str) -> str:
    """WNTR hands a name to EPANET in Latin-1, and the copy is in UTF-8."""
    return name.encode().decode("latin-1")


def _reported(report: Path) -> list[str]:
    text = report.read_text(encoding="utf-8", errors="replace") if report.is_file() else ""
    errors = re.findall(r"Error (?!200)\d+:.*(?:(?<=section:)\n.*)?", text)  # not a message
    return [" ".join(error.split()) for error in errors[:20]]


@contextmanager
def _quiet() -> Iterator[None]:
    """WNTR's remarks on its own workings. What matters of them is reported in our words."""
    logger = logging.getLogger("wntr")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
