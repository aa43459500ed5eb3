"""The devices on a gradient figure: a symbol on the ground profile, and a name above the frame."""

from collections import defaultdict

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oleoduc.case.schema.installation import KINDS
from oleoduc.messages import capitalised, counted
from oleoduc.output.display import Display, Unit
from oleoduc.output.figures.style import shortened
from oleoduc.physics.constants import Floats

_SIZE, _ROOM = 7.5, 11  # points: of a symbol, and between the centres of two


def mark_devices(head: Axes, pressure: Axes, points: xr.Dataset, along: Unit, display: Display) -> None:
    """Once the frame of `head` is final, as symbols are kept apart on the page."""
    x, at = along(points["chainage"].values), along(points["device_chainage"].values)
    head.set(xlim=head.get_xlim(), ylim=head.get_ylim())
    on_ground = head.transData.transform(np.c_[at, np.interp(at, x, display.head(points["elevation"].values))])
    raised = head.transData.inverted().transform(stacked(on_ground, _ROOM * head.figure.dpi / 72))
    for kind in KINDS.values():
        if kind.symbol and (here := points["device_kind"].values == kind.name).any():
            marker, fill = kind.symbol
            label = display(capitalised(kind.noun))
            head.plot(at[here], raised[here, 1], marker, ms=_SIZE, mfc=fill, mec="black", zorder=5, label=label)

    # Names that would overlap share one label.
    labels: dict[float, list[str]] = defaultdict(list)
    named = [pair for pair in zip(at, points["device_name"].values, strict=True) if not pair[1].endswith(".throttle")]
    for position, name in sorted(named, key=lambda pair: pair[0]):
        near = next((near for near in labels if position - near < 0.07 * np.ptp(x)), position)
        labels[near].append(shortened(str(name), 20))
        for axes in (head, pressure):
            axes.axvline(position, color="#999999", lw=0.6, zorder=1)
    for position, names in labels.items():
        share, rest = (position - x[0]) / np.ptp(x), len(names) - 2
        rows = names if rest <= 1 else [*names[:2], display(counted("and {count} more", "and {count} more", rest))]
        align = "left" if share < 0.03 else "right" if share > 0.97 else "center"
        head.text(
            position, 1.01, "\n".join(rows), transform=head.get_xaxis_transform(), ha=align, va="bottom", size=8.5
        )


def stacked(centres: Floats, room: float) -> Floats:
    """Each is raised until it is clear of those before it.

    >>> stacked(np.array([[0.0, 0], [3, 1], [30, 0]]), 10).tolist()
    [[0.0, 0.0], [3.0, 10.0], [30.0, 0.0]]
    """
    centres = centres.copy()
    for number, centre in enumerate(centres):
        earlier = centres[:number]
        for height in np.sort(earlier[abs(earlier[:, 0] - centre[0]) < room, 1]):
            if abs(height - centre[1]) < room:
                centre[1] = height + room
    return centres
