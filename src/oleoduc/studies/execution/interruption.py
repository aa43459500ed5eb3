"""What must be tidied even if a signal ends the command, which then exits without unwinding."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

TIDYING: list[Callable[[], object]] = []


@contextmanager
def finally_called(tidy: Callable[[], object]) -> Iterator[None]:
    """`tidy` is called when the block ends, or when a signal ends the command. It may be called twice."""
    TIDYING.append(tidy)
    try:
        yield
    finally:
        try:
            tidy()
        finally:
            TIDYING.remove(tidy)
