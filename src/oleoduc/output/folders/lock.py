"""One command at a time in a folder. The system releases the lock of a command that was killed."""

import errno
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from oleoduc.errors import CaseError
from oleoduc.messages import at, say
from oleoduc.output.folders.moving import discard, is_scratch
from oleoduc.output.folders.system import ON_WINDOWS, writing_to
from oleoduc.studies.execution.interruption import finally_called

if TYPE_CHECKING:
    from filelock import BaseFileLock

LOCK = ".oleoduc.lock"
_NO_LOCKS_HERE = errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS  # on some network drives
_HELD: ContextVar[frozenset[Path]] = ContextVar("held", default=frozenset())


@contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """It makes the folder, and clears what a killed command left. A folder that it made and is still empty goes again.

    It may be entered again from within its own block.
    """
    with ExitStack() as stack:
        with writing_to(folder):
            created = [path for path in (folder, *folder.parents) if not path.exists()]
            stack.enter_context(finally_called(partial(_remove_if_empty, created)))
            folder.mkdir(parents=True, exist_ok=True)
            if (place := folder.resolve()) not in _HELD.get():
                stack.enter_context(_locked(folder))
                stack.callback(_HELD.reset, _HELD.set(_HELD.get() | {place}))
        yield


def require_idle(folder: Path) -> None:
    """For a command that only reads the folder, and may have no right to write there."""
    with suppress(OSError):
        if (folder / LOCK).exists() and folder.resolve() not in _HELD.get():
            with _locked(folder):
                pass


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(folder.absolute() / LOCK, timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        cause = say("is busy, as another command is writing to it; wait until that ends, or choose another folder")
        raise CaseError(at(folder, cause)) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS_HERE:
            raise
    with finally_called(partial(_release, lock)):
        for left in list(folder.iterdir()) if lock.is_locked else ():
            if is_scratch(left):
                discard(left)
        yield


def _release(lock: "BaseFileLock") -> None:
    """The file must not go while another command holds it. Windows sees to that, and elsewhere holding it does."""
    if not lock.is_locked:
        return
    if ON_WINDOWS:
        lock.release()
    with suppress(OSError):
        Path(lock.lock_file).unlink()
    lock.release()


def _remove_if_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
