"""Schema of what stands on a line: its place, its set-points, and the two kinds that are no device."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.kind import Declared, Kind
from oleoduc.messages import say

Direction = Literal["forward", "backward"]


class Placed(Declared):
    line: str
    at: f.Length


class Attached(Placed):
    """Something that taps the line without standing in it."""

    side: Literal["upstream", "downstream"] | None = None


class Controlled(Placed):
    """An in-line device that may hold set-points."""

    # The keys of its set-points: for the pressure before it, the pressure after it, and its flow.
    set_point_keys: ClassVar[tuple[str, str, str]]

    direction: Direction = "forward"
    flow: Annotated[f.Flow, Field(gt=0)] | None = None
    automatic: f.Flag = True
    pressure_band: f.Stress | None = None
    flow_band: Annotated[f.Flow, Field(gt=0)] | None = None
    integral_time: f.PositiveTime = 5.0
    derivative_time: f.Time = 0.0
    lag: f.PositiveTime = 1.0
    stroke_time: f.PositiveTime | None = None

    @property
    def set_points(self) -> dict[str, float]:
        given = {key: getattr(self, key) for key in self.set_point_keys}
        return {key: value for key, value in given.items() if value is not None and self.automatic}


class Probe(Attached):
    kind = Kind("probe", say("probe"), probes=("",), protects=False, symbol=None)


class ShutIn(Attached):
    """The pressure locked into a line at rest."""

    pressure: f.Pressure

    kind = Kind("shut in", say("shut-in pressure"), probes=(), protects=False, symbol=None)
