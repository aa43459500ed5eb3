"""Straight legs of pipe between two bends, on which a surge puts an unbalanced force."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from oleoduc.case.quantities import units
from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import KeyProblem
from oleoduc.case.schema.kind import Declared, Kind, Trace
from oleoduc.messages import say

_FORCE = units.Kind(say("a force"), "N", "150 kN")
_SHORTEST = 0.1  # m


def _force(text: Any) -> float:
    return units.to_si(text, _FORCE)


class Leg(Declared):
    line: str
    start: f.Length = Field(alias="from")
    end: f.Length = Field(alias="to")
    max_force: Annotated[float, BeforeValidator(_force), Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.end - self.start < _SHORTEST:
            raise KeyProblem(say("must lie at least {least:g m} beyond `from`; correct one", least=_SHORTEST), "to")
        return self

    kind = Kind(
        "leg",
        say("leg"),
        probes=(),
        protects=False,
        symbol=None,
        traces=(Trace("forces", "leg_force", say("Unbalanced force")),),
        variables={
            "leg": ("1", "straight leg of pipe"),
            "leg_line": ("1", "line of the leg"),
            "leg_start": ("m", "chainage at which the leg starts"),
            "leg_end": ("m", "chainage at which the leg ends"),
            "leg_force": ("N", "unbalanced force on the leg, positive towards higher chainage"),
            "leg_peak_force": ("N", "greatest size of the unbalanced force"),
            "leg_force_bound": ("N", "the most that the force may reach between two steps"),
            "leg_peak_time": ("s", "time of the greatest force"),
            "leg_max_force": ("N", "greatest force allowed"),
            "leg_crossing_time": ("s", "time that a wave takes along the leg"),
            "leg_scenario": ("1", "scenario that gives the greatest force"),
        },
    )
