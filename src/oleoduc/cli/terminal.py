"""Printing, and the progress bar. The user's text is never taken for markup or for a control code."""

from __future__ import annotations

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

from oleoduc.cli.column_widths import widths
from oleoduc.messages import Message, counted, say
from oleoduc.output.display import Display, Numbers
from oleoduc.output.text import printable

if TYPE_CHECKING:
    from oleoduc.output.tables.table import Cell, Outcome, Table

_MOST_ROWS = 40
_PIPE_WIDTH = 140  # when the output is not a terminal
_COLOURS = {True: "green", False: "bold red", None: "yellow"}  # not a message


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    text: str


@dataclass(frozen=True)
class Note:
    """An indented line."""

    text: str
    warning: bool = False


Part: TypeAlias = "str | Heading | Note | Table | Verdict"


def section(title: Message, texts: Iterable[str], *, warning: bool = False) -> list[Part]:
    """Notes under a heading, or nothing if there are none."""
    notes = [Note(text, warning) for text in texts]
    return [Heading(title), *notes] if notes else []


def show(display: Display, *parts: Part) -> None:
    console = _console()
    for renderable in _rendered(parts, display, console):
        console.print(renderable)


def height(display: Display, *parts: Part) -> int:
    """The lines that `show` would print."""
    console = _console()
    return sum(len(console.render_lines(each, pad=False)) for each in _rendered(parts, display, console))


def _console() -> Console:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    return console


def _rendered(parts: Iterable[Part], display: Display, console: Console) -> Iterator[RenderableType]:
    for part in parts:
        if isinstance(part, str):
            yield _text(part, display)
        elif isinstance(part, Heading):
            yield from (Text(), _text(part.text, display, "bold"))
        elif isinstance(part, Verdict):
            word = say("Verdict: {outcome}.", outcome=display(part.outcome.text).upper())
            style = f"bold {_COLOURS[part.outcome.passed]}"
            yield Text.assemble(_text(word, display, style), " ", _text(part.text, display))
        elif isinstance(part, Note):
            label = _text(say("Warning: {text}", text="") if part.warning else "", display, "yellow")
            yield Padding(Text.assemble(label, _text(part.text, display)), (0, 0, 0, 2), expand=False)
        elif part.rows:
            yield from (Text(), _table(part, display, console))


def _text(cell: Cell, display: Display, style: str = "") -> Text:
    if isinstance(cell, str):
        return Text(printable(display(cell)), style)
    return Text(display(cell.text), _COLOURS[cell.passed])


def _table(table: Table, display: Display, console: Console) -> RenderableType:
    rows = table.rows if table.whole else table.rows[:_MOST_ROWS]
    cells = [[_text(cell, display) for cell in row] for row in rows]
    numeric = [isinstance(heading, Numbers) for heading in table.headings]
    headings = [_text(each.heading if isinstance(each, Numbers) else each, display) for each in table.headings]
    columns = [[text.plain for text in column] for column in zip(headings, *cells, strict=True)]
    sizes = widths(columns, numeric, console.width)

    def wrapped(text: Text, size: int) -> Text:
        if text.cell_len <= size:
            return text
        return Text("\n".join(line.plain.rstrip() for line in text.wrap(console, size, overflow="fold")), text.style)

    shown = rich.table.Table(box=box.SIMPLE_HEAD, collapse_padding=True, show_edge=False)
    for heading, is_numeric in zip(map(wrapped, headings, sizes), numeric, strict=True):
        shown.add_column(heading, justify="right" if is_numeric else "left", overflow="fold")
    for row in cells:
        shown.add_row(*map(wrapped, row, sizes))
    if more := len(table.rows) - len(rows):
        rest = counted("and {count} more in the result file", "and {count} more in the result file", more)
        shown.caption = display(rest)
    return shown


@contextmanager
def progress_bar(display: Display, description: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. The bar shows only in a terminal, and leaves nothing behind."""
    errors = Console(stderr=True)
    parts = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*parts, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task(printable(display(description)), total=1)
        yield lambda share: bar.update(task, completed=share)
