"""The case file as a whole, and the references between its tables."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any, Self, get_args, get_origin

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from oleoduc.case.quantities import units
from oleoduc.case.schema import fields as f
from oleoduc.case.schema.accepted import Accepted
from oleoduc.case.schema.air_valves import AirValve
from oleoduc.case.schema.batches import Programme, check_batches, require_liquid
from oleoduc.case.schema.fatigue import Fatigue
from oleoduc.case.schema.fields import Table
from oleoduc.case.schema.fluids import Fluid
from oleoduc.case.schema.kind import Declared
from oleoduc.case.schema.leaks import Leak
from oleoduc.case.schema.legs import Leg
from oleoduc.case.schema.lines import SAME_PLACE, Line, Tolerance
from oleoduc.case.schema.nodes import Node
from oleoduc.case.schema.placed import Placed, Probe, ShutIn
from oleoduc.case.schema.readings import Measurement
from oleoduc.case.schema.reliefs import Relief, Tank
from oleoduc.case.schema.report import Report
from oleoduc.case.schema.restart import Restart
from oleoduc.case.schema.scenarios import Scenario
from oleoduc.case.schema.shapes import table_type
from oleoduc.case.schema.spill import Spill
from oleoduc.case.schema.stations import PumpType, Station
from oleoduc.case.schema.stores import SurgeTank, Vessel
from oleoduc.case.schema.switches import Switch
from oleoduc.case.schema.treatments import DragReducer, Heater
from oleoduc.case.schema.valves import CheckValve, Valve
from oleoduc.messages import say
from oleoduc.physics.atmosphere import air_pressure
from oleoduc.physics.constants import ATMOSPHERE, BAR, Floats

FORMAT = 1
_LONGEST_BREAK = 200.0  # m: station piping or a loading arm. Anything longer is the line itself.


def _atmosphere(text: Any) -> float:
    """In Pa absolute."""
    if not 0.3 * BAR <= (pressure := units.to_gauge(text, absolute_by_default=True) + ATMOSPHERE) <= 1.2 * BAR:
        raise ValueError(say("must lie between 0.3 and 1.2 bar absolute; check its unit"))
    return pressure


class Limits(Table):
    design_factor: f.PositiveShare = 0.72
    seam_factor: f.PositiveShare = 1.0
    surge_allowance: f.Share = 0.10
    max_time_above_maop: f.Time | None = None
    wall_tolerance: Tolerance = 0.0
    diameter_tolerance: Tolerance = 0.0
    npsh_margin: Annotated[f.Head, Field(ge=0)] = 0.5
    min_temperature: f.Temperature | None = None
    min_pressure: f.Pressure = 0.0  # the steady studies plan to it even where it is not stated
    min_suction: f.Pressure | None = None
    max_discharge: f.PositivePressure | None = None
    max_arrival: f.Pressure | None = None

    _min_absolute: float | None = PrivateAttr(None)

    @property
    def states_min_pressure(self) -> bool:
        return "min_pressure" in self.model_fields_set

    @property
    def min_absolute_pressure(self) -> float | None:
        """If `min_pressure` is written so. The key itself then has its gauge value at the highest point."""
        return self._min_absolute

    @model_validator(mode="wrap")
    @classmethod
    def _notes_absolute(cls, data: Any, handler: Callable[[Any], Self]) -> Self:
        limits = handler(data)
        if isinstance(data, dict) and isinstance(text := data.get("min_pressure"), units.AbsolutePressure):
            limits._min_absolute = limits.min_pressure + text.atmosphere
        return limits


class Installation(Table):
    """Every table of a case, in one regime."""

    format: Annotated[int, Field(strict=True)]
    # These two are resolved as the file is read.
    extends: str | None = None
    without: list[str] | None = None
    title: str = ""
    atmosphere: Annotated[float, BeforeValidator(_atmosphere)] | None = None
    report: Report = Field(default_factory=Report)
    fluid: Fluid
    fluids: dict[str, Fluid] = Field(default_factory=dict)
    limits: Limits = Field(default_factory=Limits)
    nodes: dict[str, Node]
    lines: Annotated[dict[str, Line], Field(min_length=1)]
    pumps: dict[str, PumpType] = Field(default_factory=dict)
    # At one chainage, devices stand in the order of their tables.
    stations: dict[str, Station] = Field(default_factory=dict)
    valves: dict[str, Valve] = Field(default_factory=dict)
    check_valves: dict[str, CheckValve] = Field(default_factory=dict)
    reliefs: dict[str, Relief] = Field(default_factory=dict)
    tanks: dict[str, Tank] = Field(default_factory=dict)
    vessels: dict[str, Vessel] = Field(default_factory=dict)
    surge_tanks: dict[str, SurgeTank] = Field(default_factory=dict)
    air_valves: dict[str, AirValve] = Field(default_factory=dict)
    leaks: dict[str, Leak] = Field(default_factory=dict)
    heaters: dict[str, Heater] = Field(default_factory=dict)
    drag_reducers: dict[str, DragReducer] = Field(default_factory=dict)
    shut_in: dict[str, ShutIn] = Field(default_factory=dict)
    switches: dict[str, Switch] = Field(default_factory=dict)
    probes: dict[str, Probe] = Field(default_factory=dict)
    legs: dict[str, Leg] = Field(default_factory=dict)
    restart: Restart = Field(default_factory=Restart)
    measurements: list[Measurement] = Field(default_factory=list)
    accepted: dict[str, Accepted] = Field(default_factory=dict)
    programme: Programme | None = None
    spill: Spill | None = None
    fatigue: Fatigue | None = None
    regimes: dict[str, dict[str, Any]] = Field(default_factory=dict)
    scenarios: dict[str, Scenario] = Field(default_factory=dict)

    def placed(self) -> Iterator[tuple[str, str, Placed]]:
        """Everything that stands on a line: its table, its name and itself."""
        for table, entry in ENTRIES.items():
            for name, item in getattr(self, table).items() if issubclass(entry, Placed) else ():
                yield table, name, item

    def specification_breaks(self, name: str) -> list[int]:
        """The short sections of that line whose own `maop` replaces the line's, as valves set them apart."""
        line = self.lines[name]
        valves = np.array([valve.at for valve in self.valves.values() if valve.line == name])
        if line.maop is None or not line.sections or not len(valves):
            return []
        ends = np.array([line.section_column("start"), line.section_column("end")])[..., None]
        at_end, at_valve = ((abs(ends - places) <= SAME_PLACE).any(axis=-1) for places in (line.extent, valves))
        set_apart = (at_end | at_valve).all(axis=0) & ~at_end.all(axis=0)
        set_apart &= np.ptp(ends[..., 0], axis=0) <= _LONGEST_BREAK + SAME_PLACE
        return [row for row in np.flatnonzero(set_apart).tolist() if line.sections[row].maop]

    def is_placed(self, entry: Accepted) -> bool:
        """Chainages with no line name one place only if a single line has them."""
        if entry.line is not None or entry.device is not None or not entry.has_place:
            return True
        start, end = -np.inf if entry.start is None else entry.start, np.inf if entry.end is None else entry.end
        return sum(start <= line.extent[1] and end >= line.extent[0] for line in self.lines.values()) <= 1

    def min_pressure_at(self, elevation: Floats) -> Floats | None:
        """The gauge pressure that the case requires at each elevation, if it states one."""
        if not self.limits.states_min_pressure:
            return None
        if (absolute := self.limits.min_absolute_pressure) is not None:
            return np.broadcast_to(absolute - air_pressure(elevation, self.atmosphere), len(elevation))
        return np.broadcast_to(self.limits.min_pressure, len(elevation))

    def valve_names(self) -> list[str]:
        """With the stations' throttles."""
        return [*self.valves, *(f"{name}.throttle" for name, station in self.stations.items() if station.throttle_kv)]

    def unit_names(self) -> list[str]:
        return [f"{name}/{n + 1}" for name, station in self.stations.items() for n in range(station.units_installed)]

    def sensed_probes(self) -> set[str]:
        """Those that a switch or a pilot reads, or that a relief valve discharges to."""
        named = [name for relief in self.reliefs.values() for name in (relief.sense, relief.discharge_to)]
        named += [each.probe for switch in self.switches.values() if switch.enabled for each in switch.conditions]
        return {name for name in named if name is not None}

    @property
    def has_heat_balance(self) -> bool:
        return bool(self.heaters) or any(node.temperature is not None for node in self.nodes.values())

    @model_validator(mode="after")
    def _batches_fit(self) -> Self:
        for name, line in self.lines.items():
            check_batches(name, line, self.fluids)
        for row, parcel in enumerate(self.programme.batches if self.programme else ()):
            require_liquid(parcel.fluid, self.fluids, "programme", "batches", row)
        return self

    @field_validator("format")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version != FORMAT:
            raise ValueError(
                say(
                    "this version of oleoduc reads format {format}, not {version}; upgrade it or correct this",
                    format=FORMAT,
                    version=version,
                )
            )
        return version


def _entries() -> Iterator[tuple[str, type[Table]]]:
    for table, field in Installation.model_fields.items():
        if get_origin(field.annotation) is dict and (entry := table_type(get_args(field.annotation)[1])):
            yield table, entry


ENTRIES = dict(_entries())  # the schema of each table of named entries
KINDS = {table: entry.kind for table, entry in ENTRIES.items() if issubclass(entry, Declared)}  # the register


def probe_names(name: str, item: Placed) -> list[str]:
    """From upstream to downstream. A throttled station also has one between its pumps and its throttle."""
    names = [name + suffix for suffix in item.kind.probes]
    return [names[0], f"{name}.case", names[1]] if isinstance(item, Station) and item.throttle_kv else names
