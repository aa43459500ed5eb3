"""Whose study a report is, and who signs it: the case's `[report]` table. The rest is left blank, for a pen."""

from typing import Any, NamedTuple

from oleoduc.messages import Message, say


class TitleBlock(NamedTuple):
    facts: list[tuple[Message, str]]
    signers: list[tuple[Message, str]]

    @classmethod
    def of(cls, given: dict[str, Any]) -> "TitleBlock":
        def filled(**labels: Message) -> list[tuple[Message, str]]:
            return [(label, "" if given.get(key) is None else str(given[key])) for key, label in labels.items()]

        return cls(
            filled(project=say("Project"), revision=say("Revision"), client=say("Client"), date=say("Date")),
            filled(author=say("Prepared by"), checked_by=say("Checked by")),
        )
