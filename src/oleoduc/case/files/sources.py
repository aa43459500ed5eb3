"""The files that a command has read, so that it never writes over one."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_READ: ContextVar[tuple[set[Path], ...]] = ContextVar("read", default=())


@contextmanager
def tracking(known: Iterable[Path] = ()) -> Iterator[set[Path]]:
    """Yields a set that holds `known`, and gains each file that is read within the block."""
    paths = set(known)
    token = _READ.set((*_READ.get(), paths))
    try:
        yield paths
    finally:
        _READ.reset(token)


def note_read(path: Path) -> None:
    for paths in _READ.get():
        paths.add(path.absolute())


def was_read(path: Path) -> bool:
    """Under any name: through a link, or in another letter case."""
    return path.exists() and any(read.exists() and read.samefile(path) for paths in _READ.get() for read in paths)
