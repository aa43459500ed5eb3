"""The devices of a network, in the solvers' terms. Pressures are piezometric unless said."""

from dataclasses import dataclass

from oleoduc.case.lines import km
from oleoduc.physics.constants import ATMOSPHERE
from oleoduc.physics.curve import Curve
from oleoduc.physics.pump import Pump
from oleoduc.physics.valve import Choke


@dataclass(frozen=True)
class Place:
    line: str
    chainage: float
    elevation: float

    def __str__(self) -> str:
        return f'{km(self.chainage)} of line "{self.line}"'


@dataclass(frozen=True)
class SetPoint:
    key: str
    node: int | None  # where the pressure is read; None for the device's flow
    value: float
    sense: int  # 1 for a ceiling, which the device lowers by closing or slowing; -1 for a floor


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
    name: str
    place: Place
    start: int
    end: int
    backward: bool  # it faces lower chainage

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


@dataclass(eq=False)
class CheckValve(InLine):
    capacity: float  # infinite with no loss
    area: float
    closure: Curve | None  # reverse velocity against deceleration


@dataclass(frozen=True)
class Attached:
    name: str
    place: Place
    node: int


@dataclass(frozen=True)
class Relief(Attached):
    """Its pressures are gauge."""

    kind: str
    capacity: float  # of all its valves, at full lift
    set_pressure: float
    full_lift_pressure: float
    reseat_pressure: float
    back_pressure: float
    opening_time: float
    closing_time: float
    tank: float  # NaN if not given
    tank_name: str  # empty unless the tank may be shared
    sense: str | None  # the probe that a remote pilot reads
    plenum: float  # a nitrogen-loaded valve's gas volume over its swept volume
    polytropic: float
    choke: Choke | None

    @property
    def flows_in_steady_state(self) -> bool:
        """A disc or a remote pilot that is past its setting opens in the first step instead."""
        return self.kind != "disc" and self.sense is None


@dataclass(frozen=True)
class Store(Attached):
    inflow_resistance: float  # the loss over the square of the flow
    outflow_resistance: float


@dataclass(frozen=True)
class Vessel(Store):
    volume: float
    gas_volume: float | None  # in the steady state, whatever its pressure
    precharge: float | None  # or the gauge pressure of its gas when it holds no liquid
    polytropic: float

    def gas_at(self, gauge: float) -> tuple[float, float]:
        """The volume and absolute pressure of its gas, once it has filled slowly from a line at this pressure."""
        if self.precharge is None:
            assert self.gas_volume is not None
            return self.gas_volume, gauge + ATMOSPHERE
        absolute = max(gauge, self.precharge) + ATMOSPHERE
        return self.volume * (self.precharge + ATMOSPHERE) / absolute, absolute


@dataclass(frozen=True)
class SurgeTank(Store):
    area: float
    bottom: float
    top: float  # NaN if not given
    level: float | None  # a one-way tank's

    @property
    def one_way(self) -> bool:
        return self.level is not None


@dataclass(frozen=True)
class AirValve(Attached):
    inflow_area: float  # times the discharge coefficient
    outflow_area: float
    temperature: float


@dataclass(frozen=True)
class Leak(Attached):
    capacity: float
    back_pressure: float  # gauge


@dataclass(frozen=True)
class ShutIn(Attached):
    pressure: float
