"""Schema of nodes."""

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.fields import Table


class Node(Table):
    exclusive = (("pressure", "head", "inflow", "outflow"),)

    elevation: f.Head | None = None
    pressure: f.Pressure | None = None
    head: f.Head | None = None
    inflow: f.Flow | None = None
    outflow: f.Flow | None = None
    temperature: f.Temperature | None = None
    stop_time: f.PositiveTime | None = None
