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

RECORD, SUMMARY, REPORT, RESULT = ".oleoduc.json", "summary.json", "report.html", ".nc"
_APART = ("regimes", "scenarios", "report")


class Origin(NamedTuple):
    """The case that a command was given."""

    file: str
    digest: str
    parts: dict[str, str]  # the digest of each regime and scenario, and under "" that of the rest

    @classmethod
    def of(cls, case: "Case") -> "Origin":
        tables = case._raw[None]
        scenarios = tables.get("scenarios", {})
        rest = {key: value for key, value in tables.items() if key not in _APART}
        records = {name: scenario for name, scenario in scenarios.items() if "record" in scenario}  # bear on every run
        parts = {"": _digest_of([rest, records])}
        for name in case.regimes:
            parts[f"regimes.{name}"] = _digest_of({k: v for k, v in case._raw[name].items() if k not in _APART})
        parts |= {f"scenarios.{name}": _digest_of(scenario) for name, scenario in scenarios.items()}
        return cls(Path(case._origin).name, _digest_of(list(case._raw.values())), parts)

    def inputs(self, regime: str | None, scenario: str | None) -> dict[str, str]:
        """The parts that a run depends on. None stands for every regime, or every scenario."""
        chosen = {"regimes": regime, "scenarios": scenario}
        return {
            key: value
            for key, value in self.parts.items()
            if not key or chosen[key.partition(".")[0]] in (None, key.partition(".")[2])
        }


@dataclass
class Entry:
    digest: str
    shows: list[str] = field(default_factory=list)  # the names of the results that it was made from
    kind: str = ""  # of a file that was made from them later, such as "export"
    case_file: str = ""
    case_digest: str = ""
    outdated: bool = False
    inputs: dict[str, str] = field(default_factory=dict)  # the parts of the case that it depends on, if not all
    command: str = ""
    verdict: str | None = None  # of a run. It is empty for a study, and None if it was not recorded.
    first_name: str = ""  # of a result that has given up its name to a later one


class Record:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            stored = json.loads((folder / RECORD).read_text(encoding="utf-8"))["files"]
            # Names come from the folder, so that a damaged record can point at nothing outside it.
            self.entries = {name: _entry(stored[name]) for name in file_names(folder) if name in stored}
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            self.entries = {}

    def wrote(self, name: str) -> bool:
        """A result that was only found in the folder has an entry too, but one that shows nothing."""
        return name in self.entries and bool(self.entries[name].shows)

    def results(self) -> dict[str, Entry]:
        """Those that the program wrote, by name."""
        found = (name for name in self.entries if name.endswith(RESULT) and self.wrote(name))
        return {name.removesuffix(RESULT): self.entries[name] for name in found}

    def is_unchanged(self, name: str) -> bool:
        """Since the program wrote it."""
        return self.wrote(name) and self._is_as_recorded(name)

    def _is_as_recorded(self, name: str) -> bool:
        try:
            return not (self._folder / name).is_symlink() and digest(self._folder / name) == self.entries[name].digest
        except (OSError, KeyError):
            return False

    def is_outdated(self, name: str) -> bool:
        return name in self.entries and self.entries[name].outdated and self._is_as_recorded(name)

    def shows_outdated(self, name: str) -> bool:
        """It is an outdated result, or was made from one."""
        shown = self.entries[name].shows if name in self.entries else []
        results = [result + RESULT for result in shown if result + RESULT in self.entries]
        return any(self.entries[each].outdated for each in results or [name] if each in self.entries)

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
                same_inputs = bool(entry.inputs) and entry.inputs.items() <= origin.parts.items()
                entry.outdated = entry.case_digest != origin.digest and not same_inputs
        for name in file_names(self._folder) if gives_verdict else ():
            if name.endswith(RESULT) and name not in self.entries:  # nothing shows it to be of this case
                self.disown(name, self._folder)

    def disown(self, name: str, folder: Path) -> None:
        """The result is the user's from now on, and no longer current."""
        self.entries[name] = Entry(digest(folder / name) if (folder / name).exists() else "", outdated=True)

    def write(self, scratch: Path) -> None:
        files = {name: asdict(self.entries[name]) for name in sorted(self.entries)}
        (scratch / RECORD).write_text(json.dumps({"files": files}, indent=1) + "\n", encoding="utf-8")


def _entry(stored: dict) -> Entry:
    entry = Entry(**stored)
    entry.shows = [str(name) for name in entry.shows]
    entry.inputs, entry.first_name = dict(entry.inputs), str(entry.first_name)
    return entry


def owners(name: str, results: list[str]) -> list[str]:
    """Of a file: the result with the longest name that fits, if any does."""
    if name in (SUMMARY, REPORT):
        return []
    return sorted((result for result in results if name.startswith((f"{result}_", f"{result}."))), key=len)[-1:]


def _digest_of(tables: object) -> str:
    return hashlib.sha256(json.dumps(tables, default=str).encode()).hexdigest()


def file_names(folder: Path) -> list[str]:
    return sorted(path.name for path in folder.iterdir() if path.is_file())


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
