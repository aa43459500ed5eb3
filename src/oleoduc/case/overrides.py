"""Regimes and `--set`: changes laid over the text of a case before it is validated."""

import tomllib
from collections.abc import Mapping
from typing import Any

from oleoduc.case.quantities.units import abridged
from oleoduc.case.regime_changes import RATED_KEYS, of_same_plant
from oleoduc.case.regime_liquids import conditions_as_written
from oleoduc.case.schema.fields import ALIASES, nearest, suggestion
from oleoduc.case.schema.installation import ENTRIES
from oleoduc.case.schema.lines import Section
from oleoduc.case.section_layers import Layers, laid_over
from oleoduc.case.tables.source import TableSource
from oleoduc.errors import CaseError
from oleoduc.messages import at, counted, say

Raw = dict[str, Any]
_MOST_STEPS = 32  # of a dotted key


def merged(base: Raw, changes: Mapping[str, Any], path: tuple[str, ...] = ()) -> Raw:
    """`base` with `changes` laid over it. Neither is altered."""
    displaced = {rival for key in changes for rival in _rivals(path, key)}
    result = {key: value for key, value in base.items() if key in changes or key not in displaced}
    for key, value in changes.items():
        result[key] = _overlaid(result.get(key), value, (*path, key))
    return result


def _overlaid(old: Any, new: Any, path: tuple[str, ...]) -> Any:
    if _is_sections(path) and old and not _sets_same_file(old, new):
        return laid_over(old, new)
    if isinstance(old, Layers):
        return Layers(old.under, _overlaid(old.over, new, path))
    return merged(old, new, path) if isinstance(old, dict) and isinstance(new, Mapping) else new


def _is_sections(path: tuple[str, ...]) -> bool:
    return len(path) == (5 if path[:1] == ("regimes",) else 3) and path[-3::2] == ("lines", "sections")


def _sets_same_file(old: Any, new: Any) -> bool:
    """Whether `new` only says how to read the file that `old` names."""
    old = old.over if isinstance(old, Layers) else old
    file = old.get("file") if isinstance(old, dict) else old
    return isinstance(new, Mapping) and not isinstance(old, list) and new.get("file", file) == file


def in_regime(raw: Raw, changes: Mapping[str, Any]) -> Raw:
    return merged(merged(raw, conditions_as_written(raw, changes)), of_same_plant(raw, changes))


def with_setting(raw: Raw, key: str, value: Any) -> Raw:
    """Set one dotted key. It wins over every regime, which would otherwise undo it in silence.

    A regime keeps its own ratings, as the least applies, and its sections lie under those that are set.
    """
    path = _split_key(key)
    raw = _assigned(raw, path, value, (), key)
    if _is_sections(path) and path[0] == "lines":
        for name, changes in raw["regimes"].items() if isinstance(raw.get("regimes"), dict) else ():
            if _without(changes, path, ()) != changes and not isinstance(value, Mapping):
                raw = _assigned(raw, ("regimes", name, *path), value, (), key)
        return raw
    return raw if ALIASES.get(path[-1], path[-1]) in RATED_KEYS else _out_of_regimes(raw, path)


def without_key(raw: Raw, key: str) -> Raw:
    """Remove one dotted key, from every regime too."""
    path, level = _split_key(key), raw
    for step in path:
        if not isinstance(level, dict) or step not in level:
            hint = suggestion(step, level if isinstance(level, dict) else ())
            raise CaseError(say('there is no "{key}"; {hint}', key=key, hint=hint))
        level = level[step]
    return _out_of_regimes(_without(raw, path, ()), path)


def _out_of_regimes(raw: Raw, path: tuple[str, ...]) -> Raw:
    if isinstance(regimes := raw.get("regimes"), dict):
        return raw | {"regimes": {name: _without(changes, path, ()) for name, changes in regimes.items()}}
    return raw


def parse_setting(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where VALUE is TOML or else plain text.

    >>> parse_setting("reliefs.PSV.set_pressure=70 bar"), parse_setting("stations.SP1.running=2")
    (('reliefs.PSV.set_pressure', '70 bar'), ('stations.SP1.running', 2))
    """
    key, equals, value = text.partition("=")
    if not equals:
        cause = say('has no "="; write KEY=VALUE, such as --set "reliefs.PSV.set_pressure=70 bar"')
        raise CaseError(at(f"--set {text}", cause))
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), value.strip()


def _split_key(key: str) -> tuple[str, ...]:
    refusal = CaseError(at(abridged(key), say("is not a dotted key; write one such as valves.inlet.opening")))
    if not isinstance(key, str) or key.count(".") + key.count("[") > _MOST_STEPS:
        raise refusal
    key = key.replace("[", ".").replace("]", "")
    if '"' not in key and "'" not in key:
        return tuple(part.strip() for part in key.split("."))
    try:
        level: Any = tomllib.loads(f"{key} = 0")
    except (ValueError, RecursionError):
        raise refusal from None
    path = []
    while isinstance(level, dict) and len(level) == 1:
        ((name, level),) = level.items()
        path.append(name)
    if not path or level != 0:  # a comment, or several keys
        raise refusal
    return tuple(path)


def _rivals(path: tuple[str, ...], key: str) -> set[str]:
    """The keys that `key` displaces in the table at `path`."""
    if path[:1] == ("regimes",):
        path = path[2:]
    table = ENTRIES.get(path[0]) if len(path) == 2 else Section if path[2:3] == ("sections",) else None
    key = ALIASES.get(key, key)
    rivals = {key, *table.displaced_by(key)} if table else set()
    return rivals | {alias for alias, name in ALIASES.items() if name in rivals}


def _assigned(level: Any, rest: tuple[str, ...], value: Any, path: tuple[str, ...], key: str) -> Any:
    if not rest:
        return _overlaid(level, value, path)
    if isinstance(level, Layers):
        return Layers(level.under, _assigned(level.over, rest, value, path, key))
    step = rest[0]
    if isinstance(level, list):
        if not step.isdecimal() or len(step) > 9 or int(step) >= len(level):
            cause = counted(
                "{table} has {count} row, counted from 0; name one by its number",
                "{table} has {count} rows, counted from 0; name one by its number",
                len(level),
                table=".".join(path),
            )
            raise CaseError(at(key, cause))
        changed = _assigned(level[int(step)], rest[1:], value, (*path, step), key)
        return [changed if row == int(step) else item for row, item in enumerate(level)]
    if isinstance(level, str) and step in TableSource.file_keys():
        level = {"file": level}
    if not isinstance(level, dict):
        cause = say("{key} is a value or a file, not a table; set it as a whole", key=".".join(path))
        raise CaseError(at(key, cause))
    if len(path) == 1 and len(rest) > 1 and step not in level and (close := nearest(step, level)):
        cause = say(
            'there is no "{name}" in {table}; did you mean "{close}"? (To add one, set it as a whole table.)',
            name=step,
            table=path[0],
            close=close,
        )
        raise CaseError(at(key, cause))
    kept = {name: item for name, item in level.items() if name == step or name not in _rivals(path, step)}
    return kept | {step: _assigned(level.get(step, {}), rest[1:], value, (*path, step), key)}


def _without(level: Any, rest: tuple[str, ...], path: tuple[str, ...]) -> Any:
    if not isinstance(level, dict):
        return level
    step = rest[0]
    if len(rest) == 1:
        return {name: item for name, item in level.items() if name != step and name not in _rivals(path, step)}
    return {name: _without(item, rest[1:], (*path, step)) if name == step else item for name, item in level.items()}
