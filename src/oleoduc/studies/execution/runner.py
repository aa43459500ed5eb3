"""Many runs, on this machine or on a Dask cluster."""

import time
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice

import xarray as xr

from oleoduc.checks.summary import Summary, no_result
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import at, message_of, say
from oleoduc.studies.execution.memory import NO_MEMORY, is_lack_of_memory
from oleoduc.studies.execution.notices import tell
from oleoduc.studies.execution.pool import Pool, some_finished
from oleoduc.studies.execution.runs import Run, error_text, execute, fingerprint
from oleoduc.studies.execution.store import Store
from oleoduc.studies.execution.worker import pause

_PATIENCE = 15  # s, for the scheduler and for its first worker
_BETWEEN_LOOKS = 2  # s
_OTHER_VERSION = say("--scheduler: a worker has another version of oleoduc; install this one there, and restart it")

Watch = Callable[[], None]  # called now and then while no run ends
Work = Callable[[Run], tuple[Summary, xr.Dataset | None]]


@dataclass(frozen=True)
class Done:
    number: int  # its place among the runs that were asked for
    key: str
    summary: Summary  # with "error" if it failed
    result: xr.Dataset | None
    error: BaseException | None = None


class OtherVersion(CaseError):
    """A worker has another version of the program. None of its runs could be trusted, so the study ends."""


def stopped_by(error: BaseException) -> Exception:
    return (CaseError if isinstance(error, CaseError) else SolverError)(error_text(error))


class Runner:
    def __init__(
        self, executor: Executor, work: Work, width: int, store: Store | None, watch: Watch = lambda: None
    ) -> None:
        self._executor, self._work, self.store, self._watch = executor, work, store, watch
        self._most_pending = 2 * width  # which bounds the memory, however many runs there are
        self._first_error: BaseException | None = None
        self._early: dict[str, Future] = {}  # by key
        self.made = self.reused = 0

    def start_early(self, runs: Iterable[Run]) -> None:
        """Start a few runs that `each` will probably be asked for, on the cores that a search leaves idle."""
        for run in islice(runs, self._most_pending // 4):
            if self.store is None or not self.store.get(run.key, with_result=False):
                self._early[run.key] = self._executor.submit(self._work, run)

    def each(self, runs: Iterable[Run]) -> Iterator[Done]:
        """The runs, in the order in which they end. One that fails is recorded, and the rest go on."""
        pending: dict[Future, tuple[int, str]] = {}
        for number, run in enumerate(runs):
            key = run.key
            if self.store is not None and (stored := self.store.get(key, run.keep)):
                self.reused += 1
                yield Done(number, key, *stored)
                continue
            future = self._early.pop(key) if key in self._early else self._executor.submit(self._work, run)
            pending[future] = number, key
            while len(pending) >= self._most_pending:
                yield from self._collect(pending)
        while pending:
            yield from self._collect(pending)

    def require_any_result(self) -> None:
        """If every run failed there is no study, and one message says more than a table of them."""
        if self._first_error is not None and not self.made + self.reused:
            raise stopped_by(self._first_error)

    def _collect(self, pending: dict[Future, tuple[int, str]]) -> Iterator[Done]:
        for future in some_finished(pending, self._watch):
            number, key = pending.pop(future)
            if future.cancelled():
                raise SolverError(
                    say("--scheduler: the cluster was lost; run the same command again to go on from here")
                )
            if (error := future.exception()) is not None:
                if isinstance(error, OtherVersion):
                    raise error
                if is_lack_of_memory(error):  # it says nothing of the run, so it must not be recorded as its result
                    raise SolverError(NO_MEMORY)
                self._first_error = self._first_error or error
                yield Done(number, key, no_result(error_text(error)), result=None, error=error)
                continue
            self.made += 1
            if self.store is not None:
                self.store.put(key, *future.result())
            yield Done(number, key, *future.result())


@contextmanager
def running(pool: Pool, scheduler: str | None, store: Store | None = None) -> Iterator[Runner]:
    if scheduler is None:
        yield Runner(pool, partial(execute, pause=pause), pool.width, store)
    else:
        with _cluster(scheduler) as (executor, work, width, watch):
            yield Runner(executor, work, width, store, watch)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, Work, int, Watch]]:
    try:
        from distributed import Client
    except ImportError:
        raise CaseError(say("--scheduler: needs Dask; install it with pip install distributed")) from None
    place = f"--scheduler {address}"
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        cause = say("cannot connect ({error}); give the address that `dask scheduler` prints", error=message_of(error))
        raise CaseError(at(place, cause)) from None
    with client:
        watch = _WorkerWatch(address, client.nthreads)
        watch()
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            cause = say("has no workers; start some with `dask worker {address}`", address=address)
            raise CaseError(at(place, cause)) from None
        if set(client.run(fingerprint, "*.py", on_error="return").values()) != {fingerprint("*.py")}:
            raise OtherVersion(_OTHER_VERSION)
        work = partial(_execute_if_same_program, fingerprint("*.py"))
        yield client.get_executor(pure=False), work, max(sum(client.nthreads().values()), 1), watch


class _WorkerWatch:
    """Says so each time that the cluster is left without workers. The study waits, as they may be restarting."""

    def __init__(self, address: str, workers: Callable[[], Sized]) -> None:
        self._address, self._workers = address, workers
        self._next_look, self._had_none = 0.0, False

    def __call__(self) -> None:
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + _BETWEEN_LOOKS
        try:
            has_none = not self._workers()
        except Exception:  # the scheduler has gone, and Dask is about to cancel the runs
            return
        if has_none and not self._had_none:
            waiting = say(
                "Waiting for a worker, as the cluster has none. Start one with `dask worker {address}`, or stop with "
                "Ctrl-C.",
                address=self._address,
            )
            tell(waiting, at_once=True)
        self._had_none = has_none


def _execute_if_same_program(expected: str, run: Run) -> tuple[Summary, xr.Dataset | None]:
    """The version is checked for each run, as a worker may have joined the cluster since the study began."""
    if fingerprint("*.py") != expected:
        raise OtherVersion(_OTHER_VERSION)
    return execute(run)
