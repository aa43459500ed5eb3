"""The one way to make many runs, on this machine or on a cluster."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import xarray as xr

from oleoduc.checks.summary import Summary, findings_of, no_result
from oleoduc.checks.verdict import failed
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import say
from oleoduc.studies.execution.cluster import LOST, Cluster, OtherVersion
from oleoduc.studies.execution.cores import Cores, some_finished
from oleoduc.studies.execution.memory import NO_MEMORY, is_lack_of_memory
from oleoduc.studies.execution.notices import ONLOOKER
from oleoduc.studies.execution.runs import Outcome, Run, error_text, execute
from oleoduc.studies.execution.store import Store


@dataclass(frozen=True)
class Done:
    number: int  # its place among the runs that were asked for
    key: str
    summary: Summary  # with "error" if it failed
    result: xr.Dataset | None
    error: BaseException | None = None


def stopped_by(error: BaseException) -> Exception:
    return (CaseError if isinstance(error, CaseError) else SolverError)(error_text(error))


def announce_if_failed(name: str, summary: Summary) -> None:
    for finding in failed(findings_of(summary))[:1]:
        about = {"scenario": name, "check": finding.check, "finding": finding.message}
        ONLOOKER.get().failed(say('"{scenario}" fails {check}: {finding}', **about))


class Runner:
    def __init__(
        self, cores: Cores, cluster: Cluster | None = None, store: Store | None = None, effort: float = 1
    ) -> None:
        """`effort` multiplies that of every run."""
        self._cores, self._cluster, self._store, self.effort = cores, cluster, store, effort
        self.width = (cluster or cores).width
        self.threads = 1  # that share the grid of one run, here
        self._most_pending = 2 * self.width  # which bounds the memory, however many runs there are
        self._to_come = 0
        self._first_error: BaseException | None = None
        self._shares: dict[str, float] = {}  # of the runs under way, by key
        self.used: set[str] = set()  # the keys of the runs that gave a result

    def expect(self, count: int) -> None:
        """That many runs are about to be asked for, which tells whether workers are worth starting."""
        self._to_come = count

    def each(self, runs: Iterable[Run], under_way: Callable[[float], object] = lambda _: None) -> Iterator[Done]:
        """The runs, in the order in which they end. One that fails is recorded, and the rest go on.

        `under_way` is given, now and then, the sum of the shares that the unfinished ones have done.
        """
        pending: dict[Future[Outcome], tuple[int, Run]] = {}

        def meanwhile() -> None:
            ONLOOKER.get().running([run.scenario for _, run in islice(pending.values(), self.width)])
            under_way(sum(self._shares.get(run.key, 0) for _, run in pending.values()))
            if self._cluster is not None:
                self._cluster.watch()

        def collect(most_left: int) -> Iterator[Done]:
            while len(pending) > most_left:
                meanwhile()
                for future in some_finished(pending, meanwhile):
                    yield self._done(future, *pending.pop(future))

        for number, run in enumerate(map(self._with_effort, runs)):
            self._to_come = max(self._to_come - 1, 0)
            if self._store is not None and (stored := self._store.get(run.key, run.keep)):
                self.used.add(run.key)
                yield Done(number, run.key, *stored)
                continue
            pending[self._submit(run)] = number, run
            yield from collect(self._most_pending - 1)
        yield from collect(0)

    def require_any_result(self) -> None:
        """If every run failed there is no study, and one message says more than a table of them."""
        if self._first_error is not None and not self.used:
            raise stopped_by(self._first_error)

    def _with_effort(self, run: Run) -> Run:
        return replace(run, rigour=replace(run.rigour, effort=float(self.effort * run.rigour.effort)))

    def _submit(self, run: Run) -> Future[Outcome]:
        if self._cluster is not None:
            return self._cluster.submit(run)
        call = partial(_execute_and_store, run, self._store, threads=self.threads)
        return self._cores.submit_run(call, partial(self._shares.__setitem__, run.key), self._to_come)

    def _done(self, future: Future[Outcome], number: int, run: Run) -> Done:
        self._shares.pop(run.key, None)
        if future.cancelled() or (self._cluster is not None and future.exception() and self._cluster.is_lost()):
            raise SolverError(LOST)
        if (error := future.exception()) is not None:
            # These say nothing of the run, so they must not be recorded as its result.
            if is_lack_of_memory(error):
                raise SolverError(NO_MEMORY)
            if isinstance(error, OtherVersion | OSError):
                raise error
            self._first_error = self._first_error or error
            return Done(number, run.key, no_result(error_text(error)), result=None, error=error)
        self.used.add(run.key)
        if self._store is not None and self._cluster is not None:
            self._store.put(run.key, run.scenario, *future.result())
        return Done(number, run.key, *future.result())


def _execute_and_store(run: Run, store: Store | None, **options: Any) -> Outcome:
    outcome = execute(run, **options)
    if store is not None:
        store.put(run.key, run.scenario, *outcome)
    return outcome
