"""The diagnosis of a station from its log."""

from pathlib import Path

import numpy as np
import xarray as xr

from oleoduc.output.display import PERCENT, RPM, Units
from oleoduc.output.figures.style import BLUE, VERMILION, figure
from oleoduc.output.operation.shared import Section, legend, name_ticks, title
from oleoduc.output.tables.table import Table, columns


def sections(result: xr.Dataset, units: Units) -> list[Section]:
    measured = bool(result["efficiency"].notnull().any())

    def table(rows: xr.Dataset) -> Table:
        return columns(
            rows,
            ("Reading", "reading"),
            ("Flow", "flow", units.flow),
            ("", "pump_speed", RPM),
            ("Head", "pump_head", units.head),
            ("Maker's", "maker_head", units.head),
            ("Off by", "head_deviation", PERCENT),
            ("Hydraulic", "hydraulic_power", units.power),
            *[("Efficiency", "efficiency", PERCENT), ("Maker's", "maker_efficiency", PERCENT)] * measured,
            ("NPSH margin", "npsh_margin", units.head),
        )

    pumping = result.drop_dims("sample").isel(reading=result["pump_head"].notnull().values)
    summary = xr.concat([pumping.mean(), pumping.min(), pumping.max()], "reading")
    parts: list[Table | str] = [table(result), table(summary.assign_coords(reading=["Mean", "Least", "Most"]))]
    parts.append(f"\nThe maker's head is from the {result.attrs['maker_values']}. Heads are those of one unit.")
    parts += [] if measured else ["The log has no power, so the efficiency is not known."]
    return [(title(result, f"log of {result.attrs['station']}"), parts)]


def write(result: xr.Dataset, folder: Path, units: Units) -> None:
    with figure(folder / "diagnose.png", title(result, f"log of {result.attrs['station']}"), 8.5) as canvas:
        (curve, head), (power, npsh) = canvas.subplots(2, 2)
        canvas.subplots_adjust(left=0.075, right=0.98, top=0.92, bottom=0.16, hspace=0.32, wspace=0.2)
        ratio = result["pump_speed"].values / result.attrs["curve_speed"]
        ratio = np.where(ratio > 0, ratio, np.nan)
        flow, heads = units.flow(result["pump_flow"].values / ratio), units.head(result["pump_head"].values / ratio**2)
        x, y = units.flow(result["curve_flow"].values), units.head(result["curve_head"].values)
        curve.plot(x, y, color="#777777", label="The case's curve")
        curve.plot(flow, heads, "o", ms=3, color=BLUE)
        scaled = f"at {result.attrs['curve_speed']:.0f} rpm"
        curve.set(xlabel=units.flow.axis(f"Flow of a unit {scaled}"), ylabel=units.head.axis(f"Head {scaled}"))

        third = "efficiency", "maker_efficiency", PERCENT, "Efficiency"
        for axes, (logged, maker, unit, name) in (
            (head, ("pump_head", "maker_head", units.head, "Head of a unit")),
            (
                power,
                third
                if result["efficiency"].notnull().any()
                else ("hydraulic_power", "", units.power, "Hydraulic power"),
            ),
            (npsh, ("npsh_available", "npsh_required", units.head, "NPSH available and required")),
        ):
            axes.plot(unit(result[logged].values), ".-", color=BLUE, label="From the readings")
            if maker:
                axes.plot(unit(result[maker].values), ".-", color=VERMILION, label="The maker's")
            axes.set(ylabel=unit.axis(name))
            name_ticks(axes, result["reading"].values, 8, 60)
        npsh.set_ylim(min(0, npsh.get_ylim()[0]), None)
        legend(canvas)
