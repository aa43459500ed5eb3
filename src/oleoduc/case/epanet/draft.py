"""The case that an import is writing, in the model's own units, and the account of what it changed."""

from collections import defaultdict
from typing import Any

from oleoduc.case.epanet.snapshot import FOOT, Snapshot
from oleoduc.messages import Message, Value, at, joined, sentence

_GALLON = 231 * 0.0254**3


class Draft:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.tables: dict[str, dict[str, Any]] = defaultdict(dict)
        self.density = 1000 * snapshot.model.options.hydraulic.specific_gravity
        self._notes: dict[Message, list[Value]] = defaultdict(list)

    def note(self, text: Message, *names: Value) -> None:
        """Notes with the same text are joined, with all their names."""
        self._notes[text] += names

    @property
    def notes(self) -> list[Message]:
        return [sentence(at(text, joined(names)) if names else text) for text, names in self._notes.items()]

    def length(self, si: float) -> str:
        return self._quantity(si, ("ft", FOOT), ("m", 1))

    def diameter(self, si: float) -> str:
        return self._quantity(si, ("in", 0.0254), ("mm", 1e-3))

    def flow(self, si: float) -> str:
        in_litres = self.snapshot.model.options.hydraulic.inpfile_units in ("LPS", "LPM")
        return self._quantity(si, ("gpm", _GALLON / 60), ("L/s", 1e-3) if in_litres else ("m3/h", 1 / 3600))

    def pressure(self, si: float) -> str:
        return self._quantity(si, ("psi", 6894.757293168), ("bar", 1e5))

    def _quantity(self, si: float, us: tuple[str, float], metric: tuple[str, float]) -> str:
        unit, size = us if self.snapshot.is_us else metric
        return f"{round(si / size, 9) + 0:.8g} {unit}"


def rounded(number: float) -> float:
    return float(f"{number:.8g}")
