"""Files as bytes and as text, within the limits of size."""

import codecs
import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain
from pathlib import Path

from oleoduc.case.files.sources import note_read
from oleoduc.errors import CaseError
from oleoduc.messages import Message, Value, at, say

MOST_BYTES = 50_000_000
MOST_ROWS = 500_000
MOST_CELLS = 10_000_000

_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")  # Excel's "CSV", "CSV (MS-DOS)" and "CSV (Macintosh)"
_EXPECTED = re.compile("[éèêàâçôîïûÉ°²³µ\xa0]")
_GUESSES: ContextVar[dict[Path, str] | None] = ContextVar("guesses", default=None)
_SYSTEM_CAUSES: dict[int | None, Message] = {
    errno.ENOENT: say("No such file or directory"),
    errno.EACCES: say("Permission denied"),
    errno.EISDIR: say("Is a directory"),
    errno.ENOTDIR: say("Not a directory"),
    errno.ENAMETOOLONG: say("File name too long"),
}


def read_bytes(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        if size <= MOST_BYTES:
            with path.open("rb") as file:
                data = file.read(size + 1 if size else MOST_BYTES + 1)  # a pipe tells no size
            size = len(data)
    except (OSError, ValueError) as error:
        cause = _SYSTEM_CAUSES.get(getattr(error, "errno", None)) or str(getattr(error, "strerror", error))
        raise CaseError(at(path, say("cannot be read ({cause}); check the path", cause=cause))) from None
    if size > MOST_BYTES:
        cause = say(
            "holds {size:,.0f} MB, and the limit is {limit:.0f} MB; keep only the rows and columns that the study "
            "needs",
            size=size / 1e6,
            limit=MOST_BYTES / 1e6,
        )
        raise CaseError(at(path, cause))
    note_read(path)
    return data


def read_text(path: Path) -> str:
    data = read_bytes(path)
    if (guesses := _GUESSES.get()) is not None and (page := guessed_code_page(data)):
        guesses[path] = page
    return decode(data, path)


@contextmanager
def noting_guesses() -> Iterator[dict[Path, str]]:
    """Yields the code page of each file that `read_text` has to guess one for within the block."""
    guesses: dict[Path, str] = {}
    token = _GUESSES.set(guesses)
    try:
        yield guesses
    finally:
        _GUESSES.reset(token)


def guessed_code_page(data: bytes) -> str | None:
    """None for a file in Unicode, which needs no guess."""
    try:
        data.decode()
    except UnicodeDecodeError:
        return None if _wide_encoding(data) else _likeliest_page(data[:100_000])
    return None


def first_accented(value: object) -> str | None:
    """The first text in these tables that a wrong code page could have spoilt."""
    if isinstance(value, str):
        return None if value.isascii() else value
    inner = chain.from_iterable(value.items()) if isinstance(value, dict) else value if isinstance(value, list) else ()
    return next(filter(None, map(first_accented, inner)), None)


def code_page_doubt(page: str, text: str) -> Message:
    return say(
        'is not UTF-8, so its code page is guessed to be {page}, which gives "{text}"; save it as UTF-8',
        page=page,
        text=text[:60],
    )


def _likeliest_page(sample: bytes) -> str:
    return max(_CODE_PAGES, key=lambda page: len(_EXPECTED.findall(sample.decode(page, "replace"))))


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """With one kind of line end. Digits are the same in every code page, so a wrong guess can only spoil a name."""
    encoding = encoding or _wide_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _narrow(data)
    except ValueError:
        raise CaseError(
            at(path, say("is not {encoding} text throughout; save it again as UTF-8", encoding=str(encoding)))
        ) from None
    if len(re.findall("[\0-\x08\x0e-\x19]", text[:2000])) > 2 + min(len(text), 2000) // 50:
        raise CaseError(at(path, say("is not a text file; save it as UTF-8 text (from a spreadsheet, as CSV or xlsx)")))
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def too_many(place: Value, size: Message, limit: int) -> CaseError:
    """`size` says how many it has, and of what."""
    cause = say(
        "{size}, and the limit is {limit:,}; keep only the rows and columns that the study needs (a profile needs "
        "its summits, valleys and bends)",
        size=size,
        limit=limit,
    )
    return CaseError(at(place, cause))


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > 0.7 * len(high) and 0 not in low:
            return encoding
    return None


def _narrow(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        sample = data[:100_000]
    mostly_utf8 = sample.decode(errors="replace")
    if data.startswith(codecs.BOM_UTF8) or len(_EXPECTED.findall(mostly_utf8)) >= mostly_utf8.count("\ufffd") > 0:
        # A stray byte in UTF-8, as an edit on another system leaves.
        text = data.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
    return data.decode(_likeliest_page(sample), "replace")
