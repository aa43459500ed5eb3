"""Printing. The user's text is never taken for markup or for a control code."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import rich.table
from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.text import Text

from oleoduc.cli.column_widths import Column, blocks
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
            yield from _table(part, display, console)


def _text(cell: Cell, display: Display, style: str = "") -> Text:
    if isinstance(cell, str):
        return Text(printable(display(cell)), style)
    return Text(display(cell.text), _COLOURS[cell.passed])


def _table(table: Table, display: Display, console: Console) -> Iterator[RenderableType]:
    rows = [[_text(cell, display) for cell in row] for row in table.rows[: None if table.whole else _MOST_ROWS]]
    columns = [
        Column(
            heading=_text(heading.heading if isinstance(heading, Numbers) else heading, display).plain,
            cells=[row[index].plain for row in rows],
            numeric=isinstance(heading, Numbers),
        )
        for index, heading in enumerate(table.headings)
    ]

    def wrapped(text: Text, width: int) -> Text:
        if text.cell_len <= width:
            return text
        return Text("\n".join(line.plain.rstrip() for line in text.wrap(console, width)), text.style)

    for widths in blocks(columns, console.width):
        shown = rich.table.Table(box=box.SIMPLE_HEAD, collapse_padding=True, show_edge=False)
        for index, width in widths.items():
            heading, _, numeric = columns[index]
            shown.add_column(wrapped(Text(heading), width), justify="right" if numeric else "left", overflow="fold")
        for row in rows:
            shown.add_row(*(wrapped(row[index], width) for index, width in widths.items()))
        if more := len(table.rows) - len(rows):
            rest = counted("and {count} more in the result file", "and {count} more in the result file", more)
            shown.caption = display(rest)
        yield from (Text(), shown)
