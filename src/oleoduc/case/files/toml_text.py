"""Tables written as TOML that a person would be content to edit.

The TOML libraries write a list of rows as a run of [[headers]], where a case wants one row a line.
"""

import datetime
import json
import numbers
import re
from collections.abc import Iterator, Mapping
from typing import Any

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def dumps(tables: Mapping[str, Any]) -> str:
    """Keys whose value is None are left out, as TOML has no such value.

    >>> print(dumps({"scenarios": {"SP1/2 trips": {"events": [{"time": "5 s", "trip": "SP1/2"}]}}}), end="")
    [scenarios."SP1/2 trips"]
    events = [
      { time = "5 s", trip = "SP1/2" },
    ]
    """
    return "\n".join(_blocks(tables, ()))


def _blocks(table: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    inner = {key: value for key, value in table.items() if isinstance(value, Mapping)}
    lines = [
        f"{_key(key)} = {_rows_or_value(value)}\n"
        for key, value in table.items()
        if key not in inner and value is not None
    ]
    if path and (lines or not inner):
        lines.insert(0, f"[{'.'.join(map(_key, path))}]\n")
    if lines:
        yield "".join(lines)
    for key, value in inner.items():
        yield from _blocks(value, (*path, key))


def _rows_or_value(value: Any) -> str:
    if isinstance(value, list | tuple) and any(isinstance(row, Mapping) for row in value):
        return "[\n" + "".join(f"  {inline(row)},\n" for row in value) + "]"
    return inline(value)


def inline(value: Any) -> str:
    """One value, on one line."""
    if getattr(value, "ndim", None) == 0:  # a NumPy scalar
        value = value.item()
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real):
        return repr(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(key)} = {inline(item)}" for key, item in value.items() if item is not None)
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    raise TypeError(f"TOML cannot hold {value!r}")


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else inline(key)
