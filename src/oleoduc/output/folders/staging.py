"""The one way in which a command or a function writes to a folder."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from oleoduc.case.files.sources import was_read
from oleoduc.messages import say, some
from oleoduc.output.display import FIGURE_FORMATS
from oleoduc.output.folders.lock import reserved
from oleoduc.output.folders.moving import discard, move_in, new_scratch
from oleoduc.output.folders.record import (
    RECORD,
    REPORT,
    RESULT,
    SUMMARY,
    Entry,
    Origin,
    Record,
    digest,
    file_names,
    owners,
)
from oleoduc.output.folders.system import writing_to
from oleoduc.output.folders.users_files import keep_if_changed, require_replaceable
from oleoduc.studies.execution.interruption import finally_called
from oleoduc.studies.execution.notices import tell

if TYPE_CHECKING:
    from oleoduc.case.load import Case

_MADE_FROM_RESULTS = (".csv", *(f".{ending}" for ending in FIGURE_FORMATS))
_MOST_NAMED = 8


@contextmanager
def staged(folder: Path, *, kind: str = "", shows: Collection[str] = ()) -> Iterator[Path]:
    """A scratch folder, whose files take their places in `folder` if the block ends well.

    For files that are made from existing results, name these in `shows`, which is read when the block ends, and give
    the files a `kind`. They then replace only earlier files of that kind. Results are written with `adding_to`.
    """
    with delivering(folder) as delivery:
        yield delivery.scratch
        delivery.kind, delivery.shows = kind, list(shows)


@contextmanager
def delivering(folder: Path, case: Case | None = None) -> Iterator[Delivery]:
    with reserved(folder), writing_to(folder):
        scratch = new_scratch(folder.absolute())
        with finally_called(partial(discard, scratch)):
            delivery = Delivery(folder, scratch, None if case is None else Origin.of(case))
            yield delivery
            delivery.complete()


class Delivery:
    """The files of one command, which are made in `scratch` and then moved into `folder`.

    A file named NAME_... or NAME.... belongs to the result NAME.nc, and any other file to all the results. When a
    result is replaced, the files that belonged to it are removed.
    """

    def __init__(self, folder: Path, scratch: Path, origin: Origin | None) -> None:
        self.folder, self.scratch, self.origin, self.record = folder, scratch, origin, Record(folder)
        self.kind = ""
        self.shows: list[str] = []  # by default, the results in `scratch`
        self.entries: dict[str, Entry] = {}  # of files that the rule above does not describe
        self.dropped: list[str] = []  # results that a new one replaces, though it has another name

    def expect(self, names: Iterable[str]) -> None:
        """Refuse now what would be refused when the work is done."""
        for name in names:
            require_replaceable(self.folder / name, self.record)

    def new_entry(self, shows: list[str]) -> Entry:
        file, case_digest = (self.origin.file, self.origin.digest) if self.origin else ("", "")
        return Entry("", shows, self.kind, file, case_digest)

    def results(self) -> list[str]:
        return [name.removesuffix(RESULT) for name in file_names(self.scratch) if name.endswith(RESULT)]

    def complete(self) -> None:
        folder, record, results = self.folder, self.record, self.shows or self.results()
        names = sorted(file_names(self.scratch), key=lambda name: name == SUMMARY)
        self.expect(names)
        if not results:  # a case for the user to edit
            move_in(self.scratch, names, [])
            return
        kept = {name: copy for name in names if (copy := keep_if_changed(folder / name, record, self.scratch))}
        superseded = [*record.superseded([*results, *self.dropped], self.kind), *(n + RESULT for n in self.dropped)]
        superseded = [name for name in superseded if name not in names]
        removed = [name for name in superseded if record.is_unchanged(name) and not was_read(folder / name)]
        for name in removed:
            del record.entries[name]
        for name in names:
            entry = self.entries.get(name) or self.new_entry(owners(name, results) or results)
            record.entries[name] = replace(entry, digest=digest(self.scratch / name))
        for name in (*kept.values(), *superseded):
            if name.endswith(RESULT) and name not in removed:
                record.disown(name, self.scratch if name in kept.values() else folder)
        record.write(self.scratch)
        move_in(self.scratch, [*kept.values(), *names, RECORD], removed)

        if kept:
            copies = some(list(kept.values()), _MOST_NAMED)
            tell(say("Kept under new names, as you may have changed them: {files}", files=copies))
        self._name_what_stays([*names, *kept.values()], results, superseded)

    def _name_what_stays(self, names: list[str], results: list[str], superseded: list[str]) -> None:
        record, folder = self.record, self.folder
        others = [name for name in file_names(folder) if name not in names and not was_read(folder / name)]
        outdated = [name for name in others if not self.kind and record.shows_outdated(name)]
        if outdated:
            outdated.sort(key=lambda name: not name.endswith((RESULT, REPORT)))
            files = some(outdated, _MOST_NAMED)
            tell(say("Outdated, as the folder now has results of another case: {files}", files=files))

        def could_pass_for_new(name: str) -> bool:
            if name == REPORT:
                return SUMMARY in names and not record.wrote(name)
            endings = tuple({Path(each).suffix for each in names}) if self.kind else _MADE_FROM_RESULTS
            return name not in record.entries and name.endswith(endings) and bool(owners(name, results))

        older = [name for name in others if name not in outdated and (name in superseded or could_pass_for_new(name))]
        if older:
            tell(say("From earlier commands, and not brought up to date: {files}", files=some(older, _MOST_NAMED)))
