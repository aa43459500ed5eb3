"""Calls side by side on this machine: on threads, and for a command in worker processes too.

A call goes to a worker if one is ready, and is otherwise made here. So a short command never waits for one to start,
and a worker that dies or cannot start costs only time. Nothing heavy is imported here.
"""

import os
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from oleoduc.studies.execution.interruption import finally_called
from oleoduc.studies.execution.worker import Call, Lost, Watcher, Worker, call_here

Value = TypeVar("Value")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Crew:
    """The workers of one command."""

    def __init__(self, module: str) -> None:
        self._module, self._lock = module, threading.RLock()  # Ctrl-C may come while it is held
        self._started: dict[Worker, threading.Thread] = {}
        self._idle: list[Worker] = []
        self._ended = False

    def grow(self, most: int) -> None:
        with self._lock, suppress(OSError):
            if len(self._started) < most and not self._ended:
                worker = Worker(self._module)
                self._started[worker] = threading.Thread(target=self._admit, args=[worker], daemon=True)
                self._started[worker].start()

    def borrow(self) -> Worker | None:
        with self._lock:
            return self._idle.pop() if self._idle else None

    def give_back(self, worker: Worker) -> None:
        with self._lock:
            self._idle.append(worker)

    def kill(self) -> None:
        with self._lock:
            self._ended = True
        for worker in list(self._started):
            worker.kill()

    def close(self) -> None:
        self.kill()
        while self._started:
            worker, admission = self._started.popitem()
            admission.join()
            worker.close()
        self._idle.clear()

    def _admit(self, worker: Worker) -> None:
        with suppress(Lost):
            worker.wait_until_ready()
            self.give_back(worker)


_CREW: ContextVar[Crew | None] = ContextVar("crew", default=None)


@contextmanager
def with_workers(module: str, width: int | None = None) -> Iterator[Crew]:
    """Lets a pool of this width within the block use workers. The first imports `module` while the caller does.

    It is for commands alone: in a program that embeds Python, `sys.executable` may be anything.
    """
    crew = Crew(module)
    token = _CREW.set(crew)
    try:
        with finally_called(crew.kill):
            crew.grow(min((width or cores()) - 1, 1))
            yield crew
    finally:
        _CREW.reset(token)
        crew.close()


class Pool(ThreadPoolExecutor):
    """Calls and their values must be picklable. Calls that are still running when its `with` block ends are stopped."""

    def __init__(self, width: int | None = None) -> None:
        if width is not None and (not isinstance(width, int) or width < 1):
            raise ValueError(f"threads must be a whole number from 1, not {width!r}")  # not a message
        self.width = width or cores()
        super().__init__(self.width)
        self._crew, self._ended, self._busy_here = _CREW.get(), threading.Event(), set[int]()

    def submit(self, function: Callable[..., Value], /, *arguments: Any, **keywords: Any) -> Future[Value]:
        return self.submit_watched(partial(function, *arguments, **keywords), lambda _: None)

    def submit_watched(self, call: Callable[[], Value], progress: Watcher) -> Future[Value]:
        """`progress` is given what the call gives to `pause`."""

        def watcher(share: float) -> None:
            self._stop_if_ended()
            progress(share)

        return super().submit(self._make, call, watcher)

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if self._crew is not None:
            self._crew.kill()
        self.shutdown(cancel_futures=True)
        if self._crew is not None:
            self._crew.close()

    def _make(self, call: Call, watcher: Watcher) -> Any:
        if self._crew is not None and (worker := self._crew.borrow()):
            with suppress(Lost):
                value, error = worker.call(call, watcher)
                self._crew.give_back(worker)
                if error is not None:
                    raise error
                return value
        self._stop_if_ended()
        self._busy_here.add(threading.get_ident())
        try:
            if self._crew is not None and len(self._busy_here) > 1:
                self._crew.grow(self.width - 1)
            return call_here(call, watcher)
        finally:
            self._busy_here.remove(threading.get_ident())

    def _stop_if_ended(self) -> None:
        if self._ended.is_set():
            raise CancelledError


def some_finished(
    futures: Collection[Future[Value]], meanwhile: Callable[[], object] = lambda: None
) -> set[Future[Value]]:
    # With no time-out, Ctrl-C would go unheard on Windows.
    while not (done := wait(futures, timeout=0.2, return_when=FIRST_COMPLETED).done):
        meanwhile()
    return done


def value_of(future: Future[Value]) -> Value:
    return some_finished([future]).pop().result()
