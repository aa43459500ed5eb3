"""The main figure: a line's ground, gradient, envelopes and limits, as head and as pressure."""

import re
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from oleoduc.checks.pipe import spans
from oleoduc.output.display import Units
from oleoduc.output.figures.style import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Drawing,
    figure,
    heading,
    shortened,
)
from oleoduc.physics.constants import GRAVITY, Floats
from oleoduc.studies.surge.envelope import governed_stretches

MOST_LINES = 6
_GOVERNING, _OTHERS = (
    ("#882255", "#332288", "#DDCC77", "#44AA99", "#CC6677", "#88CCEE", "#117733", "#AA4499"),
    "#bbbbbb",
)
# The marker, size and fill of each kind of device, largest first so that those at one place all show.
_MARKERS = {
    "station": ("o", 11, "white"),
    "vessel": ("s", 9, "#cccccc"),
    "surge tank": ("D", 8, "#cccccc"),
    "check valve": (">", 8, "white"),
    "valve": ("X", 7.5, "white"),
    "leak": ("*", 8, "red"),
    "air valve": ("v", 5, "white"),
    "relief": ("^", 4, "black"),
}


def gradient_drawings(result: xr.Dataset, folder: Path, stem: str, units: Units) -> list[Drawing]:
    """One figure a line, for the MOST_LINES lines that come closest to their limit."""
    ranked, drawings = lines_by_load(result), list[Drawing]()
    shown = result.drop_dims(set(result.dims) - {"point", "device"})
    for rank, line in enumerate(ranked[:MOST_LINES], start=1):
        suffix = f"_{rank}_{re.sub(r'[^A-Za-z0-9-]+', '_', line)[:40]}" if len(ranked) > 1 else ""
        title = heading(result) + (f", line {line}" if len(ranked) > 1 else "")
        on_line = shown.isel(point=shown["line"].values == line, device=shown["device_line"].values == line)
        drawings.append(partial(_draw, on_line, title, folder / f"{stem}_gradient{suffix}.png", units))
    return drawings


def lines_by_load(result: xr.Dataset) -> list[str]:
    pressure = result["max_pressure" if "max_pressure" in result else "steady_pressure"].values
    maop = result["maop"].values
    load = pressure if np.isnan(maop).all() else np.nan_to_num(pressure / maop)
    return list(dict.fromkeys(result["line"].values[np.argsort(-load)].tolist()))


def _draw(points: xr.Dataset, title: str, path: Path, units: Units) -> Path:
    """`points` are those of one line, with its devices."""
    along = units.chainage if np.ptp(points["chainage"].values) >= 2000 else units.head
    scale = along.size
    x, ground = along(points["chainage"].values), units.head(points["elevation"].values)
    combined = "governing_scenario" in points
    height, legends = (9.6, 2.05) if combined else (8.2, 1.23)
    with figure(path, title, height) as canvas:
        ratios = (3, 2, 0.2) if combined else (3, 2)
        head, pressure, *strip = canvas.subplots(len(ratios), sharex=True, height_ratios=ratios)
        canvas.subplots_adjust(left=0.075, right=0.98, top=1 - 0.94 / height, bottom=legends / height, hspace=0.07)
        _draw_curves(head, points, scale, ground, units.head(1 / (points.attrs["density"] * GRAVITY)))
        head.plot(x, ground, color="#7a6a4f", label="Ground profile", zorder=1.5)
        bottom = head.get_ylim()[0]
        head.fill_between(x, ground, bottom, color="#e6ddc9", linewidth=0, zorder=0)
        fluid = f" at {points.attrs['density']:.4g} kg/m³, whatever the regime's" * int(
            points.attrs.get("densities", 1) > 1
        )
        head.set(ylabel=units.head.axis(f"Head{fluid}"), ylim=(bottom, None))
        _draw_curves(pressure, points, scale, np.zeros_like(x), units.pressure(1.0))
        vapour = units.pressure(points.attrs["vapour_pressure"])
        pressure.axhline(vapour, color="#555555", ls=":", lw=1, label="Vapour pressure")
        pressure.set_ylabel(units.pressure.axis("Gauge pressure"))
        canvas.axes[-1].set_xlabel(along.axis("Chainage"))
        if combined:
            canvas.legend(
                *_draw_governing(strip[0], points, scale), loc="upper center", ncols=3, bbox_to_anchor=(0.5, 0.165)
            )
        _mark_devices(head, pressure, points, scale, x, ground)
        entries = {
            label: handle
            for axes in (head, pressure)
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        canvas.legend(entries.values(), entries.keys(), loc="lower center", ncols=5)
    return path


def _draw_curves(axes: Axes, points: xr.Dataset, scale: float, base: Floats, per_pascal: float) -> None:
    x = points["chainage"].values / scale

    def curve(pressure: Floats, label: str, colour: str, style: str = "-", order: float = 3) -> None:
        if np.isfinite(pressure).any():
            axes.plot(x, base + pressure * per_pascal, style, color=colour, label=label, zorder=order)

    def shade(excess: np.ndarray, label: str, colour: str) -> None:
        # The edge keeps a violation of a few metres visible on a line of hundreds of kilometres.
        if bars := [(start / scale, (end - start) / scale) for _, start, end in spans(points, excess)]:
            axes.broken_barh(
                bars, (0, 1), transform=axes.get_xaxis_transform(), color=colour, alpha=0.16, lw=1.5, label=label
            )

    steady, maop = points["steady_pressure"].values, points["maop"].values
    combined = "governing_scenario" in points
    slack = np.zeros(len(x), bool) if combined else points["slack"].values
    curve(steady, "Highest steady gradient" if combined else "Steady gradient", BLUE, order=4)
    curve(maop, "MAOP", "black", "--", order=2)
    shade(steady - maop, "Steady pressure over MAOP", ORANGE)
    shade(slack, "Slack flow", PURPLE)
    if "max_pressure" in points:
        highest, lowest = points["max_pressure"].values, points["min_pressure"].values
        limit = points["surge_limit"].values if combined else maop * (1 + points.attrs["surge_allowance"])
        curve(highest, "Highest pressure", VERMILION)
        curve(lowest, "Lowest pressure", GREEN)
        curve(limit, "Surge limit", "black", "-.", order=2)
        shade(highest - limit, "Surge over the limit", "red")
        over_vapour = points["vapour_margin"].values if combined else lowest - points.attrs["vapour_pressure"]
        boiling = over_vapour <= (1000 if points.attrs["cavitation"] == "gas" else 1)
        shade(boiling & ~slack, "Reaches vapour pressure", SKY)


def _draw_governing(strip: Axes, points: xr.Dataset, scale: float) -> tuple[list[Patch], list[str]]:
    """The scenarios nearest to the limit get a colour each. Returns their legend."""
    stretches = sorted((part for part in governed_stretches(points) if part.scenario), key=lambda part: part.margin)
    ranked = list(dict.fromkeys(part.scenario for part in stretches))
    colours = dict(zip(ranked, _GOVERNING, strict=False))
    for part in stretches:
        strip.axvspan(part.start / scale, part.end / scale, color=colours.get(part.scenario, _OTHERS), lw=0)
    strip.set_yticks([0.5], ["Governs"])
    strip.tick_params(left=False)
    strip.grid(False)
    strip.spines["left"].set_visible(False)
    if len(ranked) > len(colours):
        colours[f"{len(ranked) - len(colours)} other scenarios"] = _OTHERS
    return [Patch(color=colour) for colour in colours.values()], [shortened(name, 50) for name in colours]


def _mark_devices(head: Axes, pressure: Axes, devices: xr.Dataset, scale: float, x: Floats, ground: Floats) -> None:
    at, kinds = devices["device_chainage"].values / scale, devices["device_kind"].values
    for kind, (marker, size, fill) in _MARKERS.items():
        if (here := at[kinds == kind]).size:
            head.plot(
                here,
                np.interp(here, x, ground),
                marker,
                ms=size,
                mfc=fill,
                mec="black",
                zorder=5,
                label=kind.capitalize(),
            )
    # Names that would overlap share one label.
    labels: dict[float, list[str]] = defaultdict(list)
    named = [pair for pair in zip(at, devices["device_name"].values, strict=True) if not pair[1].endswith(".throttle")]
    for position, name in sorted(named, key=lambda pair: pair[0]):
        labels[next((near for near in labels if position - near < 0.07 * np.ptp(x)), position)].append(str(name))
        for axes in (head, pressure):
            axes.axvline(position, color="#999999", lw=0.6, zorder=1)
    for position, names in labels.items():
        share = (position - x[0]) / np.ptp(x)
        text = "\n".join(names if len(names) <= 3 else [*names[:2], f"and {len(names) - 2} more"])
        align = "left" if share < 0.03 else "right" if share > 0.97 else "center"
        head.text(position, 1.01, text, transform=head.get_xaxis_transform(), ha=align, va="bottom", fontsize=8.5)
