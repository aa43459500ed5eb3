"""How a line is shut down after a break."""

from typing import Annotated

from pydantic import Field

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import Table


class Spill(Table):
    detection_time: f.Time
    shutdown_time: f.Time
    flow: Annotated[f.Flow, Field(gt=0)] | None = None
    valves: list[str] | None = None
