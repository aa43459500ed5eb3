"""Runs on a Dask cluster, whose workers share no disk with us."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from typing import Any

from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import at, message_of, say
from oleoduc.studies.execution.notices import tell
from oleoduc.studies.execution.runs import Outcome, Run, execute, fingerprint

_PATIENCE = 15  # s, for the scheduler and for its first worker
_BETWEEN_LOOKS = 2  # s
_OTHER_VERSION = say("--scheduler: a worker has another version of oleoduc; install this one there, and restart it")
LOST = say("--scheduler: the cluster was lost; run the same command again to go on from here")


class OtherVersion(CaseError):
    """A worker has another version of the program. None of its runs could be trusted, so the study ends."""


class Cluster:
    def __init__(self, address: str, client: Any) -> None:
        self._address, self._client, self._executor = address, client, client.get_executor(pure=False)
        self._next_look, self._had_none = 0.0, False
        self.watch()
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            cause = say("has no workers; start some with `dask worker {address}`", address=address)
            raise CaseError(at(f"--scheduler {address}", cause)) from None
        if set(client.run(fingerprint, "*.py", on_error="return").values()) != {fingerprint("*.py")}:
            raise OtherVersion(_OTHER_VERSION)
        self.width = max(sum(client.nthreads().values()), 1)

    def submit(self, run: Run) -> Future[Outcome]:
        return self._executor.submit(_execute_if_same_program, fingerprint("*.py"), run)

    def is_lost(self) -> bool:
        return self._client.status != "running"

    def watch(self) -> None:
        """Says so each time that the cluster is left without workers. The study waits, as they may be restarting."""
        if self.is_lost():
            raise SolverError(LOST)
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + _BETWEEN_LOOKS
        has_none = not self._client.nthreads()
        if has_none and not self._had_none:
            waiting = say(
                "Waiting for a worker, as the cluster has none. Start one with `dask worker {address}`, or stop with "
                "Ctrl-C.",
                address=self._address,
            )
            tell(waiting, at_once=True)
        self._had_none = has_none


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
        from distributed.comm import CommClosedError
    except ImportError:
        raise CaseError(say("--scheduler: needs Dask; install it with pip install distributed")) from None
    with ExitStack() as stack:
        # They log a traceback for each connection that breaks.
        for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado.application")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        try:
            client = stack.enter_context(Client(address, timeout=_PATIENCE, set_as_default=False))
        except (OSError, ValueError, TypeError) as error:
            cause = say(
                "cannot connect ({error}); give the address that `dask scheduler` prints", error=message_of(error)
            )
            raise CaseError(at(f"--scheduler {address}", cause)) from None
        try:
            yield Cluster(address, client)
        except Exception as error:  # Dask has no one error for it
            if client.status != "running" or isinstance(error, CommClosedError):
                raise SolverError(LOST) from None
            raise


def _execute_if_same_program(expected: str, run: Run) -> Outcome:
    """The version is checked for each run, as a worker may have joined the cluster since the study began."""
    if fingerprint("*.py") != expected:
        raise OtherVersion(_OTHER_VERSION)
    return execute(run)
