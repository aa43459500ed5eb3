"""The operating-point study: pump curves against the system curve."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oleoduc.messages import Message, capitalised, say, say_as
from oleoduc.output.display import PERCENT, RPM, Display, Unit
from oleoduc.output.figures.style import BLUE, figure
from oleoduc.output.operation.shared import Section, colour, legend, title
from oleoduc.output.tables.table import columns
from oleoduc.results.texts import texts_of

_PLAIN = Unit("", 1, 1)


def sections(result: xr.Dataset, display: Display) -> list[Section]:
    remarks = [
        say("no operating point") if np.isnan(flow) else "" if on_curve else say("off its curve")
        for flow, on_curve in zip(result["flow"].values, result["on_curve"].values, strict=True)
    ]
    points = columns(
        result,
        (say("Line-up"), "line_up"),
        (say("Flow"), "flow", display.flow),
        (say_as("of a pump", "Head"), "station_head", display.head),
        (say("Power"), "power", display.power),
        (say("Efficiency"), "efficiency", PERCENT),
        (say("NPSHa"), "npsh_available", display.head),
        (say("NPSHr"), "npsh_required", display.head),
        ("nq", "specific_speed", _PLAIN),
        ("", remarks),
    )
    rated = result["rated_specific_speed"].item()
    specific = say(
        "Specific speed of a stage at the rated point: nq = {nq:.1f} (rpm, m3/s, m), 3.65 nq = {ns:.0f}, "
        "Ns = {us:.0f} (rpm, gpm, ft).",
        nq=rated,
        ns=3.65 * rated,
        us=51.645 * rated,
    )
    subject = say("operating points of {station}", station=result.attrs["station"])
    found: list[Section] = [(title(result, subject), [points, "", specific])]
    if "option" in result:
        methods = columns(
            result,
            (say("Method"), "option"),
            ("", "option_speed", RPM),
            (say("Pump flow"), "option_flow", display.flow),
            (say("Pump head"), "option_head", display.head),
            (say("Power"), "option_power", display.power),
            (say_as("share of the power", "Useful"), "option_efficiency", PERCENT),
            (say("NPSH margin"), "option_npsh_margin", display.head),
            ("", "option_remark"),
        )
        found.append((capitalised(_ways(result, display.flow, display.head)), [methods]))
    return found


def _ways(result: xr.Dataset, flow: Unit, head: Unit) -> Message:
    return say(
        "ways to {flow} at {head}, from {line_up}",
        flow=flow.text(result["target_flow"].item()),
        head=head.text(result["target_head"].item()),
        line_up=texts_of(result, "line_up")[0],
    )


def write(result: xr.Dataset, folder: Path, display: Display) -> None:
    _draw_curves(result, folder, display)
    if "option" in result:
        _draw_methods(result, folder, display)


def _draw_curves(result: xr.Dataset, folder: Path, display: Display) -> None:
    subject = say("pump and system curves of {station}", station=result.attrs["station"])
    with figure(folder, "pumps", title(result, subject), 9.5, display) as canvas:
        panels = canvas.subplot_mosaic([["head"] * 3, ["efficiency", "power", "npsh"]], height_ratios=(2, 1))
        canvas.subplots_adjust(left=0.075, right=0.98, top=0.93, bottom=0.16, hspace=0.18, wspace=0.27)
        for key, curve, point, name, unit in (
            ("head", "curve_head", "station_head", say_as("of a pump", "Head"), display.head),
            ("efficiency", "curve_efficiency", "efficiency", say("Efficiency"), PERCENT),
            ("power", "curve_power", "power", say("Shaft power"), display.power),
            ("npsh", "curve_npsh_required", "npsh_required", "NPSH", display.head),
        ):
            _draw_line_ups(panels[key], result, curve, point, unit, display)
            panels[key].set(xlabel=display(display.flow.axis(say("Flow"))), ylabel=display(unit.axis(name)))
        flow, label = display.flow(result["system_flow"].values), display(say("System: head needed, NPSH available"))
        for key, name in (("head", "system_head"), ("npsh", "system_npsh_available")):
            panels[key].plot(flow, display.head(result[name].values), color="#444444", lw=3, alpha=0.5, label=label)
        if "option" in result:
            target = display.flow(result["target_flow"].item()), display.head(result["target_head"].item())
            panels["head"].plot(*target, "*", ms=13, mfc="white", mec="black", label=display(say("Target")), zorder=6)
        if not result["curve_given"].all():
            panels["head"].plot([], [], ":", color="#444444", label=display(say("Extrapolated")))
        tallest = display.head(result["curve_head"].max().item())
        for axes in panels.values():
            axes.set(xlim=(0, flow[-1]), ylim=(0, 1.06 * tallest if axes is panels["head"] else None))
        legend(canvas)


def _draw_line_ups(axes: Axes, result: xr.Dataset, curve: str, point: str, unit: Unit, display: Display) -> None:
    for number, name in enumerate(texts_of(result, "line_up")):
        one, flow = result.isel(line_up=number), display.flow
        shown = one["curve_flow"].values <= 1.05 * result["system_flow"].values[-1]
        x, y, shade = flow(one["curve_flow"].values[shown]), unit(one[curve].values[shown]), colour(number)
        given = np.where(one["curve_given"].values[shown], y, np.nan)
        label = name if number else say("{line_up} (the case's)", line_up=name)
        axes.plot(x, given, color=shade, lw=1.2 if number else 2.2, label=display(label))
        axes.plot(x, y, ":", color=shade, lw=1)
        axes.plot(flow(one["flow"].item()), unit(one[point].item()), "o", color=shade, mec="white", zorder=5)


def _draw_methods(result: xr.Dataset, folder: Path, display: Display) -> None:
    subject = _ways(result, display.flow.typeset, display.head)
    with figure(folder, "pumps_options", title(result, subject), 3.6, display) as canvas:
        axes = canvas.subplots()
        canvas.subplots_adjust(left=0.15, right=0.98, top=0.8, bottom=0.15)
        names, power = list(map(display, texts_of(result, "option"))), result["option_power"].values
        bars = axes.barh(names, display.power(np.nan_to_num(power)), 0.6, color=BLUE)
        labels = [display(display.power.text(one) or say("cannot reach it")) for one in power.tolist()]
        axes.bar_label(bars, labels, padding=4)
        axes.set(xlabel=display(display.power.axis(say("Shaft power"))), xmargin=0.15, ylim=(len(power) - 0.5, -0.5))
