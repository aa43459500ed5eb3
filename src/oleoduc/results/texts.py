"""The words in a result.

Attributes and variables hold English text in metric units. The attribute `messages` gives the template and the values
behind each text, so that a report can be made in another language. Text that it does not cover is shown as it is.
"""

import json
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import xarray as xr

from oleoduc.messages import Message, joined, lines_of, verbatim
from oleoduc.messages.storage import decoded, encoded

MESSAGES = "messages"


def with_messages(attributes: Mapping[str, Any], others: Iterable[object] = ()) -> dict[str, Any]:
    """The attributes as a file can hold them. `others` are the texts of variables."""
    found = (text for text in (*attributes.values(), *others) if isinstance(text, Message))
    added = {str(line): encoded(line) for text in found for line in lines_of(text) if line.template.text != "{text}"}
    plain = {key: str(value) if isinstance(value, Message) else value for key, value in attributes.items()}
    return plain | {MESSAGES: json.dumps(_table(attributes.get(MESSAGES)) | added, separators=(",", ":"))}


def set_attributes(result: xr.Dataset, **attributes: Any) -> None:
    """A list of messages becomes one line each."""
    changes = {key: joined(value, "\n") if isinstance(value, list) else value for key, value in attributes.items()}
    result.attrs = with_messages(result.attrs | changes)


def recalled(result: xr.Dataset, text: str) -> Message:
    """The message behind a text of this result."""
    try:
        message = decoded(_table(result.attrs.get(MESSAGES)).get(text))
    except (ValueError, RecursionError):
        message = None
    if isinstance(message, Message) and message == text:  # or else somebody has edited one of the two
        return message
    return joined(_recalled_lines(result, text), "\n") if "\n" in text else verbatim(text)


def text_of(result: xr.Dataset, attribute: str) -> Message:
    """Empty if it has no such attribute."""
    return recalled(result, str(result.attrs.get(attribute, "")))


def notes_of(result: xr.Dataset, attribute: str) -> list[Message]:
    """Of an attribute that holds one message a line, such as `warnings`."""
    return _recalled_lines(result, str(result.attrs.get(attribute, "")))


def texts_of(result: xr.Dataset, variable: str) -> list[Message]:
    return [recalled(result, text) for text in result.variables[variable].values.ravel().tolist()]


def _recalled_lines(result: xr.Dataset, text: str) -> list[Message]:
    return [recalled(result, line) for line in text.splitlines()]


def _table(stored: object) -> dict[str, Any]:
    return _parsed(stored) if isinstance(stored, str) else {}


@lru_cache(maxsize=16)
def _parsed(stored: str) -> dict[str, Any]:
    try:
        table = json.loads(stored)
    except (ValueError, RecursionError):
        return {}
    return table if isinstance(table, dict) else {}
