"""Gas vessels and surge tanks."""

from typing import Self

from pydantic import model_validator

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import KeyProblem
from oleoduc.case.schema.kind import Kind, Symbol, Trace
from oleoduc.case.schema.placed import Attached
from oleoduc.messages import say
from oleoduc.physics.constants import ATMOSPHERE

LOSSES = ("inflow_loss", "outflow_loss")


class Store(Attached):
    inflow_loss: f.NotNegative = 0.0
    outflow_loss: f.NotNegative = 0.0
    connection_bore: f.Size | None = None

    @property
    def losses_left_out(self) -> list[str]:
        return [key for key in LOSSES if key not in self.model_fields_set]


class Vessel(Store):
    exclusive = (("gas_volume", "precharge"),)

    volume: f.Volume
    gas_volume: f.Volume | None = None
    precharge: f.Pressure | None = None
    polytropic: f.Polytropic = 1.2
    level: f.Head | None = None

    @model_validator(mode="after")
    def _holds_liquid(self) -> Self:
        if self.gas_volume is not None and self.gas_volume >= self.volume:
            message = say(
                "{gas_volume:g m3} leaves no liquid in a vessel of {volume:g m3}; make it smaller",
                gas_volume=self.gas_volume,
                volume=self.volume,
            )
            raise KeyProblem(message, "gas_volume")
        if self.precharge is not None and self.precharge <= -ATMOSPHERE:
            raise KeyProblem(say("is a perfect vacuum, which leaves no gas; raise it"), "precharge")
        return self.require_one("gas_volume", "precharge")

    kind = Kind(
        "vessel",
        say("gas vessel"),
        probes=(".connection",),
        protects=True,
        symbol=Symbol("s", "#cccccc"),
        traces=(Trace("devices", "vessel_gas_volume", say("Gas in the vessel")),),
        variables={
            "vessel": ("1", "gas vessel"),
            "vessel_volume": ("m3", "volume of the vessel"),
            "vessel_gas_volume": ("m3", "gas volume"),
            "vessel_most_gas": ("m3", "largest gas volume"),
            "vessel_most_gas_time": ("s", "time of the largest gas volume"),
        },
    )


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
                say("goes with one_way = true, as an open tank stands at the line's head; give both or neither"),
                "level",
            )
        if self.top is not None and self.bottom is not None and self.top <= self.bottom:
            raise KeyProblem(say("is not above the bottom; both are elevations, like the profile's"), "top")
        return self

    kind = Kind(
        "surge tank",
        say("surge tank"),
        probes=(".connection",),
        protects=True,
        symbol=Symbol("D", "#cccccc"),
        traces=(Trace("devices", "surge_tank_level", say("Tank level")),),
        variables={
            "surge_tank": ("1", "surge tank"),
            "surge_tank_bottom": ("m", "elevation of the bottom"),
            "surge_tank_top": ("m", "elevation of the rim"),
            "surge_tank_level": ("m", "elevation of the surface"),
            "surge_tank_lowest": ("m", "lowest level"),
            "surge_tank_lowest_time": ("s", "time of the lowest level"),
            "surge_tank_highest": ("m", "highest level"),
            "surge_tank_highest_time": ("s", "time of the highest level"),
            "surge_tank_overflow": ("m3", "volume lost over the rim"),
        },
    )
