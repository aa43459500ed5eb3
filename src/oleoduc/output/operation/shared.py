"""What the tables and figures of the steady studies share."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oleoduc.messages import Message, capitalised, say
from oleoduc.output.display import Display, Unit
from oleoduc.output.figures.style import COLOURS, in_regime, shortened_apart, titled
from oleoduc.output.tables.table import Table
from oleoduc.physics.constants import Floats
from oleoduc.results.liquid import weight_at_points

_MOST_COLUMNS = 4

Section = tuple[Message, list[Table | str]]  # its heading, and what stands under it


def title(result: xr.Dataset, subject: Message) -> Message:
    text = titled(result, in_regime(result, subject))
    return text if result.attrs["title"] else capitalised(text)


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def legend(canvas: Figure) -> None:
    """One for all the axes, below them. If it is too wide it takes more rows, and they make room for it."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in canvas.axes)
    entries = {label: handle for pair in pairs for handle, label in pair}
    heights = []
    for columns in range(_MOST_COLUMNS, 0, -1):
        key = canvas.legend(entries.values(), entries.keys(), loc="lower center", ncols=columns)  # not a message
        extent = key.get_window_extent()
        heights.append(extent.height / canvas.bbox.height)
        if extent.width <= canvas.bbox.width or columns == 1:
            break
        key.remove()
    canvas.subplots_adjust(bottom=min(canvas.subplotpars.bottom + heights[-1] - heights[0], 0.6))


def name_ticks(axes: Axes, names: list[str], most: int = 30, room: int = 130) -> None:
    """For values drawn at 0, 1, 2 and so on. `room` is how many letters fit side by side."""
    at = np.arange(0, len(names), -(-len(names) // most))
    slanted = sum(len(names[index]) + 2 for index in at) > room
    axes.set_xticks(
        at,
        shortened_apart((names[index] for index in at), 24),
        rotation=45 * slanted,
        ha="right" if slanted else "center",
        rotation_mode="anchor",
    )


def money(result: xr.Dataset, digits: int = 2) -> Unit:
    return Unit(result.attrs["currency"], 1, digits)


class Profile:
    """Head above pressure, along a route, with its ground and its limits."""

    def __init__(self, canvas: Figure, result: xr.Dataset, display: Display, bottom: float) -> None:
        self._result, self._display = result, display
        self._heads, self._pressures = canvas.subplots(2, sharex=True, height_ratios=(3, 2))
        canvas.subplots_adjust(left=0.075, right=0.98, top=0.9, bottom=bottom, hspace=0.07)
        self._x = display.chainage(self._post(result["distance"].values))
        whose = say("Head of the liquid at each place") if np.ptp(weight_at_points(result)) else say("Head")
        self._heads.set(ylabel=display(display.head.axis(whose)))
        along = say("Distance") if len(set(result["line"].values)) > 1 else say("Chainage")
        self._pressures.set(
            xlabel=display(display.chainage.axis(along)), ylabel=display(display.pressure.axis(say("Gauge pressure")))
        )
        self.gradient(result, "maop", say("MAOP"), "black", "--")
        least = display.pressure(result.attrs["min_pressure"])
        self._pressures.axhline(least, color="#555555", ls=":", lw=1, label=display(say("Least pressure")))

    def gradient(self, state: xr.Dataset, variable: str, label: Message, shade: str, style: str = "-") -> None:
        """Of a pressure along the route, in the liquid of `state`."""
        display, pressure = self._display, np.where(np.isinf(state[variable]), np.nan, state[variable])
        if np.isfinite(pressure).any():
            head = self._result["elevation"].values + pressure / weight_at_points(state)
            self._heads.plot(self._x, display.head(head), style, color=shade, label=display(label))
            self._pressures.plot(self._x, display.pressure(pressure), style, color=shade)

    def finish(self, names: list[str], distances: Floats) -> None:
        """With the ground, and these places named."""
        heads, ground = self._heads, self._display.head(self._result["elevation"].values)
        heads.plot(self._x, ground, color="#7a6a4f", label=self._display(say("Ground profile")), zorder=1.5)
        bottom = heads.get_ylim()[0]
        heads.fill_between(self._x, ground, bottom, color="#e6ddc9", linewidth=0, zorder=0)
        heads.set_ylim(bottom, None)
        labelled = -np.inf
        for x, name in sorted(zip(self._display.chainage(self._post(distances)).tolist(), names, strict=True)):
            for axes in (heads, self._pressures):
                axes.axvline(x, color="#999999", lw=0.6, zorder=1)
            crowded = x - labelled < 0.04 * np.ptp(self._x)
            labelled = labelled if crowded else x
            heads.text(x, 1.01 + 0.035 * crowded, name, transform=heads.get_xaxis_transform(), ha="center", size=8.5)

    def _post(self, distance: Floats) -> Floats:
        """On a single line, its own chainage."""
        single = len(set(self._result["line"].values)) == 1
        return distance + single * self._result["chainage"].values[0]
