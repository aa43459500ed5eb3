"""The devices of a network, in the solvers' terms. Pressures are piezometric unless said."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from oleoduc.case.schema import stations, valves
from oleoduc.case.schema.kind import Kind
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, say
from oleoduc.network.closure import Closure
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
    is_tuned: bool  # the case gives its bands, its integral time and its lag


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


@dataclass(frozen=True, eq=False)
class Unit:
    """A pump with its driver. The like units of a station are one object."""

    type_name: str
    design: Pump
    inertia: float
    max_reverse_speed: float
    min_flow: float  # at its rated speed
    motor: Curve | None  # torque against speed

    def speed(self, setting: float) -> float:
        return setting * self.design.rated_speed

    def pump(self, setting: float) -> Pump:
        return self.design.at(self.speed(setting))

    def run_up_time(self, setting: float) -> float:
        """Roughly: with no load, at the motor's mean torque."""
        assert self.motor is not None
        speed = self.speed(setting)
        return self.inertia * speed / float(self.motor(np.linspace(0, speed, 21)).mean())


@dataclass(eq=False)
class Station(Actuated):
    """Every unit that runs does so at the same share of its own rated speed."""

    units: list[Unit]
    order: list[int]  # their numbers, from 0. The first `running` of these run.
    running: int
    casing_maop: float  # gauge; NaN if not given
    throttled: bool
    in_series: bool
    check_valve: bool
    bypass: bool
    closure: Closure  # of each of its check valves, that of the bypass included
    recycle_time: float | None  # the stroke of each unit's recycle valve; None if they have none

    device_kind = stations.Station.kind

    @property
    def installed(self) -> int:
        return len(self.units)

    @property
    def running_numbers(self) -> list[int]:
        return sorted(self.order[: self.running])

    @property
    def running_units(self) -> dict[Unit, int]:
        """How many of each kind."""
        return Counter(self.units[number] for number in self.running_numbers)

    @property
    def has_like_units(self) -> bool:
        return len(set(self.units)) == 1

    @property
    def rated_speed(self) -> float:
        """That of the first unit, which a speed in the case refers to."""
        return self.units[0].design.rated_speed

    @property
    def speed(self) -> float:
        return self.setting * self.rated_speed

    @property
    def design(self) -> Pump:
        """For what takes one curve for all the units, and so must refuse unlike ones."""
        if not self.has_like_units:
            cause = say(
                "its units are of several types, and this study takes one curve for all of them; compare its "
                "line-ups as regimes with `oleoduc steady`, or give it one `pump`"
            )
            raise CaseError(at(f"stations.{self.name}.units", cause))
        return self.units[0].design

    @property
    def pump(self) -> Pump:
        return self.design.at(self.speed)

    def least_flow(self, unit: Unit, setting: float) -> float:
        """What its recycle keeps going through a unit."""
        return -np.inf if self.recycle_time is None else setting * unit.min_flow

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
    closure: Closure

    device_kind = valves.CheckValve.kind


@dataclass(frozen=True)
class Attached:
    device_kind: ClassVar[Kind]

    name: str
    place: Place
    node: int
