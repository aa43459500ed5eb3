"""Schema of what was measured in the field: a station's log, and pressures along the network."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from oleoduc.case.quantities import units
from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import Table

# At rest, an instrument reads a little to either side of zero.
LoggedSpeed = Annotated[float, BeforeValidator(lambda text: units.to_si(text, units.ROTATION))]
LoggedFlow = Annotated[float, BeforeValidator(lambda text: units.to_si(text, units.FLOW))]
LoggedPower = Annotated[float, BeforeValidator(lambda text: units.to_si(text, units.POWER))]


class Reading(Table):
    """Flow and power are the whole station's. The maker's values are one unit's, at that reading's flow and speed."""

    date: f.DateTime | None = None
    hour: Annotated[str, BeforeValidator(str)] | None = None  # only a label
    flow: LoggedFlow
    suction: f.Pressure
    discharge: f.Pressure
    speed: LoggedSpeed | None = None
    running: Annotated[int, Field(ge=0, le=1000)] | None = None
    power: LoggedPower | None = None
    density: f.Density | None = None
    upstream_pressure: f.Pressure | None = None
    maker_head: Annotated[f.Head, Field(gt=0)] | None = None
    maker_efficiency: f.Share | None = None
    maker_npshr: Annotated[f.Head, Field(ge=0)] | None = None


class Measurement(Table):
    exclusive = (("node", "probe"),)

    node: str | None = None
    probe: str | None = None
    pressure: f.Pressure
    regime: str | None = None

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        return self.require_one("node", "probe")
