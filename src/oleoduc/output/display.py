"""The units of tables and figures. Files always hold SI."""

import math
import re
from dataclasses import dataclass
from typing import TypeVar

from oleoduc.physics.constants import BAR, HOUR, Floats

Values = TypeVar("Values", float, Floats)

_FOOT, _MILE, _BARREL = 0.3048, 1609.344, 0.158987294928
_PSI, _HORSEPOWER = 6894.757293168, 745.699871582
# A number and its unit in one of our messages. What stands in quotes is a name, and is matched only to be passed over.
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_IN_MESSAGE = re.compile(
    rf'"[^"]*"|\bkm (?P<post>{_NUMBER})|(?<![\w.,])(?P<number>{_NUMBER}) (?P<unit>m3/h|m3|bar|km|kW|m)(?![\w/])'
)


@dataclass(frozen=True)
class Unit:
    label: str
    size: float  # in SI
    digits: int  # after the point, in a table

    def __call__(self, si: Values) -> Values:
        return si / self.size

    def number(self, si: float | None) -> str:
        """Empty if it is not known."""
        return "" if si is None or math.isnan(si) else f"{round(si / self.size, self.digits) + 0:.{self.digits}f}"

    def text(self, si: float | None) -> str:
        return f"{number} {self.label}".strip() if (number := self.number(si)) else ""

    def axis(self, name: str) -> str:
        return f"{name} [{self.label.replace('m3', 'm³')}]"


SECONDS, PERCENT, RPM, COUNT = Unit("s", 1, 2), Unit("%", 0.01, 1), Unit("rpm", 1, 0), Unit("", 1, 0)


@dataclass(frozen=True)
class Units:
    pressure: Unit
    head: Unit
    chainage: Unit
    flow: Unit
    volume: Unit
    power: Unit

    def of(self, si: str) -> Unit:
        """For a variable or a finding with these `units`."""
        known = {"Pa": self.pressure, "m": self.head, "m3/s": self.flow, "m3": self.volume, "W": self.power}
        return known.get(si) or {"s": SECONDS, "rpm": RPM}.get(si) or Unit("" if si == "1" else si, 1, 2)

    def reword(self, message: str) -> str:
        """One of our messages, which are metric, in these units.

        >>> US.reword('2.00 bar over the limit at km 16.093 of line "3 km spur"')
        '29.01 psi over the limit at mile 10 of line "3 km spur"'
        """
        return message if self == METRIC else _IN_MESSAGE.sub(self._converted, message)

    def _converted(self, match: re.Match[str]) -> str:
        if match["post"]:
            return f"{self.chainage.label} {self.chainage.number(float(match['post']) * 1000).rstrip('0').rstrip('.')}"
        for name, metric in vars(METRIC).items():
            if metric.label == match["unit"]:
                value = getattr(self, name)(float(match["number"]) * metric.size)
                return f"{value:{'.0f' if abs(value) >= 1000 else '.4g'}} {getattr(self, name).label}"
        return match[0]


METRIC = Units(
    Unit("bar", BAR, 2),
    Unit("m", 1, 1),
    Unit("km", 1000, 3),
    Unit("m3/h", 1 / HOUR, 1),
    Unit("m3", 1, 2),
    Unit("kW", 1000, 1),
)
US = Units(
    Unit("psi", _PSI, 1),
    Unit("ft", _FOOT, 1),
    Unit("mile", _MILE, 3),
    Unit("bbl/h", _BARREL / HOUR, 0),
    Unit("bbl", _BARREL, 1),
    Unit("hp", _HORSEPOWER, 0),
)


def named(system: str) -> Units:
    if system not in ("metric", "us"):
        raise ValueError(f'units must be "metric" or "us", not {system!r}')
    return US if system == "us" else METRIC
