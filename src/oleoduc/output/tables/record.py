"""The errors of a run against its record."""

import math

import xarray as xr

from oleoduc.messages import Message, amount, say, say_as
from oleoduc.output.display import COUNT, Display, Unit
from oleoduc.output.tables.table import Table

_VALUES = ("recorded_max", "simulated_max", "max_error", "min_error", "rms_error", "rms_error_without_offset")


def record_table(compared: xr.Dataset, display: Display) -> Table:
    rows = []
    for row in range(compared.sizes.get("column", 0)):
        column = compared.isel(column=row)
        unit, interval = display.of(column["column_units"].item()), column["sampling_interval"].item()
        seconds = Unit("s", 1, max(1 - math.floor(math.log10(interval)), 1))
        numbers = [unit.number(column[name].item()) for name in _VALUES]
        timing = seconds.text(column["timing_error"].item())
        rows.append([column["column"].item(), unit.label, *numbers, timing, amount(interval, ".3g")])
    headings = (
        say("Highest recorded"),
        say("Highest simulated"),
        say("Error in peak"),
        say("Error in trough"),
        say("RMS error"),
        say("RMS with no offset"),
        say("Error in timing"),
    )
    first = say_as("of a record", "Column"), say_as("of measure", "Unit")
    return Table((*first, *map(COUNT.column, headings), Unit("s", 1, 0).column(say("Read every"))), rows)


def record_method(compared: xr.Dataset) -> list[Message]:
    """How to read the table."""
    if "clock_offset" not in compared:
        return []
    return [
        say(
            "The record's clock is taken to show {offset:+.3g} s when the scenario starts. Errors are simulated less "
            "recorded, after that offset and at the times of the readings. Timing is that of the first front.",
            offset=compared["clock_offset"].item(),
        )
    ]
