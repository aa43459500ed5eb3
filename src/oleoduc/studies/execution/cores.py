"""Calls side by side on this machine: on threads, and in loky's processes once there is enough work to repay them.

Threads share only the engine's part of a run, and a process takes a second to start. So a call goes to a worker if one
is idle, and is otherwise made here: a short study starts none, and a worker that dies or cannot start costs only time.
"""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import median_low
from typing import Any, Self, TypeVar

from oleoduc.messages import Message
from oleoduc.studies.execution.interruption import finally_called
from oleoduc.studies.execution.notices import listening, tell

Value = TypeVar("Value")
Progress = Callable[[float], object]

WORK_FOR_A_WORKER = 6.0  # s of processor time that lies ahead: about four times the cost of its imports
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # idle threads spin, on cores that have runs to make
    "PYTHONSAFEPATH": "1",  # the working folder is the user's, and holds no module of ours
    "PYTHONFAULTHANDLER": "",  # a worker's death is no news
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # a large run is no leak
}


@dataclass
class _Calls:
    """Of one kind."""

    costs: list[float] = field(default_factory=list)  # of those that were made here
    unfinished: set[Future] = field(default_factory=set)
    to_come: int = 0  # known of, and not yet submitted


class Cores(ThreadPoolExecutor):
    """Calls and their values must be picklable. Calls that are still running when its `with` block ends are stopped."""

    def __init__(self, width: int | None = None) -> None:
        if width is not None and (not isinstance(width, int) or width < 1):
            raise ValueError(f"threads must be a whole number from 1, not {width!r}")  # not a message
        self.width = width or (len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1)
        super().__init__(self.width)
        self._runs, self._figures = _Calls(), _Calls()
        self._workers: list[Any] = []  # each has an executor of its own, so that its death stops no other
        self._idle: list[Any] = []
        self._lifelines: list[Any] = []  # a worker ends when its own is closed, as it is if this process is killed
        self._lock, self._ended, self._exits = threading.RLock(), False, ExitStack()

    def submit(self, function: Callable[..., Value], /, *arguments: Any, **keywords: Any) -> Future[Value]:
        return self._submit(self._figures, partial(function, *arguments, **keywords), None)

    def submit_run(self, call: Callable[..., Value], progress: Progress, to_come: int = 0) -> Future[Value]:
        """If it is made here, the call is given `pause`, to call now and then with the share that it has done."""
        self._runs.to_come = to_come
        return self._submit(self._runs, call, progress)

    def __enter__(self) -> Self:
        self._exits.enter_context(finally_called(self._stop))
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()
        self.shutdown(cancel_futures=True)

    def _stop(self) -> None:
        with self._lock:
            self._ended = True
        while self._workers:
            self._workers.pop().shutdown(kill_workers=True)

    def _submit(self, kind: _Calls, call: Callable[..., Value], progress: Progress | None) -> Future[Value]:
        kind.unfinished.add(future := super().submit(self._make, kind, call, progress))
        future.add_done_callback(kind.unfinished.discard)
        return future

    def _make(self, kind: _Calls, call: Callable[..., Value], progress: Progress | None) -> Value:
        def pause(share: float) -> None:
            if self._ended:
                raise CancelledError
            if progress is not None:
                progress(share)

        with self._lock:
            worker = self._idle.pop() if self._idle else None
            if worker is None:
                self._start_a_worker_if_repaid(kind)
        if worker is not None:
            with suppress(BrokenExecutor):
                future = worker.submit(_with_notices, call)
                if not isinstance(future.exception(), BrokenExecutor):
                    self._idle.append(worker)
                value, notices = future.result()
                for notice in notices:
                    tell(*notice)
                return value
        pause(0)
        start = time.thread_time()
        value = call() if progress is None else call(pause=pause)
        kind.costs.append(time.thread_time() - start)
        return value

    def _start_a_worker_if_repaid(self, kind: _Calls) -> None:
        """A search cannot tell what lies ahead, so at least half as much is expected as lies behind."""
        left, costs = len(kind.unfinished) + kind.to_come, kind.costs
        usual = median_low(costs[-20:]) if len(costs) > 1 else 0  # the first call pays for imports too
        work = max(usual * (left - self.width), sum(costs) / 2)
        wanted = min(self.width - 1, left - 1, work / WORK_FOR_A_WORKER)
        # In a program that embeds Python, the executable may be anything.
        is_python = Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")
        if len(self._workers) + 1 <= wanted and is_python and not self._ended:
            with suppress(Exception):  # as in a daemon process, or where the system has no semaphores
                self._start_a_worker()

    def _start_a_worker(self) -> None:
        from multiprocessing import Pipe, resource_tracker

        from loky import ProcessPoolExecutor

        lifeline, own_end = Pipe(duplex=False)
        worker = ProcessPoolExecutor(1, initializer=_prepare_worker, initargs=(lifeline,), env=_ENVIRONMENT)
        self._workers.append(worker)
        self._lifelines.append(own_end)
        if sys.platform != "win32":  # Ctrl-C reaches the worker too, which inherits this thread's deafness to it
            resource_tracker.ensure_running()  # or its start would undo that
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        worker.submit(int).add_done_callback(lambda _: self._idle.append(worker))
        worker._result_queue._writer.close()  # or a worker that dies in mid-reply would be waited for without end


def tune_interpreter() -> None:
    """For a process that is ours alone, before its heavy imports."""
    gc.set_threshold(100_000)  # the default spends a sixth of a short run searching the imports for garbage
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.setswitchinterval(0.001)  # a run that returns from the engine waits this long for another thread


def _prepare_worker(lifeline: Any) -> None:
    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    threading.Thread(target=end_with_parent, daemon=True).start()
    tune_interpreter()
    import_module("oleoduc.studies.execution.runner")
    gc.freeze()


def _with_notices(call: Callable[[], Value]) -> tuple[Value, list[tuple[Message, bool]]]:
    notices: list[tuple[Message, bool]] = []
    with listening(lambda notice, at_once: notices.append((notice, at_once))):
        return call(), notices


def some_finished(
    futures: Collection[Future[Value]], meanwhile: Callable[[], object] = lambda: None
) -> set[Future[Value]]:
    # With no time-out, Ctrl-C would go unheard on Windows.
    while not (done := wait(futures, timeout=0.2, return_when=FIRST_COMPLETED).done):
        meanwhile()
    return done


def value_of(future: Future[Value]) -> Value:
    return some_finished([future]).pop().result()
