"""The event log of a run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from oleoduc._engine.signals import Occurrences
from oleoduc.messages import Message, say
from oleoduc.messages.notes import Notes
from oleoduc.results.variables import Variables, along, words


class Entry(NamedTuple):
    time: float
    kind: str
    device: str  # a name, or a message that gives a place
    text: Message
    cause: Message


@dataclass
class Log:
    notes: Notes
    end_time: float
    entries: list[Entry] = field(default_factory=list)

    def add(self, time: float, kind: str, device: str, text: Message, cause: Message) -> None:
        self.entries.append(Entry(time, kind, device, text, cause))

    def add_all(
        self, happened: Occurrences, kind: str, device: str, telling: Callable[[float], tuple[Message, Message]]
    ) -> None:
        """`telling` gives the text and the cause from the value that the engine kept."""
        for time, value in happened.kept():
            self.add(time, kind, device, *telling(value))
        self.note_left_out(happened, kind, device)

    def note_left_out(self, happened: Occurrences, kind: str, device: str) -> None:
        if happened.count > len(kept := happened.kept()):
            self.notes.warnings.append(
                say(
                    'The log holds the first {kept} of {count} "{kind}" events of {device}.',
                    kept=len(kept),
                    count=happened.count,
                    kind=kind,
                    device=device,
                )
            )

    def variables(self) -> Variables:
        entries = sorted(self.entries, key=lambda entry: entry.time)
        texts = {f"event_{key}": words([getattr(entry, key) for entry in entries]) for key in Entry._fields[1:]}
        return along("event", event_time=[entry.time for entry in entries], **texts)
