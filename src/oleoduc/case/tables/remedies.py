"""One setting that settles all of a file's doubts, so that to follow a message never leads to the next."""

from collections.abc import Callable
from typing import Any

from oleoduc.case.tables.source import TableFile
from oleoduc.errors import CaseError
from oleoduc.messages import Message, joined, lines_of, message_of

_MOST_TRIALS = 4


def with_whole_remedy(refusal: Message, table: TableFile, read: Callable[[TableFile], None]) -> Message:
    """The file is read again with what was offered. Each doubt that this uncovers is told too, as it is a guess."""
    lines, offered, trial = lines_of(refusal), set[str](), table
    alternatives: dict[str, dict[str, Any]] = {}
    for _ in range(_MOST_TRIALS):
        if not trial.remedies:
            break
        offered |= trial.remedies.keys()
        alternatives |= trial.alternatives
        source = trial.source
        for changes in trial.remedies.values():
            source = source.changed(changes)
        trial = TableFile(table.path, source, table.key)
        try:
            read(trial)
        except CaseError as error:
            trial.remedies = {setting: changes for setting, changes in trial.remedies.items() if setting not in offered}
            lines += [line for line in lines_of(message_of(error)) if any(text in line for text in trial.remedies)]
    whole = dict.fromkeys(offered, trial.setting())
    whole |= {setting: trial.setting(**changes) for setting, changes in alternatives.items()}
    return joined(dict.fromkeys(_replaced(line, whole) for line in lines), "\n")


def _replaced(value: Any, whole: dict[str, str]) -> Any:
    if isinstance(value, Message):
        return Message(value.template, {name: _replaced(item, whole) for name, item in value.values.items()})
    if isinstance(value, list):
        return [_replaced(item, whole) for item in value]
    return whole.get(value, value)
