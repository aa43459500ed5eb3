"""Air valves."""

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.kind import Kind, Symbol, Trace
from oleoduc.case.schema.placed import Attached
from oleoduc.messages import say


class AirValve(Attached):
    inflow_diameter: f.Size
    outflow_diameter: f.SizeOrZero
    discharge_coefficient: f.PositiveShare = 0.6

    kind = Kind(
        "air valve",
        say("air valve"),
        probes=(".connection",),
        protects=True,
        symbol=Symbol("v", "white"),
        traces=(Trace("devices", "air_volume", say("Air pocket")),),
        variables={
            "air_valve": ("1", "air valve"),
            "air_volume": ("m3", "volume of the air that it has let in, wherever that is"),
            "air_peak_volume": ("m3", "largest volume of that air"),
            "air_pipe_volume": ("m3", "volume of all the pipe, which that air cannot exceed"),
        },
    )
