"""What a command shows while its user waits. It goes to standard error, and the answer to standard output."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Column

from oleoduc.messages import Message, say, some
from oleoduc.output.display import Display
from oleoduc.output.text import printable
from oleoduc.studies.execution.interruption import finally_called
from oleoduc.studies.execution.notices import ONLOOKER, Onlooker

_BETWEEN_LINES = 10.0  # s, where there is no terminal
_MOST_NAMED = 3


@contextmanager
def progress_bar(display: Display, title: Message) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. A terminal gets a bar, which leaves nothing behind."""
    errors, due = Console(stderr=True), time.monotonic() + _BETWEEN_LINES
    runs = TextColumn("{task.fields[runs]}", markup=False, table_column=Column(no_wrap=True, ratio=1))
    parts = TextColumn("{task.description}", markup=False), BarColumn(20), TaskProgressColumn(), TimeRemainingColumn()
    bar = Progress(*parts, runs, console=errors, transient=True, expand=True, refresh_per_second=4)
    task = bar.add_task(display(title), total=1, runs="")

    def write(text: Message) -> None:
        print(printable(display(text)), file=sys.stderr, flush=True)

    def running(names: list[str]) -> None:
        nonlocal due
        named = some(list(dict.fromkeys(names)), _MOST_NAMED)
        if errors.is_terminal:
            bar.update(task, runs=printable(display(named)))
        elif time.monotonic() >= due:
            due = time.monotonic() + _BETWEEN_LINES
            write(say("{title}, {share:.0%} done: {runs}", title=title, share=bar.tasks[0].completed, runs=named))

    with ExitStack() as stack:
        stack.callback(ONLOOKER.reset, ONLOOKER.set(Onlooker(running, write)))
        if errors.is_terminal:
            stack.enter_context(bar)
            stack.enter_context(finally_called(bar.live.stop))  # which gives the cursor back
        yield lambda share: bar.update(task, completed=share)
