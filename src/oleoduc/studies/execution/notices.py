"""What the user should hear that is no part of a result. A command prints it, and a Python call logs it."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from oleoduc.messages import Message
from oleoduc.messages.languages import LANGUAGES, default_language

Listener = Callable[[Message, bool], object]

_LISTENERS: list[Listener] = []


def _log(notice: Message, level: int = logging.INFO) -> None:
    language = default_language()
    logging.getLogger("oleoduc").log(level, notice.rendered(language) if language in LANGUAGES else notice)


class Onlooker(NamedTuple):
    """Whoever waits for a study."""

    running: Callable[[list[str]], object] = lambda _: None  # given the names of the runs, several times a second
    failed: Callable[[Message], object] = _log


ONLOOKER = ContextVar("onlooker", default=Onlooker())  # noqa: B039


def tell(notice: Message, at_once: bool = False) -> None:
    """From any thread or worker. Unless `at_once`, a command keeps it until after its answer."""
    if _LISTENERS:
        _LISTENERS[-1](notice, at_once)
    else:
        _log(notice, logging.WARNING)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    _LISTENERS.append(listener)
    try:
        yield
    finally:
        _LISTENERS.remove(listener)
