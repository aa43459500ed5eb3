"""How a table's columns share the width of the terminal.

Rich narrows them all alike, and so breaks numbers and names in two while a heading could still be wrapped.
"""

from rich.cells import cell_len

_GAP, _EDGES = 2, 2  # between two columns, and round the table
_READABLE = 30  # for a column of sentences


def widths(columns: list[list[str]], numeric: list[bool], room: int) -> list[int]:
    """Each column starts with its heading.

    What gives way is first a long sentence, then a heading, then any space in a cell, and last a word.

    >>> widths([["Pump", "SP1/1"], ["NPSH margin, m", "12.5"]], [False, True], 20)
    [5, 11]
    """
    room -= _GAP * (len(columns) - 1) + _EDGES
    sizes = [max(_longest(column, "\n"), 1) for column in columns]
    stages = [_stages(column[0], column[1:], is_numeric) for column, is_numeric in zip(columns, numeric, strict=True)]
    for least in zip(*stages, strict=True):
        while sum(sizes) > room and (loose := [index for index, size in enumerate(sizes) if size > least[index]]):
            sizes[max(loose, key=sizes.__getitem__)] -= 1
    return sizes


def _stages(heading: str, cells: list[str], numeric: bool) -> list[int]:
    """The least width of a column, as room gets shorter."""
    word = max(_longest(cells, None), 1)
    whole = _longest(cells, "\n") if numeric else min(_longest(cells, "\n"), _READABLE)
    heading_word = _longest([heading], None)
    return [
        max(whole, word, _longest([heading], "\n")),
        max(whole, word, heading_word),
        max(word, heading_word),
        word,
        word if numeric else 1,
    ]


def _longest(texts: list[str], separator: str | None) -> int:
    return max((cell_len(part) for text in texts for part in text.split(separator)), default=0)
