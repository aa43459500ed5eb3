"""The record that a folder keeps of the files that the program wrote there, and of what each was made from.

A file counts as the program's only while it has the recorded contents. Without its record a folder still works, but
nothing in it is removed.
"""

import hashlib
import json
from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from oleoduc.case.load import Case

RECORD, RESULT = ".oleoduc.json", ".nc"


class Origin(NamedTuple):
    """The case that a command was given."""

    file: str
    digest: str

    @classmethod
    def of(cls, case: "Case") -> "Origin":
        tables = json.dumps(list(case._raw.values()), default=str)
        return cls(Path(case._origin).name, hashlib.sha256(tables.encode()).hexdigest())


@dataclass
class Entry:
    digest: str
    shows: list[str] = field(default_factory=list)  # the names of the results that it was made from
    kind: str = ""  # of a file that was made from them later, such as "export"
    case_file: str = ""
    case_digest: str = ""
    outdated: bool = False


class Record:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            stored = json.loads((folder / RECORD).read_text(encoding="utf-8"))["files"]
            # Names come from the folder, so that a damaged record can point at nothing outside it.
            self.entries = {name: _entry(stored[name]) for name in file_names(folder) if name in stored}
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            self.entries = {}

    def is_unchanged(self, name: str) -> bool:
        try:
            return not (self._folder / name).is_symlink() and digest(self._folder / name) == self.entries[name].digest
        except (OSError, KeyError):
            return False

    def is_outdated(self, name: str) -> bool:
        return name in self.entries and self.entries[name].outdated and self.is_unchanged(name)

    def shows_outdated(self, name: str) -> bool:
        """It is an outdated result, or was made from one."""
        shown = self.entries[name].shows if name in self.entries else []
        entries = (self.entries.get(each) for each in (name, *(result + RESULT for result in shown)))
        return any(entry.outdated for entry in entries if entry)

    def superseded(self, results: Collection[str], kind: str) -> list[str]:
        """The files made from these results. With a `kind`, only those of that kind. A result itself is never one."""
        folded = {name.casefold() for name in results}
        return [
            name
            for name, entry in self.entries.items()
            if not name.endswith(RESULT) and kind in ("", entry.kind) and folded & set(map(str.casefold, entry.shows))
        ]

    def compare_with(self, origin: Origin, gives_verdict: bool) -> None:
        """A verdict outdates the results of any other case. A study outdates only those of its own case file."""
        for entry in self.entries.values():
            if entry.case_digest and (gives_verdict or entry.case_file == origin.file):
                entry.outdated = entry.case_digest != origin.digest
        for name in file_names(self._folder) if gives_verdict else ():
            if name.endswith(RESULT) and name not in self.entries:  # nothing shows it to be of this case
                self.entries[name] = Entry(digest(self._folder / name), outdated=True)

    def write(self, scratch: Path) -> None:
        files = {name: asdict(self.entries[name]) for name in sorted(self.entries)}
        (scratch / RECORD).write_text(json.dumps({"files": files}, indent=1) + "\n", encoding="utf-8")


def _entry(stored: dict) -> Entry:
    entry = Entry(**stored)
    entry.shows = [str(name) for name in entry.shows]
    return entry


def file_names(folder: Path) -> list[str]:
    return sorted(path.name for path in folder.iterdir() if path.is_file())


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
