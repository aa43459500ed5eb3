"""The spill study: the worst break, the best place for one more valve, and the volume along the lines."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oleoduc.messages import Message, say, say_as
from oleoduc.network.devices import post_of_line
from oleoduc.output.display import Display
from oleoduc.output.figures.style import BLUE, GREEN, ORANGE, SKY, VERMILION, figure, shortened
from oleoduc.output.operation.shared import Section, legend, title
from oleoduc.output.tables.table import columns
from oleoduc.physics.constants import Floats

_MOST_ROWS = 8
_MARKERS = {0: "X", 1: ">", -1: "<"}


class _Addition(NamedTuple):
    subject: Message
    useless: Message
    label: Message
    colour: str


_ADDITIONS = {
    "block_valve": _Addition(
        say("A block valve"),
        say("No single block valve cuts the worst spill."),
        say("With one more block valve"),
        GREEN,
    ),
    "check_valve": _Addition(
        say("A check valve"),
        say("No single check valve cuts the worst spill."),
        say("With one more check valve"),
        ORANGE,
    ),
}


def _title(result: xr.Dataset) -> Message:
    return title(result, say("spill from a break at each point"))


def sections(result: xr.Dataset, display: Display) -> list[Section]:
    volume = display.volume
    worst = say(
        "The worst break spills {volume}, at {place}.",
        volume=volume.text(result["worst_volume"].item()),
        place=post_of_line(result["worst_line"].item(), result["worst_chainage"].item()),
    )
    unbounded = [say("That is not the worst that can happen: a tank would keep feeding some breaks, as told below.")]
    rows = result.isel(point=_worst_between_barriers(result))
    table = columns(
        rows,
        (say("Line"), "line"),
        (say_as("a chainage", "At"), "chainage", display.chainage),
        (say("Elevation"), "elevation", display.head),
        (say("Pumped"), "pumped_volume", volume),
        (say("Run-out"), "runout_volume", volume),
        (say("Drained"), "drain_volume", volume),
        (say("Spilled"), "spill_volume", volume),
        ("", [say("no bound") if flag else "" for flag in rows["unbounded"].values]),
    )
    found: list[Section] = [
        (_title(result), [worst, *unbounded[: bool(result["unbounded"].any())]]),
        (say("The worst breaks, one for each stretch between valves or stations"), [table]),
        (say("One more valve"), list(_advice(result, display))),
    ]
    if "rupture_volume" in result:
        found.append((say("A simulated rupture"), [_rupture(result, display)]))
    return found


def _rupture(result: xr.Dataset, display: Display) -> Message:
    volume = display.volume
    return say(
        "In the {time:g} s until the shutdown ends, a rupture at the worst place spills {simulated}. The estimate for "
        "the whole spill is {whole}.",
        time=(result["detection_time"] + result["shutdown_time"]).item(),
        simulated=volume.text(result["rupture_volume"].item()),
        whole=volume.text(result["worst_volume"].item()),
    )


def _worst_between_barriers(result: xr.Dataset) -> list[int]:
    line, chainage, spill = (result[name].values for name in ("line", "chainage", "spill_volume"))
    parted = line[1:] != line[:-1]
    barriers = set(zip(result["barrier_line"].values.tolist(), result["barrier_chainage"].values.tolist(), strict=True))
    for point in np.flatnonzero(np.diff(chainage) == 0):
        parted[point] |= (line[point], chainage[point]) in barriers
    stretches = np.split(np.arange(len(spill)), np.flatnonzero(parted) + 1)
    return sorted((points[spill[points].argmax()] for points in stretches), key=lambda at: -spill[at])[:_MOST_ROWS]


def _advice(result: xr.Dataset, display: Display) -> Iterator[Message]:
    for kind, wording in _ADDITIONS.items():
        added = result.sel(addition=kind)
        if not added["addition_line"].item():
            yield wording.useless
            continue
        left, then = added["addition_worst_volume"].item(), added["addition_spill_volume"].values.argmax()
        yield say(
            "{valve} at {place} cuts the worst spill by {share:.1f} %, to {volume} at {other}.",
            valve=wording.subject,
            place=post_of_line(added["addition_line"].item(), added["addition_chainage"].item()),
            share=100 * (1 - left / result["worst_volume"].item()),
            volume=display.volume.text(left),
            other=post_of_line(result["line"].values[then], result["chainage"].values[then]),
        )


class _Layout:
    """Lines are drawn end to end, and a single line at its own chainage."""

    def __init__(self, result: xr.Dataset, display: Display) -> None:
        line, chainage = result["line"].values, result["chainage"].values
        self._display, self.shifts = display, {}
        starts = np.flatnonzero(np.r_[True, line[1:] != line[:-1]])
        self._starts, ends = starts[1:], np.r_[starts[1:], len(line)]
        reached = chainage[0] if len(starts) == 1 else 0.0
        for start, end in zip(starts, ends, strict=True):
            self.shifts[str(line[start])] = reached - chainage[start]
            reached += chainage[end - 1] - chainage[start]
        self.spans = {str(line[start]): slice(start, end) for start, end in zip(starts, ends, strict=True)}
        self.along = display.chainage(chainage + np.repeat(list(self.shifts.values()), ends - starts))

    def parted(self, values: Floats) -> tuple[Floats, Floats]:
        """With a gap between lines."""
        return np.insert(self.along, self._starts, np.nan), np.insert(values, self._starts, np.nan)

    def x(self, line: str, chainage: float) -> float:
        return self._display.chainage(chainage + self.shifts[line])


def write(result: xr.Dataset, folder: Path, display: Display) -> None:
    layout = _Layout(result, display)
    with figure(folder, "spill", _title(result), 7.5, display) as canvas:
        volumes, ground = canvas.subplots(2, sharex=True, height_ratios=(2, 1))
        canvas.subplots_adjust(left=0.085, right=0.98, top=0.88, bottom=0.135, hspace=0.07)
        _draw_volumes(volumes, result, layout, display)
        _draw_ground(ground, result, layout, display)
        _draw_barriers(volumes, ground, result, layout, display)
        legend(canvas)


def _draw_volumes(axes: Axes, result: xr.Dataset, layout: _Layout, display: Display) -> None:
    volume = display.volume
    x, spill = layout.parted(volume(result["spill_volume"].values))
    _, early = layout.parted(volume((result["pumped_volume"] + result["runout_volume"]).values))
    axes.plot(x, spill, color=BLUE, lw=1.8, label=display(say("Whole spill")))
    axes.plot(x, early, color=SKY, label=display(say("Pumped and run out until the shutdown")))
    for kind, shown in _ADDITIONS.items():
        if (added := result.sel(addition=kind))["addition_line"].item():
            with_valve = layout.parted(volume(added["addition_spill_volume"].values))
            axes.plot(*with_valve, "--", color=shown.colour, lw=1.1, zorder=1.9, label=display(shown.label))
            place = layout.x(added["addition_line"].item(), added["addition_chainage"].item())
            axes.axvline(place, color=shown.colour, ls=":")
    worst = result["worst_volume"].item()
    label = display(say("Worst break: {volume}", volume=volume.typeset.text(worst)))
    at = layout.x(result["worst_line"].item(), result["worst_chainage"].item())
    axes.plot(at, volume(worst), "o", color=VERMILION, label=label, clip_on=False)
    if any(where := result["unbounded"].values.tolist()):
        label, height = display(say("No bound: a tank keeps feeding")), axes.get_xaxis_transform()
        axes.fill_between(layout.along, 0, 1, where, transform=height, label=label, color=VERMILION, alpha=0.12, lw=0)
    axes.set(ylabel=display(volume.axis(say("Spilled"))), ylim=(0, None))


def _draw_ground(axes: Axes, result: xr.Dataset, layout: _Layout, display: Display) -> None:
    x, ground = layout.parted(display.head(result["elevation"].values))
    axes.plot(x, ground, color="#7a6a4f")
    bottom = axes.get_ylim()[0]
    axes.fill_between(x, ground, bottom, color="#e6ddc9", linewidth=0, zorder=0)
    along = say("Distance") if len(layout.spans) > 1 else say("Chainage")
    axes.set(xlabel=display(display.chainage.axis(along)), ylabel=display(display.head.axis(say("Elevation"))))
    axes.set_ylim(bottom, None)
    for name, span in layout.spans.items() if len(layout.spans) > 1 else ():
        first, last = layout.along[span][[0, -1]]
        axes.axvline(first, color="black", lw=0.6)
        if last - first > 0.008 * len(name := shortened(name, 16)) * np.ptp(layout.along):
            axes.text((first + last) / 2, 0.03, name, transform=axes.get_xaxis_transform(), ha="center", size=8)


def _draw_barriers(volumes: Axes, ground: Axes, result: xr.Dataset, layout: _Layout, display: Display) -> None:
    barriers = zip(
        *(result[f"barrier{key}"].values.tolist() for key in ("", "_line", "_chainage", "_direction")), strict=True
    )
    labelled, room = [-np.inf, -np.inf], 0.06 * np.ptp(layout.along)  # the last name in each of two rows
    for x, name, span, way in sorted(
        (layout.x(line, at), name, layout.spans[line], way) for name, line, at, way in barriers
    ):
        label = display(say("Check valve, or station with one") if way else say("Shut valve"))
        height = display.head(np.interp(x, layout.along[span], result["elevation"].values[span]))
        ground.plot(x, height, _MARKERS[way], mfc="white", color="black", ms=7, label=label, clip_on=False)
        volumes.axvline(x, color="#999999", lw=0.6, zorder=1)
        for row in [row for row, last in enumerate(labelled) if x - last >= room][:1]:
            labelled[row], place = x, volumes.get_xaxis_transform()
            volumes.text(x, 1.01 + 0.04 * row, shortened(name, 10), transform=place, ha="center", size=8)
