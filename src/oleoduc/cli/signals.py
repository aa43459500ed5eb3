"""Ctrl-C ends a command at once, whatever its threads are doing.

A KeyboardInterrupt would not: it waits for compiled code to return, and can leave a library's lock held. So the few
things that must be tidied are registered with `finally_called`, and the process then exits without unwinding.
"""

import os
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from oleoduc.studies.execution.interruption import TIDYING

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
_FOR_MAIN_THREAD, _FOR_TIDYING = 0.2, 3.0  # s
_ENDING = threading.RLock()


@contextmanager
def ended_by_signals() -> Iterator[None]:
    """For a process that is ours alone. A signal that it was told to ignore stays ignored."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heard, told = socket.socketpair()  # Windows takes no pipe for this
    told.setblocking(False)
    threading.Thread(target=_watch, args=[heard], daemon=True).start()
    with told, ExitStack() as restoring:
        restoring.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(told.fileno()))
        for number in _SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                restoring.callback(signal.signal, number, signal.signal(number, _end))
        yield


def _watch(heard: socket.socket) -> None:
    """Python calls a handler in the main thread only, which may be deep in a library."""
    with heard, suppress(OSError):
        while received := heard.recv(1):
            if (number := received[0]) in _SIGNALS:
                threading.Timer(_FOR_TIDYING, os._exit, [128 + number]).start()
                time.sleep(_FOR_MAIN_THREAD)
                _end(number)


def _end(number: int, *_: object) -> None:
    with _ENDING:
        for tidy in TIDYING[::-1]:
            with suppress(Exception):  # the next command on the folder clears what is left
                tidy()
        os._exit(128 + number)
