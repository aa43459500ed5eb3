"""What has been worked out from a case, kept for its other runs."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Found = TypeVar("Found")
_MOST_ENTRIES = 48  # a regime's steady states, with each protection out of service or each estimate varied


class Memo:
    """Keeps the entries that were used last. A copy, or one that was pickled, starts empty."""

    def __init__(self) -> None:
        self._entries: dict[Hashable, Any] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()

    def get(self, key: Hashable, work: Callable[[], Found]) -> Found:
        """
        >>> memo = Memo()
        >>> memo.get("flow", lambda: 1), memo.get("flow", lambda: 2)
        (1, 1)
        """
        with self._lock:
            if key in self._entries:
                found = self._entries[key] = self._entries.pop(key)
                return found
        found = work()
        with self._lock:
            self._entries[key] = found
            if len(self._entries) > _MOST_ENTRIES:
                del self._entries[next(iter(self._entries))]
        return found
