"""What a command has to say besides its answer."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from oleoduc.messages import Message
from oleoduc.output.display import Display
from oleoduc.output.text import printable
from oleoduc.studies.execution.notices import listening

HELD: dict[Message, None] = {}  # until the answer has been printed, which leaves room for them


@contextmanager
def notices_shown(display: Display) -> Iterator[None]:
    """Those that were held are dropped if the command fails, as its files were not written."""

    def hear(notice: Message, at_once: bool) -> None:
        if at_once:
            print(printable(display(notice)), file=sys.stderr, flush=True)
        else:
            HELD[notice] = None

    def show_held() -> None:
        for notice in HELD:
            print(printable(display(notice)))

    try:
        with listening(hear):
            yield
        show_held()
    except typer.Exit:  # --strict
        show_held()
        raise
    finally:
        HELD.clear()
