"""How a table's columns share the width of the terminal.

Rich narrows them all alike, and so breaks numbers and names in two while a heading could still be wrapped.
"""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from rich.cells import cell_len

_GAP, _EDGES = 2, 2  # between two columns, and round the table
_READABLE = 30  # for a column of sentences
_MOST_REPEATED = 2


class Column(NamedTuple):
    heading: str
    cells: list[str]
    numeric: bool


def blocks(columns: list[Column], room: int) -> Iterator[dict[int, int]]:
    """The width of each column, by its position. No word is broken while the table can be cut in two instead.

    Each part then starts with the columns that name the rows.

    >>> pumps = [Column("Pump", ["SP1/1"], False), *[Column("NPSH margin, m", ["12.5"], True)] * 2]
    >>> list(blocks(pumps, 30)), list(blocks(pumps, 20))
    ([{0: 5, 1: 9, 2: 10}], [{0: 5, 1: 11}, {0: 5, 2: 11}])
    """
    stages = [_stages(column) for column in columns]
    names = list(takewhile(lambda index: not columns[index].numeric, range(len(columns))))[:_MOST_REPEATED] or [0]

    def parts(others: list[int]) -> Iterator[dict[int, int]]:
        sizes = {index: stages[index][0] for index in (*names, *others)}
        free = room - _GAP * (len(sizes) - 1) - _EDGES
        for least in zip(*stages, strict=True):
            while sum(sizes.values()) > free and (loose := [each for each in sizes if sizes[each] > least[each]]):
                sizes[max(loose, key=sizes.__getitem__)] -= 1
        if sum(sizes.values()) <= free or len(others) < 2:
            yield sizes
        else:
            half = (len(others) + 1) // 2
            yield from (*parts(others[:half]), *parts(others[half:]))

    return parts(list(range(len(names), len(columns))))


def _stages(column: Column) -> list[int]:
    """Its width as room gets shorter: a long sentence is wrapped first, then the heading, and then any cell."""
    heading, cells = _longest([column.heading], "\n"), _longest(column.cells, "\n")
    word = _longest([column.heading, *column.cells], None)
    readable = max(cells if column.numeric else min(cells, _READABLE), word)
    return [max(heading, cells), max(heading, readable), readable, word]


def _longest(texts: list[str], separator: str | None) -> int:
    return max((cell_len(part) for text in texts for part in text.split(separator)), default=0)
