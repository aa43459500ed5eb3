"""How a screening restarts the line after a shutdown."""

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.events import Event
from oleoduc.case.schema.fields import Table

RESTART = "restart"  # the last word in the name of each


class Restart(Table):
    after: f.PositiveTime | None = None
    events: list[Event] | None = None  # their times count from the restart
