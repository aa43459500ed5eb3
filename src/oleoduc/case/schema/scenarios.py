"""Schema of scenarios."""

from typing import Literal, Self

from pydantic import Field, model_validator

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.events import Event
from oleoduc.case.schema.fatigue import Recurring
from oleoduc.case.schema.fields import KeyProblem
from oleoduc.case.schema.records import Recorded
from oleoduc.messages import say


class Scenario(Recurring, Recorded):
    duration: f.PositiveTime | None = None
    events: list[Event] = Field(default_factory=list)
    regime: str | None = None
    time_step: f.PositiveTime | None = None
    reach_length: f.PositiveLength | None = None
    cavitation: Literal["vapour", "gas", "none"] = "vapour"
    friction: Literal["steady", "quasi-steady", "unsteady"] = "quasi-steady"
    out_of_service: list[str] = Field(default_factory=list)

    @model_validator(mode="after")
    def _events_happen(self) -> Self:
        for row, event in enumerate(self.events):
            if "time" not in event.model_fields_set:
                raise KeyProblem(say("missing; add it"), "events", row, "time")
            if self.duration is not None and event.time >= self.duration:
                message = say(
                    "{time:g} s is not before the end of the run at {duration:g} s; extend duration",
                    time=event.time,
                    duration=self.duration,
                )
                raise KeyProblem(message, "events", row, "time")
        return self
