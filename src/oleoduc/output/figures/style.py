"""What all figures share."""

import re
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from os.path import commonprefix
from pathlib import Path
from textwrap import fill
from typing import Any, NamedTuple

import matplotlib
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from oleoduc.messages import Message, at, counted, say, some, verbatim
from oleoduc.messages.languages import language_named
from oleoduc.output.display import Display
from oleoduc.output.figures.png import as_png
from oleoduc.studies.execution.notices import tell

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "black", "#777777")
WIDTH = 11  # inches
_DOTS_PER_INCH = 150
# With no date in it, the same figure always gives the same file.
_OPTIONS: dict[str, dict[str, Any]] = {  # not a message
    ".svg": {"metadata": {"Date": None}},
    ".pdf": {"metadata": {"CreationDate": None}},
}
_MISSING_GLYPH = re.compile(r"Glyph (\d+) .*missing")  # not a message
_IN_USE = threading.Lock()  # matplotlib is not thread-safe
_STYLE = {
    "font.size": 9.5,
    "text.parse_math": False,  # names are the user's own text
    "text.hinting": "no_hinting",  # quicker, and as sharp at this resolution
    "svg.hashsalt": "oleoduc",
    "axes.titley": 1.0,  # or each frame measures all its labels, to keep a title clear of them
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
def sheet(title: str, height: float, display: Display) -> Iterator[Figure]:
    """A figure 11 inches wide, to be drawn within the block."""
    with _styled():
        canvas = Figure(figsize=(WIDTH, height))
        text = fill(display(title), 100, max_lines=2)
        canvas.text(0.075, 1 - 0.15 / height, text, fontsize=12, fontweight="bold", va="top")
        yield canvas
        for axis in (axis for axes in canvas.axes for axis in (axes.xaxis, axes.yaxis)):
            if isinstance(axis.get_major_formatter(), ScalarFormatter):
                axis.set_major_formatter(_Ticks(display.language))


@contextmanager
def figure(folder: Path, stem: str, title: str, height: float, display: Display) -> Iterator[Figure]:
    """A sheet that is saved when the block ends."""
    with sheet(title, height, display) as canvas:
        yield canvas
    save(canvas, folder / display.figure_name(stem))


class Drawing(NamedTuple):
    """A figure yet to be made. It holds only what it shows, so that another process can make it."""

    make: Callable[[], Figure]
    path: Path

    def __call__(self) -> Path:
        return save(self.make(), self.path)

    def for_report(self) -> bytes:
        """Write its file, and give it as PNG, which any browser shows and prints alike."""
        save(canvas := self.make(), self.path)
        if self.path.suffix == ".png":
            return self.path.read_bytes()
        with _styled():
            return as_png(canvas, _DOTS_PER_INCH)


def save(canvas: Figure, path: Path) -> Path:
    with _styled() as missing:
        if path.suffix == ".png":
            path.write_bytes(as_png(canvas, _DOTS_PER_INCH))
        else:
            canvas.savefig(path, dpi=_DOTS_PER_INCH, **_OPTIONS[path.suffix])
    if missing:
        lacking = say(
            "the font of the figures lacks {signs}, so they show boxes instead; use other letters in names and titles",
            signs=some(sorted(missing), 10),
        )
        tell(say("Warning: {text}", text=lacking))
    return path


@contextmanager
def _styled() -> Iterator[set[str]]:
    """Yields a set that gains the characters that the font lacks, of which matplotlib would warn one by one."""
    missing: set[str] = set()
    with _IN_USE, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        show_other = warnings.showwarning

        def note(message: Warning | str, *place: Any, **more: Any) -> None:
            if found := _MISSING_GLYPH.match(str(message)):
                missing.add(chr(int(found[1])))
            else:
                show_other(message, *place, **more)

        warnings.filterwarnings("always", _MISSING_GLYPH.pattern)
        warnings.showwarning = note
        yield missing


class _Ticks(ScalarFormatter):
    """With a language's decimal mark. matplotlib's own way needs that locale to be installed."""

    def __init__(self, language: str) -> None:
        super().__init__(useOffset=False)
        self._language = language

    def __call__(self, x: float, pos: int | None = None) -> str:
        return language_named(self._language).number(super().__call__(x, pos))


def heading(result: xr.Dataset) -> Message:
    if "governing_scenario" in result:
        return titled(
            result, counted("envelope of {count} upset", "envelope of {count} upsets", result.sizes["scenario"])
        )
    return titled(result, in_regime(result, result.attrs["scenario"] or say("steady state")))


def in_regime(result: xr.Dataset, subject: str) -> Message:
    regime = result.attrs["regime"]
    return say("{subject} (regime {regime})", subject=subject, regime=regime) if regime else verbatim(subject)


def shortened(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"


def shortened_apart(names: Iterable[str], most: int) -> list[str]:
    """Names that would be alike if their ends were cut keep the part where they differ instead.

    >>> shortened_apart(["terminal_relief_valve_north", "terminal_relief_valve_south", "SP1"], 16)
    ['terminal_r…north', 'terminal_r…south', 'SP1']
    """
    names = list(names)
    labels = {name: shortened(name, most) for name in names}
    for label, count in Counter(labels.values()).items():
        if count > 1:
            alike = [name for name in labels if labels[name] == label]
            shared = commonprefix(alike)  # noqa: RUF071
            start = len(re.sub(r"[^\W_]{1,6}$", "", shared))  # of the word in which they differ
            ends = {name: shortened(name[start:], most * 2 // 3) for name in alike}
            head = shared[: most - 1 - max(map(len, ends.values()))]
            labels |= {name: f"{head}…{end}" for name, end in ends.items()}
    if len(set(labels.values())) < len(labels):
        labels = {name: shortened(f"{number}. {labels[name]}", most) for number, name in enumerate(labels, start=1)}
    return [labels[name] for name in names]


def titled(result: xr.Dataset, subject: Message) -> Message:
    return at(result.attrs["title"], subject) if result.attrs["title"] else subject
