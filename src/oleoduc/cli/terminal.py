"""Printing, and the progress bar. The user's text is never taken for markup or for a control code."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import rich.table
from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.text import Text

from oleoduc.output.text import printable

if TYPE_CHECKING:
    from oleoduc.output.tables.table import Cell, Outcome, Table

_MOST_ROWS = 40
_PIPE_WIDTH = 140  # when the output is not a terminal
_COLOURS = {True: "green", False: "bold red", None: "yellow"}


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Verdict:
    outcome: "Outcome"
    text: str


@dataclass(frozen=True)
class Note:
    """An indented line."""

    text: str
    warning: bool = False


Part: TypeAlias = "str | Heading | Note | Table | Verdict"


def show(*parts: Part) -> None:
    console = _console()
    for renderable in _rendered(parts):
        console.print(renderable)


def height(*parts: Part) -> int:
    """The lines that `show` would print."""
    console = _console()
    return sum(len(console.render_lines(renderable, pad=False)) for renderable in _rendered(parts))


def _console() -> Console:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    return console


def _rendered(parts: Iterable[Part]) -> Iterator[RenderableType]:
    for part in parts:
        if isinstance(part, str):
            yield Text(printable(part))
        elif isinstance(part, Heading):
            yield Text(f"\n{printable(part.text)}", "bold")
        elif isinstance(part, Verdict):
            word = f"Verdict: {str(part.outcome).upper()}.", f"bold {_COLOURS[part.outcome.passed]}"
            yield Text.assemble(word, " ", printable(part.text))
        elif isinstance(part, Note):
            text = Text.assemble(("Warning: " * part.warning, "yellow"), printable(part.text))
            yield Padding(text, (0, 0, 0, 2), expand=False)
        elif part.rows:
            yield from (Text(), _table(part))


def _table(table: "Table") -> RenderableType:
    shown = rich.table.Table(box=box.SIMPLE_HEAD, collapse_padding=True, show_edge=False)
    for position, text in enumerate(table.headings):
        wraps = (position in (0, len(table.headings) - 1) or text == "Result") and not text.endswith(">")
        heading = Text(printable(text.rstrip(">")))
        shown.add_column(heading, justify="right" if text.endswith(">") else "left", no_wrap=not wraps, overflow="fold")
    most = len(table.rows) if table.whole else _MOST_ROWS
    for row in table.rows[:most]:
        shown.add_row(*map(_cell, row))
    if len(table.rows) > most:
        shown.caption = f"and {len(table.rows) - most} more in the result file"
    return shown


def _cell(cell: "Cell") -> Text:
    return Text(printable(cell)) if isinstance(cell, str) else Text(str(cell), _COLOURS[cell.passed])


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. The bar shows only in a terminal, and leaves nothing behind."""
    errors = Console(stderr=True)
    parts = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*parts, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task(printable(description), total=1)
        yield lambda share: bar.update(task, completed=share)
