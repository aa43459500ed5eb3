"""The case that an import is writing, in the model's own units, and the account of what it changed."""

from collections import defaultdict
from collections.abc import Container
from typing import Any, NamedTuple

from oleoduc.case.epanet.snapshot import FOOT, GALLON, Snapshot
from oleoduc.messages import Message, Value, at, joined, say, sentence
from oleoduc.physics.constants import GRAVITY

STUB = 1.0  # m: the length of the line on which a pump or a valve stands
WAVE_SPEED = 1000  # m/s


class Remark(NamedTuple):
    text: Message
    is_warning: bool = False

    @property
    def whole(self) -> Message:
        return say("Warning: {text}", text=self.text) if self.is_warning else self.text


class Draft:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.tables: dict[str, dict[str, Any]] = defaultdict(dict)
        self.elevations: dict[str, float] = {}
        self.probes: dict[str, str] = {}  # of the nodes whose head should be EPANET's
        self.link_names = {link.name for link in snapshot.links}
        self._notes: dict[Remark, list[Value]] = defaultdict(list)

    def note(self, text: Message, *names: Value) -> None:
        """Notes with the same text are joined, with all their names."""
        self._notes[Remark(text)] += names

    def warn(self, text: Message, *names: Value) -> None:
        self._notes[Remark(text, is_warning=True)] += names

    @property
    def remarks(self) -> list[Remark]:
        remarks = [
            Remark(sentence(at(text, joined(names)) if names else text), is_warning)
            for (text, is_warning), names in self._notes.items()
        ]
        return sorted(remarks, key=lambda remark: remark.is_warning)

    def add_line(self, name: str, start: str, end: str, bore: float, length: float = STUB, **losses: Any) -> None:
        ends = {"from": start, "to": end, "length": self.length(length), "bore": self.diameter(bore)}
        self.tables["lines"][name] = ends | (losses or {"friction_factor": 0}) | {"wave_speed": f"{WAVE_SPEED} m/s"}

    def place(self, line: str, at_end: bool) -> dict[str, str]:
        return {"line": line, "at": self.tables["lines"][line]["length"] if at_end else "0 m"}

    def length(self, si: float) -> str:
        return self._quantity(si, ("ft", FOOT), ("m", 1))

    def diameter(self, si: float) -> str:
        return self._quantity(si, ("in", 0.0254), ("mm", 1e-3))

    def flow(self, si: float) -> str:
        metric = {"LPS": ("L/s", 1e-3), "LPM": ("L/s", 1e-3), "CMS": ("m3/s", 1)}
        return self._quantity(si, ("gpm", GALLON / 60), metric.get(self.snapshot.flow_units, ("m3/h", 1 / 3600)))

    def pressure(self, head: float) -> str:
        return self._quantity(head * self.snapshot.density * GRAVITY, ("psi", 6894.757293168), ("bar", 1e5))

    def _quantity(self, si: float, us: tuple[str, float], metric: tuple[str, float]) -> str:
        unit, size = us if self.snapshot.is_us else metric
        return f"{round(si / size, 12) + 0:.8g} {unit}"


def rounded(number: float) -> float:
    return float(f"{number:.8g}")


def unused(name: str, taken: Container[str]) -> str:
    """For what the import adds, as the model may have any name."""
    while name in taken:
        name += "'"
    return name
