"""Relief valves and their tanks."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from oleoduc.case.quantities import units
from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import KeyProblem, Table
from oleoduc.case.schema.kind import Kind, Symbol, Trace
from oleoduc.case.schema.placed import Attached
from oleoduc.case.schema.switches import PRESSURE_RATE
from oleoduc.messages import Message, say
from oleoduc.physics.valve import ORIFICES

_ONLY_FOR = {
    "sense": "pilot",
    "balanced": "spring",
    "gas_volume": "nitrogen",
    "swept_volume": "nitrogen",
    "polytropic": "nitrogen",
}
_NOT_FOR = {"nitrogen": ("overpressure",), "disc": ("blowdown", "closing_time", "rate_of_rise")}


def _volume_or_name(value: Any) -> float | str:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return value
    if (volume := units.to_si(value, units.VOLUME)) <= 0:
        raise ValueError(say("must be greater than 0"))
    return volume


def _rate(text: Any) -> float:
    return units.to_si(text, PRESSURE_RATE)


def _unknown_orifice(word: str) -> Message:
    return say('unknown API 526 orifice "{word}"', word=word)


class Tank(Table):
    volume: f.Volume


class Relief(Attached):
    exclusive = (("kv", "cv", "orifice"), ("discharge_to", "tank"), ("discharge_to", "back_pressure"))

    type: Literal["spring", "pilot", "nitrogen", "disc"] = "spring"
    set_pressure: f.PositivePressure
    kv: f.Positive | None = None
    cv: f.Positive | None = None
    orifice: Annotated[str, f.one_of(ORIFICES, _unknown_orifice)] | None = None
    fl: f.PositiveShare | None = None
    count: f.Count = 1
    overpressure: f.Share = 0.10
    blowdown: Annotated[f.Number, Field(ge=0, lt=1)] = 0.0
    opening_time: f.Time = 0.0
    closing_time: f.Time = 0.0
    back_pressure: f.Pressure = 0.0
    tank: Annotated[float | str | None, PlainValidator(_volume_or_name)] = None
    discharge_to: str | None = None
    balanced: f.Flag | None = None
    rate_of_rise: Annotated[float, BeforeValidator(_rate), Field(gt=0)] | None = None
    sense: str | None = None
    gas_volume: f.Volume | None = None
    swept_volume: f.Volume | None = None
    polytropic: f.Polytropic = 1.4

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key in sorted(self.model_fields_set):
            if _ONLY_FOR.get(key, self.type) != self.type or key in _NOT_FOR.get(self.type, ()):
                raise KeyProblem(
                    say('does not apply to type = "{type}"; remove it, or change the type', type=self.type), key
                )
        if self.type == "nitrogen":
            if self.gas_volume is None or self.swept_volume is None:
                raise ValueError(say("a nitrogen-loaded valve needs gas_volume and swept_volume; add them"))
            if self.swept_volume >= self.gas_volume:
                raise KeyProblem(
                    say("is not less than gas_volume, which the piston compresses; correct one"), "swept_volume"
                )
        if self.balanced is not None and self.discharge_to is None:
            raise KeyProblem(
                say("applies only with discharge_to, where the back-pressure varies; remove it"), "balanced"
            )
        if self.rate_of_rise and self.blowdown:
            raise KeyProblem(say("would keep a valve with a rate_of_rise from ever reseating; remove it"), "blowdown")
        if self.back_pressure >= self.set_pressure * (1 - self.blowdown):
            raise KeyProblem(say("is not below the pressure at which the valve reseats; lower it"), "back_pressure")
        return self.require_one("kv", "cv", "orifice")

    def left_out(self, *keys: str) -> list[str]:
        """Those of the keys that such a valve has, and the case does not give."""
        barred = {*_NOT_FOR.get(self.type, ()), *(["blowdown"] if self.rate_of_rise else [])}
        return [key for key in keys if key not in self.model_fields_set | barred]

    @property
    def may_be_unbalanced(self) -> bool:
        """It is taken to be balanced, and the case does not say."""
        return self.type == "spring" and self.discharge_to is not None and self.balanced is None

    kind = Kind(
        "relief",
        say("relief valve"),
        probes=(".inlet",),
        protects=True,
        symbol=Symbol("^", "black"),
        traces=(Trace("reliefs", "relief_flow", say("Relieved flow")),),
        variables={
            "relief": ("1", "relief valve"),
            "relief_line": ("1", "line of the relief valve"),
            "relief_chainage": ("m", "chainage of the relief valve"),
            "relief_elevation": ("m", "elevation at which the relief valve senses the pressure"),
            "relief_block": ("1", "block of the points that the relief valve is open to"),
            "relief_set_pressure": ("Pa", "set pressure, gauge"),
            "relief_full_lift_pressure": ("Pa", "gauge pressure at full lift"),
            "relief_reseat_pressure": ("Pa", "gauge pressure at which it shuts again"),
            "relief_steady_pressure": ("Pa", "steady gauge pressure at the relief valve"),
            "relief_tank": ("m3", "volume of the relief tank"),
            "relief_discharge_to": ("1", "probe that it discharges to, if it has no tank"),
            "relief_flow": ("m3/s", "relieved flow"),
            "relief_lasting_flow": ("m3/s", "mean flow that it will pass for as long as nobody steps in"),
            "relieved_volume": ("m3", "relieved volume"),
            "relief_peak_flow": ("m3/s", "highest relieved flow"),
            "relief_peak_lift": ("1", "highest lift, as a share of full lift"),
            "relief_peak_pressure": ("Pa", "highest gauge pressure at the relief valve"),
            "relief_peak_time": ("s", "time of the highest pressure at the relief valve"),
            "relief_lift_time": ("s", "time of the first lift"),
            "relief_overflow_time": ("s", "time at which the tank overflows"),
            "relief_tank_name": ("1", "name of the tank, if it has one of its own"),
            "relief_tank_contents": ("m3", "volume that its tank received, from all the valves that share it"),
            "relief_lifts": ("1", "number of lifts"),
            "relief_chatters": ("1", "whether it lifts again and again in quick succession"),
        },
    )
