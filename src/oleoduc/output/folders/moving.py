"""Files that are made aside take their places all together, or not at all."""

import json
import os
import re
import secrets
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from oleoduc.errors import CaseError
from oleoduc.messages import at, say

SCRATCH = ".partial-oleoduc-"  # what the name of a scratch folder starts with
_SCRATCH_NAME = re.compile(re.escape(SCRATCH) + "[0-9a-f]{8}-*")
_EARLIER, _JOURNAL = ".earlier", ".moving"


def new_scratch(folder: Path) -> Path:
    (scratch := folder / f"{SCRATCH}{secrets.token_hex(4)}").mkdir()
    return scratch


def is_scratch(path: Path) -> bool:
    """By its name, or by the traces of a move that was cut short. The user's folders may start with ".partial-" too."""
    was_moving = path.name.startswith(".partial-") and (path / _JOURNAL).is_file() and (path / _EARLIER).is_dir()
    return bool(_SCRATCH_NAME.fullmatch(path.name) or was_moving) and path.is_dir() and not path.is_symlink()


def move_in(scratch: Path, names: Sequence[str], removed: Sequence[str]) -> None:
    """Into the folder that holds `scratch`. Until this has returned, `discard` puts everything back.

    The earlier files go aside first, as Windows refuses to move one that is open in another program.
    """
    folder, earlier = scratch.parent, scratch / _EARLIER
    earlier.mkdir()
    (scratch / _JOURNAL).write_text(json.dumps(list(names)), encoding="utf-8")
    for name in (*reversed(names), *removed):
        if os.path.lexists(folder / name):
            try:
                (folder / name).replace(earlier / name)
            except PermissionError:
                cause = say("cannot be replaced; close it in any program that has it open, or choose another --out")
                raise CaseError(at(folder / name, cause)) from None
    for name in names:
        (scratch / name).replace(folder / name)
    (scratch / _JOURNAL).unlink()


def discard(scratch: Path) -> None:
    """Remove a scratch folder, after undoing any move that was cut short."""
    if (scratch / _JOURNAL).exists():
        _move_back(scratch)
    with suppress(OSError):  # under another name, a thread that is still at work can add nothing to it
        scratch = scratch.rename(scratch.with_name(f"{scratch.name}-"))
    shutil.rmtree(scratch, ignore_errors=True)


def _move_back(scratch: Path) -> None:
    try:
        names = set(json.loads((scratch / _JOURNAL).read_text(encoding="utf-8")))
    except (ValueError, TypeError):  # cut short itself, so nothing had moved
        names = set()
    for file in list(scratch.parent.iterdir()):
        if file.name in names and not (scratch / file.name).exists():
            file.replace(scratch / file.name)
    for file in list((scratch / _EARLIER).glob("*")):
        if not os.path.lexists(scratch.parent / file.name):
            file.replace(scratch.parent / file.name)
    (scratch / _JOURNAL).unlink()
