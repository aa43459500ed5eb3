"""The keys of a line that say what is in it, what is around it, and how it is flanged."""

from typing import Annotated

from pydantic import AfterValidator, Field

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import Table
from oleoduc.case.schema.thermal_fields import Conductivity, HeatTransfer
from oleoduc.messages import either, say
from oleoduc.physics.flanges import RATINGS

# The keys from which `heat_transfer` is worked out, if it is not given.
COVER = ("burial_depth", "soil_conductivity", "insulation", "insulation_conductivity")
OF_HEAT = ("ground_temperature", "heat_transfer", *COVER)


def _known_class(number: float) -> float:
    if number not in RATINGS:
        raise ValueError(say("is not a class of ASME B16.5; use {classes}", classes=either(list(map(str, RATINGS)))))
    return number


class Flanged(Table):
    flange_class: Annotated[f.Number, AfterValidator(_known_class)] | None = None


class Surroundings(Flanged):
    """What a line states for its whole length, and a section for a part of it."""

    ground_temperature: f.Temperature | None = None
    heat_transfer: HeatTransfer | None = None
    burial_depth: f.PositiveLength | None = None
    soil_conductivity: Conductivity | None = None
    insulation: f.SizeOrZero | None = None
    insulation_conductivity: Conductivity | None = None


class Batch(Table):
    start: f.Length = Field(alias="from")
    end: f.Length = Field(alias="to")
    fluid: str


class Contents(Table):
    """What only a whole line states."""

    batches: list[Batch] = Field(default_factory=list)
