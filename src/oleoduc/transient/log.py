"""The event log of a run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from oleoduc._engine.signals import Occurrences
from oleoduc.network.model import Notes
from oleoduc.steady.variables import Variables, along, names


class Entry(NamedTuple):
    time: float
    kind: str
    device: str
    text: str
    cause: str


@dataclass
class Log:
    notes: Notes
    end_time: float
    entries: list[Entry] = field(default_factory=list)

    def add(self, time: float, kind: str, device: str, text: str, cause: str) -> None:
        self.entries.append(Entry(time, kind, device, text, cause))

    def add_all(self, happened: Occurrences, kind: str, device: str, words: Callable[[float], tuple[str, str]]) -> None:
        """`words` gives the text and the cause from the value that the engine kept."""
        kept = happened.kept()
        for time, value in kept:
            self.add(time, kind, device, *words(value))
        if happened.count > len(kept):
            self.notes.warnings.append(
                f'The log holds the first {len(kept)} of {happened.count} "{kind}" events of {device}.'
            )

    def variables(self) -> Variables:
        entries = sorted(self.entries, key=lambda entry: entry.time)
        texts = {f"event_{key}": names([getattr(entry, key) for entry in entries]) for key in Entry._fields[1:]}
        return along("event", event_time=[entry.time for entry in entries], **texts)
