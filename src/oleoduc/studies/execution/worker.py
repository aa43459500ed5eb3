"""A second interpreter that makes calls for this one, as threads can share only the engine's part of a run.

It is started by name and spoken to through its standard streams. So it needs no fork, and unlike one of
`multiprocessing` it can be killed in mid-call and prints nothing on Ctrl-C.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

from oleoduc.studies.execution.notices import listening, tell

Call = Callable[[], Any]
Watcher = Callable[[float], object]

_BETWEEN_REPORTS = 0.1  # s
_this_thread = threading.local()


class Lost(Exception):
    """The worker has died, or its reply cannot be read. The call itself may be sound, and can be made again."""


def pause(share: float) -> None:
    """For a long call to make now and then, with the share that it has done. It raises if the call should stop."""
    _this_thread.watcher(share)


def call_here(call: Call, watcher: Watcher) -> Any:
    _this_thread.watcher = watcher
    return call()


def tune_interpreter(may_hide_dask: bool = True) -> None:
    """For a process that is ours alone, before its heavy imports."""
    if "xarray" not in sys.modules and may_hide_dask and _xarray_is_eager():
        sys.modules.update(dict.fromkeys(("dask", "distributed", "pint")))  # type: ignore[arg-type]
    gc.set_threshold(100_000)  # the default spends a sixth of a short run searching the imports for garbage
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, on cores that have runs to make
    sys.setswitchinterval(0.001)  # a run that returns from the engine waits this long for another thread


def _xarray_is_eager() -> bool:
    """Up to this version it imports dask and pint only to learn their array types, which takes a fifth of a short run.

    Later ones do not, and take a hidden module for one that is loaded.
    """
    from importlib.metadata import version

    return [int(part) for part in version("xarray").split(".")[:2]] <= [2026, 9]


class Worker:
    def __init__(self, module: str) -> None:
        """It imports `module` at once. Raises OSError."""
        program = f"from {__name__} import serve; serve({module!r})"  # not a message
        self._process = subprocess.Popen(
            [sys.executable, "-P", *["-B"] * sys.dont_write_bytecode, "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )

    def wait_until_ready(self) -> None:
        self._receive()

    def call(self, call: Call, watcher: Watcher) -> tuple[Any, Exception | None]:
        """The call's value, or its error. If this itself raises, the worker is of no more use."""
        assert self._process.stdin is not None
        try:
            self._process.stdin.write(pickle.dumps(call))
            self._process.stdin.flush()
        except OSError:
            raise Lost from None
        while (message := self._receive())[0] != "done":
            if message[0] == "told":
                tell(*message[1])
            else:
                watcher(message[1])
        return message[1]

    def kill(self) -> None:
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)  # Windows cannot remove the files that it still has open

    def close(self) -> None:
        """To be called when no thread is in `call`. It returns when the process has closed its files."""
        self.kill()
        with suppress(OSError):
            self._process.communicate()

    def _receive(self) -> Any:
        assert self._process.stdout is not None
        try:
            return pickle.load(self._process.stdout)
        except Exception:  # half a message can raise almost anything
            raise Lost from None


def serve(module: str) -> None:
    """Answer calls until the parent process has gone, which makes the next read or write fail."""
    replies, reported = os.fdopen(os.dup(sys.stdout.fileno()), "wb"), 0.0
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that no library prints into a message

    def send(kind: str, content: Any) -> None:
        replies.write(pickle.dumps((kind, content)))
        replies.flush()

    def report(share: float) -> None:
        nonlocal reported
        if time.monotonic() > reported + _BETWEEN_REPORTS:
            reported = time.monotonic()
            send("paused", share)

    def answer(call: Call) -> tuple[Any, Exception | None]:
        try:
            with listening(lambda *notice: send("told", notice)):
                return call_here(call, report), None
        except Exception as error:
            error.add_note(traceback.format_exc())  # which pickle would lose
            return None, error

    tune_interpreter()
    import_module(module)
    send("ready", None)
    while True:
        send("done", answer(pickle.load(sys.stdin.buffer)))
