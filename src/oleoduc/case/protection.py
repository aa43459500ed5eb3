"""Schema of relief valves, and of the other devices that tap the line."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from oleoduc.case import fields as f
from oleoduc.case import units
from oleoduc.case.devices import Attached
from oleoduc.case.fields import KeyProblem, Table
from oleoduc.physics.constants import ATMOSPHERE
from oleoduc.physics.valve import ORIFICES

Polytropic = Annotated[f.Number, Field(ge=1, le=1.7)]
_ONLY_FOR = {"sense": "pilot", "gas_volume": "nitrogen", "swept_volume": "nitrogen", "polytropic": "nitrogen"}
_NOT_FOR = {"nitrogen": ("overpressure",), "disc": ("blowdown", "closing_time")}


def _volume_or_name(value: Any) -> float | str:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return value
    if (volume := units.to_si(value, units.VOLUME)) <= 0:
        raise ValueError("must be greater than 0")
    return volume


class Tank(Table):
    volume: f.Volume


class Relief(Attached):
    exclusive = (("kv", "cv", "orifice"),)

    type: Literal["spring", "pilot", "nitrogen", "disc"] = "spring"
    set_pressure: f.PositivePressure
    kv: f.Positive | None = None
    cv: f.Positive | None = None
    orifice: Annotated[str, f.one_of(ORIFICES, "API 526 orifice")] | None = None
    fl: f.PositiveShare | None = None
    count: f.Count = 1
    overpressure: f.Share = 0.10
    blowdown: Annotated[f.Number, Field(ge=0, lt=1)] = 0.0
    opening_time: f.Time = 0.0
    closing_time: f.Time = 0.0
    back_pressure: f.Pressure = 0.0
    tank: Annotated[float | str | None, PlainValidator(_volume_or_name)] = None
    sense: str | None = None
    gas_volume: f.Volume | None = None
    swept_volume: f.Volume | None = None
    polytropic: Polytropic = 1.4

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key in sorted(self.model_fields_set):
            if _ONLY_FOR.get(key, self.type) != self.type or key in _NOT_FOR.get(self.type, ()):
                raise KeyProblem(f'does not apply to type = "{self.type}"; remove it, or change the type', key)
        if self.type == "nitrogen":
            if self.gas_volume is None or self.swept_volume is None:
                raise ValueError("a nitrogen-loaded valve needs gas_volume and swept_volume; add them")
            if self.swept_volume >= self.gas_volume:
                raise KeyProblem(
                    "is not less than gas_volume, which the piston compresses; correct one", "swept_volume"
                )
        if self.back_pressure >= self.set_pressure * (1 - self.blowdown):
            raise KeyProblem("is not below the pressure at which the valve reseats; lower it", "back_pressure")
        return self.require_one("kv", "cv", "orifice")


class Store(Attached):
    inflow_loss: f.NotNegative = 0.0
    outflow_loss: f.NotNegative = 0.0
    connection_bore: f.Size | None = None


class Vessel(Store):
    exclusive = (("gas_volume", "precharge"),)

    volume: f.Volume
    gas_volume: f.Volume | None = None
    precharge: f.Pressure | None = None
    polytropic: Polytropic = 1.2

    @model_validator(mode="after")
    def _holds_liquid(self) -> Self:
        if self.gas_volume is not None and self.gas_volume >= self.volume:
            message = f"{self.gas_volume:g} m3 leaves no liquid in a vessel of {self.volume:g} m3; make it smaller"
            raise KeyProblem(message, "gas_volume")
        if self.precharge is not None and self.precharge <= -ATMOSPHERE:
            raise KeyProblem("is a perfect vacuum, which leaves no gas; raise it", "precharge")
        return self.require_one("gas_volume", "precharge")


class SurgeTank(Store):
    diameter: f.Size
    top: f.Head | None = None
    bottom: f.Head | None = None
    one_way: f.Flag = False
    level: f.Head | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.one_way != (self.level is not None):
            raise KeyProblem(
                "goes with one_way = true, as an open tank stands at the line's head; give both or neither", "level"
            )
        if self.top is not None and self.bottom is not None and self.top <= self.bottom:
            raise KeyProblem("is not above the bottom; both are elevations, like the profile's", "top")
        return self


class AirValve(Attached):
    inflow_diameter: f.Size
    outflow_diameter: f.SizeOrZero
    discharge_coefficient: f.PositiveShare = 0.6


class Leak(Attached):
    diameter: f.Size | None = None
    discharge_coefficient: f.PositiveShare | None = None
    back_pressure: f.Pressure = 0.0


class ShutIn(Attached):
    """The pressure locked into a line at rest."""

    pressure: f.Pressure
