"""What all figures share."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from textwrap import fill

import matplotlib
import xarray as xr
from matplotlib.figure import Figure

Drawing = Callable[[], Path]  # it holds only what it shows, so that another process can make the file

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "black", "#777777")
_DOTS_PER_INCH = 150
_IN_USE = threading.Lock()  # matplotlib is not thread-safe
_STYLE = {
    "font.size": 9.5,
    "text.parse_math": False,  # names are the user's own text
    "text.hinting": "no_hinting",  # quicker, and as sharp at this resolution
    "axes.grid": True,
    "grid.color": "#e4e4e4",
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.01,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
}


@contextmanager
def figure(path: Path, title: str, height: float) -> Iterator[Figure]:
    """A figure 11 inches wide, saved when the block ends."""
    with _IN_USE, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Figure(figsize=(11, height))
        canvas.text(0.075, 1 - 0.15 / height, fill(title, 100, max_lines=2), fontsize=12, fontweight="bold", va="top")
        yield canvas
        canvas.savefig(path, format="png", dpi=_DOTS_PER_INCH, pil_kwargs={"compress_level": 2})


def heading(result: xr.Dataset) -> str:
    if "governing_scenario" in result:
        return titled(result, f"envelope of {result.sizes['scenario']} upsets")
    regime = f" (regime {result.attrs['regime']})" if result.attrs["regime"] else ""
    return titled(result, f"{result.attrs['scenario'] or 'steady state'}{regime}")


def shortened(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"


def titled(result: xr.Dataset, subject: str) -> str:
    return f"{result.attrs['title']}: {subject}" if result.attrs["title"] else subject
