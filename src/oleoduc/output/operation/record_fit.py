"""A fit to a record: its values, the errors that remain, and the record over the fitted run."""

import math
from pathlib import Path

import xarray as xr

from oleoduc.messages import Message, say, say_as
from oleoduc.messages.units import shown_unit
from oleoduc.output.display import COUNT, Display, Unit
from oleoduc.output.figures.record import record_drawings
from oleoduc.output.operation.shared import Section, title
from oleoduc.output.tables.record import record_method, record_table
from oleoduc.output.tables.table import Cell, Outcome, Table
from oleoduc.studies.records.trials import Range

_POUND, _FOOT = 0.45359237, 0.3048
_IN_US = {"kg*m2": ("lb*ft2", _POUND * _FOOT**2), "kg/m3": ("lb/ft3", _POUND / _FOOT**3)}
_USUAL = {"m2/s": ("cSt", 1e-6), "Pa*s": ("cP", 1e-3)}


def _unit(si: str, low: float, high: float, display: Display) -> Unit:
    """With the digits to tell a thousandth of the range."""
    if si == "m/s" or (si == "m" and max(-low, high) < 2):
        label, size = shown_unit("mm" if si == "m" else si, display.system)
    else:
        own = (_USUAL | (_IN_US if display.system == "us" else {})).get(si)
        label, size = own or (display.of(si).label, display.of(si).size)
    return Unit(label, size, max(3 - math.floor(math.log10((high - low) / size)), 0), display.of(si).zero)


def _title(result: xr.Dataset) -> Message:
    return title(result, say("fit to the record of {scenario}", scenario=result.attrs["scenario"]))


def sections(result: xr.Dataset, display: Display) -> list[Section]:
    rows: list[list[Cell]] = []
    settings: list[Table | str] = []
    for row in range(result.sizes["key"]):
        own = {
            name: variable.values[row].item()
            for name, variable in result.variables.items()
            if variable.dims == ("key",)
        }
        searched = Range(own["key"], own["range_low"], own["range_high"], own["key_units"])
        unit = _unit(searched.unit, searched.low, searched.high, display)
        interval = say("{low} to {high}", low=unit.number(own["fitted_low"]), high=unit.number(own["fitted_high"]))
        outcome = Outcome(True, say("yes")) if own["determined"] else Outcome(None, say("no"))
        rows.append([searched.key, unit.number(own["fitted_value"]), interval, unit.label, outcome])
        if own["determined"]:
            setting = searched.setting(float(f"{own['fitted_value']:.5g}"))
            settings.append(f'  --set "{searched.key}={setting}"')
    numbers = COUNT.column(say("Fitted value")), COUNT.column(say("95 % interval"))
    values = Table((say("Key"), *numbers, say_as("of measure", "Unit"), say("Determined")), rows)
    limit = say("The intervals take the rest of the case as right, and the gauges as calibrated.")
    advice = [say("To use the values that are determined, write them in the case, or add:"), *settings]
    return [
        (_title(result), [values, "", limit, *(advice if settings else ())]),
        (say("Errors that remain"), [record_table(result, display), "", *record_method(result)]),
    ]


def write(result: xr.Dataset, folder: Path, display: Display) -> None:
    for draw in record_drawings(result, _title(result), folder, "fit", display):
        draw()
