"""The devices of a network, in the solvers' terms. Pressures are piezometric unless said."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from oleoduc.case.schema import stations, valves
from oleoduc.case.schema.kind import Kind
from oleoduc.messages import Message, say
from oleoduc.physics.constants import Floats
from oleoduc.physics.curve import Curve
from oleoduc.physics.pump import Pump
from oleoduc.physics.valve import Choke


@dataclass(frozen=True)
class Place:
    line: str
    chainage: float
    elevation: float

    @property
    def described(self) -> Message:
        return post_of_line(self.line, self.chainage)


def post_of_line(line: str, chainage: float) -> Message:
    return say('{chainage:post} of line "{line}"', chainage=chainage, line=line)


class Places(NamedTuple):
    """Many at once."""

    line: str | np.ndarray
    chainage: Floats
    elevation: Floats

    @classmethod
    def of(cls, places: Sequence[Place]) -> "Places":
        lines = np.array([place.line for place in places], str)
        return cls(lines, *np.array([(place.chainage, place.elevation) for place in places]).reshape(-1, 2).T)


@dataclass(frozen=True)
class SetPoint:
    key: str
    node: int | None  # where the pressure is read; None for the device's flow
    value: float
    sense: int  # 1 for a ceiling, which the device lowers by closing or slowing; -1 for a minimum


@dataclass(frozen=True)
class Control:
    """Set-points, and the actuator that they move: a valve's opening, or a station's speed over its rated speed."""

    name: str
    set_points: list[SetPoint]
    lowest: float
    highest: float
    fastest: float  # per second
    integral_time: float
    derivative_time: float
    lag: float
    pressure_band: float | None
    flow_band: float | None


@dataclass(eq=False)
class InLine:
    device_kind: ClassVar[Kind]

    name: str
    place: Place
    start: int
    end: int
    backward: bool  # it faces lower chainage

    @property
    def label(self) -> Message:
        return say('{kind} "{name}"', kind=self.device_kind.noun, name=self.name)

    @property
    def sign(self) -> int:
        """Turns its flow into flow along the line."""
        return -1 if self.backward else 1


@dataclass(eq=False)
class Actuated(InLine):
    setting: float  # see Control. The steady solver moves it to hold the set-points.
    control: Control | None


@dataclass(eq=False)
class Station(Actuated):
    design: Pump
    casing_maop: float  # gauge; NaN if not given
    throttled: bool
    inertia: float
    max_reverse_speed: float
    in_series: bool
    installed: int
    running: int
    check_valve: bool
    bypass: bool

    device_kind = stations.Station.kind

    @property
    def speed(self) -> float:
        return self.setting * self.design.rated_speed

    @property
    def pump(self) -> Pump:
        return self.design.at(self.speed)

    @property
    def unit_names(self) -> list[str]:
        return [f"{self.name}/{number + 1}" for number in range(self.installed)]


@dataclass(eq=False)
class Valve(Actuated):
    capacity: float  # fully open
    characteristic: Curve
    choke: Choke | None = None

    device_kind = valves.Valve.kind


@dataclass(eq=False)
class CheckValve(InLine):
    capacity: float  # infinite with no loss
    area: float
    closure: Curve | None  # reverse velocity against deceleration

    device_kind = valves.CheckValve.kind


@dataclass(frozen=True)
class Attached:
    device_kind: ClassVar[Kind]

    name: str
    place: Place
    node: int
