"""The main figure: a line's ground, gradient, envelopes and limits, as head and as pressure."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from oleoduc.checks.pipe import spans, surge_limit
from oleoduc.checks.scope import stretches_out_of_scope
from oleoduc.messages import Message, counted, say
from oleoduc.output.display import Display, Unit
from oleoduc.output.figures.liquids import draw_batches, draw_temperature
from oleoduc.output.figures.markers import mark_devices
from oleoduc.output.figures.style import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Drawing,
    heading,
    sheet,
    shortened,
    shortened_apart,
)
from oleoduc.physics.constants import GRAVITY, Floats
from oleoduc.results.liquid import has_heat_balance, vapour_pressure_at_points, weight_at_points
from oleoduc.studies.surge.envelope import governed_stretches

MOST_LINES = 6
_GOVERNING, _OTHERS = (
    ("#882255", "#332288", "#DDCC77", "#44AA99", "#CC6677", "#88CCEE", "#117733", "#AA4499"),
    "#bbbbbb",
)


def gradient_drawings(result: xr.Dataset, folder: Path, stem: str, display: Display) -> list[Drawing]:
    """One figure a line, for the MOST_LINES lines that come closest to their limit."""
    ranked, drawings = lines_by_load(result), list[Drawing]()
    for rank, line in enumerate(ranked[:MOST_LINES], start=1):
        suffix = f"_{rank}_{re.sub(r'[^A-Za-z0-9-]+', '_', line)[:40]}" if len(ranked) > 1 else ""
        make = partial(gradient_figure, *on_line(result, line), display)
        drawings.append(Drawing(make, folder / display.figure_name(f"{stem}_gradient{suffix}")))
    return drawings


def lines_by_load(result: xr.Dataset) -> list[str]:
    pressure = result["max_pressure" if "max_pressure" in result else "steady_pressure"].values
    maop = result["maop"].values
    load = pressure if np.isnan(maop).all() else np.nan_to_num(pressure / maop)
    return list(dict.fromkeys(result["line"].values[np.argsort(-load)].tolist()))


def on_line(result: xr.Dataset, line: str) -> tuple[xr.Dataset, Message]:
    """Its points and devices, and a title for them."""
    shown = result.drop_dims(set(result.dims) - {"point", "device"})
    points = shown.isel(point=shown["line"].values == line, device=shown["device_line"].values == line)
    if points.sizes["point"] == result.sizes["point"]:
        return points, heading(result)
    return points, say("{title}, line {line}", title=heading(result), line=line)


def chainage_unit(chainage: Floats, display: Display) -> Unit:
    return display.chainage if np.ptp(chainage) >= 2000 else display.head


def gradient_figure(points: xr.Dataset, title: Message, display: Display) -> Figure:
    along = chainage_unit(points["chainage"].values, display)
    x, ground = along(points["chainage"].values), display.head(points["elevation"].values)
    combined = "governing_scenario" in points
    height, legends = (9.8, 2.25) if combined else (8.4, 1.43)
    heated = has_heat_balance(points)
    if heated or "batch" in points:
        height, legends = height + 0.4 + 1.3 * heated, legends + 0.4
    with sheet(title, height, display) as canvas:
        ratios = (3, 2, 0.2) if combined else (3, 2, 1.1) if heated else (3, 2)
        head, pressure, *strip = canvas.subplots(len(ratios), sharex=True, height_ratios=ratios)
        canvas.subplots_adjust(left=0.075, right=0.98, top=1 - 0.94 / height, bottom=legends / height, hspace=0.07)
        _draw_curves(head, points, along, ground, display.head(1 / weight_at_points(points)), display)
        head.plot(x, ground, color="#7a6a4f", label=display(say("Ground profile")), zorder=1.5)
        bottom = head.get_ylim()[0]
        head.fill_between(x, ground, bottom, color="#e6ddc9", linewidth=0, zorder=0)
        name = say("Head")
        if points.attrs.get("densities", 1) > 1:
            density = weight_at_points(points)[0] / GRAVITY
            name = say("Head at {density:.4g} kg/m³, whatever the regime's", density=density)
            if points.attrs.get("varied_liquid"):
                name = say("Head of a liquid of {density:.4g} kg/m³", density=density)
        elif "column_weight" in points:
            name = say("Head of the liquid at each place")
        if "batch" in points:
            draw_batches([head, pressure], points, along, display)
        if heated:
            draw_temperature(strip[0], points, along, display)
        head.set(ylabel=display(display.head.axis(name)), ylim=(bottom, None))
        _draw_curves(pressure, points, along, np.zeros_like(x), display.pressure(np.ones_like(x)), display)
        vapour = display.pressure(vapour_pressure_at_points(points))
        ends = np.unique(np.r_[0, (changes := np.flatnonzero(np.diff(vapour))), changes + 1, len(x) - 1])
        pressure.plot(x[ends], vapour[ends], color="#555555", ls=":", lw=1, label=display(say("Vapour pressure")))
        pressure.set_ylabel(display(display.pressure.axis(say("Gauge pressure"))))
        canvas.axes[-1].set_xlabel(display(along.axis(say("Chainage"))))
        if combined:
            governing = _draw_governing(strip[0], points, along, display)
            canvas.legend(*governing, loc="upper center", ncols=3, bbox_to_anchor=(0.5, 0.18))
        mark_devices(head, pressure, points, along, display)
        entries = {
            label: handle
            for axes in canvas.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        canvas.legend(entries.values(), entries.keys(), loc="lower center", ncols=4)
    return canvas


def _draw_curves(
    axes: Axes, points: xr.Dataset, along: Unit, base: Floats, per_pascal: Floats, display: Display
) -> None:
    x = along(points["chainage"].values)

    def curve(pressure: Floats, label: Message, colour: str, style: str = "-", order: float = 3) -> None:
        if np.isfinite(pressure).any():
            axes.plot(
                x,
                base + np.where(np.isinf(pressure), np.nan, pressure) * per_pascal,
                style,
                color=colour,
                label=display(label),
                zorder=order,
            )

    def shade(excess: np.ndarray, label: Message, colour: str) -> None:
        # The edge keeps a violation of a few metres visible on a line of hundreds of kilometres.
        if bars := [(along(start), along(end - start)) for _, start, end in spans(points, excess)]:
            axes.broken_barh(
                bars,
                (0, 1),
                transform=axes.get_xaxis_transform(),
                color=colour,
                alpha=0.16,
                lw=1.5,
                label=display(label),
            )

    steady, maop = points["steady_pressure"].values, points["maop"].values
    combined = "governing_scenario" in points
    slack = np.zeros(len(x), bool) if combined else points["slack"].values
    curve(steady, say("Highest steady gradient") if combined else say("Steady gradient"), BLUE, order=4)
    curve(maop, say("MAOP"), "black", "--", order=2)
    shade(steady - maop, say("Steady pressure over MAOP"), ORANGE)
    reasons = dict.fromkeys(reason for line, *_, reason in stretches_out_of_scope(points) if line == points["line"][0])
    why = say("Out of scope: {reason}", reason=shortened("; ".join(reasons), 30)) if reasons else say("Out of scope")
    shade(np.isinf(maop), why, "grey")
    shade(slack, say("Slack flow"), PURPLE)
    if "min_pressure_limit" in points:
        curve(points["min_pressure_limit"].values, say("Least pressure allowed"), GREEN, "--", order=2)
    if "max_pressure" in points:
        highest, lowest = points["max_pressure"].values, points["min_pressure"].values
        limit = points["surge_limit"].values if combined else surge_limit(points)
        curve(highest, say("Highest pressure"), VERMILION)
        curve(lowest, say("Lowest pressure"), GREEN)
        curve(limit, say("Surge limit"), "black", "-.", order=2)
        shade(highest - limit, say("Surge over the limit"), "red")
        over_vapour = points["vapour_margin"].values if combined else lowest - vapour_pressure_at_points(points)
        boiling = over_vapour <= (1000 if points.attrs["cavitation"] == "gas" else 1)
        shade(boiling & ~slack, say("Reaches vapour pressure"), SKY)


def _draw_governing(strip: Axes, points: xr.Dataset, along: Unit, display: Display) -> tuple[list[Patch], list[str]]:
    """The scenarios nearest to the limit get a colour each. Returns their legend."""
    stretches = sorted((part for part in governed_stretches(points) if part.scenario), key=lambda part: part.margin)
    ranked = list(dict.fromkeys(part.scenario for part in stretches))
    colours = dict(zip(ranked, _GOVERNING, strict=False))
    for part in stretches:
        strip.axvspan(along(part.start), along(part.end), color=colours.get(part.scenario, _OTHERS), lw=0)
    strip.set_yticks([0.5], [display(say("Governs"))])
    strip.tick_params(left=False)
    strip.grid(False)
    strip.spines["left"].set_visible(False)
    if len(ranked) > len(colours):
        colours[display(counted("{count} other scenario", "{count} other scenarios", len(ranked) - len(colours)))] = (
            _OTHERS
        )
    return [Patch(color=colour) for colour in colours.values()], shortened_apart(colours, 50)
