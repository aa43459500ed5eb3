"""The diagnosis of a station from its log."""

from pathlib import Path

import numpy as np
import xarray as xr

from oleoduc.messages import Message, say, say_as
from oleoduc.output.display import PERCENT, RPM, Display
from oleoduc.output.figures.style import BLUE, VERMILION, figure
from oleoduc.output.operation.shared import Section, legend, name_ticks, title
from oleoduc.output.tables.table import Table, columns
from oleoduc.results.texts import texts_of

_MAKER_VALUES = {
    "log": say("The maker's head is from the log. Heads are those of one unit."),
    "case": say("The maker's head is from the case. Heads are those of one unit."),
}


def _title(result: xr.Dataset) -> Message:
    return title(result, say("log of {station}", station=result.attrs["station"]))


def sections(result: xr.Dataset, display: Display) -> list[Section]:
    measured = bool(result["efficiency"].notnull().any())

    def table(rows: xr.Dataset, names: str | list[Message]) -> Table:
        return columns(
            rows,
            (say("Reading"), names),
            (say("Flow"), "flow", display.flow),
            ("", "pump_speed", RPM),
            (say_as("of a pump", "Head"), "pump_head", display.head),
            (say("Maker's"), "maker_head", display.head),
            (say("Off by"), "head_deviation", PERCENT),
            (say_as("power", "Hydraulic"), "hydraulic_power", display.power),
            *[(say("Efficiency"), "efficiency", PERCENT), (say("Maker's"), "maker_efficiency", PERCENT)] * measured,
            (say("NPSH margin"), "npsh_margin", display.head),
        )

    pumping = result.drop_dims("sample").isel(reading=result["pump_head"].notnull().values)
    summary = xr.concat([pumping.mean(), pumping.min(), pumping.max()], "reading")
    parts: list[Table | str] = [table(result, "reading"), table(summary, [say("Mean"), say("Least"), say("Most")])]
    parts += ["", _MAKER_VALUES[result.attrs["maker_values"]]]
    parts += [] if measured else [say("The log has no power, so the efficiency is not known.")]
    return [(_title(result), parts)]


def write(result: xr.Dataset, folder: Path, display: Display) -> None:
    with figure(folder, "diagnose", _title(result), 8.5, display) as canvas:
        (curve, head), (power, npsh) = canvas.subplots(2, 2)
        canvas.subplots_adjust(left=0.075, right=0.98, top=0.92, bottom=0.16, hspace=0.32, wspace=0.2)
        speed = result.attrs["curve_speed"]
        ratio = result["pump_speed"].values / speed
        ratio = np.where(ratio > 0, ratio, np.nan)
        x, y = display.flow(result["curve_flow"].values), display.head(result["curve_head"].values)
        curve.plot(x, y, color="#777777", label=display(say("The case's curve")))
        x, y = display.flow(result["pump_flow"].values / ratio), display.head(result["pump_head"].values / ratio**2)
        curve.plot(x, y, "o", ms=3, color=BLUE)
        curve.set(
            xlabel=display(display.flow.axis(say("Flow of a unit at {speed:.0f} rpm", speed=speed))),
            ylabel=display(display.head.axis(say("Head at {speed:.0f} rpm", speed=speed))),
        )

        third = "efficiency", "maker_efficiency", PERCENT, say("Efficiency")
        if result["efficiency"].isnull().all():
            third = "hydraulic_power", "", display.power, say("Hydraulic power")
        for axes, (logged, maker, unit, name) in (
            (head, ("pump_head", "maker_head", display.head, say("Head of a unit"))),
            (power, third),
            (npsh, ("npsh_available", "npsh_required", display.head, say("NPSH available and required"))),
        ):
            axes.plot(unit(result[logged].values), ".-", color=BLUE, label=display(say("From the readings")))
            if maker:
                axes.plot(unit(result[maker].values), ".-", color=VERMILION, label=display(say("The maker's")))
            axes.set(ylabel=display(unit.axis(name)))
            name_ticks(axes, list(map(display, texts_of(result, "reading"))), 8, 60)
        npsh.set_ylim(min(0, npsh.get_ylim()[0]), None)
        legend(canvas)
