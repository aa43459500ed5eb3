"""The keys of a line that say what is in it, and what is around it."""

from typing import Self

from pydantic import Field, model_validator

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import Table
from oleoduc.case.schema.thermal_fields import Conductivity, HeatTransfer
from oleoduc.messages import all_of, say

# The keys from which `heat_transfer` is worked out, if it is not given.
COVER = ("burial_depth", "soil_conductivity", "insulation", "insulation_conductivity")


class Surroundings(Table):
    """What a line states for its whole length, and a section for a part of it."""

    ground_temperature: f.Temperature | None = None
    heat_transfer: HeatTransfer | None = None
    burial_depth: f.PositiveLength | None = None
    soil_conductivity: Conductivity | None = None
    insulation: f.SizeOrZero | None = None
    insulation_conductivity: Conductivity | None = None

    @model_validator(mode="after")
    def _one_way_to_lose_heat(self) -> Self:
        if self.heat_transfer is not None and (given := [key for key in COVER if getattr(self, key) is not None]):
            raise ValueError(say("{keys} exclude each other; keep one", keys=all_of(["heat_transfer", given[0]])))
        return self


class Batch(Table):
    start: f.Length = Field(alias="from")
    end: f.Length = Field(alias="to")
    fluid: str


class Contents(Table):
    """What only a whole line states."""

    batches: list[Batch] = Field(default_factory=list)
