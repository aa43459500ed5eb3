"""Heaters and drag reducers: they change the liquid that passes, and take no pressure from it."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import KeyProblem, Table, require_increasing
from oleoduc.case.schema.kind import Kind, Symbol
from oleoduc.case.schema.placed import Placed
from oleoduc.case.schema.thermal_fields import Dose
from oleoduc.messages import say
from oleoduc.physics.constants import Floats

Reduction = Annotated[f.Number, Field(ge=0, lt=1)]


class Treatment(Placed):
    """The pipe is not cut for it."""


class Heater(Treatment):
    temperature: f.Temperature | None = None
    power: f.Power | None = None

    kind = Kind(
        "heater",
        say("heater"),
        probes=(),
        protects=False,
        symbol=Symbol("h", "orange"),
        variables={"heater": ("1", "heater"), "heater_power": ("W", "heat given to the liquid in the steady state")},
    )

    @model_validator(mode="after")
    def _has_a_duty(self) -> Self:
        return self.require_one("temperature", "power")


class DosePoint(Table):
    dose: Dose
    reduction: Reduction


class DragReducer(Treatment):
    exclusive = (("reduction", "dose"),)

    reduction: Reduction | None = None
    dose: Dose | None = None
    curve: Annotated[list[DosePoint], Field(min_length=1)] | None = None
    decay_length: f.PositiveLength | None = None

    kind = Kind("drag reducer", say("drag reducer"), probes=(), protects=True, symbol=Symbol("P", "violet"))

    @model_validator(mode="after")
    def _has_an_effect(self) -> Self:
        self.require_one("reduction", "dose")
        require_increasing([point.dose for point in self.curve or ()], "curve", "dose")
        if self.curve and self.curve[0].dose == 0 and self.curve[0].reduction > 0:
            raise KeyProblem(say("gives a reduction with no dose; correct the row"), "curve", 0)
        if self.dose is not None:
            if self.curve is None:
                raise KeyProblem(say("missing; a dose needs the maker's curve of reduction against dose"), "curve")
            if self.dose > (most := self.curve[-1].dose) * (1 + 1e-9):
                cause = say("is past the curve, which ends at {most:g} ppm; lower it, or add a row", most=most * 1e6)
                raise KeyProblem(cause, "dose")
        return self

    def reduction_at(self, strength: Floats) -> Floats:
        """Where that share of what is injected is left."""
        if self.dose is None or self.curve is None:
            return (self.reduction or 0) * strength
        rows = {0.0: 0.0} | {point.dose: point.reduction for point in self.curve}
        return np.interp(self.dose * strength, list(rows), list(rows.values()))
