"""The one way in which a command or a function writes to a folder."""

from __future__ import annotations

import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from oleoduc.case.files.sources import was_read
from oleoduc.errors import CaseError
from oleoduc.messages import at, say, some
from oleoduc.output.display import FIGURE_FORMATS
from oleoduc.output.folders.lock import reserved
from oleoduc.output.folders.moving import SCRATCH, discard, move_in
from oleoduc.output.folders.record import RECORD, RESULT, Entry, Origin, Record, digest, file_names
from oleoduc.output.folders.system import writing_to
from oleoduc.studies.execution.interruption import finally_called
from oleoduc.studies.execution.notices import tell

if TYPE_CHECKING:
    from oleoduc.case.load import Case

SUMMARY, REPORT = "summary.json", "report.html"
_MADE_FROM_RESULTS = (".csv", *(f".{ending}" for ending in FIGURE_FORMATS))
_MOST_NAMED = 8


@contextmanager
def staged(folder: Path, case: Case | None = None, *, kind: str = "", shows: Collection[str] = ()) -> Iterator[Path]:
    """A scratch folder, whose files replace those in `folder` if the block ends well.

    A file named NAME_... or NAME.... belongs to the result NAME.nc, and any other file to all the results. When a
    result is replaced, the files that belonged to it are removed. Give the `case` that the results come from.

    To write files from results that exist already, name these in `shows`, which is read when the block ends, and give
    the files a `kind`. They then replace only earlier files of that kind.
    """
    with reserved(folder), writing_to(folder):
        scratch = Path(tempfile.mkdtemp(prefix=SCRATCH, dir=folder.absolute()))
        with finally_called(partial(discard, scratch)):
            yield scratch
            names = sorted(file_names(scratch), key=lambda name: name == SUMMARY)
            for name in names:
                _require_replaceable(folder / name)
            if results := list(shows) or [name.removesuffix(RESULT) for name in names if name.endswith(RESULT)]:
                _deliver(scratch, names, results, kind, None if case is None else Origin.of(case))
            else:  # a case for the user to edit
                move_in(scratch, names, [])


def _require_replaceable(path: Path) -> None:
    if path.is_dir():
        raise CaseError(at(path, say("is a folder, where a result should go; move it away")))
    if was_read(path):
        cause = say("is an input, and a result of that name would replace it; choose another --out, or rename it")
        raise CaseError(at(path, cause))


def _deliver(scratch: Path, names: list[str], results: list[str], kind: str, origin: Origin | None) -> None:
    folder, record = scratch.parent, Record(scratch.parent)
    superseded = [name for name in record.superseded(results, kind) if name not in names]
    removed = [name for name in superseded if record.is_unchanged(name) and not was_read(folder / name)]
    for name in superseded:
        del record.entries[name]
    for name in names:
        shown = _owners(name, results) or results
        record.entries[name] = Entry(digest(scratch / name), shown, kind, *origin or ())
    if origin is not None:
        record.compare_with(origin, gives_verdict=SUMMARY in names)
    record.write(scratch)
    move_in(scratch, [*names, RECORD], removed)

    others = [name for name in file_names(folder) if name not in names and not was_read(folder / name)]
    outdated = [name for name in others if not kind and record.shows_outdated(name)]
    if outdated:
        outdated.sort(key=lambda name: not name.endswith((RESULT, REPORT)))
        tell(say("Outdated, as the folder now has results of another case: {files}", files=some(outdated, _MOST_NAMED)))

    def could_pass_for_new(name: str) -> bool:
        if name.endswith(RESULT) or name == REPORT:
            return SUMMARY in names
        endings = tuple({Path(each).suffix for each in names}) if kind else _MADE_FROM_RESULTS
        return name not in record.entries and name.endswith(endings) and bool(_owners(name, results))

    if older := [name for name in others if name not in outdated and (name in superseded or could_pass_for_new(name))]:
        tell(say("From earlier commands, and not brought up to date: {files}", files=some(older, _MOST_NAMED)))


def _owners(name: str, results: list[str]) -> list[str]:
    """The result with the longest name that fits, if any does."""
    if name in (SUMMARY, REPORT):
        return []
    return sorted((result for result in results if name.startswith((f"{result}_", f"{result}."))), key=len)[-1:]
