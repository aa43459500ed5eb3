"""Messages as JSON, so that what was stored can be shown in another language or in other units."""

from typing import Any

from oleoduc.messages.message import Message, Template

_TAG = "$message"


def encoded(tree: Any) -> Any:
    """Lists and dictionaries, with each message in them as its template and values."""
    if isinstance(tree, Message):
        text, plural, context = tree.template
        return {_TAG: [text, plural, context] if plural or context else [text], **encoded(tree.values)}
    if isinstance(tree, dict):
        return {key: encoded(value) for key, value in tree.items()}
    return [encoded(item) for item in tree] if isinstance(tree, list | tuple) else tree


def decoded(tree: Any) -> Any:
    """The reverse. Raises ValueError if a message is damaged."""
    if isinstance(tree, list):
        return [decoded(item) for item in tree]
    if not isinstance(tree, dict):
        return tree
    values = {key: decoded(value) for key, value in tree.items()}
    if not isinstance(values.get(_TAG), list):  # the user may give a device any name
        return values
    try:
        return Message(Template(*values.pop(_TAG)), values)
    except (LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise ValueError(tree) from error
