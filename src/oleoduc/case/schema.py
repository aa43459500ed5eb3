"""The case file as a whole, and the references between its tables."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from oleoduc.case import fields as f
from oleoduc.case.accepted import Accepted
from oleoduc.case.devices import CheckValve, Placed, Probe, PumpType, Station, Valve
from oleoduc.case.events import Switch
from oleoduc.case.fields import KeyProblem, Table
from oleoduc.case.lines import Line, Node, Tolerance
from oleoduc.case.protection import AirValve, Leak, Relief, ShutIn, SurgeTank, Tank, Vessel
from oleoduc.case.readings import Measurement
from oleoduc.case.scenarios import Scenario
from oleoduc.physics.constants import ZERO_CELSIUS

FORMAT = 1
# The tables whose entries stand on a line, in their order at one chainage, with the probes that each entry gets.
_PLACED = {
    "stations": (".suction", ".discharge"),
    "valves": (".upstream", ".downstream"),
    "check_valves": (".upstream", ".downstream"),
    "reliefs": (".inlet",),
    "vessels": (".connection",),
    "surge_tanks": (".connection",),
    "air_valves": (".connection",),
    "leaks": (".inlet",),
    "shut_in": (),
    "probes": ("",),
}


class Fluid(Table):
    density: f.Density
    viscosity: f.Viscosity
    vapour_pressure: f.VapourPressure
    bulk_modulus: f.Stress | None = None
    critical_pressure: f.VapourPressure | None = None
    temperature: f.Temperature = ZERO_CELSIUS + 15
    gas_fraction: Annotated[f.Number, Field(gt=0, le=0.01)] = 1e-7

    @model_validator(mode="after")
    def _is_liquid(self) -> Self:
        if self.critical_pressure is not None and self.critical_pressure <= self.vapour_pressure:
            raise KeyProblem("is not above the vapour pressure; correct one", "critical_pressure")
        return self

    @property
    def kinematic_viscosity(self) -> float:
        return self.viscosity.value / (self.density if self.viscosity.dynamic else 1)


class Limits(Table):
    design_factor: f.PositiveShare = 0.72
    seam_factor: f.PositiveShare = 1.0
    surge_allowance: f.Share = 0.10
    max_time_above_maop: f.Time | None = None
    wall_tolerance: Tolerance = 0.0
    diameter_tolerance: Tolerance = 0.0
    npsh_margin: Annotated[f.Head, Field(ge=0)] = 0.5
    # The design rules that the steady studies plan to.
    min_pressure: f.Pressure = 0.0
    min_suction: f.Pressure | None = None
    max_discharge: f.PositivePressure | None = None
    max_arrival: f.Pressure | None = None


class Installation(Table):
    """Every table of a case, in one regime."""

    format: Annotated[int, Field(strict=True)]
    # These two are resolved as the file is read.
    extends: str | None = None
    without: list[str] | None = None
    title: str = ""
    fluid: Fluid
    limits: Limits = Field(default_factory=Limits)
    nodes: dict[str, Node]
    lines: Annotated[dict[str, Line], Field(min_length=1)]
    pumps: dict[str, PumpType] = Field(default_factory=dict)
    stations: dict[str, Station] = Field(default_factory=dict)
    valves: dict[str, Valve] = Field(default_factory=dict)
    reliefs: dict[str, Relief] = Field(default_factory=dict)
    check_valves: dict[str, CheckValve] = Field(default_factory=dict)
    tanks: dict[str, Tank] = Field(default_factory=dict)
    vessels: dict[str, Vessel] = Field(default_factory=dict)
    surge_tanks: dict[str, SurgeTank] = Field(default_factory=dict)
    air_valves: dict[str, AirValve] = Field(default_factory=dict)
    leaks: dict[str, Leak] = Field(default_factory=dict)
    shut_in: dict[str, ShutIn] = Field(default_factory=dict)
    switches: dict[str, Switch] = Field(default_factory=dict)
    probes: dict[str, Probe] = Field(default_factory=dict)
    measurements: list[Measurement] = Field(default_factory=list)
    accepted: dict[str, Accepted] = Field(default_factory=dict)
    regimes: dict[str, dict[str, Any]] = Field(default_factory=dict)
    scenarios: dict[str, Scenario] = Field(default_factory=dict)

    def placed(self) -> Iterator[tuple[str, str, Placed]]:
        """Everything that stands on a line: its table, its name and itself."""
        for table in _PLACED:
            for name, item in getattr(self, table).items():
                yield table, name, item

    def unit_names(self) -> list[str]:
        return [f"{name}/{n + 1}" for name, station in self.stations.items() for n in range(station.units_installed)]

    def sensed_probes(self) -> set[str]:
        """Those that a switch or a pilot reads."""
        pilots = {relief.sense for relief in self.reliefs.values() if relief.sense is not None}
        return pilots | {switch.probe for switch in self.switches.values() if switch.enabled}

    @field_validator("format")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version != FORMAT:
            raise ValueError(
                f"this version of oleoduc reads format {FORMAT}, not {version}; upgrade it or correct this"
            )
        return version


def probe_names(table: str, name: str, item: Placed) -> list[str]:
    """From upstream to downstream. A throttled station also has one between its pumps and its throttle."""
    names = [name + suffix for suffix in _PLACED[table]]
    return [names[0], f"{name}.case", names[1]] if isinstance(item, Station) and item.throttle_kv else names
