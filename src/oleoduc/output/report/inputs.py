"""A study's inputs as tables, in the words and units in which they were given."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from oleoduc.messages import Message, joined, say, say_as
from oleoduc.output.tables.table import Table

_SHORT_LIST = 4  # rows: up to this, a list stays in its line


@dataclass
class Section:
    title: Message
    keys: Table
    lists: dict[str, Table] = field(default_factory=dict)


class Inputs:
    """Runs mostly share their line, so each distinct one is kept once."""

    def __init__(self) -> None:
        self._lines: dict[str, str] = {}
        self._runs: dict[str, tuple[str, str, Any]] = {}

    def add(self, name: str, regime: str, case: dict[str, Any]) -> None:
        scenario = next(iter(case.pop("scenarios", {}).values()), None)
        if scenario and scenario.get("record"):  # which is drawn, and may be far too long to list
            scenario["record"] = say("{count} rows, under Records", count=len(scenario["record"]))
        line = json.dumps(case)
        self._runs[name] = regime, self._lines.setdefault(line, line), scenario

    def sections(self, order: list[str]) -> list[Section]:
        """The first line in full, the others by what differs from it, and the scenarios."""
        runs = {name: self._runs[name] for name in order if name in self._runs}
        users: dict[tuple[str, str], list[str]] = {}
        for name, (regime, line, _) in sorted(runs.items(), key=lambda run: run[1][0]):
            users.setdefault((regime, line), []).append(name)
        sections: list[Section] = []
        first: dict[tuple[str, ...], Any] = {}
        for (regime, line), names in users.items():
            title = say('Regime "{regime}"', regime=regime) if regime else say("The case as written")
            if sum(other == regime for other, _ in users) > 1:
                title = say("{title}, in {runs}", title=title, runs=joined(names))
            keys = dict(_leaves(json.loads(line), ()))
            changed = {path: value for path, value in keys.items() if first.get(path) != value}
            changed |= {path: say("not given") for path in first if path not in keys}
            sections.append(_section(say("{title}: what differs", title=title) if first else title, changed))
            first = first or keys
        scenarios: dict[tuple[str, ...], Any] = {
            (name, key): value
            for name, (regime, _, settings) in runs.items()
            for key, value in (({"regime": regime} if regime else {}) | (settings or {})).items()
        }
        return [*sections, _section(say("Scenarios"), scenarios)] if scenarios else sections


def _leaves(tables: dict[str, Any], path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in tables.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*path, key))
        else:
            yield (*path, key), value


def _section(title: Message, keys: dict[tuple[str, ...], Any]) -> Section:
    entries: dict[str, list[Message]] = {}
    lists = {}
    for path, value in keys.items():
        if isinstance(value, list) and len(value) > _SHORT_LIST and all(isinstance(row, dict) for row in value):
            headings = list(dict.fromkeys(key for row in value for key in row))
            lists[".".join(path)] = Table(headings, [[_text(row.get(key, "")) for key in headings] for row in value])
            value = say("{count} rows, below", count=len(value))
        entries.setdefault(".".join(path[:-1]) or say("case"), []).append(joined([path[-1], _text(value)], " = "))
    return Section(
        title, Table((say("Table"), say("Keys")), [(name, joined(keys, "; ")) for name, keys in entries.items()]), lists
    )


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return ", ".join(map(_text, value)) or say_as("an empty list", "none")
    return value if isinstance(value, str) else json.dumps(value)
