"""What the user should hear that is no part of a result. A command prints it, and a Python call logs it."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from oleoduc.messages import Message
from oleoduc.messages.languages import LANGUAGES, default_language

Listener = Callable[[Message, bool], object]

_LISTENERS: list[Listener] = []


def tell(notice: Message, at_once: bool = False) -> None:
    """From any thread or worker. Unless `at_once`, a command keeps it until after its answer."""
    if _LISTENERS:
        _LISTENERS[-1](notice, at_once)
    else:
        language = default_language()
        logging.getLogger("oleoduc").warning(notice.rendered(language) if language in LANGUAGES else notice)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    _LISTENERS.append(listener)
    try:
        yield
    finally:
        _LISTENERS.remove(listener)
