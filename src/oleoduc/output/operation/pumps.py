"""The operating-point study: pump curves against the system curve."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oleoduc.output.display import PERCENT, RPM, Unit, Units
from oleoduc.output.figures.style import BLUE, figure
from oleoduc.output.operation.shared import Section, colour, legend, title
from oleoduc.output.tables.table import Table, columns

_PLAIN = Unit("", 1, 1)


def sections(result: xr.Dataset, units: Units) -> list[Section]:
    remark = np.where(result["flow"].isnull(), "no operating point", np.where(result["on_curve"], "", "off its curve"))
    points = columns(
        result.assign(remark=("line_up", remark)),
        ("Line-up", "line_up"),
        ("Flow", "flow", units.flow),
        ("Head", "station_head", units.head),
        ("Power", "power", units.power),
        ("Efficiency", "efficiency", PERCENT),
        ("NPSHa", "npsh_available", units.head),
        ("NPSHr", "npsh_required", units.head),
        ("nq", "specific_speed", _PLAIN),
        ("", "remark"),
    )
    rated = result["rated_specific_speed"].item()
    specific = (
        f"\nSpecific speed of a stage at the rated point: nq = {rated:.1f} (rpm, m3/s, m), "
        f"3.65 nq = {3.65 * rated:.0f}, Ns = {51.645 * rated:.0f} (rpm, gpm, ft)."
    )
    found: list[Section] = [(title(result, f"operating points of {result.attrs['station']}"), [points, specific])]
    if "option" in result:
        methods = columns(
            result,
            ("Method", "option"),
            ("", "option_speed", RPM),
            ("Pump flow", "option_flow", units.flow),
            ("Pump head", "option_head", units.head),
            ("Power", "option_power", units.power),
            ("Useful", "option_efficiency", PERCENT),
            ("NPSH margin", "option_npsh_margin", units.head),
            ("", "option_remark"),
        )
        reworded = Table(methods.headings, [[units.reword(str(cell)) for cell in row] for row in methods.rows])
        found.append((f"Ways to {_target(result, units)}", [reworded]))
    return found


def _target(result: xr.Dataset, units: Units) -> str:
    flow, head = units.flow.text(result["target_flow"].item()), units.head.text(result["target_head"].item())
    return f"{flow} at {head}, from {result['line_up'].values[0]}"


def write(result: xr.Dataset, folder: Path, units: Units) -> None:
    with figure(
        folder / "pumps.png", title(result, f"pump and system curves of {result.attrs['station']}"), 9.5
    ) as canvas:
        panels = canvas.subplot_mosaic([["head"] * 3, ["efficiency", "power", "npsh"]], height_ratios=(2, 1))
        canvas.subplots_adjust(left=0.075, right=0.98, top=0.93, bottom=0.16, hspace=0.18, wspace=0.27)
        for key, curve, point, name, unit in (
            ("head", "curve_head", "station_head", "Head", units.head),
            ("efficiency", "curve_efficiency", "efficiency", "Efficiency", PERCENT),
            ("power", "curve_power", "power", "Shaft power", units.power),
            ("npsh", "curve_npsh_required", "npsh_required", "NPSH", units.head),
        ):
            _draw_line_ups(panels[key], result, curve, point, unit, units.flow)
            panels[key].set(xlabel=units.flow.axis("Flow"), ylabel=unit.axis(name))
        flow = units.flow(result["system_flow"].values)
        for key, name in (("head", "system_head"), ("npsh", "system_npsh_available")):
            label = "System: head needed, NPSH available"
            panels[key].plot(flow, units.head(result[name].values), color="#444444", lw=3, alpha=0.5, label=label)
        if "option" in result:
            target = units.flow(result["target_flow"].item()), units.head(result["target_head"].item())
            panels["head"].plot(*target, "*", ms=13, mfc="white", mec="black", label="Target", zorder=6)
        if not result["curve_given"].all():
            panels["head"].plot([], [], ":", color="#444444", label="Extrapolated")
        tallest = units.head(result["curve_head"].max().item())
        for axes in panels.values():
            axes.set(xlim=(0, flow[-1]), ylim=(0, 1.06 * tallest if axes is panels["head"] else None))
        legend(canvas)
    if "option" in result:
        with figure(
            folder / "pumps_options.png", title(result, f"ways to {_target(result, units)}").replace("m3/", "m³/"), 3.6
        ) as canvas:
            axes = canvas.subplots()
            canvas.subplots_adjust(left=0.12, right=0.98, top=0.8, bottom=0.15)
            power = result["option_power"].values
            bars = axes.barh(result["option"].values, units.power(np.nan_to_num(power)), 0.6, color=BLUE)
            axes.bar_label(bars, [units.power.text(one) or "cannot reach it" for one in power.tolist()], padding=4)
            axes.set(xlabel=units.power.axis("Shaft power"), xmargin=0.15, ylim=(len(power) - 0.5, -0.5))


def _draw_line_ups(axes: Axes, result: xr.Dataset, curve: str, point: str, unit: Unit, flow: Unit) -> None:
    for number, name in enumerate(result["line_up"].values.tolist()):
        one = result.isel(line_up=number)
        shown = one["curve_flow"].values <= 1.05 * result["system_flow"].values[-1]
        x, y, shade = flow(one["curve_flow"].values[shown]), unit(one[curve].values[shown]), colour(number)
        given = np.where(one["curve_given"].values[shown], y, np.nan)
        axes.plot(x, given, color=shade, lw=2.2 if number == 0 else 1.2, label=name + " (the case's)" * (number == 0))
        axes.plot(x, y, ":", color=shade, lw=1)
        axes.plot(flow(one["flow"].item()), unit(one[point].item()), "o", color=shade, mec="white", zorder=5)
