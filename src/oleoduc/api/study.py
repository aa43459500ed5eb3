"""What the functions of the commands share: a runner, and with `out` a folder. Without one, nothing is drawn."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from oleoduc.case.load import Case, Selection
from oleoduc.errors import CaseError
from oleoduc.messages import at, say
from oleoduc.output.display import Display
from oleoduc.output.folders.lock import reserved
from oleoduc.studies.execution.cluster import connected
from oleoduc.studies.execution.cores import Cores
from oleoduc.studies.execution.interruption import finally_called
from oleoduc.studies.execution.runner import Done, Runner
from oleoduc.studies.execution.store import Store

if TYPE_CHECKING:
    from oleoduc.output.study_files import StudyFiles

Folder = str | os.PathLike[str] | None
Progress = Callable[[float], object] | None


@dataclass
class Study:
    runner: Runner
    files: "StudyFiles | None" = None  # not a message

    def add_run(self, name: str, done: Done, in_full: bool = False) -> None:
        if self.files is not None:
            self.files.add_run(name, done, in_full)

    def write(self, result: xr.Dataset) -> xr.Dataset:
        if self.files is not None:
            self.files.write(result)
        return result


@contextmanager
def studying(
    case: Case | None,
    command: str,
    out: Folder,
    display: Display,
    *,
    stem: str = "",
    expected: Sequence[str] = (),
    is_partial: bool = False,
    effort: float = 1,
    threads: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Study]:
    """`stem` names its dataset, where the command does not. `expected` are its other main files.

    A study that `is_partial` leaves the stored runs that it did not ask for.
    """
    stem, effort, store, files = stem or command, checked_effort(effort), None, None
    with ExitStack() as stack:
        if out is not None:
            stack.enter_context(reserved(Path(out)))
            store = Store(Path(out), stem)
            stack.enter_context(finally_called(store.remove_if_empty))
        with ExitStack() as work:
            cores = work.enter_context(Cores(threads))
            if out is not None and store is not None:
                from oleoduc.output.results_folder import adding_to
                from oleoduc.output.study_files import StudyFiles

                names = [*[f"{stem}.nc"] * (command != "run"), *expected]
                whole = None if case is None else Selection(case).case  # which refuses what is no case
                scratch, report = work.enter_context(adding_to(Path(out), whole, command, display, cores, names))
                files = StudyFiles(command, stem, scratch, report, display, store)
            cluster = None if scheduler is None else work.enter_context(connected(scheduler))
            yield (study := Study(Runner(cores, cluster, store, effort), files))
        if store is not None:
            store.prune(None if is_partial else study.runner.used)


def with_files(
    compute: Callable[[], xr.Dataset], case: Case | None, command: str, out: Folder, *shown: str | None
) -> xr.Dataset:
    """For a study that needs no runner. `shown` are the units, the language and the format of the figures."""
    if out is None:
        return compute()
    with studying(case, command, out, Display(*shown)) as study:  # type: ignore[arg-type]
        return study.write(compute())


def checked_effort(effort: float) -> float:
    if isinstance(effort, bool) or not (isinstance(effort, Real) and 0 < effort < math.inf):
        raise CaseError(at("--effort", say("must be a number above 0, such as 4; the default is 1")))
    return float(effort)
