"""A program that has EPANET solve model.inp at time zero, and writes what it finds to model.json, in EPANET's units.

It runs in a process of its own, which a faulty file may crash, and so it imports nothing of ours.
"""

import ctypes
import json
import sys
from pathlib import Path
from typing import Any

MODEL, REPORT, ANSWER = "model.inp", "model.rpt", "model.json"
# The codes of epanet2_enums.h.
_NODE_COUNT, _LINK_COUNT, _CURVE_COUNT = 0, 2, 4
_NODE = {"elevation": 0, "emitter": 3, "demand": 9, "head": 10, "emitted": 29, "leaked": 30}
_LINK = {"diameter": 0, "length": 1, "roughness": 2, "minor_loss": 3, "first_status": 4, "first_setting": 5, "flow": 8}
_LINK |= {"status": 11, "setting": 12, "state": 16, "power": 18, "head_curve": 19, "efficiency_curve": 20}
_LINK |= {"in_control": 23, "valve_curve": 25}
_OPTIONS = {"exponent": 3, "formula": 7, "efficiency": 8, "gravity": 12, "viscosity": 13, "pressure_units": 25}
_TRIALS, _ACCURACY, _DAMPING = 0, 1, 17
_PUMP, _UNBALANCED, _FIRST_ERROR, _FRESH_FLOWS = 2, 1, 100, 10
_TYPES: dict[str, Any] = {"d": ctypes.c_double, "i": ctypes.c_int, "l": ctypes.c_long}
_MOST_TRIALS = 1000
_FINEST = 1e-5  # the finest accuracy that a file can ask for
_FIRST_METRIC = 5  # of the units of flow
_VERSION = 20305  # later ones may have mended what _mend_powers does
KW_PER_HP = 0.7457


class Refused(Exception):
    """With EPANET's code."""


class Project:
    def __init__(self, library: ctypes.CDLL) -> None:
        self.library, self.handle = library, ctypes.c_void_p()
        library.EN_createproject(ctypes.byref(self.handle))

    def call(self, function: str, *arguments: Any) -> int:
        """Returns the code of a warning, or 0."""
        given = (ctypes.c_double(each) if isinstance(each, float) else each for each in arguments)
        code: int = getattr(self.library, f"EN_{function}")(self.handle, *given)
        if code > _FIRST_ERROR:
            raise Refused(code)
        return code

    def get(self, what: str, *arguments: int, types: str = "d") -> Any:
        """`types` has a letter for each result: double, int or long."""
        results = [_TYPES[letter]() for letter in types]
        self.call(f"get{what}", *arguments, *map(ctypes.byref, results))
        return results[0].value if len(results) == 1 else [result.value for result in results]

    def indices(self, count: int) -> range:
        return range(1, self.get("count", count, types="i") + 1)

    def element(self, what: str, index: int, codes: dict[str, int]) -> dict[str, Any]:
        name = ctypes.create_string_buffer(256)
        self.call(f"get{what}id", index, name)
        values = {key: self.get(f"{what}value", index, code) for key, code in codes.items()}
        return values | {"name": name.value.hex(), "kind": self.get(f"{what}type", index, types="i")}

    def solve(self, options: dict[int, float]) -> dict[str, Any] | None:
        """None if it finds no balance."""
        for option, value in options.items():
            self.call("setoption", option, float(value))
        self.call("clearreport")
        self.call("initH", _FRESH_FLOWS)
        if self.call("runH", ctypes.byref(ctypes.c_long())) == _UNBALANCED:
            return None
        links = [self.element("link", index, _LINK) for index in self.indices(_LINK_COUNT)]
        for index, link in enumerate(links, start=1):
            link["ends"] = self.get("linknodes", index, types="ii")
            link["pump_type"] = self.get("pumptype", index, types="i") if link["kind"] == _PUMP else None
        self.call("copyreport", b"copy.rpt")
        nodes = [self.element("node", index, _NODE) for index in self.indices(_NODE_COUNT)]
        return {"nodes": nodes, "links": links, "report": Path("copy.rpt").read_bytes().hex()}

    def curve(self, index: int) -> list[list[float]]:
        points = range(1, self.get("curvelen", index, types="i") + 1)
        return [self.get("curvevalue", index, point, types="dd") for point in points]


def _mend_powers(project: Project) -> None:
    """EPANET 2.3.5 turns a pump's kW into hp twice, which makes it a third too strong. This leaves it in kW."""
    if project.get("flowunits", types="i") >= _FIRST_METRIC:
        for index in project.indices(_LINK_COUNT):
            if power := project.get("linkvalue", index, _LINK["power"]):
                project.call("setlinkvalue", index, _LINK["power"], power * KW_PER_HP)


def _state(project: Project) -> dict[str, Any] | None:
    trials = min(max(project.get("option", _TRIALS), 1), _MOST_TRIALS)
    state = project.solve({_TRIALS: trials}) or project.solve({_TRIALS: _MOST_TRIALS, _DAMPING: 0.1})
    if state is None or project.get("option", _ACCURACY) <= _FINEST:
        return state
    # The usual accuracy leaves centimetres of error, which would pass for the import's.
    try:
        finer = project.solve({_TRIALS: max(trials, 200), _ACCURACY: _FINEST})
    except Refused:
        return state
    pairs = zip(state["links"], finer["links"], strict=True) if finer else ()
    return finer if finer and all(one["status"] == other["status"] for one, other in pairs) else state


def _answer(library: ctypes.CDLL) -> dict[str, Any]:
    project = Project(library)
    try:
        project.call("open", MODEL.encode(), REPORT.encode(), b"")
        _mend_powers(project)
        project.call("openH")
        state = _state(project)
        if state is None:
            return {"unbalanced": True}
        return state | {
            "options": {key: project.get("option", code) for key, code in _OPTIONS.items()},
            "curves": [project.curve(index) for index in project.indices(_CURVE_COUNT)],
            "flow_units": project.get("flowunits", types="i"),
            "pressure_driven": project.get("demandmodel", types="iddd")[0] == 1,
            "duration": project.get("timeparam", 0, types="l"),
            "has_quality": project.get("qualtype", types="ii")[0] > 0,
        }
    except Refused as refusal:
        text = ctypes.create_string_buffer(256)
        library.EN_geterror(refusal.args[0], text, 255)
        library.EN_close(project.handle)  # which finishes the report
        return {"error": text.value.decode("latin-1")}


def main(library_path: str) -> None:
    try:
        library, version = ctypes.CDLL(library_path), ctypes.c_int()
        library.EN_getversion(ctypes.byref(version))
        answer = _answer(library) if version.value == _VERSION else {"unusable": True}
    except (OSError, AttributeError):
        answer = {"unusable": True}
    Path(ANSWER).write_text(json.dumps(answer), encoding="ascii")


if __name__ == "__main__":
    main(sys.argv[1])
