"""Leaks and ruptures."""

from oleoduc.case.schema import fields as f
from oleoduc.case.schema.kind import Kind, Symbol, Trace
from oleoduc.case.schema.placed import Attached
from oleoduc.messages import say


class Leak(Attached):
    diameter: f.Size | None = None
    discharge_coefficient: f.PositiveShare | None = None
    back_pressure: f.Pressure = 0.0

    kind = Kind(
        "leak",
        say("leak"),
        probes=(".inlet",),
        protects=False,
        symbol=Symbol("*", "red"),
        traces=(Trace("devices", "leak_flow", say("Spill")),),
        variables={
            "leak": ("1", "leak"),
            "leak_flow": ("m3/s", "flow out of the leak"),
            "spilled_volume": ("m3", "volume spilled by the leak"),
        },
    )
